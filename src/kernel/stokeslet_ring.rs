//! The Stokeslet integrated around a continuous ring, for modes 0 and 1.
//!
//! With `ψ = δ/2`, the squared distance is `D + B sin²ψ`. Close rings (`D < B`) take complete
//! elliptic integrals and a recurrence. For distant ones that recurrence is unstable, but the
//! midpoint rule has then converged to rounding.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::LazyLock;

use super::ring::{Block, Moments, RingPair};
use super::rpy::STOKESLET;

/// The rule is then exact to rounding wherever it is used.
const MIDPOINTS: usize = 12;

static MIDPOINT_W: LazyLock<[f64; MIDPOINTS]> = LazyLock::new(|| {
    std::array::from_fn(|k| 1.0 - (PI * (k as f64 + 0.5) / MIDPOINTS as f64).cos())
});

/// The velocity amplitudes on the target ring for unit force per radian on the source ring.
pub fn stokeslet_blocks(pair: &RingPair<f64>) -> [Block<f64>; 2] {
    let (nearest, spread) = pair.distance_terms();
    if nearest == 0.0 {
        // Only quadrature nodes of negligible weight round onto the singularity.
        return [[[0.0; 3]; 3]; 2];
    }
    let close = nearest < 2.0 * spread;
    let moments = if close { elliptic(nearest, 2.0 * spread) } else { midpoint(nearest, spread) };
    pair.rigid_blocks(&moments, 0.0)
}

fn midpoint(nearest: f64, spread: f64) -> Moments<f64> {
    let mut moments = Moments { f: [0.0; 3], g: [0.0; 4] };
    for &w in MIDPOINT_W.iter() {
        let inverse_square = 1.0 / (nearest + spread * w);
        let f = inverse_square.sqrt() * (STOKESLET * TAU / MIDPOINTS as f64);
        let powers = [1.0, w, w * w, w * w * w];
        (0..3).for_each(|p| moments.f[p] += f * powers[p]);
        (0..4).for_each(|p| moments.g[p] += f * inverse_square * powers[p]);
    }
    moments
}

fn elliptic(d: f64, b: f64) -> Moments<f64> {
    // The arithmetic-geometric mean gives ∫ 1/r and ∫ r over a quarter turn of ψ.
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
    let j0 = FRAC_PI_2 / high;
    let mean_distance = j0 * mean_square;
    // jₚ and hₚ are the integrals of sin²ᵖψ / r and sin²ᵖψ / r³.
    let j1 = (mean_distance - d * j0) / b;
    let j2 = (d * j0 + 2.0 * (b - d) * j1) / (3.0 * b);
    let h0 = mean_distance / (d * (d + b));
    let h1 = (j0 - d * h0) / b;
    let h2 = (j1 - d * h1) / b;
    let h3 = (j2 - d * h2) / b;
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
        let (close, far) = (elliptic(0.8, 0.8), midpoint(0.8, 0.4));
        for (a, b) in close.f.iter().chain(&close.g).zip(far.f.iter().chain(&far.g)) {
            assert!((a / b - 1.0).abs() < 1e-13);
        }
    }
}
