//! The gap between two convex solids, by the algorithm of Gilbert, Johnson and Keerthi (IEEE J. Robot.
//! Autom. 4, 193, 1988).
//!
//! The gap is the distance from the origin to the Minkowski difference, the convex set of all `a − b`
//! with `a` in the first solid and `b` in the second. A simplex of points of that set bounds the gap
//! from above, and a plane that supports the set bounds it from below.
//!
//! The constants trade time for accuracy, which `cargo test --release gaps` checks.

use crate::kernel::Vec3;
use crate::shape::Pose;
use crate::shape::solid::Solid;

/// The iteration ends when the two bounds are within this fraction of the bodies' size.
const TOLERANCE: f64 = 1e-12;
/// The iteration also ends after this many steps. Curved surfaces need some 60 to reach the tolerance.
const MAX_ITERATIONS: usize = 300;
/// Bodies overlap if they still meet when each has shrunk by this fraction; otherwise they only touch.
/// It must be well above [`TOLERANCE`] for the two cases to be told apart.
const SHRINKAGE: f64 = 1e-9;

/// The vertices of a simplex.
type Few = arrayvec::ArrayVec<Vec3, 4>;

/// Projects the origin onto the affine hull of some `vertices`. Returns `None` if the projection is
/// outside their simplex, or if the simplex is degenerate.
fn projected_origin(vertices: &[Vec3]) -> Option<Vec3> {
    // The edges are factorised as QR by Gram-Schmidt, applied twice for orthogonality. The normal
    // equations would lose the thin simplices of the last iterations.
    let (mut q, mut r) = (Few::new(), nalgebra::Matrix3::identity());
    let orthogonalised = |q: &[Vec3], vector: Vec3| {
        q.iter().chain(q).fold(vector, |rest, axis| rest - axis * axis.dot(&rest))
    };
    for (column, vertex) in vertices[1..].iter().enumerate() {
        let edge = vertex - vertices[0];
        q.push(orthogonalised(&q, edge).try_normalize(1e-14 * edge.norm())?);
        q.iter().enumerate().for_each(|(row, axis)| r[(row, column)] = axis.dot(&edge));
    }
    let to_origin = Vec3::from_fn(|row, _| q.get(row).map_or(0.0, |axis| -axis.dot(&vertices[0])));
    let barycentric = r.solve_upper_triangular(&to_origin)?;
    (barycentric.min() >= 0.0 && barycentric.sum() <= 1.0).then(|| orthogonalised(&q, vertices[0]))
}

/// Among the simplices made of the `newest` vertex and any of the `older` ones, finds the one nearest
/// the origin. Returns its vertices and its nearest point.
fn nearest_face(older: &[Vec3], newest: Vec3) -> (Few, Vec3) {
    let mut best = (Few::from_iter([newest]), newest);
    for subset in 1..1_usize << older.len() {
        let chosen = (0..older.len()).filter(|k| subset >> k & 1 == 1).map(|k| older[k]);
        let face: Few = [newest].into_iter().chain(chosen).collect();
        if let Some(point) = projected_origin(&face).filter(|point| point.norm() < best.1.norm()) {
            best = (face, point);
        }
    }
    best
}

/// Returns the gap, or `None` unless both solids are convex. The search stops early with a lower bound
/// once that reaches `limit`, or is within some `slack` of the gap. For an overlap the result is negative, but is
/// not the overlap's depth.
pub fn gap(bodies: [(&dyn Solid, &Pose); 2], limit: f64, slack: f64) -> Option<f64> {
    let [(first, first_pose), (second, second_pose)] = bodies;
    // Working in the first body's frame loses no digits to its distance from the lab's origin.
    let pose = Pose(first_pose.0.inv_mul(&second_pose.0));
    let size = first.bounding_radius() + second.bounding_radius();
    let separation = first.bounding_sphere().0 - pose.to_lab(&second.bounding_sphere().0);
    let distance = |shrinkage: f64, limit: f64| {
        // This is the farthest point in a direction of the Minkowski difference of the shrunken bodies.
        let support = |direction: Vec3| {
            let facing = second.support(&pose.0.rotation.inverse_transform_vector(&-direction))?;
            Some((first.support(&direction)? - pose.to_lab(&facing)).lerp(&separation, shrinkage))
        };
        // The separation of the two centres is a point of the set to start from.
        let (mut simplex, mut nearest) = (Few::from_iter([separation]), separation);
        for _ in 0..MAX_ITERATIONS {
            let upper_bound = nearest.norm();
            let newest = support(-nearest.try_normalize(0.0).unwrap_or(Vec3::z()))?;
            // A simplex keeps four vertices only if it contains the origin.
            if upper_bound <= TOLERANCE * size || simplex.len() == 4 {
                return Some(0.0);
            }
            let lower_bound = newest.dot(&nearest) / upper_bound;
            if lower_bound > 0.0
                && (lower_bound >= limit || slack > 0.0 && upper_bound < lower_bound + slack)
            {
                return Some(lower_bound);
            }
            let (face, point) = nearest_face(&simplex, newest);
            if upper_bound <= lower_bound + TOLERANCE * size || point.norm() >= upper_bound {
                break;
            }
            (simplex, nearest) = (face, point);
        }
        Some(nearest.norm())
    };
    let gap = distance(0.0, limit)?;
    let overlaps = gap == 0.0 && (slack > 0.0 || distance(SHRINKAGE, 0.0)? == 0.0);
    Some(if overlaps { -SHRINKAGE * size } else { gap })
}
