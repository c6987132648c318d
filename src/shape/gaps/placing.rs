//! Seeded random directions and rotations, and the placing of two equal bodies at a given gap between
//! their surfaces. The distance that gives the gap is found by the secant method, safeguarded by
//! bisection.

use std::f64::consts::TAU;

use nalgebra::{Quaternion, SVector, UnitQuaternion};
use rand::{Rng, SeedableRng};

use crate::kernel::Vec3;
use crate::shape::{Pose, Shape};

type Rotation = UnitQuaternion<f64>;

/// A random number generator that gives the same numbers for a seed on every machine.
pub struct Random(rand_pcg::Pcg64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(rand_pcg::Pcg64::seed_from_u64(seed))
    }

    /// A generator that depends on all of some `keys`, such as a seed and a replica's index.
    pub fn of_keys(keys: &[u64]) -> Self {
        keys.iter().fold(Self::new(0), |mut random, key| Self::new(random.0.random::<u64>() ^ key))
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(rand_distr::StandardNormal)
    }

    /// Draws a number uniformly between `low` and `high`.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    /// Draws a vector whose components are each uniform between `−bound` and `bound`.
    pub fn in_cube(&mut self, bound: f64) -> Vec3 {
        Vec3::from_fn(|_, _| self.between(-bound, bound))
    }

    /// Draws a point uniformly from the unit ball by rejection, but none too short to normalise well.
    fn in_ball<const N: usize>(&mut self) -> SVector<f64, N> {
        let point = SVector::<f64, N>::from_fn(|_, _| self.between(-1.0, 1.0));
        if (1e-3..1.0).contains(&point.norm()) { point } else { self.in_ball() }
    }

    /// Draws a unit vector uniformly from all directions.
    pub fn direction(&mut self) -> Vec3 {
        self.in_ball::<3>().normalize()
    }

    /// Draws a rotation uniformly from all rotations.
    pub fn rotation(&mut self) -> Rotation {
        UnitQuaternion::new_normalize(Quaternion::from_vector(self.in_ball()))
    }
}

impl Shape {
    /// Returns the pose of a copy of this body that is `gap` away from an unrotated one at the
    /// origin. The copy has the `rotation`, and its centre is offset along the unit vector
    /// `towards`. Hollow bodies may pass through each other and never come that close, and the pose
    /// then has a wider gap.
    pub(crate) fn pose_at_gap(&self, towards: Vec3, rotation: Rotation, gap: f64) -> Pose {
        let origin = Pose::at(Vec3::zeros());
        let (centre, size) = self.bounding_sphere(&origin);
        let pose = |distance: f64| {
            Pose::from_parts(centre + towards * distance - rotation * centre, rotation)
        };
        let excess_at = |distance: f64| self.approximate_gap(&origin, self, &pose(distance)) - gap;
        let tolerance = (self.approximate_gap_error(self) * gap).max(1e-10 * (gap + size));
        // The gap between convex bodies is convex in the distance, so secant steps from outside never
        // overshoot. For other bodies, a step that leaves the bracket `low..high` becomes a bisection.
        let (mut low, mut high) = (0.0, 2.0 * size + gap);
        let (mut previous, mut previous_excess) = (1.1 * high, excess_at(1.1 * high));
        let (mut distance, mut excess) = (high, excess_at(high));
        for _ in 0..60 {
            if excess.abs() <= tolerance {
                break;
            }
            (low, high) = if excess > 0.0 { (low, distance) } else { (distance, high) };
            let secant = distance - excess * (distance - previous) / (excess - previous_excess);
            (previous, previous_excess) = (distance, excess);
            distance = if low < secant && secant < high { secant } else { (low + high) / 2.0 };
            excess = excess_at(distance);
        }
        pose(distance)
    }

    /// Returns the pose of this body with a `rotation`, at a `gap` above the wall at z = 0.
    pub(crate) fn pose_above_wall(&self, rotation: Rotation, gap: f64) -> Pose {
        let lowest = self.wall_gap_under(&Pose::from_parts(Vec3::zeros(), rotation), f64::INFINITY);
        Pose::from_parts(Vec3::z() * (gap - lowest.unwrap_or(0.0)), rotation)
    }

    /// Returns a `pose` after a random spin that leaves this body in its place: about the axis of a
    /// body of revolution, and about any axis for a sphere. That shows a neighbour another side of
    /// the body's blobs.
    pub(crate) fn spun(&self, mut pose: Pose, random: &mut Random) -> Pose {
        let spin = self.solid().spin(random.between(0.0, TAU));
        pose.0.rotation *= if self.solid().is_spherical() { random.rotation() } else { spin };
        pose
    }

    /// Poses two copies of this body at `gap`, the second in a uniformly random direction and
    /// orientation.
    pub(crate) fn random_pair(&self, gap: f64, random: &mut Random) -> [Pose; 2] {
        // A body of revolution is spun about its axis. That keeps the gap, and shows the neighbour
        // another side of the body's blobs.
        let spin = self.solid().spin(random.between(0.0, TAU));
        let second = self.pose_at_gap(random.direction(), random.rotation(), gap);
        [Pose::from_parts(Vec3::zeros(), spin), second]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shape::gaps::between::APPROXIMATE_GAP_ERROR;

    #[test]
    fn random_pairs_are_at_their_gap() {
        let boomerang = Shape::tube(&[[-3.0, -2.5, 0.0], [0.0; 3], [3.0, -2.5, 0.0]], 0.6);
        for shape in [boomerang, Shape::rod(4.0, 1.0)].map(Result::unwrap) {
            for seed in 0..5 {
                let [first, second] = shape.random_pair(0.3, &mut Random::new(seed));
                assert!(
                    (shape.gap(&first, &shape, &second) / 0.3 - 1.0).abs()
                        < 2.0 * APPROXIMATE_GAP_ERROR
                );
            }
        }
    }
}
