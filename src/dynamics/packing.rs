//! Seeded random starts, by random sequential addition: each particle is given random poses until one is clear of all
//! those before it.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use nalgebra::UnitQuaternion;
use rayon::prelude::*;

use crate::error::{Result, between, positive, require, unmet};
use crate::fluid::Boundary;
use crate::kernel::Vec3;
use crate::kernel::lattice::{Lattice, is_forward};
use crate::mobility::suspension::PosedBody;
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

/// Where particles are placed.
#[derive(Clone, Copy)]
pub enum Region {
    /// Their centroids lie in a ball about the origin, of whose volume they have this fraction. Above a wall it is half a
    /// ball, whose flat side is as low as they can come.
    Ball { volume_fraction: f64 },
    /// Their centroids lie in a box about the origin. Above a wall, that is raised until they just fit under it.
    Box { sides: Vec3 },
    /// They lie flat at a `gap` above z = 0, with their centroids in a rectangle about the z axis.
    Layer { sides: [f64; 2], gap: f64 },
}

impl Region {
    /// Refuses a region that cannot be meant for a `count` of particles.
    pub fn check(self, count: usize) -> Result<()> {
        require!(count <= MAX_BODIES, "a packing has at most {MAX_BODIES} ‹bodies›, not {count}");
        match self {
            Self::Ball { volume_fraction } => {
                between("‹volume_fraction›", volume_fraction, 1e-6, MAX_VOLUME_FRACTION).map(drop)
            }
            Self::Box { .. } => Ok(()),
            Self::Layer { sides, gap } => {
                positive("‹side›", sides[0]).and(positive("‹gap›", gap)).map(drop)
            }
        }
    }
}

/// The rotation with which a `shape` lies lowest, among those that put an axis or a diagonal upright.
fn lying_flat(shape: &Shape) -> UnitQuaternion<f64> {
    let directions =
        (0..27).map(|k| Vec3::from_fn(|axis, _| [0.0, 1.0, -1.0][k / [1, 3, 9][axis] % 3])).skip(1);
    let height = |up: &Vec3| {
        (shape.farthest_point(&up.normalize()) - shape.farthest_point(&-up.normalize()))
            .dot(&up.normalize())
    };
    let up = directions
        .reduce(|a, b| if height(&b) < 0.999 * height(&a) { b } else { a })
        .unwrap_or(Vec3::z());
    UnitQuaternion::rotation_between(&up, &Vec3::z()).unwrap_or_default()
}

/// The particles that have been placed, in cubic cells that are as wide as the largest one's reach.
pub struct Packer<'a> {
    shapes: &'a [Shape],
    boundary: Boundary,
    placed: Vec<PosedBody>,
    cells: HashMap<[i64; 3], Vec<usize>>,
    reach: f64,
}

impl<'a> Packer<'a> {
    pub fn new(shapes: &'a [Shape], boundary: Boundary) -> Self {
        let reach = shapes
            .iter()
            .map(|shape| 2.0 * shape.solid().bounding_radius() + PACKING_GAP * shape.radius())
            .fold(0.0, f64::max);
        Self { shapes, boundary, placed: Vec::new(), cells: HashMap::new(), reach }
    }

    fn centre(&self, (kind, pose): &PosedBody) -> Vec3 {
        self.shapes[*kind].bounding_sphere(pose).0
    }

    fn cell(&self, body: &PosedBody) -> [i64; 3] {
        (self.centre(body) / self.reach).map(|x| x.floor().clamp(-1e18, 1e18) as i64).into()
    }

    /// Puts a particle of some `kind` at a `pose`, whatever is there.
    pub fn insert(&mut self, kind: usize, pose: Pose) {
        for shift in self.shifts(&-self.centre(&(kind, pose)), 0.5) {
            let copy = (kind, pose.relative_to(&-shift));
            self.cells.entry(self.cell(&copy)).or_default().push(self.placed.len());
            self.placed.push(copy);
        }
    }

    /// The vectors of any lattice that are within a particle's reach and so many `cells` of a `centre`.
    fn shifts(&self, centre: &Vec3, cells: f64) -> impl Iterator<Item = Vec3> + use<> {
        let lattice = self.boundary.lattice().unwrap_or(Lattice::new(Vec3::zeros()));
        lattice
            .around(*centre, (lattice.sides * cells).add_scalar((1.0 + 2.0 * cells) * self.reach))
    }

    /// Whether a `body` is clear of all that are placed. The `probes` are points of its surface.
    fn is_clear(&self, body @ (kind, pose): &PosedBody, probes: &[Vec3]) -> bool {
        let (shape, cell) = (&self.shapes[*kind], self.cell(body));
        let (gap, distance) = (PACKING_GAP * shape.radius(), |other: &PosedBody| {
            (self.centre(other) - self.centre(body)).norm()
        });
        let cells =
            (0..27).map(|k| [cell[0] + k % 3 - 1, cell[1] + k / 3 % 3 - 1, cell[2] + k / 9 - 1]);
        let others = cells
            .filter_map(|cell| self.cells.get(&cell))
            .flatten()
            .map(|&index| &self.placed[index]);
        let mut near = Vec::from_iter(others.filter(|other| distance(other) < self.reach));
        let images = Vec::from_iter(
            self.shifts(&Vec3::zeros(), 0.0)
                .filter(is_forward)
                .map(|shift| (*kind, pose.relative_to(&shift))),
        );
        near.extend(&images);
        near.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        let is_hit = |probe: &Vec3| {
            let point = pose.to_lab(probe);
            near.iter().any(|(kind, other)| {
                self.shapes[*kind].solid().quick_depth(&other.to_body(&point)).0 > -gap
            })
        };
        !probes.iter().any(is_hit)
            && near.iter().all(|(kind, other)| {
                shape.gap_under(pose, &self.shapes[*kind], other, gap).is_none()
            })
    }

    /// Adds a `count` of particles of some `kind` in a `region`, and returns their poses.
    pub fn add(
        &mut self,
        kind: usize,
        count: usize,
        region: Region,
        random: &mut Random,
    ) -> Result<Vec<Pose>> {
        region.check(count)?;
        let (shape, boundary, task) =
            (&self.shapes[kind], self.boundary, Task::counted("packing", count));
        let (surface, centroid, flat) =
            (shape.slip_points(), Vec3::from(shape.centroid()), lying_flat(shape));
        // The points come in the order of the surface, so random ones find an overlap sooner.
        let probe = |_| {
            Vec3::from_column_slice(
                &surface[random.between(0.0, surface.len() as f64 - 1.0) as usize][..3],
            )
        };
        let probes = Vec::from_iter((0..PROBES).map(probe));
        let mut drawn = || match region {
            Region::Ball { volume_fraction } => {
                let radius = (count as f64 * shape.volume() / volume_fraction
                    * boundary.normal().map_or(0.75, |_| 1.5)
                    / PI)
                    .cbrt();
                let (mut position, rotation) = (
                    random.direction() * radius * random.between(0.0, 1.0).cbrt(),
                    random.rotation(),
                );
                if let Some(normal) = boundary.normal() {
                    let height = normal.dot(&position);
                    position += normal * (height.abs() - height + shape.half_thickness());
                }
                let pose = Pose::from_parts(position - rotation * centroid, rotation);
                boundary
                    .gap_under(shape, &pose, PACKING_GAP * shape.radius())
                    .is_none()
                    .then_some(pose)
            }
            Region::Box { sides } => {
                let (position, rotation) =
                    (random.in_cube(0.5).component_mul(&sides), random.rotation());
                let raised = boundary.normal().map_or(position, |normal| {
                    position + normal * (sides.z / 2.0 + shape.half_thickness())
                });
                let pose = Pose::from_parts(raised - rotation * centroid, rotation);
                boundary
                    .gap_under(shape, &pose, PACKING_GAP * shape.radius())
                    .is_none()
                    .then_some(pose)
            }
            Region::Layer { sides, gap } => {
                let rotation =
                    UnitQuaternion::from_scaled_axis(Vec3::z() * random.between(0.0, TAU)) * flat;
                let place = random.in_cube(0.5).xy().component_mul(&nalgebra::Vector2::from(sides))
                    - (rotation * centroid).xy();
                Some(Pose::from_parts(
                    place.push(shape.pose_above_wall(rotation, gap).origin().z),
                    rotation,
                ))
            }
        };
        let (mut poses, mut trials) = (Vec::new(), 0);
        while poses.len() < count {
            check_cancelled()?;
            if trials > MAX_TRIALS {
                return Err(match region {
                    Region::Ball { volume_fraction } => unmet!(
                        "particles that are added at random jam at about {}; lower ‹volume_fraction›, or give your own poses",
                        rounded(volume_fraction * poses.len() as f64 / count as f64, 2)
                    ),
                    Region::Box { .. } => unmet!(
                        "the box is full after {} particles; lower their ‹count›, or give your own poses",
                        poses.len()
                    ),
                    Region::Layer { .. } => unmet!(
                        "the layer is full after {} particles; lower their ‹count›, or widen it",
                        poses.len()
                    ),
                });
            }
            let batch = [(); BATCH].map(|()| drawn());
            trials += BATCH;
            if let Some(&pose) = batch
                .par_iter()
                .flatten()
                .find_first(|&&pose| self.is_clear(&(kind, pose), &probes))
            {
                self.insert(kind, pose);
                poses.push(pose);
                trials = 0;
                task.advance();
            }
        }
        Ok(poses)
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
    packing(shape, count, volume_fraction, Boundary::OPEN, seed)
}

/// Does what [`random_packing`] does, within a `boundary`.
pub(crate) fn packing(
    shape: &Shape,
    count: usize,
    volume_fraction: f64,
    boundary: Boundary,
    seed: u64,
) -> Result<Vec<Pose>> {
    Packer::new(std::slice::from_ref(shape), boundary).add(
        0,
        count,
        Region::Ball { volume_fraction },
        &mut Random::new(seed),
    )
}
