//! The search for a body with thin parts, whose even layers of blobs give no exact grid.
//!
//! It chooses what to try, and in what order: each kind of graded start, first with all blob centres
//! inside the body, then with centres allowed to protrude from its thin parts, and then with more blobs.
//! To tune the constants, compare the errors and times of `cargo bench -- thin`.

use super::graded::{Candidates, PROPORTIONS, Proportions};
use super::projected::{Fitting, Iterate};
use super::{EXACT, FreeBlobProblem, MAX_DEFAULT_BLOBS, MAX_FREE_BLOBS};
use crate::calibrate::fit::{Fit, Outcome};
use crate::calibrate::work_limit::{WorkLimit, confined_evaluation, graded_start};
use crate::monitor::Task;

/// The seconds of one core for a default budget. They leave half of a minute on two cores to the
/// reference.
const SECONDS: f64 = 33.0;
/// The evaluations that a count must be able to afford. With fewer, a fit of more blobs ends before
/// it has overtaken the last.
const FEWEST_EVALUATIONS: f64 = 36.0;
/// The evaluations after which starts are compared. More would choose better, at the winner's cost.
const SCREENING: usize = 5;
/// Up to this many blobs a fit is so cheap that every start is followed to its end.
const FEW: usize = 300;
/// Beyond this many, starts are too dear to compare, so the kind that did best with fewer is taken.
const MANY: usize = 700;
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
pub fn search(problem: &FreeBlobProblem, blobs: usize, may_grow: bool) -> Option<Fit> {
    // A budget that the user set gets its fit, however long that takes.
    let least = 1.5e-6 * FEWEST_EVALUATIONS * confined_evaluation(blobs);
    let work_limit =
        &WorkLimit::seconds(if may_grow { SECONDS } else { WorkLimit::SEARCH.max(least) });
    let task = &Task::open("fitting blobs to thin parts");
    let mut search = Search::new(Fitting { problem, accuracy: EXACT / 4.0, work_limit, task });
    let (mut count, mut best) = (blobs, None);
    loop {
        let fit = search.fit(count, !may_grow || count >= FEWEST_PROTRUDING);
        best = Fit::best(best.into_iter().chain(fit));
        let error = best.as_ref().map_or(f64::INFINITY, |fit| fit.errors.max);
        // A step of under a third in the count gains too little to pay for a fit.
        let is_worth_a_fit = |more: &usize| 3 * more > 4 * count;
        let usual = Some((2 * count).min(MAX_DEFAULT_BLOBS)).filter(is_worth_a_fit);
        let wanted = usual.or((error > TOLERABLE).then_some(2 * count));
        let more = wanted.and_then(|wanted| affordable(work_limit, wanted)).filter(is_worth_a_fit);
        match more.filter(|_| may_grow && error > ROUNDING) {
            Some(more) => count = more,
            None => {
                let status = Outcome::new(error <= EXACT, 0).status;
                return best.map(|fit| Fit { outcome: Outcome { status, ..fit.outcome }, ..fit });
            }
        }
    }
}

/// The most blobs, up to `wanted`, that what is left of the `work_limit` can fit.
pub fn affordable(work_limit: &WorkLimit, wanted: usize) -> Option<usize> {
    let cost = |count: usize| graded_start(count) + FEWEST_EVALUATIONS * confined_evaluation(count);
    (1..=wanted.min(MAX_FREE_BLOBS)).rev().step_by(10).find(|&count| work_limit.covers(cost(count)))
}

/// The fits of one body, at as many counts of blobs as the caller asks for.
pub struct Search<'a> {
    fitting: Fitting<'a>,
    /// The kind of start that did best at the last count.
    preferred: Option<Proportions>,
}

impl<'a> Search<'a> {
    pub fn new(fitting: Fitting<'a>) -> Self {
        Self { fitting, preferred: None }
    }

    /// The best grid of `count` blobs. Its status says whether it has the accuracy that was asked.
    pub fn fit(&mut self, count: usize, may_protrude: bool) -> Option<Fit> {
        let Fitting { problem, accuracy, task, .. } = self.fitting;
        task.rename(format!("fitting {count} blobs"));
        let mut best: Option<(Proportions, Iterate)> = None;
        let followed = if count > FEW { 1 } else { PROPORTIONS.len() };
        for (proportions, start) in self.starts(count)?.into_iter().take(followed) {
            let iterate = self.finished(start, may_protrude);
            let error = iterate.error();
            best = best.filter(|best| best.1.error() <= error).or(Some((proportions, iterate)));
            if error <= accuracy.max(ROUNDING) {
                break;
            }
        }
        let (proportions, iterate) = best?;
        self.preferred = Some(proportions);
        let outcome = Outcome::new(iterate.error() <= accuracy, iterate.evaluations);
        Some(
            Fit { outcome, ..problem.measured(iterate.model(), accuracy)? }
                .with_budget(Some(count)),
        )
    }

    /// The starts after their first few steps, with the best first.
    fn starts(&self, count: usize) -> Option<Vec<(Proportions, Iterate)>> {
        let Fitting { problem, work_limit, .. } = self.fitting;
        let sites = Candidates::new(problem, count)?;
        let screened = |proportions| {
            work_limit.charge(graded_start(count))?;
            let mut iterate = self.fitting.begin(sites.start(problem, proportions)?)?;
            self.fitting.advance(&mut iterate, 0.0, SCREENING);
            Some((proportions, iterate))
        };
        let kinds =
            self.preferred.filter(|_| count > MANY).map_or(PROPORTIONS.to_vec(), |kind| vec![kind]);
        let mut starts: Vec<_> = kinds.into_iter().filter_map(screened).collect();
        starts.sort_by(|a, b| a.1.error().total_cmp(&b.1.error()));
        Some(starts)
    }

    /// Fits with all blob centres inside, and then within wider and wider limits until that is enough.
    fn finished(&self, mut iterate: Iterate, may_protrude: bool) -> Iterate {
        let fitting = &self.fitting;
        fitting.advance(&mut iterate, 0.0, STAGE);
        let (error_inside, radius) = (iterate.error(), iterate.model().radius);
        let most = MAX_PROTRUSION * fitting.problem.shape.solid().bounding_radius();
        let mut protrusion = 0.0;
        for limit in PROTRUSIONS.into_iter().filter(|_| may_protrude) {
            protrusion = most.min(limit * radius);
            fitting.advance(&mut iterate, protrusion, STAGE);
            if iterate.error() > WORTHWHILE * error_inside {
                break;
            }
        }
        fitting.equalised(iterate, protrusion)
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
