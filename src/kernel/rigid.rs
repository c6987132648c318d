//! Rigid motions: the matrix `K` from a body's velocity and spin to the velocities of its points.

use nalgebra::{Matrix3, Matrix6};

use super::Vec3;
use crate::linalg::Matrix;

/// `K`, with three rows for each point, given relative to the body's origin.
pub fn rigid_modes(arms: &[Vec3]) -> Matrix {
    let mut modes = Matrix::zeros(3 * arms.len(), 6);
    for (index, arm) in arms.iter().enumerate() {
        modes.fixed_view_mut::<3, 3>(3 * index, 0).copy_from(&Matrix3::identity());
        modes.fixed_view_mut::<3, 3>(3 * index, 3).copy_from(&-arm.cross_matrix());
    }
    modes
}

/// In azimuthal mode 1, the `(ρ, φ, z)` amplitudes on a ring of a unit translation along x and
/// of a unit rotation about y.
pub fn sideways_modes(radius: f64, height: f64) -> [[f64; 3]; 2] {
    [[1.0, -1.0, 0.0], [height, -height, -radius]]
}

/// The same mobility, for loads and velocities at `point`.
pub fn mobility_about(mobility: &Matrix6<f64>, point: &Vec3) -> Matrix6<f64> {
    let mut carry = Matrix6::identity();
    carry.fixed_view_mut::<3, 3>(0, 3).copy_from(&-point.cross_matrix());
    carry * mobility * carry.transpose()
}

/// The one point about which the coupling of translation and rotation is symmetric.
pub fn centre_of_mobility(mobility: &Matrix6<f64>) -> Vec3 {
    let (coupling, spin) = (mobility.fixed_view::<3, 3>(0, 3), mobility.fixed_view::<3, 3>(3, 3));
    let skew = coupling - coupling.transpose();
    let weights = Matrix3::from_diagonal_element(spin.trace()) - spin;
    weights.lu().solve(&Vec3::new(skew.m32, skew.m13, skew.m21)).unwrap_or_default()
}

/// Turns both a velocity and a spin, or a force and a torque.
pub fn rotation_6x6(turn: &Matrix3<f64>) -> Matrix6<f64> {
    let mut both = Matrix6::zeros();
    for corner in [0, 3] {
        both.fixed_view_mut::<3, 3>(corner, corner).copy_from(turn);
    }
    both
}

/// Five pure strains, orthonormal as tensors, at some points.
pub fn strain_modes(points: &[Vec3]) -> Matrix {
    let (half, sixth) = (0.5_f64.sqrt(), 6_f64.sqrt().recip());
    let modes = |[x, y, z]: [f64; 3]| {
        [
            [y * half, x * half, 0.0],
            [z * half, 0.0, x * half],
            [0.0, z * half, y * half],
            [x * half, -y * half, 0.0],
            [-x * sixth, -y * sixth, 2.0 * z * sixth],
        ]
    };
    Matrix::from_fn(3 * points.len(), 5, |row, mode| modes(points[row / 3].into())[mode][row % 3])
}

/// The mobility of the same body, `factor` times as large.
pub fn resized(mobility: &Matrix6<f64>, factor: f64) -> Matrix6<f64> {
    mobility.map_with_location(|row, column, value| {
        value / factor.powi(1 + (row / 3 + column / 3) as i32)
    })
}

/// With rotation before translation, or back again.
pub fn with_blocks_swapped(matrix: &Matrix6<f64>) -> Matrix6<f64> {
    Matrix6::from_fn(|row, column| matrix[((row + 3) % 6, (column + 3) % 6)])
}

/// Axes with `z` as given, and x towards the first of `hints` that is not along it.
pub fn axes_along<const N: usize>(z: Vec3, hints: [Vec3; N]) -> Matrix3<f64> {
    let fallback = Vec3::ith(z.iamin(), 1.0);
    let y = hints
        .iter()
        .find_map(|hint| z.cross(hint).try_normalize(1e-6))
        .unwrap_or(z.cross(&fallback).normalize());
    let x = y.cross(&z).normalize();
    Matrix3::from_columns(&[x, z.cross(&x), z])
}

/// A matrix of 3×3 blocks, from a frame's axes to the lab's.
pub fn rotated_blocks(matrix: &Matrix, frame: &Matrix3<f64>) -> Matrix {
    let mut result = matrix.clone();
    let side = matrix.nrows() / 3;
    for (row, column) in (0..side * side).map(|block| (3 * (block / side), 3 * (block % side))) {
        let block = frame * matrix.fixed_view::<3, 3>(row, column) * frame.transpose();
        result.fixed_view_mut::<3, 3>(row, column).copy_from(&block);
    }
    result
}
