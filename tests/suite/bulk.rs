//! Suspensions in equilibrium, against the fits to Ladd's hard spheres and against the dilute limit.

use blobfit::{Bulk, Shape};

use crate::common::*;
use crate::lubrication::pair_grid;
use crate::trajectories::BALL;

#[test]
fn hard_spheres_have_ladds_values() {
    let row =
        Bulk::of_shape(&Shape::sphere(1.0).unwrap()).accuracy(0.06).run(&[0.3]).unwrap().rows[0];
    for (found, error, expected, allowed) in [
        (row.viscosity, row.viscosity_error, 2.655, 0.03),
        (row.diffusion, row.diffusion_error, 0.465, 0.03),
        (row.sedimentation, row.sedimentation_error, 0.135, 0.08),
    ] {
        assert!(
            error < 0.06 * found && (found - expected).abs() < allowed * expected + error,
            "{row:?}"
        );
    }
}

#[test]
fn a_dilute_suspension_has_the_references_intrinsic_viscosity() {
    let table = Bulk::of_grid(&pair_grid(&Shape::spheroid(3.6, 1.0).unwrap(), 30))
        .unwrap()
        .accuracy(0.05)
        .run(&[1e-4])
        .unwrap();
    // This is from the closed form of a spheroid's stresslet, averaged over orientations.
    assert_close(table.intrinsic_viscosity, 2.555241, 1e-5);
    let row = table.rows[0];
    assert!(
        (row.viscosity - 1.0 - 1e-4 * table.intrinsic_viscosity).abs() < 3.0 * row.viscosity_error
            && row.viscosity_error < 1e-5,
        "{row:?}"
    );
    for (found, error) in [
        (row.diffusion, row.diffusion_error),
        (row.sedimentation, row.sedimentation_error),
        (row.rotational_diffusion, row.rotational_diffusion_error),
    ] {
        assert!((found - 1.0).abs() < 3.0 * error + 1e-3, "{row:?}");
    }
}

#[test]
fn the_command_writes_its_table_and_refuses_what_it_cannot_pack() {
    let desk = Desk::new();
    BALL.save(desk.path("ball.json")).unwrap();
    let table = desk.json("bulk ball.json --volume-fraction 0.02,0.01 --accuracy 0.1 --out out");
    assert_eq!(desk.column("out/bulk.csv", "volume_fraction"), ["0.02", "0.01"]);
    assert!(
        table["rows"][0]["viscosity"].as_f64() > table["rows"][1]["viscosity"].as_f64()
            && desk.path("out/bulk.png").exists()
    );
    desk.run("bulk ball.json --volume-fraction 0.001 --accuracy 0.2 --out out");
    assert_eq!(desk.column("out/bulk_1.csv", "volume_fraction"), ["0.02", "0.01"]);
    desk.fails(2, "bulk sphere --volume-fraction 0.6 --out none", "--volume-fraction must be from");
    assert!(!desk.path("none").exists());
    desk.fails(
        1,
        "bulk spheroid --length 0.3 --radius 1 --volume-fraction 0.5 --out discs",
        "the packing reached a --volume-fraction of 0.",
    );
}
