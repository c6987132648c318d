//! Finds the axis of revolution of a digitised outline that shows one side of a body, from tip to tip.
//!
//! The coordinate `x` runs across the presumed axis x = 0, and `y` along it. That axis is kept if the
//! outline's ends are on it or close to it. Otherwise the axis is taken through both ends, provided that
//! they look like tips and not like the rims of flat ends. The thresholds are empirical, and
//! `cargo test --release outlines` has cases on both sides of them.

use std::fmt;

use super::outline::{
    LEVEL, ON_AXIS, Outline, Point, Shoulder, ends, extent, range, shoulders, stands_on_its_ends,
};
use super::tips::{MAX_ROUND_TIP_GAP, MAX_TIP_GAP};
use crate::error::{Result, require};
use crate::number::rounded;
use crate::shape::revolution::meridian::MeridianPoint;
use crate::shape::revolution::profile::Label;

/// A candidate for the axis: the line through `origin` along the unit vector `direction`.
#[derive(Clone, Copy)]
pub struct Axis {
    pub origin: MeridianPoint,
    pub direction: MeridianPoint,
}

impl Axis {
    /// Makes the axis that runs along `y` at a given `x`.
    pub fn at(x: f64) -> Self {
        Self { origin: MeridianPoint::x() * x, direction: MeridianPoint::y() }
    }

    /// Expresses the `points` in coordinates with `x` across this axis and `y` along it.
    pub fn transform(self, points: &[Point]) -> Vec<Point> {
        let transformed = |&Point { position, row }: &Point| {
            let x = (position - self.origin).perp(&self.direction);
            Point { position: MeridianPoint::new(x, position.dot(&self.direction)), row }
        };
        points.iter().map(transformed).collect()
    }
}

/// Messages call `y` the first coordinate and `x` the second, as in a profile's `[z, radius]`.
impl fmt::Display for Axis {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [first, second] = [self.origin.y, self.origin.x].map(|value| rounded(value, 6));
        let angle = (self.direction.x / self.direction.y).atan().to_degrees();
        match <[f64; 2]>::from(self.direction) {
            [0.0, _] => write!(out, "where the second coordinate is {second}"),
            [_, 0.0] => write!(out, "where the first coordinate is {first}"),
            _ => write!(out, "through ({first}, {second}) at {}°", rounded(angle, 3)),
        }
    }
}

impl Outline {
    /// Moves the outline so that its axis is x = 0. The axis may have another direction than `y` only if
    /// `may_rotate`. `has_radius` says that the input called `x` a radius.
    pub fn find_axis(&mut self, may_rotate: bool, has_radius: bool, label: Label) -> Result<()> {
        let points = &self.points[..];
        let ([first, last], [low, high]) = (ends(points), range(points, 0));
        let (ends_x, farthest) = ((first.x + last.x) / 2.0, high.max(-low));
        let gap = first.x.abs().max(last.x.abs()) / farthest;
        let is_standing = stands_on_its_ends(points);
        // The ends are offset if they are farther from x = 0 than their curvature can explain.
        let is_offset = ends_x.abs() > (2.0 * apex_distance(points).abs()).max(0.02 * (high - low));
        if gap <= ON_AXIS || is_standing && gap <= MAX_ROUND_TIP_GAP && !is_offset {
            return Ok(());
        }

        let ends_are_tips =
            |points: &[Point]| apex_distance(points) <= 2.0 * LEVEL * extent(points, 0);
        // Flat ends have no apex, but an outline this far from x = 0 is taken to be displaced anyway.
        let is_far = !has_radius && ends_x.abs() > 2.0 * (high - low);
        let are_flat = shoulders(points).iter().all(|end| end.near.y <= 0.05 * end.near.x);
        let along_x = Axis { origin: (first + last) / 2.0, direction: MeridianPoint::x() };
        let direction = (last - first).try_normalize(0.0).unwrap_or(MeridianPoint::y());
        let fits = |axis: &Axis| {
            let moved = axis.transform(points);
            stands_on_its_ends(&moved) && (ends_are_tips(&moved) || first.y == 0.0 && last.y == 0.0)
        };
        let axis = if is_standing && (ends_are_tips(points) || is_far && are_flat) {
            Some(Axis::at(ends_x))
        } else {
            let rotated = [along_x, Axis { origin: first, direction }];
            rotated.into_iter().find(|axis| may_rotate && gap > MAX_TIP_GAP && fits(axis))
        };
        let Some(axis) = axis else {
            let is_ambiguous = (first.x - last.x).abs() <= LEVEL * farthest && gap > MAX_TIP_GAP;
            require!(
                !is_ambiguous,
                "{}: both ends stop at {1}, away from the axis. If the body has flat ends, add a \
                 point of radius 0 at each. If these are its tips, give ‹axis_at› {1}",
                label(points[0].row),
                rounded(ends_x, 6)
            );
            return Ok(());
        };
        self.assumptions.push(format!(
            "the axis is taken through both ends of the outline, {axis}; if the body has flat ends \
             there instead, add a point of radius 0 at each"
        ));
        self.points = axis.transform(points);
        Ok(())
    }
}

/// Estimates how far in `x` the outline would have to continue past its ends to reach the apexes of its
/// tips, as the mean over both ends. Each end is fitted by the parabola `y = a x² + b x` through its
/// shoulder, whose apex lies `b / 2a` beyond the end.
fn apex_distance(points: &[Point]) -> f64 {
    let beyond_end = |Shoulder { near, far }| {
        let a = (far.y / far.x - near.y / near.x) / (far.x - near.x);
        // A flat face could continue for any distance.
        let is_flat = near.y <= 0.005 * near.x;
        if a > 0.0 && !is_flat { (near.y / near.x / a - near.x) / 2.0 } else { f64::INFINITY }
    };
    shoulders(points).map(beyond_end).iter().sum::<f64>() / 2.0
}
