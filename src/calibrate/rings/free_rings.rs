//! Rings that may each move on their own, for an exact match, and the constraints on them.
//!
//! The variables are every ring's radius, then every ring's height, and then the blob radius. All are
//! in units of the particle's radius R.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};

use super::RingProblem;
use crate::calibrate::constraints::Violation;
use crate::grid::{Ring, Rings};
use crate::kernel::Vec3;

use crate::optimise::{Linearisation, Point};
use crate::shape::revolution::meridian::MeridianPoint;

/// Blob centres are kept this deep under the surface. It need only exceed what a penalty leaves.
const MIN_DEPTH: f64 = 1e-3;
/// Blobs are kept this many of their radii apart, or else half as far as they started. Closer blobs
/// would make the matrix ill conditioned.
const MIN_DISTANCE: f64 = 0.25;
/// The blob radius is kept within these factors of its start. Very large blobs are ill conditioned
/// too, and very small ones let the fluid through the body.
const RADIUS_FACTORS: [f64; 2] = [0.4, 2.5];

pub struct FreeRings<'a> {
    pub problem: &'a RingProblem,
    /// The grid that the search started from, which sets the limits of the constraints.
    pub start: &'a Rings,
}

impl FreeRings<'_> {
    pub fn variables(grid: &Rings) -> Point {
        let radii = grid.rings.iter().map(|ring| ring.radius);
        let heights = grid.rings.iter().map(|ring| ring.height);
        DVector::from_vec(radii.chain(heights).chain([grid.blob_radius]).collect())
    }

    /// The grid with the given variables, or `None` if a radius is not positive.
    pub fn rings(&self, point: &Point) -> Option<Rings> {
        let count = self.start.rings.len();
        let ring = |(k, start): (usize, &Ring)| {
            (point[k] > 0.0).then(|| Ring { radius: point[k], height: point[count + k], ..*start })
        };
        let rings = self.start.rings.iter().enumerate().map(ring).collect::<Option<_>>()?;
        let blob_radius = point[2 * count];
        (blob_radius > 0.0).then_some(Rings { rings, n_phi: self.start.n_phi, blob_radius })
    }

    /// The relative errors of the four coefficients and of the coupling, with their derivatives.
    pub fn errors(&self, grid: &Rings) -> Option<Linearisation> {
        let reduced = self.problem.reduced(grid)?;
        let (gradient, scales) = (reduced.gradient(), self.problem.scales());
        let by_blob_radius = gradient.blob_radius * self.problem.choice.radius_freedom();
        let columns = [gradient.radius, gradient.height, vec![by_blob_radius]].concat();
        let jacobian = DMatrix::from_fn(5, columns.len(), |row, k| columns[k][row] / scales[row]);
        let errors = self.problem.errors(&reduced.mobility);
        Some(Linearisation { values: DVector::from_row_slice(errors.as_slice()), jacobian })
    }

    /// For each constraint that is violated: by how much, and that distance's derivatives by variable.
    pub fn penalties(&self, grid: &Rings) -> Vec<(f64, Vec<(usize, f64)>)> {
        let (count, closest) = (grid.rings.len(), MIN_DISTANCE * self.start.blob_radius);
        let mut violations = Vec::new();
        for (k, ring) in grid.rings.iter().enumerate() {
            let point = MeridianPoint::new(ring.radius, ring.height + self.problem.centre);
            let depth = self.problem.body.meridian.approximate_depth(point);
            let inward = Vec3::new(depth.gradient.x, 0.0, depth.gradient.y);
            violations.extend(Violation::of_depth(k, (depth.value, inward), MIN_DEPTH));
            for j in (0..=k).filter(|&j| (ring.height - grid.rings[j].height).abs() < closest) {
                let min_distance = closest.min(separation(self.start, k, j).norm() / 2.0);
                let sites = [(k, separation(grid, k, j)), (j, separation(grid, j, k))];
                violations.extend(Violation::of_spacing(sites, min_distance));
            }
        }
        let by_variable = |ring: usize, rise: Vec3| [(ring, rise.x), (count + ring, rise.z)];
        let mut penalties = Vec::from_iter(violations.iter().map(|v| v.penalty(1.0, by_variable)));
        let [least, most] = RADIUS_FACTORS.map(|factor| factor * self.start.blob_radius);
        let excess = grid.blob_radius - grid.blob_radius.clamp(least, most);
        penalties.extend((excess != 0.0).then(|| (excess, vec![(2 * count, 1.0)])));
        penalties
    }

    /// Whether every constraint holds so nearly that all blob centres are still inside.
    pub fn is_valid(&self, grid: &Rings) -> bool {
        self.penalties(grid).iter().all(|penalty| penalty.0.abs() < 0.8 * MIN_DEPTH)
    }
}

/// The vector to a blob of the ring `to` from the nearest other blob of the ring `from`, in the
/// cylindrical components `(ρ, φ, z)` at the first of those blobs.
fn separation(grid: &Rings, to: usize, from: usize) -> Vec3 {
    let (a, b) = (grid.rings[to], grid.rings[from]);
    let half_spacings = if to == from { 2.0 } else { f64::from(a.staggered != b.staggered) };
    let (sine, cosine) = (half_spacings * PI / grid.n_phi as f64).sin_cos();
    Vec3::new(a.radius - b.radius * cosine, b.radius * sine, a.height - b.height)
}
