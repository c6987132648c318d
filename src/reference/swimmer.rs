//! The true motion and flow of one active particle alone, free of force and torque.
//!
//! The fluid at the surface moves with `U + Ω × r + u_s`, where `u_s` is the slip. Stokeslets are fitted
//! to that velocity, and `U` and `Ω` are chosen so that their net force and torque vanish. The method of
//! fundamental solutions serves where it can, and the panel solver elsewhere. The error estimate is twice
//! the change between the last two resolutions. For a sampled slip, it also has the change that leaving
//! out half of the samples makes.

use std::f64::consts::LN_10;
use std::sync::{Arc, OnceLock};

use nalgebra::{Matrix3, Vector6};

use super::response::{FreeMotion, Resolution};
use super::rings::interpolation::on_finer_rings;
use super::{Particle, panels};
use crate::error::Result;
use crate::kernel::Vec3;
use crate::kernel::rigid::stresslet;
use crate::linalg::Matrix;
use crate::monitor::Task;
use crate::number::largest;
use crate::shape::Shape;
use crate::slip::{SlipField, SurfaceSlip};

/// The digits and the decay rates of the resolutions that are tried in turn. A squirmer's slip is as
/// smooth as the surface, so it needs only digits. Samples may jump, and so need close target points.
const SQUIRMER_RESOLUTIONS: [(f64, f64); 5] =
    [(4.0, 4.0), (6.0, 4.0), (8.0, 4.0), (10.0, 4.0), (12.0, 4.0)];
const SAMPLED_RESOLUTIONS: [(f64, f64); 4] = [(4.0, 0.8), (5.0, 0.55), (6.0, 0.38), (7.0, 0.27)];
/// After the first two, a resolution is tried only if it takes less memory than this, and so about a
/// second at most. `cargo bench -- swimmers` shows the time.
const MAX_BYTES: f64 = 1.5e8;
/// No ring gets more Stokeslets than this, which suit a gap of a hundredth of its radius.
const MAX_RING_POINTS: f64 = 1000.0;
/// The refinement ends at this error.
const TOLERANCE: f64 = 1e-9;
/// One resolution gains at most this factor on the last. Two that agree better do so by chance.
const MAX_GAIN: f64 = 300.0;
/// The error that rounding and the fit's ridge leave, which is added to every estimate.
const ROUNDING_ERROR: f64 = 1e-10;
/// A particle that swims slower than this fraction of its slip has its errors measured against that.
const MIN_SPEED: f64 = 0.1;

/// The lengths and the speed against which a swimmer's errors are measured.
#[derive(Clone, Copy)]
pub struct Scales {
    /// The swimming speed, or R times the spin, or [`MIN_SPEED`] times the slip, whichever is largest.
    pub speed: f64,
    radius: f64,
    /// The stresslet's norm, or the speed times the surface's area if that is larger.
    stresslet: f64,
}

impl Scales {
    /// The larger of the `error` in velocity and R times that in spin, over the speed.
    pub fn motion_error(&self, error: &Vector6<f64>) -> f64 {
        largest([error.rows(0, 3).norm(), error.rows(3, 3).norm() * self.radius]) / self.speed
    }

    pub fn stresslet_error(&self, error: &Matrix3<f64>) -> f64 {
        error.norm() / self.stresslet
    }
}

/// A swimmer alone, in its own frame and at viscosity 1.
pub struct LoneSwimmer {
    pub motion: Vector6<f64>,
    pub stresslet: Matrix3<f64>,
    /// The Stokeslets that make the swimmer's flow, and their forces as one column.
    sources: Vec<Vec3>,
    forces: Matrix,
    ring_points: Option<usize>,
    pub scales: Scales,
    pub estimated_error: f64,
}

impl LoneSwimmer {
    pub fn new(particle: &Particle, field: &SlipField) -> Result<Self> {
        let (_task, shape, method) =
            (Task::open("the true swimmer"), &particle.shape, particle.method());
        let ladder =
            if field.is_sampled() { &SAMPLED_RESOLUTIONS[..] } else { &SQUIRMER_RESOLUTIONS };
        let resolutions =
            ladder.iter().map(|&(digits, rate)| method.canonical(Resolution::new(digits, rate)));
        let is_affordable = |&(index, resolution): &(usize, Resolution)| {
            method.stokeslet_count(resolution).is_some()
                && (index < 2 || method.peak_bytes(resolution) <= MAX_BYTES)
        };
        let resolutions = Vec::from_iter(resolutions.enumerate().take_while(is_affordable));
        if method.needs_mobility_correction() || resolutions.len() < 2 {
            let (coarse, fine, error) =
                panels::free_motions(shape, &|points| field.columns(points))?;
            let fine = Self::of_solution(&fine, shape, field);
            let change = coarse.map_or(0.0, |coarse| fine.difference(&coarse, 0));
            return Ok(Self {
                estimated_error: fine.estimated_error + 2.0 * change.max(error),
                ..fine
            });
        }
        let solve = |resolution| -> Result<FreeMotion> {
            let (alone, unit) = (particle.response(resolution)?, method.unit());
            let targets = Vec::from_iter(alone.response.targets().iter().map(|point| point * unit));
            let (motions, forces) = alone.free_motion(field.columns(&targets));
            let mut solution =
                FreeMotion::new(alone.response.sources(), forces, -motions, Vec3::zeros(), unit);
            solution.ring_points = alone.response.ring_points();
            Ok(solution)
        };
        let (mut coarse, mut change) = (solve(resolutions[0].1)?, 0.0);
        let mut best = Self::of_solution(&coarse, shape, field);
        for &(_, resolution) in &resolutions[1..] {
            let fine = solve(resolution)?;
            best = Self::of_solution(&fine, shape, field);
            change = largest([best.difference(&coarse, 0), change / MAX_GAIN]);
            let is_resolved = 2.0 * change <= TOLERANCE.max(best.estimated_error);
            best.estimated_error += 2.0 * change + ROUNDING_ERROR;
            if is_resolved {
                break;
            }
            coarse = fine;
        }
        Ok(best)
    }

    /// Stokeslets and their forces that make the swimmer's flow, to so many `digits` at a
    /// `distance` from its surface.
    pub fn stokeslets(&self, distance: f64, digits: f64) -> (Vec<Vec3>, Matrix) {
        let Some(points) = self.ring_points else {
            return (self.sources.clone(), self.forces.clone());
        };
        // The ripple of a ring of n points falls as the n-th power of its radius over the distance
        // from its axis.
        let radius = largest(self.sources.iter().map(|source| source.xy().norm()));
        let needed = (digits * LN_10 / (distance / radius).ln_1p()).min(MAX_RING_POINTS);
        on_finer_rings(
            &self.sources,
            &self.forces,
            points,
            (needed / points as f64).ceil().max(1.0) as usize,
        )
    }

    /// The swimmer of a solution's first column. Its error is only the difference from the other columns.
    fn of_solution(solution: &FreeMotion, shape: &Shape, field: &SlipField) -> Self {
        let (motion, forces) = (solution.motion(0), solution.forces.columns(0, 1).into_owned());
        let stresslet = stresslet(&solution.sources, forces.as_slice());
        let radius = shape.radius();
        let speed = largest([
            motion.rows(0, 3).norm(),
            motion.rows(3, 3).norm() * radius,
            MIN_SPEED * field.rms,
        ]);
        let scales =
            Scales { speed, radius, stresslet: stresslet.norm().max(speed * shape.area()) };
        let swimmer = Self {
            motion,
            stresslet,
            sources: solution.sources.clone(),
            forces,
            ring_points: solution.ring_points,
            scales,
            estimated_error: 0.0,
        };
        let halves =
            (1..solution.forces.ncols()).map(|column| swimmer.difference(solution, column));
        Self { estimated_error: largest(halves), ..swimmer }
    }

    /// The largest relative difference from one `column` of another solution.
    fn difference(&self, other: &FreeMotion, column: usize) -> f64 {
        let stresslet = stresslet(&other.sources, other.forces.column(column).as_slice());
        largest([
            self.scales.motion_error(&(other.motion(column) - self.motion)),
            self.scales.stresslet_error(&(stresslet - self.stresslet)),
        ])
    }
}

/// A particle's surface slip, with its field and its lone swimmer once those have been needed.
/// A solve with blobs needs only the field, and only in a film.
pub struct ActiveSurface {
    slip: SurfaceSlip,
    field: OnceLock<SlipField>,
    lone: OnceLock<Arc<LoneSwimmer>>,
}

impl ActiveSurface {
    pub fn new(slip: SurfaceSlip) -> Self {
        Self { slip, field: OnceLock::new(), lone: OnceLock::new() }
    }

    /// The slip on the particle's `shape`, once it has been checked.
    pub fn field(&self, shape: &Shape) -> Result<&SlipField> {
        if let Some(known) = self.field.get() {
            return Ok(known);
        }
        let field = SlipField::new(shape, &self.slip)?;
        Ok(self.field.get_or_init(|| field))
    }

    pub fn lone(&self, particle: &Particle) -> Result<Arc<LoneSwimmer>> {
        // `get_or_init` cannot do the work, which may fail and which uses the thread pool.
        if let Some(known) = self.lone.get() {
            return Ok(known.clone());
        }
        let lone = LoneSwimmer::new(particle, self.field(&particle.shape)?)?;
        Ok(self.lone.get_or_init(|| Arc::new(lone)).clone())
    }
}
