//! The velocities that forces on blobs give to blobs, summed directly over pairs of tiles.
//!
//! A tile is a group of consecutive blobs. The module [`tile`](super::tile) evaluates the
//! kernel's tensor, or the wall's correction to it, between two tiles. This module
//! spreads the pairs of tiles over the threads and adds up the results. The tensor is symmetric, so
//! each pair is visited once and gives velocities to both of its tiles.

use std::sync::Mutex;

use rayon::prelude::*;

use super::blob::Kernel;
use super::copies::SourceCopy;
use super::ewald::split::Screen;
use super::lanes::SimdLevel;
use super::rpy::STOKESLET;
use super::tile::{Interaction, Packed, Tile};
use super::{Blob, Vec3};
use crate::monitor::check_cancelled;

/// A tile has this many blobs, so that their ten numbers each (position, radius, force and velocity)
/// fit a first-level cache of 32 kB. Smaller tiles spend more time on locks and allocation.
/// `cargo bench -- kernel` shows the effect.
const TILE_SIZE: usize = 384;

/// The index of a tile to interact with, and the copy of it that is meant.
pub type Partner = (usize, SourceCopy);

/// The Green's function that a sum adds up.
#[derive(Clone)]
pub struct Green {
    pub kernel: Kernel,
    /// With each copy, the list has the reversed one.
    pub copies: Vec<SourceCopy>,
    pub level: SimdLevel,
}

/// Blobs that are divided into tiles, ready for direct sums. No blob may overlap a wall.
pub struct Cloud {
    /// Each tile comes with the index of its first blob.
    tiles: Vec<(usize, Tile)>,
    green: Green,
    screen: Option<Screen>,
    /// If the later tiles are force-free probes, and only their velocities are wanted, the first of those.
    first_probe: Option<usize>,
}

impl Cloud {
    /// Makes one tile of each group, and numbers the blobs through the groups in order.
    pub fn of_groups<'a>(green: Green, groups: impl Iterator<Item = &'a [Blob]>) -> Self {
        let tile = |next: &mut usize, blobs: &[Blob]| {
            Some((std::mem::replace(next, *next + blobs.len()), Tile::new(blobs)))
        };
        Self { tiles: groups.scan(0, tile).collect(), green, screen: None, first_probe: None }
    }

    /// Leaves out Ewald's smooth part.
    pub fn screened(self, screen: Screen) -> Self {
        Self { screen: Some(screen), ..self }
    }

    /// Divides the blobs into tiles that fit the cache. Any after the first `sources` are probes, which carry no
    /// force. Only their velocities are then summed.
    pub fn new(green: Green, blobs: &[Blob], sources: usize) -> Self {
        let (sources, probes) = blobs.split_at(sources);
        let first_probe = (!probes.is_empty()).then(|| sources.len().div_ceil(TILE_SIZE));
        Self {
            first_probe,
            ..Self::of_groups(green, sources.chunks(TILE_SIZE).chain(probes.chunks(TILE_SIZE)))
        }
    }

    /// Returns every blob's velocity under the `forces` on all the blobs.
    pub fn all_pairs(&self, forces: &[Vec3]) -> Vec<Vec3> {
        let count = self.tiles.len();
        // The side with more tiles lists the pairs, which spreads them over the threads.
        let others = |tile: usize| match self.first_probe {
            None => tile..count,
            Some(first) if tile < first && 2 * first > count => first..count,
            Some(first) if tile >= first && 2 * first <= count => 0..first,
            Some(_) => 0..0,
        };
        self.sum_pairs(forces, |tile| {
            others(tile).flat_map(|other| self.green.copies.iter().map(move |&copy| (other, copy)))
        })
    }

    /// Returns every blob's velocity from the interactions of each tile with its `partners`. A pair
    /// must be listed under only one of its tiles. After a cancellation the sum is incomplete.
    pub fn sum_pairs<Partners: Iterator<Item = Partner>>(
        &self,
        forces: &[Vec3],
        partners: impl Fn(usize) -> Partners + Sync,
    ) -> Vec<Vec3> {
        let pack = |(first, tile): &(usize, Tile)| {
            Packed::new(forces[*first..][..tile.count].iter().copied())
        };
        let packed_forces: Vec<Packed> = self.tiles.iter().map(pack).collect();
        let zeros = |tile: usize| Packed::zeros(self.tiles[tile].1.count);
        let totals = Vec::from_iter((0..self.tiles.len()).map(zeros).map(Mutex::new));
        let total = |tile: usize| totals[tile].lock().expect("no thread panics while adding");
        (0..self.tiles.len()).into_par_iter().with_max_len(1).for_each(|first| {
            let (mut first_velocities, mut second_velocities) = (zeros(first), zeros(first));
            for (second, copy) in partners(first).take_while(|_| check_cancelled().is_ok()) {
                second_velocities.reset(self.tiles[second].1.count);
                self.green.level.run(Interaction {
                    kernel: self.green.kernel,
                    first: (&self.tiles[first].1, &packed_forces[first]),
                    second: (&self.tiles[second].1, &packed_forces[second]),
                    first_velocities: &mut first_velocities,
                    second_velocities: &mut second_velocities,
                    copy,
                    screen: self.screen.as_ref(),
                });
                // Within one tile every pair is visited in both orders, so one side is the whole sum.
                if second != first {
                    total(second).add(&second_velocities);
                }
            }
            total(first).add(&first_velocities);
        });

        // The tiles' sums leave out the Stokeslet's factor of 1/8π.
        let mut velocities = Vec::with_capacity(forces.len());
        for (index, (_, tile)) in self.tiles.iter().enumerate() {
            let total = total(index);
            velocities.extend((0..tile.count).map(|blob| total.at(blob) * STOKESLET));
        }
        velocities
    }
}
