//! Defines what the suspension solver returns: a [`Solution`] with the bodies' velocities under
//! given loads, or a [`Mobility`] with the matrix that maps any loads to velocities. Both say how
//! far the result can be trusted.

use std::sync::Arc;

use super::body::PosedBody;
use super::setup::Setup;
use crate::linalg::Matrix;
use crate::number::largest;

/// Two bodies that are too close for the blob model to mean much.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overlap {
    /// The indices of the two bodies, from 0.
    pub bodies: [usize; 2],
    /// Whether the particles are known to be apart, with only their blobs overlapping.
    pub blobs_only: bool,
}

/// The answer to one mobility problem.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Solution {
    /// The velocity of each body's origin and its angular velocity, as `[ux, uy, uz, ωx, ωy, ωz]` in
    /// the lab's axes.
    pub velocities: Vec<[f64; 6]>,
    /// The total load on each body from outside the fluid: that given, its weight, and what holds its motion
    /// and its joints.
    pub loads: Vec<[f64; 6]>,
    /// The rate at which each hinge's child turns relative to its parent.
    pub hinge_rates: Vec<f64>,
    /// The torque that each hinge exerts on its child, about its axis.
    pub hinge_torques: Vec<f64>,
    /// The force of each blob on the fluid, body by body and in the lab's axes. A combined body gives those
    /// of its t-grid, and the reference method has none.
    pub blob_forces: Vec<[f64; 3]>,
    /// The velocity of each body's upper tip, where its shape is known.
    pub tip_velocities: Vec<Option<[f64; 3]>>,
    /// Each body's stresslet about its origin, in the lab's axes, if the settings ask for them. Their sum
    /// over a volume is the stress that the bodies add to the fluid's.
    pub stresslets: Vec<[[f64; 3]; 3]>,
    /// The number of Krylov iterations, which is zero for a direct solve.
    pub iterations: usize,
    /// The true residual: the slip left on the blobs and the load left unbalanced, relative to the
    /// blob velocities that the bodies would have alone. It includes the measured error of a fast sum.
    pub residual: f64,
    /// For [`Method::Reference`](crate::Method::Reference), the relative error of the velocities.
    pub estimated_error: Option<f64>,
    /// The number of pairs that were corrected. A body and the wall count as one pair.
    pub corrected_pairs: usize,
    /// The estimated error under the worst load that lubrication leaves in the closest pair, or at the
    /// wall. It is `None` without lubrication, and if no bodies are close.
    pub contact_error: Option<f64>,
    /// This flag is false if pair corrections were found to make the mobility indefinite. A direct
    /// solve always detects an indefinite mobility; an iterative solve only if the loads do
    /// negative work.
    pub positive_definite: bool,
    /// The pairs of bodies that overlap.
    pub overlaps: Vec<Overlap>,
    pub(crate) scene: Option<Scene>,
}

/// The bodies and the fluid that a solution is for.
#[derive(Clone)]
pub struct Scene {
    pub setup: Arc<Setup>,
    pub bodies: Arc<[PosedBody]>,
}

impl std::fmt::Debug for Scene {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Scene").field("bodies", &self.bodies.len()).finish_non_exhaustive()
    }
}

impl Solution {
    pub(super) fn new(iterations: usize, residual: f64) -> Self {
        Self { iterations, residual, positive_definite: true, ..Self::default() }
    }

    /// Completes a combined solve: this solution, from the grids matched in translation, takes its
    /// angular velocities from `other`, the solution from the grids matched in rotation. So it does its
    /// stresslets, which scale with the particle's size as torques do.
    pub(super) fn take_rotation_from(&mut self, other: Self) {
        for (target, source) in self.velocities.iter_mut().zip(other.velocities) {
            target[3..].copy_from_slice(&source[3..]);
        }
        self.stresslets = other.stresslets;
        self.iterations += other.iterations;
        // Unlike `f64::max`, `largest` keeps a NaN, so a failed half cannot hide behind the other.
        self.residual = largest([self.residual, other.residual]);
        self.positive_definite &= other.positive_definite;
    }
}

/// The mobility matrix of several bodies.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mobility {
    /// The matrix has six rows and six columns for each body, in the order of [`Solution::velocities`].
    pub rows: Vec<Vec<f64>>,
    /// For [`Method::Reference`](crate::Method::Reference), the worst relative error over all loads.
    pub estimated_error: Option<f64>,
    /// The number of pairs that were corrected. A body and the wall count as one pair.
    pub corrected_pairs: usize,
    /// The estimated error under the worst load that lubrication leaves in the closest pair, or at the
    /// wall. It is `None` without lubrication, and if no bodies are close.
    pub contact_error: Option<f64>,
    /// This flag is false if pair corrections made the matrix indefinite.
    pub positive_definite: bool,
    /// The pairs of bodies that overlap.
    pub overlaps: Vec<Overlap>,
}

impl Mobility {
    pub(super) fn new(matrix: &Matrix, positive_definite: bool) -> Self {
        Self {
            rows: matrix.row_iter().map(|row| row.iter().copied().collect()).collect(),
            estimated_error: None,
            corrected_pairs: 0,
            contact_error: None,
            positive_definite,
            overlaps: Vec::new(),
        }
    }

    pub(crate) fn matrix(&self) -> Matrix {
        Matrix::from_fn(self.rows.len(), self.rows.len(), |row, column| self.rows[row][column])
    }
}
