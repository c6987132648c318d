//! How the flow at each blob changes as that blob moves, and as all blobs grow.
//!
//! Let `B` hold some incident flows at the blobs, and `Λ = N⁻¹B` the blob forces that match them. As
//! blob `i` moves, the response `T = BᵀN⁻¹B` changes by `ΛᵢᵀD + DᵀΛᵢ`. Here `Λᵢ` is that blob's rows
//! of `Λ`, and `D` is the derivative, at that blob, of `B` less the flow of the other blobs. So no
//! derivative needs a further solve.

use rayon::prelude::*;

use super::model::BlobModel;
use crate::kernel::Vec3;
use crate::linalg::{Matrix, product};

/// This many target blobs share one matrix product, so that their rows stay in the cache.
const BLOCK: usize = 16;

/// The derivatives of the flow that `forces` on some `sources` make at the `model`'s blobs. The
/// sources are blobs of `source_radius`. The first three matrices are the derivatives in the x, y
/// and z of each row's own blob, and the last is that in the logarithm of both radii.
pub fn flow_derivatives(
    model: &BlobModel,
    sources: &[Vec3],
    source_radius: f64,
    forces: &Matrix,
) -> [Matrix; 4] {
    let of_block = |targets: &[Vec3]| {
        let rows = 3 * targets.len();
        let mut stacked = Matrix::zeros(4 * rows, 3 * sources.len());
        for (j, source) in sources.iter().enumerate() {
            for (i, target) in targets.iter().enumerate() {
                let blocks =
                    model.kernel.block_derivatives(&(target - source), model.radius, source_radius);
                for (variable, block) in blocks.iter().enumerate() {
                    stacked.fixed_view_mut::<3, 3>(variable * rows + 3 * i, 3 * j).copy_from(block);
                }
            }
        }
        product(&stacked, forces)
    };
    let blocks: Vec<Matrix> = model.positions.par_chunks(BLOCK).map(of_block).collect();
    std::array::from_fn(|variable| {
        let mut whole = Matrix::zeros(3 * model.positions.len(), forces.ncols());
        for (index, block) in blocks.iter().enumerate() {
            let rows = block.nrows() / 4;
            whole.rows_mut(3 * BLOCK * index, rows).copy_from(&block.rows(variable * rows, rows));
        }
        whole
    })
}
