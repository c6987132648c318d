//! The blob kernel: the velocity that a force on one blob gives another, in an unbounded fluid.
//!
//! For a separation `d` of length `r`, that velocity is `(f(r) I + g(r) d dᵀ) · force`. Every blob
//! matrix, derivative and sum takes `f` and `g` from here, so another kernel is another variant of
//! [`Kernel`]. Derivatives are taken in `r²`, which spares their users a square root.

use nalgebra::Matrix3;

use super::lanes::{InstructionSet, Lanes};
use super::tensor::Tensor;
use super::{Vec3, rpy};
use crate::linalg::Matrix;

/// How a blob spreads its force over the fluid, and averages the fluid's velocity.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Kernel {
    /// Both are uniform over the surface of a sphere, which gives the Rotne-Prager-Yamakawa tensor.
    #[default]
    Rpy,
}

/// The Stokeslet at the squared distance `square`. It is every kernel's limit for small blobs.
#[inline]
pub fn stokeslet(square: f64) -> Tensor {
    Kernel::Rpy.at(square, 0.0, 0.0)[0]
}

impl Kernel {
    /// The tensor between blobs of radii `a` and `b` at the squared distance `square`, and then its
    /// derivative in that squared distance.
    #[inline(always)]
    pub fn at(self, square: f64, a: f64, b: f64) -> [Tensor; 2] {
        let mismatch = (a - b).powi(2);
        if square <= mismatch {
            return [rpy::self_mobility(a.max(b)), 0.0].map(|f| Tensor { f, g: 0.0 });
        }
        let lane = |value| Lanes::zero(pulp::Scalar::new()).splat(value);
        let q = square.sqrt().recip();
        let tensors = if square > (a + b).powi(2) {
            rpy::apart(lane(q), lane(a * a + b * b), rpy::STOKESLET)
        } else {
            rpy::overlapping([q, square, mismatch * q * q].map(lane), a, b)
        };
        tensors.map(|Tensor { f, g }| Tensor { f: f.sum(), g: g.sum() })
    }

    /// The 3×3 block of the blob matrix, for blobs of radii `a` and `b`.
    #[inline]
    pub fn block(self, separation: &Vec3, a: f64, b: f64) -> Matrix3<f64> {
        self.at(separation.norm_squared(), a, b)[0].matrix(separation)
    }

    /// The matrix from the forces on some `sources` of radius `b` to the velocities of some `targets`
    /// of radius `a`. With both radii zero, it is the matrix of Stokeslets.
    pub fn matrix(self, targets: &[Vec3], a: f64, sources: &[Vec3], b: f64) -> Matrix {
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
    pub fn block_derivatives(self, separation: &Vec3, a: f64, b: f64) -> [Matrix3<f64>; 4] {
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
    pub fn radius_derivative(self, square: f64, tensors: [Tensor; 2]) -> Tensor {
        let lane = |value| Lanes::zero(pulp::Scalar::new()).splat(value);
        let tensors = tensors.map(|Tensor { f, g }| Tensor { f: lane(f), g: lane(g) });
        let Tensor { f, g } = self.radius_derivative_each(lane(square), tensors);
        Tensor { f: f.sum(), g: g.sum() }
    }

    /// [`Kernel::radius_derivative`] with a distance in each SIMD lane.
    #[inline(always)]
    pub fn radius_derivative_each<S: InstructionSet>(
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
    pub fn from_point_force<S: InstructionSet>(
        self,
        square: Lanes<S>,
        radius: f64,
    ) -> [Tensor<Lanes<S>>; 2] {
        rpy::apart(square.inverse_root(), square.splat(radius * radius), rpy::STOKESLET)
    }

    /// [`Kernel::at`] for blobs of one `radius`, with a distance in each SIMD lane.
    #[inline(always)]
    pub fn at_each<S: InstructionSet>(
        self,
        square: Lanes<S>,
        radius: f64,
    ) -> [Tensor<Lanes<S>>; 2] {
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

    /// The tensor between blobs that do not overlap, in units of [`rpy::STOKESLET`], from the
    /// inverse distance and `a² + b²` in each SIMD lane. Large sums spend their time here.
    #[inline(always)]
    pub fn apart<S: InstructionSet>(self, inverse: Lanes<S>, sizes: Lanes<S>) -> Tensor<Lanes<S>> {
        rpy::apart(inverse, sizes, 1.0)[0]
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
    fn derivatives_match_differences() {
        for (a, b) in RADII {
            for square in [0.6, 1.0, 4.0] {
                let rpy = |square, a, b| Kernel::Rpy.at(square, a, b)[0];
                let derivative = Kernel::Rpy.at(square, a, b)[1];
                let block = Kernel::Rpy.block_derivatives(&(Vec3::x() * square.sqrt()), a, b)[3];
                let grown = Tensor { f: block.m22, g: (block.m11 - block.m22) / square };
                let [up, down] = [1e-6, -1e-6].map(|h| rpy(square + h, a, b));
                let [big, small] = [1.0 + 1e-6, 1.0 - 1e-6].map(|s| rpy(square, s * a, s * b));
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
