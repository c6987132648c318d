//! A fit, measured against the other grids that a user could have for the same blobs.

use super::search;
use super::target::TrueResponse;
use super::trial::TestCases;
use crate::calibrate::free::FreeBlobProblem;
use crate::calibrate::rings::{RingProblem, budget};
use crate::calibrate::work_limit::WorkLimit;
use crate::calibrate::{Goal, Grid, Match, PairError};
use crate::error::{Result, require};
use crate::grid::Layout;
use crate::grid::scatter::nearest_distances;
use crate::kernel::Vec3;
use crate::monitor::{Task, check_cancelled};
use crate::optimise::Status;
use crate::reference::{Particle, Reference};
use crate::shape::Shape;
use crate::warning::Warning;

/// Where the pair error is reported, in units of R.
pub const GAPS: [f64; 5] = [0.5, 1.0, 2.0, 4.0, 10.0];
/// The random poses at each gap.
const POSES: usize = 4;
/// Past this many blobs each pose takes seconds and each step more, so the random poses and the try at
/// holding strain are left out. The two other poses are usually the worst.
const MANY_BLOBS: usize = 700;
/// Past these a fit takes many minutes.
const MOST_BLOBS: usize = 1500;
const MOST_ASPECT_RATIO: f64 = 60.0;
/// About what a coarse response leaves in that to strain.
const COARSE_STRAIN: f64 = 2e-3;

pub struct PairProblem {
    pub(super) free: FreeBlobProblem,
    pub(super) particle: Particle,
    study: Option<RingProblem>,
}

pub fn check_size(shape: &Shape, blobs: usize) -> Result<()> {
    require!(
        blobs <= MOST_BLOBS
            && (!shape.kind().has_tips() || shape.aspect_ratio() <= MOST_ASPECT_RATIO),
        "‹match› pair is limited to {MOST_BLOBS} blobs and L/R = {MOST_ASPECT_RATIO}; use ‹match› exact"
    );
    // A ring's response to a neighbour needs azimuthal modes in proportion to its radius.
    require!(
        shape
            .revolved()
            .is_none_or(|body| body.radius <= (MOST_ASPECT_RATIO + 1.0) * shape.radius()),
        "‹match› pair is limited to a torus of ‹ring_radius› {MOST_ASPECT_RATIO} R; use ‹match› exact"
    );
    Ok(())
}

/// The paper's grids that a user could have for the same budget: the best alone, the best of the
/// even ones, and the evenest. Which is best in pairs depends on the gap.
fn rt_rivals(study: &RingProblem, blobs: usize) -> Result<Vec<Grid>> {
    let work_limit = WorkLimit::seconds(WorkLimit::SEARCH);
    let best = [false, true]
        .map(|even_only| budget::best(study, blobs, &Goal::RT, even_only, &work_limit));
    let mut rivals: Vec<Grid> = best.into_iter().collect::<Result<_>>()?;
    if rivals[0].rings().is_some() {
        // Each takes a dense solve at every pose.
        let evenest =
            budget::by_proportion(study, blobs).into_iter().take((300 / blobs).clamp(1, 6));
        let both = |triplet| Layout::ALL.map(|layout| (triplet, layout));
        rivals.extend(evenest.flat_map(both).filter_map(|at| study.fit(at, &Goal::RT).ok()));
    }
    rivals.dedup_by(|a, b| a.blobs == b.blobs);
    Ok(rivals)
}

impl PairProblem {
    pub fn new(shape: &Shape, reference: &Reference) -> Result<Self> {
        Ok(Self {
            free: FreeBlobProblem::new(shape, reference)?,
            particle: Particle::with_reference(shape, Some(reference)),
            study: RingProblem::new(shape, reference),
        })
    }

    /// `None` if no fit was exact. An `effort` of 1 is the usual.
    pub fn fit(&self, blobs: usize, effort: f64) -> Result<Option<Grid>> {
        let task = Task::open("the particle's response to its neighbours");
        let target =
            TrueResponse::new(&self.particle, &self.free.reference, search::flows_for(blobs))?;
        drop(task);
        let is_coarse = self.particle.is_coarse();
        let fitted =
            search::fit(&self.free, &target, blobs, effort, !is_coarse && blobs <= MANY_BLOBS);
        check_cancelled()?;
        let least = if is_coarse { COARSE_STRAIN } else { 0.0 };
        Ok(fitted.map(|grid| Grid {
            matching: Match::Pair,
            strain_error: grid.strain_error.map(|error| error.max(least)),
            ..grid
        }))
    }

    /// The fit if it beats the `exact` grid of the same `blobs` on fresh poses, and else that grid.
    pub fn better_of(&self, fitted: Option<Grid>, exact: Grid, blobs: usize) -> Result<Grid> {
        let is_exact = exact.status != Status::Infeasible;
        if fitted.is_none() && !is_exact {
            return Ok(exact);
        }

        let _task = Task::open("measuring the pair error");
        let (trial, gaps) = (
            TestCases::measuring(
                &self.particle,
                &GAPS,
                if blobs <= MANY_BLOBS { POSES } else { 0 },
                2,
            )?,
            GAPS.map(|gap| gap * self.free.shape.radius()),
        );

        let pair_errors =
            self.compared(fitted.as_ref().unwrap_or(&exact), &exact, blobs, &trial, &gaps)?;
        let gain: f64 = pair_errors
            .iter()
            .map(|row| row.exact_error.map_or(1.0, |rival| (rival / row.error).ln()))
            .sum();
        Ok(match fitted.filter(|_| gain > 0.0) {
            Some(grid) => Grid { pair_errors, ..self.with_ring_keys(grid, &exact) },
            None => Grid {
                note: Some(Warning::PairFitRejected.to_string()),
                pair_errors: pair_errors
                    .iter()
                    .map(|&row| PairError { error: row.exact_error.unwrap_or(row.error), ..row })
                    .collect(),
                ..exact
            },
        })
    }

    /// A fit with its errors in the trial that it passed at one gap.
    pub fn reported(
        &self,
        fitted: Grid,
        exact: Grid,
        (gap, trial): (f64, TestCases),
    ) -> Result<Grid> {
        let pair_errors = self.compared(&fitted, &exact, fitted.n_blobs, &trial, &[gap])?;
        Ok(Grid { pair_errors, ..self.with_ring_keys(fitted, &exact) })
    }

    fn compared(
        &self,
        grid: &Grid,
        exact: &Grid,
        blobs: usize,
        trial: &TestCases,
        gaps: &[f64],
    ) -> Result<Vec<PairError>> {
        let rivals = match &self.study {
            Some(study) => rt_rivals(study, blobs)?
                .into_iter()
                .chain(exact.rings().and_then(|at| study.fit(at, &Goal::RT).ok()))
                .collect(),
            None => vec![self.free.fit_budget(blobs, &Goal::RT, false)?],
        };
        let (errors, rt_errors) = (trial.errors(grid)?, trial.least_errors(&rivals)?);
        let exact_errors =
            (exact.status != Status::Infeasible).then(|| trial.errors(exact)).transpose()?;
        let row = |k: usize| PairError {
            gap: gaps[k],
            error: errors[k],
            rt_error: rt_errors[k],
            exact_error: exact_errors.as_ref().map(|errors| errors[k]),
        };
        Ok((0..gaps.len()).map(row).collect())
    }

    /// Programs read these keys for any body with tips. The triplet is that of the `exact` rival.
    fn with_ring_keys(&self, grid: Grid, exact: &Grid) -> Grid {
        let Some(study) = &self.study else { return grid };
        let evenest =
            || Some((*budget::by_proportion(study, grid.n_blobs).first()?, Layout::Shifted));
        let (rings, blobs) = (
            exact.rings().or_else(evenest),
            Vec::from_iter(grid.blobs.iter().map(|&blob| Vec3::from(blob))),
        );
        let most = |value: fn(&Vec3) -> f64| blobs.iter().map(value).fold(f64::MIN, f64::max);
        Grid {
            layout: rings.map(|rings| rings.1),
            n_cap: rings.map(|rings| rings.0.n_cap()),
            n_cyl: rings.map(|rings| rings.0.n_cyl()),
            n_phi: rings.map(|rings| rings.0.n_phi()),
            geometric_length: Some(most(|blob| blob.z) + most(|blob| -blob.z)),
            geometric_radius: Some(most(|blob| blob.xy().norm())),
            blob_ratio: Some(
                grid.blob_radius * blobs.len() as f64
                    / nearest_distances(&blobs).iter().sum::<f64>(),
            ),
            ..grid
        }
    }
}
