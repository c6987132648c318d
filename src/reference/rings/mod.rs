//! The response of a body of revolution, by the method of fundamental solutions: rings of
//! Stokeslets inside it, fitted by least squares one azimuthal mode at a time.

mod basis;
mod outline;

use super::response::{Discretiser, Resolution, Response};
use crate::error::{Result, unmet};
use crate::memory::matrix_bytes;
use crate::shape::Revolved;
pub use basis::Basis;
use outline::Outline;

/// Past these a body's matrices, which grow as its rings squared times its points on each, take a gigabyte.
const MOST_STOKESLETS: usize = 30_000;
const MOST_ENTRIES: usize = 8_000_000;

pub struct RingMethod {
    body: Revolved,
    outline: Outline,
}

impl RingMethod {
    pub fn new(body: &Revolved) -> Self {
        Self { body: body.clone(), outline: Outline::new(&body.meridian) }
    }

    fn basis(&self, resolution: Resolution) -> Result<Basis> {
        Basis::new(self.outline.rings(&self.body.meridian, resolution), resolution)
            .ok_or_else(|| unmet!("the reference solver broke down on this outline"))
    }
}

impl Discretiser for RingMethod {
    fn unit(&self) -> f64 {
        self.body.radius
    }

    fn thinnest(&self) -> f64 {
        self.outline.thinnest
    }

    fn stokeslets(&self, resolution: Resolution) -> Option<usize> {
        let [rings, points] = self.outline.size(resolution);
        Some(rings * points)
            .filter(|&count| count <= MOST_STOKESLETS && count * rings.max(points) <= MOST_ENTRIES)
    }

    /// Each mode has a flow matrix and its normal equations, and all share one Fourier transform.
    fn peak_bytes(&self, resolution: Resolution) -> f64 {
        let [rings, points] = self.outline.size(resolution);
        2.0 * points as f64 * matrix_bytes(3 * rings, 3 * rings)
            + matrix_bytes(3 * points, 3 * points)
    }

    fn response(&self, resolution: Resolution) -> Result<Box<dyn Response>> {
        Ok(Box::new(self.basis(resolution)?))
    }
}
