//! Test cases: two equal particles at a gap, or one above the wall, with their true motion. Pair grids,
//! films and swimmers are all fitted or measured on these.

use std::sync::Arc;

use nalgebra::UnitQuaternion;
use rayon::prelude::*;

use super::Particle;
use super::ensemble::{self, Accuracy, Forcing};
use super::pairs::PairReferences;
use super::swimmer::LoneSwimmer;
use crate::error::Result;
use crate::fluid::Boundary;
use crate::kernel::Vec3;
use crate::linalg::{Matrix, invert_definite, symmetric_part};
use crate::monitor::Task;
use crate::shape::gaps::placing::Random;
use crate::shape::{Pose, Shape};

/// A true motion of more digits than this is refined and checked, since single solves level off.
const MAX_UNCHECKED_DIGITS: f64 = 6.0;

/// The poses of two particles, or of one above the wall.
pub type Scene = Vec<Pose>;

/// Some `random` pairs at a `gap`, and then one pair side by side and one tip-on, whose second body has
/// the rotation `tip_on`. Chance seldom finds those two, but they are often the worst.
pub fn pairs(
    shape: &Shape,
    gap: f64,
    random: impl IntoIterator<Item = [Pose; 2]>,
    tip_on: UnitQuaternion<f64>,
) -> Vec<Scene> {
    let beside =
        |(towards, rotation)| [Pose::at(Vec3::zeros()), shape.pose_at_gap(towards, rotation, gap)];
    let aligned = [(Vec3::x(), UnitQuaternion::identity()), (Vec3::z(), tip_on)].map(beside);
    random.into_iter().chain(aligned).map(Vec::from).collect()
}

/// One particle at a `gap` above the wall, with its z axis at each of the `tilts` from the wall's normal.
/// It is turned about that axis by the corresponding one of any `spins`. Angles are in degrees.
pub fn above_wall(shape: &Shape, gap: f64, tilts: &[f64], spins: &[f64]) -> Vec<Scene> {
    let about = |axis, angle: f64| UnitQuaternion::from_axis_angle(&axis, angle.to_radians());
    let scene = |(index, &tilt): (usize, &f64)| {
        let spin = about(Vec3::z_axis(), spins.get(index).copied().unwrap_or(0.0));
        vec![shape.pose_above_wall(about(Vec3::y_axis(), tilt) * spin, gap)]
    };
    tilts.iter().enumerate().map(scene).collect()
}

/// How a true motion is found.
#[derive(Clone, Copy)]
pub enum Effort {
    /// By one solve of any given `digits`, where the particle's method allows that, and otherwise by
    /// refinement to the `tolerance`.
    Sampled { digits: Option<f64>, tolerance: f64 },
    /// By one solve, to about a percent. That reaches narrower gaps, and gives no case beyond its reach.
    AcrossFilm,
}

#[derive(Clone)]
pub struct Case {
    pub poses: Scene,
    /// The true mobility matrix, or for swimmers their velocities as one column.
    pub motion: Matrix,
    /// The motion is only this accurate, so no smaller error is reported.
    pub uncertainty: f64,
}

impl Case {
    /// The same case, with each body of revolution turned at random in a way that leaves it in place.
    pub fn spun(&self, shape: &Shape, random: &mut Random) -> Self {
        let poses = self.poses.iter().map(|&pose| shape.spun(pose, random)).collect();
        Self { poses, ..self.clone() }
    }
}

/// The particle whose true motion is sought, with its lone motion if it is to swim freely.
#[derive(Clone, Copy)]
pub struct Truth<'a> {
    pub particle: &'a Particle,
    pub swimmer: Option<&'a Arc<LoneSwimmer>>,
}

impl<'a> Truth<'a> {
    pub fn passive(particle: &'a Particle) -> Self {
        Self { particle, swimmer: None }
    }

    /// The case of each of some `scenes` at one gap, unless it is out of the `effort`'s reach.
    pub fn cases(self, scenes: &[Scene], effort: Effort, task: &Task) -> Result<Vec<Option<Case>>> {
        let solve = |poses: &Scene| {
            let found = self.motion(poses, effort).inspect(|_| task.advance())?;
            Ok(found.map(|(motion, uncertainty)| Case {
                poses: poses.clone(),
                motion,
                uncertainty,
            }))
        };
        // The first case runs alone, because it computes the particle's responses that the rest share.
        let (first, rest) = scenes.split_at(scenes.len().min(1));
        Vec::from_iter(first.iter().map(solve))
            .into_par_iter()
            .chain(rest.par_iter().map(solve))
            .collect()
    }

    /// The true motion at some `poses`, and its uncertainty.
    fn motion(self, poses: &[Pose], effort: Effort) -> Result<Option<(Matrix, f64)>> {
        let (Self { particle, swimmer }, count) = (self, poses.len());
        let bodies = Vec::from_iter(poses.iter().map(|&pose| (particle, pose)));
        let (boundary, method) = (Boundary::of_lone_pair(count), particle.method());
        let Effort::Sampled { digits, tolerance } = effort else {
            let tables = PairReferences::new(Accuracy::Wanted(1e-3));
            let mobility = match bodies[..] {
                _ if !particle.shape.is_sphere() => {
                    ensemble::mobility_across_film(&bodies, boundary)?
                }
                [first, second] => invert_definite(tables.resistance(&[first, second])?),
                _ => invert_definite(tables.at_wall(bodies[0])?),
            };
            return Ok(mobility.map(|mobility| (mobility, 0.0)));
        };
        let forcing = swimmer.map_or(Forcing::unit_loads(count), |lone| Forcing {
            swimmers: (0..count).map(|index| (index, lone.clone())).collect(),
            ..Forcing::of_loads(Matrix::zeros(6 * count, 1))
        });
        // A method with an error floor does not converge predictably enough for a mobility.
        let is_predictable = swimmer.is_some() || method.error_floor().is_none();
        if let Some(digits) =
            digits.filter(|&digits| is_predictable && digits <= MAX_UNCHECKED_DIGITS)
            && let Some(motion) =
                ensemble::unchecked_velocities(&bodies, boundary, &forcing, digits)?
        {
            return Ok(Some(match swimmer {
                Some(_) => (motion, method.sample_uncertainty(tolerance)),
                None => (symmetric_part(&motion), 0.0),
            }));
        }
        let truth = match swimmer {
            Some(_) => {
                ensemble::velocities(&bodies, boundary, &forcing, Accuracy::Sampled(tolerance))
            }
            None => ensemble::mobility(&bodies, boundary, Accuracy::Sampled(tolerance)),
        }?;
        // Blobs are fitted to the lone swimmer as it was computed, so they share its error.
        let shared = swimmer.map_or(0.0, |lone| lone.estimated_error);
        Ok(Some((truth.velocities, method.sample_uncertainty(truth.estimated_error - shared))))
    }
}
