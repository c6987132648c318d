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
    /// If the representation is complex, its two fields are real and imaginary parts. Any flow's
    /// second field is then the first field of another flow, and each column here gives that one's
    /// amounts of all flows.
    pub second_field: Option<Matrix>,
    /// The numbers of its rigid flows, and of all its linear flows.
    pub rigid: usize,
    pub linear: usize,
    /// Each flow is a column of these two: its amounts of the linear flows, and its probes' forces.
    pub linear_amounts: Matrix,
    pub probe_forces: Matrix,
    /// The response `T`.
    pub matrix: Matrix,
    /// For each probe flow, the squared weight of its entry of `T` with a rigid motion. Those entries
    /// give the flow that the particle makes when it is forced.
    pub emission_weights: Vec<f64>,
    /// The squared weight of the entry between two probe flows is the product of their numbers here.
    /// Those entries give the flow that the particle scatters.
    pub scattering_weights: Vec<f64>,
}

/// The velocities of the linear flows at some points, with a column for each flow.
pub fn linear_flows(points: &[Vec3]) -> Matrix {
    let mut flows = rigid_modes(points).resize_horizontally(LINEAR, 0.0);
    flows.columns_mut(RIGID, STRAINS).copy_from(&strain_modes(points));
    flows
}

/// Scales each neighbour flow so that its entry of `T` is its number among the `shares`.
pub fn normalise_neighbours(blocks: &mut [Block], shares: &[f64]) {
    let entries = neighbour_entries(blocks, blocks.iter().map(|block| &block.matrix));
    for block in blocks {
        for flow in block.first_neighbour()..block.matrix.ncols() {
            let neighbour = (flow - block.first_neighbour()) / block.dimension;
            let factor = (shares[neighbour] / entries[neighbour]).sqrt();
            for matrix in [&mut block.linear_amounts, &mut block.probe_forces, &mut block.matrix] {
                matrix.column_mut(flow).scale_mut(factor);
            }
            block.matrix.row_mut(flow).scale_mut(factor);
        }
    }
}

/// Each neighbour flow's entry with itself, from the parts of a matrix such as `T` in the given `blocks`.
pub fn neighbour_entries<'a>(
    blocks: &[Block],
    matrices: impl IntoIterator<Item = &'a Matrix>,
) -> Vec<f64> {
    let count = (blocks[0].matrix.ncols() - blocks[0].first_neighbour()) / blocks[0].dimension;
    let mut entries = vec![0.0; count];
    for (block, matrix) in blocks.iter().zip(matrices) {
        for (k, flow) in (block.first_neighbour()..matrix.ncols()).enumerate() {
            entries[k / block.dimension] += matrix[(flow, flow)];
        }
    }
    entries
}

impl Block {
    /// Computes [`Block::second_field`] by least squares, from the flows multiplied by −i.
    pub fn find_second_field(&self) -> Option<Matrix> {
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
        flows.r().solve_upper_triangular(&transposed_product(&flows.q(), &turned))
    }

    /// The index of the first part of a neighbour flow.
    pub fn first_neighbour(&self) -> usize {
        self.linear + self.emission_weights.len()
    }
}
