//! A grid of equal blobs on rings about the z axis, with the same number `n_phi` on every ring.
//!
//! Blob `k` of a ring is at the azimuth `2πk / n_phi`, or at `2π(k + ½) / n_phi` if the ring is staggered.

use std::f64::consts::PI;

use crate::kernel::Vec3;

/// A circle about the z axis, in the plane z = `height`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ring {
    pub radius: f64,
    pub height: f64,
    /// Whether the ring's blobs are rotated by half their spacing.
    pub staggered: bool,
}

impl Ring {
    /// Lists `count` evenly spaced points on the ring.
    pub fn points(self, count: usize) -> impl Iterator<Item = Vec3> {
        (0..count).map(move |index| {
            let angle = PI * (2 * index + usize::from(self.staggered)) as f64 / count as f64;
            Vec3::new(self.radius * angle.cos(), self.radius * angle.sin(), self.height)
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rings {
    pub rings: Vec<Ring>,
    /// The number of blobs on each ring, which is at least 3.
    pub n_phi: usize,
    pub blob_radius: f64,
}

impl Rings {
    /// The inverse of [`Rings::blobs`]. The result is `None` unless the `blobs` are such rings.
    pub fn of_blobs(blobs: &[Vec3], n_phi: usize, blob_radius: f64) -> Option<Self> {
        let ring = |blobs: &[Vec3]| {
            let (radius, height) = (blobs[0].xy().norm(), blobs[0].z);
            let staggered = blobs[0].y.atan2(blobs[0].x) > 0.5 * PI / n_phi as f64;
            let ring = Ring { radius, height, staggered };
            let mut pairs = ring.points(n_phi).zip(blobs);
            let is_same = pairs.all(|(made, given)| (made - given).norm() < 1e-9 * blob_radius);
            (is_same && blobs.len() == n_phi).then_some(ring)
        };
        let rings = blobs.chunks(n_phi).map(ring).collect::<Option<_>>()?;
        Some(Self { rings, n_phi, blob_radius })
    }

    /// Lists the centres of all the blobs, ring by ring.
    pub fn blobs(&self) -> Vec<Vec3> {
        self.rings.iter().flat_map(|ring| ring.points(self.n_phi)).collect()
    }

    /// Returns the distance between neighbouring blobs on a ring of radius 1.
    pub fn unit_spacing(n_phi: usize) -> f64 {
        2.0 * (PI / n_phi as f64).sin()
    }

    /// Tells whether reflection in z = 0 maps the list of rings onto its reverse. The reflection may be
    /// combined with a rotation of the whole grid by half a spacing.
    pub fn is_mirrored(&self) -> bool {
        let mut pairs = self.rings.iter().zip(self.rings.iter().rev());
        let is_rotated = |(a, b): (&Ring, &Ring)| a.staggered != b.staggered;
        let rotation = pairs.clone().next().is_some_and(is_rotated);
        pairs.all(|(a, b)| {
            a.radius == b.radius && a.height == -b.height && is_rotated((a, b)) == rotation
        })
    }

    /// Translates every ring along z by `offset`.
    pub fn raised(mut self, offset: f64) -> Self {
        self.rings.iter_mut().for_each(|ring| ring.height += offset);
        self
    }
}
