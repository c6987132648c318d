//! The mobility of bodies of revolution that share an axis, which must be normal to any wall.
//!
//! Two spheres, or one sphere above the wall, always qualify. The problem is then one-dimensional,
//! and the boundary elements of `coaxial` resolve even a very narrow gap quickly.

use super::scene::Motion;
use crate::fluid::Boundary;
use crate::kernel::Vec3;
use crate::kernel::rigid::{axes_along, rotated_blocks};
use crate::linalg::{invert_definite, symmetric_part};
use crate::reference::PosedParticle;
use crate::reference::coaxial::{Effort, OnAxis, resistances};

/// More bodies than this would soon pass the limit of panels, [`Effort::Full`].
const MAX_BODIES: usize = 3;
/// Directions count as parallel within this angle, which allows for the rounding in a pose.
const PARALLEL_ANGLE: f64 = 1e-13;

/// The mobility matrix, or `None` if the bodies share no axis or the `tolerance` is not reached.
pub fn mobility(bodies: &[PosedParticle], boundary: Boundary, tolerance: f64) -> Option<Motion> {
    (bodies.len() <= MAX_BODIES && (bodies.len() > 1 || boundary.normal().is_some()))
        .then_some(())?;
    let (unit, first) = (bodies[0].0.shape.radius(), &bodies[0].1);
    let axis = boundary.normal().or_else(|| {
        // Concentric bodies, such as a sphere in a torus, can share only the axis of one of them.
        let with_axis = bodies.iter().find(|body| !body.0.shape.solid().is_spherical());
        let body_axis = with_axis.map(|body| body.1.axis());
        (bodies[1].1.origin() - first.origin()).try_normalize(0.0).or(body_axis)
    })?;
    let origin = boundary.origin_near(&first.origin());
    let is_parallel = |vector: Vec3| vector.cross(&axis).norm() <= PARALLEL_ANGLE * vector.norm();
    let mut coaxial = Vec::new();
    for (particle, pose) in bodies {
        let (body, position) = (particle.shape.revolved()?, pose.origin() - origin);
        (is_parallel(position)
            && (particle.shape.solid().is_spherical() || is_parallel(pose.axis())))
        .then_some(())?;
        let orientation = if body.is_mirrored { 1.0 } else { pose.axis().dot(&axis).signum() };
        let stretch = [body.radius / unit, orientation * body.radius / unit];
        let height = position.dot(&axis) / unit;
        coaxial.push(OnAxis { meridian: &body.meridian, stretch, height, pivot: 0.0 });
    }

    let solve = |tolerance: f64| {
        let (blocks, error) = resistances(&coaxial, boundary, tolerance, Effort::Full).ok()?;
        let resistance = symmetric_part(&blocks.to_matrix(unit));
        let mobility = invert_definite(resistance.clone())?;
        // The error of each resistance is relative to the diagonal, which a narrow gap makes large,
        // so the inversion amplifies it.
        let conditioning = mobility.diagonal().component_mul(&resistance.diagonal()).max();
        let amplification = conditioning * 2.0 * bodies.len() as f64;
        Some((mobility, error * amplification, amplification))
    };
    // The first solve guesses an amplification of 20, and a second one uses the true value.
    let (mut mobility, mut estimated_error, amplification) = solve(tolerance / 20.0)?;
    if estimated_error > tolerance && amplification > 20.0 {
        (mobility, estimated_error, _) = solve(tolerance / amplification)?;
    }
    let velocities = rotated_blocks(&mobility, &axes_along(axis, []));
    (estimated_error <= tolerance).then(|| Motion::new(velocities, estimated_error))
}
