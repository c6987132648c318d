//! The search for an exact grid of free blobs, or for one of a given accuracy.
//!
//! It chooses what to try, and in what order: each kind of graded start, first with all blob centres
//! inside the body, then with centres allowed to protrude from its thin parts, then with less symmetry,
//! and then with more blobs. A small default budget grows before any centre may protrude.
//! To tune the constants, compare the errors and times of
//! `cargo bench -- thin`.

use super::descent::{Fitting, Iterate};
use super::graded::{Candidates, PROPORTIONS, Proportions};
use super::{EXACT, FreeBlobProblem, MAX_DEFAULT_BLOBS, MAX_FREE_BLOBS, checked_budget, unsolved};
use crate::calibrate::Symmetry;
use crate::calibrate::fewest::Fewest;
use crate::calibrate::fit::Fit;
use crate::calibrate::record::Outcome;
use crate::calibrate::work_limit::{WorkLimit, dense_evaluation};
use crate::error::Result;
use crate::monitor::{Task, check_cancelled};
use crate::shape::symmetry::PointGroup;

/// The seconds of one core for a default budget whose error is tolerable. They leave half of a minute
/// on two cores to the reference.
const SECONDS: f64 = 32.0;
/// A search for the fewest blobs starts from so many, and these seconds afford about a thousand.
const MIN_BLOBS: usize = 4;
const SECONDS_FOR_FEWEST: f64 = 60.0;
/// While its error is not tolerable, a default budget grows up to this. Twice as many blobs would take
/// minutes.
const MAX_GROWN_BLOBS: usize = 1100;
/// The evaluations that a count must be able to afford. With fewer, a fit of more blobs ends before
/// it has overtaken the last.
const FEWEST_EVALUATIONS: f64 = 36.0;
/// The evaluations after which starts are compared. More would choose better, at the winner's cost.
const SCREENING: usize = 5;
/// A start with this error after those is about to be exact, so no other is tried.
const PROMISING: f64 = 1e-5;
/// Up to this many blobs a fit is so cheap that every start is followed to its end.
const FEW: usize = 300;
/// Beyond this many, starts are too dear to compare, so the kind that did best with fewer is taken.
const MANY: usize = 700;
/// Up to this many blobs, few orbits suit the count, so every group is tried. Beyond it, only the first
/// that has room and the trivial one are.
const EVERY_GROUP_UP_TO: usize = 48;
/// Where no grid is accurate enough, a symmetric one may have this many times the error of the best.
const PRICE_OF_SYMMETRY: f64 = 1.5;
/// Below this count a default budget doubles before any centre may leave the body. A higher one
/// would keep more grids inside, but fits that protrude converge sooner with fewer blobs.
const FEWEST_PROTRUDING: usize = 200;
/// The limits on protrusion that are tried in turn, in blob radii. Finer steps would keep centres
/// nearer the body, but each takes some tens of evaluations.
const PROTRUSIONS: [f64; 4] = [1.0, 2.0, 4.0, 8.0];
/// The limit as a fraction of the body's bounding radius, which binds when blobs are few and large.
const MAX_PROTRUSION: f64 = 0.1;
/// The evaluations under one limit, before the next is tried.
const STAGE: usize = 40;
/// A wider limit is tried only if protrusion has left less than this fraction of the error.
const WORTHWHILE: f64 = 0.7;
/// An error that a default reference has too, so that it does not justify more than the usual blobs.
const TOLERABLE: f64 = 1e-4;
/// An error that rounding can leave in a slender body, whose mobility spans many orders of magnitude.
const ROUNDING: f64 = 1e-9;

impl FreeBlobProblem {
    /// The best grid of so many `blobs` or, if they `may_grow`, of more. It is marked as infeasible if it is
    /// not exact.
    pub fn fit_exact(&self, blobs: usize, symmetry: Symmetry, may_grow: bool) -> Result<Fit> {
        let work_limit = &WorkLimit::seconds(if may_grow { SECONDS } else { seconds_for(blobs) });
        let task = &Task::open("fitting blobs");
        let (fitting, groups) = (
            Fitting { problem: self, accuracy: EXACT / 4.0, work_limit, task },
            self.groups(symmetry),
        );
        let (mut search, mut next, mut best) = (Search::new(fitting, &groups), Some(blobs), None);
        while let Some(count) = next {
            let fit = search.fit(count, !may_grow || count >= FEWEST_PROTRUDING);
            best = Fit::best(best.into_iter().chain(fit));
            let error = best.as_ref().map_or(f64::INFINITY, |fit| fit.max_error);
            let more = may_grow.then(|| next_count(count, error, work_limit)).flatten();
            // The count is rounded down to whole orbits, since a torus has no room on its axis for the rest.
            next = more.map(|more| more - more % groups[0].order());
        }
        let mut best = check_cancelled().and(best.ok_or_else(|| unsolved(blobs)))?;
        best.outcome.status = Outcome::new(best.max_error <= EXACT, 0).status;
        Ok(best)
    }

    /// The fit with the fewest blobs, up to `limit`, whose error under the worst load is within `accuracy`.
    pub fn fewest_blobs(
        &self,
        accuracy: f64,
        limit: Option<usize>,
        symmetry: Symmetry,
    ) -> Result<Fit> {
        let most = checked_budget(&self.shape, limit.or(Some(MAX_FREE_BLOBS)))?;
        let (work_limit, task) =
            (&WorkLimit::seconds(SECONDS_FOR_FEWEST), &Task::open("finding the fewest blobs"));
        let groups = self.groups(symmetry);
        let mut search =
            Search::new(Fitting { problem: self, accuracy, work_limit, task }, &groups);
        let remedy = match most {
            MAX_FREE_BLOBS => "more would take too long to search, so ask for less",
            _ => "raise the limit with ‹blobs›, or ask for less",
        };
        // One body's error can vanish within any step, so no trend rules out an accuracy.
        let fewest = Fewest {
            accuracy,
            counts: MIN_BLOBS..=most,
            orbit: 1,
            steepest_power: f64::INFINITY,
            remedy,
        };
        let fit = fewest.search(MIN_BLOBS, task, |count| {
            Ok(search.fit(count, true).map(|fit| (fit.max_error, fit)))
        })?;
        Ok(fit.with_budget(limit))
    }
}

/// The seconds of one core that one fit of so many `blobs` needs.
fn seconds_for(blobs: usize) -> f64 {
    WorkLimit::SEARCH.max(1.5e-6 * FEWEST_EVALUATIONS * dense_evaluation(blobs))
}

/// The count that a default budget grows to, after `count` blobs have left an `error`. If that is not
/// tolerable, the `work_limit` is raised to pay for the next fit, since the many attempts with few
/// blobs may have spent it.
fn next_count(count: usize, error: f64, work_limit: &WorkLimit) -> Option<usize> {
    // A step of under a third in the count gains too little to pay for a fit.
    let is_worth_a_fit = |more: &usize| 3 * more > 4 * count;
    let doubled = |most: usize| Some((2 * count).min(most)).filter(is_worth_a_fit);
    let usual = doubled(MAX_DEFAULT_BLOBS).filter(|_| error > ROUNDING);
    if error <= TOLERABLE {
        return affordable(work_limit, usual?).filter(is_worth_a_fit);
    }
    usual.or(doubled(MAX_GROWN_BLOBS)).inspect(|&more| work_limit.raise_to(seconds_for(more)))
}

/// The most blobs, up to `wanted`, that what is left of the `work_limit` can fit.
fn affordable(work_limit: &WorkLimit, wanted: usize) -> Option<usize> {
    let cost = |count: usize| FEWEST_EVALUATIONS * dense_evaluation(count);
    (1..=wanted.min(MAX_FREE_BLOBS)).rev().step_by(10).find(|&count| work_limit.covers(cost(count)))
}

/// The fits of one body, at as many counts of blobs as the caller asks for.
struct Search<'a> {
    fitting: Fitting<'a>,
    /// The groups that a grid may keep, with the most suitable first.
    groups: &'a [PointGroup],
    /// The fit that did best at the last count.
    preferred: Option<Attempt>,
}

/// A fit, with the kind of start that it had.
struct Attempt {
    proportions: Proportions,
    iterate: Iterate,
}

impl<'a> Search<'a> {
    fn new(fitting: Fitting<'a>, groups: &'a [PointGroup]) -> Self {
        Self { fitting, groups, preferred: None }
    }

    /// The best grid of `count` blobs. Its status says whether it has the accuracy that was asked.
    fn fit(&mut self, count: usize, may_protrude: bool) -> Option<Fit> {
        let Fitting { problem, accuracy, task, .. } = self.fitting;
        task.rename(format!("fitting {count} blobs"));
        let sites = Candidates::new(problem, count)?;
        // Many blobs are too dear to fit in two groups, so they keep a symmetry if fewer blobs did.
        let settled =
            self.preferred.as_ref().filter(|_| count > FEW).map(|last| last.iterate.order() > 1);
        let mut best: Option<Attempt> = None;
        for group in self.groups {
            let is_tried = match group.order() {
                1 => best.is_none() || settled.is_none(),
                _ => settled != Some(false) && (best.is_none() || count <= EVERY_GROUP_UP_TO),
            };
            let attempt = is_tried.then(|| self.fit_in(group, &sites, count, may_protrude));
            let Some(attempt) = attempt.flatten() else { continue };
            let error = attempt.iterate.error();
            if self.is_enough(&attempt.iterate) {
                best = Some(attempt);
                break;
            }
            best = best.filter(|best| best.iterate.error() <= PRICE_OF_SYMMETRY * error);
            best.get_or_insert(attempt);
        }
        let Attempt { iterate, .. } = self.preferred.insert(best?);
        let outcome = Outcome::new(self.fitting.is_met_by(iterate), iterate.evaluations);
        let fit = problem.measured(iterate.model(), accuracy)?;
        Some(Fit { outcome, symmetry_order: iterate.order(), ..fit }.with_budget(Some(count)))
    }

    /// The best fit that keeps a `group`, or `None` if the body has no room for its orbits.
    fn fit_in(
        &self,
        group: &PointGroup,
        sites: &Candidates,
        count: usize,
        may_protrude: bool,
    ) -> Option<Attempt> {
        let mut best: Option<Attempt> = None;
        let followed = if count > FEW { 1 } else { PROPORTIONS.len() };
        for start in self.starts(group, sites, count).into_iter().take(followed) {
            let iterate = self.finished(start.iterate, may_protrude);
            if self.is_enough(&iterate) {
                return Some(Attempt { iterate, ..start });
            }
            best = best.filter(|best| best.iterate.error() <= iterate.error());
            best.get_or_insert(Attempt { iterate, ..start });
        }
        best
    }

    /// Whether no other attempt is worth making.
    fn is_enough(&self, iterate: &Iterate) -> bool {
        Fitting { accuracy: self.fitting.accuracy.max(ROUNDING), ..self.fitting }.is_met_by(iterate)
    }

    /// The starts after their first few steps, with the best first.
    fn starts(&self, group: &PointGroup, sites: &Candidates, count: usize) -> Vec<Attempt> {
        let Fitting { problem, work_limit, .. } = self.fitting;
        let screened = |proportions| {
            work_limit.charge(dense_evaluation(count))?;
            let mut iterate =
                self.fitting.begin(&sites.start(problem, group, proportions)?, group)?;
            self.fitting.advance(&mut iterate, 0.0, SCREENING);
            Some(Attempt { proportions, iterate })
        };
        let preferred = self.preferred.as_ref().filter(|_| count > MANY);
        let kinds = preferred.map_or(PROPORTIONS.to_vec(), |last| vec![last.proportions]);
        let mut starts: Vec<Attempt> = Vec::new();
        for kind in kinds {
            starts.extend(screened(kind));
            if starts.last().is_some_and(|start| start.iterate.error() <= PROMISING) {
                break;
            }
        }
        starts.sort_by(|a, b| a.iterate.error().total_cmp(&b.iterate.error()));
        starts
    }

    /// Fits with all blob centres inside, and then within wider and wider limits until that is enough.
    fn finished(&self, mut iterate: Iterate, may_protrude: bool) -> Iterate {
        let fitting = &self.fitting;
        fitting.advance(&mut iterate, 0.0, STAGE);
        let (error_inside, radius) = (iterate.error(), iterate.model().radius);
        let most = MAX_PROTRUSION * fitting.problem.shape.solid().bounding_radius();
        let mut protrusion = 0.0;
        for limit in PROTRUSIONS.into_iter().filter(|_| may_protrude) {
            if iterate.error() <= fitting.accuracy {
                break;
            }
            protrusion = most.min(limit * radius);
            fitting.advance(&mut iterate, protrusion, STAGE);
            if iterate.error() > WORTHWHILE * error_inside {
                break;
            }
        }
        let iterate = fitting.equalised(iterate, protrusion);
        let is_accurate = iterate.error() <= fitting.accuracy;
        is_accurate.then(|| fitting.centred(&iterate, protrusion)).flatten().unwrap_or(iterate)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;
    use crate::calibrate::{Goal, Grid, Match};
    use crate::linalg::{dynamic, worst_load_error};
    use crate::mobility::dense::body_mobility;
    use crate::optimise::Status;
    use crate::reference::Reference;
    use crate::shape::Shape;

    #[test]
    fn spent_work_ends_the_growth_only_at_a_tolerable_error() {
        let counts = |error: f64| {
            let next = |&count: &usize| {
                let spent = WorkLimit::seconds(0.0);
                let more = next_count(count, error, &spent)?;
                assert_eq!(affordable(&spent, more), Some(more));
                Some(more)
            };
            Vec::from_iter(std::iter::successors(Some(150), next))
        };
        assert_eq!((counts(2e-4), counts(5e-5)), (vec![150, 300, 600, 1100], vec![150]));
    }

    #[test]
    fn too_few_blobs_give_the_best_grid_as_infeasible() {
        let best =
            free(Shape::ellipsoid([30.0, 20.0, 1.0])).fit_exact(40, Symmetry::Auto, false).unwrap();
        assert!(best.is_infeasible() && best.count() == 40 && best.max_error < 0.1);
    }

    fn free(shape: Result<Shape>) -> FreeBlobProblem {
        let shape = shape.unwrap();
        FreeBlobProblem::new(&shape, &Reference::of(&shape).unwrap(), Default::default()).unwrap()
    }

    #[test]
    fn a_finer_accuracy_takes_more_blobs() {
        for shape in
            [Shape::ellipsoid([3.0, 2.0, 1.0]), Shape::capsule(8.0, 1.0), Shape::sphere(1e-6)]
        {
            let free = free(shape);
            let counts = [1e-1, 1e-2, 1e-6].map(|accuracy| {
                let fit = free.fewest_blobs(accuracy, None, Symmetry::Auto).unwrap();
                let grid = Grid::of_fit(fit, &free.shape, &free.reference, &Goal::EXACT);
                let found = body_mobility(&grid.blobs, grid.blob_radius).unwrap();
                let found = DMatrix::from_row_slice(6, 6, found.as_flattened());
                let error = worst_load_error(&found, &dynamic(&free.reference.matrix()));
                assert!(error <= accuracy && (error - grid.max_error).abs() < 1e-12);
                assert_eq!(
                    (grid.calibration.outcome.status, grid.matching()),
                    (Status::Converged, Match::Exact)
                );
                grid.n_blobs
            });
            assert!(counts.is_sorted() && counts[0] < 12 && counts[2] < 100, "{counts:?}");
        }
    }

    #[test]
    fn a_limit_that_is_too_low_says_what_was_reached() {
        let free = free(Shape::ellipsoid([10.0, 8.0, 1.0]));
        let fewest = |accuracy, limit| free.fewest_blobs(accuracy, limit, Symmetry::Auto);
        let message = fewest(1e-6, Some(10)).map(drop).unwrap_err().to_string();
        assert!(
            message.contains("blobs reach") && message.contains("raise the limit"),
            "{message}"
        );
        assert!(fewest(0.1, Some(3)).is_err());
    }
}
