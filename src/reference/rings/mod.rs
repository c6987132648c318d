//! The response of a body of revolution, by the method of fundamental solutions: rings of
//! Stokeslets inside it, fitted by least squares one azimuthal mode at a time.

mod basis;
mod outline;

use super::response::{Discretiser, Fineness, Response};
use crate::error::{Result, unmet};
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

    fn basis(&self, fineness: Fineness) -> Result<Basis> {
        Basis::new(self.outline.rings(&self.body.meridian, fineness), fineness.modes())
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

    fn stokeslets(&self, fineness: Fineness) -> Option<usize> {
        let [rings, points] = self.outline.size(fineness);
        Some(rings * points)
            .filter(|&count| count <= MOST_STOKESLETS && rings * count <= MOST_ENTRIES)
    }

    fn response(&self, fineness: Fineness) -> Result<Box<dyn Response>> {
        Ok(Box::new(self.basis(fineness)?))
    }
}
