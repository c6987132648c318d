//! The meridian of a body of revolution: its outline in the half-plane (ρ, z), where ρ is the distance
//! from the axis. The meridian runs from the lower tip to the upper one, and lengths are in units of
//! the body's greatest ρ.
//!
//! A meridian is a chain of smooth pieces, together with a polyline that follows them closely. A query
//! first scans the polyline and then, if it needs full accuracy, minimises over the true curve nearby.

use std::f64::consts::{PI, TAU};

use super::cap::Cap;
pub use super::spline::MeridianPoint;
use super::spline::Spline;
use crate::optimise::minimise_between;
use crate::shape::spatial::geometry::unit_or_zero;

/// The polyline stays within this distance of the curve. A smaller value makes approximate depths more
/// accurate but slower; `cargo bench -- pairs` shows the cost.
const MAX_SAG: f64 = 1e-4;
/// This many segments share a bounding box, so that a query can skip those that are far away.
const RUN: usize = 12;
/// A joint is a corner if the normal jumps there by more than this many radians. The reference solvers
/// refine towards each corner, so a smaller value costs time; see `cargo bench -- reference`.
const MIN_CORNER_ANGLE: f64 = 0.02;

/// Reflects a point in the axis.
pub fn reflected(point: &MeridianPoint) -> MeridianPoint {
    MeridianPoint::new(-point.x, point.y)
}

/// A stretch of the meridian with no corner inside it.
#[derive(Clone, Debug, PartialEq)]
pub enum Piece {
    /// A straight segment between two points.
    Line([MeridianPoint; 2]),
    /// Half an ellipse with an equatorial radius of 1, from pole to pole.
    Ellipse { half_length: f64 },
    /// The end of a cylinder of radius 1. The height of its `tip` is negative for the lower end.
    Cap { cap: Cap, tip: f64 },
    /// A cubic spline through a user's points.
    Spline(Spline),
    /// The cross-section of a torus about ρ = `centre`, anticlockwise from its lowest point.
    Circle { centre: f64, radius: f64 },
}

impl Piece {
    /// Returns the point at a parameter `t` in `[0, 1]`.
    fn at(&self, t: f64) -> MeridianPoint {
        match self {
            Self::Line([start, end]) => start + (end - start) * t,
            Self::Ellipse { half_length } => {
                let (sine, cosine) = (PI * t).sin_cos();
                MeridianPoint::new(sine, -half_length * cosine)
            }
            Self::Cap { cap, tip } => {
                let (radius, depth) = cap.radius_and_depth(if *tip < 0.0 { t } else { 1.0 - t });
                MeridianPoint::new(radius, tip - depth.copysign(*tip))
            }
            Self::Spline(spline) => spline.at(t),
            Self::Circle { centre, radius } => {
                let (sine, cosine) = (TAU * t).sin_cos();
                MeridianPoint::new(centre + radius * sine, -radius * cosine)
            }
        }
    }

    /// Returns how many equal steps the polyline starts from, so that no wiggle hides within a step.
    fn min_steps(&self) -> usize {
        match self {
            Self::Line(_) | Self::Cap { cap: Cap::Flat, .. } => 1,
            Self::Spline(spline) => (spline.intervals() / 2).max(8),
            _ => 8,
        }
    }
}

/// A vertex of the polyline, which lies on the true curve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vertex {
    pub parameter: f64,
    pub position: MeridianPoint,
    /// The length of the polyline from its start to this vertex.
    pub arc: f64,
}

/// A meridian, whose parameter runs from `k` to `k + 1` on piece `k`. Joint `k` is where piece `k`
/// starts.
#[derive(Clone, Debug, PartialEq)]
pub struct Meridian {
    pieces: Vec<Piece>,
    polyline: Vec<Vertex>,
    /// The lower and the upper corner of the box round each [`RUN`] of segments.
    boxes: Vec<[MeridianPoint; 2]>,
}

/// The signed distance from a point to the meridian, positive inside the body, and its gradient.
#[derive(Clone, Copy)]
pub struct Depth {
    pub value: f64,
    pub gradient: MeridianPoint,
    /// The index of the polyline's nearest segment.
    segment: usize,
}

/// Returns the vector to a point from the nearest point of a `chord`, given its `offset` from the
/// chord's start.
fn from_segment(offset: MeridianPoint, chord: MeridianPoint) -> MeridianPoint {
    offset - chord * (offset.dot(&chord) / chord.norm_squared()).clamp(0.0, 1.0)
}

/// Minimises a `function` of the parameter over some `segments`. Returns the parameter and the minimum.
fn minimise<'a>(
    segments: impl Iterator<Item = &'a [Vertex; 2]>,
    function: impl Fn(f64) -> f64,
) -> (f64, f64) {
    let minima = segments.map(|[a, b]| minimise_between(a.parameter, b.parameter, &function));
    minima.fold((0.0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best })
}

impl Meridian {
    pub fn new(pieces: Vec<Piece>) -> Self {
        let first = Vertex { parameter: 0.0, position: pieces[0].at(0.0), arc: 0.0 };
        let mut meridian = Self { pieces, polyline: vec![first], boxes: Vec::new() };
        for index in 0..meridian.pieces.len() {
            let steps = meridian.pieces[index].min_steps();
            for step in 1..=steps {
                meridian.extend_polyline(index as f64 + step as f64 / steps as f64);
            }
        }
        let bounds = |run: usize| {
            let ends = meridian.run(run).flat_map(|(_, ends)| ends);
            ends.fold([meridian.polyline[RUN * run].position; 2], |[low, high], end| {
                [low.inf(&end), high.sup(&end)]
            })
        };
        let boxes = (0..(meridian.polyline.len() - 1).div_ceil(RUN)).map(bounds).collect();
        Self { boxes, ..meridian }
    }

    /// Lists the index and the two ends of each segment in one `run`.
    fn run(&self, run: usize) -> impl Iterator<Item = (usize, [MeridianPoint; 2])> {
        let segments = self.polyline[RUN * run..].array_windows().take(RUN);
        (RUN * run..).zip(segments.map(|[start, end]| [start.position, end.position]))
    }

    /// Extends the polyline up to a `parameter`, halving each step that deviates by over [`MAX_SAG`].
    fn extend_polyline(&mut self, parameter: f64) {
        let last = self.polyline[self.polyline.len() - 1];
        let (position, halfway) = (self.at(parameter), (last.parameter + parameter) / 2.0);
        let chord = position - last.position;
        let sags = (self.at(halfway) - last.position).perp(&chord).abs() > MAX_SAG * chord.norm();
        if sags && parameter - halfway > 1e-9 {
            self.extend_polyline(halfway);
            self.extend_polyline(parameter);
        } else {
            self.polyline.push(Vertex { parameter, position, arc: last.arc + chord.norm() });
        }
    }

    /// Tells whether the meridian is the closed loop of a torus, which has no tips.
    pub fn is_closed(&self) -> bool {
        matches!(self.pieces[..], [Piece::Circle { .. }])
    }

    /// Counts the smooth pieces. The count is also the parameter at the meridian's end.
    pub fn pieces(&self) -> usize {
        self.pieces.len()
    }

    pub fn polyline(&self) -> &[Vertex] {
        &self.polyline
    }

    /// Returns the point of the true curve at a `parameter`.
    pub fn at(&self, parameter: f64) -> MeridianPoint {
        let index = (parameter as usize).min(self.pieces.len() - 1);
        self.pieces[index].at(parameter - index as f64)
    }

    /// Returns the length of the whole polyline.
    pub fn arc_length(&self) -> f64 {
        self.polyline[self.polyline.len() - 1].arc
    }

    /// Returns the parameter at an `arc` length from the lower tip, interpolated along the polyline.
    pub fn parameter_at(&self, arc: f64) -> f64 {
        let index = self.polyline.partition_point(|vertex| vertex.arc <= arc);
        let index = index.clamp(1, self.polyline.len() - 1);
        let (a, b) = (self.polyline[index - 1], self.polyline[index]);
        a.parameter + (b.parameter - a.parameter) * (arc - a.arc) / (b.arc - a.arc)
    }

    /// Returns the unit normal that points out of the body, by a finite difference within one piece.
    pub fn normal(&self, parameter: f64) -> MeridianPoint {
        let piece = (parameter as usize).min(self.pieces() - 1);
        let along = |step: f64| (parameter - piece as f64 + step).clamp(0.0, 1.0);
        let [behind, ahead] = [-1e-6, 1e-6].map(|step| self.pieces[piece].at(along(step)));
        let tangent = (ahead - behind).normalize();
        MeridianPoint::new(tangent.y, -tangent.x)
    }

    /// Returns the angle by which the normal jumps at a `joint`. At a tip, the jump is between the
    /// meridian and its reflection in the axis.
    pub fn normal_jump_at(&self, joint: usize) -> f64 {
        let normal = |step: f64| self.normal(joint as f64 + step);
        match joint {
            _ if self.is_closed() => 0.0,
            0 => 2.0 * normal(0.0).angle(&-MeridianPoint::y()),
            _ if joint == self.pieces() => 2.0 * normal(0.0).angle(&MeridianPoint::y()),
            _ => normal(0.0).angle(&normal(-1e-9)),
        }
    }

    pub fn has_corner_at(&self, joint: usize) -> bool {
        self.normal_jump_at(joint) > MIN_CORNER_ANGLE
    }

    /// Counts the corners, including pointed tips.
    pub fn corners(&self) -> usize {
        (0..=self.pieces()).filter(|&joint| self.has_corner_at(joint)).count()
    }

    /// Tells whether the body is convex, which it is if the meridian only ever bends towards the inside.
    pub fn is_convex(&self) -> bool {
        let chords =
            self.polyline.array_windows().map(|[a, b]| (b.position - a.position).normalize());
        // A flat end is added at each tip, so that a dimple there shows as a bend the wrong way.
        let outward = MeridianPoint::x();
        let directions: Vec<_> = [outward].into_iter().chain(chords).chain([-outward]).collect();
        !self.is_closed() && directions.array_windows().all(|[a, b]| a.perp(b) > -1e-9)
    }

    /// Lists the polyline's segments from the one before `first` to `last`.
    fn segments(&self, first: usize, last: usize) -> impl Iterator<Item = &[Vertex; 2]> {
        self.polyline[first.saturating_sub(1)..self.polyline.len().min(last + 2)].array_windows()
    }

    /// Returns the farthest point of a convex meridian in a `direction`.
    pub fn support(&self, direction: MeridianPoint) -> MeridianPoint {
        let heights = self.polyline.iter().map(|vertex| vertex.position.dot(&direction));
        let highest = heights.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(k, _)| k);
        self.at(minimise(self.segments(highest, highest), |t| -self.at(t).dot(&direction)).0)
    }

    /// Returns the depth of a point below the polyline, which is within [`MAX_SAG`] of the true depth.
    pub fn approximate_depth(&self, point: MeridianPoint) -> Depth {
        // A thin torus can have a cross-section smaller than the polyline's error, so it is done exactly.
        if let [Piece::Circle { centre, radius }] = self.pieces[..] {
            let inward = MeridianPoint::x() * centre - point;
            let gradient = unit_or_zero(inward);
            return Depth { value: radius - inward.norm(), gradient, segment: 0 };
        }
        let (mut nearest, mut inside) = ((f64::INFINITY, MeridianPoint::zeros(), 0), false);
        // No run that lies wholly beyond one of the vertices can hold the nearest point.
        let to_vertex = |vertex: &Vertex| (vertex.position - point).norm_squared();
        let reach = self.polyline.iter().step_by(RUN).map(to_vertex).fold(f64::INFINITY, f64::min);
        for (run, [low, high]) in self.boxes.iter().enumerate() {
            let to_box = point.sup(low).inf(high) - point;
            if to_box.y != 0.0 && to_box.norm_squared() > reach.min(nearest.0) {
                continue;
            }
            for (segment, [start, end]) in self.run(run) {
                let (offset, chord) = (point - start, end - start);
                let away = from_segment(offset, chord);
                if away.norm_squared() < nearest.0 {
                    nearest = (away.norm_squared(), away, segment);
                }
                // A ray from inside, away from the axis, crosses the meridian an odd number of times.
                if (start.y > point.y) != (end.y > point.y) {
                    inside ^= offset.x < chord.x * offset.y / chord.y;
                }
            }
        }
        let (squared_distance, away, segment) = nearest;
        let value = if inside { squared_distance.sqrt() } else { -squared_distance.sqrt() };
        let inward_normal = || -self.normal(self.polyline[segment].parameter);
        let gradient = if value.abs() > 1e-12 { away / value } else { inward_normal() };
        Depth { value, gradient, segment }
    }

    /// Returns the parameter of the true curve's nearest point, and its squared distance, given the
    /// polyline's nearest `segment`.
    fn nearest(&self, point: MeridianPoint, segment: usize) -> (f64, f64) {
        let distance = |[start, end]: &[Vertex; 2]| {
            from_segment(point - start.position, end.position - start.position).norm()
        };
        // The curve is within the sag of each segment, so a much farther one is not searched.
        let reach = distance(&[self.polyline[segment], self.polyline[segment + 1]]) + 4.0 * MAX_SAG;
        let near = self.segments(segment, segment + 1).filter(|ends| distance(ends) <= reach);
        minimise(near, |parameter| (self.at(parameter) - point).norm_squared())
    }

    /// Returns the outward normal at the point of the true curve that is nearest to a `point`.
    pub fn nearest_normal(&self, point: MeridianPoint) -> MeridianPoint {
        let Depth { gradient, segment, .. } = self.approximate_depth(point);
        if self.is_closed() { -gradient } else { self.normal(self.nearest(point, segment).0) }
    }

    /// Returns the distance from a point to the true curve, positive inside and negative outside.
    pub fn depth(&self, point: MeridianPoint) -> f64 {
        let Depth { value: approximate, segment, .. } = self.approximate_depth(point);
        if self.is_closed() {
            return approximate;
        }
        let (nearest, square) = self.nearest(point, segment);
        // Close to the curve the polyline can give the wrong sign, so the normal decides there.
        let along_normal = || (self.at(nearest) - point).dot(&self.normal(nearest));
        let sign = if approximate.abs() > 2.0 * MAX_SAG { approximate } else { along_normal() };
        square.sqrt().copysign(sign)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Shape;

    #[test]
    fn only_the_cylinder_has_corners() {
        let corners = [Shape::rod, Shape::capsule, Shape::spheroid, Shape::cylinder]
            .map(|make| make(5.0, 1.0).unwrap().revolved().unwrap().meridian.clone().corners());
        assert_eq!(corners, [0, 0, 0, 2]);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn a_capsules_depth_is_measured_from_its_spine(radius in 0.0..2.0, height in -4.0..4.0_f64) {
            let meridian = Shape::capsule(6.0, 1.0).unwrap().revolved().unwrap().meridian.clone();
            let expected = 1.0 - (height.abs() - 2.0).max(0.0).hypot(radius);
            prop_assert!((meridian.depth(MeridianPoint::new(radius, height)) - expected).abs() < 1e-10);
        }
    }
}
