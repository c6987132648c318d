//! The derivatives of the pair fit's objective, whose symbols [`super::misfit`] defines.
//!
//! Moving blob `i` changes the response `T̂` by `ΛᵢᵀD + DᵀΛᵢ`, where `D` is the derivative at that
//! blob of `B` less the other blobs' flow. So no derivative needs a further solve.

use std::iter::repeat_n;

use super::curvature::{BlockFactors, curvature};
use super::entries::Entries;
use super::misfit::{Evaluation, Misfit};
use super::response::TrueResponse;
use crate::calibrate::free::radius_rate;
use crate::linalg::{Matrix, add_product, dot, view, view_mut};
use crate::optimise::Point;

impl<'a> Misfit<'a> {
    /// Each block's factors of the Jacobian, and the derivative of `T̂` in the last variable.
    fn derivatives(&self, at: &Evaluation) -> (Vec<BlockFactors<'a>>, Entries) {
        let (TrueResponse { splitting, flows, blocks, .. }, forces) = (self.truth, at.forces());
        let mut derivatives = flows.derivatives(splitting, &at.representatives, &forces);
        let rate = 2.0 * radius_rate(self.orbits.count()) * self.choice.radius_freedom();
        derivatives.iter_mut().for_each(|[.., by_radius]| *by_radius *= rate);
        let factors = derivatives.iter().zip(&forces).map(|(all, forces)| [&all[3], forces]);
        let by_radius = Entries::of_products(blocks, factors);
        let of_block = |((block, forces), [x, y, z, _]): ((&'a _, _), [Matrix; 4])| BlockFactors {
            block,
            exact_flows: self.exact_flows(block),
            weights: self.weights(block),
            forces,
            moves: [x, y, z],
        };
        (blocks.iter().zip(forces).zip(derivatives).map(of_block).collect(), by_radius)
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
    by_radius: Entries,
    pub at: Evaluation,
    /// `Jᵀr`, and the lower triangle of `JᵀJ`.
    pub gradient: Point,
    pub curvature: Matrix,
}

impl<'a> LinearModel<'a> {
    pub fn new(misfit: Misfit<'a>, at: Evaluation) -> Self {
        let (factors, by_radius) = misfit.derivatives(&at);
        let curvature =
            curvature(&factors, at.errors.neighbours.len(), misfit.truth.neighbour_weight)
                * misfit.nominal_radius.powi(2);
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

    /// `Σ W_uv S_uv dT̂_uv` in each variable, from the `entries` of a symmetric matrix `S`.
    fn project(&self, entries: &Entries) -> Point {
        let (last, weighted) = (3 * self.misfit.orbits.count(), self.misfit.weighted(entries));
        let mut sums = Point::zeros(last + 1);
        for (BlockFactors { block, forces, moves, .. }, square) in
            self.factors.iter().zip(&weighted.blocks)
        {
            // The weighted matrix is a square, and then a diagonal for the neighbour flows.
            let (first, mut diagonal) = (square.nrows(), vec![0.0; square.nrows()]);
            diagonal.extend(weighted.neighbours.iter().flat_map(|&x| repeat_n(x, block.dimension)));
            let mut mixed = forces.clone();
            for column in mixed.as_mut_slice().chunks_mut(diagonal.len()) {
                column.iter_mut().zip(&diagonal).for_each(|(entry, factor)| *entry *= factor);
            }
            let top = view_mut(&mut mixed).subrows_mut(0, first);
            add_product(top, view(square), view(forces).subrows(0, first));
            let size = 3 * block.dimension * forces.nrows();
            for k in 0..last {
                let [mixed, moves] =
                    [&mixed, &moves[k % 3]].map(|all| &all.as_slice()[k / 3 * size..][..size]);
                sums[k] += 2.0 * self.misfit.nominal_radius * dot(mixed, moves);
            }
        }
        sums[last] = weighted.dot(&self.by_radius);
        sums
    }

    /// `Jᵀ(r(x + δ) − r(x) − Jδ)` for a `step` δ that led to `next`: what the linear model has
    /// missed. The penalties are left out, since they are nearly linear.
    pub fn remainder(&self, step: &Point, next: &Evaluation) -> Point {
        let mut remainder = self.project(&next.errors.minus(&self.at.errors));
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
                    let Entries { blocks, neighbours } = misfit.evaluate(point).unwrap().errors;
                    let mut all = Vec::from_iter(
                        neighbours.iter().map(|x| x * misfit.truth.neighbour_weight.sqrt()),
                    );
                    for (block, errors) in misfit.truth.blocks.iter().zip(blocks) {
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
