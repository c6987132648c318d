//! The accuracy that is claimed for pair grids, at random poses that no fit has seen. Each pose takes
//! a reference solve, so each claim is checked at a few poses, and at many by the ignored test.

use std::sync::LazyLock;

use blobfit::{Grid, Match, Options, Pose, Shape, calibrate, gap};
use nalgebra::{UnitQuaternion, Vector3};
use rand::Rng;

use crate::common::*;
use crate::lubrication::{ROD, errors, pair_grid};

static SLENDER_ROD: LazyLock<Grid> =
    LazyLock::new(|| pair_grid(&Shape::rod(20.0, 1.0).unwrap(), 260));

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
        .fold([0.0; 2], |worst, found| [0, 1].map(|k| largest([found[k], worst[k]])))
}

fn assert_printed_error_holds(accuracy: f64, pairs: usize) {
    let options = Options::default().matching(Match::Pair).pair_accuracy(2.0, accuracy);
    let grid = calibrate(&Shape::rod(4.0, 1.0).unwrap(), &options).unwrap();
    let [worst, _] = worst_of_pairs(&grid, pairs, 2.0, 1e-5);
    let printed = grid.calibration.errors.pairs[0].error;
    assert!(worst < 1.1 * printed, "{worst} {printed}");
}

fn assert_given_radius_costs_little(pairs: usize, gaps: &[f64]) {
    let options = Options::default().blobs(72).matching(Match::Pair).blob_radius(0.33);
    let given = calibrate(&Shape::rod(4.0, 1.0).unwrap(), &options).unwrap();
    for &gap in gaps {
        let tolerance = 1e-4 / gap.powi(3);
        let [given, free] =
            [&given, &ROD].map(|grid| worst_of_pairs(grid, pairs, gap, tolerance)[0]);
        assert!(given < 1.5 * free, "{gap}: {given} {free}");
    }
}

fn assert_crossing_rods_are_accurate(spins: usize) {
    let mut random = random(9);
    let mut pose = |position, axis: Vector3<f64>| {
        let spin = UnitQuaternion::from_scaled_axis(Vector3::z() * random.random_range(0.0..6.3));
        let turn = UnitQuaternion::rotation_between(&Vector3::z(), &axis).unwrap() * spin;
        Pose::new(position, [turn.w, turn.i, turn.j, turn.k]).unwrap()
    };
    for _ in 0..spins {
        // The gap is 2 R, and the axes are 14° apart.
        let crossing = pose([-3.28, 3.26, 6.77], Vector3::new(-0.24, -0.064, 0.969));
        let [error, _] = errors(&SLENDER_ROD, &[pose([0.0; 3], Vector3::z()), crossing], 3e-5);
        assert!(error < 5e-4, "{error}");
    }
}

fn assert_lubricated_pairs_are_within(bound: f64, grid: &Grid, pairs: usize, gap: f64) {
    let [without, with] = worst_of_pairs(grid, pairs, gap, 5e-3);
    assert!(with < bound && with < without, "{} blobs: {without} {with}", grid.n_blobs);
}

fn assert_lubricated_cluster_is_within_five_percent(rods: usize) {
    let poses = cluster(ROD.shape.as_ref().unwrap(), rods, 0.2, &mut random(8));
    let [without, with] = errors(&ROD, &poses, 1e-2);
    assert!(with < 0.05 && without > 2.0 * with, "{without} {with}");
}

#[test]
fn the_error_printed_for_an_accuracy_at_a_gap_is_exceeded_by_at_most_a_tenth() {
    assert_printed_error_holds(3e-3, 6);
}

#[test]
fn a_given_blob_radius_that_suits_the_count_costs_little_accuracy() {
    assert_given_radius_costs_little(4, &[2.0]);
}

#[test]
fn slender_rods_that_cross_at_a_small_angle_are_accurate() {
    assert_crossing_rods_are_accurate(1);
}

#[test]
fn lubricated_pairs_of_rods_are_within_their_bounds() {
    assert_lubricated_pairs_are_within(0.04, &ROD, 1, 0.1);
    assert_lubricated_pairs_are_within(0.06, &SLENDER_ROD, 1, 0.25);
}

#[test]
fn three_lubricated_rods_are_within_five_percent() {
    assert_lubricated_cluster_is_within_five_percent(3);
}

#[test]
#[ignore = "takes many reference solves"]
fn every_claim_holds_at_many_poses() {
    assert_printed_error_holds(1e-3, 100);
    assert_given_radius_costs_little(12, &[1.0, 2.0, 4.0, 10.0]);
    assert_crossing_rods_are_accurate(6);
    assert_lubricated_pairs_are_within(0.04, &ROD, 3, 0.1);
    assert_lubricated_pairs_are_within(0.06, &SLENDER_ROD, 3, 0.25);
    assert_lubricated_pairs_are_within(
        0.05,
        &pair_grid(&Shape::cuboid([2.0; 3]).unwrap(), 100),
        3,
        0.5,
    );
    assert_lubricated_cluster_is_within_five_percent(6);
}
