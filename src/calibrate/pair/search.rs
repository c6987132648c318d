//! The search for a pair grid, which minimises [`Misfit`] by Levenberg and Marquardt's method.
//!
//! The objective has many local minima, so there are several starts, each with an outer and an
//! inner layer of blobs. After each round of steps the worse half is dropped. The best start then
//! gets more and more weight on its own mobility, and a last few steps of least norm make that
//! exact. Only one blob of each orbit of a symmetry group is free, so the grid keeps that symmetry
//! throughout.
//!
//! The constants here trade time for pair error. To tune them, compare the table of pair grids that
//! `blobfit reproduce` writes with the times from `cargo bench -- pairs`.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::linear_model::LinearModel;
use super::misfit::{Evaluation, ExactEntries, Misfit};
use super::response::TrueResponse;
use crate::calibrate::Match;
use crate::calibrate::fit::Fit;
use crate::calibrate::free::FreeBlobProblem;
use crate::kernel::Vec3;
use crate::mobility::model::BlobModel;
use crate::monitor::Task;
use crate::optimise::{Damped, Marquardt, Point, Step};
use crate::shape::symmetry::{Orbits, PointGroup};

/// With a group of order 6, all the starts together take up to this many steps. Smaller groups have
/// dearer steps, and get somewhat fewer. The steps take at most so many seconds of one core.
const STEPS: f64 = 380.0;
const MAX_SECONDS: f64 = 130.0;
/// A step that gains less than this fraction of what was predicted is corrected, up to so many
/// times. Each correction costs an evaluation, which is about a third of a step.
const GOOD_GAIN: f64 = 0.8;
const CORRECTIONS: usize = 2;
/// The least damping, as a fraction of the mean curvature. A blob on an axis has no curvature across
/// it, so with less, the rounding in its gradient would carry it off.
const MIN_DAMPING: f64 = 1e-18;
/// A descent ends once so many steps have lowered the objective by less than this fraction.
const STALL_STEPS: usize = 4;
const STALL: f64 = 1e-3;
/// The penalties are given a new weight after this many steps, so that they keep pace with the misfit.
const STEPS_PER_WEIGHT: usize = 40;
/// The weight of the rigid entries during the main search. A larger one makes the valley narrower, and
/// so the steps shorter. A smaller one leaves more to be undone when the grid is made exact.
const SEARCH_WEIGHT: f64 = 3.0;
/// That weight then rises through these values.
const FINAL_WEIGHTS: [f64; 3] = [30.0, 300.0, 1e4];
/// More of the response is made exact, if that raises the misfit by no more than these factors. Most
/// of the misfit is beyond any grid, so a few percent of it can double the pair error. The motion is
/// worth more than the stresslet, since its error does not fall with a neighbour's distance.
const ALLOWED_RISES: [(ExactEntries, f64); 3] =
    [(ExactEntries::Mobility, 1.0), (ExactEntries::Motion, 1.06), (ExactEntries::Stresslet, 1.01)];

/// The number of probe flows that so many blobs are fitted to. With fewer, the blobs match those well
/// and the next ones badly. More are flows too fine for the blobs to match, and each step's time grows
/// in proportion.
pub fn probe_flows_for(blobs: usize) -> usize {
    (80 + blobs / 2).min(260)
}

/// The seconds of one core that a step takes, as fitted to timings. A group of some
/// `order` saves about that factor to the power 1.4.
fn step_seconds(blobs: usize, order: usize) -> f64 {
    let (blobs, flows) = (blobs as f64, probe_flows_for(blobs) as f64);
    3e-4 + blobs * blobs * (400.0 * flows + 20.0 * blobs) / 2.5e10 / (order as f64).powf(1.4)
}

/// How a search spends its steps.
pub struct Plan {
    pub starts: usize,
    steps: usize,
}

impl Plan {
    /// The `effort` scales the number of steps.
    pub fn new(blobs: usize, order: usize, effort: f64) -> Self {
        let affordable = MAX_SECONDS / step_seconds(blobs, order);
        let steps = (effort * STEPS * (order.min(6) as f64 / 6.0).powf(0.3))
            .min(affordable)
            .max(40.0) as usize;
        // Fits of few orbits differ most from start to start, and those of many gain most from more
        // steps.
        let starts = match (steps, blobs / order) {
            (..120, _) => 1,
            (..240, _) => 2,
            (_, 129..) => 2,
            (_, 30..) => 4,
            _ => 8,
        };
        Self { starts, steps }
    }
}

/// The state of one start's search, which can go on later with other weights.
#[derive(Clone)]
struct Descent<'a> {
    misfit: Misfit<'a>,
    point: Point,
    objective: f64,
    /// This is `None` until a step has been accepted.
    damping: Option<f64>,
    /// This counts the steps that all the starts have taken.
    taken: &'a AtomicUsize,
}

impl Descent<'_> {
    /// Takes up to so many `steps`. The result is `None` if the objective is undefined where it stands.
    fn advanced(mut self, steps: usize) -> Option<Self> {
        let misfit = self.misfit;
        let first = misfit.evaluate(&self.point)?;
        self.objective = first.objective;
        let mut model = LinearModel::new(misfit, first);
        let curvature = model.curvature.diagonal().mean();
        let damping = self.damping.unwrap_or(1e-2 * curvature);
        let mut solver =
            Marquardt { damping, min_damping: MIN_DAMPING * curvature, min_factor: 1.0 / 3.0 };
        let mut objectives = vec![self.objective];
        let last_damping = solver.run(steps, |damping| {
            let earlier = objectives.iter().nth_back(STALL_STEPS);
            if earlier.is_some_and(|&earlier| earlier < (1.0 + STALL) * self.objective) {
                return Step::Finished;
            }
            let Some((step, next, gain_ratio)) = self.trial(&model, damping) else {
                return Step::Rejected;
            };
            (self.point, self.objective) = (&self.point + step, next.objective);
            objectives.push(self.objective);
            misfit.task.advance();
            self.taken.fetch_add(1, Relaxed);
            model = LinearModel::new(misfit, next);
            Step::Accepted(gain_ratio)
        });
        Some(Self { damping: last_damping.or(self.damping), ..self })
    }

    /// A step that lowers the objective, with the evaluation at its end and its gain ratio. A
    /// straight step leaves the floor of a curved valley, so it is corrected by what the linear
    /// `model` has missed.
    fn trial(&self, model: &LinearModel, damping: f64) -> Option<(Point, Evaluation, f64)> {
        let equations = Damped::new(&model.curvature, damping)?;
        let straight = -equations.solve(&model.gradient);
        let predicted_fall = straight.dot(&(&straight * damping - &model.gradient));
        let take = |step: Point| {
            let next = self.misfit.evaluate(&(&self.point + &step))?;
            let gain_ratio = (self.objective - next.objective) / predicted_fall;
            Some((step, next, gain_ratio))
        };
        let mut best = take(straight.clone())?;
        for _ in 0..CORRECTIONS {
            let correct = || take(&straight - equations.solve(&model.remainder(&best.0, &best.1)));
            match (best.2 < GOOD_GAIN).then(correct).flatten() {
                Some(corrected) if corrected.2 > best.2 => best = corrected,
                _ => break,
            }
        }
        (best.2 > 0.0).then_some(best)
    }

    /// Takes so many `steps`, with penalties in proportion to the misfit that is left.
    fn constrained(mut self, steps: usize) -> Option<Self> {
        for left in (1..=steps).rev().step_by(STEPS_PER_WEIGHT) {
            self.misfit.penalty_weight = 0.3 * neighbour_misfit(self.misfit, &self.point);
            self = self.advanced(left.min(STEPS_PER_WEIGHT))?;
        }
        Some(self)
    }
}

/// The root of the objective without its exact entries and penalties: the part that neighbours see.
fn neighbour_misfit(misfit: Misfit, point: &Point) -> f64 {
    let rest = Misfit { exact_weight: 1e-9, penalty_weight: 0.0, ..misfit };
    rest.evaluate(point).map_or(f64::INFINITY, |found| found.objective.sqrt())
}

/// One search for a pair grid.
pub struct Search<'a> {
    pub free: &'a FreeBlobProblem,
    pub truth: &'a TrueResponse,
    pub group: &'a PointGroup,
    /// Where the blobs' mean must be, if it is held.
    pub mean: Option<Vec3>,
    /// The most that the fit may try to make exact.
    pub most_exact: ExactEntries,
}

impl Search<'_> {
    /// A pair grid with its error in strain, or `None` if none of the `starts` led to an exact grid.
    pub fn fit(&self, starts: &[BlobModel], plan: &Plan) -> Option<Fit> {
        let Self { free, truth, group, mean, .. } = *self;
        let (blobs, steps) = (starts.first()?.positions.len(), plan.steps);
        let (rounds, final_steps) =
            ((starts.len().ilog2() as usize).max(1), (steps / 100).clamp(4, 8));
        let name = format!("fitting {blobs} blobs to the flows of neighbours");
        let task = &Task::counted(&name, steps + 6 * final_steps);
        let orbits = Vec::from_iter(starts.iter().map(|start| Orbits::of(group, &start.positions)));
        let taken = &AtomicUsize::new(0);
        let begin = |(start, orbits)| {
            let misfit = Misfit {
                truth,
                solid: free.shape.solid(),
                orbits,
                choice: free.choice,
                nominal_radius: free.choice.usual_radius(Match::Pair)
                    * (free.area / blobs as f64).sqrt()
                    / truth.unit,
                half_thickness: free.half_thickness / truth.unit,
                mean: mean.map(|mean| (mean - truth.centre) / truth.unit),
                rod_radius: None,
                exact_entries: ExactEntries::Mobility,
                exact_weight: SEARCH_WEIGHT,
                penalty_weight: 0.0,
                task,
            };
            Descent {
                misfit,
                point: misfit.variables(start),
                objective: f64::INFINITY,
                damping: None,
                taken,
            }
        };
        let mut descents = Vec::from_iter(starts.iter().zip(&orbits).map(begin));
        for round in 0..rounds {
            descents.truncate(starts.len() >> round);
            let share = steps / rounds / descents.len().max(1);
            let each = descents.into_par_iter().with_max_len(1);
            descents = each.filter_map(|descent| descent.constrained(share)).collect();
            descents.sort_by(|a, b| a.objective.total_cmp(&b.objective));
        }
        let mut fit =
            descents.iter().find_map(|descent| self.most_exact_fit(descent, final_steps))?;
        fit.outcome.evaluations = taken.load(Relaxed);
        Some(fit)
    }

    /// Ends a `descent` with as many exact entries as the [`ALLOWED_RISES`] of its misfit admit.
    fn most_exact_fit(&self, descent: &Descent, steps: usize) -> Option<Fit> {
        let choices = ALLOWED_RISES.par_iter().filter(|choice| choice.0 <= self.most_exact);
        let finished: Vec<_> = choices
            .filter_map(|&(entries, rise)| Some((self.made_exact(descent, entries, steps)?, rise)))
            .collect();
        let (mut kept, mut kept_misfit) = (None, f64::INFINITY);
        for ((misfit, fit), rise) in finished {
            if misfit <= rise * kept_misfit {
                (kept, kept_misfit) = (Some(fit), misfit);
            }
        }
        kept
    }

    /// Makes some entries of a `descent` exact, in so many `steps` for each of the [`FINAL_WEIGHTS`]. The
    /// fit comes after the misfit that is left.
    fn made_exact(
        &self,
        descent: &Descent,
        exact_entries: ExactEntries,
        steps: usize,
    ) -> Option<(f64, Fit)> {
        let Self { free, truth, group, mean, .. } = *self;
        let is_rod = free.shape.has_tips() && free.shape.aspect_ratio() > 2.0;
        let rod_radius = (is_rod && group.order() == 6).then(|| free.shape.radius() / truth.unit);
        let misfit = Misfit { rod_radius, exact_entries, ..descent.misfit };
        let tightened = |factor: f64| {
            let damping = descent.damping.map(|damping| damping * factor);
            let first = Descent { misfit, damping, ..descent.clone() };
            FINAL_WEIGHTS.iter().try_fold(first, |descent, &exact_weight| {
                let misfit = Misfit { exact_weight, ..descent.misfit };
                Descent { misfit, ..descent }.constrained(steps)
            })
        };
        // The search may leave so little damping that every one of these few steps is rejected.
        let mut attempts = [1.0, 1e2, 1e4].into_iter().map_while(tightened);
        let has_moved = |ended: &Descent| ended.point != descent.point;
        let Descent { misfit, point, .. } = attempts.find(has_moved).or_else(|| tightened(1.0))?;
        let mut fit = free.polished(&misfit.model(&point), group, mean.is_some(), misfit.task)?;
        let point = misfit.variables(&fit.model);
        fit.errors.strain = Some(misfit.strain_error(&misfit.evaluate(&point)?));
        Some((neighbour_misfit(misfit, &point), fit))
    }
}
