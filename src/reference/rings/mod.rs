//! The response of a body of revolution to an incident flow, by the method of fundamental solutions.
//!
//! Rings of Stokeslets lie just inside the surface (`outline`). Their forces are fitted by least
//! squares to the velocity on rings of surface points. By symmetry the fit separates into one small
//! problem for each azimuthal Fourier mode (`basis`).

mod basis;
pub(super) mod interpolation;
mod outline;

use super::response::{Discretiser, Resolution, Response, breakdown};
use crate::error::Result;
use crate::memory::matrix_bytes;
use crate::shape::Revolved;
use basis::RingResponse;
use outline::Outline;

/// A body's matrices grow as its rings squared times the points on each ring, and take a gigabyte
/// past these limits. Higher limits would resolve narrower gaps (`cargo bench -- close`).
const MAX_STOKESLETS: usize = 30_000;
const MAX_ENTRIES: usize = 8_000_000;

pub struct RingMethod {
    body: Revolved,
    outline: Outline,
}

impl RingMethod {
    pub fn new(body: &Revolved) -> Self {
        Self { body: body.clone(), outline: Outline::new(&body.meridian) }
    }
}

impl Discretiser for RingMethod {
    /// Corners make further digits slow.
    fn strain_digits(&self) -> f64 {
        if self.body.meridian.corners() > 0 { 4.0 } else { 7.0 }
    }

    fn unit(&self) -> f64 {
        self.body.radius
    }

    fn tip_radius(&self) -> f64 {
        self.outline.tip_radius
    }

    /// The square of the rate is about the distance to the neighbour.
    fn film_resolution(&self, rate: f64, at_wall: bool) -> Option<Resolution> {
        Some(Resolution::for_film(rate, rate.min(self.outline.ripple_rate(rate * rate)), at_wall))
    }

    /// Ring responses are quick to compute again, so few are kept.
    fn cache_bytes(&self) -> usize {
        120 << 20
    }

    fn stokeslet_count(&self, resolution: Resolution) -> Option<usize> {
        let [rings, points] = self.outline.size(resolution);
        let count = rings * points;
        (count <= MAX_STOKESLETS && count * rings.max(points) <= MAX_ENTRIES).then_some(count)
    }

    /// Each mode has a flow matrix and its normal equations, and all share one Fourier transform.
    fn peak_bytes(&self, resolution: Resolution) -> f64 {
        let [rings, points] = self.outline.size(resolution);
        let modes = 2.0 * points as f64 * matrix_bytes(3 * rings, 3 * rings);
        modes + matrix_bytes(3 * points, 3 * points)
    }

    fn response(&self, resolution: Resolution) -> Result<Box<dyn Response>> {
        let rings = self.outline.rings(&self.body.meridian, resolution);
        Ok(Box::new(RingResponse::new(&rings, resolution).ok_or_else(|| breakdown("outline"))?))
    }
}
