//! The gap between two posed particles.

use super::surface_gap::{self, Posed};
use super::{Pose, Revolved, Shape};
use crate::kernel::Vec3;

pub const ROUGHLY: f64 = 1e-3;

/// The least distance between the surfaces of two particles; negative if they overlap.
///
/// ```
/// use blobfit::{Pose, Shape, gap};
///
/// let rod = Shape::rod(2.0, 0.5)?;
/// let [here, there] = [0.0, 3.0].map(|x| Pose::new([x, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0]));
/// assert!((gap((&rod, &here?), (&rod, &there?)) - 2.0).abs() < 1e-9);
/// # Ok::<(), blobfit::Error>(())
/// ```
pub fn gap(first: (&Shape, &Pose), second: (&Shape, &Pose)) -> f64 {
    first.0.gap(first.1, second.0, second.1)
}

impl Shape {
    /// A sphere that holds the body.
    pub(crate) fn bounds(&self, pose: &Pose) -> (Vec3, f64) {
        let (centre, radius) = self.solid().bounds();
        (pose.to_lab(&centre), radius)
    }

    pub(crate) fn gap(&self, pose: &Pose, other: &Self, other_pose: &Pose) -> f64 {
        self.gap_under(pose, other, other_pose, f64::INFINITY).unwrap_or(f64::INFINITY)
    }

    /// The height of its lowest point, to about 1e-7 of its size, if that is under `limit`.
    pub(crate) fn wall_gap_under(&self, pose: &Pose, limit: f64) -> Option<f64> {
        let (centre, size) = self.bounds(pose);
        let gap = if self.is_sphere() {
            centre.z - self.radius()
        } else if centre.z - size >= limit {
            centre.z - size
        } else {
            // From so far below, the nearest point is the lowest.
            let below = 1e7 * size;
            centre.z - self.solid().depth(&pose.to_body(&(centre - Vec3::z() * below))).0 - below
        };
        Some(gap).filter(|&gap| gap < limit)
    }

    /// The gap to [`ROUGHLY`] of itself, which curved surfaces without an axis give far sooner.
    pub(crate) fn rough_gap(&self, pose: &Pose, other: &Self, other_pose: &Pose) -> f64 {
        self.gap_within(pose, (other, other_pose), f64::INFINITY, ROUGHLY).unwrap_or(f64::INFINITY)
    }

    /// The gap, if it is under `limit`. Distant pairs cost little.
    pub(crate) fn gap_under(
        &self,
        pose: &Pose,
        other: &Self,
        other_pose: &Pose,
        limit: f64,
    ) -> Option<f64> {
        self.gap_within(pose, (other, other_pose), limit, 0.0)
    }

    fn gap_within(
        &self,
        pose: &Pose,
        (other, other_pose): (&Self, &Pose),
        limit: f64,
        slack: f64,
    ) -> Option<f64> {
        let is_round = |shape: &Self| shape.revolved().is_some_and(Revolved::is_round);
        let gap = match self.revolved().zip(other.revolved()) {
            Some((own, its)) if own.gap_at_least(pose, its, other_pose) >= limit => return None,
            Some((own, its)) => own.gap(pose, its, other_pose),
            None if is_round(self) => {
                -other.solid().depth(&other_pose.to_body(&pose.origin())).0 - self.radius()
            }
            None if is_round(other) => other.gap(other_pose, self, pose),
            None => {
                let bodies = [(self, pose), (other, other_pose)];
                surface_gap::gap(
                    bodies.map(|(shape, pose)| Posed(shape.solid(), shape.patch_tree(), pose)),
                    limit,
                    slack,
                )
            }
        };
        Some(gap).filter(|&gap| gap < limit)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::optimise::least_between;

    prop_compose! {
        fn poses()(position in prop::array::uniform3(-5.0..5.0), turn in prop::array::uniform4(-1.0..1.0)) -> Pose {
            Pose::new(position, turn).unwrap()
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(60))]

        #[test]
        fn capsules_are_as_far_apart_as_their_spines(first in poses(), second in poses()) {
            let (long, short) = (Shape::capsule(8.0, 0.5).unwrap(), Shape::capsule(4.0, 1.0).unwrap());
            let between = |s: f64, t: f64| (first.to_lab(&(Vec3::z() * s)) - second.to_lab(&(Vec3::z() * t))).norm();
            let expected = least_between(-3.5, 3.5, |s| least_between(-1.0, 1.0, |t| between(s, t)).1).1 - 1.5;
            let found = gap((&long, &first), (&short, &second));
            prop_assert!(if expected > 0.0 { (found - expected).abs() < 1e-9 } else { found < 0.0 }, "{found} {expected}");
        }

        #[test]
        fn the_gap_does_not_depend_on_the_order(first in poses(), second in poses()) {
            let (disc, can) = (Shape::spheroid(0.6, 1.5).unwrap(), Shape::cylinder(3.0, 0.5).unwrap());
            let [there, back] = [gap((&disc, &first), (&can, &second)), gap((&can, &second), (&disc, &first))];
            prop_assert!((there - back).abs() < 1e-7 || there.max(back) < 0.0, "{there} {back}");
        }
    }

    #[test]
    fn a_body_inside_another_overlaps_it() {
        let (big, small) = (Shape::rod(20.0, 5.0).unwrap(), Shape::rod(2.0, 0.5).unwrap());
        let origin = Pose::at(Vec3::zeros());
        assert!(gap((&big, &origin), (&small, &origin)) < 0.0);
    }
}
