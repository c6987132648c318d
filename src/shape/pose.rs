//! Where a body is, and how it is turned.

use nalgebra::{Isometry3, Matrix6, Quaternion, UnitQuaternion};

use crate::error::{Result, require};
use crate::kernel::Vec3;
use crate::kernel::fluid::Fluid;

/// A body's position and orientation: `lab = R(q) · body + position`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose(pub(crate) Isometry3<f64>);

impl Pose {
    /// The quaternion is `[w, x, y, z]`, and is normalised.
    pub fn new(position: [f64; 3], quaternion: [f64; 4]) -> Result<Self> {
        let sane = position.iter().chain(&quaternion).all(|value| value.abs() <= 1e40);
        require!(sane, "the position and the quaternion must be finite, and at most 1e40");
        let [w, x, y, z] = quaternion;
        let turn = UnitQuaternion::try_new(Quaternion::new(w, x, y, z), 1e-100);
        require!(turn.is_some(), "the quaternion is zero; `1 0 0 0` leaves a body unturned");
        Ok(Self::from_parts(position.into(), turn.unwrap_or_default()))
    }

    pub(crate) fn from_parts(position: Vec3, turn: UnitQuaternion<f64>) -> Self {
        Self(Isometry3::from_parts(position.into(), turn))
    }

    /// Unturned.
    pub(crate) fn at(position: Vec3) -> Self {
        Self::from_parts(position, UnitQuaternion::identity())
    }

    /// From the `first` body's origin, or the wall under it. That keeps digits when all are far from the lab's.
    pub(crate) fn relative_to(self, first: &Self, fluid: Fluid) -> Self {
        let mut origin = first.origin();
        origin.z *= f64::from(!fluid.has_wall);
        Self::from_parts(self.origin() - origin, self.0.rotation)
    }

    /// Where the body's origin is.
    pub fn position(&self) -> [f64; 3] {
        self.origin().into()
    }

    /// The unit quaternion `[w, x, y, z]`.
    pub fn quaternion(&self) -> [f64; 4] {
        let turn = self.0.rotation;
        [turn.w, turn.i, turn.j, turn.k]
    }

    pub(crate) fn to_body(self, point: &Vec3) -> Vec3 {
        self.0.rotation.inverse() * (point - self.origin())
    }

    pub(crate) fn origin(&self) -> Vec3 {
        self.0.translation.vector
    }

    /// The direction of the body's z axis.
    pub(crate) fn axis(&self) -> Vec3 {
        self.0.rotation * Vec3::z()
    }

    pub(crate) fn to_lab(self, point: &Vec3) -> Vec3 {
        self.0.rotation * point + self.origin()
    }

    /// Turns a velocity and spin, or a force and torque, from the body's frame to the lab's.
    pub(crate) fn rotation_6x6(&self) -> Matrix6<f64> {
        crate::kernel::rigid::rotation_6x6(self.0.rotation.to_rotation_matrix().matrix())
    }
}
