//! The experiments on spheres. A sphere's rt-grid is already exact.

use std::ops::RangeInclusive;

use super::configurations::{self, directed_loads, scattered, twisted_chains, uniform_loads};
use super::findings::{ALL, Scope, ratios};
use super::lab::{ALL_PAIRS, ExperimentRunner, Solved};
use super::subjects::{SPHERES, Strategy};
use super::{Measurement, Outcome, Quantity, View};
use crate::error::Result;
use crate::kernel::Vec3;
use crate::shape::Pose;

pub const ALPHAS: [f64; 9] = [1e-4, 1e-3, 1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3, 1e4];
pub const MOTIONS: [Quantity; 2] = [Quantity::Translation, Quantity::Rotation];
const CORRECTED: Strategy = Strategy::RT.corrected();
const STRATEGIES: [Strategy; 3] = [Strategy::RT, CORRECTED, Strategy::PAIR];
/// The factors that are about one digit, or more.
const ONE_DIGIT: RangeInclusive<f64> = 5.0..=f64::MAX;
const CORRECTING: [Strategy; 2] = [Strategy::RT, CORRECTED];

/// Each motion's error under sets of loads, for each ratio of torque to force.
pub fn by_alpha(
    lab: &mut ExperimentRunner,
    out: &mut Outcome,
    solved: &Solved,
    view: View,
    alphas: &[f64],
    sets: usize,
) {
    for &alpha in alphas {
        let loads = directed_loads(solved.bodies(), sets, alpha, &mut lab.random);
        for quantity in MOTIONS {
            solved.under_loads(
                out,
                &Measurement { alpha: Some(alpha), ..solved.blank(quantity, view) },
                &loads,
            );
        }
    }
}

pub fn two(lab: &mut ExperimentRunner) -> Result<Outcome> {
    let mut out = Outcome::default();
    for gap in lab.widest(&[0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0]) {
        for orientation in 0..lab.samples(10, 10) {
            let poses =
                [0.0, 2.0 + gap].map(|x| Pose::from_parts(Vec3::x() * x, lab.random.rotation()));
            let scene = lab.scene(SPHERES[0], poses.into(), [gap, 0.0], None)?;
            for subject in SPHERES {
                let solved = lab.solve(
                    &scene,
                    subject,
                    &[Strategy::RT, Strategy::COMPARATIVE, Strategy::PAIR],
                )?;
                solved.matrix_errors(&mut out);
                if subject == SPHERES[0]
                    && orientation == 0
                    && lab.either(&[0.5, 2.0, 10.0][..], &[0.5, 1.0, 2.0, 5.0, 10.0]).contains(&gap)
                {
                    by_alpha(lab, &mut out, &solved, View::Alpha, &ALPHAS, 20);
                }
            }
        }
    }
    let spin = Scope { quantities: &[Quantity::Rotation], gaps: 10.0..=f64::MAX, ..ALL };
    let levels = lab.self_errors(&SPHERES[..1], Strategy::COMPARATIVE)?;
    out.find_level(
        "The comparative grid's spin error levels off at its self error",
        &spin,
        Strategy::COMPARATIVE,
        &levels,
    );
    let matrix = |gaps| Scope { quantities: &[Quantity::Matrix], gaps, ..ALL };
    let grids = [Strategy::COMPARATIVE, Strategy::RT];
    out.find_gain(
        "The optimised grid's error goes on falling with the gap",
        &matrix(10.0..=f64::MAX),
        grids,
        100.0..=f64::MAX,
    );
    out.find_gain(
        "Near contact the comparative grid is the better one",
        &matrix(0.0..=0.1),
        grids,
        0.0..=1.0,
    );
    Ok(out)
}

pub fn tetrahedron(lab: &mut ExperimentRunner) -> Result<Outcome> {
    let mut out = Outcome::default();
    let gaps = lab.either(
        vec![0.25, 0.5, 1.0, 2.0, 5.0, 10.0],
        vec![0.1, 0.25, 0.5, 0.7, 1.0, 2.0, 3.0, 5.0, 10.0],
    );
    for gap in lab.widest(&gaps) {
        let poses = configurations::tetrahedron(gap, &mut lab.random);
        let scene = lab.scene(SPHERES[0], poses, [gap, ALL_PAIRS], None)?;
        for subject in SPHERES {
            let solved = lab.solve(&scene, subject, &STRATEGIES)?;
            let alphas = if subject == SPHERES[1] { &[1e-4, 1.0, 1e4][..] } else { &[1.0] };
            by_alpha(lab, &mut out, &solved, View::Gap, alphas, 200);
            if subject == SPHERES[1] && gap == 1.0 {
                by_alpha(lab, &mut out, &solved, View::Alpha, &ALPHAS, 200);
            }
        }
    }
    let close = |quantities, alphas| Scope { quantities, alphas, gaps: 0.0..=0.99, ..ALL };
    let (forces, torques) = (close(&MOTIONS[..1], 0.0..=1.0), close(&MOTIONS[1..], 1e4..=1e4));
    out.find_gain(
        "Under a gap of R, corrections gain about one digit in velocity",
        &forces,
        CORRECTING,
        ONE_DIGIT,
    );
    out.find_gain("And in spin, where torques dominate", &torques, CORRECTING, ONE_DIGIT);
    let total = |gap: f64, alpha: f64| {
        let scope =
            Scope { subjects: &SPHERES[1..2], gaps: gap..=gap, alphas: alpha..=alpha, ..ALL };
        out.means(&scope, &Strategy::RT.name(), true).iter().map(|case| case.1).reduce(f64::max)
    };
    let best = |gap: f64| {
        let tried = ALPHAS.into_iter().filter_map(|alpha| Some((alpha, total(gap, alpha)?)));
        Some((format!("{}, gap {gap} R", SPHERES[1]), tried.min_by(|a, b| a.1.total_cmp(&b.1))?.0))
    };
    let cases = gaps.into_iter().filter_map(best).collect();
    out.find(
        "The total error is least when torques and forces are alike in size",
        "the best α",
        cases,
        0.1..=10.0,
    );
    Ok(out)
}

/// One random load, on every resolution.
fn each_resolution(
    lab: &mut ExperimentRunner,
    out: &mut Outcome,
    poses: Vec<Pose>,
    gaps: [f64; 2],
    view: View,
) -> Result<()> {
    let loads = uniform_loads(poses.len(), [1.0; 2], &mut lab.random);
    let scene = lab.scene(SPHERES[0], poses, gaps, Some(loads))?;
    for subject in SPHERES {
        let solved = lab.solve(&scene, subject, &STRATEGIES)?;
        MOTIONS
            .into_iter()
            .for_each(|quantity| solved.each_body(out, &solved.blank(quantity, view)));
    }
    Ok(())
}

pub fn five(lab: &mut ExperimentRunner) -> Result<Outcome> {
    let (mut out, sphere) = (Outcome::default(), lab.particle(SPHERES[0])?);
    for (gap, side) in lab.widest(&[(0.5, 7.8), (3.0, 7.8), (6.0, 12.8), (10.0, 17.8)]) {
        for _ in 0..lab.samples(8, 20) {
            let poses = scattered(&sphere.shape, 5, side, gap, &mut lab.random);
            each_resolution(lab, &mut out, poses, [gap, ALL_PAIRS], View::Spread)?;
        }
    }
    let coarsest = Scope { subjects: &SPHERES[..1], ..ALL };
    out.find_gain(
        "Corrections gain about one digit at every density",
        &coarsest,
        CORRECTING,
        ONE_DIGIT,
    );
    Ok(out)
}

pub fn chain(lab: &mut ExperimentRunner) -> Result<Outcome> {
    let (mut out, sphere) = (Outcome::default(), lab.particle(SPHERES[0])?);
    let gaps = lab.widest(&[0.25, 0.5, 1.0, 2.0, 5.0]);
    for _ in 0..lab.samples(3, 10) {
        for (poses, gap) in
            twisted_chains(&sphere.shape, 7, &gaps, &mut lab.random).into_iter().zip(gaps.clone())
        {
            each_resolution(lab, &mut out, poses, [gap, 1.001 * gap], View::Gap)?;
        }
    }
    let close = Scope { gaps: 0.0..=1.0, ..ALL };
    out.find_gain(
        "Correcting only neighbours helps at small gaps",
        &close,
        CORRECTING,
        2.0..=f64::MAX,
    );
    let [coarse, fine] = [0, 2].map(|k| {
        out.means(&Scope { subjects: &SPHERES[k..=k], ..ALL }, &Strategy::RT.name(), false)
    });
    out.find(
        "The finest grid beats the coarsest",
        "12 blobs over 162",
        ratios(&coarse, &fine),
        1.0..=f64::MAX,
    );
    Ok(out)
}
