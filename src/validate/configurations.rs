//! The paper's arrangements of bodies, and its loads. Gaps are in the particle's own units.

use std::f64::consts::{FRAC_PI_2, TAU};

use nalgebra::UnitQuaternion;

use crate::kernel::Vec3;
use crate::linalg::Matrix;
use crate::shape::gaps::placing::Random;
use crate::shape::{Pose, Shape};

fn about_z(angle: f64) -> UnitQuaternion<f64> {
    UnitQuaternion::from_axis_angle(&Vec3::z_axis(), angle)
}

/// Five rods in the xy-plane, with their upper tips towards the origin.
pub fn circle(rod: &Shape, gap: f64) -> Vec<Pose> {
    let pose = |index: i32, radius: f64| {
        let round = about_z(TAU * f64::from(index) / 5.0);
        Pose::from_parts(
            round * Vec3::x() * radius,
            round * UnitQuaternion::from_axis_angle(&Vec3::y_axis(), -FRAC_PI_2),
        )
    };
    // Neighbours are mirror images, so their gap grows at a fixed rate with the radius.
    let start = rod.length();
    let radius =
        start + (gap - rod.gap(&pose(0, start), rod, &pose(1, start))) / (2.0 * (TAU / 10.0).sin());
    (0..5).map(|index| pose(index, radius)).collect()
}

/// Four randomly turned unit spheres, all `gap` apart.
pub fn tetrahedron(gap: f64, random: &mut Random) -> Vec<Pose> {
    let corners = [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]];
    corners
        .map(|corner| {
            Pose::from_parts(Vec3::from(corner) * (2.0 + gap) / 8_f64.sqrt(), random.rotation())
        })
        .into()
}

fn is_clear(shape: &Shape, pose: &Pose, others: &[Pose], gap: f64) -> bool {
    others.iter().all(|other| shape.gap_under(pose, shape, other, gap).is_none())
}

/// Bodies placed one by one with their centres in a cube, none closer than `gap`.
pub fn scattered(
    shape: &Shape,
    count: usize,
    side: f64,
    gap: f64,
    random: &mut Random,
) -> Vec<Pose> {
    let (mut poses, mut misses) = (Vec::new(), 0);
    while poses.len() < count {
        let pose = Pose::from_parts(random.in_cube(side / 2.0), random.rotation());
        if is_clear(shape, &pose, &poses, gap) {
            poses.push(pose);
        } else if misses > 500 {
            // The first few have left no room.
            (poses, misses) = (Vec::new(), 0);
        } else {
            misses += 1;
        }
    }
    poses
}

/// A tilt by a polar angle and an azimuth that both lie in the first orthant.
pub fn orthant_turn(random: &mut Random) -> UnitQuaternion<f64> {
    about_z(random.between(0.0, FRAC_PI_2))
        * UnitQuaternion::from_axis_angle(&Vec3::y_axis(), random.between(0.0, FRAC_PI_2))
}

/// One chain at each of the `gaps`. Every link repeats one random step and turn from the first
/// orthant; a chain that curls back on itself is drawn again.
pub fn twisted_chains(
    shape: &Shape,
    count: usize,
    gaps: &[f64],
    random: &mut Random,
) -> Vec<Vec<Pose>> {
    let mut attempt = || {
        let (direction, turn) = (random.direction().abs(), orthant_turn(random));
        let chain = |&gap: &f64| {
            let link = shape.pose_at_gap(direction, turn, gap);
            let poses = std::iter::successors(Some(Pose::at(Vec3::zeros())), |last| {
                Some(Pose(last.0 * link.0))
            });
            let poses: Vec<Pose> = poses.take(count).collect();
            is_clear(shape, &poses[0], &poses[2..], 1.01 * gap).then_some(poses)
        };
        gaps.iter().map(chain).collect::<Option<Vec<_>>>()
    };
    loop {
        if let Some(chains) = attempt() {
            return chains;
        }
    }
}

/// A column for each set: unit forces, and torques `alpha` times as large, in random directions.
pub fn directed_loads(bodies: usize, sets: usize, alpha: f64, random: &mut Random) -> Matrix {
    let vectors = (0..2 * bodies * sets)
        .flat_map(|index| <[f64; 3]>::from(random.direction() * [1.0, alpha][index % 2]));
    Matrix::from_iterator(6 * bodies, sets, vectors)
}

/// One set, with each component uniform within the bounds on forces and on torques.
pub fn uniform_loads(bodies: usize, bounds: [f64; 2], random: &mut Random) -> Matrix {
    Matrix::from_fn(6 * bodies, 1, |row, _| bounds[row / 3 % 2] * random.between(-1.0, 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn generators_keep_their_gaps() {
        let (rod, random) = (Shape::rod(2.0, 0.5).unwrap(), &mut Random::new(4));
        let least = |poses: &[Pose]| {
            let pairs =
                poses.iter().enumerate().flat_map(|(k, a)| poses[..k].iter().map(move |b| (a, b)));
            pairs.map(|(a, b)| rod.gap(a, &rod, b)).fold(f64::INFINITY, f64::min)
        };
        assert!((least(&circle(&rod, 0.25)) - 0.25).abs() < 1e-8);
        assert!((least(&twisted_chains(&rod, 5, &[0.3], random)[0]) - 0.3).abs() < 1e-8);
        assert!(least(&scattered(&rod, 7, 4.5, 0.25, random)) >= 0.25);
    }
}
