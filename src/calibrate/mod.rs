//! Finding the grid whose mobility best matches a particle's.
//!
//! All the work is in units of the particle's radius, so results do not depend on the user's.

mod alignment;
mod allowance;
mod budget;
mod exact;
mod free_rings;
mod goal;
mod grid;
pub(crate) mod landscape;
pub(crate) mod model;
mod options;
pub(crate) mod pair;
mod sphere;
mod study;
pub(crate) mod surface;
pub(crate) mod sweep;

use crate::error::{Result, invalid, unmet};
use crate::grid::icosphere;
use crate::monitor::{Task, proceed};
use crate::optimise::Status;
use crate::reference::Reference;
use crate::shape::{Shape, ShapeKind};
pub(crate) use goal::Goal;
pub use goal::Match;
pub use grid::Grid;
pub use model::calibrate_model;
pub use options::Options;
use options::Size;
pub use pair::trial::PairError;
pub(crate) use study::{Resolution, Study};

/// The best grid for a particle.
///
/// # Errors
/// [`Error::Input`](crate::Error::Input) for options that do not suit the shape, and
/// [`Error::Unmet`](crate::Error::Unmet) if the match's constraints cannot be met.
pub fn calibrate(shape: &Shape, options: &Options) -> Result<Grid> {
    let goal = options.goal()?;
    let is_sphere = shape.kind() == ShapeKind::Sphere;
    let study = || match &options.reference {
        Some(reference) => Study::new(shape, reference.clone()),
        None => Study::new(shape, Reference::of(shape)?),
    };
    let (study, grid) = match options.size {
        Size::Rings(..) if is_sphere => {
            let sizes = icosphere::SIZES;
            return Err(invalid!("a sphere has no --grid; use --blobs with one of {sizes:?}"));
        }
        Size::Rings(triplet, layout) => {
            let study = study()?;
            let _task = (goal.matching != Match::Pair)
                .then(|| Task::open(&format!("fitting the grid {triplet}")));
            let grid = study.fit(Resolution::Rings(triplet, layout), &goal)?;
            (study, grid)
        }
        Size::Budget(given) => {
            let blobs = budget::checked(shape, given)?;
            let study = study()?;
            let grid = budget::spend(&study, blobs, &goal, given.is_none())?;
            (study, grid)
        }
    };
    if grid.status != Status::Infeasible {
        return Ok(grid);
    }
    let error = match (goal.matching, grid.rings()) {
        (Match::Exact | Match::Pair, Some((triplet, layout))) => {
            exact::out_of_reach(&study, triplet, layout, &grid)
        }
        _ => unmet!(
            "the constraints of --match {} cannot be met: the matched errors reach {:.1e}, not \
             {:e}; try a larger --epsilon, a finer grid or a free blob ratio",
            goal.matching.name(),
            grid.errors.map_or(grid.max_error, |errors| goal.matching.held_error(errors)),
            goal.epsilon
        ),
    };
    proceed().and(Err(error))
}
