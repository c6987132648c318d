//! References from elsewhere.

use blobfit::body_mobility;

use crate::common::*;

const MOBILITY: [f64; 4] = [0.08046889240225, 0.0713091831838, 0.15399311729197, 0.08367228971759];
const NAMES: [&str; 4] = ["t_par", "t_perp", "r_par", "r_perp"];

fn table(prefix: &str, lead: [&str; 2], values: [f64; 4]) -> String {
    let (names, values) =
        (NAMES.map(|name| format!("{prefix}{name}")), values.map(|value| value.to_string()));
    format!("{}{}\n{}{}\n", lead[0], names.join(","), lead[1], values.join(","))
}

fn diagonal(axis: usize, [t_par, t_perp, r_par, r_perp]: [f64; 4]) -> Vec<Vec<f64>> {
    let entry = |k: usize| [[t_perp, t_par], [r_perp, r_par]][k / 3][usize::from(k % 3 == axis)];
    (0..6).map(|row| (0..6).map(|column| entry(row) * f64::from(row == column)).collect()).collect()
}

fn bare(rows: &[Vec<f64>]) -> String {
    rows.iter()
        .map(|row| row.iter().map(|value| format!("  {value:.15E}")).collect::<String>() + "\n")
        .collect()
}

#[test]
fn every_form_gives_the_same_reference() {
    let desk = Desk::new();
    let [a, b, c, d] = MOBILITY;
    let sized = ["shape,length,radius,viscosity,", "Rod,4,1,5,"];
    let wrapped: Vec<Vec<f64>> = diagonal(1, MOBILITY).concat().chunks(3).map(Vec::from).collect();
    for (text, flags) in [
        (table("mobility_", ["", ""], MOBILITY), ""),
        (table("Resistance ", ["", ""], MOBILITY.map(f64::recip)), ""),
        (table("mobility_", sized, [a / 10.0, b / 10.0, c / 40.0, d / 40.0]), ""),
        (table("mobility_", ["", ""], [b, a, d, c]), "--swap-axes"),
        (
            format!(
                r#"{{"mobility": {{"t_par": {a}, "t_perp": {b}, "r_par": {c}, "r_perp": {d}}}}}"#
            ),
            "",
        ),
        (serde_json::to_string(&diagonal(2, MOBILITY)).unwrap(), ""),
        (bare(&diagonal(0, MOBILITY.map(|value| 1e3 * value))), "--viscosity 1e-3"),
        (bare(&wrapped).replace('E', "D"), ""),
        (bare(&diagonal(2, MOBILITY.map(f64::recip))), "--resistance"),
    ] {
        desk.write("in", &text);
        let imported = desk.json(&format!("import in {FAT_ROD} {flags} --out ours.csv"));
        let again = desk.json("import ours.csv");
        for (name, expected) in NAMES.iter().zip(MOBILITY) {
            assert_close(number(&imported["mobility"][name]), expected, 1e-14);
            assert_eq!(again["mobility"][name], imported["mobility"][name]);
        }
    }
    let grid = desk.json("calibrate rod --length 20 --radius 5 --grid 6,4,8 --reference ours.csv");
    assert_close(number(&grid["max_error"]), 2.1736e-5, 1e-4);
}

#[test]
fn the_compiled_in_table_reads_as_a_file_too() {
    let desk = Desk::new();
    desk.write("bie.csv", include_str!("../../reference_coeffs/bie.csv"));
    let fit = |reference| {
        desk.json(&format!(
            "calibrate rod --length 40 --radius 2 --grid 3,20,6 --reference {reference}"
        ))
    };
    assert_eq!(fit("bie")["reference"], fit("bie.csv")["reference"]);
}

#[test]
fn mistakes_are_refused_with_their_likely_cause() {
    let desk = Desk::new();
    let [a, b, c, d] = MOBILITY;
    let plain = |values| table("mobility_", ["", ""], values);
    let changed = |row: usize, column: usize| {
        let mut rows = diagonal(2, MOBILITY);
        rows[row][column] += 0.01;
        bare(&rows)
    };
    for (text, shape, words) in [
        (plain([b, a, d, c]), FAT_ROD, "--swap-axes"),
        (plain(MOBILITY.map(f64::recip)), FAT_ROD, "resistances"),
        (plain(MOBILITY.map(|value| value * 1e3)), FAT_ROD, "--viscosity 0.001"),
        (plain([0.70153, 0.50433, 251.84, 14.435]), "rod --length 0.5 --radius 0.05", "diameter"),
        (plain([a, b, -c, d]), FAT_ROD, "r_par must be positive"),
        (table("mobility_", ["length,radius,", "2,1,"], MOBILITY), FAT_ROD, "diameter"),
        (
            plain(MOBILITY).replace("mobility_r_perp", "other"),
            FAT_ROD,
            "`mobility_r_perp` is missing",
        ),
        (plain(MOBILITY) + "0.081,0.071,0.154,0.084\n", FAT_ROD, "line 2 and in, line 3"),
        (plain(MOBILITY), "", "does not say what the particle is"),
        (changed(0, 1), FAT_ROD, "not symmetric"),
        (changed(0, 0), FAT_ROD, "not axisymmetric"),
        (bare(&diagonal(2, MOBILITY)[..5]), FAT_ROD, "30 numbers"),
    ] {
        desk.write("in", text);
        desk.fails(2, &format!("import in {shape}"), words);
    }
    desk.write("in", plain([b, a, d, c]));
    desk.fails(2, &format!("calibrate {FAT_ROD} --grid 4,4,6 --reference in"), "--swap-axes");
}

#[test]
fn a_profiles_matrix_gives_its_centre_of_mobility() {
    let desk = Desk::new();
    desk.write(
        "pear.csv",
        pear(40, 1.0).iter().map(|[z, radius]| format!("{z},{radius}\n")).collect::<String>(),
    );
    let grid =
        desk.json("calibrate profile --profile pear.csv --grid 4,6,8 --match exact --out g.json");
    desk.write("one.clones", "1\n0 0 0 1 0 0 0\n");
    desk.run("solve --structure g.json one.clones --matrix --out m.dat");
    let imported = desk.json("import m.dat profile --profile pear.csv");
    assert_close(
        number(&imported["centre_of_mobility"]),
        number(&grid["reference"]["centre_of_mobility"]),
        1e-10,
    );
    assert_close(
        number(&imported["mobility"]["t_perp"]),
        number(&grid["reference"]["mobility"]["t_perp"]),
        1e-10,
    );
}

#[test]
fn a_model_is_calibrated_from_files() {
    let desk = Desk::new();
    desk.write("body.vertex", "# a corner\n4 0.7\n0 0 0\n1 0 0\n1 1 0\n1 1 1\n");
    let target =
        body_mobility(&[[0.0, 0.0, 0.0], [1.2, 0.0, 0.0], [1.2, 0.9, 0.0], [1.2, 0.9, 1.1]], 0.3)
            .unwrap();
    desk.write("m.dat", bare(&target.map(|row| row.map(|value| value / 2.0).into())));
    let grid = desk
        .json("calibrate model --vertex body.vertex --reference m.dat --viscosity 2 --out g.json");
    assert_close(number(&grid["scale"][1]), 0.9, 1e-8);
    assert_close(number(&grid["blob_radius"]), 0.3, 1e-8);
    desk.run("plot g.json --out g.svg");
}

#[test]
fn a_source_is_never_a_formula() {
    let desk = Desk::new();
    desk.write("in", table("mobility_", ["source,", "=SUM(A1),"], MOBILITY));
    desk.run(&format!("import in {FAT_ROD} --out ours.csv"));
    assert_eq!(desk.column("ours.csv", "source"), ["'=SUM(A1)"]);
    assert_eq!(desk.json("import ours.csv")["source"], "=SUM(A1)");
}

#[test]
fn matrices_as_other_languages_print_them() {
    let desk = Desk::new();
    let matrix = diagonal(2, MOBILITY);
    let part = |columns: std::ops::Range<usize>,
                factor: f64,
                mark: &str,
                line: &dyn Fn(usize, String) -> String| {
        let cells = |row: &Vec<f64>| {
            row[columns.clone()].iter().map(|x| format!("{}", x * factor)).collect::<Vec<_>>()
        };
        matrix
            .iter()
            .enumerate()
            .map(|(k, row)| line(k, cells(row).join(mark)) + "\n")
            .collect::<String>()
    };
    let whole = |mark, line: &dyn Fn(usize, String) -> String| part(0..6, 1.0, mark, line);
    let r_row = |k: usize, cells: String| format!("[{},] {cells}", k + 1);
    let indexed = |k: usize, cells: String| format!("{k}  {cells}");
    let labels = ["wx", "wy", "wz", "ux", "uy", "uz"];
    let [a, b, c, d] = MOBILITY;
    let spins_first: String = bare(&diagonal(2, [c, d, a, b]))
        .lines()
        .zip(labels)
        .map(|(row, label)| format!("{label}{row}\n"))
        .collect();
    let npy = |kind: &str, bytes: fn(f64) -> [u8; 8]| {
        let header = format!("{{'descr': '{kind}', 'fortran_order': True, 'shape': (6, 6), }}\n");
        let numbers: Vec<u8> = matrix.concat().into_iter().flat_map(bytes).collect();
        [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), &numbers].concat()
    };
    let texts = [
        format!(",0,1,2,3,4,5\n{}", whole(",", &|k, cells| format!("{k},{cells}"))),
        format!("0,1,2,3,4,5\n{}", whole(",", &|_, cells| cells)),
        format!(
            "   0  1  2  3  \\\n{}\n   4  5\n{}",
            part(0..4, 1.0, "  ", &indexed),
            part(4..6, 1.0, "  ", &indexed)
        ),
        format!("[{}]", whole(" ", &|_, cells| format!("[{cells}]"))),
        format!("array([{}], dtype=float64)", whole(",\n  ", &|_, cells| format!("[{cells}],"))),
        format!("M = [{}];", whole(", ", &|_, cells| format!("{cells}; ..."))),
        format!(
            "M =\n\n   1.0e-03 *\n\n  Columns 1 through 5\n\n{}\n  Column 6\n\n{}",
            part(0..5, 1e3, "   ", &|_, cells| cells),
            part(5..6, 1e3, "   ", &|_, cells| cells)
        ),
        format!(
            "\"\",\"V1\",\"V2\",\"V3\",\"V4\",\"V5\",\"V6\"\n{}",
            whole(",", &|k, cells| format!("\"{}\",{cells}", k + 1))
        ),
        format!(
            "  [,1] [,2] [,3] [,4]\n{}  [,5] [,6]\n{}",
            part(0..4, 1.0, " ", &r_row),
            part(4..6, 1.0, " ", &r_row)
        ),
        format!(
            "structure(c({}), dim = c(6L, 6L))",
            whole(", ", &|_, cells| cells + ",").trim_end_matches([',', '\n'])
        ),
        format!("6×6 Matrix{{Float64}}:\n{}", whole("  ", &|_, cells| cells)),
        format!("{{{}}}", whole(", ", &|_, cells| format!("{{{cells}}},"))),
        format!("{}\n{spins_first}", labels.join(" ")),
    ];
    for bytes in texts
        .map(Vec::from)
        .into_iter()
        .chain([npy("<f8", f64::to_le_bytes), npy(">f8", f64::to_be_bytes)])
    {
        desk.write("in", &bytes);
        println!("{}", String::from_utf8_lossy(&bytes));
        let imported = desk.json(&format!("import in {FAT_ROD}"));
        NAMES.iter().zip(MOBILITY).for_each(|(name, expected)| {
            assert_close(number(&imported["mobility"][name]), expected, 1e-14)
        });
    }
}

#[test]
fn a_rotation_that_was_dropped_in_metres_is_named() {
    let desk = Desk::new();
    desk.run("calibrate rod --length 2e-7 --radius 5e-8 --grid 4,4,6 --out g.json");
    assert!(desk.exits(0, "export g.json --out g.vertex").1.contains("--scale 1e6"));
    assert_eq!(desk.exits(0, "export g.json --scale 1e7 --out g.vertex").1, "");
    desk.write("one.clones", "0 0 0 1 0 0 0");
    let solved = desk.json("solve --structure g.vertex one.clones --matrix");
    assert_close(number(&solved["mobility"][5][5]), MOBILITY[2], 4e-4);
    desk.write("m.dat", bare(&diagonal(2, [8e5, 7e5, 1e-9, 8e19])));
    desk.fails(2, "import m.dat rod --length 2e-7 --radius 5e-8", "RigidMultiblobsWall drops one");
}
