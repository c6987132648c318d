//! The sum over all pairs of RPY blobs in a triply periodic box, by the spectral Ewald method (Lindbo and Tornberg,
//! J. Comput. Phys. 229, 8994, 2010). The cell's mean velocity is zero, and a mean pressure gradient balances the net force.
//!
//! The tensor is [`split`] in two. The smooth part is summed on a [`mesh`], and the rest between the tiles that [`boxes`]
//! finds within the cutoff. That cutoff is the one of least cost for the blobs at hand. [`dense`] has the plain Ewald sum.
//!
//! After changing a constant, run `cargo bench -- periodic`, which prints the time and the error.

mod boxes;
pub mod dense;
mod fourier;
mod mesh;
pub mod split;
mod window;

use std::f64::consts::PI;

use rayon::prelude::*;

use super::cloud::{Cloud, Green, Partner};
use super::copies::SourceCopy;
use super::lattice::Lattice;
use super::{Blob, Vec3};
use boxes::{Boxes, TILE_SIZE};
use mesh::Mesh;
use split::Split;

/// One node of the mesh costs as much as so many pairs of blobs in neighbouring tiles.
const NODE_COST: f64 = 22.0;
/// The mesh has at most this many nodes, which take 1.2 GB, unless the blobs are so many that each needs a few.
const MAX_NODES: f64 = 4.5e7;
const MIN_NODES_PER_BLOB: f64 = 16.0;
/// The partners of about this many tiles stand for those of all.
const SAMPLED_TILES: usize = 24;

pub struct Ewald {
    /// The blobs are sorted by tile, and each has the caller's index.
    blobs: Vec<(usize, Blob)>,
    sources: usize,
    cloud: Cloud,
    near: Vec<Vec<Partner>>,
    mesh: Mesh,
}

/// The split of least cost, found by steps from one that suits evenly spread blobs.
fn cheapest(
    lattice: Lattice,
    boxes: &Boxes,
    blobs: usize,
    radius: f64,
    tolerance: f64,
    pair_cost: f64,
) -> Split {
    // Blobs that overlap have another tensor, which only the short-ranged part knows.
    let split = |cutoff: f64| Split::new(cutoff.max(2.0 * radius), radius, tolerance);
    let cost = |split: Split| {
        let (mut partners, sample) =
            (0, (0..boxes.tiles()).step_by(boxes.tiles().div_ceil(SAMPLED_TILES)));
        sample.clone().for_each(|tile| {
            boxes.visit_partners(tile, lattice, split.cutoff, 0, |_, _| partners += 1)
        });
        let nodes =
            fourier::nodes(lattice, split).iter().map(|&count| count as f64).product::<f64>();
        let penalty =
            if nodes > MAX_NODES.max(MIN_NODES_PER_BLOB * blobs as f64) { 1e12 } else { 1.0 };
        pair_cost * f64::from(partners) / sample.len() as f64
            * (blobs * blobs.min(TILE_SIZE)) as f64
            / 2.0
            + NODE_COST * nodes * penalty
    };
    let start = split(
        (200.0 * lattice.volume() / (4.0 / 3.0 * PI * blobs as f64))
            .cbrt()
            .min(lattice.volume().cbrt()),
    );
    let mut best = (start, cost(start));
    for factor in [1.15, 0.87_f64] {
        // The mesh's sizes come in steps, so the cost may rise once before it falls.
        while let Some(better) = [factor, factor * factor]
            .map(|factor| split(best.0.cutoff * factor))
            .map(|split| (split, cost(split)))
            .into_iter()
            .find(|next| next.1 < best.1)
        {
            best = better;
        }
    }
    best.0
}

impl Ewald {
    /// Plans products to a `tolerance`, relative to the velocities that the blobs would have alone. Any after the first
    /// `sources` are probes, which carry no force.
    pub fn new(
        lattice: Lattice,
        green: Green,
        blobs: &[Blob],
        sources: usize,
        tolerance: f64,
    ) -> Self {
        let wrapped = blobs
            .iter()
            .map(|(centre, radius)| (lattice.wrapped(centre, &blobs[0].0) - blobs[0].0, *radius));
        let mut indexed = Vec::from_iter(wrapped.enumerate());
        let boxes = Boxes::new(&mut indexed, 0);
        let sorted = Vec::from_iter(indexed.iter().map(|(_, blob)| *blob));
        let split = cheapest(
            lattice,
            &boxes,
            blobs.len(),
            blobs.iter().map(|blob| blob.1).fold(0.0, f64::max),
            tolerance,
            green.pair_cost(),
        );
        let has_sources = Vec::from_iter(
            indexed.chunks(TILE_SIZE).map(|tile| tile.iter().any(|(index, _)| *index < sources)),
        );
        let partners = |tile: usize| {
            let mut partners = Vec::new();
            boxes.visit_partners(tile, lattice, split.cutoff, tile, |other, shift| {
                partners.extend(
                    (has_sources[tile] || has_sources[other])
                        .then(|| (other, SourceCopy::shifted(shift))),
                );
            });
            partners
        };
        Self {
            near: (0..boxes.tiles()).into_par_iter().with_min_len(16).map(partners).collect(),
            mesh: Mesh::new(lattice, split, &sorted, green.level),
            cloud: Cloud::of_groups(green, sorted.chunks(TILE_SIZE)).screened(&split, blobs[0].1),
            blobs: indexed,
            sources,
        }
    }

    /// Returns every blob's velocity under the `forces`. Both are in the caller's order of blobs.
    pub fn velocities(&self, forces: &[Vec3]) -> Vec<Vec3> {
        let sorted = Vec::from_iter(self.blobs.iter().map(|(index, _)| forces[*index]));
        let near = self.cloud.sum_pairs(&sorted, |tile| self.near[tile].iter().copied());
        // Faxén's factor is linear in each squared radius, so unequal sources and unequal targets each take one more pass.
        let [(of_sources, unequal_sources), (of_targets, unequal_targets)] =
            [false, self.sources < forces.len()].map(|are_probes| {
                let squares = || {
                    self.blobs.iter().map(move |(index, blob)| {
                        ((*index >= self.sources) == are_probes).then_some(blob.1 * blob.1)
                    })
                };
                let usual = squares().flatten().next().unwrap_or_default();
                let is_unequal = squares().flatten().any(|square| square != usual);
                (
                    usual,
                    is_unequal.then(|| {
                        Vec::from_iter(
                            squares().map(|square| square.map_or(0.0, |square| square - usual)),
                        )
                    }),
                )
            });
        let weighted = |vectors: &[Vec3], weights: &[f64]| {
            Vec::from_iter(vectors.iter().zip(weights).map(|(vector, weight)| vector * *weight))
        };
        let parts = [
            Some(near),
            Some(self.mesh.velocities(&sorted, [1.0, of_sources + of_targets])),
            unequal_sources
                .map(|weights| self.mesh.velocities(&weighted(&sorted, &weights), [0.0, 1.0])),
            unequal_targets
                .map(|weights| weighted(&self.mesh.velocities(&sorted, [0.0, 1.0]), &weights)),
        ];
        let mut velocities = vec![Vec3::zeros(); forces.len()];
        for part in parts.into_iter().flatten() {
            self.blobs
                .iter()
                .zip(part)
                .for_each(|((index, _), velocity)| velocities[*index] += velocity);
        }
        velocities
    }
}
