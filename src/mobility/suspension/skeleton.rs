//! A few of a body's blobs that, seen from afar, can stand for them all.
//!
//! It is an interpolative decomposition: the Stokeslet from any distant point, as a function of
//! the blob, is nearly a fixed combination of its values at the chosen blobs.

use crate::kernel::Vec3;
use crate::linalg::{Matrix, spanning_columns};
use crate::shape::neighbours::least_distance;
use crate::shape::placing::Random;

/// Ever weaker demands on a skeleton: the distance past which it must hold, over the body's size,
/// and its relative error there. Compact or coarse bodies get a small one only from the later.
const DEMANDS: [(f64, f64); 4] = [(1.5, 1e-4), (3.0, 1e-4), (4.0, 1e-3), (4.0, 5e-3)];
/// Their 720 samples are well over the 200 points that a skeleton may have.
const PROBES: usize = 120;

pub struct Skeleton {
    pub points: Vec<Vec3>,
    /// From vectors on the points to vectors on the blobs. Its transpose gathers forces. It
    /// treats every component alike, so it holds in any orientation.
    pub interpolation: Matrix,
    /// The distance past which it holds.
    pub range: f64,
}

impl Skeleton {
    /// `None` if it would save too little.
    pub fn new(blobs: &[Vec3], bounding_radius: f64) -> Option<Self> {
        DEMANDS
            .iter()
            .find_map(|&(range, accuracy)| Self::beyond(blobs, range * bounding_radius, accuracy))
    }

    fn beyond(blobs: &[Vec3], range: f64, accuracy: f64) -> Option<Self> {
        let samples = stokeslet_samples(blobs, range);
        let negligible =
            accuracy * samples.column_iter().map(|column| column.norm()).fold(0.0, f64::max);
        let (chosen, weights, _) =
            spanning_columns(samples, negligible, (2 * blobs.len()).min(1000).div_ceil(5))
                .filter(|found| found.2)?;
        Some(Self {
            points: chosen.iter().map(|&blob| blobs[blob]).collect(),
            interpolation: weights.transpose().kronecker(&Matrix::identity(3, 3)),
            range,
        })
    }
}

/// The six entries of the Stokeslet between each blob and points all round at `range`.
fn stokeslet_samples(blobs: &[Vec3], range: f64) -> Matrix {
    let mut random = Random::new(0);
    let probe = |index: usize| {
        let (start, direction) = (blobs[index * blobs.len() / PROBES], random.direction());
        let mut outwards = (10..).map(|step| start + direction * (range * f64::from(step) / 10.0));
        outwards.find(|point| least_distance(&[*point], blobs) >= 0.999 * range).unwrap_or(start)
    };
    let probes: Vec<Vec3> = (0..PROBES).map(probe).collect();
    Matrix::from_fn(6 * PROBES, blobs.len(), |row, blob| {
        let d = (probes[row / 6] - blobs[blob]) / range;
        let (a, b) = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)][row % 6];
        (f64::from(a == b) + d[a] * d[b] / d.norm_squared()) / d.norm()
    })
}
