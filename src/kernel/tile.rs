//! A tile is a group of blobs small enough for the cache, stored so that they fill SIMD lanes.

use super::lanes::{MAX_LANES, each_axis};
use super::precision::Real;
use super::{Blob, Vec3};

/// Blobs are stored in packs of this many, which fill the widest vector in single precision.
pub const PACK: usize = 2 * MAX_LANES;

/// One number for each blob of a pack. It is aligned so that no load straddles two cache lines.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Line<T>(pub [T; PACK]);

/// A vector for each blob of a tile. Each pack holds its blobs' x, then their y, then their z.
pub struct Packed<T>(pub Vec<[Line<T>; 3]>);

impl<T: Real> Packed<T> {
    pub fn zeros(count: usize) -> Self {
        Self(vec![Default::default(); count.div_ceil(PACK)])
    }

    pub fn new(vectors: impl ExactSizeIterator<Item = Vec3>) -> Self {
        let mut packed = Self::zeros(vectors.len());
        vectors.enumerate().for_each(|(index, vector)| packed.add_at(index, vector));
        packed
    }

    #[inline(always)]
    pub fn at(&self, index: usize) -> Vec3 {
        let pack = &self.0[index / PACK];
        each_axis!(k => Into::<f64>::into(pack[k].0[index % PACK])).into()
    }

    #[inline(always)]
    pub fn add_at(&mut self, index: usize, vector: Vec3) {
        let pack = &mut self.0[index / PACK];
        each_axis!(k => pack[k].0[index % PACK] += T::of(vector[k]));
    }

    /// Makes this a tile's worth of zeros, in the memory that it has.
    pub fn reset(&mut self, count: usize) {
        self.0.clear();
        self.0.resize(count.div_ceil(PACK), Default::default());
    }

    pub fn add(&mut self, other: &Self) {
        for (total, part) in self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            total.0.iter_mut().zip(part.0).for_each(|(total, part)| *total += part);
        }
    }
}

/// One or more blobs. The last pack is filled with copies of the last blob, which carry no force.
pub struct Tile<T> {
    /// The positions are measured from this, which keeps their digits.
    pub origin: Vec3,
    pub positions: Packed<T>,
    pub radii: Vec<Line<T>>,
    pub has_unequal_radii: bool,
    pub count: usize,
}

impl<T: Real> Tile<T> {
    /// Stores some `blobs` from an `origin`, and all lengths in a `unit`.
    pub fn new(blobs: &[Blob], origin: Vec3, unit: f64) -> Self {
        let (count, blob) = (blobs.len(), |index: usize| blobs[index.min(blobs.len() - 1)]);
        let radii =
            |pack: usize| Line(std::array::from_fn(|k| T::of(blob(PACK * pack + k).1 / unit)));
        Self {
            origin: origin / unit,
            positions: Packed::new(
                (0..count.next_multiple_of(PACK)).map(|index| (blob(index).0 - origin) / unit),
            ),
            radii: (0..count.div_ceil(PACK)).map(radii).collect(),
            has_unequal_radii: blobs.iter().any(|other| other.1 != blobs[0].1),
            count,
        }
    }

    #[inline(always)]
    pub fn blob(&self, index: usize) -> Blob {
        (self.positions.at(index), self.radii[index / PACK].0[index % PACK].into())
    }
}
