//! The blocks between two rings in every azimuthal mode.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};
use std::ops::Mul;

use super::dual::Number;
use super::ring::{Azimuth, Block, RingPair, Sums, azimuths};
use super::blob::{Tensor, stokeslet};
use crate::linalg::Matrix;
use crate::quadrature::gauss_legendre;

/// The angles to a ring of discrete points, with their weights in each mode.
pub struct ModeTable {
    w: Vec<f64>,
    /// By mode and then angle: the count times `cos mδ`, and times `sin mδ sin δ`.
    weights: Vec<Vec<(f64, f64)>>,
}

impl ModeTable {
    /// A quadrature round a continuous ring. SimdLevel 0 is the trapezoidal rule on `points`. Higher
    /// levels take Gauss panels, halved that many times towards the nearest point.
    fn continuous(points: usize, level: i32, modes: usize) -> Self {
        if level == 0 {
            let share = |at: &Azimuth| Azimuth::new(at.angle, at.count * TAU / points as f64);
            return Self::at(&azimuths(points, false).iter().map(share).collect::<Vec<_>>(), modes);
        }
        let (panels, rule) = (modes / 2 + 2, gauss_legendre(12));
        let width = PI / panels as f64;
        let graded = (1..=level).rev().map(|halvings| width * 0.5_f64.powi(halvings));
        let edges: Vec<f64> =
            [0.0].into_iter().chain(graded).chain((1..=panels).map(|k| width * k as f64)).collect();
        let panel = |ends: &[f64]| {
            let (start, width) = (ends[0], ends[1] - ends[0]);
            rule.iter()
                .map(move |(x, weight)| Azimuth::new(start + x * width, 2.0 * weight * width))
        };
        Self::at(&edges.windows(2).flat_map(panel).collect::<Vec<_>>(), modes)
    }

    fn at(angles: &[Azimuth], modes: usize) -> Self {
        let in_mode = |mode: usize| {
            let weight = |at: &Azimuth| {
                let (sine, cosine) = (mode as f64 * at.angle).sin_cos();
                (at.count * cosine, at.count * sine * at.angle.sin())
            };
            angles.iter().map(weight).collect()
        };
        Self {
            w: angles.iter().map(|at| at.w).collect(),
            weights: (0..modes).map(in_mode).collect(),
        }
    }

    /// Fills a block for each mode, given the tensor as a function of `w = 1 − cos δ`. `terms` is
    /// scratch space.
    #[inline(always)]
    pub fn blocks<T: Number + Mul<f64, Output = T>>(
        &self,
        pair: RingPair<T>,
        tensor: impl Fn(f64) -> Tensor<T>,
        terms: &mut Vec<[T; 5]>,
        mut fill: impl FnMut(usize, Block<T>),
    ) {
        terms.clear();
        for &w in &self.w {
            let Tensor { f, g } = tensor(w);
            terms.push([f, f * w, g, g * w, g * (w * w)]);
        }
        let zero = pair.rise * 0.0;
        for (mode, weights) in self.weights.iter().enumerate() {
            let mut sums = Sums { f: [zero; 2], g: [zero; 3], sine_f: zero, sine_g: [zero; 2] };
            for (&[f, fw, g, gw, gww], &(cosine, sine)) in terms.iter().zip(weights) {
                sums = Sums {
                    f: [sums.f[0] + f * cosine, sums.f[1] + fw * cosine],
                    g: [sums.g[0] + g * cosine, sums.g[1] + gw * cosine, sums.g[2] + gww * cosine],
                    sine_f: sums.sine_f + f * sine,
                    sine_g: [sums.sine_g[0] + g * sine, sums.sine_g[1] + gw * sine],
                };
            }
            fill(mode, pair.block(&sums));
        }
    }
}

/// For each mode, the velocity amplitudes on `targets` for unit force per radian on continuous
/// rings of Stokeslets. Rings are `[radius, height]`, and no source may lie on a target.
pub fn stokeslet_matrices(targets: &[[f64; 2]], sources: &[[f64; 2]], modes: usize) -> Vec<Matrix> {
    let (mut tables, mut terms) = (HashMap::new(), Vec::new());
    let mut matrices = vec![Matrix::zeros(3 * targets.len(), 3 * sources.len()); modes];
    for (j, source) in sources.iter().enumerate() {
        for (i, target) in targets.iter().enumerate() {
            let pair = RingPair {
                target_radius: target[0],
                source_radius: source[0],
                rise: target[1] - source[1],
            };
            let (nearest, spread) = pair.distance_terms();
            // The trapezoidal rule gains this many e-folds with each point past the highest mode.
            let rate = (1.0 + nearest / spread).acosh();
            let needed = modes as f64 + 3.0 + 32.0 / rate;
            let (points, level) = if rate > 0.15 {
                ((needed as usize).next_multiple_of(8), 0)
            } else {
                (0, (-0.5 * (nearest / spread).log2()).clamp(1.0, 40.0) as i32)
            };
            let table = tables
                .entry((points, level))
                .or_insert_with(|| ModeTable::continuous(points, level, modes));
            table.blocks(
                pair,
                |w| stokeslet(nearest + spread * w),
                &mut terms,
                |mode, block| {
                    let block = nalgebra::Matrix3::from(block).transpose();
                    matrices[mode].fixed_view_mut::<3, 3>(3 * i, 3 * j).copy_from(&block);
                },
            );
        }
    }
    matrices
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::stokeslet_ring::stokeslet_blocks;

    #[test]
    fn quadrature_agrees_with_the_elliptic_integrals() {
        for apart in [2.0, 0.2, 0.03, 1e-6] {
            let matrices = stokeslet_matrices(&[[1.0, apart]], &[[1.0 + apart, 0.0]], 2);
            let pair = RingPair { target_radius: 1.0, source_radius: 1.0 + apart, rise: apart };
            for (matrix, block) in matrices.iter().zip(stokeslet_blocks(&pair)) {
                assert!(
                    (matrix - Matrix::from_row_slice(3, 3, block.as_flattened())).amax() < 1e-12,
                    "{apart}"
                );
            }
        }
    }
}
