//! The dense solve.

use super::Solution;
use super::system::System;
use crate::error::{Result, invalid, require};
use crate::kernel::Vec3;
use crate::kernel::fluid::Fluid;
use crate::kernel::rigid::rigid_modes;
use crate::kernel::sum::{Sum, Summation};
use crate::linalg::{Cholesky, Matrix, invert_definite, product, solve_square, transposed_product};
use crate::memory;
use crate::mobility::dense::{MOST_DENSE_BLOBS, factorise};
use crate::monitor::check_cancelled;

/// Their mobility matrix has nine million entries.
const MOST_BODIES: usize = 500;

pub fn check_size(bodies: usize, blobs: usize, what: &str) -> Result<()> {
    require!(
        bodies <= MOST_BODIES && blobs <= MOST_DENSE_BLOBS,
        "{what} is limited to {MOST_BODIES} bodies and {MOST_DENSE_BLOBS} blobs, and this has \
         {bodies} and {blobs}; solve iteratively for given ‹forces›"
    );
    let bytes = memory::matrix_bytes(3 * blobs, 3 * blobs + 12 * bodies);
    memory::check(bytes, what, "solve iteratively for given ‹forces›")
}

/// Some of a system's bodies, alone in the fluid.
pub struct Factors {
    factor: Cholesky,
    modes: Matrix,
    /// `KᵀN⁻¹K`.
    pub resistance: Matrix,
}

impl Factors {
    /// The blobs come in the order of `bodies`, and the velocities in the order of their indices.
    pub fn new(system: &System, bodies: &[usize], fluid: Fluid) -> Result<Self> {
        let members = || bodies.iter().map(|&body| &system.members[body]);
        let blobs: Vec<_> =
            members().flat_map(|member| &system.blobs[member.blobs.clone()]).copied().collect();
        let mut modes = Matrix::zeros(3 * blobs.len(), 6 * bodies.len());
        let (mut row, mut resistance) = (0, Matrix::zeros(modes.ncols(), modes.ncols()));
        for (member, body) in members().zip(bodies) {
            let own = rigid_modes(&system.arms(member).map(|arm| arm.1).collect::<Vec<Vec3>>());
            let rank = bodies.iter().filter(|&other| other < body).count();
            modes.view_mut((row, 6 * rank), own.shape()).copy_from(&own);
            row += own.nrows();
            resistance
                .fixed_view_mut::<6, 6>(6 * rank, 6 * rank)
                .copy_from(&system.holds(member).unwrap_or_default());
        }
        let advice = if fluid.has_wall {
            ", or those that overlap the wall lie on one normal to it; move the bodies apart, or raise them"
        } else {
            "; move the bodies apart"
        };
        let factor = factorise(fluid, &blobs)?
            .filter(|factor| !fluid.has_wall || factor.pivot_ratio() > 1e-14)
            .ok_or_else(|| invalid!("blobs of different bodies coincide{advice}"))?;
        let whitened = factor.solve_lower(modes.clone());
        check_cancelled()?;
        Ok(Self {
            factor,
            modes,
            resistance: resistance + transposed_product(&whitened, &whitened),
        })
    }

    /// All the bodies, with their corrections.
    fn corrected(system: &System) -> Result<Self> {
        let in_blob_order: Vec<usize> =
            system.kinds.iter().flat_map(|kind| kind.members.clone()).collect();
        let mut factors = Self::new(system, &in_blob_order, system.fluid)?;
        for pair in &system.corrections {
            let rows = pair.rows();
            for (index, value) in pair.resistance.iter().enumerate() {
                factors.resistance[(rows[index % 12], rows[index / 12])] += value;
            }
        }
        Ok(factors)
    }

    /// The mobility, and whether it is positive definite.
    fn mobility(&self) -> (Matrix, bool) {
        let identity = || Matrix::identity(self.resistance.nrows(), self.resistance.nrows());
        invert_definite(self.resistance.clone()).map_or_else(
            || (solve_square(&self.resistance, identity()), false),
            |inverse| (inverse, true),
        )
    }
}

pub fn mobility(system: &System) -> Result<(Matrix, bool)> {
    Ok(Factors::corrected(system)?.mobility())
}

pub fn solve(system: &System, right: &Matrix) -> Result<Solution> {
    let factors = Factors::corrected(system)?;
    let (mobility, positive_definite) = factors.mobility();
    let (split, bodies) = (system.split(), mobility.nrows());
    let mut unknowns = Matrix::zeros(right.nrows(), 1);
    let (mut residual, sum) =
        (right.clone(), Sum::new(system.fluid, &system.blobs, Summation::Direct, 0.0));
    // The second pass recovers the digits that a narrow gap costs the first.
    for _ in 0..2 {
        let slip: Matrix = residual.rows(0, split).into();
        let held = transposed_product(&factors.modes, &factors.factor.solve(slip.clone()));
        let velocities =
            product(&mobility, &(Matrix::from_vec(bodies, 1, system.loads(&residual)) - held));
        let forces = factors.factor.solve(slip + product(&factors.modes, &velocities));
        unknowns
            .iter_mut()
            .zip(forces.iter().chain(&velocities))
            .for_each(|(sum, step)| *sum += step);
        residual = right - system.apply(&unknowns, sum.velocities(system.forces(&unknowns)));
    }
    let relative = residual.norm() / right.norm().max(f64::MIN_POSITIVE);
    Ok(Solution {
        positive_definite,
        ..Solution::new(&unknowns.rows(split, bodies).into(), 0, relative)
    })
}
