//! Many calibrations of one particle, on all cores.

use rayon::prelude::*;

use super::options::Size;
use super::problem::{Problem, unmet_constraints};
use super::{Goal, Match, Options};
use crate::error::{Error, Result, invalid, require};
use crate::grid::{Layout, Triplet, icosphere};
use crate::monitor::{Task, check_cancelled, warn};
use crate::optimise::Status;
use crate::reference::Coefficients;
use crate::shape::Shape;
use crate::warning::Warning;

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
    /// Why the row has no grid that meets its constraints, if it has none.
    pub reason: Option<String>,
}

/// Without repeats, in the order of first appearance.
fn distinct<T: Copy + PartialEq>(items: &[T]) -> Vec<T> {
    let is_first = |&(index, item): &(usize, &T)| !items[..index].contains(item);
    items.iter().enumerate().filter(is_first).map(|(_, &item)| item).collect()
}

fn check_rows(factors: &[usize]) -> Result<()> {
    let rows = factors.iter().copied().fold(1, usize::saturating_mul);
    require!(rows <= MOST_ROWS, "a sweep may have {MOST_ROWS} rows, not {rows}; narrow the ranges");
    Ok(())
}

impl Sweep {
    /// Over the `budgets`, or else over the `rings` `[n_cap, n_cyl, n_phi]` in each layout, or else
    /// over a sphere's five grids. It refuses a choice that does not suit the shape.
    pub fn for_shape(
        shape: &Shape,
        budgets: Option<&[usize]>,
        rings: [Option<&[usize]>; 3],
        layouts: &[Layout],
    ) -> Result<Self> {
        match (budgets, rings) {
            (Some(budgets), [None, None, None]) => Ok(Self::blobs(budgets)),
            (Some(_), _) => Err(invalid!("give either ‹blobs›, or ‹n_cap›, ‹n_cyl› and ‹n_phi›")),
            _ if !shape.has_tips() => {
                Err(invalid!("a sweep of this shape needs ‹blobs›, such as 50,100,200"))
            }
            (_, [None, None, None]) if shape.is_sphere() => Ok(Self::icospheres()),
            _ if shape.is_sphere() => {
                Err(invalid!("a sphere has no rings; leave out ‹n_cap›, ‹n_cyl› and ‹n_phi›"))
            }
            (_, [Some(n_cap), Some(n_cyl), Some(n_phi)]) => {
                Self::rings(n_cap, n_cyl, n_phi, &distinct(layouts))
            }
            _ => Err(invalid!("a sweep needs ‹n_cap›, ‹n_cyl› and ‹n_phi›, or else ‹blobs›")),
        }
    }

    /// The matches that a sweep of the shape runs: those `given`, each once, or else its usual one.
    pub fn matches(shape: &Shape, given: &[Match]) -> Vec<Match> {
        if given.is_empty() { vec![Match::usual(shape)] } else { distinct(given) }
    }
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

    /// Refuses what [`run`](Self::run) would, before any time is spent on a reference.
    pub fn check(&self, shape: &Shape, matches: &[Match], options: &Options) -> Result<()> {
        self.plan(shape, matches, options).map(drop)
    }

    /// Each match's goal and each grid's blobs, if they suit the shape.
    fn plan(
        &self,
        shape: &Shape,
        matches: &[Match],
        options: &Options,
    ) -> Result<(Vec<Goal>, Vec<usize>)> {
        check_rows(&[matches.len(), self.grids()])?;
        let goals = matches.iter().map(|&matching| options.clone().matching(matching).goal(shape));
        let counts = self.0.iter().map(|&size| Problem::check(shape, size, Match::Rt));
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
        let (goals, counts) = self.plan(shape, matches, options)?;
        options.warn_of_unused(matches);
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
            let fit = || {
                check_cancelled()?;
                Problem::check(shape, size, goal.matching)?;
                problem.fit(size, n_blobs, goal)
            };
            let grid = fit();
            task.advance();
            match grid {
                Err(Error::Cancelled) => None,
                Err(error) => Some(SweepRow {
                    matching: goal.matching,
                    rings: asked,
                    n_blobs,
                    reason: Some(error.spelled(str::to_owned)),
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
                    reason: (grid.status == Status::Infeasible)
                        .then(|| unmet_constraints(&grid, goal).spelled(str::to_owned)),
                }),
            }
        };
        let rows: Vec<SweepRow> = (0..goals.len() * self.grids())
            .into_par_iter()
            .with_max_len(if counts.len() < 64 { 1 } else { 8 })
            .filter_map(row)
            .collect();
        let failed = rows.iter().filter(|row| row.reason.is_some()).count();
        if failed > 0 {
            warn(Warning::SweepRowsFailed { failed, rows: rows.len() });
        }
        Ok(rows)
    }
}
