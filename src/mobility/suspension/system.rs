//! The saddle-point system of one set of grids, at viscosity 1.
//!
//! A vector of unknowns is every blob's force and then every body's velocity. A right-hand side
//! is every blob's slip and then every body's load, weighted into a slip so that its norm means
//! the same in any units.

use std::ops::Range;

use nalgebra::{Matrix3, Matrix6, Vector6};

use super::body::BlobSet;
use super::close_pair::ClosePair;
use crate::error::{Result, invalid, unmet};
use crate::kernel::Vec3;
use crate::kernel::fluid::{Fluid, Sum};
use crate::kernel::rigid::rigid_modes;

use crate::linalg::Matrix;
use crate::mobility::dense::Factorised;
use crate::shape::Pose;

pub struct Kind<'a> {
    pub model: &'a BlobSet,
    pub alone: &'a Factorised,
    /// In the body's frame: a load's norm is then that of the blob velocities it gives alone.
    weight: Matrix6<f64>,
    unweight: Matrix6<f64>,
    /// Its bodies, whose blobs are consecutive.
    pub members: Vec<usize>,
}

pub struct Member {
    pub kind: usize,
    /// From the first body's origin, which keeps digits when all are far from the lab's.
    pub pose: Pose,
    pub blobs: Range<usize>,
}

pub struct System<'a> {
    pub kinds: Vec<Kind<'a>>,
    pub members: Vec<Member>,
    /// Centre and radius, kind by kind.
    pub blobs: Vec<(Vec3, f64)>,
    pub corrections: Vec<ClosePair>,
    pub fluid: &'a dyn Fluid,
    sum: Box<dyn Sum>,
}

pub fn vector(values: &[f64], blob: usize) -> Vec3 {
    Vec3::from_column_slice(&values[3 * blob..][..3])
}

pub fn six(values: &[f64], body: usize) -> Vector6<f64> {
    Vector6::from_column_slice(&values[6 * body..][..6])
}

/// Of a positive definite matrix.
pub fn inverse(matrix: Matrix6<f64>) -> Result<Matrix6<f64>> {
    let broken =
        || unmet!("a body's own mobility is not positive definite; is it far from its origin?");
    matrix.cholesky().map(|factor| factor.inverse()).ok_or_else(broken)
}

impl Member {
    /// A resistance in the body's frame, turned into the lab's.
    pub fn in_lab(&self, resistance: &Matrix6<f64>) -> Matrix6<f64> {
        self.pose.turn_both() * resistance * self.pose.turn_both().transpose()
    }
}

impl<'a> System<'a> {
    pub fn new(
        models: Vec<&'a BlobSet>,
        bodies: &[(usize, Pose)],
        fluid: &'a dyn Fluid,
    ) -> Result<Self> {
        let mut kinds: Vec<Kind> = models.into_iter().map(Kind::new).collect::<Result<_>>()?;
        let member = |&(kind, pose): &(usize, Pose)| Member {
            kind,
            pose: Pose::from_parts(pose.origin() - bodies[0].1.origin(), pose.0.rotation),
            blobs: 0..0,
        };
        let mut members: Vec<Member> = bodies.iter().map(member).collect();
        members
            .iter()
            .enumerate()
            .for_each(|(index, member)| kinds[member.kind].members.push(index));
        let mut blobs = Vec::new();
        for (model, &index) in
            kinds.iter().flat_map(|kind| kind.members.iter().map(|index| (kind.model, index)))
        {
            members[index].blobs = blobs.len()..blobs.len() + model.blobs.len();
            blobs.extend(
                model.blobs.iter().map(|blob| (members[index].pose.to_lab(blob), model.radius)),
            );
        }
        Ok(Self { kinds, members, sum: fluid.sum(&blobs), blobs, corrections: Vec::new(), fluid })
    }

    /// Where the bodies' rows start.
    pub fn split(&self) -> usize {
        3 * self.blobs.len()
    }

    /// Each of a body's blobs, with its position from the body's origin.
    pub fn arms(&self, member: &Member) -> impl Iterator<Item = (usize, Vec3)> {
        let turn = member.pose.0.rotation.to_rotation_matrix();
        member
            .blobs
            .clone()
            .zip(self.kinds[member.kind].model.blobs.iter().map(move |blob| turn * blob))
    }

    /// Weights every body's load, in place.
    fn weigh(&self, loads: &mut [f64]) {
        for (member, load) in self.members.iter().zip(loads.as_chunks_mut().0) {
            *load = (self.kinds[member.kind].weight
                * member.pose.turn_both().tr_mul(&Vector6::from(*load)))
            .into();
        }
    }

    /// The loads of a right-hand side, in the lab's axes.
    pub fn loads(&self, right: &Matrix) -> Vec<f64> {
        let weighted = &right.as_slice()[self.split()..];
        let load = |(body, member): (usize, &Member)| -> [f64; 6] {
            (member.pose.turn_both() * (self.kinds[member.kind].unweight * six(weighted, body)))
                .into()
        };
        self.members.iter().enumerate().flat_map(load).collect()
    }

    pub fn right_side(&self, loads: &Matrix, strain: &Matrix3<f64>) -> Matrix {
        let mut right = Matrix::zeros(self.split() + loads.len(), 1);
        let (slips, balance) = right.as_mut_slice().split_at_mut(self.split());
        for (blob, arm) in self.members.iter().flat_map(|member| self.arms(member)) {
            slips[3 * blob..][..3].copy_from_slice((-strain * arm).as_slice());
        }
        balance.copy_from_slice(loads.as_slice());
        // A correction resists a pair's true relative motion, of which the strain is a part.
        let mut carried = vec![0.0; loads.len()];
        for pair in &self.corrections {
            let [first, second] = pair.bodies.map(|body| self.members[body].pose.origin());
            for (body, sign) in pair.bodies.into_iter().zip([0.5, -0.5]) {
                carried[6 * body..][..3]
                    .copy_from_slice((strain * (second - first) * sign).as_slice());
            }
            pair.add_loads(&carried, balance);
        }
        self.weigh(balance);
        right
    }

    /// The weighted `Kᵀλ + R_corr U`.
    pub fn balance(&self, unknowns: &Matrix) -> Vec<f64> {
        let (forces, velocities) = unknowns.as_slice().split_at(self.split());
        let total = |member: &Member| {
            let each = self
                .arms(member)
                .map(|(blob, arm)| (vector(forces, blob), arm.cross(&vector(forces, blob))));
            let (force, torque) = each
                .fold((Vec3::zeros(), Vec3::zeros()), |sum, one| (sum.0 + one.0, sum.1 + one.1));
            [force.x, force.y, force.z, torque.x, torque.y, torque.z]
        };
        let mut loads: Vec<f64> = self.members.iter().flat_map(total).collect();
        self.corrections.iter().for_each(|pair| pair.add_loads(velocities, &mut loads));
        self.weigh(&mut loads);
        loads
    }

    /// The true residual, from a full sum over every pair of blobs.
    pub fn residual(&self, unknowns: &Matrix, right: &Matrix) -> Matrix {
        let (forces, velocities) = unknowns.as_slice().split_at(self.split());
        let mut reached = self.sum.all_pairs(forces);
        for (body, member) in self.members.iter().enumerate() {
            let (velocity, spin) = (vector(velocities, 2 * body), vector(velocities, 2 * body + 1));
            for (blob, arm) in self.arms(member) {
                let slip = vector(&reached, blob) - velocity - spin.cross(&arm);
                reached[3 * blob..][..3].copy_from_slice(slip.as_slice());
            }
        }
        reached.extend(self.balance(unknowns));
        right - Matrix::from_vec(reached.len(), 1, reached)
    }
}

impl<'a> Kind<'a> {
    fn new(model: &'a BlobSet) -> Result<Self> {
        let (alone, modes) = (model.factorised()?, rigid_modes(&model.blobs));
        let gram = modes.tr_mul(&modes).fixed_view::<6, 6>(0, 0).into_owned();
        let weights = gram.cholesky().and_then(|factor| {
            let root = factor.l().transpose();
            let inverse = alone
                .mobility
                .cholesky()?
                .solve(&root.solve_upper_triangular(&Matrix6::identity())?);
            Some((root * alone.mobility, inverse))
        });
        let (weight, unweight) =
            weights.ok_or_else(|| invalid!("a body's blobs are too nearly collinear"))?;
        Ok(Self { model, alone, weight, unweight, members: Vec::new() })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_indefinite_matrix_has_no_inverse_here() {
        assert!(super::inverse(-nalgebra::Matrix6::identity()).is_err());
    }
}
