//! Fits one ring grid or icosphere of a given size, for any match but the pair match.

use super::surface::Surface;
use super::{RingProblem, exact, sphere};
use crate::calibrate::fit::Fit;
use crate::calibrate::work_limit::WorkLimit;
use crate::calibrate::{Goal, Match};
use crate::error::{Error, Result, unmet};
use crate::grid::{Layout, Triplet};
use crate::monitor::{Task, check_cancelled};

impl RingProblem {
    /// The best grid with the given numbers of rings and blobs, even if it is infeasible.
    pub fn fit(&self, rings: (Triplet, Layout), goal: &Goal) -> Result<Fit> {
        let _task = Task::open("fitting the rings");
        self.fit_within(rings, goal, &WorkLimit::seconds(WorkLimit::SEARCH))
    }

    /// [`RingProblem::fit`], as one of several fits that share a `work_limit`.
    pub fn fit_within(
        &self,
        (triplet, layout): (Triplet, Layout),
        goal: &Goal,
        work_limit: &WorkLimit,
    ) -> Result<Fit> {
        let surface = Surface::new(self, triplet, layout);
        let found = match goal.matching {
            Match::Exact => exact::fit(self, &surface, work_limit),
            _ => surface.fit(goal, work_limit),
        };
        check_cancelled()?;
        found.and_then(|found| self.measured(found, triplet, layout)).ok_or_else(singular)
    }

    /// The best icosphere of `size` blobs.
    pub fn icosphere(&self, size: usize, goal: &Goal) -> Result<Fit> {
        let fit = sphere::fit(self, size, goal);
        check_cancelled().and(fit.ok_or_else(singular))
    }
}

fn singular() -> Error {
    unmet!(
        "the blobs of this grid lie too close to solve for; try fewer rings or a lower blob ratio"
    )
}
