//! The physics of one run, and the velocities that it gives a state.

use std::sync::Arc;

use nalgebra::{Matrix3, Vector6};

use super::forces::Force;
use super::skeleton::{Generalised, Move, Skeleton, State};
use super::surfaces::Surfaces;
use crate::error::{Result, require, unmet};
use crate::fluid::Boundary;
use crate::mobility::suspension::{Body, Configuration, Constraints, PosedBody, Solution, Solver};
use crate::number::rounded;

#[derive(Clone)]
pub struct Model {
    pub solver: Solver,
    pub constraints: Arc<Constraints>,
    pub forces: Vec<Force>,
    /// The thermal energy kT.
    pub temperature: f64,
    /// The rate at which the background flow shears a triply periodic box.
    pub strain_rate: f64,
    pub(super) skeleton: Arc<Skeleton>,
    pub(super) surfaces: Arc<Surfaces>,
}

/// A state that has been solved for.
pub struct Solved {
    pub configuration: Configuration,
    pub solution: Solution,
    pub rate: Move,
}

impl Model {
    /// Takes the bodies at the `start`, which fix how each hinge's child lies in its parent.
    pub fn new(
        solver: Solver,
        constraints: Constraints,
        forces: Vec<Force>,
        temperature: f64,
        start: &[PosedBody],
    ) -> Result<Self> {
        let strain_rate = solver.boundary().strain_rate(&solver.settings().gradient())?;
        let skeleton = Skeleton::new(&constraints, start)?;
        let surfaces = Surfaces::new(solver.kinds(), solver.boundary(), &constraints, start)?;
        Ok(Self {
            solver,
            constraints: constraints.into(),
            forces,
            temperature,
            strain_rate,
            skeleton: skeleton.into(),
            surfaces: surfaces.into(),
        })
    }

    /// The first of some `bodies` that overlaps another or the wall, with a message that says so.
    pub fn overlap(
        kinds: &[Body],
        boundary: Boundary,
        constraints: &Constraints,
        bodies: &[PosedBody],
    ) -> Result<Option<(usize, String)>> {
        let deep = Surfaces::new(kinds, boundary, constraints, bodies)?
            .approaches(&State::new(bodies.into(), 0), |radius| -1e-5 * radius)?;
        Ok(deep.first().map(|found| {
            let depth = rounded(-found.gap, 2);
            (
                found.pair.indices()[1],
                format!(
                    "{} overlap at the start, by {depth}; bodies are hard, so move them apart",
                    found.pair
                ),
            )
        }))
    }

    /// Refuses torques that nothing resists at the `start`, and gives the warnings that a solve there would.
    pub fn check(&self, start: &State) -> Result<()> {
        let mut loads = vec![Vector6::zeros(); start.bodies.len()];
        let mut given = self
            .forces
            .iter()
            .filter(|force| !matches!(force, Force::Repulsion { .. } | Force::User(_)));
        given.try_for_each(|force| force.add(0.0, start, &self.surfaces, &mut loads))?;
        let unheld = |(body, load): (usize, &Vector6<f64>)| {
            std::array::from_fn(|k| self.constraints.prescribed(body)[k].map_or(load[k], |_| 0.0))
        };
        let loads = Vec::from_iter(loads.iter().enumerate().map(unheld));
        require!(
            self.temperature == 0.0 || self.solver.has_noise(),
            "with ‹kT›, the bodies need one grid each, and neither ‹pair_cutoff› nor the reference ‹method›"
        );
        let configuration = self.solver.configure_for(&start.bodies, &loads, &self.constraints)?;
        if self.temperature > 0.0 { configuration.check_anchors() } else { Ok(()) }
    }

    pub(super) fn loads(&self, time: f64, state: &State) -> Result<Vec<Vector6<f64>>> {
        let mut loads = vec![Vector6::zeros(); state.bodies.len()];
        self.forces
            .iter()
            .try_for_each(|force| force.add(time, state, &self.surfaces, &mut loads))?;
        match loads.iter().position(|load| !load.iter().all(|part| part.abs() <= 1e100)) {
            Some(body) => Err(unmet!(
                "the load on body {} is not finite at the time {}",
                body + 1,
                rounded(time, 6)
            )),
            None => Ok(loads),
        }
    }

    pub(super) fn configure(&self, state: &State) -> Result<Configuration> {
        self.solver.configure_for_step(&state.bodies, &self.constraints, state.strain)
    }

    /// The sum of the stresslets over the volume of a triply periodic box, without random loads or those of contacts.
    pub fn stress(&self, time: f64, state: &State) -> Result<Option<Matrix3<f64>>> {
        let Some(lattice) = self.solver.boundary().full_lattice() else { return Ok(None) };
        let configuration = self.solver.for_stresslets().configure_for_step(
            &state.bodies,
            &self.constraints,
            state.strain,
        )?;
        let stresslets =
            self.solve(configuration, time, state, None, None, 1.0)?.solution.stresslets;
        Ok(Some(stresslets.into_iter().map(Matrix3::from).sum::<Matrix3<f64>>() / lattice.volume()))
    }

    /// Solves for a `state` in its `configuration`, under the forces at a `time` and any `random` loads. The
    /// tolerance is larger than usual by some `looseness`.
    pub(super) fn solve(
        &self,
        mut configuration: Configuration,
        time: f64,
        state: &State,
        random: Option<&Generalised>,
        guess: Option<&Solution>,
        looseness: f64,
    ) -> Result<Solved> {
        let mut loads = self.loads(time, state)?;
        random.into_iter().for_each(|random| self.skeleton.add_held(state, random, &mut loads));
        let solution = configuration.solved_loosely(
            &Vec::from_iter(loads.into_iter().map(Into::into)),
            guess,
            looseness,
        )?;
        let mut rate = self.skeleton.completed(state, solution.velocities.as_flattened());
        rate.iter_mut().last().into_iter().for_each(|last| *last = self.strain_rate);
        Ok(Solved { configuration, solution, rate })
    }
}
