//! Does the solving for the validation experiments: it computes a test problem's true answer with
//! the reference solver, and the answer of each blob model that is to be compared with the truth.
//!
//! [`ExperimentRunner`] also decides how many samples an experiment takes, owns the random numbers,
//! and caches the calibrated grids, which several experiments share. R is the particle's radius.

use std::sync::Arc;

use super::Outcome;
use super::comparison::{Comparison, TestProblem};
use super::findings::{Cases, at_least};
use super::subjects::{GridChoice, Strategy, Subject};
use crate::error::{Result, require, unmet};
use crate::fluid::Boundary;
use crate::linalg::{Matrix, dynamic, invert_definite, symmetric_part, worst_load_error};
use crate::mobility::suspension::{Body, Settings, Solver};
use crate::reference::ensemble::{self, Accuracy, Forcing};
use crate::reference::pairs::PairReferences;
use crate::reference::{Particle, Reference};
use crate::shape::Pose;
use crate::shape::gaps::placing::Random;

/// This cut-off for pair corrections, in units of R, takes in every pair of every experiment.
const ALL_PAIRS: f64 = 1e3;

/// How many random poses and loads a validation takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sampling {
    /// One sample is taken at each of the two widest gaps, no pair grids are fitted, and no
    /// cluster has more than five rods.
    Quick,
    /// Each experiment takes as many samples as fit in about a minute.
    Usual,
    /// Each experiment takes as many samples as the paper does.
    Full,
}

impl Sampling {
    /// Chooses the sampling from the two switches that the command line and Python offer.
    pub fn chosen(quick: bool, full: bool) -> Result<Self> {
        require!(!(quick && full), "give ‹quick› or ‹full›, not both");
        Ok(match (quick, full) {
            (true, _) => Self::Quick,
            (_, true) => Self::Full,
            _ => Self::Usual,
        })
    }
}

/// The state that a series of experiments shares.
pub struct ExperimentRunner {
    sampling: Sampling,
    seed: u64,
    pub(super) random: Random,
    /// While this is `Some`, it collects the least eigenvalue of every corrected or combined
    /// mobility. Those mobilities are not positive definite by construction.
    pub(super) least_eigenvalues: Option<Cases>,
    /// The cache of particles, each with its true mobility in isolation.
    particles: Vec<(Arc<Particle>, Reference)>,
    /// The cache of calibrated bodies.
    bodies: Vec<((Subject, GridChoice), Body)>,
}

impl ExperimentRunner {
    pub fn new(sampling: Sampling, seed: u64) -> Self {
        let (particles, bodies) = (Vec::new(), Vec::new());
        Self {
            sampling,
            seed,
            random: Random::new(seed),
            least_eigenvalues: None,
            particles,
            bodies,
        }
    }

    /// Prepares for another experiment, keeping only the caches.
    pub(super) fn reset(&mut self) {
        self.random = Random::new(self.seed);
        self.least_eigenvalues = None;
    }

    /// Returns `full` under [`Sampling::Full`], and `usual` otherwise.
    pub(super) fn usual_or_full<T>(&self, usual: T, full: T) -> T {
        if self.sampling == Sampling::Full { full } else { usual }
    }

    pub(super) fn is_quick(&self) -> bool {
        self.sampling == Sampling::Quick
    }

    /// Chooses a number of samples, which is 1 in a quick run.
    pub(super) fn sample_count(&self, usual: usize, full: usize) -> usize {
        if self.is_quick() { 1 } else { self.usual_or_full(usual, full) }
    }

    /// Selects from a list in the order of rising gaps. A quick run takes the last two entries, but
    /// never the first, and any other run takes them all.
    pub(super) fn select_gaps<T: Clone>(&self, gaps: &[T]) -> Vec<T> {
        let quick_start = gaps.len().saturating_sub(2).max(1);
        gaps[if self.is_quick() { quick_start } else { 0 }..].into()
    }

    /// Pairs each subject with the [`self_error`] of the grid that `strategy` uses for it.
    pub(super) fn self_errors(
        &mut self,
        subjects: &[Subject],
        strategy: Strategy,
    ) -> Result<Vec<(Subject, f64)>> {
        let measure = |&subject: &Subject| {
            let body = self.body(subject, strategy.grid)?;
            Ok((subject, self_error(&body, &self.particle_and_reference(subject)?.1)?))
        };
        subjects.iter().map(measure).collect()
    }

    /// Judges whether the eigenvalues that were collected are all positive, and stops collecting.
    pub(super) fn judge_definiteness(&mut self, out: &mut Outcome) {
        let claim = "Every corrected or combined mobility is positive definite";
        let cases = self.least_eigenvalues.take().unwrap_or_default();
        out.judge(claim, "the least eigenvalue, with a unit diagonal", cases, at_least(1e-10));
    }

    fn particle_and_reference(&mut self, subject: Subject) -> Result<&(Arc<Particle>, Reference)> {
        let shape = subject.shape()?;
        if let Some(index) = self.particles.iter().position(|cached| cached.0.shape == shape) {
            return Ok(&self.particles[index]);
        }
        self.particles.push((Arc::new(Particle::new(&shape)), Reference::of(&shape)?));
        Ok(&self.particles[self.particles.len() - 1])
    }

    /// Returns the calibrated body for a subject, calibrating it on first use.
    fn body(&mut self, subject: Subject, grid: GridChoice) -> Result<Body> {
        if let Some((_, body)) = self.bodies.iter().find(|cached| cached.0 == (subject, grid)) {
            return Ok(body.clone());
        }
        let (particle, reference) = self.particle_and_reference(subject)?;
        let mut body = subject.calibrate(grid, reference)?;
        body.particle = Some(particle.clone());
        self.bodies.push(((subject, grid), body.clone()));
        Ok(body)
    }

    /// Computes the true velocities of the subject's particles at `poses` under the `loads`, or
    /// their whole mobility matrix if no loads are given. `gap` is their least gap, in units of R.
    pub(super) fn test_problem(
        &mut self,
        subject: Subject,
        poses: Vec<Pose>,
        gap: f64,
        loads: Option<Matrix>,
    ) -> Result<TestProblem> {
        // This tolerance is well under the least error that any strategy has at this gap.
        let accuracy =
            Accuracy::Required((1e-4 / (1.0 + gap).powi(3)).max(subject.epsilon() / 5.0));
        let pair_references = Arc::new(PairReferences::new(accuracy));
        let particle = &*self.particle_and_reference(subject)?.0;
        let bodies: Vec<_> = poses.iter().map(|&pose| (particle, pose)).collect();
        let boundary = Boundary::OPEN;
        let truth = if let Some(loads) = &loads {
            ensemble::velocities(&bodies, boundary, &Forcing::of_loads(loads.clone()), accuracy)?
                .velocities
        } else if let [first, second] = bodies[..] {
            let resistance = pair_references.resistance(&[first, second])?;
            invert_definite(resistance).ok_or_else(|| unmet!("a pair's reference is singular"))?
        } else {
            ensemble::mobility(&bodies, boundary, accuracy)?.velocities
        };
        Ok(TestProblem { poses, gap, pair_cutoff: ALL_PAIRS, loads, truth, pair_references })
    }

    /// Solves a test problem with the subject's blobs, once for each of the `strategies`. The pair
    /// grid is left out in a quick run, and for a subject that has none.
    pub(super) fn compare<'a>(
        &mut self,
        problem: &'a TestProblem,
        subject: Subject,
        strategies: &[Strategy],
    ) -> Result<Comparison<'a>> {
        let has_pair_grid = subject.has_pair_grid() && !self.is_quick();
        let mut answers = Vec::new();
        for &strategy in strategies {
            if strategy != Strategy::PAIR || has_pair_grid {
                answers.push((strategy.name(), self.solve(problem, subject, strategy)?));
            }
        }
        let length = subject.shape()?.length();
        Ok(Comparison { problem, case: subject.to_string(), length, answers })
    }

    /// Computes one strategy's velocities, or its mobility matrix if the problem has no loads.
    fn solve(
        &mut self,
        problem: &TestProblem,
        subject: Subject,
        strategy: Strategy,
    ) -> Result<Matrix> {
        let radius = subject.shape()?.radius();
        let pair_cutoff = strategy.is_corrected.then_some(problem.pair_cutoff * radius);
        let settings = Settings { pair_cutoff, tolerance: Some(1e-11), ..Settings::plain() };
        let solver = Solver::sharing(
            vec![self.body(subject, strategy.grid)?],
            settings,
            &problem.pair_references,
        )?;
        let bodies: Vec<_> = problem.poses.iter().map(|&pose| (0, pose)).collect();
        let may_be_indefinite = strategy.is_corrected || strategy.grid == GridChoice::Combined;
        let eigenvalues = self.least_eigenvalues.as_mut().filter(|_| may_be_indefinite);
        if let (Some(loads), None) = (&problem.loads, &eigenvalues) {
            let solution = solver
                .configure_quietly(&bodies, &Default::default())?
                .solve(loads.as_slice().as_chunks().0)?;
            return Ok(Matrix::from_vec(loads.len(), 1, solution.velocities.concat()));
        }
        let mobility = solver.blob_mobility(&bodies)?;
        if let Some(eigenvalues) = eigenvalues {
            let case = format!("{subject}, {}, gap {} R", strategy.name(), problem.gap);
            eigenvalues.push((case, least_eigenvalue(&mobility)));
        }
        Ok(if let Some(loads) = &problem.loads { &mobility * loads } else { mobility })
    }
}

/// Computes the least eigenvalue of a mobility's symmetric part, after scaling the matrix to a unit
/// diagonal so that the result is free of units.
fn least_eigenvalue(mobility: &Matrix) -> f64 {
    let root = |k: usize| mobility[(k, k)].abs().sqrt();
    let scale = |i, j, value: f64| value / (root(i) * root(j));
    symmetric_part(mobility).map_with_location(scale).symmetric_eigenvalues().min()
}

/// Computes the *self error* of a `body`: the relative error of the isolated
/// body's mobility against the `reference`, under the worst load.
pub(super) fn self_error(body: &Body, reference: &Reference) -> Result<f64> {
    let (solver, pose) =
        (Solver::new(vec![body.clone()], Settings::plain())?, Pose::at(Default::default()));
    let isolated = solver.mobility(&[(0, pose)])?.matrix();
    let [isolated, truth] = body.comparable(&[pose], isolated, dynamic(&reference.matrix()));
    Ok(worst_load_error(&isolated, &truth))
}
