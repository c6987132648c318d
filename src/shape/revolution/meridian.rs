//! A body's outline in the half-plane (ρ, z), from its lower tip to its upper one.

use crate::optimise::least_between;
use crate::shape::revolution::cap::Cap;
pub use crate::shape::revolution::spline::MeridianPoint;
use crate::shape::revolution::spline::Spline;

/// How far the polyline may stray from the curve.
const SAG: f64 = 1e-4;

/// A stretch of the outline with no corner inside it.
#[derive(Clone, Debug, PartialEq)]
pub enum Piece {
    Line([MeridianPoint; 2]),
    /// Of radius 1, from pole to pole.
    Ellipse {
        half_length: f64,
    },
    Cap {
        cap: Cap,
        tip: f64,
    },
    Spline(Spline),
    /// A ring's whole section, anticlockwise from its lowest point.
    Circle {
        centre: f64,
        radius: f64,
    },
}

impl Piece {
    fn at(&self, t: f64) -> MeridianPoint {
        match self {
            Self::Line([start, end]) => start + (end - start) * t,
            Self::Ellipse { half_length } => {
                let (sine, cosine) = (std::f64::consts::PI * t).sin_cos();
                MeridianPoint::new(sine, -half_length * cosine)
            }
            Self::Cap { cap, tip } => {
                let (radius, depth) = cap.radius_and_depth(if *tip < 0.0 { t } else { 1.0 - t });
                MeridianPoint::new(radius, tip - depth.copysign(*tip))
            }
            Self::Spline(spline) => spline.at(t),
            Self::Circle { centre, radius } => {
                let (sine, cosine) = (std::f64::consts::TAU * t).sin_cos();
                MeridianPoint::new(centre + radius * sine, -radius * cosine)
            }
        }
    }

    /// Enough equal steps that no wiggle hides between two of them.
    fn least_steps(&self) -> usize {
        match self {
            Self::Line(_) | Self::Cap { cap: Cap::Flat, .. } => 1,
            Self::Spline(spline) => (spline.intervals() / 2).max(8),
            _ => 8,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vertex {
    pub parameter: f64,
    pub place: MeridianPoint,
    /// The length of the polyline up to here.
    pub arc: f64,
}

/// The curve's parameter runs from `k` to `k + 1` on piece `k`.
#[derive(Clone, Debug, PartialEq)]
pub struct Meridian {
    pieces: Vec<Piece>,
    polyline: Vec<Vertex>,
}

/// How far inside the body a point is; negative outside.
#[derive(Clone, Copy)]
pub struct Depth {
    pub value: f64,
    pub gradient: MeridianPoint,
    segment: usize,
}

impl Meridian {
    pub fn new(pieces: Vec<Piece>) -> Self {
        let first = Vertex { parameter: 0.0, place: pieces[0].at(0.0), arc: 0.0 };
        let mut meridian = Self { pieces, polyline: vec![first] };
        for index in 0..meridian.pieces.len() {
            let steps = meridian.pieces[index].least_steps();
            for step in 1..=steps {
                meridian.trace_to(index as f64 + step as f64 / steps as f64);
            }
        }
        meridian
    }

    fn trace_to(&mut self, parameter: f64) {
        let last = self.polyline[self.polyline.len() - 1];
        let (place, halfway) = (self.at(parameter), (last.parameter + parameter) / 2.0);
        let chord = place - last.place;
        let sags = (self.at(halfway) - last.place).perp(&chord).abs() > SAG * chord.norm();
        if sags && parameter - halfway > 1e-9 {
            self.trace_to(halfway);
            self.trace_to(parameter);
        } else {
            self.polyline.push(Vertex { parameter, place, arc: last.arc + chord.norm() });
        }
    }

    /// Whether it is a ring's, which has no tips.
    pub fn is_closed(&self) -> bool {
        matches!(self.pieces[..], [Piece::Circle { .. }])
    }

    pub fn pieces(&self) -> usize {
        self.pieces.len()
    }

    pub fn polyline(&self) -> &[Vertex] {
        &self.polyline
    }

    pub fn at(&self, parameter: f64) -> MeridianPoint {
        let index = (parameter as usize).min(self.pieces.len() - 1);
        self.pieces[index].at(parameter - index as f64)
    }

    pub fn arc_length(&self) -> f64 {
        self.polyline[self.polyline.len() - 1].arc
    }

    /// The parameter at about a given arc length from the lower tip.
    pub fn parameter_at(&self, arc: f64) -> f64 {
        let index = self.polyline.partition_point(|vertex| vertex.arc <= arc);
        let index = index.clamp(1, self.polyline.len() - 1);
        let (start, end) = (self.polyline[index - 1], self.polyline[index]);
        start.parameter
            + (end.parameter - start.parameter) * (arc - start.arc) / (end.arc - start.arc)
    }

    /// The unit normal that points out of the body.
    pub fn normal(&self, parameter: f64) -> MeridianPoint {
        let piece = (parameter as usize).min(self.pieces() - 1);
        let along = |step: f64| (parameter - piece as f64 + step).clamp(0.0, 1.0);
        let [behind, ahead] = [-1e-6, 1e-6].map(|step| self.pieces[piece].at(along(step)));
        let tangent = (ahead - behind).normalize();
        MeridianPoint::new(tangent.y, -tangent.x)
    }

    /// The angle by which the surface turns where two pieces, or a piece and the axis, meet.
    pub fn turn_at(&self, joint: usize) -> f64 {
        let side = |step: f64| self.normal(joint as f64 + step);
        match joint {
            _ if self.is_closed() => 0.0,
            0 => 2.0 * side(0.0).angle(&-MeridianPoint::y()),
            _ if joint == self.pieces() => 2.0 * side(0.0).angle(&MeridianPoint::y()),
            _ => side(0.0).angle(&side(-1e-9)),
        }
    }

    pub fn has_corner_at(&self, joint: usize) -> bool {
        self.turn_at(joint) > 0.02
    }

    pub fn corners(&self) -> usize {
        (0..=self.pieces()).filter(|&joint| self.has_corner_at(joint)).count()
    }

    /// Whether the body that it sweeps out is convex: the outline only ever turns towards the inside.
    pub fn is_convex(&self) -> bool {
        let chords =
            self.polyline.windows(2).map(|ends| (ends[1].place - ends[0].place).normalize());
        // Beyond each tip, a convex body turns no further than a flat end would.
        let chords: Vec<MeridianPoint> =
            [MeridianPoint::x()].into_iter().chain(chords).chain([-MeridianPoint::x()]).collect();
        !self.is_closed() && chords.windows(2).all(|two| two[0].perp(&two[1]) > -1e-9)
    }

    /// For a convex outline, its farthest point in a `direction`.
    pub fn support(&self, direction: MeridianPoint) -> MeridianPoint {
        let height = |index: &usize| self.polyline[*index].place.dot(&direction);
        let best =
            (0..self.polyline.len()).max_by(|a, b| height(a).total_cmp(&height(b))).unwrap_or(0);
        let nearby = &self.polyline[best.saturating_sub(1)..(best + 2).min(self.polyline.len())];
        let lowness = |parameter| -self.at(parameter).dot(&direction);
        let (parameter, _) = nearby
            .windows(2)
            .map(|ends| least_between(ends[0].parameter, ends[1].parameter, lowness))
            .fold((0.0, f64::INFINITY), |a, b| if b.1 < a.1 { b } else { a });
        self.at(parameter)
    }

    /// A thin ring's section is smaller than the polyline's sag, so it has a closed form.
    fn depth_in_circle(&self, place: MeridianPoint) -> Option<Depth> {
        let [Piece::Circle { centre, radius }] = self.pieces[..] else { return None };
        let inward = MeridianPoint::x() * centre - place;
        Some(Depth {
            value: radius - inward.norm(),
            gradient: inward.try_normalize(0.0).unwrap_or_default(),
            segment: 0,
        })
    }

    /// The depth below the polyline, which is within [`SAG`] of the true one.
    pub fn rough_depth(&self, place: MeridianPoint) -> Depth {
        if let Some(depth) = self.depth_in_circle(place) {
            return depth;
        }
        let mut nearest = (f64::INFINITY, MeridianPoint::zeros(), 0);
        let mut inside = false;
        for (segment, ends) in self.polyline.windows(2).enumerate() {
            let (offset, chord) = (place - ends[0].place, ends[1].place - ends[0].place);
            let away = offset - chord * (offset.dot(&chord) / chord.norm_squared()).clamp(0.0, 1.0);
            if away.norm_squared() < nearest.0 {
                nearest = (away.norm_squared(), away, segment);
            }
            // A ray from inside, away from the axis, crosses the outline an odd number of times.
            if (ends[0].place.y > place.y) != (ends[1].place.y > place.y) {
                inside ^= offset.x < chord.x * offset.y / chord.y;
            }
        }
        let (square, away, segment) = nearest;
        let value = if inside { square.sqrt() } else { -square.sqrt() };
        let gradient = if value.abs() > 1e-12 {
            away / value
        } else {
            -self.normal(self.polyline[segment].parameter)
        };
        Depth { value, gradient, segment }
    }

    /// The distance to the surface; negative outside.
    pub fn depth(&self, place: MeridianPoint) -> f64 {
        let rough = self.rough_depth(place);
        if self.is_closed() {
            return rough.value;
        }
        let first = rough.segment.saturating_sub(1);
        let nearby = &self.polyline[first..(rough.segment + 3).min(self.polyline.len())];
        let square = |parameter| (self.at(parameter) - place).norm_squared();
        let (foot, square) = nearby
            .windows(2)
            .map(|ends| least_between(ends[0].parameter, ends[1].parameter, square))
            .fold((0.0, f64::INFINITY), |a, b| if b.1 < a.1 { b } else { a });
        let side = if rough.value.abs() > 2.0 * SAG {
            rough.value
        } else {
            (self.at(foot) - place).dot(&self.normal(foot))
        };
        square.sqrt().copysign(side)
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
