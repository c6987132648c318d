//! Bodies at given poses, with all that a solve needs of them: their close pairs, their system of
//! equations, and its factorisation or its operator and preconditioner.

use std::sync::Arc;

use nalgebra::{DVector, Matrix6, Vector6};

use super::body::{Body, Motion, PosedBody};
use super::close_pair::ClosePair;
use super::contact_error::ContactError;
use super::direct;
use super::equations::Equations;
use super::kind_checks;
use super::kinematics::Kinematics;
use super::lubricated::{Lubricated, LubricatedPair};
use super::neighbours::Neighbours;
use super::overlaps;
use super::results::{Mobility, Overlap, Scene, Solution};
use super::settings::Settings;
use super::setup::{Corrections, Setup};
use super::system::System;
use super::{by_reference, checks, corrections};
use crate::error::{Error, Result, require, unmet};
use crate::linalg::{Matrix, product, solve_square};
use crate::monitor::{check_cancelled, warn};
use crate::number::largest;
use crate::warning::Warning;

/// Bodies at given poses, from [`Solver::configure`](crate::Solver::configure). It is built once, and
/// serves any number of loads.
///
/// ```
/// use blobfit::{Options, Pose, Settings, Shape, Solver, calibrate};
///
/// let sphere = calibrate(&Shape::sphere(1.0)?, &Options::default().blobs(42))?;
/// let solver = Solver::new(vec![sphere.body()?], Settings::default())?;
/// let at = |x| Pose::new([x, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0]);
/// let mut pair = solver.configure(&[(0, at(0.0)?), (0, at(2.1)?)])?;
/// let sinking = pair.solve(&[[0.0, 0.0, -1.0, 0.0, 0.0, 0.0]; 2])?;
/// let faster = pair.solve_from(&[[0.0, 0.0, -1.1, 0.0, 0.0, 0.0]; 2], &sinking)?;
/// assert!((faster.velocities[0][2] / sinking.velocities[0][2] - 1.1).abs() < 1e-9);
/// assert!(pair.lubricated_pairs()?[0].normal[0] > 0.999);
/// # Ok::<(), blobfit::Error>(())
/// ```
pub struct Configuration {
    pub(super) setup: Arc<Setup>,
    pub(super) bodies: Arc<[PosedBody]>,
    pub(super) kinematics: Arc<Kinematics>,
    overlaps: Vec<Overlap>,
    films: Option<Lubricated>,
    contact_error: Option<ContactError>,
    /// There is one for each grid of a combined body, and none for the reference.
    pub(super) equations: Vec<Equations>,
}

impl std::fmt::Debug for Configuration {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Configuration")
            .field("bodies", &self.bodies.len())
            .finish_non_exhaustive()
    }
}

impl Configuration {
    /// Refuses bodies that coincide or cross the wall, and finds those that overlap.
    pub(super) fn checked(
        setup: Arc<Setup>,
        bodies: &[PosedBody],
        kinematics: Kinematics,
    ) -> Result<Self> {
        checks::check_hinges(&setup.kinds, setup.fluid, bodies, &kinematics)?;
        let overlaps =
            setup.uses_blobs().then(|| overlaps::find(&setup, bodies, &kinematics)).transpose()?;
        let new = Self::new(setup, bodies, kinematics)?;
        let Setup { kinds, fluid, .. } = &*new.setup;
        let neighbours =
            Neighbours { kinds, bodies, boundary: fluid.boundary, kinematics: &new.kinematics };
        new.films.iter().for_each(Lubricated::warn_if_touching);
        let contact_error = new
            .films
            .as_ref()
            .map(|films| ContactError::worst(neighbours, films))
            .transpose()?
            .flatten();
        Ok(Self { overlaps: overlaps.unwrap_or_default(), contact_error, ..new })
    }

    pub(super) fn new(
        setup: Arc<Setup>,
        bodies: &[PosedBody],
        kinematics: Kinematics,
    ) -> Result<Self> {
        let kinematics = Arc::new(kinematics);
        let Setup { kinds, settings, fluid, .. } = &*setup;
        let mut films = None;
        let pairs: Arc<[ClosePair]> = match setup.corrections {
            Corrections::None => Arc::new([]),
            Corrections::Films => {
                let neighbours =
                    Neighbours { kinds, bodies, boundary: fluid.boundary, kinematics: &kinematics };
                films.insert(Lubricated::new(neighbours, settings.stresslets)?).pairs.clone()
            }
            Corrections::Exact(cutoff) => {
                let particles = setup.particles(bodies);
                corrections::find_pairs(
                    &particles,
                    cutoff,
                    fluid.boundary,
                    &setup.pair_references,
                    &kinematics,
                )?
                .into()
            }
        };
        let is_combined = kinds.iter().any(Body::is_combined);
        let of_grids = |&motion: &Motion| {
            let own = if is_combined { Arc::default() } else { kinematics.clone() };
            let mut system = System::new(kinds, motion, bodies, *fluid, own)?;
            system.corrections = match setup.corrections {
                Corrections::Exact(_) => corrections::pair_corrections(&system, &pairs)?.into(),
                _ => pairs.clone(),
            };
            Ok(Equations::new(system))
        };
        let grids = if setup.uses_blobs() { 1 + usize::from(is_combined) } else { 0 };
        let equations = [Motion::Translation, Motion::Rotation][..grids]
            .iter()
            .map(of_grids)
            .collect::<Result<_>>()?;
        Ok(Self {
            bodies: bodies.into(),
            kinematics,
            overlaps: Vec::new(),
            films,
            contact_error: None,
            equations,
            setup,
        })
    }

    /// Warns of overlaps, and of the error that lubrication leaves. Films give their own warning of an overlap.
    pub(super) fn warn_of_close_bodies(&self) {
        let is_lubricated = |body: usize| self.setup.lubricates(self.bodies[body].0);
        checks::warn_of_overlaps(&self.overlaps, &self.setup.settings, is_lubricated);
        self.contact_error.iter().for_each(ContactError::warn_if_noticeable);
    }

    /// Computes the velocities under some `loads`, as [`Solver::solve`](crate::Solver::solve) does.
    pub fn solve(&mut self, loads: &[[f64; 6]]) -> Result<Solution> {
        self.check_loads(loads)?;
        self.solved(loads, None)
    }

    /// Does that from a `guess`, which is a solution for the same bodies under other loads or at other poses.
    /// A close one saves iterations, and no guess changes the result by more than the tolerance.
    pub fn solve_from(&mut self, loads: &[[f64; 6]], guess: &Solution) -> Result<Solution> {
        self.check_loads(loads)?;
        self.solved(loads, Some(guess))
    }

    fn check_loads(&self, loads: &[[f64; 6]]) -> Result<()> {
        checks::check_loads(
            &self.setup.kinds,
            &self.setup.settings,
            &self.bodies,
            &self.kinematics,
            loads,
        )
    }

    /// The unknowns of a `system` that stand for a `solution`.
    fn unknowns_of(&self, solution: &Solution, system: &System) -> Result<Matrix> {
        let (Solution { velocities, blob_forces, .. }, settings) = (solution, &self.setup.settings);
        let mut numbers = velocities.as_flattened().iter().chain(blob_forces.as_flattened());
        require!(
            (velocities.len(), blob_forces.len()) == (self.bodies.len(), system.blobs.len())
                && numbers.all(|number| number.is_finite()),
            "‹guess› must be a solution for the same {} bodies and {} blobs",
            self.bodies.len(),
            system.blobs.len()
        );
        let relative = velocities.iter().zip(self.bodies.iter()).map(|(&motion, (_, pose))| {
            (Vector6::from(motion) - settings.background_motion(&pose.origin()))
                * settings.viscosity
        });
        Ok(system.unknowns(blob_forces, relative) / settings.viscosity)
    }

    /// Solves each grid's system, or the reference's, at viscosity 1 and relative to the background flow.
    fn solve_each(
        &mut self,
        loads: &Matrix,
        offsets: &DVector<f64>,
        mut guess: Option<Matrix>,
        settings: &Settings,
    ) -> Result<Solution> {
        let mut each = self
            .equations
            .iter_mut()
            .map(|grid| grid.solve(loads, offsets, guess.take(), settings));
        let mut solution =
            each.next().unwrap_or_else(|| by_reference::solve(&self.setup, &self.bodies, loads))?;
        if let Some(of_r_grids) = each.next() {
            solution.take_rotation_from(of_r_grids?);
        }
        Ok(solution)
    }

    /// Whether the constraints must act on a mobility matrix. The reference has no system that could hold them,
    /// and combined grids have two.
    fn constrains_matrix(&self) -> bool {
        self.equations.len() != 1 && !self.kinematics.is_free()
    }

    /// Does what [`Self::solve_each`] does in that case. The constraints add the loads `R (U − U_free)`.
    fn solve_by_matrix(&mut self, loads: &Matrix, offsets: &DVector<f64>) -> Result<Solution> {
        let (mobility, Setup { kinds, settings, .. }) =
            (self.systems_mobility()?, &*self.setup.clone());
        let (matrix, unconstrained) = (mobility.matrix(), offsets * 0.0);
        let as_column = |rows: &[f64]| Matrix::from_column_slice(loads.len(), 1, rows);
        let free = if settings.has_flow() || kinds.iter().any(Body::is_active) {
            self.solve_each(loads, &unconstrained, None, settings)?
        } else {
            Solution {
                velocities: product(&matrix, loads).as_slice().as_chunks().0.into(),
                ..Solution::new(0, 0.0)
            }
        };
        let resistance = solve_square(&matrix, Matrix::identity(loads.len(), loads.len()));
        let (offsets, free_motion) =
            (as_column(offsets.as_slice()), as_column(free.velocities.as_flattened()));
        let unbalanced = product(&resistance, &(&free_motion - &offsets));
        let motion =
            offsets + product(&self.kinematics.mobility(&resistance, false).0, &unbalanced);
        let held = product(&resistance, &(&motion - free_motion));
        let needs_forces = settings.stresslets || self.setup.uses_blobs();
        let solution = if needs_forces {
            self.solve_each(&(loads + &held), &unconstrained, None, settings)?
        } else {
            free
        };
        let [velocities, loads] =
            [motion, held].map(|column| column.as_slice().as_chunks().0.into());
        let estimated_error = mobility
            .estimated_error
            .map(|error| largest([error].into_iter().chain(solution.estimated_error)));
        Ok(Solution { velocities, loads, estimated_error, ..solution })
    }

    /// Solves without checking the `loads`, so a constraint bears any that act on it.
    pub(crate) fn solved(
        &mut self,
        loads: &[[f64; 6]],
        guess: Option<&Solution>,
    ) -> Result<Solution> {
        self.solved_loosely(loads, guess, 1.0)
    }

    /// Does that to a tolerance that is looser by some `factor`.
    pub(crate) fn solved_loosely(
        &mut self,
        loads: &[[f64; 6]],
        guess: Option<&Solution>,
        factor: f64,
    ) -> Result<Solution> {
        let Setup { kinds, settings, .. } = &*self.setup.clone();
        let settings = &Settings {
            tolerance: settings.tolerance.map(|tolerance| tolerance * factor),
            ..settings.clone()
        };
        let with_weight = |(&load, (kind, pose)): (&[f64; 6], &PosedBody)| {
            (Vector6::from(load) + kinds[*kind].weight(pose, settings.gravity)).into()
        };
        let mut applied: Vec<[f64; 6]> =
            loads.iter().zip(self.bodies.iter()).map(with_weight).collect();
        self.kinematics.add_motors(&mut applied);
        // Every method works at viscosity 1.
        let loads = Matrix::from_column_slice(6 * applied.len(), 1, applied.as_flattened())
            / settings.viscosity;
        let offsets = self.kinematics.offsets(&self.bodies, settings);
        let guess = guess
            .zip(self.equations.first())
            .map(|(guess, first)| self.unknowns_of(guess, &first.system))
            .transpose()?;
        let mut solution = if self.constrains_matrix() {
            self.solve_by_matrix(&loads, &offsets)?
        } else {
            self.solve_each(&loads, &offsets, guess, settings)?
        };
        check_cancelled()?;
        solution.overlaps.clone_from(&self.overlaps);
        if solution.residual.is_nan()
            || solution.estimated_error.is_none() && solution.residual > settings.tolerance()
        {
            return Err(convergence_error(&solution, settings));
        }
        let stresses =
            solution.stresslets.as_flattened_mut().iter_mut().chain(&mut solution.blob_forces);
        stresses
            .flatten()
            .chain(solution.loads.as_flattened_mut())
            .for_each(|entry| *entry *= settings.viscosity);
        for (body, velocity) in solution.velocities.iter_mut().enumerate() {
            let motion = Vector6::from(*velocity)
                + settings.background_motion(&self.bodies[body].1.origin());
            *velocity = self.resisted_projector(body).map_or(motion, |keep| keep * motion).into();
        }
        self.kinematics.complete(&mut solution, &applied);
        let tip = |((kind, pose), motion): (&PosedBody, _)| kinds[*kind].tip_velocity(pose, motion);
        solution.tip_velocities = self.bodies.iter().zip(&solution.velocities).map(tip).collect();
        if !solution.positive_definite {
            warn(Warning::NotPositiveDefinite);
        }
        Ok(Solution {
            corrected_pairs: self.corrected_pairs(),
            contact_error: self.contact_error(),
            scene: Some(Scene { setup: self.setup.clone(), bodies: self.bodies.clone() }),
            ..solution
        })
    }

    /// Computes the mobility matrix, by a direct solve or by the reference solver. It is the response to loads
    /// that any constraints allow.
    pub fn mobility(&self) -> Result<Mobility> {
        kind_checks::warn_of_ignored_slip_and_flow(&self.setup.kinds, &self.setup.settings);
        let mut mobility = self.systems_mobility()?;
        check_cancelled()?;
        let mut matrix = mobility.matrix() / self.setup.settings.viscosity;
        if self.constrains_matrix() {
            let resistance =
                solve_square(&matrix, Matrix::identity(matrix.nrows(), matrix.nrows()));
            matrix = self.kinematics.mobility(&resistance, self.equations.is_empty()).0;
        }
        if !mobility.positive_definite {
            warn(Warning::NotPositiveDefinite);
        }
        mobility.rows = Mobility::new(&matrix, true).rows;
        Ok(Mobility {
            corrected_pairs: self.corrected_pairs(),
            contact_error: self.contact_error(),
            overlaps: self.overlaps.clone(),
            ..mobility
        })
    }

    /// The mobility at viscosity 1, with only those constraints that the system holds.
    pub(super) fn systems_mobility(&self) -> Result<Mobility> {
        if !self.setup.uses_blobs() {
            return by_reference::mobility(&self.setup, &self.bodies);
        }
        self.blob_mobility().map(|(matrix, is_definite)| Mobility::new(&matrix, is_definite))
    }

    /// The blobs' mobility matrix at viscosity 1, and whether it is positive definite.
    pub(super) fn blob_mobility(&self) -> Result<(Matrix, bool)> {
        let (mut matrix, mut is_definite) = direct::mobility(&self.equations[0].system)?;
        if let Some(of_r_grids) = self.equations.get(1) {
            let (r_grid_matrix, r_grid_is_definite) = direct::mobility(&of_r_grids.system)?;
            for spin_row in (3..matrix.nrows()).step_by(6) {
                matrix.rows_mut(spin_row, 3).copy_from(&r_grid_matrix.rows(spin_row, 3));
            }
            is_definite &= r_grid_is_definite;
        }
        for (start, body) in (0..).step_by(6).zip(0..self.bodies.len()) {
            if let Some(projector) = self.resisted_projector(body) {
                let rows = projector * matrix.fixed_rows::<6>(start);
                matrix.fixed_rows_mut::<6>(start).copy_from(&rows);
                let columns = matrix.fixed_columns::<6>(start) * projector.transpose();
                matrix.fixed_columns_mut::<6>(start).copy_from(&columns);
            }
        }
        Ok((matrix, is_definite))
    }

    /// Lists the close pairs, each with its contact and the resistance that lubrication adds to that of
    /// its blobs, whether or not the settings use it. Another solver can add these to its balance of forces.
    pub fn lubricated_pairs(&self) -> Result<Vec<LubricatedPair>> {
        match &self.films {
            Some(films) => Ok(films.handed_out(self.setup.settings.viscosity)),
            None => Self::films_alone(&self.setup, &self.bodies, &self.kinematics),
        }
    }

    /// The [`Configuration::lubricated_pairs`] of some `bodies`, without preparing a solve.
    pub(super) fn films_alone(
        setup: &Setup,
        bodies: &[PosedBody],
        kinematics: &Kinematics,
    ) -> Result<Vec<LubricatedPair>> {
        checks::check_bodies(&setup.kinds, &setup.settings, setup.fluid, bodies)?;
        if setup.corrections != Corrections::Films {
            kind_checks::check_films(&setup.kinds)?;
        }
        overlaps::find(&setup.clone().with_films(), bodies, kinematics)?;
        let neighbours =
            Neighbours { kinds: &setup.kinds, bodies, boundary: setup.fluid.boundary, kinematics };
        let films = Lubricated::new(neighbours, false)?;
        films.warn_if_touching();
        ContactError::worst(neighbours, &films)?.iter().for_each(ContactError::warn_if_noticeable);
        Ok(films.handed_out(setup.settings.viscosity))
    }

    fn corrected_pairs(&self) -> usize {
        self.equations.first().map_or(0, |equations| equations.system.corrections.len())
    }

    fn contact_error(&self) -> Option<f64> {
        self.contact_error.as_ref().map(|found| found.error)
    }

    /// Returns the projector that removes any spin that a free body's blobs do not resist.
    fn resisted_projector(&self, body: usize) -> Option<Matrix6<f64>> {
        let (kind, pose) = &self.bodies[body];
        let projector = self.setup.kinds[*kind].grid(Motion::Rotation).resisted_projector(pose);
        projector.filter(|_| self.setup.uses_blobs() && self.kinematics.place(body).is_none())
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
