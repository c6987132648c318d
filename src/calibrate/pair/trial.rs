//! Measuring a grid's pair error against the true mobility of two particles.

use std::f64::consts::PI;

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

/// Two particles in some poses at each of some gaps, with their true mobilities.
pub struct Trial(Vec<Vec<([Pose; 2], Matrix)>>);

impl Trial {
    /// Uniformly random poses, and two that chance seldom finds but are often the worst: parallel
    /// and side by side, and tip-on. Gaps are in units of R.
    pub fn measuring(particle: &Particle, gaps: &[f64], poses: usize, seed: u64) -> Result<Self> {
        let parallel = |towards, gap| {
            [
                Pose::at(Vec3::zeros()),
                particle.shape.approached(towards, UnitQuaternion::identity(), gap),
            ]
        };
        Self::new(particle, gaps, poses + 2, |gap, index| {
            let drawn = index / (poses + 2) * poses + index % (poses + 2);
            let random = &mut Random::new(seed.wrapping_mul(1 << 20).wrapping_add(drawn as u64));
            match (index % (poses + 2)).checked_sub(poses) {
                None => particle.shape.random_pair(gap, random),
                Some(special) => parallel([Vec3::x(), Vec3::z()][special], gap),
            }
        })
    }

    /// Poses that run from tip-on to side-on for each body, which few random ones would not. Each
    /// stands twice, spun about the bodies' axes, since that changes only the blobs.
    pub fn spanning(particle: &Particle, gaps: &[f64]) -> Result<Self> {
        // In twelfths of a turn: the angle from each body's axis to the other body.
        const ANGLES: [(f64, f64); 8] =
            [(0., 3.), (6., 3.), (3., 3.), (1., 2.), (5., 4.), (2., 4.), (0., 6.), (2.5, 3.5)];
        let about = |axis, angle| UnitQuaternion::from_axis_angle(&axis, angle);
        let mut trial = Self::new(particle, gaps, ANGLES.len(), |gap, index| {
            let (first, second) = ANGLES[index % ANGLES.len()];
            let towards =
                about(Vec3::z_axis(), index as f64) * about(Vec3::y_axis(), first * PI / 6.0);
            let turn = towards
                * about(Vec3::z_axis(), 2.0 * index as f64)
                * about(Vec3::y_axis(), PI - second * PI / 6.0);
            [Pose::at(Vec3::zeros()), particle.shape.approached(towards * Vec3::z(), turn, gap)]
        })?;
        let spin = |pose: Pose| Pose(pose.0 * about(Vec3::z_axis(), 0.4));
        for poses in &mut trial.0 {
            poses.extend(poses.clone().into_iter().map(|(pair, truth)| (pair.map(spin), truth)));
        }
        Ok(trial)
    }

    fn new(
        particle: &Particle,
        gaps: &[f64],
        poses: usize,
        pair: impl Fn(f64, usize) -> [Pose; 2] + Sync,
    ) -> Result<Self> {
        let at_gap = |(index, &gap): (usize, &f64)| {
            let place = |pose: usize| pair(gap * particle.shape.radius(), index * poses + pose);
            // A good grid's error falls as the cube of the distance; this stays well under it.
            let (near, least) = if particle.is_coarse() { (2e-2, 3e-5) } else { (3e-3, 2e-7) };
            let tolerance = ensemble::Accuracy::Wanted((near / (1.0 + gap).powi(3)).max(least));
            let solve = |pair: [Pose; 2]| {
                Ok((
                    pair,
                    ensemble::mobility(&pair.map(|pose| (particle, pose)), tolerance)?.velocities,
                ))
            };
            (0..poses)
                .into_par_iter()
                .map(place)
                .collect::<Vec<_>>()
                .into_iter()
                .map(solve)
                .collect()
        };
        gaps.iter().enumerate().map(at_gap).collect::<Result<_>>().map(Self)
    }

    /// The worst error at each gap.
    pub fn errors_of(&self, solver: &Solver) -> Result<Vec<f64>> {
        let error = |(pair, truth): &([Pose; 2], Matrix)| {
            crate::monitor::proceed()?;
            Ok(unit_free_error(&solver.mobility(&pair.map(|pose| (0, pose)))?.matrix(), truth))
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
