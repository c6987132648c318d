//! The true resistance of a lone pair, or of a lone body at the wall, computed once for each relative pose.

use std::collections::HashMap;
use std::sync::Mutex;

use nalgebra::{Matrix3, Rotation3, UnitQuaternion};

use super::ensemble::Accuracy;
use super::{PosedParticle, ensemble, spheres};
use crate::error::{Result, unmet};
use crate::kernel::Vec3;
use crate::kernel::fluid::Fluid;
use crate::kernel::rigid::{axes_along, rotated_blocks};
use crate::linalg::{Matrix, invert_definite};
use crate::shape::{Pose, Revolved, Shape};

/// Poses that agree to this many radii, or radians, are the same.
const RESOLUTION: f64 = 1e-9;
/// About 130 MB.
const MOST_KEPT: usize = 100_000;

/// The shapes' numbers, and the last one's position and quaternion as the first or the wall sees them.
type Key = (Vec<usize>, Vec<i64>);

pub struct PairReferences {
    accuracy: Accuracy,
    known: Mutex<(Vec<Shape>, HashMap<Key, Matrix>)>,
}

impl PairReferences {
    pub fn new(accuracy: Accuracy) -> Self {
        Self { accuracy, known: Mutex::default() }
    }

    /// Whether the pair takes only an interpolation.
    pub fn is_tabulated([first, second]: &[PosedParticle; 2]) -> bool {
        first.0.shape.is_sphere() && first.0.shape == second.0.shape
    }

    /// The 12×12 resistance in the lab's axes.
    pub fn resistance(&self, pair: &[PosedParticle; 2]) -> Result<Matrix> {
        let [(first, first_pose), (second, second_pose)] = *pair;
        let radius = first.shape.radius();
        let offset = (second_pose.origin() - first_pose.origin()) / radius;
        if Self::is_tabulated(pair) {
            let resistance = spheres::pair(offset.norm() - 2.0).whole(radius);
            return Ok(rotated_blocks(&resistance, &axes_along(offset.normalize(), [])));
        }

        let (frame, turn) = match first.shape.revolved().zip(second.shape.revolved()) {
            Some((own, its)) => without_spins([(own, first_pose), (its, second_pose)], offset),
            None => (
                first_pose.0.rotation.to_rotation_matrix().into(),
                first_pose.0.rotation.inverse() * second_pose.0.rotation,
            ),
        };
        let seen = Pose::from_parts(frame.tr_mul(&offset) * radius, turn);
        Ok(rotated_blocks(
            &self.solved(&[(first, Pose::at(Vec3::zeros())), (second, seen)])?,
            &frame,
        ))
    }

    /// The 6×6 resistance above the wall, in the lab's axes.
    pub fn at_wall(&self, (particle, pose): PosedParticle) -> Result<Matrix> {
        let (height, radius) = (pose.origin().z, particle.shape.radius());
        if particle.shape.is_sphere() {
            return Ok(spheres::at_wall(height / radius - 1.0).whole(radius));
        }
        // A turn about the wall's normal changes nothing, and nor does a spin about an axis of revolution.
        let (frame, turn) = if particle.shape.revolved().is_some() {
            let frame = axes_along(Vec3::z(), [pose.axis()]);
            (frame, turn_towards(frame.tr_mul(&pose.axis())))
        } else {
            let frame = axes_along(Vec3::z(), [pose.axis(), pose.0.rotation * Vec3::x()]);
            (
                frame,
                UnitQuaternion::from(Rotation3::from_matrix_unchecked(
                    frame.transpose() * pose.0.rotation.to_rotation_matrix(),
                )),
            )
        };
        Ok(rotated_blocks(
            &self.solved(&[(particle, Pose::from_parts(Vec3::z() * height, turn))])?,
            &frame,
        ))
    }

    /// Of two bodies with the first unturned at the origin, or of one above the wall.
    fn solved(&self, bodies: &[PosedParticle]) -> Result<Matrix> {
        let last = bodies[bodies.len() - 1].1;
        let position = last.origin() / bodies[0].0.shape.radius();
        let parts = position
            .iter()
            .chain(&last.0.rotation.coords)
            .map(|part| (part / RESOLUTION).round() as i64);
        let known = || self.known.lock().expect("no thread panics while it holds the cache");
        let key = (
            bodies.iter().map(|body| number(&mut known().0, &body.0.shape)).collect(),
            parts.collect(),
        );
        if let Some(resistance) = known().1.get(&key) {
            return Ok(resistance.clone());
        }

        let answer = ensemble::mobility(bodies, Fluid::new(bodies.len() == 1), self.accuracy)?;
        self.accuracy.warn_if_short(answer.estimated_error);
        let resistance = invert_definite(answer.velocities)
            .ok_or_else(|| unmet!("a pair's reference is not positive definite"))?;
        let kept = &mut known().1;
        if kept.len() >= MOST_KEPT {
            kept.clear();
        }
        kept.insert(key, resistance.clone());
        Ok(resistance)
    }
}

/// One turn of z into all the directions that round to this one.
fn turn_towards(direction: Vec3) -> UnitQuaternion<f64> {
    let rounded = direction.map(|part| (part / RESOLUTION).round() * RESOLUTION);
    Rotation3::from_matrix_unchecked(axes_along(rounded.normalize(), [])).into()
}

/// The first body's axes, and the second's turn in them, with no spin about either's own axis.
/// That changes nothing for bodies of revolution, so poses that differ by it share a reference.
fn without_spins(
    pair: [(&Revolved, Pose); 2],
    offset: Vec3,
) -> (Matrix3<f64>, UnitQuaternion<f64>) {
    // A sphere has no axis of its own. It takes the line of centres, or at the centre of a torus
    // the torus's axis.
    let axis_of_other = pair.iter().find(|(body, _)| !body.is_round()).map(|(_, pose)| pose.axis());
    let line = offset.try_normalize(RESOLUTION).or(axis_of_other).unwrap_or(Vec3::z());
    let [first, second] = pair.map(|(body, pose)| if body.is_round() { line } else { pose.axis() });
    let axes = axes_along(first, [offset, second]);
    (axes, turn_towards(axes.tr_mul(&second)))
}

fn number(shapes: &mut Vec<Shape>, shape: &Shape) -> usize {
    shapes.iter().position(|known| known == shape).unwrap_or_else(|| {
        shapes.push(shape.clone());
        shapes.len() - 1
    })
}
