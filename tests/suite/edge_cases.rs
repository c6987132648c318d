//! Geometry, settings and sizes at the edge of what is usual.

use std::f64::consts::PI;

use blobfit::{
    Body, Error, Layout, Match, Method, Monitor, Options, Pose, Reference, Settings, Shape, Solver,
    Sweep, calibrate,
};

use crate::common::*;

fn at(position: [f64; 3]) -> Pose {
    Pose::new(position, [1.0, 0.0, 0.0, 0.0]).unwrap()
}

fn sphere_of_12(radius: f64) -> Body {
    calibrate(&Shape::sphere(radius).unwrap(), &Options::default().blobs(12))
        .unwrap()
        .body()
        .unwrap()
}

fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    change(&mut settings);
    settings
}

#[test]
fn a_sphere_at_the_centre_of_a_torus_is_corrected_to_its_true_motion() {
    let torus = calibrate(&Shape::torus(3.0, 1.0).unwrap(), &Options::default().blobs(80)).unwrap();
    let kinds = vec![torus.body().unwrap(), sphere_of_12(1.0)];
    let tilted = Pose::new([0.0; 3], [1.0, 0.3, 0.2, 0.0]).unwrap();
    for bodies in [[(0, tilted), (1, at([0.0; 3]))], [(1, at([0.0; 3])), (0, tilted)]] {
        let [corrected, truth] = [
            settings(|settings| settings.pair_cutoff = Some(2.0)),
            settings(|settings| settings.method = Method::Reference),
        ]
        .map(|settings| {
            matrix(&Solver::new(kinds.clone(), settings).unwrap().mobility(&bodies).unwrap().rows)
        });
        assert!(unit_free_error(&corrected, &truth) < 1e-5);
    }
}

#[test]
fn a_pair_tolerance_that_is_given_is_required_even_at_its_default() {
    let desk = Desk::new();
    desk.run("calibrate ellipsoid --semi-axes 5,1,1.1 --blobs 60 --match rt --out body.json");
    desk.write("two.clones", "2\n0 0 0 1 0 0 0\n0 9 0 1 0 0 0\n");
    let solve =
        "solve --structure body.json two.clones --matrix --pair-cutoff 9 --pair-tolerance 1e-6";
    desk.fails(1, solve, "a tolerance of 1e-6 is out of the reference solver's reach");
}

#[test]
fn a_failed_sweep_row_keeps_its_reason() {
    let rows = Sweep::blobs(&[2000]).run(&fat(), &[Match::Pair], &Options::default()).unwrap();
    assert!(
        rows[0].status.is_none()
            && rows[0].reason.as_ref().unwrap().contains("limited to 1500 blobs")
    );
    let sweep = Sweep::rings(&[4], &[4], &[6], &[Layout::Shifted]).unwrap();
    let rows =
        sweep.run(&fat(), &[Match::Rt, Match::T], &Options::default().blob_ratio(5.0)).unwrap();
    assert!(
        rows[0].reason.is_none() && rows[1].reason.as_ref().unwrap().contains("a larger epsilon")
    );
}

#[test]
fn velocities_are_in_proportion_to_loads_of_any_size() {
    let bodies = [(0, at([0.0; 3])), (0, at([3.0, 0.0, 0.0])), (0, at([0.0, 4.0, 1.0]))];
    for method in [Method::Direct, Method::Iterative, Method::Reference] {
        let solver =
            Solver::new(vec![sphere_of_12(1.0)], settings(|settings| settings.method = method))
                .unwrap();
        let speed = |load: f64| {
            solver.solve(&bodies, &[[0.0, 0.0, load, 0.0, 0.0, 0.0]; 3]).unwrap().velocities[0][2]
                / load
        };
        for load in [1e-300, 1e-170, 1e90] {
            assert_close(speed(load), speed(1.0), 1e-12);
        }
    }
}

#[test]
fn too_many_close_pairs_are_refused_before_they_are_listed() {
    let site = |k: usize| [0, 5, 10].map(|shift| 3.0 * (k >> shift & 31) as f64);
    let bodies: Vec<_> = (0..1 << 15).map(|k| (0, at(site(k)))).collect();
    let solver = Solver::new(
        vec![sphere_of_12(1.0)],
        settings(|settings| settings.pair_cutoff = Some(1000.0)),
    );
    let error = solver.unwrap().solve(&bodies, &vec![[1.0; 6]; bodies.len()]).unwrap_err();
    assert_eq!(error.parameter(), Some("pair_cutoff"));
}

#[test]
fn a_cancelled_factorisation_is_not_finished_or_kept() {
    let blobs: Vec<_> = (0..1500).map(|k| [k % 10, k / 10 % 10, k / 100].map(f64::from)).collect();
    let solver = Solver::new(vec![Body::new(&blobs, 0.4).unwrap()], Settings::default()).unwrap();
    let monitor = Monitor::new(None).unwrap();
    monitor.cancel();
    assert!(matches!(monitor.run(|| solver.mobility(&[(0, at([0.0; 3]))])), Err(Error::Cancelled)));
    let speed =
        solver.solve(&[(0, at([0.0; 3]))], &[[0.0, 0.0, 1.0, 0.0, 0.0, 0.0]]).unwrap().velocities
            [0][2];
    // It holds a sphere of radius 4.5, and lies in one of 10. The load is off its centre, which speeds it up.
    assert!((1.0 / (60.0 * PI)..2.0 / (27.0 * PI)).contains(&speed), "{speed}");
}

#[test]
#[ignore = "takes a minute"]
fn a_thousand_touching_beads_have_a_reference() {
    let beads: Vec<_> =
        (0..1000).map(|k| [k % 10 * 2, k / 10 % 10 * 2, k / 100 * 2, 1].map(f64::from)).collect();
    let drag = Reference::of(&Shape::beads(&beads).unwrap()).unwrap().mobility.t_par.recip();
    // A solid cube of side 1 has a drag of 12.7165, and this body lies between sides of 18 and 20.
    assert!((18.0..20.0).contains(&(drag / 12.7165)), "{drag}");
}

#[test]
fn centroids_are_those_of_closed_forms() {
    let corners = [[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [0.0, 8.0, 0.0], [0.0, 0.0, 2.0]];
    let tetrahedron = Shape::mesh(&corners, &[[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]);
    let cone = Shape::profile(&[[1.0, 0.0], [1.0, 1.0], [5.0, 0.0]]);
    let beads = Shape::beads(&[[0.0, 0.0, 0.0, 2.0], [9.0, 0.0, 4.5, 1.0]]);
    for (shape, expected) in
        [(tetrahedron, [1.0, 2.0, 0.5]), (cone, [0.0, 0.0, 2.0]), (beads, [1.0, 0.0, 0.5])]
    {
        let found = shape.unwrap().centroid();
        assert!((0..3).all(|axis| (found[axis] - expected[axis]).abs() < 1e-7), "{found:?}");
    }
}

#[test]
fn a_body_without_an_axis_is_printed_by_its_principal_values() {
    let (desk, command) = (Desk::new(), "reference ellipsoid --semi-axes 3,2,1");
    let (summary, report) = (desk.run(command), desk.json(command));
    assert!(
        summary.contains("principal mobilities")
            && summary.contains("centroid")
            && !summary.contains("t_par")
    );
    // Along its longest axis, x, it is the quickest.
    assert_close(
        number(&report["principal_mobilities"]["translation"][2]),
        number(&report["mobility_matrix"][0][0]),
        1e-13,
    );
    assert!(report["mobility"]["t_par"].is_number() && report["centroid"].is_array());
}

#[test]
fn import_names_the_wall_in_a_mobility_that_was_found_above_one() {
    let desk = Desk::new();
    desk.run(&format!("calibrate {FAT_ROD} --grid 4,4,6 --out rod.json"));
    for pose in ["0 0 2.1 1 0 0 0", "0 0 2.1 1 1 0 0"] {
        desk.write("one.clones", format!("1\n{pose}\n"));
        desk.run("solve --structure rod.json one.clones --wall --matrix --out wall.dat");
        desk.fails(2, &format!("import wall.dat {FAT_ROD}"), "wall");
    }
    desk.run("export rod.json --format rmw --wall --out run");
    desk.run("solve --structure rod.json run/body.clones --wall --matrix --out wall.dat");
    desk.fails(
        2,
        &format!("import wall.dat {FAT_ROD}"),
        "from a wall, but a reference is for unbounded fluid",
    );
}
