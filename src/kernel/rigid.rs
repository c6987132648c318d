//! The kinematics of a rigid body, and how its mobility changes with origin, axes and size.
//!
//! A body with velocity `U` and angular velocity `Ω` moves its point at `r` with `U + Ω × r`. The
//! matrix `K` maps `(U, Ω)` to the velocities of all its points, and `Kᵀ` sums forces at those points
//! to a force and a torque. A mobility is the 6×6 matrix from that force and torque to `(U, Ω)`.

use nalgebra::{Matrix3, Matrix6, Vector6};

use super::Vec3;
use crate::linalg::{Matrix, product, reshaped};

/// Returns `K`, with three rows for each point. The `offsets` lead from the body's origin to the points.
pub fn rigid_modes(offsets: &[Vec3]) -> Matrix {
    let mut modes = Matrix::zeros(3 * offsets.len(), 6);
    for (index, offset) in offsets.iter().enumerate() {
        modes.fixed_view_mut::<3, 3>(3 * index, 0).copy_from(&Matrix3::identity());
        modes.fixed_view_mut::<3, 3>(3 * index, 3).copy_from(&-offset.cross_matrix());
    }
    modes
}

/// Returns the load of a `force` that acts at an `offset` from a body's origin.
pub fn load_at(offset: &Vec3, force: &Vec3) -> Vector6<f64> {
    let torque = offset.cross(force);
    Vector6::new(force.x, force.y, force.z, torque.x, torque.y, torque.z)
}

/// Returns the velocities of a ring around the z axis under a unit translation along x, and under
/// a unit rotation about y. Each is given as the amplitudes `(a, b, c)` of azimuthal mode 1, whose
/// radial, azimuthal and axial components at the azimuth `θ` are `(a cos θ, b sin θ, c cos θ)`.
pub fn transverse_modes(radius: f64, height: f64) -> [[f64; 3]; 2] {
    [[1.0, -1.0, 0.0], [height, -height, -radius]]
}

/// Returns the matrix from a body's motion at its origin to that at a `point`.
pub fn motion_at(point: &Vec3) -> Matrix6<f64> {
    let mut shift = Matrix6::identity();
    shift.fixed_view_mut::<3, 3>(0, 3).copy_from(&-point.cross_matrix());
    shift
}

/// Converts a mobility about the origin to one whose torque and velocity refer to `point`.
pub fn mobility_about(mobility: &Matrix6<f64>, point: &Vec3) -> Matrix6<f64> {
    motion_at(point) * mobility * motion_at(point).transpose()
}

/// Returns the mobility of a body that is rotated or reflected about the origin by an orthogonal `map`.
pub fn transformed_mobility(mobility: &Matrix6<f64>, map: &Matrix3<f64>) -> Matrix6<f64> {
    // Angular velocities and torques are pseudovectors, so a reflection also reverses them.
    let mut both = rotation_6x6(map);
    both.fixed_view_mut::<3, 3>(3, 3).scale_mut(map.determinant().signum());
    both * mobility * both.transpose()
}

/// Returns the one point about which the block that couples translation to rotation is symmetric.
///
/// With `C` the coupling block and `R` the rotational block about the origin, the point `p` solves
/// `(tr(R) I − R) p = v`, where `v × x = (C − Cᵀ) x`. A singular system gives the origin.
pub fn centre_of_mobility(mobility: &Matrix6<f64>) -> Vec3 {
    let [coupling, rotational] = [0, 3].map(|row| mobility.fixed_view::<3, 3>(row, 3));
    let skew = coupling - coupling.transpose();
    let system = Matrix3::from_diagonal_element(rotational.trace()) - rotational;
    system.lu().solve(&Vec3::new(skew.m32, skew.m13, skew.m21)).unwrap_or_default()
}

/// Returns the matrix that applies `rotation` to both parts of `(U, Ω)`, or of a force and a torque.
pub fn rotation_6x6(rotation: &Matrix3<f64>) -> Matrix6<f64> {
    let mut matrix = Matrix6::zeros();
    for corner in [0, 3] {
        matrix.fixed_view_mut::<3, 3>(corner, corner).copy_from(rotation);
    }
    matrix
}

/// Returns the velocities `E x` at the `points`, with three rows for each point and a column for
/// each of five rates of strain `E`. Those are an orthonormal basis of the symmetric, traceless tensors.
pub fn strain_modes(points: &[Vec3]) -> Matrix {
    let (root_half, root_sixth) = (0.5_f64.sqrt(), 6_f64.sqrt().recip());
    let modes = |[x, y, z]: [f64; 3]| {
        [
            [y * root_half, x * root_half, 0.0],
            [z * root_half, 0.0, x * root_half],
            [0.0, z * root_half, y * root_half],
            [x * root_half, -y * root_half, 0.0],
            [-x * root_sixth, -y * root_sixth, 2.0 * z * root_sixth],
        ]
    };
    Matrix::from_fn(3 * points.len(), 5, |row, mode| modes(points[row / 3].into())[mode][row % 3])
}

/// Returns the stresslet of some `forces` on the fluid, three numbers each, at `offsets` from a body's
/// origin. It is the symmetric, traceless part of `−Σ r fᵀ`, which for a sphere in a strain `E` is
/// `20π a³ E / 3` at viscosity 1.
pub fn stresslet(offsets: &[Vec3], forces: &[f64]) -> Matrix3<f64> {
    let dipole =
        |(offset, force): (&Vec3, &[f64])| offset * Vec3::from_column_slice(force).transpose();
    stresslet_of_moment(&offsets.iter().zip(forces.chunks(3)).map(dipole).sum())
}

/// Returns the [`stresslet`] of forces whose first `moment` is `Σ r fᵀ`.
pub fn stresslet_of_moment(moment: &Matrix3<f64>) -> Matrix3<f64> {
    Matrix3::from_diagonal_element(moment.trace() / 3.0) - moment.symmetric_part()
}

/// Returns the mobility of a body of the same shape that is `factor` times as large. The blocks for
/// translation, coupling and rotation scale as length to the powers −1, −2 and −3.
pub fn resized(mobility: &Matrix6<f64>, factor: f64) -> Matrix6<f64> {
    mobility.map_with_location(|i, j, value| value / factor.powi(1 + (i / 3 + j / 3) as i32))
}

/// Reorders a matrix from translation first to rotation first, or the reverse.
pub fn with_blocks_swapped(matrix: &Matrix6<f64>) -> Matrix6<f64> {
    Matrix6::from_fn(|row, column| matrix[((row + 3) % 6, (column + 3) % 6)])
}

/// Returns right-handed orthonormal axes as columns. The third is the unit vector `z`, and the first
/// points towards the first of the `hints` that is not parallel to `z`, or else a coordinate axis.
pub fn axes_along<const N: usize>(z: Vec3, hints: [Vec3; N]) -> Matrix3<f64> {
    let hinted = hints.iter().find_map(|hint| z.cross(hint).try_normalize(1e-6));
    let y = hinted.unwrap_or(z.cross(&Vec3::ith(z.iamin(), 1.0)).normalize());
    let x = y.cross(&z).normalize();
    Matrix3::from_columns(&[x, z.cross(&x), z])
}

/// Rotates each 3×3 block of a square `matrix` into the lab's axes, from the axes that are the
/// columns of `frame`.
pub fn rotated_blocks(matrix: &Matrix, frame: &Matrix3<f64>) -> Matrix {
    let mut result = matrix.clone();
    let side = matrix.nrows() / 3;
    for (row, column) in (0..side * side).map(|block| (3 * (block / side), 3 * (block % side))) {
        let block = frame * matrix.fixed_view::<3, 3>(row, column) * frame.transpose();
        result.fixed_view_mut::<3, 3>(row, column).copy_from(&block);
    }
    result
}

/// Applies a 3×3 matrix to each of the vectors that are stacked in the columns of `vectors`.
pub fn transformed(matrix: Matrix3<f64>, vectors: Matrix) -> Matrix {
    let (rows, matrix) = (vectors.nrows(), Matrix::from_column_slice(3, 3, matrix.as_slice()));
    reshaped(product(&matrix, &reshaped(vectors, 3)), rows)
}
