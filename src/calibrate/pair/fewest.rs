//! The fewest blobs that meet an accuracy at one gap.

use super::trial::TestCases;
use super::verdict::PairProblem;
use crate::calibrate::Grid;
use crate::error::{Result, require, unmet};
use crate::monitor::Task;

/// The random poses that a grid must pass, besides side by side and tip-on.
const POSES: usize = 20;
/// Fewer blobs seldom have an exact grid.
const LEAST: usize = 12;
const FIRST: usize = 40;
/// Fits vary by more than the error does over a smaller step in blobs.
const RESOLUTION: f64 = 1.1;
/// Of a single fit's.
const EFFORT: f64 = 0.5;

/// The grid of at most `limit` blobs, with the trial that it passed.
pub fn fewest(
    pairing: &PairProblem,
    [gap, accuracy]: [f64; 2],
    limit: usize,
) -> Result<(Grid, TestCases)> {
    let doubt = pairing.free.reference.estimated_error.unwrap_or(0.0);
    require!(
        accuracy > 2.0 * doubt,
        "‹accuracy› must be over twice the reference's own error, which is {doubt:.1e}"
    );
    let task = Task::open("the true motion at that gap");
    let trial = TestCases::to_accuracy(
        &pairing.particle,
        gap / pairing.free.shape.radius(),
        POSES,
        accuracy / 2.0,
    )?;
    drop(task);
    let (mut failing, mut passing, mut blobs) =
        (LEAST.min(limit) - 1, None::<Grid>, FIRST.min(limit));
    loop {
        let grid = pairing.fit(blobs, EFFORT)?;
        let error = grid
            .as_ref()
            .map_or(Ok(f64::INFINITY), |grid| trial.errors(grid).map(|errors| errors[0]))?;
        if error <= accuracy {
            passing = grid
        } else {
            failing = blobs
        }
        // The error falls about as the blobs to the power of 1.5.
        let enough = blobs as f64 * (error / accuracy).powf(1.0 / 1.5).clamp(0.5, 2.5);
        blobs = match passing {
            Some(grid)
                if grid.n_blobs <= (failing + 1).max((RESOLUTION * failing as f64) as usize) =>
            {
                return Ok((grid, trial));
            }
            Some(Grid { n_blobs, .. }) => {
                let margin = ((n_blobs - failing) / 3).max(1);
                (enough as usize).clamp(failing + margin, n_blobs - margin)
            }
            None if blobs < limit => ((RESOLUTION * enough).ceil() as usize).min(limit),
            None => {
                let reached = if error.is_finite() {
                    format!("reach {error:.1e} at this gap")
                } else {
                    "give no exact grid".into()
                };
                return Err(unmet!(
                    "{limit} blobs {reached}, short of ‹accuracy› {accuracy:e}; raise the limit with ‹blobs›, or correct such pairs in the solver"
                ));
            }
        };
    }
}
