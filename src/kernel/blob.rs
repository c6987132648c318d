//! The blob kernel: the velocity that a force on one blob gives another, in an unbounded fluid.
//!
//! For a separation `d` of length `r`, that velocity is `(f(r) I + g(r) d dᵀ) · force`. Every blob
//! matrix, derivative and sum takes `f` and `g` from here, so another kernel is another variant of
//! [`Kernel`]. Derivatives are taken in `r²`, which spares their users a square root.

use nalgebra::Matrix3;
use serde::{Deserialize, Serialize};

use super::lanes::{InstructionSet, Lanes};
use super::tensor::Tensor;
use super::{Vec3, gaussian, regularised, rpy};
use crate::linalg::Matrix;
use crate::number::exact;

/// How a blob spreads its force over the fluid, and averages the fluid's velocity.
///
/// In every kernel a blob's radius is that of the sphere which has a lone blob's mobility.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kernel {
    /// Both are uniform over the surface of a sphere, which gives the Rotne-Prager-Yamakawa tensor.
    #[default]
    Rpy,
    /// The regularised Stokeslet of Cortez, Fauci and Medovikov, with ε = 1.5 blob radii.
    #[serde(alias = "regularized")]
    Regularised,
    /// Both are Gaussians with σ = 1/√π blob radii, as in the force-coupling method.
    Gaussian,
}

crate::error::named_choices!(
    Kernel,
    "kernel",
    Rpy = "rpy",
    Regularised = "regularised" | "regularized",
    Gaussian = "gaussian"
);

/// Compiles `body` once for each kernel, with `kernel` as a constant, so that its loops have no
/// branch on that.
macro_rules! specialised {
    ($kernel:ident = $given:expr => $body:expr) => {{
        use $crate::kernel::blob::Kernel;
        match $given {
            Kernel::Rpy => {
                let $kernel = Kernel::Rpy;
                $body
            }
            Kernel::Regularised => {
                let $kernel = Kernel::Regularised;
                $body
            }
            Kernel::Gaussian => {
                let $kernel = Kernel::Gaussian;
                $body
            }
        }
    }};
}
pub(crate) use specialised;

/// The Stokeslet at the squared distance `square`. It is every kernel's limit for small blobs.
#[inline]
pub fn stokeslet(square: f64) -> Tensor {
    Kernel::Rpy.at(square, 0.0, 0.0)[0]
}

impl Kernel {
    /// The name and the value of the kernel's own length, ε or σ, for a blob of some `radius`. RPY
    /// has only that radius.
    pub fn length(self, radius: f64) -> Option<(&'static str, f64)> {
        match self {
            Self::Rpy => None,
            Self::Regularised => Some(("epsilon", regularised::EPSILON * radius)),
            Self::Gaussian => Some(("sigma", gaussian::SIGMA * radius)),
        }
    }

    /// The kernel's name, with its own length for a blob of some `radius`, to every digit.
    pub(crate) fn described(self, radius: f64) -> String {
        let length =
            self.length(radius).map(|(name, value)| format!(", {name} = {}", exact(value)));
        format!("{}{}", self.name(), length.unwrap_or_default())
    }

    /// A blob of unit radius feels a distant flow `u` as `u + (L²/6) ∇²u`. This is Faxén's `L²`.
    #[inline(always)]
    fn faxen_square(self) -> f64 {
        match self {
            Self::Rpy => 1.0,
            Self::Regularised => 0.75 * regularised::EPSILON.powi(2),
            Self::Gaussian => 3.0 * gaussian::SIGMA.powi(2),
        }
    }

    /// The tensor and its derivative in either of the kernels that have one smooth form at all distances,
    /// which RPY has not. The blobs' squared radii add up to `sizes`, and `prefactor` stands for `1/8π`.
    #[inline(always)]
    pub(crate) fn smooth<S: InstructionSet>(
        self,
        square: Lanes<S>,
        sizes: Lanes<S>,
        prefactor: f64,
    ) -> [Tensor<Lanes<S>>; 2] {
        if self == Self::Gaussian {
            gaussian::tensors(square, sizes, prefactor)
        } else {
            regularised::tensors(square, sizes, prefactor)
        }
    }

    /// The tensor between blobs of radii `a` and `b` at the squared distance `square`, and then its
    /// derivative in that squared distance.
    #[inline(always)]
    pub(crate) fn at(self, square: f64, a: f64, b: f64) -> [Tensor; 2] {
        let mismatch = (a - b).powi(2);
        if self == Self::Rpy && square <= mismatch {
            return [rpy::self_mobility(a.max(b)), 0.0].map(|f| Tensor { f, g: 0.0 });
        }
        let lane = |value| Lanes::zero(pulp::Scalar::new()).splat(value);
        let q = square.sqrt().recip();
        let tensors = if self != Self::Rpy {
            self.smooth_scalar(lane(square), lane(a * a + b * b))
        } else if square > (a + b).powi(2) {
            rpy::apart(lane(q), lane(a * a + b * b), rpy::STOKESLET)
        } else {
            rpy::overlapping([q, square, mismatch * q * q].map(lane), a, b)
        };
        tensors.map(|Tensor { f, g }| Tensor { f: f.sum(), g: g.sum() })
    }

    /// [`Kernel::smooth`] for one pair. It stays out of line, so that the loops around RPY's form
    /// stay short.
    #[inline(never)]
    fn smooth_scalar(
        self,
        square: Lanes<pulp::Scalar>,
        sizes: Lanes<pulp::Scalar>,
    ) -> [Tensor<Lanes<pulp::Scalar>>; 2] {
        self.smooth(square, sizes, rpy::STOKESLET)
    }

    /// The 3×3 block of the blob matrix, for blobs of radii `a` and `b`.
    #[inline]
    pub(crate) fn block(self, separation: &Vec3, a: f64, b: f64) -> Matrix3<f64> {
        self.at(separation.norm_squared(), a, b)[0].matrix(separation)
    }

    /// The matrix from the forces on some `sources` of radius `b` to the velocities of some `targets`
    /// of radius `a`. For RPY with both radii zero, it is the matrix of Stokeslets.
    pub(crate) fn matrix(self, targets: &[Vec3], a: f64, sources: &[Vec3], b: f64) -> Matrix {
        let mut matrix = Matrix::zeros(3 * targets.len(), 3 * sources.len());
        for (j, source) in sources.iter().enumerate() {
            for (i, target) in targets.iter().enumerate() {
                let block = self.block(&(target - source), a, b);
                matrix.fixed_view_mut::<3, 3>(3 * i, 3 * j).copy_from(&block);
            }
        }
        matrix
    }

    /// The derivatives of [`Kernel::block`] in the separation's x, y and z, and then in the
    /// logarithm of both radii at once.
    #[inline(always)]
    pub(crate) fn block_derivatives(self, separation: &Vec3, a: f64, b: f64) -> [Matrix3<f64>; 4] {
        let square = separation.norm_squared();
        let [value, derivative] = self.at(square, a, b);
        let lengthening = derivative.matrix(separation);
        let mut along = [lengthening; 3];
        for (axis, block) in along.iter_mut().enumerate() {
            *block *= 2.0 * separation[axis];
            for k in 0..3 {
                block[(axis, k)] += value.g * separation[k];
                block[(k, axis)] += value.g * separation[k];
            }
        }
        let by_radius = self.radius_derivative(square, [value, derivative]);
        [along[0], along[1], along[2], by_radius.matrix(separation)]
    }

    /// The tensor's derivative in the logarithm of both radii at once, from what [`Kernel::at`] gave.
    #[inline(always)]
    pub(crate) fn radius_derivative(self, square: f64, tensors: [Tensor; 2]) -> Tensor {
        let lane = |value| Lanes::zero(pulp::Scalar::new()).splat(value);
        let tensors = tensors.map(|Tensor { f, g }| Tensor { f: lane(f), g: lane(g) });
        let Tensor { f, g } = self.radius_derivative_each(lane(square), tensors);
        Tensor { f: f.sum(), g: g.sum() }
    }

    /// [`Kernel::radius_derivative`] with a distance in each SIMD lane.
    #[inline(always)]
    pub(crate) fn radius_derivative_each<S: InstructionSet>(
        self,
        square: Lanes<S>,
        [value, derivative]: [Tensor<Lanes<S>>; 2],
    ) -> Tensor<Lanes<S>> {
        // `f` and `g` are homogeneous of degrees −1 and −3 in `r`, `a` and `b` together, so Euler's
        // relation gives the derivative in the radii from that in the distance.
        let f = (square + square).subtract_product(derivative.f, -value.f);
        let g = (square + square).subtract_product(derivative.g, value.g * square.splat(-3.0));
        Tensor { f, g }
    }

    /// The tensor from a distant point force to a blob of some `radius`, by Faxén's law, and then its
    /// derivative in the squared distance. There is a distance in each SIMD lane.
    #[inline(always)]
    pub(crate) fn faxen_each<S: InstructionSet>(
        self,
        square: Lanes<S>,
        radius: f64,
    ) -> [Tensor<Lanes<S>>; 2] {
        rpy::apart(
            square.inverse_root(),
            square.splat(self.faxen_square() * radius * radius),
            rpy::STOKESLET,
        )
    }

    /// [`Kernel::at`] for blobs of one `radius`, with a distance in each SIMD lane.
    #[inline(always)]
    pub(crate) fn at_each<S: InstructionSet>(
        self,
        square: Lanes<S>,
        radius: f64,
    ) -> [Tensor<Lanes<S>>; 2] {
        if self != Self::Rpy {
            return self.smooth(square, square.splat(2.0 * radius * radius), rpy::STOKESLET);
        }
        // At zero distance `g` is then huge but finite, and it only multiplies exact zeros.
        let q = square.max(square.splat(1e-100)).inverse_root();
        let contact = square.splat(4.0 * radius * radius);
        let near = rpy::overlapping([q, square, q.splat(0.0)], radius, radius);
        let mut tensors = rpy::apart(q, q.splat(2.0 * radius * radius), rpy::STOKESLET);
        for (tensor, near) in tensors.iter_mut().zip(near) {
            tensor.f = square.if_below(contact, near.f, tensor.f);
            tensor.g = square.if_below(contact, near.g, tensor.g);
        }
        tensors
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    const RADII: [(f64, f64); 3] = [(0.7, 0.7), (1.0, 0.3), (0.2, 0.9)];

    #[test]
    fn is_continuous_where_its_form_changes() {
        for (a, b) in RADII {
            for distance in [a + b, (a - b).abs().max(1e-9)] {
                let [inside, outside] = [1.0 - 1e-9, 1.0 + 1e-9]
                    .map(|factor| Kernel::Rpy.block(&(Vec3::x() * distance * factor), a, b));
                assert!((inside - outside).amax() < 1e-9, "{a} {b} {distance}");
            }
        }
    }

    #[test]
    fn is_the_stokeslet_averaged_over_both_spheres() {
        // The mean of the trace over a sphere is the potential of a shell: 1 / (2π max(r, a)).
        for (a, b) in RADII {
            for distance in [0.1, 0.8, 1.2, 3.0] {
                let steps = 20_000;
                let mean = (0..steps).map(|k| {
                    let cosine = (2.0 * f64::from(k) + 1.0) / f64::from(steps) - 1.0;
                    let r = (distance * distance + b * b + 2.0 * distance * b * cosine).sqrt();
                    1.0 / (2.0 * PI * r.max(a) * f64::from(steps))
                });
                let trace = Kernel::Rpy.block(&(Vec3::z() * distance), a, b).trace();
                assert!((trace / mean.sum::<f64>() - 1.0).abs() < 1e-7, "{a} {b} {distance}");
            }
        }
    }

    #[test]
    fn every_kernel_has_stokes_law_and_faxens_and_no_divergence() {
        for kernel in Kernel::ALL {
            let block = |x: f64| kernel.block(&(Vec3::x() * x), 0.7, 0.7);
            assert!((block(0.0) * 6.0 * PI * 0.7 - Matrix3::identity()).amax() < 1e-14);
            let length = 0.7 * kernel.faxen_square().sqrt();
            let excess = |block: Matrix3<f64>| block - stokeslet(1e4).matrix(&(Vec3::x() * 100.0));
            let expected = excess(Kernel::Rpy.block(&(Vec3::x() * 100.0), length, length));
            assert!((excess(block(100.0)) - expected).amax() < 1e-3 * expected.amax());
            for distance in [0.1, 1.0, 3.0, 4.8, 5.0] {
                let slopes =
                    kernel.block_derivatives(&(Vec3::new(0.6, 0.0, 0.8) * distance), 0.7, 0.7);
                assert!((slopes[0].row(0) + slopes[1].row(1) + slopes[2].row(2)).amax() < 1e-15);
            }
        }
    }

    #[test]
    fn the_gaussian_kernel_has_maxey_and_patels_form() {
        // With s = 1 and r = √2, the error function's argument is 1.
        let (radius, r, erf) = ((PI / 2.0).sqrt(), 2_f64.sqrt(), 0.842_700_792_949_714_9);
        let x = (2.0 / PI).sqrt() / r * (-1.0_f64).exp();
        let block = Kernel::Gaussian.block(&(Vec3::x() * r), radius, radius) * 8.0 * PI * r;
        assert!((block.m22 - (1.5 * erf - x)).abs() < 1e-14);
        assert!((block.m11 - block.m22 - (3.0 * x - 0.5 * erf)).abs() < 1e-14);
    }

    #[test]
    fn derivatives_match_differences() {
        for (kernel, (a, b)) in
            Kernel::ALL.into_iter().flat_map(|kernel| RADII.map(|radii| (kernel, radii)))
        {
            for square in [0.6, 1.0, 4.0] {
                let at = |square, a, b| kernel.at(square, a, b)[0];
                let derivative = kernel.at(square, a, b)[1];
                let block = kernel.block_derivatives(&(Vec3::x() * square.sqrt()), a, b)[3];
                let grown = Tensor { f: block.m22, g: (block.m11 - block.m22) / square };
                let [up, down] = [1e-6, -1e-6].map(|h| at(square + h, a, b));
                let [big, small] = [1.0 + 1e-6, 1.0 - 1e-6].map(|s| at(square, s * a, s * b));
                for (exact, difference) in [
                    (derivative.f, up.f - down.f),
                    (derivative.g, up.g - down.g),
                    (grown.f, big.f - small.f),
                    (grown.g, big.g - small.g),
                ] {
                    assert!((exact - difference / 2e-6).abs() < 1e-9);
                }
            }
        }
    }
}
