//! The search for a pair grid, which minimises [`Misfit`] by Levenberg and Marquardt's method.
//!
//! The objective has many local minima, so there are several starts, each with an outer and an inner
//! layer of blobs. After each round of steps the worse half is dropped. The best start then gets more and
//! more weight on its own mobility, and a last few steps of least norm make that exact.
//!
//! The constants here trade time for pair error. To tune them, compare the table of pair grids that
//! `blobfit reproduce` writes with the times from `cargo bench -- pairs`.

use rayon::prelude::*;

use super::misfit::Misfit;
use super::response::{LINEAR, RIGID, TrueResponse};
use crate::calibrate::fit::Fit;
use crate::calibrate::free::{FreeBlobProblem, exact};
use crate::grid::scatter::{BlobLayer, SurfacePoint, surface_points};
use crate::mobility::model::BlobModel;
use crate::monitor::Task;
use crate::optimise::{Marquardt, Point, Step, damped_solve};

/// All the starts together take this many steps, unless that needs more than so many seconds of one core.
const STEPS: f64 = 520.0;
const MAX_SECONDS: f64 = 130.0;
/// The penalties are given a new weight after this many steps, so that they keep pace with the misfit.
const STEPS_PER_WEIGHT: usize = 40;
/// The weight of the rigid entries during the main search. A larger one makes the valley narrower, and
/// so the steps shorter. A smaller one leaves more to be undone when the grid is made exact.
const SEARCH_WEIGHT: f64 = 3.0;
/// That weight then rises through these values.
const FINAL_WEIGHTS: [f64; 3] = [30.0, 300.0, 1e4];
/// The response to strain is made exact too, if that raises the misfit by no more than this factor. Most
/// of the misfit is beyond any grid, so a few percent of it can double the pair error.
const STRAIN_PRICE: f64 = 1.01;

/// The number of probe flows that so many blobs are fitted to. With fewer, the blobs match those well
/// and the next ones badly. More are flows too fine for the blobs to match, and each step's time grows
/// in proportion.
pub fn probe_flows_for(blobs: usize) -> usize {
    (36.0 + 0.62 * blobs as f64).min(260.0) as usize
}

/// The seconds of one core that a step takes, from its count of operations at 60 Gflop/s.
fn step_seconds(blobs: usize) -> f64 {
    let (blobs, flows) = (blobs as f64, probe_flows_for(blobs) as f64);
    3e-4 + blobs * blobs * (400.0 * flows + 20.0 * blobs) / 6e10
}

/// The state of one start's search, which can go on later with other weights.
#[derive(Clone)]
struct Descent {
    point: Point,
    objective: f64,
    /// This is `None` until a step has been accepted.
    damping: Option<f64>,
}

impl Descent {
    /// Takes up to so many `steps`. The result is `None` if the objective is undefined where it stands.
    fn advanced(mut self, misfit: &Misfit, steps: usize) -> Option<Self> {
        let first = misfit.evaluate(&self.point)?;
        self.objective = first.objective;
        let (mut gradient, mut curvature) = misfit.normal_equations(&first);
        let damping = self.damping.unwrap_or(1e-2 * curvature.diagonal().mean());
        let mut solver = Marquardt { damping, min_damping: 0.0, min_factor: 1.0 / 3.0 };
        let last_damping = solver.run(steps, |damping| {
            let Some(step) = damped_solve(&curvature, damping, &-&gradient) else {
                return Step::Rejected;
            };
            let next = misfit.evaluate(&(&self.point + &step));
            let Some(next) = next.filter(|next| next.objective < self.objective) else {
                return Step::Rejected;
            };
            let predicted_fall = step.dot(&(&step * damping - &gradient));
            let gain_ratio = (self.objective - next.objective) / predicted_fall;
            (self.point, self.objective) = (&self.point + step, next.objective);
            (gradient, curvature) = misfit.normal_equations(&next);
            Step::Accepted(gain_ratio)
        });
        Some(Self { damping: last_damping.or(self.damping), ..self })
    }

    /// Takes so many `steps`, with penalties in proportion to the misfit that is left.
    fn constrained(mut self, misfit: Misfit, steps: usize) -> Option<Self> {
        for left in (1..=steps).rev().step_by(STEPS_PER_WEIGHT) {
            let penalty_weight = 0.3 * neighbour_misfit(misfit, &self.point);
            self =
                self.advanced(&Misfit { penalty_weight, ..misfit }, left.min(STEPS_PER_WEIGHT))?;
        }
        Some(self)
    }
}

/// The root of the objective without its exact entries and penalties: the part that neighbours see.
fn neighbour_misfit(misfit: Misfit, point: &Point) -> f64 {
    let rest = Misfit { exact_flows: RIGID, exact_weight: 1e-9, penalty_weight: 0.0, ..misfit };
    rest.evaluate(point).map_or(f64::INFINITY, |found| found.objective.sqrt())
}

/// Two layers of blobs. Each `variant` has its own blob radius, and its own share in the inner layer.
fn start(
    free: &FreeBlobProblem,
    points: &[SurfacePoint],
    blobs: usize,
    variant: usize,
) -> Option<BlobModel> {
    // Multiples of two irrational numbers spread the variants evenly over the unit square.
    let [first, second] = [0.618_034, 0.414_214].map(|step| (0.5 + step * variant as f64).fract());
    let radius = (0.4 + 0.16 * first) * (free.area / blobs as f64).sqrt();
    // The inner layer has less room in a body that is thin for its blobs.
    let share = (0.15 + 0.075 * second) * (0.4 * free.half_thickness / radius).clamp(0.4, 1.0);
    let inner_count = (share * blobs as f64) as usize;
    // A layer's depth is given in blob radii, and its greatest depth in half-thicknesses.
    let layer = |count: usize, depth: f64, max_depth: f64| {
        let depth = (depth * radius).min(max_depth * free.half_thickness);
        BlobLayer::new(free.shape.solid(), points, count, depth)
            .map(|layer| layer.blobs(layer.depth))
    };
    let inner =
        (inner_count > 1).then(|| layer(inner_count, 1.6, 0.8)).flatten().unwrap_or_default();
    let outer = layer(blobs - inner.len(), 0.33, 0.4)?;
    Some(BlobModel::new([outer, inner].concat(), radius))
}

/// A pair grid with its error in strain, or `None` if no start led to an exact grid. The `effort`
/// scales the number of steps.
pub fn fit(
    free: &FreeBlobProblem,
    truth: &TrueResponse,
    blobs: usize,
    effort: f64,
    may_match_strain: bool,
) -> Option<Fit> {
    let steps = (effort * STEPS).min(MAX_SECONDS / step_seconds(blobs)).max(40.0) as usize;
    // Small fits differ most from start to start, and large ones gain most from further steps.
    let (starts, rounds) = match (steps, blobs) {
        (..200, _) => (1, 1),
        (_, 129..) => (2, 1),
        _ => (4, 2),
    };
    let final_steps = (steps / 60).clamp(4, 15);
    let name = format!("fitting {blobs} blobs to the flows of neighbours");
    let (task, solid) = (&Task::counted(&name, steps + 6 * final_steps), free.shape.solid());
    let misfit = Misfit {
        truth,
        solid,
        nominal_radius: 0.6 * (free.area / blobs as f64).sqrt() / truth.unit,
        half_thickness: free.half_thickness / truth.unit,
        centre: solid.inversion_centre().map(|centre| (centre - truth.centre) / truth.unit),
        exact_flows: RIGID,
        exact_weight: SEARCH_WEIGHT,
        penalty_weight: 0.0,
        task,
    };

    let points = surface_points(solid, free.area, blobs);
    let begin = |variant| {
        let point = misfit.variables(&start(free, &points, blobs, variant)?);
        Some(Descent { point, objective: f64::INFINITY, damping: None })
    };
    let mut descents: Vec<Descent> = (0..starts).into_par_iter().filter_map(begin).collect();
    for round in 0..rounds {
        descents.truncate(starts >> round);
        let share = steps / rounds / descents.len().max(1);
        let each = descents.into_par_iter().with_max_len(1);
        descents = each.filter_map(|descent| descent.constrained(misfit, share)).collect();
        descents.sort_by(|a, b| a.objective.total_cmp(&b.objective));
    }

    // This makes the response to the first flows exact, and gives the misfit that is left with the fit.
    let finish = |descent: &Descent, exact_flows: usize| {
        let ended = FINAL_WEIGHTS.iter().try_fold(descent.clone(), |descent, &exact_weight| {
            descent.constrained(Misfit { exact_flows, exact_weight, ..misfit }, final_steps)
        })?;
        let fit = exact::fit(free, misfit.model(&ended.point), &mut 0, task);
        let mut fit = fit.filter(Fit::has_converged)?;
        let point = misfit.variables(&fit.model);
        let errors = misfit.evaluate(&point)?.errors;
        fit.errors.strain =
            Some(errors.view((0, 0), (LINEAR, LINEAR)).symmetric_eigenvalues().amax());
        fit.outcome.evaluations = steps + 3 * final_steps;
        Some((neighbour_misfit(misfit, &point), fit))
    };
    descents.iter().find_map(|descent| {
        let with_strain = || may_match_strain.then(|| finish(descent, LINEAR)).flatten();
        let (rigid, linear) = rayon::join(|| finish(descent, RIGID), with_strain);
        let affordable = rigid.as_ref().map_or(f64::INFINITY, |rigid| STRAIN_PRICE * rigid.0);
        Some(linear.filter(|linear| linear.0 <= affordable).or(rigid)?.1)
    })
}
