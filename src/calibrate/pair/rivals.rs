//! Measures a grid in pairs beside its rivals: the other grids that a user could have for the same
//! number of blobs. Those are the exact grid and the paper's rt-grids.

use super::problem::{MANY_BLOBS, PairProblem};
use crate::calibrate::cases::TestCases;
use crate::calibrate::fit::Fit;
use crate::calibrate::rings::budget::{self, Among};
use crate::calibrate::work_limit::WorkLimit;
use crate::calibrate::{Goal, PairError};
use crate::error::Result;
use crate::mobility::films::{Films, GridRecord, Prior, Subject};
use crate::monitor::Task;

/// The pair error is reported at these gaps, in units of the particle's radius R.
pub const GAPS: [f64; 5] = [0.5, 1.0, 2.0, 4.0, 10.0];
/// The number of random poses at each gap. Each takes one true solve; `validate` measures with more.
/// With very many blobs only the two parallel poses are taken, which are usually the worst.
const POSES: usize = 4;
/// The search among the paper's grids for rivals may take this many seconds of one core. It tries
/// the evenest triplets first, and uneven ones are poor in pairs.
const RIVAL_SECONDS: f64 = 0.3;

/// A pair grid leaks less than a single layer of blobs does, and over a shorter range. These lengths lie
/// among those that are fitted to spheres, rods and spheroids at gaps down to 0.03 R.
pub const FILM_PRIOR: Prior = Prior {
    lengths: [[[0.2, 0.17, 0.018], [0.9, 0.145, 0.6]], [[0.16, 0.19, 0.009], [0.6, 0.085, 0.35]]],
    allowance: 0.04,
    is_uniform: true,
    refinement: 1.3,
};

/// Some true pairs, with the errors that the rivals of one budget have in them.
pub struct Rivals<'a> {
    problem: &'a PairProblem,
    cases: TestCases,
    /// One row for each gap, which lacks only the error of the grid that is measured.
    rows: Vec<PairError>,
}

impl<'a> Rivals<'a> {
    /// The rivals of so many `blobs` at the [`GAPS`] of a summary. They include any `exact` grid.
    pub fn usual(problem: &'a PairProblem, blobs: usize, exact: Option<&Fit>) -> Result<Self> {
        let poses = if blobs <= MANY_BLOBS { POSES } else { 0 };
        let cases = TestCases::quick(&problem.particle, &GAPS, poses, blobs)?;
        let gaps = GAPS.map(|gap| gap * problem.free.shape.radius());
        Self::new(problem, blobs, exact, cases, &gaps)
    }

    /// The rivals in other `cases`, whose `gaps` are in the particle's unit.
    pub fn new(
        problem: &'a PairProblem,
        blobs: usize,
        exact: Option<&Fit>,
        cases: TestCases,
        gaps: &[f64],
    ) -> Result<Self> {
        let _task = Task::open("measuring rt-grids for comparison");
        let rt_errors = rt_errors(problem, &cases, blobs, exact)?;
        let feasible = exact.filter(|exact| !exact.is_infeasible());
        let exact_errors = feasible.map(|exact| cases.errors(&exact.model)).transpose()?;
        let row = |k: usize| PairError {
            gap: gaps[k],
            error: 0.0,
            rt_error: rt_errors[k],
            exact_error: exact_errors.as_ref().map(|errors| errors[k]),
        };
        Ok(Self { problem, rows: (0..gaps.len()).map(row).collect(), cases })
    }

    /// Any `fit`, with its pair errors beside those of the rivals.
    pub fn measured(&self, mut fit: Fit) -> Result<Fit> {
        let errors = self.cases.errors(&fit.model)?.into_iter().zip(&self.rows);
        fit.errors.pairs = errors.map(|(error, row)| PairError { error, ..*row }).collect();
        Ok(fit)
    }

    /// A pair `fit` with all that its file holds: its pair errors and its lengths of lubrication.
    pub fn completed(&self, fit: Fit) -> Result<Fit> {
        let (particle, model) = (self.problem.particle.clone(), fit.model.clone());
        let record = GridRecord { prior: FILM_PRIOR, ..GridRecord::default() };
        let films = Films::new(Subject { particle, model, is_regular: true, record });
        let lubrication = Some(films.lubrication()?);
        self.measured(Fit { lubrication, ..fit })
    }

    /// The best of some pair `fits`, completed.
    pub fn best_of(&self, fits: Vec<Fit>) -> Result<Option<Fit>> {
        self.problem.best_in(&self.cases, fits)?.map(|fit| self.completed(fit)).transpose()
    }
}

/// The least error at each gap among the rt-grids of a budget. Which is best depends on the gap, so for
/// rings they are the best alone, the best of the even ones, the evenest few, and any with the `exact`
/// grid's rings.
fn rt_errors(
    problem: &PairProblem,
    cases: &TestCases,
    blobs: usize,
    exact: Option<&Fit>,
) -> Result<Vec<f64>> {
    let Some(rings) = &problem.rings else {
        return cases.errors(&problem.free.fit_layer(blobs, &Goal::RT)?.model);
    };
    let work_limit = WorkLimit::seconds(RIVAL_SECONDS);
    let best = |among| budget::best(rings, blobs, &Goal::RT, among, &work_limit);
    let mut rivals = vec![best(Among::All)?, best(Among::Even)?];
    // Each rival takes a dense solve at every pose, so a large budget has fewer. A sphere has none.
    let few = rivals[0].construction.rings().map_or(0, |_| (300 / blobs).clamp(1, 6));
    let evenest = budget::ranked_triplets(&rings.body, blobs).into_iter().take(few);
    let sizes =
        evenest.flat_map(budget::layouts).chain(exact.and_then(|exact| exact.construction.rings()));
    rivals.extend(sizes.filter_map(|size| rings.fit(size, &Goal::RT).ok()));
    rivals.dedup_by(|a, b| a.model.positions == b.model.positions);
    cases.least_errors(&Vec::from_iter(rivals.iter().map(|rival| &rival.model)))
}

impl PairProblem {
    /// The fit with the least product of its errors at the first two gaps of the `cases`, where
    /// errors are largest. The misfit ranks the fits of different groups less well.
    pub(super) fn best_in(&self, cases: &TestCases, mut fits: Vec<Fit>) -> Result<Option<Fit>> {
        if fits.len() < 2 {
            return Ok(fits.pop());
        }
        // A few poses can flatter a coarse grid, which is quick to solve in more of them.
        let cases = cases.narrowest(2, &self.free.shape, (1000 / fits[0].count()).min(24));
        let ranked = |fit: Fit| Ok((cases.errors(&fit.model)?.iter().product(), fit));
        let ranked: Vec<(f64, Fit)> = fits.into_iter().map(ranked).collect::<Result<_>>()?;
        Ok(ranked.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, fit)| fit))
    }

    /// The best of some pair `fits` if it beats the `exact` grid of the same budget, in the
    /// geometric mean of the errors over all [`GAPS`], and otherwise that exact grid. Either comes
    /// with its pair errors.
    pub fn better_of(&self, fits: Vec<Fit>, exact: Fit, blobs: usize) -> Result<Fit> {
        if fits.is_empty() && exact.is_infeasible() {
            return Ok(exact);
        }
        let _task = Task::open("measuring the pair error");
        let rivals = Rivals::usual(self, blobs, Some(&exact))?;
        let log_gain = |row: &PairError| row.exact_error.map_or(1.0, |e| (e / row.error).ln());
        let is_better = |fit: &Fit| fit.errors.pairs.iter().map(log_gain).sum::<f64>() > 0.0;
        rivals.best_of(fits)?.filter(is_better).map_or_else(|| rivals.measured(exact.clone()), Ok)
    }
}
