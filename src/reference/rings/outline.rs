//! The positions of the rings of Stokeslets (sources) and of surface points (targets) along the
//! meridian of a body of revolution. Lengths are in units of the body's radius.
//!
//! The method of fundamental solutions converges as `exp(−2π · depth / spacing)`, provided that the
//! sources lie no deeper than the flow can be continued analytically into the body. So this file
//! finds an allowed depth along the meridian, which is small at sharp tips, joints and corners, and
//! spaces the rings in proportion to it. The constants trade the number of rings
//! (`cargo bench -- ensemble close`) against the error (`cargo test --release --lib ensemble`).

use std::f64::consts::{PI, TAU};

use crate::reference::response::Resolution;
use crate::shape::revolution::meridian::{Meridian, MeridianPoint, Vertex};

/// The depth of the Stokeslets, over the radius of the largest ball that is tangent to the surface
/// without crossing it. Deeper rings can be fewer, but come nearer to the flow's singularities.
const DEPTH: f64 = 0.6;
/// The value of [`DEPTH`] where two pieces of the meridian join smoothly, for four digits.
const JOINT_DEPTH: f64 = 0.3;
/// The greatest depth beside a neighbour, over the decay rate of its flow. Across a film, the further
/// digits serve to smooth the rings' own ripple, which deeper rings do at less cost.
const NEIGHBOUR_DEPTHS: [f64; 2] = [0.8, 1.6];
/// The largest change of depth per unit of arc length. Gentler grading takes more rings.
const DEPTH_GRADIENT: f64 = 0.4;
/// The smallest depth that the spacing follows at a corner, which bounds the number of rings there.
const MIN_DEPTH: f64 = 1e-7;
/// The number of target rings for each source ring. More steady the fit, at a proportional cost.
const OVERSAMPLING: f64 = 1.4;

/// The radius and height of each ring.
pub struct BodyRings {
    pub sources: Vec<[f64; 2]>,
    pub targets: Vec<[f64; 2]>,
    /// Each target ring's weight in the fit, in proportion to the square root of its area.
    pub weights: Vec<f64>,
}

/// The depth at which Stokeslets may lie, along a meridian.
pub struct Outline {
    /// Pairs of an arc length and the depth that the smooth parts allow there.
    samples: Vec<(f64, f64)>,
    /// The distance from the axis at each of those.
    radii: Vec<f64>,
    joints: Vec<Joint>,
    /// The smallest radius of a tangent ball, corners apart, limited to between 0.1 and 1.
    pub tip_radius: f64,
}

/// A point where the surface is not analytic, so that more digits need shallower Stokeslets.
struct Joint {
    arc: f64,
    /// The depth allowed at the joint for four digits.
    depth: f64,
    /// The factor on the depth for each further digit.
    shrink: f64,
    /// The growth of the allowed depth with the distance from the joint.
    gradient: f64,
    is_corner: bool,
}

/// The final depth at one arc length, for one resolution.
#[derive(Clone, Copy)]
struct Station {
    arc: f64,
    depth: f64,
    /// `∫ d(arc) / depth` from the start of the meridian. The rings are equally spaced in it.
    stretched: f64,
}

impl Joint {
    /// The joint at a `vertex`, where the smooth parts alone would allow `depth`.
    fn new(meridian: &Meridian, vertex: &Vertex, depth: f64) -> Self {
        let (index, arc) = (vertex.parameter as usize, vertex.arc);
        if meridian.has_corner_at(index) {
            let half_wedge = (PI - meridian.normal_jump_at(index)) / 2.0;
            let gradient = DEPTH * half_wedge.tan().clamp(1e-3, 1.0);
            return Self { arc, depth: 2e-4, shrink: 0.12, gradient, is_corner: true };
        }
        let curvature = |side: f64| {
            let [near, far] = [1e-4, 2e-3].map(|step| vertex.parameter + side * step);
            side * meridian.normal(near).perp(&meridian.normal(far))
                / (meridian.at(near) - meridian.at(far)).norm()
        };
        // A jump in curvature is a stronger singularity than a jump in a higher derivative.
        let shrink = if (curvature(1.0) - curvature(-1.0)).abs() > 0.05 { 0.5 } else { 0.92 };
        let depth = depth * JOINT_DEPTH / DEPTH;
        Self { arc, depth, shrink, gradient: DEPTH_GRADIENT, is_corner: false }
    }

    fn allowed_depth(&self, arc: f64, digits: u32) -> f64 {
        let depth = self.depth * self.shrink.powi((digits as i32 - 4).max(-1));
        depth.max(MIN_DEPTH).hypot(self.gradient * (arc - self.arc))
    }
}

/// Ascending arc lengths that are at most 0.05 apart, and crowd geometrically towards each joint.
fn sample_arcs(meridian: &Meridian, joints: &[&Vertex]) -> Vec<f64> {
    let mut arcs = vec![0.0];
    for pair in meridian.polyline().windows(2) {
        let (start, length) = (pair[0].arc, pair[1].arc - pair[0].arc);
        let steps = (length / 0.05).ceil();
        arcs.extend((1..=steps as usize).map(|k| start + length * k as f64 / steps));
    }
    for offset in (0..55).map(|step| 0.2 * 0.75_f64.powi(step)) {
        arcs.extend(joints.iter().flat_map(|joint| [joint.arc - offset, joint.arc + offset]));
    }
    arcs.retain(|arc| (0.0..=meridian.arc_length()).contains(arc));
    arcs.sort_by(f64::total_cmp);
    arcs.dedup_by(|a, b| *a - *b < 1e-10);
    arcs
}

impl Outline {
    pub fn new(meridian: &Meridian) -> Self {
        let is_joint = |&&Vertex { parameter, .. }: &&Vertex| {
            let inside = parameter > 0.0 && parameter < meridian.pieces() as f64;
            parameter.fract() == 0.0 && (inside || meridian.has_corner_at(parameter as usize))
        };
        let joints: Vec<&Vertex> = meridian.polyline().iter().filter(is_joint).collect();
        let arcs = sample_arcs(meridian, &joints);
        let points: Vec<_> =
            arcs.iter().map(|&arc| meridian.at(meridian.parameter_at(arc))).collect();
        let ball_radius = |(&arc, point): (&f64, &MeridianPoint)| {
            let normal = meridian.normal(meridian.parameter_at(arc));
            // A ball that is tangent here, inside or out, meets a chord's other end at this radius.
            let radius =
                |chord: MeridianPoint| chord.norm_squared() / (2.0 * chord.dot(&normal).abs());
            let both_sides = points.iter().flat_map(|p| [*p, MeridianPoint::new(-p.x, p.y)]);
            let chords = both_sides.map(|other| other - point).filter(|chord| chord.norm() > 2e-3);
            chords.map(radius).fold(1.0, f64::min)
        };
        let radii: Vec<f64> = arcs.iter().zip(&points).map(ball_radius).collect();
        // Hyperbolas round off each ball's limit, so that the depth varies smoothly.
        let allowed = |arc: f64| {
            let limit =
                |(at, ball): (&f64, &f64)| (DEPTH * ball).hypot(DEPTH_GRADIENT * (arc - at));
            arcs.iter().zip(&radii).map(limit).fold(f64::INFINITY, f64::min)
        };
        Self {
            samples: arcs.iter().map(|&arc| (arc, allowed(arc))).collect(),
            radii: points.iter().map(|point| point.x).collect(),
            joints: joints.iter().map(|at| Joint::new(meridian, at, allowed(at.arc))).collect(),
            tip_radius: radii.iter().copied().fold(1.0, f64::min).max(0.1),
        }
    }

    /// The slowest decay with the azimuthal mode of the rings' own ripple, at a `distance` outside the surface.
    /// It is slow at a sharp rim, where the rings are wide and shallow.
    pub fn ripple_rate(&self, distance: f64) -> f64 {
        let rates = self
            .samples
            .iter()
            .zip(&self.radii)
            .map(|(&(_, depth), radius)| (depth + distance) / radius);
        rates.fold(f64::INFINITY, f64::min)
    }

    /// The samples, with their depths further limited by the joints and by the nearest neighbour,
    /// whose flow varies over a length of about the decay rate.
    fn stations(&self, resolution: Resolution) -> Vec<Station> {
        let beside_neighbour =
            NEIGHBOUR_DEPTHS[usize::from(resolution.is_for_film)] * resolution.rate();
        let mut last = Station { arc: 0.0, depth: 1.0, stretched: 0.0 };
        let next = |&(arc, depth): &(f64, f64)| {
            let limits =
                self.joints.iter().map(|joint| joint.allowed_depth(arc, resolution.digits));
            let depth = limits.fold(depth.min(beside_neighbour), f64::min);
            let stretched = last.stretched + 2.0 * (arc - last.arc) / (depth + last.depth);
            last = Station { arc, depth, stretched };
            last
        };
        self.samples.iter().map(next).collect()
    }

    /// The number of source rings, and the number of points on each.
    pub fn size(&self, resolution: Resolution) -> [usize; 2] {
        let length = self.stations(resolution)[self.samples.len() - 1].stretched;
        [(length * (0.3 + resolution.e_folds() / TAU)).ceil() as usize, 2 * resolution.modes() - 1]
    }

    pub fn rings(&self, meridian: &Meridian, resolution: Resolution) -> BodyRings {
        let (stations, last) = (self.stations(resolution), self.samples.len() - 1);
        // The point, normal and depth of ring `k` out of `count`.
        let locate = |k: usize, count: usize| {
            let wanted = stations[last].stretched * (k as f64 + 0.5) / count as f64;
            let after = stations.partition_point(|at| at.stretched < wanted).clamp(1, last);
            let (a, b) = (stations[after - 1], stations[after]);
            let [arc, depth] = [(a.arc, b.arc), (a.depth, b.depth)].map(|(from, to)| {
                from + (to - from) * (wanted - a.stretched) / (b.stretched - a.stretched)
            });
            // The spacing levels off at a corner, but the wedge goes on narrowing.
            let corners = self.joints.iter().filter(|joint| joint.is_corner);
            let wedges = corners.map(|corner| corner.gradient * (arc - corner.arc).abs());
            let parameter = meridian.parameter_at(arc);
            (meridian.at(parameter), meridian.normal(parameter), wedges.fold(depth, f64::min))
        };
        let spread = |count: usize| (0..count).map(move |k| locate(k, count));
        let [count, _] = self.size(resolution);
        let sources = spread(count).map(|(point, normal, depth)| (point - normal * depth).into());
        let (targets, weights) = spread((OVERSAMPLING * count as f64).ceil() as usize)
            .map(|(point, _, depth)| (<[f64; 2]>::from(point), (point.x * depth).sqrt()))
            .unzip();
        BodyRings { sources: sources.collect(), targets, weights }
    }
}
