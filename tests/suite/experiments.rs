//! The paper's findings, read from the experiments' own tables.

use crate::common::*;

struct Table(Vec<Vec<String>>);

impl Table {
    fn of(experiment: &str, flags: &str) -> Self {
        let desk = Desk::new();
        desk.run(&format!("validate {experiment} {flags} --out v"));
        assert!(desk.path(&format!("v/{experiment}.png")).is_file());
        // Commas inside quotes are part of a name.
        let cells = |line: &str| {
            let parts = line
                .split('"')
                .enumerate()
                .map(|(k, part)| if k % 2 == 1 { part.replace(',', ";") } else { part.into() });
            parts.collect::<String>().split(',').map(|cell| cell.replace(';', ",")).collect()
        };
        Self(desk.read(&format!("v/{experiment}.csv")).lines().skip(1).map(cells).collect())
    }

    /// For a case, a strategy and a quantity, at a gap and perhaps one α.
    fn mean(&self, names: [&str; 3], gap: f64, alpha: Option<f64>) -> f64 {
        let rows = self.0.iter().filter(|row| {
            row[..3] == names && row[3].parse() == Ok(gap) && row[4].parse().ok() == alpha
        });
        let means: Vec<f64> = rows.map(|row| row[6].parse().unwrap()).collect();
        means.iter().sum::<f64>() / means.len() as f64
    }
}

#[test]
fn a_perturbed_grid_loses_two_to_three_digits() {
    let table = Table::of("circle", "--quick");
    let [rt, perturbed] = ["rt", "1% perturbed"]
        .map(|grid| table.mean(["fat 6,4,8", grid, "tip velocity error"], 100.0, None));
    assert!((2.0..3.3).contains(&(perturbed / rt).log10()), "{perturbed} {rt}");
}

#[test]
fn far_errors_level_off_at_the_self_error_and_the_combined_solve_goes_below() {
    let table = Table::of("parallel-rods", "--quick");
    for quantity in ["velocity error", "spin error"] {
        let [rt, combined, exact] = ["rt", "combined", "exact"]
            .map(|grid| table.mean(["fat 4,4,6", grid, quantity], 200.0, Some(1.0)));
        assert_close(rt, 3.6611e-4, 0.05);
        assert!(largest([combined, exact]) < rt / 10.0, "{combined} {exact}");
    }
}

#[test]
fn corrections_gain_about_a_digit_on_a_close_cluster() {
    let table = Table::of("tetrahedron", "");
    for (quantity, alpha) in [("velocity error", 1e-4), ("spin error", 1e4)] {
        let [plain, corrected] = ["rt", "rt, corrected"]
            .map(|grid| table.mean(["42 blobs", grid, quantity], 0.25, Some(alpha)));
        assert_eq!((plain / corrected).log10().round(), 1.0, "{plain} {corrected}");
    }
}

#[test]
fn a_users_grid_gets_a_cutoff_where_its_errors_cross() {
    let desk = Desk::new();
    desk.run(&format!("calibrate {FAT_ROD} --grid 4,4,6 --out g.json"));
    let study = desk.json("validate pair --grid g.json --out v");
    assert_close(number(&study["self_error"]), 3.6611e-4, 1e-3);
    for row in study["pair_errors"].as_array().unwrap() {
        assert_eq!(
            number(&row["error"]) > 2.0 * 3.6611e-4,
            number(&row["gap"]) < number(&study["cutoff"])
        );
    }
    assert!(desk.path("v/pair.png").is_file() && desk.path("v/pair.csv").is_file());
}

#[test]
fn every_experiment_runs_small_and_judges_its_findings() {
    let desk = Desk::new();
    let report = desk.json("validate all --quick --out v");
    let experiments = report["experiments"].as_array().unwrap();
    assert_eq!(experiments.len(), 9);
    for experiment in experiments {
        let (name, findings) =
            (experiment["name"].as_str().unwrap(), experiment["findings"].as_array().unwrap());
        assert!(
            desk.path(&format!("v/{name}.png")).is_file()
                && desk.read(&format!("v/{name}.csv")).lines().count() > 4
        );
        assert!(!findings.is_empty(), "{name}");
        for finding in findings {
            let counts = finding["measured"].as_str().unwrap().rsplit("; ").next().unwrap();
            let [held, all] =
                [0, 2].map(|k| counts.split(' ').nth(k).unwrap().parse::<usize>().unwrap());
            let verdict = if held == all {
                "agrees"
            } else if held == 0 {
                "differs"
            } else {
                "partly"
            };
            assert!(
                finding["verdict"] == verdict && finding["agrees"] == (held == all),
                "{finding}"
            );
        }
    }
}
