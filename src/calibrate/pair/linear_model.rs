//! The derivatives of the pair fit's objective, whose symbols [`super::misfit`] defines.
//!
//! Moving blob `i` changes the response `T̂` by `ΛᵢᵀD + DᵀΛᵢ`, where `D` is the derivative at that
//! blob of `B` less the other blobs' flow. So no derivative needs a further solve.

use nalgebra::DVectorView;

use super::block::linear_flows;
use super::curvature::{BlockFactors, curvature};
use super::flows::Sources;
use super::misfit::{Evaluation, Misfit};
use super::response::TrueResponse;
use super::splitting::for_each_field;
use crate::calibrate::free::radius_rate;
use crate::kernel::Vec3;
use crate::linalg::{Matrix, product};
use crate::optimise::Point;

impl<'a> Misfit<'a> {
    /// For each block: its factors of the Jacobian, and the derivative of `T̂` in the last variable.
    fn derivatives(&self, at: &Evaluation) -> (Vec<BlockFactors<'a>>, Vec<Matrix>) {
        let (TrueResponse { splitting, probes, blocks, .. }, model) =
            (self.truth, &at.representatives);
        let of_probes = self.flows(probes, model);
        let blobs = Sources::new(splitting, &model.positions, true, &at.forces);
        let of_blobs = self.flows(&blobs, model);
        let of_block =
            |(k, ([x, y, z, by_radius], of_blobs)): (usize, ([Matrix; 4], [Matrix; 4]))| {
                let (block, mut moves) = (&blocks[k], [x, y, z]);
                for (axis, derivative) in moves.iter_mut().enumerate() {
                    let step =
                        linear_flows(&[Vec3::ith(axis, 1.0)]) - linear_flows(&[Vec3::zeros()]);
                    let linear = (for_each_field(&step, block.dimension, [3, 1])
                        * &block.linear_amounts)
                        .transpose();
                    // The linear flows' derivative is the same for every blob.
                    let terms =
                        of_blobs[axis].as_slice().iter().zip(linear.as_slice().iter().cycle());
                    for (entry, (of_blobs, linear)) in
                        derivative.as_mut_slice().iter_mut().zip(terms)
                    {
                        *entry = self.nominal_radius * (*entry - of_blobs + linear);
                    }
                }
                let half = product(&(by_radius - &of_blobs[3] / 2.0), &at.forces[k])
                    * (radius_rate(self.orbits.count()) * self.choice.radius_freedom());
                let (forces, weights) = (at.forces[k].transpose(), self.weights(block));
                let factors = BlockFactors {
                    block,
                    exact_flows: self.exact_flows(block),
                    weights,
                    forces,
                    moves,
                };
                (factors, &half + half.transpose())
            };
        of_probes.into_iter().zip(of_blobs).enumerate().map(of_block).unzip()
    }

    /// Keeps the part of a `gradient` in the directions that blobs on an axis or a mirror may take.
    fn confine(&self, gradient: &mut Point) {
        for (orbit, freedom) in self.orbits.freedoms.iter().enumerate() {
            let within = freedom * gradient.fixed_rows::<3>(3 * orbit);
            gradient.fixed_rows_mut::<3>(3 * orbit).copy_from(&within);
        }
    }
}

/// The residuals `r` at one point, to first order. Their Jacobian `J` is kept in factors.
pub struct LinearModel<'a> {
    misfit: Misfit<'a>,
    factors: Vec<BlockFactors<'a>>,
    by_radius: Vec<Matrix>,
    pub at: Evaluation,
    /// `Jᵀr`, and the lower triangle of `JᵀJ`.
    pub gradient: Point,
    pub curvature: Matrix,
}

impl<'a> LinearModel<'a> {
    pub fn new(misfit: Misfit<'a>, at: Evaluation) -> Self {
        let (factors, by_radius) = misfit.derivatives(&at);
        let curvature = curvature(&factors, misfit.truth.neighbours, misfit.truth.neighbour_weight);
        let mut model =
            Self { misfit, factors, by_radius, at, gradient: Point::zeros(0), curvature };
        let (last_row, orbits) = (model.project(&model.by_radius).transpose(), misfit.orbits);
        model.gradient = model.project(&model.at.errors);
        let Self { gradient, curvature, at, .. } = &mut model;
        curvature.set_row(3 * orbits.count(), &last_row);
        for (value, derivatives) in &at.penalties {
            for &(i, first) in derivatives {
                gradient[i] += value * first;
                for &(j, second) in derivatives.iter().filter(|x| x.0 >= i) {
                    curvature[(j, i)] += first * second;
                }
            }
        }
        misfit.confine(gradient);
        for orbit in (0..orbits.count()).filter(|&orbit| orbits.stabilisers[orbit].len() > 1) {
            let (freedom, first) = (orbits.freedoms[orbit], 3 * orbit);
            curvature.fill_upper_triangle_with_lower_triangle();
            let rows = freedom * curvature.fixed_rows::<3>(first);
            curvature.fixed_rows_mut::<3>(first).copy_from(&rows);
            let columns = curvature.fixed_columns::<3>(first) * freedom;
            curvature.fixed_columns_mut::<3>(first).copy_from(&columns);
        }
        model
    }

    /// `Σ W_uv S_uv dT̂_uv` in each variable, from the blocks of a symmetric matrix `S`.
    fn project(&self, symmetric: &[Matrix]) -> Point {
        let last = 3 * self.misfit.orbits.count();
        let mut sums = Point::zeros(last + 1);
        let weighted = self.misfit.weighted(symmetric);
        for ((factors, weighted), by_radius) in
            self.factors.iter().zip(weighted).zip(&self.by_radius)
        {
            let forces = product(&weighted, &factors.forces);
            let width = 3 * factors.block.dimension;
            for k in 0..last {
                let size = width * forces.nrows();
                let [forces, moves] = [&forces, &factors.moves[k % 3]]
                    .map(|all| DVectorView::from_slice(&all.as_slice()[k / 3 * size..], size));
                sums[k] += 2.0 * forces.dot(&moves);
            }
            sums[last] += weighted.dot(by_radius);
        }
        sums
    }

    /// `Jᵀ(r(x + δ) − r(x) − Jδ)` for a `step` δ that led to `next`: what the linear model has
    /// missed. The penalties are left out, since they are nearly linear.
    pub fn remainder(&self, step: &Point, next: &Evaluation) -> Point {
        let changes = next.errors.iter().zip(&self.at.errors).map(|(new, old)| new - old);
        let mut remainder = self.project(&Vec::from_iter(changes));
        for (_, derivatives) in &self.at.penalties {
            let change: f64 = derivatives.iter().map(|&(i, rate)| rate * step[i]).sum();
            derivatives.iter().for_each(|&(i, rate)| remainder[i] += rate * change);
        }
        self.misfit.confine(&mut remainder);
        remainder.sygemv(-1.0, &self.curvature, step, 1.0);
        remainder
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calibrate::blob_choice::BlobChoice;
    use crate::calibrate::pair::block::neighbour_entries;
    use crate::calibrate::pair::misfit::ExactEntries;
    use crate::grid::scatter::{BlobLayer, surface_points};
    use crate::kernel::blob::Kernel;
    use crate::mobility::model::BlobModel;
    use crate::monitor::Task;
    use crate::reference::{Particle, Reference};
    use crate::shape::Shape;
    use crate::shape::symmetry::{Orbits, PointGroup};

    /// Calls `check` with the misfit of a layer of `blobs` in a shape, at that layer's variables.
    fn with_misfit<T>(
        shape: &Shape,
        [layer_group, group]: [&PointGroup; 2],
        (blobs, kernel): (usize, Kernel),
        check: impl Fn(Misfit, Point) -> T,
    ) -> T {
        let (solid, task) = (shape.solid(), &Task::open(""));
        let truth = &TrueResponse::new(
            &Particle::new(shape),
            &Reference::of(shape).unwrap(),
            group,
            kernel,
            30,
        )
        .unwrap();
        let layer = BlobLayer::new(
            solid,
            layer_group,
            &surface_points(solid, shape.area(), blobs),
            blobs,
            0.15,
        )
        .unwrap();
        let model = BlobModel::new(layer.blobs(layer.depth), 0.23, kernel);
        let misfit = Misfit {
            truth,
            solid,
            orbits: &Orbits::of(group, &model.positions),
            choice: BlobChoice::of_kernel(kernel),
            nominal_radius: 0.3,
            half_thickness: 1.0,
            mean: None,
            rod_radius: None,
            exact_entries: ExactEntries::Stresslet,
            exact_weight: 0.5,
            penalty_weight: 0.0,
            task,
        };
        check(misfit, misfit.variables(&model))
    }

    /// The best group of a spheroid and of a sphere, each with blobs on its axes, and the trivial
    /// group. Each has its number of blobs and a kernel of its own.
    fn cases() -> [(Shape, PointGroup, (usize, Kernel)); 3] {
        let (spheroid, sphere) = (Shape::spheroid(3.0, 1.0).unwrap(), Shape::sphere(1.0).unwrap());
        let best = |shape: &Shape| shape.symmetries().groups().remove(0);
        [
            (spheroid.clone(), best(&spheroid), (111, Kernel::Rpy)),
            (sphere.clone(), best(&sphere), (46, Kernel::Gaussian)),
            (spheroid, PointGroup::trivial(), (19, Kernel::Regularised)),
        ]
    }

    #[test]
    fn the_normal_equations_are_those_of_a_differenced_jacobian() {
        for (shape, group, blobs) in cases() {
            with_misfit(&shape, [&group; 2], blobs, |misfit, point| {
                let residuals = |point: &Point| {
                    let errors = misfit.evaluate(point).unwrap().errors;
                    let neighbours = neighbour_entries(&misfit.truth.blocks, &errors);
                    let mut all = Vec::from_iter(
                        neighbours.iter().map(|x| x * misfit.truth.neighbour_weight.sqrt()),
                    );
                    for (block, errors) in misfit.truth.blocks.iter().zip(errors) {
                        all.extend(&errors.component_mul(&misfit.weights(block).map(f64::sqrt)));
                    }
                    Point::from_vec(all)
                };
                let nudged = |k: usize, step: f64| {
                    residuals(&point.map_with_location(|i, _, x| x + step * f64::from(i == k)))
                };
                let jacobian = Matrix::from_columns(&Vec::from_iter(
                    (0..point.len()).map(|k| (nudged(k, 1e-5) - nudged(k, -1e-5)) / 2e-5),
                ));
                let LinearModel { gradient, curvature, .. } =
                    LinearModel::new(misfit, misfit.evaluate(&point).unwrap());
                assert!(
                    (&gradient - jacobian.tr_mul(&residuals(&point))).amax()
                        < 1e-6 * gradient.amax()
                );
                assert!(
                    (&curvature - jacobian.tr_mul(&jacobian)).lower_triangle().amax()
                        < 1e-6 * curvature.amax()
                );
            });
        }
    }

    #[test]
    fn the_blocks_give_the_error_of_the_whole_matrices() {
        for (shape, group, blobs) in cases() {
            let [split, whole] = [&group, &PointGroup::trivial()].map(|used| {
                with_misfit(&shape, [&group, used], blobs, |misfit, point| {
                    misfit.strain_error(&misfit.evaluate(&point).unwrap())
                })
            });
            assert!(whole > 1e-3 && (split / whole - 1.0).abs() < 1e-4, "{split} {whole}");
        }
    }
}
