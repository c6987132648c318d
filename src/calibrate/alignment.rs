//! Where to put a blob model so that its mobility lines up with a given one.
//!
//! A user's model and matrix may differ in their unit, their origin and their axes. The centre of
//! mobility, the mean translational mobility and the principal axes of rotation show how.

use nalgebra::{Affine3, Matrix3, Matrix6};

use crate::kernel::Vec3;
use crate::kernel::rigid::{centre_of_mobility, mobility_about, rotation_6x6};

/// A rotation is offered only if it leaves less than this fraction of the mismatch. Otherwise a nearly
/// isotropic body would be rotated to fit the errors of its blobs.
const CLEARLY_CLOSER: f64 = 0.7;

/// The map `point ↦ linear · point + shift`.
pub fn affine(linear: &Matrix3<f64>, shift: &Vec3) -> Affine3<f64> {
    Affine3::from_matrix_unchecked(linear.to_homogeneous().append_translation(shift))
}

/// The factor by which a body with the mobility `model` must grow, to translate as `target` does.
pub fn size_ratio(model: &Matrix6<f64>, target: &Matrix6<f64>) -> f64 {
    model.fixed_view::<3, 3>(0, 0).trace() / target.fixed_view::<3, 3>(0, 0).trace()
}

/// Maps that give the `model` the `target`'s centre of mobility and size. The first has no rotation.
/// A second also lines up the principal axes, if that is clearly closer.
pub fn alignments(model: &Matrix6<f64>, target: &Matrix6<f64>) -> Vec<Affine3<f64>> {
    let centres = [model, target].map(centre_of_mobility);
    let (model, target) = (mobility_about(model, &centres[0]), mobility_about(target, &centres[1]));
    let size = size_ratio(&model, &target);
    // With diagonal blocks of unit trace, the two can be compared whatever their sizes.
    let [model, target] = [model, target].map(|matrix| {
        let root = |row: usize| matrix.fixed_view::<3, 3>(row / 3 * 3, row / 3 * 3).trace().sqrt();
        matrix.map_with_location(|row, column, value| value / (root(row) * root(column)))
    });
    let mismatch = |rotation: &Matrix3<f64>| {
        (rotation_6x6(rotation) * model * rotation_6x6(rotation).transpose() - target).norm()
    };
    let principal_axes =
        |m: Matrix6<f64>| m.fixed_view::<3, 3>(3, 3).symmetric_eigen().eigenvectors;
    let (from, to) = (principal_axes(model), principal_axes(target));
    // The axes can be paired in 6 orders, each with 8 choices of sign, which are the bits of `k`.
    let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    let pairing = |k: usize| {
        let sign = |axis: usize| if k >> axis & 1 == 1 { -1.0 } else { 1.0 };
        let entry = |row: usize, axis: usize| sign(axis) * f64::from(orders[k / 8][axis] == row);
        to * Matrix3::from_fn(entry) * from.transpose()
    };
    // Among rotations that are alike by symmetry, the trace picks the one through the least angle.
    let cost = |rotation: &Matrix3<f64>| mismatch(rotation) - 1e-4 * rotation.trace();
    let rotations = (0..48).map(pairing).filter(|matrix| matrix.determinant() > 0.0);
    let best = rotations.min_by(|a, b| cost(a).total_cmp(&cost(b)));
    let best = best.filter(|best| mismatch(best) < CLEARLY_CLOSER * mismatch(&Matrix3::identity()));
    let map = |rotation| affine(&(rotation * size), &(centres[1] - rotation * size * centres[0]));
    [Matrix3::identity()].into_iter().chain(best).map(map).collect()
}
