//! What a solve returns.

use super::Overlap;
use crate::linalg::Matrix;

/// The answer to one mobility problem.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// `[ux, uy, uz, ωx, ωy, ωz]` of each body's origin, in the lab's axes.
    pub velocities: Vec<[f64; 6]>,
    /// The velocity of each body's upper tip, where its shape is known.
    pub tip_velocities: Vec<Option<[f64; 3]>>,
    /// The Krylov iterations; zero for a direct solve.
    pub iterations: usize,
    /// The true residual: the slip left on the blobs and the load left unbalanced, relative to the
    /// blob velocities that the bodies would have alone. It includes the measured error of a fast sum.
    pub residual: f64,
    /// For [`Method::Reference`](crate::Method::Reference), the relative error of the velocities.
    pub estimated_error: Option<f64>,
    /// How many pairs were corrected. A body and the wall count as one.
    pub corrected_pairs: usize,
    /// False if pair corrections were found to make the mobility indefinite. A direct solve
    /// always finds that; an iterative one only if this load shows it.
    pub positive_definite: bool,
    /// The pairs of bodies that overlap.
    pub overlaps: Vec<Overlap>,
}

impl Solution {
    pub(super) fn new(velocities: &Matrix, iterations: usize, residual: f64) -> Self {
        Self {
            velocities: velocities.as_slice().as_chunks().0.to_vec(),
            tip_velocities: Vec::new(),
            iterations,
            residual,
            estimated_error: None,
            corrected_pairs: 0,
            positive_definite: true,
            overlaps: Vec::new(),
        }
    }

    /// The combined solve.
    pub(super) fn take_rotation_from(&mut self, other: Self) {
        for (own, other) in self.velocities.iter_mut().zip(other.velocities) {
            own[3..].copy_from_slice(&other[3..]);
        }
        self.iterations += other.iterations;
        // A failed half must not hide behind the other.
        self.residual = if other.residual <= self.residual || self.residual.is_nan() {
            self.residual
        } else {
            other.residual
        };
        self.positive_definite &= other.positive_definite;
    }
}

/// The mobility matrix of several bodies.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mobility {
    /// Six rows and six columns a body, in the order of [`Solution::velocities`].
    pub rows: Vec<Vec<f64>>,
    /// For [`Method::Reference`](crate::Method::Reference), the worst relative error over all loads.
    pub estimated_error: Option<f64>,
    /// How many pairs were corrected. A body and the wall count as one.
    pub corrected_pairs: usize,
    /// False if pair corrections made the matrix indefinite.
    pub positive_definite: bool,
    /// The pairs of bodies that overlap.
    pub overlaps: Vec<Overlap>,
}

impl Mobility {
    pub(super) fn new(matrix: &Matrix, positive_definite: bool) -> Self {
        let rows = matrix.row_iter().map(|row| row.iter().copied().collect()).collect();
        Self {
            rows,
            estimated_error: None,
            corrected_pairs: 0,
            positive_definite,
            overlaps: Vec::new(),
        }
    }

    pub(crate) fn matrix(&self) -> Matrix {
        Matrix::from_fn(self.rows.len(), self.rows.len(), |row, column| self.rows[row][column])
    }
}
