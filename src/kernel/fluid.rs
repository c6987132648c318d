//! A fluid, unbounded or above a wall, and the matrix `N` between blobs in it.

use nalgebra::Matrix3;
use rayon::prelude::*;

use super::lanes::SimdLevel;
use super::rpy::rpy_matrix;
use super::wall::image_matrix;
use super::{Blob, Vec3};
use crate::linalg::Matrix;
use crate::monitor::check_cancelled;

/// In free space its tensor is RPY's: equation (5) of the paper.
#[derive(Clone, Copy, Debug)]
pub struct Fluid {
    /// A no-slip plane at z = 0, with the fluid above it.
    pub has_wall: bool,
    pub level: SimdLevel,
}

impl Fluid {
    pub fn new(has_wall: bool) -> Self {
        Self { has_wall, level: SimdLevel::best() }
    }

    pub fn unbounded() -> Self {
        Self::new(false)
    }

    /// A blob that overlaps the wall is raised until it only touches, and its rows and columns are
    /// damped by the second number. That keeps `N` positive definite, as in RigidMultiblobsWall.
    pub fn raised(self, &(centre, radius): &Blob) -> (Blob, f64) {
        if self.has_wall && centre.z < radius {
            ((Vec3::new(centre.x, centre.y, radius), radius), centre.z / radius)
        } else {
            ((centre, radius), 1.0)
        }
    }

    #[inline]
    pub fn tensor(self, target: &Blob, source: &Blob) -> Matrix3<f64> {
        if !self.has_wall {
            return rpy_matrix(&(target.0 - source.0), source.1, target.1);
        }
        let [(target, own), (source, its)] = [target, source].map(|blob| self.raised(blob));
        (rpy_matrix(&(target.0 - source.0), source.1, target.1) + image_matrix(&target, &source))
            * (own * its)
    }

    /// The lower triangle of `N`.
    pub fn matrix(self, blobs: &[Blob]) -> Matrix {
        let size = 3 * blobs.len();
        let mut matrix = Matrix::zeros(size, size);
        let columns = matrix.as_mut_slice().par_chunks_mut(3 * size).with_min_len(128);
        // After a cancellation the matrix is left unfinished, and its factorisation stops at once.
        columns.enumerate().filter(|_| check_cancelled().is_ok()).for_each(|(source, columns)| {
            for (target, other) in blobs.iter().enumerate().skip(source) {
                let block = self.tensor(other, &blobs[source]);
                for (axis, column) in block.as_slice().chunks(3).enumerate() {
                    columns[axis * size + 3 * target..][..3].copy_from_slice(column);
                }
            }
        });
        matrix
    }
}
