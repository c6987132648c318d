//! Bodies at given poses, with all that a solve needs of them: their close pairs, their system of
//! equations, and its factorisation or its operator and preconditioner.

use std::sync::Arc;

use nalgebra::{Matrix6, Vector6};

use super::body::{Body, Motion, PosedBody};
use super::close_pair::ClosePair;
use super::contact_error::ContactError;
use super::direct::{self, Direct};
use super::iterative::Iterative;
use super::lubricated::{Lubricated, LubricatedPair};
use super::neighbours::Neighbours;
use super::overlaps::{self, Overlap};
use super::results::{Mobility, Solution};
use super::settings::{Method, Settings};
use super::setup::{Corrections, Setup};
use super::system::System;
use super::{by_reference, checks, corrections};
use crate::error::{Error, Result, require, unmet};
use crate::fluid::Summation;
use crate::linalg::Matrix;
use crate::monitor::{check_cancelled, warn};
use crate::warning::Warning;

/// Up to this many blobs, the default method solves directly. A direct solve takes cubic time, but
/// has no iterations. To find the crossover again, time `blobfit solve` with `--method direct` and
/// with `--method iterative`.
const DIRECT_SOLVE_CROSSOVER: usize = 400;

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
    setup: Arc<Setup>,
    bodies: Vec<PosedBody>,
    overlaps: Vec<Overlap>,
    films: Option<Lubricated>,
    contact_error: Option<ContactError>,
    /// There is one for each grid of a combined body, and none for the reference.
    equations: Vec<Equations>,
}

impl std::fmt::Debug for Configuration {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Configuration")
            .field("bodies", &self.bodies.len())
            .finish_non_exhaustive()
    }
}

/// A system, with what its first solve has prepared.
struct Equations {
    system: System,
    prepared: Option<Prepared>,
}

enum Prepared {
    Direct(Direct),
    Iterative(Box<Iterative>),
}

impl Equations {
    /// Solves at viscosity 1, for velocities relative to the background flow. A `guess` has all the unknowns.
    fn solve(
        &mut self,
        loads: &Matrix,
        guess: Option<Matrix>,
        settings: &Settings,
    ) -> Result<Solution> {
        let system = &self.system;
        let suits_direct =
            system.blobs.len() <= DIRECT_SOLVE_CROSSOVER && settings.summation != Summation::Fast;
        let prepared = match (self.prepared.take(), settings.method) {
            (Some(prepared), _) => prepared,
            (_, Method::Direct) => Prepared::Direct(Direct::new(system)?),
            (_, Method::Multiblob) if suits_direct => Prepared::Direct(Direct::new(system)?),
            _ => Prepared::Iterative(Iterative::new(system, settings)?.into()),
        };
        let rhs = system.right_hand_side(loads, settings);
        let (solution, unknowns) = match self.prepared.insert(prepared) {
            Prepared::Direct(direct) => direct.solve(system, &rhs),
            Prepared::Iterative(iterative) => {
                iterative.solve(system, &rhs, guess.map(|guess| guess / rhs.unit), settings)?
            }
        };
        let unknowns = unknowns * rhs.unit;
        let stresslets = settings.stresslets.then(|| system.stresslets(&unknowns, settings));
        Ok(Solution {
            velocities: unknowns.as_slice()[system.blob_rows()..].as_chunks().0.into(),
            blob_forces: system.forces_by_body(&unknowns),
            stresslets: stresslets.into_iter().flatten().map(Into::into).collect(),
            ..solution
        })
    }
}

impl Configuration {
    /// Refuses bodies that are too many, coincide or cross the wall, and finds those that overlap.
    pub(super) fn checked(setup: Arc<Setup>, bodies: &[PosedBody]) -> Result<Self> {
        let blobs = checks::check_bodies(&setup.kinds, &setup.settings, setup.fluid, bodies)?;
        if setup.settings.method == Method::Direct {
            direct::check_size(bodies.len(), blobs, "a direct solve")?;
        }
        let overlaps = setup.uses_blobs().then(|| overlaps::find(&setup, bodies)).transpose()?;
        Ok(Self { overlaps: overlaps.unwrap_or_default(), ..Self::new(setup, bodies)? })
    }

    pub(super) fn new(setup: Arc<Setup>, bodies: &[PosedBody]) -> Result<Self> {
        let Setup { kinds, settings, fluid, .. } = &*setup;
        let (mut films, mut contact_error) = (None, None);
        let pairs: Arc<[ClosePair]> = match setup.corrections {
            Corrections::None => Arc::new([]),
            Corrections::Films => {
                let neighbours = Neighbours { kinds, bodies, boundary: fluid.boundary };
                let found = films.insert(Lubricated::new(neighbours, settings.stresslets)?);
                contact_error = ContactError::worst(neighbours, found)?;
                found.pairs.clone()
            }
            Corrections::Exact(cutoff) => {
                let particles = setup.particles(bodies);
                corrections::find_pairs(&particles, cutoff, fluid.boundary, &setup.pair_references)?
                    .into()
            }
        };
        let of_grids = |&motion: &Motion| {
            let mut system = System::new(kinds, motion, bodies, *fluid)?;
            system.corrections = match setup.corrections {
                Corrections::Exact(_) => corrections::pair_corrections(&system, &pairs)?.into(),
                _ => pairs.clone(),
            };
            Ok(Equations { system, prepared: None })
        };
        let grids = if setup.uses_blobs() {
            1 + usize::from(kinds.iter().any(Body::is_combined))
        } else {
            0
        };
        let equations = [Motion::Translation, Motion::Rotation][..grids]
            .iter()
            .map(of_grids)
            .collect::<Result<_>>()?;
        Ok(Self {
            bodies: bodies.into(),
            overlaps: Vec::new(),
            films,
            contact_error,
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
        self.solved(loads, None)
    }

    /// Does that from a `guess`, which is a solution for the same bodies under other loads or at other poses.
    /// A close one saves iterations, and no guess changes the result by more than the tolerance.
    pub fn solve_from(&mut self, loads: &[[f64; 6]], guess: &Solution) -> Result<Solution> {
        let unknowns =
            self.equations.first().map(|equations| self.unknowns_of(guess, &equations.system));
        self.solved(loads, unknowns.transpose()?)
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
        let relative = velocities.iter().zip(&self.bodies).map(|(&motion, (_, pose))| {
            (Vector6::from(motion) - settings.background_motion(&pose.origin()))
                * settings.viscosity
        });
        Ok(system.unknowns(blob_forces, relative) / settings.viscosity)
    }

    fn solved(&mut self, loads: &[[f64; 6]], mut guess: Option<Matrix>) -> Result<Solution> {
        let Setup { kinds, settings, .. } = &*self.setup;
        checks::check_loads(kinds, settings, &self.bodies, loads)?;
        // Every method works at viscosity 1.
        let loads = Matrix::from_column_slice(6 * loads.len(), 1, loads.as_flattened())
            / settings.viscosity;
        let mut each =
            self.equations.iter_mut().map(|grid| grid.solve(&loads, guess.take(), settings));
        let mut solution = each
            .next()
            .unwrap_or_else(|| by_reference::solve(&self.setup, &self.bodies, &loads))?;
        if let Some(of_r_grids) = each.next() {
            solution.take_rotation_from(of_r_grids?);
        }
        check_cancelled()?;
        solution.overlaps.clone_from(&self.overlaps);
        if solution.residual.is_nan()
            || solution.estimated_error.is_none() && solution.residual > settings.tolerance()
        {
            return Err(convergence_error(&solution, settings));
        }
        let stresses =
            solution.stresslets.as_flattened_mut().iter_mut().chain(&mut solution.blob_forces);
        stresses.flatten().for_each(|entry| *entry *= settings.viscosity);
        for (velocity, body @ (kind, pose)) in solution.velocities.iter_mut().zip(&self.bodies) {
            let motion = Vector6::from(*velocity) + settings.background_motion(&pose.origin());
            *velocity = self.resisted_projector(body).map_or(motion, |keep| keep * motion).into();
            solution.tip_velocities.push(kinds[*kind].tip_velocity(pose, velocity));
        }
        if !solution.positive_definite {
            warn(Warning::NotPositiveDefinite);
        }
        Ok(Solution {
            corrected_pairs: self.corrected_pairs(),
            contact_error: self.contact_error(),
            ..solution
        })
    }

    /// Computes the mobility matrix, by a direct solve or by the reference solver.
    pub fn mobility(&self) -> Result<Mobility> {
        checks::warn_of_ignored_slip_and_flow(&self.setup.kinds, &self.setup.settings);
        if !self.setup.uses_blobs() {
            return by_reference::mobility(&self.setup, &self.bodies);
        }
        let (matrix, is_definite) = self.blob_mobility()?;
        check_cancelled()?;
        if !is_definite {
            warn(Warning::NotPositiveDefinite);
        }
        Ok(Mobility {
            corrected_pairs: self.corrected_pairs(),
            contact_error: self.contact_error(),
            overlaps: self.overlaps.clone(),
            ..Mobility::new(&matrix, is_definite)
        })
    }

    /// The blobs' mobility matrix, and whether it is positive definite.
    pub(super) fn blob_mobility(&self) -> Result<(Matrix, bool)> {
        let (mut matrix, mut is_definite) = direct::mobility(&self.equations[0].system)?;
        if let Some(of_r_grids) = self.equations.get(1) {
            let (r_grid_matrix, r_grid_is_definite) = direct::mobility(&of_r_grids.system)?;
            for spin_row in (3..matrix.nrows()).step_by(6) {
                matrix.rows_mut(spin_row, 3).copy_from(&r_grid_matrix.rows(spin_row, 3));
            }
            is_definite &= r_grid_is_definite;
        }
        for (start, body) in (0..).step_by(6).zip(&self.bodies) {
            if let Some(projector) = self.resisted_projector(body) {
                let rows = projector * matrix.fixed_rows::<6>(start);
                matrix.fixed_rows_mut::<6>(start).copy_from(&rows);
                let columns = matrix.fixed_columns::<6>(start) * projector.transpose();
                matrix.fixed_columns_mut::<6>(start).copy_from(&columns);
            }
        }
        Ok((matrix / self.setup.settings.viscosity, is_definite))
    }

    /// Lists the close pairs, each with its contact and the resistance that lubrication adds to that of
    /// its blobs, whether or not the settings use it. Another solver can add these to its balance of forces.
    pub fn lubricated_pairs(&self) -> Result<Vec<LubricatedPair>> {
        match &self.films {
            Some(films) => Ok(films.handed_out(self.setup.settings.viscosity)),
            None => Self::films_alone(&self.setup, &self.bodies),
        }
    }

    /// The [`Configuration::lubricated_pairs`] of some `bodies`, without preparing a solve.
    pub(super) fn films_alone(setup: &Setup, bodies: &[PosedBody]) -> Result<Vec<LubricatedPair>> {
        checks::check_bodies(&setup.kinds, &setup.settings, setup.fluid, bodies)?;
        if setup.corrections != Corrections::Films {
            checks::check_films(&setup.kinds)?;
        }
        overlaps::find(&setup.clone().with_films(), bodies)?;
        let neighbours = Neighbours { kinds: &setup.kinds, bodies, boundary: setup.fluid.boundary };
        let films = Lubricated::new(neighbours, false)?;
        ContactError::worst(neighbours, &films)?.iter().for_each(ContactError::warn_if_noticeable);
        Ok(films.handed_out(setup.settings.viscosity))
    }

    fn corrected_pairs(&self) -> usize {
        self.equations.first().map_or(0, |equations| equations.system.corrections.len())
    }

    fn contact_error(&self) -> Option<f64> {
        self.contact_error.as_ref().map(|found| found.error)
    }

    /// Returns the projector that removes any spin that a body's blobs do not resist.
    fn resisted_projector(&self, (kind, pose): &PosedBody) -> Option<Matrix6<f64>> {
        let grid = self.setup.kinds[*kind].grid(Motion::Rotation);
        grid.resisted_projector(pose).filter(|_| self.setup.uses_blobs())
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
