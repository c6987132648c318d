//! The position and orientation of a rigid body, which map points between the body's own frame and
//! the lab frame.

use nalgebra::{Isometry3, Matrix6, Quaternion, UnitQuaternion};

use crate::error::{Result, require};
use crate::kernel::Vec3;
use crate::number::rounded;

/// Four numbers of a greater norm are no quaternion. Short forms such as `1 2 3 4`, and draws from a
/// normal distribution, stay well below it.
const MAX_NORM: f64 = 10.0;

/// A body's position and orientation: `lab = R(q) · body + position`, where `R(q)` is the rotation
/// matrix of the unit quaternion `q`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose(pub(crate) Isometry3<f64>);

impl Pose {
    /// Makes a pose from a position and a quaternion `[w, x, y, z]`, which it normalises. A norm
    /// over 10 is refused, since that is more likely an axis and an angle in degrees.
    pub fn new(position: [f64; 3], quaternion: [f64; 4]) -> Result<Self> {
        let in_range = position.iter().chain(&quaternion).all(|value| value.abs() <= 1e40);
        require!(in_range, "the position and the quaternion must be finite, and at most 1e40");
        let [w, x, y, z] = quaternion;
        let quaternion = Quaternion::new(w, x, y, z);
        require!(
            quaternion.norm() <= MAX_NORM,
            "four numbers of norm {} are no quaternion; a rotation by θ about a unit axis n is \
             cos(θ/2) and then n sin(θ/2)",
            rounded(quaternion.norm(), 3)
        );
        let rotation = UnitQuaternion::try_new(quaternion, 1e-100);
        require!(rotation.is_some(), "the quaternion is zero; `1 0 0 0` leaves a body unturned");
        Ok(Self::from_parts(position.into(), rotation.unwrap_or_default()))
    }

    pub(crate) fn from_parts(position: Vec3, rotation: UnitQuaternion<f64>) -> Self {
        Self(Isometry3::from_parts(position.into(), rotation))
    }

    /// Makes the pose of a body at `position` that is not rotated.
    pub(crate) fn at(position: Vec3) -> Self {
        Self::from_parts(position, UnitQuaternion::identity())
    }

    /// Measures this pose's position from another `origin`. The axes stay those of the lab.
    pub(crate) fn relative_to(self, origin: &Vec3) -> Self {
        Self::from_parts(self.origin() - origin, self.0.rotation)
    }

    /// Returns the position of the body's origin in the lab.
    pub fn position(&self) -> [f64; 3] {
        self.origin().into()
    }

    /// Returns the orientation as a unit quaternion `[w, x, y, z]`.
    pub fn quaternion(&self) -> [f64; 4] {
        let rotation = self.0.rotation;
        [rotation.w, rotation.i, rotation.j, rotation.k]
    }

    /// Maps a point from the lab frame to the body's frame.
    pub(crate) fn to_body(self, point: &Vec3) -> Vec3 {
        self.0.rotation.inverse() * (point - self.origin())
    }

    /// Returns [`Pose::position`] as a vector.
    pub(crate) fn origin(&self) -> Vec3 {
        self.0.translation.vector
    }

    /// Returns the direction of the body's z axis in the lab.
    pub(crate) fn axis(&self) -> Vec3 {
        self.0.rotation * Vec3::z()
    }

    /// Maps a point from the body's frame to the lab frame.
    pub(crate) fn to_lab(self, point: &Vec3) -> Vec3 {
        self.0.rotation * point + self.origin()
    }

    /// Returns the matrix that rotates a velocity and angular velocity, or a force and torque, from
    /// the body's frame to the lab frame.
    pub(crate) fn rotation_6x6(&self) -> Matrix6<f64> {
        crate::kernel::rigid::rotation_6x6(self.0.rotation.to_rotation_matrix().matrix())
    }
}
