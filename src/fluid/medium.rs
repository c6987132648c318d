//! A kernel with a boundary, and the dense matrix `N` of some blobs in them.

use nalgebra::Matrix3;
use rayon::prelude::*;

use super::boundary::{Boundary, Clearing};
use crate::error::Result;
use crate::kernel::blob::Kernel;
use crate::kernel::cloud::Green;
use crate::kernel::copies::SourceCopy;
use crate::kernel::ewald::dense::PlainEwald;
use crate::kernel::lanes::SimdLevel;
use crate::kernel::multipole::MIN_TOLERANCE;
use crate::kernel::wall::image_matrix;
use crate::kernel::{Blob, Vec3};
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
        Self { kernel, boundary: Boundary::OPEN, level: SimdLevel::best() }
    }

    /// The same fluid, with another way to clear blobs of its boundary.
    pub fn cleared_by(self, clearing: Clearing) -> Self {
        Self { boundary: self.boundary.cleared_by(clearing), ..self }
    }

    /// The Green's function for some `blobs`, which must have been [placed](Fluid::placed).
    pub(super) fn green(self, blobs: &[Blob], tolerance: f64) -> Green {
        Green {
            kernel: self.kernel,
            copies: self.boundary.copies(blobs, tolerance),
            level: self.level,
            rounding: 0.0,
        }
    }

    /// The blobs that stand in for some others, in one cell and clear of the wall, and the factor on each one's force
    /// and velocity.
    pub(super) fn placed(self, blobs: &[Blob]) -> (Vec<Blob>, Vec<f64>) {
        let wrapped = |centre: &Vec3| {
            self.boundary.lattice().map_or(*centre, |lattice| lattice.wrapped(centre, &blobs[0].0))
        };
        blobs
            .iter()
            .map(|(centre, radius)| self.boundary.cleared(self.kernel, &(wrapped(centre), *radius)))
            .unzip()
    }

    /// The lower triangle of `N`, which is symmetric.
    pub fn matrix(self, blobs: &[Blob]) -> Matrix {
        let (blobs, dampings) = self.placed(blobs);
        if let Some(ewald) =
            self.boundary.full_lattice().map(|lattice| PlainEwald::new(lattice, &blobs))
        {
            let mut matrix = lower_triangle(blobs.len(), |target, source| {
                ewald.near(&blobs[target], &blobs[source])
            });
            ewald.add_smooth(&blobs, &mut matrix);
            return matrix;
        }
        let copies = self.boundary.copies(&blobs, MIN_TOLERANCE);
        lower_triangle(blobs.len(), |target, source| {
            let ((centre, a), source_blob @ (source_centre, b)) = (&blobs[target], &blobs[source]);
            let of_copy = |copy: &SourceCopy| {
                let centre = centre - copy.shift;
                let image =
                    copy.has_image.then(|| image_matrix(self.kernel, &(centre, *a), source_blob));
                (self.kernel.block(&(centre - source_centre), *b, *a) + image.unwrap_or_default())
                    * copy.weight
            };
            copies.iter().map(of_copy).sum::<Matrix3<f64>>() * (dampings[target] * dampings[source])
        })
    }
}

/// The lower triangle of a matrix with a 3×3 `block` for each target and source among a `count` of blobs.
fn lower_triangle(count: usize, block: impl Fn(usize, usize) -> Matrix3<f64> + Sync) -> Matrix {
    let size = 3 * count;
    let mut matrix = Matrix::zeros(size, size);
    let columns =
        matrix.as_mut_slice().par_chunks_mut(3 * size).with_min_len((16_384 / count).max(1));
    // After a cancellation the matrix is left unfinished, and its factorisation stops at once.
    columns.enumerate().filter(|_| check_cancelled().is_ok()).for_each(|(source, columns)| {
        for target in source..count {
            for (axis, column) in block(target, source).as_slice().chunks(3).enumerate() {
                columns[axis * size + 3 * target..][..3].copy_from_slice(column);
            }
        }
    });
    matrix
}
