//! Measures a grid in pairs beside its rivals: the other grids that a user could have for the same
//! number of blobs. Those are the exact grid and the paper's rt-grids.

use super::cases::TestCases;
use super::problem::{MANY_BLOBS, PairProblem};
use crate::calibrate::fit::{Construction, Fit};
use crate::calibrate::rings::budget::{self, Among};
use crate::calibrate::work_limit::WorkLimit;
use crate::calibrate::{Goal, PairError};
use crate::error::Result;
use crate::grid::Layout;
use crate::grid::lloyd::nearest_distances;
use crate::kernel::Vec3;
use crate::mobility::films::{Films, GridRecord, Subject};
use crate::monitor::Task;

/// The pair error is reported at these gaps, in units of the particle's radius R.
pub const GAPS: [f64; 5] = [0.5, 1.0, 2.0, 4.0, 10.0];
/// The number of random poses at each gap. Each takes one true solve; `validate` measures with more.
/// With very many blobs only the two parallel poses are taken, which are usually the worst.
const POSES: usize = 4;
/// The search among the paper's grids for rivals may take this many seconds of one core. It tries
/// the evenest triplets first, and uneven ones are poor in pairs.
const RIVAL_SECONDS: f64 = 0.3;

/// Some true pairs, with the errors that the rivals of one budget have in them.
pub struct Rivals<'a> {
    problem: &'a PairProblem,
    cases: TestCases,
    exact: Option<&'a Fit>,
    /// One row for each gap, which lacks only the error of the grid that is measured.
    rows: Vec<PairError>,
}

impl<'a> Rivals<'a> {
    /// The rivals of so many `blobs` at the [`GAPS`] of a summary. They include any `exact` grid.
    pub fn usual(problem: &'a PairProblem, blobs: usize, exact: Option<&'a Fit>) -> Result<Self> {
        let poses = if blobs <= MANY_BLOBS { POSES } else { 0 };
        let cases = TestCases::quick(&problem.particle, &GAPS, poses, blobs)?;
        let gaps = GAPS.map(|gap| gap * problem.free.shape.radius());
        Self::new(problem, blobs, exact, cases, &gaps)
    }

    /// The rivals in other `cases`, whose `gaps` are in the particle's unit.
    pub fn new(
        problem: &'a PairProblem,
        blobs: usize,
        exact: Option<&'a Fit>,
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
        Ok(Self { problem, exact, rows: (0..gaps.len()).map(row).collect(), cases })
    }

    /// Any `fit`, with its pair errors beside those of the rivals.
    pub fn measured(&self, mut fit: Fit) -> Result<Fit> {
        let errors = self.cases.errors(&fit.model)?.into_iter().zip(&self.rows);
        fit.errors.pairs = errors.map(|(error, row)| PairError { error, ..*row }).collect();
        Ok(fit)
    }

    /// A pair `fit` with all that its file holds: its pair errors, its lengths of lubrication, and the
    /// keys of rings.
    pub fn completed(&self, fit: Fit) -> Result<Fit> {
        let (particle, model) = (self.problem.particle.clone(), fit.model.clone());
        let record = GridRecord { is_pair_grid: true, ..GridRecord::default() };
        let films = Films::new(Subject { particle, model, is_regular: true, record });
        let lubrication = Some(films.lubrication()?);
        let construction = self.as_rings(&fit).unwrap_or(fit.construction);
        self.measured(Fit { lubrication, construction, ..fit })
    }

    /// The best of some pair `fits`, completed.
    pub fn best_of(&self, fits: Vec<Fit>) -> Result<Option<Fit>> {
        self.problem.best_in(&self.cases, fits)?.map(|fit| self.completed(fit)).transpose()
    }

    /// A pair grid has no rings, but released programs read the rings' keys from the file of any body
    /// with tips. So it takes the triplet of its exact rival, and its own extent as L_g and R_g.
    fn as_rings(&self, fit: &Fit) -> Option<Construction> {
        let (rings, blobs) = (self.problem.rings.as_ref()?, &fit.model.positions);
        let evenest =
            || Some((*budget::ranked_triplets(&rings.body, blobs.len()).first()?, Layout::Shifted));
        let (triplet, layout) = self.exact.and_then(Fit::rings).or_else(evenest)?;
        let most = |value: fn(&Vec3) -> f64| blobs.iter().map(value).fold(f64::MIN, f64::max);
        let (length, radius) = (most(|x| x.z) + most(|x| -x.z), most(|x| x.xy().norm()));
        let spacing = nearest_distances(blobs).iter().sum::<f64>() / blobs.len() as f64;
        let ratio = fit.model.radius / spacing;
        Some(Construction::Rings { triplet, layout, length, radius, ratio })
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
        return cases.errors(&problem.free.fit_budget(blobs, &Goal::RT, false)?.model);
    };
    let work_limit = WorkLimit::seconds(RIVAL_SECONDS);
    let best = |among| budget::best(rings, blobs, &Goal::RT, among, &work_limit);
    let mut rivals = vec![best(Among::All)?, best(Among::Even)?];
    // Each rival takes a dense solve at every pose, so a large budget has fewer. A sphere has none.
    let few = rivals[0].rings().map_or(0, |_| (300 / blobs).clamp(1, 6));
    let evenest = budget::ranked_triplets(&rings.body, blobs).into_iter().take(few);
    let sizes = evenest.flat_map(budget::layouts).chain(exact.and_then(Fit::rings));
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
