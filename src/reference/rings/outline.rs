//! Where a body's rings of Stokeslets and of surface points go. Lengths are in units of R.

use std::f64::consts::{PI, TAU};

use crate::reference::response::Resolution;
use crate::shape::revolution::meridian::{Meridian, MeridianPoint, Vertex};

/// How deep Stokeslets lie, as a fraction of the largest ball that fits under the surface.
const DEPTH: f64 = 0.6;
/// The same where two pieces of the outline meet, for four digits.
const JOINT_DEPTH: f64 = 0.3;
/// How fast the depth may change along the outline.
const DEPTH_SLOPE: f64 = 0.4;
/// At a corner they crowd in to this depth at the most.
const LEAST_DEPTH: f64 = 1e-7;
/// Surface rings for each ring of Stokeslets.
const OVERSAMPLING: f64 = 1.4;
pub struct BodyRings {
    pub sources: Vec<[f64; 2]>,
    pub targets: Vec<[f64; 2]>,
    /// The root of the area that each target stands for.
    pub weights: Vec<f64>,
}

/// How deep Stokeslets may lie along an outline.
pub struct Outline {
    /// Arc length and depth.
    samples: Vec<(f64, f64)>,
    joints: Vec<Joint>,
    /// The least radius of a ball that fits under the surface, but for corners.
    pub thinnest: f64,
}

/// The surface is not analytic here, so more digits need shallower Stokeslets.
struct Joint {
    arc: f64,
    depth: f64,
    /// The factor on that depth for each further digit.
    shrink: f64,
    slope: f64,
    is_corner: bool,
}

impl Joint {
    fn new(meridian: &Meridian, vertex: &Vertex, depth: f64) -> Self {
        let (index, arc) = (vertex.parameter as usize, vertex.arc);
        if meridian.has_corner_at(index) {
            let half_wedge = (PI - meridian.turn_at(index)) / 2.0;
            return Self {
                arc,
                depth: 2e-4,
                shrink: 0.12,
                slope: DEPTH * half_wedge.tan().clamp(1e-3, 1.0),
                is_corner: true,
            };
        }
        let curvature = |side: f64| {
            let [near, far] = [1e-4, 2e-3].map(|step| vertex.parameter + side * step);
            side * meridian.normal(near).perp(&meridian.normal(far))
                / (meridian.at(near) - meridian.at(far)).norm()
        };
        let shrink = if (curvature(1.0) - curvature(-1.0)).abs() > 0.05 { 0.5 } else { 0.92 };
        Self {
            arc,
            depth: depth * JOINT_DEPTH / DEPTH,
            shrink,
            slope: DEPTH_SLOPE,
            is_corner: false,
        }
    }

    fn allows(&self, arc: f64, digits: u32) -> f64 {
        let depth = self.depth * self.shrink.powi((digits as i32 - 4).max(-1));
        depth.max(LEAST_DEPTH).hypot(self.slope * (arc - self.arc))
    }
}

impl Outline {
    pub fn new(meridian: &Meridian) -> Self {
        let vertices = meridian.polyline();
        let is_joint = |vertex: &&Vertex| {
            let inside = vertex.parameter > 0.0 && vertex.parameter < meridian.pieces() as f64;
            vertex.parameter.fract() == 0.0
                && (inside || meridian.has_corner_at(vertex.parameter as usize))
        };
        let joints: Vec<&Vertex> = vertices.iter().filter(is_joint).collect();
        let mut arcs = vec![0.0];
        for pair in vertices.windows(2) {
            let steps = ((pair[1].arc - pair[0].arc) / 0.05).ceil();
            arcs.extend(
                (1..=steps as usize)
                    .map(|k| pair[0].arc + (pair[1].arc - pair[0].arc) * k as f64 / steps),
            );
        }
        let offsets =
            (0..55).flat_map(|step| [-0.2, 0.2].map(|length| length * 0.75_f64.powi(step)));
        arcs.extend(
            joints.iter().flat_map(|joint| offsets.clone().map(|offset| joint.arc + offset)),
        );
        arcs.retain(|arc| (0.0..=meridian.arc_length()).contains(arc));
        arcs.sort_by(f64::total_cmp);
        arcs.dedup_by(|a, b| *a - *b < 1e-10);
        let places: Vec<MeridianPoint> =
            arcs.iter().map(|&arc| meridian.at(meridian.parameter_at(arc))).collect();
        let ball = |(&arc, place): (&f64, &MeridianPoint)| {
            let normal = meridian.normal(meridian.parameter_at(arc));
            // A ball tangent here, inside or out, passes through another point at this radius.
            let radius = |other: MeridianPoint| {
                (other - place).norm_squared() / (2.0 * (other - place).dot(&normal).abs())
            };
            let others =
                places.iter().flat_map(|other| [*other, MeridianPoint::new(-other.x, other.y)]);
            others.filter(|other| (other - place).norm() > 2e-3).map(radius).fold(1.0, f64::min)
        };
        let balls: Vec<f64> = arcs.iter().zip(&places).map(ball).collect();
        // Hyperbolas round off each limit, so that the depth varies smoothly.
        let allowed = |arc: f64| {
            let under = |(at, ball): (&f64, &f64)| (DEPTH * ball).hypot(DEPTH_SLOPE * (arc - at));
            arcs.iter().zip(&balls).map(under).fold(f64::INFINITY, f64::min)
        };
        Self {
            samples: arcs.iter().map(|&arc| (arc, allowed(arc))).collect(),
            joints: joints.iter().map(|at| Joint::new(meridian, at, allowed(at.arc))).collect(),
            thinnest: balls.iter().copied().fold(1.0, f64::min).max(0.1),
        }
    }

    /// Each sample's arc length and depth, and how many depths from the lower tip it lies.
    fn progress(&self, resolution: Resolution) -> Vec<[f64; 3]> {
        let mut last = [0.0, 1.0, 0.0];
        let step = |&(arc, depth): &(f64, f64)| {
            let near_joints = self.joints.iter().map(|joint| joint.allows(arc, resolution.digits));
            let depth = near_joints.fold(depth.min(0.8 * resolution.rate()), f64::min);
            last = [arc, depth, last[2] + 2.0 * (arc - last[0]) / (depth + last[1])];
            last
        };
        self.samples.iter().map(step).collect()
    }

    /// The rings of Stokeslets, and the points on each.
    pub fn size(&self, resolution: Resolution) -> [usize; 2] {
        let depths = self.progress(resolution)[self.samples.len() - 1][2];
        [(depths * (0.3 + resolution.e_folds() / TAU)).ceil() as usize, 2 * resolution.modes() - 1]
    }

    pub fn rings(&self, meridian: &Meridian, resolution: Resolution) -> BodyRings {
        let progress = self.progress(resolution);
        let spread = |count: usize| {
            let (progress, total) = (&progress, progress[progress.len() - 1][2]);
            (0..count).map(move |k| {
                let wanted = total * (k as f64 + 0.5) / count as f64;
                let after = progress
                    .partition_point(|sample| sample[2] < wanted)
                    .clamp(1, progress.len() - 1);
                let (a, b) = (progress[after - 1], progress[after]);
                let [arc, depth] =
                    [0, 1].map(|k| a[k] + (b[k] - a[k]) * (wanted - a[2]) / (b[2] - a[2]));
                // The spacing levels off at a corner, but the wedge goes on narrowing.
                let wedges = self.joints.iter().filter(|joint| joint.is_corner);
                let depth =
                    wedges.map(|joint| joint.slope * (arc - joint.arc).abs()).fold(depth, f64::min);
                (meridian.parameter_at(arc), depth)
            })
        };
        let count = self.size(resolution)[0];
        let sources =
            spread(count).map(|(at, depth)| (meridian.at(at) - meridian.normal(at) * depth).into());
        let targets = spread((OVERSAMPLING * count as f64).ceil() as usize).map(|(at, depth)| {
            let place = meridian.at(at);
            (<[f64; 2]>::from(place), (place.x * depth).sqrt())
        });
        let (targets, weights) = targets.unzip();
        BodyRings { sources: sources.collect(), targets, weights }
    }
}
