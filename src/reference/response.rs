//! The interface to a body's response to an incident flow, whichever method computes it.
//!
//! A body that is held still in an incident flow cancels that flow on its surface. Every method
//! represents the cancelling flow by Stokeslets (point forces) at fixed source points, and finds
//! their forces from the velocity at fixed target points. Positions are in the body's frame and in
//! the [`Discretiser`]'s unit of length. A matrix of velocities or forces has three rows for each
//! point and one column for each flow.

use std::f64::consts::LN_10;
use std::fmt::Display;
use std::panic::{RefUnwindSafe, UnwindSafe};

use nalgebra::{Matrix6, Vector6};

use crate::error::{Error, Result, unmet};
use crate::kernel::Vec3;
use crate::kernel::rigid::rigid_modes;
use crate::linalg::{Matrix, dynamic, product, transposed_product};

/// The linear map from velocities on a body's surface to the Stokeslets that produce them.
pub trait Response: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// The points at which the velocity is prescribed.
    fn targets(&self) -> &[Vec3];

    /// The positions of the Stokeslets.
    fn sources(&self) -> &[Vec3];

    /// The Stokeslets' forces whose flow matches each column of velocities at the targets.
    fn forces(&self, velocities: Matrix) -> Matrix;

    /// The number of Stokeslets on each ring, if they lie on rings about z.
    fn ring_points(&self) -> Option<usize> {
        None
    }

    /// The approximate memory that the response holds.
    fn bytes(&self) -> usize;
}

/// A numerical method that computes one shape's [`Response`] at any [`Resolution`].
///
/// The provided methods describe the method of fundamental solutions, whose error falls
/// exponentially with the resolution. The panel method converges slowly and overrides them. Their
/// numbers trade time against accuracy: `cargo bench -- ensemble close pairs` shows the time, and
/// `cargo test --release many_bodies` checks the accuracy.
pub trait Discretiser: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// The unit of length, which is also the radius at which a neighbour's flow is resolved.
    fn unit(&self) -> f64;

    /// The radius of the body's sharpest tip, in the method's unit.
    fn tip_radius(&self) -> f64;

    /// The number of Stokeslets in a response, or `None` if it needs too much time or memory.
    fn stokeslet_count(&self, resolution: Resolution) -> Option<usize>;

    /// The approximate peak of memory while a response is computed.
    fn peak_bytes(&self, resolution: Resolution) -> f64;

    fn response(&self, resolution: Resolution) -> Result<Box<dyn Response>>;

    /// One representative of all the resolutions that give the same response, for use as a cache key.
    fn canonical(&self, resolution: Resolution) -> Resolution {
        resolution
    }

    /// The memory that a particle may spend on keeping responses, so as not to compute them again.
    fn cache_bytes(&self) -> usize {
        1000 << 20
    }

    /// The digits to which the body's response to strain is worth computing, for its intrinsic viscosity.
    fn strain_digits(&self) -> f64 {
        7.0
    }

    /// Whether a response is good only for the flow between bodies, so that the body's mobility
    /// alone must come from a separate, finer solve.
    fn needs_mobility_correction(&self) -> bool {
        false
    }

    /// The digits of the first resolution to try for a relative `tolerance`: one short of the
    /// tolerance, because the error is estimated by comparison with the next resolution.
    fn first_digits(&self, tolerance: f64) -> f64 {
        (-tolerance.log10() - 1.01).ceil().max(3.0)
    }

    /// The resolution that leaves about a percent under the worst load, across a film with this decay
    /// `rate`, or `None` if no resolution does.
    fn film_resolution(&self, rate: f64, at_wall: bool) -> Option<Resolution> {
        Some(Resolution::for_film(rate, rate, at_wall))
    }

    /// The error in the motion of several bodies that no resolution removes, if it exceeds rounding.
    fn error_floor(&self) -> Option<f64> {
        None
    }

    /// The accuracy among other bodies that some seconds of work reach, if that limits the defaults.
    fn attainable_accuracy(&self) -> Option<f64> {
        None
    }

    /// A limit on the work for one of many sampled poses, in the measure of `ensemble::MAX_WORK`.
    fn max_sample_work(&self) -> f64 {
        f64::INFINITY
    }

    /// The tolerance for a sampled pair at a `gap` in units of the shape's radius R. A good grid's
    /// error falls as the cube of the distance, and the tolerance stays well under that error.
    fn sample_tolerance(&self, gap: f64) -> f64 {
        (3e-3 / (1.0 + gap).powi(3)).max(2e-7)
    }

    /// The least error in a grid that a sampled pair with this estimated error can show. With
    /// exponential convergence the estimate is far too large, and so it is ignored.
    fn sample_uncertainty(&self, _estimated_error: f64) -> f64 {
        0.0
    }

    /// The relative error in the response to a straining flow, unless it is negligible.
    fn strain_error_floor(&self) -> Option<f64> {
        None
    }

    /// For point forces at a `distance` from the surface: the decay rate to resolve, and the number
    /// of Stokeslets whose response takes about a second.
    fn probe_rate_and_budget(&self, distance: f64) -> (f64, usize) {
        ((1.0 + distance / self.unit()).ln(), 6000)
    }
}

/// The error for a factorisation or an inversion that fails on some `subject`, such as a shape.
pub(super) fn breakdown(subject: impl Display) -> Error {
    unmet!("the reference solver broke down on this {subject}")
}

/// A response, with the mobility that follows from applying it to the six rigid motions.
pub struct RigidResponse {
    pub response: Box<dyn Response>,
    /// The rigid motions at the sources. The transpose sums the forces to a net force and torque.
    pub source_modes: Matrix,
    /// The Stokeslets' forces for each unit rigid motion.
    pub unit_forces: Matrix,
    pub mobility: Matrix6<f64>,
}

impl RigidResponse {
    /// Returns `None` if the resistance is singular.
    pub fn new(response: Box<dyn Response>) -> Option<Self> {
        let source_modes = rigid_modes(response.sources());
        let unit_forces = response.forces(rigid_modes(response.targets()));
        let resistance = transposed_product(&source_modes, &unit_forces);
        let mobility = resistance.fixed_view::<6, 6>(0, 0).try_inverse()?;
        Some(Self { response, source_modes, unit_forces, mobility })
    }

    /// For each flow at the targets: the rigid motion of a body that is free of force and torque,
    /// and the Stokeslets' forces that match the flow less that motion.
    pub fn free_motion(&self, flows: Matrix) -> (Matrix, Matrix) {
        let matching = self.response.forces(flows);
        let motions = dynamic(&self.mobility) * transposed_product(&self.source_modes, &matching);
        let forces = matching - product(&self.unit_forces, &motions);
        (motions, forces)
    }
}

/// The solutions for a body that is free of force and torque, in the shape's own frame and units. Each
/// column belongs to one slip on its surface.
pub struct FreeMotion {
    pub sources: Vec<Vec3>,
    pub forces: Matrix,
    motions: Matrix,
    /// See [`Response::ring_points`].
    pub ring_points: Option<usize>,
}

impl FreeMotion {
    /// Converts from a method's coordinates, which have their origin at `centre` and their own `unit`.
    pub fn new(
        sources: &[Vec3],
        forces: Matrix,
        mut motions: Matrix,
        centre: Vec3,
        unit: f64,
    ) -> Self {
        for mut motion in motions.column_iter_mut() {
            let spin = motion.fixed_rows::<3>(3) / unit;
            let velocity = motion.fixed_rows::<3>(0) - spin.cross(&centre);
            motion.copy_from_slice(&[velocity.as_slice(), spin.as_slice()].concat());
        }
        Self {
            sources: sources.iter().map(|source| centre + source * unit).collect(),
            forces: forces * unit,
            motions,
            ring_points: None,
        }
    }

    /// The velocity of the shape's origin and the angular velocity, for the slip of one `column`.
    pub fn motion(&self, column: usize) -> Vector6<f64> {
        self.motions.fixed_view::<6, 1>(0, column).into()
    }
}

/// Decay rates are rounded down to a power of this number, so that bodies at similar gaps share a
/// response. A larger step shares more responses, but resolves more modes than are needed.
const RATE_STEP: f64 = 1.2;

/// How finely a body is resolved: the digits wanted, and the decay rate of the incident flow.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Resolution {
    pub digits: u32,
    rate_power: i32,
    /// Whether the digits only make up for a narrow gap; see [`Discretiser::film_resolution`].
    pub is_for_film: bool,
}

impl Resolution {
    /// The resolution for about `digits` correct digits in the mobility, when the incident flow's
    /// azimuthal Fourier mode `m` has a size of `exp(−rate · m)`.
    pub fn new(digits: f64, rate: f64) -> Self {
        let rate_power = rate.clamp(1e-6, 4.0).log(RATE_STEP).floor() as i32;
        Self { digits: digits as u32, rate_power, is_for_film: false }
    }

    /// The resolution of a `rate`, across a film whose own rate is `of_gap`. The film makes some motions
    /// far slower than any other, so they need more digits as it closes, and most of all `at_wall`.
    pub fn for_film(of_gap: f64, rate: f64, at_wall: bool) -> Self {
        let digits = if at_wall { 3.2 + 0.85 / of_gap } else { 2.3 + 0.72 / of_gap };
        Self { is_for_film: true, ..Self::new(digits.ceil().clamp(4.0, 8.0), rate) }
    }

    pub fn rate(self) -> f64 {
        RATE_STEP.powi(self.rate_power)
    }

    /// The number of factors of e by which the error must fall.
    pub fn e_folds(self) -> f64 {
        f64::from(self.digits) * LN_10
    }

    /// The number of azimuthal modes to keep. The mobility's error is the square of the flow's, so
    /// half the e-folds are enough.
    pub fn modes(self) -> usize {
        (self.e_folds() / (2.0 * self.rate())).ceil() as usize + 3
    }
}
