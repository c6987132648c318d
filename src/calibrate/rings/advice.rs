//! Advice for a user whose ring grid is infeasible. Each grid that is suggested is first
//! fitted, so the advice is known to work.

use super::RingProblem;
use super::budget::ranked_triplets;
use crate::calibrate::work_limit::WorkLimit;
use crate::calibrate::{Goal, Grid};
use crate::error::{Error, unmet};
use crate::grid::{Layout, Triplet};
use crate::monitor::Task;

/// Larger grids take too long to try as advice.
const MAX_SUGGESTED: usize = 6000;

/// The error for a `triplet` that has no exact grid. It names the nearest triplet that has one.
pub fn no_exact_grid(
    problem: &RingProblem,
    triplet: Triplet,
    layout: Layout,
    best: &Grid,
) -> Error {
    let with_more_rings = [1, 2, 3, 4, 6, 8, 12].into_iter().flat_map(|more| {
        [(0, more), (more / 4 + 1, more), (more / 4 + 1, 2 * more)].map(|(cap, cylinder)| {
            Triplet::new(triplet.n_cap() + cap, triplet.n_cyl() + cylinder, triplet.n_phi())
        })
    });
    let budgets = [2, 4, 8, 16, 32].map(|factor| (factor * triplet.blobs()).min(MAX_SUGGESTED));
    let evenest = |budget| ranked_triplets(&problem.body, budget).into_iter().take(4);
    let candidates = with_more_rings.flatten().chain(budgets.into_iter().flat_map(evenest));
    let work_limit = WorkLimit::seconds(WorkLimit::ADVICE);
    let _task = Task::open("looking for a grid that works");
    let works = |triplet: &Triplet| {
        let fit = problem.fit_within((*triplet, layout), &Goal::EXACT, &work_limit);
        fit.is_ok_and(|fit| fit.has_converged())
    };
    let advice = match candidates.take_while(|_| !work_limit.is_spent()).find(works) {
        Some(triplet) => format!("‹grid› {triplet} works, with {} blobs", triplet.blobs()),
        None if work_limit.is_spent() => {
            "no finer one was found in the time allowed, so use ‹match› rt".into()
        }
        None => format!("none was found up to {MAX_SUGGESTED} blobs either, so use ‹match› rt"),
    };
    let asked = match best.calibration.outcome.budget {
        Some(budget) => format!("a budget of {budget} blobs"),
        None => format!("‹grid› {triplet}"),
    };
    unmet!(
        "{asked} gave no exact grid with its blobs inside the particle (the rt error is {:.1e}); {advice}",
        best.max_error
    )
}
