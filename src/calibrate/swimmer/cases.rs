//! Test cases for a swimmer's blobs: poses of two equal swimmers, or of one above the wall, each with the
//! true motion. The error in a case is the largest in any velocity or spin, over the swimming speed. Gaps
//! are in units of the particle's radius R.

use std::f64::consts::PI;
use std::sync::Arc;

use nalgebra::{UnitQuaternion, Vector6};
use rayon::prelude::*;

use crate::error::Result;
use crate::kernel::Vec3;
use crate::kernel::fluid::Fluid;
use crate::linalg::Matrix;
use crate::mobility::suspension::{Body, Settings, Solver};
use crate::number::largest;
use crate::reference::Particle;
use crate::reference::ensemble::{self, Accuracy, Forcing};
use crate::reference::swimmer::{LoneSwimmer, Scales};
use crate::shape::Pose;
use crate::shape::gaps::placing::Random;

/// One solve of this many digits has about a tenth of the error of a fitted slip, at gaps from R.
const QUICK_DIGITS: f64 = 3.0;

/// How the true motions are found.
#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// Each comes from one coarse solve.
    Quick,
    /// Each is refined until it meets a tolerance.
    Checked,
}

struct Case {
    poses: Vec<Pose>,
    true_velocities: Matrix,
    /// The true motion is only this accurate, so no smaller error is reported.
    uncertainty: f64,
}

pub struct SwimmerCases {
    /// The cases at each gap.
    cases: Vec<Vec<Case>>,
    has_wall: bool,
    scales: Scales,
}

impl SwimmerCases {
    /// Pairs at each of the `gaps`: so many random `poses`, one side by side, and one head to head.
    pub fn pairs(
        particle: &Particle,
        lone: &Arc<LoneSwimmer>,
        gaps: &[f64],
        poses: usize,
        seed: u64,
        effort: Effort,
    ) -> Result<Self> {
        let (shape, mut random) = (&particle.shape, Random::new(seed));
        let reversed = UnitQuaternion::from_axis_angle(&Vec3::x_axis(), PI);
        Self::solved(particle, lone, gaps, false, effort, |gap| {
            let beside = |(towards, rotation)| {
                vec![Pose::at(Vec3::zeros()), shape.pose_at_gap(towards, rotation, gap)]
            };
            let fixed =
                [(Vec3::x(), UnitQuaternion::identity()), (Vec3::z(), reversed)].map(beside);
            (0..poses).map(|_| shape.random_pair(gap, &mut random).into()).chain(fixed).collect()
        })
    }

    /// One swimmer at each of the `gaps` above the wall, with its z axis at each of the `tilts` from the
    /// wall's normal, in degrees.
    pub fn at_wall(
        particle: &Particle,
        lone: &Arc<LoneSwimmer>,
        gaps: &[f64],
        tilts: &[f64],
    ) -> Result<Self> {
        let rotation =
            |tilt: &f64| UnitQuaternion::from_axis_angle(&Vec3::y_axis(), tilt.to_radians());
        Self::solved(particle, lone, gaps, true, Effort::Checked, |gap| {
            tilts
                .iter()
                .map(|tilt| vec![particle.shape.pose_above_wall(rotation(tilt), gap)])
                .collect()
        })
    }

    /// Solves the scenes at each gap. The function `scenes` takes a gap as a length, and gives the
    /// poses of every scene there.
    fn solved(
        particle: &Particle,
        lone: &Arc<LoneSwimmer>,
        gaps: &[f64],
        has_wall: bool,
        effort: Effort,
        mut scenes: impl FnMut(f64) -> Vec<Vec<Pose>>,
    ) -> Result<Self> {
        let method = particle.method();
        let at_gap = |&gap: &f64| {
            let solve = |poses: &Vec<Pose>| {
                let bodies = Vec::from_iter(poses.iter().map(|&pose| (particle, pose)));
                let swimmers = (0..poses.len()).map(|index| (index, lone.clone())).collect();
                let forcing =
                    Forcing { swimmers, ..Forcing::of_loads(Matrix::zeros(6 * poses.len(), 1)) };
                let (fluid, tolerance) = (Fluid::new(has_wall), method.sample_tolerance(gap));
                let unchecked = (effort == Effort::Quick).then(|| {
                    ensemble::unchecked_velocities(&bodies, fluid, &forcing, QUICK_DIGITS)
                });
                if let Some(true_velocities) = unchecked.transpose()?.flatten() {
                    return Ok(Case {
                        poses: poses.clone(),
                        true_velocities,
                        uncertainty: method.sample_uncertainty(tolerance),
                    });
                }
                let truth =
                    ensemble::velocities(&bodies, fluid, &forcing, Accuracy::Sampled(tolerance))?;
                // The blobs were fitted to the lone swimmer as it was computed, so they share its error.
                let uncertainty =
                    method.sample_uncertainty(truth.estimated_error - lone.estimated_error);
                Ok(Case { poses: poses.clone(), true_velocities: truth.velocities, uncertainty })
            };
            let scenes = scenes(gap * particle.shape.radius());
            // The first case runs alone, because it computes the particle's responses that the rest
            // share.
            [solve(&scenes[0])].into_par_iter().chain(scenes[1..].par_iter().map(solve)).collect()
        };
        Ok(Self {
            cases: gaps.iter().map(at_gap).collect::<Result<_>>()?,
            has_wall,
            scales: lone.scales,
        })
    }

    /// The worst error of an active `body` at each gap.
    pub fn errors(&self, body: &Body) -> Result<Vec<f64>> {
        let solver =
            Solver::new(vec![body.clone()], Settings { wall: self.has_wall, ..Settings::plain() })?;
        let error = |Case { poses, true_velocities, uncertainty }: &Case| {
            let bodies = Vec::from_iter(poses.iter().map(|&pose| (0, pose)));
            let found = solver.solve_quietly(&bodies, &vec![[0.0; 6]; poses.len()])?.velocities;
            let of_body = |k: usize| {
                self.scales.motion_error(
                    &(Vector6::from(found[k]) - true_velocities.fixed_view::<6, 1>(6 * k, 0)),
                )
            };
            Ok(largest((0..poses.len()).map(of_body)).max(*uncertainty))
        };
        let worst = |cases: &Vec<Case>| {
            Ok(largest(cases.par_iter().map(error).collect::<Result<Vec<_>>>()?))
        };
        self.cases.iter().map(worst).collect()
    }
}
