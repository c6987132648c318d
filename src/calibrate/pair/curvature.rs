//! The Gauss-Newton matrix `JᵀJ` of the pair fit, which takes most of the fit's time.
//!
//! [`super::misfit`] defines the symbols. Moving blob `i` along the axis `p` changes the response by
//! `ΛᵢᵀDᵢₚ + DᵢₚᵀΛᵢ`. Most residuals are entries between two probe flows, and there are too many of
//! those to form their Jacobian. But their weights are products `W_uv = s_u s_v`. With each flow scaled
//! by `√s_u`, their part of the entry of `JᵀJ` between the moves `(i, p)` and `(j, q)` is therefore
//!
//! ```text
//! 2 (ΛᵢΛⱼᵀ) : (DᵢₚDⱼqᵀ)  +  2 (ΛᵢDⱼqᵀ) : (DᵢₚΛⱼᵀ)
//! ```
//!
//! where `:` sums the products of the entries of two 3×3 matrices. One large matrix product gives all
//! of those. The other residuals are few, so their Jacobian is formed.

use rayon::prelude::*;

use super::response::{LINEAR, RIGID, TrueResponse};
use crate::linalg::{Matrix, column_products};

/// This many blobs' columns of `JᵀJ` share one matrix product. More make that product more efficient,
/// but its result outgrows the cache. `cargo bench -- pairs` shows the effect.
pub const BLOCK: usize = 16;

/// The Jacobian of the residuals that have a linear or a neighbour flow, with a column for each coordinate.
fn explicit_jacobian(
    truth: &TrueResponse,
    exact_flows: usize,
    [forces, derivatives @ ..]: &[Matrix; 4],
    weights: &Matrix,
) -> Matrix {
    // Each such flow `u` has residuals with the flows from `u` up to `end(u)`. An entry off the diagonal
    // also stands for its mirror image, so its weight is doubled.
    let (flows, first_neighbour) = (forces.nrows(), truth.first_neighbour());
    let end = |u: usize| match u {
        ..RIGID => first_neighbour,
        RIGID..LINEAR => LINEAR,
        _ => u + 1,
    };
    let root = |u: usize, v: usize| (weights[(u, v)] * if u == v { 1.0 } else { 2.0 }).sqrt();
    let roots_of = |u: usize| (u, Vec::from_iter((u..end(u)).map(|v| root(u, v))));
    let roots = Vec::from_iter((0..exact_flows).chain(first_neighbour..flows).map(roots_of));
    let rows = roots.iter().map(|(_, roots)| roots.len()).sum();
    let mut jacobian = Matrix::zeros(rows, forces.ncols());
    let columns = jacobian.as_mut_slice().par_chunks_mut(rows).with_min_len(64);
    columns.enumerate().for_each(|(variable, column)| {
        for component in (0..3).map(|k| variable - variable % 3 + k) {
            let [force, derivative] = [forces, &derivatives[variable % 3]]
                .map(|matrix| &matrix.as_slice()[flows * component..][..flows]);
            let mut rest = &mut *column;
            for &(u, ref roots) in &roots {
                let entries;
                (entries, rest) = rest.split_at_mut(roots.len());
                let of_v = derivative[u..].iter().zip(&force[u..]);
                for ((entry, root), (derivative_v, force_v)) in
                    entries.iter_mut().zip(roots).zip(of_v)
                {
                    *entry += root * (force[u] * derivative_v + derivative[u] * force_v);
                }
            }
        }
    });
    jacobian
}

/// The lower triangle of `JᵀJ` in the blobs' coordinates, with a last row and column of zeros for the
/// blob radius. The `factors` are `Λᵀ`, and then `Dᵀ` for a move along x, y and z.
pub fn curvature(
    truth: &TrueResponse,
    exact_flows: usize,
    factors: &[Matrix; 4],
    weights: &Matrix,
) -> Matrix {
    let size = factors[0].ncols();
    let jacobian = explicit_jacobian(truth, exact_flows, factors, weights);
    let roots = Vec::from_iter(truth.scattering_weights.iter().map(|weight| weight.sqrt()));
    // Each blob has twelve columns here: the three components of each of the four factors.
    let stacked = Matrix::from_fn(roots.len(), 4 * size, |flow, k| {
        roots[flow] * factors[k % 12 / 3][(LINEAR + flow, k / 12 * 3 + k % 3)]
    });
    let mut curvature = Matrix::zeros(size + 1, size + 1);
    let blocks =
        curvature.as_mut_slice()[..size * (size + 1)].par_chunks_mut(3 * BLOCK * (size + 1));
    blocks.with_max_len(1).enumerate().for_each(|(block, columns)| {
        let (first, width) = (3 * BLOCK * block, columns.len() / (size + 1));
        let explicit = column_products(&jacobian, first..size, first..first + width);
        let all = column_products(&stacked, 4 * first..4 * size, 4 * first..4 * (first + width));
        for (j, i) in (0..width / 3).flat_map(|j| (j..(size - first) / 3).map(move |i| (j, i))) {
            // The products of each of blob `j`'s columns with all twelve of blob `i`'s.
            let products: [&[f64; 12]; 12] = std::array::from_fn(|k| {
                let column = &all.as_slice()[(12 * j + k) * all.nrows()..];
                column[12 * i..].first_chunk().expect("each blob has twelve rows")
            });
            for q in 0..3 {
                let mut sums = [0.0; 3];
                for (force, derivative) in products[..3].iter().zip(&products[3 * q + 3..]) {
                    for (p, sum) in sums.iter_mut().enumerate() {
                        let d = 3 * p + 3;
                        let term =
                            |c: usize| force[c] * derivative[d + c] + derivative[c] * force[d + c];
                        *sum += (0..3).map(term).sum::<f64>();
                    }
                }
                for (p, sum) in sums.iter().enumerate() {
                    columns[(3 * j + q) * (size + 1) + first + 3 * i + p] =
                        2.0 * sum + explicit[(3 * i + p, 3 * j + q)];
                }
            }
        }
    });
    curvature
}
