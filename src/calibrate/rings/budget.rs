//! The best grid within a number of blobs.

use rayon::prelude::*;

use super::RingProblem;
use crate::calibrate::work_limit::{EVALUATIONS, WorkLimit, evaluation};
use crate::calibrate::{Goal, Grid, Match};
use crate::error::{Error, Result, require, unmet};
use crate::grid::{Layout, MOST_BLOBS, Rings, Triplet, cap_arc, icosphere};
use crate::monitor::{Task, check_cancelled, warn};
use crate::optimise::Status;
use crate::shape::Shape;
use crate::warning::Warning;

/// The microseconds of one core that a comparison of triplets may take.
const COMPARING: f64 = 6e6;
/// A default budget stops growing at this L/R, or its inverse for a flat shape, to stay quick.
const LONGEST_DEFAULT: f64 = 250.0;
/// Larger grids take too long to try as advice.
const MOST_SUGGESTED: usize = 6000;
/// The paper goes up to 10. More only crowd the tips.
const MOST_CAP_RINGS: usize = 16;
/// How many triplets count as even.
const EVENEST: usize = 60;

/// The user's budget, or one that grows with the shape's length or flatness.
pub fn checked(shape: &Shape, budget: Option<usize>) -> Result<usize> {
    let slenderness = shape.aspect_ratio().max(16.0 / shape.aspect_ratio() - 4.0);
    let suited = |slenderness: f64| 96 + 8 * slenderness.round() as usize;
    let (least, usual) = if shape.is_sphere() {
        (icosphere::SIZES[0], 162)
    } else {
        (9, suited(slenderness.min(LONGEST_DEFAULT)))
    };
    if budget.is_none() && slenderness.round() > LONGEST_DEFAULT {
        warn(Warning::BudgetCapped { blobs: usual, suited: suited(slenderness) });
    }
    let blobs = budget.unwrap_or(usual);
    require!(
        (least..=MOST_BLOBS).contains(&blobs),
        "‹blobs› must be from {least} to {MOST_BLOBS} for a {}, not {blobs}",
        shape.kind().name()
    );
    Ok(blobs)
}

/// A budget that the user did not set grows if it cannot meet the goal, as happens on flat shapes.
pub fn fit_budget(
    study: &RingProblem,
    mut budget: usize,
    goal: &Goal,
    is_default: bool,
) -> Result<Grid> {
    let work_limit = WorkLimit::seconds(WorkLimit::SEARCH);
    let mut grid = best(study, budget, goal, is_default, &work_limit)?;
    let may_grow = |budget| is_default && goal.matching == Match::Exact && budget < 1500;
    while grid.status == Status::Infeasible && may_grow(budget) {
        let Ok(larger) = best(study, 2 * budget, goal, true, &work_limit) else { break };
        (grid, budget) = (larger, 2 * budget);
    }

    check_cancelled()?;
    Ok(Grid { budget: Some(budget), ..grid })
}

/// The least error of all is often a lucky cancellation on a lumpy grid.
pub fn warning_if_lumpy(study: &RingProblem, goal: &Goal, grid: &Grid) -> Option<Warning> {
    let budget = grid.rings().and(grid.budget).filter(|_| !goal.matching.frees_rings())?;
    let work_limit = WorkLimit::seconds(WorkLimit::ADVICE);
    let triplet = *by_proportion(study, budget).first()?;
    let even = study.fit_within((triplet, Layout::Shifted), goal, &work_limit).ok()?;
    (grid.overlap_gap? > 1.5 * even.overlap_gap?).then_some(())?;
    let exact = best(study, budget, &Goal::EXACT, true, &work_limit);
    let (advice, error) = match exact {
        Ok(exact) if exact.status == Status::Converged && exact.overlap_gap < grid.overlap_gap => {
            (vec![("blobs", budget.to_string()), ("match", Match::Exact.name().into())], None)
        }
        _ => (vec![("grid", triplet.to_string())], Some(even.max_error)),
    };
    Some(Warning::LumpyGrid { advice, error })
}

/// With `even_only`, only among the evenest triplets. The `work_limit` bounds an exact match.
pub fn best(
    study: &RingProblem,
    budget: usize,
    goal: &Goal,
    even_only: bool,
    work_limit: &WorkLimit,
) -> Result<Grid> {
    if study.shape.is_sphere() {
        let size = icosphere::SIZES.into_iter().rfind(|&size| size <= budget);
        return study.icosphere(size.unwrap_or(budget), goal);
    }
    let mut candidates = by_proportion(study, budget);
    if even_only || goal.matching == Match::Exact {
        candidates.truncate(EVENEST);
    }
    let both = |triplet: Triplet| Layout::ALL.map(|layout| (triplet, layout));
    let grid = if goal.matching == Match::Exact {
        let task =
            Task::counted(&format!("exact grids of up to {budget} blobs"), 2 * candidates.len());
        // Every exact grid is as good as the next alone, so the evenest one wins.
        let tried = candidates.into_iter().flat_map(both).take_while(|_| !work_limit.is_spent());
        let grids = tried
            .inspect(|_| task.advance())
            .filter_map(|at| study.fit_within(at, goal, work_limit).ok());
        let mut grids = grids.peekable();
        let first = grids.peek().cloned();
        grids.find(|grid| grid.status == Status::Converged).or(first)
    } else {
        let mut spent = 0.0;
        candidates.retain(|&triplet| {
            let affordable = spent < COMPARING;
            spent += 2.0 * EVALUATIONS * evaluation(triplet.rings(), triplet.n_phi());
            affordable
        });
        let task = Task::counted("comparing grids", 2 * candidates.len());
        let fit = |at| study.fit(at, goal).ok().inspect(|_| task.advance());
        let rank = |grid: &Grid| (grid.status == Status::Infeasible, grid.max_error);
        let grids = candidates.into_par_iter().flat_map_iter(both).filter_map(fit);
        grids.reduce_with(|a, b| if rank(&b) < rank(&a) { b } else { a })
    };
    check_cancelled()?;
    grid.ok_or_else(|| unmet!("no grid of at most {budget} blobs could be solved; try ‹grid›"))
}

/// Every triplet within the budget, the fullest and most evenly spaced first.
pub fn by_proportion(study: &RingProblem, budget: usize) -> Vec<Triplet> {
    let cap = cap_arc(&study.body);
    let middle = (study.body.meridian.arc_length() - 2.0 * cap).max(0.1);
    let unevenness = |triplet: &Triplet| {
        // The paper's best grids have rings about 0.6 of a spacing apart.
        let ideal = 0.6 * Rings::unit_spacing(triplet.n_phi());
        let miss = |arc: f64, rings: usize| (arc / rings as f64 / ideal).ln().powi(2);
        let unused = (budget as f64 / triplet.blobs() as f64).ln();
        miss(cap, triplet.n_cap()) + miss(middle, triplet.n_cyl()) + 2.0 * unused
    };
    let mut ranked = Vec::new();
    for n_phi in 3..=budget / 3 {
        for n_cap in 1..=MOST_CAP_RINGS {
            let triplets = (1..).map_while(|n_cyl| Triplet::new(n_cap, n_cyl, n_phi).ok());
            let within = triplets.take_while(|triplet| triplet.blobs() <= budget);
            ranked.extend(within.map(|triplet| (unevenness(&triplet), triplet)));
        }
    }
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked.into_iter().map(|(_, triplet)| triplet).collect()
}

/// Says so, and names the nearest triplet that does have an exact grid.
pub fn out_of_reach(study: &RingProblem, triplet: Triplet, layout: Layout, best: &Grid) -> Error {
    let finer = [1, 2, 3, 4, 6, 8, 12].into_iter().flat_map(|more| {
        [(0, more), (more / 4 + 1, more), (more / 4 + 1, 2 * more)].map(|(cap, cylinder)| {
            Triplet::new(triplet.n_cap() + cap, triplet.n_cyl() + cylinder, triplet.n_phi())
        })
    });
    let larger = [2, 4, 8, 16, 32].map(|factor| (factor * triplet.blobs()).min(MOST_SUGGESTED));
    let evener =
        larger.into_iter().flat_map(|blobs| by_proportion(study, blobs).into_iter().take(4));
    let (work_limit, _task) =
        (WorkLimit::seconds(WorkLimit::ADVICE), Task::open("looking for a grid that works"));
    let works = |triplet: &Triplet| {
        let grid = study.fit_within((*triplet, layout), &Goal::EXACT, &work_limit);
        grid.is_ok_and(|grid| grid.status == Status::Converged)
    };
    let advice =
        match finer.flatten().chain(evener).take_while(|_| !work_limit.is_spent()).find(works) {
            Some(triplet) => format!("‹grid› {triplet} works, with {} blobs", triplet.blobs()),
            None if work_limit.is_spent() => {
                "no finer one was found in the time allowed, so use ‹match› rt".into()
            }
            None => {
                format!("none was found up to {MOST_SUGGESTED} blobs either, so use ‹match› rt")
            }
        };
    let asked = best
        .budget
        .map_or(format!("‹grid› {triplet}"), |budget| format!("a budget of {budget} blobs"));
    unmet!(
        "{asked} gave no exact grid with its blobs inside the particle (the rt error is {:.1e}); {advice}",
        best.max_error
    )
}
