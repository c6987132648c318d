//! Where to put a body so that its mobility lines up with another's.

use nalgebra::{Affine3, Matrix3, Matrix6};

use crate::kernel::Vec3;
use crate::kernel::rigid::{centre_of_mobility, mobility_about, rotation_6x6};

/// `point ↦ linear · point + shift`.
pub fn affine(linear: &Matrix3<f64>, shift: &Vec3) -> Affine3<f64> {
    Affine3::from_matrix_unchecked(linear.to_homogeneous().append_translation(shift))
}

/// Maps that take the `own` centre of mobility and size to the `target`'s: one without a turn, and
/// one that also lines up the principal axes, if that is clearly closer.
pub fn alignments(own: &Matrix6<f64>, target: &Matrix6<f64>) -> Vec<Affine3<f64>> {
    let centres = [own, target].map(centre_of_mobility);
    let (own, target) = (mobility_about(own, &centres[0]), mobility_about(target, &centres[1]));
    let translation = |matrix: &Matrix6<f64>| matrix.fixed_view::<3, 3>(0, 0).trace();
    let size = translation(&own) / translation(&target);
    // With blocks of unit trace the two compare whatever their sizes.
    let [own, target] = [own, target].map(|matrix| {
        let root = |row: usize| matrix.fixed_view::<3, 3>(row / 3 * 3, row / 3 * 3).trace().sqrt();
        matrix.map_with_location(|row, column, value| value / (root(row) * root(column)))
    });
    let miss = |turn: &Matrix3<f64>| {
        (rotation_6x6(turn) * own * rotation_6x6(turn).transpose() - target).norm()
    };
    let [from, to] =
        [own, target].map(|matrix| matrix.fixed_view::<3, 3>(3, 3).symmetric_eigen().eigenvectors);
    let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    let turn = |k: usize| {
        let sign = |axis: usize| if k >> axis & 1 == 1 { -1.0 } else { 1.0 };
        to * Matrix3::from_fn(|row, axis| sign(axis) * f64::from(orders[k / 8][axis] == row))
            * from.transpose()
    };
    // Of turns that are alike by symmetry, the smallest.
    let cost = |turn: &Matrix3<f64>| miss(turn) - 1e-4 * turn.trace();
    let best = (0..48)
        .map(turn)
        .filter(|turn| turn.determinant() > 0.0)
        .min_by(|a, b| cost(a).total_cmp(&cost(b)));
    let unturned = Matrix3::identity();
    let turns =
        [unturned].into_iter().chain(best.filter(|best| miss(best) < 0.7 * miss(&unturned)));
    turns.map(|turn| affine(&(turn * size), &(centres[1] - turn * size * centres[0]))).collect()
}
