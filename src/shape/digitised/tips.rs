//! Closes the tips of a digitised outline that stops a little short of its axis, or runs past it.
//!
//! The coordinate `x` is the distance from the axis, and `y` runs along it. A round tip is extrapolated
//! to the axis as a parabola, and a pointed one as a straight line.
//!
//! Larger limits on the gap accept less careful outlines, but may close an end that is meant to be
//! flat. `cargo test --release outlines` has cases of both.

use super::outline::{ON_AXIS, Outline, Point, range, shoulders};
use crate::number::rounded;
use crate::shape::revolution::meridian::MeridianPoint;
use crate::shape::revolution::profile::Label;

/// Any tip may stop short of the axis by this fraction of the largest radius.
pub const MAX_TIP_GAP: f64 = 0.1;
/// A round tip may stop short by this larger fraction, since little of the body is then missing.
pub const MAX_ROUND_TIP_GAP: f64 = 0.35;

impl Outline {
    /// Brings each end onto the axis if it is close enough, and records that as an assumption.
    pub fn close_tips(&mut self, label: Label) {
        let [_, radius] = range(&self.points, 0);
        if radius <= 0.0 {
            return;
        }
        // Each pass treats the first point, and then reverses the outline.
        for _ in 0..2 {
            let points = &mut self.points;
            let (is_round, end) = (shoulders(points)[0].is_round(), points[0]);
            // An outline can run along the axis, or jitter across it, so it starts where it last leaves.
            let is_near = |point: &&Point| point.position.x <= MAX_TIP_GAP / 2.0 * radius;
            let near_axis = &points[..points.iter().take_while(is_near).count()];
            let start = match near_axis.iter().rposition(|at| at.position.x <= ON_AXIS * radius) {
                Some(k) if points[k].position != end.position && k + 1 < points.len() => k,
                _ => 0,
            };
            let gap = points[start].position.x.abs() / radius;
            let max_gap = if is_round { MAX_ROUND_TIP_GAP } else { MAX_TIP_GAP };
            if (start > 0 || gap > ON_AXIS) && gap <= max_gap {
                points.drain(..start);
                close_tip(points, is_round);
                self.assumptions.push(format!(
                    "{}: the outline ends at a radius of {}; the tip is taken to be on the axis at z = {}",
                    label(end.row),
                    rounded(end.position.x, 3),
                    rounded(points[0].position.y, 6)
                ));
            }
            points.reverse();
        }
    }
}

/// Moves the first point onto the axis if it is far nearer to it than the second point is. Otherwise
/// adds a tip before it, by extrapolating `y` linearly in `x²` if the tip `is_round`, or else in `x`.
pub fn close_tip(points: &mut Vec<Point>, is_round: bool) {
    let (end, next) = (points[0].position, points[1].position);
    if end.x <= 0.3 * next.x {
        points[0].position.x = 0.0;
        return;
    }
    let power = if is_round { 2 } else { 1 };
    let widening = next.x.powi(power) - end.x.powi(power);
    let step = if widening > 0.0 { (end.y - next.y) * end.x.powi(power) / widening } else { 0.0 };
    // The step is limited, since with noise two close points can give any direction.
    let max_step = end.x.max(2.0 * (end.y - next.y).abs());
    let position = MeridianPoint::new(0.0, end.y + step.clamp(-max_step, max_step));
    points.insert(0, Point { position, ..points[0] });
}
