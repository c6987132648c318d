//! The gap between two convex solids, by the algorithm of Gilbert, Johnson and Keerthi (IEEE J. Robot.
//! Autom. 4, 193, 1988).
//!
//! The gap is the distance from the origin to the set of differences `a − b` of their points. A simplex
//! of such differences bounds it from above, and a plane that supports the set bounds it from below.

use crate::kernel::Vec3;
use crate::shape::Pose;
use crate::shape::solid::Solid;

/// The bounds are brought this close, as a fraction of the bodies' size.
const PRECISION: f64 = 1e-12;
/// Curved surfaces take some 60 iterations to reach that precision.
const MOST_ITERATIONS: usize = 300;

/// Bodies that still meet when each has shrunk by this fraction overlap, and others only touch.
const SHRINKAGE: f64 = 1e-9;

/// The point of some vertices' affine hull that is nearest the origin. `None` if it is outside their
/// simplex, or if the simplex is flat.
fn projected_origin(vertices: &[Vec3]) -> Option<Vec3> {
    // A QR factorisation of the edges, since normal equations would lose the thin simplices at the end.
    let (mut axes, mut triangle) = (Vec::<Vec3>::new(), nalgebra::Matrix3::identity());
    let across = |axes: &[Vec3], vector: Vec3| {
        axes.iter().chain(axes).fold(vector, |rest, axis| rest - axis * axis.dot(&rest))
    };
    for (column, vertex) in vertices[1..].iter().enumerate() {
        let edge = vertex - vertices[0];
        axes.push(across(&axes, edge).try_normalize(1e-14 * edge.norm())?);
        axes.iter().enumerate().for_each(|(row, axis)| triangle[(row, column)] = axis.dot(&edge));
    }
    let right = Vec3::from_fn(|row, _| axes.get(row).map_or(0.0, |axis| -axis.dot(&vertices[0])));
    let weights = triangle.solve_upper_triangular(&right)?;
    (weights.min() >= 0.0 && weights.sum() <= 1.0).then(|| across(&axes, vertices[0]))
}

/// The face with the `newest` vertex that is nearest the origin, and its nearest point.
fn nearest_face(older: &[Vec3], newest: Vec3) -> (Vec<Vec3>, Vec3) {
    let mut best = (vec![newest], newest);
    for subset in 1..1_usize << older.len() {
        let chosen = (0..older.len()).filter(|index| subset >> index & 1 == 1);
        let face: Vec<Vec3> =
            [newest].into_iter().chain(chosen.map(|index| older[index])).collect();
        if let Some(point) = projected_origin(&face).filter(|point| point.norm() < best.1.norm()) {
            best = (face, point);
        }
    }
    best
}

/// The gap, or at least `limit` if it is no less; `None` unless both solids are convex. For an overlap it
/// is negative, but is not the overlap's depth.
pub fn gap(
    [(own, own_pose), (other, other_pose)]: [(&dyn Solid, &Pose); 2],
    limit: f64,
) -> Option<f64> {
    // In the first body's frame, no digits are lost to its distance from the lab's origin.
    let pose = Pose(own_pose.0.inv_mul(&other_pose.0));
    let (size, offset) = (
        own.bounding_sphere().1 + other.bounding_sphere().1,
        own.bounding_sphere().0 - pose.to_lab(&other.bounding_sphere().0),
    );
    let distance = |shrinkage: f64, limit: f64| {
        let support = |direction: Vec3| {
            let facing = other.support(&pose.0.rotation.inverse_transform_vector(&-direction))?;
            Some((own.support(&direction)? - pose.to_lab(&facing)).lerp(&offset, shrinkage))
        };
        // The difference of the two centres is a point of the set to start from.
        let (mut simplex, mut nearest) = (vec![offset], offset);
        for _ in 0..MOST_ITERATIONS {
            let at_most = nearest.norm();
            let newest = support(-nearest.try_normalize(0.0).unwrap_or(Vec3::z()))?;
            if at_most <= PRECISION * size || simplex.len() == 4 {
                return Some(0.0);
            }
            let at_least = newest.dot(&nearest) / at_most;
            if at_least > 0.0 && at_least >= limit {
                return Some(at_least);
            }
            let next = nearest_face(&simplex, newest);
            if at_most <= at_least + PRECISION * size || next.1.norm() >= at_most {
                break;
            }
            (simplex, nearest) = next;
        }
        Some(nearest.norm())
    };
    let gap = distance(0.0, limit)?;
    let overlaps = gap == 0.0 && distance(SHRINKAGE, 0.0)? == 0.0;
    Some(if overlaps { -SHRINKAGE * size } else { gap })
}
