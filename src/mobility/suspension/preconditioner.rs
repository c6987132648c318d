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
//! isolated body. `R₊` stands for the stiff corrections between close pairs; see [`super::stiff_pairs`].
//!
//! Each kind of body is factorised once, in its own frame, and all the bodies of a kind are solved
//! together as the columns of one matrix.

use nalgebra::{Matrix3, Matrix6};

use super::stiff_pairs::StiffPairs;
use super::system::{Kind, RightHandSide, System, vector6};
use crate::error::Result;
use crate::kernel::Vec3;
use crate::linalg::{Matrix, product, transposed_product};

/// An approximate inverse of one system's saddle-point matrix.
pub struct Preconditioner {
    bodies: StiffPairs,
}

/// A change of frame, as a function of the matrix that rotates a body into the lab.
type FrameChange = fn(&Matrix3<f64>) -> Matrix3<f64>;
const TO_LAB: FrameChange = Matrix3::clone;
const TO_BODY: FrameChange = Matrix3::transpose;

impl Preconditioner {
    pub fn new(system: &System) -> Result<Self> {
        Ok(Self { bodies: StiffPairs::new(system)? })
    }

    /// The size of a `residual`, in which an unbalanced load counts by the motion that it would cause.
    /// A stiff film turns the last bit of a velocity into a large load, which moves nothing.
    pub fn size(&self, system: &System, residual: &Matrix) -> f64 {
        let velocities = self.bodies.velocities(system, &system.unweighted_loads(residual));
        let if_alone = |(body, resistance): (usize, &Matrix6<f64>)| -> [f64; 6] {
            (resistance * vector6(&velocities, body)).into()
        };
        let mut loads = Vec::from_iter(system.resistances.iter().enumerate().flat_map(if_alone));
        system.weight_loads(&mut loads);
        let slip = residual.rows(0, system.blob_rows()).norm();
        slip.hypot(Matrix::from_vec(loads.len(), 1, loads).norm())
    }

    /// The size against which residuals are measured, from a right-hand side and the residual `at_rest`.
    pub fn scale(&self, system: &System, rhs: &RightHandSide, at_rest: &Matrix) -> f64 {
        let of_loads = if rhs.needs_few_digits { 0.0 } else { rhs.vector.norm() };
        of_loads.max(self.size(system, at_rest)).max(f64::MIN_POSITIVE)
    }

    /// Computes the unknowns `(λ, U)` of the simplified system for a right-hand side.
    pub fn apply(&self, system: &System, rhs: &Matrix) -> Matrix {
        let kinds = &system.kinds;
        let rotation = |body: usize| system.members[body].pose.rotation_6x6();
        let mut loads = system.unweighted_loads(rhs);
        let slips =
            Vec::from_iter(kinds.iter().map(|kind| Self::slips_in_body_frames(system, kind, rhs)));
        for (kind, slips) in kinds.iter().zip(&slips) {
            let slip_loads = transposed_product(&kind.isolated.factorised.forces, slips);
            for (column, &body) in kind.members.iter().enumerate() {
                let slip_load = rotation(body) * vector6(slip_loads.as_slice(), column);
                let load = vector6(&loads, body) - slip_load;
                loads[6 * body..][..6].copy_from_slice(load.as_slice());
            }
        }
        let velocities = self.bodies.velocities(system, &loads);
        let motion_in_body_frame = |&body: &usize| -> [f64; 6] {
            rotation(body).tr_mul(&vector6(velocities.as_slice(), body)).into()
        };
        let mut unknowns = Vec::with_capacity(rhs.len());
        for (kind, slips) in kinds.iter().zip(slips) {
            let motions = kind.members.iter().flat_map(motion_in_body_frame);
            let motions = Matrix::from_iterator(6, kind.members.len(), motions);
            let isolated = &kind.isolated.factorised;
            // Without a slip there is nothing to solve for, which spares most of a lone body's step.
            let of_slips = if slips.iter().all(|&slip| slip == 0.0) {
                slips
            } else {
                isolated.factor.solve(slips)
            };
            let mut forces = of_slips + product(&isolated.forces, &motions);
            Self::rotate_columns(system, kind, &mut forces, TO_LAB);
            unknowns.extend(&forces);
        }
        unknowns.extend(&velocities);
        Matrix::from_vec(rhs.len(), 1, unknowns)
    }

    /// Applies `G`, the inverse Cholesky factor of each body's own blobs, to a `vector` in the lab's axes.
    pub fn whitened(system: &System, vector: &Matrix) -> Matrix {
        let of_kind = |kind: &Kind| {
            kind.isolated
                .factorised
                .factor
                .solve_lower(Self::slips_in_body_frames(system, kind, vector))
        };
        Matrix::from_iterator(
            vector.len(),
            1,
            system.kinds.iter().flat_map(|kind| Vec::from(of_kind(kind).data)),
        )
    }

    /// Applies `Gᵀ`.
    pub fn unwhitened(system: &System, vector: &Matrix) -> Matrix {
        let of_kind = |kind: &Kind| {
            let mut forces =
                kind.isolated.factorised.factor.solve_upper(Self::columns(system, kind, vector));
            Self::rotate_columns(system, kind, &mut forces, TO_LAB);
            Vec::from(forces.data)
        };
        Matrix::from_iterator(vector.len(), 1, system.kinds.iter().flat_map(of_kind))
    }

    /// The part of a `vector` that belongs to one kind's blobs, as a column for each body.
    fn columns(system: &System, kind: &Kind, vector: &Matrix) -> Matrix {
        let first = kind.members.first().map_or(0, |&body| system.members[body].blobs.start);
        let (rows, columns) = (3 * kind.grid.blobs.len(), kind.members.len());
        Matrix::from_column_slice(rows, columns, &vector.as_slice()[3 * first..][..rows * columns])
    }

    /// Extracts the slips on one kind's blobs, as a column for each body in that body's frame.
    fn slips_in_body_frames(system: &System, kind: &Kind, rhs: &Matrix) -> Matrix {
        let mut slips = Self::columns(system, kind, rhs);
        Self::rotate_columns(system, kind, &mut slips, TO_BODY);
        slips
    }

    /// Rotates the vectors in each body's column between that body's frame and the lab's.
    fn rotate_columns(system: &System, kind: &Kind, columns: &mut Matrix, change: FrameChange) {
        let rows = columns.nrows();
        for (column, &body) in columns.as_mut_slice().chunks_mut(rows).zip(&kind.members) {
            let pose = &system.members[body].pose;
            let rotation = change(pose.0.rotation.to_rotation_matrix().matrix());
            for vector in column.as_chunks_mut().0 {
                *vector = (rotation * Vec3::from(*vector)).into();
            }
        }
    }
}
