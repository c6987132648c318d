//! Answers a mobility problem without blobs, from the bodies' true shapes.

use super::body::PosedBody;
use super::results::{Mobility, Solution};
use super::setup::Setup;
use crate::error::Result;
use crate::kernel::Vec3;
use crate::linalg::Matrix;
use crate::number::power_of_two_near;
use crate::reference::ensemble::{self, Forcing};

/// All that drives the bodies, and the unit in which that is given.
fn forcing(setup: &Setup, bodies: &[PosedBody], loads: &Matrix) -> Result<(Forcing, f64)> {
    let mut swimmers = Vec::new();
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
    Ok((forcing, unit))
}

/// Computes the bodies' true flow under some total `loads`, at `points` that are measured from the origin that the
/// boundary gives for the first body.
pub fn flow(
    setup: &Setup,
    bodies: &[PosedBody],
    loads: &[[f64; 6]],
    points: &[Vec3],
) -> Result<Vec<Vec3>> {
    let loads = Matrix::from_column_slice(6 * loads.len(), 1, loads.as_flattened())
        / setup.settings.viscosity;
    let (forcing, unit) = forcing(setup, bodies, &loads)?;
    let flow = ensemble::flow(
        &setup.particles(bodies),
        setup.fluid.boundary,
        &forcing,
        setup.accuracy.tolerance(),
        points,
    )?;
    Ok(flow.as_slice().chunks(3).map(|velocity| Vec3::from_column_slice(velocity) * unit).collect())
}

/// Computes the true velocities at viscosity 1, relative to the background flow.
pub fn solve(setup: &Setup, bodies: &[PosedBody], loads: &Matrix) -> Result<Solution> {
    let (particles, (forcing, unit)) = (setup.particles(bodies), forcing(setup, bodies, loads)?);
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

/// Computes the true mobility at viscosity 1.
pub fn mobility(setup: &Setup, bodies: &[PosedBody]) -> Result<Mobility> {
    let truth = ensemble::mobility(&setup.particles(bodies), setup.fluid.boundary, setup.accuracy)?;
    setup.accuracy.warn_if_short(truth.estimated_error);
    let mobility = Mobility::new(&truth.velocities, true);
    Ok(Mobility { estimated_error: Some(truth.estimated_error), ..mobility })
}
