//! Preconditions a suspension's saddle-point system by solving it without the wall and without the
//! flow between different bodies.
//!
//! The blobs' mobility matrix `N` then becomes `N₀`, with one diagonal block for
//! each body. For a slip `s` and loads `F`, the velocities `U` and the blob forces `λ` follow from
//!
//! ```text
//! (R₀ + R₊) U = F − (N₀⁻¹ K)ᵀ s,    λ = N₀⁻¹ s + (N₀⁻¹ K) U.
//! ```
//!
//! Here `K` gives the blob velocities in a rigid motion, and `R₀` holds the 6×6 resistance of each
//! isolated body. `R₊` is the sum of the positive semidefinite parts of the corrections for close
//! pairs. It keeps their stiff lubrication forces from slowing the outer iteration, and it leaves
//! `R₀ + R₊` positive definite, so that conjugate gradients can solve for `U`.
//!
//! Each kind of body is factorised once, in its own frame, and all the bodies of a kind are solved
//! together as the columns of one matrix.

use nalgebra::{DVector, Matrix3, Matrix6};
use rayon::prelude::*;

use super::close_pair::{ClosePair, Matrix12};
use super::system::{Kind, Member, System, inverse, vector6};
use crate::error::Result;
use crate::kernel::Vec3;
use crate::linalg::{Matrix, product, transposed_product};

/// Conjugate gradients stop when the squared residual has fallen by this factor. The outer GMRES
/// assumes a fixed linear preconditioner, so a looser value saves inner steps but can cost outer
/// ones. `cargo bench -- corrections` shows the balance.
const CG_SQUARED_TOLERANCE: f64 = 1e-20;
/// This limit only ends conjugate gradients that fail to converge.
const MAX_CG_STEPS: usize = 2000;

/// An approximate inverse of one system's saddle-point matrix.
pub struct Preconditioner<'a> {
    system: &'a System<'a>,
    /// The blocks of `R₀`, in the lab's axes.
    resistances: Vec<Matrix6<f64>>,
    /// The terms of `R₊`.
    positive_corrections: Vec<ClosePair>,
    /// The inverses of the diagonal blocks of `R₀ + R₊`, which precondition conjugate gradients.
    diagonal_inverses: Vec<Matrix6<f64>>,
}

/// A change of frame, as a function of the matrix that rotates a body into the lab.
type FrameChange = fn(&Matrix3<f64>) -> Matrix3<f64>;
const TO_LAB: FrameChange = Matrix3::clone;
const TO_BODY: FrameChange = Matrix3::transpose;

impl<'a> Preconditioner<'a> {
    pub fn new(system: &'a System<'a>) -> Result<Self> {
        let resistance = |member: &Member| {
            Ok(member.in_lab(&inverse(system.kinds[member.kind].isolated.factorised.mobility)?))
        };
        let resistances: Vec<_> = system.members.iter().map(resistance).collect::<Result<_>>()?;
        let positive_part = |pair: &ClosePair| {
            // Scaling by the diagonal of `R₀` frees the eigenvalues of units.
            let roots = pair.rows().map(|row| resistances[row / 6][(row % 6, row % 6)].sqrt());
            let scale = Matrix12::from_fn(|row, column| roots[row] * roots[column]);
            let mut eigen = pair.resistance.component_div(&scale).symmetric_eigen();
            eigen.eigenvalues.apply(|value| *value = value.max(0.0));
            ClosePair { resistance: eigen.recompose().component_mul(&scale), ..*pair }
        };
        let positive_corrections: Vec<_> =
            system.corrections.par_iter().map(positive_part).collect();
        let mut diagonal = resistances.clone();
        for pair in &positive_corrections {
            for (body, start) in pair.bodies.into_iter().zip([0, 6]) {
                diagonal[body] += pair.resistance.fixed_view::<6, 6>(start, start);
            }
        }
        let diagonal_inverses = diagonal.into_iter().map(inverse).collect::<Result<_>>()?;
        Ok(Self { system, resistances, positive_corrections, diagonal_inverses })
    }

    /// Computes the unknowns `(λ, U)` of the simplified system for a right-hand side.
    pub fn apply(&self, rhs: &Matrix) -> Matrix {
        let kinds = &self.system.kinds;
        let rotation = |body: usize| self.system.members[body].pose.rotation_6x6();
        let mut loads = self.system.unweighted_loads(rhs);
        let slips = Vec::from_iter(kinds.iter().map(|kind| self.slips_in_body_frames(kind, rhs)));
        for (kind, slips) in kinds.iter().zip(&slips) {
            let slip_loads = transposed_product(&kind.isolated.factorised.forces, slips);
            for (column, &body) in kind.members.iter().enumerate() {
                let slip_load = rotation(body) * vector6(slip_loads.as_slice(), column);
                let load = vector6(&loads, body) - slip_load;
                loads[6 * body..][..6].copy_from_slice(load.as_slice());
            }
        }
        let velocities = self.solve_for_velocities(DVector::from_vec(loads));
        let motion_in_body_frame = |&body: &usize| -> [f64; 6] {
            rotation(body).tr_mul(&vector6(velocities.as_slice(), body)).into()
        };
        let mut unknowns = Vec::with_capacity(rhs.len());
        for (kind, slips) in kinds.iter().zip(slips) {
            let motions = kind.members.iter().flat_map(motion_in_body_frame);
            let motions = Matrix::from_iterator(6, kind.members.len(), motions);
            let isolated = &kind.isolated.factorised;
            let mut forces = isolated.factor.solve(slips) + product(&isolated.forces, &motions);
            self.rotate_columns(kind, &mut forces, TO_LAB);
            unknowns.extend(&forces);
        }
        unknowns.extend(&velocities);
        Matrix::from_vec(rhs.len(), 1, unknowns)
    }

    /// Extracts the slips on one kind's blobs, as a column for each body in that body's frame.
    fn slips_in_body_frames(&self, kind: &Kind, rhs: &Matrix) -> Matrix {
        let first = kind.members.first().map_or(0, |&body| self.system.members[body].blobs.start);
        let (rows, columns) = (3 * kind.grid.blobs.len(), kind.members.len());
        let values = &rhs.as_slice()[3 * first..][..rows * columns];
        let mut slips = Matrix::from_column_slice(rows, columns, values);
        self.rotate_columns(kind, &mut slips, TO_BODY);
        slips
    }

    /// Rotates the vectors in each body's column between that body's frame and the lab's.
    fn rotate_columns(&self, kind: &Kind, columns: &mut Matrix, change: FrameChange) {
        let rows = columns.nrows();
        for (column, &body) in columns.as_mut_slice().chunks_mut(rows).zip(&kind.members) {
            let pose = &self.system.members[body].pose;
            let rotation = change(pose.0.rotation.to_rotation_matrix().matrix());
            for vector in column.as_chunks_mut().0 {
                *vector = (rotation * Vec3::from(*vector)).into();
            }
        }
    }

    /// Solves `(R₀ + R₊) U = loads` by block-Jacobi preconditioned conjugate gradients, which take
    /// one step if no pair is corrected.
    fn solve_for_velocities(&self, loads: DVector<f64>) -> DVector<f64> {
        let mut velocities = DVector::zeros(loads.len());
        let mut residual = loads;
        let mut direction = apply_blocks(&self.diagonal_inverses, &residual);
        let mut squared_norm = residual.dot(&direction);
        let negligible = CG_SQUARED_TOLERANCE * squared_norm;
        for _ in 0..MAX_CG_STEPS {
            if squared_norm <= negligible {
                break;
            }
            let mut applied = apply_blocks(&self.resistances, &direction);
            for pair in &self.positive_corrections {
                pair.add_loads(direction.as_slice(), applied.as_mut_slice());
            }
            let step = squared_norm / direction.dot(&applied);
            velocities.axpy(step, &direction, 1.0);
            residual.axpy(-step, &applied, 1.0);
            let preconditioned = apply_blocks(&self.diagonal_inverses, &residual);
            let next_squared_norm = residual.dot(&preconditioned);
            direction = preconditioned + direction * (next_squared_norm / squared_norm);
            squared_norm = next_squared_norm;
        }
        velocities
    }
}

/// Multiplies a vector by a block-diagonal matrix with one 6×6 block for each body.
fn apply_blocks(blocks: &[Matrix6<f64>], vector: &DVector<f64>) -> DVector<f64> {
    let apply = |body: usize| <[f64; 6]>::from(blocks[body] * vector6(vector.as_slice(), body));
    DVector::from_iterator(vector.len(), (0..blocks.len()).flat_map(apply))
}
