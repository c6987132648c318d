//! The experiments on two rods.

use super::configurations::{directed_loads, orthant_turn};
use super::findings::{ALL, Scope};
use super::spheres::{ALPHAS, MOTIONS, by_alpha};
use super::subjects::{FAT, SLENDER, Strategy};
use super::{ExperimentRunner, Measurement, Outcome, Quantity, View};
use crate::error::Result;
use crate::kernel::Vec3;

use crate::shape::Pose;

/// Forces only, both alike, and torques far the larger.
pub const THREE_ALPHAS: [f64; 3] = [0.0, 1.0, 1000.0];

pub fn parallel(lab: &mut ExperimentRunner) -> Result<Outcome> {
    const FAR: f64 = 200.0;
    let strategies = [
        Strategy::RT,
        Strategy::T,
        Strategy::R,
        Strategy::COMBINED,
        Strategy::COMPARATIVE,
        Strategy::EXACT,
        Strategy::PAIR,
    ];
    let (mut out, radius) = (Outcome::default(), FAT[0].shape()?.radius());
    let subjects = lab.either(vec![FAT[0], FAT[3]], FAT.into());
    for gap in lab.widest(&[1.0, 10.0, FAR]) {
        let poses = [0.0, (2.0 + gap) * radius].map(|x| Pose::at(Vec3::x() * x));
        let scene = lab.scene(FAT[0], poses.into(), [gap, 0.0], None)?;
        for &subject in &subjects {
            let solved = lab.solve(&scene, subject, &strategies)?;
            by_alpha(lab, &mut out, &solved, View::Alpha, &ALPHAS, 100);
        }
    }
    // Under a lopsided load the weaker motion comes from the neighbour, and has no level.
    let far = |quantities| Scope { quantities, gaps: FAR..=FAR, alphas: 0.1..=10.0, ..ALL };
    for (claim, quantities, strategy) in [
        ("Far apart, the rt-grid's error levels off at its self error", &MOTIONS[..], Strategy::RT),
        ("The t-grid's spin levels off at its cross-error", &MOTIONS[1..], Strategy::T),
        ("The r-grid's velocity levels off at its cross-error", &MOTIONS[..1], Strategy::R),
        (
            "The comparative grid levels off at its own, larger, self error",
            &MOTIONS,
            Strategy::COMPARATIVE,
        ),
    ] {
        let levels = lab.self_errors(&subjects, strategy)?;
        out.find_level(claim, &far(quantities), strategy, &levels);
    }
    let coarsest = Scope { subjects: &FAT[..1], ..far(&MOTIONS) };
    let claim = "Where the rt-grid's level is high, the combined solve goes below it";
    out.find_gain(claim, &coarsest, [Strategy::RT, Strategy::COMBINED], 3.0..=f64::MAX);
    let against_rt = |&strategy: &Strategy| {
        let gains = out.gains(&Scope { gaps: 0.0..=1.0, ..ALL }, [strategy, Strategy::RT]);
        gains.into_iter().map(move |(case, gain)| (format!("{}, {case}", strategy.name()), gain))
    };
    let cases = strategies[1..5].iter().flat_map(against_rt).collect();
    out.find(
        "At small gaps the choice of grid matters little",
        "each of the paper's grids over (rt)",
        cases,
        0.5..=2.0,
    );
    Ok(out)
}

pub fn sweep(lab: &mut ExperimentRunner) -> Result<Outcome> {
    let (mut out, rod) = (Outcome::default(), lab.particle(SLENDER[0])?);
    let (shape, origin) = (&rod.shape, Pose::at(Vec3::zeros()));
    let steps = lab.samples(4, 8);
    let along = |first: f64, last: f64| {
        let step = (last - first) / (steps - 1).max(1) as f64;
        (0..steps).rev().map(move |k| last - step * k as f64)
    };
    for place in along(0.0, 42.0).flat_map(|z| along(4.0, 46.0).map(move |x| [x, z])) {
        let centre = Vec3::new(place[0], 0.0, place[1]) * shape.radius();
        let gap = shape.gap(&origin, shape, &Pose::at(centre));
        for _ in 0..lab.samples(2, 10) {
            // However it is turned, the second rod keeps the gap that it has when parallel.
            let turned = shape.pose_at_gap(centre.normalize(), orthant_turn(&mut lab.random), gap);
            let scene =
                lab.scene(SLENDER[0], vec![origin, turned], [gap / shape.radius(), 0.0], None)?;
            for subject in [SLENDER[0], SLENDER[1]] {
                let solved = lab.solve(
                    &scene,
                    subject,
                    &[Strategy::RT, Strategy::COMBINED, Strategy::EXACT, Strategy::PAIR],
                )?;
                for alpha in THREE_ALPHAS {
                    let blank = Measurement {
                        alpha: Some(alpha),
                        ..solved.blank(Quantity::Tip, View::Map(place))
                    };
                    solved.under_loads(
                        &mut out,
                        &blank,
                        &directed_loads(2, 200, alpha, &mut lab.random),
                    );
                }
            }
        }
    }
    for (claim, subject, expected) in [
        ("On the coarse grid the combined solve is clearly better", 0, 3.0..=f64::MAX),
        ("On the finer grid it gains nothing (our map reaches 46 R)", 1, 0.0..=3.0),
    ] {
        let scope = Scope { subjects: &SLENDER[subject..=subject], ..ALL };
        out.find_gain(claim, &scope, [Strategy::RT, Strategy::COMBINED], expected);
    }
    Ok(out)
}
