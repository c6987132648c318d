//! Grids of bodies with parts that are thinner than a blob, checked by the plain dense mobility.

use blobfit::{Grid, Options, Reference, Shape, Status, body_mobility, calibrate};
use nalgebra::Vector3;
use rand::Rng;

use crate::common::*;
use crate::solids::mobility;

/// A head of radius 1, and then the beads of a helical flagellum.
fn bacterium(seed: u64) -> Vec<[f64; 4]> {
    let mut random = random(seed);
    let (coil, twist) = (random.random_range(0.27..0.33), random.random_range(0.32..0.38));
    let bead = |k: u8| {
        let (sine, cosine) = (twist * f64::from(k)).sin_cos();
        [1.1 + 0.12 * f64::from(k), coil * sine, coil * (1.0 - cosine), 0.05]
    };
    [[0.0, 0.0, 0.0, 1.0]].into_iter().chain((0..24).map(bead)).collect()
}

#[track_caller]
fn exact_grid(shape: &Shape, options: Options) -> Grid {
    let reference = Reference::to_tolerance(shape, 2e-2).unwrap();
    let grid = calibrate(shape, &options.reference(reference.clone())).unwrap();
    let found = matrix(&body_mobility(&grid.blobs, grid.blob_radius).unwrap().map(Vec::from));
    assert!(
        grid.calibration.outcome.status == Status::Converged && grid.max_error <= 1e-12,
        "{shape}"
    );
    assert!(unit_free_error(&found, &mobility(&reference)) < 2e-12, "{shape}");
    grid
}

#[test]
fn centres_leave_a_flagellum_but_not_its_head() {
    let beads = bacterium(1);
    let grid = exact_grid(&Shape::beads(&beads).unwrap(), Options::default().blobs(60));
    let height = |blob: &[f64; 3], &[x, y, z, radius]: &[f64; 4]| {
        (Vector3::from(*blob) - Vector3::new(x, y, z)).norm() - radius
    };
    let mut farthest = 0.0_f64;
    for blob in &grid.blobs {
        let least = beads.iter().map(|bead| height(blob, bead)).fold(f64::MAX, f64::min);
        assert!(least < 0.0 || least < height(blob, &beads[0]), "{blob:?} has left the head");
        farthest = largest([farthest, least]);
    }
    assert_close(grid.calibration.protrusion.unwrap(), farthest, 1e-9);
    assert_close(grid.calibration.overlap_gap.unwrap(), 2.0 * (grid.blob_radius + farthest), 1e-9);
    assert_close(grid.scaled(3.0).unwrap().calibration.protrusion.unwrap(), 3.0 * farthest, 1e-9);
    assert_eq!(Grid::from_json(&grid.to_json()).unwrap(), grid);
}

#[test]
fn a_bacterium_needs_no_budget() {
    assert!(exact_grid(&Shape::beads(&bacterium(2)).unwrap(), Options::default()).n_blobs <= 600);
}

#[test]
fn a_long_tube_has_the_same_exact_line_on_every_run() {
    let points = [[0.0, 0.0, 0.0], [40.0, 0.0, 0.0], [60.0, 30.0, 0.0], [60.0, 40.0, 30.0]];
    let tube = Shape::tube(&points, 1.0).unwrap();
    let grid = exact_grid(&tube, Options::default().blobs(48));
    assert_eq!(exact_grid(&tube, Options::default().blobs(48)), grid);
}

#[test]
fn a_thick_body_has_no_protrusion() {
    let grid =
        exact_grid(&Shape::ellipsoid([2.0, 1.4, 1.0]).unwrap(), Options::default().blobs(30));
    assert!(grid.calibration.protrusion.is_none() && !grid.to_json().contains("protrusion"));
}
