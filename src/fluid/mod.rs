//! A fluid, unbounded or above a wall, and the matrix `N` from blob forces to blob velocities in it.

use nalgebra::Matrix3;
use rayon::prelude::*;

use super::blob::Kernel;
use super::lanes::SimdLevel;
use super::wall::image_matrix;
use super::{Blob, Vec3};
use crate::error::{Result, require};
use crate::linalg::Matrix;
use crate::monitor::check_cancelled;

/// All that the flow between two blobs depends on, besides the blobs themselves.
#[derive(Clone, Copy, Debug)]
pub struct Fluid {
    pub kernel: Kernel,
    /// Whether a no-slip plane at z = 0 bounds the fluid from below.
    pub has_wall: bool,
    /// Whether lubrication is added at the wall, so that blobs which overlap it shrink instead of rising.
    pub is_lubricated: bool,
    /// The vector instructions that sums use. Tests set it, to run each instruction set in turn.
    pub level: SimdLevel,
}

impl Fluid {
    pub fn new(has_wall: bool) -> Self {
        Self { kernel: Kernel::default(), has_wall, is_lubricated: false, level: SimdLevel::best() }
    }

    /// The fluid for blobs of a `kernel`, or an error if that kernel has no wall.
    pub fn in_kernel(kernel: Kernel, has_wall: bool) -> Result<Self> {
        require!(
            !has_wall || kernel != Kernel::Gaussian,
            "Gaussian blobs have no images in a wall; for a wall, calibrate with ‹kernel› rpy or regularised"
        );
        Ok(Self { kernel, ..Self::new(has_wall) })
    }

    pub fn unbounded() -> Self {
        Self::new(false)
    }

    /// The blob that stands in for one which overlaps the wall, and its damping factor. The blob is
    /// raised until it only touches the wall, and its rows and columns of `N` are multiplied by the
    /// factor `z/a`. That keeps `N` positive definite, and is RigidMultiblobsWall's rule. Only RPY
    /// needs it, since a regularised Stokeslet has its images at any height.
    ///
    /// That rule makes a body resist sliding by up to a third too much, which no added lubrication
    /// could undo. So with lubrication the blob stays where it is, and shrinks until it only touches
    /// the wall. The factor `√(z/a)` then gives it the mobility of a full blob that touches the wall.
    pub fn clear_of_wall(self, &(centre, radius): &Blob) -> (Blob, f64) {
        if !self.has_wall || self.kernel != Kernel::Rpy || centre.z >= radius {
            ((centre, radius), 1.0)
        } else if self.is_lubricated {
            ((centre, centre.z), (centre.z / radius).sqrt())
        } else {
            ((Vec3::new(centre.x, centre.y, radius), radius), centre.z / radius)
        }
    }

    /// The 3×3 block of `N` that gives the `target`'s velocity from the force on the `source`.
    #[inline]
    pub fn tensor(self, target: &Blob, source: &Blob) -> Matrix3<f64> {
        let ((target, target_damping), (source, source_damping)) =
            (self.clear_of_wall(target), self.clear_of_wall(source));
        let unbounded = self.kernel.block(&(target.0 - source.0), source.1, target.1);
        if !self.has_wall {
            return unbounded;
        }
        (unbounded + image_matrix(self.kernel, &target, &source))
            * (target_damping * source_damping)
    }

    /// The lower triangle of `N`, which is symmetric.
    pub fn matrix(self, blobs: &[Blob]) -> Matrix {
        let size = 3 * blobs.len();
        let mut matrix = Matrix::zeros(size, size);
        let columns = matrix.as_mut_slice().par_chunks_mut(3 * size).with_min_len(128);
        // After a cancellation the matrix is left unfinished, and its factorisation stops at once.
        columns.enumerate().filter(|_| check_cancelled().is_ok()).for_each(|(source, columns)| {
            for (target, target_blob) in blobs.iter().enumerate().skip(source) {
                let block = self.tensor(target_blob, &blobs[source]);
                for (axis, column) in block.as_slice().chunks(3).enumerate() {
                    columns[axis * size + 3 * target..][..3].copy_from_slice(column);
                }
            }
        });
        matrix
    }
}
