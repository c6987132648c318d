//! The families of shapes, with the names that files and the command line use for them.

use serde::{Deserialize, Serialize};

/// The families of particle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ShapeKind {
    /// A sphere.
    #[default]
    Sphere,
    /// A cylinder with the smooth caps of Bagge and Tornberg, each 1.5 radii long.
    Rod,
    /// A cylinder with hemispherical ends.
    Capsule,
    /// A cylinder with flat ends.
    Cylinder,
    /// A prolate or oblate ellipsoid of revolution.
    Spheroid,
    /// A body of revolution whose outline passes through given points.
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

crate::error::named_choices!(
    ShapeKind,
    "shape",
    Sphere = "sphere",
    Rod = "rod",
    Capsule = "capsule",
    Cylinder = "cylinder",
    Spheroid = "spheroid",
    Profile = "profile",
    Ellipsoid = "ellipsoid",
    Box = "box",
    Torus = "torus",
    Helix = "helix",
    Tube = "tube",
    Beads = "beads",
    Mesh = "mesh"
);

impl ShapeKind {
    /// Tells whether the shape is a body of revolution that runs from tip to tip along z. The paper's
    /// ring grids suit such a body, and so do its four mobility coefficients: translation and
    /// rotation, each along the axis and across it.
    pub(crate) fn has_tips(self) -> bool {
        use ShapeKind::*;
        matches!(self, Sphere | Rod | Capsule | Cylinder | Spheroid | Profile)
    }
}
