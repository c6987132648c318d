//! The exact mobility of an ellipsoid, from the integrals of Oberbeck and Jeffery.
//!
//! For semi-axes `aᵢ`, let `αᵢ = ∫₀^∞ dλ / ((aᵢ² + λ) Δ)` with `Δ² = Π (aⱼ² + λ)`, and `wᵢ = aᵢ² αᵢ`.
//! At viscosity 1 the mobility is `(w₁ + w₂ + w₃ + wᵢ) / 16π` for translation along axis `i`, and
//! `3 (wⱼ + wₖ) / (16π (aⱼ² + aₖ²))` for rotation about it. The integrals are elliptic in general,
//! and elementary for a spheroid.

use std::f64::consts::PI;

use nalgebra::{Matrix6, Vector6};

use super::{Coefficients, Reference};
use crate::kernel::Vec3;
use crate::kernel::rigid::resized;
use crate::shape::Shape;

const SOURCE: &str = "closed form";

/// The exact mobility, or `None` if the shape is not an ellipsoid.
pub fn of(shape: &Shape) -> Option<Reference> {
    let axes = shape.solid().semi_axes()?;
    let reference = if shape.has_tips() { spheroid(shape) } else { ellipsoid(axes) };
    Some(Reference { estimated_error: Some(1e-14), ..reference })
}

fn ellipsoid(axes: Vec3) -> Reference {
    let squares = (axes / axes.max()).map(|axis| axis * axis);
    let others = |k: usize| [(k + 1) % 3, (k + 2) % 3];
    // These are the `wᵢ`.
    let weighted = Vec3::from_fn(|k, _| {
        squares[k] * 2.0 / 3.0 * carlson_rd(others(k).map(|j| squares[j]), squares[k])
    });
    let entry = |k: usize, _| match others(k % 3) {
        _ if k < 3 => weighted.sum() + weighted[k],
        [i, j] => 3.0 * (weighted[i] + weighted[j]) / (squares[i] + squares[j]),
    };
    let unit = Matrix6::from_diagonal(&(Vector6::from_fn(entry) / (16.0 * PI)));
    Reference::of_matrix(&resized(&unit, axes.max()), SOURCE)
}

/// Carlson's symmetric integral R_D, by his duplication theorem until its three arguments agree.
fn carlson_rd([mut x, mut y]: [f64; 2], mut z: f64) -> f64 {
    let (mut sum, mut weight) = (0.0, 1.0);
    for _ in 0..24 {
        let shift = (x * y).sqrt() + (y * z).sqrt() + (z * x).sqrt();
        sum += 3.0 * weight / (z.sqrt() * (z + shift));
        ([x, y, z], weight) = ([x, y, z].map(|value| (value + shift) / 4.0), weight / 4.0);
    }
    sum + weight * ((x + y + 3.0 * z) / 5.0).powf(-1.5)
}

/// The mobility of a spheroid, computed for the semi-axes `(1, 1, c)` and then scaled.
fn spheroid(shape: &Shape) -> Reference {
    let c = shape.aspect_ratio() / 2.0;
    let polar = 2.0 * eccentricity_series(c) / c.powi(3);
    // `polar` is α along the axis. These are `w` along the axis and across it.
    let (along, across) = (c * c * polar, 1.0 / c - polar / 2.0);
    let unit = Coefficients {
        t_par: 2.0 * (along + across),
        t_perp: along + 3.0 * across,
        r_par: 3.0 * across,
        r_perp: 3.0 * (along + across) / (c * c + 1.0),
    };
    let mobility = unit.map(|value| value / (16.0 * PI)).resized(shape.radius());
    Reference::new(mobility, SOURCE)
}

/// `Σ e²ᵏ / (2k + 3)` for the eccentricity `e² = 1 − 1/c²`. Near the sphere the series is summed
/// directly, because its closed forms suffer cancellation there.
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
