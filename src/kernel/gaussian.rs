//! The kernel of the force-coupling method (Maxey and Patel, Int. J. Multiphase Flow 27, 1603,
//! 2001). Each blob spreads its force, and averages the fluid's velocity, with a Gaussian of
//! standard deviation σ.
//!
//! Let `s²` be the sum of two blobs' `σ²`, and `x = r²/2s²`. The usual form in error functions
//! cancels badly at small `r`. In Boys's functions `Fₙ(x) = ∫₀¹ t²ⁿ exp(−x t²) dt`, for which
//! `Fₙ′ = −Fₙ₊₁`, it does not:
//!
//! ```text
//! 8π f = √(2/π) (F₀ + F₁) / s,      8π g = √(2/π) (F₁ − F₂) / s³
//! ```
//!
//! `F₃` comes from a polynomial, which needs no branch or table and so suits SIMD lanes. The others
//! follow from the stable recurrence `(2n − 1) Fₙ₋₁ = 2x Fₙ + exp(−x)`.

use std::f64::consts::{FRAC_2_SQRT_PI, PI};
use std::sync::LazyLock;

use super::lanes::{InstructionSet, Lanes};
use super::rpy;
use super::tensor::Tensor;

/// The standard deviation σ, in blob radii. It is `1/√π`.
pub const SIGMA: f64 = FRAC_2_SQRT_PI / 2.0;

/// Beyond this `x`, the term `exp(−x)` is lost in rounding, and the tensor has the form of RPY's.
const FAR: f64 = 38.0;
/// `F₃/w¹²` is a polynomial of so many terms in `w = 1/√(SHIFT + x)`. That power leaves it nearly
/// constant, so that rounding is as small at every `x`. A larger shift would need fewer terms, but
/// a higher power.
const SHIFT: f64 = 12.0;
const TERMS: usize = 32;

/// The polynomial, in the variable `t = scale · w + offset`, which runs from −1 to 1.
struct Polynomial {
    scale: f64,
    offset: f64,
    coefficients: [f64; TERMS],
}

/// `F₃(x)` by its series of positive terms, which is slow but accurate.
fn third_by_series(x: f64) -> f64 {
    let terms = (0..200).scan(1.0 / 7.0, |term, k| {
        Some(std::mem::replace(term, *term * 2.0 * x / f64::from(9 + 2 * k)))
    });
    terms.sum::<f64>() * (-x).exp()
}

/// Interpolates at Chebyshev's points, by Newton's divided differences. The points are taken in an
/// order that keeps them spread out, since that is what makes the method stable.
static POLYNOMIAL: LazyLock<Polynomial> = LazyLock::new(|| {
    let [low, high] = [SHIFT + FAR, SHIFT].map(|square| square.sqrt().recip());
    let (scale, offset) = (2.0 / (high - low), (high + low) / (low - high));
    let spread = |k: usize| k.reverse_bits() >> (usize::BITS - TERMS.ilog2());
    let points: [f64; TERMS] =
        std::array::from_fn(|k| (PI * (spread(k) as f64 + 0.5) / TERMS as f64).cos());
    let mut terms = points.map(|t| {
        let square = (scale / (t - offset)).powi(2);
        third_by_series(square - SHIFT) * square.powi(6)
    });
    for (first, k) in (1..TERMS).flat_map(|first| (first..TERMS).map(move |k| (first, k))) {
        terms[k] = (terms[k] - terms[first - 1]) / (points[k] - points[first - 1]);
    }
    // Multiplying out Newton's form gives the coefficients of the powers.
    for (first, k) in
        (0..TERMS - 1).rev().flat_map(|first| (first..TERMS - 1).map(move |k| (first, k)))
    {
        terms[k] -= points[first] * terms[k + 1];
    }
    Polynomial { scale, offset, coefficients: terms }
});

/// `F₀` to `F₃`, for `x` up to [`FAR`].
#[inline(always)]
fn boys<S: InstructionSet>(x: Lanes<S>) -> [Lanes<S>; 4] {
    let Polynomial { scale, offset, coefficients } = &*POLYNOMIAL;
    let w = (x + x.splat(SHIFT)).inverse_root();
    let (w4, t) = ((w * w) * (w * w), w.mul_add(x.splat(*scale), x.splat(*offset)));
    let third = t.polynomial(coefficients) * (w4 * w4 * w4);
    let (twice, decay) = (x + x, x.exp_of_negative());
    let second = twice.mul_add(third, decay) * x.splat(1.0 / 5.0);
    let first = twice.mul_add(second, decay) * x.splat(1.0 / 3.0);
    [twice.mul_add(first, decay), first, second, third]
}

/// The tensor and its derivative in the squared distance `square`, with the `prefactor` in place of
/// `1/8π`. The blobs' squared radii add up to `sizes`.
#[inline(always)]
pub(super) fn tensors<S: InstructionSet>(
    square: Lanes<S>,
    sizes: Lanes<S>,
    prefactor: f64,
) -> [Tensor<Lanes<S>>; 2] {
    let (far, spread) = (sizes * sizes.splat(2.0 * FAR / PI), sizes * sizes.splat(3.0 / PI));
    let mut tensors = rpy::apart(square.max(far).inverse_root(), spread, prefactor);
    if (square - far).min_lane() >= 0.0 {
        return tensors;
    }
    // This is `1/(√2 s)`, so that `x` is `square` times its square.
    let inverse = (sizes * sizes.splat(2.0 / PI)).inverse_root();
    let (rate, of_f) = (inverse * inverse, inverse * inverse.splat(FRAC_2_SQRT_PI * prefactor));
    let (of_g, [f0, f1, f2, f3]) = (of_f * (rate + rate), boys(square.min(far) * rate));
    let near = [
        Tensor { f: of_f * (f0 + f1), g: of_g * (f1 - f2) },
        Tensor { f: -(of_f * rate * (f1 + f2)), g: of_g * rate * (f3 - f2) },
    ];
    for (tensor, near) in tensors.iter_mut().zip(near) {
        tensor.f = square.if_below(far, near.f, tensor.f);
        tensor.g = square.if_below(far, near.g, tensor.g);
    }
    tensors
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quadrature::gauss_legendre;

    #[test]
    fn boys_functions_are_their_integrals() {
        let rule = gauss_legendre(40);
        for x in (0..=400).map(|k| FAR * (f64::from(k) / 400.0).powi(2)) {
            let found = boys(Lanes::zero(pulp::Scalar::new()).splat(x));
            for (n, found) in (0..).zip(found) {
                let integral: f64 = rule
                    .iter()
                    .map(|(t, weight)| weight * t.powi(2 * n) * (-x * t * t).exp())
                    .sum();
                assert!(
                    (found.sum() / integral - 1.0).abs() < 5e-14,
                    "F{n}({x}): {:e}",
                    found.sum() / integral - 1.0
                );
            }
        }
    }
}
