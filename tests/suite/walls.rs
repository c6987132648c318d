//! Above a wall: closed forms, corrections, and the commands.

use std::f64::consts::PI;

use blobfit::{Body, Method, Pose, Settings, Shape, Solver};
use nalgebra::DMatrix;

use crate::common::*;

fn true_resistance(height: f64) -> DMatrix<f64> {
    let mut settings = Settings::default();
    (settings.wall, settings.method, settings.tolerance) = (true, Method::Reference, Some(1e-8));
    let solver = Solver::new(vec![Body::of_shape(&Shape::sphere(1.0).unwrap())], settings).unwrap();
    let found = solver
        .mobility(&[(0, Pose::new([5.0, -2.0, height], [1.0, 2.0, 3.0, 4.0]).unwrap())])
        .unwrap();
    assert!(found.estimated_error.is_some_and(|error| error <= 1e-8));
    matrix(&found.rows).try_inverse().unwrap() / (6.0 * PI)
}

#[test]
fn a_sphere_meets_brenners_and_jefferys_series() {
    for height in [1.01, 1.1, 1.5, 4.0_f64] {
        let (alpha, found) = (height.acosh(), true_resistance(height));
        let orders = || (1..(25.0 / alpha) as u32).map(f64::from);
        // Brenner, Chem. Eng. Sci. 16, 242 (1961).
        let term = |n: f64| {
            let k = 2.0 * n + 1.0;
            let ratio = (2.0 * (k * alpha).sinh() + k * (2.0 * alpha).sinh())
                / (4.0 * (k * alpha / 2.0).sinh().powi(2) - (k * alpha.sinh()).powi(2));
            n * (n + 1.0) / (k * k - 4.0) * (ratio - 1.0)
        };
        assert_close(
            found[(2, 2)],
            4.0 / 3.0 * alpha.sinh() * orders().map(term).sum::<f64>(),
            1e-8,
        );
        // Jeffery, Proc. London Math. Soc. 14, 327 (1915).
        let spinning: f64 = orders().map(|n| (alpha.sinh() / (n * alpha).sinh()).powi(3)).sum();
        assert_close(found[(5, 5)], 4.0 / 3.0 * spinning, 1e-8);
    }
    // From the method of fundamental solutions with Blake's tensor.
    let found = true_resistance(1.5);
    for (entry, expected) in
        [((0, 0), 1.5957066), ((4, 4), 1.4806607), ((0, 4), -0.0220986), ((1, 3), 0.0220986)]
    {
        assert!((found[entry] - expected).abs() < 1e-7, "{entry:?}: {}", found[entry]);
    }
}

#[test]
fn a_sphere_in_shear_lags_behind_the_flow() {
    let desk = Desk::new();
    desk.run("calibrate sphere --radius 1 --blobs 162 --out grid.json");
    desk.write("one.clones", format!("1\n0 0 {} 1 0 0 0\n", 1_f64.cosh()));
    for (flags, allowed) in [("--method reference", 1e-4), ("", 2e-3), ("--pair-cutoff 1", 2e-3)] {
        let motion = rows(
            &desk.json(&format!("solve --structure grid.json one.clones --wall --shear 2 {flags}"))
                ["velocities"],
        );
        // Goldman, Cox and Brenner, Chem. Eng. Sci. 22, 653 (1967).
        assert_close(motion[0] / (2.0 * 1_f64.cosh()), 0.92185, allowed);
        assert_close(motion[4], 0.92368, allowed);
    }
}

#[test]
fn a_corrected_lone_body_is_exact() {
    let desk = Desk::new();
    for (shape, pose) in [
        ("sphere --radius 2 --blobs 12", "0 3 2.02 1 2 3 4"),
        ("rod --length 4 --radius 1 --grid 3,3,5", "7 1 2.3 4 3 1 2"),
    ] {
        desk.run(&format!("calibrate {shape} --out grid.json"));
        desk.write("one.clones", format!("1\n{pose}\n"));
        let [truth, plain, corrected] =
            ["--method reference", "", "--pair-cutoff 2"].map(|flags| {
                rows(
                    &desk.json(&format!(
                        "solve --structure grid.json one.clones --wall --matrix {flags}"
                    ))["mobility"],
                )
            });
        assert!(
            unit_free_error(&corrected, &truth) < 1e-6 && unit_free_error(&plain, &truth) > 1e-3,
            "{shape}"
        );
    }
}

#[test]
fn a_pair_grid_keeps_its_gain_at_the_wall() {
    let desk = Desk::new();
    let [pair, papers] =
        ["--blobs 72 --match pair", "--grid 8,12,16 --layout aligned"].map(|flags| {
            desk.run(&format!("calibrate rod --length 2 --radius 0.5 {flags} --out grid.json"));
            desk.json("validate wall --grid grid.json --out checked")
        });
    for gap in 1..4 {
        let [own, theirs] =
            [&pair, &papers].map(|found| number(&found["wall_errors"][gap]["error"]));
        assert!(1.5 * own < theirs, "{pair} {papers}");
    }
    assert_close(
        2.0 * number(&papers["overlap_gap"]),
        blobfit::Grid::load(desk.path("grid.json")).unwrap().calibration.overlap_gap.unwrap(),
        1e-3,
    );
    assert!(
        desk.column("checked/wall.csv", "error").len() == 20
            && desk.path("checked/wall.png").exists()
    );
}

#[test]
fn an_exported_folder_stands_above_the_wall() {
    let desk = Desk::new();
    desk.run("calibrate rod --length 2 --radius 0.5 --grid 3,3,5 --out grid.json");
    desk.run("export grid.json --format rmw --out old");
    for folder in ["old", "new"] {
        desk.run(&format!("export grid.json --format rmw --wall --out {folder}"));
        let input = desk.read(&format!("{folder}/inputfile.dat"));
        let settings: Vec<&str> = input.lines().filter(|line| !line.starts_with('#')).collect();
        assert!(settings.contains(&"domain single_wall") && !settings.concat().contains("no_wall"));
        desk.run(&format!(
            "solve --structure {folder}/body.vertex {folder}/body.clones --wall --matrix"
        ));
    }
    desk.fails(2, "export grid.json --wall --out grid.xyz", "--wall goes with --format rmw");
}

#[test]
fn what_is_below_the_wall_is_named() {
    let desk = Desk::new();
    desk.run("calibrate ellipsoid --semi-axes 2,1.5,1 --blobs 40 --out grid.json");
    desk.write("two.clones", "2\n0 0 5 1 0 0 0\n9 0 1.45 1 1 0 0\n");
    let solve = "solve --structure grid.json two.clones --wall";
    assert!(
        desk.exits(0, &format!("{solve} --matrix"))
            .1
            .contains("body 2 and the wall touch or overlap")
    );
    desk.fails(
        2,
        &format!("{solve} --matrix --no-lubrication"),
        "body 2 reaches below the wall at z = 0, to -0.05",
    );
    desk.fails(2, &format!("{solve} --matrix --method reference"), "body 2 touches the wall");
    desk.fails(2, &format!("{solve} --flow-velocity 1,0,0"), "leave out --flow-velocity");
    desk.fails(2, &format!("{solve} --flow-gradient 0,1,0,0,0,0,0,0,0"), "only dux/dz and duy/dz");
    desk.write("long.vertex", "2\n0 0 0 1\n0 -2 0 1\n");
    desk.fails(
        2,
        "solve --structure long.vertex two.clones --wall --matrix",
        "body 2 has blob 2 at z = -0.55",
    );
}

#[test]
fn blobs_that_the_wall_would_raise_to_one_place_are_refused() {
    let desk = Desk::new();
    desk.write("stack.vertex", "3\n0 0 0 0.5\n0 0 0.1 0.5\n0 0 0.2 0.5\n");
    desk.write("low.clones", "1\n0 0 0.1 1 0 0 0\n");
    desk.fails(
        2,
        "solve --structure stack.vertex low.clones --wall --shear 1 --method iterative",
        "on one normal",
    );
}
