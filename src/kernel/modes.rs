//! The Stokeslet integrated around a continuous ring, in any number of azimuthal modes.
//!
//! The module [`ring`](super::ring) defines the modes, and builds each mode's 3×3 block from a few
//! integrals over the angle `δ` between a source point and a target point. This module computes
//! those integrals by quadrature. The integrand is periodic, so the trapezoidal rule converges
//! geometrically for distant rings. For close rings the integrand peaks at `δ = 0`, and
//! Gauss-Legendre panels are graded towards that peak.
//!
//! The constants of both rules trade time for accuracy. The test below checks the accuracy, and
//! `cargo bench -- ensemble` shows the time.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use nalgebra::Matrix3;

use super::blob::stokeslet;
use super::ring::{Azimuth, ModeSums, RingPair, azimuths};
use super::tensor::Tensor;
use crate::linalg::Matrix;
use crate::quadrature::gauss_legendre;

/// A quadrature rule in the angle `δ` around a ring.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Rule {
    /// The trapezoidal rule with this many points around the whole ring.
    Trapezoidal(usize),
    /// Equal Gauss-Legendre panels, of which the one at `δ = 0` is halved this many times.
    Graded(i32),
}

impl Rule {
    /// Chooses the rule for two rings whose squared distance is proportional to `gap + 1 − cos δ`.
    fn choose(gap: f64, modes: usize) -> Self {
        // The integrand is singular at δ = ±i · rate, so each point beyond the highest mode
        // multiplies the trapezoidal rule's error by exp(−rate). The aim is exp(−32), or 1e-14.
        let rate = (1.0 + gap).acosh();
        if rate > 0.15 {
            // Rounding up lets many pairs of rings share one table.
            Self::Trapezoidal(((modes as f64 + 3.0 + 32.0 / rate) as usize).next_multiple_of(8))
        } else {
            // The peak's width is about √gap.
            Self::Graded((-0.5 * gap.log2()).clamp(1.0, 40.0) as i32)
        }
    }

    /// Returns the nodes from 0 to π. A node's `count` is its weight for `δ` and `−δ` together.
    fn nodes(self, modes: usize) -> Vec<Azimuth> {
        match self {
            Self::Trapezoidal(points) => {
                let node = |at: &Azimuth| Azimuth::new(at.angle, at.count * TAU / points as f64);
                azimuths(points, false).iter().map(node).collect()
            }
            Self::Graded(halvings) => {
                // A panel of 12 nodes spans less than one period of the highest mode.
                let (panels, gauss) = (modes / 2 + 2, gauss_legendre(12));
                let width = PI / panels as f64;
                let graded = (1..=halvings).rev().map(|k| width * 0.5_f64.powi(k));
                let (mut nodes, mut start) = (Vec::new(), 0.0);
                for end in graded.chain((1..=panels).map(|k| width * k as f64)) {
                    for (x, weight) in &gauss {
                        let length = end - start;
                        nodes.push(Azimuth::new(start + x * length, 2.0 * weight * length));
                    }
                    start = end;
                }
                nodes
            }
        }
    }
}

/// A quadrature rule's nodes, with their weights in each azimuthal mode `m`.
struct ModeTable {
    nodes: Vec<Azimuth>,
    /// `weights[m][node]` holds the node's weight times `cos mδ`, and times `sin mδ sin δ`.
    weights: Vec<Vec<(f64, f64)>>,
}

impl ModeTable {
    fn new(rule: Rule, modes: usize) -> Self {
        let nodes = rule.nodes(modes);
        let in_mode = |mode: usize| {
            let weight = |at: &Azimuth| {
                let (sine, cosine) = (mode as f64 * at.angle).sin_cos();
                (at.count * cosine, at.count * sine * at.angle.sin())
            };
            nodes.iter().map(weight).collect()
        };
        Self { weights: (0..modes).map(in_mode).collect(), nodes }
    }
}

/// Integrates the `terms`, which are `[f, f w, g, g w, g w²]` at each node, with one mode's `weights`.
#[inline(always)]
fn mode_sums(terms: &[[f64; 5]], weights: &[(f64, f64)]) -> ModeSums<f64> {
    let mut sums = ModeSums { f: [0.0; 2], g: [0.0; 3], sine_f: 0.0, sine_g: [0.0; 2] };
    for (&[f, fw, g, gw, gww], &(cosine, sine)) in terms.iter().zip(weights) {
        sums.f = [sums.f[0] + f * cosine, sums.f[1] + fw * cosine];
        sums.g = [sums.g[0] + g * cosine, sums.g[1] + gw * cosine, sums.g[2] + gww * cosine];
        sums.sine_f += f * sine;
        sums.sine_g = [sums.sine_g[0] + g * sine, sums.sine_g[1] + gw * sine];
    }
    sums
}

/// Returns, for each mode, the matrix from the force per radian on the source rings to the velocity
/// amplitudes on the target rings. A ring is `[radius, height]`, and no source may lie on a target.
pub fn stokeslet_matrices(targets: &[[f64; 2]], sources: &[[f64; 2]], modes: usize) -> Vec<Matrix> {
    let (mut tables, mut terms) = (HashMap::new(), Vec::new());
    let mut matrices = vec![Matrix::zeros(3 * targets.len(), 3 * sources.len()); modes];
    for (j, &[source_radius, source_height]) in sources.iter().enumerate() {
        for (i, &[target_radius, height]) in targets.iter().enumerate() {
            let pair = RingPair { target_radius, source_radius, rise: height - source_height };
            let (min_square, w_factor) = pair.distance_terms();
            let rule = Rule::choose(min_square / w_factor, modes);
            let table = tables.entry(rule).or_insert_with(|| ModeTable::new(rule, modes));
            terms.clear();
            for &Azimuth { w, .. } in &table.nodes {
                // Between blobs of radius zero, the tensor f I + g d dᵀ is the Stokeslet.
                let Tensor { f, g } = stokeslet(min_square + w_factor * w);
                terms.push([f, f * w, g, g * w, g * (w * w)]);
            }
            for (matrix, weights) in matrices.iter_mut().zip(&table.weights) {
                let block = Matrix3::from(pair.block(&mode_sums(&terms, weights))).transpose();
                matrix.fixed_view_mut::<3, 3>(3 * i, 3 * j).copy_from(&block);
            }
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
