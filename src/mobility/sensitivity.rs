//! How the flow on each blob changes as that blob moves, and as all of them grow.
//!
//! For incident flows `B` and forces `Λ = N⁻¹B`, the response `T = BᵀN⁻¹B` changes by
//! `ΛᵢᵀD + DᵀΛᵢ` as blob `i` moves, where `D` is the derivative there of `B` less the other blobs'
//! flow. So no derivative needs a further solve.

use std::f64::consts::PI;

use nalgebra::Matrix3;
use rayon::prelude::*;

use crate::kernel::Vec3;
use crate::kernel::rpy::{radius_derivative, rpy_with_slope};
use crate::linalg::{Matrix, product};

/// How many target blobs share one matrix product. Their rows then stay in the cache.
const BLOCK: usize = 16;

/// The derivatives of `N · forces`: in each row's own blob's x, y and z, and in the logarithm of
/// the blob radius.
pub fn flow_slopes(blobs: &[Vec3], radius: f64, forces: &Matrix) -> [Matrix; 4] {
    slopes_from(blobs, radius, blobs, radius, forces)
}

/// The same for the flow from other spheres of some `size`.
pub fn slopes_from(
    blobs: &[Vec3],
    radius: f64,
    sources: &[Vec3],
    size: f64,
    forces: &Matrix,
) -> [Matrix; 4] {
    let of_block = |targets: &[Vec3]| {
        let rows = 3 * targets.len();

        let mut slopes = Matrix::zeros(4 * rows, 3 * sources.len());
        for (j, source) in sources.iter().enumerate() {
            for (i, target) in targets.iter().enumerate() {
                for (part, block) in
                    tensor_slopes(&(target - source), radius, size).iter().enumerate()
                {
                    slopes.fixed_view_mut::<3, 3>(part * rows + 3 * i, 3 * j).copy_from(block);
                }
            }
        }
        product(&slopes, forces)
    };
    let blocks: Vec<Matrix> = blobs.par_chunks(BLOCK).map(of_block).collect();
    std::array::from_fn(|part| {
        let mut slopes = Matrix::zeros(3 * blobs.len(), forces.ncols());
        for (index, block) in blocks.iter().enumerate() {
            let rows = block.nrows() / 4;
            slopes.rows_mut(3 * BLOCK * index, rows).copy_from(&block.rows(part * rows, rows));
        }
        slopes
    })
}

#[inline]
fn tensor_slopes(d: &Vec3, radius: f64, other: f64) -> [Matrix3<f64>; 4] {
    let square = d.norm_squared();
    if square == 0.0 {
        let own = Matrix3::from_diagonal_element(-1.0 / (6.0 * PI * radius));
        return [Matrix3::zeros(), Matrix3::zeros(), Matrix3::zeros(), own];
    }
    let (value, slope) = rpy_with_slope(square, radius, other);
    let lengthening = slope.matrix(d);
    let along = |axis: usize| {
        let turning = Vec3::ith(axis, value.g) * d.transpose();
        lengthening * (2.0 * d[axis]) + turning + turning.transpose()
    };
    [along(0), along(1), along(2), radius_derivative(square, value, slope).matrix(d)]
}
