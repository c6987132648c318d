//! The ends of rods, capsules and cylinders, for a radius of 1.
//!
//! The rod's cap is that of Bagge and Tornberg (arXiv:2005.12614). With `t` from 0 at the tip to
//! 1 at the cylinder, its radius is `T(t) = tanh(2t / (1 − t²))` and its depth grows as `∫T`.

use std::f64::consts::FRAC_PI_2;
use std::sync::LazyLock;

use crate::quadrature::gauss_legendre;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cap {
    Smooth,
    Round,
    Flat,
}

impl Cap {
    /// How much of the axis it takes.
    pub fn length(self) -> f64 {
        match self {
            Self::Smooth => 1.5,
            Self::Round => 1.0,
            Self::Flat => 0.0,
        }
    }

    /// The radius at `t`, and the distance from the tip along the axis.
    pub fn radius_and_depth(self, t: f64) -> (f64, f64) {
        match self {
            Self::Smooth => (cap_radius(t), depth_scale() * RADIUS_INTEGRAL.at(t)),
            Self::Round => ((FRAC_PI_2 * t).sin(), 1.0 - (FRAC_PI_2 * t).cos()),
            Self::Flat => (t, 0.0),
        }
    }

    /// The `t` at a fraction of the arc length from the tip.
    pub fn at_arc_fraction(self, fraction: f64) -> f64 {
        if self != Self::Smooth {
            return fraction;
        }
        let arc = fraction * ARC_LENGTH.at(1.0);
        (0..8).fold(fraction, |t, _| (t - (ARC_LENGTH.at(t) - arc) / speed(t)).clamp(0.0, 1.0))
    }
}

static RADIUS_INTEGRAL: LazyLock<RunningIntegral> =
    LazyLock::new(|| RunningIntegral::new(cap_radius));
static ARC_LENGTH: LazyLock<RunningIntegral> = LazyLock::new(|| RunningIntegral::new(speed));

fn cap_radius(t: f64) -> f64 {
    if t < 1.0 { (2.0 * t / (1.0 - t * t)).tanh() } else { 1.0 }
}

fn depth_scale() -> f64 {
    Cap::Smooth.length() / RADIUS_INTEGRAL.at(1.0)
}

fn speed(t: f64) -> f64 {
    let radius = cap_radius(t);
    let flat = 1.0 - radius * radius;
    let widening =
        if flat > 0.0 { flat * 2.0 * (1.0 + t * t) / (1.0 - t * t).powi(2) } else { 0.0 };
    widening.hypot(depth_scale() * radius)
}

/// `∫₀ᵗ f`, tabulated so finely that cubic Hermite interpolation is exact to rounding.
struct RunningIntegral(Vec<(f64, f64)>);

impl RunningIntegral {
    const INTERVALS: usize = 4096;
    const WIDTH: f64 = 1.0 / Self::INTERVALS as f64;

    fn new(function: fn(f64) -> f64) -> Self {
        let rule = gauss_legendre(2);
        let mut total = 0.0;
        let knot = |index: usize| {
            let start = index as f64 * Self::WIDTH;
            let knot = (total, function(start) * Self::WIDTH);
            let samples = rule.iter().map(|(x, weight)| weight * function(start + x * Self::WIDTH));
            total += samples.sum::<f64>() * Self::WIDTH;
            knot
        };
        Self((0..=Self::INTERVALS).map(knot).collect())
    }

    fn at(&self, t: f64) -> f64 {
        let index = ((t / Self::WIDTH) as usize).min(Self::INTERVALS - 1);
        crate::shape::revolution::spline::hermite(
            self.0[index],
            self.0[index + 1],
            t / Self::WIDTH - index as f64,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_smooth_cap_has_its_published_depth_scale() {
        assert!((depth_scale() - 2.070_535_973_19).abs() < 1e-11);
    }
}
