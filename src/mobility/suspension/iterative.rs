//! The matrix-free solve.
//!
//! GMRES, preconditioned by each body's own block, runs on a rough sum where that is the quicker.
//! Iterative refinement with a checked one then makes the answer that of the exact system, usually
//! in two cycles.

use super::preconditioner::Preconditioner;
use super::system::System;
use super::{Settings, Solution};
use crate::error::Result;
use crate::kernel::Vec3;
use crate::kernel::sum::Sum;
use crate::krylov::gmres;
use crate::linalg::Matrix;
use crate::monitor::{Task, check_cancelled};

/// The most memory for Krylov vectors, in bytes.
const KRYLOV_BYTES: usize = 800 << 20;
/// How much of the tolerance the checked sum's own error may take.
const SUM_SHARE: f64 = 0.3;

pub fn solve(system: &System, right: &Matrix, settings: &Settings) -> Result<Solution> {
    let task = Task::open("solving");
    let (split, scale) = (system.split(), right.norm().max(f64::MIN_POSITIVE));
    let (preconditioner, tolerance) = (Preconditioner::new(system)?, settings.tolerance());
    let sum = |tolerance: f64| Sum::new(system.fluid, &system.blobs, settings.summation, tolerance);
    let (mut rough, mut exact) = (sum((0.3 * tolerance.sqrt()).clamp(1e-5, 1e-3)), None);
    let restart = (KRYLOV_BYTES / (8 * right.len())).clamp(15, 120);
    let (mut unknowns, mut residual) = (Matrix::zeros(right.len(), 1), right.clone());
    let (mut iterations, mut reached) = (0, residual.norm() / scale);
    while reached > tolerance && iterations < settings.max_iterations {
        let goal = (0.4 * tolerance / reached).max(rough.roughness()).max(1e-14);
        let allowed = restart.min(settings.max_iterations - iterations);
        let operator = |slips: &Matrix| {
            iterations += 1;
            task.rename(format!("iteration {iterations}, residual {reached:.1e}"));
            let trial = preconditioner.apply(slips);
            system.apply(&trial, rough.velocities(system.forces(&trial)))
        };
        let cycle = gmres(operator, residual, goal, allowed);
        check_cancelled()?;
        unknowns += preconditioner.apply(&cycle.solution);

        task.rename(format!("checking iteration {iterations}"));
        let allowed = SUM_SHARE * tolerance * scale;
        let exact = exact.get_or_insert_with(|| {
            // Bodies that sink together move far faster than alone, and then need more digits.
            let motion = system.apply(&unknowns, vec![Vec3::zeros(); system.blobs.len()]);
            sum(allowed / motion.rows(0, split).norm().max(scale))
        });
        let (flows, doubt) = exact.checked(system.forces(&unknowns), |_| allowed)?;
        residual = right - system.apply(&unknowns, flows);
        let gain = (residual.norm() + doubt) / scale / reached;
        reached *= gain;
        if doubt > allowed && residual.norm() < doubt {
            break;
        } else if gain > 0.03_f64.max(2.0 * cycle.residual) && rough.roughness() > 1e-11 {
            rough.tighten(0.01);
        } else if gain > 0.5 && cycle.residual <= goal {
            // GMRES believes that it is done, so only rounding is left.
            break;
        }
    }

    let velocities: Matrix = unknowns.rows(split, right.len() - split).into();
    // Without slip or a background flow, the loads of a definite system do positive work.
    let unstrained = right.rows(0, split).iter().all(|&slip| slip == 0.0);
    let work: f64 =
        system.loads(right).iter().zip(&velocities).map(|(load, velocity)| load * velocity).sum();
    Ok(Solution {
        positive_definite: !(unstrained && work < 0.0),
        ..Solution::new(&velocities, iterations, reached)
    })
}
