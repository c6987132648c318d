//! The geometric interface that every shape implements: a signed distance, and a surface made of
//! parametrised patches. Points are in the particle's own frame and units.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

use nalgebra::UnitQuaternion;

use super::solids::capsule::Capsule;
use crate::kernel::Vec3;

/// A bounded region of space that a particle fills.
pub trait Solid: Debug + Send + Sync + RefUnwindSafe {
    /// Returns the depth of a point and the gradient of that depth. The depth is the distance to the
    /// surface, positive inside and negative outside. Inside a union of overlapping parts, it is the
    /// greatest depth in any one part.
    fn depth(&self, point: &Vec3) -> (f64, Vec3);

    /// Approximates [`Solid::depth`] to about a thousandth of the solid's size, where that is quicker.
    fn approximate_depth(&self, point: &Vec3) -> (f64, Vec3) {
        self.depth(point)
    }

    /// Gives [`Solid::depth`] and its gradient to about 1e-8 of the solid's size, where that is
    /// quicker. It holds outside the solid and near its surface.
    fn quick_depth(&self, point: &Vec3) -> (f64, Vec3) {
        self.depth(point)
    }

    /// Returns the outward unit normal at the point of the surface that is nearest to a `point`.
    fn normal(&self, point: &Vec3) -> Vec3 {
        -self.depth(point).1
    }

    /// Returns a point of the surface that is nearest to a `point`, or nearly so.
    fn onto_surface(&self, point: Vec3) -> Vec3 {
        // On an axis or a spine every direction leads to the surface, and this small step chooses one.
        let start = point + Vec3::new(1e-12, 2e-12, 0.0) * self.bounding_radius();
        // In a union, a step out of one part can end inside another.
        (0..3).fold(start, |point, _| point + self.normal(&point) * self.depth(&point).0)
    }

    /// Returns the solid's farthest point in a nonzero `direction`, if the solid is known to be convex.
    fn support(&self, _direction: &Vec3) -> Option<Vec3> {
        None
    }

    /// Tells whether the solid is known to be convex, and so has a [`Solid::support`].
    fn is_convex(&self) -> bool {
        false
    }

    /// The convex parts of which the solid is the union, if it has a few that are distinct.
    fn convex_parts(&self) -> &[Capsule] {
        &[]
    }

    /// Counts the smooth patches that make up the surface. No patch bends by more than 90°.
    fn patches(&self) -> usize;

    /// Returns the point `x(u, v)` of a patch, for `u` and `v` in `[0, 1]`. The normal
    /// `∂x/∂u × ∂x/∂v` points out of the solid.
    fn surface(&self, patch: usize, coordinates: [f64; 2]) -> Vec3;

    /// Tells whether parts of the patches may be buried inside the solid, as in a union of spheres.
    fn buries_patches(&self) -> bool {
        false
    }

    /// Returns the volume, if it is known without quadrature over the patches.
    fn volume(&self) -> Option<f64> {
        None
    }

    /// Returns the centre and radius of a sphere that contains the solid. It need not be the smallest.
    fn bounding_sphere(&self) -> (Vec3, f64);

    /// Returns the radius of the bounding sphere, which tolerances take as the solid's size.
    fn bounding_radius(&self) -> f64 {
        self.bounding_sphere().1
    }

    /// Returns the centroid of the volume, if it is known without integrating.
    fn centroid(&self) -> Option<Vec3> {
        None
    }

    /// Tells whether the solid is a sphere, whose gap to anything follows from the depth of its centre.
    fn is_spherical(&self) -> bool {
        self.semi_axes().is_some_and(|axes| axes.min() == axes.max())
    }

    /// For a solid with an axis, tells whether its two ends are mirror images. If they are not, a
    /// grid can couple translation across the axis to rotation.
    fn has_equal_ends(&self) -> Option<bool> {
        None
    }

    /// Returns the rotation by an `angle` about the solid's axis, which leaves the solid as it is. For a
    /// solid without an axis it is the identity.
    fn spin(&self, _angle: f64) -> UnitQuaternion<f64> {
        UnitQuaternion::identity()
    }

    /// Returns the nearest point on the solid's axis, or the `point` itself if the solid has no axis.
    fn onto_axis(&self, point: Vec3) -> Vec3 {
        point
    }

    /// Returns some points, each with a radius, that every symmetry of the solid permutes. Points on one
    /// line stand for a solid with that axis of revolution, and a single point for a sphere.
    fn landmarks(&self) -> Vec<(Vec3, f64)>;

    /// Returns the semi-axes if the solid is an ellipsoid about the origin, whose mobility has a
    /// closed form.
    fn semi_axes(&self) -> Option<Vec3> {
        None
    }
}
