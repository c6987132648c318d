//! Sorts blobs into tiles with tight boxes, and finds the pairs of tiles that come within a cutoff across a lattice.

use std::ops::Range;

use crate::kernel::lattice::Lattice;
use crate::kernel::{Blob, Vec3};

/// A tile has this many blobs. Smaller ones waste fewer pairs beyond the cutoff, and more time between tiles.
pub const TILE_SIZE: usize = 32;

/// A binary tree whose halves have whole numbers of tiles.
pub struct Boxes {
    middle: Vec3,
    half_sides: Vec3,
    tiles: Range<usize>,
    halves: Option<Box<[Boxes; 2]>>,
}

type Indexed = [(usize, Blob)];

fn corners(indexed: &Indexed) -> [Vec3; 2] {
    indexed.iter().fold([indexed[0].1.0; 2], |[low, high], (_, (centre, _))| {
        [low.inf(centre), high.sup(centre)]
    })
}

/// Cuts some blobs across their longest side, with a `count` of them in the lower part.
fn cut(indexed: &mut Indexed, count: usize) -> (&mut Indexed, &mut Indexed) {
    let [low, high] = corners(indexed);
    let axis = (high - low).imax();
    indexed.select_nth_unstable_by(count, |a, b| a.1.0[axis].total_cmp(&b.1.0[axis]));
    indexed.split_at_mut(count)
}

/// Puts near blobs into the same SIMD vector, so that whole vectors lie beyond the cutoff.
fn gather_lanes(indexed: &mut Indexed) {
    if indexed.len() > 4 {
        let (lower, upper) = cut(indexed, indexed.len().next_power_of_two() / 2);
        gather_lanes(lower);
        gather_lanes(upper);
    }
}

impl Boxes {
    /// Sorts some `indexed` blobs by tile. Their tiles are numbered from `first`.
    pub fn new(indexed: &mut Indexed, first: usize) -> Self {
        let ([low, high], count) = (corners(indexed), indexed.len().div_ceil(TILE_SIZE));
        if count == 1 {
            gather_lanes(indexed);
        }
        let halves = (count > 1).then(|| {
            let (lower, upper) = cut(indexed, count / 2 * TILE_SIZE);
            Box::new(
                rayon::join(|| Self::new(lower, first), || Self::new(upper, first + count / 2))
                    .into(),
            )
        });
        Self {
            middle: (low + high) / 2.0,
            half_sides: (high - low) / 2.0,
            tiles: first..first + count,
            halves,
        }
    }

    pub fn tiles(&self) -> usize {
        self.tiles.len()
    }

    fn tile(&self, index: usize) -> &Self {
        self.halves
            .as_deref()
            .map_or(self, |halves| halves[usize::from(index >= halves[1].tiles.start)].tile(index))
    }

    /// Shows `visit` each tile from `first` on whose box is within a `cutoff` of the one with a `middle` and `half_sides`.
    fn visit_near(
        &self,
        middle: &Vec3,
        half_sides: &Vec3,
        cutoff: f64,
        first: usize,
        visit: &mut impl FnMut(usize),
    ) {
        let apart =
            ((self.middle - middle).abs() - self.half_sides - half_sides).sup(&Vec3::zeros());
        if self.tiles.end > first && apart.norm_squared() < cutoff * cutoff {
            match &self.halves {
                Some(halves) => halves
                    .iter()
                    .for_each(|half| half.visit_near(middle, half_sides, cutoff, first, visit)),
                None => visit(self.tiles.start),
            }
        }
    }

    /// Shows `visit` the tiles from `first` on that come within a `cutoff` of one `tile`, each with its shift.
    pub fn visit_partners(
        &self,
        tile: usize,
        lattice: Lattice,
        cutoff: f64,
        first: usize,
        mut visit: impl FnMut(usize, Vec3),
    ) {
        let Self { middle, half_sides, .. } = self.tile(tile);
        for shift in
            lattice.around(middle - self.middle, (half_sides + self.half_sides).add_scalar(cutoff))
        {
            self.visit_near(&(middle - shift), half_sides, cutoff, first, &mut |other| {
                visit(other, shift)
            });
        }
    }
}
