//! Sweeps: calibrations of one particle for many sizes of grid, run in parallel.
//!
//! A size is either a budget of blobs or a triplet of ring counts with a layout. A triplet has
//! `n_cap` rings on each cap, `n_cyl` rings between the caps, and `n_phi` blobs on each ring. Each
//! size is calibrated for each [`Match`] against one shared reference mobility, and gives one row.
//! A calibration that fails gives a row with the reason, and does not stop the sweep.

use rayon::prelude::*;

use super::blob_choice::BlobChoice;
use super::options::Size;
use super::problem::{Problem, counts_for_radius, unmet_constraints};
use super::sweep_row::SweepRow;
use super::{Goal, Match, Options, sweep_ranges};
use crate::error::{Error, Result, require};
use crate::grid::{Layout, Triplet, icosphere};
use crate::monitor::{Task, check_cancelled, warn};
use crate::optimise::Status;
use crate::shape::Shape;
use crate::warning::Warning;

/// A sweep may have at most this many rows, which take some minutes even for the smallest grids. A
/// larger limit allows longer waits; `cargo bench -- sweep` gives the time of a row.
pub const MAX_ROWS: usize = 200_000;

/// The sizes of grid that a sweep calibrates, in the order of its rows.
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

/// Returns the `items` without repeats, in the order of their first appearance.
fn distinct<T: Copy + PartialEq>(items: &[T]) -> Vec<T> {
    let is_first = |&(index, item): &(usize, &T)| !items[..index].contains(item);
    items.iter().enumerate().filter(is_first).map(|(_, &item)| item).collect()
}

/// Refuses a sweep whose number of rows, the product of the `factors`, is over the limit.
fn check_rows(factors: &[usize]) -> Result<()> {
    let rows = factors.iter().copied().fold(1, usize::saturating_mul);
    require!(rows <= MAX_ROWS, "a sweep may have {MAX_ROWS} rows, not {rows}; narrow the ranges");
    Ok(())
}

impl Sweep {
    /// Makes a sweep over the `budgets` of blobs, or over the `rings` `[n_cap, n_cyl, n_phi]` in each
    /// of the `layouts`. What is left out gets a range round the shape's default grid, and a sphere
    /// gets its five grids. A choice that does not suit the shape is refused.
    pub fn for_shape(
        shape: &Shape,
        budgets: Option<&[usize]>,
        rings: [Option<&[usize]>; 3],
        layouts: &[Layout],
    ) -> Result<Self> {
        let has_rings = rings.iter().any(Option::is_some);
        if let Some(budgets) = budgets {
            require!(!has_rings, "give either ‹blobs›, or ‹n_cap›, ‹n_cyl› and ‹n_phi›");
            return Ok(Self::blobs(budgets));
        }
        let Some(body) = shape.ring_body().filter(|_| !shape.is_sphere()) else {
            require!(
                !has_rings,
                "the shape `{}` has no rings; leave out ‹n_cap›, ‹n_cyl› and ‹n_phi›, or use ‹blobs›",
                shape.kind().name()
            );
            return Ok(if shape.is_sphere() {
                Self::icospheres()
            } else {
                Self::blobs(&sweep_ranges::budgets(shape))
            });
        };
        let [n_cap, n_cyl, n_phi] = sweep_ranges::rings(shape, body, rings);
        Self::rings(&n_cap, &n_cyl, &n_phi, &distinct(layouts))
    }

    /// Returns the matches to run: each of those `given` once, or else the shape's default.
    pub fn matches(shape: &Shape, given: &[Match]) -> Vec<Match> {
        if given.is_empty() { vec![Match::usual(shape)] } else { distinct(given) }
    }

    /// Makes a sweep over every combination, with `n_phi` varying fastest and the layout slowest.
    pub fn rings(
        n_cap: &[usize],
        n_cyl: &[usize],
        n_phi: &[usize],
        layouts: &[Layout],
    ) -> Result<Self> {
        check_rows(&[n_cap.len(), n_cyl.len(), n_phi.len(), layouts.len()])?;
        let mut sizes = Vec::new();
        for &layout in layouts {
            for &cap in n_cap {
                for &cylinder in n_cyl {
                    for &azimuth in n_phi {
                        sizes.push(Size::Rings(Triplet::new(cap, cylinder, azimuth)?, layout));
                    }
                }
            }
        }
        Ok(Self(sizes))
    }

    /// Makes a sweep that finds the best grid within each budget of blobs.
    pub fn blobs(budgets: &[usize]) -> Self {
        Self(budgets.iter().map(|&budget| Size::Budget(Some(budget))).collect())
    }

    /// Makes a sweep over a sphere's five grids, which are subdivided icosahedra.
    pub fn icospheres() -> Self {
        Self::blobs(&icosphere::SIZES)
    }

    /// Returns the number of sizes, which is the number of rows for each match.
    pub fn grids(&self) -> usize {
        self.0.len()
    }

    /// Refuses the input that [`run`](Self::run) would, without spending time on a reference.
    pub fn check(&self, shape: &Shape, matches: &[Match], options: &Options) -> Result<()> {
        self.plan(shape, matches, options).map(drop)
    }

    /// Checks the input, and returns the goal of each match and the number of blobs of each size.
    fn plan(
        &self,
        shape: &Shape,
        matches: &[Match],
        options: &Options,
    ) -> Result<(Vec<Goal>, Vec<usize>)> {
        check_rows(&[matches.len(), self.grids()])?;
        options.blob_choice()?;
        let goals = options.goals(shape, matches)?;
        // The rt match has no size limit of its own. Another match's limit fails only its own rows.
        let counts = self.0.iter().map(|&size| Problem::check(shape, size, Match::Rt));
        Ok((goals, counts.collect::<Result<_>>()?))
    }

    /// Calibrates every size for each match in turn. The size and the match in `options` are not
    /// used. If the work is cancelled, the rows that are complete are returned.
    pub fn run(
        &self,
        shape: &Shape,
        matches: &[Match],
        options: &Options,
    ) -> Result<Vec<SweepRow>> {
        let (goals, blob_counts) = self.plan(shape, matches, options)?;
        options.warn_of_unused(matches);
        let choice = options.blob_choice()?;
        let problem = Problem::new(shape, options.reference.as_ref(), choice)?;
        let task = Task::counted("rows", goals.len() * self.grids());
        let row = |index: usize| {
            let (goal, k) = (&goals[index / self.grids()], index % self.grids());
            let row = calibrate_row(shape, &problem, choice, goal, self.0[k], blob_counts[k]);
            task.advance();
            row
        };
        // Rows differ widely in cost, so small batches keep all threads busy, while larger ones save
        // overhead in a long sweep. `cargo bench -- sweep` shows the gain from a second thread.
        let batch = if self.grids() < 64 { 1 } else { 8 };
        let indices = (0..goals.len() * self.grids()).into_par_iter().with_max_len(batch);
        let rows: Vec<SweepRow> = indices.filter_map(row).collect();
        let rejected = rows.iter().filter(|row| row.is_rejected_pair_fit()).count();
        let failed = rows.iter().filter(|row| row.reason.is_some()).count() - rejected;
        if failed > 0 {
            warn(Warning::SweepRowsFailed { failed, rows: rows.len() });
        }
        if rejected > 0 {
            warn(Warning::SweepPairFitsRejected { rejected });
        }
        Ok(rows)
    }
}

/// Calibrates one size for one goal. It returns `None` only if the work is cancelled.
fn calibrate_row(
    shape: &Shape,
    problem: &Problem,
    choice: BlobChoice,
    goal: &Goal,
    size: Size,
    n_blobs: usize,
) -> Option<SweepRow> {
    let rings =
        if let Size::Rings(triplet, layout) = size { Some((triplet, layout)) } else { None };
    let requested = SweepRow {
        matching: goal.matching,
        kernel: choice.kernel,
        epsilon: goal.held_epsilon(),
        is_ratio_fixed: goal.blob_ratio.is_some(),
        is_radius_fixed: choice.radius.is_some(),
        rings,
        n_blobs,
        ..SweepRow::default()
    };
    let checked = check_cancelled().and_then(|()| Problem::check(shape, size, goal.matching));
    let checked =
        checked.and_then(|_| counts_for_radius(shape, choice, goal.matching, Some(n_blobs)));
    let message = |error: Error| error.spelled(str::to_owned);
    match checked.and_then(|_| problem.fit(size, n_blobs, goal)) {
        Err(Error::Cancelled) => None,
        Err(error) => Some(SweepRow { reason: Some(message(error)), ..requested }),
        Ok(grid) if grid.calibration.outcome.status == Status::Infeasible => {
            let reason = Some(message(unmet_constraints(&grid, goal)));
            Some(SweepRow { matching: goal.matching, reason, ..requested.with_result(grid) })
        }
        Ok(grid) => Some(requested.with_result(grid)),
    }
}
