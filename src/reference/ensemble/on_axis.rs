//! Bodies of revolution that share an axis, which is normal to any wall: two spheres, or one above
//! the wall, always do. Boundary elements then resolve the narrowest gap in a moment.

use super::scene::Answer;
use crate::kernel::Vec3;
use crate::kernel::fluid::Fluid;
use crate::kernel::rigid::{axes_along, rotated_blocks};
use crate::linalg::{Matrix, invert_definite, symmetric_part};
use crate::reference::PosedParticle;
use crate::reference::coaxial::{Effort, OnAxis, resistances};
use crate::shape::Revolved;

/// More would soon pass the solver's limit of panels.
const MOST_BODIES: usize = 3;
/// Rounding in a pose, as an angle.
const STRAIGHT: f64 = 1e-13;

/// `None` if the bodies are placed otherwise, or the `tolerance` is not reached.
pub fn mobility(bodies: &[PosedParticle], fluid: Fluid, tolerance: f64) -> Option<Answer> {
    (bodies.len() <= MOST_BODIES && (bodies.len() > 1 || fluid.has_wall)).then_some(())?;
    let (unit, first) = (bodies[0].0.shape.radius(), &bodies[0].1);
    let axis = if fluid.has_wall {
        Vec3::z()
    } else {
        // Concentric bodies, such as a sphere in a torus, can share only the axis of one of them.
        let is_round =
            |body: &&PosedParticle| body.0.shape.revolved().is_some_and(Revolved::is_round);
        let own_axis = bodies.iter().find(|body| !is_round(body)).map(|body| body.1.axis());
        (bodies[1].1.origin() - first.origin()).try_normalize(0.0).or(own_axis)?
    };
    let mut placed = Vec::new();
    for (particle, pose) in bodies {
        let (body, place) = (particle.shape.revolved()?, pose.relative_to(first, fluid).origin());
        let is_along = |way: Vec3| way.cross(&axis).norm() <= STRAIGHT * way.norm();
        (is_along(place) && (body.is_round() || is_along(pose.axis()))).then_some(())?;
        let upright = if body.is_mirrored { 1.0 } else { pose.axis().dot(&axis).signum() };
        let stretch = [body.radius / unit, upright * body.radius / unit];
        placed.push(OnAxis {
            meridian: &body.meridian,
            stretch,
            height: place.dot(&axis) / unit,
            pivot: 0.0,
        });
    }

    let solved = |tolerance: f64| {
        let (found, error) = resistances(&placed, fluid, tolerance, Effort::Full).ok()?;
        let resistance = symmetric_part(&found.whole(unit));
        let mobility = invert_definite(resistance.clone())?;
        // Each entry's error is relative to the diagonal, which a narrow gap makes large.
        let stiffness = mobility.diagonal().component_mul(&resistance.diagonal()).max()
            * 2.0
            * bodies.len() as f64;
        Some((mobility, error * stiffness, stiffness))
    };
    let (mut mobility, mut estimated_error, stiffness): (Matrix, _, _) = solved(tolerance / 20.0)?;
    if estimated_error > tolerance && stiffness > 20.0 {
        (mobility, estimated_error, _) = solved(tolerance / stiffness)?;
    }
    let velocities = rotated_blocks(&mobility, &axes_along(axis, []));
    (estimated_error <= tolerance).then_some(Answer {
        velocities,
        estimated_error,
        iterations: 0,
        residual: 0.0,
    })
}
