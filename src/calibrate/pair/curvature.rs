//! The Gauss-Newton matrix `JᵀJ` of the pair fit, which takes most of the fit's time.
//!
//! [`super::linear_model`] defines the symbols. Moving blob `i` along the axis `p` changes a block
//! of the response by `ΛᵢᵀDᵢₚ + DᵢₚᵀΛᵢ`. Most residuals are entries between two probe flows, and
//! there are too many of those to form their Jacobian. But their weights are products
//! `W_uv = s_u s_v`. With each flow scaled by `√s_u`, their part of the entry of `JᵀJ` between the
//! moves `(i, p)` and `(j, q)` is therefore
//!
//! ```text
//! 2 (ΛᵢΛⱼᵀ) : (DᵢₚDⱼqᵀ)  +  2 (ΛᵢDⱼqᵀ) : (DᵢₚΛⱼᵀ)
//! ```
//!
//! where `:` sums the products of the entries of two small matrices. One large matrix product gives all
//! of those. The other residuals are few, so their Jacobian is formed.

use rayon::prelude::*;

use super::block::Block;
use crate::linalg::{Matrix, column_products};

/// This many blobs' columns of `JᵀJ` share one matrix product. More make that product more efficient,
/// but its result outgrows the cache. `cargo bench -- pairs` shows the effect.
const BLOBS_AT_ONCE: usize = 8;

/// One block's part of the Jacobian, in factors.
pub struct BlockFactors<'a> {
    pub block: &'a Block,
    /// The number of its first flows that must be exact, and its block of the weights `W`.
    pub exact_flows: usize,
    pub weights: Matrix,
    /// `Λᵀ`, and `Dᵀ` for a move along x, y and z.
    pub forces: Matrix,
    pub moves: [Matrix; 3],
}

impl BlockFactors<'_> {
    /// The residuals that have a linear flow `u`: for each, the roots of its weights with the flows
    /// from `u` on. An entry off the diagonal also stands for its mirror image, so its weight is
    /// doubled.
    fn linear_residuals(&self) -> Vec<Vec<f64>> {
        let end = |u: usize| {
            if u < self.block.rigid { self.block.first_neighbour() } else { self.block.linear }
        };
        let root =
            |u: usize, v: usize| (self.weights[(u, v)] * if u == v { 1.0 } else { 2.0 }).sqrt();
        (0..self.exact_flows).map(|u| (u..end(u)).map(|v| root(u, v)).collect()).collect()
    }

    /// Adds the derivatives in one `variable` of the residuals with the given `roots` to `linear`,
    /// and those of the neighbour flows' entries, times `neighbour_root`, to `neighbours`.
    fn add_column(
        &self,
        variable: usize,
        roots: &[Vec<f64>],
        linear: &mut [f64],
        neighbour_root: f64,
        neighbours: &mut [f64],
    ) {
        let (flows, d) = (self.forces.nrows(), self.block.dimension);
        let first = self.block.first_neighbour();
        let mut parts = vec![0.0; flows - first];
        for component in (variable / 3 * 3 * d..).take(3 * d) {
            let [force, derivative] = [&self.forces, &self.moves[variable % 3]]
                .map(|matrix| &matrix.as_slice()[flows * component..][..flows]);
            let mut rest = &mut *linear;
            for (u, roots) in roots.iter().enumerate() {
                let entries;
                (entries, rest) = rest.split_at_mut(roots.len());
                let of_v = derivative[u..].iter().zip(&force[u..]);
                for ((entry, root), (derivative_v, force_v)) in
                    entries.iter_mut().zip(roots).zip(of_v)
                {
                    *entry += root * (force[u] * derivative_v + derivative[u] * force_v);
                }
            }
            let terms = force[first..].iter().zip(&derivative[first..]);
            parts.iter_mut().zip(terms).for_each(|(part, (a, b))| *part += a * b);
        }
        for (sum, parts) in neighbours.iter_mut().zip(parts.chunks(d)) {
            *sum += 2.0 * neighbour_root * parts.iter().sum::<f64>();
        }
    }

    /// The factors' rows for the probe flows, each scaled by `√s_u`. Each blob has its columns of
    /// `Λᵀ`, and then those of `Dᵀ` for each axis, for so many of the `fields`.
    fn stacked(&self, fields: usize) -> Matrix {
        let Block { dimension, linear, ref scattering_weights, .. } = *self.block;
        // Each of a real block's copies counts, and so does the second field of a complex one.
        let count = dimension as f64;
        let roots = Vec::from_iter(scattering_weights.iter().map(|s| (s * count.sqrt()).sqrt()));
        let (flows, blobs) = (self.forces.nrows(), self.forces.ncols() / (3 * dimension));
        let mut stacked = Vec::with_capacity(roots.len() * 12 * fields * blobs);
        for blob in 0..blobs {
            for factor in [&self.forces, &self.moves[0], &self.moves[1], &self.moves[2]] {
                let columns = factor.as_slice()[3 * dimension * blob * flows..].chunks(flows);
                for column in columns.take(3 * fields) {
                    stacked.extend(
                        column[linear..].iter().zip(&roots).map(|(entry, root)| entry * root),
                    );
                }
            }
        }
        Matrix::from_vec(roots.len(), 12 * fields * blobs, stacked)
    }
}

/// Adds one block's residuals between probe flows to some `columns` of `JᵀJ`, which have `rows`
/// rows each and belong to the blobs from `first` on. Each blob has `WIDTH` components in this
/// block. The `stacked` factors come twice: with all fields, and with only those that are
/// independent.
fn add_scattering<const WIDTH: usize>(
    [stacked, independent]: [&Matrix; 2],
    first: usize,
    rows: usize,
    columns: &mut [f64],
) {
    let (count, step, width) =
        (columns.len() / rows / 3, 4 * WIDTH, independent.ncols() / (rows / 3) / 4);
    let all = column_products(
        (stacked, first * step..stacked.ncols()),
        (independent, 4 * width * first..4 * width * (first + count)),
    );
    for (j, i) in (0..count).flat_map(|j| (j..rows / 3 - first).map(move |i| (j, i))) {
        // The products of one of blob `j`'s columns with each of the four factors of blob `i`.
        let products = |factor: usize, component: usize| -> &[[f64; WIDTH]; 4] {
            let column = (4 * j + factor) * width + component;
            let column = &all.as_slice()[column * all.nrows() + i * step..];
            column.as_chunks().0.first_chunk().expect("each blob has four factors")
        };
        for q in 0..3 {
            let mut sums = [[0.0; WIDTH]; 3];
            for component in 0..width {
                let (force, derivative) = (products(0, component), products(1 + q, component));
                for (p, sums) in sums.iter_mut().enumerate() {
                    for (c, sum) in sums.iter_mut().enumerate() {
                        *sum +=
                            force[0][c] * derivative[1 + p][c] + derivative[0][c] * force[1 + p][c];
                    }
                }
            }
            for (p, sums) in sums.iter().enumerate() {
                columns[(3 * j + q) * rows + 3 * (first + i) + p] += 2.0 * sums.iter().sum::<f64>();
            }
        }
    }
}

/// The lower triangle of `JᵀJ` in the blobs' coordinates, with a last row and column of zeros for
/// the blob radius. There are so many `neighbours`, each with the squared weight
/// `neighbour_weight`.
pub fn curvature(blocks: &[BlockFactors], neighbours: usize, neighbour_weight: f64) -> Matrix {
    let size = blocks[0].forces.ncols() / blocks[0].block.dimension;
    let roots = Vec::from_iter(blocks.iter().map(BlockFactors::linear_residuals));
    let counts =
        Vec::from_iter(roots.iter().map(|roots| roots.iter().map(Vec::len).sum::<usize>()));
    let rows = neighbours + counts.iter().sum::<usize>();
    let mut jacobian = Matrix::zeros(rows, size);
    let columns = jacobian.as_mut_slice().par_chunks_mut(rows).with_min_len(64);
    columns.enumerate().for_each(|(variable, column)| {
        let (neighbours, mut rest) = column.split_at_mut(neighbours);
        for ((block, roots), &count) in blocks.iter().zip(&roots).zip(&counts) {
            let linear;
            (linear, rest) = rest.split_at_mut(count);
            block.add_column(variable, roots, linear, neighbour_weight.sqrt(), neighbours);
        }
    });

    let stack = |factors: &BlockFactors| {
        let Block { dimension, multiplicity, .. } = *factors.block;
        (
            factors.stacked(dimension),
            (multiplicity < dimension).then(|| factors.stacked(multiplicity)),
        )
    };
    let stacked = Vec::from_iter(blocks.iter().map(stack));
    let mut curvature = Matrix::zeros(size + 1, size + 1);
    let parts = curvature.as_mut_slice()[..size * (size + 1)]
        .par_chunks_mut(3 * BLOBS_AT_ONCE * (size + 1));
    parts.with_max_len(1).enumerate().for_each(|(part, columns)| {
        let (first, width) = (BLOBS_AT_ONCE * part, columns.len() / (size + 1));
        let explicit = column_products(
            (&jacobian, 3 * first..size),
            (&jacobian, 3 * first..3 * first + width),
        );
        for (column, explicit) in columns.chunks_mut(size + 1).zip(explicit.column_iter()) {
            column[3 * first..size].copy_from_slice(explicit.as_slice());
        }
        for (factors, (all, independent)) in blocks.iter().zip(&stacked) {
            // A point group's representations have at most three dimensions.
            let add = [add_scattering::<3>, add_scattering::<6>, add_scattering::<9>];
            add[factors.block.dimension - 1](
                [all, independent.as_ref().unwrap_or(all)],
                first,
                size + 1,
                columns,
            );
        }
    });
    curvature
}
