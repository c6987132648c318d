//! Seeded random poses, and poses at a given gap.

use nalgebra::{Quaternion, UnitQuaternion, Vector4};
use rand::{Rng, SeedableRng};

use crate::kernel::Vec3;
use crate::shape::{Pose, Shape};

/// The same numbers for a seed on every machine.
pub struct Random(rand_pcg::Pcg64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(rand_pcg::Pcg64::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    /// Each component uniform between plus and minus `bound`.
    pub fn in_cube(&mut self, bound: f64) -> Vec3 {
        Vec3::from_fn(|_, _| self.between(-bound, bound))
    }

    pub fn direction(&mut self) -> Vec3 {
        let inside = |point: &Vec3| (1e-3..1.0).contains(&point.norm());
        std::iter::repeat_with(|| self.in_cube(1.0)).find(inside).unwrap_or(Vec3::z()).normalize()
    }

    /// Uniform over all rotations.
    pub fn rotation(&mut self) -> UnitQuaternion<f64> {
        let inside = |point: &Vector4<f64>| (1e-3..1.0).contains(&point.norm());
        let point = std::iter::repeat_with(|| Vector4::from_fn(|_, _| self.between(-1.0, 1.0)))
            .find(inside);
        UnitQuaternion::new_normalize(Quaternion::from_vector(point.unwrap_or(Vector4::w())))
    }
}

impl Shape {
    /// The pose of a second such body, turned by `turn`, that has come in along `direction` until
    /// it is `gap` from an unturned one at the origin.
    pub(crate) fn pose_at_gap(&self, direction: Vec3, turn: UnitQuaternion<f64>, gap: f64) -> Pose {
        let origin = Pose::at(Vec3::zeros());
        let (centre, bounding_radius) = self.bounding_sphere(&origin);
        let pose =
            |distance: f64| Pose::from_parts(centre + direction * distance - turn * centre, turn);
        let excess = |distance: f64| self.rough_gap(&origin, self, &pose(distance)) - gap;
        let close_enough = (self.gap_slack(self) * gap).max(1e-10 * (gap + bounding_radius));
        // The gap between convex bodies is convex in the distance, so secants from outside never
        // overshoot. For other bodies the bracket holds them in.
        let (mut inside, mut outside) = (0.0, 2.0 * bounding_radius + gap);
        let mut last = (1.1 * outside, excess(1.1 * outside));
        let mut now = (outside, excess(outside));
        for _ in 0..60 {
            if now.1.abs() <= close_enough {
                break;
            }
            *(if now.1 > 0.0 { &mut outside } else { &mut inside }) = now.0;
            let secant = now.0 - now.1 * (now.0 - last.0) / (now.1 - last.1);
            let next =
                if inside < secant && secant < outside { secant } else { (inside + outside) / 2.0 };
            (last, now) = (now, (next, excess(next)));
        }
        pose(now.0)
    }

    /// Two such bodies at `gap`, in a uniformly random direction and orientation.
    pub(crate) fn random_pair(&self, gap: f64, random: &mut Random) -> [Pose; 2] {
        let spin = UnitQuaternion::from_axis_angle(
            &Vec3::z_axis(),
            random.between(0.0, std::f64::consts::TAU),
        );
        [
            // Only about an axis of revolution does a spin leave the gap as it is.
            Pose::from_parts(Vec3::zeros(), self.revolved().map(|_| spin).unwrap_or_default()),
            self.pose_at_gap(random.direction(), random.rotation(), gap),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shape::gaps::between::ROUGHLY;

    #[test]
    fn random_pairs_are_at_their_gap() {
        let boomerang = Shape::tube(&[[-3.0, -2.5, 0.0], [0.0; 3], [3.0, -2.5, 0.0]], 0.6);
        for shape in [boomerang, Shape::rod(4.0, 1.0)].map(Result::unwrap) {
            for seed in 0..5 {
                let [first, second] = shape.random_pair(0.3, &mut Random::new(seed));
                assert!((shape.gap(&first, &shape, &second) / 0.3 - 1.0).abs() < 2.0 * ROUGHLY);
            }
        }
    }
}
