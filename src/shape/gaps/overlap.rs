//! The depth of the overlap of two solids, defined as the maximum over all points `x` of
//! `d₁(x) + d₂(x)`, where `dᵢ` is the signed distance to surface `i`, positive inside.
//!
//! For spheres that is the sum of the radii less the distance of the centres. For solids that are apart
//! it is minus their gap, so the two measures join at contact. The maximum is found by a beam search:
//! each round splits cubes into eight and keeps those with the deepest centres.
//!
//! The constants trade time for reliability, which `cargo test --release gaps` checks.

use crate::kernel::Vec3;
use crate::shape::Pose;
use crate::shape::solid::Solid;
use crate::shape::spatial::geometry::box_corners;

/// This many cubes are kept while they are coarse. More would find the deepest of several similar
/// overlaps more surely, at a proportional cost.
const COARSE_CUBES: usize = 400;
/// This many cubes are kept once they are fine, when each depth is exact and costs more.
const FINE_CUBES: usize = 12;
/// Cubes are coarse, and approximate depths suffice, down to this fraction of the smaller body's size.
const COARSE_SIZE: f64 = 1e-4;
/// The search ends with cubes of this fraction of the smaller body's size.
const FINAL_SIZE: f64 = 1e-11;

/// Returns the depth of the overlap, which does not depend on the order of the two bodies.
pub fn depth(bodies: [(&dyn Solid, &Pose); 2]) -> f64 {
    let centres = bodies.map(|(solid, pose)| pose.to_lab(&solid.bounding_sphere().0));
    let radii = bodies.map(|(solid, _)| solid.bounding_radius());
    // The first cube covers the intersection of the boxes around the two bounding spheres.
    let low = centres[0].add_scalar(-radii[0]).sup(&centres[1].add_scalar(-radii[1]));
    let high = centres[0].add_scalar(radii[0]).inf(&centres[1].add_scalar(radii[1]));
    let (size, mut half_side) = (radii[0].min(radii[1]), (high - low).max() / 2.0);
    // Each cube is the summed depth at its centre, and that centre.
    let (mut cubes, mut deepest) = (vec![(0.0, (low + high) / 2.0)], f64::NEG_INFINITY);
    while half_side > FINAL_SIZE * size || deepest.is_infinite() {
        half_side /= 2.0;
        let is_coarse = half_side > COARSE_SIZE * size;
        let with_depth = |centre: Vec3| {
            let [first, second] = bodies.map(|(solid, pose)| {
                let point = pose.to_body(&centre);
                if is_coarse { solid.approximate_depth(&point).0 } else { solid.depth(&point).0 }
            });
            (first + second, centre)
        };
        let offsets = box_corners(Vec3::repeat(half_side));
        cubes.truncate(if is_coarse { COARSE_CUBES } else { FINE_CUBES });
        let children = cubes.iter().flat_map(|(_, centre)| offsets.map(|offset| centre + offset));
        cubes = children.map(with_depth).collect();
        cubes.sort_by(|a, b| b.0.total_cmp(&a.0));
        if !is_coarse {
            deepest = deepest.max(cubes[0].0);
        }
    }
    deepest
}
