//! Solves the mobility problem for many rigid bodies in Stokes flow, unbounded or above a wall:
//! given the force and torque on each body, it finds the velocity and angular velocity of each.
//!
//! A body is a rigid set of blobs. The blob forces `λ` and the bodies' velocities `U` solve the
//! saddle-point system of equations (12) and (28) of the paper (Broms, Sandberg and Tornberg 2023),
//!
//! ```text
//! N λ  − K U      = s
//! Kᵀ λ + R_corr U = F.
//! ```
//!
//! Here `N` is the mobility matrix of all the blobs in their common kernel, `K` gives the blob
//! velocities in a rigid motion, `s` is the slip from a body's activity and from a background flow,
//! `F` holds the loads (forces and torques), and `R_corr` holds any corrections for close pairs, from
//! `lubricated` or from `corrections`.
//!
//! [`Solver`] checks the input and chooses a method. `system` states the equations in full, and
//! `direct` and `iterative` solve them. The reference method uses no blobs, and hands the true
//! shapes to `reference::ensemble`.

mod blob_set;
mod body;
mod checks;
mod close_pair;
mod contact_error;
mod contacts;
mod corrections;
mod direct;
mod iterative;
mod lubricated;
mod neighbours;
mod preconditioner;
mod results;
mod settings;
mod stiff_pairs;
mod system;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use nalgebra::{Matrix3, Matrix6, Vector6};

use crate::error::{Error, Result, unmet};
use crate::kernel::fluid::Fluid;
use crate::kernel::sum::Summation;
use crate::linalg::Matrix;
use crate::monitor::check_cancelled;
use crate::number::power_of_two_near;
use crate::reference::ensemble::{Accuracy, Forcing};
use crate::reference::pairs::PairReferences;
use crate::reference::{PosedParticle, ensemble};
use crate::shape::Pose;
use body::PosedBody;
pub use body::{Body, Motion};
use close_pair::ClosePair;
use contact_error::ContactError;
pub use contacts::Overlap;
use lubricated::Lubricated;
pub use lubricated::LubricatedPair;
use neighbours::Neighbours;
pub use results::{Mobility, Solution};
pub use settings::{Method, Settings};
use system::System;

/// Up to this many blobs, the default method solves directly. A direct solve takes cubic time, but
/// has no iterations. To find the crossover again, time `blobfit solve` with `--method direct` and
/// with `--method iterative`.
const DIRECT_SOLVE_CROSSOVER: usize = 400;

/// Solves mobility problems for some kinds of body. A solver factorises each kind once, so keep the
/// solver for new positions and loads.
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
    /// The accuracy asked of the reference solver, for all the bodies or for each corrected pair.
    accuracy: Accuracy,
    /// The cache of the true resistances of close pairs.
    pair_references: Arc<PairReferences>,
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
    /// Makes a solver, after checking that the settings suit the kinds of body.
    pub fn new(kinds: Vec<Body>, settings: Settings) -> Result<Self> {
        settings.check()?;
        checks::check_kinds(&kinds, &settings)?;
        let particles =
            kinds.iter().flat_map(|kind| &kind.particle).filter(|_| settings.needs_reference());
        let attainable = particles.filter_map(|particle| particle.attainable_accuracy());
        let accuracy = settings.reference_accuracy(attainable.reduce(f64::max));
        let pair_references = Arc::new(PairReferences::new(accuracy));
        let fluid = Fluid::in_kernel(checks::common_kernel(&kinds, &settings)?, settings.wall)?;
        let has_shapes = kinds.iter().any(|kind| kind.films.is_some());
        let is_lubricated = settings.lubrication && has_shapes && !settings.needs_reference();
        let fluid = Fluid { is_lubricated, ..fluid };
        Ok(Self { fluid, kinds, settings, accuracy, pair_references })
    }

    /// Makes the solver use a cache of true pair resistances that other solvers share.
    pub(crate) fn with_pair_references(self, references: &Arc<PairReferences>) -> Self {
        Self { pair_references: references.clone(), ..self }
    }

    /// Computes the velocities of `bodies`, each a kind's index and a pose, under their `loads`.
    ///
    /// A load is `[Fx, Fy, Fz, Tx, Ty, Tz]` in the lab's axes, with the torque about the body's
    /// origin. A weight acts at the [`centroid`](crate::Shape::centroid), so a weight has a torque
    /// unless the centroid is the origin.
    ///
    /// # Errors
    /// [`Error::Unmet`](crate::Error::Unmet) if the tolerance is not reached.
    pub fn solve(&self, bodies: &[(usize, Pose)], loads: &[[f64; 6]]) -> Result<Solution> {
        let (solution, contact_error) = self.solve_and_estimate(bodies, loads)?;
        self.warn_of_result(bodies, &solution.overlaps, solution.positive_definite, contact_error);
        Ok(solution)
    }

    fn warn_of_result(
        &self,
        bodies: &[PosedBody],
        overlaps: &[Overlap],
        is_definite: bool,
        contact_error: Option<ContactError>,
    ) {
        let is_lubricated =
            |body: usize| self.is_lubricated() && self.kinds[bodies[body].0].films.is_some();
        checks::warn_of_result(overlaps, is_definite, &self.settings, is_lubricated);
        contact_error.into_iter().for_each(ContactError::warn_if_noticeable);
    }

    /// Tells whether the solver adds films, as it does by default if any kind of body has a shape.
    pub(crate) fn is_lubricated(&self) -> bool {
        self.fluid.is_lubricated
    }

    /// Solves without warning of the result, for experiments that bring bodies too close on purpose.
    pub(crate) fn solve_quietly(
        &self,
        bodies: &[PosedBody],
        loads: &[[f64; 6]],
    ) -> Result<Solution> {
        Ok(self.solve_and_estimate(bodies, loads)?.0)
    }

    fn solve_and_estimate(
        &self,
        bodies: &[PosedBody],
        loads: &[[f64; 6]],
    ) -> Result<(Solution, Option<ContactError>)> {
        let settings = &self.settings;
        let blob_count = self.check(bodies)?;
        checks::check_loads(&self.kinds, settings, bodies, loads)?;
        // Both methods work at viscosity 1.
        let loads = Matrix::from_column_slice(6 * loads.len(), 1, loads.as_flattened())
            / settings.viscosity;
        let (mut solution, contact_error) = match settings.method {
            Method::Reference => (self.solve_by_reference(bodies, &loads)?, None),
            _ => self.solve_by_blobs(bodies, &loads, blob_count)?,
        };
        check_cancelled()?;
        if solution.residual.is_nan()
            || solution.estimated_error.is_none() && solution.residual > settings.tolerance()
        {
            return Err(convergence_error(&solution, settings));
        }
        for (velocity, body @ (kind, pose)) in solution.velocities.iter_mut().zip(bodies) {
            let motion = Vector6::from(*velocity) + settings.background_motion(&pose.origin());
            *velocity = self.resisted_projector(body).map_or(motion, |keep| keep * motion).into();
            solution.tip_velocities.push(self.kinds[*kind].tip_velocity(pose, velocity));
        }
        Ok((solution, contact_error))
    }

    /// Computes the true particles' velocities, relative to the background flow.
    fn solve_by_reference(&self, bodies: &[PosedBody], loads: &Matrix) -> Result<Solution> {
        let (particles, mut swimmers) = (self.particles(bodies), Vec::new());
        for (index, &(kind, _)) in bodies.iter().enumerate().take(ensemble::MAX_BODIES) {
            swimmers.extend(self.kinds[kind].lone_swimmer()?.map(|lone| (index, lone)));
        }
        // The problem is linear, and in this unit no norm underflows or overflows. A slip is never
        // so extreme.
        let strain = self.settings.strain();
        let unit = if swimmers.is_empty() {
            power_of_two_near(loads.amax().max(strain.amax()))
        } else {
            1.0
        };
        let forcing = Forcing {
            loads: loads / unit,
            strain: strain / unit,
            swimmers,
            wants_stresslets: self.settings.stresslets,
        };
        let accuracy = self
            .settings
            .within_reach(self.accuracy, ensemble::forcing_error(&particles, &forcing));
        let truth = ensemble::velocities(&particles, self.fluid, &forcing, accuracy)?;
        accuracy.warn_if_short(truth.estimated_error);
        let solution = Solution::new(&(truth.velocities * unit), truth.iterations, truth.residual);
        let stresslets =
            self.at_viscosity(truth.stresslets.iter().map(|stresslet| stresslet * unit));
        Ok(Solution { stresslets, estimated_error: Some(truth.estimated_error), ..solution })
    }

    /// Converts `stresslets` from viscosity 1 to the fluid's.
    fn at_viscosity(
        &self,
        stresslets: impl IntoIterator<Item = Matrix3<f64>>,
    ) -> Vec<[[f64; 3]; 3]> {
        stresslets
            .into_iter()
            .map(|stresslet| (stresslet * self.settings.viscosity).into())
            .collect()
    }

    /// Computes the blob models' velocities, relative to the background flow.
    fn solve_by_blobs(
        &self,
        bodies: &[PosedBody],
        loads: &Matrix,
        blobs: usize,
    ) -> Result<(Solution, Option<ContactError>)> {
        let settings = &self.settings;
        let suits_direct = blobs <= DIRECT_SOLVE_CROSSOVER && settings.summation != Summation::Fast;
        let is_direct = settings.method == Method::Direct
            || settings.method == Method::Multiblob && suits_direct;
        if is_direct {
            direct::check_size(bodies.len(), blobs, "a direct solve")?;
        }
        let overlaps = self.overlaps(bodies, self.fluid)?;
        let (pairs, contact_error) = self.close_pairs(bodies)?;
        let solve_for = |motion: Motion| -> Result<Solution> {
            let system = self.system(bodies, motion, &pairs)?;
            let rhs = system.right_hand_side(loads, settings);
            let (mut solution, unknowns) = if is_direct {
                direct::solve(&system, &rhs)?
            } else {
                iterative::solve(&system, &rhs, settings)?
            };
            solution.velocities.as_flattened_mut().iter_mut().for_each(|speed| *speed *= rhs.unit);
            if settings.stresslets {
                solution.stresslets =
                    self.at_viscosity(system.stresslets(&(unknowns * rhs.unit), settings));
            }
            Ok(solution)
        };
        let mut solution = solve_for(Motion::Translation)?;
        if self.kinds.iter().any(Body::is_combined) {
            solution.take_rotation_from(solve_for(Motion::Rotation)?);
        }
        solution.contact_error = contact_error.as_ref().map(|found| found.error);
        Ok((Solution { overlaps, corrected_pairs: pairs.len(), ..solution }, contact_error))
    }

    /// Computes the mobility matrix of `bodies`, by a direct solve or by the reference solver.
    pub fn mobility(&self, bodies: &[(usize, Pose)]) -> Result<Mobility> {
        let blob_count = self.check(bodies)?;
        checks::warn_of_ignored_slip_and_flow(&self.kinds, &self.settings);
        if self.settings.method == Method::Reference {
            let truth = ensemble::mobility(&self.particles(bodies), self.fluid, self.accuracy)?;
            self.accuracy.warn_if_short(truth.estimated_error);
            let mobility = Mobility::new(&(truth.velocities / self.settings.viscosity), true);
            return Ok(Mobility { estimated_error: Some(truth.estimated_error), ..mobility });
        }
        direct::check_size(bodies.len(), blob_count, "‹matrix›")?;
        let overlaps = self.overlaps(bodies, self.fluid)?;
        let (pairs, contact_error) = self.close_pairs(bodies)?;
        let mut mobility = Mobility { overlaps, ..self.corrected_mobility(bodies, &pairs)? };
        mobility.contact_error = contact_error.as_ref().map(|found| found.error);
        check_cancelled()?;
        self.warn_of_result(bodies, &mobility.overlaps, mobility.positive_definite, contact_error);
        Ok(mobility)
    }

    /// Lists the close pairs among `bodies`, each with the resistance that lubrication adds to that
    /// of its blobs, whether or not this solver's settings use it. Another solver can add these to
    /// its balance of forces.
    pub fn lubricated_pairs(&self, bodies: &[(usize, Pose)]) -> Result<Vec<LubricatedPair>> {
        self.check(bodies)?;
        if !self.is_lubricated() {
            checks::check_films(&self.kinds)?;
        }
        self.overlaps(bodies, Fluid { is_lubricated: true, ..self.fluid })?;
        let (films, contact_error) = self.films(bodies, false)?;
        contact_error.into_iter().for_each(ContactError::warn_if_noticeable);
        Ok(films.handed_out(self.settings.viscosity))
    }

    /// Finds the films between `bodies`, and the error that they leave.
    fn films(
        &self,
        bodies: &[PosedBody],
        for_stresslets: bool,
    ) -> Result<(Lubricated, Option<ContactError>)> {
        let neighbours = Neighbours { kinds: &self.kinds, bodies };
        let films = Lubricated::new(neighbours, self.fluid, for_stresslets)?;
        let contact_error = ContactError::worst(neighbours, &films, self.fluid.has_wall)?;
        Ok((films, contact_error))
    }

    /// Computes the blob models' mobility matrix without checking the input, for bodies that are
    /// known to be few and apart.
    pub(crate) fn blob_mobility(&self, bodies: &[PosedBody]) -> Result<Mobility> {
        self.corrected_mobility(bodies, &self.close_pairs(bodies)?.0)
    }

    fn corrected_mobility(&self, bodies: &[PosedBody], pairs: &[ClosePair]) -> Result<Mobility> {
        let mobility_for = |motion| direct::mobility(&self.system(bodies, motion, pairs)?);
        let (mut matrix, mut is_definite) = mobility_for(Motion::Translation)?;
        if self.kinds.iter().any(Body::is_combined) {
            let (r_grid_matrix, r_grid_is_definite) = mobility_for(Motion::Rotation)?;
            for spin_row in (3..matrix.nrows()).step_by(6) {
                matrix.rows_mut(spin_row, 3).copy_from(&r_grid_matrix.rows(spin_row, 3));
            }
            is_definite &= r_grid_is_definite;
        }
        for (start, body) in (0..).step_by(6).zip(bodies) {
            if let Some(projector) = self.resisted_projector(body) {
                let rows = projector * matrix.fixed_rows::<6>(start);
                matrix.fixed_rows_mut::<6>(start).copy_from(&rows);
                let columns = matrix.fixed_columns::<6>(start) * projector.transpose();
                matrix.fixed_columns_mut::<6>(start).copy_from(&columns);
            }
        }
        let mobility = Mobility::new(&(matrix / self.settings.viscosity), is_definite);
        Ok(Mobility { corrected_pairs: pairs.len(), ..mobility })
    }

    /// Checks the bodies' kinds, positions and total size, and returns the number of their blobs.
    pub(crate) fn check(&self, bodies: &[PosedBody]) -> Result<usize> {
        checks::check_bodies(&self.kinds, &self.settings, self.fluid, bodies)
    }

    /// Returns the projector that removes any spin that a body's blobs do not resist.
    fn resisted_projector(&self, (kind, pose): &PosedBody) -> Option<Matrix6<f64>> {
        let uses_blobs = self.settings.method != Method::Reference;
        self.kinds[*kind].grid(Motion::Rotation).resisted_projector(pose).filter(|_| uses_blobs)
    }

    /// Lists the pairs of bodies that overlap, and refuses bodies that coincide or cross the wall.
    fn overlaps(&self, bodies: &[PosedBody], fluid: Fluid) -> Result<Vec<Overlap>> {
        if fluid.has_wall {
            contacts::check_wall(&self.kinds, bodies, fluid, &self.settings)?;
        }
        contacts::find_overlaps(&self.kinds, bodies)
    }

    /// Lists the bodies' true particles. Every kind must have a shape, or the indices would shift.
    fn particles(&self, bodies: &[PosedBody]) -> Vec<PosedParticle<'_>> {
        let posed = |&(kind, pose): &PosedBody| Some((self.kinds[kind].particle.as_deref()?, pose));
        bodies.iter().filter_map(posed).collect()
    }

    /// Finds the pairs that are to be corrected, each with its lubrication or else its true resistance.
    fn close_pairs(&self, bodies: &[PosedBody]) -> Result<(Vec<ClosePair>, Option<ContactError>)> {
        if self.is_lubricated() {
            let (films, contact_error) = self.films(bodies, self.settings.stresslets)?;
            return Ok((films.pairs, contact_error));
        }
        let exact = self.settings.pair_cutoff.map(|cutoff| {
            corrections::find_pairs(
                &self.particles(bodies),
                cutoff,
                self.fluid,
                &self.pair_references,
            )
        });
        Ok((exact.transpose()?.unwrap_or_default(), None))
    }

    /// Sets up the system of the grids that give one `motion`, with corrections for the `pairs`.
    fn system(
        &self,
        bodies: &[PosedBody],
        motion: Motion,
        pairs: &[ClosePair],
    ) -> Result<System<'_>> {
        let mut system = System::new(&self.kinds, motion, bodies, self.fluid)?;
        system.corrections = if self.is_lubricated() {
            pairs.to_vec()
        } else {
            corrections::pair_corrections(&system, pairs)?
        };
        Ok(system)
    }
}

/// Explains why a solve missed its tolerance, and what to change.
fn convergence_error(solution: &Solution, settings: &Settings) -> Error {
    let is_cut_short = solution.iterations >= settings.max_iterations;
    let limit =
        if is_cut_short { "‹max_iterations› or ‹tolerance›" } else { "‹tolerance›" };
    let advice = if let Some(overlap) = solution.overlaps.iter().find(|overlap| !overlap.blobs_only)
    {
        let [first, second] = overlap.bodies.map(|index| index + 1);
        format!("bodies {first} and {second} overlap; move them apart, or raise {limit}")
    } else if is_cut_short && solution.residual >= 1e-11 {
        format!("raise {limit}")
    } else {
        "that is the limit of rounding, so raise ‹tolerance›".into()
    };
    let Solution { residual, iterations, .. } = solution;
    unmet!(
        "the solve did not converge: the residual is {residual:.1e} after {iterations} iterations, short of {:e}; {advice}",
        settings.tolerance()
    )
}
