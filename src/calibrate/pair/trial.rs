//! Measuring a grid's error against the true mobility of two particles, or of one above the wall.

use std::ops::Range;

use nalgebra::UnitQuaternion;
use rayon::prelude::*;

use crate::calibrate::Grid;
use crate::error::Result;
use crate::kernel::Vec3;
use crate::kernel::fluid::Fluid;
use crate::linalg::{Matrix, worst_load_error};
use crate::mobility::suspension::{Settings, Solver};
use crate::number::largest;
use crate::reference::{Particle, ensemble};
use crate::shape::Pose;
use crate::shape::gaps::placing::Random;

/// The poses of a particle or two, their true mobility, and the least error that it can show.
type Case = (Vec<Pose>, Matrix, f64);

/// Some cases at each of some gaps.
pub struct TestCases {
    cases: Vec<Vec<Case>>,
    fluid: Fluid,
}

/// A good grid's error falls as the cube of the distance; this stays well under it.
fn tolerance_at(particle: &Particle, gap: f64) -> f64 {
    let (near, least) = if particle.is_coarse() { (2e-2, 3e-5) } else { (3e-3, 2e-7) };
    (near / (1.0 + gap).powi(3)).max(least)
}

/// In the order of the `scenes`.
fn solved(
    particle: &Particle,
    fluid: Fluid,
    scenes: Vec<Vec<Pose>>,
    tolerance: f64,
) -> Result<Vec<Case>> {
    let solve = |poses: &Vec<Pose>| {
        let bodies: Vec<_> = poses.iter().map(|&pose| (particle, pose)).collect();
        let truth = ensemble::mobility(&bodies, fluid, ensemble::Accuracy::Sampled(tolerance))?;
        // Other responses converge so fast that their estimate is far too large.
        Ok((
            poses.clone(),
            truth.velocities,
            if particle.is_coarse() { truth.estimated_error } else { 0.0 },
        ))
    };
    // The first makes the responses that the rest share.
    let first = solve(&scenes[0]);
    [first].into_par_iter().chain(scenes[1..].par_iter().map(solve)).collect()
}

fn pairs(particle: &Particle, gap: f64, seeds: Range<u64>, tolerance: f64) -> Result<Vec<Case>> {
    let (shape, gap) = (&particle.shape, gap * particle.shape.radius());
    let parallel = |towards| {
        vec![Pose::at(Vec3::zeros()), shape.pose_at_gap(towards, UnitQuaternion::identity(), gap)]
    };
    let mut pairs: Vec<Vec<Pose>> = seeds
        .into_par_iter()
        .map(|seed| shape.random_pair(gap, &mut Random::new(seed)).into())
        .collect();
    pairs.extend([Vec3::x(), Vec3::z()].map(parallel));
    solved(particle, Fluid::unbounded(), pairs, tolerance)
}

impl TestCases {
    /// Uniformly random poses, and two that chance seldom finds but are often the worst: parallel
    /// and side by side, and tip-on. Gaps are in units of R.
    pub fn measuring(particle: &Particle, gaps: &[f64], poses: usize, seed: u64) -> Result<Self> {
        let at_gap = |(index, &gap): (usize, &f64)| {
            let first = seed.wrapping_mul(1 << 20).wrapping_add((index * poses) as u64);
            pairs(
                particle,
                gap,
                first..first.saturating_add(poses as u64),
                tolerance_at(particle, gap),
            )
        };
        Ok(Self {
            cases: gaps.iter().enumerate().map(at_gap).collect::<Result<_>>()?,
            fluid: Fluid::unbounded(),
        })
    }

    /// The same at one gap, to a `tolerance`.
    pub fn to_accuracy(
        particle: &Particle,
        gap: f64,
        poses: usize,
        tolerance: f64,
    ) -> Result<Self> {
        Ok(Self {
            cases: vec![pairs(particle, gap, 0..poses as u64, tolerance)?],
            fluid: Fluid::unbounded(),
        })
    }

    /// One particle above the wall, with its z axis at each of some `tilts` in degrees from the normal,
    /// and a random spin about that axis.
    pub fn at_wall(particle: &Particle, gaps: &[f64], tilts: &[f64], seed: u64) -> Result<Self> {
        let (shape, fluid, mut random) = (&particle.shape, Fluid::new(true), Random::new(seed));
        let about =
            |axis, degrees: f64| UnitQuaternion::from_axis_angle(&axis, degrees.to_radians());
        let turns: Vec<_> = tilts
            .iter()
            .map(|&tilt| {
                about(Vec3::y_axis(), tilt) * about(Vec3::z_axis(), random.between(0.0, 360.0))
            })
            .collect();
        let at_gap = |&gap: &f64| {
            let scene = |&turn| {
                let lowest = shape
                    .wall_gap_under(&Pose::from_parts(Vec3::zeros(), turn), f64::INFINITY)
                    .unwrap_or(0.0);
                vec![Pose::from_parts(Vec3::z() * (gap * shape.radius() - lowest), turn)]
            };
            solved(particle, fluid, turns.iter().map(scene).collect(), tolerance_at(particle, gap))
        };
        Ok(Self { cases: gaps.iter().map(at_gap).collect::<Result<_>>()?, fluid })
    }

    /// The error in each case, gap by gap.
    pub fn each_error(&self, grid: &Grid) -> Result<Vec<Vec<f64>>> {
        let solver = Solver::new(
            vec![grid.body()?],
            Settings { wall: self.fluid.has_wall, ..Settings::default() },
        )?;
        let error = |(poses, truth, least): &Case| {
            crate::monitor::check_cancelled()?;
            let bodies: Vec<_> = poses.iter().map(|&pose| (0, pose)).collect();
            Ok(worst_load_error(&solver.blob_mobility(&bodies)?.matrix(), truth).max(*least))
        };
        self.cases.iter().map(|cases| cases.par_iter().map(error).collect()).collect()
    }

    /// At each gap, the error of whichever grid is best there.
    pub fn least_errors(&self, grids: &[Grid]) -> Result<Vec<f64>> {
        grids.iter().try_fold(vec![f64::INFINITY; self.cases.len()], |least, grid| {
            Ok(least
                .iter()
                .zip(self.errors(grid)?)
                .map(|(least, error)| least.min(error))
                .collect())
        })
    }

    /// The worst error at each gap.
    pub fn errors(&self, grid: &Grid) -> Result<Vec<f64>> {
        Ok(self.each_error(grid)?.into_iter().map(largest).collect())
    }
}
