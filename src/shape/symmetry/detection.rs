//! Finds a solid's symmetries, and ranks the groups of them that suit a grid.
//!
//! Every symmetry permutes the solid's landmarks, such as a mesh's vertices, and so keeps their mean.
//! Two landmarks that are not in line with that centre fix an orthogonal map up to a reflection. So the
//! candidates are the maps that take those two to any other two at the same distances. A candidate is
//! kept if it permutes all the landmarks, and keeps the depth of points of the surface.

use nalgebra::{Matrix3, Matrix6, Rotation3, Unit};

use super::group::PointGroup;
use crate::kernel::Vec3;
use crate::kernel::rigid::{mobility_about, transformed_mobility};
use crate::shape::solid::Solid;
use crate::shape::spatial::geometry::{Sphere, perpendicular};
use crate::shape::spatial::tree::Tree;

/// A symmetry must hold to this fraction of the solid's size. That admits the single precision of STL.
const TOLERANCE: f64 = 1e-6;
/// A grid keeps no element of a higher order than this, and no group but the tetrahedron's rotations
/// that has more elements. Larger groups leave a fit too few variables, and measurably cost accuracy.
const MAX_ORDER: usize = 6;
/// These bound the search on a finely meshed sphere or cylinder: the landmarks that one landmark may be
/// mapped to, the elements that are kept of each kind, and the points of the surface that are checked.
const MAX_IMAGES: usize = 2000;
const MAX_OF_A_KIND: usize = 24;
const MAX_CHECKS: usize = 200;
/// A group with a mirror ranks as one of this fraction of its order. Blobs near the mirror must pair up
/// or lie in it, which costs accuracy. Yet one mirror outranks none, so that the body does not tilt.
const MIRROR_FACTOR: f64 = 0.6;

/// The symmetries of a solid, up to the order [`MAX_ORDER`]. They need not form a group.
pub struct Symmetries {
    centre: Vec3,
    /// The identity comes first.
    elements: Vec<Matrix3<f64>>,
    /// The second moments of the landmarks about the centre, scaled to a trace of 1.
    moments: Matrix3<f64>,
    size: f64,
}

/// The smallest class of `landmarks` at one distance from the centre, among those that are `eligible`.
fn rarest(
    landmarks: &[Sphere],
    tolerance: f64,
    eligible: impl Fn(&Vec3) -> bool,
) -> (Vec3, &[Sphere]) {
    let classes = landmarks.chunk_by(|a, b| b.0.norm() - a.0.norm() < tolerance);
    let with_member =
        classes.filter_map(|class| Some((class.iter().find(|x| eligible(&x.0))?.0, class)));
    with_member.min_by_key(|(_, class)| class.len()).expect("the landmarks span a plane")
}

/// The landmarks about their mean, in order of their distance from it. Landmarks on one line leave the
/// solid an axis of revolution, so a hexagon round it joins them. A single point gets an octahedron.
fn spanning(mut landmarks: Vec<Sphere>, centre: &Vec3, size: f64) -> Vec<Sphere> {
    landmarks.iter_mut().for_each(|landmark| landmark.0 -= centre);
    let farthest = landmarks.iter().map(|x| x.0).max_by(|a, b| a.norm().total_cmp(&b.norm()));
    match farthest.and_then(|far| Unit::try_new(far, TOLERANCE * size)) {
        None => landmarks.extend((0..6).map(|k| (Vec3::ith(k / 2, [size, -size][k % 2]), 0.0))),
        Some(axis) if landmarks.iter().all(|x| x.0.cross(&axis).norm() < TOLERANCE * size) => {
            let sixth = |k| Rotation3::from_axis_angle(&axis, f64::from(k) * 60_f64.to_radians());
            landmarks.extend((0..6).map(|k| (sixth(k) * perpendicular(&axis) * size, 0.0)));
        }
        Some(_) => {}
    }
    landmarks.sort_by(|a, b| a.0.norm().total_cmp(&b.0.norm()));
    landmarks
}

/// Orthonormal axes, with the first along `a` and the second in the plane of `a` and `b`.
fn frame(a: &Vec3, b: &Vec3, handedness: f64) -> Matrix3<f64> {
    let (first, third) = (a.normalize(), a.cross(b).normalize());
    Matrix3::from_columns(&[first, third.cross(&first), third * handedness])
}

const THIRD_TURN: [i64; 2] = [1, 0];
const MIRROR: [i64; 2] = [-1, 1000];
const INVERSION: [i64; 2] = [-1, -3000];

/// Two elements are of one kind if they are rotations, or rotary reflections, by the same angle. So a
/// kind is a determinant, and a trace in thousandths.
fn kind(element: &Matrix3<f64>) -> [i64; 2] {
    [element.determinant(), 1e3 * element.trace()].map(|value| value.round() as i64)
}

impl Symmetries {
    pub fn of(solid: &dyn Solid) -> Self {
        let (landmarks, size) = (solid.landmarks(), solid.bounding_radius());
        let centre = landmarks.iter().map(|x| x.0).sum::<Vec3>() / landmarks.len() as f64;
        let (landmarks, tolerance) = (spanning(landmarks, &centre, size), TOLERANCE * size);
        let most = |value: &dyn Fn(&Vec3) -> f64| {
            landmarks.iter().map(|x| value(&x.0)).fold(0.0, f64::max)
        };
        let extent = most(&|x| x.norm());
        let (a, images_of_a) = rarest(&landmarks, tolerance, |x| x.norm() > extent / 2.0);
        let width = most(&|x| x.cross(&a).norm());
        let (b, images_of_b) = rarest(&landmarks, tolerance, |x| x.cross(&a).norm() > width / 2.0);

        let tree = Tree::new(&Vec::from_iter(landmarks.iter().map(|x| (x.0, 0.0))));
        let is_landmark = |at: Vec3, radius: f64| {
            let mut near = tree.items_where(|centre, size| (centre - at).norm() < size + tolerance);
            near.any(|k| (landmarks[k].1 - radius).abs() < tolerance)
        };
        let patches = (0..solid.patches()).step_by(solid.patches().div_ceil(MAX_CHECKS));
        let checks =
            Vec::from_iter(patches.map(|patch| solid.surface(patch, [0.31, 0.43]) - centre));
        let depth = |offset: Vec3| solid.depth(&(centre + offset)).0;
        let is_symmetry = |map: &Matrix3<f64>| {
            PointGroup::generated(&[*map], MAX_ORDER).is_some()
                && landmarks.iter().rev().all(|&(at, radius)| is_landmark(map * at, radius))
                && checks.iter().all(|&at| (depth(map * at) - depth(at)).abs() < tolerance)
        };
        let mut elements = vec![Matrix3::identity()];
        for (c, _) in images_of_a.iter().take(MAX_IMAGES) {
            let is_as_far = |d: &&Sphere| ((d.0 - c).norm() - (b - a).norm()).abs() < tolerance;
            for (d, _) in images_of_b.iter().take(MAX_IMAGES).filter(is_as_far) {
                for map in
                    [1.0, -1.0].map(|sign| frame(c, d, sign) * frame(&a, &b, 1.0).transpose())
                {
                    let alike = Vec::from_iter(elements.iter().filter(|x| kind(x) == kind(&map)));
                    let is_new = alike.iter().all(|known| (*known - map).amax() > 1e-4);
                    if alike.len() < MAX_OF_A_KIND && is_new && is_symmetry(&map) {
                        elements.push(map);
                    }
                }
            }
        }
        let moments: Matrix3<f64> = landmarks.iter().map(|x| x.0 * x.0.transpose()).sum();
        Self { centre, elements, moments: moments / moments.trace(), size }
    }

    /// Averages a `value` over its images, again and again, until every symmetry keeps it.
    fn averaged<T>(&self, value: T, image: impl Fn(&Matrix3<f64>, &T) -> T) -> T
    where
        T: std::iter::Sum + std::ops::Div<f64, Output = T>,
    {
        let count = self.elements.len() as f64;
        (0..40).fold(value, |value, _| {
            self.elements.iter().map(|x| image(x, &value)).sum::<T>() / count
        })
    }

    /// The projection on the directions that some symmetry changes. Along these, symmetry alone
    /// says where the centroid is. The trace is 0 for a solid without symmetry, and 3 if only its
    /// centre is kept.
    pub fn determined_directions(&self) -> Matrix3<f64> {
        Matrix3::identity() - self.averaged(Matrix3::identity(), |element, map| element * map)
    }

    /// The nearest point that every symmetry keeps.
    pub fn fixed_point_near(&self, point: Vec3) -> Vec3 {
        point - self.determined_directions() * (point - self.centre)
    }

    /// The nearest 6×6 mobility about the origin that has these symmetries.
    pub fn symmetrised(&self, mobility: &Matrix6<f64>) -> Matrix6<f64> {
        let image = |element: &Matrix3<f64>, mobility: &Matrix6<f64>| {
            transformed_mobility(mobility, element)
        };
        let about_centre = mobility_about(mobility, &self.centre);
        mobility
            + mobility_about(&(self.averaged(about_centre, image) - about_centre), &-self.centre)
    }

    /// The groups that a grid may keep, with the most suitable first and the trivial group last. Groups
    /// that differ only by a symmetry of the solid are listed once.
    pub fn groups(&self) -> Vec<PointGroup> {
        let mut ranked = Vec::new();
        for (k, &first) in self.elements.iter().enumerate() {
            for &second in &self.elements[..=k] {
                let Some(elements) = PointGroup::generated(&[second, first], 12) else { continue };
                let count =
                    |wanted: [i64; 2]| elements.iter().filter(|x| kind(x) == wanted).count();
                let (mirrors, inversions) = (count(MIRROR), count(INVERSION));
                let is_tetrahedral = count(THIRD_TURN) == 8;
                if elements.len() <= MAX_ORDER || is_tetrahedral {
                    let factor = if mirrors > 0 { MIRROR_FACTOR } else { 1.0 };
                    // Of groups of one order, that with the inversion hides a rod's roll best.
                    // After that, the group that moves the landmarks farthest has the least crowded
                    // orbits.
                    let moved: f64 = elements.iter().map(|x| 1.0 - x.dot(&self.moments)).sum();
                    let rank = [factor * elements.len() as f64, inversions as f64, moved];
                    let group = PointGroup { centre: self.centre, elements, size: self.size };
                    ranked.push((rank.map(|value| -(1e4 * value).round() as i64), group));
                }
            }
        }
        ranked.sort_by_key(|(rank, _)| *rank);
        ranked.dedup_by_key(|(rank, _)| *rank);
        ranked.into_iter().map(|(_, group)| group).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shape::Shape;

    #[test]
    fn each_shape_has_its_symmetries_and_its_best_group() {
        let tilted = Rotation3::from_euler_angles(0.3, -1.1, 2.0);
        let placed =
            |point: [f64; 3]| (tilted * Vec3::from(point) + Vec3::new(5.0, -7.0, 1.0)).into();
        let bent = |end: f64| [[-3.0, -2.5, 0.0], [0.0; 3], [end, -2.5, 0.0]].map(placed);
        let pear = [[0.0, 0.0], [0.3, 0.8], [1.0, 1.0], [2.0, 0.6], [3.0, 0.0]];
        let cases = [
            (Shape::sphere(2.0), 48, 12),
            (Shape::rod(4.0, 1.0), 24, 6),
            (Shape::profile(&pear), 12, 6),
            (Shape::cuboid([1.0; 3]), 48, 12),
            (Shape::cuboid([1.0, 2.0, 3.0]), 8, 4),
            (Shape::ellipsoid([1.0, 2.0, 3.0]), 8, 4),
            (Shape::ellipsoid([1.0, 2.0, 1.0]), 24, 6),
            (Shape::helix(1.0, 2.0, 2.5, 0.3), 2, 2),
            (Shape::tube(&bent(3.0), 0.6), 4, 4),
            (Shape::tube(&bent(3.001), 0.6), 2, 2),
            (Shape::beads(&[[0.0, 0.0, 0.0, 1.0], [1.0, 1.0, 0.5, 0.9]]), 12, 6),
        ];
        for (shape, count, order) in cases {
            let symmetries = Symmetries::of(shape.as_ref().unwrap().solid());
            let groups = symmetries.groups();
            let found =
                (symmetries.elements.len(), groups[0].order(), groups.last().unwrap().order());
            assert_eq!(found, (count, order, 1), "{}", shape.unwrap());
        }
    }
}
