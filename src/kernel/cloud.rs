//! Blobs in tiles that fit the first-level cache, and direct sums over pairs of those.

use std::sync::Mutex;

use rayon::prelude::*;

use super::fluid::Fluid;
use super::rpy::STOKESLET;
use super::tile::{Interaction, Packed, Tile};
use super::{Blob, Vec3};
use crate::monitor::check_cancelled;

/// Ten arrays of this many numbers fit in 32 kB.
const TILE: usize = 384;

/// A tile's number, and whether it is its image in the wall that is meant.
pub type Partner = (usize, bool);

pub struct Cloud {
    /// Each with the number of its first blob.
    tiles: Vec<(usize, Tile)>,
    fluid: Fluid,
}

impl Cloud {
    /// With a tile for each group. No blob may overlap a wall.
    pub fn of_groups<'a>(fluid: Fluid, groups: impl Iterator<Item = &'a [Blob]>) -> Self {
        let tile = |next: &mut usize, blobs: &[Blob]| {
            Some((std::mem::replace(next, *next + blobs.len()), Tile::new(blobs)))
        };
        Self { tiles: groups.scan(0, tile).collect(), fluid }
    }

    pub fn new(fluid: Fluid, blobs: &[Blob]) -> Self {
        Self::of_groups(fluid, blobs.chunks(TILE))
    }

    fn with_image(&self, tile: usize) -> impl Iterator<Item = Partner> + use<> {
        [(tile, false), (tile, true)].into_iter().take(1 + usize::from(self.fluid.has_wall))
    }

    pub fn all_pairs(&self, forces: &[Vec3]) -> Vec<Vec3> {
        self.between(forces, |tile| {
            (tile..self.tiles.len()).flat_map(|other| self.with_image(other))
        })
    }

    /// The velocities that the `blobs` give a few `probes`.
    pub fn probed(fluid: Fluid, blobs: &[Blob], forces: &[Vec3], probes: &[Blob]) -> Vec<Vec3> {
        let cloud = Self::of_groups(fluid, [probes].into_iter().chain(blobs.chunks(TILE)));
        let forces = [&vec![Vec3::zeros(); probes.len()], forces].concat();
        cloud.between(&forces, |tile| cloud.with_image(0).filter(move |_| tile > 0))[..probes.len()]
            .into()
    }

    /// The flow between each tile and its `partners`, which list each pair once.
    pub fn between<Partners: Iterator<Item = Partner>>(
        &self,
        forces: &[Vec3],
        partners: impl Fn(usize) -> Partners + Sync,
    ) -> Vec<Vec3> {
        let load = |(first, tile): &(usize, Tile)| {
            Packed::new(forces[*first..][..tile.count].iter().copied())
        };
        let loads: Vec<Packed> = self.tiles.iter().map(load).collect();
        let blank = |tile: usize| Packed::zeros(self.tiles[tile].1.count);
        let totals: Vec<Mutex<Packed>> =
            (0..loads.len()).map(|tile| Mutex::new(blank(tile))).collect();
        let total = |tile: usize| totals[tile].lock().expect("no thread panics while adding");
        (0..self.tiles.len()).into_par_iter().with_max_len(1).for_each(|first| {
            let mut own = blank(first);
            for (second, is_image) in partners(first).take_while(|_| check_cancelled().is_ok()) {
                let mut theirs = blank(second);
                let [near, far] = [first, second].map(|tile| (&self.tiles[tile].1, &loads[tile]));
                self.fluid.level.run(Interaction {
                    kernel: self.fluid.kernel, first: near, second: far, first_velocities: &mut own, second_velocities: &mut theirs,
                    is_image,
                });
                // A tile with itself meets every pair twice.
                if second != first {
                    total(second).add(&theirs);
                }
            }
            total(first).add(&own);
        });

        let mut velocities = Vec::with_capacity(forces.len());
        for (index, (_, tile)) in self.tiles.iter().enumerate() {
            let total = total(index);
            velocities.extend((0..tile.count).map(|blob| total.at(blob) * STOKESLET));
        }
        velocities
    }
}
