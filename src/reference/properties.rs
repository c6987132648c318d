//! What follows from a particle's mobility.

use std::f64::consts::PI;

use nalgebra::{Matrix3, Vector3};
use serde::Serialize;

use super::{Coefficients, Reference};
use crate::kernel::rigid::mobility_about;
use crate::shape::Shape;

/// In joules per kelvin; exact in the SI.
pub const BOLTZMANN: f64 = 1.380_649e-23;

/// The radii of the spheres that have the same mobilities, averaged over orientation.
#[derive(Debug, Serialize)]
pub struct EquivalentRadii {
    pub translation: f64,
    pub rotation: f64,
}

/// Rotational relaxation times. `l1` and `l2` are those of the axis, for the first and second
/// Legendre polynomials; `l2_m1` and `l2_m2` are the other two of second rank.
#[derive(Debug, Serialize)]
pub struct RelaxationTimes {
    pub l1: f64,
    pub l2: f64,
    pub l2_m1: f64,
    pub l2_m2: f64,
}

impl Coefficients {
    /// The means over orientation, for translation and for rotation.
    pub(crate) fn means(self) -> [f64; 2] {
        [(self.t_par + 2.0 * self.t_perp) / 3.0, (self.r_par + 2.0 * self.r_perp) / 3.0]
    }

    /// From mobilities at viscosity 1.
    pub(crate) fn equivalent_radii(self) -> EquivalentRadii {
        let [translation, rotation] = self.means();
        EquivalentRadii {
            translation: 1.0 / (6.0 * PI * translation),
            rotation: (8.0 * PI * rotation).cbrt().recip(),
        }
    }

    /// Einstein's relation, from mobilities in SI units.
    pub(crate) fn diffusion(self, temperature: f64) -> Self {
        self.map(|mobility| BOLTZMANN * temperature * mobility)
    }

    /// From diffusion coefficients: `1/τ = l(l + 1) D⊥ + m² (D∥ − D⊥)`.
    pub(crate) fn relaxation_times(self) -> RelaxationTimes {
        let time = |l: f64, m: f64| {
            1.0 / (l * (l + 1.0) * self.r_perp + m * m * (self.r_par - self.r_perp))
        };
        RelaxationTimes {
            l1: time(1.0, 0.0),
            l2: time(2.0, 0.0),
            l2_m1: time(2.0, 1.0),
            l2_m2: time(2.0, 2.0),
        }
    }
}

/// From the work that five orthonormal strains do on the free body, which is 25 volumes for a sphere.
pub(super) fn intrinsic_viscosity(straining: f64, shape: &Shape) -> f64 {
    straining / (10.0 * shape.volume())
}

impl Reference {
    /// The eigenvalues of the translational mobility at the centre of mobility, in ascending order.
    pub(crate) fn principal_translations(&self) -> [f64; 3] {
        let about_centre = mobility_about(&self.matrix(), &self.centre().into());
        let block: Matrix3<f64> = about_centre.fixed_view::<3, 3>(0, 0).into();
        let mut values: [f64; 3] =
            ((block / block.amax()).symmetric_eigenvalues() * block.amax()).into();
        values.sort_by(f64::total_cmp);
        values
    }
    /// The directions about which a torque gives a spin along itself, slowest first, as a
    /// right-handed frame; and the mobility for each. Axes that are alike stay x, y and z.
    pub fn principal_axes(&self) -> ([[f64; 3]; 3], [f64; 3]) {
        let spin: Matrix3<f64> = self.matrix().fixed_view::<3, 3>(3, 3).into();
        let noise = 2.0 * self.estimated_error.unwrap_or(0.0).max(1e-12);
        let is_noise = |i: usize, j: usize| {
            i != j && spin[(i, j)].abs() < noise * (spin[(i, i)] * spin[(j, j)]).sqrt()
        };
        let eigen = (spin
            .map_with_location(|i, j, value| if is_noise(i, j) { 0.0 } else { value })
            / spin.amax())
        .symmetric_eigen();
        let mut order = [0, 1, 2];
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let [first, second, _] = order
            .map(|k| eigen.eigenvectors.column(k).into_owned())
            .map(|axis: Vector3<f64>| axis * axis[axis.iamax()].signum());
        (
            [first, second, first.cross(&second)].map(|axis| axis.add_scalar(0.0).into()),
            order.map(|k| eigen.eigenvalues[k] * spin.amax()),
        )
    }
}

/// The five relaxation times of second rank, longest first, from the principal rotational diffusion
/// coefficients (Favro, Phys. Rev. 119, 53, 1960).
pub fn second_rank_times([a, b, c]: [f64; 3]) -> [f64; 5] {
    let (sum, spread) =
        (a + b + c, (((a - b).powi(2) + (b - c).powi(2) + (c - a).powi(2)) / 2.0).sqrt());
    let mut rates =
        [2.0 * (sum - spread), sum + 3.0 * a, sum + 3.0 * b, sum + 3.0 * c, 2.0 * (sum + spread)];
    rates.sort_by(f64::total_cmp);
    rates.map(f64::recip)
}
