//! The velocities that forces on blobs give to blobs, summed directly over pairs of tiles.
//!
//! A tile is a group of consecutive blobs. The module [`interaction`](super::interaction) evaluates the
//! kernel's tensor, with any wall's correction, between two tiles. This module
//! spreads the pairs of tiles over the threads and adds up the results. The tensor is symmetric, so
//! each pair is visited once and gives velocities to both of its tiles.

use std::sync::Mutex;

use rayon::prelude::*;

use super::blob::Kernel;
use super::copies::SourceCopy;
use super::ewald::split::{Screen, Split};
use super::interaction::Interaction;
use super::lanes::{Job, SimdLevel};
use super::precision::Real;
use super::rpy::STOKESLET;
use super::tile::{Packed, Tile};
use super::{Blob, Vec3};
use crate::monitor::check_cancelled;
use crate::number::{largest, power_of_two_near};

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
    /// The relative error that rounding may cause. If that allows, RPY's pairs are summed in single precision.
    pub rounding: f64,
}

/// Single precision causes about this error for each blob radius that a blob is from its tile's origin, and a pair then
/// costs this share of its time.
const SINGLE_ROUNDING: f64 = 1e-7;
const SINGLE_COST: f64 = 0.45;

impl Green {
    pub fn has_wall(&self) -> bool {
        self.copies.iter().any(|copy| copy.has_image)
    }

    /// Whether single precision is enough for groups of blobs of the usual size.
    pub fn allows_single(&self) -> bool {
        self.rounding > 30.0 * SINGLE_ROUNDING
    }

    /// The likely cost of one pair, over that in double precision.
    pub fn pair_cost(&self) -> f64 {
        if self.allows_single() { SINGLE_COST } else { 1.0 }
    }
}

enum Tiles {
    Double(Vec<Tile<f64>>),
    Single(Vec<Tile<f32>>),
}

/// Blobs that are divided into tiles, ready for direct sums. No blob may overlap a wall.
pub struct Cloud {
    tiles: Tiles,
    /// The index of each tile's first blob.
    starts: Vec<usize>,
    /// The tiles' unit of length.
    unit: f64,
    green: Green,
    screen: Option<Screen>,
    /// If the later tiles are force-free probes, and only their velocities are wanted, the first of those.
    first_probe: Option<usize>,
}

impl Cloud {
    /// Makes one tile of each group, and numbers the blobs through the groups in order.
    pub fn of_groups<'a>(green: Green, groups: impl Iterator<Item = &'a [Blob]>) -> Self {
        let groups = Vec::from_iter(groups);
        let starts = groups
            .iter()
            .scan(0, |next, group| Some(std::mem::replace(next, *next + group.len())))
            .collect();
        // The wall's terms need true heights.
        let has_wall = green.has_wall();
        let origin = |group: &[Blob]| if has_wall { group[0].0.xy().push(0.0) } else { group[0].0 };
        let extent = |group: &&[Blob]| {
            largest(
                group.iter().map(|(centre, radius)| (centre - origin(group)).amax() / radius + 1.0),
            )
        };
        let is_single = green.kernel == Kernel::Rpy
            && green.rounding > 0.0
            && SINGLE_ROUNDING * largest(groups.iter().map(extent)) < green.rounding;
        let unit =
            groups.first().filter(|_| is_single).map_or(1.0, |group| power_of_two_near(group[0].1));
        let tiles = if is_single {
            Tiles::Single(
                groups.iter().map(|group| Tile::new(group, origin(group), unit)).collect(),
            )
        } else {
            Tiles::Double(
                groups.iter().map(|group| Tile::new(group, Vec3::zeros(), unit)).collect(),
            )
        };
        Self { tiles, starts, unit, green, screen: None, first_probe: None }
    }

    /// Leaves out the smooth part of Ewald's `split`. Most blobs have some `radius`.
    pub fn screened(self, split: &Split, radius: f64) -> Self {
        Self { screen: Some(Screen::new(split, radius, self.unit)), ..self }
    }

    pub fn is_single(&self) -> bool {
        matches!(self.tiles, Tiles::Single(_))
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
        let count = self.starts.len();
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
        match &self.tiles {
            Tiles::Double(tiles) => self.sum_tiles(tiles, forces, 1.0, partners),
            Tiles::Single(tiles) => self.sum_tiles(
                tiles,
                forces,
                power_of_two_near(largest(forces.iter().map(Vec3::amax))),
                partners,
            ),
        }
    }

    /// Does that in the precision of some `tiles`, and in a `unit` of force.
    fn sum_tiles<T: Real, Partners: Iterator<Item = Partner>>(
        &self,
        tiles: &[Tile<T>],
        forces: &[Vec3],
        unit: f64,
        partners: impl Fn(usize) -> Partners + Sync,
    ) -> Vec<Vec3>
    where
        for<'a> Interaction<'a, T>: Job,
    {
        let pack = |(first, tile): (&usize, &Tile<T>)| {
            Packed::new(forces[*first..][..tile.count].iter().map(|force| force / unit))
        };
        let packed_forces: Vec<_> =
            self.starts.par_iter().zip(tiles).with_min_len(64).map(pack).collect();
        let totals =
            Vec::from_iter(tiles.iter().map(|tile| Mutex::new(Packed::<T>::zeros(tile.count))));
        let total = |tile: usize| totals[tile].lock().expect("no thread panics while adding");
        tiles.par_iter().enumerate().with_max_len(1).for_each(|(first, tile)| {
            let [mut first_velocities, mut second_velocities] =
                [(); 2].map(|()| Packed::zeros(tile.count));
            for (second, copy) in partners(first).take_while(|_| check_cancelled().is_ok()) {
                let is_symmetric = second == first && copy.shift == Vec3::zeros();
                second_velocities.reset(tiles[second].count);
                self.green.level.run(Interaction {
                    kernel: self.green.kernel,
                    first: (tile, &packed_forces[first]),
                    second: (&tiles[second], &packed_forces[second]),
                    first_velocities: &mut first_velocities,
                    second_velocities: &mut second_velocities,
                    copy: SourceCopy {
                        shift: copy.shift / self.unit + (tiles[second].origin - tile.origin),
                        ..copy
                    },
                    is_symmetric,
                    screen: self.screen.as_ref(),
                });
                // A tile meets each shifted copy of itself and also the reversed one, so one side is the whole sum.
                if second != first || is_symmetric {
                    total(second).add(&second_velocities);
                }
            }
            total(first).add(&first_velocities);
        });

        // The tiles' sums leave out the Stokeslet's factor of 1/8π.
        let mut velocities = Vec::with_capacity(forces.len());
        for (index, tile) in tiles.iter().enumerate() {
            let total = total(index);
            velocities.extend(
                (0..tile.count).map(|blob| total.at(blob) * (STOKESLET * unit / self.unit)),
            );
        }
        velocities
    }
}
