//! How far blobs' answer to the target's flows is from the true one, as a sum of squares.
//!
//! For blobs, `T̂ = BᵀN⁻¹B`, where `B` holds the flows' means over each. With `Λ = N⁻¹B`, moving
//! blob `i` changes that by `ΛᵢᵀD + DᵀΛᵢ`, where `D` is the derivative there of `B` less the other
//! blobs' flow. So `JᵀJ` is a sum of products of entries of `ΛΛᵀ`, `DDᵀ` and `ΛDᵀ`, and the many
//! residuals between two flows of probes never need their Jacobian.

use rayon::prelude::*;

use super::target::{LINEAR, RIGID, TrueResponse, linear_flows, probe_flows};
use crate::kernel::Vec3;
use crate::kernel::fluid::Fluid;
use crate::linalg::{Cholesky, Matrix, column_products, product, transposed_product};
use crate::mobility::sensitivity::{flow_slopes, slopes_from};
use crate::monitor::{Task, check_cancelled};
use crate::optimise::{Point, Squares};
use crate::shape::solid::Solid;

/// How many blobs' columns of `JᵀJ` share one matrix product.
const BLOCK: usize = 16;
/// How deep blob centres are kept, and how far apart, in first radii.
const MARGIN: f64 = 0.1;
const CLOSEST: f64 = 0.5;

/// The weight of a push's work on itself, against the leading flow's. Blobs fall short in a push's
/// finest parts, and this lets them make that up in the rest of it.
const PUSH: f64 = 0.8;

/// A residual, with its gradient by variable.
type Guard = (f64, Vec<(usize, f64)>);

/// The variables are the blobs' coordinates in first radii, and then the radius's growth.
#[derive(Clone, Copy)]
pub struct Misfit<'a> {
    pub target: &'a TrueResponse,
    pub solid: &'a dyn Solid,
    /// The first radius, and the body's half thickness, in the target's unit.
    pub radius: f64,
    pub thickness: f64,
    /// The blobs' mean, if it is to be held.
    pub mean: Option<Vec3>,
    /// How many of the leading flows are held, and with what weight.
    pub held: (usize, f64),
    /// The weight of a guard that is broken by its whole margin.
    pub strictness: f64,
    pub task: &'a Task,
}

pub struct Solved {
    blobs: Vec<Vec3>,
    radius: f64,
    forces: Matrix,
    /// `T̂ − T`.
    pub errors: Matrix,
    guards: Vec<Guard>,
}

/// A change in radius acts on every blob, so it counts as that many small ones.
fn growth_rate(blobs: usize) -> f64 {
    (blobs as f64).sqrt().recip()
}

impl Misfit<'_> {
    /// For blobs and their radius in the particle's own units.
    pub fn variables(&self, blobs: &[Vec3], radius: f64) -> Point {
        let unit = self.target.unit * self.radius;
        let coordinates =
            blobs.iter().flat_map(|blob| <[f64; 3]>::from((blob - self.target.centre) / unit));
        Point::from_vec(
            coordinates.chain([(radius / unit).ln() / growth_rate(blobs.len())]).collect(),
        )
    }

    fn scaled_model(&self, point: &Point) -> (Vec<Vec3>, f64) {
        let blobs: Vec<Vec3> = point
            .as_slice()
            .as_chunks()
            .0
            .iter()
            .map(|&blob| Vec3::from(blob) * self.radius)
            .collect();
        let radius = self.radius * (point[point.len() - 1] * growth_rate(blobs.len())).exp();
        (blobs, radius)
    }

    /// The inverse of [`Misfit::variables`].
    pub fn model(&self, point: &Point) -> (Vec<Vec3>, f64) {
        let ((blobs, radius), TrueResponse { centre, unit, .. }) =
            (self.scaled_model(point), self.target);
        (blobs.iter().map(|blob| centre + blob * *unit).collect(), radius * unit)
    }

    /// The squared weight of each entry of `T̂ − T`.
    fn weights(&self) -> Matrix {
        let (TrueResponse { emitted, scattered, work, .. }, (held, weight)) =
            (self.target, self.held);
        Matrix::from_fn(work.nrows(), work.ncols(), |a, b| match (a.min(b), a.max(b)) {
            (_, last) if last < held => weight * weight,

            (first, last) if last >= LINEAR + emitted.len() => {
                f64::from(first == last) * (PUSH * scattered[0]).powi(2)
            }
            (..RIGID, last @ LINEAR..) => emitted[last - LINEAR],
            (first @ LINEAR.., last) => scattered[first - LINEAR] * scattered[last - LINEAR],
            _ => 0.0,
        })
    }

    fn guards(&self, blobs: &[Vec3], radius: f64) -> Vec<Guard> {
        let (mut guards, TrueResponse { centre, unit, .. }) = (Vec::new(), self.target);
        let mut add = |shortfall: f64, margin: f64, gradient: &[(usize, Vec3)]| {
            let weight = self.strictness / margin;
            let slopes = gradient.iter().flat_map(|&(blob, slope)| {
                (0..3).map(move |k| (3 * blob + k, slope[k] * weight * self.radius))
            });
            guards.push((weight * shortfall, slopes.collect()));
        };
        let (margin, closest) = (MARGIN * self.radius.min(self.thickness), CLOSEST * self.radius);
        for (i, blob) in blobs.iter().enumerate() {
            let (depth, inward) = self.solid.rough_depth(&(centre + blob * *unit));
            if depth / unit < margin {
                add(margin - depth / unit, margin, &[(i, -inward)]);
            }
            for (j, apart) in blobs[..i]
                .iter()
                .map(|other| blob - other)
                .enumerate()
                .filter(|pair| pair.1.norm_squared() < closest * closest)
            {
                add(
                    closest - apart.norm(),
                    closest / 2.0,
                    &[(i, -apart.normalize()), (j, apart.normalize())],
                );
            }
        }
        if let Some(mean) = self.mean {
            let (share, offset) =
                (1.0 / blobs.len() as f64, blobs.iter().map(|blob| blob - mean).sum::<Vec3>());
            for axis in 0..3 {
                let gradient: Vec<_> =
                    (0..blobs.len()).map(|k| (k, Vec3::ith(axis, share))).collect();
                add(
                    offset[axis] * share,
                    0.3 * self.radius / self.held.1.clamp(100.0, 1e3),
                    &gradient,
                );
            }
        }
        // Much larger blobs would be ill conditioned.
        let excess = (radius / self.radius / 2.0).ln();
        guards.extend((excess > 0.0).then(|| {
            (
                10.0 * self.strictness * excess,
                vec![(3 * blobs.len(), 10.0 * self.strictness * growth_rate(blobs.len()))],
            )
        }));
        guards
    }

    /// `Λ` and `D` for each axis, with a column for each blob's each component; and `T̂`'s
    /// derivative in the radius's variable.
    fn slopes(&self, Solved { blobs, radius, forces, .. }: &Solved) -> ([Matrix; 4], Matrix) {
        let TrueResponse { probes, linear, .. } = self.target;
        let incident = slopes_from(blobs, *radius, probes, 0.0, &self.target.forces);
        let own = flow_slopes(blobs, *radius, forces);
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let linear =
                (linear_flows(&[Vec3::ith(axis, 1.0)]) - linear_flows(&[Vec3::zeros()])) * linear;
            let slope = |flow, row| {
                incident[axis][(row, flow)] - own[axis][(row, flow)] + linear[(row % 3, flow)]
            };
            Matrix::from_fn(forces.ncols(), forces.nrows(), |flow, row| {
                self.radius * slope(flow, row)
            })
        });
        let half =
            transposed_product(forces, &(&incident[3] - &own[3] / 2.0)) * growth_rate(blobs.len());
        ([forces.transpose(), x, y, z], &half + half.transpose())
    }

    /// The Jacobian of the residuals that have a linear flow or a push, with a column for each coordinate.
    fn explicit_jacobian(&self, [forces, slopes @ ..]: &[Matrix; 4], weights: &Matrix) -> Matrix {
        let (flows, pushes) = (forces.nrows(), LINEAR + self.target.emitted.len());
        // For each of those flows, the weights of its entries from the diagonal on.
        let root = |a: usize, b: usize| (weights[(a, b)] * if a == b { 1.0 } else { 2.0 }).sqrt();
        let end = |a: usize| match a {
            ..RIGID => pushes,
            RIGID..LINEAR => LINEAR,
            _ => a + 1,
        };
        let roots: Vec<(usize, Vec<f64>)> = (0..self.held.0)
            .chain(pushes..flows)
            .map(|a| (a, (a..end(a)).map(|b| root(a, b)).collect()))
            .collect();
        let rows = roots.iter().map(|own| own.1.len()).sum();
        let mut jacobian = Matrix::zeros(rows, forces.ncols());
        jacobian.as_mut_slice().par_chunks_mut(rows).with_min_len(64).enumerate().for_each(
            |(variable, column)| {
                for component in (0..3).map(|k| variable - variable % 3 + k) {
                    let [force, slope] = [forces, &slopes[variable % 3]]
                        .map(|matrix| &matrix.as_slice()[flows * component..][..flows]);
                    let mut rest = &mut *column;
                    for &(a, ref roots) in &roots {
                        let entries;
                        (entries, rest) = rest.split_at_mut(roots.len());
                        for (((entry, root), own), its) in
                            entries.iter_mut().zip(roots).zip(&slope[a..]).zip(&force[a..])
                        {
                            *entry += root * (force[a] * own + slope[a] * its);
                        }
                    }
                }
            },
        );
        jacobian
    }

    /// The lower triangle of `JᵀJ` in the coordinates, with a last row and column to spare.
    fn curvature(&self, parts: &[Matrix; 4], weights: &Matrix) -> Matrix {
        let (size, jacobian) = (parts[0].ncols(), self.explicit_jacobian(parts, weights));
        let roots: Vec<f64> = self.target.scattered.iter().map(|factor| factor.sqrt()).collect();
        // Twelve columns a blob: `Λ`, and then `D` along each axis.
        let stacked = Matrix::from_fn(roots.len(), 4 * size, |flow, k| {
            roots[flow] * parts[k % 12 / 3][(LINEAR + flow, k / 12 * 3 + k % 3)]
        });
        let mut curvature = Matrix::zeros(size + 1, size + 1);
        let columns =
            curvature.as_mut_slice()[..size * (size + 1)].par_chunks_mut(3 * BLOCK * (size + 1));
        columns.with_max_len(1).enumerate().for_each(|(block, columns)| {
            let (first, width) = (3 * BLOCK * block, columns.len() / (size + 1));
            let explicit = column_products(&jacobian, first..size, first..first + width);
            let all =
                column_products(&stacked, 4 * first..4 * size, 4 * first..4 * (first + width));
            for (j, i) in (0..width / 3).flat_map(|j| (j..(size - first) / 3).map(move |i| (j, i)))
            {
                let products: [&[f64; 12]; 12] = std::array::from_fn(|k| {
                    all.as_slice()[(12 * j + k) * all.nrows() + 12 * i..]
                        .first_chunk()
                        .expect("twelve rows a blob")
                });
                for q in 0..3 {
                    let mut scattered = [0.0; 3];
                    for (force, slope) in products[..3].iter().zip(&products[3 * q + 3..]) {
                        for (p, sum) in scattered.iter_mut().enumerate() {
                            *sum += (0..3)
                                .map(|c| {
                                    force[c] * slope[3 * p + 3 + c]
                                        + slope[c] * force[3 * p + 3 + c]
                                })
                                .sum::<f64>();
                        }
                    }
                    for (p, sum) in scattered.iter().enumerate() {
                        columns[(3 * j + q) * (size + 1) + first + 3 * i + p] =
                            2.0 * sum + explicit[(3 * i + p, 3 * j + q)];
                    }
                }
            }
        });
        curvature
    }
}

impl Squares for Misfit<'_> {
    type Solved = Solved;

    fn sum(&self, point: &Point) -> Option<(f64, Solved)> {
        check_cancelled().ok()?;
        self.task.advance();
        let ((blobs, radius), target) = (self.scaled_model(point), self.target);
        let factor = Cholesky::new(
            Fluid::unbounded()
                .matrix(&blobs.iter().map(|&blob| (blob, radius)).collect::<Vec<_>>()),
        )?;
        let flows = product(&probe_flows(&blobs, radius, &target.probes), &target.forces)
            + product(&linear_flows(&blobs), &target.linear);
        let whitened = factor.solve_lower(flows);
        let (errors, guards) =
            (transposed_product(&whitened, &whitened) - &target.work, self.guards(&blobs, radius));
        let sum = errors.component_mul(&self.weights()).dot(&errors)
            + guards.iter().map(|guard| guard.0 * guard.0).sum::<f64>();
        sum.is_finite().then(|| {
            (sum, Solved { blobs, radius, forces: factor.solve_upper(whitened), errors, guards })
        })
    }

    fn normal_equations(&self, solved: Solved) -> (Point, Matrix) {
        let ((parts, growing), weights) = (self.slopes(&solved), self.weights());
        // The weighted product of a symmetric matrix with the derivative in each variable.
        let against = |matrix: &Matrix| {
            let weighted = matrix.component_mul(&weights);
            let pulled = product(&weighted, &parts[0]);
            let of = |k: usize| {
                2.0 * pulled.columns(k - k % 3, 3).dot(&parts[1 + k % 3].columns(k - k % 3, 3))
            };
            Point::from_vec((0..pulled.ncols()).map(of).chain([weighted.dot(&growing)]).collect())
        };
        let (mut gradient, mut curvature) =
            (against(&solved.errors), self.curvature(&parts, &weights));
        curvature.set_row(gradient.len() - 1, &against(&growing).transpose());
        for (value, slopes) in &solved.guards {
            for &(i, slope) in slopes {
                gradient[i] += value * slope;
                slopes
                    .iter()
                    .filter(|other| other.1 != 0.0)
                    .for_each(|&(j, other)| curvature[(j, i)] += slope * other);
            }
        }
        (gradient, curvature)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::Particle;
    use crate::shape::Shape;
    use crate::shape::gaps::placing::Random;

    #[test]
    fn the_normal_equations_are_those_of_a_differenced_jacobian() {
        let (shape, mut random, task) =
            (Shape::spheroid(3.0, 1.0).unwrap(), Random::new(1), Task::open(""));
        let target = &TrueResponse::new(
            &Particle::new(&shape),
            &crate::reference::Reference::of(&shape).unwrap(),
            20,
        )
        .unwrap();
        let misfit = Misfit {
            target,
            solid: shape.solid(),
            radius: 0.3,
            thickness: 1.0,
            mean: None,
            held: (LINEAR, 0.5),
            strictness: 0.0,
            task: &task,
        };
        let point =
            misfit.variables(&Vec::from_iter((0..BLOCK + 3).map(|_| random.in_cube(0.6))), 0.33);
        let residuals = |point: &Point| {
            Point::from_column_slice(
                misfit
                    .sum(point)
                    .unwrap()
                    .1
                    .errors
                    .component_mul(&misfit.weights().map(f64::sqrt))
                    .as_slice(),
            )
        };
        let nudged = |k: usize, step: f64| {
            residuals(&point.map_with_location(|i, _, x| x + step * f64::from(i == k)))
        };
        let jacobian = Matrix::from_columns(&Vec::from_iter(
            (0..point.len()).map(|k| (nudged(k, 1e-5) - nudged(k, -1e-5)) / 2e-5),
        ));
        let (gradient, curvature) = misfit.normal_equations(misfit.sum(&point).unwrap().1);
        assert!((&gradient - jacobian.tr_mul(&residuals(&point))).amax() < 1e-6 * gradient.amax());
        assert!(
            (&curvature - jacobian.tr_mul(&jacobian)).lower_triangle().amax()
                < 1e-6 * curvature.amax()
        );
    }
}
