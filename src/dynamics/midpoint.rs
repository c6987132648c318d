//! Fixman's midpoint step, which has the thermal drift `kT ∇·M` without any derivative of the mobility `M`
//! (J. Chem. Phys. 69, 1527, 1978).
//!
//! Random loads are drawn at the start, with the covariance `2 kT R / Δt`. The bodies move by half a step under them,
//! and the velocities there, under the same loads, make the whole step. For jointed bodies it is the loads' work
//! in each coordinate that stays the same. Holding the loads on the bodies themselves would weight each shape of a
//! chain by its resistance, in place of Boltzmann's factor alone. Without noise, this is the midpoint rule.

use super::model::Model;
use super::skeleton::State;
use crate::error::Result;
use crate::shape::gaps::placing::Random;

/// The half step only finds where to solve again, so its errors may be larger by this factor.
const LOOSENESS: f64 = 10.0;

pub struct Midpoint {
    /// The longest step.
    pub dt: f64,
}

impl Midpoint {
    /// The number of equal steps in some `duration`.
    pub fn steps_in(&self, duration: f64) -> f64 {
        (duration / self.dt * (1.0 - 1e-9)).ceil().max(1.0)
    }

    /// Advances a `state` over an interval of time, and tells `progress` the length of each step.
    pub fn advance(
        &self,
        model: &Model,
        state: &mut State,
        [start, end]: [f64; 2],
        random: &mut Random,
        progress: &dyn Fn(f64),
    ) -> Result<()> {
        let steps = self.steps_in(end - start);
        let dt = (end - start) / steps;
        let scale = (2.0 * model.temperature * model.solver.settings().viscosity / dt).sqrt();
        for time in (0..steps as u64).map(|step| start + step as f64 * dt) {
            let mut configuration = model.configure(state)?;
            let noise = (scale > 0.0)
                .then(|| configuration.random_loads(&mut || scale * random.normal()))
                .transpose()?;
            let noise = noise.map(|loads| model.skeleton.generalised(state, &loads));
            let mut first =
                model.solve(configuration, time, state, noise.as_ref(), None, LOOSENESS)?;
            let middle = model
                .moved(&mut first.configuration, state, &(&first.rate * (dt / 2.0)), LOOSENESS)?
                .state;
            let mut second = model.solve(
                model.configure(&middle)?,
                time + dt / 2.0,
                &middle,
                noise.as_ref(),
                Some(&first.solution),
                1.0,
            )?;
            *state =
                model.moved(&mut second.configuration, state, &(&second.rate * dt), 1.0)?.state;
            progress(dt);
        }
        Ok(())
    }
}
