//! The fewest blobs that meet an accuracy, alone or in pairs.
//!
//! The search keeps the largest count that has failed and the smallest that has passed. It predicts
//! the next count from the last error, and stops once the two are close.

use std::ops::RangeInclusive;

use super::fit::Fit;
use crate::error::{Error, Result, unmet};
use crate::monitor::{Task, check_cancelled};

/// The count is found to this factor. Over a smaller step, fits vary by more than the error falls.
const RESOLUTION: f64 = 1.1;
/// Below this count the error does not fall steadily, and fits are cheap, so the count rises by steps
/// of the resolution.
const ERRATIC_BELOW: usize = 24;
/// The error falls about as the number of blobs to the power of minus this.
const USUAL_POWER: f64 = 1.5;

/// The next count of blobs that the search tells apart from `count`.
fn just_above(count: usize) -> usize {
    (count + 1).max((RESOLUTION * count as f64) as usize)
}

/// Lists some counts of blobs, each with its error.
pub fn history(tried: &[(usize, f64)]) -> String {
    Vec::from_iter(tried.iter().map(|(blobs, error)| format!("{blobs} ({error:.1e})"))).join(", ")
}

pub struct Fewest<'a> {
    pub accuracy: f64,
    pub counts: RangeInclusive<usize>,
    /// Multiples of this count make the best grids.
    pub orbit: usize,
    /// The error seldom falls faster than this power, so a goal that even this cannot reach is refused at once.
    pub steepest_power: f64,
    /// What to tell the user if no count passes.
    pub remedy: &'a str,
}

impl Fewest<'_> {
    /// Searches from the `first` count. A `trial` gives any fit of a count, after its error.
    pub fn search(
        &self,
        first: usize,
        task: &Task,
        mut trial: impl FnMut(usize) -> Result<Option<(f64, Fit)>>,
    ) -> Result<Fit> {
        let (&Self { accuracy, orbit, .. }, limit) = (self, *self.counts.end());
        let (mut failing, mut passing) = (limit.min(*self.counts.start()) - 1, None::<Fit>);
        let (mut blobs, mut tried) = (first.next_multiple_of(orbit).min(limit), Vec::new());
        loop {
            let (error, fit) = trial(blobs)?.unzip();
            check_cancelled()?;
            tried.extend(error.map(|error| (blobs, error)));
            task.rename(format!("tried {}", history(&tried)));
            let error = error.unwrap_or(f64::INFINITY);
            match fit.filter(|fit| error <= accuracy && fit.has_converged()) {
                None => failing = blobs,
                fit => passing = fit,
            }
            let needed = |power: f64| blobs as f64 * (error / accuracy).powf(1.0 / power);
            let predicted = needed(USUAL_POWER).clamp(0.5 * blobs as f64, 2.5 * blobs as f64);
            let is_hopeless = error.is_finite() && needed(self.steepest_power) > limit as f64;
            blobs = match passing {
                Some(mut fit) if fit.count() <= just_above(failing) => {
                    fit.outcome.tried = tried;
                    return Ok(fit);
                }
                Some(ref fit) => {
                    // Staying in the middle third makes the interval shrink, however poor the prediction.
                    let margin = ((fit.count() - failing) / 3).max(1);
                    let next = (predicted as usize).clamp(failing + margin, fit.count() - margin);
                    let whole = (next + orbit / 2) / orbit * orbit;
                    if (failing + 1..fit.count()).contains(&whole) { whole } else { next }
                }
                None if blobs == limit || is_hopeless => return Err(self.shortfall(blobs, &tried)),
                None if blobs < ERRATIC_BELOW => {
                    just_above(blobs).next_multiple_of(orbit).min(limit)
                }
                None => just_above(blobs)
                    .max((RESOLUTION * predicted).ceil() as usize)
                    .next_multiple_of(orbit)
                    .min(limit),
            };
        }
    }

    /// The error for a search that has ended at so many `blobs` without a pass.
    fn shortfall(&self, blobs: usize, tried: &[(usize, f64)]) -> Error {
        let (Self { accuracy, remedy, .. }, limit) = (self, *self.counts.end());
        let reached = match tried.iter().min_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((blobs, error)) => format!("{blobs} blobs reach {error:.1e}"),
            None => format!("up to {blobs} blobs give no grid"),
        };
        let trend = (blobs < limit)
            .then(|| format!(", and even by the steepest likely trend {limit} will not do"));
        let all = (tried.len() > 1)
            .then(|| format!(" (the blobs tried, with their errors: {})", history(tried)));
        unmet!(
            "{reached}, short of ‹accuracy› {accuracy:e}{}; {remedy}{}",
            trend.unwrap_or_default(),
            all.unwrap_or_default()
        )
    }
}
