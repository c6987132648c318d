//! One particle and its reference, and which search serves each request.

use super::options::Size;
use super::rings::{Study, budget};
use super::{Goal, Grid, Match, pair};
use crate::error::{Error, Result, invalid, unmet};
use crate::grid::icosphere;
use crate::reference::Reference;
use crate::shape::Shape;

pub struct Problem {
    study: Study,
}

impl Problem {
    /// Refuses a size that does not suit the shape, before any time is spent on a reference. It
    /// gives the number of blobs.
    pub fn check(shape: &Shape, size: Size) -> Result<usize> {
        match size {
            Size::Rings(..) if shape.is_sphere() => Err(invalid!(
                "a sphere has no ‹grid›; use ‹blobs› with one of {:?}",
                icosphere::SIZES
            )),
            Size::Rings(triplet, _) => Ok(triplet.blobs()),
            Size::Budget(given) => budget::checked(shape, given),
        }
    }

    pub fn new(shape: &Shape, reference: Option<&Reference>) -> Result<Self> {
        let reference = reference.cloned().map_or_else(|| Reference::of(shape), Ok)?;
        reference.check().map_err(|error| error.within("the reference"))?;
        Ok(Self {
            study: Study::new(shape, &reference)
                .ok_or_else(|| invalid!("a {shape} has no rings"))?,
        })
    }

    /// The grid, even if its status is that the constraints were not met. `blobs` is from [`Problem::check`].
    pub fn fit(&self, size: Size, blobs: usize, goal: &Goal) -> Result<Grid> {
        let study = &self.study;
        match (size, goal.matching) {
            (Size::Rings(triplet, layout), Match::Pair) => pair::of_triplet(study, triplet, layout),
            (Size::Rings(triplet, layout), _) => study.fit((triplet, layout), goal),
            (Size::Budget(_), Match::Pair) => {
                Ok(Grid { budget: Some(blobs), ..pair::within_budget(study, blobs)? })
            }
            (Size::Budget(given), _) => budget::spend(study, blobs, goal, given.is_none()),
        }
    }

    /// Why a grid is infeasible, and what to try.
    pub fn diagnose(&self, grid: &Grid, goal: &Goal) -> Error {
        match (goal.matching, grid.rings()) {
            (Match::Exact | Match::Pair, Some((triplet, layout))) => {
                budget::out_of_reach(&self.study, triplet, layout, grid)
            }
            _ => unmet!(
                "the constraints of ‹match› {} cannot be met: the matched errors reach {:.1e}, not \
                 {:e}; try a larger ‹epsilon›, a finer grid or a free blob ratio",
                goal.matching.name(),
                grid.errors.map_or(grid.max_error, |errors| goal.matching.held_error(errors)),
                goal.epsilon
            ),
        }
    }
}
