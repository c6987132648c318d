//! Grids keep their particles' symmetries, and so have no false preferences in a user's run.

use blobfit::{
    Grid, Match, Options, Pose, Reference, Settings, Shape, Solver, Symmetry, calibrate,
};
use nalgebra::{Rotation3, Vector3};

use crate::common::*;
use crate::free_blobs::assert_exact;

fn blobs(grid: &Grid) -> Vec<Vector3<f64>> {
    grid.blobs.iter().map(|&blob| blob.into()).collect()
}

/// Whether a `map` takes every blob to a blob.
fn keeps(grid: &Grid, map: impl Fn(Vector3<f64>) -> Vector3<f64>) -> bool {
    let all = blobs(grid);
    all.iter().all(|&blob| all.iter().any(|other| (other - map(blob)).norm() < 1e-9))
}

fn distance_of_mean_from_centroid(grid: &Grid) -> f64 {
    let mean = blobs(grid).iter().sum::<Vector3<f64>>() / grid.n_blobs as f64;
    (mean - Vector3::from(grid.shape.as_ref().unwrap().centroid())).norm()
}

#[test]
fn a_rod_does_not_roll_and_a_torque_does_not_move_a_far_neighbour_falsely() {
    let grid = calibrate(&fat(), &Options::default().blobs(72).matching(Match::Pair)).unwrap();
    let third = Rotation3::from_axis_angle(&Vector3::z_axis(), 120_f64.to_radians());
    assert!(grid.calibration.symmetry_order == Some(6) && keeps(&grid, |x| -(third * x)));

    // This is the steric energy on a wall, as the rod rolls about its axis.
    let energies = Vec::from_iter((0..120).map(|degrees| {
        let turn = Rotation3::from_axis_angle(&Vector3::z_axis(), f64::from(degrees).to_radians());
        blobs(&grid).iter().map(|blob| (-(turn * blob).x / 0.1).exp()).sum::<f64>()
    }));
    let energies = nalgebra::DVector::from_vec(energies);
    assert!(energies.max() - energies.min() < 3e-3 * energies.mean());

    // A torque moves a far neighbour as the inverse square of the distance. So does a false
    // stresslet under that torque, which the symmetry of a grid in rings rules out.
    let exact = calibrate(&fat(), &Options::default().blobs(72).matching(Match::Exact)).unwrap();
    let [found, expected] = [&grid, &exact].map(|grid| {
        let solver = Solver::new(vec![grid.body().unwrap()], Settings::default()).unwrap();
        let poses =
            [0.0, 1001.0].map(|x| (0, Pose::new([x, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0]).unwrap()));
        matrix(&solver.mobility(&poses).unwrap().rows).view((6, 3), (3, 3)).into_owned()
    });
    assert!((&found - &expected).amax() < 3e-7 * expected.amax());
}

#[test]
fn any_count_is_used_in_full_and_symmetry_can_be_turned_off() {
    let shape = Shape::ellipsoid([2.0, 1.4, 1.0]).unwrap();
    for count in 40..44 {
        let grid = calibrate(&shape, &Options::default().blobs(count)).unwrap();
        assert_exact(&grid);
        assert!(grid.n_blobs == count && grid.calibration.symmetry_order > Some(1), "{count}");
        assert!(distance_of_mean_from_centroid(&grid) < 1e-10);
    }
    let free = calibrate(&shape, &Options::default().blobs(40).symmetry(Symmetry::None)).unwrap();
    assert!(
        free.calibration.symmetry_order.is_none()
            && !keeps(&free, |x| Vector3::new(-x.x, -x.y, x.z))
    );
    assert!(distance_of_mean_from_centroid(&free) < 1e-10);
}

#[test]
fn a_pair_grid_is_centred_where_no_symmetry_does_that() {
    let options = Options::default().blobs(30).matching(Match::Pair).symmetry(Symmetry::None);
    let grid = calibrate(&Shape::spheroid(3.0, 1.0).unwrap(), &options).unwrap();
    assert!(grid.matching() == Match::Pair && grid.calibration.symmetry_order.is_none());
    assert!(distance_of_mean_from_centroid(&grid) < 1e-10);
}

#[test]
fn the_fewest_blobs_for_an_accuracy_are_symmetric_and_centred() {
    for (shape, accuracy) in [(fat(), 1e-1), (Shape::ellipsoid([3.0, 2.0, 1.0]).unwrap(), 1e-2)] {
        let options = Options::default().matching(Match::Exact).accuracy(accuracy);
        let grid = calibrate(&shape, &options).unwrap();
        assert!(grid.max_error <= accuracy && grid.calibration.symmetry_order > Some(1), "{shape}");
        assert!(distance_of_mean_from_centroid(&grid) < 1e-9, "{shape}");
    }
}

#[test]
fn a_head_with_a_thin_tail_keeps_its_mirror_and_its_centroid() {
    let tail = (1..=20).map(|k| 0.2 * f64::from(k)).map(|s| [0.05 * s * s, 0.0, 0.9 + s, 0.1]);
    let shape = Shape::beads(&Vec::from_iter(tail.chain([[0.0, 0.0, 0.0, 1.0]]))).unwrap();
    let reference = Reference::to_tolerance(&shape, 2e-2).unwrap();
    let grid = calibrate(&shape, &Options::default().blobs(40).reference(reference)).unwrap();
    assert!(grid.max_error <= 1e-12 && keeps(&grid, |x| Vector3::new(x.x, -x.y, x.z)));
    assert!(distance_of_mean_from_centroid(&grid) < 1e-8);
}

#[test]
fn a_boomerang_keeps_its_mirrors_and_a_lopsided_one_its_centroid() {
    for (end, order) in [(2.1, Some(4)), (1.5, Some(2))] {
        let shape = Shape::tube(&[[2.1, 0.0, 0.0], [0.0; 3], [0.0, end, 0.0]], 0.4).unwrap();
        let options =
            Options::default().blobs(80).reference(Reference::solved(&shape, 1e-2).unwrap());
        let grid = calibrate(&shape, &options).unwrap();
        assert_exact(&grid);
        assert!(
            grid.calibration.symmetry_order == order
                && keeps(&grid, |x| Vector3::new(x.x, x.y, -x.z))
        );
        assert_eq!(keeps(&grid, |x| Vector3::new(x.y, x.x, x.z)), end == 2.1);
        assert!(distance_of_mean_from_centroid(&grid) < 1e-9, "{end}");
    }
}
