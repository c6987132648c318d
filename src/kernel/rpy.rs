//! The Rotne-Prager-Yamakawa tensor between spheres of radii `a` and `b`, with its overlap forms
//! (Zuk, Wajnryb, Mizerski and Szymczak, J. Fluid Mech. 741, 2014). For equal radii it is
//! equation (5) of the paper, and with both zero it is the Stokeslet, (4).

use std::f64::consts::PI;

use nalgebra::Matrix3;

use super::Vec3;
use super::lanes::{InstructionSet, Lanes};

pub const STOKESLET: f64 = 1.0 / (8.0 * PI);

/// The tensor `f I + g d dᵀ` for a separation `d`.
#[derive(Clone, Copy, Debug)]
pub struct Tensor<T = f64> {
    pub f: T,
    pub g: T,
}

impl Tensor {
    pub fn matrix(self, separation: &Vec3) -> Matrix3<f64> {
        Matrix3::from_diagonal_element(self.f) + separation * separation.transpose() * self.g
    }
}

/// The tensor at a squared distance, and its derivative in that squared distance.
#[inline]
pub fn rpy_with_slope(square: f64, a: f64, b: f64) -> (Tensor, Tensor) {
    let mismatch = (a - b).powi(2);
    if square <= mismatch {
        return (Tensor { f: 1.0 / (6.0 * PI * a.max(b)), g: 0.0 }, Tensor { f: 0.0, g: 0.0 });
    }
    let q2 = 1.0 / square;
    let q = q2.sqrt();
    if square > (a + b).powi(2) {
        let (lead, size) = (STOKESLET * q, (a * a + b * b) * q2);
        let value = Tensor { f: lead * (1.0 + size / 3.0), g: lead * q2 * (1.0 - size) };
        let half = -0.5 * lead * q2;
        (value, Tensor { f: half * (1.0 + size), g: half * q2 * (3.0 - 5.0 * size) })
    } else {
        let (lead, e) = (q / (192.0 * PI * a * b), mismatch * q2);
        let f = (a + b) / (12.0 * PI * a * b) - lead * square * (e + 3.0).powi(2);
        let value = Tensor { f, g: 3.0 * lead * (e - 1.0).powi(2) };
        let common = 1.5 * lead * (e - 1.0);
        (value, Tensor { f: common * (e + 3.0), g: common * q2 * (1.0 - 5.0 * e) })
    }
}

#[inline]
pub fn rpy(square: f64, a: f64, b: f64) -> Tensor {
    rpy_with_slope(square, a, b).0
}

/// The velocity of one sphere for each unit force on the other.
pub fn rpy_matrix(separation: &Vec3, a: f64, b: f64) -> Matrix3<f64> {
    rpy(separation.norm_squared(), a, b).matrix(separation)
}

/// The tensor's derivative as both radii grow in proportion, `a ∂/∂a + b ∂/∂b`. It follows from
/// the slope, because `f` and `g` are homogeneous of degrees −1 and −3 in all lengths.
pub fn radius_derivative(square: f64, value: Tensor, slope: Tensor) -> Tensor {
    Tensor { f: -value.f - 2.0 * square * slope.f, g: -3.0 * value.g - 2.0 * square * slope.g }
}

/// [`rpy_with_slope`] for equal radii, in every lane at once.
#[derive(Clone, Copy)]
pub struct EqualBlobs<S: InstructionSet> {
    contact_square: Lanes<S>,
    size: Lanes<S>,
    alone: Lanes<S>,
    overlap: Lanes<S>,
}

impl<S: InstructionSet> EqualBlobs<S> {
    #[inline(always)]
    pub fn new(simd: S, radius: f64) -> Self {
        let zero = Lanes::zero(simd);
        Self {
            contact_square: zero.splat(4.0 * radius * radius),
            size: zero.splat(2.0 * radius * radius),
            alone: zero.splat(1.0 / (6.0 * PI * radius)),
            overlap: zero.splat(1.0 / (64.0 * PI * radius * radius)),
        }
    }

    #[inline(always)]
    pub fn at(&self, square: Lanes<S>) -> (Tensor<Lanes<S>>, Tensor<Lanes<S>>) {
        let (one, three, less_half) = (square.splat(1.0), square.splat(3.0), square.splat(-0.5));
        // At zero distance the huge but finite `g` meets only exact zeros.
        let q = square.max(square.splat(1e-100)).inverse_root();
        let q2 = q * q;
        let (far, size, near) = (q * square.splat(STOKESLET), self.size * q2, self.overlap * q);
        let (far3, near3) = (far * q2, near * three);
        let contact = self.contact_square;
        let f_far = far * size.mul_add(square.splat(1.0 / 3.0), one);
        let f = square.if_below(contact, near3.subtract_product(square, self.alone), f_far);
        let g = square.if_below(contact, near, size.subtract_product(far3, far3));
        let df = square.if_below(contact, near3, size.mul_add(far3, far3));
        let dg = square.if_below(contact, near, far3 * size.subtract_product(q.splat(5.0), three));
        (Tensor { f, g }, Tensor { f: df * less_half, g: dg * q2 * less_half })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RADII: [(f64, f64); 3] = [(0.7, 0.7), (1.0, 0.3), (0.2, 0.9)];

    #[test]
    fn is_continuous_where_its_form_changes() {
        for (a, b) in RADII {
            for distance in [a + b, (a - b).abs().max(1e-9)] {
                let [inside, outside] = [1.0 - 1e-9, 1.0 + 1e-9]
                    .map(|factor| rpy_matrix(&(Vec3::x() * distance * factor), a, b));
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
                let trace = rpy_matrix(&(Vec3::z() * distance), a, b).trace();
                assert!((trace / mean.sum::<f64>() - 1.0).abs() < 1e-7, "{a} {b} {distance}");
            }
        }
    }

    #[test]
    fn slopes_match_differences() {
        for (a, b) in RADII {
            for square in [0.6, 1.0, 4.0] {
                let (value, slope) = rpy_with_slope(square, a, b);
                let grown = radius_derivative(square, value, slope);
                let [up, down] = [1e-6, -1e-6].map(|h| rpy(square + h, a, b));
                let [big, small] = [1.0 + 1e-6, 1.0 - 1e-6].map(|s| rpy(square, s * a, s * b));
                for (exact, difference) in [
                    (slope.f, up.f - down.f),
                    (slope.g, up.g - down.g),
                    (grown.f, big.f - small.f),
                    (grown.g, big.g - small.g),
                ] {
                    assert!((exact - difference / 2e-6).abs() < 1e-9);
                }
            }
        }
    }
}
