//! Physical properties that follow from a particle's mobility: equivalent radii, diffusion
//! coefficients, rotational relaxation times, principal axes and the intrinsic viscosity.

use std::f64::consts::PI;

use nalgebra::{Matrix3, Vector3};
use serde::Serialize;

use super::{Coefficients, Reference};
use crate::kernel::rigid::mobility_about;
use crate::shape::Shape;

/// Boltzmann's constant in joules per kelvin, which is exact in the SI.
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

    /// Stokes' laws `1/(6πa)` and `1/(8πa³)` solved for the radius `a`, from mobilities at viscosity 1.
    pub(crate) fn equivalent_radii(self) -> EquivalentRadii {
        let [translation, rotation] = self.means();
        EquivalentRadii {
            translation: 1.0 / (6.0 * PI * translation),
            rotation: (8.0 * PI * rotation).cbrt().recip(),
        }
    }

    /// The diffusion coefficients `D = kT M` of Einstein's relation, from mobilities `M` in SI units.
    pub(crate) fn diffusion(self, temperature: f64) -> Self {
        self.map(|mobility| BOLTZMANN * temperature * mobility)
    }

    /// The relaxation times `τ` of the spherical harmonics of degree `l` and order `m`, from
    /// rotational diffusion coefficients: `1/τ = l(l + 1) D⊥ + m² (D∥ − D⊥)`.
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

/// The intrinsic viscosity, from the total work that five orthonormal straining flows do on the free
/// body. For a sphere that work is 25 times the volume, which gives Einstein's 2.5.
pub(super) fn intrinsic_viscosity(strain_work: f64, shape: &Shape) -> f64 {
    strain_work / (10.0 * shape.volume())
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
        // Couplings within the solver's error would rotate equal axes arbitrarily, so they are dropped.
        let noise = 2.0 * self.estimated_error.unwrap_or(0.0).max(1e-12);
        let denoised = spin.map_with_location(|i, j, value| {
            let is_noise = i != j && value.abs() < noise * (spin[(i, i)] * spin[(j, j)]).sqrt();
            if is_noise { 0.0 } else { value }
        });
        let eigen = (denoised / spin.amax()).symmetric_eigen();
        let mut order = [0, 1, 2];
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let [first, second, _] = order
            .map(|k| eigen.eigenvectors.column(k).into_owned())
            .map(|axis: Vector3<f64>| axis * axis[axis.iamax()].signum());
        // Adding zero replaces −0 by 0.
        let axes = [first, second, first.cross(&second)].map(|axis| axis.add_scalar(0.0).into());
        (axes, order.map(|k| eigen.eigenvalues[k] * spin.amax()))
    }
}

/// The five relaxation times of second rank, longest first, from the principal rotational diffusion
/// coefficients (Favro, Phys. Rev. 119, 53, 1960).
pub fn second_rank_times([a, b, c]: [f64; 3]) -> [f64; 5] {
    let sum = a + b + c;
    let spread = (((a - b).powi(2) + (b - c).powi(2) + (c - a).powi(2)) / 2.0).sqrt();
    let mut rates =
        [2.0 * (sum - spread), sum + 3.0 * a, sum + 3.0 * b, sum + 3.0 * c, 2.0 * (sum + spread)];
    rates.sort_by(f64::total_cmp);
    rates.map(f64::recip)
}
