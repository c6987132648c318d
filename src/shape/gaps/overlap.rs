//! How deeply two solids overlap: the greatest sum of one point's depths in both.
//!
//! For spheres that is the sum of the radii less the distance of the centres. For solids that are apart
//! it is minus their gap, so the two measures join at contact.

use crate::kernel::Vec3;
use crate::shape::Pose;
use crate::shape::solid::Solid;

/// How many cubes are followed at each size. More would find the deepest of several like overlaps more
/// surely, at a cost in proportion.
const COARSE_CUBES: usize = 400;
const FINE_CUBES: usize = 12;
/// Cubes are coarse down to this fraction of the smaller body's size, where rough depths stop serving,
/// and the search ends at the second.
const COARSE: f64 = 1e-4;
const FINEST: f64 = 1e-11;

/// By a search that splits cubes into eight and follows the deepest. It treats the two alike.
pub fn depth(bodies: [(&dyn Solid, &Pose); 2]) -> f64 {
    let [first, second] = bodies
        .map(|(solid, pose)| (pose.to_lab(&solid.bounding_sphere().0), solid.bounding_sphere().1));
    let low = first.0.add_scalar(-first.1).sup(&second.0.add_scalar(-second.1));
    let high = first.0.add_scalar(first.1).inf(&second.0.add_scalar(second.1));
    let (size, mut half_side) = (first.1.min(second.1), (high - low).max() / 2.0);
    let (mut cubes, mut deepest) = (vec![(0.0, (low + high) / 2.0)], f64::NEG_INFINITY);
    while half_side > FINEST * size || deepest.is_infinite() {
        half_side /= 2.0;
        let is_coarse = half_side > COARSE * size;
        let with_depth = |point: Vec3| {
            let depths = bodies.map(|(solid, pose)| {
                let point = pose.to_body(&point);
                if is_coarse { solid.rough_depth(&point).0 } else { solid.depth(&point).0 }
            });
            (depths[0] + depths[1], point)
        };
        let corner = |k: usize| Vec3::from_fn(|axis, _| [-half_side, half_side][k >> axis & 1]);
        cubes.truncate(if is_coarse { COARSE_CUBES } else { FINE_CUBES });
        cubes = cubes
            .iter()
            .flat_map(|cube| (0..8).map(move |k| cube.1 + corner(k)))
            .map(with_depth)
            .collect();
        cubes.sort_by(|a, b| b.0.total_cmp(&a.0));
        if !is_coarse {
            deepest = deepest.max(cubes[0].0);
        }
    }
    deepest
}
