//! Hasimoto's split of the RPY tensor into a smooth part and a short-ranged rest (J. Fluid Mech. 5, 317, 1959).
//!
//! For blobs whose squared radii add up to `s`, and at `x = ξ²r²`, the smooth part is `f I + g d dᵀ` with
//!
//! ```text
//! 8π f = c   [F₀ + e + (sξ²/6) (4F₁ + (4x − 8) e)]
//! 8π g = c ξ² [2F₁   − (sξ²/6) (8F₂ + 4e)],          where c = 2ξ/√π and e = exp(−x),
//! ```
//!
//! and `Fₙ(x) = ∫₀¹ t²ⁿ exp(−x t²) dt` are Boys's functions. Its Fourier transform is
//! `(1 − s k²/6) (1 + k²/4ξ²) exp(−k²/4ξ²) (I − k kᵀ/k²) / k²`.

use std::f64::consts::{FRAC_2_SQRT_PI, PI};

use crate::kernel::lanes::Lanes;
use crate::kernel::precision::Arithmetic;
use crate::kernel::tensor::Tensor;

/// The error of a sum, over that of a lone blob's velocity, is under this many times the Gaussians' last value.
const ERROR_FACTOR: f64 = 10.0;

#[derive(Clone, Copy)]
pub struct Split {
    /// The rest is dropped beyond this distance.
    pub cutoff: f64,
    /// Both parts have decayed by the exponential of this where they are dropped.
    pub decay: f64,
    xi: f64,
}

/// `F₀`, `F₁` and `F₂`, from a series of positive terms and a downward recurrence.
fn boys(x: f64) -> [f64; 3] {
    let terms = std::iter::successors(Some((0.2, 7.0)), |&(term, odd)| {
        Some((term * 2.0 * x / odd, odd + 2.0))
    });
    let (gaussian, series) =
        ((-x).exp(), terms.map(|both| both.0).take_while(|&term| term > 1e-18).sum::<f64>());
    let first = gaussian * (2.0 * x * series + 1.0) / 3.0;
    [2.0 * x * first + gaussian, first, gaussian * series]
}

impl Split {
    /// The split with a `cutoff` that meets a `tolerance`, for blobs of up to some `radius`.
    pub fn new(cutoff: f64, radius: f64, tolerance: f64) -> Self {
        let plain = (ERROR_FACTOR / tolerance).ln();
        let decay = plain + (radius / cutoff * plain).powi(2).ln_1p();
        Self { cutoff, decay, xi: decay.sqrt() / cutoff }
    }

    /// The smooth part is dropped beyond this wavenumber.
    pub fn max_wavenumber(&self) -> f64 {
        2.0 * self.xi * self.decay.sqrt()
    }

    /// The factor of `I − k kᵀ/k²` in the smooth part's transform, without Faxén's, at a squared wavenumber.
    pub fn transform(&self, square: f64) -> f64 {
        let x = square / (4.0 * self.xi * self.xi);
        if square > 0.0 && x < self.decay { (1.0 + x) * (-x).exp() / square } else { 0.0 }
    }

    /// The smooth part at a squared distance, times 8π: that for `s = 0`, and its change for each unit of `s`.
    pub fn smooth(&self, square: f64) -> [Tensor; 2] {
        let (xi2, c) = (self.xi * self.xi, FRAC_2_SQRT_PI * self.xi);
        let (x, faxen) = (xi2 * square, c * xi2 / 6.0);
        let ([f0, f1, f2], e) = (boys(x), (-x).exp());
        [
            Tensor { f: c * (f0 + e), g: 2.0 * c * xi2 * f1 },
            Tensor {
                f: faxen * (4.0 * f1 + (4.0 * x - 8.0) * e),
                g: -faxen * xi2 * (8.0 * f2 + 4.0 * e),
            },
        ]
    }
}

/// The smooth part as polynomials in the squared distance, for SIMD lanes.
pub struct Screen {
    pub squared_cutoff: f64,
    /// These are `f` and `g` between blobs of the `radius`, and their changes with `s`, from the highest power down.
    terms: [Vec<[f64; 2]>; 2],
    pub radius: f64,
}

/// The monomials of the polynomial that meets a `function` on −1..1 at so many of Chebyshev's points.
fn interpolant(function: impl Fn(f64) -> f64, count: usize) -> Vec<f64> {
    let angles = Vec::from_iter((0..count).map(|k| PI * (k as f64 + 0.5) / count as f64));
    let values = Vec::from_iter(angles.iter().map(|angle| function(angle.cos())));
    let (mut sum, mut lower, mut current) =
        (vec![0.0; count], vec![0.0; count + 1], vec![0.0; count + 1]);
    current[0] = 1.0;
    for degree in 0..count {
        let factor = if degree == 0 { 1.0 } else { 2.0 };
        let weight = angles
            .iter()
            .zip(&values)
            .map(|(angle, value)| value * (degree as f64 * angle).cos())
            .sum::<f64>()
            * factor
            / count as f64;
        sum.iter_mut().zip(&current).for_each(|(sum, term)| *sum += weight * term);
        let next = (0..=count)
            .map(|k| factor * k.checked_sub(1).map_or(0.0, |k| current[k]) - lower[k])
            .collect();
        lower = std::mem::replace(&mut current, next);
    }
    sum
}

impl Screen {
    /// Takes the `radius` of most blobs, and gives all lengths in a `unit`.
    pub fn new(split: &Split, radius: f64, unit: f64) -> Self {
        let (split, radius) =
            (Split { cutoff: split.cutoff / unit, xi: split.xi * unit, ..*split }, radius / unit);
        let (squared_cutoff, count) = (split.cutoff.powi(2), (0.95 * split.decay) as usize + 2);
        let terms = [[1.0, 2.0 * radius * radius], [0.0, 1.0]].map(|[plain, faxen]| {
            let parts: [fn(Tensor) -> f64; 2] = [|tensor| tensor.f, |tensor| tensor.g];
            let [f, g] = parts.map(|part| {
                let at = |t: f64| split.smooth((t + 1.0) * squared_cutoff / 2.0).map(part);
                interpolant(|t| plain * at(t)[0] + faxen * at(t)[1], count.next_multiple_of(2))
            });
            f.into_iter().zip(g).rev().map(Into::into).collect()
        });
        Self { squared_cutoff, terms, radius }
    }

    /// The `s` of the first part.
    pub fn sizes(&self) -> f64 {
        2.0 * self.radius * self.radius
    }

    /// One `part` of the terms at a squared distance within the cutoff.
    #[inline(always)]
    pub fn at<S: Arithmetic>(&self, part: usize, square: Lanes<S>) -> Tensor<Lanes<S>> {
        let t = square.mul_add(square.splat(2.0 / self.squared_cutoff), square.splat(-1.0));
        // The odd and the even powers are summed apart, so that the processor works on four sums at once.
        let (t2, zero) = (t * t, t.splat(0.0));
        let [mut odd_f, mut odd_g, mut even_f, mut even_g] = [zero; 4];
        for [odd, even] in self.terms[part].as_chunks().0 {
            (odd_f, odd_g) =
                (odd_f.mul_add(t2, t.splat(odd[0])), odd_g.mul_add(t2, t.splat(odd[1])));
            (even_f, even_g) =
                (even_f.mul_add(t2, t.splat(even[0])), even_g.mul_add(t2, t.splat(even[1])));
        }
        Tensor { f: odd_f.mul_add(t, even_f), g: odd_g.mul_add(t, even_g) }
    }
}
