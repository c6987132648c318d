//! How a body answers any flow that reaches it, whichever method finds that.
//!
//! BoundedResiduals still in an incident flow, a body cancels it on its surface with Stokeslets of its own.
//! Lengths are in the body's frame and in the [`Discretiser`]'s unit.

use std::f64::consts::LN_10;
use std::panic::{RefUnwindSafe, UnwindSafe};

use nalgebra::Matrix6;

use crate::error::Result;
use crate::kernel::Vec3;
use crate::kernel::rigid::rigid_modes;
use crate::linalg::{Matrix, dynamic, product, transposed_product};

pub trait Response: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Where it feels a flow.
    fn targets(&self) -> &[Vec3];

    /// Where its Stokeslets are.
    fn sources(&self) -> &[Vec3];

    /// The Stokeslets' forces whose flow matches each column of velocities at the targets.
    fn forces(&self, velocities: Matrix) -> Matrix;

    /// About how much memory it holds.
    fn bytes(&self) -> usize;
}

/// One method's responses for one shape.
pub trait Discretiser: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// The unit of length, which is also the radius at which a neighbour's flow is resolved.
    fn unit(&self) -> f64;

    /// The radius of its sharpest tip, in that unit.
    fn thinnest(&self) -> f64;

    /// Whether its responses are only good for the flow between bodies, and need the true mobility added.
    fn is_coarse(&self) -> bool {
        false
    }

    /// One resolution for all those that give the same response.
    fn settled(&self, resolution: Resolution) -> Resolution {
        resolution
    }

    /// How many Stokeslets a response would have; `None` if it would take too long or too much memory.
    fn stokeslets(&self, resolution: Resolution) -> Option<usize>;

    /// About the most memory that making a response takes.
    fn peak_bytes(&self, resolution: Resolution) -> f64;

    fn response(&self, resolution: Resolution) -> Result<Box<dyn Response>>;
}

/// A response with its rigid part.
pub struct RigidResponse {
    pub response: Box<dyn Response>,
    /// Adds the Stokeslets' forces up to a force and a torque.
    pub source_modes: Matrix,
    /// The Stokeslets' forces for each unit motion.
    pub unit_forces: Matrix,
    pub mobility: Matrix6<f64>,
}

impl RigidResponse {
    pub fn new(response: Box<dyn Response>) -> Option<Self> {
        let (source_modes, unit_forces) =
            (rigid_modes(response.sources()), response.forces(rigid_modes(response.targets())));
        let mobility = transposed_product(&source_modes, &unit_forces)
            .fixed_view::<6, 6>(0, 0)
            .try_inverse()?;
        Some(Self { response, source_modes, unit_forces, mobility })
    }

    /// For each flow at the targets: the rigid motion with which the free body follows it, and the
    /// Stokeslets' forces that cancel the rest of it.
    pub fn free_motion(&self, flows: Matrix) -> (Matrix, Matrix) {
        let held = self.response.forces(flows);
        let motions = dynamic(&self.mobility) * transposed_product(&self.source_modes, &held);
        let forces = held - product(&self.unit_forces, &motions);
        (motions, forces)
    }
}

/// Decay rates are rounded down to a power of this, so that bodies can share discretisations.
const RATE_STEP: f64 = 1.2;

/// How finely a body is resolved.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Resolution {
    pub digits: u32,
    rate_power: i32,
}

impl Resolution {
    /// For about `digits` in the mobility, when the flow from outside decays as `e^(−rate · mode)`.
    pub fn new(digits: f64, rate: f64) -> Self {
        Self {
            digits: digits as u32,
            rate_power: rate.clamp(1e-6, 4.0).log(RATE_STEP).floor() as i32,
        }
    }

    pub fn rate(self) -> f64 {
        RATE_STEP.powi(self.rate_power)
    }

    pub fn e_folds(self) -> f64 {
        f64::from(self.digits) * LN_10
    }

    /// The mobility's error is the square of the flow's, so half the e-folds are enough.
    pub fn modes(self) -> usize {
        (self.e_folds() / (2.0 * self.rate())).ceil() as usize + 3
    }
}
