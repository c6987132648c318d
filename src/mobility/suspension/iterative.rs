//! The matrix-free solve.
//!
//! GMRES, preconditioned by each body's own block, runs on a cheap approximation of the flow
//! between bodies. Iterative refinement with the full sum then makes the answer that of the exact
//! system, usually in two full sums. Where the approximation is too poor, it is dropped.

use super::far_field::FarField;
use super::preconditioner::Preconditioner;
use super::system::System;
use super::{Settings, Solution};
use crate::error::Result;
use crate::krylov::gmres;
use crate::linalg::Matrix;
use crate::monitor::{Task, proceed};

/// The memory for Krylov vectors, in bytes.
const KRYLOV_BYTES: usize = 150 << 20;
/// About how far one cycle on the approximate flow can lower the true residual.
const APPROXIMATE_GAIN: f64 = 1e-5;

pub fn solve(system: &System, right: &Matrix, settings: &Settings) -> Result<Solution> {
    let task = Task::open("solving");
    let (split, scale) = (system.split(), right.norm().max(f64::MIN_POSITIVE));
    let preconditioner = Preconditioner::new(system)?;
    let mut far_field = FarField::new(system, true);
    let restart = (KRYLOV_BYTES / (8 * right.len())).clamp(15, 120);
    let mut unknowns = Matrix::zeros(right.len(), 1);
    let mut residual = right.clone();
    let (mut iterations, mut reached) = (0, residual.norm() / scale);
    while reached > settings.tolerance() && iterations < settings.max_iterations {
        let floor = if far_field.is_approximate() { APPROXIMATE_GAIN } else { 1e-14 };
        let goal = (0.4 * settings.tolerance() / reached).max(floor);
        let allowed = restart.min(settings.max_iterations - iterations);
        let operator = |slips: &Matrix| {
            iterations += 1;
            task.rename(format!("iteration {iterations}, residual {reached:.1e}"));
            let trial = preconditioner.apply(slips);
            let mut image = far_field.between_bodies(&trial.as_slice()[..split]);
            image.iter_mut().zip(slips.iter()).for_each(|(flow, own)| *flow += own);
            image.extend(system.balance(&trial));
            Matrix::from_vec(image.len(), 1, image)
        };
        let cycle = gmres(operator, residual, goal, allowed);
        proceed()?;
        unknowns += preconditioner.apply(&cycle.solution);
        residual = system.residual(&unknowns, right);
        let gain = residual.norm() / scale / reached;
        reached *= gain;
        if gain > 0.03_f64.max(2.0 * cycle.residual) && far_field.is_approximate() {
            far_field = FarField::new(system, false);
        } else if gain > 0.5 && cycle.residual <= goal {
            // GMRES believes that it is done, so only rounding is left.
            break;
        }
    }

    let velocities: Matrix = unknowns.rows(split, right.len() - split).into();
    // Without a background flow, the loads of a definite system do positive work.
    let unstrained = right.rows(0, split).iter().all(|&slip| slip == 0.0);
    let work: f64 =
        system.loads(right).iter().zip(&velocities).map(|(load, velocity)| load * velocity).sum();
    Ok(Solution {
        positive_definite: !(unstrained && work < 0.0),
        ..Solution::new(&velocities, iterations, reached)
    })
}
