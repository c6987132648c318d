//! Holds and checks the settings of the suspension solver: the method, the tolerances, the pair
//! corrections, the wall and the background flow.
//!
//! The background flow is linear, `u(x) = u₀ + G x`. Its gradient `G` splits into a rotation, which
//! a rigid body can follow, and the rate of strain `E = (G + Gᵀ)/2`, which a rigid body resists.

use nalgebra::{Matrix3, Vector6};

use crate::error::{Result, between, positive, require};
use crate::fluid::{Boundary, Summation};
use crate::kernel::Vec3;
use crate::reference::ensemble::Accuracy;

/// The default accuracy of the reference solver.
const REFERENCE_TOLERANCE: f64 = 1e-6;

/// How a mobility problem is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// With blobs: directly if they are few, and otherwise iteratively.
    #[default]
    Multiblob,
    /// With blobs, by a dense factorisation.
    Direct,
    /// With blobs, matrix-free.
    Iterative,
    /// Without blobs: the true velocities of up to 12 bodies.
    Reference,
}

crate::error::named_choices!(
    Method,
    "method",
    Multiblob = "multiblob",
    Direct = "direct",
    Iterative = "iterative",
    Reference = "reference"
);

/// Settings for a [`Solver`](crate::Solver). Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The fluid's viscosity. The default is 1.
    pub viscosity: f64,
    /// The method of solution.
    pub method: Method,
    /// The bound on the true relative residual (default 1e-8), or for [`Method::Reference`] on the
    /// estimated error (default 1e-6; for shapes that are solved on panels, about 1e-3).
    pub tolerance: Option<f64>,
    /// The number of iterations after which an iterative solve gives up. The default is 1000.
    pub max_iterations: usize,
    /// Whether the thin films between close bodies, and between them and the wall, are corrected for
    /// wherever the shapes are known. The default is true. A `pair_cutoff` takes its place.
    pub lubrication: bool,
    /// Whether the caller insists on lubrication, so that whatever rules it out is an error.
    pub(crate) insists_on_lubrication: bool,
    /// The gap below which a pair of bodies, or a body and the wall, gets an exact pair correction.
    pub pair_cutoff: Option<f64>,
    /// The accuracy of each corrected pair's reference. The default is 1e-6, or what a shape without an
    /// axis or a narrow gap allows.
    pub pair_tolerance: Option<f64>,
    /// The background flow at the origin.
    pub flow_velocity: [f64; 3],
    /// The background flow's gradient: `flow_gradient[i][j]` is `∂uᵢ/∂xⱼ`. The trace must be zero.
    pub flow_gradient: [[f64; 3]; 3],
    /// Whether the fluid lies above a no-slip plane at z = 0, where any background flow must vanish.
    pub wall: bool,
    /// The sides of a periodic box: three, or two with a `wall`. The default is none. Poses may lie outside the box.
    pub periodic: Vec<f64>,
    /// The shear strain of a triply periodic box: its copy above in y has slid along x by this times its side in y.
    pub box_strain: f64,
    /// How an iterative solve adds up the flow between blobs.
    pub summation: Summation,
    /// Whether a solution also has each body's stresslet.
    pub stresslets: bool,
    /// The acceleration of gravity, which acts on the bodies that have an
    /// [excess density](crate::Body::with_excess_density).
    pub gravity: [f64; 3],
    /// Whether solves need few digits, as those of a Brownian step and of a contact's push do. A residual is then measured
    /// against the motion alone, since a stiff pair's load is huge and moves nothing. It is that of the iteration's own sum.
    pub(crate) needs_few_digits: bool,
    /// Whether swimmers are taken to be passive.
    pub(crate) ignores_slip: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            viscosity: 1.0,
            method: Method::Multiblob,
            tolerance: None,
            max_iterations: 1000,
            lubrication: true,
            insists_on_lubrication: false,
            pair_cutoff: None,
            pair_tolerance: None,
            flow_velocity: [0.0; 3],
            flow_gradient: [[0.0; 3]; 3],
            wall: false,
            periodic: Vec::new(),
            box_strain: 0.0,
            summation: Summation::Auto,
            stresslets: false,
            gravity: [0.0; 3],
            needs_few_digits: false,
            ignores_slip: false,
        }
    }
}

impl Settings {
    /// The default settings without lubrication, which give what another solver would get from the blobs.
    pub fn plain() -> Self {
        Self { lubrication: false, ..Self::default() }
    }

    /// The default settings within a `boundary`.
    pub(crate) fn within(boundary: Boundary) -> Self {
        Self { wall: boundary.normal().is_some(), ..Self::default() }
    }

    pub(crate) fn boundary(&self) -> Result<Boundary> {
        Boundary::new(self.wall).periodic(&self.periodic)?.strained(self.box_strain)
    }

    /// Makes the background flow a simple shear at a `rate`: `ux = rate · y`, or `rate · z` above a wall.
    pub fn set_shear(&mut self, rate: f64) {
        self.flow_gradient = Boundary::new(self.wall).shear(rate).transpose().into();
    }

    /// Takes a user's choice of lubrication. With `Some(true)`, a body without a shape is refused, and so
    /// are a `pair_cutoff` and the reference method. `None` is the default.
    pub fn choose_lubrication(&mut self, choice: Option<bool>) {
        (self.lubrication, self.insists_on_lubrication) =
            (choice != Some(false), choice == Some(true));
    }

    /// Refuses values that are out of range, and settings that contradict each other.
    pub(crate) fn check(&self) -> Result<()> {
        positive("‹viscosity›", self.viscosity)?;
        between("‹tolerance›", self.tolerance(), 1e-30, 0.1)?;
        between(
            "‹pair_tolerance›",
            self.pair_tolerance.unwrap_or(REFERENCE_TOLERANCE),
            1e-30,
            0.1,
        )?;
        require!(self.max_iterations > 0, "‹max_iterations› must be at least 1");
        if let Some(cutoff) = self.pair_cutoff {
            between("‹pair_cutoff›", cutoff, 0.0, 1e30)?;
            require!(
                self.method != Method::Reference,
                "‹method› reference needs no corrections; leave out ‹pair_cutoff›"
            );
        }
        require!(
            !self.insists_on_lubrication || self.method != Method::Reference,
            "‹method› reference needs no corrections; leave out ‹lubrication›"
        );
        require!(
            !self.insists_on_lubrication || self.pair_cutoff.is_none(),
            "‹lubrication› and ‹pair_cutoff› both correct close pairs; leave out one of them"
        );
        let mut flow = self.flow_gradient.as_flattened().iter().chain(&self.flow_velocity);
        require!(flow.all(|value| value.abs() <= 1e30), "the background flow must be finite");
        require!(self.gravity.iter().all(|value| value.abs() <= 1e30), "‹gravity› must be finite");
        let gradient = self.gradient();
        require!(
            gradient.trace().abs() <= 1e-9 * gradient.amax(),
            "‹flow_gradient› must have no trace, as the fluid is incompressible, but its diagonal adds up to {:?}",
            gradient.trace()
        );
        require!(
            self.periodic.is_empty() || !self.needs_reference(),
            "a ‹periodic› box takes blobs and their films, so leave out {}",
            if self.uses_blobs() { "‹pair_cutoff›" } else { "‹method› reference" }
        );
        self.boundary()?.check_flow(&self.flow_velocity.into(), &gradient)?;
        require!(
            self.summation != Summation::Fast
                || matches!(self.method, Method::Multiblob | Method::Iterative),
            "‹summation› fast goes with an iterative solve, not with ‹method› {}",
            self.method.name()
        );
        Ok(())
    }

    pub(crate) fn uses_blobs(&self) -> bool {
        self.method != Method::Reference
    }

    /// Tells whether the reference solver is used, for all the bodies or for close pairs.
    pub(super) fn needs_reference(&self) -> bool {
        self.method == Method::Reference || self.pair_cutoff.is_some()
    }

    /// Returns the tolerance that was given, or else the method's default.
    pub(super) fn tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(if self.method == Method::Reference {
            REFERENCE_TOLERANCE
        } else {
            1e-8
        })
    }

    /// Returns the name of the parameter that sets the reference solver's accuracy, and that
    /// parameter's value if the caller chose it.
    pub(super) fn reference_tolerance(&self) -> (&'static str, Option<f64>) {
        match self.method {
            Method::Reference => ("tolerance", self.tolerance),
            _ => ("pair_tolerance", self.pair_tolerance),
        }
    }

    pub(super) fn has_flow(&self) -> bool {
        self.flow_velocity != [0.0; 3] || self.flow_gradient != [[0.0; 3]; 3]
    }

    /// Returns the accuracy to ask of the reference solver. Unless the caller chose a tolerance,
    /// shapes that can reach only an `attainable` accuracy in reasonable time are asked for no more.
    pub(super) fn reference_accuracy(&self, attainable: Option<f64>) -> Accuracy {
        let (_, given) = self.reference_tolerance();
        match given {
            Some(tolerance) => Accuracy::Required(tolerance),
            None if self.pair_cutoff.is_some() => {
                Accuracy::OfPair(attainable.unwrap_or(REFERENCE_TOLERANCE))
            }
            None => attainable.map_or(Accuracy::Required(REFERENCE_TOLERANCE), Accuracy::Wanted),
        }
    }

    /// Loosens a default `accuracy` until it is well above an `error` that no refinement removes.
    pub(super) fn within_reach(&self, accuracy: Accuracy, error: f64) -> Accuracy {
        let is_too_tight = self.tolerance.is_none() && accuracy.tolerance() < 2.0 * error;
        if is_too_tight { Accuracy::Wanted(2.0 * error) } else { accuracy }
    }

    pub(crate) fn gradient(&self) -> Matrix3<f64> {
        Matrix3::from(self.flow_gradient).transpose()
    }

    /// Returns the background flow's rate of strain `E`.
    pub(super) fn strain(&self) -> Matrix3<f64> {
        self.gradient().symmetric_part()
    }

    /// Returns the background flow's velocity and angular velocity at a point. The solvers compute
    /// each body's motion relative to this one.
    pub(crate) fn background_motion(&self, position: &Vec3) -> Vector6<f64> {
        let velocity = Vec3::from(self.flow_velocity) + self.gradient() * position;
        let rotation = self.gradient() - self.strain();
        Vector6::new(velocity.x, velocity.y, velocity.z, rotation.m32, rotation.m13, rotation.m21)
    }
}
