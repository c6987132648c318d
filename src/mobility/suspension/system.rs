//! The saddle-point system of one set of grids, at viscosity 1.
//!
//! A vector of unknowns is every blob's force and then every body's velocity. A right-hand side
//! is every blob's slip and then every body's load, weighted into a slip so that its norm means
//! the same in any units.

use std::ops::Range;

use nalgebra::{Matrix6, Vector6};

use super::blob_set::{Alone, BlobSet};
use super::body::Body;
use super::close_pair::ClosePair;
use super::settings::Settings;
use crate::error::{Result, unmet};
use crate::kernel::fluid::Fluid;
use crate::kernel::{Blob, Vec3};
use crate::linalg::Matrix;
use crate::shape::Pose;

pub struct Kind<'a> {
    pub body: &'a Body,
    pub model: &'a BlobSet,
    pub alone: &'a Alone,
    /// Its bodies, whose blobs are consecutive.
    pub members: Vec<usize>,
}

pub struct Member {
    pub kind: usize,
    /// See [`Pose::relative_to`].
    pub pose: Pose,
    pub blobs: Range<usize>,
}

pub struct System<'a> {
    pub kinds: Vec<Kind<'a>>,
    pub members: Vec<Member>,
    /// Kind by kind.
    pub blobs: Vec<Blob>,
    pub corrections: Vec<ClosePair>,
    pub fluid: Fluid,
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
        self.pose.rotation_6x6() * resistance * self.pose.rotation_6x6().transpose()
    }
}

impl<'a> System<'a> {
    /// With the r-grids if `rotation`, and else with the t-grids.
    pub fn new(
        kinds: &'a [Body],
        rotation: bool,
        bodies: &[(usize, Pose)],
        fluid: Fluid,
    ) -> Result<Self> {
        let kind = |body: &'a Body| {
            Ok(Kind {
                body,
                model: body.model(rotation),
                alone: body.model(rotation).alone()?,
                members: Vec::new(),
            })
        };
        let mut kinds: Vec<Kind> = kinds.iter().map(kind).collect::<Result<_>>()?;
        let member = |&(kind, pose): &(usize, Pose)| Member {
            kind,
            pose: pose.relative_to(&bodies[0].1, fluid),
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
                model
                    .blobs
                    .iter()
                    .map(|(blob, radius)| (members[index].pose.to_lab(blob), *radius)),
            );
        }
        Ok(Self { kinds, members, blobs, corrections: Vec::new(), fluid })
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
            .zip(self.kinds[member.kind].model.blobs.iter().map(move |blob| turn * blob.0))
    }

    pub fn forces<'u>(&self, unknowns: &'u Matrix) -> &'u [[f64; 3]] {
        unknowns.as_slice()[..self.split()].as_chunks().0
    }

    /// See [`BlobSet::holds`].
    pub fn holds(&self, member: &Member) -> Option<Matrix6<f64>> {
        Some(member.in_lab(&self.kinds[member.kind].model.holds()?))
    }

    /// Weights every body's load, in place.
    fn weigh(&self, loads: &mut [f64]) {
        for (member, load) in self.members.iter().zip(loads.as_chunks_mut().0) {
            *load = (self.kinds[member.kind].alone.weight
                * member.pose.rotation_6x6().tr_mul(&Vector6::from(*load)))
            .into();
        }
    }

    /// The loads of a right-hand side, in the lab's axes.
    pub fn loads(&self, right: &Matrix) -> Vec<f64> {
        let weighted = &right.as_slice()[self.split()..];
        let load = |(body, member): (usize, &Member)| -> [f64; 6] {
            (member.pose.rotation_6x6()
                * (self.kinds[member.kind].alone.unweight * six(weighted, body)))
            .into()
        };
        self.members.iter().enumerate().flat_map(load).collect()
    }

    pub fn right_side(&self, loads: &Matrix, settings: &Settings) -> Matrix {
        let (mut right, strain) = (Matrix::zeros(self.split() + loads.len(), 1), settings.strain());
        let (slips, balance) = right.as_mut_slice().split_at_mut(self.split());
        for member in &self.members {
            let mut active =
                self.kinds[member.kind].body.slip.iter().map(|slip| member.pose.0.rotation * slip);
            for (blob, arm) in self.arms(member) {
                slips[3 * blob..][..3]
                    .copy_from_slice((active.next().unwrap_or_default() - strain * arm).as_slice());
            }
        }
        balance.copy_from_slice(loads.as_slice());
        // A correction resists a pair's true relative motion, of which the strain is a part.
        let mut carried = vec![0.0; loads.len()];
        for pair in &self.corrections {
            let [first, second] = pair.bodies.map(|body| self.members[body].pose.origin());
            for (&body, sign) in pair.members().iter().zip([0.5, -0.5]) {
                let motion = if pair.is_with_wall() {
                    -settings.carried(&first)
                } else {
                    (strain * (second - first) * sign).fixed_resize(0.0)
                };
                carried[6 * body..][..6].copy_from_slice(motion.as_slice());
            }
            pair.add_loads(&carried, balance);
        }
        self.weigh(balance);
        right
    }

    /// The weighted `Kᵀλ + R_corr U`.
    fn balance(&self, unknowns: &Matrix) -> Vec<f64> {
        let (forces, velocities) = unknowns.as_slice().split_at(self.split());
        let total = |(body, member): (usize, &Member)| -> [f64; 6] {
            let each = self
                .arms(member)
                .map(|(blob, arm)| (vector(forces, blob), arm.cross(&vector(forces, blob))));
            let (force, torque) = each
                .fold((Vec3::zeros(), Vec3::zeros()), |sum, one| (sum.0 + one.0, sum.1 + one.1));
            let held =
                self.holds(member).map_or(Vector6::zeros(), |holds| holds * six(velocities, body));
            (Vector6::new(force.x, force.y, force.z, torque.x, torque.y, torque.z) + held).into()
        };
        let mut loads: Vec<f64> = self.members.iter().enumerate().flat_map(total).collect();
        self.corrections.iter().for_each(|pair| pair.add_loads(velocities, &mut loads));
        self.weigh(&mut loads);
        loads
    }

    /// The right-hand side that some unknowns meet, given the `flows` that their forces make.
    pub fn apply(&self, unknowns: &Matrix, mut flows: Vec<Vec3>) -> Matrix {
        let velocities = &unknowns.as_slice()[self.split()..];
        for (body, member) in self.members.iter().enumerate() {
            let (velocity, spin) = (vector(velocities, 2 * body), vector(velocities, 2 * body + 1));
            self.arms(member).for_each(|(blob, arm)| flows[blob] -= velocity + spin.cross(&arm));
        }
        Matrix::from_iterator(
            unknowns.len(),
            1,
            flows.iter().flatten().copied().chain(self.balance(unknowns)),
        )
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_indefinite_matrix_has_no_inverse_here() {
        assert!(super::inverse(-nalgebra::Matrix6::identity()).is_err());
    }
}
