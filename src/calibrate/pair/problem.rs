//! Fits a pair grid, and measures it against its rivals: the other grids that a user could have for
//! the same number of blobs. Those are the exact grid and the paper's rt-grids.

use super::cases::TestCases;
use super::misfit::ExactEntries;
use super::response::TrueResponse;
use super::search::{Plan, Search, probe_flows_for};
use super::starts;
use crate::calibrate::blob_choice::BlobChoice;
use crate::calibrate::fit::{Construction, Fit};
use crate::calibrate::free::FreeBlobProblem;
use crate::calibrate::rings::{RingProblem, budget};
use crate::calibrate::work_limit::WorkLimit;
use crate::calibrate::{Goal, PairError, Symmetry, film};
use crate::error::{Result, require};
use crate::grid::lloyd::nearest_distances;
use crate::grid::{Layout, Triplet};
use crate::kernel::Vec3;
use crate::mobility::model::BlobModel;
use crate::monitor::{Task, check_cancelled};
use crate::reference::{Particle, Reference};
use crate::shape::Shape;
use crate::shape::symmetry::PointGroup;

/// The pair error is reported at these gaps, in units of the particle's radius R.
pub const GAPS: [f64; 5] = [0.5, 1.0, 2.0, 4.0, 10.0];
/// The number of random poses at each gap. Each takes one true solve; `validate` measures with more.
const POSES: usize = 4;
/// Past this many blobs a pose takes seconds and a step longer. So the random poses are left out, as
/// the two parallel ones are usually the worst, and so is the attempt to match strain exactly.
const MANY_BLOBS: usize = 700;

/// Past either of these limits a fit takes many minutes.
pub const MAX_BLOBS: usize = 1500;
const MAX_ASPECT_RATIO: f64 = 60.0;

/// A group that leaves fewer orbits than this may suit the count badly, and so may the largest
/// groups. Up to so many groups are then fitted, which costs a search for each.
const FEW_ORBITS: usize = 10;
const MAX_GROUPS: usize = 4;

/// The search among the paper's grids for rivals may take this many seconds of one core. It tries
/// the evenest triplets first, and uneven ones are poor in pairs.
const RIVAL_SECONDS: f64 = 0.3;

pub struct PairProblem {
    pub(super) free: FreeBlobProblem,
    pub(super) particle: Particle,
    /// A shape that has rings has ring grids as its rivals.
    rings: Option<RingProblem>,
    /// The groups that a fit may keep, with the most suitable first.
    pub(super) groups: Vec<PointGroup>,
}

/// Refuses a pair match that would take too long.
pub fn check_size(shape: &Shape, blobs: usize) -> Result<()> {
    require!(
        blobs <= MAX_BLOBS && (!shape.has_tips() || shape.aspect_ratio() <= MAX_ASPECT_RATIO),
        "‹match› pair is limited to {MAX_BLOBS} blobs and L/R = {MAX_ASPECT_RATIO}; use ‹match› exact"
    );
    // A torus's response to a neighbour needs azimuthal modes in proportion to its outer radius.
    let max_radius = (MAX_ASPECT_RATIO + 1.0) * shape.radius();
    require!(
        shape.revolved().is_none_or(|body| body.radius <= max_radius),
        "‹match› pair is limited to a torus of ‹ring_radius› {MAX_ASPECT_RATIO} R; use ‹match› exact"
    );
    Ok(())
}

impl PairProblem {
    pub fn new(
        shape: &Shape,
        reference: &Reference,
        choice: BlobChoice,
        symmetry: Symmetry,
    ) -> Result<Self> {
        let free = FreeBlobProblem::new(shape, reference, choice)?;
        let particle = Particle::with_reference(shape, Some(reference));
        Ok(Self {
            groups: free.groups(symmetry),
            free,
            particle,
            rings: RingProblem::new(shape, reference, choice),
        })
    }

    /// A pair fit for each group that is tried, unless none of its starts ends exact. Those groups
    /// are the first that the body has room for, or the first few, and then the trivial group if
    /// they give no fit. The `effort` scales the number of steps, and an `earlier` fit of another
    /// size gives one of the starts.
    pub fn fits(&self, blobs: usize, effort: f64, earlier: Option<&Fit>) -> Result<Vec<Fit>> {
        let (mut found, mut tried) = (Vec::new(), Vec::<&PointGroup>::new());
        for group in &self.groups {
            let is_doubtful =
                |group: &&PointGroup| blobs < FEW_ORBITS * group.order() || group.order() > 6;
            let is_alternative = tried.first().is_some_and(is_doubtful)
                && tried.len() < MAX_GROUPS
                && group.order() >= 4
                && group.mirrors().count() == 0;
            let is_last_resort = group.order() == 1 && found.is_empty();
            let plan = Plan::new(blobs, group.order(), effort);
            let count =
                if tried.is_empty() || is_alternative || is_last_resort { plan.starts } else { 0 };
            let mut starts = starts::fresh(&self.free, group, blobs, count);
            let Some(last) = starts.last_mut() else { continue };
            if let Some(earlier) = earlier.filter(|earlier| group.keeps(&earlier.model.positions)) {
                *last = starts::continued(self.free.choice, group, &earlier.model, last);
            }
            found.extend(self.fit_in(group, &starts, &plan)?);
            tried.push(group);
        }
        Ok(found)
    }

    /// A pair fit with the symmetry of one `group`.
    fn fit_in(&self, group: &PointGroup, starts: &[BlobModel], plan: &Plan) -> Result<Option<Fit>> {
        let (blobs, floor) =
            (starts[0].positions.len(), self.particle.method().strain_error_floor());
        let task = Task::open("the particle's response to its neighbours");
        let truth = &TrueResponse::new(
            &self.particle,
            &self.free.reference,
            group,
            self.free.choice.kernel,
            probe_flows_for(blobs),
        )?;
        drop(task);
        let most_exact = match floor {
            Some(_) => ExactEntries::Mobility,
            None if blobs > MANY_BLOBS => ExactEntries::Motion,
            None => ExactEntries::Stresslet,
        };
        let search =
            |mean| Search { free: &self.free, truth, group, mean, most_exact }.fit(starts, plan);
        let mut found = self.free.means().into_iter().find_map(search);
        if let Some(fit) = &mut found {
            fit.errors.strain = fit.errors.strain.map(|error| error.max(floor.unwrap_or(0.0)));
        }
        check_cancelled().and(Ok(found))
    }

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
    pub fn better_of(&self, fits: Vec<Fit>, mut exact: Fit, blobs: usize) -> Result<Fit> {
        if fits.is_empty() && exact.is_infeasible() {
            return Ok(exact);
        }
        let _task = Task::open("measuring the pair error");
        let (cases, gaps) = self.usual_cases(blobs)?;
        let best = self.best_in(&cases, fits)?.unwrap_or(exact.clone());
        let fit = self.measured(best, &exact, blobs, &cases, &gaps)?;
        let log_gain = |row: &PairError| row.exact_error.map_or(1.0, |e| (e / row.error).ln());
        if fit.errors.strain.is_some() && fit.errors.pairs.iter().map(log_gain).sum::<f64>() > 0.0 {
            return Ok(fit);
        }
        exact.errors.pairs = fit.errors.pairs;
        exact
            .errors
            .pairs
            .iter_mut()
            .for_each(|row| row.error = row.exact_error.unwrap_or(row.error));
        Ok(exact)
    }

    /// The cases in which a grid of so many `blobs` is measured for its summary, and their gaps.
    fn usual_cases(&self, blobs: usize) -> Result<(TestCases, [f64; GAPS.len()])> {
        let poses = if blobs <= MANY_BLOBS { POSES } else { 0 };
        Ok((
            TestCases::quick(&self.particle, &GAPS, poses, blobs)?,
            GAPS.map(|gap| gap * self.free.shape.radius()),
        ))
    }

    /// Gives a `fit` and the best of its `rivals` their pair errors at the same poses, beside those
    /// of the rt-grids of so many `blobs`. The result is that rival.
    pub fn measure(&self, fit: &mut Fit, rivals: Vec<Fit>, blobs: usize) -> Result<Option<Fit>> {
        let _task = Task::open("measuring the pair error");
        let (cases, gaps) = self.usual_cases(blobs)?;
        let rt_errors = self.rt_errors(&cases, blobs, None)?;
        let mut rival = self.best_in(&cases, rivals)?;
        for fit in [fit].into_iter().chain(&mut rival) {
            let errors = cases.errors(&fit.model)?;
            let row = |k: usize| PairError {
                gap: gaps[k],
                error: errors[k],
                rt_error: rt_errors[k],
                exact_error: None,
            };
            fit.errors.pairs = (0..gaps.len()).map(row).collect();
        }
        Ok(rival)
    }

    /// The `fit` with its errors in the `cases`, and those of its rivals of up to so many `blobs`.
    /// A pair fit also gets its lengths of lubrication.
    pub fn measured(
        &self,
        mut fit: Fit,
        exact: &Fit,
        blobs: usize,
        cases: &TestCases,
        gaps: &[f64],
    ) -> Result<Fit> {
        let rt_errors = self.rt_errors(cases, blobs, exact.rings())?;
        let errors = cases.errors(&fit.model)?;
        let exact_errors =
            (!exact.is_infeasible()).then(|| cases.errors(&exact.model)).transpose()?;
        let row = |k: usize| PairError {
            gap: gaps[k],
            error: errors[k],
            rt_error: rt_errors[k],
            exact_error: exact_errors.as_ref().map(|errors| errors[k]),
        };
        fit.errors.pairs = (0..gaps.len()).map(row).collect();
        if fit.errors.strain.is_some() {
            fit.lubrication = film::fit(&self.particle, &fit.model)?;
        }
        fit.construction = self.as_rings(&fit, exact).unwrap_or(fit.construction);
        Ok(fit)
    }

    /// The least error at each gap among the rt-grids of a budget. Which is best depends on the
    /// gap, so for rings they are the best alone, the best of the even ones, the evenest few, and
    /// any with the `exact` grid's rings.
    fn rt_errors(
        &self,
        cases: &TestCases,
        blobs: usize,
        exact: Option<(Triplet, Layout)>,
    ) -> Result<Vec<f64>> {
        let Some(rings) = &self.rings else {
            return cases.errors(&self.free.fit_budget(blobs, &Goal::RT, false)?.model);
        };
        let work_limit = WorkLimit::seconds(RIVAL_SECONDS);
        let best = |even_only| budget::best(rings, blobs, &Goal::RT, even_only, &work_limit);
        let mut rivals = vec![best(false)?, best(true)?];
        // Each rival takes a dense solve at every pose, so a large budget has fewer. A sphere has none.
        let few = rivals[0].rings().map_or(0, |_| (300 / blobs).clamp(1, 6));
        let evenest = budget::ranked_triplets(rings, blobs).into_iter().take(few);
        let sizes = evenest.flat_map(budget::layouts).chain(exact);
        rivals.extend(sizes.filter_map(|size| rings.fit(size, &Goal::RT).ok()));
        rivals.dedup_by(|a, b| a.model.positions == b.model.positions);
        cases.least_errors(&Vec::from_iter(rivals.iter().map(|rival| &rival.model)))
    }

    /// A pair grid has no rings, but released programs read the rings' keys from the file of any body
    /// with tips. So it takes the triplet of its `exact` rival, and its own extent as L_g and R_g.
    fn as_rings(&self, fit: &Fit, exact: &Fit) -> Option<Construction> {
        let (rings, blobs) = (self.rings.as_ref()?, &fit.model.positions);
        let evenest = || budget::ranked_triplets(rings, blobs.len()).first().copied();
        let (triplet, layout) = exact.rings().or_else(|| Some((evenest()?, Layout::Shifted)))?;
        let most = |value: fn(&Vec3) -> f64| blobs.iter().map(value).fold(f64::MIN, f64::max);
        let (length, radius) = (most(|x| x.z) + most(|x| -x.z), most(|x| x.xy().norm()));
        let spacing = nearest_distances(blobs).iter().sum::<f64>() / blobs.len() as f64;
        let ratio = fit.model.radius / spacing;
        Some(Construction::Rings { triplet, layout, length, radius, ratio })
    }
}
