//! The solver that users keep: it checks their input, and makes a configuration of each set of poses.

use std::sync::Arc;

use nalgebra::Matrix6;

use super::body::{Body, Motion, PosedBody};
use super::configuration::Configuration;
use super::constraints::Constraints;
use super::kinematics::Kinematics;
use super::lubricated::LubricatedPair;
use super::results::{Mobility, Solution};
use super::settings::{Method, Settings};
use super::setup::{Corrections, Setup};
use super::{checks, direct};
use crate::error::Result;
use crate::fluid::{Boundary, Fluid};
use crate::linalg::Matrix;
use crate::memory;
use crate::reference::pairs::PairReferences;
use crate::shape::Pose;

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
#[derive(Clone)]
pub struct Solver(pub(super) Arc<Setup>);

impl std::fmt::Debug for Solver {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Solver")
            .field("kinds", &self.0.kinds)
            .field("settings", &self.0.settings)
            .finish_non_exhaustive()
    }
}

impl Solver {
    /// Makes a solver, after checking that the settings suit the kinds of body.
    pub fn new(kinds: Vec<Body>, settings: Settings) -> Result<Self> {
        memory::keep_workspaces();
        Ok(Self(Setup::new(kinds, settings)?.into()))
    }

    /// Makes a solver that shares its cache of true pair resistances with others.
    pub(crate) fn sharing(
        kinds: Vec<Body>,
        settings: Settings,
        cache: &Arc<PairReferences>,
    ) -> Result<Self> {
        Ok(Self(Setup { pair_references: cache.clone(), ..Setup::new(kinds, settings)? }.into()))
    }

    /// Prepares `bodies`, each a kind's index and a pose, for any number of solves.
    pub fn configure(&self, bodies: &[(usize, Pose)]) -> Result<Configuration> {
        self.configure_driven(bodies, &Constraints::default())
    }

    /// Does that for bodies with prescribed motions or hinges.
    pub fn configure_driven(
        &self,
        bodies: &[(usize, Pose)],
        constraints: &Constraints,
    ) -> Result<Configuration> {
        self.configure_quietly(bodies, constraints).inspect(Configuration::warn_of_close_bodies)
    }

    /// Does that without warnings, for experiments that bring bodies too close on purpose.
    pub(crate) fn configure_quietly(
        &self,
        bodies: &[PosedBody],
        constraints: &Constraints,
    ) -> Result<Configuration> {
        Configuration::checked(self.0.clone(), bodies, self.kinematics(bodies, constraints)?)
    }

    /// Prepares bodies that a step in time has kept apart, without checks or warnings. Any box has some `strain`.
    pub(crate) fn configure_for_step(
        &self,
        bodies: &[PosedBody],
        constraints: &Constraints,
        strain: f64,
    ) -> Result<Configuration> {
        let fluid = Fluid { boundary: self.boundary().at_strain(strain), ..self.0.fluid };
        let setup = if fluid.boundary == self.boundary() {
            self.0.clone()
        } else {
            Setup { fluid, ..Setup::clone(&self.0) }.into()
        };
        Configuration::new(setup, bodies, Kinematics::new(&self.0, bodies, constraints)?)
    }

    /// The same solver with stresslets, to at least four digits.
    pub(crate) fn for_stresslets(&self) -> Self {
        let tolerance = Some(self.0.settings.tolerance().min(1e-4));
        Self(
            Setup {
                settings: Settings {
                    stresslets: true,
                    needs_few_digits: false,
                    tolerance,
                    ..self.0.settings.clone()
                },
                ..Setup::clone(&self.0)
            }
            .into(),
        )
    }

    pub(crate) fn boundary(&self) -> Boundary {
        self.0.fluid.boundary
    }

    pub(crate) fn kinds(&self) -> &[Body] {
        &self.0.kinds
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.0.settings
    }

    /// Whether the resistance is a sum of parts that each have a square root.
    pub(crate) fn has_noise(&self) -> bool {
        !self.0.settings.needs_reference() && !self.0.kinds.iter().any(Body::is_combined)
    }

    pub(crate) fn has_films(&self) -> bool {
        self.0.corrections == Corrections::Films
    }

    /// The mobility of one `kind` of body alone, in its own frame.
    pub(crate) fn mobility_alone(&self, kind: usize) -> Result<Matrix6<f64>> {
        let kind = &self.0.kinds[kind];
        let mobility = match kind.particle.as_ref().filter(|_| !self.0.uses_blobs()) {
            Some(particle) => particle.mobility_alone()?,
            None => kind.grid(Motion::Translation).isolated()?.factorised.mobility,
        };
        Ok(mobility / self.0.settings.viscosity)
    }

    /// Makes the checks that take no time, and finds the motions that the `constraints` allow.
    fn kinematics(&self, bodies: &[PosedBody], constraints: &Constraints) -> Result<Kinematics> {
        if let Some(blobs) =
            self.count_blobs(bodies)?.filter(|_| self.0.settings.method == Method::Direct)
        {
            direct::check_size(bodies.len(), blobs, "a direct solve")?;
        }
        Kinematics::new(&self.0, bodies, constraints)
    }

    /// Computes the velocities of `bodies`, each a kind's index and a pose, under their `loads`.
    ///
    /// A load is `[Fx, Fy, Fz, Tx, Ty, Tz]` in the lab's axes, with the torque about the body's
    /// origin. [`Settings::gravity`] adds the bodies' weights.
    ///
    /// # Errors
    /// [`Error::Unmet`](crate::Error::Unmet) if the tolerance is not reached.
    pub fn solve(&self, bodies: &[(usize, Pose)], loads: &[[f64; 6]]) -> Result<Solution> {
        self.solve_driven(bodies, loads, &Constraints::default())
    }

    /// Does that for bodies with prescribed motions or hinges. [`Solution::loads`] has the loads that hold those,
    /// and the `loads` on prescribed components must be zero.
    pub fn solve_driven(
        &self,
        bodies: &[(usize, Pose)],
        loads: &[[f64; 6]],
        constraints: &Constraints,
    ) -> Result<Solution> {
        self.configure_for(bodies, loads, constraints)?.solved(loads, None)
    }

    /// Does what [`Solver::configure_driven`] does, but refuses bad `loads` before any time is spent on films.
    pub(crate) fn configure_for(
        &self,
        bodies: &[PosedBody],
        loads: &[[f64; 6]],
        constraints: &Constraints,
    ) -> Result<Configuration> {
        let kinematics = self.kinematics(bodies, constraints)?;
        checks::check_loads(&self.0.kinds, &self.0.settings, bodies, &kinematics, loads)?;
        Configuration::checked(self.0.clone(), bodies, kinematics)
            .inspect(Configuration::warn_of_close_bodies)
    }

    /// Computes the mobility matrix of `bodies`, by a direct solve or by the reference solver.
    pub fn mobility(&self, bodies: &[(usize, Pose)]) -> Result<Mobility> {
        self.check_for_matrix(bodies)?;
        self.configure(bodies)?.mobility()
    }

    /// Refuses `bodies` that are too many for a mobility matrix, before any time is spent on films.
    pub(crate) fn check_for_matrix(&self, bodies: &[PosedBody]) -> Result<()> {
        let blobs = self.count_blobs(bodies)?;
        blobs.map_or(Ok(()), |blobs| direct::check_size(bodies.len(), blobs, "‹matrix›"))
    }

    /// Lists the close pairs among `bodies`, as [`Configuration::lubricated_pairs`] does.
    pub fn lubricated_pairs(&self, bodies: &[(usize, Pose)]) -> Result<Vec<LubricatedPair>> {
        Configuration::films_alone(&self.0, bodies, &Kinematics::default())
    }

    /// Computes the blobs' mobility matrix without checks, for bodies that are known to be few and apart.
    pub(crate) fn blob_mobility(&self, bodies: &[PosedBody]) -> Result<Matrix> {
        Ok(Configuration::new(self.0.clone(), bodies, Kinematics::default())?.blob_mobility()?.0
            / self.0.settings.viscosity)
    }

    /// Checks the bodies' kinds, positions and total size, and counts any blobs that a solve uses.
    pub(crate) fn count_blobs(&self, bodies: &[PosedBody]) -> Result<Option<usize>> {
        let Setup { kinds, settings, fluid, .. } = &*self.0;
        let blobs = checks::check_bodies(kinds, settings, *fluid, bodies)?;
        Ok(self.0.uses_blobs().then_some(blobs))
    }
}
