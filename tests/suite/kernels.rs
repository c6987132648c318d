//! Other kernels, a given blob radius, and `check`.

use std::f64::consts::PI;

use blobfit::{
    Grid, Kernel, Landscape, Layout, Match, Options, Shape, Status, Window, calibrate,
    calibrate_model_with, check,
};
use nalgebra::{DMatrix, Matrix3, Vector3};

use crate::common::*;
use crate::solids::mobility;

/// Sixty points of a Fibonacci lattice on the unit sphere.
fn lattice() -> Vec<[f64; 3]> {
    let point = |k: f64| {
        let (z, angle) = (1.0 - (2.0 * k + 1.0) / 60.0, k * PI * (3.0 - 5_f64.sqrt()));
        [(1.0 - z * z).sqrt() * angle.cos(), (1.0 - z * z).sqrt() * angle.sin(), z]
    };
    (0..60).map(f64::from).map(point).collect()
}

fn text(points: &[[f64; 3]], place: impl Fn([f64; 3]) -> [f64; 3]) -> String {
    points
        .iter()
        .map(|&point| place(point))
        .map(|[x, y, z]| format!("{x:e} {y:e} {z:e}\n"))
        .collect()
}

/// A regularised grid's error, by a plain dense computation from Cortez's formula.
fn regularised_error(grid: &Grid) -> f64 {
    let (size, epsilon) = (3 * grid.n_blobs, 1.5 * grid.blob_radius);
    let (mut blobs, mut motions) = (DMatrix::zeros(size, size), DMatrix::zeros(size, 6));
    for (i, &x) in grid.blobs.iter().enumerate() {
        for (j, &y) in grid.blobs.iter().enumerate() {
            let d = Vector3::from(x) - Vector3::from(y);
            let square = d.norm_squared() + epsilon * epsilon;
            let block = Matrix3::identity() * (square + epsilon * epsilon) + d * d.transpose();
            blobs
                .view_mut((3 * i, 3 * j), (3, 3))
                .copy_from(&(block / (8.0 * PI * square.powf(1.5))));
        }
        motions.view_mut((3 * i, 0), (3, 3)).fill_with_identity();
        motions.view_mut((3 * i, 3), (3, 3)).copy_from(&-Vector3::from(x).cross_matrix());
    }
    let resistance = motions.transpose() * blobs.cholesky().unwrap().solve(&motions);
    unit_free_error(&resistance.try_inverse().unwrap(), &mobility(grid.reference.as_ref().unwrap()))
}

/// The values are from David Smith's program NearestStokeslets, with ε = 0.25 and the centre at a
/// height of 2.
#[test]
fn regularised_stokeslets_agree_with_a_public_code() {
    let desk = Desk::new();
    desk.write("points.txt", text(&lattice(), |point| point));
    desk.write("one.clones", "1\n0 0 2 1 0 0 0\n");
    let solve =
        format!("solve --structure points.txt one.clones --blob-radius {} --matrix", 0.25 / 1.5);
    for (flag, expected) in [
        ("", [20.00988661965044, 20.00876767283746, 29.68643650161523, 2.720763994506603e-3]),
        ("--wall", [28.29331863044993, 45.27594914818042, 31.1621721422418, -0.1594255646124277]),
    ] {
        let found = rows(&desk.json(&format!("{solve} --kernel regularised {flag}"))["mobility"]);
        let resistance = found.try_inverse().unwrap();
        for (entry, expected) in [(0, 0), (2, 2), (3, 3), (0, 4)].into_iter().zip(expected) {
            assert!((resistance[entry] - expected).abs() < 2e-11, "{flag} {entry:?}");
        }
    }
    desk.fails(2, &format!("{solve} --kernel gaussian --wall"), "no images in a wall");
    desk.fails(2, &format!("{solve} --kernel gaussian --summation fast"), "no fast sum");
}

#[test]
fn every_kind_of_grid_has_its_stated_error_in_the_regularised_kernel() {
    let (sphere, ellipsoid) =
        (Shape::sphere(1.0).unwrap(), Shape::ellipsoid([2.0, 1.4, 1.0]).unwrap());
    let [few, rings] = [Options::default().blobs(42), rings([3, 4, 6], Layout::Aligned)];
    for (shape, options, matching) in [
        (&sphere, &few, Match::Rt),
        (&sphere, &few, Match::Pair),
        (&fat(), &rings, Match::Rt),
        (&fat(), &rings, Match::Exact),
        (&ellipsoid, &few, Match::Rt),
        (&ellipsoid, &few, Match::Exact),
    ] {
        let grid =
            calibrate(shape, &options.clone().matching(matching).kernel(Kernel::Regularised))
                .unwrap();
        assert_eq!(
            (grid.matching(), grid.calibration.outcome.status),
            (matching, Status::Converged)
        );
        assert!((regularised_error(&grid) - grid.max_error).abs() < 1e-12, "{shape} {matching:?}");
        assert!(grid.max_error < if matching == Match::Rt { 0.03 } else { 1e-12 });
        assert_eq!(Grid::from_json(&grid.to_json()).unwrap(), grid);
        if matching == Match::Rt {
            let mut window = Window::default();
            window.resolution = Some(3);
            let middle = Landscape::around(&grid, &window).unwrap().slices[0].errors[4].unwrap();
            assert!((middle - grid.max_error).abs() < 1e-9);
        }
    }
}

#[test]
fn a_given_radius_is_kept_and_chooses_the_count() {
    let (sphere, ellipsoid) =
        (Shape::sphere(0.5).unwrap(), Shape::ellipsoid([1.0, 0.7, 0.5]).unwrap());
    for (shape, matching) in [&sphere, &fat(), &ellipsoid]
        .into_iter()
        .flat_map(|shape| [(shape, Match::Rt), (shape, Match::Exact)])
    {
        let options = Options::default().matching(matching).kernel(Kernel::Regularised);
        let [coarse, fine] = [0.1, 0.05]
            .map(|radius| calibrate(shape, &options.clone().blob_radius(radius)).unwrap());
        assert!(
            [coarse.blob_radius, fine.blob_radius] == [0.1, 0.05]
                && fine.n_blobs > 2 * coarse.n_blobs
        );
        assert!(
            (regularised_error(&coarse) - coarse.max_error).abs() < 1e-12,
            "{shape} {matching:?}"
        );
        assert!(coarse.max_error < if matching == Match::Rt { 0.05 } else { 1e-12 }, "{shape}");
    }
    let desk = Desk::new();
    let refusal = desk.fails(
        2,
        &format!("calibrate {FAT_ROD} --match exact --blobs 72 --blob-radius 0.01"),
        "it must be from",
    );
    let least = refusal.split("from ").nth(1).unwrap().split(' ').next().unwrap();
    desk.run(&format!("calibrate {FAT_ROD} --blobs 72 --blob-radius {least}"));
    for (radius, advice) in [(0.25, "try a larger radius"), (0.66, "try a smaller radius")] {
        let request = "calibrate sphere --radius 1 --match exact --blobs 12 --blob-radius";
        desk.fails(1, &format!("{request} {radius}"), advice);
    }
    desk.fails(2, &format!("calibrate {FAT_ROD} --blob-radius 0.1 --blob-ratio 0.5"), "either");
    desk.run(&format!(
        "sweep {FAT_ROD} --blobs 12,60 --blob-radius 0.1 --kernel gaussian --out rows.csv"
    ));
    assert_eq!(desk.column("rows.csv", "status"), ["failed", "converged"]);
    assert!(desk.read("rows.csv").contains("gaussian"));

    // A budget of 160 buys an icosphere of only 42 blobs, and the largest has 2562.
    desk.run("sweep sphere --radius 1 --blobs 160,162 --blob-radius 0.08 --out rows.csv");
    assert_eq!(desk.column("rows.csv", "status"), ["failed", "converged"]);
    desk.fails(2, "calibrate sphere --radius 1 --blob-radius 0.006", "it must be from");
    let search = "calibrate sphere --radius 1 --match pair --gap 1 --accuracy 1e-3";
    desk.fails(2, &format!("{search} --blob-radius 0.05"), "limited to 400");
}

#[test]
fn a_model_is_stretched_in_its_kernel_with_its_radius() {
    let diagonal =
        |row: usize| std::array::from_fn(|k| f64::from(k == row) / PI / [6.0, 8.0][row / 3]);
    let options = Options::default().kernel(Kernel::Regularised).blob_radius(0.15);
    let mut grid =
        calibrate_model_with(&lattice(), &std::array::from_fn(diagonal), &options).unwrap();
    grid.reference = Some(blobfit::Reference::of(&Shape::sphere(1.0).unwrap()).unwrap());
    assert!(grid.blob_radius == 0.15 && (regularised_error(&grid) - grid.max_error).abs() < 1e-12);
    assert!(grid.max_error < 0.02, "{}", grid.max_error);
}

#[test]
fn check_measures_blobs_and_its_file_serves_other_commands() {
    let desk = Desk::new();
    desk.write("points.txt", text(&lattice(), |point| point));
    let found = desk.json("check sphere --radius 1 --vertex points.txt --kernel regularised --blob-radius 0.2 --out mine.json");
    let mut grid = Grid::load(desk.path("mine.json")).unwrap();
    assert_close(number(&found["max_error"]), regularised_error(&grid), 1e-10);
    let at_radius = |factor: f64| {
        grid.blob_radius = factor * number(&found["best_blob_radius"]);
        regularised_error(&grid)
    };
    let [lower, best, higher] = [0.999, 1.0, 1.001].map(at_radius);
    assert!(best < lower.min(higher) && (best - number(&found["best_max_error"])).abs() < 1e-10);
    let at_four = |grid: &serde_json::Value| number(&grid["pair_errors"][3]["error"]);
    assert!(at_four(&found) > 100.0 * at_four(&found["calibrated"]));
    assert_eq!(
        found["command"],
        "blobfit calibrate sphere --radius 1 --match pair --blobs 60 --kernel regularised"
    );

    desk.write("one.clones", "1\n0 0 3 1 0 0 0\n");
    desk.run("calibrate sphere --radius 1 --blobs 12 --out rpy.json");
    desk.run("plot mine.json --out mine.svg");
    desk.run("validate wall --grid mine.json --quick --out walls");
    desk.run("export mine.json --out mine.vertex");
    let matrix = |file: &str| {
        desk.json(&format!("solve --structure {file} one.clones --matrix"))["mobility"].clone()
    };
    assert_eq!(matrix("mine.json"), matrix("mine.vertex"));
    desk.fails(
        2,
        "solve --structure mine.json one.clones --structure rpy.json one.clones --matrix",
        "the same --kernel",
    );
    desk.fails(
        2,
        "solve --structure rpy.json one.clones --matrix --kernel gaussian",
        "is for bare blobs",
    );
}

#[test]
fn check_says_why_blobs_are_not_the_shape() {
    type Map = fn([f64; 3]) -> [f64; 3];
    let (desk, maps): (_, [(Map, &str); 4]) = (
        Desk::new(),
        [
            (|point| point, ""),
            (|point| point.map(|x| 1e3 * x), "same unit"),
            (|[x, y, z]| [x, y, z + 0.5], "own frame"),
            (|[x, y, z]| [0.1 * x, 0.1 * y, z], "do not seem to be this shape"),
        ],
    );
    for (map, words) in maps {
        desk.write("points.txt", text(&lattice(), map));
        let (_, said) = desk
            .exits(0, "check sphere --radius 1 --vertex points.txt --blob-radius 0.2 --no-rival");
        assert!(said.contains(words) && said.is_empty() == words.is_empty(), "{words}: {said}");
    }
    desk.fails(2, "check sphere --radius 1 --vertex points.txt", "--blob-radius");

    // Blobs that are far too large for their spacing cannot even be solved for.
    for (scale, radius, words) in [(1e-6, 0.2, "same unit"), (1.0, 200.0, "in their unit")] {
        desk.write("points.txt", text(&lattice(), |point| point.map(|x| scale * x)));
        let flags = format!("--vertex points.txt --kernel regularised --blob-radius {radius}");
        let said = desk.exits(2, &format!("check sphere --radius 1 {flags}")).1;
        assert!(said.contains(words) && !said.contains("one line"), "{said}");
    }
}

#[test]
fn check_measures_repeated_points_once_and_says_what_a_line_leaves_out() {
    let (desk, points) = (Desk::new(), text(&lattice(), |point| point));
    let checked = |points: &str| {
        desk.write("points.txt", points);
        desk.exits(0, "check sphere --radius 1 --vertex points.txt --blob-radius 0.2 --no-rival")
    };
    let single = text(&lattice()[..7], |point| point.map(|x| f64::from(x as f32)));
    let (found, said) = checked(&format!("{points}{single}"));
    assert!(said.contains("7 of the 67 points repeat others"), "{said}");
    assert_eq!(found, checked(&points).0);
    assert!(checked("0 0 -0.5\n0 0 0.5\n").1.contains("cannot take a torque about it"));
}

#[test]
fn the_regularised_kernel_has_two_spellings_and_no_flag_for_its_epsilon() {
    let (desk, sphere) = (Desk::new(), "calibrate sphere --radius 1 --kernel regularized");
    assert_eq!(desk.json(&format!("{sphere} --blobs 12 --out g.json"))["kernel"], "regularised");
    desk.run("export g.json --out g.vertex");
    desk.write("one.clones", "0 0 0\n");
    for file in ["g.json", "g.vertex"] {
        let solve = format!("solve --structure {file} one.clones --matrix");
        let british = desk.run(&solve);
        desk.write(file, desk.read(file).replace("regularised", "regularized"));
        assert_eq!(desk.run(&solve), british);
        assert_eq!(desk.run(&format!("{solve} --kernel regularized")), british);
    }

    desk.fails(2, &format!("{sphere} --epsilon 0.3"), "give --blob-radius 0.2 in its place");
    let sweep =
        "sweep sphere --radius 1 --blobs 12 --kernel regularised --epsilon 1e-6 --out s.csv";
    desk.fails(2, &format!("{sweep} --match rt"), "not the kernel's ε");
    desk.run(&format!("{sweep} --match rt,t"));
    let grid = desk.json(&format!("{sphere} --blob-radius 0.2"));
    assert_close(number(&grid["kernel_length"]), 0.3, 1e-15);
}

#[test]
fn a_line_of_blobs_is_checked_without_the_spin_about_it() {
    let line = Vec::from_iter((0..5).map(|k| [0.0, 0.0, f64::from(k) - 2.0]));
    let found = check(
        &Shape::spheroid(6.0, 1.0).unwrap(),
        &line,
        &Options::default().blob_radius(0.9),
        false,
    )
    .unwrap();
    assert!(found.best_max_error < 0.3 && found.grid.calibration.errors.coefficients.is_none());
    assert_close(found.grid.calibration.errors.pairs[4].error, found.grid.max_error, 0.2);
}
