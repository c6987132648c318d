//! Elementary geometry in three dimensions: nearest points, distances and intersections of segments
//! and triangles, found by orthogonal projection, and spheres that bound sets of points or spheres.

use std::array::from_fn;

use nalgebra::SVector;

use crate::kernel::Vec3;

/// A segment is given by its two ends.
pub type Segment = [Vec3; 2];
/// A triangle is given by its three corners.
pub type Triangle = [Vec3; 3];
/// A sphere is given by its centre and its radius.
pub type Sphere = (Vec3, f64);

pub fn nearest_on_segment([start, end]: Segment, point: &Vec3) -> Vec3 {
    let chord = end - start;
    let fraction = (point - start).dot(&chord) / chord.norm_squared().max(f64::MIN_POSITIVE);
    start.lerp(&end, fraction.clamp(0.0, 1.0))
}

fn segment_distance([a, b]: Segment, [c, d]: Segment) -> f64 {
    let normal = (b - a).cross(&(d - c));
    let fraction =
        (c - a).cross(&(d - c)).dot(&normal) / normal.norm_squared().max(f64::MIN_POSITIVE);
    // The infinite lines are closest at this fraction of the first segment. Projecting from there onto
    // the second segment and back accounts for the ends of both.
    let on_second = nearest_on_segment([c, d], &a.lerp(&b, fraction.clamp(0.0, 1.0)));
    (nearest_on_segment([a, b], &on_second) - on_second).norm()
}

/// Returns a unit vector perpendicular to a nonzero `direction`.
pub fn perpendicular(direction: &Vec3) -> Vec3 {
    direction.cross(&Vec3::ith(direction.iamin(), 1.0)).normalize()
}

/// Returns the unit vector along `vector`, or zero if `vector` is zero.
pub fn unit_or_zero<const N: usize>(vector: SVector<f64, N>) -> SVector<f64, N> {
    vector.try_normalize(0.0).unwrap_or(SVector::zeros())
}

/// Returns the corners of a box about the origin. Bit `i` of a corner's index is set if its
/// coordinate `i` is positive.
pub fn box_corners(half_sides: Vec3) -> [Vec3; 8] {
    from_fn(|k| Vec3::from_fn(|axis, _| [-1.0, 1.0][k >> axis & 1] * half_sides[axis]))
}

pub fn edges([a, b, c]: Triangle) -> [Segment; 3] {
    [[a, b], [b, c], [c, a]]
}

/// Returns a triangle's normal by the right-hand rule. Its length is twice the triangle's area.
pub fn normal([a, b, c]: Triangle) -> Vec3 {
    (b - a).cross(&(c - a))
}

/// Tells whether a point's projection onto the plane of a triangle falls inside the triangle, with
/// each edge moved outwards by `tolerance`.
pub fn projects_inside(triangle: Triangle, point: &Vec3, tolerance: f64) -> bool {
    let normal = normal(triangle);
    edges(triangle).iter().all(|[start, end]| {
        let inward = normal.cross(&(end - start));
        let margin = if tolerance > 0.0 { tolerance * inward.norm() } else { 0.0 };
        inward.dot(&(point - start)) > -margin
    })
}

pub fn nearest_on_triangle(triangle: Triangle, point: &Vec3) -> Vec3 {
    let (normal, mut on_edge) = (normal(triangle), None);
    let square = |candidate: Vec3| (candidate - point).norm_squared();
    // Only an edge that the point lies beyond can hold the nearest point.
    for [start, end] in edges(triangle) {
        if normal.cross(&(end - start)).dot(&(point - start)) <= 0.0 {
            let next = nearest_on_segment([start, end], point);
            on_edge = on_edge.filter(|&best| square(best) <= square(next)).or(Some(next));
        }
    }
    on_edge.unwrap_or_else(|| {
        point - normal * (normal.dot(&(point - triangle[0])) / normal.norm_squared())
    })
}

/// Returns the point where a segment passes through a triangle. The segment's ends must lie on
/// opposite sides of the triangle's plane, each farther from it than `tolerance`.
pub fn intersection([start, end]: Segment, triangle: Triangle, tolerance: f64) -> Option<Vec3> {
    let normal = normal(triangle).try_normalize(0.0)?;
    let [from, to] = [start, end].map(|point| normal.dot(&(point - triangle[0])));
    let crosses_plane = from.min(to) < -tolerance && from.max(to) > tolerance;
    let point = crosses_plane.then(|| start.lerp(&end, from / (from - to)))?;
    projects_inside(triangle, &point, 1e-6 * tolerance).then_some(point)
}

/// Returns the least distance between two triangles. Unless they intersect, it is attained either at
/// a corner of one, or between an edge of each.
pub fn triangle_distance(first: Triangle, second: Triangle) -> f64 {
    let mut distance = f64::INFINITY;
    for (source, target) in [(first, second), (second, first)] {
        if edges(source).iter().any(|&edge| intersection(edge, target, 0.0).is_some()) {
            return 0.0;
        }
        for corner in source {
            distance = distance.min((nearest_on_triangle(target, &corner) - corner).norm());
        }
    }
    let to_second = |edge| edges(second).map(|other| segment_distance(edge, other));
    edges(first).into_iter().flat_map(to_second).fold(distance, f64::min)
}

/// Returns the lowest and the highest corner of the box that contains all the `spheres`.
pub fn bounding_box(spheres: impl Iterator<Item = Sphere>) -> [Vec3; 2] {
    spheres.fold([f64::MAX, f64::MIN].map(Vec3::repeat), |[low, high], (centre, radius)| {
        [low.inf(&centre.add_scalar(-radius)), high.sup(&centre.add_scalar(radius))]
    })
}

/// Returns a sphere that contains all the `spheres`, centred on the middle of their bounding box.
pub fn enclosing_sphere(spheres: impl Iterator<Item = Sphere> + Clone) -> Sphere {
    let [low, high] = bounding_box(spheres.clone());
    let middle = (low + high) / 2.0;
    (middle, spheres.map(|(centre, radius)| (centre - middle).norm() + radius).fold(0.0, f64::max))
}

/// Returns a sphere that contains all the `points`, centred on the middle of their bounding box.
pub fn around(points: &[Vec3]) -> Sphere {
    enclosing_sphere(points.iter().map(|&point| (point, 0.0)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shape::gaps::placing::Random;

    #[test]
    fn the_nearest_point_is_on_the_triangle_and_no_corner_leads_nearer() {
        let mut random = Random::new(1);
        for _ in 0..2000 {
            let (triangle, point) = (from_fn(|_| random.in_cube(1.0)), random.in_cube(2.0));
            let nearest = nearest_on_triangle(triangle, &point);
            assert!(projects_inside(triangle, &nearest, 1e-9));
            assert!(normal(triangle).dot(&(nearest - triangle[0])).abs() < 1e-12);
            assert!(
                triangle.iter().all(|corner| (corner - nearest).dot(&(point - nearest)) < 1e-12)
            );
        }
    }
}
