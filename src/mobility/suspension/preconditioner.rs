//! The system without the wall, or the flow between bodies. Each kind of body is factorised once, in its own
//! frame, and serves all its bodies as one block solve.

use nalgebra::{DVector, Matrix3, Matrix6};
use rayon::prelude::*;

use super::close_pair::{ClosePair, Matrix12};
use super::system::{Kind, Member, System, inverse, six};
use crate::error::Result;
use crate::kernel::Vec3;
use crate::linalg::{Matrix, product, transposed_product};

pub struct Preconditioner<'a> {
    system: &'a System<'a>,
    /// Each body's own resistance, in the lab's axes.
    resistances: Vec<Matrix6<f64>>,
    /// The inverse of that with its share of the corrections.
    inverses: Vec<Matrix6<f64>>,
    /// The stiffening part of each correction. With it, lubrication costs GMRES nothing.
    stiffenings: Vec<ClosePair>,
}

impl System<'_> {
    /// The vectors on a kind's blobs, as a column for each body in that body's frame.
    fn in_body_frames(&self, kind: &Kind, vectors: &[f64]) -> Matrix {
        let first = kind.members.first().map_or(0, |&body| self.members[body].blobs.start);
        let rows = 3 * kind.model.blobs.len();
        let mut columns = Matrix::from_column_slice(
            rows,
            kind.members.len(),
            &vectors[3 * first..][..rows * kind.members.len()],
        );
        self.turn_columns(kind, &mut columns, Matrix3::transpose);
        columns
    }

    /// Turns each body's column of vectors by a function of its rotation.
    fn turn_columns(
        &self,
        kind: &Kind,
        columns: &mut Matrix,
        by: fn(&Matrix3<f64>) -> Matrix3<f64>,
    ) {
        let rows = columns.nrows();
        for (column, &body) in columns.as_mut_slice().chunks_mut(rows).zip(&kind.members) {
            let turn = by(self.members[body].pose.0.rotation.to_rotation_matrix().matrix());
            column
                .as_chunks_mut()
                .0
                .iter_mut()
                .for_each(|vector| *vector = (turn * Vec3::from(*vector)).into());
        }
    }
}

impl<'a> Preconditioner<'a> {
    pub fn new(system: &'a System<'a>) -> Result<Self> {
        let in_lab = |member: &Member| {
            Ok(member.in_lab(&inverse(system.kinds[member.kind].alone.factorised.mobility)?))
        };
        let resistances: Vec<_> = system.members.iter().map(in_lab).collect::<Result<_>>()?;
        let stiffening = |pair: &ClosePair| {
            let roots = pair.rows().map(|row| resistances[row / 6][(row % 6, row % 6)].sqrt());
            let scale = Matrix12::from_fn(|row, column| roots[row] * roots[column]);
            let mut eigen = pair.resistance.component_div(&scale).symmetric_eigen();
            eigen.eigenvalues.apply(|value| *value = value.max(0.0));
            ClosePair { bodies: pair.bodies, resistance: eigen.recompose().component_mul(&scale) }
        };
        let stiffenings: Vec<ClosePair> = system.corrections.par_iter().map(stiffening).collect();
        let mut diagonal = resistances.clone();
        for pair in &stiffenings {
            for (body, corner) in pair.bodies.into_iter().zip([0, 6]) {
                diagonal[body] += pair.resistance.fixed_view::<6, 6>(corner, corner);
            }
        }
        let inverses = diagonal.into_iter().map(inverse).collect::<Result<_>>()?;
        Ok(Self { system, resistances, inverses, stiffenings })
    }

    /// The unknowns for a right-hand side.
    pub fn apply(&self, right: &Matrix) -> Matrix {
        let system = self.system;
        let mut loads = system.loads(right);
        let slips: Vec<Matrix> =
            system.kinds.iter().map(|kind| system.in_body_frames(kind, right.as_slice())).collect();
        for (kind, slips) in system.kinds.iter().zip(&slips) {
            let held = transposed_product(&kind.alone.factorised.forces, slips);
            for (column, &body) in kind.members.iter().enumerate() {
                let load = six(&loads, body)
                    - system.members[body].pose.rotation_6x6() * six(held.as_slice(), column);
                loads[6 * body..][..6].copy_from_slice(load.as_slice());
            }
        }
        let velocities = self.velocities(DVector::from_vec(loads));
        let mut unknowns = Vec::with_capacity(right.len());
        for (kind, slips) in system.kinds.iter().zip(slips) {
            let own = |&body: &usize| {
                <[f64; 6]>::from(
                    system.members[body]
                        .pose
                        .rotation_6x6()
                        .tr_mul(&six(velocities.as_slice(), body)),
                )
            };
            let motions =
                Matrix::from_iterator(6, kind.members.len(), kind.members.iter().flat_map(own));
            let mut forces = kind.alone.factorised.factor.solve(slips)
                + product(&kind.alone.factorised.forces, &motions);
            system.turn_columns(kind, &mut forces, Matrix3::clone);
            unknowns.extend(&forces);
        }
        unknowns.extend(&velocities);
        Matrix::from_vec(right.len(), 1, unknowns)
    }

    /// Solves `(R_own + stiffenings) U = loads` by conjugate gradients: one step if nothing is corrected.
    fn velocities(&self, mut residual: DVector<f64>) -> DVector<f64> {
        let blockwise = |blocks: &[Matrix6<f64>], values: &DVector<f64>| {
            let each = blocks
                .iter()
                .enumerate()
                .flat_map(|(body, block)| <[f64; 6]>::from(block * six(values.as_slice(), body)));
            DVector::from_iterator(values.len(), each)
        };
        let mut velocities = DVector::zeros(residual.len());
        let mut direction = blockwise(&self.inverses, &residual);
        let mut energy = residual.dot(&direction);
        let negligible = 1e-20 * energy;
        for _ in 0..2000 {
            if energy <= negligible {
                break;
            }
            let mut image = blockwise(&self.resistances, &direction);
            self.stiffenings
                .iter()
                .for_each(|pair| pair.add_loads(direction.as_slice(), image.as_mut_slice()));
            let step = energy / direction.dot(&image);
            velocities.axpy(step, &direction, 1.0);
            residual.axpy(-step, &image, 1.0);
            let smoothed = blockwise(&self.inverses, &residual);
            let next = residual.dot(&smoothed);
            direction = smoothed + direction * (next / energy);
            energy = next;
        }
        velocities
    }
}
