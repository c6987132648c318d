//! A sphere that is swept along a straight segment, as one convex part of a tube or of a cluster of beads.

use crate::kernel::Vec3;
use crate::shape::pose::Pose;
use crate::shape::spatial::geometry::{Segment, Sphere, nearest_on_segment};

#[derive(Clone, Copy, Debug)]
pub struct Capsule {
    pub spine: Segment,
    pub radius: f64,
}

impl Capsule {
    /// The depth of a `point`, and its gradient.
    pub fn depth(&self, point: &Vec3) -> (f64, Vec3) {
        let inward = nearest_on_segment(self.spine, point) - point;
        let distance = inward.norm();
        (self.radius - distance, inward / distance.max(f64::MIN_POSITIVE))
    }

    /// The gap to an `other` at some `pose` in this one's frame, which is negative for an overlap.
    pub fn gap(&self, other: &Self, pose: &Pose) -> f64 {
        let ([start, end], others) = (self.spine, other.spine.map(|end| pose.to_lab(&end)));
        let (along, across) = (end - start, others[1] - others[0]);
        // This is the point that is nearest to the other's whole line. Projecting it there and back minds the ends.
        let normal = across.cross(&along.cross(&across));
        let fraction = (normal.dot(&(others[0] - start)) / normal.dot(&along)).clamp(0.0, 1.0);
        let nearest = nearest_on_segment(
            others,
            &(start + along * if fraction.is_nan() { 0.0 } else { fraction }),
        );
        -self.depth(&nearest).0 - other.radius
    }

    pub fn bounding_sphere(&self) -> Sphere {
        let [start, end] = self.spine;
        ((start + end) / 2.0, (end - start).norm() / 2.0 + self.radius)
    }
}
