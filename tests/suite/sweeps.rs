//! Sweeps, landscapes and pictures.

use blobfit::Grid;

use crate::common::*;

const SWEEP: &str =
    "sweep rod --length 2 --radius 0.5 --reference bie --n-cap 3:4 --n-cyl 2,5 --n-phi 5:7";

#[test]
fn rows_come_in_order_and_equal_single_calibrations() {
    let desk = Desk::new();
    for threads in [1, 3] {
        desk.run(&format!(
            "{SWEEP} --layout aligned,shifted --match rt,t --threads {threads} --out {threads}.csv"
        ));
    }
    assert_eq!(desk.read("1.csv"), desk.read("3.csv"));
    let column = |name| desk.column("1.csv", name);
    assert_eq!(column("n_phi").len(), 48);
    assert_eq!(column("n_phi")[..4], ["5", "6", "7", "5"]);
    for row in (0..48).step_by(5) {
        let [matching, layout, a, b, c] =
            ["match", "layout", "n_cap", "n_cyl", "n_phi"].map(|name| column(name).remove(row));
        let grid = desk.json(&format!("calibrate {FAT_ROD} --reference bie --grid {a},{b},{c} --layout {layout} --match {matching}"));
        for name in
            ["geometric_length", "geometric_radius", "blob_ratio", "blob_radius", "max_error"]
        {
            assert_eq!(column(name)[row].parse::<f64>().unwrap(), number(&grid[name]));
        }
    }
}

#[test]
fn a_triplet_that_fails_keeps_its_row() {
    let desk = Desk::new();
    desk.run(&format!(
        "sweep {FAT_ROD} --n-cap 1,6 --n-cyl 1 --n-phi 16 --match exact --out s.csv"
    ));
    assert_eq!(desk.column("s.csv", "status")[0], "infeasible");
    assert_eq!(desk.column("s.csv", "n_cap"), ["1", "6"]);
}

#[test]
fn a_sweep_needs_no_ranges() {
    let desk = Desk::new();
    let sweep = desk.json(&format!("sweep {FAT_ROD} --out s.csv"));
    let best = sweep["pareto_front"].as_array().unwrap().last().unwrap();
    assert!(number(&sweep["rows"]) > 100.0 && number(&best["max_error"]) < 3e-5);
    desk.run(&format!("export s.csv --row {} --out best.json", best["row"]));
    assert_close(
        dense_error(&Grid::load(desk.path("best.json")).unwrap()),
        number(&best["max_error"]),
        1e-6,
    );

    desk.run(&format!("sweep {FAT_ROD} --n-cap 2 --n-phi 5 --out part.csv"));
    let n_phi = desk.column("part.csv", "n_phi");
    assert!(n_phi.len() > 4 && n_phi.iter().all(|count| count == "5"));
    assert_eq!(desk.json("sweep ellipsoid --semi-axes 2,1.4,1 --out free.csv")["rows"], 4);
    desk.fails(2, "sweep box --sides 1,1,1 --n-phi 4 --out s.csv", "has no rings");
}

#[test]
fn an_exported_row_is_the_grid_of_its_settings() {
    let (desk, rings) = (Desk::new(), ["--n-cap 2 --n-cyl 3 --n-phi 5,6", "--grid 2,3,6"]);
    let (egg, blobs) = ("ellipsoid --semi-axes 2,1.4,1", ["--blobs 20,24", "--blobs 24"]);
    for (table, shape, [sizes, size], settings, repeated) in [
        ("s.csv", FAT_ROD, rings, "--reference bie --match t --epsilon 1e-4", ""),
        ("s.json", FAT_ROD, rings, "--blob-ratio 0.4 --kernel gaussian", ""),
        ("s.csv", FAT_ROD, rings, "--blob-radius 0.2", ""),
        ("s.csv", FAT_ROD, blobs, "--match exact", ""),
        ("s.csv", "sphere --radius 2", ["--blobs 12,42", "--blobs 42"], "", ""),
        ("s.csv", egg, blobs, "", "--semi-axes 2,1.4,1"),
    ] {
        desk.run(&format!("sweep {shape} {sizes} {settings} --out {table}"));
        desk.run(&format!("export {table} --row 2 {repeated} --scale 2 --out row.vertex"));
        desk.run(&format!("calibrate {shape} {size} {settings} --out g.json"));
        desk.run("export g.json --scale 2 --out g.vertex");
        assert_eq!(desk.read("row.vertex"), desk.read("g.vertex"), "{shape} {settings}");
    }
    for (arguments, words) in [
        ("s.csv", "choose one of its grids with --row"),
        ("s.csv --row 3", "--row must be from 1 to 2"),
        ("s.csv --row 1", "needs --semi-axes"),
        ("s.csv --row 1 --semi-axes 2,1.4,0.9", "give the shape of the sweep"),
        ("s.csv --row 1 --semi-axes 2,1.7,1", "its settings now give"),
        ("g.json --row 1", "needs a table"),
        ("g.json --radius 1", "has its own shape"),
    ] {
        desk.fails(2, &format!("export {arguments} --out row.vertex"), words);
    }
}

#[test]
fn a_rejected_pair_fit_is_labelled_exact() {
    let desk = Desk::new();
    let request = "spheroid --length 6 --radius 1 --blobs 9";
    let (_, warning) = desk.exits(0, &format!("sweep {request} --match pair --out s.csv"));
    assert_eq!(desk.json(&format!("calibrate {request} --match pair"))["match"], "exact");
    assert_eq!(desk.column("s.csv", "match"), ["exact"]);
    assert!(
        warning.contains("1 of the pair fits") && !warning.contains("constraints"),
        "{warning}"
    );
}

#[test]
fn a_grid_file_has_the_landscape_of_its_calibration() {
    let (desk, particle) = (Desk::new(), "cylinder --length 1 --radius 1 --grid 6,3,5");
    let grid = desk.json(&format!("calibrate {particle} --out g.json"));
    desk.run(&format!("landscape {particle} --resolution 3 --out named.csv"));
    desk.run("landscape g.json --resolution 3 --out read.csv");
    assert_eq!(desk.read("read.csv"), desk.read("named.csv"));
    let middle = desk.column("read.csv", "max_error")[4].parse().unwrap();
    assert_close(middle, number(&grid["max_error"]), 1e-9);
    desk.fails(2, "landscape g.json --blobs 30 --out l.csv", "is calibrated already");
    desk.fails(2, "landscape rood --radius 1 --out l.csv", "one of the shapes sphere, rod");
}

#[test]
fn the_extension_chooses_the_format() {
    let desk = Desk::new();
    for (file, mark) in [
        ("s.json", "\"max_error\":"),
        ("s.md", "| match | layout |"),
        ("s.tex", "\\toprule\nmatch & layout & n\\_cap"),
    ] {
        desk.run(&format!("{SWEEP} --out {file}"));
        assert!(desk.read(file).contains(mark), "{file}");
    }
    assert_eq!(
        serde_json::from_str::<Vec<serde_json::Value>>(&desk.read("s.json")).unwrap().len(),
        12
    );
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupt_keeps_the_finished_rows() {
    use std::process::{Command, Stdio};

    let desk = Desk::new();
    let mut sweep = desk.command(&format!(
        "sweep {FAT_ROD} --reference bie --n-cap 1:20 --n-cyl 1:200 --n-phi 3:40 --out s.csv"
    ));
    let running = sweep.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    wait_for_processor_time(&running, 30);
    Command::new("sh").args(["-c", &format!("kill -INT {}", running.id())]).status().unwrap();
    let output = running.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    let rows = desk.column("s.csv", "status").len();
    assert!(
        rows > 0
            && String::from_utf8_lossy(&output.stderr)
                .contains(&format!("has the {rows} finished rows"))
    );
}

#[test]
fn each_slice_of_a_landscape_is_least_at_the_optimum() {
    let desk = Desk::new();
    for (particle, slices) in
        [(format!("{FAT_ROD} --grid 6,4,8"), 3), ("sphere --radius 3 --blobs 42".into(), 1)]
    {
        let grid =
            desk.json(&format!("landscape {particle} --resolution 9 --span 0.02 --out l.csv"));
        let errors: Vec<f64> =
            desk.column("l.csv", "max_error").iter().filter_map(|cell| cell.parse().ok()).collect();
        assert_eq!(errors.len(), 81 * slices);
        for slice in errors.chunks(81) {
            assert!((slice[40] - number(&grid["max_error"])).abs() < 1e-12);
            assert_eq!(slice.iter().filter(|&&error| error <= slice[40]).count(), 1);
        }
    }
}

#[test]
fn pictures_are_drawn_in_both_formats() {
    let desk = Desk::new();
    desk.run(&format!("{SWEEP} --out s.csv"));
    desk.run(&format!("calibrate {FAT_ROD} --grid 4,4,6 --out g.json"));
    for (command, words) in [
        ("plot s.csv", "max error"),
        ("plot s.csv --column n_blobs", "rt, shifted"),
        ("plot g.json", "72 blobs"),
        ("landscape sphere --radius 1 --blobs 12 --resolution 20", "from rotation"),
    ] {
        desk.run(&format!("{command} --out p.svg"));
        assert!(
            desk.read("p.svg").contains(words) && !desk.read("p.svg").contains("NaN"),
            "{command}"
        );
        desk.run(&format!("{command} --out p.png"));
        let png = std::fs::read(desk.path("p.png")).unwrap();
        assert!(png.starts_with(b"\x89PNG") && png.len() > 10_000, "{command}");
    }
}

#[test]
fn a_users_name_stays_text_in_a_picture() {
    let desk = Desk::new();
    desk.write(
        "s.csv",
        "shape,n_cap,n_cyl,n_phi,n_blobs,max_error\n<script>a_{b}&\u{1},3,2,5,40,0.1\n",
    );
    desk.run("plot s.csv --out p.svg");
    assert!(
        desk.read("p.svg").contains("&lt;script&gt;a_{b}&amp;")
            && !desk.read("p.svg").contains('\u{1}')
    );
}

#[test]
fn reproduce_sets_our_figures_beside_the_papers() {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("out")).unwrap();
    desk.write("out/README.md", "# Results\n\n## The experiments\n\nkept\n");
    desk.run("reproduce --only calibration --out out");
    let index = desk.read("out/README.md");
    assert!(index.ends_with("## The experiments\n\nkept\n"));
    let links: Vec<_> =
        index.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()).collect();
    assert!(links.len() > 25 && links.iter().all(|link| desk.path("out").join(link).is_file()));
    let column = |name| desk.column("out/calibration/fixed_ratio_grids.csv", name).len();
    assert_eq!([column("max_error"), column("paper_max_error")], [8, 8]);
}
