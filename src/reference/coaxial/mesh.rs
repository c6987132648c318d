//! The mesh of panels on the meridians of coaxial bodies, and its adaptive refinement.
//!
//! A meridian is the curve in the half-plane of radius (`x`) and height (`y`) that sweeps out a body.
//! Its parameter runs through one unit for each smooth piece. The first mesh follows the geometry
//! alone. Each later mesh splits the panels with the largest errors, with graded cuts at corners.
//! The thresholds here affect only the number of panels and solves: see `cargo bench -- reference`.

use crate::fluid::Boundary;
use crate::shape::revolution::meridian::{Meridian, MeridianPoint};

/// Shorter panels are not split, because rounding would swamp the distances between their nodes.
const MIN_LENGTH: f64 = 1e-11;

/// A body of revolution, positioned on the common axis.
pub struct OnAxis<'a> {
    pub meridian: &'a Meridian,
    /// The scale factors across and along the axis. A negative second factor inverts the body.
    pub stretch: [f64; 2],
    /// The height of the body's origin.
    pub height: f64,
    /// The height above the body's origin of the point about which the body rotates.
    pub pivot: f64,
}

/// A range of one body's meridian parameter, within one smooth piece.
#[derive(Clone, Copy)]
pub struct Panel {
    pub body: usize,
    pub start: f64,
    pub end: f64,
}

impl Panel {
    pub fn parameter(&self, fraction: f64) -> f64 {
        self.start + fraction * (self.end - self.start)
    }

    /// The parts into which cuts at some ascending `fractions` divide the panel.
    fn split(self, fractions: &[f64]) -> Vec<Self> {
        let cuts = fractions.iter().map(|&fraction| self.parameter(fraction));
        let ends: Vec<f64> = [self.start].into_iter().chain(cuts).chain([self.end]).collect();
        ends.windows(2).map(|pair| Self { start: pair[0], end: pair[1], ..self }).collect()
    }
}

pub struct Mesh<'a> {
    pub bodies: &'a [OnAxis<'a>],
    pub boundary: Boundary,
    pub panels: Vec<Panel>,
}

impl<'a> Mesh<'a> {
    pub fn new(bodies: &'a [OnAxis<'a>], boundary: Boundary) -> Self {
        let mut mesh = Self { bodies, boundary, panels: Vec::new() };
        for (body, placed) in bodies.iter().enumerate() {
            for piece in 0..placed.meridian.pieces() {
                mesh.add_subdivided(
                    Panel { body, start: piece as f64, end: piece as f64 + 1.0 },
                    0,
                );
            }
        }
        mesh
    }

    /// Adds a panel, halved until each part bends by under 0.9 radians and is no longer than the
    /// body's radius plus 0.7 of the part's distance from the nearer end of the meridian.
    fn add_subdivided(&mut self, panel: Panel, depth: usize) {
        let meridian = self.bodies[panel.body].meridian;
        let normals = [0.001, 0.25, 0.5, 0.75, 0.999].map(|x| meridian.normal(panel.parameter(x)));
        let bend: f64 = normals.windows(2).map(|pair| pair[0].angle(&pair[1])).sum();
        let (centre, length) = self.extent(&panel, 0.0, 1.0);
        let whole = Panel { start: 0.0, end: meridian.pieces() as f64, ..panel };
        let [lower, upper] = [0.0, 1.0].map(|x| (self.at(&whole, x) - centre).norm());
        let max_length = self.bodies[panel.body].stretch[0] + 0.7 * lower.min(upper);
        if depth < 12 && (bend > 0.9 || length > max_length) {
            panel.split(&[0.5]).into_iter().for_each(|half| self.add_subdivided(half, depth + 1));
        } else {
            self.panels.push(panel);
        }
    }

    /// The radius and height of the point at a `fraction` of a panel.
    pub fn at(&self, panel: &Panel, fraction: f64) -> MeridianPoint {
        let OnAxis { meridian, stretch, height, .. } = self.bodies[panel.body];
        let point = meridian.at(panel.parameter(fraction));
        point.component_mul(&MeridianPoint::from(stretch)) + MeridianPoint::new(0.0, height)
    }

    /// The midpoint of a part of a panel, and twice its distance from the farther end.
    pub fn extent(&self, panel: &Panel, from: f64, to: f64) -> (MeridianPoint, f64) {
        let centre = self.at(panel, (from + to) / 2.0);
        let [back, ahead] = [from, to].map(|x| (self.at(panel, x) - centre).norm());
        (centre, 2.0 * back.max(ahead))
    }

    /// Splits the panels with the largest `errors`, until the others hold under a third of `share`
    /// of the total error or about `room` panels have been added. Returns whether any was split.
    pub fn refine(&mut self, errors: &[f64], share: f64, room: usize) -> bool {
        let mut order: Vec<usize> = (0..errors.len()).collect();
        order.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
        let mut remaining: f64 = errors.iter().sum();
        let allowed = remaining * share / 3.0;
        let (before, mut added, mut last) = (self.panels.len(), 0, 0.0);
        let mut cuts: Vec<&[f64]> = vec![&[]; before];
        for index in order {
            let (panel, error) = (&self.panels[index], errors[index]);
            // Mirror images have equal errors, and are split together.
            let enough = remaining <= allowed && error < 0.9 * last;
            if enough || added >= room || self.extent(panel, 0.0, 1.0).1 < MIN_LENGTH {
                break;
            }
            cuts[index] = self.cuts(panel, error / allowed);
            (remaining, added, last) = (remaining - error, added + cuts[index].len(), error);
        }
        self.panels =
            self.panels.iter().zip(cuts).flat_map(|(panel, at)| panel.split(at)).collect();
        self.panels.len() > before
    }

    /// Where to cut a panel whose error is `excess` times too large. The error at an edge falls
    /// only in proportion to the length, so there several graded cuts save whole solves.
    fn cuts(&self, panel: &Panel, excess: f64) -> &'static [f64] {
        const TO_START: [f64; 3] = [1.0 / 64.0, 1.0 / 16.0, 0.25];
        const TO_END: [f64; 3] = [0.75, 15.0 / 16.0, 63.0 / 64.0];
        let meridian = self.bodies[panel.body].meridian;
        let at_corner = |end: f64| end.fract() == 0.0 && meridian.has_corner_at(end as usize);
        let count = (excess.log(4.0).ceil() as usize + 1).clamp(1, 3);
        match (at_corner(panel.start), at_corner(panel.end)) {
            (true, false) => &TO_START[3 - count..],
            (false, true) => &TO_END[..count],
            _ => &[0.5],
        }
    }
}
