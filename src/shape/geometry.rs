//! Nearest points of segments.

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
