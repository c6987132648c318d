//! Moving blobs far from their start, by Levenberg and Marquardt's method within bounds.
//!
//! [`exact`](super::exact) keeps each blob near an even layer by penalties. A thin body needs long
//! moves with many blobs at their limits, where penalties stall. So here each step is bounded, and
//! then projected onto the places that are allowed.

use nalgebra::{DMatrix, DVector, Matrix3, Matrix6};
use rayon::prelude::*;

use super::FreeBlobProblem;
use super::bounded_step::bounded_step;
use super::confinement::{Confinement, Site};
use crate::calibrate::work_limit::{WorkLimit, confined_evaluation};
use crate::calibrate::worst_load::entries;
use crate::grid::scatter::{nearest_distances, tree_of};
use crate::kernel::Vec3;
use crate::monitor::Task;
use crate::shape::spatial::geometry::across;

/// The least distance between two centres, in blob radii. Closer blobs make the matrix ill-conditioned.
const LEAST_DISTANCE: f64 = 0.5;
/// The longest step of a blob, over its own scale. The linear model holds for about that far.
const LONGEST_STEP: f64 = 0.5;
/// The most that the logarithm of the blob radius changes in a step, for the same reason.
const MOST_GROWTH: f64 = 0.2;
/// The first damping, as a fraction of the largest curvature. With less the first steps overshoot,
/// and with more they crawl.
const FIRST_DAMPING: f64 = 1e-2;
/// Less would be lost to rounding.
const LEAST_DAMPING: f64 = 1e-14;
/// A fit has stalled if this many steps leave more than this fraction of the residuals. More
/// patience would finish a few more fits, but spend the work_limit on those that have no root.
const STALL_STEPS: usize = 5;
const STALL_FACTOR: f64 = 0.9;
/// The least weight of a load as the errors are equalised. With less, its small error outgrows the rest.
const LEAST_WEIGHT: f64 = 0.1;
/// The evaluations for that. Nearly all of the gain comes in the first few.
const EQUALISING: usize = 5;

/// What a fit draws on, and when it may stop.
#[derive(Clone, Copy)]
pub struct Fitting<'a> {
    pub free: &'a FreeBlobProblem,
    /// The error under the worst load that is enough.
    pub accuracy: f64,
    pub work_limit: &'a WorkLimit,
    pub task: &'a Task,
}

/// Blobs with their errors. The variables are each blob's shifts along its `axes`, and then the
/// radius's growth.
#[derive(Clone)]
struct Linearised {
    places: Vec<Site>,
    radius: f64,
    /// Inward and along the surface, each as long as the blob's own scale.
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
    /// Under the worst load.
    pub fn error(&self) -> f64 {
        self.current.error.symmetric_eigenvalues().amax()
    }

    /// The blobs and their radius.
    pub fn model(&self) -> (Vec<Vec3>, f64) {
        (centres(&self.current.places), self.current.radius)
    }
}

fn centres(places: &[Site]) -> Vec<Vec3> {
    places.iter().map(|place| place.centre).collect()
}

/// A change in radius acts on every blob, so it counts as that many small ones.
fn growth_rate(blobs: usize) -> f64 {
    (blobs as f64).sqrt().recip()
}

impl Fitting<'_> {
    /// `None` if the blobs have no mobility, or the work_limit is spent.
    pub fn begin(&self, (blobs, radius): (Vec<Vec3>, f64)) -> Option<Iterate> {
        let current =
            self.linearised([&blobs; 2], self.confinement(radius, 0.0), Matrix6::identity())?;
        Some(Iterate { current, damping: FIRST_DAMPING, evaluations: 1 })
    }

    /// Steps on until the accuracy is met, the error stalls or `evaluations` are made. Centres may
    /// lie up to `protrusion` outside thin parts.
    pub fn advance(&self, iterate: &mut Iterate, protrusion: f64, evaluations: usize) {
        let last = iterate.evaluations + evaluations;
        let (mut norms, mut increase) = (Vec::new(), 2.0);
        iterate.damping = iterate.damping.min(FIRST_DAMPING);
        while iterate.error() > self.accuracy && iterate.evaluations < last {
            let norm = iterate.current.residuals.norm();
            let has_stalled =
                norms.iter().nth_back(STALL_STEPS - 1).is_some_and(|old| norm > STALL_FACTOR * old);
            if has_stalled || self.work_limit.is_spent() {
                break;
            }
            let improved = self.improved(iterate, protrusion);
            // A step that gains nearly all that was predicted is short only because of the damping,
            // so it is no sign of a stall.
            if improved.as_ref().is_none_or(|found| found.1 < 0.8) {
                norms.push(norm);
            }
            match improved {
                Some((next, gain_ratio)) => {
                    // Nielsen's rule: the better the model did, the less the damping.
                    iterate.damping *= (1.0 - (2.0 * gain_ratio - 1.0).powi(3)).max(0.2);
                    (iterate.current, increase) = (next, 2.0);
                }
                None => (iterate.damping, increase) = (iterate.damping * increase, 2.0 * increase),
            }
            iterate.damping = iterate.damping.max(LEAST_DAMPING);
        }
    }

    /// Lowers the worst error at the cost of the others, by one of Lawson's reweightings. Least
    /// squares alone leaves them unequal where no grid is exact.
    pub fn equalised(&self, iterate: Iterate, protrusion: f64) -> Iterate {
        let (worst, (blobs, radius)) = (iterate.error(), iterate.model());
        if worst <= self.accuracy {
            return iterate;
        }
        let mut eigen = iterate.current.error.symmetric_eigen();
        // A diagonal entry's square is weighted by the fourth power.
        eigen
            .eigenvalues
            .apply(|error| *error = (error.abs() / worst).max(LEAST_WEIGHT).powf(0.25));
        let confinement = self.confinement(radius, protrusion);
        let Some(current) = self.linearised([&blobs; 2], confinement, eigen.recompose()) else {
            return iterate;
        };
        let mut next = Iterate { current, evaluations: iterate.evaluations + 1, ..iterate };
        self.advance(&mut next, protrusion, EQUALISING);
        if next.error() < worst { next } else { Iterate { current: iterate.current, ..next } }
    }

    /// A better point, and the fraction of the predicted gain that it made.
    fn improved(&self, iterate: &mut Iterate, protrusion: f64) -> Option<(Linearised, f64)> {
        let (current, damping) = (&iterate.current, iterate.damping);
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
        Confinement { solid: self.free.shape.solid(), radius, protrusion }
    }

    /// A box for the variables, in which no blob passes its least depth or comes too near another.
    fn step_bounds(&self, from: &Linearised, protrusion: f64) -> Vec<[f64; 2]> {
        let (blobs, confinement) =
            (centres(&from.places), self.confinement(from.radius, protrusion));
        let (tree, least) = (tree_of(&blobs), LEAST_DISTANCE * from.radius);
        let of_blob = |(own, place): (usize, &Site)| {
            let (axes, mut bounds) = (from.axes[own], [[-LONGEST_STEP, LONGEST_STEP]; 3]);
            let scale = axes.column(0).norm();
            let room = confinement.room(place).max(0.0);
            bounds[0][0] = -LONGEST_STEP.min(room / scale);
            if place.half_thickness < from.radius {
                // The far side of a thin part is as near.
                let crossing = 2.0 * (place.half_thickness - place.depth).max(0.0);
                bounds[0][1] = LONGEST_STEP.min((room + crossing) / scale);
            }
            let range = least + 2.0 * 3_f64.sqrt() * LONGEST_STEP * scale;
            let near =
                tree.items_where(|centre, radius| (centre - place.centre).norm() < radius + range);
            for apart in near.filter(|&other| other != own).map(|other| blobs[other] - place.centre)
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
        let outside = from.places.iter().filter(|place| place.depth <= 0.0);
        let least_radius = outside.map(|place| 1.001 * place.half_thickness).fold(0.0, f64::max);
        let shrinking = (least_radius / from.radius).ln().clamp(-MOST_GROWTH, 0.0);
        let growth = [shrinking, MOST_GROWTH].map(|bound| bound / growth_rate(blobs.len()));
        from.places.iter().enumerate().flat_map(of_blob).chain([growth]).collect()
    }

    fn moved(&self, from: &Linearised, step: &DVector<f64>, protrusion: f64) -> Option<Linearised> {
        let count = from.places.len();
        let shifted = |k: usize| from.places[k].centre + from.axes[k] * step.fixed_rows::<3>(3 * k);
        let radius = from.radius * (step[3 * count] * growth_rate(count)).exp();
        let to = Vec::from_iter((0..count).map(shifted));
        self.linearised(
            [&centres(&from.places), &to],
            self.confinement(radius, protrusion),
            from.weights,
        )
    }

    /// After moving blobs from some points to others, as far as that is allowed.
    fn linearised(
        &self,
        [from, to]: [&[Vec3]; 2],
        confinement: Confinement,
        weights: Matrix6<f64>,
    ) -> Option<Linearised> {
        let (count, radius) = (to.len(), confinement.radius);
        self.work_limit.charge(confined_evaluation(count))?;
        self.task.advance();
        let places: Vec<Site> = from
            .par_iter()
            .zip(to)
            .map(|(from, to)| confinement.moved(from, to))
            .collect::<Option<_>>()?;
        let blobs = centres(&places);
        let slopes = self.free.target.slopes(&self.free.centred(&blobs), radius)?;
        let axes_of = |(place, distance): (&Site, f64)| {
            let tangent = across(&place.inward);
            Matrix3::from_columns(&[place.inward, tangent, place.inward.cross(&tangent)])
                * radius.max(distance / 2.0)
        };
        let axes: Vec<_> = places.iter().zip(nearest_distances(&blobs)).map(axes_of).collect();

        // Some solvers move a body's origin to its blobs' mean, so three more residuals hold that.
        let (centre, weight) = match confinement.solid.inversion_centre() {
            Some(centre) => (centre, 1.0 / (count as f64 * confinement.solid.bounding_sphere().1)),
            None => (Vec3::zeros(), 0.0),
        };
        let offset = blobs.iter().map(|blob| blob - centre).sum::<Vec3>() * weight;
        let stacked = |error: Matrix6<f64>, offset: Vec3| {
            DVector::from_iterator(
                24,
                entries(&(weights * error * weights)).iter().chain(&offset).copied(),
            )
        };
        let column = |variable: usize| {
            let axis: Vec3 = axes[variable / 3].column(variable % 3).into();
            stacked(slopes.along(variable / 3, &axis), axis * weight)
        };
        let growing = stacked(slopes.growing * growth_rate(count), Vec3::zeros());
        let columns = Vec::from_iter((0..3 * count).map(column).chain([growing]));
        Some(Linearised {
            residuals: stacked(slopes.error, offset),
            jacobian: DMatrix::from_columns(&columns),
            error: slopes.error,
            weights,
            places,
            radius,
            axes,
        })
    }
}
