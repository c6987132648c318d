//! Nearest points of segments and triangles.

use crate::kernel::Vec3;

pub fn nearest_on_segment([start, end]: [Vec3; 2], point: &Vec3) -> Vec3 {
    let along =
        (point - start).dot(&(end - start)) / (end - start).norm_squared().max(f64::MIN_POSITIVE);
    start.lerp(&end, along.clamp(0.0, 1.0))
}

pub fn between_segments(first: [Vec3; 2], second: [Vec3; 2]) -> f64 {
    let (along, other) = (first[1] - first[0], second[1] - second[0]);
    let across = along.cross(&other);
    let fraction = (second[0] - first[0]).cross(&other).dot(&across)
        / across.norm_squared().max(f64::MIN_POSITIVE);
    // From the lines' nearest point, one projection each way settles which ends bind.
    let theirs = nearest_on_segment(second, &first[0].lerp(&first[1], fraction.clamp(0.0, 1.0)));
    (nearest_on_segment(first, &theirs) - theirs).norm()
}

/// A unit vector at right angles to a direction.
pub fn across(direction: &Vec3) -> Vec3 {
    direction.cross(&Vec3::ith(direction.iamin(), 1.0)).normalize()
}

pub type Triangle = [Vec3; 3];

pub fn edges([a, b, c]: Triangle) -> [[Vec3; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

/// As long as twice its area.
pub fn normal([a, b, c]: Triangle) -> Vec3 {
    (b - a).cross(&(c - a))
}

/// Whether a point lies over a triangle, or within `slack` of doing so.
pub fn is_over(triangle: Triangle, point: &Vec3, slack: f64) -> bool {
    let normal = normal(triangle);
    let is_inside = |[start, end]: &[Vec3; 2]| {
        let inward = normal.cross(&(end - start));
        inward.dot(&(point - start)) > if slack > 0.0 { -slack * inward.norm() } else { 0.0 }
    };
    edges(triangle).iter().all(is_inside)
}

pub fn nearest_on_triangle(triangle: Triangle, point: &Vec3) -> Vec3 {
    if is_over(triangle, point, 0.0) {
        let normal = normal(triangle);
        return point - normal * (normal.dot(&(point - triangle[0])) / normal.norm_squared());
    }
    let [first, others @ ..] = edges(triangle).map(|edge| nearest_on_segment(edge, point));
    others.into_iter().fold(first, |a, b| {
        if (b - point).norm_squared() < (a - point).norm_squared() { b } else { a }
    })
}

/// Where a segment whose ends are over `slack` to each side of a triangle passes through it.
pub fn piercing([start, end]: [Vec3; 2], triangle: Triangle, slack: f64) -> Option<Vec3> {
    let normal = normal(triangle).try_normalize(0.0)?;
    let [from, to] = [start, end].map(|point| normal.dot(&(point - triangle[0])));
    let hit = (from.min(to) < -slack && from.max(to) > slack)
        .then(|| start.lerp(&end, from / (from - to)))?;
    is_over(triangle, &hit, 1e-6 * slack).then_some(hit)
}

pub fn between_triangles(first: Triangle, second: Triangle) -> f64 {
    let mut least = f64::INFINITY;
    for (own, other) in [(first, second), (second, first)] {
        if edges(own).iter().any(|&edge| piercing(edge, other, 0.0).is_some()) {
            return 0.0;
        }
        least = own
            .iter()
            .map(|corner| (nearest_on_triangle(other, corner) - corner).norm())
            .fold(least, f64::min);
    }
    let pairs = edges(first)
        .into_iter()
        .flat_map(|own| edges(second).map(|other| between_segments(own, other)));
    pairs.fold(least, f64::min)
}

/// A sphere that holds some others, about the middle of their box.
pub fn enclosing(spheres: impl Iterator<Item = (Vec3, f64)> + Clone) -> (Vec3, f64) {
    let corners = (Vec3::repeat(f64::MAX), Vec3::repeat(f64::MIN));
    let (low, high) = spheres.clone().fold(corners, |(low, high), (centre, radius)| {
        (low.inf(&centre.add_scalar(-radius)), high.sup(&centre.add_scalar(radius)))
    });
    let middle = (low + high) / 2.0;
    (middle, spheres.map(|(centre, radius)| (centre - middle).norm() + radius).fold(0.0, f64::max))
}

pub fn around(points: &[Vec3]) -> (Vec3, f64) {
    enclosing(points.iter().map(|&point| (point, 0.0)))
}

/// The middle of some spheres' box, if inversion through it takes each to one of them.
pub fn inversion_centre(spheres: &[(Vec3, f64)]) -> Option<Vec3> {
    let (centre, size) = enclosing(spheres.iter().copied());
    let key = |(point, radius): (Vec3, f64)| {
        <[i64; 4]>::from(
            (point.push(radius) / size * 1e6 * std::f64::consts::SQRT_2).map(|x| x.round() as i64),
        )
    };
    let known: std::collections::HashSet<_> =
        spheres.iter().map(|&(point, radius)| key((point - centre, radius))).collect();
    spheres
        .iter()
        .all(|&(point, radius)| known.contains(&key((centre - point, radius))))
        .then_some(centre)
}
