//! An ellipsoid's response to an incident flow, by the method of fundamental solutions.
//!
//! Stokeslets lie on a confocal ellipsoid inside the body. Their forces are fitted by least squares
//! to the velocity at twice as many points on the surface, through the normal equations. Lengths are
//! in units of the longest semi-axis. To tune a constant, compare the time and the estimated error
//! of `blobfit solve --method reference` on two ellipsoids.

use std::f64::consts::PI;

use super::response::{Discretiser, Resolution, Response, breakdown};
use crate::error::Result;
use crate::kernel::Vec3;
use crate::kernel::stokeslet_sum::stokeslet_matrix;
use crate::linalg::{Cholesky, Matrix, transposed_product};
use crate::memory::matrix_bytes;

/// A fit of this many Stokeslets takes seconds. More would resolve narrower gaps, at a cubic cost.
const MAX_STOKESLETS: usize = 1400;
/// Past this ratio of the longest axis to the shortest, the Stokeslets cost more than panels do.
pub const MAX_AXIS_RATIO: f64 = 4.0;
/// A lower limit on the inner ellipsoid's shortest semi-axis, relative to the body's. Deeper
/// Stokeslets give a smoother flow on the surface, but a worse conditioned fit.
const MIN_INNER_SCALE: f64 = 0.45;

pub struct EllipsoidMethod {
    pub semi_axes: Vec3,
}

/// The factorised least-squares problem at one resolution.
struct Fit {
    sources: Vec<Vec3>,
    targets: Vec<Vec3>,
    /// The velocity at each target for each unit force at a source.
    flows: Matrix,
    normal_equations: Cholesky,
}

/// Points on an ellipsoid: a golden-angle spiral on the unit sphere, stretched by the `semi_axes`.
fn spiral(count: usize, semi_axes: Vec3) -> Vec<Vec3> {
    let point = |k: usize| {
        let z = (2 * k + 1) as f64 / count as f64 - 1.0;
        let angle = k as f64 * PI * (3.0 - 5_f64.sqrt());
        Vec3::new(angle.cos(), angle.sin(), 0.0) * (1.0 - z * z).sqrt() + Vec3::z() * z
    };
    (0..count).map(|k| point(k).component_mul(&semi_axes)).collect()
}

impl Discretiser for EllipsoidMethod {
    fn unit(&self) -> f64 {
        self.semi_axes.max()
    }

    fn tip_radius(&self) -> f64 {
        self.semi_axes.min() / self.semi_axes.max()
    }

    /// The body's own shape limits the decay rate, so all distant neighbours share one response.
    /// The factor 1.001 keeps a rate that is already rounded from being rounded down again.
    fn canonical(&self, resolution: Resolution) -> Resolution {
        let rate = resolution.rate().min(1.6 * self.tip_radius());
        Resolution::new(resolution.digits.into(), rate * 1.001)
    }

    fn attainable_accuracy(&self) -> Option<f64> {
        Some(5e-5)
    }

    fn stokeslet_count(&self, resolution: Resolution) -> Option<usize> {
        let count = self.canonical(resolution).modes().pow(2) * 3 / 2;
        (count <= MAX_STOKESLETS).then_some(count)
    }

    /// The peak holds the flows at twice as many targets, the normal equations, and their factor.
    fn peak_bytes(&self, resolution: Resolution) -> f64 {
        let unknowns = 3 * self.stokeslet_count(resolution).unwrap_or(MAX_STOKESLETS);
        4.0 * matrix_bytes(unknowns, unknowns)
    }

    fn response(&self, resolution: Resolution) -> Result<Box<dyn Response>> {
        let axes = self.semi_axes / self.unit();
        let count = self.stokeslet_count(resolution).unwrap_or(MAX_STOKESLETS);
        // Many Stokeslets need not lie so deep, and would be ill conditioned there.
        let scale = MIN_INNER_SCALE.max(1.0 - 9.0 / (count as f64).sqrt() / self.tip_radius());
        let confocal_shift = (1.0 - scale * scale) * axes.min().powi(2);
        let sources = spiral(count, axes.map(|axis| (axis * axis - confocal_shift).sqrt()));
        let targets = spiral(2 * count, axes);
        let flows = stokeslet_matrix(&targets, &sources);
        let normal_equations = Cholesky::with_ridge(&transposed_product(&flows, &flows), 1e-13)
            .ok_or_else(|| breakdown("ellipsoid"))?;
        Ok(Box::new(Fit { sources, targets, flows, normal_equations }))
    }
}

impl Response for Fit {
    fn targets(&self) -> &[Vec3] {
        &self.targets
    }

    fn sources(&self) -> &[Vec3] {
        &self.sources
    }

    fn forces(&self, velocities: Matrix) -> Matrix {
        self.normal_equations.solve(transposed_product(&self.flows, &velocities))
    }

    /// Each entry of the flows takes 8 bytes, and the factor has half as many entries.
    fn bytes(&self) -> usize {
        12 * self.flows.len()
    }
}
