//! Solves a suspension's saddle-point system directly, by a dense Cholesky factorisation of the
//! blobs' mobility matrix `N`.
//!
//! Eliminating the blob forces `λ` leaves the Schur complement, which is the bodies' resistance
//! matrix `R`. For a slip `s` and loads `F`, the velocities `U` and the forces are
//!
//! ```text
//! R = Kᵀ N⁻¹ K + H + R_corr,    U = R⁻¹ (F − Kᵀ N⁻¹ s),    λ = N⁻¹ (s + K U),
//! ```
//!
//! where `K` gives the blob velocities in a rigid motion, `H` pins any spin that collinear blobs do
//! not resist, and `R_corr` holds the corrections for close pairs. With constraints, `R⁻¹` stands for
//! `J (Jᵀ R J)⁻¹ Jᵀ`.
//!
//! One body in an unbounded fluid needs no factorisation for each pose, since that of its kind only has to be rotated.

use super::preconditioner::Preconditioner;
use super::results::Solution;
use super::settings::Settings;
use super::system::{RightHandSide, System};
use crate::error::{Result, invalid, require};
use crate::fluid::{Boundary, Fluid, Operator, Summation};
use crate::kernel::rigid::rigid_modes;
use crate::linalg::{Cholesky, Matrix, dynamic, product, transposed_product};
use crate::memory;
use crate::mobility::dense::{MAX_DENSE_BLOBS, factorise};
use crate::monitor::check_cancelled;

/// The most bodies in a direct solve. Their mobility matrix has nine million entries.
const MAX_BODIES: usize = 500;

/// Each pass of iterative refinement gains at least three digits, even beside the stiffest film.
const MAX_PASSES: usize = 6;

/// Refuses a dense computation that is too large. The message calls it `task`.
pub fn check_size(bodies: usize, blobs: usize, task: &str) -> Result<()> {
    require!(
        bodies <= MAX_BODIES && blobs <= MAX_DENSE_BLOBS,
        "{task} is limited to {MAX_BODIES} bodies and {MAX_DENSE_BLOBS} blobs, and this has \
         {bodies} and {blobs}; solve iteratively for given ‹forces›"
    );
    let bytes = memory::matrix_bytes(3 * blobs, 3 * blobs + 12 * bodies);
    memory::check(bytes, task, "solve iteratively for given ‹forces›")
}

/// The resistance matrix of some of a system's bodies, with the factors that it came from.
pub struct SchurComplement {
    /// The Cholesky factor of `N`.
    factor: Cholesky,
    /// The matrix `L⁻¹ K`, where `N = L Lᵀ`.
    modes: Matrix,
    pub resistance: Matrix,
}

impl SchurComplement {
    /// Computes `Kᵀ N⁻¹ K + H` for the given `bodies`, as if they were alone in the `fluid`. The rows
    /// of `K` follow the order of `bodies`, and its columns follow the bodies' rising indices.
    pub fn new(system: &System, bodies: &[usize], fluid: Fluid) -> Result<Self> {
        let members = || bodies.iter().map(|&body| &system.members[body]);
        let blobs: Vec<_> =
            members().flat_map(|member| &system.blobs[member.blobs.clone()]).copied().collect();
        let mut modes = Matrix::zeros(3 * blobs.len(), 6 * bodies.len());
        let mut resistance = Matrix::zeros(modes.ncols(), modes.ncols());
        let mut row = 0;
        for (member, body) in members().zip(bodies) {
            let block = rigid_modes(&Vec::from_iter(system.arms(member).map(|(_, arm)| arm)));
            let column = 6 * bodies.iter().filter(|&other| other < body).count();
            modes.view_mut((row, column), block.shape()).copy_from(&block);
            row += block.nrows();
            let pinning = system.pinning_resistance(*body).unwrap_or_default();
            resistance.fixed_view_mut::<6, 6>(column, column).copy_from(&pinning);
        }
        // Clearing blobs of the boundary can make two of them coincide, and a pivot at the level of
        // rounding shows that.
        let is_cleared =
            blobs.iter().any(|blob| fluid.boundary.cleared(fluid.kernel, blob).0 != *blob);
        let advice = if is_cleared {
            ", or those that overlap the wall lie on one normal to it; move the bodies apart, or raise them"
        } else {
            "; move the bodies apart"
        };
        let factor = factorise(fluid, &blobs)?
            .filter(|factor| !is_cleared || factor.pivot_ratio() > 1e-14)
            .ok_or_else(|| invalid!("blobs of different bodies coincide{advice}"))?;
        // The product `Kᵀ N⁻¹ K` is the Gram matrix of `L⁻¹ K`.
        let modes = factor.solve_lower(modes);
        check_cancelled()?;
        resistance += transposed_product(&modes, &modes);
        Ok(Self { factor, modes, resistance })
    }

    /// Computes `R` for all of a system's bodies, with the pair corrections.
    fn of_system(system: &System) -> Result<Self> {
        let in_blob_order =
            Vec::from_iter(system.kinds.iter().flat_map(|kind| kind.members.clone()));
        let mut schur = Self::new(system, &in_blob_order, system.fluid)?;
        system.corrections.iter().for_each(|pair| pair.add_resistance(&mut schur.resistance));
        Ok(schur)
    }
}

/// Computes a system's mobility matrix `R⁻¹`, and whether that matrix is positive definite.
pub fn mobility(system: &System) -> Result<(Matrix, bool)> {
    check_size(system.members.len(), system.blobs.len(), "‹matrix›")?;
    Ok(system.kinematics.mobility(&SchurComplement::of_system(system)?.resistance, true))
}

/// The factors that invert a system.
enum Factors {
    Whole {
        schur: SchurComplement,
        mobility: Matrix,
        is_definite: bool,
    },
    /// For one body in an unbounded fluid, the preconditioner is exact.
    Alone(Box<Preconditioner>),
}

/// The factorisation of one system.
pub struct Direct {
    factors: Factors,
    /// An operator and a preconditioner, which only measure residuals. The factorisation has consumed `N`, and multiplying
    /// its factors back would hide their own rounding error. A Brownian step needs too few digits to have this.
    check: Option<(Operator, Preconditioner)>,
}

impl Direct {
    pub fn new(system: &System, settings: &Settings) -> Result<Self> {
        let factors = if system.members.len() == 1 && system.fluid.boundary == Boundary::OPEN {
            Factors::Alone(Preconditioner::new(system)?.into())
        } else {
            let schur = SchurComplement::of_system(system)?;
            let (mobility, is_definite) = system.kinematics.mobility(&schur.resistance, true);
            Factors::Whole { schur, mobility, is_definite }
        };
        let check = || {
            Ok((
                Operator::new(system.fluid, &system.blobs, Summation::Direct, 0.0),
                Preconditioner::new(system)?,
            ))
        };
        Ok(Self { factors, check: (!settings.needs_few_digits).then(check).transpose()? })
    }

    /// The resistance matrix `R`.
    pub fn resistance(&self, system: &System) -> Matrix {
        match &self.factors {
            Factors::Whole { schur, .. } => schur.resistance.clone(),
            Factors::Alone(_) => dynamic(&system.resistances[0]),
        }
    }

    /// Blob forces whose covariance is `N⁻¹`, from some standard `normals`.
    pub fn random_forces(&self, system: &System, normals: Matrix) -> Matrix {
        match &self.factors {
            Factors::Whole { schur, .. } => schur.factor.solve_upper(normals),
            Factors::Alone(_) => Preconditioner::unwhitened(system, &normals),
        }
    }

    /// Adds to some `unknowns` the solution for their `residual`.
    fn correct(&self, system: &System, residual: &Matrix, unknowns: &mut Matrix) {
        let (SchurComplement { factor, modes, .. }, mobility) = match &self.factors {
            Factors::Whole { schur, mobility, .. } => (schur, mobility),
            Factors::Alone(preconditioner) => {
                return *unknowns += preconditioner.apply(system, residual);
            }
        };
        let half_solved = factor.solve_lower(residual.rows(0, system.blob_rows()).into());
        let loads = Matrix::from_vec(mobility.nrows(), 1, system.unweighted_loads(residual));
        let velocities = product(mobility, &(loads - transposed_product(modes, &half_solved)));
        let forces = factor.solve_upper(half_solved + product(modes, &velocities));
        unknowns
            .iter_mut()
            .zip(forces.iter().chain(&velocities))
            .for_each(|(unknown, change)| *unknown += change);
    }

    /// Solves the `system` for one right-hand side, with iterative refinement. It also returns all the unknowns.
    pub fn solve(&self, system: &System, rhs: &RightHandSide) -> (Solution, Matrix) {
        let [mut unknowns, mut residual] = system.at_rest(rhs);
        let solution = |residual| Solution {
            positive_definite: !matches!(self.factors, Factors::Whole { is_definite: false, .. }),
            ..Solution::new(0, residual)
        };
        let Some((operator, gauge)) = &self.check else {
            self.correct(system, &residual, &mut unknowns);
            return (solution(0.0), unknowns);
        };
        let scale = gauge.scale(system, rhs, &residual);
        // The second pass recovers the digits that a narrow gap costs the first, and a stiff film can
        // need more.
        for pass in 0..MAX_PASSES {
            if pass >= 2 && gauge.size(system, &residual) < 1e-13 * scale {
                break;
            }
            self.correct(system, &residual, &mut unknowns);
            residual =
                system.residual(rhs, &unknowns, operator.velocities(system.forces(&unknowns)));
        }
        (solution(gauge.size(system, &residual) / scale), unknowns)
    }
}
