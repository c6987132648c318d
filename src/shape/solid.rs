//! What every shape can answer, whatever defines it. Lengths are in the particle's own units.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

use crate::kernel::Vec3;

pub trait Solid: Debug + Send + Sync + RefUnwindSafe {
    /// How far inside a point is, and negative outside; and the direction in which that grows.
    /// Inside a union it is the depth in the part that holds the point deepest.
    fn depth(&self, point: &Vec3) -> (f64, Vec3);

    /// The same to about a thousandth of its size, where that is quicker.
    fn rough_depth(&self, point: &Vec3) -> (f64, Vec3) {
        self.depth(point)
    }

    /// If it is known to be convex, its farthest point in a `direction`, which is not zero.
    fn support(&self, _direction: &Vec3) -> Option<Vec3> {
        None
    }

    /// How many smooth patches make up the surface. None turns by more than 90°.
    fn patches(&self) -> usize;

    /// A point of a patch, from two coordinates in `[0, 1]` that turn anticlockwise seen from outside.
    fn surface(&self, patch: usize, at: [f64; 2]) -> Vec3;

    /// Whether parts of its patches may lie inside it, as those of a union do.
    fn buries_patches(&self) -> bool {
        false
    }

    /// Where that is known without the patches.
    fn volume(&self) -> Option<f64> {
        None
    }

    /// A sphere that holds it.
    fn bounding_sphere(&self) -> (Vec3, f64);

    /// The point through which it is its own mirror image, if it is known to have one.
    fn inversion_centre(&self) -> Option<Vec3> {
        None
    }

    /// If it is an ellipsoid about the origin, which has closed forms.
    fn semi_axes(&self) -> Option<Vec3> {
        None
    }
}
