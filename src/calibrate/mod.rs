//! Finding the grid of blobs whose mobility best matches a particle's.
//!
//! One calibration takes this path. `options` checks the request and makes a `goal`. `problem` gets the
//! reference, and chooses the search from the shape: `rings` for a body of revolution with tips, and `free`
//! for any other. A pair match runs `pair`. For an accuracy, `fewest` runs `free` at several sizes, or `pair`
//! if there is a gap. A search returns a `fit`, which becomes the public `grid` with its `record`.
//! Every search has variables without units, so no result depends on the user's units.
//!
//! `model` stretches a user's own blobs, and `check` only measures them. `swimmer` finds the slip on a
//! grid's blobs, and `cases` measures any blobs in pairs and at the wall.

mod alignment;
mod blob_choice;
pub(crate) mod cases;
pub(crate) mod check;
mod constraints;
pub(crate) mod fewest;
mod fit;
mod free;
mod goal;
mod grid;
mod landscape;
pub(crate) mod model;
mod options;
pub(crate) mod pair;
mod problem;
mod record;
mod resemblance;
pub(crate) mod rings;
pub(crate) mod sweep;
mod sweep_ranges;
pub(crate) mod sweep_row;
pub(crate) mod swimmer;
mod warnings;
mod work_limit;
mod worst_load;

use crate::error::Result;
use crate::monitor::{check_cancelled, warn};
use crate::optimise::Status;
use crate::shape::Shape;
pub use check::{Check, check};
pub(crate) use goal::Goal;
pub use goal::{Match, Symmetry};
pub use grid::Grid;
pub use landscape::{Landscape, Parameter, Slice, Window};
pub use model::{calibrate_model, calibrate_model_with};
pub use options::Options;
use options::Size;
use problem::Problem;
pub use record::{Calibration, Construction, Errors, Outcome, PairError};
pub use sweep::Sweep;
pub use sweep_row::SweepRow;
pub use swimmer::{Swimmer, SwimmerError, SwimmerPairError, slip};

/// The best grid for a particle. Any reason to doubt it is given as a [`Warning`](crate::Warning).
///
/// # Errors
/// [`Error::Input`](crate::Error::Input) for options that do not suit the shape, and
/// [`Error::Unmet`](crate::Error::Unmet) if the match's constraints cannot be met. If neither the match nor the
/// size was chosen, the best grid is returned instead, with a warning.
pub fn calibrate(shape: &Shape, options: &Options) -> Result<Grid> {
    let (grid, goal) = search(shape, options)?;
    options.warn_of_unused(&[goal.matching]);
    check_cancelled()?;
    warnings::of_grid(&grid, &goal, options.blob_choice()?.radius.is_some()).for_each(warn);
    Ok(grid)
}

/// [`calibrate`] without its warnings, for experiments that use poor grids on purpose.
pub(crate) fn calibrate_quietly(shape: &Shape, options: &Options) -> Result<Grid> {
    Ok(search(shape, options)?.0)
}

fn search(shape: &Shape, options: &Options) -> Result<(Grid, Goal)> {
    let goal = options.goal(shape)?;
    let (size, blobs) = options.checked_size(shape)?;
    let problem = Problem::new(shape, options.reference.as_ref(), options.blob_choice()?)?;
    let grid = match (options.accuracy, options.size) {
        (Some(accuracy), Size::Budget(limit)) => {
            problem.grid(problem.fewest_blobs(accuracy, options.gap, limit, &goal)?, &goal)
        }
        _ => problem.fit(size, blobs, &goal)?,
    };
    // A user who chose neither the match nor the size has set no constraint to be missed.
    if grid.calibration.outcome.status == Status::Infeasible && !options.leaves_all_open() {
        let error = problem.diagnose(&grid, &goal);
        return check_cancelled().and(Err(error));
    }
    Ok((grid, goal))
}
