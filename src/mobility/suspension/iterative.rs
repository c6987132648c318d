//! Solves a suspension's saddle-point system `A x = b` without forming a matrix, by restarted
//! GMRES (the generalised minimal residual method) inside iterative refinement.
//!
//! The cost is in the product `N λ` of the blobs' mobility matrix with their forces. GMRES uses an
//! approximate operator `Ã`, in which that product is a low-order fast multipole sum wherever such
//! a sum is quicker than the direct one. With the block preconditioner `P`, each cycle computes
//!
//! ```text
//! Ã P⁻¹ y ≈ r,    x ← x + P⁻¹ y,    r ← b − A x.
//! ```
//!
//! The residual `r` comes from an accurate sum whose error is measured, so the answer is that of
//! the exact system. Two cycles usually suffice. Within a cycle, a product's error counts less as the residual falls
//! (Simoncini and Szyld, SIAM J. Sci. Comput. 25, 454, 2003), so the later iterations use ever rougher sums.
//!
//! The constants here trade the cost of a product against the number of products. To tune them, run
//! `cargo bench -- solve scaling`.

use super::preconditioner::Preconditioner;
use super::results::Solution;
use super::settings::Settings;
use super::system::{RightHandSide, System};
use crate::error::Result;
use crate::fluid::Operator;
use crate::kernel::Vec3;
use crate::krylov::gmres;
use crate::linalg::Matrix;
use crate::monitor::{Task, check_cancelled};

/// The memory for Krylov vectors, in bytes. Less memory makes GMRES restart sooner, and so converge
/// more slowly.
const KRYLOV_BYTES: usize = 800 << 20;
/// The share of the tolerance that the accurate sum's error may take. A smaller share makes that
/// sum dearer, and leaves more room for the error of GMRES.
const SUM_SHARE: f64 = 0.3;
/// After the first cycle only the change of the forces is summed, to this share of that error.
const CHANGE_SHARE: f64 = 0.2;
/// The share of the tolerance at which GMRES aims. A smaller share costs iterations, and a larger
/// one risks another cycle.
const GMRES_SHARE: f64 = 0.4;
/// A cycle should multiply the residual by no more than this. If a cycle gains less, and GMRES's own
/// residual does not explain why, the approximate sum is made a hundred times more accurate.
const EXPECTED_REDUCTION: f64 = 0.03;
/// One product's relative error, times the residual at that iteration, may be this share of the cycle's goal. A larger
/// share makes products cheaper, and risks another cycle.
const RELAXATION: f64 = 0.1;

/// A residual whose norm is this many times its size is dominated by the loads of stiff pairs.
const STIFF_LOADS: f64 = 3.0;

/// The product `N λ` for some unknowns, with the norm of its error.
struct Flows {
    unknowns: Matrix,
    velocities: Vec<Vec3>,
    error: f64,
}

impl Flows {
    /// The flows of other `unknowns`. A small change needs few digits to stay within an `allowed` error, so a
    /// `sum_for` it is quick.
    fn updated(
        mut self,
        system: &System,
        unknowns: &Matrix,
        allowed: f64,
        sum_for: impl Fn(&Matrix) -> Operator,
    ) -> Result<Self> {
        let change = unknowns - self.unknowns;
        let (changes, error) = sum_for(&change).checked(system.forces(&change), |_| allowed)?;
        self.velocities.iter_mut().zip(changes).for_each(|(velocity, change)| *velocity += change);
        Ok(Self { unknowns: unknowns.clone(), error: self.error.hypot(error), ..self })
    }
}

/// The preconditioner and the operators of one system.
pub struct Iterative {
    pub preconditioner: Preconditioner,
    pub approximate_sum: Operator,
    /// This is planned once the first cycle has shown how many digits it needs.
    accurate_sum: Option<Operator>,
}

impl Iterative {
    pub fn new(system: &System, settings: &Settings) -> Result<Self> {
        // A cycle gains about as many digits as this sum has, so two cycles need the tolerance's root.
        let accuracy = if settings.needs_few_digits {
            settings.tolerance()
        } else {
            (0.3 * settings.tolerance().sqrt()).clamp(1e-5, 1e-3)
        };
        let approximate_sum =
            Operator::rough(system.fluid, &system.blobs, settings.summation, accuracy);
        Ok(Self {
            preconditioner: Preconditioner::new(system)?,
            approximate_sum,
            accurate_sum: None,
        })
    }

    /// Solves the `system` for one right-hand side, from any `guess` of the unknowns, and also returns those.
    /// The caller must compare the solution's residual with the tolerance, since the iteration also ends when
    /// it stalls or reaches its limit.
    pub fn solve(
        &mut self,
        system: &System,
        right: &RightHandSide,
        guess: Option<Matrix>,
        settings: &Settings,
    ) -> Result<(Solution, Matrix)> {
        let (Self { preconditioner, approximate_sum, accurate_sum }, task) =
            (self, Task::open("solving"));
        let (blob_rows, rhs, tolerance) = (system.blob_rows(), &right.vector, settings.tolerance());
        let [mut unknowns, mut residual] = system.at_rest(right);
        let rhs_norm = preconditioner.scale(system, right, &residual);
        // A sum's accuracy is relative to the blob velocities `K U`. Bodies that sink together move far faster than the
        // `scale` of what drives them, and then need more digits.
        let sum_for = |unknowns: &Matrix, scale: f64, allowed: f64| {
            let rigid_motion = system.apply(unknowns, vec![Vec3::zeros(); system.blobs.len()]);
            let accuracy = allowed / rigid_motion.rows(0, blob_rows).norm().max(scale);
            Operator::new(system.fluid, &system.blobs, settings.summation, accuracy)
        };
        if let Some(mut guess) = guess {
            system.admit(&mut guess, right);
            // Films differ much between poses, and balancing the loads needs no product.
            let mut unbalanced =
                system.residual(right, &guess, vec![Vec3::zeros(); system.blobs.len()]);
            unbalanced.rows_mut(0, blob_rows).fill(0.0);
            guess += preconditioner.apply(system, &unbalanced);
            let left =
                system.residual(right, &guess, approximate_sum.velocities(system.forces(&guess)));
            // A poor guess would cost digits as well as iterations.
            if preconditioner.size(system, &left) < preconditioner.size(system, &residual) {
                (unknowns, residual) = (guess, left);
            }
        }
        let allowed_sum_error = SUM_SHARE * tolerance * rhs_norm;
        let restart = (KRYLOV_BYTES / (8 * rhs.len())).clamp(15, 120);
        // Only the accurate sum can show that the tolerance is met, so any right-hand side but zero
        // takes a cycle.
        let least = if residual.amax() > 0.0 { 2.0 * tolerance } else { 0.0 };
        let (mut iterations, mut relative_residual) =
            (0, (preconditioner.size(system, &residual) / rhs_norm).max(least));
        let (mut relaxation, mut last_flows) = (RELAXATION, None::<Flows>);
        while relative_residual > tolerance && iterations < settings.max_iterations {
            if residual.norm() > STIFF_LOADS * preconditioner.size(system, &residual) {
                // The preconditioner balances those loads, and a cycle spent on them would end before it
                // had gained anything else.
                let step = preconditioner.apply(system, &residual);
                residual -= system.apply(&step, approximate_sum.velocities(system.forces(&step)));
                unknowns += step;
            }
            // GMRES gains nothing by going below the error of its operator, or below rounding.
            let attainable = approximate_sum.expected_error().max(1e-14);
            let left = relative_residual.max(residual.norm() / rhs_norm);
            let cycle_tolerance = if settings.needs_few_digits {
                tolerance / left
            } else {
                (GMRES_SHARE * tolerance / left).max(attainable)
            };
            let cycle_length = restart.min(settings.max_iterations - iterations);
            let operator = |vector: &Matrix, reached: f64| {
                iterations += 1;
                task.rename(format!("iteration {iterations}, residual {relative_residual:.1e}"));
                let trial = preconditioner.apply(system, vector);
                let allowed = relaxation * cycle_tolerance / reached;
                system.apply(
                    &trial,
                    approximate_sum.velocities_within(system.forces(&trial), allowed),
                )
            };
            let cycle = gmres(operator, residual, cycle_tolerance, cycle_length);
            check_cancelled()?;
            unknowns += preconditioner.apply(system, &cycle.solution);

            if settings.needs_few_digits && cycle.residual <= cycle_tolerance {
                relative_residual = (cycle.residual * left).min(tolerance);
                break;
            }

            task.rename(format!("checking iteration {iterations}"));
            // A direct sum is repeated whole, so that its rounding shows in the residual.
            let is_fast = accurate_sum.as_ref().is_some_and(|sum| sum.expected_error() > 0.0);
            let flows = match last_flows.take().filter(|_| is_fast) {
                Some(last) => {
                    let allowed = CHANGE_SHARE * allowed_sum_error;
                    let scale = relative_residual * rhs_norm;
                    last.updated(system, &unknowns, allowed, |change| {
                        sum_for(change, scale, allowed)
                    })?
                }
                None => {
                    let sum = accurate_sum
                        .get_or_insert_with(|| sum_for(&unknowns, rhs_norm, allowed_sum_error));
                    let (velocities, error) =
                        sum.checked(system.forces(&unknowns), |_| allowed_sum_error)?;
                    Flows { unknowns: unknowns.clone(), velocities, error }
                }
            };
            residual = system.residual(right, &unknowns, flows.velocities.clone());
            let sum_error = last_flows.insert(flows).error;
            let size = preconditioner.size(system, &residual);
            let reduction = (size + sum_error) / rhs_norm / relative_residual;
            relative_residual *= reduction;
            let is_slow = reduction > EXPECTED_REDUCTION.max(2.0 * cycle.residual);
            if sum_error > allowed_sum_error && size < sum_error {
                // The accurate sum is at its finest, and its error hides any further progress.
                break;
            } else if is_slow && approximate_sum.expected_error() > 1e-11 {
                approximate_sum.tighten(0.01);
                relaxation *= 0.01;
            } else if reduction > 0.5 && cycle.residual <= cycle_tolerance {
                // GMRES converged, yet the true residual was not even halved, so only rounding is left.
                break;
            }
        }

        let velocities: Matrix = unknowns.rows(blob_rows, rhs.len() - blob_rows).into();
        // Without slip or a background strain, the loads of a definite system do positive work.
        let loads = system.unweighted_loads(rhs);
        let work: f64 = loads.iter().zip(&velocities).map(|(load, velocity)| load * velocity).sum();
        let is_indefinite = right.has_only_loads(blob_rows) && work < 0.0;
        let solution = Solution::new(iterations, relative_residual);
        Ok((Solution { positive_definite: !is_indefinite, ..solution }, unknowns))
    }
}
