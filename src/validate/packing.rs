//! A seeded random packing of equal particles, by random sequential addition.
//!
//! The particles' centroids lie in a ball about the origin, and the volume fraction is their volume
//! over the ball's. Each particle is given random poses until one is clear of all those before it. Above a
//! wall, the ball is halved.

use std::collections::HashMap;
use std::f64::consts::PI;

use rayon::prelude::*;

use crate::error::{Result, between, require, unmet};
use crate::fluid::Boundary;
use crate::kernel::Vec3;
use crate::monitor::{Task, check_cancelled};
use crate::number::rounded;
use crate::shape::gaps::placing::Random;
use crate::shape::{Pose, Shape};

/// No two particles are closer than this fraction of their radius R.
const PACKING_GAP: f64 = 0.01;
/// Random addition jams a little above this volume fraction, and far earlier for slender or hollow
/// particles.
const MAX_VOLUME_FRACTION: f64 = 0.3;
/// No solve takes more bodies than this.
const MAX_BODIES: usize = 1_000_000;
/// After this many poses of one particle have failed, the packing is taken to be jammed.
const MAX_TRIALS: usize = 200_000;
/// This many poses are tried at once, on all threads.
const BATCH: usize = 16;
/// This many points of a particle's surface are tested before its exact gaps, which cost far more.
const PROBES: usize = 150;

/// The particles that have been placed, in cubic cells that are as wide as a particle's reach.
struct Packing<'a> {
    shape: &'a Shape,
    poses: Vec<Pose>,
    cells: HashMap<[i64; 3], Vec<usize>>,
    probes: Vec<Vec3>,
    gap: f64,
}

impl Packing<'_> {
    fn reach(&self) -> f64 {
        2.0 * self.shape.solid().bounding_radius() + self.gap
    }

    fn cell(&self, pose: &Pose) -> [i64; 3] {
        (self.shape.bounding_sphere(pose).0 / self.reach()).map(|x| x.floor() as i64).into()
    }

    fn is_clear(&self, pose: &Pose) -> bool {
        let (shape, cell) = (self.shape, self.cell(pose));
        let cells =
            (0..27).map(|k| [cell[0] + k % 3 - 1, cell[1] + k / 3 % 3 - 1, cell[2] + k / 9 - 1]);
        let distance =
            |other: &Pose| (shape.bounding_sphere(other).0 - shape.bounding_sphere(pose).0).norm();
        let others = cells
            .filter_map(|cell| self.cells.get(&cell))
            .flatten()
            .map(|&index| &self.poses[index]);
        let mut near = Vec::from_iter(others.filter(|other| distance(other) < self.reach()));
        near.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        let is_hit = |probe: &Vec3| {
            let point = pose.to_lab(probe);
            near.iter().any(|other| shape.solid().quick_depth(&other.to_body(&point)).0 > -self.gap)
        };
        !self.probes.iter().any(is_hit)
            && near.iter().all(|other| shape.gap_under(pose, shape, other, self.gap).is_none())
    }
}

/// Packs `count` particles at random, with their centroids in a ball about the origin and no gap
/// under 0.01 R. The `volume_fraction` is their volume over the ball's, and may be up to 0.3.
pub fn random_packing(
    shape: &Shape,
    count: usize,
    volume_fraction: f64,
    seed: u64,
) -> Result<Vec<Pose>> {
    packing(shape, count, volume_fraction, Boundary::Open, seed)
}

/// Does what [`random_packing`] does. Above a wall, the centroids lie in half a ball, whose flat side
/// is as low as they can come.
pub(crate) fn packing(
    shape: &Shape,
    count: usize,
    volume_fraction: f64,
    boundary: Boundary,
    seed: u64,
) -> Result<Vec<Pose>> {
    between("‹volume_fraction›", volume_fraction, 1e-6, MAX_VOLUME_FRACTION)?;
    require!(count <= MAX_BODIES, "a packing has at most {MAX_BODIES} ‹bodies›, not {count}");
    let (task, mut random) = (Task::counted("packing", count), Random::new(seed));
    let (radius, centroid) = (
        (count as f64 * shape.volume() / volume_fraction * boundary.normal().map_or(0.75, |_| 1.5)
            / PI)
            .cbrt(),
        Vec3::from(shape.centroid()),
    );
    let surface = shape.slip_points();
    // The points come in the order of the surface, so random ones find an overlap sooner.
    let probe = |_| {
        Vec3::from_column_slice(
            &surface[random.between(0.0, surface.len() as f64 - 1.0) as usize][..3],
        )
    };
    let probes = (0..PROBES).map(probe).collect();
    let mut packing = Packing {
        shape,
        poses: Vec::new(),
        cells: HashMap::new(),
        probes,
        gap: PACKING_GAP * shape.radius(),
    };
    let mut trials = 0;
    while packing.poses.len() < count {
        check_cancelled()?;
        if trials > MAX_TRIALS {
            let reached = rounded(volume_fraction * packing.poses.len() as f64 / count as f64, 2);
            return Err(unmet!(
                "particles that are added at random jam at about {reached}; lower ‹volume_fraction›, or give your own poses"
            ));
        }
        let batch = [(); BATCH].map(|()| {
            let (mut position, rotation) =
                (random.direction() * radius * random.between(0.0, 1.0).cbrt(), random.rotation());
            if let Some(normal) = boundary.normal() {
                let height = normal.dot(&position);
                position += normal * (height.abs() - height + shape.half_thickness());
            }
            Pose::from_parts(position - rotation * centroid, rotation)
        });
        trials += BATCH;
        let is_above = |pose: &Pose| boundary.gap_under(shape, pose, packing.gap).is_none();
        if let Some(&pose) =
            batch.par_iter().find_first(|pose| is_above(pose) && packing.is_clear(pose))
        {
            packing.cells.entry(packing.cell(&pose)).or_default().push(packing.poses.len());
            packing.poses.push(pose);
            trials = 0;
            task.advance();
        }
    }
    Ok(packing.poses)
}
