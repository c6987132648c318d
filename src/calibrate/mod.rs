//! Finding the grid whose mobility best matches a particle's.
//!
//! Every search is in variables without units, so results do not depend on the user's.

mod alignment;
mod allowance;
mod free;
mod goal;
mod grid;
mod landscape;
pub(crate) mod model;
mod options;
pub(crate) mod pair;
mod problem;
pub(crate) mod rings;
pub(crate) mod sweep;
mod worst_load;

use crate::error::Result;
use crate::monitor::proceed;
use crate::optimise::Status;
use crate::shape::Shape;
pub(crate) use goal::Goal;
pub use goal::Match;
pub use grid::{Grid, PairError};
pub use landscape::{Landscape, Parameter, Slice, Window};
pub use model::calibrate_model;
pub use options::Options;
use options::Size;
use problem::Problem;
pub use sweep::{Sweep, SweepRow};

/// The best grid for a particle.
///
/// # Errors
/// [`Error::Input`](crate::Error::Input) for options that do not suit the shape, and
/// [`Error::Unmet`](crate::Error::Unmet) if the match's constraints cannot be met.
pub fn calibrate(shape: &Shape, options: &Options) -> Result<Grid> {
    let goal = options.goal(shape)?;
    let blobs = Problem::check(shape, options.size)?;
    let problem = Problem::new(shape, options.reference.as_ref())?;
    if let (Some(wanted), Size::Budget(limit)) = (options.pair_accuracy, options.size) {
        return problem.fewest(wanted, limit);
    }
    let grid = problem.fit(options.size, blobs, &goal)?;
    if grid.status != Status::Infeasible {
        return Ok(grid);
    }
    let error = problem.diagnose(&grid, &goal);
    proceed().and(Err(error))
}
