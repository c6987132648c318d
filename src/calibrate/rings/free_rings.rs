//! Rings that may each move, and the guards that keep them a sound grid.
//!
//! The variables are every ring's radius, then every ring's height, then the blob radius.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};

use super::RingProblem;
use super::study::{Outcome, RingFit};
use crate::grid::{Ring, Rings};
use crate::mobility::reduced::Reduced;
use crate::optimise::{Linearisation, Point};
use crate::shape::revolution::meridian::MeridianPoint;

/// How far below the surface the guard keeps blob centres, in units of R.
const MARGIN: f64 = 1e-3;
/// Blobs closer than this many radii would make the matrix ill conditioned.
const CLOSEST: f64 = 0.25;

pub struct FreeRings<'a> {
    pub study: &'a RingProblem,
    /// The grid that the guards' limits are taken from.
    origin: Rings,
    /// `1 − cos` of the angle between neighbours on rings that are out of phase.
    stagger: f64,
}

/// A guard's shortfall, and its derivatives by variable.
type Breach = (f64, Vec<(usize, f64)>);

impl<'a> FreeRings<'a> {
    pub fn new(study: &'a RingProblem, origin: Rings) -> Self {
        Self { study, stagger: 1.0 - (PI / origin.n_phi as f64).cos(), origin }
    }

    pub fn count(&self) -> usize {
        self.origin.rings.len()
    }

    pub fn variables(rings: &Rings) -> Point {
        let radii = rings.rings.iter().map(|ring| ring.radius);
        let heights = rings.rings.iter().map(|ring| ring.height);
        DVector::from_vec(radii.chain(heights).chain([rings.blob_radius]).collect())
    }

    /// `None` if a radius has turned negative.
    pub fn rings(&self, point: &Point) -> Option<Rings> {
        let count = self.count();
        let ring = |(k, origin): (usize, &Ring)| {
            let radius = Some(point[k]).filter(|&r| r > 0.0)?;
            Some(Ring { radius, height: point[count + k], ..*origin })
        };
        let rings = self.origin.rings.iter().enumerate().map(ring).collect::<Option<_>>()?;
        let blob_radius = Some(point[2 * count]).filter(|&radius| radius > 0.0)?;
        Some(Rings { rings, n_phi: self.origin.n_phi, blob_radius })
    }

    /// The four errors and the coupling.
    pub fn self_errors(&self, rings: &Rings) -> Option<Linearisation> {
        let reduced = Reduced::new(rings)?;
        let (slopes, scales) = (reduced.slopes(), self.study.scales());
        let columns: Vec<_> =
            slopes.radius.iter().chain(&slopes.height).chain([&slopes.blob_radius]).collect();
        let jacobian = DMatrix::from_fn(5, columns.len(), |row, k| columns[k][row] / scales[row]);

        let errors = self.study.errors(&reduced.mobility);
        Some(Linearisation { values: DVector::from_row_slice(errors.as_slice()), jacobian })
    }

    fn place(&self, ring: &Ring) -> MeridianPoint {
        MeridianPoint::new(ring.radius, ring.height + self.study.centre)
    }

    /// The distance between the nearest blobs of two rings, or of one ring with itself, and its
    /// derivatives in the first's radius, the second's radius and the first's height.
    fn separation(&self, rings: &Rings, first: usize, second: usize) -> (f64, [f64; 3]) {
        let (a, b) = (rings.rings[first], rings.rings[second]);
        let w = match (first == second, a.staggered == b.staggered) {
            (true, _) => Rings::unit_spacing(rings.n_phi).powi(2) / 2.0,
            (false, true) => 0.0,
            (false, false) => self.stagger,
        };
        let (spread, rise) = (a.radius - b.radius, a.height - b.height);
        let distance = (spread * spread + rise * rise + 2.0 * a.radius * b.radius * w).sqrt();
        let slopes = [spread + b.radius * w, a.radius * w - spread, rise];
        (distance, slopes.map(|slope| slope / distance.max(1e-300)))
    }

    fn breaches(&self, rings: &Rings) -> Vec<Breach> {
        let count = self.count();
        let closest = CLOSEST * self.origin.blob_radius;
        let mut breaches = Vec::new();
        for (k, ring) in rings.rings.iter().enumerate() {
            let depth = self.study.body.meridian.rough_depth(self.place(ring));
            if depth.value < MARGIN {
                let slopes = vec![(k, depth.gradient.x), (count + k, depth.gradient.y)];
                breaches.push((depth.value - MARGIN, slopes));
            }
            let near = |&other: &usize| (ring.height - rings.rings[other].height).abs() < closest;
            for other in (0..=k).filter(near) {
                let least = closest.min(self.separation(&self.origin, k, other).0 / 2.0);
                let (distance, [own, its, rise]) = self.separation(rings, k, other);
                if distance < least {
                    let slopes =
                        vec![(k, own), (other, its), (count + k, rise), (count + other, -rise)];
                    breaches.push((distance - least, slopes));
                }
            }
        }
        // Very large blobs are ill conditioned too, and very small ones let the fluid through.
        let allowed =
            rings.blob_radius.clamp(0.4 * self.origin.blob_radius, 2.5 * self.origin.blob_radius);
        if allowed != rings.blob_radius {
            breaches.push((rings.blob_radius - allowed, vec![(2 * count, 1.0)]));
        }
        breaches
    }

    /// One residual, a distance, for each guard that is breached.
    pub fn guards(&self, rings: &Rings) -> Linearisation {
        let breaches = self.breaches(rings);
        let mut jacobian = DMatrix::zeros(breaches.len(), 2 * self.count() + 1);
        for (row, (_, slopes)) in breaches.iter().enumerate() {
            slopes.iter().for_each(|&(variable, slope)| jacobian[(row, variable)] += slope);
        }

        Linearisation {
            values: DVector::from_iterator(breaches.len(), breaches.iter().map(|b| b.0)),
            jacobian,
        }
    }

    /// Whether every guard holds, to within part of its margin.
    pub fn is_sound(&self, rings: &Rings) -> bool {
        self.breaches(rings).iter().all(|breach| breach.0.abs() < 0.8 * MARGIN)
    }
}

impl RingFit {
    /// Free rings lie on no one surface, so their extent stands for it.
    pub fn of_free_rings(rings: Rings, outcome: Outcome) -> Self {
        let most = |value: fn(&Ring) -> f64| rings.rings.iter().map(value).fold(f64::MIN, f64::max);
        let (length, radius) = (most(|r| r.height) + most(|r| -r.height), most(|r| r.radius));
        let ratio = rings.blob_radius / (radius * Rings::unit_spacing(rings.n_phi));
        Self { rings, geometry: [length, radius, ratio], outcome }
    }
}
