//! Panels on the meridians, and their refinement.

use crate::kernel::fluid::Fluid;
use crate::shape::revolution::meridian::{Meridian, MeridianPoint};

/// Below this, positions on a panel drown in rounding.
const SHORTEST: f64 = 1e-11;

/// A meridian, stretched across and along the axis and then raised by `height`. It turns about the point `pivot` of its own axis.
pub struct OnAxis<'a> {
    pub meridian: &'a Meridian,
    pub stretch: [f64; 2],
    pub height: f64,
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

    fn split(self, fractions: &[f64]) -> impl Iterator<Item = Self> {
        let cuts: Vec<f64> = fractions.iter().map(|&fraction| self.parameter(fraction)).collect();
        let starts = [self.start].into_iter().chain(cuts.clone());
        starts.zip(cuts.into_iter().chain([self.end])).map(move |(start, end)| Self {
            start,
            end,
            ..self
        })
    }
}

pub struct Mesh<'a> {
    pub bodies: &'a [OnAxis<'a>],
    pub fluid: Fluid,
    pub panels: Vec<Panel>,
}

impl<'a> Mesh<'a> {
    pub fn new(bodies: &'a [OnAxis<'a>], fluid: Fluid) -> Self {
        let mut mesh = Self { bodies, fluid, panels: Vec::new() };
        for (body, placed) in bodies.iter().enumerate() {
            for piece in 0..placed.meridian.pieces() {
                mesh.add_gentle(Panel { body, start: piece as f64, end: piece as f64 + 1.0 }, 0);
            }
        }
        mesh
    }

    /// Splits a panel until it is nearly straight, and no longer than its distance from a tip allows.
    fn add_gentle(&mut self, panel: Panel, depth: usize) {
        let meridian = self.bodies[panel.body].meridian;
        let normals = [0.001, 0.25, 0.5, 0.75, 0.999].map(|x| meridian.normal(panel.parameter(x)));
        let turn: f64 = normals.windows(2).map(|pair| pair[0].angle(&pair[1])).sum();
        let (centre, length) = self.extent(&panel, 0.0, 1.0);
        let whole = Panel { start: 0.0, end: meridian.pieces() as f64, ..panel };
        let [lower, upper] = [0.0, 1.0].map(|x| (self.at(&whole, x) - centre).norm());
        if depth < 12
            && (turn > 0.9 || length > self.bodies[panel.body].stretch[0] + 0.7 * lower.min(upper))
        {
            panel.split(&[0.5]).for_each(|half| self.add_gentle(half, depth + 1));
        } else {
            self.panels.push(panel);
        }
    }

    pub fn at(&self, panel: &Panel, fraction: f64) -> MeridianPoint {
        let body = &self.bodies[panel.body];
        body.meridian
            .at(panel.parameter(fraction))
            .component_mul(&MeridianPoint::from(body.stretch))
            + MeridianPoint::new(0.0, body.height)
    }

    /// The midpoint of a part of a panel, and twice its distance from the farther end.
    pub fn extent(&self, panel: &Panel, from: f64, to: f64) -> (MeridianPoint, f64) {
        let centre = self.at(panel, (from + to) / 2.0);
        let [back, ahead] = [from, to].map(|x| (self.at(panel, x) - centre).norm());
        (centre, 2.0 * back.max(ahead))
    }

    /// Splits the worst panels until those left hold well under `share` of the error, adding at
    /// most about `room`. Says whether anything changed.
    pub fn refine(&mut self, errors: &[f64], share: f64, room: usize) -> bool {
        let mut order: Vec<usize> = (0..errors.len()).collect();
        order.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
        let mut left: f64 = errors.iter().sum();
        let allowed = left * share / 3.0;
        let (before, mut added, mut last) = (self.panels.len(), 0, 0.0);
        let mut cuts: Vec<&[f64]> = vec![&[]; before];
        for index in order {
            let (panel, error) = (&self.panels[index], errors[index]);
            // Mirror images have equal errors, and are split together.
            let enough = left <= allowed && error < 0.9 * last;
            if enough || added >= room || self.extent(panel, 0.0, 1.0).1 < SHORTEST {
                break;
            }
            cuts[index] = self.cuts(panel, error / allowed);
            (left, added, last) = (left - error, added + cuts[index].len(), error);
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
