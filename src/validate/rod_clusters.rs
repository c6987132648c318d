//! Runs the paper's experiments on three to eight rods.
//!
//! Each function first measures blob models' errors against the reference solver, and then judges
//! the paper's claims about those errors. Gaps are in units of the rod's radius R. The *rt-grid*
//! matches an isolated rod as well as it can in both rotation and translation, and the *combined*
//! solve uses one grid for each. A grid's *self error* is its error for an isolated rod. A
//! *corrected* strategy replaces the blobs' resistance for each close pair by the true resistance.

use std::f64::consts::PI;

use super::configurations::{
    self, THREE_ALPHAS, loads_by_alpha, scattered, twisted_chains, uniform_loads,
};
use super::findings::{ALL, Scope, at_least, ratios};
use super::subjects::{FAT, SLENDER, Strategy, Subject};
use super::{Abscissa, ExperimentRunner, Outcome, Quantity};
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

/// Shows what a 1% error in a grid's parameters costs, on five fat rods that lie like spokes.
/// Each rod has a unit force towards the centre, and a unit torque about the normal to their plane.
pub fn circle(runner: &mut ExperimentRunner) -> Result<Outcome> {
    let (mut out, subject) = (Outcome::default(), FAT[1]);
    let rod = subject.shape()?;
    let strategies = [Strategy::RT, Strategy::PERTURBED, Strategy::EXACT, Strategy::PAIR];
    let extra_gaps = runner.usual_or_full(&[][..], &[0.3, 0.7, 1.5, 3.0, 7.0, 20.0, 50.0]);
    for gap in runner.select_gaps(&[extra_gaps, &[0.5, 1.0, 2.0, 4.0, 10.0, 30.0, 100.0]].concat())
    {
        let poses = configurations::circle(&rod, gap * rod.radius());
        let load = |pose: &Pose| [pose.axis().x, pose.axis().y, 0.0, 0.0, 0.0, 1.0];
        let loads = Matrix::from_iterator(6 * poses.len(), 1, poses.iter().flat_map(load));
        let problem = runner.test_problem(subject, poses, gap, Some(loads))?;
        let answers = runner.compare(&problem, subject, &strategies)?;
        answers.record_body_errors(&mut out, &[Quantity::Tip], Abscissa::Gap);
    }

    let far = Scope { gaps: at_least(30.0), ..ALL };
    let claim = "Far apart, a grid that is 1% off loses two to three digits";
    out.judge_gain(claim, &far, [Strategy::PERTURBED, Strategy::RT], 1e2..=3.2e3);
    let claim = "Far apart, the error levels off at the self error";
    out.judge_plateau(claim, &far, Strategy::RT, &runner.self_errors(&[subject], Strategy::RT)?);
    Ok(out)
}

/// Draws one twisted chain of `count` rods, and returns its poses at each gap that this run takes.
fn draw_chain(
    runner: &mut ExperimentRunner,
    subject: Subject,
    count: usize,
    gaps: &[f64],
) -> Result<Vec<(f64, Vec<Pose>)>> {
    let (rod, gaps) = (subject.shape()?, runner.select_gaps(gaps));
    let distances: Vec<f64> = gaps.iter().map(|gap| gap * rod.radius()).collect();
    Ok(gaps.into_iter().zip(twisted_chains(&rod, count, &distances, &mut runner.random)).collect())
}

/// Measures what correcting only neighbours gains on twisted chains of three and of eight rods.
pub fn chains(runner: &mut ExperimentRunner) -> Result<Outcome> {
    let mut out = Outcome::default();
    runner.least_eigenvalues = Some(Vec::new());
    let fat = (FAT, 2, &[0.5, 1.0, 3.0, 10.0, 50.0][..]);
    let slender = (SLENDER, 1, &[1.0, 4.0, 20.0, 100.0][..]);
    for (subjects, usual_samples, gaps) in [fat, slender] {
        for _ in 0..runner.sample_count(usual_samples, 10) {
            for (gap, poses) in draw_chain(runner, subjects[0], 3, gaps)? {
                let problem = runner.test_problem(subjects[0], poses, gap, None)?;
                let problem = problem.correcting_only_neighbours();
                for &subject in runner.usual_or_full(&subjects[..1], &subjects) {
                    let answers = runner.compare(&problem, subject, &STRATEGIES)?;
                    let loads = loads_by_alpha(3, 50, &THREE_ALPHAS, &mut runner.random);
                    answers.record_errors_by_alpha(
                        &mut out,
                        &[Quantity::Tip],
                        Abscissa::Gap,
                        &loads,
                    );
                    if subject == subjects[0] {
                        answers.record_eigenvalues(&mut out, 1, |_| Abscissa::Gap);
                    }
                }
            }
        }
    }
    for _ in 0..if runner.is_quick() { 0 } else { runner.usual_or_full(1, 10) } {
        for (gap, poses) in draw_chain(runner, SLENDER[1], 8, &[1.5, 6.0, 50.0])? {
            let loads = uniform_loads(8, [1.0; 2], &mut runner.random);
            let problem = runner.test_problem(SLENDER[1], poses, gap, Some(loads))?;
            let problem = problem.correcting_only_neighbours();
            let mut answers = runner.compare(&problem, SLENDER[1], &STRATEGIES)?;
            answers.case = format!("eight, {}", answers.case);
            let quantities = [Quantity::Translation, Quantity::Rotation, Quantity::Tip];
            answers.record_body_errors(&mut out, &quantities, Abscissa::GapBoxes);
        }
    }

    let [rt, rt_corrected, combined, combined_corrected, ..] = STRATEGIES;
    let coarsest = |gaps| Scope { subjects: &[FAT[0], SLENDER[0]], gaps, ..ALL };
    let claim = "Corrections help the rt-grid at small gaps";
    out.judge_gain(claim, &coarsest(0.0..=1.0), [rt, rt_corrected], at_least(2.0));
    let claim =
        "Far apart, corrections cannot lower the self error (here a chain's two ends shed it)";
    out.judge_gain(claim, &coarsest(at_least(50.0)), [rt, rt_corrected], 0.5..=2.0);
    let claim = "Corrections improve on the combined solve";
    out.judge_gain(claim, &coarsest(at_least(0.0)), [combined, combined_corrected], at_least(1.5));
    let eigenvalues =
        |name: &str| out.means(&Scope { quantities: &[Quantity::Eigenvalue], ..ALL }, name);
    let mut errors = Vec::new();
    for name in [rt_corrected.name(), combined_corrected.name()] {
        for (case, ratio) in ratios(&eigenvalues(&name), &eigenvalues("reference")) {
            errors.push((format!("{name}, {case}"), (ratio - 1.0).abs()));
        }
    }
    let claim = "Corrections capture the smallest eigenvalue";
    out.judge(claim, "its relative error", errors, 0.0..=1e-2);
    runner.judge_definiteness(&mut out);
    Ok(out)
}

/// Compares the strategies on seven rods at random in a cube, at several densities.
pub fn random_cluster(runner: &mut ExperimentRunner) -> Result<Outcome> {
    let mut out = Outcome::default();
    runner.least_eigenvalues = Some(Vec::new());
    let count = if runner.is_quick() { 3 } else { 7 };
    // Each density is a least gap in units of R, and the side of the cube in the rod's own units.
    let fat_densities = [(0.5, 4.5), (3.0, 7.0), (6.0, 10.0), (10.0, 13.0)];
    let densities =
        [(6.0, 0.75), (50.0, 3.0), (1.0, 0.375), (10.0, 1.0), (20.0, 1.6), (100.0, 5.5)];
    let slender_densities = &densities[..runner.usual_or_full(2, 6)];
    let slender_rods = runner.usual_or_full(vec![SLENDER[1]], vec![SLENDER[1], SLENDER[3]]);
    let fat = (vec![FAT[0], FAT[2]], &fat_densities[..], [1.0; 2], 2);
    let slender = (slender_rods, slender_densities, [12.0 * PI, 0.125], 1);
    for (subjects, densities, load_bounds, usual_samples) in [fat, slender] {
        let rod = subjects[0].shape()?;
        for (gap, side) in runner.select_gaps(densities) {
            for _ in 0..runner.sample_count(usual_samples, 10) {
                let poses = scattered(&rod, count, side, gap * rod.radius(), &mut runner.random);
                let loads = uniform_loads(count, load_bounds, &mut runner.random);
                let problem = runner.test_problem(subjects[0], poses, gap, Some(loads))?;
                for &subject in &subjects {
                    // The fine fat grid is there as the rt-grid that the coarse one must beat.
                    let strategies = if subject == FAT[2] { &STRATEGIES[..2] } else { &STRATEGIES };
                    let answers = runner.compare(&problem, subject, strategies)?;
                    answers.record_body_errors(&mut out, &[Quantity::Tip], Abscissa::GapBoxes);
                }
                if subjects[0] == FAT[0] && gap == 6.0 {
                    let whole_matrix = runner.test_problem(FAT[0], problem.poses, gap, None)?;
                    let answers = runner.compare(&whole_matrix, FAT[0], &STRATEGIES)?;
                    answers.record_eigenvalues(&mut out, 10, Abscissa::Rank);
                }
            }
        }
    }

    let [rt, rt_corrected, combined, combined_corrected, ..] = STRATEGIES;
    let coarse_slender = Scope { subjects: &[SLENDER[1]], ..ALL };
    let claim = "With a large self error, the combined solve is to be preferred";
    out.judge_gain(claim, &coarse_slender, [rt, combined], at_least(1.5));
    let claim = "Corrections make a grid with a large self error worse";
    out.judge_gain(claim, &coarse_slender, [rt, rt_corrected], 0.0..=1.0);
    let claim = "A coarse combined solve beats a fine rt-grid when both are corrected";
    let fine = out.subject_means(FAT[2], rt_corrected);
    let coarse = out.subject_means(FAT[0], combined_corrected);
    let what = format!("{} (rt) over {} (combined)", FAT[2], FAT[0]);
    out.judge(claim, &what, ratios(&fine, &coarse), at_least(1.0));
    runner.judge_definiteness(&mut out);
    Ok(out)
}
