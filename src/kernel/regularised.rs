//! The regularised Stokeslet of Cortez, Fauci and Medovikov (Phys. Fluids 17, 031504, 2005). It is the
//! flow of a force that is spread over the blob `15ε⁴ / (8π D⁷)`, where `D² = r² + ε²`:
//!
//! ```text
//! 8π f = (r² + 2ε²) / D³,      8π g = 1 / D³
//! ```
//!
//! A lone blob has the mobility of a sphere of radius `a = ε / 1.5`. Between blobs of different
//! radii, `ε²` is the mean of their own, which keeps the matrix symmetric and the far flow right.

use super::lanes::Lanes;
use super::precision::Arithmetic;
use super::tensor::Tensor;

/// The regularisation length ε, in blob radii.
pub const EPSILON: f64 = 1.5;

/// The `ε²` between two blobs, from the sum `sizes` of their squared radii.
#[inline(always)]
pub(super) fn epsilon_squared<S: Arithmetic>(sizes: Lanes<S>) -> Lanes<S> {
    sizes * sizes.splat(EPSILON * EPSILON / 2.0)
}

/// The tensor and its derivative in the squared distance `square`, with the `prefactor` in place of
/// `1/8π`.
#[inline(always)]
pub(super) fn tensors<S: Arithmetic>(
    square: Lanes<S>,
    sizes: Lanes<S>,
    prefactor: f64,
) -> [Tensor<Lanes<S>>; 2] {
    let epsilon2 = epsilon_squared(sizes);
    let q = (square + epsilon2).inverse_root();
    let (q2, first) = (q * q, q * q.splat(prefactor));
    let g = first * q2;
    let dg = g * q2 * q.splat(-1.5);
    [
        Tensor { f: epsilon2.mul_add(g, first), g },
        Tensor { f: epsilon2.mul_add(dg, g * q.splat(-0.5)), g: dg },
    ]
}
