//! Spheres and spheroids, from the ellipsoid integrals of Oberbeck and Jeffery.
//!
//! For semi-axes `(1, 1, c)`, with `α = ∫₀^∞ dλ / ((s² + λ)(1 + λ)√(c² + λ))` for the semi-axis `s`.

use std::f64::consts::PI;

use super::{Coefficients, Reference};
use crate::shape::Shape;

pub fn of(shape: &Shape) -> Option<Reference> {
    let c = shape.solid().semi_axes().map(|_| shape.aspect_ratio() / 2.0)?;
    let polar = 2.0 * eccentricity_series(c) / c.powi(3);
    let equatorial = 1.0 / c - polar / 2.0;
    let (along, across) = (c * c * polar, equatorial);
    let unit = Coefficients {
        t_par: 2.0 * (along + across),
        t_perp: along + 3.0 * across,
        r_par: 3.0 * across,
        r_perp: 3.0 * (along + across) / (c * c + 1.0),
    };
    let mobility = unit.map(|value| value / (16.0 * PI)).resized(shape.radius());
    Some(Reference { estimated_error: Some(1e-14), ..Reference::new(mobility, "closed form") })
}

/// `Σ e²ᵏ / (2k + 3)` with `e² = 1 − 1/c²`. Its closed forms cancel near the sphere.
fn eccentricity_series(c: f64) -> f64 {
    let square = 1.0 - 1.0 / (c * c);
    let e = square.abs().sqrt();
    if square.abs() < 0.5 {
        (0..60).rev().fold(0.0, |sum, k| sum * square + 1.0 / f64::from(2 * k + 3))
    } else if square > 0.0 {
        (((1.0 + e) * c).ln() - e) / e.powi(3)
    } else {
        (e - e.atan()) / e.powi(3)
    }
}
