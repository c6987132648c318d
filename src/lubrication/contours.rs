//! The contours of the gap between two convex bodies, from the film's core to its rim, and paths that cross them evenly.
//!
//! The core is where the film is under twice its least thickness. Every contour is convex, so an ellipse fits it fairly
//! well, whether the contact is a point, a line or a face. But their shapes can differ widely: along a line of contact
//! they grow only in width, and under a tilted face only to one side.

use std::array::from_fn;
use std::f64::consts::{SQRT_2, TAU};
use std::sync::LazyLock;

use nalgebra::{Matrix2, Matrix3x2, Vector2};

use super::film::RIM;
use super::ray::{Bend, Ray};
use crate::kernel::Vec3;

/// The number of contours, whose gaps are in equal ratios.
const CONTOURS: usize = 4;
/// A contour is outlined on this many rays. The core's is outlined again until it changes by under this fraction, or
/// for so many rounds.
const CORNERS: usize = 12;
const TOLERANCE: f64 = 5e-4;
const MAX_ROUNDS: usize = 30;
/// Each ellipse counts as at least this much larger than the last, even if its fit says otherwise.
const MIN_GROWTH: f64 = 1.02;

/// The unit vectors at `N` equal angles.
pub fn directions<const N: usize>() -> [Vector2<f64>; N] {
    from_fn(|k| TAU * k as f64 / N as f64).map(|angle| Vector2::new(angle.cos(), angle.sin()))
}

/// The centroid of a polygon round the origin, and the map that takes the regular polygon in the
/// unit circle to one with the same second moments, times its own transpose.
///
/// When Rust 1.95 unrolls this loop into its caller, it can get a product wrong. A test of a sphere's isotropy shows that.
#[inline(never)]
fn moments(corners: &[Vector2<f64>]) -> (Vector2<f64>, Matrix2<f64>) {
    let (mut area, mut first, mut second) = (0.0, Vector2::zeros(), Matrix2::zeros());
    for (a, b) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        let (part, sum) = (a.perp(b) / 2.0, a + b);
        (area, first) = (area + part, first + sum * part / 3.0);
        second += (a * a.transpose() + b * b.transpose() + sum * sum.transpose()) * part / 12.0;
    }
    let (centroid, regular) = (first / area, (2.0 + (TAU / corners.len() as f64).cos()) / 12.0);
    (centroid, (second / area - centroid * centroid.transpose()) / regular)
}

/// An ellipse in a `plane`, with the map that takes the unit disc to it.
#[derive(Clone, Copy)]
struct Ellipse {
    centre: Vec3,
    plane: Matrix3x2<f64>,
    map: Matrix2<f64>,
}

impl Ellipse {
    fn radius(&self, direction: &Vector2<f64>) -> Vec3 {
        self.plane * (self.map * direction)
    }

    /// Moves towards the contour at some `level` of the gap that a `ray` measures, and returns the relative change. The
    /// `radii` are guesses of that contour, which it updates.
    fn fit(&mut self, ray: &Ray, level: f64, radii: &mut [f64; CORNERS]) -> f64 {
        static DIRECTIONS: LazyLock<[Vector2<f64>; CORNERS]> = LazyLock::new(directions);
        let corners = from_fn(|k| {
            let along = Ray { start: self.centre, unit: self.radius(&DIRECTIONS[k]), ..*ray };
            DIRECTIONS[k] * along.crossing(level, radii[k])
        });
        let (centroid, spread) = moments(&corners);
        let change = centroid.norm().max((spread - Matrix2::identity()).norm());
        *radii = corners.map(|corner| if change < 0.1 { corner.norm() } else { 1.0 });
        self.centre += self.radius(&centroid);
        // The new map is the symmetric square root, which does not turn the rays needlessly.
        let square = self.map * spread * self.map.transpose();
        let root = self.map.determinant() * spread.determinant().max(1e-12).sqrt();
        self.map =
            (square + Matrix2::from_diagonal_element(root)) / (square.trace() + 2.0 * root).sqrt();
        change
    }
}

/// The unit and the bends of a [`Ray`], and the distance along it at which it is on the rim.
pub struct Path {
    pub unit: Vec3,
    pub bends: [Bend; CONTOURS - 1],
    pub length: f64,
}

pub struct Contours {
    ellipses: [Ellipse; CONTOURS],
    /// The size of each ellipse over that of the core.
    sizes: [f64; CONTOURS],
    /// The gap on each contour.
    levels: [f64; CONTOURS],
}

impl Contours {
    /// Fits the contours in a `plane`. The `ray` starts at a point where the gap is `least`.
    pub fn new(ray: &Ray, plane: Matrix3x2<f64>, least: f64) -> Option<Self> {
        let (radius, mut radii) = (ray.facing.radius, [1.0; CORNERS]);
        let core_gap = (2.0 * least).min((least + RIM * radius) / 2.0);
        let level =
            |k: usize| core_gap * (RIM * radius / core_gap).powf(k as f64 / (CONTOURS - 1) as f64);
        // This is about the width of a contour between surfaces with the radius R.
        let width =
            |gap: f64| Matrix2::from_diagonal_element((1.5 * radius * (gap - least)).sqrt());
        // The core is a fixed point, so it does not depend on which of a flat film's narrowest points it starts from.
        let mut core = Ellipse { centre: ray.start, plane, map: width(core_gap) };
        (0..MAX_ROUNDS).any(|_| core.fit(ray, core_gap, &mut radii) < TOLERANCE);
        let (mut ellipses, mut sizes) = ([core; CONTOURS], [1.0; CONTOURS]);
        for k in 1..CONTOURS {
            let inner = ellipses[k - 1];
            ellipses[k] =
                Ellipse { map: inner.map + width(level(k)) - width(level(k - 1)), ..inner };
            ellipses[k].fit(ray, level(k), &mut [1.0; CORNERS]);
            let growth = (ellipses[k].map * inner.map.try_inverse()?).norm() / SQRT_2;
            sizes[k] = sizes[k - 1] * growth.max(MIN_GROWTH);
        }
        Some(Self { ellipses, sizes, levels: from_fn(level) })
    }

    pub fn centre(&self) -> Vec3 {
        self.ellipses[0].centre
    }

    /// A length that is at least the core's longer half axis.
    pub fn core_size(&self) -> f64 {
        self.ellipses[0].map.norm()
    }

    /// The path from the centre that meets each contour in one `direction` of its ellipse's unit disc, but for the rounding
    /// of its corners. It is straight if they are all alike. The `ray` measures the gap.
    pub fn path(&self, ray: &Ray, direction: &Vector2<f64>) -> Path {
        // A path through the ellipses themselves could leave a flat face and return to it.
        let crossings: [_; CONTOURS] = from_fn(|k| {
            let along = Ray {
                start: self.ellipses[k].centre,
                unit: self.ellipses[k].radius(direction),
                ..*ray
            };
            let reach = along.crossing(self.levels[k], 1.0);
            (reach, along.start + along.unit * reach)
        });
        let distances = self.sizes.map(|size| size * crossings[0].0);
        let unit = |k: usize| match k {
            0 => self.ellipses[0].radius(direction),
            _ => (crossings[k].1 - crossings[k - 1].1) / (distances[k] - distances[k - 1]),
        };
        let length = distances[CONTOURS - 1];
        Path {
            unit: unit(0),
            bends: from_fn(|k| Bend::new(distances[k], unit(k + 1) - unit(k), length)),
            length,
        }
    }
}
