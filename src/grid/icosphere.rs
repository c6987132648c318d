//! Nearly even points on the unit sphere, which are the blobs of a sphere's grid.
//!
//! The points are the vertices of an icosahedron whose faces are split in four `n` times, with each new
//! vertex projected onto the sphere. That gives `10 · 4ⁿ + 2` points, with a five-fold axis along z and
//! a mirror plane y = 0.

use std::collections::HashMap;

use super::Ring;
use crate::kernel::Vec3;

/// A sphere's grid may have these numbers of blobs, from zero to four subdivisions.
pub const SIZES: [usize; 5] = [12, 42, 162, 642, 2562];

pub struct Icosphere {
    pub points: Vec<Vec3>,
    /// The least distance between two points.
    pub spacing: f64,
}

impl Icosphere {
    /// Makes the coarsest icosphere with at least `size` points.
    pub fn new(size: usize) -> Self {
        let (mut points, mut faces) = icosahedron();
        while points.len() < size {
            faces = subdivide(&mut points, &faces);
        }
        let edges = faces.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]);
        let spacing = edges.map(|(a, b)| (points[a] - points[b]).norm()).fold(f64::MAX, f64::min);
        Self { points, spacing }
    }
}

/// Returns the vertices and faces of an icosahedron. Vertices 0 to 4 are the upper ring, 5 to 9 are the
/// lower ring, and 10 and 11 are the north and south poles.
fn icosahedron() -> (Vec<Vec3>, Vec<[usize; 3]>) {
    let height = 0.2_f64.sqrt();
    let belt = |height, staggered| Ring { radius: 0.8_f64.sqrt(), height, staggered }.points(5);
    let points = belt(height, false).chain(belt(-height, true)).chain([Vec3::z(), -Vec3::z()]);
    let faces = (0..5).flat_map(|k| {
        let next = (k + 1) % 5;
        [[10, k, next], [k, 5 + k, next], [next, 5 + k, 5 + next], [11, 5 + next, 5 + k]]
    });
    (points.collect(), faces.collect())
}

/// Splits each face in four, and returns the new faces. The midpoints of the edges are projected onto
/// the sphere and appended to `points`.
fn subdivide(points: &mut Vec<Vec3>, faces: &[[usize; 3]]) -> Vec<[usize; 3]> {
    let mut midpoints = HashMap::new();
    let mut midpoint = |a: usize, b: usize| {
        *midpoints.entry((a.min(b), a.max(b))).or_insert_with(|| {
            points.push((points[a] + points[b]).normalize());
            points.len() - 1
        })
    };
    let split = |&[a, b, c]: &[usize; 3]| {
        let (ab, bc, ca) = (midpoint(a, b), midpoint(b, c), midpoint(c, a));
        [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
    };
    faces.iter().flat_map(split).collect()
}

/// The largest of the [`SIZES`] that is within a `budget`, or else the smallest.
pub fn largest_within(budget: usize) -> usize {
    SIZES.into_iter().rfind(|&size| size <= budget).unwrap_or(SIZES[0])
}
