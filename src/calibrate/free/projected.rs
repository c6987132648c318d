//! Moving blobs far from their start, by Levenberg and Marquardt's method within bounds.
//!
//! [`exact`](super::exact) keeps each blob near an even layer by penalties. A thin body needs long
//! moves with many blobs at their limits, where penalties stall. So here each step is bounded, and
//! then projected onto the sites that are allowed.

use nalgebra::{DMatrix, DVector, Matrix3, Matrix6};
use rayon::prelude::*;

use super::bounded_step::bounded_step;
use super::confinement::{Confinement, Site};
use super::{FreeBlobProblem, radius_rate};
use crate::calibrate::work_limit::{WorkLimit, confined_evaluation};
use crate::calibrate::worst_load::entries;
use crate::grid::lloyd::{nearest_distances, tree_of};
use crate::kernel::Vec3;
use crate::kernel::blob::Kernel;
use crate::mobility::model::BlobModel;
use crate::monitor::Task;
use crate::optimise::{Marquardt, Step};
use crate::shape::spatial::geometry::perpendicular;

/// The least distance between two centres, in blob radii. Closer blobs make the matrix ill-conditioned.
const MIN_DISTANCE: f64 = 0.5;
/// The longest step of a blob, over its own scale. The linear model holds for about that far.
const LONGEST_STEP: f64 = 0.5;
/// The most that the logarithm of the blob radius changes in a step, for the same reason.
const MAX_GROWTH: f64 = 0.2;
/// The first damping, as a fraction of the largest curvature. With less the first steps overshoot,
/// and with more they crawl.
const FIRST_DAMPING: f64 = 1e-2;
/// A smaller damping than this would be lost to rounding.
const MIN_DAMPING: f64 = 1e-14;
/// A fit has stalled if this many steps leave more than this fraction of the residuals. More
/// patience would finish a few more fits, but spend the work limit on those that have no root.
const STALL_STEPS: usize = 5;
const STALL_FACTOR: f64 = 0.9;
/// The least weight of a load as the errors are equalised. With less, its small error outgrows the rest.
const MIN_WEIGHT: f64 = 0.1;
/// Equalising takes this many evaluations. Nearly all of the gain comes in the first few.
const EQUALISING: usize = 5;

/// What a fit draws on, and when it may stop.
#[derive(Clone, Copy)]
pub struct Fitting<'a> {
    pub problem: &'a FreeBlobProblem,
    /// The error under the worst load that is enough.
    pub accuracy: f64,
    pub work_limit: &'a WorkLimit,
    pub task: &'a Task,
}

/// Blobs with their errors. The variables are each blob's shifts along its `axes`, and then the
/// logarithm of the blob radius, scaled by [`radius_rate`].
#[derive(Clone)]
struct Linearised {
    sites: Vec<Site>,
    radius: f64,
    kernel: Kernel,
    /// Each blob's axes point inward and along the surface. Their length is its radius, or half the
    /// distance to its nearest neighbour if that is more.
    axes: Vec<Matrix3<f64>>,
    residuals: DVector<f64>,
    jacobian: DMatrix<f64>,
    /// The residuals are the entries of `WEW`, for these weights `W` and the `error` matrix `E`.
    weights: Matrix6<f64>,
    error: Matrix6<f64>,
}

/// A fit that can go on later.
#[derive(Clone)]
pub struct Iterate {
    current: Linearised,
    damping: f64,
    pub evaluations: usize,
}

impl Iterate {
    /// The error under the worst load.
    pub fn error(&self) -> f64 {
        self.current.error.symmetric_eigenvalues().amax()
    }

    pub fn model(&self) -> BlobModel {
        BlobModel::new(centres(&self.current.sites), self.current.radius, self.current.kernel)
    }
}

fn centres(sites: &[Site]) -> Vec<Vec3> {
    sites.iter().map(|site| site.centre).collect()
}

impl Fitting<'_> {
    /// A fit at its `start`. The result is `None` if that has no mobility, or the work limit is spent.
    pub fn begin(&self, start: BlobModel) -> Option<Iterate> {
        let confinement = self.confinement(start.radius, 0.0);
        let current = self.linearised([&start.positions; 2], confinement, Matrix6::identity())?;
        Some(Iterate { current, damping: FIRST_DAMPING, evaluations: 1 })
    }

    /// Steps on until the accuracy is met, the error stalls or `evaluations` are made. Centres may
    /// lie up to `protrusion` outside thin parts.
    pub fn advance(&self, iterate: &mut Iterate, protrusion: f64, evaluations: usize) {
        let (last, mut norms) = (iterate.evaluations + evaluations, Vec::new());
        let damping = iterate.damping.min(FIRST_DAMPING);
        let mut solver = Marquardt { damping, min_damping: MIN_DAMPING, min_factor: 0.2 };
        solver.run(evaluations, |damping| {
            let norm = iterate.current.residuals.norm();
            let earlier = norms.iter().nth_back(STALL_STEPS - 1);
            let has_stalled = earlier.is_some_and(|earlier| norm > STALL_FACTOR * earlier);
            let is_spent = iterate.evaluations >= last || self.work_limit.is_spent();
            if iterate.error() <= self.accuracy || has_stalled || is_spent {
                return Step::Finished;
            }
            let improved = self.improved(iterate, damping, protrusion);
            // A step that gains nearly all that was predicted is short only because of the damping,
            // so it is no sign of a stall.
            if improved.as_ref().is_none_or(|found| found.1 < 0.8) {
                norms.push(norm);
            }
            let Some((next, gain_ratio)) = improved else { return Step::Rejected };
            iterate.current = next;
            Step::Accepted(gain_ratio)
        });
        iterate.damping = solver.damping;
    }

    /// Lowers the worst error at the cost of the others, by one of Lawson's reweightings. Least
    /// squares alone leaves them unequal where no grid is exact.
    pub fn equalised(&self, iterate: Iterate, protrusion: f64) -> Iterate {
        let (worst, model) = (iterate.error(), iterate.model());
        if worst <= self.accuracy {
            return iterate;
        }
        let mut eigen = iterate.current.error.symmetric_eigen();
        // A diagonal entry's square is weighted by the fourth power.
        eigen.eigenvalues.apply(|error| *error = (error.abs() / worst).max(MIN_WEIGHT).powf(0.25));
        let confinement = self.confinement(model.radius, protrusion);
        let blobs = [model.positions.as_slice(); 2];
        let Some(current) = self.linearised(blobs, confinement, eigen.recompose()) else {
            return iterate;
        };
        let mut next = Iterate { current, evaluations: iterate.evaluations + 1, ..iterate };
        self.advance(&mut next, protrusion, EQUALISING);
        if next.error() < worst { next } else { Iterate { current: iterate.current, ..next } }
    }

    /// A better point, and the fraction of the predicted gain that it made.
    fn improved(
        &self,
        iterate: &mut Iterate,
        damping: f64,
        protrusion: f64,
    ) -> Option<(Linearised, f64)> {
        let current = &iterate.current;
        let mut stepped = |from: &Linearised, residuals: &DVector<f64>| {
            iterate.evaluations += 1;
            let curvature =
                from.jacobian.row_iter().map(|row| row.norm_squared()).fold(0.0, f64::max);
            let bounds = self.step_bounds(from, protrusion);
            let step = bounded_step(residuals, &from.jacobian, &bounds, damping * curvature)?;
            Some((self.moved(from, &step, protrusion)?, &from.residuals + &from.jacobian * step))
        };
        let (mut next, predicted) = stepped(current, &current.residuals)?;
        let cost = current.residuals.norm_squared();
        let gain_ratio = |next: &Linearised| {
            (cost - next.residuals.norm_squared()) / (cost - predicted.norm_squared()).abs()
        };
        // A long step leaves the floor of a curved valley, and a second-order correction returns to it.
        if gain_ratio(&next) < 0.5 {
            let corrected = stepped(&next, &(&next.residuals - &predicted));
            if let Some((corrected, _)) =
                corrected.filter(|found| gain_ratio(&found.0) > gain_ratio(&next))
            {
                next = corrected;
            }
        }
        let ratio = gain_ratio(&next);
        (ratio > 0.0).then_some((next, ratio.min(1.0)))
    }

    fn confinement(&self, radius: f64, protrusion: f64) -> Confinement<'_> {
        Confinement { solid: self.problem.shape.solid(), radius, protrusion }
    }

    /// A box for the variables, in which no blob passes its least depth or comes too near another.
    fn step_bounds(&self, from: &Linearised, protrusion: f64) -> Vec<[f64; 2]> {
        let (blobs, confinement) =
            (centres(&from.sites), self.confinement(from.radius, protrusion));
        let (tree, least) = (tree_of(&blobs), MIN_DISTANCE * from.radius);
        let of_blob = |(own, site): (usize, &Site)| {
            let (axes, mut bounds) = (from.axes[own], [[-LONGEST_STEP, LONGEST_STEP]; 3]);
            let scale = axes.column(0).norm();
            let room = confinement.room(site).max(0.0);
            bounds[0][0] = -LONGEST_STEP.min(room / scale);
            if site.half_thickness < from.radius {
                // The far side of a thin part is as near.
                let crossing = 2.0 * (site.half_thickness - site.depth).max(0.0);
                bounds[0][1] = LONGEST_STEP.min((room + crossing) / scale);
            }
            let range = least + 2.0 * 3_f64.sqrt() * LONGEST_STEP * scale;
            let near =
                tree.items_where(|centre, radius| (centre - site.centre).norm() < radius + range);
            for apart in near.filter(|&other| other != own).map(|other| blobs[other] - site.centre)
            {
                // Each of the two may close half of the distance that is to spare.
                let rates = axes.tr_mul(&apart.normalize());
                let most = (apart.norm() - least).max(0.0) / (2.0 * rates.lp_norm(1));
                for ([low, high], &rate) in bounds.iter_mut().zip(&rates) {
                    if rate > 0.0 { *high = high.min(most) } else { *low = low.max(-most) }
                }
            }
            bounds
        };
        // The blobs stay as thick as any part that they have left.
        let outside = from.sites.iter().filter(|site| site.depth <= 0.0);
        let least_radius = outside.map(|site| 1.001 * site.half_thickness).fold(0.0, f64::max);
        let shrinking = (least_radius / from.radius).ln().clamp(-MAX_GROWTH, 0.0);
        let growth = [shrinking, MAX_GROWTH].map(|bound| bound / radius_rate(blobs.len()));
        from.sites.iter().enumerate().flat_map(of_blob).chain([growth]).collect()
    }

    fn moved(&self, from: &Linearised, step: &DVector<f64>, protrusion: f64) -> Option<Linearised> {
        let count = from.sites.len();
        let shifted = |k: usize| from.sites[k].centre + from.axes[k] * step.fixed_rows::<3>(3 * k);
        let radius = from.radius * (step[3 * count] * radius_rate(count)).exp();
        let to = Vec::from_iter((0..count).map(shifted));
        self.linearised(
            [&centres(&from.sites), &to],
            self.confinement(radius, protrusion),
            from.weights,
        )
    }

    /// Moves the blobs from some points towards others, as far as is allowed, and linearises the
    /// errors there.
    fn linearised(
        &self,
        [from, to]: [&[Vec3]; 2],
        confinement: Confinement,
        weights: Matrix6<f64>,
    ) -> Option<Linearised> {
        let (count, radius) = (to.len(), confinement.radius);
        self.work_limit.charge(confined_evaluation(count))?;
        self.task.advance();
        let sites: Vec<Site> = from
            .par_iter()
            .zip(to)
            .map(|(from, to)| confinement.moved(from, to))
            .collect::<Option<_>>()?;
        let blobs = centres(&sites);
        let kernel = self.problem.choice.kernel;
        let gradient =
            self.problem.error_gradient(&BlobModel::new(blobs.clone(), radius, kernel))?;
        let axes_of = |(site, distance): (&Site, f64)| {
            let tangent = perpendicular(&site.inward);
            Matrix3::from_columns(&[site.inward, tangent, site.inward.cross(&tangent)])
                * radius.max(distance / 2.0)
        };
        let axes: Vec<_> = sites.iter().zip(nearest_distances(&blobs)).map(axes_of).collect();

        // Some solvers put a body's weight at its blobs' mean, so three more residuals hold that on
        // every axis and mirror of the body. Along them it is free, since a thin part has many
        // blobs and little volume.
        let shape = &self.problem.shape;
        let weight = shape.symmetries().determined_directions()
            / (count as f64 * confinement.solid.bounding_radius());
        let centroid = Vec3::from(shape.centroid());
        let offset = weight * blobs.iter().map(|blob| blob - centroid).sum::<Vec3>();
        let stacked = |error: Matrix6<f64>, offset: Vec3| {
            DVector::from_iterator(
                24,
                entries(&(weights * error * weights)).iter().chain(&offset).copied(),
            )
        };
        let column = |variable: usize| {
            let axis: Vec3 = axes[variable / 3].column(variable % 3).into();
            stacked(gradient.along(variable / 3, &axis), weight * axis)
        };
        let growing = stacked(gradient.by_log_radius * radius_rate(count), Vec3::zeros());
        let columns = Vec::from_iter((0..3 * count).map(column).chain([growing]));
        Some(Linearised {
            residuals: stacked(gradient.error, offset),
            jacobian: DMatrix::from_columns(&columns),
            error: gradient.error,
            weights,
            sites,
            radius,
            kernel,
            axes,
        })
    }
}
