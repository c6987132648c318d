//! States the saddle-point system of a suspension, at viscosity 1, with one grid for each body:
//!
//! ```text
//! ⎡ N      −K             ⎤ ⎡ λ ⎤   ⎡ u_slip − E r           ⎤
//! ⎣ W Kᵀ   W (R_corr + H) ⎦ ⎣ U ⎦ = ⎣ W (F + R_corr U_0 − S) ⎦
//! ```
//!
//! The first row is the boundary condition at each blob, and the second is each body's balance of
//! force and torque. A vector holds three numbers for each blob and then six for each body.
//!
//! - `λ` holds the blob forces, and `U` each body's velocity and angular velocity, relative to the
//!   translation and rotation of the background flow at the body's origin.
//! - `N` is the mobility matrix of all the blobs, with the boundary's images.
//! - `K U` is the rigid motion `u + ω × r` of each blob, at `r` from its body's origin.
//! - `u_slip` is the active slip, `E` the background flow's rate of strain, and `F` the loads.
//! - `R_corr` is the sum of the corrections for close pairs. For each pair, `U_0` is the value of
//!   `U` at which the background flow gives the pair no relative motion, and `S` is the load that would
//!   hold it still against any slip in its film.
//! - `H` pins any spin that a body's collinear blobs do not resist.
//! - `W` weights each body's load into a velocity, so that a residual's norm means the same in any
//!   units. See [`IsolatedBody::load_weight`]. It first projects away the loads that constraints can bear.
//!
//! With constraints, a solve starts from a motion that meets them, and adds only motions that they allow.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::{DVector, Matrix3, Matrix6, Vector6};

use super::blob_set::{BlobSet, IsolatedBody};
use super::body::{Body, Motion, PosedBody};
use super::close_pair::ClosePair;
use super::kinematics::{Kinematics, Weighted};
use super::settings::Settings;
use crate::error::{Result, unmet};
use crate::fluid::Fluid;
use crate::kernel::rigid::{load_at, stresslet, stresslet_of_moment};
use crate::kernel::{Blob, Vec3};
use crate::linalg::Matrix;
use crate::lubrication::Vector12;
use crate::number::power_of_two_near;
use crate::shape::Pose;

/// One kind of body, with the grid that this system uses for it.
pub struct Kind {
    pub body: Body,
    pub grid: Arc<BlobSet>,
    pub isolated: Arc<IsolatedBody>,
    /// The indices of the bodies of this kind. Their blobs are consecutive in the system.
    pub members: Vec<usize>,
}

/// One body of the suspension.
pub struct Member {
    pub kind: usize,
    /// The pose relative to the first body, which keeps digits far from the lab's origin.
    pub pose: Pose,
    /// The indices of the body's blobs in [`System::blobs`].
    pub blobs: Range<usize>,
}

/// Everything that defines the saddle-point matrix.
pub struct System {
    pub kinds: Vec<Kind>,
    /// The bodies, in the caller's order, which is also the order of `U`.
    pub members: Vec<Member>,
    /// The blobs, grouped by kind of body, in the order of `λ`.
    pub blobs: Vec<Blob>,
    /// The terms of `R_corr`.
    pub corrections: Arc<[ClosePair]>,
    pub fluid: Fluid,
    /// The resistance `R₀` that each body has alone, with its block of `H` and in the lab's axes.
    pub resistances: Vec<Matrix6<f64>>,
    pub kinematics: Arc<Kinematics>,
    /// There is one for each linkage.
    pub weighted: Vec<Weighted>,
}

/// The right-hand side of a system.
pub struct RightHandSide {
    /// All but the corrections' part, which a stiff pair makes so large that it would round the rest away.
    pub vector: Matrix,
    /// Each correction's `U_0`.
    rest_motions: Vec<Vector12>,
    /// A motion of all the bodies that meets the constraints.
    offsets: DVector<f64>,
    /// The unit in which all this is given, which is near its largest entry. The problem is linear, and
    /// in that unit no norm underflows or overflows.
    pub unit: f64,
    /// See [`Settings::needs_few_digits`].
    pub needs_few_digits: bool,
}

impl RightHandSide {
    /// Whether the loads are all that drives the bodies, whose blobs have so many `rows`.
    pub fn has_only_loads(&self, rows: usize) -> bool {
        self.vector
            .iter()
            .take(rows)
            .chain(self.rest_motions.iter().flatten())
            .chain(&self.offsets)
            .all(|&entry| entry == 0.0)
    }
}

/// Reads one vector from a flat list of vectors of three numbers.
fn vector3(values: &[f64], index: usize) -> Vec3 {
    Vec3::from_column_slice(&values[3 * index..][..3])
}

/// Reads one body's load or motion from a flat list with six numbers for each body.
pub fn vector6(values: &[f64], body: usize) -> Vector6<f64> {
    Vector6::from_column_slice(&values[6 * body..][..6])
}

/// Inverts one body's mobility or resistance, which must be positive definite.
pub fn inverse(matrix: Matrix6<f64>) -> Result<Matrix6<f64>> {
    let indefinite =
        || unmet!("a body's own mobility is not positive definite; is it far from its origin?");
    matrix.cholesky().map(|factor| factor.inverse()).ok_or_else(indefinite)
}

impl Member {
    /// Rotates a resistance matrix from the body's frame into the lab's axes.
    pub fn in_lab(&self, resistance: &Matrix6<f64>) -> Matrix6<f64> {
        self.pose.rotation_6x6() * resistance * self.pose.rotation_6x6().transpose()
    }
}

impl System {
    /// Sets up the system without corrections, with the grids from which `motion` is taken.
    pub fn new(
        kinds: &[Body],
        motion: Motion,
        bodies: &[PosedBody],
        fluid: Fluid,
        kinematics: Arc<Kinematics>,
    ) -> Result<Self> {
        let new_kind = |body: &Body| {
            let grid = body.grid(motion).clone();
            Ok(Kind { body: body.clone(), isolated: grid.isolated()?, grid, members: Vec::new() })
        };
        let mut kinds: Vec<Kind> = kinds.iter().map(new_kind).collect::<Result<_>>()?;
        let (mut members, origin) = (Vec::new(), fluid.boundary.origin_near(&bodies[0].1.origin()));
        for (index, &(kind, pose)) in bodies.iter().enumerate() {
            kinds[kind].members.push(index);
            members.push(Member { kind, pose: pose.relative_to(&origin), blobs: 0..0 });
        }
        let mut blobs = Vec::new();
        for kind in &kinds {
            for &index in &kind.members {
                members[index].blobs = blobs.len()..blobs.len() + kind.grid.blobs.len();
                blobs.extend(kind.grid.in_lab(&members[index].pose));
            }
        }
        let alone = kinds
            .iter()
            .map(|kind| inverse(kind.isolated.factorised.mobility))
            .collect::<Result<Vec<_>>>()?;
        let resistance = |(body, member): (usize, &Member)| {
            let unpinned = kinematics.place(body).and(kinds[member.kind].grid.pinning_resistance());
            member.in_lab(&(alone[member.kind] - unpinned.unwrap_or_default()))
        };
        let resistances = Vec::from_iter(members.iter().enumerate().map(resistance));
        let weighted = kinematics
            .linkages
            .iter()
            .map(|linkage| Weighted::new(linkage, &resistances))
            .collect::<Result<_>>()?;
        Ok(Self {
            kinds,
            members,
            blobs,
            corrections: Arc::new([]),
            fluid,
            resistances,
            kinematics,
            weighted,
        })
    }

    /// Counts the rows that belong to blobs. The bodies' rows follow them.
    pub fn blob_rows(&self) -> usize {
        3 * self.blobs.len()
    }

    /// Iterates over a body's blobs, giving each blob's index and its lever arm `r` in the lab's axes.
    pub fn arms(&self, member: &Member) -> impl Iterator<Item = (usize, Vec3)> {
        let rotation = member.pose.0.rotation.to_rotation_matrix();
        let arms = self.kinds[member.kind].grid.blobs.iter().map(move |blob| rotation * blob.0);
        member.blobs.clone().zip(arms)
    }

    /// Returns the blob forces `λ` in a vector of unknowns.
    pub fn forces<'u>(&self, unknowns: &'u Matrix) -> &'u [[f64; 3]] {
        unknowns.as_slice()[..self.blob_rows()].as_chunks().0
    }

    /// Returns those forces body by body, in the caller's order.
    pub fn forces_by_body(&self, unknowns: &Matrix) -> Vec<[f64; 3]> {
        self.members
            .iter()
            .flat_map(|member| &self.forces(unknowns)[member.blobs.clone()])
            .copied()
            .collect()
    }

    /// Makes a vector of unknowns from the blob `forces` in that order, and the bodies' `motions`.
    pub fn unknowns(
        &self,
        forces: &[[f64; 3]],
        motions: impl Iterator<Item = Vector6<f64>>,
    ) -> Matrix {
        let mut sorted = vec![[0.0; 3]; forces.len()];
        let places = self.members.iter().flat_map(|member| member.blobs.clone());
        places.zip(forces).for_each(|(place, &force)| sorted[place] = force);
        let entries = sorted.into_iter().flatten().chain(motions.flat_map(<[f64; 6]>::from));
        Matrix::from_iterator(self.blob_rows() + 6 * self.members.len(), 1, entries)
    }

    /// Returns a body's block of `H` in the lab's axes, if its blobs are collinear. A linkage pins its own spins.
    pub fn pinning_resistance(&self, body: usize) -> Option<Matrix6<f64>> {
        let member = &self.members[body];
        let pinning = self.kinds[member.kind].grid.pinning_resistance()?;
        self.kinematics.place(body).is_none().then(|| member.in_lab(&pinning))
    }

    /// Removes from some `loads` the part that the constraints can bear.
    fn release(&self, loads: &mut [f64]) {
        for (linkage, weighted) in self.kinematics.linkages.iter().zip(&self.weighted) {
            linkage.store(
                &(&weighted.spread * linkage.motions.basis.tr_mul(&linkage.select(loads))),
                loads,
            );
        }
    }

    /// Makes the motions in a `guess` of the unknowns meet the constraints.
    pub fn admit(&self, guess: &mut Matrix, rhs: &RightHandSide) {
        let motions = &mut guess.as_mut_slice()[self.blob_rows()..];
        for (linkage, weighted) in self.kinematics.linkages.iter().zip(&self.weighted) {
            let offset = linkage.select(rhs.offsets.as_slice());
            let unknowns = weighted.spread.tr_mul(&(linkage.select(motions) - &offset));
            linkage.store(&(&linkage.motions.basis * unknowns + offset), motions);
        }
    }

    /// Returns the loads that hold the constraints in a solution's `unknowns`, beside the `applied` ones.
    pub fn held_loads(&self, unknowns: &Matrix, rhs: &RightHandSide, applied: &Matrix) -> Matrix {
        let held = Matrix::from_vec(applied.len(), 1, self.total_loads(unknowns, Some(rhs)))
            * rhs.unit
            - applied;
        let mut unbalanced = held.clone();
        self.release(unbalanced.as_mut_slice());
        held - unbalanced
    }

    /// Multiplies the loads by `W`, in place.
    pub fn weight_loads(&self, loads: &mut [f64]) {
        self.release(loads);
        for (member, load) in self.members.iter().zip(loads.as_chunks_mut().0) {
            let in_body_frame = member.pose.rotation_6x6().tr_mul(&Vector6::from(*load));
            *load = (self.kinds[member.kind].isolated.load_weight * in_body_frame).into();
        }
    }

    /// Recovers the loads, in the lab's axes, by applying `W⁻¹` to the bodies' rows of `rhs`.
    pub fn unweighted_loads(&self, rhs: &Matrix) -> Vec<f64> {
        let weighted = &rhs.as_slice()[self.blob_rows()..];
        let load = |(body, member): (usize, &Member)| -> [f64; 6] {
            let inverse_weight = &self.kinds[member.kind].isolated.inverse_load_weight;
            (member.pose.rotation_6x6() * (inverse_weight * vector6(weighted, body))).into()
        };
        self.members.iter().enumerate().flat_map(load).collect()
    }

    /// Builds the right-hand side from the `loads`, the bodies' slip, the background flow, and the `offsets` of
    /// the kinematics.
    pub fn right_hand_side(
        &self,
        loads: &Matrix,
        offsets: &DVector<f64>,
        settings: &Settings,
    ) -> RightHandSide {
        let strain = settings.strain();
        let mut rhs = Matrix::zeros(self.blob_rows() + loads.len(), 1);
        let (slips, load_rows) = rhs.as_mut_slice().split_at_mut(self.blob_rows());
        for member in &self.members {
            let body = &self.kinds[member.kind].body;
            let mut active_slips = body
                .slip
                .iter()
                .filter(|_| !settings.ignores_slip)
                .map(|slip| member.pose.0.rotation * slip);
            for (blob, arm) in self.arms(member) {
                let slip = active_slips.next().unwrap_or_default() - strain * arm;
                slips[3 * blob..][..3].copy_from_slice(slip.as_slice());
            }
        }
        load_rows.copy_from_slice(loads.as_slice());
        self.weight_loads(load_rows);
        let rest_motions =
            Vec::from_iter(self.corrections.iter().map(|pair| self.rest_motion(pair, settings)));
        let speeds = rest_motions.iter().map(|motion| motion.fixed_rows::<3>(0).amax());
        let unit = power_of_two_near(speeds.fold(rhs.amax().max(offsets.amax()), f64::max));
        let rest_motions = rest_motions.iter().map(|motion| motion / unit).collect();
        RightHandSide {
            vector: rhs / unit,
            rest_motions,
            offsets: offsets / unit,
            unit,
            needs_few_digits: settings.needs_few_digits,
        }
    }

    /// Returns a pair's `U_0`. A correction resists the pair's true relative motion, part of which is the
    /// background flow's and so is missing from `U`. The term `R_corr U_0` restores that part.
    fn rest_motion(&self, pair: &ClosePair, settings: &Settings) -> Vector12 {
        let [first, second] = pair.bodies.indices().map(|body| self.members[body].pose.origin());
        if pair.bodies.second.is_none() {
            return -settings.background_motion(&first).fixed_resize(0.0);
        }
        let half = settings.strain() * (second + pair.bodies.shift - first) / 2.0;
        Vector12::from_iterator(
            [half, Vec3::zeros(), -half, Vec3::zeros()].iter().flatten().copied(),
        )
    }

    /// Computes each body's stresslet at viscosity 1, from its blob forces and from the forces of each
    /// correction, which act at and around the pair's point of contact.
    pub fn stresslets(&self, unknowns: &Matrix, settings: &Settings) -> Vec<Matrix3<f64>> {
        let of_blobs = |member: &Member| {
            let arms = Vec::from_iter(self.arms(member).map(|(_, arm)| arm));
            stresslet(&arms, &unknowns.as_slice()[3 * member.blobs.start..])
        };
        let mut stresslets = Vec::from_iter(self.members.iter().map(of_blobs));
        for pair in self.corrections.iter() {
            let motion = pair.select(&unknowns.as_slice()[self.blob_rows()..]);
            let motion = motion - self.rest_motion(pair, settings);
            let loads = pair.loads(&motion) + pair.slip_loads;
            let moment = pair.first_moment.as_deref().map_or(Matrix3::zeros(), |map| {
                Matrix3::from_iterator((map * motion.push(1.0)).iter().copied())
            });
            let contact = self.members[pair.bodies.first].pose.origin() + pair.contact;
            for (side, body) in pair.bodies.members().enumerate() {
                let arm =
                    contact - self.members[body].pose.origin() - pair.bodies.shift * side as f64;
                stresslets[body] += stresslet(&[arm], &loads.as_slice()[6 * side..])
                    + stresslet_of_moment(&[moment, -moment][side]);
            }
        }
        stresslets
    }

    /// Computes `Kᵀ λ` for some blob `forces`.
    pub fn blob_loads(&self, forces: &[f64]) -> Vec<f64> {
        let of_member = |member: &Member| {
            <[f64; 6]>::from(
                self.arms(member)
                    .map(|(blob, arm)| load_at(&arm, &vector3(forces, blob)))
                    .sum::<Vector6<f64>>(),
            )
        };
        self.members.iter().flat_map(of_member).collect()
    }

    /// Computes `Kᵀ λ + (R_corr + H) U`. Given a right-hand side, it also subtracts the corrections' part of that.
    fn total_loads(&self, unknowns: &Matrix, rhs: Option<&RightHandSide>) -> Vec<f64> {
        let (forces, velocities) = unknowns.as_slice().split_at(self.blob_rows());
        let mut loads = self.blob_loads(forces);
        for (body, load) in loads.as_chunks_mut().0.iter_mut().enumerate() {
            if let Some(pinning) = self.pinning_resistance(body) {
                *load = (Vector6::from(*load) + pinning * vector6(velocities, body)).into();
            }
        }
        for (index, pair) in self.corrections.iter().enumerate() {
            let motion = pair.select(velocities);
            let own = match rhs {
                Some(rhs) => {
                    pair.loads(&(motion - rhs.rest_motions[index])) + pair.slip_loads / rhs.unit
                }
                None => pair.loads(&motion),
            };
            pair.add(&own, &mut loads);
        }
        loads
    }

    /// Computes the residual of some `unknowns`, given their `flows` as in [`System::apply`].
    pub fn residual(&self, rhs: &RightHandSide, unknowns: &Matrix, flows: Vec<Vec3>) -> Matrix {
        &rhs.vector - self.product(unknowns, flows, Some(rhs))
    }

    /// Returns the unknowns to start from, which are zero but for the constraints' motion, and their residual.
    pub fn at_rest(&self, rhs: &RightHandSide) -> [Matrix; 2] {
        let mut unknowns = Matrix::zeros(rhs.vector.len(), 1);
        unknowns.as_mut_slice()[self.blob_rows()..].copy_from_slice(rhs.offsets.as_slice());
        let residual = self.residual(rhs, &unknowns, vec![Vec3::zeros(); self.blobs.len()]);
        [unknowns, residual]
    }

    /// Multiplies `unknowns` by the saddle-point matrix. The caller supplies the `flows`, `N λ`,
    /// and so chooses how accurately that costly product is summed.
    pub fn apply(&self, unknowns: &Matrix, flows: Vec<Vec3>) -> Matrix {
        self.product(unknowns, flows, None)
    }

    fn product(
        &self,
        unknowns: &Matrix,
        mut flows: Vec<Vec3>,
        rhs: Option<&RightHandSide>,
    ) -> Matrix {
        let motions = &unknowns.as_slice()[self.blob_rows()..];
        for (body, member) in self.members.iter().enumerate() {
            let (velocity, spin) = (vector3(motions, 2 * body), vector3(motions, 2 * body + 1));
            self.arms(member).for_each(|(blob, arm)| flows[blob] -= velocity + spin.cross(&arm));
        }
        let mut loads = self.total_loads(unknowns, rhs);
        self.weight_loads(&mut loads);
        let rows = flows.iter().flatten().copied().chain(loads);
        Matrix::from_iterator(unknowns.len(), 1, rows)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_indefinite_matrix_has_no_inverse_here() {
        assert!(super::inverse(-nalgebra::Matrix6::identity()).is_err());
    }
}
