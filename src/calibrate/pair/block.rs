//! The flows of a pair fit that belong to one representation of its group, with the true response to them.
//!
//! The true response is `T(u, v) = ∫ λᵤ · v dS`, where `λᵤ` is the surface force that cancels the flow `u` on
//! the fixed particle, and `T̂` is the same for the blobs; see [`super::response`]. Between flows of different
//! representations `T` vanishes, so the fit's sum of squares `Σ W (T̂ − T)²` has one part for each. A block
//! lists its flows in four runs, and the squared weights `W` between them are these:
//!
//! ```text
//!             rigid   strain   probe v   neighbour
//! rigid         *       *        e_v         0
//! strain        *       *         0          0
//! probe u      e_u      0      s_u s_v       0
//! neighbour     0       0         0       diagonal
//! ```
//!
//! An entry between a rigid motion and a probe flow is the flow that the particle *emits* when it is forced,
//! and one between two probe flows is the flow that it *scatters*. The entries `*` must end exact, so the
//! search sets their weights. [`super::entries`] gathers the neighbours' diagonal from all the blocks.
//!
//! A representation of dimension `d` takes `d` vector fields together; see [`super::splitting`]. A real one
//! stands for `d` identical copies of its block, so `W` is multiplied by that *multiplicity*. A complex one is
//! held as two real fields, of which the second follows from the first, and has a multiplicity of 1.

use crate::kernel::Vec3;
use crate::kernel::rigid::{rigid_modes, strain_modes};
use crate::linalg::{Matrix, transposed_product};

/// The numbers of rigid motions, of strains, and of both together.
pub const RIGID: usize = 6;
pub const STRAINS: usize = 5;
pub const LINEAR: usize = RIGID + STRAINS;

pub struct Block {
    pub dimension: usize,
    pub multiplicity: usize,
    /// The number of rigid motions, after which the strains begin.
    pub rigid: usize,
    /// The number of rigid motions and strains, after which the probe flows begin.
    pub linear: usize,
    /// Each flow is a combination of the [`linear_flows`] in every field, plus the flow of some forces at
    /// the probes. These two matrices have a column of those amounts and forces for each flow.
    pub linear_amounts: Matrix,
    pub probe_forces: Matrix,
    /// The response `T`.
    pub matrix: Matrix,
    /// `W` without the neighbour flows, and with zero for the entries `*`.
    pub weights: Matrix,
    /// The factors `s`, one for each probe flow.
    pub scattering_weights: Vec<f64>,
}

/// The velocities of the linear flows at some points, with a column for each flow.
pub fn linear_flows(points: &[Vec3]) -> Matrix {
    let mut flows = rigid_modes(points).resize_horizontally(LINEAR, 0.0);
    flows.columns_mut(RIGID, STRAINS).copy_from(&strain_modes(points));
    flows
}

/// Multiplies complex numbers by −i, which takes `a + ib` to `b − ia`. The rows of the `matrix` alternate
/// between real and imaginary parts, in runs of this `length`.
fn times_minus_i(matrix: &Matrix, length: usize) -> Matrix {
    matrix.map_with_location(|row, column, _| match row / length % 2 {
        0 => matrix[(row + length, column)],
        _ => -matrix[(row - length, column)],
    })
}

fn stacked(top: &Matrix, bottom: &Matrix) -> Matrix {
    let mut both = bottom.clone().insert_rows(0, top.nrows(), 0.0);
    both.rows_mut(0, top.nrows()).copy_from(top);
    both
}

impl Block {
    /// Sets `W` from the factors `e` for `emission` and `s` for `scattering`.
    pub fn with_weights(self, emission: &[f64], scattering: Vec<f64>) -> Self {
        let probe = |flow: usize| flow.checked_sub(self.linear);
        let upper_triangle = |u: usize, v: usize| match (probe(u), probe(v)) {
            (Some(u), Some(v)) => scattering[u] * scattering[v],
            (None, Some(v)) if u < self.rigid => emission[v],
            _ => 0.0,
        };
        let (size, copies) = (self.linear + emission.len(), self.multiplicity as f64);
        let weights =
            Matrix::from_fn(size, size, |u, v| copies * upper_triangle(u.min(v), u.max(v)));
        Self { weights, scattering_weights: scattering, ..self }
    }

    /// For a complex representation, the matrix that gives the flows' second fields from their first. The
    /// result is `None` if the flows are linearly dependent.
    ///
    /// The imaginary part of a flow `u` is the real part of `−iu`, which is itself a combination of the
    /// block's flows. With their amounts and forces as the columns of `A`, those combinations solve
    /// `A X = −iA`, here by least squares. The result is `Xᵀ`.
    pub fn second_field(&self) -> Option<Matrix> {
        let flows = stacked(&self.linear_amounts, &self.probe_forces).qr();
        // A linear flow has one amount in each field, and a probe has three components of force.
        let turned =
            stacked(&times_minus_i(&self.linear_amounts, 1), &times_minus_i(&self.probe_forces, 3));
        let combinations =
            flows.r().solve_upper_triangular(&transposed_product(&flows.q(), &turned))?;
        Some(combinations.transpose())
    }

    /// The index at which the neighbour flows begin. Such a flow has no symmetry, so it has `dimension` parts
    /// in each block.
    pub fn first_neighbour(&self) -> usize {
        self.weights.ncols()
    }
}
