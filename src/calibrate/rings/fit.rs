//! One ring grid or icosphere, for any match but the pair match.

use super::surface::Surface;
use super::{Study, exact, sphere};
use crate::calibrate::allowance::Allowance;
use crate::calibrate::{Goal, Grid, Match};
use crate::error::{Error, Result, unmet};
use crate::grid::{Layout, Triplet};
use crate::monitor::{Task, proceed};

impl Study {
    /// The grid, even if its status is that the constraints were not met.
    pub fn fit(&self, rings: (Triplet, Layout), goal: &Goal) -> Result<Grid> {
        let _task = Task::open("fitting the rings");
        self.fit_within(rings, goal, &Allowance::seconds(Allowance::SEARCH))
    }

    pub fn fit_within(
        &self,
        (triplet, layout): (Triplet, Layout),
        goal: &Goal,
        allowance: &Allowance,
    ) -> Result<Grid> {
        let surface = Surface::new(self, triplet, layout);
        let fit = match goal.matching {
            Match::Exact => exact::fit(self, &surface, allowance),
            _ => surface.fit(goal, allowance),
        };
        proceed()?;
        fit.and_then(|fit| self.ring_grid(fit, triplet, layout, goal)).ok_or_else(singular)
    }

    pub fn icosphere(&self, size: usize, goal: &Goal) -> Result<Grid> {
        let grid = sphere::fit(self, size, goal);
        proceed().and(grid.ok_or_else(singular))
    }
}

fn singular() -> Error {
    unmet!(
        "the blobs of this grid lie too close to solve for; try fewer rings or a lower blob ratio"
    )
}
