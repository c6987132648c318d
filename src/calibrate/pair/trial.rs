//! Measuring a grid's pair error against the true mobility of two particles.

use std::ops::Range;

use nalgebra::UnitQuaternion;
use rayon::prelude::*;

use crate::calibrate::Grid;
use crate::error::Result;
use crate::kernel::Vec3;
use crate::linalg::{Matrix, unit_free_error};
use crate::mobility::suspension::{Settings, Solver};
use crate::reference::{Particle, ensemble};
use crate::shape::Pose;
use crate::shape::placing::Random;

/// Two particles in some poses at each of some gaps, with their true mobilities, and the least
/// error that each of those can show.
pub struct Trial(Vec<Vec<([Pose; 2], Matrix, f64)>>);

impl Trial {
    /// Uniformly random poses, and two that chance seldom finds but are often the worst: parallel
    /// and side by side, and tip-on. Gaps are in units of R.
    pub fn measuring(particle: &Particle, gaps: &[f64], poses: usize, seed: u64) -> Result<Self> {
        // A good grid's error falls as the cube of the distance; this stays well under it.
        let (near, least) = if particle.is_coarse() { (2e-2, 3e-5) } else { (3e-3, 2e-7) };
        let at_gap = |(index, &gap): (usize, &f64)| {
            let first = seed.wrapping_mul(1 << 20).wrapping_add((index * poses) as u64);
            Self::solved(
                particle,
                gap,
                first..first.saturating_add(poses as u64),
                (near / (1.0 + gap).powi(3)).max(least),
            )
        };
        gaps.iter().enumerate().map(at_gap).collect::<Result<_>>().map(Self)
    }

    /// The same at one gap, to a `tolerance`.
    pub fn to_accuracy(
        particle: &Particle,
        gap: f64,
        poses: usize,
        tolerance: f64,
    ) -> Result<Self> {
        Ok(Self(vec![Self::solved(particle, gap, 0..poses as u64, tolerance)?]))
    }

    fn solved(
        particle: &Particle,
        gap: f64,
        seeds: Range<u64>,
        tolerance: f64,
    ) -> Result<Vec<([Pose; 2], Matrix, f64)>> {
        let (shape, gap) = (&particle.shape, gap * particle.shape.radius());
        let parallel = |towards| {
            [Pose::at(Vec3::zeros()), shape.approached(towards, UnitQuaternion::identity(), gap)]
        };
        let mut pairs: Vec<_> = seeds
            .into_par_iter()
            .map(|seed| shape.random_pair(gap, &mut Random::new(seed)))
            .collect();
        pairs.extend([Vec3::x(), Vec3::z()].map(parallel));
        let solve = |&pair: &[Pose; 2]| {
            let truth = ensemble::mobility(
                &pair.map(|pose| (particle, pose)),
                ensemble::Accuracy::Sampled(tolerance),
            )?;
            // Other responses converge so fast that their estimate is far too large.
            Ok((
                pair,
                truth.velocities,
                if particle.is_coarse() { truth.estimated_error } else { 0.0 },
            ))
        };
        // The first makes the responses that the rest share.
        let first = solve(&pairs[0]);
        [first].into_par_iter().chain(pairs[1..].par_iter().map(solve)).collect()
    }

    /// The worst error at each gap.
    pub fn errors_of(&self, solver: &Solver) -> Result<Vec<f64>> {
        let error = |(pair, truth, least): &([Pose; 2], Matrix, f64)| {
            crate::monitor::proceed()?;
            Ok(unit_free_error(&solver.mobility(&pair.map(|pose| (0, pose)))?.matrix(), truth)
                .max(*least))
        };
        self.0
            .iter()
            .map(|poses| poses.par_iter().map(error).try_reduce(|| 0.0, |a: f64, b| Ok(a.max(b))))
            .collect()
    }

    /// At each gap, the error of whichever grid is best there.
    pub fn least_errors(&self, grids: &[Grid]) -> Result<Vec<f64>> {
        grids.iter().try_fold(vec![f64::INFINITY; self.0.len()], |least, grid| {
            Ok(least
                .iter()
                .zip(self.errors(grid)?)
                .map(|(least, error)| least.min(error))
                .collect())
        })
    }

    pub fn errors(&self, grid: &Grid) -> Result<Vec<f64>> {
        self.errors_of(&Solver::new(vec![grid.body()?], Settings::default())?)
    }
}
