//! Runs the paper's experiments on two to seven unit spheres.
//!
//! Each function first measures blob models' errors against the reference solver, and then judges
//! the paper's claims about those errors. Gaps are in units of the radius R, and α is the ratio of
//! torque to force. The *rt-grid* matches an isolated sphere exactly, in both rotation and
//! translation. The *comparative* grid matches only translation, and the *pair* grid is also fitted
//! to the flow between particles. A grid's *self error* is its error for an isolated body.

use super::comparison::TestProblem;
use super::configurations::{
    self, ALPHAS, loads_by_alpha, scattered, twisted_chains, uniform_loads,
};
use super::findings::{ALL, Interval, Scope, at_least, ratios};
use super::measurement::MOTIONS;
use super::subjects::{SPHERES, Strategy};
use super::{Abscissa, ExperimentRunner, Outcome, Quantity};
use crate::error::Result;
use crate::kernel::Vec3;
use crate::number::largest;
use crate::shape::Pose;

const STRATEGIES: [Strategy; 3] = [Strategy::RT, Strategy::RT.corrected(), Strategy::PAIR];
/// The gain between these two strategies is that of pair corrections.
const CORRECTIONS: [Strategy; 2] = [Strategy::RT, Strategy::RT.corrected()];
/// These gains count as about one digit, or more.
const ONE_DIGIT: Interval = at_least(5.0);

/// Compares the rt-grid with the comparative grid on two randomly rotated spheres.
pub fn pair(runner: &mut ExperimentRunner) -> Result<Outcome> {
    let mut out = Outcome::default();
    let strategies = [Strategy::RT, Strategy::COMPARATIVE, Strategy::PAIR];
    let alpha_gaps = runner.usual_or_full(&[0.5, 2.0, 10.0][..], &[0.5, 1.0, 2.0, 5.0, 10.0]);
    for gap in runner.select_gaps(&[0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0]) {
        for sample in 0..runner.sample_count(10, 10) {
            let poses =
                [0.0, 2.0 + gap].map(|x| Pose::from_parts(Vec3::x() * x, runner.random.rotation()));
            let problem = runner.test_problem(SPHERES[0], poses.into(), gap, None)?;
            for subject in SPHERES {
                let answers = runner.compare(&problem, subject, &strategies)?;
                answers.record_matrix_errors(&mut out);
                if subject == SPHERES[0] && sample == 0 && alpha_gaps.contains(&gap) {
                    let loads = loads_by_alpha(2, 20, &ALPHAS, &mut runner.random);
                    answers.record_errors_by_alpha(&mut out, &MOTIONS, Abscissa::Alpha, &loads);
                }
            }
        }
    }

    let claim = "The comparative grid's spin error levels off at its self error";
    let far_spin = Scope { quantities: &[Quantity::Rotation], gaps: at_least(10.0), ..ALL };
    let self_errors = runner.self_errors(&SPHERES[..1], Strategy::COMPARATIVE)?;
    out.judge_plateau(claim, &far_spin, Strategy::COMPARATIVE, &self_errors);
    let matrix_errors = |gaps| Scope { quantities: &[Quantity::Matrix], gaps, ..ALL };
    let grids = [Strategy::COMPARATIVE, Strategy::RT];
    let claim = "The optimised grid's error goes on falling with the gap";
    out.judge_gain(claim, &matrix_errors(at_least(10.0)), grids, at_least(100.0));
    let claim = "Near contact the comparative grid is the better one";
    out.judge_gain(claim, &matrix_errors(0.0..=0.1), grids, 0.0..=1.0);
    Ok(out)
}

/// Measures what pair corrections gain on four equidistant spheres, against the gap and against α.
pub fn tetrahedron(runner: &mut ExperimentRunner) -> Result<Outcome> {
    let mut out = Outcome::default();
    let full_gaps = [0.1, 0.25, 0.5, 0.7, 1.0, 2.0, 3.0, 5.0, 10.0];
    let gaps = runner.usual_or_full(&[0.25, 0.5, 1.0, 2.0, 5.0, 10.0][..], &full_gaps);
    for gap in runner.select_gaps(gaps) {
        let poses = configurations::tetrahedron(gap, &mut runner.random);
        let problem = runner.test_problem(SPHERES[0], poses, gap, None)?;
        for subject in SPHERES {
            let answers = runner.compare(&problem, subject, &STRATEGIES)?;
            let alphas = if subject == SPHERES[1] { &[1e-4, 1.0, 1e4][..] } else { &[1.0] };
            let loads = loads_by_alpha(4, 200, alphas, &mut runner.random);
            answers.record_errors_by_alpha(&mut out, &MOTIONS, Abscissa::Gap, &loads);
            if subject == SPHERES[1] && gap == 1.0 {
                let loads = loads_by_alpha(4, 200, &ALPHAS, &mut runner.random);
                answers.record_errors_by_alpha(&mut out, &MOTIONS, Abscissa::Alpha, &loads);
            }
        }
    }

    let close = |quantities, alphas| Scope { quantities, alphas, gaps: 0.0..=0.99, ..ALL };
    let claim = "Under a gap of R, corrections gain about one digit in velocity";
    out.judge_gain(claim, &close(&[Quantity::Translation][..], 0.0..=1.0), CORRECTIONS, ONE_DIGIT);
    let claim = "And in spin, where torques dominate";
    out.judge_gain(claim, &close(&[Quantity::Rotation][..], 1e4..=1e4), CORRECTIONS, ONE_DIGIT);
    // The total error is the larger of the errors in velocity and in spin.
    let total_error = |gap: f64, alpha: f64| {
        let scope =
            Scope { subjects: &[SPHERES[1]], gaps: gap..=gap, alphas: alpha..=alpha, ..ALL };
        let means = out.means(&scope, &Strategy::RT.name());
        (!means.is_empty()).then(|| largest(means.iter().map(|case| case.1)))
    };
    let best_alpha = |&gap: &f64| {
        let errors = ALPHAS.into_iter().filter_map(|alpha| Some((alpha, total_error(gap, alpha)?)));
        Some((format!("{}, gap {gap} R", SPHERES[1]), errors.min_by(|a, b| a.1.total_cmp(&b.1))?.0))
    };
    let cases = gaps.iter().filter_map(best_alpha).collect();
    let claim = "The total error is least when torques and forces are alike in size";
    out.judge(claim, "the best α", cases, 0.1..=10.0);
    Ok(out)
}

/// Records each sphere's errors in a problem with given loads, at every resolution.
fn compare_resolutions(
    runner: &mut ExperimentRunner,
    out: &mut Outcome,
    problem: &TestProblem,
    abscissa: Abscissa,
) -> Result<()> {
    for subject in SPHERES {
        runner.compare(problem, subject, &STRATEGIES)?.record_body_errors(out, &MOTIONS, abscissa);
    }
    Ok(())
}

/// Measures what pair corrections gain on five spheres at random in a cube, at four densities.
pub fn random_cluster(runner: &mut ExperimentRunner) -> Result<Outcome> {
    let (mut out, sphere) = (Outcome::default(), SPHERES[0].shape()?);
    for (gap, side) in runner.select_gaps(&[(0.5, 7.8), (3.0, 7.8), (6.0, 12.8), (10.0, 17.8)]) {
        for _ in 0..runner.sample_count(8, 20) {
            let poses = scattered(&sphere, 5, side, gap, &mut runner.random);
            let loads = uniform_loads(5, [1.0; 2], &mut runner.random);
            let problem = runner.test_problem(SPHERES[0], poses, gap, Some(loads))?;
            compare_resolutions(runner, &mut out, &problem, Abscissa::GapBoxes)?;
        }
    }

    let claim = "Corrections gain about one digit at every density";
    out.judge_gain(claim, &Scope { subjects: &SPHERES[..1], ..ALL }, CORRECTIONS, ONE_DIGIT);
    Ok(out)
}

/// Measures what correcting only neighbours gains on twisted chains of seven spheres.
pub fn chains(runner: &mut ExperimentRunner) -> Result<Outcome> {
    let (mut out, sphere) = (Outcome::default(), SPHERES[0].shape()?);
    let gaps = runner.select_gaps(&[0.25, 0.5, 1.0, 2.0, 5.0]);
    for _ in 0..runner.sample_count(3, 10) {
        for (&gap, poses) in gaps.iter().zip(twisted_chains(&sphere, 7, &gaps, &mut runner.random))
        {
            let loads = uniform_loads(7, [1.0; 2], &mut runner.random);
            let problem = runner.test_problem(SPHERES[0], poses, gap, Some(loads))?;
            let problem = problem.correcting_only_neighbours();
            compare_resolutions(runner, &mut out, &problem, Abscissa::Gap)?;
        }
    }

    let claim = "Correcting only neighbours helps at small gaps";
    out.judge_gain(claim, &Scope { gaps: 0.0..=1.0, ..ALL }, CORRECTIONS, at_least(2.0));
    let claim = "The finest grid beats the coarsest";
    let [coarse, _, fine] = SPHERES.map(|subject| out.subject_means(subject, Strategy::RT));
    out.judge(claim, "12 blobs over 162", ratios(&coarse, &fine), at_least(1.0));
    Ok(out)
}
