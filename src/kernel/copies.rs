//! The copies of each force that a sum must cover: the force itself, its mirror image in a wall, and those in other cells.
//!
//! Above a wall, the flow `G` of a force and its mirror image decays as `1/s³` along the wall, so a plain sum over the
//! cells at `s` converges only as `1/s`. Let a smooth window `W` be 1 wherever `G` can be singular, and 0 a few cells
//! further out. The rest is smooth, so by Poisson's formula its sum is an integral over the plane, for cells of area `A`:
//!
//! ```text
//! Σ G(s) = Σ W(s) G(s) + (1/A) ∫ (1 − W(s)) G(s) d²s.
//! ```
//!
//! A quadrature makes that a finite list of shifts with weights. The error falls exponentially with the window's width.

use std::f64::consts::{PI, TAU};

use super::Vec3;
use super::lattice::Lattice;
use crate::quadrature::gauss_legendre;

#[derive(Clone, Copy)]
pub struct SourceCopy {
    /// Whether the wall's part of the flow counts too.
    pub has_image: bool,
    pub shift: Vec3,
    pub weight: f64,
}

impl SourceCopy {
    pub const ORIGINAL: Self =
        Self { has_image: false, shift: Vec3::new(0.0, 0.0, 0.0), weight: 1.0 };

    pub fn shifted(shift: Vec3) -> Self {
        Self { shift, ..Self::ORIGINAL }
    }

    /// This copy together with its mirror image.
    pub fn with_image(self) -> Self {
        Self { has_image: true, ..self }
    }
}

/// The part of a bump of some `steepness` that lies before a `fraction` of its width. The bump is the exponential of a
/// semicircle (Barnett, Magland and af Klinteberg, SIAM J. Sci. Comput. 41, C479, 2019).
fn risen(steepness: f64) -> impl Fn(f64) -> f64 {
    // In the angle on that semicircle, the integrand is entire.
    let rule = gauss_legendre(12 + steepness as usize);
    let up_to = move |end: f64| {
        rule.iter()
            .map(|(node, weight)| {
                (end * node).sin() * (steepness * ((end * node).sin() - 1.0)).exp() * weight * end
            })
            .sum::<f64>()
    };
    let whole = up_to(PI);
    move |fraction| up_to((1.0 - 2.0 * fraction).clamp(-1.0, 1.0).acos()) / whole
}

/// The copies that give the sum over a `lattice` above a wall to a `tolerance`. No two blobs are further apart along
/// the wall than some `width`, their own radii included, and none is above some `height`.
pub fn above_wall(lattice: Lattice, width: f64, height: f64, tolerance: f64) -> Vec<SourceCopy> {
    let (digits, side) = ((1.0 / tolerance).ln().max(5.0), lattice.sides.max());
    let (span, area, risen) = (digits * side / PI, lattice.sides.xy().product(), risen(digits));
    let outer = width + span;
    let cells =
        lattice.around(Vec3::zeros(), Vec3::repeat(outer)).filter(|shift| shift.norm() < outer);
    let mut shifts =
        Vec::from_iter(cells.map(|shift| (shift, 1.0 - risen((shift.norm() - width) / span))));

    // Each ring is a radius and its weight in `∫ dr`. Panels double until they are past the blobs' height.
    let panel = |start: f64, length: f64, nodes: f64| {
        gauss_legendre(nodes.ceil() as usize)
            .into_iter()
            .map(move |(node, weight)| (start + length * node, length * weight))
    };
    let mut rings = Vec::from_iter(
        panel(width, span, 0.75 * digits + 2.0)
            .map(|(r, weight)| (r, weight * risen((r - width) / span))),
    );
    let mut start = outer;
    while start < 4.0 * height {
        rings.extend(panel(start, start, digits / 3.0 + 1.0));
        start *= 2.0;
    }
    rings.extend(
        panel(0.0, start.recip(), digits / 3.5 + 1.0)
            .map(|(inverse, weight)| (inverse.recip(), weight / inverse.powi(2))),
    );
    for (radius, weight) in rings {
        // The flow's mode m in the angle is of the order `(width / radius)^(m − 2)`.
        let share = (TAU * weight * side / area).min(1.0);
        let modes =
            ((digits + share.ln()).max(0.0) / (radius / width).ln().max(0.2)).ceil() as usize;
        let count = (modes + 4).next_multiple_of(2);
        let node = |k: usize| (TAU * (k as f64 + 0.5) / count as f64).sin_cos();
        let half =
            (0..count / 2).map(node).map(|(sine, cosine)| Vec3::new(cosine, sine, 0.0) * radius);
        shifts.extend(
            half.flat_map(|shift| [shift, -shift])
                .map(|shift| (shift, TAU * radius * weight / (count as f64 * area))),
        );
    }
    let copies = shifts.into_iter().filter(|(_, weight)| *weight > 1e-3 * tolerance);
    copies.map(|(shift, weight)| SourceCopy { has_image: true, shift, weight }).collect()
}
