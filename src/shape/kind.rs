//! The names of the shapes.

use serde::{Deserialize, Serialize};

/// The families of particle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ShapeKind {
    /// A sphere.
    Sphere,
    /// A cylinder with the smooth caps of Bagge and Tornberg, each 1.5 R long.
    Rod,
    /// A cylinder with hemispherical ends.
    Capsule,
    /// A cylinder with flat ends.
    Cylinder,
    /// A prolate or oblate ellipsoid of revolution.
    Spheroid,
    /// A curve through given points, turned about the axis.
    Profile,
}

impl ShapeKind {
    pub(crate) const ALL: [Self; 6] =
        [Self::Sphere, Self::Rod, Self::Capsule, Self::Cylinder, Self::Spheroid, Self::Profile];

    /// The name in files and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sphere => "sphere",
            Self::Rod => "rod",
            Self::Capsule => "capsule",
            Self::Cylinder => "cylinder",
            Self::Spheroid => "spheroid",
            Self::Profile => "profile",
        }
    }
}
