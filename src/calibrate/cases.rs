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
use crate::mobility::two_bodies::TwoBodies;
use crate::monitor::{Task, check_cancelled};
use crate::number::largest;
use crate::reference::{Particle, ensemble};
use crate::shape::gaps::placing::Random;
use crate::shape::{Pose, Shape};

/// Each random pose of a body of revolution is tested with this many further spins about its axis.
/// Each costs a solve for the blobs, and brings the worst error that is found nearer to the worst
/// that there is.
const SPINS: usize = 3;
/// The cases of a larger model are solved one at a time, since each then takes hundreds of megabytes.
const MAX_BLOBS_IN_PARALLEL: usize = 1000;
/// With more blobs than this for each R² of the surface, a pair grid needs a digit more in the true
/// motion.
const FINE_DENSITY: f64 = 5.0;
/// A true motion of more digits than this is refined and checked, since single solves level off.
const MAX_UNCHECKED_DIGITS: f64 = 6.0;

/// The name under which the progress of the true solves is shown.
const TRUE_MOTION: &str = "the true motion, pose by pose";

/// How the true mobilities are found.
#[derive(Clone, Copy)]
struct Precision {
    /// If the particle's method allows it, each comes from one solve with so many digits.
    digits: Option<f64>,
    /// Otherwise it is refined until it meets this tolerance.
    tolerance: f64,
}

/// The digits that leave the true motion about a tenth of the error of a coarse pair grid at a `gap`.
fn usual_digits(gap: f64) -> f64 {
    3.0 + f64::from(gap > 1.5) + f64::from(gap > 6.0)
}

#[derive(Clone)]
struct Case {
    poses: Vec<Pose>,
    true_mobility: Matrix,
    /// The true mobility is only this accurate, so no smaller error is reported.
    uncertainty: f64,
}

/// A blob model, ready to be solved in many cases.
enum Subject {
    Pair(Box<TwoBodies>),
    /// The general solver serves a wall, and blobs on one line.
    General(Box<Solver>, Body),
}

impl Case {
    /// The same case, with each body of revolution turned at random in a way that leaves it in place.
    fn spun(&self, shape: &Shape, random: &mut Random) -> Self {
        let poses = self.poses.iter().map(|&pose| shape.spun(pose, random)).collect();
        Self { poses, ..self.clone() }
    }
    fn error(&self, subject: &Subject) -> Result<f64> {
        check_cancelled()?;
        let [mobility, truth] = match subject {
            Subject::Pair(pair) => {
                [pair.mobility([self.poses[0], self.poses[1]])?, self.true_mobility.clone()]
            }
            Subject::General(solver, body) => {
                let mobility = solver
                    .blob_mobility(&Vec::from_iter(self.poses.iter().map(|&pose| (0, pose))))?;
                body.comparable(&self.poses, mobility.matrix(), self.true_mobility.clone())
            }
        };
        Ok(worst_load_error(&mobility, &truth).max(self.uncertainty))
    }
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
    Precision { digits, tolerance }: Precision,
    task: &Task,
) -> Result<Vec<Case>> {
    let solve = |poses: &Vec<Pose>| {
        let bodies: Vec<_> = poses.iter().map(|&pose| (particle, pose)).collect();
        let digits = digits.filter(|&digits| digits <= MAX_UNCHECKED_DIGITS);
        if let Some(true_mobility) =
            digits.map_or(Ok(None), |digits| ensemble::unchecked_mobility(&bodies, digits))?
        {
            return Ok(Case { poses: poses.clone(), true_mobility, uncertainty: 0.0 });
        }
        let truth = ensemble::mobility(&bodies, fluid, ensemble::Accuracy::Sampled(tolerance))?;
        let uncertainty = particle.method().sample_uncertainty(truth.estimated_error);
        Ok(Case { poses: poses.clone(), true_mobility: truth.velocities, uncertainty })
    };
    let solve = |poses| -> Result<Case> { solve(poses).inspect(|_| task.advance()) };
    // The first case runs alone, because it computes the particle's responses that the rest share.
    let first = solve(&scenes[0]);
    [first].into_par_iter().chain(scenes[1..].par_iter().map(solve)).collect()
}

/// A uniformly random pair for each of the `seeds`, and then two parallel pairs, side by side and
/// tip-on. Chance seldom finds those two, but they are often the worst.
fn pairs(
    particle: &Particle,
    gap: f64,
    seeds: Range<u64>,
    precision: Precision,
    task: &Task,
) -> Result<Vec<Case>> {
    let (shape, gap) = (&particle.shape, gap * particle.shape.radius());
    let parallel = |towards| {
        vec![Pose::at(Vec3::zeros()), shape.pose_at_gap(towards, UnitQuaternion::identity(), gap)]
    };
    let random = |seed| shape.random_pair(gap, &mut Random::new(seed)).into();
    let mut scenes: Vec<Vec<Pose>> = seeds.into_par_iter().map(random).collect();
    scenes.extend([Vec3::x(), Vec3::z()].map(parallel));
    solved(particle, Fluid::unbounded(), scenes, precision, task)
}

impl TestCases {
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
        let task = Task::counted(TRUE_MOTION, gaps.len() * (poses + 2));
        let at_gap = |(index, &gap): (usize, &f64)| {
            let first = seed.wrapping_mul(1 << 20).wrapping_add((index * poses) as u64);
            let precision = Precision {
                digits: digits(gap),
                tolerance: particle.method().sample_tolerance(gap),
            };
            pairs(particle, gap, first..first.saturating_add(poses as u64), precision, &task)
        };
        let cases = gaps.iter().enumerate().map(at_gap).collect::<Result<_>>()?;
        Ok(Self { cases, has_wall: false })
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
        let precision = Precision { digits: Some(digits), tolerance: accuracy / 2.0 };
        let task = Task::counted(TRUE_MOTION, poses + 2);
        let mut cases = pairs(particle, gap, 0..poses as u64, precision, &task)?;
        for index in (0..cases.len()).filter(|_| can_spin) {
            // The parallel poses are the likeliest to be the worst.
            for _ in 0..if index < poses { SPINS } else { 4 * SPINS } {
                cases.push(cases[index].spun(shape, &mut random));
            }
        }
        Ok(Self { cases: vec![cases], has_wall: false })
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
        Self { cases: self.cases.iter().take(gaps).map(&mut at_gap).collect(), ..*self }
    }

    /// One particle at each of the `gaps` above the wall. Its z axis is at each of the `tilts` from the
    /// wall's normal, in degrees, and it is rotated about that axis by a random angle.
    pub fn at_wall(particle: &Particle, gaps: &[f64], tilts: &[f64], seed: u64) -> Result<Self> {
        let (shape, mut random) = (&particle.shape, Random::new(seed));
        let about = |axis, angle: f64| UnitQuaternion::from_axis_angle(&axis, angle.to_radians());
        let rotations = Vec::from_iter(tilts.iter().map(|&tilt| {
            about(Vec3::y_axis(), tilt) * about(Vec3::z_axis(), random.between(0.0, 360.0))
        }));
        let task = Task::counted(TRUE_MOTION, gaps.len() * tilts.len());
        let at_gap = |&gap: &f64| {
            let scene = |&rotation| vec![shape.pose_above_wall(rotation, gap * shape.radius())];
            let scenes = rotations.iter().map(scene).collect();
            let precision =
                Precision { digits: None, tolerance: particle.method().sample_tolerance(gap) };
            solved(particle, Fluid::new(true), scenes, precision, &task)
        };
        Ok(Self { cases: gaps.iter().map(at_gap).collect::<Result<_>>()?, has_wall: true })
    }

    fn subject(&self, model: &BlobModel) -> Result<Subject> {
        let body = Body::of_model(model)?;
        if !self.has_wall && !body.is_collinear() {
            return Ok(Subject::Pair(TwoBodies::new(model)?.into()));
        }
        let settings = Settings { wall: self.has_wall, ..Settings::plain() };
        Ok(Subject::General(Solver::new(vec![body.clone()], settings)?.into(), body))
    }

    /// The `model`'s error in each case, gap by gap.
    pub fn each_error(&self, model: &BlobModel) -> Result<Vec<Vec<f64>>> {
        let task =
            Task::counted("the blobs' motion, pose by pose", self.cases.iter().flatten().count());
        let solver = self.subject(model)?;
        let error = |case: &Case| case.error(&solver).inspect(|_| task.advance());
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
                *bound = bound.max(cases[*left].error(solver)?);
            }
        };
        self.cases.par_iter().map(at_gap).collect()
    }

    /// The `model`'s worst error at each gap.
    pub fn errors(&self, model: &BlobModel) -> Result<Vec<f64>> {
        Ok(self.each_error(model)?.into_iter().map(largest).collect())
    }
}
