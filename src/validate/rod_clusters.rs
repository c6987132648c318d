//! The experiments on three to eight rods.

use std::f64::consts::PI;

use super::configurations::{self, directed_loads, scattered, twisted_chains, uniform_loads};
use super::findings::{ALL, Scope, ratios};
use super::lab::ALL_PAIRS;
use super::rod_pairs::THREE_ALPHAS;
use super::subjects::{FAT, SLENDER, Strategy, Subject};
use super::{ExperimentRunner, Measurement, Outcome, Quantity, View};
use crate::error::Result;
use crate::linalg::Matrix;
use crate::shape::Pose;

const STRATEGIES: [Strategy; 7] = [
    Strategy::RT,
    Strategy::RT.corrected(),
    Strategy::COMBINED,
    Strategy::COMBINED.corrected(),
    Strategy::EXACT,
    Strategy::EXACT.corrected(),
    Strategy::PAIR,
];

pub fn circle(lab: &mut ExperimentRunner) -> Result<Outcome> {
    let (mut out, subject) = (Outcome::default(), FAT[1]);
    let rod = lab.particle(subject)?;
    let finer = lab.either(&[][..], &[0.3, 0.7, 1.5, 3.0, 7.0, 20.0, 50.0]);
    for gap in lab.widest(&[finer, &[0.5, 1.0, 2.0, 4.0, 10.0, 30.0, 100.0]].concat()) {
        let poses = configurations::circle(&rod.shape, gap * rod.shape.radius());
        let loads =
            poses.iter().flat_map(|pose| [pose.axis().x, pose.axis().y, 0.0, 0.0, 0.0, 1.0]);
        let loads = Matrix::from_iterator(30, 1, loads);
        let scene = lab.scene(subject, poses, [gap, 0.0], Some(loads))?;
        let solved = lab.solve(
            &scene,
            subject,
            &[Strategy::RT, Strategy::PERTURBED, Strategy::EXACT, Strategy::PAIR],
        )?;
        solved.each_body(&mut out, &solved.blank(Quantity::Tip, View::Gap));
    }
    let far = Scope { gaps: 30.0..=f64::MAX, ..ALL };
    out.find_gain(
        "Far apart, a grid that is 1% off loses two to three digits",
        &far,
        [Strategy::PERTURBED, Strategy::RT],
        1e2..=3.2e3,
    );
    let levels = lab.self_errors(&[subject], Strategy::RT)?;
    out.find_level(
        "Far apart, the error levels off at the self error",
        &far,
        Strategy::RT,
        &levels,
    );
    Ok(out)
}

/// A chain's poses at each gap, which is in units of R.
fn chain(
    lab: &mut ExperimentRunner,
    subject: Subject,
    count: usize,
    gaps: &[f64],
) -> Result<Vec<(Vec<Pose>, [f64; 2])>> {
    let (rod, gaps) = (lab.particle(subject)?, lab.widest(gaps));
    let sized: Vec<f64> = gaps.iter().map(|gap| gap * rod.shape.radius()).collect();
    let only_neighbours = gaps.iter().map(|&gap| [gap, 1.001 * gap]);
    Ok(twisted_chains(&rod.shape, count, &sized, &mut lab.random)
        .into_iter()
        .zip(only_neighbours)
        .collect())
}

pub fn chains(lab: &mut ExperimentRunner) -> Result<Outcome> {
    let mut out = Outcome::default();
    lab.eigenvalues = Some(Vec::new());
    for (subjects, chains, gaps) in
        [(FAT, 2, &[0.5, 1.0, 3.0, 10.0, 50.0][..]), (SLENDER, 1, &[1.0, 4.0, 20.0, 100.0])]
    {
        for _ in 0..lab.samples(chains, 10) {
            for (poses, gaps) in chain(lab, subjects[0], 3, gaps)? {
                let scene = lab.scene(subjects[0], poses, gaps, None)?;
                for &subject in lab.either(&subjects[..1], &subjects) {
                    let solved = lab.solve(&scene, subject, &STRATEGIES)?;
                    for alpha in THREE_ALPHAS {
                        let blank = Measurement {
                            alpha: Some(alpha),
                            ..solved.blank(Quantity::Tip, View::Gap)
                        };
                        solved.under_loads(
                            &mut out,
                            &blank,
                            &directed_loads(3, 50, alpha, &mut lab.random),
                        );
                    }
                    if subject == subjects[0] {
                        solved.eigenvalues(&mut out, 1, |_| View::Gap);
                    }
                }
            }
        }
    }
    for _ in 0..lab.either(1, 10) {
        for (poses, gaps) in chain(lab, SLENDER[1], 8, &[1.5, 6.0, 50.0])? {
            let loads = uniform_loads(8, [1.0; 2], &mut lab.random);
            let scene = lab.scene(SLENDER[1], poses, gaps, Some(loads))?;
            let solved = lab.solve(&scene, SLENDER[1], &STRATEGIES)?;
            for quantity in [Quantity::Translation, Quantity::Rotation, Quantity::Tip] {
                let blank = solved.blank(quantity, View::Spread);
                solved.each_body(
                    &mut out,
                    &Measurement { case: format!("eight, {}", blank.case), ..blank },
                );
            }
        }
    }

    let [rt, rt_corrected, combined, combined_corrected, ..] = STRATEGIES;
    let three = |gaps| Scope { subjects: &[FAT[0], SLENDER[0]], gaps, ..ALL };
    let (close, far) = (three(0.0..=1.0), three(50.0..=f64::MAX));
    out.find_gain(
        "Corrections help the rt-grid at small gaps",
        &close,
        [rt, rt_corrected],
        2.0..=f64::MAX,
    );
    out.find_gain(
        "Far apart, corrections cannot lower the self error (here a chain's two ends shed it)",
        &far,
        [rt, rt_corrected],
        0.5..=2.0,
    );
    out.find_gain(
        "Corrections improve on the combined solve",
        &three(0.0..=f64::MAX),
        [combined, combined_corrected],
        1.5..=f64::MAX,
    );
    let least = Scope { quantities: &[Quantity::Eigenvalue], ..ALL };
    let misses = |strategy: Strategy| {
        let relative = ratios(
            &out.means(&least, &strategy.name(), true),
            &out.means(&least, "reference", true),
        );
        relative
            .into_iter()
            .map(move |(case, ratio)| (format!("{}, {case}", strategy.name()), (ratio - 1.0).abs()))
    };
    let cases = misses(rt_corrected).chain(misses(combined_corrected)).collect();
    out.find(
        "Corrections capture the smallest eigenvalue",
        "its relative error",
        cases,
        0.0..=1e-2,
    );
    lab.find_definite(&mut out);
    Ok(out)
}

pub fn random(lab: &mut ExperimentRunner) -> Result<Outcome> {
    let mut out = Outcome::default();
    lab.eigenvalues = Some(Vec::new());
    let fat = vec![(0.5, 4.5), (3.0, 7.0), (6.0, 10.0), (10.0, 13.0)];
    let slender = [(6.0, 0.75), (50.0, 3.0), (1.0, 0.375), (10.0, 1.0), (20.0, 1.6), (100.0, 5.5)];
    let families = [
        (vec![FAT[0], FAT[2]], fat, [1.0; 2], 2),
        (
            lab.either(vec![SLENDER[1]], vec![SLENDER[1], SLENDER[3]]),
            slender[..lab.either(2, 6)].to_vec(),
            [12.0 * PI, 0.125],
            1,
        ),
    ];
    for (subjects, boxes, bounds, configurations) in families {
        let rod = lab.particle(subjects[0])?;
        for (gap, side) in lab.widest(&boxes) {
            for _ in 0..lab.samples(configurations, 10) {
                let poses =
                    scattered(&rod.shape, 7, side, gap * rod.shape.radius(), &mut lab.random);
                let loads = uniform_loads(7, bounds, &mut lab.random);
                let scene = lab.scene(subjects[0], poses.clone(), [gap, ALL_PAIRS], Some(loads))?;
                for &subject in &subjects {
                    // The fine fat grid is there as the rt-grid that the coarse one must beat.
                    let strategies = if subject == FAT[2] { &STRATEGIES[..2] } else { &STRATEGIES };
                    let solved = lab.solve(&scene, subject, strategies)?;
                    solved.each_body(&mut out, &solved.blank(Quantity::Tip, View::Spread));
                }
                if subjects[0] == FAT[0] && gap == 6.0 {
                    let whole = lab.scene(FAT[0], poses, [gap, ALL_PAIRS], None)?;
                    lab.solve(&whole, FAT[0], &STRATEGIES)?.eigenvalues(&mut out, 10, View::Rank);
                }
            }
        }
    }

    let [rt, rt_corrected, combined, combined_corrected, ..] = STRATEGIES;
    let coarse = Scope { subjects: &SLENDER[1..2], ..ALL };
    out.find_gain(
        "With a large self error, the combined solve is to be preferred",
        &coarse,
        [rt, combined],
        1.5..=f64::MAX,
    );
    out.find_gain(
        "Corrections make a grid with a large self error worse",
        &coarse,
        [rt, rt_corrected],
        0.0..=1.0,
    );
    let [coarse, fine] = [(0, combined_corrected), (2, rt_corrected)].map(|(k, strategy)| {
        out.means(&Scope { subjects: &FAT[k..=k], ..ALL }, &strategy.name(), false)
    });
    let what = format!("{} (rt) over {} (combined)", FAT[2], FAT[0]);
    out.find(
        "A coarse combined solve beats a fine rt-grid when both are corrected",
        &what,
        ratios(&fine, &coarse),
        1.0..=f64::MAX,
    );
    lab.find_definite(&mut out);
    Ok(out)
}
