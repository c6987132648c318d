//! Coaxial rings of equal blobs.

use std::f64::consts::PI;

use crate::kernel::Vec3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ring {
    pub radius: f64,
    pub height: f64,
    /// Whether it is turned by half a spacing.
    pub staggered: bool,
}

impl Ring {
    /// `count` evenly spaced points.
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
    /// The blobs on each ring: at least 3.
    pub n_phi: usize,
    pub blob_radius: f64,
}

impl Rings {
    pub fn blobs(&self) -> Vec<Vec3> {
        self.rings.iter().flat_map(|ring| ring.points(self.n_phi)).collect()
    }

    /// The distance between neighbours on a ring of radius 1.
    pub fn unit_spacing(n_phi: usize) -> f64 {
        2.0 * (PI / n_phi as f64).sin()
    }

    /// Whether a reflection in z = 0, perhaps with a turn of half a spacing, reverses the rings.
    pub fn is_mirrored(&self) -> bool {
        let pairs = || self.rings.iter().zip(self.rings.iter().rev());
        let turned = pairs().next().is_some_and(|(a, b)| a.staggered != b.staggered);
        pairs().all(|(a, b)| {
            a.radius == b.radius && a.height == -b.height && (a.staggered != b.staggered) == turned
        })
    }

    pub fn raised(mut self, rise: f64) -> Self {
        self.rings.iter_mut().for_each(|ring| ring.height += rise);
        self
    }
}
