//! The files that each release wrote must still open, whole. They are in `tests/data`, in a folder
//! for each release. `tests/python/test_released.py` covers the pickles.

use blobfit::Grid;
use serde_json::Value;

use crate::common::*;

/// Returns a scratch folder with the files of this `folder` in `tests/data`, and one body's pose.
fn desk_with(folder: &str) -> Desk {
    let desk = Desk::new();
    let files = format!("{}/tests/data/{folder}", env!("CARGO_MANIFEST_DIR"));
    for file in std::fs::read_dir(files).unwrap().map(|entry| entry.unwrap()) {
        desk.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
    }
    desk.write("one.clones", "1\n0 0 0 1 0 0 0\n");
    desk
}

/// Asserts that every key of `old` is in `new`, with the same value to a `relative` tolerance. Only
/// the format's version may differ.
#[track_caller]
fn assert_keeps(new: &Value, old: &Value, relative: f64) {
    match old {
        Value::Object(members) => {
            let kept = members.iter().filter(|(key, _)| *key != "format_version");
            kept.for_each(|(key, old)| assert_keeps(&new[key], old, relative))
        }
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(k, old)| assert_keeps(&new[k], old, relative))
        }
        Value::Number(_) => assert!(
            (number(new) - number(old)).abs() <= relative * number(old).abs().max(0.01),
            "{new} {old}"
        ),
        _ => assert_eq!(new, old),
    }
}

#[test]
fn grids_of_format_1_open_whole_and_come_out_the_same() {
    let desk = desk_with("released");
    let stored =
        |name: &str| serde_json::from_str::<Value>(&desk.read(&format!("{name}.json"))).unwrap();
    for name in
        ["sphere", "rod_t", "cylinder", "capsule_r", "spheroid_pair", "profile_exact", "model"]
    {
        let grid = Grid::load(desk.path(&format!("{name}.json"))).unwrap();
        let mut old = stored(name);
        if grid.reference.is_some() {
            // These files' `max_error` leaves out any false coupling.
            assert!((grid.max_error - dense_error(&grid)).abs() < 1e-11, "{name}");
            old.as_object_mut().unwrap().remove("max_error");
        }
        assert_keeps(&serde_json::from_str(&grid.to_json()).unwrap(), &old, 0.0);
        desk.run(&format!("solve --structure {name}.json one.clones --matrix"));
    }
    for (name, command) in [
        ("sphere", "calibrate sphere --radius 1 --blobs 12"),
        ("rod_t", "calibrate rod --length 2 --radius 0.5 --grid 2,2,4 --match t"),
        ("profile_exact", "calibrate profile --profile pear.csv --grid 2,3,5 --match exact"),
        ("report", "reference rod --length 2 --radius 0.5"),
        ("matrix", "solve --structure rod.vertex one.clones --matrix"),
    ] {
        let mut old = stored(name);
        // Another processor's rounding can change these.
        old.as_object_mut().unwrap().remove("evaluations");
        assert_keeps(&desk.json(command), &old, 1e-6);
    }
}

#[test]
fn released_tables_and_exports_open() {
    let desk = desk_with("released");
    for file in ["reference.csv", "reference.json", "report.json", "rod_t.json"] {
        assert_close(
            number(&desk.json(&format!("import {file}"))["mobility"]["r_par"]),
            0.153993117295,
            1e-10,
        );
    }
    let profile = desk.json("import profile_reference.csv profile --profile pear.csv");
    assert_eq!(
        number(&profile["centre_of_mobility"]),
        desk.column("profile_reference.csv", "centre_of_mobility")[0].parse::<f64>().unwrap()
    );
    for (blobs, matrix) in
        [("rod.vertex", "matrix.dat"), ("rod.csv", "matrix.csv"), ("rod.vertex", "matrix.json")]
    {
        assert!(
            number(
                &desk.json(&format!("calibrate model --vertex {blobs} --reference {matrix}"))["max_error"]
            ) < 1e-10
        );
    }
    // A table with semicolons takes another reader, and must give the same picture.
    desk.write("edited.csv", desk.read("sweep.csv").replace(',', ";"));
    for table in ["sweep", "edited", "sphere_sweep"] {
        desk.run(&format!("plot {table}.csv --out {table}.svg"));
    }
    assert_eq!(desk.read("sweep.svg"), desk.read("edited.svg"));
}

/// `finned_mesh` has a fin without thickness, which a new mesh may not have but a stored one may.
#[test]
fn grids_of_format_2_open_whole_and_solve_to_their_references() {
    let desk = desk_with("released_a081cc5");
    let exact = ["box", "tube", "mesh", "finned_mesh", "torus", "ellipsoid_pair"];
    for name in exact.into_iter().chain(["beads", "helix", "turned_model"]) {
        let file = format!("{name}.json");
        let mut stored: Value = serde_json::from_str(&desk.read(&file)).unwrap();
        if name == "finned_mesh" {
            // The file's length of 3.5 includes the fin, which is no part of the solid.
            stored["shape"]["length"] = 2.0.into();
        }
        let grid = Grid::load(desk.path(&file)).unwrap();
        assert_keeps(&serde_json::from_str(&grid.to_json()).unwrap(), &stored, 0.0);
        let solved = desk.json(&format!("solve --structure {file} one.clones --matrix"));
        if exact.contains(&name) {
            let reference = serde_json::json!(grid.reference.unwrap().to_matrix());
            assert_keeps(&solved["mobility"], &reference, 1e-8);
        }
        desk.run(&format!("export {file} --scale 2 --out {name}.csv"));
    }
}

#[test]
fn a_released_sweep_without_rings_is_drawn_and_keeps_its_columns() {
    let desk = desk_with("released_a081cc5");
    desk.run("plot sweep.csv --out sweep.svg");
    desk.run("sweep ellipsoid --semi-axes 1,1.2,1.5 --blobs 16,24 --match rt,exact --out new.csv");
    let (old, new) = (desk.read("sweep.csv"), desk.read("new.csv"));
    assert!(new.starts_with(old.lines().next().unwrap()));
    for column in ["match", "n_cap", "n_blobs", "status", "shape", "length", "radius"] {
        assert_eq!(desk.column("new.csv", column), desk.column("sweep.csv", column));
    }
}

#[test]
fn grids_of_format_3_open_whole_and_solve() {
    let desk = desk_with("released_d09d4ad");
    for name in ["rod_pair", "gaussian", "swimmer", "given", "fewest"] {
        let file = format!("{name}.json");
        let stored: Value = serde_json::from_str(&desk.read(&file)).unwrap();
        let grid = Grid::load(desk.path(&file)).unwrap();
        assert_keeps(&serde_json::from_str(&grid.to_json()).unwrap(), &stored, 0.0);
        let solved = desk.json(&format!("solve --structure {file} one.clones --matrix"));
        let truth = matrix(&grid.reference.unwrap().to_matrix().map(Vec::from));
        let error = unit_free_error(&rows(&solved["mobility"]), &truth);
        assert!((error - grid.max_error).abs() < 1e-8, "{name}: {error}");
    }
}

#[test]
fn a_row_of_a_released_sweep_becomes_its_grid() {
    let desk = desk_with("released_d09d4ad");
    desk.run("plot sweep.csv --out sweep.svg");
    desk.run("export sweep.csv --row 1 --out grid.json");
    let listed: f64 = desk.column("sweep.csv", "max_error")[0].parse().unwrap();
    assert_close(Grid::load(desk.path("grid.json")).unwrap().max_error, listed, 1e-6);
}
