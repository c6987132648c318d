//! The true resistance of an isolated pair of particles, or of one particle above the wall.
//!
//! Equal spheres, and a sphere above the wall, are interpolated from tables. Any other case is
//! rotated into a standard frame, solved there by `ensemble`, cached, and rotated back. Cases that
//! differ only by a symmetry therefore share one solve.

use std::collections::HashMap;
use std::sync::Mutex;

use nalgebra::{Matrix3, Rotation3, UnitQuaternion};

use super::ensemble::Accuracy;
use super::particle::locked;
use super::{PosedParticle, ensemble, spheres};
use crate::error::{Result, unmet};
use crate::fluid::Boundary;
use crate::kernel::Vec3;
use crate::kernel::rigid::{axes_along, rotated_blocks};
use crate::linalg::{Matrix, invert_definite};
use crate::shape::solid::Solid;
use crate::shape::{Pose, Revolved, Shape};

/// Poses that agree to this many radii, or radians, share an entry of the cache.
const POSE_PRECISION: f64 = 1e-9;
/// The cache is emptied at this many entries, which take about 130 MB.
const MAX_CACHED: usize = 100_000;

/// Each body's index among the shapes, and the last body's rounded position and quaternion.
type Key = (Vec<usize>, Vec<i64>);
type Rotation = UnitQuaternion<f64>;

pub struct PairReferences {
    accuracy: Accuracy,
    /// The distinct shapes met so far.
    shapes: Mutex<Vec<Shape>>,
    resistances: Mutex<HashMap<Key, Matrix>>,
}

impl PairReferences {
    pub fn new(accuracy: Accuracy) -> Self {
        Self { accuracy, shapes: Mutex::default(), resistances: Mutex::default() }
    }

    /// Whether the pair is two equal spheres, whose resistance takes only an interpolation.
    pub fn is_tabulated([first, second]: &[PosedParticle; 2]) -> bool {
        first.0.shape.is_sphere() && first.0.shape == second.0.shape
    }

    /// The 12×12 resistance of a pair in unbounded fluid, in the lab's axes.
    pub fn resistance(&self, pair: &[PosedParticle; 2]) -> Result<Matrix> {
        let [(first, first_pose), (second, second_pose)] = *pair;
        let radius = first.shape.radius();
        let offset = (second_pose.origin() - first_pose.origin()) / radius;
        if Self::is_tabulated(pair) {
            let resistance = spheres::pair(offset.norm() - 2.0).to_matrix(radius);
            return Ok(rotated_blocks(&resistance, &axes_along(offset.normalize(), [])));
        }

        let to_lab = first_pose.0.rotation;
        let (frame, rotation) = match first.shape.revolved().zip(second.shape.revolved()) {
            Some((a, b)) => frame_without_spins([(a, first_pose), (b, second_pose)], offset),
            None => (to_lab.to_rotation_matrix().into(), to_lab.inverse() * second_pose.0.rotation),
        };
        let relative_pose = Pose::from_parts(frame.tr_mul(&offset) * radius, rotation);
        let bodies = [(first, Pose::at(Vec3::zeros())), (second, relative_pose)];
        Ok(rotated_blocks(&self.cached_resistance(&bodies)?, &frame))
    }

    /// The 6×6 resistance of one particle above the wall, in the lab's axes.
    pub fn at_wall(&self, (particle, pose): PosedParticle) -> Result<Matrix> {
        let (height, radius) = (pose.origin().z, particle.shape.radius());
        if particle.shape.is_sphere() {
            return Ok(spheres::at_wall(height / radius - 1.0).to_matrix(radius));
        }
        // A rotation about the wall's normal changes nothing, nor does one about an axis of revolution.
        let (frame, rotation) = if particle.shape.revolved().is_some() {
            let frame = axes_along(Vec3::z(), [pose.axis()]);
            (frame, rotation_towards(frame.tr_mul(&pose.axis())))
        } else {
            let frame = axes_along(Vec3::z(), [pose.axis(), pose.0.rotation * Vec3::x()]);
            let in_frame = frame.transpose() * pose.0.rotation.to_rotation_matrix();
            (frame, Rotation::from(Rotation3::from_matrix_unchecked(in_frame)))
        };
        let body = (particle, Pose::from_parts(Vec3::z() * height, rotation));
        Ok(rotated_blocks(&self.cached_resistance(&[body])?, &frame))
    }

    /// The resistance of two bodies with the first unrotated at the origin, or of one above the wall.
    fn cached_resistance(&self, bodies: &[PosedParticle]) -> Result<Matrix> {
        let last = bodies[bodies.len() - 1].1;
        let position = last.origin() / bodies[0].0.shape.radius();
        let coordinates = position.iter().chain(&last.0.rotation.coords);
        let rounded = coordinates.map(|x| (x / POSE_PRECISION).round() as i64).collect();
        let key = (bodies.iter().map(|body| self.shape_index(&body.0.shape)).collect(), rounded);
        if let Some(resistance) = locked(&self.resistances).get(&key) {
            return Ok(resistance.clone());
        }

        let mobility =
            ensemble::mobility(bodies, Boundary::of_lone_pair(bodies.len()), self.accuracy)?;
        self.accuracy.warn_if_short(mobility.estimated_error);
        let resistance = invert_definite(mobility.velocities)
            .ok_or_else(|| unmet!("a pair's reference is not positive definite"))?;
        let mut cache = locked(&self.resistances);
        if cache.len() >= MAX_CACHED {
            cache.clear();
        }
        cache.insert(key, resistance.clone());
        Ok(resistance)
    }

    /// The index of `shape` among the shapes met so far, to which it is added if it is new.
    fn shape_index(&self, shape: &Shape) -> usize {
        let mut shapes = locked(&self.shapes);
        shapes.iter().position(|known| known == shape).unwrap_or_else(|| {
            shapes.push(shape.clone());
            shapes.len() - 1
        })
    }
}

/// A rotation of the z axis into `direction`. Directions that round alike get the same rotation.
fn rotation_towards(direction: Vec3) -> Rotation {
    let rounded = direction.map(|x| (x / POSE_PRECISION).round() * POSE_PRECISION);
    Rotation3::from_matrix_unchecked(axes_along(rounded.normalize(), [])).into()
}

/// A frame along the first body's axis, and the second body's rotation in that frame. Neither
/// depends on a body's spin about its own axis, which does not affect a body of revolution.
fn frame_without_spins(pair: [(&Revolved, Pose); 2], offset: Vec3) -> (Matrix3<f64>, Rotation) {
    // A sphere has no axis of its own. It takes the line of centres, or at the centre of a torus
    // the torus's axis.
    let axis_of_other =
        pair.iter().find(|(body, _)| !body.is_spherical()).map(|(_, pose)| pose.axis());
    let line = offset.try_normalize(POSE_PRECISION).or(axis_of_other).unwrap_or(Vec3::z());
    let [first, second] =
        pair.map(|(body, pose)| if body.is_spherical() { line } else { pose.axis() });
    let frame = axes_along(first, [offset, second]);
    (frame, rotation_towards(frame.tr_mul(&second)))
}
