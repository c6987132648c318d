//! Grids of any number of blobs, for any shape.
//!
//! Lengths are in the particle's own units, since its solid is. The variables have none.

mod bounded_step;
mod confinement;
pub(super) mod exact;
mod fewest;
mod graded;
mod layer;
mod projected;
mod thin;

use nalgebra::Matrix6;

use super::work_limit::{WorkLimit, dense_evaluation};
use super::worst_load::ErrorMeasure;
use super::{Goal, Grid, Match};
use crate::error::{Error, Result, invalid, require, unmet};
use crate::kernel::Vec3;
use crate::kernel::rigid::mobility_about;
use crate::mobility::dense::Factorised;
use crate::monitor::{Task, check_cancelled};
use crate::optimise::Status;
use crate::reference::{Coefficients, Reference};
use crate::shape::Shape;
use crate::shape::measures::cells::area;
pub use layer::Layer;

/// The most error that an exact grid has.
const EXACT: f64 = 1e-12;
/// Each of some tens of evaluations then takes over a second.
const MOST_FREE_BLOBS: usize = 2000;
/// A default budget stays at a few seconds.
pub const MOST_USUAL: usize = 600;

/// One particle and its reference, ready for any number of calibrations.
pub struct FreeBlobProblem {
    pub shape: Shape,
    pub reference: Reference,
    pub area: f64,
    pub thickness: f64,
    /// The centre of mobility. About it, the body's place costs no digits.
    centre: Vec3,
    target: ErrorMeasure,
}

/// About half the width of its thickest part. A flat body of revolution's R is not that.
fn thickness(shape: &Shape, area: f64) -> f64 {
    match shape.revolved() {
        Some(_) => shape.radius().min(shape.length() / 2.0).min(3.0 * shape.volume() / area),
        None => shape.radius(),
    }
}

/// The user's budget, or one that grows with the shape's length or flatness.
pub fn checked(shape: &Shape, budget: Option<usize>) -> Result<usize> {
    let usual = |area: f64| {
        (10 * (12.0 + area / thickness(shape, area).powi(2) / 12.0).round() as usize)
            .min(MOST_USUAL)
    };
    let (blobs, kind) = (budget.unwrap_or_else(|| usual(area(shape.solid()))), shape.kind().name());
    require!(
        (4..=MOST_FREE_BLOBS).contains(&blobs),
        "‹blobs› must be from 4 to {MOST_FREE_BLOBS} for the shape `{kind}`, not {blobs}"
    );
    Ok(blobs)
}

pub fn check_match(shape: &Shape, matching: Match) -> Result<()> {
    match matching {
        Match::Rt | Match::Exact | Match::Pair => Ok(()),
        other => Err(invalid!(
            "‹match› {} needs rings, which the shape `{}` does not have; use exact or rt",
            other.name(),
            shape.kind().name()
        )),
    }
}

impl FreeBlobProblem {
    pub fn new(shape: &Shape, reference: &Reference) -> Result<Self> {
        let (centre, area) = (reference.centre().into(), area(shape.solid()));
        let target = ErrorMeasure::new(&mobility_about(&reference.matrix(), &centre))?;
        Ok(Self {
            shape: shape.clone(),
            reference: reference.clone(),
            area,
            thickness: thickness(shape, area),
            centre,
            target,
        })
    }

    /// An even layer serves if it can. Otherwise the blobs are graded to suit the body's thin parts,
    /// and a budget that the user did not set grows. The best grid is infeasible if none is exact.
    pub fn fit_budget(&self, blobs: usize, goal: &Goal, is_default: bool) -> Result<Grid> {
        let even = self.fit(blobs, goal, &WorkLimit::seconds(WorkLimit::ADVICE));
        if goal.matching == Match::Rt
            || even.as_ref().is_ok_and(|grid| grid.status == Status::Converged)
        {
            return even;
        }
        let graded = thin::search(self, blobs, is_default);
        check_cancelled()?;
        better(even.as_ref().ok().cloned(), graded).map_or(even, Ok)
    }

    fn fit(&self, blobs: usize, goal: &Goal, work_limit: &WorkLimit) -> Result<Grid> {
        let task = Task::open(&format!("fitting {blobs} blobs"));
        let mut evaluations = 0;
        let mut fits: Vec<_> = Layer::all(self, blobs)
            .into_iter()
            .filter_map(|layer| layer.roughly_fitted(goal, &mut evaluations, &task))
            .collect();
        fits.sort_by(|a, b| a.norm.total_cmp(&b.norm));
        let mut grids = Vec::new();
        for fit in &fits {
            let before = evaluations;
            if goal.matching == Match::Rt {
                // A layer that starts twice as far off does not catch up.
                grids.extend(
                    (fit.norm < 2.0 * fits[0].norm)
                        .then(|| fit.minimax(goal, &mut evaluations, &task))
                        .flatten(),
                );
                continue;
            }
            grids.extend(exact::fit(self, fit.model(goal), &mut evaluations, &task));
            work_limit.charge((evaluations - before) as f64 * dense_evaluation(blobs));
            if grids.last().is_some_and(|grid| grid.status == Status::Converged)
                || work_limit.is_spent()
            {
                break;
            }
        }
        check_cancelled()?;
        let best = grids.into_iter().min_by(|a, b| a.max_error.total_cmp(&b.max_error));
        let best = best
            .ok_or_else(|| unmet!("no grid of {blobs} blobs could be solved; try more ‹blobs›"))?;
        Ok(Grid { matching: goal.matching, budget: Some(blobs), evaluations, ..best })
    }

    fn centred(&self, blobs: &[Vec3]) -> Vec<Vec3> {
        blobs.iter().map(|blob| blob - self.centre).collect()
    }

    fn mobility(&self, blobs: &[Vec3], radius: f64) -> Option<Matrix6<f64>> {
        Some(Factorised::new(&self.centred(blobs), radius).ok()?.mobility)
    }

    fn worst_error(&self, mobility: &Matrix6<f64>) -> f64 {
        self.target.error(mobility).symmetric_eigenvalues().amax()
    }

    fn least_depth(&self, blobs: &[Vec3]) -> f64 {
        blobs.iter().map(|blob| self.shape.solid().depth(blob).0).fold(f64::MAX, f64::min)
    }

    /// `None` if a centre is outside.
    fn grid(&self, blobs: &[Vec3], radius: f64, status: Status) -> Option<Grid> {
        self.protruding_grid(blobs, radius, status).filter(|grid| grid.protrusion.is_none())
    }

    fn protruding_grid(&self, blobs: &[Vec3], radius: f64, status: Status) -> Option<Grid> {
        let (mobility, depth) = (self.mobility(blobs, radius)?, self.least_depth(blobs));
        let is_lopsided = self.shape.revolved().is_some_and(|body| !body.is_mirrored);
        Some(Grid {
            format_version: Grid::version_for(status).max(1 + u32::from(!self.shape.has_tips())),
            shape: Some(self.shape.clone()),
            errors: Some(
                Coefficients::of_matrix(&mobility).errors_against(self.reference.mobility),
            ),
            coupling_error: is_lopsided.then(|| self.target.error(&mobility)[(0, 4)]),
            max_error: self.worst_error(&mobility),
            overlap_gap: Some(2.0 * (radius - depth).max(0.0)),
            protrusion: (depth <= 0.0).then(|| depth.abs()),
            status,
            reference: Some(self.reference.clone()),
            ..Grid::bare(blobs.iter().copied(), radius)
        })
    }
}

/// The one with the smaller error.
fn better(first: Option<Grid>, second: Option<Grid>) -> Option<Grid> {
    first.into_iter().chain(second).min_by(|a, b| a.max_error.total_cmp(&b.max_error))
}

/// What may be enough, if an exact grid was not found. A thin body's error falls with the spacing,
/// and vanishes once that is about its thickness.
fn more_blobs(grid: &Grid) -> Option<usize> {
    let more =
        (grid.n_blobs * if grid.max_error < 1e-2 { 2 } else { 4 }).clamp(50, MOST_FREE_BLOBS);
    (more > grid.n_blobs && (grid.n_blobs < MOST_USUAL || grid.max_error < 2.5e-2)).then_some(more)
}

/// Says that a grid is not exact, and what to try.
pub fn out_of_reach(grid: &Grid) -> Error {
    let why = if grid.n_blobs < MOST_FREE_BLOBS {
        "the body is too thin for more to help"
    } else {
        "that is the most"
    };
    let more =
        more_blobs(grid).map_or(format!("{why}, so use"), |more| format!("try ‹blobs› {more}, or"));
    unmet!(
        "{} blobs gave no exact grid (the error stays at {:.1e}); {more} ‹match› rt",
        grid.n_blobs,
        grid.max_error
    )
}
