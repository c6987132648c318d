//! A kernel with a boundary, and the dense matrix `N` of some blobs in them.

use nalgebra::Matrix3;
use rayon::prelude::*;

use super::boundary::{Boundary, Clearing};
use crate::error::Result;
use crate::kernel::Blob;
use crate::kernel::blob::Kernel;
use crate::kernel::cloud::Green;
use crate::kernel::lanes::SimdLevel;
use crate::linalg::Matrix;
use crate::monitor::check_cancelled;

/// All that the flow between two blobs depends on, besides the blobs themselves.
#[derive(Clone, Copy, Debug)]
pub struct Fluid {
    pub kernel: Kernel,
    pub boundary: Boundary,
    /// The vector instructions that sums use. Tests set it, to run each instruction set in turn.
    pub level: SimdLevel,
}

impl Fluid {
    /// The fluid for blobs of a `kernel`, or an error if the `boundary` cannot take that kernel.
    pub fn new(kernel: Kernel, boundary: Boundary) -> Result<Self> {
        boundary.check_kernel(kernel).and(Ok(Self { boundary, ..Self::open(kernel) }))
    }

    pub fn open(kernel: Kernel) -> Self {
        Self { kernel, boundary: Boundary::Open, level: SimdLevel::best() }
    }

    /// The same fluid, with another way to clear blobs of its boundary.
    pub fn cleared_by(self, clearing: Clearing) -> Self {
        Self { boundary: self.boundary.cleared_by(clearing), ..self }
    }

    pub(super) fn green(self) -> Green {
        Green { kernel: self.kernel, images: self.boundary.images(), level: self.level }
    }

    /// The 3×3 block of `N` that gives the `target`'s velocity from the force on the `source`.
    #[inline]
    pub fn tensor(self, target: &Blob, source: &Blob) -> Matrix3<f64> {
        let [(target, target_damping), (source, source_damping)] =
            [target, source].map(|blob| self.boundary.cleared(self.kernel, blob));
        let unbounded = self.kernel.block(&(target.0 - source.0), source.1, target.1);
        let images = self.boundary.image_tensor(self.kernel, &target, &source);
        images.map_or(unbounded, |images| (unbounded + images) * (target_damping * source_damping))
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
