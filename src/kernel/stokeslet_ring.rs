//! The Stokeslet integrated around a continuous ring, in the azimuthal modes 0 and 1.
//!
//! The Stokeslet is `f I + g d dᵀ` for a separation `d` of length `r`, with `f = 1/(8π r)` and
//! `g = 1/(8π r³)`. The module [`ring`](super::ring) builds both modes' blocks from the moments
//! `∫ f wᵖ dδ` and `∫ g wᵖ dδ`, where `δ` is the angle around the ring and `w = 1 − cos δ`.
//!
//! With `ψ = δ/2`, the squared distance is `r² = D + B sin²ψ`. For close rings (`D < B`) the moments
//! follow from complete elliptic integrals by a recurrence. For distant rings that recurrence is
//! unstable, but the midpoint rule then converges quickly.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::LazyLock;

use super::ring::{Block, Moments, RingPair};
use super::rpy::STOKESLET;

/// The midpoint rule has this many nodes from 0 to π, which makes it exact to rounding for `D ≥ B`.
/// Fewer would be faster; the test below checks the accuracy at `D = B`, the worst case.
const MIDPOINTS: usize = 12;

/// The value of `w` at each node of the midpoint rule.
static MIDPOINT_W: LazyLock<[f64; MIDPOINTS]> = LazyLock::new(|| {
    std::array::from_fn(|k| 1.0 - (PI * (k as f64 + 0.5) / MIDPOINTS as f64).cos())
});

/// Returns the blocks of modes 0 and 1, which map the force per radian on the source ring to the
/// velocity amplitudes on the target ring.
pub fn stokeslet_blocks(pair: &RingPair<f64>) -> [Block<f64>; 2] {
    let (d, w_factor) = pair.distance_terms();
    if d == 0.0 {
        // The rings coincide only if a caller's quadrature node, of negligible weight, has been
        // rounded onto the singularity.
        return [[[0.0; 3]; 3]; 2];
    }
    let b = 2.0 * w_factor;
    let moments = if d < b { elliptic_moments(d, b) } else { midpoint_moments(d, w_factor) };
    pair.rigid_blocks(&moments, 0.0)
}

/// Computes the moments for `r² = d + w_factor · w` by the midpoint rule.
fn midpoint_moments(d: f64, w_factor: f64) -> Moments<f64> {
    let mut moments = Moments { f: [0.0; 3], g: [0.0; 4] };
    for &w in MIDPOINT_W.iter() {
        let inverse_square = 1.0 / (d + w_factor * w);
        let f = inverse_square.sqrt() * (STOKESLET * TAU / MIDPOINTS as f64);
        let powers = [1.0, w, w * w, w * w * w];
        (0..3).for_each(|p| moments.f[p] += f * powers[p]);
        (0..4).for_each(|p| moments.g[p] += f * inverse_square * powers[p]);
    }
    moments
}

/// Computes the moments for `r² = d + b sin²ψ` from complete elliptic integrals.
fn elliptic_moments(d: f64, b: f64) -> Moments<f64> {
    // The arithmetic-geometric mean of the largest and the smallest r gives ∫ 1/r and ∫ r, over ψ
    // from 0 to π/2. Convergence is quadratic, so the step after a gap of 1e-8 is exact to rounding.
    let (mut high, mut low) = ((d + b).sqrt(), d.sqrt());
    let (mut mean_square, mut weight) = (d + b / 2.0, 1.0);
    loop {
        let half_gap = (high - low) / 2.0;
        mean_square -= weight * half_gap * half_gap;
        (high, low, weight) = (high - half_gap, (high * low).sqrt(), 2.0 * weight);
        if half_gap < 1e-8 * high {
            break;
        }
    }
    // jₚ and hₚ are the integrals of sin²ᵖψ / r and sin²ᵖψ / r³.
    let j0 = FRAC_PI_2 / high;
    let integral_of_r = j0 * mean_square;
    let j1 = (integral_of_r - d * j0) / b;
    let j2 = (d * j0 + 2.0 * (b - d) * j1) / (3.0 * b);
    let h0 = integral_of_r / (d * (d + b));
    let h1 = (j0 - d * h0) / b;
    let h2 = (j1 - d * h1) / b;
    let h3 = (j2 - d * h2) / b;
    // An integral over the whole ring is four times one over this range, and w = 2 sin²ψ.
    let scale = 4.0 * STOKESLET;
    Moments {
        f: [j0, 2.0 * j1, 4.0 * j2].map(|moment| scale * moment),
        g: [h0, 2.0 * h1, 4.0 * h2, 8.0 * h3].map(|moment| scale * moment),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_methods_agree_where_they_meet() {
        let (close, far) = (elliptic_moments(0.8, 0.8), midpoint_moments(0.8, 0.4));
        for (a, b) in close.f.iter().chain(&close.g).zip(far.f.iter().chain(&far.g)) {
            assert!((a / b - 1.0).abs() < 1e-13);
        }
    }
}
