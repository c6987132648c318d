//! The Rotne-Prager-Yamakawa (RPY) tensor `f I + g d dᵀ` between spheres of radii `a` and `b`, whose
//! centres are separated by the vector `d` of length `r`.
//!
//! It is the Stokeslet averaged over both spheres' surfaces, and has one form for spheres that are
//! apart and one for spheres that overlap (Zuk, Wajnryb, Mizerski and Szymczak, J. Fluid Mech. 741,
//! 2014). For equal radii it is equation (5) of the paper, and for zero radii it is the Stokeslet.
//!
//! Each form is written once, for SIMD lanes, and returns the tensor and its derivative in `r²`.
//! The compiler drops the derivative where it is not used. [`super::blob`] chooses the form.

use std::f64::consts::PI;

use super::lanes::Lanes;
use super::precision::Arithmetic;
use super::tensor::Tensor;

/// The prefactor `1/(8πη)` of the Stokeslet, at the viscosity η = 1.
pub const STOKESLET: f64 = 1.0 / (8.0 * PI);

/// The form for `r ≥ a + b`, from `q = 1/r` and `sizes = a² + b²`:
/// `f = c (q + sizes q³/3)` and `g = c (q³ − sizes q⁵)`. The `prefactor` c is [`STOKESLET`], or 1 in
/// a sum that applies that factor once at its end.
#[inline(always)]
pub(super) fn apart<S: Arithmetic>(
    q: Lanes<S>,
    sizes: Lanes<S>,
    prefactor: f64,
) -> [Tensor<Lanes<S>>; 2] {
    let (q2, first, minus_half) = (q * q, q * q.splat(prefactor), q.splat(-0.5));
    let (third, size) = (first * q2, sizes * q2);
    let f = (sizes * q.splat(1.0 / 3.0)).mul_add(third, first);
    let g = size.subtract_product(third, third);
    let df = size.mul_add(third, third) * minus_half;
    let dg = third * size.subtract_product(q.splat(5.0), q.splat(3.0)) * q2 * minus_half;
    [Tensor { f, g }, Tensor { f: df, g: dg }]
}

/// The form for `|a − b| < r < a + b`, from `q = 1/r`, `square = r²` and `e = (a − b)²/r²`:
/// `f = (16 (a + b) − r (e + 3)²) / (192π a b)` and `g = 3 q (1 − e)² / (192π a b)`.
#[inline(always)]
pub(super) fn overlapping<S: Arithmetic>(
    [q, square, e]: [Lanes<S>; 3],
    a: f64,
    b: f64,
) -> [Tensor<Lanes<S>>; 2] {
    let (one, scale) = (q.splat(1.0), 1.0 / (64.0 * PI * a * b));
    let (first, plus, minus) = (q * q.splat(scale), e + q.splat(3.0), one - e);
    let at_centre = q.splat((a + b) * scale * (16.0 / 3.0));
    let f = (first * (plus * plus / q.splat(3.0))).subtract_product(square, at_centre);
    let common = first * (minus * q.splat(-0.5));
    let dg = common * (q * q) * (one - e * q.splat(5.0));
    [Tensor { f, g: first * (minus * minus) }, Tensor { f: common * plus, g: dg }]
}

/// The mobility of a lone sphere, by Stokes' law. It is also the tensor's `f` for a smaller sphere
/// that lies wholly inside this one.
pub fn self_mobility(radius: f64) -> f64 {
    1.0 / (6.0 * PI * radius)
}
