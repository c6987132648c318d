//! Test cases for a blob model: poses of two particles, or of one above the wall, each with its true
//! mobility. A model's error in a case is the relative error of its mobility under the worst load.
//! Gaps are in units of the particle's radius R.

use std::ops::Range;

use nalgebra::UnitQuaternion;
use rayon::prelude::*;

use crate::error::Result;
use crate::kernel::Vec3;
use crate::kernel::fluid::Fluid;
use crate::linalg::{Matrix, worst_load_error};
use crate::mobility::model::BlobModel;
use crate::mobility::suspension::{Body, Settings, Solver};
use crate::number::largest;
use crate::reference::{Particle, ensemble};
use crate::shape::Pose;
use crate::shape::gaps::placing::Random;

struct Case {
    poses: Vec<Pose>,
    true_mobility: Matrix,
    /// The true mobility is only this accurate, so no smaller error is reported.
    uncertainty: f64,
}

pub struct TestCases {
    /// The cases at each gap.
    cases: Vec<Vec<Case>>,
    has_wall: bool,
}

/// A case for each of the `scenes`, in their order. A scene is the poses of all its particles.
fn solved(
    particle: &Particle,
    fluid: Fluid,
    scenes: Vec<Vec<Pose>>,
    tolerance: f64,
) -> Result<Vec<Case>> {
    let solve = |poses: &Vec<Pose>| {
        let bodies: Vec<_> = poses.iter().map(|&pose| (particle, pose)).collect();
        let truth = ensemble::mobility(&bodies, fluid, ensemble::Accuracy::Sampled(tolerance))?;
        let uncertainty = particle.method().sample_uncertainty(truth.estimated_error);
        Ok(Case { poses: poses.clone(), true_mobility: truth.velocities, uncertainty })
    };
    // The first case runs alone, because it computes the particle's responses that the rest share.
    let first = solve(&scenes[0]);
    [first].into_par_iter().chain(scenes[1..].par_iter().map(solve)).collect()
}

/// A uniformly random pair for each of the `seeds`, and then two parallel pairs, side by side and
/// tip-on. Chance seldom finds those two, but they are often the worst.
fn pairs(particle: &Particle, gap: f64, seeds: Range<u64>, tolerance: f64) -> Result<Vec<Case>> {
    let (shape, gap) = (&particle.shape, gap * particle.shape.radius());
    let parallel = |towards| {
        vec![Pose::at(Vec3::zeros()), shape.pose_at_gap(towards, UnitQuaternion::identity(), gap)]
    };
    let random = |seed| shape.random_pair(gap, &mut Random::new(seed)).into();
    let mut scenes: Vec<Vec<Pose>> = seeds.into_par_iter().map(random).collect();
    scenes.extend([Vec3::x(), Vec3::z()].map(parallel));
    solved(particle, Fluid::unbounded(), scenes, tolerance)
}

impl TestCases {
    /// Pairs at each of the `gaps`, with that many random `poses` and the two parallel ones.
    pub fn measuring(particle: &Particle, gaps: &[f64], poses: usize, seed: u64) -> Result<Self> {
        let at_gap = |(index, &gap): (usize, &f64)| {
            let first = seed.wrapping_mul(1 << 20).wrapping_add((index * poses) as u64);
            let seeds = first..first.saturating_add(poses as u64);
            pairs(particle, gap, seeds, particle.method().sample_tolerance(gap))
        };
        let cases = gaps.iter().enumerate().map(at_gap).collect::<Result<_>>()?;
        Ok(Self { cases, has_wall: false })
    }

    /// Pairs at one gap, whose true mobilities are computed to the given `tolerance`.
    pub fn at_one_gap(particle: &Particle, gap: f64, poses: usize, tolerance: f64) -> Result<Self> {
        Ok(Self { cases: vec![pairs(particle, gap, 0..poses as u64, tolerance)?], has_wall: false })
    }

    /// One particle at each of the `gaps` above the wall. Its z axis is at each of the `tilts` from the
    /// wall's normal, in degrees, and it is rotated about that axis by a random angle.
    pub fn at_wall(particle: &Particle, gaps: &[f64], tilts: &[f64], seed: u64) -> Result<Self> {
        let (shape, mut random) = (&particle.shape, Random::new(seed));
        let about = |axis, angle: f64| UnitQuaternion::from_axis_angle(&axis, angle.to_radians());
        let rotations = Vec::from_iter(tilts.iter().map(|&tilt| {
            about(Vec3::y_axis(), tilt) * about(Vec3::z_axis(), random.between(0.0, 360.0))
        }));
        let at_gap = |&gap: &f64| {
            let scene = |&rotation| {
                let at_origin = Pose::from_parts(Vec3::zeros(), rotation);
                let lowest = shape.wall_gap_under(&at_origin, f64::INFINITY).unwrap_or(0.0);
                vec![Pose::from_parts(Vec3::z() * (gap * shape.radius() - lowest), rotation)]
            };
            let scenes = rotations.iter().map(scene).collect();
            solved(particle, Fluid::new(true), scenes, particle.method().sample_tolerance(gap))
        };
        Ok(Self { cases: gaps.iter().map(at_gap).collect::<Result<_>>()?, has_wall: true })
    }

    /// The `model`'s error in each case, gap by gap.
    pub fn each_error(&self, model: &BlobModel) -> Result<Vec<Vec<f64>>> {
        let centres = Vec::from_iter(model.positions.iter().map(|&centre| centre.into()));
        let settings = Settings { wall: self.has_wall, ..Settings::default() };
        let solver = Solver::new(vec![Body::new(&centres, model.radius)?], settings)?;
        let error = |case: &Case| {
            crate::monitor::check_cancelled()?;
            let bodies: Vec<_> = case.poses.iter().map(|&pose| (0, pose)).collect();
            let mobility = solver.blob_mobility(&bodies)?.matrix();
            Ok(worst_load_error(&mobility, &case.true_mobility).max(case.uncertainty))
        };
        self.cases.iter().map(|cases| cases.par_iter().map(error).collect()).collect()
    }

    /// The `model`'s worst error at each gap.
    pub fn errors(&self, model: &BlobModel) -> Result<Vec<f64>> {
        Ok(self.each_error(model)?.into_iter().map(largest).collect())
    }
}
