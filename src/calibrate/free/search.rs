//! The search for a body with thin parts, whose even layers of blobs give no exact grid.
//!
//! It chooses what to try, and in what order: each kind of graded start, first with all blob centres
//! inside the body, then with centres allowed to protrude from its thin parts, then with less symmetry,
//! and then with more blobs. To tune the constants, compare the errors and times of
//! `cargo bench -- thin`.

use super::graded::{Candidates, PROPORTIONS, Proportions};
use super::projected::{Fitting, Iterate};
use super::{EXACT, FreeBlobProblem, MAX_DEFAULT_BLOBS, MAX_FREE_BLOBS, SYMMETRIC_SECONDS};
use crate::calibrate::Symmetry;
use crate::calibrate::fit::{Fit, Outcome};
use crate::calibrate::work_limit::{WorkLimit, confined_evaluation, graded_start};
use crate::monitor::Task;
use crate::shape::symmetry::PointGroup;

/// The seconds of one core for a default budget whose error is tolerable. They leave half of a minute
/// on two cores to the reference.
const SECONDS: f64 = 36.0;
/// While its error is not tolerable, a default budget grows up to this. Twice as many blobs would take
/// minutes.
const MAX_GROWN_BLOBS: usize = 1100;
/// The evaluations that a count must be able to afford. With fewer, a fit of more blobs ends before
/// it has overtaken the last.
const FEWEST_EVALUATIONS: f64 = 36.0;
/// The evaluations after which starts are compared. More would choose better, at the winner's cost.
const SCREENING: usize = 5;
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

/// The best grid from graded starts, of `blobs` blobs or, if they `may_grow`, of more.
pub fn search(
    problem: &FreeBlobProblem,
    blobs: usize,
    symmetry: Symmetry,
    may_grow: bool,
) -> Option<Fit> {
    let work_limit = &WorkLimit::seconds(if may_grow { SECONDS } else { seconds_for(blobs) });
    let task = &Task::open("fitting blobs to thin parts");
    let (fitting, groups) =
        (Fitting { problem, accuracy: EXACT / 4.0, work_limit, task }, problem.groups(symmetry));
    let mut search = Search::new(fitting, &groups);
    let (mut count, mut best) = (blobs, None);
    loop {
        let fit = search.fit(count, !may_grow || count >= FEWEST_PROTRUDING);
        best = Fit::best(best.into_iter().chain(fit));
        let error = best.as_ref().map_or(f64::INFINITY, |fit| fit.errors.max);
        match may_grow.then(|| next_count(count, error, work_limit)).flatten() {
            // A ring has no room on its axis for the blobs that whole orbits would leave over.
            Some(more) => count = more - more % groups[0].order(),
            None => {
                let status = Outcome::new(error <= EXACT, 0).status;
                return best.map(|fit| Fit { outcome: Outcome { status, ..fit.outcome }, ..fit });
            }
        }
    }
}

/// The seconds of one core that one fit of so many `blobs` needs.
fn seconds_for(blobs: usize) -> f64 {
    WorkLimit::SEARCH.max(1.5e-6 * FEWEST_EVALUATIONS * confined_evaluation(blobs))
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

/// An exact grid of so many `blobs` with a symmetry, with its centres inside the body and their mean at
/// the centroid, if a short search finds one. It serves a body with a tail, whose even layers may be
/// exact only without a symmetry.
pub fn symmetric(problem: &FreeBlobProblem, blobs: usize, symmetry: Symmetry) -> Option<Fit> {
    let groups = problem.groups(symmetry);
    let nontrivial = groups.split_last().map(|split| split.1).filter(|rest| !rest.is_empty())?;
    let (work_limit, task) = (&WorkLimit::seconds(SYMMETRIC_SECONDS), &Task::open("fitting blobs"));
    let fitting = Fitting { problem, accuracy: EXACT / 4.0, work_limit, task };
    let mut search = Search::new(fitting, nontrivial);
    let fit = search.fit(blobs, false).filter(Fit::has_converged)?;
    search.preferred?.iterate.is_centred().then_some(fit)
}

/// The most blobs, up to `wanted`, that what is left of the `work_limit` can fit.
pub fn affordable(work_limit: &WorkLimit, wanted: usize) -> Option<usize> {
    let cost = |count: usize| graded_start(count) + FEWEST_EVALUATIONS * confined_evaluation(count);
    (1..=wanted.min(MAX_FREE_BLOBS)).rev().step_by(10).find(|&count| work_limit.covers(cost(count)))
}

/// The fits of one body, at as many counts of blobs as the caller asks for.
pub struct Search<'a> {
    fitting: Fitting<'a>,
    /// The groups that a grid may keep, with the most suitable first.
    groups: &'a [PointGroup],
    /// The fit that did best at the last count.
    preferred: Option<Attempt>,
}

/// A fit, with the order of its group and the kind of start that it had.
struct Attempt {
    order: usize,
    proportions: Proportions,
    iterate: Iterate,
}

impl<'a> Search<'a> {
    pub fn new(fitting: Fitting<'a>, groups: &'a [PointGroup]) -> Self {
        Self { fitting, groups, preferred: None }
    }

    /// The best grid of `count` blobs. Its status says whether it has the accuracy that was asked.
    pub fn fit(&mut self, count: usize, may_protrude: bool) -> Option<Fit> {
        let Fitting { problem, accuracy, task, .. } = self.fitting;
        task.rename(format!("fitting {count} blobs"));
        let sites = Candidates::new(problem, count)?;
        // Many blobs are too dear to fit in two groups, so they keep a symmetry if fewer blobs did.
        let settled = self.preferred.as_ref().filter(|_| count > FEW).map(|last| last.order > 1);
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
        let Attempt { order, iterate, .. } = self.preferred.insert(best?);
        let outcome = Outcome::new(self.fitting.is_met_by(iterate), iterate.evaluations);
        let fit = problem.measured(iterate.model(), accuracy)?;
        Some(Fit { outcome, symmetry_order: *order, ..fit }.with_budget(Some(count)))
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
            work_limit.charge(graded_start(count) / group.order() as f64)?;
            let mut iterate =
                self.fitting.begin(&sites.start(problem, group, proportions)?, group)?;
            self.fitting.advance(&mut iterate, 0.0, SCREENING);
            Some(Attempt { order: group.order(), proportions, iterate })
        };
        let preferred = self.preferred.as_ref().filter(|_| count > MANY);
        let kinds = preferred.map_or(PROPORTIONS.to_vec(), |last| vec![last.proportions]);
        let mut starts: Vec<_> = kinds.into_iter().filter_map(screened).collect();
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
    use super::*;
    use crate::calibrate::{Goal, Grid, Match};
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
        let shape = Shape::ellipsoid([30.0, 20.0, 1.0]).unwrap();
        let free =
            FreeBlobProblem::new(&shape, &Reference::of(&shape).unwrap(), Default::default())
                .unwrap();
        let [even, best] =
            [free.fit_even(40, &Goal::EXACT), free.fit_budget(40, &Goal::EXACT, false)]
                .map(|fit| Grid::of_fit(fit.unwrap(), &shape, &free.reference, &Goal::EXACT));
        assert_eq!(
            (best.status, best.matching, best.n_blobs),
            (Status::Infeasible, Match::Exact, 40)
        );
        assert!(EXACT < best.max_error && best.max_error < even.max_error);
    }
}
