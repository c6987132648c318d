//! The caps that close the ends of rods, capsules and cylinders of radius 1.
//!
//! A cap's outline has a parameter `t` that runs from 0 at the tip to 1 where the cap meets the
//! cylinder. Its *depth* is the distance from the tip along the axis. The rod's cap is that of Bagge
//! and Tornberg (arXiv:2005.12614), with the radius `T(t) = tanh(2t / (1 − t²))` and the depth
//! `b ∫₀ᵗ T`, where the scale `b` makes the cap 1.5 long.

use std::f64::consts::FRAC_PI_2;
use std::sync::LazyLock;

use super::spline::hermite;
use crate::quadrature::gauss_legendre;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cap {
    /// The rod's cap, which joins the cylinder with all derivatives continuous.
    Smooth,
    /// The capsule's hemisphere.
    Round,
    /// The cylinder's flat disc.
    Flat,
}

impl Cap {
    /// Returns the cap's length along the axis.
    pub fn length(self) -> f64 {
        match self {
            Self::Smooth => 1.5,
            Self::Round => 1.0,
            Self::Flat => 0.0,
        }
    }

    /// Returns the radius at `t`, and the distance from the tip along the axis.
    pub fn radius_and_depth(self, t: f64) -> (f64, f64) {
        match self {
            Self::Smooth => (smooth_radius(t), depth_scale() * RADIUS_INTEGRAL.at(t)),
            Self::Round => ((FRAC_PI_2 * t).sin(), 1.0 - (FRAC_PI_2 * t).cos()),
            Self::Flat => (t, 0.0),
        }
    }

    /// Returns the `t` at a `fraction` of the cap's arc length from the tip. The smooth cap needs
    /// Newton's method, and on the others `t` is proportional to arc length.
    pub fn at_arc_fraction(self, fraction: f64) -> f64 {
        if self != Self::Smooth {
            return fraction;
        }
        let arc = fraction * ARC_LENGTH.at(1.0);
        (0..8).fold(fraction, |t, _| (t - (ARC_LENGTH.at(t) - arc) / speed(t)).clamp(0.0, 1.0))
    }
}

static RADIUS_INTEGRAL: LazyLock<Integral> = LazyLock::new(|| Integral::new(smooth_radius));
static ARC_LENGTH: LazyLock<Integral> = LazyLock::new(|| Integral::new(speed));

/// Returns the smooth cap's radius `T(t)`.
fn smooth_radius(t: f64) -> f64 {
    if t < 1.0 { (2.0 * t / (1.0 - t * t)).tanh() } else { 1.0 }
}

/// Returns the scale `b` of the smooth cap's depth.
fn depth_scale() -> f64 {
    Cap::Smooth.length() / RADIUS_INTEGRAL.at(1.0)
}

/// Returns the derivative of the smooth cap's arc length with respect to `t`, `√(T′² + b²T²)`.
fn speed(t: f64) -> f64 {
    let radius = smooth_radius(t);
    let sech_squared = 1.0 - radius * radius;
    let derivative = sech_squared * 2.0 * (1.0 + t * t) / (1.0 - t * t).powi(2);
    // At `t = 1` the formula gives 0/0, whose limit is 0.
    f64::hypot(if sech_squared > 0.0 { derivative } else { 0.0 }, depth_scale() * radius)
}

/// A table of `∫₀ᵗ f` for `t` in `[0, 1]`. Each entry is the integral, and its derivative times the step.
struct Integral(Vec<(f64, f64)>);

impl Integral {
    /// With this many intervals, cubic Hermite interpolation in the table is exact to rounding.
    const INTERVALS: usize = 4096;
    const STEP: f64 = 1.0 / Self::INTERVALS as f64;

    fn new(function: fn(f64) -> f64) -> Self {
        let (rule, mut total, mut table) = (gauss_legendre(2), 0.0, Vec::new());
        for index in 0..=Self::INTERVALS {
            let start = index as f64 * Self::STEP;
            table.push((total, function(start) * Self::STEP));
            let samples = rule.iter().map(|(x, weight)| weight * function(start + x * Self::STEP));
            total += samples.sum::<f64>() * Self::STEP;
        }
        Self(table)
    }

    fn at(&self, t: f64) -> f64 {
        let index = ((t / Self::STEP) as usize).min(Self::INTERVALS - 1);
        hermite(self.0[index], self.0[index + 1], t / Self::STEP - index as f64)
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
