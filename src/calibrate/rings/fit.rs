//! One ring grid or icosphere, for any match but the pair match.

use super::surface::Surface;
use super::{RingProblem, exact, sphere};
use crate::calibrate::work_limit::WorkLimit;
use crate::calibrate::{Goal, Grid, Match};
use crate::error::{Error, Result, unmet};
use crate::grid::{Layout, Triplet};
use crate::monitor::{Task, check_cancelled};

impl RingProblem {
    /// The grid, even if its status is that the constraints were not met.
    pub fn fit(&self, rings: (Triplet, Layout), goal: &Goal) -> Result<Grid> {
        let _task = Task::open("fitting the rings");
        self.fit_within(rings, goal, &WorkLimit::seconds(WorkLimit::SEARCH))
    }

    pub fn fit_within(
        &self,
        (triplet, layout): (Triplet, Layout),
        goal: &Goal,
        work_limit: &WorkLimit,
    ) -> Result<Grid> {
        let surface = Surface::new(self, triplet, layout);
        let fit = match goal.matching {
            Match::Exact => exact::fit(self, &surface, work_limit),
            _ => surface.fit(goal, work_limit),
        };
        check_cancelled()?;
        fit.and_then(|fit| self.ring_grid(fit, triplet, layout, goal)).ok_or_else(singular)
    }

    pub fn icosphere(&self, size: usize, goal: &Goal) -> Result<Grid> {
        let grid = sphere::fit(self, size, goal);
        check_cancelled().and(grid.ok_or_else(singular))
    }
}

fn singular() -> Error {
    unmet!(
        "the blobs of this grid lie too close to solve for; try fewer rings or a lower blob ratio"
    )
}
