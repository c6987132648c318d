//! The fewest blobs whose pair grid meets an accuracy at one gap.
//!
//! The search keeps the largest count that has failed and the smallest that has passed. It predicts
//! the next count from the last error, and stops once the two are close. Each fit starts from the last.

use super::cases::TestCases;
use super::problem::PairProblem;
use crate::calibrate::Match;
use crate::calibrate::blob_choice::MIN_BLOBS;
use crate::calibrate::fit::Fit;
use crate::calibrate::free::fewest::{RESOLUTION, just_above};
use crate::error::{Result, require, unmet};
use crate::monitor::Task;

/// A grid must pass this many random poses, besides the poses side by side and tip-on.
const POSES: usize = 20;

/// The first count to be tried. Its fit is quick, and its error predicts the next count.
const FIRST_BLOBS: usize = 40;

/// Each trial fit takes this fraction of a full fit's steps.
const EFFORT: f64 = 0.5;
/// The pair error falls about as the number of blobs to the power of minus this.
const USUAL_POWER: f64 = 1.5;
/// It seldom falls faster than this power, so a goal that even this cannot reach is refused at once.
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
        "lower ‹blob_radius›"
    } else {
        "raise the limit with ‹blobs›"
    };
    let (least, limit) = counts.into_inner();
    let task = Task::open("the true motion at that gap");
    let relative_gap = gap / problem.free.shape.radius();
    let cases = TestCases::at_one_gap(&problem.particle, relative_gap, POSES, accuracy)?;
    drop(task);
    let (task, order) = (Task::open("finding the fewest blobs"), problem.groups[0].order());
    let (mut failing, mut passing) = (least.min(limit) - 1, None::<Fit>);
    let (mut blobs, mut last, mut tried) =
        (first.next_multiple_of(order).min(limit), None, Vec::new());
    loop {
        let fit = problem.best_in(&cases, problem.fits(blobs, EFFORT, last.as_ref())?)?;
        let error = match &fit {
            Some(fit) => cases.errors(&fit.model)?[0],
            None => f64::INFINITY,
        };
        tried.extend(fit.is_some().then_some((blobs, error)));
        let history =
            Vec::from_iter(tried.iter().map(|(blobs, error)| format!("{blobs} ({error:.1e})")))
                .join(", ");
        task.rename(format!("tried {history}"));
        last = fit.clone().or(last);
        if error <= accuracy {
            passing = fit;
        } else {
            failing = blobs;
        }
        let needed = |power: f64| blobs as f64 * (error / accuracy).powf(1.0 / power);
        let predicted = needed(USUAL_POWER).clamp(0.5 * blobs as f64, 2.5 * blobs as f64);

        let is_hopeless = error.is_finite() && needed(STEEPEST_POWER) > limit as f64;
        blobs = match passing {
            Some(mut fit) if fit.count() <= just_above(failing) => {
                fit.outcome.tried = tried;
                return Ok((fit, cases));
            }
            Some(ref fit) => {
                // Staying in the middle third makes the interval shrink, however poor the
                // prediction. Whole orbits make the best grids.
                let margin = ((fit.count() - failing) / 3).max(1);
                let next = (predicted as usize).clamp(failing + margin, fit.count() - margin);
                let whole = (next + order / 2) / order * order;
                if (failing + 1..fit.count()).contains(&whole) { whole } else { next }
            }
            None if blobs < limit && !is_hopeless => {
                ((RESOLUTION * predicted).ceil() as usize).next_multiple_of(order).min(limit)
            }
            None => {
                let reached = format!("reach {error:.1e} at this gap");
                let reached = if error.is_finite() { &reached } else { "give no exact grid" };
                let mut message =
                    format!("{blobs} blobs {reached}, short of ‹accuracy› {accuracy:e}");
                message.extend((blobs < limit).then(|| {
                    format!(", and even by the steepest likely trend {limit} will not do")
                }));
                message += &format!("; {remedy}, or correct such pairs in the solver");
                message.extend(
                    (tried.len() > 1)
                        .then(|| format!(" (the blobs tried, with their errors: {history})")),
                );
                return Err(unmet!("{message}"));
            }
        };
    }
}
