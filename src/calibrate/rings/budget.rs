//! The best ring grid within a budget of blobs.
//!
//! A ring grid's size is its triplet: the rings on each cap, the rings between the caps, and the blobs
//! on each ring. The triplets within the budget are ranked by how evenly they space their blobs, and
//! are fitted in that order for as long as the search can afford.
//!
//! The least error alone is often a lucky cancellation on a grid of large, lumpy blobs, which is poor
//! between close particles. So a budget takes the least error among the grids that are not lumpy.

use rayon::prelude::*;

use super::RingProblem;
use crate::calibrate::fit::{COARSE, Fit};
use crate::calibrate::work_limit::{EVALUATIONS, WorkLimit, ring_evaluation};
use crate::calibrate::{Goal, Match};
use crate::error::{Result, require, unmet};
use crate::grid::{Layout, MAX_BLOBS, Rings, Triplet, cap_arc, icosphere};
use crate::monitor::{Task, check_cancelled, warn};
use crate::shape::{Revolved, Shape};
use crate::warning::Warning;

/// The microseconds of one core that a comparison of triplets may take. With more, a large budget
/// would also try its less even triplets, which now and then have a smaller error.
const COMPARISON_TIME: f64 = 6e6;
/// A default budget stops at that of L/R = 250, so that a default run stays quick.
const MAX_DEFAULT_BUDGET: usize = 2096;
/// A default budget that gives no exact grid is doubled until it reaches this many blobs.
const MAX_GROWN_BUDGET: usize = 1500;
/// The paper goes up to 10 rings on a cap. More only crowd the tips.
const MAX_CAP_RINGS: usize = 16;
/// The first this many triplets of the ranking count as even.
const EVEN_TRIPLETS: usize = 60;
/// A grid is lumpy if its blobs stand out over this many times as far as those of the evenest triplet.
const LUMPY: f64 = 1.5;

/// The grids of a budget that a search chooses from.
#[derive(Clone, Copy, PartialEq)]
pub enum Among {
    /// Every grid, even a lumpy one.
    All,
    /// The grids that are not lumpy.
    Sound,
    /// Those of them that have even triplets.
    Even,
}

/// The budget that suits a shape: its slenderness is L/R if it is long, and rises again if it is flat.
fn suited_budget(shape: &Shape) -> usize {
    let slenderness = shape.aspect_ratio().max(16.0 / shape.aspect_ratio() - 4.0);
    if shape.is_sphere() { 162 } else { 96 + 8 * slenderness.round() as usize }
}

pub fn default_budget(shape: &Shape) -> usize {
    suited_budget(shape).min(MAX_DEFAULT_BUDGET)
}

/// The user's budget if it is in range, or else one that grows with the shape's length or flatness.
pub fn checked_budget(shape: &Shape, budget: Option<usize>) -> Result<usize> {
    let least = if shape.is_sphere() { icosphere::SIZES[0] } else { 9 };
    let (default, suited) = (default_budget(shape), suited_budget(shape));
    if budget.is_none() && suited > default {
        warn(Warning::BudgetCapped { blobs: default, suited });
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
    let among = if is_default { Among::Even } else { Among::Sound };
    let mut fit = best(problem, budget, goal, among, &work_limit)?;
    let may_grow = is_default && goal.matching == Match::Exact;
    while fit.is_infeasible() && may_grow && budget < MAX_GROWN_BUDGET {
        let Ok(larger) = best(problem, 2 * budget, goal, among, &work_limit) else { break };
        (fit, budget) = (larger, 2 * budget);
    }
    check_cancelled()?;
    Ok(fit.with_budget(Some(budget)))
}

/// The best grid within the `budget`. The `work_limit` bounds the search.
pub fn best(
    problem: &RingProblem,
    budget: usize,
    goal: &Goal,
    among: Among,
    work_limit: &WorkLimit,
) -> Result<Fit> {
    if problem.shape.is_sphere() {
        return problem.icosphere(icosphere::largest_within(budget), goal);
    }
    let mut triplets = ranked_triplets(&problem.body, budget);
    if among == Among::Even || goal.matching == Match::Exact {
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
        let fits_of = |triplets: &[Triplet]| {
            let sizes = Vec::from_iter(triplets.iter().copied().flat_map(layouts));
            sizes.into_par_iter().filter_map(fit)
        };
        let (evenest, others) = triplets.split_at(triplets.len().min(1));
        let evenest: Vec<Fit> = fits_of(evenest).collect();
        let yardstick = evenest.first().filter(|_| among != Among::All);
        let widest_gap = yardstick.map_or(f64::INFINITY, |fit| LUMPY * fit.overlap_gap());
        // A grid that is off by percents alone is no better in pairs for having small blobs.
        let is_poor = |fit: &Fit| fit.overlap_gap() > widest_gap || fit.max_error > COARSE;
        let rank = |fit: &Fit| (fit.is_infeasible(), is_poor(fit), fit.max_error);
        let fits = evenest.into_par_iter().chain(fits_of(others));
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
pub fn ranked_triplets(body: &Revolved, budget: usize) -> Vec<Triplet> {
    let cap = cap_arc(body);
    let middle = (body.meridian.arc_length() - 2.0 * cap).max(0.1);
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
