//! The mobility of one rigid body of any blobs, from a dense Cholesky factorisation of their matrix `N`.
//! It uses no symmetry, so it is also the independent check of the faster methods.

use nalgebra::Matrix6;

use super::collinear::unresisted_spins;
use super::model::BlobModel;
use crate::error::{Result, invalid, positive, require};
use crate::fluid::Fluid;
use crate::kernel::blob::Kernel;
use crate::kernel::rigid::rigid_modes;
use crate::kernel::{Blob, Vec3};
use crate::linalg::{Cholesky, Matrix, dynamic, invert_definite, transposed_product};
use crate::memory;
use crate::monitor::check_cancelled;

/// The most blobs whose dense matrix is ever formed: it then takes 2.6 GB.
pub const MAX_DENSE_BLOBS: usize = 6000;

/// The 6×6 mobility of a rigid set of equal RPY blobs about the origin, at viscosity 1.
///
/// Rows are `ux, uy, uz, ωx, ωy, ωz` and columns are `Fx, Fy, Fz, Tx, Ty, Tz`. It uses no
/// symmetry, so it is an independent check of any calibrated grid.
pub fn body_mobility(blobs: &[[f64; 3]], blob_radius: f64) -> Result<[[f64; 6]; 6]> {
    let model = BlobModel::new(blobs.iter().copied(), blob_radius, Kernel::Rpy);
    Ok(Factorised::new(&model)?.mobility.transpose().into())
}

/// The factorised blob matrix of one body alone in its own frame, and the body's mobility.
pub struct Factorised {
    pub factor: Cholesky,
    /// `N⁻¹K`: the blob forces for each unit motion.
    pub forces: Matrix,
    pub mobility: Matrix6<f64>,
}

impl Factorised {
    pub fn new(model: &BlobModel) -> Result<Self> {
        check_body(&model.positions, model.radius)?;
        Self::held(&model.blobs(), model.kernel, &Matrix6::zeros())
    }

    /// Blobs on one line do not resist a rotation about it. So `holds` is added to the resistance, to
    /// give any such motion a finite mobility.
    pub fn held(blobs: &[Blob], kernel: Kernel, holds: &Matrix6<f64>) -> Result<Self> {
        let singular = || invalid!("the blob matrix is singular; use a smaller blob radius");
        let factor = factorise(Fluid::open(kernel), blobs)?.filter(|f| f.pivot_ratio() > 1e-13);
        let factor = factor.ok_or_else(singular)?;
        let modes = rigid_modes(&Vec::from_iter(blobs.iter().map(|blob| blob.0)));
        let forces = factor.solve(modes.clone());
        let mobility = invert_definite(transposed_product(&modes, &forces) + dynamic(holds))
            .ok_or_else(singular)?;
        Ok(Self { factor, forces, mobility: mobility.fixed_view::<6, 6>(0, 0).into() })
    }
}

/// The Cholesky factor of the blobs' matrix `N`, or `None` if that is not positive definite.
pub fn factorise(fluid: Fluid, blobs: &[Blob]) -> Result<Option<Cholesky>> {
    let bytes = memory::matrix_bytes(3 * blobs.len(), 3 * blobs.len());
    memory::check(bytes, &format!("the dense matrix of {} blobs", blobs.len()), "use fewer")?;
    let factor = Cholesky::new(fluid.matrix(blobs));
    check_cancelled().and(Ok(factor))
}

/// Refuses blobs that are too many for a dense matrix, or whose matrix would be singular.
pub fn check_blobs(blobs: &[Vec3], least_radius: f64) -> Result<()> {
    positive("the blob radius", least_radius)?;
    let count = blobs.len();
    require!(count <= MAX_DENSE_BLOBS, "a body may have {MAX_DENSE_BLOBS} blobs, not {count}");
    require!(count > 0, "a body needs at least one blob");
    for (index, blob) in blobs.iter().enumerate() {
        require!(
            blob.iter().all(|x| x.abs() <= 1e9 * least_radius),
            "blob {} is not within 1e9 blob radii of the origin; are the units the same?",
            index + 1
        );
        let twin =
            blobs[..index].iter().position(|other| (other - blob).amax() < 1e-9 * least_radius);
        if let Some(twin) = twin {
            return Err(invalid!("blobs {} and {} coincide; remove one", twin + 1, index + 1));
        }
    }
    Ok(())
}

/// Refuses blobs that have no 6×6 mobility.
pub fn check_body(blobs: &[Vec3], blob_radius: f64) -> Result<()> {
    let count = blobs.len();
    require!(count >= 3, "a body needs at least 3 blobs to resist every rotation, not {count}");
    check_blobs(blobs, blob_radius)?;
    require!(
        unresisted_spins(blobs).is_none(),
        "the blobs are collinear, so nothing resists rotation about their line; add blobs off it"
    );
    Ok(())
}
