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
    /// An ellipsoid with three semi-axes.
    Ellipsoid,
    /// A rectangular box.
    Box,
    /// A ring with a round section.
    Torus,
    /// A helical tube with round ends.
    Helix,
    /// A tube along a polyline, with round ends and bends.
    Tube,
    /// A union of spheres.
    Beads,
    /// A polyhedron.
    Mesh,
}

impl ShapeKind {
    #[rustfmt::skip]
    pub(crate) const ALL: [Self; 13] = [
        Self::Sphere, Self::Rod, Self::Capsule, Self::Cylinder, Self::Spheroid, Self::Profile,
        Self::Ellipsoid, Self::Box, Self::Torus, Self::Helix, Self::Tube, Self::Beads, Self::Mesh,
    ];

    /// Whether it runs from tip to tip along z, so that the paper's rings and four coefficients suit it.
    pub(crate) fn has_tips(self) -> bool {
        Self::ALL[..6].contains(&self)
    }

    /// The name in files and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sphere => "sphere",
            Self::Rod => "rod",
            Self::Capsule => "capsule",
            Self::Cylinder => "cylinder",
            Self::Spheroid => "spheroid",
            Self::Profile => "profile",
            Self::Ellipsoid => "ellipsoid",
            Self::Box => "box",
            Self::Torus => "torus",
            Self::Helix => "helix",
            Self::Tube => "tube",
            Self::Beads => "beads",
            Self::Mesh => "mesh",
        }
    }
}
