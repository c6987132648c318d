//! `blobfit solve` on files.

use crate::common::*;

const SOLVE: &str = "solve --structure rt.json three.clones --forces f.dat";

fn desk() -> Desk {
    let desk = Desk::new();
    for matching in ["rt", "t", "r"] {
        desk.run(&format!("calibrate {FAT_ROD} --grid 4,4,6 --reference bie --match {matching} --out {matching}.json"));
    }
    desk.write(
        "three.clones",
        "# poses\n3\n0 0 0 2 0 0 0\n3 0 0 1 0 1 0\n0 3 1 1 1 1 1\nignored past the count\n",
    );
    desk.write("f.dat", "1 0 2 0\t0\t1\n0 1 0 1 0 0\n0 0 -1 0 3 0\n");
    desk
}

#[test]
fn a_quaternion_turns_the_body_into_the_lab() {
    let desk = desk();
    // A third of a turn about (1, 1, 1) takes z to x.
    desk.write("one.clones", "1\n0 0 10 0.5 0.5 0.5 0.5\n");
    desk.write("one.dat", "1 0 0 0 0 1\n");
    let found = desk.json("solve --structure rt.json one.clones --forces one.dat --viscosity 4");
    assert_close(number(&found["velocities"][0][0]), 0.0804689 / 4.0, 4e-4);
    assert_close(number(&found["tip_velocities"][0][1]), 0.0836723 / 4.0, 4e-4);
}

#[test]
fn the_combined_solve_takes_translation_from_t_and_rotation_from_r() {
    let desk = desk();
    let velocities = |grids| rows(&desk.json(&SOLVE.replace("rt.json", grids))["velocities"]);
    let (combined, t, r) =
        (velocities("t.json r.json"), velocities("t.json"), velocities("r.json"));
    assert!((combined.columns(0, 3) - t.columns(0, 3)).amax() < 1e-15);
    assert!((combined.columns(3, 3) - r.columns(3, 3)).amax() < 1e-15);
    assert!((combined - t).amax() > 1e-5);
    desk.fails(2, &SOLVE.replace("rt.json", "r.json t.json"), "t-grid first");
}

#[test]
fn every_output_holds_the_same_numbers() {
    let desk = desk();
    let expected = desk.json(&format!("{SOLVE} --out v.json"));
    assert_eq!(serde_json::from_str::<serde_json::Value>(&desk.read("v.json")).unwrap(), expected);
    desk.run(&format!("{SOLVE} --out v.velocity.dat"));
    let bare: Vec<Vec<f64>> = desk
        .read("v.velocity.dat")
        .lines()
        .map(|line| line.split_whitespace().map(|x| x.parse().unwrap()).collect())
        .collect();
    assert_eq!(matrix(&bare), rows(&expected["velocities"]));
    desk.run(&format!("{SOLVE} --out v.csv"));
    assert_eq!(desk.column("v.csv", "wy")[2].parse::<f64>().unwrap(), bare[2][4]);
}

#[test]
fn bad_suspensions_are_refused() {
    let desk = desk();
    desk.write("zero.clones", "1\n0 0 0 0 0 0 0\n");
    desk.write("twins.clones", "3\n0 0 0 1 0 0 0\n5 0 0 1 0 0 0\n5 0 0 0 1 0 0\n");
    desk.write("short.clones", "99999999999\n0 0 0 1 0 0 0\n");
    desk.write(
        "many.clones",
        (0..100).map(|k| format!("{} 0 0 1 0 0 0\n", 3 * k)).collect::<String>(),
    );
    desk.write("bare.vertex", "3 0.5\n0 0 0\n1 0 0\n0 1 0\n");

    for (arguments, words) in [
        (
            "rt.json many.clones --forces f.dat",
            "f.dat: the number of rows, 3, is not the number of bodies, 100",
        ),
        ("rt.json zero.clones --matrix", "zero.clones, line 2: the quaternion is zero"),
        ("rt.json twins.clones --matrix", "bodies 2 and 3 coincide"),
        ("rt.json short.clones --matrix", "the count is 99999999999, but the number of rows is 1"),
        ("bare.vertex three.clones --matrix", "--blob-radius"),
        ("rt.json many.clones --matrix", "limited to 500 bodies and 6000 blobs"),
        ("rt.json many.clones --matrix --method reference", "takes 12 bodies"),
        ("bare.vertex three.clones --matrix --blob-radius 0.2 --method reference", "true shape"),
        ("bare.vertex three.clones --matrix --blob-radius 0.2 --pair-cutoff 1", "true shape"),
        ("rt.json three.clones --flow-gradient 1,0,0,0,1,0,0,0,1", "no trace"),
        ("rt.json three.clones --forces f.dat --out f.dat", "also an input"),
    ] {
        desk.fails(2, &format!("solve --structure {arguments}"), words);
    }
}

#[test]
fn overlapping_bodies_are_named() {
    let desk = desk();
    desk.write("three.clones", "3\n0 0 0 1 0 0 0\n9 0 0 1 0 0 0\n0.6 0 0 1 0 0 0\n");
    assert!(desk.exits(0, SOLVE).1.contains("warning: bodies 1 and 3 touch or overlap"));
    assert!(
        desk.exits(0, &format!("{SOLVE} --no-lubrication"))
            .1
            .contains("warning: bodies 1 and 3 overlap")
    );
    desk.fails(2, &format!("{SOLVE} --method reference"), "bodies 1 and 3 touch or overlap");
    desk.fails(2, &format!("{SOLVE} --pair-cutoff 1"), "bodies 1 and 3 touch or overlap");
}

#[test]
fn what_does_not_converge_gives_no_numbers() {
    let desk = desk();
    desk.fails(
        1,
        &format!("{SOLVE} --method iterative --max-iterations 2 --out v.dat"),
        "did not converge",
    );
    desk.fails(1, &format!("{SOLVE} --method iterative --tolerance 1e-20"), "limit of rounding");
    assert!(!desk.path("v.dat").exists());
    desk.write("three.clones", "3\n0 0 0 1 0 0 0\n9 0 0 1 0 0 0\n1.0001 0 0 1 0 0 0\n");
    desk.fails(1, &format!("{SOLVE} --method reference"), "reach at a gap of 0.0002 R");
}
