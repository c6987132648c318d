//! The apparatus: calibrated bodies, and one configuration solved truly and in each strategy.

use std::sync::Arc;

use nalgebra::Matrix3;

use super::findings::Cases;
use super::subjects::{GridChoice, Strategy, Subject};
use super::{Measurement, Outcome, Quantity, View};
use crate::error::{Result, require, unmet};
use crate::kernel::fluid::Fluid;
use crate::linalg::{Matrix, dynamic, invert_definite, symmetric_part, worst_load_error};
use crate::mobility::suspension::{Body, Settings, Solver};
use crate::reference::Reference;
use crate::reference::pairs::PairReferences;
use crate::reference::{Particle, ensemble};
use crate::shape::Pose;
use crate::shape::gaps::placing::Random;

/// A cut-off that takes in every pair.
pub const ALL_PAIRS: f64 = 1e3;

/// How many random poses and loads a validation takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sampling {
    /// One sample at the two widest gaps, and no pair grids.
    Quick,
    /// What takes about a minute for each experiment.
    Usual,
    /// As many as the paper takes.
    Full,
}

impl Sampling {
    /// From the two switches that the command and Python have.
    pub fn chosen(quick: bool, full: bool) -> Result<Self> {
        require!(!(quick && full), "give ‹quick› or ‹full›, not both");
        Ok(if quick {
            Self::Quick
        } else if full {
            Self::Full
        } else {
            Self::Usual
        })
    }
}

pub struct ExperimentRunner {
    sampling: Sampling,
    /// If it is kept, the least eigenvalue of every mobility that is not definite by construction.
    pub(super) eigenvalues: Option<Cases>,
    seed: u64,
    pub(super) random: Random,
    particles: Vec<(Arc<Particle>, Reference)>,
    bodies: Vec<((Subject, GridChoice), Body)>,
}

/// One configuration, with its true answer.
pub(super) struct Scene {
    pub poses: Vec<Pose>,
    /// The least gap, and the cut-off for corrections, in units of R.
    pub gap: f64,
    cutoff: f64,
    /// `None` for the whole mobility matrix.
    loads: Option<Matrix>,
    truth: Matrix,
    pairs: Arc<PairReferences>,
}

/// The velocities, or the mobility, by each strategy.
pub(super) struct Solved<'a> {
    scene: &'a Scene,
    pub subject: Subject,
    length: f64,
    answers: Vec<(String, Matrix)>,
}

impl ExperimentRunner {
    pub fn new(sampling: Sampling, seed: u64) -> Self {
        let random = Random::new(seed);
        Self {
            sampling,
            eigenvalues: None,
            seed,
            random,
            particles: Vec::new(),
            bodies: Vec::new(),
        }
    }

    pub(super) fn reseed(&mut self) {
        (self.random, self.eigenvalues) = (Random::new(self.seed), None);
    }

    /// The first by default, and the paper's with `--full`.
    pub(super) fn either<T>(&self, usual: T, full: T) -> T {
        if self.sampling == Sampling::Full { full } else { usual }
    }

    pub(super) fn samples(&self, usual: usize, full: usize) -> usize {
        if self.sampling == Sampling::Quick { 1 } else { self.either(usual, full) }
    }

    /// Of settings in the order of their gaps, those that this run takes.
    pub(super) fn widest<T: Clone>(&self, settings: &[T]) -> Vec<T> {
        let quick = settings.len().saturating_sub(2).max(1);
        settings[if self.sampling == Sampling::Quick { quick } else { 0 }..].into()
    }

    /// Each subject with the worst error of one body alone.
    pub(super) fn self_errors(
        &mut self,
        subjects: &[Subject],
        strategy: Strategy,
    ) -> Result<Vec<(Subject, f64)>> {
        subjects.iter().map(|&subject| Ok((subject, self.self_error(subject, strategy)?))).collect()
    }

    pub(super) fn find_definite(&mut self, out: &mut Outcome) {
        let (claim, cases) =
            ("Every corrected or combined mobility is positive definite", self.eigenvalues.take());
        out.find(
            claim,
            "the least eigenvalue, with a unit diagonal",
            cases.unwrap_or_default(),
            1e-10..=f64::MAX,
        );
    }

    fn known(&mut self, subject: Subject) -> Result<&(Arc<Particle>, Reference)> {
        let shape = subject.shape()?;
        let index = self
            .particles
            .iter()
            .position(|known| known.0.shape == shape)
            .unwrap_or(self.particles.len());
        if index == self.particles.len() {
            self.particles.push((Arc::new(Particle::new(&shape)), Reference::of(&shape)?));
        }
        Ok(&self.particles[index])
    }

    pub(super) fn particle(&mut self, subject: Subject) -> Result<Arc<Particle>> {
        Ok(self.known(subject)?.0.clone())
    }

    fn body(&mut self, subject: Subject, model: GridChoice) -> Result<Body> {
        if let Some(known) = self.bodies.iter().find(|known| known.0 == (subject, model)) {
            return Ok(known.1.clone());
        }
        let (particle, reference) = self.known(subject)?;
        let mut body = subject.body(model, reference)?;
        body.particle = Some(particle.clone());
        self.bodies.push(((subject, model), body.clone()));
        Ok(body)
    }

    fn self_error(&mut self, subject: Subject, strategy: Strategy) -> Result<f64> {
        let solver = Solver::new(vec![self.body(subject, strategy.model)?], Settings::default())?;
        error_alone(&solver, &self.known(subject)?.1)
    }

    pub(super) fn scene(
        &mut self,
        subject: Subject,
        poses: Vec<Pose>,
        [gap, cutoff]: [f64; 2],
        loads: Option<Matrix>,
    ) -> Result<Scene> {
        // Well under the least error that any strategy has at this gap.
        let tolerance =
            ensemble::Accuracy::Required((1e-4 / (1.0 + gap).powi(3)).max(subject.epsilon() / 5.0));
        let (particle, pairs) = (self.particle(subject)?, Arc::new(PairReferences::new(tolerance)));
        let placed: Vec<_> = poses.iter().map(|&pose| (&*particle, pose)).collect();
        let truth = match (&loads, &placed[..]) {
            (Some(loads), _) => {
                ensemble::velocities(
                    &placed,
                    Fluid::unbounded(),
                    loads,
                    &Matrix3::zeros(),
                    tolerance,
                )?
                .velocities
            }
            (None, &[first, second]) => invert_definite(pairs.resistance(&[first, second])?)
                .ok_or_else(|| unmet!("a pair's reference is singular"))?,
            (None, _) => ensemble::mobility(&placed, Fluid::unbounded(), tolerance)?.velocities,
        };
        Ok(Scene { poses, gap, cutoff, loads, truth, pairs })
    }

    pub(super) fn solve<'a>(
        &mut self,
        scene: &'a Scene,
        subject: Subject,
        strategies: &[Strategy],
    ) -> Result<Solved<'a>> {
        let shape = subject.shape()?;
        let bodies: Vec<(usize, Pose)> = scene.poses.iter().map(|&pose| (0, pose)).collect();
        let with_pair_grid = subject.has_pair_grid() && self.sampling != Sampling::Quick;
        let answer = |&strategy: &Strategy| {
            let pair_cutoff = strategy.corrected.then(|| scene.cutoff * shape.radius());
            let settings = Settings { pair_cutoff, tolerance: Some(1e-11), ..Settings::default() };
            let solver = Solver::new(vec![self.body(subject, strategy.model)?], settings)?
                .sharing(&scene.pairs);
            let is_doubtful = strategy.corrected || strategy.model == GridChoice::Combined;
            let answer = match (&scene.loads, self.eigenvalues.as_mut().filter(|_| is_doubtful)) {
                (Some(loads), None) => {
                    let solution = solver.solve_quietly(&bodies, loads.as_slice().as_chunks().0)?;
                    Matrix::from_vec(loads.len(), 1, solution.velocities.concat())
                }
                (loads, eigenvalues) => {
                    let mobility = solver.blob_mobility(&bodies)?.matrix();
                    let case = format!("{subject}, {}, gap {} R", strategy.name(), scene.gap);
                    eigenvalues
                        .into_iter()
                        .for_each(|all| all.push((case.clone(), least_eigenvalue(&mobility))));
                    loads.as_ref().map_or(mobility.clone(), |loads| &mobility * loads)
                }
            };
            Ok((strategy.name(), answer))
        };
        let available =
            strategies.iter().filter(|&&strategy| strategy != Strategy::PAIR || with_pair_grid);
        Ok(Solved {
            scene,
            subject,
            length: shape.length(),
            answers: available.map(answer).collect::<Result<_>>()?,
        })
    }
}

impl Solved<'_> {
    pub fn bodies(&self) -> usize {
        self.scene.poses.len()
    }

    pub fn blank(&self, quantity: Quantity, view: View) -> Measurement {
        Measurement::new(self.subject, quantity, view, self.scene.gap)
    }

    /// From mobilities: the worst error under the given sets of loads.
    pub fn under_loads(&self, out: &mut Outcome, blank: &Measurement, loads: &Matrix) {
        let truth = &self.scene.truth * loads;
        for (name, mobility) in &self.answers {
            out.measurements.push(blank.of(
                name,
                &blank.quantity.errors(&(mobility * loads), &truth, &self.scene.poses, self.length),
            ));
        }
    }

    /// From velocities: each body's error.
    pub fn each_body(&self, out: &mut Outcome, blank: &Measurement) {
        for (name, velocities) in &self.answers {
            let errors = blank.quantity.errors(
                velocities,
                &self.scene.truth,
                &self.scene.poses,
                self.length,
            );
            out.measurements.extend(errors.iter().map(|&error| blank.of(name, &[error])));
        }
    }

    /// The paper's measure, which depends on the units.
    pub fn matrix_errors(&self, out: &mut Outcome) {
        let norm = |matrix: &Matrix| matrix.symmetric_eigenvalues().amax();
        let (blank, truth) = (self.blank(Quantity::Matrix, View::Gap), &self.scene.truth);
        out.measurements.extend(
            self.answers
                .iter()
                .map(|(name, found)| blank.of(name, &[norm(&(found - truth)) / norm(truth)])),
        );
    }

    /// The `count` least eigenvalues of each mobility, the true one too.
    pub fn eigenvalues(&self, out: &mut Outcome, count: usize, view: fn(usize) -> View) {
        let all = self
            .answers
            .iter()
            .map(|(name, found)| (name.as_str(), found))
            .chain([("reference", &self.scene.truth)]);
        for (name, mobility) in all {
            let mut eigenvalues =
                symmetric_part(mobility).symmetric_eigenvalues().as_slice().to_vec();
            eigenvalues.sort_by(f64::total_cmp);
            let measure = |(rank, &value): (usize, &f64)| {
                self.blank(Quantity::Eigenvalue, view(rank + 1)).of(name, &[value])
            };
            out.measurements.extend(eigenvalues.iter().take(count).enumerate().map(measure));
        }
    }
}

/// Of the symmetric part, scaled to a unit diagonal so that it is free of units.
fn least_eigenvalue(mobility: &Matrix) -> f64 {
    let root = |k: usize| mobility[(k, k)].abs().sqrt();
    let scaled =
        symmetric_part(mobility).map_with_location(|i, j, value| value / (root(i) * root(j)));
    scaled.symmetric_eigenvalues().min()
}

/// The worst error of a solver's first kind of body alone, against its true mobility.
pub(super) fn error_alone(solver: &Solver, reference: &Reference) -> Result<f64> {
    let alone = solver.mobility(&[(0, Pose::at(Default::default()))])?.matrix();
    Ok(worst_load_error(&alone, &dynamic(&reference.matrix())))
}
