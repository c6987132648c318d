//! Answers a mobility problem without blobs, from the bodies' true shapes.

use super::body::PosedBody;
use super::results::{Mobility, Solution};
use super::setup::Setup;
use crate::error::Result;
use crate::linalg::Matrix;
use crate::number::power_of_two_near;
use crate::reference::ensemble::{self, Forcing};

/// Computes the true velocities at viscosity 1, relative to the background flow.
pub fn solve(setup: &Setup, bodies: &[PosedBody], loads: &Matrix) -> Result<Solution> {
    let (particles, mut swimmers) = (setup.particles(bodies), Vec::new());
    for (index, &(kind, _)) in bodies.iter().enumerate().take(ensemble::MAX_BODIES) {
        swimmers.extend(setup.kinds[kind].lone_swimmer()?.map(|lone| (index, lone)));
    }
    // The problem is linear, and in this unit no norm underflows or overflows. A slip is never
    // so extreme.
    let strain = setup.settings.strain();
    let unit =
        if swimmers.is_empty() { power_of_two_near(loads.amax().max(strain.amax())) } else { 1.0 };
    let forcing = Forcing {
        loads: loads / unit,
        strain: strain / unit,
        swimmers,
        wants_stresslets: setup.settings.stresslets,
    };
    let accuracy =
        setup.settings.within_reach(setup.accuracy, ensemble::forcing_error(&particles, &forcing));
    let truth = ensemble::velocities(&particles, setup.fluid.boundary, &forcing, accuracy)?;
    accuracy.warn_if_short(truth.estimated_error);
    let solution = Solution::new(truth.iterations, truth.residual);
    let velocities = (truth.velocities * unit).as_slice().as_chunks().0.into();
    let stresslets = truth.stresslets.iter().map(|stresslet| (stresslet * unit).into()).collect();
    Ok(Solution {
        velocities,
        stresslets,
        estimated_error: Some(truth.estimated_error),
        ..solution
    })
}

pub fn mobility(setup: &Setup, bodies: &[PosedBody]) -> Result<Mobility> {
    let truth = ensemble::mobility(&setup.particles(bodies), setup.fluid.boundary, setup.accuracy)?;
    setup.accuracy.warn_if_short(truth.estimated_error);
    let mobility = Mobility::new(&(truth.velocities / setup.settings.viscosity), true);
    Ok(Mobility { estimated_error: Some(truth.estimated_error), ..mobility })
}
