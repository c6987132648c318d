//! The accuracy that is claimed for pair grids, at random poses that no fit has seen. Each pose takes
//! a reference solve, so these tests are slow.

use blobfit::{Grid, Match, Options, Pose, Shape, calibrate, gap};
use nalgebra::{UnitQuaternion, Vector3};
use rand::Rng;

use crate::common::*;
use crate::lubrication::{errors, pair_grid};

/// Random poses of `count` convex bodies, each at the `least_gap` from the nearest one before it.
fn cluster(shape: &Shape, count: usize, least_gap: f64, random: &mut impl Rng) -> Vec<Pose> {
    let mut poses = Vec::new();
    for _ in 0..count {
        let quaternion = [(); 4].map(|()| random.random_range(-1.0..1.0));
        let direction = Vector3::from_fn(|_, _| random.random_range(-1.0..1.0)).normalize();
        let at = |distance: f64| Pose::new((direction * distance).into(), quaternion).unwrap();
        let (mut too_near, mut clear) = (0.0, 100.0);
        for _ in 0..50 {
            let middle = (too_near + clear) / 2.0;
            if poses.iter().all(|other| gap((shape, other), (shape, &at(middle))) >= least_gap) {
                clear = middle;
            } else {
                too_near = middle;
            }
        }
        poses.push(at(clear));
    }
    poses
}

/// The worst errors of some pairs at a gap, without lubrication and with it.
fn worst_of_pairs(grid: &Grid, pairs: usize, gap: f64, tolerance: f64) -> [f64; 2] {
    let (shape, mut random) = (grid.shape.as_ref().unwrap(), random(7));
    (0..pairs)
        .map(|_| errors(grid, &cluster(shape, 2, gap, &mut random), tolerance))
        .fold([0.0; 2], |worst, found| [0, 1].map(|k| found[k].max(worst[k])))
}

#[test]
#[ignore = "takes many reference solves"]
fn the_error_printed_for_an_accuracy_at_a_gap_is_exceeded_by_at_most_a_tenth() {
    let options = Options::default().matching(Match::Pair).pair_accuracy(2.0, 1e-3);
    let grid = calibrate(&Shape::rod(4.0, 1.0).unwrap(), &options).unwrap();
    let [worst, _] = worst_of_pairs(&grid, 100, 2.0, 1e-5);
    assert!(worst < 1.1 * grid.pair_errors[0].error, "{worst} {:?}", grid.pair_errors);
}

#[test]
#[ignore = "takes many reference solves"]
fn a_given_blob_radius_that_suits_the_count_costs_little_accuracy() {
    let rod = Shape::rod(4.0, 1.0).unwrap();
    let options = Options::default().blobs(72).matching(Match::Pair).blob_radius(0.33);
    let grids = [calibrate(&rod, &options).unwrap(), pair_grid(&rod, 72)];
    for gap in [1.0, 2.0, 4.0, 10.0] {
        let [given, free] = grids.each_ref().map(|grid| worst_of_pairs(grid, 12, gap, 1e-7)[0]);
        assert!(given < 1.5 * free, "{gap}: {given} {free}");
    }
}

#[test]
#[ignore = "takes many reference solves"]
fn slender_rods_that_cross_at_a_small_angle_are_accurate_at_every_spin() {
    let grid = pair_grid(&Shape::rod(20.0, 1.0).unwrap(), 260);
    let mut random = random(9);
    let mut pose = |position, axis: Vector3<f64>| {
        let spin = UnitQuaternion::from_scaled_axis(Vector3::z() * random.random_range(0.0..6.3));
        let turn = UnitQuaternion::rotation_between(&Vector3::z(), &axis).unwrap() * spin;
        Pose::new(position, [turn.w, turn.i, turn.j, turn.k]).unwrap()
    };
    for _ in 0..6 {
        // The gap is 2 R, and the axes are 14° apart.
        let crossing = pose([-3.28, 3.26, 6.77], Vector3::new(-0.24, -0.064, 0.969));
        let [error, _] = errors(&grid, &[pose([0.0; 3], Vector3::z()), crossing], 3e-5);
        assert!(error < 5e-4, "{error}");
    }
}

#[test]
#[ignore = "takes many reference solves"]
fn lubricated_pairs_of_rods_and_cubes_are_within_their_bounds() {
    for (shape, blobs, gap, bound) in [
        (Shape::rod(4.0, 1.0), 72, 0.1, 0.04),
        (Shape::rod(20.0, 1.0), 260, 0.25, 0.06),
        (Shape::cuboid([2.0; 3]), 100, 0.5, 0.05),
    ] {
        let [without, with] = worst_of_pairs(&pair_grid(&shape.unwrap(), blobs), 3, gap, 5e-3);
        assert!(with < bound && with < without, "{blobs} blobs: {without} {with}");
    }
}

#[test]
#[ignore = "takes many reference solves"]
fn six_lubricated_rods_are_within_five_percent() {
    let rod = Shape::rod(4.0, 1.0).unwrap();
    let [without, with] =
        errors(&pair_grid(&rod, 72), &cluster(&rod, 6, 0.2, &mut random(8)), 1e-2);
    assert!(with < 0.05 && without > 2.0 * with, "{without} {with}");
}
