//! Many calibrations of one particle, on all cores.

use rayon::prelude::*;

use super::options::Size;
use super::problem::Problem;
use super::{Goal, Match, Options};
use crate::error::{Error, Result, require};
use crate::grid::{Layout, Triplet, icosphere};
use crate::monitor::{Task, proceed};
use crate::optimise::Status;
use crate::reference::Coefficients;
use crate::shape::Shape;

/// Some minutes of the smallest grids.
pub const MOST_ROWS: usize = 200_000;

/// The grids of a sweep, in the order of its rows.
///
/// ```
/// use blobfit::{Layout, Match, Options, Shape, Sweep};
///
/// let sweep = Sweep::rings(&[4, 6], &[4], &[6, 8], &[Layout::Shifted])?;
/// let rows = sweep.run(&Shape::rod(2.0, 0.5)?, &[Match::Rt], &Options::default())?;
/// assert_eq!(rows.iter().map(|row| row.n_blobs).collect::<Vec<_>>(), [72, 96, 96, 128]);
/// # Ok::<(), blobfit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sweep(Vec<Size>);

/// One calibration's numbers, without its blobs. They mean what a [`Grid`](crate::Grid)'s do.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct SweepRow {
    pub matching: Match,
    pub rings: Option<(Triplet, Layout)>,
    pub n_blobs: usize,
    /// `None` if the grid could not be solved at all.
    pub status: Option<Status>,
    pub geometric_length: Option<f64>,
    pub geometric_radius: Option<f64>,
    pub geometric_depth: Option<f64>,
    pub blob_ratio: Option<f64>,
    pub blob_radius: Option<f64>,
    pub errors: Option<Coefficients>,
    pub max_error: Option<f64>,
}

fn check_rows(factors: &[usize]) -> Result<()> {
    let rows = factors.iter().copied().fold(1, usize::saturating_mul);
    require!(rows <= MOST_ROWS, "a sweep may have {MOST_ROWS} rows, not {rows}; narrow the ranges");
    Ok(())
}

impl Sweep {
    /// Every combination, with `n_phi` varying fastest and the layout slowest.
    pub fn rings(
        n_cap: &[usize],
        n_cyl: &[usize],
        n_phi: &[usize],
        layouts: &[Layout],
    ) -> Result<Self> {
        check_rows(&[n_cap.len(), n_cyl.len(), n_phi.len(), layouts.len()])?;
        let mut sizes = Vec::new();
        for &layout in layouts {
            for (&cap, &cylinder) in
                n_cap.iter().flat_map(|cap| n_cyl.iter().map(move |cylinder| (cap, cylinder)))
            {
                for &azimuth in n_phi {
                    sizes.push(Size::Rings(Triplet::new(cap, cylinder, azimuth)?, layout));
                }
            }
        }
        Ok(Self(sizes))
    }

    /// The best grid within each number of blobs.
    pub fn blobs(budgets: &[usize]) -> Self {
        Self(budgets.iter().map(|&budget| Size::Budget(Some(budget))).collect())
    }

    /// A sphere's five grids.
    pub fn icospheres() -> Self {
        Self::blobs(&icosphere::SIZES)
    }

    /// How many rows each match has.
    pub fn grids(&self) -> usize {
        self.0.len()
    }

    /// Each match's goal and each grid's blobs, if they suit the shape.
    pub(crate) fn check(
        &self,
        shape: &Shape,
        matches: &[Match],
        options: &Options,
    ) -> Result<(Vec<Goal>, Vec<usize>)> {
        check_rows(&[matches.len(), self.grids()])?;
        let goals = matches.iter().map(|&matching| options.clone().matching(matching).goal(shape));
        let counts = self.0.iter().map(|&size| Problem::check(shape, size));
        Ok((goals.collect::<Result<_>>()?, counts.collect::<Result<_>>()?))
    }

    /// Every grid for each match in turn. Of the `options`, the size and the match are not used.
    /// If the work is cancelled, it returns the rows that are done.
    pub fn run(
        &self,
        shape: &Shape,
        matches: &[Match],
        options: &Options,
    ) -> Result<Vec<SweepRow>> {
        let (goals, counts) = self.check(shape, matches, options)?;
        let problem = Problem::new(shape, options.reference.as_ref())?;
        let task = Task::counted("rows", goals.len() * self.grids());
        let row = |index: usize| {
            let (goal, size, n_blobs) = (
                &goals[index / self.grids()],
                self.0[index % self.grids()],
                counts[index % self.grids()],
            );
            let asked = if let Size::Rings(triplet, layout) = size {
                Some((triplet, layout))
            } else {
                None
            };
            let grid = proceed().and_then(|()| problem.fit(size, n_blobs, goal));
            task.advance();
            match grid {
                Err(Error::Cancelled) => None,
                Err(_) => Some(SweepRow {
                    matching: goal.matching,
                    rings: asked,
                    n_blobs,
                    ..SweepRow::default()
                }),
                Ok(grid) => Some(SweepRow {
                    matching: goal.matching,
                    rings: grid.rings().or(asked),
                    n_blobs: grid.n_blobs,
                    status: Some(grid.status),
                    geometric_length: grid.geometric_length,
                    geometric_radius: grid.geometric_radius,
                    geometric_depth: grid.geometric_depth,
                    blob_ratio: grid.blob_ratio,
                    blob_radius: Some(grid.blob_radius),
                    errors: grid.errors,
                    max_error: Some(grid.max_error),
                }),
            }
        };
        Ok((0..goals.len() * self.grids())
            .into_par_iter()
            .with_max_len(if counts.len() < 64 { 1 } else { 8 })
            .filter_map(row)
            .collect())
    }
}
