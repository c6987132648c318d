//! The flows of a pair fit at the blobs, and their derivatives, block by block.
//!
//! Each flow is a linear flow plus that of some forces at the probes. All matrices here have a row
//! for each flow. [`super::splitting`] gives the order of their columns.

use std::cell::Cell;

use rayon::prelude::*;

use super::assembly::Sources;
use super::block::{Block, linear_flows};
use super::splitting::{Splitting, for_each_field};
use crate::kernel::Vec3;
use crate::linalg::{Matrix, add_product, product, view, view_mut, view_of_entries};
use crate::mobility::model::BlobModel;

/// This many targets share one matrix product, so that their blocks stay in the cache.
const TARGETS_AT_ONCE: usize = 8;

thread_local! {
    /// Each thread keeps its assembled blocks, since clearing new ones takes as long as filling them.
    static ASSEMBLED: Cell<Vec<Vec<f64>>> = const { Cell::new(Vec::new()) };
}

/// Some sources, with their forces for each block in the order of [`Sources::reordered`].
struct Forced {
    sources: Sources,
    forces: Vec<Matrix>,
}

impl Forced {
    fn new(splitting: &Splitting, sources: Sources, forces: impl Iterator<Item = Matrix>) -> Self {
        let each = forces.zip(&splitting.representations);
        let forces = each.map(|(all, part)| sources.reordered(&all, part)).collect();
        Self { sources, forces }
    }
}

/// The linear parts of one block's flows, in its independent fields at one point.
struct LinearParts {
    at_origin: Matrix,
    /// Their derivatives along x, y and z.
    gradient: [Matrix; 3],
}

impl LinearParts {
    fn new(block: &Block) -> Self {
        let at = |point: Vec3| {
            let all = for_each_field(&linear_flows(&[point]), block.dimension, [3, 1]);
            (all.rows(0, 3 * block.multiplicity) * &block.linear_amounts).transpose()
        };
        let at_origin = at(Vec3::zeros());
        Self { gradient: [0, 1, 2].map(|axis| at(Vec3::ith(axis, 1.0)) - &at_origin), at_origin }
    }

    /// Their values at some `targets` or their derivatives, in the order of [`Sources::assemble`].
    fn at<const N: usize>(&self, targets: &[Vec3]) -> Matrix {
        let (flows, columns) = (self.at_origin.nrows(), self.at_origin.ncols() * targets.len() * N);
        let [x, y, z] = self.gradient.each_ref().map(Matrix::as_slice);
        let mut entries = Vec::with_capacity(flows * columns);
        if N == 1 {
            for target in targets {
                let terms = self.at_origin.as_slice().iter().zip(x).zip(y).zip(z);
                entries.extend(
                    terms.map(|(((u, x), y), z)| u + x * target.x + y * target.y + z * target.z),
                );
            }
        } else {
            for derivative in [x, y, z] {
                targets.iter().for_each(|_| entries.extend_from_slice(derivative));
            }
            // The mean of a linear flow over a blob does not depend on the blob's radius.
            entries.resize(flows * columns, 0.0);
        }
        Matrix::from_vec(flows, columns, entries)
    }
}

/// All the flows of a fit, ready to be evaluated at any blobs.
pub struct Flows {
    probes: Forced,
    linear: Vec<LinearParts>,
    /// The [`Block::second_field`] of each complex block.
    second_fields: Vec<Option<Matrix>>,
}

impl Flows {
    pub fn new(splitting: &Splitting, probes: &[Vec3], blocks: &[Block]) -> Option<Self> {
        let second_field = |block: &Block| {
            if block.multiplicity < block.dimension {
                block.second_field().map(Some)
            } else {
                Some(None)
            }
        };
        let forces = blocks.iter().map(|block| block.probe_forces.transpose());
        Some(Self {
            probes: Forced::new(splitting, Sources::new(splitting, probes, false), forces),
            linear: blocks.iter().map(LinearParts::new).collect(),
            second_fields: blocks.iter().map(second_field).collect::<Option<_>>()?,
        })
    }

    /// The blocks of the flows' means over the `model`'s blobs.
    pub fn at_blobs(&self, splitting: &Splitting, model: &BlobModel) -> Vec<Matrix> {
        self.summed(splitting, model, &[&self.probes]).into_iter().map(|[means]| means).collect()
    }

    /// The blocks of the derivatives of those means, less those of the flow that the blobs make with
    /// their `forces`. They are taken in each blob's own x, y and z, and in the logarithm of the blob
    /// radius.
    pub fn derivatives(
        &self,
        splitting: &Splitting,
        model: &BlobModel,
        forces: &[Matrix],
    ) -> Vec<[Matrix; 4]> {
        let blobs = Sources::new(splitting, &model.positions, true);
        let blobs = Forced::new(splitting, blobs, forces.iter().map(|forces| -forces));
        self.summed(splitting, model, &[&self.probes, &blobs])
    }

    /// The linear parts plus the flows of some `sets` of sources, for the `N` tensors of
    /// [`Sources::assemble`].
    fn summed<const N: usize>(
        &self,
        splitting: &Splitting,
        model: &BlobModel,
        sets: &[&Forced],
    ) -> Vec<[Matrix; N]> {
        let of_targets = |targets: &[Vec3]| {
            let mut sums = Vec::from_iter(self.linear.iter().map(|parts| parts.at::<N>(targets)));
            let mut assembled = ASSEMBLED.take();
            for Forced { sources, forces } in sets {
                sources.assemble::<N>(splitting, model, targets, &mut assembled);
                for ((sum, forces), entries) in sums.iter_mut().zip(forces).zip(&assembled) {
                    let kernel = view_of_entries(entries, forces.ncols(), sum.ncols());
                    add_product(view_mut(sum), view(forces), kernel);
                }
            }
            ASSEMBLED.set(assembled);
            let with_second_field = |(first, map): (Matrix, &Option<Matrix>)| {
                let second = map.as_ref().map(|map| product(map, &first));
                Vec::from_iter([first].into_iter().chain(second))
            };
            Vec::from_iter(sums.into_iter().zip(&self.second_fields).map(with_second_field))
        };
        let chunks = model.positions.par_chunks(TARGETS_AT_ONCE).with_min_len(2);
        let parts: Vec<_> = chunks.map(of_targets).collect();
        let joined = |block: usize, tensor: usize| {
            let (flows, size) = (parts[0][block][0].nrows(), self.linear[block].at_origin.len());
            let columns = 3 * splitting.representations[block].dimension() * model.positions.len();
            let mut entries = Vec::with_capacity(flows * columns);
            for fields in parts.iter().map(|part| &part[block]) {
                let targets = fields[0].len() / size / N;
                for start in (tensor * targets..).take(targets).map(|target| target * size) {
                    fields.iter().for_each(|all| entries.extend(&all.as_slice()[start..][..size]));
                }
            }
            Matrix::from_vec(flows, columns, entries)
        };
        (0..self.linear.len()).map(|k| std::array::from_fn(|tensor| joined(k, tensor))).collect()
    }
}
