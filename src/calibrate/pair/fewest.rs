//! The fewest blobs whose pair grid meets an accuracy at one gap. Each fit starts from the last.

use super::problem::PairProblem;
use crate::calibrate::Match;
use crate::calibrate::blob_choice::MIN_BLOBS;
use crate::calibrate::cases::TestCases;
use crate::calibrate::fewest::Fewest;
use crate::calibrate::fit::Fit;
use crate::error::{Result, require};
use crate::monitor::Task;

/// A grid must pass this many random poses, besides the poses side by side and tip-on.
const POSES: usize = 20;

/// The first count to be tried. Its fit is quick, and its error predicts the next count.
const FIRST_BLOBS: usize = 40;

/// Each trial fit takes this fraction of a full fit's steps.
const EFFORT: f64 = 0.5;
/// The pair error seldom falls faster than this power of the number of blobs.
const STEEPEST_POWER: f64 = 3.5;

/// The fit with the fewest blobs, up to `limit`, and the cases that it passed.
pub fn fewest_blobs(
    problem: &PairProblem,
    gap: f64,
    accuracy: f64,
    limit: usize,
) -> Result<(Fit, TestCases)> {
    let uncertainty = problem.free.reference.estimated_error.unwrap_or(0.0);
    require!(
        accuracy > 2.0 * uncertainty,
        "‹accuracy› must be over twice the reference's own error, which is {uncertainty:.1e}"
    );
    // A fixed blob radius leaves a range of counts, and the search starts from the one that suits it.
    let with_radius = problem.free.choice.counts(&problem.free.shape, Match::Pair, None, limit)?;
    let (first, counts) = with_radius.unwrap_or((FIRST_BLOBS, MIN_BLOBS..=limit));
    let remedy = if *counts.end() < limit {
        "lower ‹blob_radius›, or correct such pairs in the solver"
    } else {
        "raise the limit with ‹blobs›, or correct such pairs in the solver"
    };
    let task = Task::open("the true motion at that gap");
    let relative_gap = gap / problem.free.shape.radius();
    let cases = TestCases::at_one_gap(&problem.particle, relative_gap, POSES, accuracy)?;
    drop(task);
    let (orbit, mut last) = (problem.groups[0].order(), None);
    let fewest = Fewest { accuracy, counts, orbit, steepest_power: STEEPEST_POWER, remedy };
    let fit = fewest.search(first, &Task::open("finding the fewest blobs"), |blobs| {
        let fits = problem.fits(blobs, EFFORT, last.as_ref())?;
        let Some(fit) = problem.best_in(&cases, fits)? else { return Ok(None) };
        Ok(Some((cases.errors(&fit.model)?[0], last.insert(fit).clone())))
    })?;
    Ok((fit, cases))
}
