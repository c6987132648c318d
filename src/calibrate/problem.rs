//! One particle and its reference, and which search serves each request.

use super::free::{self, FreeBlobProblem, MOST_USUAL};
use super::options::Size;
use super::pair::PairProblem;
use super::rings::{RingProblem, budget};
use super::{Goal, Grid, Match, Options, pair};
use crate::error::{Error, Result, invalid, unmet};
use crate::grid::icosphere;
use crate::monitor::check_cancelled;
use crate::optimise::Status;
use crate::reference::Reference;
use crate::shape::Shape;

pub enum Problem {
    Rings(RingProblem),
    Free(FreeBlobProblem),
}

impl Options {
    /// Refuses what does not suit the shape, before any time is spent on a reference.
    pub(crate) fn check(&self, shape: &Shape) -> Result<()> {
        Problem::check(shape, self.size, self.goal(shape)?.matching).map(drop)
    }
}

impl Problem {
    /// Refuses a size that does not suit the shape, before any time is spent on a reference. It
    /// gives the number of blobs.
    pub fn check(shape: &Shape, size: Size, matching: Match) -> Result<usize> {
        let blobs = Self::blobs(shape, size)?;
        if matching == Match::Pair {
            pair::check_size(shape, blobs)?;
        }
        Ok(blobs)
    }

    fn blobs(shape: &Shape, size: Size) -> Result<usize> {
        match (size, shape.has_tips()) {
            (Size::Rings(..), _) if shape.is_sphere() => Err(invalid!(
                "a sphere has no ‹grid›; use ‹blobs› with one of {:?}",
                icosphere::SIZES
            )),
            (Size::Rings(..), false) => {
                Err(invalid!("the shape `{}` has no rings; use ‹blobs›", shape.kind().name()))
            }
            (Size::Rings(triplet, _), true) => Ok(triplet.blobs()),
            (Size::Budget(given), true) => budget::checked(shape, given),
            (Size::Budget(given), false) => free::checked(shape, given),
        }
    }

    pub fn new(shape: &Shape, reference: Option<&Reference>) -> Result<Self> {
        let reference = reference.cloned().map_or_else(|| Reference::of(shape), Ok)?;
        reference.check().map_err(|error| error.within("the reference"))?;
        RingProblem::new(shape, &reference).map_or_else(
            || FreeBlobProblem::new(shape, &reference).map(Self::Free),
            |study| Ok(Self::Rings(study)),
        )
    }

    /// The grid, even if its status is that the constraints were not met. `blobs` is from [`Problem::check`].
    pub fn fit(&self, size: Size, blobs: usize, goal: &Goal) -> Result<Grid> {
        if goal.matching == Match::Pair {
            let pairing = self.pairing()?;
            return self.better_of(&pairing, pairing.fit(blobs, 1.0)?, size, blobs);
        }
        let study = match self {
            Self::Rings(study) => study,
            Self::Free(free) => {
                return free.fit_budget(blobs, goal, matches!(size, Size::Budget(None)));
            }
        };
        match (size, goal.matching) {
            (Size::Rings(triplet, layout), _) => study.fit((triplet, layout), goal),
            (Size::Budget(given), Match::Exact) => {
                let rings = budget::fit_budget(study, blobs, goal, given.is_none());
                if rings.as_ref().is_ok_and(|grid| grid.status != Status::Infeasible) {
                    return rings;
                }
                check_cancelled()?;
                without_rings(study, given).map_or(rings, Ok)
            }
            (Size::Budget(given), _) => budget::fit_budget(study, blobs, goal, given.is_none()),
        }
    }

    fn particle(&self) -> (&Shape, &Reference) {
        let (Self::Rings(RingProblem { shape, reference, .. })
        | Self::Free(FreeBlobProblem { shape, reference, .. })) = self;
        (shape, reference)
    }

    fn pairing(&self) -> Result<PairProblem> {
        let (shape, reference) = self.particle();
        PairProblem::new(shape, reference)
    }

    fn better_of(
        &self,
        pairing: &PairProblem,
        fitted: Option<Grid>,
        size: Size,
        blobs: usize,
    ) -> Result<Grid> {
        let budget = matches!(size, Size::Budget(_)).then_some(blobs);
        let exact = self.fit(budget.map_or(size, |_| Size::Budget(budget)), blobs, &Goal::EXACT)?;
        Ok(Grid { budget, ..pairing.better_of(fitted, exact, blobs)? })
    }

    /// The grid with the fewest blobs that meets an accuracy, in pairs at a `gap` or else alone.
    pub fn fewest(&self, accuracy: f64, gap: Option<f64>, limit: Option<usize>) -> Result<Grid> {
        /// The search then takes a few minutes at most.
        const USUAL_LIMIT: usize = 400;
        let Some(gap) = gap else {
            let (shape, reference) = self.particle();
            return FreeBlobProblem::new(shape, reference)?.fewest(accuracy, limit);
        };
        let (wanted, limit) = ([gap, accuracy], limit.unwrap_or(USUAL_LIMIT));
        let pairing = self.pairing()?;
        let (fitted, trial) = pair::fewest(&pairing, wanted, limit)?;
        let blobs = fitted.n_blobs;
        let exact = self.fit(Size::Budget(Some(blobs)), blobs, &Goal::EXACT)?;
        Ok(Grid { budget: Some(limit), ..pairing.reported(fitted, exact, (gap, trial))? })
    }

    /// Why a grid is infeasible, and what to try.
    pub fn diagnose(&self, grid: &Grid, goal: &Goal) -> Error {
        match (self, goal.matching, grid.rings()) {
            (Self::Free(_), ..) => free::out_of_reach(grid),
            (Self::Rings(study), Match::Exact | Match::Pair, Some((triplet, layout))) => {
                budget::out_of_reach(study, triplet, layout, grid)
            }
            _ => unmet_constraints(grid, goal),
        }
    }
}

/// Why a grid is infeasible, without the search for one that is not.
pub fn unmet_constraints(grid: &Grid, goal: &Goal) -> Error {
    let name = goal.matching.name();
    if goal.matching.frees_rings() {
        return unmet!(
            "the constraints of ‹match› {name} cannot be met with these blobs: the error stays at {:.1e}",
            grid.max_error
        );
    }
    unmet!(
        "the constraints of ‹match› {name} cannot be met: the matched errors reach {:.1e}, not \
         {:e}; try a larger ‹epsilon›, a finer grid or a free blob ratio",
        grid.errors.map_or(grid.max_error, |errors| goal.matching.held_error(errors)),
        goal.epsilon
    )
}

/// An exact grid of free blobs, for a body of revolution whose rings gave none. It makes one
/// modest try, since the rings have had most of the minute that a search may take.
fn without_rings(study: &RingProblem, budget: Option<usize>) -> Option<Grid> {
    let blobs = free::checked(&study.shape, budget.map(|budget| budget.min(MOST_USUAL))).ok()?;
    let grid = FreeBlobProblem::new(&study.shape, &study.reference)
        .ok()?
        .fit_budget(blobs, &Goal::EXACT, false)
        .ok()?;
    (grid.status == Status::Converged).then(|| Grid { budget: budget.or(grid.budget), ..grid })
}
