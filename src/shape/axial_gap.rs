//! The gap between two bodies of revolution, from their meridians.

use std::f64::consts::TAU;

use super::{Pose, Revolved};
use crate::kernel::Vec3;
use crate::optimise::least_between;

/// How many angles around a body are tried before the best is refined.
const ANGLES: usize = 12;

impl Revolved {
    /// A cheap lower bound on the gap.
    pub(super) fn gap_at_least(&self, pose: &Pose, other: &Self, other_pose: &Pose) -> f64 {
        let [own, its] = [(self, pose), (other, other_pose)].map(|(body, pose)| {
            [-body.spine, body.spine]
                .map(|end| pose.to_lab(&(Vec3::z() * (body.middle + end) * body.radius)))
        });
        super::geometry::between_segments(own, its) - self.sheath() - other.sheath()
    }

    pub(super) fn gap(&self, pose: &Pose, other: &Self, other_pose: &Pose) -> f64 {
        if self.is_round() {
            return other.distance(other_pose, &pose.origin(), true) - self.radius;
        }
        if other.is_round() {
            return other.gap(other_pose, self, pose);
        }
        // A body inside this one meets no point of this one's surface.
        let swallowed = self.distance(pose, &other_pose.to_lab(&other.point(0.0, 0.0)), true);
        self.least_distance(pose, other, other_pose).min(swallowed)
    }

    /// From a point in the lab to the surface; negative inside.
    fn distance(&self, pose: &Pose, point: &Vec3, precise: bool) -> f64 {
        let place = self.place(&pose.to_body(point));
        let depth = match precise {
            _ if self.is_round() => 1.0 - place.norm(),
            true => self.meridian.depth(place),
            false => self.meridian.rough_depth(place).value,
        };
        -depth * self.radius
    }

    /// The least distance from this surface to the other body: a scan over rings, and then a
    /// refinement of the most promising dips.
    fn least_distance(&self, pose: &Pose, other: &Self, other_pose: &Pose) -> f64 {
        let ring = |parameter: f64, precise: bool| {
            let at = |angle, precise| {
                other.distance(other_pose, &pose.to_lab(&self.point(parameter, angle)), precise)
            };
            let step = TAU / ANGLES as f64;
            let tried = (0..ANGLES).map(|k| (k as f64 * step, at(k as f64 * step, false)));
            let (angle, rough) =
                tried.fold((0.0, f64::INFINITY), |a, b| if b.1 < a.1 { b } else { a });
            if precise { parabolic_minimum(angle, step, |angle| at(angle, true)) } else { rough }
        };
        let arc = self.meridian.arc_length();
        let count = ((4.0 * arc) as usize).clamp(32, 400);
        let rings: Vec<f64> = (0..=count)
            .map(|k| self.meridian.parameter_at(arc * k as f64 / count as f64))
            .collect();
        let rough: Vec<f64> = rings.iter().map(|&parameter| ring(parameter, false)).collect();
        let around = |k: usize| [k.saturating_sub(1), (k + 1).min(count)];
        let mut dips: Vec<usize> = (0..=count)
            .filter(|&k| around(k).iter().all(|&next| rough[k] <= rough[next]))
            .collect();
        dips.sort_by(|&a, &b| rough[a].total_cmp(&rough[b]));
        let refine = |&dip: &usize| {
            // The scan's coarse angles can misplace a dip, so it first slides to the true one.
            let mut best = (dip, ring(rings[dip], true));
            for side in 0..2 {
                while let Some(next) = Some(around(best.0)[side])
                    .map(|k| (k, ring(rings[k], true)))
                    .filter(|next| next.1 < best.1)
                {
                    best = next;
                }
            }
            let [before, after] = around(best.0).map(|k| rings[k]);
            least_between(before, after, |parameter| ring(parameter, true)).1
        };
        let promising =
            dips.iter().take(3).filter(|&&dip| rough[dip] < rough[dips[0]] + 0.2 * self.radius);
        promising.map(refine).fold(f64::INFINITY, f64::min)
    }
}

/// The least value of a smooth function within about `step` of `centre`, from shrinking parabolas.
fn parabolic_minimum(mut centre: f64, mut step: f64, function: impl Fn(f64) -> f64) -> f64 {
    let mut least = function(centre);
    for _ in 0..7 {
        let [before, after] = [centre - step, centre + step].map(|x| (x, function(x)));
        let bend = before.1 + after.1 - 2.0 * least;
        let vertex =
            centre + step * ((before.1 - after.1) / (2.0 * bend.max(1e-300))).clamp(-1.0, 1.0);
        (centre, least) = [before, after, (vertex, function(vertex))]
            .into_iter()
            .fold((centre, least), |a, b| if b.1 < a.1 { b } else { a });
        step /= 4.0;
    }
    least
}
