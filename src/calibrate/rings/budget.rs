//! The best ring grid within a budget of blobs.
//!
//! A ring grid's size is its triplet: the rings on each cap, the rings between the caps, and the blobs
//! on each ring. The triplets within the budget are ranked by how evenly they space their blobs, and
//! are fitted in that order for as long as the search can afford.

use rayon::prelude::*;

use super::RingProblem;
use crate::calibrate::fit::Fit;
use crate::calibrate::work_limit::{EVALUATIONS, WorkLimit, ring_evaluation};
use crate::calibrate::{Goal, Match};
use crate::error::{Result, require, unmet};
use crate::grid::{Layout, MAX_BLOBS, Rings, Triplet, cap_arc, icosphere};
use crate::monitor::{Task, check_cancelled, warn};
use crate::shape::Shape;
use crate::warning::Warning;

/// The microseconds of one core that a comparison of triplets may take. With more, a large budget
/// would also try its less even triplets, which now and then have a smaller error.
const COMPARISON_TIME: f64 = 6e6;
/// A default budget stops growing at this slenderness, so that a default run stays quick.
const MAX_SLENDERNESS: f64 = 250.0;
/// A default budget that gives no exact grid is doubled until it reaches this many blobs.
const MAX_GROWN_BUDGET: usize = 1500;
/// The paper goes up to 10 rings on a cap. More only crowd the tips.
const MAX_CAP_RINGS: usize = 16;
/// The first this many triplets of the ranking count as even.
const EVEN_TRIPLETS: usize = 60;

/// The user's budget if it is in range, or else one that grows with the shape's length or flatness.
pub fn checked_budget(shape: &Shape, budget: Option<usize>) -> Result<usize> {
    // The slenderness is L/R for a long shape, and rises again for a flat one.
    let slenderness = shape.aspect_ratio().max(16.0 / shape.aspect_ratio() - 4.0);
    let suited = |slenderness: f64| 96 + 8 * slenderness.round() as usize;
    let (least, default) = if shape.is_sphere() {
        (icosphere::SIZES[0], 162)
    } else {
        (9, suited(slenderness.min(MAX_SLENDERNESS)))
    };
    if budget.is_none() && slenderness.round() > MAX_SLENDERNESS {
        warn(Warning::BudgetCapped { blobs: default, suited: suited(slenderness) });
    }
    let blobs = budget.unwrap_or(default);
    require!(
        (least..=MAX_BLOBS).contains(&blobs),
        "‹blobs› must be from {least} to {MAX_BLOBS} for a {}, not {blobs}",
        shape.kind().name()
    );
    Ok(blobs)
}

/// The best grid within the `budget`. A default budget takes only even triplets, and grows if it gives
/// no exact grid, as happens on flat shapes.
pub fn fit_budget(
    problem: &RingProblem,
    mut budget: usize,
    goal: &Goal,
    is_default: bool,
) -> Result<Fit> {
    let work_limit = WorkLimit::seconds(WorkLimit::SEARCH);
    let mut fit = best(problem, budget, goal, is_default, &work_limit)?;
    let may_grow = is_default && goal.matching == Match::Exact;
    while fit.is_infeasible() && may_grow && budget < MAX_GROWN_BUDGET {
        let Ok(larger) = best(problem, 2 * budget, goal, true, &work_limit) else { break };
        (fit, budget) = (larger, 2 * budget);
    }
    check_cancelled()?;
    Ok(fit.with_budget(Some(budget)))
}

/// The best grid within the `budget`, among all triplets or the even ones only. The `work_limit`
/// bounds the search.
pub fn best(
    problem: &RingProblem,
    budget: usize,
    goal: &Goal,
    even_only: bool,
    work_limit: &WorkLimit,
) -> Result<Fit> {
    if problem.shape.is_sphere() {
        return problem.icosphere(icosphere::largest_within(budget), goal);
    }
    let mut triplets = ranked_triplets(problem, budget);
    if even_only || goal.matching == Match::Exact {
        triplets.truncate(EVEN_TRIPLETS);
    }
    let fit = if goal.matching == Match::Exact {
        let name = format!("exact grids of up to {budget} blobs");
        let task = Task::counted(&name, 2 * triplets.len());
        // Alone, every exact grid is as good as the next, so the evenest one wins.
        let tried = triplets.into_iter().flat_map(layouts).take_while(|_| !work_limit.is_spent());
        let fit = |rings| problem.fit_within(rings, goal, work_limit).ok();
        let mut fits = tried.inspect(|_| task.advance()).filter_map(fit).peekable();
        let first = fits.peek().cloned();
        fits.find(Fit::has_converged).or(first)
    } else {
        let mut spent = 0.0;
        triplets.retain(|&triplet| {
            let is_affordable =
                spent < COMPARISON_TIME && (spent == 0.0 || work_limit.covers(spent));
            spent += 2.0 * EVALUATIONS * ring_evaluation(triplet.rings(), triplet.n_phi());
            is_affordable
        });
        let task = Task::counted("comparing grids", 2 * triplets.len());
        let fit = |rings| problem.fit(rings, goal).ok().inspect(|_| task.advance());
        let rank = |fit: &Fit| (fit.is_infeasible(), fit.errors.max);
        let fits = triplets.into_par_iter().flat_map_iter(layouts).filter_map(fit);
        fits.reduce_with(|a, b| if rank(&b) < rank(&a) { b } else { a })
    };
    check_cancelled()?;
    fit.ok_or_else(|| unmet!("no grid of at most {budget} blobs could be solved; try ‹grid›"))
}

/// A triplet in each of its two layouts.
pub fn layouts(triplet: Triplet) -> [(Triplet, Layout); 2] {
    Layout::ALL.map(|layout| (triplet, layout))
}

/// Every triplet within the budget, with the fullest and most evenly spaced first.
pub fn ranked_triplets(problem: &RingProblem, budget: usize) -> Vec<Triplet> {
    let cap = cap_arc(&problem.body);
    let middle = (problem.body.meridian.arc_length() - 2.0 * cap).max(0.1);
    let unevenness = |triplet: &Triplet| {
        // In the paper's best grids, rings are about 0.6 times as far apart as the blobs on a ring.
        let ideal = 0.6 * Rings::unit_spacing(triplet.n_phi());
        let miss = |arc: f64, rings: usize| (arc / rings as f64 / ideal).ln().powi(2);
        let unused = (budget as f64 / triplet.blobs() as f64).ln();
        miss(cap, triplet.n_cap()) + miss(middle, triplet.n_cyl()) + 2.0 * unused
    };
    let mut ranked = Vec::new();
    for n_phi in 3..=budget / 3 {
        for n_cap in 1..=MAX_CAP_RINGS {
            let triplets = (1..).map_while(|n_cyl| Triplet::new(n_cap, n_cyl, n_phi).ok());
            let within = triplets.take_while(|triplet| triplet.blobs() <= budget);
            ranked.extend(within.map(|triplet| (unevenness(&triplet), triplet)));
        }
    }
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked.into_iter().map(|(_, triplet)| triplet).collect()
}
