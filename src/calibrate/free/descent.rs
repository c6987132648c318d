//! Moves single blobs until their mobility is exact, by Levenberg and Marquardt's method within bounds.
//!
//! There are far more variables than errors, so damped steps of least norm find a root near the start. A
//! thin body needs long moves with many blobs at their limits, where penalties would stall. So each step
//! is bounded, and then projected onto the sites that are allowed.

use nalgebra::{DVector, Matrix3};

use super::bounded_step::bounded_step;
use super::linearised::{Destination, Linearised, Terms};
use super::{EXACT, FreeBlobProblem};
use crate::calibrate::fit::Fit;
use crate::calibrate::work_limit::{WorkLimit, dense_evaluation};
use crate::mobility::model::BlobModel;
use crate::monitor::Task;
use crate::optimise::{Marquardt, Step};
use crate::shape::symmetry::{Orbits, PointGroup};

/// The first damping, as a fraction of the largest curvature. With less the first steps overshoot,
/// and with more they crawl.
const FIRST_DAMPING: f64 = 1e-2;
/// A start that is nearly exact begins with this damping, and may take so many evaluations.
const POLISHING: (f64, usize) = (1e-8, 40);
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
/// The blobs' mean is drawn to the centroid with each of these weights in turn, for up to so many
/// evaluations. The first lets the errors keep pace with a long move, and the last holds the mean to
/// rounding even where the errors stay large.
const CENTRING_WEIGHTS: [f64; 3] = [1.0, 1e2, 1e5];
const CENTRING: usize = 30;
/// The mean is at the centroid within this fraction of the body's bounding radius.
const CENTRED: f64 = 1e-11;
/// It is on the body's axes and mirrors within this fraction, to which those are known.
const ON_AXES: f64 = 1e-6;

/// What a fit draws on, and when it may stop.
#[derive(Clone, Copy)]
pub struct Fitting<'a> {
    pub problem: &'a FreeBlobProblem,
    /// The error under the worst load that is enough.
    pub accuracy: f64,
    pub work_limit: &'a WorkLimit,
    pub task: &'a Task,
}

/// A fit that can go on later.
#[derive(Clone)]
pub struct Iterate {
    order: usize,
    current: Linearised,
    damping: f64,
    pub evaluations: usize,
}

impl Iterate {
    /// The order of the group that the fit keeps, as closely as its reference does.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The error under the worst load.
    pub fn error(&self) -> f64 {
        self.current.error.symmetric_eigenvalues().amax()
    }

    /// Whether the blobs' mean is at the centroid.
    pub fn is_centred(&self) -> bool {
        self.current.offset.norm() <= CENTRED
    }

    pub fn model(&self) -> BlobModel {
        self.current.model.clone()
    }
}

impl FreeBlobProblem {
    /// The exact grid next to a `start` that is nearly exact, if there is one. It keeps the start's `group`,
    /// and has the blobs' mean at the centroid if it `is_centred`.
    pub fn polished(
        &self,
        start: &BlobModel,
        group: &PointGroup,
        is_centred: bool,
        task: &Task,
    ) -> Option<Fit> {
        // An orbit that a fit has shrunk onto an axis would be taken for a smaller one.
        group.keeps(&start.positions).then_some(())?;
        let work_limit = &WorkLimit::seconds(f64::INFINITY);
        let fitting = Fitting { problem: self, accuracy: EXACT / 4.0, work_limit, task };
        let terms = Terms {
            centring: Matrix3::identity() * f64::from(is_centred),
            ..Terms::new(self, group, start)
        };
        let mut iterate = Iterate {
            order: group.order(),
            current: fitting.restated(start, terms, 0.0)?,
            damping: POLISHING.0,
            evaluations: 1,
        };
        fitting.advance(&mut iterate, 0.0, POLISHING.1);
        let fit = self.measured(iterate.model(), EXACT).filter(Fit::has_converged)?;
        Some(Fit { symmetry_order: iterate.order(), ..fit })
    }
}

impl Fitting<'_> {
    /// A fit that keeps the `group` of its `start`. The result is `None` if that has no mobility, or
    /// the work limit is spent.
    pub fn begin(&self, start: &BlobModel, group: &PointGroup) -> Option<Iterate> {
        let current = self.restated(start, Terms::new(self.problem, group, start), 0.0)?;
        Some(Iterate { order: group.order(), current, damping: FIRST_DAMPING, evaluations: 1 })
    }

    /// Whether a fit is accurate enough, with its mean on every axis and mirror of the body.
    pub fn is_met_by(&self, iterate: &Iterate) -> bool {
        let directions = self.problem.shape.symmetries().determined_directions();
        let offset = (directions * iterate.current.offset).norm();
        iterate.error() <= self.accuracy && offset <= self.accuracy.clamp(CENTRED, ON_AXES)
    }

    /// Steps on until the accuracy is met, the error stalls or `evaluations` are made. Centres may
    /// lie up to `protrusion` outside thin parts. If the reference's own asymmetry may hold the error up, the fit
    /// goes on without symmetry.
    pub fn advance(&self, iterate: &mut Iterate, protrusion: f64, evaluations: usize) {
        let is_accurate = |iterate: &Iterate| iterate.error() <= self.accuracy;
        self.descend(iterate, protrusion, evaluations, is_accurate);
        let terms = &iterate.current.terms;
        if is_accurate(iterate) || !self.problem.is_held_back_by(&terms.group, iterate.error()) {
            return;
        }
        let (model, group) = (iterate.model(), PointGroup::trivial());
        let terms = Terms { orbits: Orbits::of(&group, &model.positions), group, ..**terms };
        if let Some(released) = self.restated(&model, terms, protrusion) {
            iterate.current = released;
            self.descend(iterate, protrusion, evaluations, is_accurate);
        }
    }

    fn descend(
        &self,
        iterate: &mut Iterate,
        protrusion: f64,
        evaluations: usize,
        is_done: impl Fn(&Iterate) -> bool,
    ) {
        let (last, mut norms) = (iterate.evaluations + evaluations, Vec::new());
        let damping = iterate.damping.min(FIRST_DAMPING);
        let mut solver = Marquardt { damping, min_damping: MIN_DAMPING, min_factor: 0.2 };
        solver.run(evaluations, |damping| {
            let norm = iterate.current.residuals.norm();
            let earlier = norms.iter().nth_back(STALL_STEPS - 1);
            let has_stalled = earlier.is_some_and(|earlier| norm > STALL_FACTOR * earlier);
            let is_spent = iterate.evaluations >= last || self.work_limit.is_spent();
            if is_done(iterate) || has_stalled || is_spent {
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
        let terms = Terms { loads: eigen.recompose(), ..Terms::clone(&iterate.current.terms) };
        let Some(current) = self.restated(&model, terms, protrusion) else { return iterate };
        let mut next = Iterate {
            order: iterate.order,
            current,
            evaluations: iterate.evaluations + 1,
            ..iterate
        };
        self.advance(&mut next, protrusion, EQUALISING);
        if next.error() < worst { next } else { Iterate { current: iterate.current, ..next } }
    }

    /// The fit with its blobs' mean at the centroid, if it can keep its accuracy there. A body with
    /// a long tail seldom can, since the tail has many blobs and little volume.
    pub fn centred(&self, iterate: &Iterate, protrusion: f64) -> Option<Iterate> {
        let is_done = |next: &Iterate| next.error() <= self.accuracy && next.is_centred();
        let mut next = iterate.clone();
        for weight in CENTRING_WEIGHTS {
            if is_done(&next) {
                break;
            }
            let centring = Matrix3::identity() * weight;
            let terms = Terms { centring, ..Terms::clone(&next.current.terms) };
            next.current = self.restated(&next.model(), terms, protrusion)?;
            next.damping = FIRST_DAMPING;
            self.descend(&mut next, protrusion, CENTRING, is_done);
            (next.error() <= self.accuracy).then_some(())?;
        }
        is_done(&next).then_some(next)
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
            let bounds = from.step_bounds(self.problem, protrusion);
            let step =
                bounded_step(residuals, &from.jacobian, &bounds, damping * from.curvature())?;
            let next = self.linearised(from, from.destination(&step, protrusion))?;
            Some((next, &from.residuals + &from.jacobian * step))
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

    /// Linearises the errors where the blobs `from` one place can go towards another, and counts that
    /// work.
    fn linearised(&self, from: &Linearised, to: Destination) -> Option<Linearised> {
        self.charge(&from.terms)?;
        Linearised::new(self.problem, from.terms.clone(), &from.representatives(), to)
    }

    /// A fit with other `terms` for the blobs of a `model`.
    fn restated(&self, model: &BlobModel, terms: Terms, protrusion: f64) -> Option<Linearised> {
        self.charge(&terms)?;
        let centres =
            Vec::from_iter(terms.orbits.representatives.iter().map(|&k| model.positions[k]));
        let to = Destination { centres: centres.clone(), radius: model.radius, protrusion };
        Linearised::new(self.problem, terms.into(), &centres, to)
    }

    fn charge(&self, terms: &Terms) -> Option<()> {
        self.task.advance();
        self.work_limit.charge(dense_evaluation(terms.orbits.members.len()))
    }
}
