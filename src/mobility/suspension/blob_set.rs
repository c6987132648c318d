//! One body's blobs, and what is computed once for them.

use std::sync::OnceLock;

use nalgebra::{Matrix3, Matrix6, Vector6};

use crate::error::{Result, invalid};
use crate::kernel::rigid::rigid_modes;
use crate::kernel::{Blob, Vec3};
use crate::mobility::dense::{Factorised, unresisted_spins};
use crate::number::power_of_two_near;
use crate::shape::Pose;

/// In the body's frame.
pub struct BlobSet {
    pub blobs: Vec<Blob>,
    /// The largest.
    pub radius: f64,
    /// A sphere that holds the whole blobs.
    centre: Vec3,
    reach: f64,
    /// See [`unresisted_spins`].
    idle: Option<Matrix3<f64>>,
    alone: OnceLock<Alone>,
}

pub struct Alone {
    pub factorised: Factorised,
    /// Turns a load into one whose norm is that of the blob velocities it gives, and back.
    pub weight: Matrix6<f64>,
    pub unweight: Matrix6<f64>,
}

impl BlobSet {
    pub fn new(blobs: Vec<Blob>) -> Self {
        let centres: Vec<Vec3> = blobs.iter().map(|blob| blob.0).collect();
        let centre = centres.iter().sum::<Vec3>() / blobs.len().max(1) as f64;
        Self {
            radius: blobs.iter().map(|blob| blob.1).fold(0.0, f64::max),
            reach: blobs.iter().map(|blob| (blob.0 - centre).norm() + blob.1).fold(0.0, f64::max),
            idle: unresisted_spins(&centres),
            alone: OnceLock::new(),
            blobs,
            centre,
        }
    }

    pub fn bounding_sphere(&self, pose: &Pose) -> (Vec3, f64) {
        (pose.to_lab(&self.centre), self.reach)
    }

    /// A resistance, about as large as the real ones, that holds any idle spins at zero.
    pub fn holds(&self) -> Option<Matrix6<f64>> {
        let mut holds = Matrix6::zeros();
        holds.fixed_view_mut::<3, 3>(3, 3).copy_from(&(self.idle? * 10.0 * self.reach.powi(3)));
        Some(holds)
    }

    /// If it has idle spins, what takes those out of a motion in the lab's axes. Its transpose
    /// takes their torques out of a load.
    pub fn without_unresisted_spins(&self, pose: &Pose) -> Option<Matrix6<f64>> {
        let (idle, mut kept) = (self.idle?, Matrix6::identity());
        kept.fixed_view_mut::<3, 3>(0, 3).copy_from(&(-self.centre.cross_matrix() * idle));
        kept.fixed_view_mut::<3, 3>(3, 3).copy_from(&(Matrix3::identity() - idle));
        Some(pose.rotation_6x6() * kept * pose.rotation_6x6().transpose())
    }

    /// Whether a `load` has no torque about an idle axis, to the digits that files give.
    pub fn can_bear(&self, pose: &Pose, load: &Vector6<f64>) -> bool {
        self.without_unresisted_spins(pose).is_none_or(|kept| {
            let load = &(load / power_of_two_near(load.amax()));
            let size =
                load.rows(3, 3).norm() + load.rows(0, 3).norm() * (self.centre.norm() + self.reach);
            (load - kept.tr_mul(load)).rows(3, 3).norm() <= 1e-6 * size
        })
    }

    pub fn alone(&self) -> Result<&Alone> {
        // Not `get_or_init`: the factorisation fails for some blobs, and may use the thread pool.
        if let Some(known) = self.alone.get() {
            return Ok(known);
        }
        let holds = self.holds().unwrap_or_default();
        let factorised = Factorised::held(&self.blobs, &holds)?;
        let modes = rigid_modes(&Vec::from_iter(self.blobs.iter().map(|blob| blob.0)));
        let gram = modes.tr_mul(&modes).fixed_view::<6, 6>(0, 0) + holds / self.reach;
        let weights = gram.cholesky().and_then(|factor| {
            let root = factor.l().transpose();
            let inverse = root.solve_upper_triangular(&Matrix6::identity())?;
            Some((root * factorised.mobility, factorised.mobility.cholesky()?.solve(&inverse)))
        });
        let (weight, unweight) =
            weights.ok_or_else(|| invalid!("a body's blobs are too nearly collinear"))?;
        Ok(self.alone.get_or_init(|| Alone { factorised, weight, unweight }))
    }
}
