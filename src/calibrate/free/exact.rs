//! Makes a grid exact by moving its single blobs as little as will do.
//!
//! The residuals are the 21 distinct entries of the error matrix of [`crate::calibrate::worst_load`],
//! and the penalties of [`crate::calibrate::constraints`]. There are far more variables than that, so
//! damped Gauss-Newton steps of least norm find a root near the start.

use std::f64::consts::PI;

use nalgebra::{DMatrix, Matrix3, Matrix6};

use crate::shape::symmetry::{Orbits, PointGroup};

use super::{EXACT, FreeBlobProblem, radius_rate};
use crate::calibrate::constraints::Violation;
use crate::calibrate::fit::Fit;
use crate::calibrate::worst_load::entries;
use crate::grid::lloyd::nearest_distances;
use crate::kernel::Vec3;
use crate::mobility::model::BlobModel;
use crate::monitor::Task;
use crate::optimise::{LeastSquares, Linearisation, Point};
use crate::shape::solid::Solid;
use crate::shape::spatial::geometry::perpendicular;

/// Each blob keeps these fractions of its first depth, and of its first distance from the nearest other
/// blob. Smaller ones would give more shapes an exact grid, but a less even one, which is worse in pairs.
const KEPT_DEPTH: f64 = 0.4;
const KEPT_DISTANCE: f64 = 0.7;
/// The logarithm of the blob radius may change by up to this, which is about a factor of two.
const MAX_LOG_RADIUS_CHANGE: f64 = 0.7;

/// The stages of the search, each with the factor on the constraints' limits. A penalty has a kink
/// at its limit, which slows convergence. So each stage relaxes the limits, and leaves the blobs
/// clear of them.
const STAGES: [(f64, LeastSquares); 3] = [
    (1.0, LeastSquares { iterations: 60, target: 1e-4, stall: 5e-3, damping: 1e-2 }),
    (0.8, LeastSquares { iterations: 30, target: 1e-7, stall: 5e-3, damping: 1e-5 }),
    (0.6, LeastSquares { iterations: 15, target: 3e-14, stall: 5e-3, damping: 1e-8 }),
];

/// The variables are each orbit's displacements along its own axes, and then the logarithm of the blob
/// radius, scaled by [`radius_rate`]. All are zero at the `start`.
struct Displacements<'a> {
    problem: &'a FreeBlobProblem,
    start: BlobModel,
    /// Where the blobs' mean must be, if it is held.
    mean: Option<Vec3>,
    /// For each blob: the index of its orbit's first variable, and its own copy of that orbit's axes.
    axes: Vec<(usize, Matrix3<f64>)>,
    radius_rate: f64,
    /// Each blob's first depth, and its first distance from the nearest other blob.
    depths: Vec<f64>,
    distances: Vec<f64>,
}

impl Displacements<'_> {
    fn model(&self, point: &Point) -> BlobModel {
        let blobs = &self.start.positions;
        let moved = |k: usize| blobs[k] + self.axes[k].1 * point.fixed_rows::<3>(self.axes[k].0);
        let growth = (point[point.len() - 1] * self.radius_rate).exp();
        self.problem.choice.model((0..blobs.len()).map(moved), self.start.radius * growth)
    }

    /// The penalties for the constraints that `blobs` violate, with all limits multiplied by `factor`.
    fn penalties(&self, blobs: &[Vec3], factor: f64) -> Vec<(f64, Vec<(usize, f64)>)> {
        let (solid, rate) = (self.problem.shape.solid(), radius_rate(blobs.len()));
        // With this weight the penalties' gradients are about as large as those of the errors.
        let weight = 3.0 * rate / solid.bounding_radius();
        let by_variable = |blob: usize, rise: Vec3| {
            let (first, axes) = self.axes[blob];
            [0, 1, 2].map(|k| (first + k, rise.dot(&axes.column(k))))
        };
        let min_depth = |i: usize| factor * KEPT_DEPTH * self.depths[i];
        let min_distance =
            |i: usize, j: usize| factor * KEPT_DISTANCE * self.distances[i].min(self.distances[j]);
        let shallow = Violation::of_depths(blobs, |blob| solid.depth(blob), min_depth);
        let violations = shallow.chain(Violation::of_spacings(blobs, min_distance));
        let mut penalties = Vec::from_iter(violations.map(|v| v.penalty(weight, by_variable)));
        if let Some(mean) = self.mean {
            let off_centre = Violation::of_centring(blobs, &mean);
            penalties.extend(off_centre.map(|v| v.penalty(weight / rate, by_variable)));
        }
        penalties
    }

    fn linearise(&self, point: &Point, factor: f64) -> Option<Linearisation> {
        let model = self.model(point);
        ((model.radius / self.start.radius).ln().abs() < MAX_LOG_RADIUS_CHANGE).then_some(())?;
        let gradient = self.problem.error_gradient(&model)?;
        let mut derivatives = vec![Matrix6::zeros(); point.len() - 1];
        for (blob, (first, axes)) in self.axes.iter().enumerate() {
            for (k, axis) in axes.column_iter().enumerate() {
                derivatives[first + k] += gradient.along(blob, &axis.into());
            }
        }
        derivatives.push(gradient.by_log_radius * self.radius_rate);
        let jacobian = DMatrix::from_columns(&Vec::from_iter(derivatives.iter().map(entries)));
        let errors = Linearisation { values: entries(&gradient.error), jacobian };
        Some(errors.followed_by(&self.penalties(&model.positions, factor)))
    }
}

/// Three directions at right angles, each as long as a blob can move along it inside the body, up to the
/// blob `radius`. In a thin body, steps of least norm then run along the body and not out of it.
fn axes_of_motion(solid: &dyn Solid, blob: &Vec3, radius: f64) -> Matrix3<f64> {
    let stretched = |direction: Vec3| {
        let is_inside = |shift: f64| solid.depth(&(blob + direction * shift)).0 > 0.0;
        let mut lengths = (0..30).map(|k| radius * 0.7_f64.powi(k));
        direction * lengths.find(|&length| is_inside(length) || is_inside(-length)).unwrap_or(0.0)
    };
    let inward = solid.depth(blob).1.try_normalize(0.0).unwrap_or(Vec3::z());
    let first = perpendicular(&inward);
    let tangent = |angle: f64| stretched(first * angle.cos() + inward.cross(&first) * angle.sin());
    let tangents = (0..16).map(|k| tangent(f64::from(k) * PI / 16.0));
    let longer =
        |best: Vec3, next: Vec3| if next.norm() > 1.01 * best.norm() { next } else { best };
    let longest = tangents.reduce(longer).unwrap_or(first);
    let third = inward.cross(&longest).try_normalize(0.0).unwrap_or(first);
    Matrix3::from_columns(&[stretched(inward), longest, stretched(third)])
}

/// The exact grid nearest to the `start`, or else the best that was reached, marked as infeasible. All
/// its blob centres are inside the body. It keeps the `group`'s symmetry, which the start must have, and
/// the blobs' `mean` if that is given.
pub fn fit(
    problem: &FreeBlobProblem,
    group: &PointGroup,
    mean: Option<Vec3>,
    start: BlobModel,
    evaluations: &mut usize,
    task: &Task,
) -> Option<Fit> {
    let (solid, blobs, radius) = (problem.shape.solid(), &start.positions, start.radius);
    // An orbit that a fit has shrunk onto an axis would be taken for a smaller one.
    group.keeps(blobs).then_some(())?;
    let depths = blobs.iter().map(|blob| solid.depth(blob).0.min(0.3 * radius)).collect();
    let (orbits, distances) = (Orbits::of(group, blobs), nearest_distances(blobs));
    let of_orbit = |(&blob, freedom): (&usize, &Matrix3<f64>)| {
        freedom * axes_of_motion(solid, &blobs[blob], radius)
    };
    let axes = Vec::from_iter(orbits.representatives.iter().zip(&orbits.freedoms).map(of_orbit));
    let axes = orbits.members.iter().map(|&(orbit, map)| (3 * orbit, map * axes[orbit])).collect();
    let (radius_rate, mut point) =
        (radius_rate(orbits.count()), Point::zeros(3 * orbits.count() + 1));
    let search = Displacements { problem, start, mean, axes, radius_rate, depths, distances };
    for (factor, settings) in STAGES {
        let residuals = |point: &Point| search.linearise(point, factor).inspect(|_| task.advance());
        let minimum = settings.fit(&residuals, point)?;
        *evaluations += minimum.evaluations;
        point = minimum.point;
        // A stage that ends far from its target has found no root, and the next would not either.
        if minimum.norm > 30.0 * settings.target.max(1e-7) {
            break;
        }
    }
    let inside = |model| problem.measured(model, EXACT).filter(|fit| fit.min_depth > 0.0);
    let mut found = inside(search.model(&point)).or_else(|| inside(search.start))?;
    if !found.has_converged() && problem.is_held_back_by(group, found.errors.max) {
        found = fit(problem, &PointGroup::trivial(), mean, found.model, evaluations, task)?;
    }
    Some(Fit { symmetry_order: group.order(), ..found })
}
