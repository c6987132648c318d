//! Measures blobs in test cases at several gaps, which are in units of the particle's radius R.
//!
//! The error of passive blobs is that of their mobility under the worst load. The error of swimmers is the
//! largest in any velocity or spin, over the swimming speed.

use std::ops::Range;

use nalgebra::{UnitQuaternion, Vector6};
use rayon::prelude::*;

use crate::error::Result;
use crate::fluid::Boundary;
use crate::kernel::Vec3;
use crate::linalg::worst_load_error;
use crate::mobility::model::BlobModel;
use crate::mobility::suspension::{Body, Settings, Solver};
use crate::mobility::two_bodies::TwoBodies;
use crate::monitor::{Task, check_cancelled};
use crate::number::largest;
use crate::reference::Particle;
use crate::reference::cases::{self, Case, Effort, Scene, Truth};
use crate::reference::swimmer::Scales;
use crate::shape::Shape;
use crate::shape::gaps::placing::Random;

/// Each random pose of a body of revolution is tested with this many further spins about its axis.
/// Each costs a solve for the blobs, and brings the worst error that is found nearer to the worst
/// that there is.
const SPINS: usize = 3;
/// The cases of a larger model are solved one at a time, since each then takes hundreds of megabytes.
const MAX_BLOBS_IN_PARALLEL: usize = 1000;
/// With more blobs than this for each R² of the surface, a pair grid needs a digit more in the true
/// motion.
const FINE_DENSITY: f64 = 5.0;

/// The digits that leave the true motion about a tenth of the error of a coarse pair grid at a `gap`.
fn usual_digits(gap: f64) -> f64 {
    3.0 + f64::from(gap > 1.5) + f64::from(gap > 6.0)
}

/// A uniformly random pair at a `gap` for each of the `seeds`, and then two parallel pairs.
fn passive_pairs(shape: &Shape, gap: f64, seeds: Range<u64>) -> Vec<Scene> {
    let random = |seed| shape.random_pair(gap, &mut Random::new(seed));
    let random: Vec<_> = seeds.into_par_iter().map(random).collect();
    cases::pairs(shape, gap, random, UnitQuaternion::identity())
}

/// Passive blobs, ready to be solved in many cases.
pub enum Subject {
    Pair(Box<TwoBodies>),
    /// The general solver serves a wall, films, and blobs on one line.
    General(Solver, Box<Body>),
}

impl Subject {
    pub fn general(body: Body, settings: Settings) -> Result<Self> {
        Ok(Self::General(Solver::new(vec![body.clone()], settings)?, body.into()))
    }

    pub fn error(&self, Case { poses, motion, uncertainty }: &Case) -> Result<f64> {
        check_cancelled()?;
        let [mobility, truth] = match self {
            Self::Pair(pair) => [pair.mobility([poses[0], poses[1]])?, motion.clone()],
            Self::General(solver, body) => {
                let bodies = Vec::from_iter(poses.iter().map(|&pose| (0, pose)));
                body.comparable(poses, solver.blob_mobility(&bodies)?, motion.clone())
            }
        };
        Ok(largest([worst_load_error(&mobility, &truth), *uncertainty]))
    }
}

pub struct TestCases {
    /// The cases at each gap.
    cases: Vec<Vec<Case>>,
}

impl TestCases {
    /// Solves the `scenes` that a function draws for each of the `gaps`, given its index and its length.
    /// One solve of the `digits` at a gap serves, if there are any.
    fn solved(
        truth: Truth,
        gaps: &[f64],
        digits: impl Fn(f64) -> Option<f64>,
        tolerance: Option<f64>,
        mut scenes: impl FnMut(usize, f64) -> Vec<Scene>,
    ) -> Result<Self> {
        let Truth { particle, .. } = truth;
        let draw = |(index, gap)| scenes(index, gap * particle.shape.radius());
        let scenes = Vec::from_iter(gaps.iter().enumerate().map(draw));
        let task = Task::counted("the true motion, pose by pose", scenes.iter().flatten().count());
        let at_gap = |(&gap, scenes): (&f64, Vec<Scene>)| {
            let tolerance = tolerance.unwrap_or(particle.method().sample_tolerance(gap));
            let found =
                truth.cases(&scenes, Effort::Sampled { digits: digits(gap), tolerance }, &task)?;
            Ok(found.into_iter().flatten().collect())
        };
        Ok(Self { cases: gaps.iter().zip(scenes).map(at_gap).collect::<Result<_>>()? })
    }

    /// Pairs at each of the `gaps`, with that many random `poses` and the two parallel ones.
    pub fn measuring(particle: &Particle, gaps: &[f64], poses: usize, seed: u64) -> Result<Self> {
        Self::at_gaps(particle, gaps, poses, seed, |_| None)
    }

    /// Does what [`TestCases::measuring`] does, but only as accurately as a pair grid of so many
    /// `blobs` needs.
    pub fn quick(particle: &Particle, gaps: &[f64], poses: usize, blobs: usize) -> Result<Self> {
        let is_fine =
            blobs as f64 * particle.shape.radius().powi(2) > FINE_DENSITY * particle.shape.area();
        Self::at_gaps(particle, gaps, poses, 2, |gap| Some(usual_digits(gap) + f64::from(is_fine)))
    }

    fn at_gaps(
        particle: &Particle,
        gaps: &[f64],
        poses: usize,
        seed: u64,
        digits: impl Fn(f64) -> Option<f64>,
    ) -> Result<Self> {
        Self::solved(Truth::passive(particle), gaps, digits, None, |index, gap| {
            let first = seed.wrapping_mul(1 << 20).wrapping_add((index * poses) as u64);
            passive_pairs(&particle.shape, gap, first..first.saturating_add(poses as u64))
        })
    }

    /// Pairs at one gap, whose true mobilities can show an error of some `accuracy`. A body of
    /// revolution can spin about its axis with no change to its true mobility, and a sphere about
    /// any. So each pose then gives several cases, which show the neighbour other sides of the
    /// blobs. Other shapes get more poses instead, if those are quick to solve.
    pub fn at_one_gap(particle: &Particle, gap: f64, poses: usize, accuracy: f64) -> Result<Self> {
        let (shape, mut random) = (&particle.shape, Random::new(1));
        let can_spin = shape.revolved().is_some();
        let poses = if can_spin || particle.method().error_floor().is_some() {
            poses
        } else {
            poses * (1 + SPINS)
        };
        // The error of a single solve levels off at about a hundredth of its nominal one.
        let relative_error = (3.0 / (1.0 + gap).powi(3)).max(0.01);
        let digits = (20.0 * relative_error / accuracy).log10().ceil().max(3.0);
        let (truth, tolerance) = (Truth::passive(particle), Some(accuracy / 2.0));
        let scenes = |_, gap| passive_pairs(shape, gap, 0..poses as u64);
        let mut cases =
            Self::solved(truth, &[gap], |_| Some(digits), tolerance, scenes)?.cases.concat();
        for index in (0..cases.len()).filter(|_| can_spin) {
            // The parallel poses are the likeliest to be the worst.
            for _ in 0..if index < poses { SPINS } else { 4 * SPINS } {
                cases.push(cases[index].spun(shape, &mut random));
            }
        }
        Ok(Self { cases: vec![cases] })
    }

    /// Two swimmers at each of the `gaps`: in so many random `poses`, side by side, and head to head. One
    /// solve of any given `digits` serves for each.
    pub fn swimming(
        truth: Truth,
        gaps: &[f64],
        poses: usize,
        seed: u64,
        digits: Option<f64>,
    ) -> Result<Self> {
        let (shape, mut random) = (&truth.particle.shape, Random::new(seed));
        let reversed = UnitQuaternion::from_axis_angle(&Vec3::x_axis(), std::f64::consts::PI);
        Self::solved(
            truth,
            gaps,
            |_| digits,
            None,
            |_, gap| {
                cases::pairs(
                    shape,
                    gap,
                    (0..poses).map(|_| shape.random_pair(gap, &mut random)),
                    reversed,
                )
            },
        )
    }

    /// One particle at each of the `gaps` above the wall, at each of the `tilts` in degrees. With a `seed`,
    /// it is turned about its z axis by a random angle.
    pub fn at_wall(truth: Truth, gaps: &[f64], tilts: &[f64], seed: Option<u64>) -> Result<Self> {
        let mut random = seed.map(Random::new);
        let spins =
            Vec::from_iter(tilts.iter().filter_map(|_| Some(random.as_mut()?.between(0.0, 360.0))));
        let scenes = |_, gap| cases::above_wall(&truth.particle.shape, gap, tilts, &spins);
        Self::solved(truth, gaps, |_| None, None, scenes)
    }

    /// The cases at the first so many `gaps`. If the `shape` is a body of revolution, each also
    /// comes with so many further `spins`.
    pub fn narrowest(&self, gaps: usize, shape: &Shape, spins: usize) -> Self {
        let mut random = Random::new(1);
        let mut at_gap = |cases: &Vec<Case>| {
            let copies =
                cases.iter().cycle().take(shape.revolved().map_or(0, |_| spins * cases.len()));
            cases.iter().cloned().chain(copies.map(|case| case.spun(shape, &mut random))).collect()
        };
        Self { cases: self.cases.iter().take(gaps).map(&mut at_gap).collect() }
    }

    /// The settings of plain blobs within the cases' boundary.
    fn settings(&self) -> Settings {
        let boundary = Boundary::of_lone_pair(self.cases[0][0].poses.len());
        Settings { lubrication: false, ..Settings::within(boundary) }
    }

    fn subject(&self, model: &BlobModel) -> Result<Subject> {
        let body = Body::of_model(model)?;
        if self.cases[0][0].poses.len() == 2 && !body.is_collinear() {
            return Ok(Subject::Pair(TwoBodies::new(model)?.into()));
        }
        Subject::general(body, self.settings())
    }

    /// The worst error at each gap of an active `body`, whose true swimmer has these `scales`.
    pub fn swimming_errors(&self, body: &Body, scales: Scales) -> Result<Vec<f64>> {
        let solver = Solver::new(vec![body.clone()], self.settings())?;
        let error = |Case { poses, motion, uncertainty }: &Case| {
            let bodies = Vec::from_iter(poses.iter().map(|&pose| (0, pose)));
            let found = solver
                .configure_quietly(&bodies, &Default::default())?
                .solve(&vec![[0.0; 6]; poses.len()])?;
            let of_body = |(k, &found): (usize, &[f64; 6])| {
                scales.motion_error(&(Vector6::from(found) - motion.fixed_view::<6, 1>(6 * k, 0)))
            };
            Ok(largest(found.velocities.iter().enumerate().map(of_body).chain([*uncertainty])))
        };
        let worst = |cases: &Vec<Case>| {
            cases.par_iter().map(error).collect::<Result<Vec<_>>>().map(largest)
        };
        self.cases.iter().map(worst).collect()
    }

    /// The `model`'s error in each case, gap by gap.
    pub fn each_error(&self, model: &BlobModel) -> Result<Vec<Vec<f64>>> {
        let task =
            Task::counted("the blobs' motion, pose by pose", self.cases.iter().flatten().count());
        let solver = self.subject(model)?;
        let error = |case: &Case| solver.error(case).inspect(|_| task.advance());
        if model.positions.len() > MAX_BLOBS_IN_PARALLEL {
            return self.cases.iter().map(|cases| cases.iter().map(error).collect()).collect();
        }
        self.cases.par_iter().map(|cases| cases.par_iter().map(error).collect()).collect()
    }

    /// At each gap, the worst error of whichever of some `models` is best there.
    pub fn least_errors(&self, models: &[&BlobModel]) -> Result<Vec<f64>> {
        let solvers = models.iter().map(|model| self.subject(model)).collect::<Result<Vec<_>>>()?;
        // A model's worst error so far bounds its result from below. So only the model with the
        // least bound meets its next case, and the first to meet them all is the best. The last
        // cases tend to be the worst.
        let at_gap = |cases: &Vec<Case>| {
            let mut bounds = vec![(0.0_f64, cases.len()); solvers.len()];
            loop {
                let each = bounds.iter_mut().zip(&solvers);
                let ((bound, left), solver) =
                    each.min_by(|a, b| a.0.0.total_cmp(&b.0.0)).expect("there is a model");
                if *left == 0 {
                    return Ok(*bound);
                }
                *left -= 1;
                *bound = largest([*bound, solver.error(&cases[*left])?]);
            }
        };
        self.cases.par_iter().map(at_gap).collect()
    }

    /// The `model`'s worst error at each gap.
    pub fn errors(&self, model: &BlobModel) -> Result<Vec<f64>> {
        Ok(self.each_error(model)?.into_iter().map(largest).collect())
    }
}
