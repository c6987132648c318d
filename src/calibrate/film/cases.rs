//! The close pairs of a particle, and its poses close to the wall, to which the lengths of
//! lubrication are fitted.
//!
//! A true solve costs far more as the gap closes. So the cases are at the narrowest gap that takes
//! a few tenths of a second. Gaps are in units of the particle's radius R.

use std::f64::consts::FRAC_PI_2;

use nalgebra::UnitQuaternion;
use rayon::prelude::*;

use crate::kernel::Vec3;
use crate::kernel::fluid::Fluid;
use crate::linalg::{Matrix, invert_definite, symmetric_part};
use crate::reference::Particle;
use crate::reference::ensemble::{self, Accuracy, Forcing};
use crate::reference::pairs::PairReferences;
use crate::reference::response::Resolution;
use crate::shape::Pose;

/// A sphere's true resistances are tabulated, so it is fitted at all of these gaps.
const SPHERE_GAPS: [f64; 5] = [0.3, 0.1, 0.03, 0.01, 0.002];
/// Any other body is fitted at the first of these gaps at which its response has at most so many
/// Stokeslets, or else at the last. `cargo bench -- pairs` shows what the fit adds to a
/// calibration.
const GAPS: [f64; 3] = [0.2, 0.3, 0.5];
const MAX_STOKESLETS: usize = 1500;

/// One solve of this many digits is good to a few thousandths.
const DIGITS: f64 = 3.0;

/// The poses of two particles, or of one above the wall, and their true mobility.
pub struct TrueCase {
    pub poses: Vec<Pose>,
    pub mobility: Matrix,
}

/// The narrowest affordable gap between two such particles. Panels resolve only the last, however
/// many there are.
fn narrowest_gap(particle: &Particle) -> f64 {
    let method = particle.method();
    let is_affordable = |&gap: &f64| {
        let rate = (1.0 + gap * particle.shape.radius() / method.unit() / 2.0).acosh();
        let count = method.stokeslet_count(Resolution::new(DIGITS, rate));
        !method.needs_mobility_correction() && count.is_some_and(|count| count <= MAX_STOKESLETS)
    };
    GAPS.into_iter().find(is_affordable).unwrap_or(GAPS[GAPS.len() - 1])
}

/// The cases for some `scenes`, without any that are beyond the reference solver.
fn solved(particle: &Particle, scenes: Vec<Vec<Pose>>) -> Vec<TrueCase> {
    let tables = PairReferences::new(Accuracy::Wanted(1e-3));
    let solve = |poses: &Vec<Pose>| {
        let bodies = Vec::from_iter(poses.iter().map(|&pose| (particle, pose)));
        let mobility = match bodies[..] {
            [alone] if particle.shape.is_sphere() => invert_definite(tables.at_wall(alone).ok()?)?,
            [first, second] if particle.shape.is_sphere() => {
                invert_definite(tables.resistance(&[first, second]).ok()?)?
            }
            _ => {
                let (fluid, forcing) =
                    (Fluid::new(poses.len() == 1), Forcing::unit_loads(poses.len()));
                symmetric_part(
                    &ensemble::unchecked_velocities(&bodies, fluid, &forcing, DIGITS).ok()??,
                )
            }
        };
        Some(TrueCase { poses: poses.clone(), mobility })
    };
    // The first case runs alone, because it computes the particle's response that the rest share.
    solve(&scenes[0]).into_par_iter().chain(scenes[1..].par_iter().filter_map(solve)).collect()
}

/// Pairs side by side, crossed and tip-on.
pub fn pairs(particle: &Particle) -> Vec<TrueCase> {
    let shape = &particle.shape;
    let scene = |towards, turn: f64, gap: f64| {
        let rotation = UnitQuaternion::from_axis_angle(&Vec3::x_axis(), turn);
        vec![Pose::at(Vec3::zeros()), shape.pose_at_gap(towards, rotation, gap * shape.radius())]
    };
    if shape.is_sphere() {
        return solved(particle, SPHERE_GAPS.map(|gap| scene(Vec3::x(), 0.0, gap)).into());
    }
    let (gap, arrangements) =
        (narrowest_gap(particle), [(Vec3::x(), 0.0), (Vec3::x(), FRAC_PI_2), (Vec3::z(), 0.0)]);
    solved(particle, arrangements.map(|(towards, turn)| scene(towards, turn, gap)).into())
}

/// The particle lying, slanted and upright above the wall.
pub fn at_wall(particle: &Particle) -> Vec<TrueCase> {
    let shape = &particle.shape;
    let scene = |tilt: f64, gap: f64| {
        vec![shape.pose_above_wall(
            UnitQuaternion::from_axis_angle(&Vec3::y_axis(), tilt),
            gap * shape.radius(),
        )]
    };
    if shape.is_sphere() {
        return solved(particle, SPHERE_GAPS.map(|gap| scene(0.0, gap)).into());
    }
    // To a body, the wall is like a neighbour at twice the gap, so the same response serves.
    let gap = narrowest_gap(particle) / 2.0;
    solved(particle, [FRAC_PI_2, FRAC_PI_2 / 2.0, 0.0].map(|tilt| scene(tilt, gap)).into())
}
