//! Many calibrations of one particle, on all cores.

use rayon::prelude::*;

use super::{Goal, Grid, Match, Resolution, Study};
use crate::error::{Error, Result, require};
use crate::grid::{Layout, Triplet};
use crate::monitor::{Task, proceed};
use crate::reference::Coefficients;

pub const MOST_ROWS: usize = 200_000;

/// The calibrations of a sweep, in the order of its rows.
pub struct Plan(Vec<(Goal, Resolution)>);

pub struct Row {
    pub matching: Match,
    /// Of the grid that was found, if any: a pair match may choose other rings.
    pub resolution: Resolution,
    pub status: &'static str,
    /// `None` if the grid could not be solved at all.
    pub figures: Option<Figures>,
}

/// The numbers of a [`Grid`], without its blobs.
pub struct Figures {
    pub n_blobs: usize,
    pub geometric_length: Option<f64>,
    pub geometric_radius: Option<f64>,
    pub blob_ratio: Option<f64>,
    pub blob_radius: f64,
    pub errors: Option<Coefficients>,
    pub max_error: f64,
}

impl Plan {
    /// Every combination, with n_phi varying fastest and the match slowest.
    pub fn rings(goals: &[Goal], layouts: &[Layout], counts: [&[usize]; 3]) -> Result<Self> {
        let factors = [goals.len(), layouts.len()].into_iter().chain(counts.map(<[usize]>::len));
        let rows = factors.fold(1, usize::saturating_mul);
        require!(
            rows <= MOST_ROWS,
            "a sweep may have {MOST_ROWS} rows, not {rows}; narrow the ranges"
        );
        let mut resolutions = Vec::new();
        for &layout in layouts {
            for &n_cap in counts[0] {
                for &n_cyl in counts[1] {
                    for &n_phi in counts[2] {
                        resolutions
                            .push(Resolution::Rings(Triplet::new(n_cap, n_cyl, n_phi)?, layout));
                    }
                }
            }
        }
        Ok(Self::new(goals, &resolutions))
    }

    pub fn new(goals: &[Goal], resolutions: &[Resolution]) -> Self {
        Self(goals.iter().flat_map(|&goal| resolutions.iter().map(move |&at| (goal, at))).collect())
    }

    pub fn rows(&self) -> usize {
        self.0.len()
    }

    /// If the work is cancelled, it returns the rows that are done.
    pub fn run(&self, study: &Study) -> Vec<Row> {
        let task = Task::counted("rows", self.rows());
        let row = |&(goal, resolution): &(Goal, Resolution)| {
            let grid = match proceed().and_then(|()| study.fit(resolution, &goal)) {
                Err(Error::Cancelled) => return None,
                grid => grid.ok(),
            };
            task.advance();
            let status = grid.as_ref().map_or("failed", |grid| grid.status.name());
            let rings = grid.as_ref().and_then(Grid::rings);
            Some(Row {
                matching: goal.matching,
                resolution: rings
                    .map_or(resolution, |(triplet, layout)| Resolution::Rings(triplet, layout)),
                status,
                figures: grid.map(Figures::from),
            })
        };
        self.0.par_iter().with_max_len(8).filter_map(row).collect()
    }
}

impl From<Grid> for Figures {
    fn from(grid: Grid) -> Self {
        Self {
            n_blobs: grid.n_blobs,
            geometric_length: grid.geometric_length,
            geometric_radius: grid.geometric_radius,
            blob_ratio: grid.blob_ratio,
            blob_radius: grid.blob_radius,
            errors: grid.errors,
            max_error: grid.max_error,
        }
    }
}
