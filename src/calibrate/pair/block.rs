//! The flows of a pair fit that belong to one representation of its group, with the true response
//! to them.
//!
//! [`super::response`] defines the flows and the response `T`, and [`super::splitting`] the
//! representations.

use crate::kernel::Vec3;
use crate::kernel::rigid::{rigid_modes, strain_modes};
use crate::linalg::{Matrix, transposed_product};

/// The numbers of rigid motions, of strains, and of both together.
pub const RIGID: usize = 6;
pub const STRAINS: usize = 5;
pub const LINEAR: usize = RIGID + STRAINS;

/// The flows of one representation, and the response to them. A neighbour flow has no symmetry, so it has
/// `dimension` parts in each block, and its entry of `T` is the sum of theirs.
pub struct Block {
    pub dimension: usize,
    pub multiplicity: usize,
    /// The numbers of its rigid flows, and of all its linear flows.
    pub rigid: usize,
    pub linear: usize,
    /// Each flow is a column of these two: its amounts of the linear flows, and its probes' forces.
    pub linear_amounts: Matrix,
    pub probe_forces: Matrix,
    /// The response `T`.
    pub matrix: Matrix,
    /// The squared weights of the entries between its linear flows and probe flows. Those between two
    /// linear flows are left at zero, since a search varies them.
    pub weights: Matrix,
    /// The squared weight of the entry between two probe flows is the product of their numbers here.
    pub scattering_weights: Vec<f64>,
}

/// The velocities of the linear flows at some points, with a column for each flow.
pub fn linear_flows(points: &[Vec3]) -> Matrix {
    let mut flows = rigid_modes(points).resize_horizontally(LINEAR, 0.0);
    flows.columns_mut(RIGID, STRAINS).copy_from(&strain_modes(points));
    flows
}

impl Block {
    /// Sets the squared weights of each probe flow. Its entries with rigid motions give the flow that
    /// the particle emits when it is forced, and those with probe flows give the flow that it scatters.
    pub fn with_weights(self, emission: &[f64], scattering: Vec<f64>) -> Self {
        let (linear, size) = (self.linear, self.linear + emission.len());
        let weight = |u: usize, v: usize| match (u, v) {
            _ if v < linear => 0.0,
            _ if u < self.rigid => emission[v - linear],
            _ if u < linear => 0.0,
            _ => scattering[u - linear] * scattering[v - linear],
        };
        let copies = self.multiplicity as f64;
        let weights = Matrix::from_fn(size, size, |u, v| copies * weight(u.min(v), u.max(v)));
        Self { weights, scattering_weights: scattering, ..self }
    }

    /// The two fields of a complex representation are real and imaginary parts. So any flow's second
    /// field is the first field of that flow times −i, and each row here gives that one's amounts of
    /// all flows. They are found by least squares.
    pub fn second_field(&self) -> Option<Matrix> {
        let exchanged = |matrix: &Matrix, group: usize| {
            matrix.map_with_location(|row, flow, _| match row / group % 2 {
                0 => matrix[(row + group, flow)],
                _ => -matrix[(row - group, flow)],
            })
        };
        let stacked = |top: Matrix, bottom: &Matrix| {
            let mut both = bottom.clone().insert_rows(0, top.nrows(), 0.0);
            both.rows_mut(0, top.nrows()).copy_from(&top);
            both
        };
        let flows = stacked(self.linear_amounts.clone(), &self.probe_forces).qr();
        let turned = stacked(exchanged(&self.linear_amounts, 1), &exchanged(&self.probe_forces, 3));
        Some(
            flows.r().solve_upper_triangular(&transposed_product(&flows.q(), &turned))?.transpose(),
        )
    }

    /// The index of the first part of a neighbour flow.
    pub fn first_neighbour(&self) -> usize {
        self.weights.ncols()
    }
}
