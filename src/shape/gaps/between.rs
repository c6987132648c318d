//! The gap between two posed particles, or between a particle and the wall at z = 0.
//!
//! The gap is the least distance between the surfaces, and the quickest method that applies finds
//! it. If one body is a sphere, it follows from the signed distance of the sphere's centre to the
//! other body. Two convex bodies go to [`convex`], two on one axis are compared in a plane, and any
//! other pair goes to the branch and bound in [`surface`].

use nalgebra::UnitQuaternion;

use super::surface::{self, Posed};
use super::{convex, overlap};
use crate::kernel::Vec3;
use crate::optimise::minimise_between;
use crate::shape::revolution::meridian::Vertex;
use crate::shape::solid::Solid;
use crate::shape::{Pose, Revolved, Shape};

/// An approximate gap may be too large by this fraction. A smaller value slows the search between
/// curved bodies that are not convex, as in the test `random_pairs_are_at_their_gap`.
pub const APPROXIMATE_GAP_ERROR: f64 = 1e-3;

/// Returns the least distance between the surfaces of two particles. If they overlap it is negative:
/// minus the greatest sum of one point's depths in both, to about 1e-3 of their size.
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
    let gap = first.0.gap(first.1, second.0, second.1);
    // A sphere's gap is already the full depth, since the sum of the depths is greatest at its centre.
    let has_sphere = first.0.solid().is_spherical() || second.0.solid().is_spherical();
    if has_sphere || gap > 1e-9 * first.0.radius().max(second.0.radius()) {
        return gap;
    }
    gap.min(-overlap::depth([first, second].map(|(shape, pose)| (shape.solid(), pose))))
}

impl Shape {
    /// Returns the centre, in the lab, and the radius of a sphere that contains the posed body.
    pub(crate) fn bounding_sphere(&self, pose: &Pose) -> (Vec3, f64) {
        let (centre, radius) = self.solid().bounding_sphere();
        (pose.to_lab(&centre), radius)
    }

    /// Returns the gap to another body. For an overlap the result is negative, but unlike [`gap`] it
    /// need not be the overlap's full depth.
    pub(crate) fn gap(&self, pose: &Pose, other: &Self, other_pose: &Pose) -> f64 {
        self.gap_under(pose, other, other_pose, f64::INFINITY).unwrap_or(f64::INFINITY)
    }

    /// Returns the height of the body's lowest point above z = 0, to about 1e-7 of the body's size, if
    /// that height is under `limit`.
    pub(crate) fn wall_gap_under(&self, pose: &Pose, limit: f64) -> Option<f64> {
        let (centre, size) = self.bounding_sphere(pose);
        let gap = if self.solid().is_spherical() {
            centre.z - self.radius()
        } else if centre.z - size >= limit {
            centre.z - size
        } else {
            // Seen from so far below, the body's nearest point is its lowest.
            let distance = 1e7 * size;
            let viewpoint = pose.to_body(&(centre - Vec3::z() * distance));
            centre.z - self.solid().depth(&viewpoint).0 - distance
        };
        (gap < limit).then_some(gap)
    }

    /// Returns the point of the body that is farthest in a unit `direction`. On a flat side, it is the
    /// one in front of the body's middle.
    pub(crate) fn farthest_point(&self, direction: &Vec3) -> Vec3 {
        let (centre, size) = self.solid().bounding_sphere();
        // On the axis a whole ring may be farthest, and the small step aside chooses one of its points.
        let viewpoint = centre + (direction * 1e4 + Vec3::x() * 1e-9) * size;
        // The depth's gradient leads to a sharp rim too, where no normal does.
        let (depth, inward) = self.solid().depth(&viewpoint);
        self.solid().onto_surface(viewpoint - inward * depth)
    }

    /// Returns the z of the body's lowest point and of its highest, in its own frame.
    pub(crate) fn ends_along_z(&self) -> [f64; 2] {
        let (solid, upside_down) =
            (self.solid(), UnitQuaternion::from_axis_angle(&Vec3::x_axis(), std::f64::consts::PI));
        [(-1.0, UnitQuaternion::identity()), (1.0, upside_down)].map(|(side, rotation)| {
            let lowest =
                || self.wall_gap_under(&Pose::from_parts(Vec3::zeros(), rotation), f64::INFINITY);
            solid
                .support(&(Vec3::z() * side))
                .map_or_else(|| -side * lowest().unwrap_or(0.0), |end| end.z)
        })
    }

    /// Returns the gap to another body within the fraction [`APPROXIMATE_GAP_ERROR`]. For curved bodies
    /// that are not convex, this is far quicker than the exact gap.
    pub(crate) fn approximate_gap(&self, pose: &Pose, other: &Self, other_pose: &Pose) -> f64 {
        self.approximate_gap_under(pose, other, other_pose, f64::INFINITY).unwrap_or(f64::INFINITY)
    }

    /// Returns the [`Shape::approximate_gap`] if it is under `limit`.
    pub(crate) fn approximate_gap_under(
        &self,
        pose: &Pose,
        other: &Self,
        other_pose: &Pose,
        limit: f64,
    ) -> Option<f64> {
        let error = self.approximate_gap_error(other);
        Some(find_gap([(self, pose), (other, other_pose)], limit, error)).filter(|&gap| gap < limit)
    }

    /// Returns the fraction by which a [`Shape::approximate_gap`] to the `other` shape may be too large.
    pub(super) fn approximate_gap_error(&self, other: &Self) -> f64 {
        if self.solid().is_convex() && other.solid().is_convex() {
            0.0
        } else {
            APPROXIMATE_GAP_ERROR
        }
    }

    /// Returns the gap to another body if it is under `limit`. Pairs well beyond the limit cost little.
    pub(crate) fn gap_under(
        &self,
        pose: &Pose,
        other: &Self,
        other_pose: &Pose,
        limit: f64,
    ) -> Option<f64> {
        Some(find_gap([(self, pose), (other, other_pose)], limit, 0.0)).filter(|&gap| gap < limit)
    }
}

/// Returns the gap between two bodies of revolution that share an axis, from their meridians. Such
/// bodies can be closest along a whole ring, which the search over their surfaces would have to go
/// all the way round.
fn coaxial_gap([(first, first_pose), (second, second_pose)]: [(&Shape, &Pose); 2]) -> Option<f64> {
    let (bodies, relative) =
        ([first.revolved()?, second.revolved()?], Pose(first_pose.0.inv_mul(&second_pose.0)));
    let offset = relative.origin().xy().norm() / first.solid().bounding_radius();
    (offset.max(relative.axis().xy().norm()) < 1e-13).then_some(())?;
    let from_meridian = |body: &Revolved, pose: Pose, other: &Revolved| {
        let height = |parameter| -other.depth(&pose.to_lab(&body.point(parameter, 0.0))).0;
        let on_segment =
            |[start, end]: &[Vertex; 2]| minimise_between(start.parameter, end.parameter, height).1;
        let polyline = body.meridian.polyline();
        let heights = nalgebra::DVector::from_iterator(
            polyline.len(),
            polyline.iter().map(|vertex| height(vertex.parameter)),
        );
        let lowest = heights.argmin().0;
        polyline[lowest.saturating_sub(1)..polyline.len().min(lowest + 2)]
            .array_windows()
            .map(on_segment)
            .fold(f64::MAX, f64::min)
    };
    Some(from_meridian(bodies[1], relative, bodies[0]).min(from_meridian(
        bodies[0],
        Pose(relative.0.inverse()),
        bodies[1],
    )))
}

/// Up to so many pairs of convex parts are quicker to try than the surfaces are to search.
const MAX_PART_PAIRS: usize = 10_000;

/// Returns the gap between two bodies, which may be too large by the fraction `tolerance`. If the gap
/// is at least `limit`, the result may be only a lower bound that is also at least `limit`.
fn find_gap(bodies: [(&Shape, &Pose); 2], limit: f64, tolerance: f64) -> f64 {
    if let Some(index) = bodies.iter().position(|(shape, _)| shape.solid().is_spherical()) {
        let ((sphere, sphere_pose), (other, other_pose)) = (bodies[index], bodies[1 - index]);
        let centre = other_pose.to_body(&sphere_pose.origin());
        if other.solid().is_spherical() {
            return centre.norm() - other.radius() - sphere.radius();
        }
        return -other.solid().depth(&centre).0 - sphere.radius();
    }
    let [own, others] = bodies.map(|(shape, _)| shape.solid().convex_parts());
    if (1..=MAX_PART_PAIRS).contains(&(own.len() * others.len())) {
        let pose = Pose(bodies[0].1.0.inv_mul(&bodies[1].1.0));
        return own
            .iter()
            .flat_map(|part| others.iter().map(|other| part.gap(other, &pose)))
            .fold(f64::MAX, f64::min);
    }
    let convex = convex::gap(bodies.map(|(shape, pose)| (shape.solid(), pose)), limit, 0.0);
    convex.or_else(|| coaxial_gap(bodies)).unwrap_or_else(|| {
        let posed =
            bodies.map(|(body, pose)| Posed { solid: body.solid(), tree: body.patch_tree(), pose });
        surface::gap(posed, limit, tolerance)
    })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use proptest::prelude::*;
    use rayon::prelude::*;

    use super::*;
    use crate::shape::gaps::placing::Random;

    #[test]
    fn the_farthest_point_is_found_on_rims_rings_and_corners() {
        type Support = fn(&Vec3) -> f64;
        let cases: [(_, Support); 5] = [
            (Shape::cylinder(1.0, 1.0), |to| to.xy().norm() + 0.5 * to.z.abs()),
            (Shape::torus(2.0, 0.7), |to| 2.0 * to.xy().norm() + 0.7),
            (Shape::cuboid([2.0; 3]), |to| to.abs().sum()),
            (Shape::spheroid(6.0, 1.0), |to| to.xy().norm().hypot(3.0 * to.z)),
            (Shape::beads(&[[0.0, 0.0, -0.5, 1.0], [0.0, 0.0, 0.5, 1.0]]), |to| {
                1.0 + 0.5 * to.z.abs()
            }),
        ];
        let mut random = Random::new(4);
        for (shape, support) in cases {
            let (shape, axes) = (shape.unwrap(), [Vec3::z(), -Vec3::z(), Vec3::x()]);
            for direction in axes.into_iter().chain((0..20).map(|_| random.direction())) {
                let found = shape.farthest_point(&direction).dot(&direction);
                assert!((found - support(&direction)).abs() < 1e-3, "{shape} {direction} {found}");
            }
        }
    }

    prop_compose! {
        fn poses()(position in prop::array::uniform3(-5.0..5.0), quaternion in prop::array::uniform4(-1.0..1.0)) -> Pose {
            Pose::new(position, quaternion).unwrap()
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(60))]

        #[test]
        fn capsules_are_as_far_apart_as_their_spines(first in poses(), second in poses()) {
            let (long, short) = (Shape::capsule(8.0, 0.5).unwrap(), Shape::capsule(4.0, 1.0).unwrap());
            let between = |s: f64, t: f64| (first.to_lab(&(Vec3::z() * s)) - second.to_lab(&(Vec3::z() * t))).norm();
            let expected = minimise_between(-3.5, 3.5, |s| minimise_between(-1.0, 1.0, |t| between(s, t)).1).1 - 1.5;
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

    /// Makes one shape of each kind. The profile is not convex.
    fn every_shape() -> Vec<Shape> {
        let waisted = (0..=40).map(|k| (f64::from(k) * PI / 40.0).sin_cos());
        let waisted: Vec<_> = waisted
            .map(|(sine, cosine)| [2.0 * cosine, sine.abs() * (0.4 + 1.5 * cosine * cosine)])
            .collect();
        let corners = [[-1.0, -1.0, -0.5], [2.0, 0.0, 0.0], [0.0, 1.5, 0.0], [0.0, 0.0, 1.0]];
        let shapes = [
            Shape::sphere(0.8),
            Shape::rod(6.0, 0.4),
            Shape::capsule(4.0, 0.7),
            Shape::cylinder(0.3, 2.0),
            Shape::spheroid(0.2, 2.5),
            Shape::profile(&waisted),
            Shape::ellipsoid([2.0, 1.0, 0.5]),
            Shape::cuboid([1.0, 2.0, 3.0]),
            Shape::torus(3.0, 0.2),
            Shape::helix(1.5, 1.5, 1.5, 0.3),
            Shape::tube(&[[2.0, 0.0, 0.0], [0.0; 3], [0.0, 2.0, 1.0]], 0.4),
            Shape::beads(&[[-1.5, 0.0, 0.0, 0.1], [1.0, 0.0, 0.0, 0.8], [1.0, 1.0, 0.0, 0.5]]),
            Shape::mesh(&corners, &[[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]),
        ];
        shapes.map(Result::unwrap).into()
    }

    /// Returns the least signed distance from the first body's surface to the second body. Each patch is
    /// sampled on a lattice, and on the nearest patches the lattice shrinks about its best point.
    fn by_brute_force((body, pose): (&Shape, &Pose), (other, other_pose): (&Shape, &Pose)) -> f64 {
        let search = |patch: usize, rounds: i32| {
            let distance = |at: [f64; 2]| {
                let point = other_pose.to_body(&pose.to_lab(&body.solid().surface(patch, at)));
                (-other.solid().approximate_depth(&point).0, at)
            };
            (0..rounds)
                .fold(distance([0.5; 2]), |best, round| {
                    let moved = |axis: usize, k: i32| {
                        (best.1[axis] + f64::from(k - 4) / 8.0 * 0.5_f64.powi(round))
                            .clamp(0.0, 1.0)
                    };
                    (0..81)
                        .map(|k| distance([moved(0, k % 9), moved(1, k / 9)]))
                        .fold(best, |a, b| if b.0 < a.0 { b } else { a })
                })
                .0
        };
        let mut patches: Vec<_> =
            (0..body.solid().patches()).map(|patch| (search(patch, 1), patch)).collect();
        patches.sort_by(|a, b| a.0.total_cmp(&b.0));
        patches.iter().take(8).map(|&(_, patch)| search(patch, 12)).fold(f64::INFINITY, f64::min)
    }

    #[test]
    fn every_pair_of_shapes_has_one_gap_in_either_order_and_by_brute_force() {
        let shapes = every_shape();
        let pairs =
            (0..shapes.len()).flat_map(|i| (0..=i).map(move |j| (i, j, [1.2, 3.5][(i + j) % 2])));
        let is_apart = |(seed, (i, j, spread)): (usize, (usize, usize, f64))| {
            let mut random = Random::new(seed as u64);
            let poses = [0.0, spread]
                .map(|spread| Pose::from_parts(random.in_cube(spread), random.rotation()));
            let (first, second) = ((&shapes[i], &poses[0]), (&shapes[j], &poses[1]));
            let (found, back) = (gap(first, second), gap(second, first));
            let sampled = by_brute_force(first, second).min(by_brute_force(second, first));
            let case = format!("{} and {}: {found} {back} {sampled}", first.0, second.0);
            assert!((found - back).abs() < 1e-8, "{case}");
            // Approximate depths are good to 3e-4 here. An overlap is at least as deep as any point
            // of a surface.
            assert!(found < sampled + 5e-4 && (sampled < 0.0 || found > sampled - 5e-4), "{case}");
            let overlaps = first.0.gap_under(first.1, second.0, second.1, 0.0).is_some();
            assert_eq!(overlaps, found < 0.0, "{case}");
            found > 0.0
        };
        let apart = Vec::from_iter(pairs)
            .into_par_iter()
            .enumerate()
            .filter(|&case| is_apart(case))
            .count();
        assert!((25..65).contains(&apart), "{apart} of 91 cases are apart");
    }

    #[test]
    fn thin_tori_are_as_far_apart_as_their_circles() {
        let (torus, mut random) = (Shape::torus(20.0, 1.0).unwrap(), Random::new(3));
        let (origin, mut crossings) = (Pose::at(Vec3::zeros()), 0);
        for _ in 0..24 {
            let pose = Pose::from_parts(random.in_cube(4.0), random.rotation());
            let between = |k: u32| {
                let (sine, cosine) = (f64::from(k) * PI / 50_000.0).sin_cos();
                let point = pose.to_lab(&(Vec3::new(cosine, sine, 0.0) * 20.0));
                (point.xy().norm() - 20.0).hypot(point.z) - 2.0
            };
            let expected = (0..100_000).map(between).fold(f64::INFINITY, f64::min);
            let found = gap((&torus, &origin), (&torus, &pose));
            assert!(
                (found - expected).abs() < if expected > 0.0 { 1e-6 } else { 1e-2 },
                "{found} {expected}"
            );
            crossings += usize::from(expected < 0.0);
        }
        assert!((6..=22).contains(&crossings), "{crossings}");
    }

    #[test]
    fn coaxial_tori_are_as_far_apart_as_their_sections() {
        let (small, large) = (Shape::torus(3.0, 1.0).unwrap(), Shape::torus(6.0, 0.5).unwrap());
        let found = gap((&small, &Pose::at(Vec3::zeros())), (&large, &Pose::at(Vec3::z() * 4.0)));
        assert!((found - 3.5).abs() < 1e-12, "{found}");
    }

    #[test]
    fn one_bead_of_many_inside_another_body_is_an_overlap() {
        let beads: Vec<_> = (0..60).map(|k| [3.0 * f64::from(k), 0.0, 0.0, 0.1]).collect();
        let (beads, cube) = (Shape::beads(&beads).unwrap(), Shape::cuboid([1.0; 3]).unwrap());
        for k in 0..8 {
            let found = gap(
                (&beads, &Pose::at(Vec3::zeros())),
                (&cube, &Pose::at(Vec3::x() * 3.0 * f64::from(k))),
            );
            assert!((found + 0.6).abs() < 1e-6, "{found}");
        }
    }

    #[test]
    fn bodies_that_only_touch_do_not_overlap() {
        for shape in [Shape::cylinder(2.0, 1.0), Shape::rod(4.0, 1.0), Shape::cuboid([2.0; 3])]
            .map(Result::unwrap)
        {
            for offset in [Vec3::x() * 2.0, Vec3::z() * shape.length()] {
                let (origin, beside) = (Pose::at(Vec3::zeros()), Pose::at(offset));
                assert!(gap((&shape, &origin), (&shape, &beside)).abs() < 1e-9);
                assert_eq!(
                    shape.gap_under(&origin, &shape, &beside, 0.0),
                    None,
                    "{shape} {offset}"
                );
                assert!(shape.gap_under(&origin, &shape, &Pose::at(offset * 0.999), 0.0).is_some());
            }
        }
    }
}
