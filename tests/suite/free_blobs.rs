//! Grids without rings, checked by the plain dense mobility.

use blobfit::{
    Construction, Grid, Landscape, Match, Options, Pose, Reference, Shape, Status, Window,
    calibrate, gap,
};
use nalgebra::Vector3;
use rand::Rng;

use crate::common::*;
use crate::solids::{cube_mesh, lathe, mobility};

#[track_caller]
pub fn assert_exact(grid: &Grid) {
    let shape = grid.shape.as_ref().unwrap();
    assert!(
        grid.calibration.outcome.status == Status::Converged
            && grid.max_error <= 1e-12
            && dense_error(grid) < 2e-12,
        "{shape}"
    );
    let (speck, at) = (Shape::sphere(1e-7 * grid.blob_radius).unwrap(), |place| {
        Pose::new(place, [1.0, 0.0, 0.0, 0.0]).unwrap()
    });
    for (index, &blob) in grid.blobs.iter().enumerate() {
        assert!(
            gap((shape, &at([0.0; 3])), (&speck, &at(blob))) < 0.0,
            "{shape}: blob {index} is outside"
        );
        let apart = |&other: &[f64; 3]| {
            (Vector3::from(other) - Vector3::from(blob)).norm() > 0.1 * grid.blob_radius
        };
        assert!(grid.blobs[..index].iter().all(apart), "{shape}: blob {index} is crowded");
    }
}

fn random_shape(seed: u64) -> Shape {
    let mut random = random(seed);
    let mut within = |low: f64, high: f64| random.random_range(low..high);
    let shape = match seed % 7 {
        0 => Shape::ellipsoid([(); 3].map(|()| within(0.5, 3.0))),
        1 => Shape::cuboid([(); 3].map(|()| within(0.5, 3.0))),
        2 => Shape::torus(within(1.2, 5.0), 1.0),
        3 => Shape::helix(within(0.5, 1.5), within(-4.0, 4.0), within(0.5, 1.5), within(0.35, 0.6)),
        4 => Shape::tube(&[(); 4].map(|()| [(); 3].map(|()| within(-2.0, 2.0))), within(0.4, 0.8)),
        5 => {
            Shape::beads(&[(); 5].map(|()| {
                [within(-1.5, 1.5), within(-1.5, 1.5), within(-1.5, 1.5), within(0.5, 1.2)]
            }))
        }
        _ => {
            let (vertices, faces) =
                lathe(&[[-1.0, 0.0], [-0.7, 0.7], [0.0, 1.0], [0.7, 0.7], [1.0, 0.0]], 6);
            let bump =
                |vertex: &[f64; 3]| if vertex[2].abs() < 1.0 { within(0.6, 1.5) } else { 1.0 };
            let factors: Vec<f64> = vertices.iter().map(bump).collect();
            Shape::mesh(
                &vertices
                    .iter()
                    .zip(factors)
                    .map(|(vertex, factor)| vertex.map(|x| x * factor))
                    .collect::<Vec<_>>(),
                &faces,
            )
        }
    };
    shape.unwrap()
}

fn assert_random_shapes_are_exact(seeds: std::ops::Range<u64>) {
    for shape in seeds.map(random_shape) {
        let options = Options::default().reference(Reference::to_tolerance(&shape, 2e-3).unwrap());
        let grid = calibrate(&shape, &options).unwrap_or_else(|error| panic!("{shape}: {error}"));
        assert_exact(&grid);
        assert_eq!(Grid::from_json(&grid.to_json()).unwrap(), grid);
    }
}

#[test]
fn random_shapes_have_exact_grids() {
    assert_random_shapes_are_exact(0..14);
}

#[test]
#[ignore = "takes minutes"]
fn many_random_shapes_have_exact_grids() {
    assert_random_shapes_are_exact(14..114);
}

#[test]
fn a_grid_stays_with_its_shape_and_keeps_its_centre() {
    let (vertices, faces) = cube_mesh(1e-6, [3e-6, 0.0, -1e-6]);
    let shape = Shape::mesh(&vertices, &faces).unwrap();
    let options = Options::default().blobs(77).reference(Reference::solved(&shape, 1e-2).unwrap());
    let grid = calibrate(&shape, &options).unwrap();
    assert_exact(&grid);
    let mean = grid.blobs.iter().map(|&blob| Vector3::from(blob)).sum::<Vector3<f64>>() / 77.0;
    assert!(grid.n_blobs == 77 && (mean - Vector3::new(3e-6, 0.0, -1e-6)).norm() < 1e-16);
    assert_eq!(calibrate(&shape, &options).unwrap(), grid);
}

#[test]
fn thin_bodies_get_a_line_or_a_layer() {
    let ring = calibrate(&Shape::torus(10.0, 1.0).unwrap(), &Options::default().blobs(64)).unwrap();
    assert_exact(&ring);
    assert!(ring.blob_radius > 0.8);

    // No 200 blobs in rings are exact for this disc.
    let disc = calibrate(
        &Shape::cylinder(0.15, 1.0).unwrap(),
        &Options::default().blobs(200).matching(Match::Exact),
    )
    .unwrap();
    assert_exact(&disc);
    assert_eq!(disc.rings(), None);
    Desk::new().fails(
        1,
        "calibrate ellipsoid --semi-axes 30,20,1 --blobs 40",
        "try --blobs 160, or --match rt",
    );
}

#[test]
fn the_rt_grid_is_the_lowest_point_of_its_landscape() {
    let (shape, options) = (
        Shape::ellipsoid([3.0, 2.0, 1.0]).unwrap(),
        Options::default().blobs(50).matching(Match::Rt),
    );
    let grid = calibrate(&shape, &options).unwrap();
    assert_close(dense_error(&grid), grid.max_error, 1e-9);
    for span in [0.05, 0.001] {
        let mut window = Window::default();
        (window.resolution, window.span) = (Some(21), span);
        let errors = Landscape::around(&grid, &window).unwrap().slices.remove(0).errors;
        assert_close(errors.into_iter().flatten().fold(1.0, f64::min), grid.max_error, 2e-4);
    }
    let fixed = calibrate(&shape, &options.blob_ratio(0.4)).unwrap();
    assert!(matches!(fixed.calibration.construction, Construction::Layer { ratio: 0.4, .. }));
    assert!(fixed.max_error > grid.max_error);
}

#[test]
fn every_command_takes_a_shape_without_rings() {
    let (desk, shape) = (Desk::new(), "ellipsoid --semi-axes 2,1.4,1");
    desk.run(&format!("sweep {shape} --blobs 30,60 --match rt,exact --out sweep.csv"));
    let errors: Vec<f64> =
        desk.column("sweep.csv", "max_error").iter().map(|error| error.parse().unwrap()).collect();
    assert!(errors[1] < errors[0] && errors[0] < 0.05 && largest([errors[2], errors[3]]) < 1e-12);
    desk.run(&format!("landscape {shape} --blobs 30 --resolution 5 --out map.csv"));
    assert_eq!(desk.column("map.csv", "geometric_depth").len(), 25);
    assert_eq!(
        desk.json(&format!("calibrate {shape} --blobs 30 --out grid.json"))["match"],
        "exact"
    );
    for (subject, mark) in
        [("grid.json", "<circle"), (shape, "<polygon"), ("sweep.csv", "<polyline")]
    {
        desk.run(&format!("plot {subject} --out picture.svg"));
        assert!(desk.read("picture.svg").contains(mark));
    }
    desk.fails(2, &format!("calibrate {shape} --grid 3,4,5"), "has no rings; use --blobs");
    desk.fails(2, &format!("calibrate {shape} --match t"), "use exact or rt");
    desk.fails(2, &format!("calibrate {shape} --blobs 2001"), "from 4 to 2000");
}

#[test]
fn any_matrix_is_imported_and_a_wrong_one_is_explained() {
    let (desk, shape) = (Desk::new(), "ellipsoid --semi-axes 3,2,1");
    let report = desk.json(&format!("reference {shape} --viscosity 2 --out table.csv"));
    desk.write("report.json", report.to_string());
    let truth = rows(&report["mobility_matrix"]) * 2.0;
    for file in ["table.csv", "report.json"] {
        assert_eq!(rows(&desk.json(&format!("import {file} {shape}"))["mobility_matrix"]), truth);
    }
    let doubled = desk.json("import table.csv ellipsoid --semi-axes 6,4,2");
    assert_close(rows(&doubled["mobility_matrix"])[(4, 4)], truth[(4, 4)] / 8.0, 1e-14);
    let write = |matrix: &nalgebra::DMatrix<f64>| {
        desk.write("m.dat", matrix.iter().map(|entry| format!("{entry:e}\n")).collect::<String>())
    };
    let mut theirs = &truth * 1.002;
    (theirs[(0, 4)], theirs[(4, 0)]) = (1e-5, 1e-5);
    write(&theirs);
    desk.run(&format!("calibrate {shape} --blobs 60 --reference m.dat --out grid.json"));
    let grid = Grid::load(desk.path("grid.json")).unwrap();
    assert!(dense_error(&grid) < 1e-12 && mobility(&grid.reference.unwrap()) == theirs);
    for (wrong, words) in [
        (truth.clone().try_inverse().unwrap(), "--resistance"),
        (truth * 1e3, "is --viscosity 0.001?"),
    ] {
        write(&wrong);
        desk.fails(2, &format!("import m.dat {shape}"), words);
    }
}

#[test]
fn the_true_motion_of_two_tubes_is_that_of_two_capsules() {
    let desk = Desk::new();
    desk.write("line.txt", "0 0 -1\n0 0 1\n");
    desk.run("calibrate tube --points line.txt --radius 1 --blobs 40 --out tube.json");
    desk.run("calibrate capsule --length 4 --radius 1 --grid 2,2,6 --out capsule.json");
    desk.write("two.clones", "2\n0 0 0 1 0 0 0\n3.6 0.5 1 0.8 0.6 0 0\n");
    let solve = |grid: &str, flags: &str| {
        desk.json(&format!("solve --structure {grid}.json two.clones --matrix {flags}"))
    };
    let (truth, found) = (
        rows(&solve("capsule", "--method reference")["mobility"]),
        solve("tube", "--method reference"),
    );
    let error =
        |solution: &serde_json::Value| unit_free_error(&rows(&solution["mobility"]), &truth);
    assert!(
        error(&found) <= number(&found["estimated_error"]) && error(&found) < 7e-4,
        "{:e}, {found}",
        error(&found)
    );
    assert!(error(&solve("tube", "--pair-cutoff 3")) < 7e-4 && error(&solve("tube", "")) > 2e-3);
}

#[test]
fn a_pair_grid_of_any_shape_beats_its_exact_grid_and_keeps_its_centre() {
    let grid = calibrate(
        &Shape::ellipsoid([1.5, 1.2, 1.0]).unwrap(),
        &Options::default().blobs(40).matching(Match::Pair),
    )
    .unwrap();
    assert_exact(&grid);
    assert!(
        grid.blobs.iter().map(|&blob| Vector3::from(blob)).sum::<Vector3<f64>>().norm() < 1e-10
    );
    assert!(
        grid.calibration.errors.pairs[2..]
            .iter()
            .all(|row| row.exact_error.unwrap() > 3.0 * row.error),
        "{:?}",
        grid.calibration.errors.pairs
    );

    // Jeffery's rate of turning in a shear, for a body whose x axis lies along the gradient.
    let desk = Desk::new();
    grid.save(desk.path("grid.json")).unwrap();
    desk.write("one.clones", "1\n0 0 0 1 0 0 0\n");
    let spin = number(
        &desk.json("solve --structure grid.json one.clones --flow-gradient 0,0,0,1,0,0,0,0,0")["velocities"]
            [0][5],
    );
    assert!(
        (spin - 2.25 / 3.69).abs() < grid.calibration.errors.strain.unwrap() + 1e-6
            && grid.calibration.errors.strain < Some(2e-2)
    );
    assert!(!desk.run("export grid.json --out grid.vertex").contains("mean"));
}

#[test]
fn an_accuracy_at_a_gap_chooses_the_blobs() {
    let (desk, ask) = (Desk::new(), "calibrate sphere --radius 2 --match pair --gap 4");
    let grid = desk.json(&format!("{ask} --accuracy 1e-3 --out grid.json"));
    assert!(
        number(&grid["pair_errors"][0]["error"]) <= 1e-3 && number(&grid["n_blobs"]) < 42.0,
        "{grid}"
    );
    let tried = grid["tried"].as_array().unwrap();
    assert!(tried.len() > 1 && tried.iter().any(|row| row[0] == grid["n_blobs"]), "{tried:?}");
    desk.write("two.clones", "2\n0 0 0 1 0 0 0\n0 4.8 6.4 0.8 0 0.6 0\n");
    let [found, truth] = ["multiblob", "reference"].map(|method| {
        rows(
            &desk.json(&format!(
                "solve --structure grid.json two.clones --matrix --method {method}"
            ))["mobility"],
        )
    });
    assert!(unit_free_error(&found, &truth) < 1e-3);
    desk.fails(1, &format!("{ask} --accuracy 1e-6 --blobs 30"), "30 blobs reach");
    desk.fails(1, &format!("{ask} --accuracy 1e-7 --blobs 200"), "trend 200 will not do");
    desk.fails(
        2,
        "calibrate sphere --radius 2 --match rt --gap 4 --accuracy 1e-3",
        "go with --match pair",
    );
}
