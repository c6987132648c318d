//! Pair-matched grids: exact alone, and fitted to the flow that the particle makes and scatters.

mod flows;
mod misfit;
mod search;
mod target;
pub(crate) mod trial;

use super::allowance::Allowance;
use super::rings::study::{Outcome, RingFit};
use super::rings::surface::Surface;
use super::rings::{Study, budget, exact};
use super::{Goal, Grid, Match, PairError};
use crate::error::{Result, require};
use crate::grid::{Layout, Ring, Rings, Triplet};
use crate::monitor::Task;
use crate::optimise::Status;
use crate::reference::Particle;
use crate::reference::rings::RingMethod;
use misfit::Misfit;
use search::RingSearch;
use target::{SHELLS, Target};
use trial::Trial;

/// Where the pair error is reported, in units of R.
pub const GAPS: [f64; 5] = [0.5, 1.0, 2.0, 4.0, 10.0];
/// The poses at each gap that measure the winner.
const POSES: usize = 4;
/// Past these a fit takes many minutes.
const MOST_RINGS: usize = 100;
const MOST_BLOBS: usize = 1500;
const MOST_ASPECT_RATIO: f64 = 60.0;
/// About the seconds of one core that the search may take for a dozen rings.
const EFFORT: f64 = 8.0;
/// How many values of n_phi a budget tries.
const RING_SIZES: usize = 3;

const PAIR: Goal = Goal { matching: Match::Pair, ..Goal::RT };

fn check_size(study: &Study, rings: usize, blobs: usize) -> Result<()> {
    require!(
        rings <= MOST_RINGS
            && blobs <= MOST_BLOBS
            && study.shape.aspect_ratio() <= MOST_ASPECT_RATIO,
        "‹match› pair is limited to {MOST_RINGS} rings, {MOST_BLOBS} blobs and L/R = {MOST_ASPECT_RATIO}; use ‹match› exact"
    );
    Ok(())
}

/// With the rings of a triplet.
pub(super) fn of_triplet(study: &Study, triplet: Triplet, layout: Layout) -> Result<Grid> {
    check_size(study, triplet.rings(), triplet.blobs())?;
    let resolution = (triplet, layout);
    let exact = study.fit(resolution, &Goal::EXACT)?;
    if exact.status == Status::Infeasible {
        return Ok(exact);
    }
    let particle = Particle::new(&study.shape);
    let mut evaluations = exact.evaluations;
    let fitted =
        fits(study, (triplet, layout), &[(triplet.rings(), false)], EFFORT, &mut evaluations)?;
    judge(study, &particle, fitted, Grid { evaluations, ..exact }, triplet.blobs())
}

/// With the best of a few ways to spend `blobs`.
pub(super) fn within_budget(study: &Study, blobs: usize) -> Result<Grid> {
    check_size(study, 0, blobs)?;
    let exact =
        budget::best(study, blobs, &Goal::EXACT, true, &Allowance::seconds(Allowance::SEARCH))?;
    if exact.status == Status::Infeasible {
        return Ok(exact);
    }
    let mut triplets: Vec<Triplet> = Vec::new();
    for triplet in budget::by_proportion(study, blobs) {
        let is_new = triplets.iter().all(|known| known.n_phi() != triplet.n_phi());
        if triplets.len() < RING_SIZES && is_new && blobs / triplet.n_phi() + 2 <= MOST_RINGS {
            triplets.push(triplet);
        }
    }
    let particle = Particle::new(&study.shape);
    let (mut candidates, mut evaluations) = (Vec::new(), exact.evaluations);
    for triplet in triplets {
        // A ring at a tip wastes blobs, so a single one may stand there.
        let plans = [(blobs / triplet.n_phi(), false), ((blobs - 2) / triplet.n_phi() + 2, true)];
        candidates.extend(fits(
            study,
            (triplet, Layout::Shifted),
            &plans,
            EFFORT / 4.0,
            &mut evaluations,
        )?);
    }
    judge(study, &particle, candidates, Grid { evaluations, ..exact }, blobs)
}

/// The paper's grids that a user could have for the same budget: the best alone, the best of the
/// even ones, and the evenest. Which is best in pairs depends on the gap.
pub(crate) fn rt_rivals(study: &Study, blobs: usize) -> Result<Vec<Grid>> {
    let allowance = Allowance::seconds(Allowance::SEARCH);
    let best =
        [false, true].map(|even_only| budget::best(study, blobs, &Goal::RT, even_only, &allowance));
    let mut rivals: Vec<Grid> = best.into_iter().collect::<Result<_>>()?;
    if rivals[0].rings().is_some() {
        // Each takes a dense solve at every pose.
        let evenest =
            budget::by_proportion(study, blobs).into_iter().take((1200 / blobs).clamp(1, 6));
        let both = |triplet| Layout::ALL.map(|layout| (triplet, layout));
        rivals.extend(evenest.flat_map(both).filter_map(|at| study.fit(at, &Goal::RT).ok()));
    }
    rivals.dedup_by(|a, b| a.blobs == b.blobs);
    Ok(rivals)
}

/// The best few grids for each plan of (rings, single blobs at the tips).
fn fits(
    study: &Study,
    (triplet, layout): (Triplet, Layout),
    plans: &[(usize, bool)],
    effort: f64,
    evaluations: &mut usize,
) -> Result<Vec<Grid>> {
    let _task = Task::open(&format!("fitting rings of {} blobs", triplet.n_phi()));
    let Some(baseline) = exact::fit(
        study,
        &Surface::new(study, triplet, layout),
        &Allowance::seconds(Allowance::SEARCH),
    ) else {
        return Ok(Vec::new());
    };
    let basis = RingMethod::new(&study.body).basis_for_probes(SHELLS[0], 7.0)?;
    let misfit = Misfit::new(Target::new(study, &basis, triplet.n_phi())?, triplet.n_phi());
    let Some(search) = RingSearch::new(study, &misfit, &baseline.rings) else {
        return Ok(Vec::new());
    };
    let grid = |mut rings: Rings| {
        let (count, poles) = (rings.rings.len(), rings.rings.iter().any(Ring::is_pole));
        rings.rings.sort_by(|a, b| a.height.total_cmp(&b.height));
        let n_cap = triplet.n_cap().min((count - 1) / 2);
        let triplet = Triplet::new(n_cap, count - 2 * n_cap, triplet.n_phi()).ok()?;
        let outcome = Outcome { status: Status::Converged, active_bounds: vec![], evaluations: 0 };
        let grid =
            study.ring_grid(RingFit::of_free_rings(rings, outcome), triplet, layout, &PAIR)?;
        Some(Grid { single_blob_tips: poles, ..grid })
    };
    Ok(plans
        .iter()
        .flat_map(|&(count, poles)| {
            search.run(count, poles, effort * (count as f64 / 12.0).clamp(0.5, 4.0), evaluations)
        })
        .filter_map(grid)
        .collect())
}

fn mean_logarithm(errors: &[f64]) -> f64 {
    errors.iter().map(|error| error.ln()).sum::<f64>() / errors.len() as f64
}

/// The misfit only stands in for the pair error, so the pair error itself has the last word.
fn best_of(particle: &Particle, grids: Vec<Grid>) -> Result<Option<Grid>> {
    let trial = Trial::spanning(particle, &GAPS[2..4])?;
    // Gains come easily far off, so the nearer gaps count for more.
    let score = |errors: Vec<f64>| {
        errors.iter().zip(&GAPS[2..]).map(|(error, gap)| error.ln() / gap).sum::<f64>()
    };
    let scored = grids.into_iter().map(|grid| Ok((score(trial.errors(&grid)?), grid)));
    Ok(scored
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|best| best.1))
}

/// The best fitted grid if it beats the exact one on fresh poses, and else the exact one.
fn judge(
    study: &Study,
    particle: &Particle,
    fitted: Vec<Grid>,
    exact: Grid,
    budget: usize,
) -> Result<Grid> {
    let _task = Task::open("measuring the pair error");
    let trial = Trial::measuring(particle, &GAPS, POSES, 2)?;
    let (exact_errors, evaluations) = (trial.errors(&exact)?, exact.evaluations);
    let mut rivals = rt_rivals(study, budget)?;
    if let Some((triplet, layout)) = exact.rings() {
        rivals.push(study.fit((triplet, layout), &Goal::RT)?);
    }
    let mut errors = exact_errors.clone();
    let mut chosen = Grid {
        note: Some("the pair fit did not beat the exact grid, so this is the exact grid".into()),
        ..exact
    };
    if let Some(fitted) = best_of(particle, fitted)? {
        let fitted_errors = trial.errors(&fitted)?;
        if mean_logarithm(&fitted_errors) < mean_logarithm(&errors) {
            (chosen, errors) = (fitted, fitted_errors);
        }
    }
    let rt_errors = trial.least_errors(&rivals)?;
    let row = |k: usize| PairError {
        gap: GAPS[k] * study.shape.radius(),
        error: errors[k],
        rt_error: rt_errors[k],
        exact_error: Some(exact_errors[k]),
    };
    Ok(Grid { pair_errors: (0..GAPS.len()).map(row).collect(), evaluations, ..chosen })
}
