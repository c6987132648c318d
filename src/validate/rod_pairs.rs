//! Runs the paper's experiments on two rods.
//!
//! Each function first measures blob models' errors against the reference solver, and then judges
//! the paper's claims about those errors. Gaps are in units of the rod's radius R, and α is the ratio
//! of torque to force. A *t-grid* matches an isolated rod in translation, an *r-grid* in rotation, and
//! an *rt-grid* as well as it can in both. The *combined* solve uses the t-grid for velocities and the
//! r-grid for angular velocities. A grid's *self error* is its error for an isolated rod, and its
//! *cross-error* is its self error in the motion that it was not matched to.

use super::configurations::{ALPHAS, THREE_ALPHAS, loads_by_alpha, random_tilt};
use super::findings::{ALL, Scope, at_least};
use super::measurement::MOTIONS;
use super::subjects::{FAT, SLENDER, Strategy};
use super::{Abscissa, ExperimentRunner, Outcome, Quantity};
use crate::error::Result;
use crate::kernel::Vec3;
use crate::shape::Pose;

/// The widest gap between the parallel rods, at which their errors should have levelled off.
const FAR: f64 = 200.0;

/// Compares all the kinds of grid on two fat rods side by side, against α and at three gaps.
pub fn parallel(runner: &mut ExperimentRunner) -> Result<Outcome> {
    let (mut out, radius) = (Outcome::default(), FAT[0].shape()?.radius());
    let alternatives = [Strategy::T, Strategy::R, Strategy::COMBINED, Strategy::COMPARATIVE];
    let strategies =
        [&[Strategy::RT][..], &alternatives, &[Strategy::EXACT, Strategy::PAIR]].concat();
    let subjects = runner.usual_or_full(vec![FAT[0], FAT[3]], FAT.into());
    for gap in runner.select_gaps(&[1.0, 10.0, FAR]) {
        let poses = [0.0, (2.0 + gap) * radius].map(|x| Pose::at(Vec3::x() * x));
        let problem = runner.test_problem(FAT[0], poses.into(), gap, None)?;
        for &subject in &subjects {
            let answers = runner.compare(&problem, subject, &strategies)?;
            let loads = loads_by_alpha(2, 100, &ALPHAS, &mut runner.random);
            answers.record_errors_by_alpha(&mut out, &MOTIONS, Abscissa::Alpha, &loads);
        }
    }

    // If α is far from 1, the weaker motion comes from the neighbour, and its error has no plateau.
    let far = |quantities| Scope { quantities, gaps: FAR..=FAR, alphas: 0.1..=10.0, ..ALL };
    let comparative_claim = "The comparative grid levels off at its own, larger, self error";
    for (claim, quantities, strategy) in [
        ("Far apart, the rt-grid's error levels off at its self error", &MOTIONS[..], Strategy::RT),
        ("The t-grid's spin levels off at its cross-error", &MOTIONS[1..], Strategy::T),
        ("The r-grid's velocity levels off at its cross-error", &MOTIONS[..1], Strategy::R),
        (comparative_claim, &MOTIONS, Strategy::COMPARATIVE),
    ] {
        let self_errors = runner.self_errors(&subjects, strategy)?;
        out.judge_plateau(claim, &far(quantities), strategy, &self_errors);
    }
    let claim = "Where the rt-grid's level is high, the combined solve goes below it";
    let coarsest = Scope { subjects: &FAT[..1], ..far(&MOTIONS) };
    out.judge_gain(claim, &coarsest, [Strategy::RT, Strategy::COMBINED], at_least(3.0));
    let errors_over_rt = |strategy: Strategy| {
        let gains = out.gains(&Scope { gaps: 0.0..=1.0, ..ALL }, [strategy, Strategy::RT]);
        gains.into_iter().map(move |(case, gain)| (format!("{}, {case}", strategy.name()), gain))
    };
    let cases = alternatives.into_iter().flat_map(errors_over_rt).collect();
    let claim = "At small gaps the choice of grid matters little";
    out.judge(claim, "each of the paper's grids over (rt)", cases, 0.5..=2.0);
    Ok(out)
}

/// Maps the error in tip velocity as a second slender rod, randomly tilted, moves over the xz-plane
/// beside a first one that stands along z at the origin.
pub fn sweep(runner: &mut ExperimentRunner) -> Result<Outcome> {
    let (mut out, rod) = (Outcome::default(), SLENDER[0].shape()?);
    let strategies = [Strategy::RT, Strategy::COMBINED, Strategy::EXACT, Strategy::PAIR];
    let origin = Pose::at(Vec3::zeros());
    let count = runner.sample_count(4, 8);
    // A single point lies at `last`, where the gap is widest.
    let linspace = |first: f64, last: f64| {
        let step = (last - first) / (count - 1).max(1) as f64;
        (0..count).rev().map(move |k| last - step * k as f64)
    };
    for [x, z] in linspace(0.0, 42.0).flat_map(|z| linspace(4.0, 46.0).map(move |x| [x, z])) {
        let centre = Vec3::new(x, 0.0, z) * rod.radius();
        let gap = rod.gap(&origin, &rod, &Pose::at(centre));
        for _ in 0..runner.sample_count(2, 10) {
            // However it is tilted, the second rod keeps the gap that it has when parallel.
            let tilted = rod.pose_at_gap(centre.normalize(), random_tilt(&mut runner.random), gap);
            let poses = vec![origin, tilted];
            let problem = runner.test_problem(SLENDER[0], poses, gap / rod.radius(), None)?;
            for subject in [SLENDER[0], SLENDER[1]] {
                let answers = runner.compare(&problem, subject, &strategies)?;
                let loads = loads_by_alpha(2, 200, &THREE_ALPHAS, &mut runner.random);
                let position = Abscissa::Position([x, z]);
                answers.record_errors_by_alpha(&mut out, &[Quantity::Tip], position, &loads);
            }
        }
    }

    let combining = [Strategy::RT, Strategy::COMBINED];
    let claim = "On the coarse grid the combined solve is clearly better";
    out.judge_gain(claim, &Scope { subjects: &[SLENDER[0]], ..ALL }, combining, at_least(3.0));
    let claim = "On the finer grid it gains nothing (our map reaches 46 R)";
    out.judge_gain(claim, &Scope { subjects: &[SLENDER[1]], ..ALL }, combining, 0.0..=3.0);
    Ok(out)
}
