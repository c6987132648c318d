//! Measures a grid on a whole suspension, with and without lubrication, under gravity, torques and shear.
//!
//! A body's error in velocity is the norm of its difference from the truth, over the root mean
//! square of all the true velocities, and likewise in spin. In a shear, velocities are taken
//! relative to the flow. The truth for a few bodies is the reference solver's. For more it is a
//! finer pair grid with lubrication, so the errors are only estimates, and leave out whatever error
//! the two grids share.

use std::cell::Cell;

use nalgebra::{Matrix3, Matrix6, Vector6};
use rayon::prelude::*;

use super::contact::passive_body;
use crate::calibrate::pair::{self, MAX_BLOBS};
use crate::calibrate::{Grid, Match, Options, calibrate_quietly};
use crate::error::{Result, invalid, require};
use crate::fluid::Boundary;
use crate::fluid::Summation;
use crate::kernel::Vec3;
use crate::linalg::Matrix;
use crate::mobility::suspension::{Body, Settings, Solver};
use crate::monitor::{check_cancelled, warn};
use crate::reference::Particle;
use crate::reference::ensemble::{self, Accuracy, Forcing};
use crate::shape::gaps::placing::Random;
use crate::shape::spatial::geometry::Sphere;
use crate::shape::spatial::neighbours::close_pairs_up_to;
use crate::shape::spatial::tree::Tree;
use crate::shape::{Pose, Shape};
use crate::warning::Warning;

/// The reference is the truth for up to this many bodies, if no gap is under this fraction of R. It
/// then takes seconds, where narrower gaps take minutes.
const MAX_REFERENCE_BODIES: usize = 6;
const MIN_REFERENCE_GAP: f64 = 0.1;
/// A reference with a larger estimated error than this is no better than a finer grid.
const MAX_REFERENCE_ERROR: f64 = 1e-2;
/// The finer grid has this many times the blobs of a pair grid, and so a third of its error or
/// less. It also has at least so many blobs to the square of the body's half thickness.
const REFINEMENT: f64 = 2.75;
const MIN_DENSITY: f64 = 3.0;
/// The residual of a solve with blobs that touch. It falls as the cube of the median distance, as a
/// grid's error does, and stays well under that error.
const TOLERANCE: f64 = 3e-5;
/// Gaps beyond this many times R make the solves no more accurate.
const WIDE_GAP: f64 = 5.0;
/// A slender rod's bounding sphere comes within R of some hundreds of others. With more than this for
/// each body, the bodies cannot all be apart.
const MAX_NEIGHBOURS: usize = 2000;
/// Velocities are never measured against less than this fraction of R times the spins, nor the reverse.
const MIN_SCALE: f64 = 1e-2;

/// What drives the bodies.
#[derive(Clone, Copy, PartialEq)]
pub enum Load {
    /// An equal weight on each, at its centroid.
    Gravity,
    /// An equal torque on each, in a random direction.
    Torques,
    /// The simple shear `ux = y`, or above a wall `ux = z`.
    Shear,
}

impl Load {
    pub const ALL: [Self; 3] = [Self::Gravity, Self::Torques, Self::Shear];

    pub fn name(self) -> &'static str {
        ["gravity", "torques", "shear"][self as usize]
    }

    fn flow_gradient(self, boundary: Boundary) -> Matrix3<f64> {
        boundary.shear(f64::from(self == Self::Shear))
    }
}

/// The velocity and spin of each body, with the background flow's velocity left out.
type Motions = Vec<Vector6<f64>>;

/// Each body's errors in velocity and in spin, for one load.
pub struct BodyErrors {
    pub load: Load,
    pub is_lubricated: bool,
    pub errors: Vec<[f64; 2]>,
}

/// Some equal particles in unbounded fluid or above the wall.
pub struct Suspension<'a> {
    shape: &'a Shape,
    poses: &'a [Pose],
    boundary: Boundary,
    seed: u64,
    /// Each body's projector onto the motions that are driven and compared.
    resisted: Vec<Matrix6<f64>>,
    /// Each body's gap to its nearest neighbour or to the wall, in units of R.
    pub nearest_gaps: Vec<f64>,
}

/// The motions under each of the loads, and where they came from.
pub struct Truth {
    motions: Vec<Motions>,
    /// The blobs of the finer grid, or `None` for the reference.
    pub finer_blobs: Option<usize>,
}

/// The number of blobs in the finer grid that stands for the truth of a `grid`.
fn finer_count(grid: &Grid, shape: &Shape) -> Result<usize> {
    // Any other grid is beaten by a pair grid of its own size.
    let [least, refined] =
        if grid.matching() == Match::Pair { [1.5, REFINEMENT] } else { [1.0, 1.2] }
            .map(|factor| factor * grid.n_blobs as f64);
    let dense = MIN_DENSITY * shape.area() / shape.half_thickness().powi(2);
    let count = (refined.max(dense).max(160.0) as usize).next_multiple_of(6).min(MAX_BLOBS);
    require!(
        count as f64 >= least && pair::check_size(shape, count).is_ok(),
        "no pair grid of this shape is much finer than this grid, so its error cannot be estimated; \
         give up to {MAX_REFERENCE_BODIES} bodies with no gap under {MIN_REFERENCE_GAP} R, for the reference to solve"
    );
    Ok(count)
}

/// Refuses so many `bodies` if a `grid` cannot be measured on them.
pub fn check_size(grid: &Grid, shape: &Shape, bodies: usize) -> Result<()> {
    Summation::Auto.check_size(bodies.saturating_mul(grid.n_blobs), grid.kernel)?;
    if bodies <= MAX_REFERENCE_BODIES {
        return Ok(());
    }
    Summation::Auto.check_size(bodies.saturating_mul(finer_count(grid, shape)?), Default::default())
}

/// Calibrates the finer grid that stands for the truth of a `grid`.
pub fn finer_grid(grid: &Grid, shape: &Shape) -> Result<Grid> {
    let options = Options::default().blobs(finer_count(grid, shape)?).matching(Match::Pair);
    calibrate_quietly(shape, &grid.reference.clone().into_iter().fold(options, Options::reference))
}

/// Each body's gap to its nearest neighbour, in units of R. An overlap counts as no gap.
fn nearest_gaps(shape: &Shape, poses: &[Pose]) -> Result<Vec<f64>> {
    let spheres = Vec::from_iter(poses.iter().map(|pose| shape.bounding_sphere(pose)));
    // Only the count matters here: it refuses a heap of bodies before any gap is sought.
    close_pairs_up_to(&spheres, None, shape.radius(), MAX_NEIGHBOURS * poses.len()).ok_or_else(
        || {
            invalid!(
                "each body is within reach of thousands; are the positions in the grid's units?"
            )
        },
    )?;
    let tree = Tree::new(&spheres);
    let nearest = |(body, &(centre, size)): (usize, &Sphere)| {
        check_cancelled()?;
        let least = Cell::new(f64::INFINITY);
        // The tree measures from the centre of the body's bounding sphere, and so wants its size added.
        tree.nearest(&centre, |other| {
            let gap = (other != body && least.get() > 0.0).then(|| {
                shape.approximate_gap_under(&poses[body], shape, &poses[other], least.get())
            });
            gap.flatten().inspect(|&gap| least.set(gap)).map_or(f64::INFINITY, |gap| gap + size)
        });
        Ok(least.get().max(0.0) / shape.radius())
    };
    spheres.par_iter().enumerate().map(nearest).collect()
}

impl<'a> Suspension<'a> {
    /// There must be at least two `poses`, or else a wall. The `seed` is that of the torques' directions.
    pub fn new(shape: &'a Shape, poses: &'a [Pose], boundary: Boundary, seed: u64) -> Result<Self> {
        let (resisted, mut nearest_gaps) =
            (vec![Matrix6::identity(); poses.len()], nearest_gaps(shape, poses)?);
        for (gap, pose) in nearest_gaps.iter_mut().zip(poses) {
            let to_wall = boundary.gap_under(shape, pose, *gap * shape.radius());
            *gap = to_wall.map_or(*gap, |to_wall| to_wall.max(0.0) / shape.radius());
        }
        Ok(Self { shape, poses, boundary, seed, resisted, nearest_gaps })
    }

    /// Leaves out the torques and spins that a `body` cannot resist, if its blobs lie on one line.
    pub fn resisted_by(self, body: &Body) -> Self {
        let resisted = self.poses.iter().map(|pose| body.resisted_projector(pose)).collect();
        Self { resisted, ..self }
    }

    fn loads(&self, load: Load) -> Vec<[f64; 6]> {
        let mut random = Random::new(self.seed);
        let on_body = |(pose, resisted): (&Pose, &Matrix6<f64>)| {
            let [force, torque] = match load {
                Load::Gravity => [
                    -Vec3::z(),
                    Vec3::z().cross(&(pose.0.rotation * Vec3::from(self.shape.centroid()))),
                ],
                Load::Torques => [Vec3::zeros(), random.direction()],
                Load::Shear => Default::default(),
            };
            resisted
                .tr_mul(&Vector6::new(force.x, force.y, force.z, torque.x, torque.y, torque.z))
                .into()
        };
        self.poses.iter().zip(&self.resisted).map(on_body).collect()
    }

    fn by_blobs(&self, body: &Body, lubrication: bool) -> Result<Vec<Motions>> {
        let bodies = Vec::from_iter(self.poses.iter().map(|&pose| (0, pose)));
        let mut gaps = self.nearest_gaps.clone();
        let median = *gaps.select_nth_unstable_by(self.poses.len() / 2, f64::total_cmp).1;
        let tolerance = Some(TOLERANCE / (1.0 + median.min(WIDE_GAP)).powi(3));
        let solve = |load: Load| {
            let gradient = load.flow_gradient(self.boundary);
            let settings = Settings {
                lubrication,
                flow_gradient: gradient.transpose().into(),
                tolerance,
                ..Settings::within(self.boundary)
            };
            let solution = Solver::new(vec![body.clone()], settings)?
                .configure_quietly(&bodies, &Default::default())?
                .solve(&self.loads(load))?;
            let relative = |(motion, pose): ([f64; 6], &Pose)| {
                Vector6::from(motion) - (gradient * pose.origin()).fixed_resize(0.0)
            };
            Ok(solution.velocities.into_iter().zip(self.poses).map(relative).collect())
        };
        Load::ALL.into_iter().map(solve).collect()
    }

    /// The true motions, if the reference solver reaches them in seconds.
    pub fn by_reference(&self, grid: &Grid) -> Result<Option<Truth>> {
        let least_gap = self.nearest_gaps.iter().copied().fold(WIDE_GAP, f64::min);
        if self.poses.len() > MAX_REFERENCE_BODIES || least_gap < MIN_REFERENCE_GAP {
            return Ok(None);
        }
        let particle = Particle::with_reference(self.shape, grid.reference.as_ref());
        let bodies = Vec::from_iter(self.poses.iter().map(|&pose| (&particle, pose)));
        let accuracy = Accuracy::Wanted(particle.method().sample_tolerance(least_gap) / 2.0);
        let solve = |load: Load| {
            let gradient = load.flow_gradient(self.boundary);
            let loads = Matrix::from_vec(6 * bodies.len(), 1, self.loads(load).concat());
            let forcing = Forcing { strain: gradient.symmetric_part(), ..Forcing::of_loads(loads) };
            let truth = ensemble::velocities(&bodies, self.boundary, &forcing, accuracy).ok();
            let truth = truth.filter(|truth| truth.estimated_error < MAX_REFERENCE_ERROR)?;
            let with_vorticity = |motion: &[f64]| {
                Vector6::from_column_slice(motion)
                    + (Vector6::a() * gradient.m13 - Vector6::b() * gradient.m12) / 2.0
            };
            Some(truth.velocities.as_slice().chunks(6).map(with_vorticity).collect())
        };
        let motions = Load::ALL.into_iter().map(solve).collect::<Option<_>>();
        check_cancelled().and(Ok(motions.map(|motions| Truth { motions, finer_blobs: None })))
    }

    pub fn by_finer_grid(&self, finer: &Grid) -> Result<Truth> {
        if finer.matching() != Match::Pair {
            warn(Warning::PairFitRejected);
        }
        Ok(Truth {
            motions: self.by_blobs(&finer.body()?, true)?,
            finer_blobs: Some(finer.n_blobs),
        })
    }

    /// A `grid`'s errors under each load, first without lubrication and then with it.
    pub fn errors(&self, grid: &Grid, truth: &Truth) -> Result<Vec<BodyErrors>> {
        let body = passive_body(grid)?;
        let solutions = [self.by_blobs(&body, false)?, self.by_blobs(&body, true)?];
        let sizes = |motion: &Vector6<f64>| {
            [motion.rows(0, 3).norm(), motion.rows(3, 3).norm() * self.shape.radius()]
        };
        let mut all = Vec::new();
        for (index, (load, truth)) in Load::ALL.into_iter().zip(&truth.motions).enumerate() {
            let rms = [0, 1].map(|k| {
                (truth.iter().map(|motion| sizes(motion)[k].powi(2)).sum::<f64>()
                    / truth.len() as f64)
                    .sqrt()
            });
            // A single blob takes no torque, and then nothing moves.
            let scales = [0, 1].map(|k| rms[k].max(MIN_SCALE * rms[1 - k]).max(f64::MIN_POSITIVE));
            for (is_lubricated, solution) in [false, true].into_iter().zip(&solutions) {
                let error = |body: usize| {
                    let difference = self.resisted[body] * (solution[index][body] - truth[body]);
                    [0, 1].map(|k| sizes(&difference)[k] / scales[k])
                };
                all.push(BodyErrors {
                    load,
                    is_lubricated,
                    errors: (0..truth.len()).map(error).collect(),
                });
            }
        }
        Ok(all)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::largest;

    #[test]
    fn the_estimate_is_within_twice_the_true_error() {
        let shape = Shape::sphere(1.0).unwrap();
        let options = Options::default().blobs(42).matching(Match::Pair);
        let grid = calibrate_quietly(&shape, &options).unwrap();
        let poses = [
            ([0.0, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0]),
            ([2.15, 0.0, 0.0], [1.0, 2.0, 3.0, 4.0]),
            ([0.0, 2.3, 0.2], [4.0, 3.0, 2.0, 1.0]),
            ([1.3, 1.3, 1.9], [1.0, 1.0, 0.0, 0.0]),
            ([-1.7, -1.2, 0.8], [0.0, 1.0, 2.0, 0.0]),
            ([0.4, -0.3, -2.4], [1.0, 0.0, 3.0, 1.0]),
        ]
        .map(|(position, quaternion)| Pose::new(position, quaternion).unwrap());
        let cluster = Suspension::new(&shape, &poses, Boundary::OPEN, 1).unwrap();
        let [truths, estimates] = [
            cluster.by_reference(&grid).unwrap().unwrap(),
            cluster.by_finer_grid(&finer_grid(&grid, &shape).unwrap()).unwrap(),
        ]
        .map(|truth| cluster.errors(&grid, &truth).unwrap());
        for (truth, estimate) in truths.iter().zip(&estimates) {
            for k in 0..2 {
                let worst = |found: &BodyErrors| largest(found.errors.iter().map(|error| error[k]));
                let ratio = worst(estimate) / worst(truth);
                assert!((0.5..2.0).contains(&ratio), "{}: {ratio}", truth.load.name());
            }
        }
    }
}
