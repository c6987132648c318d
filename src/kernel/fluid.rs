//! A fluid, as a solver sees it: the matrix `N` between blobs, and its product with forces.

use std::panic::{RefUnwindSafe, UnwindSafe};

use rayon::prelude::*;

use super::Vec3;
use super::lanes::Level;
use super::rpy::rpy_matrix;
use super::sum::Cloud;
use crate::error::{Result, positive, require};
use crate::linalg::Matrix;

/// Blobs of one radius that a sum may treat together. Nine arrays of this many numbers fit in 32 kB.
const TILE: usize = 384;

/// Some blobs' centres, and their common radius.
pub type Group = (Vec<Vec3>, f64);

pub trait Fluid: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// The lower triangle of `N`, for blobs given by centre and radius.
    fn matrix(&self, blobs: &[(Vec3, f64)]) -> Matrix;

    fn sum_by_group(&self, groups: &[Group]) -> Box<dyn Sum>;

    /// With groups of the best size. Blobs of one radius should be consecutive.
    fn sum(&self, blobs: &[(Vec3, f64)]) -> Box<dyn Sum> {
        let tiles = blobs.chunk_by(|a, b| a.1 == b.1).flat_map(|alike| alike.chunks(TILE));
        self.sum_by_group(
            &tiles
                .map(|tile| (tile.iter().map(|blob| blob.0).collect(), tile[0].1))
                .collect::<Vec<_>>(),
        )
    }
}

/// `N · forces` for fixed blobs, with three numbers for each.
pub trait Sum: Send + Sync {
    fn all_pairs(&self, forces: &[f64]) -> Vec<f64>;

    /// The part between each group and its `partners`, which list each pair once.
    fn between(&self, forces: &[f64], partners: &[Vec<usize>]) -> Vec<f64>;
}

/// Free space, with the RPY tensor: equation (5) of the paper.
#[derive(Clone, Copy)]
pub struct Unbounded(pub Level);

impl Default for Unbounded {
    fn default() -> Self {
        Self(Level::best())
    }
}

impl Fluid for Unbounded {
    fn matrix(&self, blobs: &[(Vec3, f64)]) -> Matrix {
        let size = 3 * blobs.len();
        let mut matrix = Matrix::zeros(size, size);
        let columns = matrix.as_mut_slice().par_chunks_mut(3 * size).with_min_len(128);
        columns.enumerate().for_each(|(source, columns)| {
            let (centre, radius) = blobs[source];
            for (target, (other, other_radius)) in blobs.iter().enumerate().skip(source) {
                let block = rpy_matrix(&(other - centre), radius, *other_radius);
                for (axis, column) in block.as_slice().chunks(3).enumerate() {
                    columns[axis * size + 3 * target..][..3].copy_from_slice(column);
                }
            }
        });
        matrix
    }

    fn sum_by_group(&self, groups: &[Group]) -> Box<dyn Sum> {
        Box::new(Cloud::new(self.0, groups))
    }
}

impl Sum for Cloud {
    fn all_pairs(&self, forces: &[f64]) -> Vec<f64> {
        self.sum(forces, |tile| tile..self.tiles())
    }

    fn between(&self, forces: &[f64], partners: &[Vec<usize>]) -> Vec<f64> {
        self.sum(forces, |tile| partners[tile].iter().copied())
    }
}

/// The velocities of free, equal blobs under the given forces at viscosity 1: the product `N λ`.
pub fn blob_velocities(
    blobs: &[[f64; 3]],
    blob_radius: f64,
    forces: &[[f64; 3]],
) -> Result<Vec<[f64; 3]>> {
    positive("the blob radius", blob_radius)?;
    require!(
        blobs.len() == forces.len(),
        "{} blobs need as many forces, not {}",
        blobs.len(),
        forces.len()
    );
    let sane = blobs.iter().chain(forces).flatten().all(|value| value.abs() < 1e100);
    require!(sane, "every position and force must be finite");
    let blobs: Vec<_> = blobs.iter().map(|&blob| (blob.into(), blob_radius)).collect();
    Ok(Unbounded::default().sum(&blobs).all_pairs(forces.as_flattened()).as_chunks().0.to_vec())
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn equals_the_plain_sum_with_overlaps_and_unequal_radii() {
        let mut random = rand_pcg::Pcg64::seed_from_u64(3);
        let mut vector = || Vec3::from_fn(|_, _| random.random_range(-4.0..4.0));
        let radii = [(0.3, 401), (0.9, 37), (0.05, 1)]
            .into_iter()
            .flat_map(|(radius, count)| vec![radius; count]);
        let blobs: Vec<(Vec3, f64)> = radii.map(|radius| (vector(), radius)).collect();
        let forces: Vec<Vec3> = blobs.iter().map(|_| vector()).collect();
        let flat: Vec<f64> = forces.iter().flatten().copied().collect();
        for level in Level::all() {
            let velocities = Unbounded(level).sum(&blobs).all_pairs(&flat);
            for (target, found) in blobs.iter().zip(velocities.chunks(3)) {
                let flows = blobs.iter().zip(&forces).map(|(source, force)| {
                    rpy_matrix(&(target.0 - source.0), target.1, source.1) * force
                });
                assert!(
                    (flows.sum::<Vec3>() - Vec3::from_column_slice(found)).amax() < 1e-14,
                    "{level:?}"
                );
            }
        }
    }
}
