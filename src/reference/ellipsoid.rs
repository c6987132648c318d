//! An ellipsoid's response, by the method of fundamental solutions: Stokeslets on a confocal
//! ellipsoid inside it, fitted by least squares.

use super::response::{Discretiser, Resolution, Response};
use crate::error::{Result, unmet};
use crate::kernel::Vec3;
use crate::kernel::stokeslet_sum::stokeslet_matrix;
use crate::linalg::{Cholesky, Matrix, transposed_product};
use crate::memory::matrix_bytes;

/// The fit then takes seconds.
const MOST_STOKESLETS: usize = 1400;
/// Past this ratio of its axes, the Stokeslets that it needs cost more than panels.
pub const LONGEST: f64 = 4.0;
/// The inner ellipsoid's least semi-axis, over the body's.
const SHRINKING: f64 = 0.45;

/// Its semi-axes.
pub struct EllipsoidMethod(pub Vec3);

struct Fit {
    sources: Vec<Vec3>,
    targets: Vec<Vec3>,
    flows: Matrix,
    normal_equations: Cholesky,
}

/// Evenly spread on the unit sphere by the golden angle, and then stretched.
fn spiral(count: usize, axes: Vec3) -> Vec<Vec3> {
    let point = |k: usize| {
        let (z, angle) = (
            (2 * k + 1) as f64 / count as f64 - 1.0,
            k as f64 * std::f64::consts::PI * (3.0 - 5_f64.sqrt()),
        );
        Vec3::new(angle.cos(), angle.sin(), 0.0) * (1.0 - z * z).sqrt() + Vec3::z() * z
    };
    (0..count).map(|k| point(k).component_mul(&axes)).collect()
}

impl Discretiser for EllipsoidMethod {
    fn unit(&self) -> f64 {
        self.0.max()
    }

    fn thinnest(&self) -> f64 {
        self.0.min() / self.0.max()
    }

    /// Only the count of Stokeslets matters, so distant neighbours all ask for the same.
    fn settled(&self, resolution: Resolution) -> Resolution {
        Resolution::new(
            resolution.digits.into(),
            resolution.rate().min(1.6 * self.thinnest()) * 1.001,
        )
    }

    fn stokeslets(&self, resolution: Resolution) -> Option<usize> {
        Some(self.settled(resolution).modes().pow(2) * 3 / 2)
            .filter(|&count| count <= MOST_STOKESLETS)
    }

    /// The flows at twice as many targets, the normal equations, and their factor.
    fn peak_bytes(&self, resolution: Resolution) -> f64 {
        let unknowns = 3 * self.stokeslets(resolution).unwrap_or(MOST_STOKESLETS);
        4.0 * matrix_bytes(unknowns, unknowns)
    }

    fn response(&self, resolution: Resolution) -> Result<Box<dyn Response>> {
        let (axes, count) =
            (self.0 / self.unit(), self.stokeslets(resolution).unwrap_or(MOST_STOKESLETS));
        // Many Stokeslets need not lie so deep, and would be ill conditioned there.
        let shrinking = SHRINKING.max(1.0 - 9.0 / (count as f64).sqrt() / self.thinnest());
        let inner = axes
            .map(|axis| (axis * axis - (1.0 - shrinking * shrinking) * axes.min().powi(2)).sqrt());
        let (sources, targets) = (spiral(count, inner), spiral(2 * count, axes));
        let flows = stokeslet_matrix(&targets, &sources);
        let normal_equations = Cholesky::with_ridge(&transposed_product(&flows, &flows), 1e-13);
        let normal_equations = normal_equations
            .ok_or_else(|| unmet!("the reference solver broke down on this ellipsoid"))?;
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

    fn bytes(&self) -> usize {
        12 * self.flows.len()
    }
}
