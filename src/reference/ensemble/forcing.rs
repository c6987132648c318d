//! What drives the bodies of a mobility problem: loads, a straining flow, and their own slip.

use std::sync::Arc;

use nalgebra::Matrix3;

use crate::linalg::Matrix;

use crate::reference::swimmer::LoneSwimmer;

pub struct Forcing {
    /// Each column has a force and a torque for every body.
    pub loads: Matrix,
    /// The background flow is `strain · x`.
    pub strain: Matrix3<f64>,
    /// The index of each body that swims, with its motion and flow when it is alone.
    pub swimmers: Vec<(usize, Arc<LoneSwimmer>)>,
    /// Whether the bodies' stresslets are wanted, for the first column of loads.
    pub wants_stresslets: bool,
}

impl Forcing {
    pub fn of_loads(loads: Matrix) -> Self {
        Self { loads, strain: Matrix3::zeros(), swimmers: Vec::new(), wants_stresslets: false }
    }

    /// The unit loads on so many `bodies`, under which their velocities are their mobility matrix.
    pub fn unit_loads(bodies: usize) -> Self {
        Self::of_loads(Matrix::identity(6 * bodies, 6 * bodies))
    }

    /// Whether the mobility matrix gives the whole answer.
    pub fn needs_only_mobility(&self) -> bool {
        self.strain.amax() == 0.0 && self.swimmers.is_empty() && !self.wants_stresslets
    }
}
