//! The velocities of many rigid bodies in Stokes flow, unbounded or above a wall.
//!
//! The blob forces `λ` and the velocities `U` solve `Nλ − KU = slip` and `Kᵀλ + R_corr U = F`,
//! where the slip is a body's own and that of a background flow, and `R_corr` holds any pair
//! corrections: equations (12) and (28) of the paper.

mod blob_set;
mod body;
mod checks;
mod close_pair;
mod contacts;
mod corrections;
mod direct;

mod iterative;
mod preconditioner;
mod results;
mod settings;

mod system;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use nalgebra::{Matrix6, Vector6};

use crate::error::{Error, Result, unmet};
use crate::kernel::fluid::Fluid;
use crate::kernel::sum::Summation;
use crate::linalg::Matrix;
use crate::monitor::check_cancelled;
use crate::number::power_of_two_near;
use crate::reference::ensemble::Accuracy;
use crate::reference::pairs::PairReferences;
use crate::reference::{PosedParticle, ensemble};
use crate::shape::Pose;
pub use body::{Body, Motion};
use close_pair::ClosePair;
pub use contacts::Overlap;
pub use results::{Mobility, Solution};
pub use settings::{Method, Settings};
use system::System;

/// Up to this many blobs a direct solve is the quicker.
const FEW_BLOBS: usize = 400;

/// Solves mobility problems for some kinds of body. It factorises each kind once, so keep it for
/// new positions and loads.
///
/// ```
/// use blobfit::{Body, Method, Pose, Settings, Shape, Solver};
///
/// // The true speed of two spheres that sink side by side, which needs no blobs.
/// let mut settings = Settings::default();
/// settings.method = Method::Reference;
/// let solver = Solver::new(vec![Body::of_shape(&Shape::sphere(1.0)?)], settings)?;
/// let at = |x| Pose::new([x, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0]);
/// let weight = [0.0, 0.0, -6.0 * std::f64::consts::PI, 0.0, 0.0, 0.0];
/// let solution = solver.solve(&[(0, at(0.0)?), (0, at(4.5)?)], &[weight; 2])?;
/// assert!((solution.velocities[0][2] + 1.172017).abs() < 1e-6);
/// # Ok::<(), blobfit::Error>(())
/// ```
pub struct Solver {
    kinds: Vec<Body>,
    settings: Settings,
    /// Of the true motion, or of each corrected pair's.
    accuracy: Accuracy,
    pairs: Arc<PairReferences>,
    fluid: Fluid,
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Solver")
            .field("kinds", &self.kinds)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}

impl Solver {
    /// Checks the settings against the kinds of body.
    pub fn new(kinds: Vec<Body>, settings: Settings) -> Result<Self> {
        settings.check()?;
        checks::kinds(&kinds, &settings)?;
        let particles =
            kinds.iter().flat_map(|kind| &kind.particle).filter(|_| settings.needs_truth());
        let accuracy = settings.accuracy(
            particles.filter_map(|particle| particle.attainable_accuracy()).reduce(f64::max),
        );
        Ok(Self {
            fluid: Fluid::new(settings.wall),
            kinds,
            settings,
            accuracy,
            pairs: Arc::new(PairReferences::new(accuracy)),
        })
    }

    /// Uses pair references that other solvers use too.
    pub(crate) fn sharing(self, pairs: &Arc<PairReferences>) -> Self {
        Self { pairs: pairs.clone(), ..self }
    }

    /// The velocities of `bodies`, each a kind's index and a pose, under their `loads`:
    /// `[Fx, Fy, Fz, Tx, Ty, Tz]` in the lab's axes, with the torque about the body's origin. A weight
    /// acts at the [`centroid`](crate::Shape::centroid), so it has a torque unless that is the origin.
    ///
    /// # Errors
    /// [`Error::Unmet`](crate::Error::Unmet) if the tolerance is not reached.
    pub fn solve(&self, bodies: &[(usize, Pose)], loads: &[[f64; 6]]) -> Result<Solution> {
        let solution = self.solve_quietly(bodies, loads)?;
        checks::warn_of_result(&solution.overlaps, solution.positive_definite, &self.settings);
        Ok(solution)
    }

    /// Without warnings about the result, for experiments that bring bodies too close on purpose.
    pub(crate) fn solve_quietly(
        &self,
        bodies: &[(usize, Pose)],
        loads: &[[f64; 6]],
    ) -> Result<Solution> {
        let settings = &self.settings;
        let blobs = self.check(bodies)?;
        checks::loads(&self.kinds, settings, bodies, loads)?;
        let loads = Matrix::from_column_slice(6 * loads.len(), 1, loads.as_flattened())
            / settings.viscosity;
        let mut solution = if settings.method == Method::Reference {
            let unit = power_of_two_near(loads.amax().max(settings.strain().amax()));
            let answer = ensemble::velocities(
                &self.particles(bodies),
                self.fluid,
                &(&loads / unit),
                &(settings.strain() / unit),
                self.accuracy,
            )?;
            self.accuracy.warn_if_short(answer.estimated_error);
            Solution {
                estimated_error: Some(answer.estimated_error),
                ..Solution::new(&(answer.velocities * unit), answer.iterations, answer.residual)
            }
        } else {
            let direct = settings.method == Method::Direct
                || settings.method == Method::Multiblob
                    && blobs <= FEW_BLOBS
                    && settings.summation != Summation::Fast;
            if direct {
                direct::check_size(bodies.len(), blobs, "a direct solve")?;
            }
            let overlaps = self.overlaps(bodies)?;
            let close = self.close_pairs(bodies)?;
            let solve = |rotation: bool| {
                let system = self.system(bodies, rotation, &close)?;
                let right = system.right_side(&loads, settings);
                // The problem is linear, and in this unit no norm underflows or overflows.
                let unit = power_of_two_near(right.amax());
                let mut solution = if direct {
                    direct::solve(&system, &(right / unit))
                } else {
                    iterative::solve(&system, &(right / unit), settings)
                }?;
                solution.velocities.as_flattened_mut().iter_mut().for_each(|speed| *speed *= unit);
                Ok::<_, Error>(solution)
            };
            let mut solution = solve(false)?;
            if self.is_combined() {
                solution.take_rotation_from(solve(true)?);
            }
            Solution { overlaps, corrected_pairs: close.len(), ..solution }
        };
        check_cancelled()?;
        if solution.residual.is_nan()
            || solution.estimated_error.is_none() && solution.residual > settings.tolerance()
        {
            return Err(unconverged(&solution, settings));
        }
        for (velocity, body) in solution.velocities.iter_mut().zip(bodies) {
            let motion = Vector6::from(*velocity) + settings.carried(&body.1.origin());
            *velocity =
                self.without_unresisted_spins(body).map_or(motion, |kept| kept * motion).into();
        }
        let tip = |((kind, pose), velocity): (&(usize, Pose), &[f64; 6])| {
            self.kinds[*kind].tip_velocity(pose, velocity)
        };
        solution.tip_velocities = bodies.iter().zip(&solution.velocities).map(tip).collect();
        Ok(solution)
    }

    /// The mobility matrix of `bodies`, by a direct solve or by the reference solver.
    pub fn mobility(&self, bodies: &[(usize, Pose)]) -> Result<Mobility> {
        let blobs = self.check(bodies)?;
        let viscosity = self.settings.viscosity;
        checks::warn_of_unused_drive(&self.kinds, &self.settings);
        if self.settings.method == Method::Reference {
            let answer = ensemble::mobility(&self.particles(bodies), self.fluid, self.accuracy)?;
            self.accuracy.warn_if_short(answer.estimated_error);
            return Ok(Mobility {
                estimated_error: Some(answer.estimated_error),
                ..Mobility::new(&(answer.velocities / viscosity), true)
            });
        }
        direct::check_size(bodies.len(), blobs, "‹matrix›")?;
        let overlaps = self.overlaps(bodies)?;
        let mobility = Mobility { overlaps, ..self.blob_mobility(bodies)? };
        check_cancelled()?;
        checks::warn_of_result(&mobility.overlaps, mobility.positive_definite, &self.settings);
        Ok(mobility)
    }

    /// For bodies that are known to be few and apart.
    pub(crate) fn blob_mobility(&self, bodies: &[(usize, Pose)]) -> Result<Mobility> {
        let close = self.close_pairs(bodies)?;
        let (mut matrix, mut definite) = direct::mobility(&self.system(bodies, false, &close)?)?;
        if self.is_combined() {
            let (rotation, also_definite) = direct::mobility(&self.system(bodies, true, &close)?)?;
            (0..bodies.len()).for_each(|body| {
                matrix.rows_mut(6 * body + 3, 3).copy_from(&rotation.rows(6 * body + 3, 3))
            });
            definite &= also_definite;
        }
        for (first, body) in (0..).step_by(6).zip(bodies) {
            if let Some(kept) = self.without_unresisted_spins(body) {
                let rows = kept * matrix.fixed_rows::<6>(first);
                matrix.fixed_rows_mut::<6>(first).copy_from(&rows);
                let columns = matrix.fixed_columns::<6>(first) * kept.transpose();
                matrix.fixed_columns_mut::<6>(first).copy_from(&columns);
            }
        }
        Ok(Mobility {
            corrected_pairs: close.len(),
            ..Mobility::new(&(matrix / self.settings.viscosity), definite)
        })
    }

    /// The number of blobs.
    pub(crate) fn check(&self, bodies: &[(usize, Pose)]) -> Result<usize> {
        checks::bodies(&self.kinds, &self.settings, bodies)
    }

    fn without_unresisted_spins(&self, (kind, pose): &(usize, Pose)) -> Option<Matrix6<f64>> {
        let has_blobs = self.settings.method != Method::Reference;
        self.kinds[*kind].model(true).without_unresisted_spins(pose).filter(|_| has_blobs)
    }

    fn overlaps(&self, bodies: &[(usize, Pose)]) -> Result<Vec<Overlap>> {
        if self.fluid.has_wall {
            contacts::check_wall(&self.kinds, bodies, self.settings.pair_cutoff.is_some())?;
        }
        contacts::overlaps(&self.kinds, bodies)
    }

    fn is_combined(&self) -> bool {
        self.kinds.iter().any(Body::is_combined)
    }

    /// Only for a solver whose kinds all have shapes.
    fn particles(&self, bodies: &[(usize, Pose)]) -> Vec<PosedParticle<'_>> {
        bodies
            .iter()
            .filter_map(|&(kind, pose)| Some((self.kinds[kind].particle.as_deref()?, pose)))
            .collect()
    }

    fn close_pairs(&self, bodies: &[(usize, Pose)]) -> Result<Vec<ClosePair>> {
        let find = |cutoff| {
            corrections::find_pairs(&self.particles(bodies), cutoff, self.fluid, &self.pairs)
        };
        self.settings.pair_cutoff.map_or(Ok(Vec::new()), find)
    }

    fn system(
        &self,
        bodies: &[(usize, Pose)],
        rotation: bool,
        close: &[ClosePair],
    ) -> Result<System<'_>> {
        let mut system = System::new(&self.kinds, rotation, bodies, self.fluid)?;
        system.corrections = corrections::against_blobs(&system, close)?;
        Ok(system)
    }
}

fn unconverged(solution: &Solution, settings: &Settings) -> Error {
    let advice = match solution.overlaps.first() {
        _ if solution.residual < 1e-11 => {
            "that is the limit of rounding, so raise ‹tolerance›".into()
        }
        Some(Overlap { bodies: [a, b], .. }) => format!(
            "bodies {} and {} overlap; move them apart, or raise ‹max_iterations›",
            a + 1,
            b + 1
        ),
        None => "raise ‹max_iterations› or ‹tolerance›".into(),
    };
    unmet!(
        "the solve did not converge: the residual is {:.1e} after {} iterations, short of {:e}; {advice}",
        solution.residual,
        solution.iterations,
        settings.tolerance()
    )
}
