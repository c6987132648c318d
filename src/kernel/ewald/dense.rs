//! The dense matrix of RPY blobs in a triply periodic box, by the plain Ewald sum and to rounding.

use std::f64::consts::TAU;

use nalgebra::Matrix3;
use rayon::prelude::*;

use super::split::{Screen, Split};
use crate::kernel::blob::Kernel;
use crate::kernel::lanes::Lanes;
use crate::kernel::lattice::{Lattice, is_forward};
use crate::kernel::rigid::axes_along;
use crate::kernel::rpy::STOKESLET;
use crate::kernel::tensor::Tensor;
use crate::kernel::{Blob, Vec3};
use crate::linalg::{Matrix, add_product, view, view_mut};
use crate::monitor::check_cancelled;

/// So many waves are summed by one product of matrices.
const BATCH: usize = 128;

pub struct PlainEwald {
    lattice: Lattice,
    split: Split,
    screen: Screen,
}

impl PlainEwald {
    pub fn new(lattice: Lattice, blobs: &[Blob]) -> Self {
        let radius = blobs.iter().map(|blob| blob.1).fold(0.0, f64::max);
        let split = Split::new((1.6 * lattice.volume().cbrt()).max(2.0 * radius), radius, 1e-13);
        Self { lattice, split, screen: Screen::new(&split, blobs[0].1, 1.0) }
    }

    /// The short-ranged part of the block between two blobs.
    pub fn near(&self, (target, a): &Blob, (source, b): &Blob) -> Matrix3<f64> {
        let separations = self
            .lattice
            .around(target - source, Vec3::repeat(self.split.cutoff))
            .map(|shift| target - source - shift);
        let excess = a * a + b * b - self.screen.sizes();
        let block = |d: Vec3| {
            let smooth = |part: usize| {
                self.screen.at(part, Lanes::zero(pulp::Scalar::new()).splat(d.norm_squared()))
            };
            let parts = [(0, 1.0), (1, excess)]
                .into_iter()
                .filter(|part| part.1 != 0.0)
                .map(|(part, weight)| (smooth(part), weight * STOKESLET));
            let less = |whole: Tensor, (part, weight): (Tensor<Lanes<_>>, f64)| Tensor {
                f: whole.f - weight * part.f.sum(),
                g: whole.g - weight * part.g.sum(),
            };
            parts.fold(Kernel::Rpy.at(d.norm_squared(), *a, *b)[0], less).matrix(&d)
        };
        separations.filter(|d| d.norm_squared() < self.screen.squared_cutoff).map(block).sum()
    }

    /// Adds the smooth part to the `matrix` of the `blobs`. Each wave adds four products of a column with a row.
    pub fn add_smooth(&self, blobs: &[Blob], matrix: &mut Matrix) {
        let (basis, most) = (self.lattice.basis(), self.split.max_wavenumber());
        let reciprocal = basis.try_inverse().unwrap_or_default().transpose() * TAU;
        let [x, y, z] = [0, 1, 2]
            .map(|axis| (most * basis.column(axis).norm() / TAU) as i64)
            .map(|count| (-count..=count).map(|index| index as f64));
        let indices = z
            .flat_map(|k| y.clone().map(move |j| (j, k)))
            .flat_map(|(j, k)| x.clone().map(move |i| Vec3::new(i, j, k)));
        let waves = Vec::from_iter(
            indices
                .filter(is_forward)
                .map(|index| reciprocal * index)
                .filter(|wave| wave.norm() < most),
        );
        let is_equal = blobs.iter().all(|blob| blob.1 == blobs[0].1);
        for waves in waves.chunks(BATCH).take_while(|_| check_cancelled().is_ok()) {
            let mut modes = Matrix::zeros(3 * blobs.len(), 4 * waves.len());
            modes.as_mut_slice().par_chunks_mut(12 * blobs.len()).zip(waves).for_each(
                |(columns, wave)| {
                    let across = axes_along(wave.normalize(), []);
                    for (blob, (centre, _)) in blobs.iter().enumerate() {
                        let phases: [f64; 2] = wave.dot(&(centre - blobs[0].0)).sin_cos().into();
                        for k in 0..4 {
                            columns[3 * (k * blobs.len() + blob)..][..3]
                                .copy_from_slice((across.column(k % 2) * phases[k / 2]).as_slice());
                        }
                    }
                },
            );
            // Each side has half of Faxén's factor, and the other side's half is the transpose.
            let weights = Vec::from_iter(waves.iter().map(Vec3::norm_squared).map(|square| {
                (square, 2.0 * self.split.transform(square) / self.lattice.volume())
            }));
            let weighted = modes.map_with_location(|row, column, mode| {
                let (square, weight) = weights[column / 4];
                mode * weight
                    * (0.5 - blobs[row / 3].1.powi(2) * square / 6.0)
                    * if is_equal { 2.0 } else { 1.0 }
            });
            for (left, right) in [(&weighted, &modes), (&modes, &weighted)]
                .into_iter()
                .take(if is_equal { 1 } else { 2 })
            {
                add_product(view_mut(matrix), view(left), view(right).transpose());
            }
        }
    }
}
