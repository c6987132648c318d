//! Holds the blobs of one kind of body, and caches what depends on those blobs alone.
//!
//! With `N` the matrix of the blobs in their kernel, and `K` the matrix from a rigid
//! motion to the blobs' velocities, an isolated body has the mobility `M = (Kᵀ N⁻¹ K + H)⁻¹`. The
//! pinning resistance `H` is zero unless the blobs are collinear. Nothing resists a spin about their
//! line, so `H` then holds that spin at zero and keeps the matrix invertible.

use std::sync::{Arc, OnceLock};

use nalgebra::{Matrix3, Matrix6, Vector6};

use crate::error::{Result, invalid};
use crate::kernel::blob::Kernel;
use crate::kernel::rigid::rigid_modes;
use crate::kernel::{Blob, Vec3};
use crate::mobility::dense::Factorised;
use crate::number::power_of_two_near;
use crate::shape::Pose;

/// A rigid set of blobs, each a centre and a radius, in the body's frame.
pub struct BlobSet {
    pub blobs: Vec<Blob>,
    pub kernel: Kernel,
    pub max_blob_radius: f64,
    /// The mean of the blobs' centres.
    centre: Vec3,
    /// The radius of the sphere about `centre` that holds every blob whole.
    bounding_radius: f64,
    /// For collinear blobs, the projector onto the angular velocities that move no blob.
    unresisted_spins: Option<Matrix3<f64>>,
    isolated: OnceLock<Arc<IsolatedBody>>,
}

/// The factorisation of one body alone in unbounded fluid, in the body's frame.
pub struct IsolatedBody {
    pub factorised: Factorised,
    /// The weight `W = Lᵀ M`, where `L Lᵀ = KᵀK` apart from a term for pinned spins. For a load `F`,
    /// `‖W F‖ = ‖K M F‖` is the norm of the blob velocities that the load causes, so a weighted load
    /// can be compared with a slip in any units.
    pub load_weight: Matrix6<f64>,
    pub inverse_load_weight: Matrix6<f64>,
}

impl BlobSet {
    /// Makes the set, given the blobs' projector from `collinear::Line::unresisted_spins`.
    pub fn new(blobs: Vec<Blob>, unresisted_spins: Option<Matrix3<f64>>) -> Self {
        let centre = blobs.iter().map(|blob| blob.0).sum::<Vec3>() / blobs.len().max(1) as f64;
        let max_blob_radius = blobs.iter().map(|blob| blob.1).fold(0.0, f64::max);
        let bounding_radius =
            blobs.iter().map(|blob| (blob.0 - centre).norm() + blob.1).fold(0.0, f64::max);
        let isolated = OnceLock::new();
        Self {
            blobs,
            kernel: Kernel::Rpy,
            max_blob_radius,
            centre,
            bounding_radius,
            unresisted_spins,
            isolated,
        }
    }

    /// Returns the same blobs in another `kernel`.
    pub fn in_kernel(&self, kernel: Kernel) -> Self {
        Self { kernel, ..Self::new(self.blobs.clone(), self.unresisted_spins) }
    }

    /// Returns the centre in the lab, and the radius, of a sphere that holds every blob whole.
    pub fn bounding_sphere(&self, pose: &Pose) -> (Vec3, f64) {
        (pose.to_lab(&self.centre), self.bounding_radius)
    }

    /// Iterates over the blobs of a body at `pose`, in the lab's coordinates.
    pub fn in_lab(&self, pose: &Pose) -> impl Iterator<Item = Blob> {
        self.blobs.iter().map(|(centre, radius)| (pose.to_lab(centre), *radius))
    }

    /// Returns the pinning resistance `H` of collinear blobs. The factor of 10 only makes `H` about
    /// as large as the real rotational resistances.
    pub fn pinning_resistance(&self) -> Option<Matrix6<f64>> {
        let rotational = self.unresisted_spins? * 10.0 * self.bounding_radius.powi(3);
        let mut resistance = Matrix6::zeros();
        resistance.fixed_view_mut::<3, 3>(3, 3).copy_from(&rotational);
        Some(resistance)
    }

    /// For collinear blobs, returns the projector that removes the unresisted spins from a motion
    /// in the lab's axes. The projector's transpose removes the torques about them from a load.
    pub fn resisted_projector(&self, pose: &Pose) -> Option<Matrix6<f64>> {
        let spins = self.unresisted_spins?;
        let mut projector = Matrix6::identity();
        // The spin is about the blobs' line, which need not pass through the body's origin.
        projector.fixed_view_mut::<3, 3>(0, 3).copy_from(&(-self.centre.cross_matrix() * spins));
        projector.fixed_view_mut::<3, 3>(3, 3).copy_from(&(Matrix3::identity() - spins));
        Some(pose.rotation_6x6() * projector * pose.rotation_6x6().transpose())
    }

    /// Tells whether a `load` is free of torque about any unresisted axis, to the six digits that
    /// an input file can be expected to give.
    pub fn resists(&self, pose: &Pose, load: &Vector6<f64>) -> bool {
        let Some(projector) = self.resisted_projector(pose) else { return true };
        let load = &(load / power_of_two_near(load.amax()));
        let max_arm = self.centre.norm() + self.bounding_radius;
        let torque_scale = load.rows(3, 3).norm() + load.rows(0, 3).norm() * max_arm;
        (load - projector.tr_mul(load)).rows(3, 3).norm() <= 1e-6 * torque_scale
    }

    /// Factorises the isolated body on the first call, and returns the cached result afterwards.
    pub fn isolated(&self) -> Result<Arc<IsolatedBody>> {
        // `get_or_init` cannot do the work: the factorisation may fail, and may use the thread pool.
        if let Some(cached) = self.isolated.get() {
            return Ok(cached.clone());
        }
        let pinning = self.pinning_resistance().unwrap_or_default();
        let factorised = Factorised::held(&self.blobs, self.kernel, &pinning)?;
        let modes = rigid_modes(&Vec::from_iter(self.blobs.iter().map(|blob| blob.0)));
        let gram = modes.tr_mul(&modes).fixed_view::<6, 6>(0, 0) + pinning / self.bounding_radius;
        let singular = || invalid!("a body's blobs are too nearly collinear");
        let root = gram.cholesky().ok_or_else(singular)?.l().transpose();
        let inverse_root =
            root.solve_upper_triangular(&Matrix6::identity()).ok_or_else(singular)?;
        let load_weight = root * factorised.mobility;
        let mobility_factor = factorised.mobility.cholesky().ok_or_else(singular)?;
        let inverse_load_weight = mobility_factor.solve(&inverse_root);
        let isolated = IsolatedBody { factorised, load_weight, inverse_load_weight };
        Ok(self.isolated.get_or_init(|| isolated.into()).clone())
    }
}
