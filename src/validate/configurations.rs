//! Generates the arrangements of bodies, and the random loads, that the paper's experiments use.
//!
//! A gap is the least distance between two surfaces. Here it is a length in the particle's own
//! units, not a multiple of the particle's radius. A load is a column with a force and a torque for
//! each body.

use std::f64::consts::{FRAC_PI_2, TAU};

use nalgebra::UnitQuaternion;

use crate::kernel::Vec3;
use crate::linalg::Matrix;
use crate::shape::gaps::placing::Random;
use crate::shape::{Pose, Shape};

/// These ratios α of torque to force run from loads that forces dominate to loads that torques do.
pub const ALPHAS: [f64; 9] = [1e-4, 1e-3, 1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3, 1e4];
/// These ratios α give forces only, forces and torques alike, and torques that are far the larger.
pub const THREE_ALPHAS: [f64; 3] = [0.0, 1.0, 1000.0];
/// After this many rejected poses, [`scattered`] takes the bodies placed so far to have left no room,
/// and starts again. Changing the limit changes which configurations a seed gives.
const MAX_REJECTIONS: usize = 500;

/// Returns the rotation that tilts the z axis by `polar` towards x, and then by `azimuth` about z.
fn tilt(azimuth: f64, polar: f64) -> UnitQuaternion<f64> {
    about_z(azimuth) * UnitQuaternion::from_axis_angle(&Vec3::y_axis(), polar)
}

fn about_z(angle: f64) -> UnitQuaternion<f64> {
    UnitQuaternion::from_axis_angle(&Vec3::z_axis(), angle)
}

/// Places five rods like spokes in the xy-plane, with their upper tips towards the origin and
/// neighbours `gap` apart.
pub fn circle(rod: &Shape, gap: f64) -> Vec<Pose> {
    let pose = |index: i32, radius: f64| {
        let azimuth = TAU * f64::from(index) / 5.0;
        Pose::from_parts(about_z(azimuth) * Vec3::x() * radius, tilt(azimuth, -FRAC_PI_2))
    };
    // Neighbours are mirror images, so their gap grows with the circle's radius at the rate 2 sin 36°.
    let trial_radius = rod.length();
    let trial_gap = rod.gap(&pose(0, trial_radius), rod, &pose(1, trial_radius));
    let radius = trial_radius + (gap - trial_gap) / (2.0 * (TAU / 10.0).sin());
    (0..5).map(|index| pose(index, radius)).collect()
}

/// Places four randomly rotated unit spheres at the corners of a regular tetrahedron, `gap` apart.
pub fn tetrahedron(gap: f64, random: &mut Random) -> Vec<Pose> {
    // These corners are √8 apart.
    let corners = [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]];
    let centres = corners.map(|corner| Vec3::from(corner) * (2.0 + gap) / 8_f64.sqrt());
    centres.map(|centre| Pose::from_parts(centre, random.rotation())).into()
}

/// Tells whether a body at `pose` is at least `gap` from all the `others`.
fn is_clear(shape: &Shape, pose: &Pose, others: &[Pose], gap: f64) -> bool {
    others.iter().all(|other| shape.gap_under(pose, shape, other, gap).is_none())
}

/// Places `count` bodies by random sequential addition, with their centres in a cube of the given
/// `side` and no two bodies closer than `gap`.
pub fn scattered(
    shape: &Shape,
    count: usize,
    side: f64,
    gap: f64,
    random: &mut Random,
) -> Vec<Pose> {
    let (mut poses, mut rejections) = (Vec::new(), 0);
    while poses.len() < count {
        let pose = Pose::from_parts(random.in_cube(side / 2.0), random.rotation());
        if is_clear(shape, &pose, &poses, gap) {
            poses.push(pose);
        } else if rejections > MAX_REJECTIONS {
            (poses, rejections) = (Vec::new(), 0);
        } else {
            rejections += 1;
        }
    }
    poses
}

/// Draws a rotation that tilts the z axis into the first octant, with a uniform azimuth and a
/// uniform polar angle.
pub fn random_tilt(random: &mut Random) -> UnitQuaternion<f64> {
    tilt(random.between(0.0, FRAC_PI_2), random.between(0.0, FRAC_PI_2))
}

/// Builds one twisted chain of `count` bodies for each of the `gaps`. Every link of every chain
/// repeats one random direction and one random tilt, both from the first octant. If any chain curls
/// back on itself, the direction and the tilt are drawn again.
pub fn twisted_chains(
    shape: &Shape,
    count: usize,
    gaps: &[f64],
    random: &mut Random,
) -> Vec<Vec<Pose>> {
    loop {
        let (direction, rotation) = (random.direction().abs(), random_tilt(random));
        let chain = |&gap: &f64| {
            let link = shape.pose_at_gap(direction, rotation, gap);
            let next = |last: &Pose| Some(Pose(last.0 * link.0));
            let poses: Vec<Pose> =
                std::iter::successors(Some(Pose::at(Vec3::zeros())), next).take(count).collect();
            // All links are alike, so it is enough to test the first body against the others.
            is_clear(shape, &poses[0], &poses[2..], 1.01 * gap).then_some(poses)
        };
        if let Some(chains) = gaps.iter().map(chain).collect() {
            return chains;
        }
    }
}

/// For each α of `alphas`, draws `count` loads as the columns of a matrix. Every force has magnitude
/// 1 and every torque has magnitude α, in a random direction.
pub fn loads_by_alpha(
    bodies: usize,
    count: usize,
    alphas: &[f64],
    random: &mut Random,
) -> Vec<(f64, Matrix)> {
    let draw = |&alpha: &f64| {
        let vector = |index: usize| <[f64; 3]>::from(random.direction() * [1.0, alpha][index % 2]);
        (alpha, Matrix::from_iterator(6 * bodies, count, (0..2 * bodies * count).flat_map(vector)))
    };
    alphas.iter().map(draw).collect()
}

/// Draws one load, whose force components are uniform within `±bounds[0]` and whose torque
/// components are uniform within `±bounds[1]`.
pub fn uniform_loads(bodies: usize, bounds: [f64; 2], random: &mut Random) -> Matrix {
    Matrix::from_fn(6 * bodies, 1, |row, _| bounds[row / 3 % 2] * random.between(-1.0, 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn generators_keep_their_gaps() {
        let (rod, random) = (Shape::rod(2.0, 0.5).unwrap(), &mut Random::new(4));
        let least_gap = |poses: &[Pose]| {
            let pairs =
                poses.iter().enumerate().flat_map(|(k, a)| poses[..k].iter().map(move |b| (a, b)));
            pairs.map(|(a, b)| rod.gap(a, &rod, b)).fold(f64::INFINITY, f64::min)
        };
        assert!((least_gap(&circle(&rod, 0.25)) - 0.25).abs() < 1e-8);
        assert!((least_gap(&twisted_chains(&rod, 5, &[0.3], random)[0]) - 0.3).abs() < 1e-8);
        assert!(least_gap(&scattered(&rod, 7, 4.5, 0.25, random)) >= 0.25);
    }
}
