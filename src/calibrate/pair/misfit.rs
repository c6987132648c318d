//! The objective of the pair fit: how far the blobs' response is from the true particle's.
//!
//! [`super::response`] defines the flows, and the true response `T` to them. The blobs' response is
//! `T̂ = BᵀN⁻¹B`, where `N` is the blob matrix and each column of `B` is one flow's mean over each
//! blob. The fit minimises
//!
//! ```text
//! Σ_uv W_uv (T̂_uv − T_uv)²  +  Σ (penalties)²
//! ```
//!
//! over the blobs' positions and radius. [`Misfit::weights`] gives `W`, and the penalties are those of
//! [`crate::calibrate::constraints`]. With the blob forces `Λ = N⁻¹B`, moving blob `i` changes `T̂` by
//! `ΛᵢᵀD + DᵀΛᵢ`, where `D` is the derivative at that blob of `B` less the other blobs' flow.
//!
//! Both responses split into the blocks of [`super::blocks`], and the formulas hold for each of those,
//! with an orbit's representative in place of a blob.

use super::blocks::{for_each_field, separation};
use super::curvature::{BlockFactors, curvature};
use super::flows::Sources;
use super::response::{Block, TrueResponse, linear_flows, neighbour_entries};
use crate::calibrate::blob_choice::BlobChoice;
use crate::calibrate::constraints::Violation;
use crate::calibrate::free::radius_rate;
use crate::kernel::Vec3;
use crate::linalg::{Cholesky, Matrix, product, transposed_product};
use crate::mobility::model::BlobModel;
use crate::monitor::{Task, check_cancelled};
use crate::optimise::Point;
use crate::shape::solid::Solid;
use crate::shape::symmetry::Orbits;

use nalgebra::DVectorView;

/// Blob centres are kept this deep and this far apart, in nominal blob radii. Smaller limits leave the
/// fit more freedom, but close bodies' blobs then overlap sooner, and `N` is worse conditioned.
const MIN_DEPTH: f64 = 0.1;
const MIN_DISTANCE: f64 = 0.5;
/// The blob radius is kept under this many nominal radii, since `N` is ill conditioned for large blobs.
const MAX_RADIUS: f64 = 2.0;

/// The variables are the x, y and z of each orbit's representative in nominal blob radii, and then the
/// logarithm of the blob radius, scaled by [`radius_rate`]. All lengths here are in the `truth`'s unit,
/// from its centre.
#[derive(Clone, Copy)]
pub struct Misfit<'a> {
    pub truth: &'a TrueResponse,
    pub solid: &'a dyn Solid,
    pub orbits: &'a Orbits,
    pub choice: BlobChoice,
    /// A typical blob radius for this body and number of blobs.
    pub nominal_radius: f64,
    pub half_thickness: f64,
    /// Where the blobs' mean must be, if it is held.
    pub mean: Option<Vec3>,
    /// The rigid flows must be matched exactly in the end. This says whether the strains must be too.
    pub has_exact_strains: bool,
    /// The weight of the entries between those flows.
    pub exact_weight: f64,
    /// The penalty for a blob that lies on the surface, which scales all the other penalties.
    pub penalty_weight: f64,
    pub task: &'a Task,
}

/// The objective at one point, with all that its derivatives need.
pub struct Evaluation {
    pub objective: f64,
    /// The blocks of the differences `T̂ − T`, and of the blob forces `Λ`.
    errors: Vec<Matrix>,
    forces: Vec<Matrix>,
    representatives: BlobModel,
    penalties: Vec<(f64, Vec<(usize, f64)>)>,
}

impl<'a> Misfit<'a> {
    /// The variables of a `model` in the particle's own frame and units.
    pub fn variables(&self, model: &BlobModel) -> Point {
        let unit = self.truth.unit * self.nominal_radius;
        let scaled =
            |&blob: &usize| <[f64; 3]>::from((model.positions[blob] - self.truth.centre) / unit);
        let log_radius = (model.radius / unit).ln() / radius_rate(self.orbits.count());
        Point::from_vec(
            self.orbits.representatives.iter().flat_map(scaled).chain([log_radius]).collect(),
        )
    }

    /// One blob of each orbit at a point, in the `truth`'s unit and from its centre.
    fn representatives(&self, point: &Point) -> BlobModel {
        let growth = (point[point.len() - 1] * radius_rate(self.orbits.count())).exp();
        let blobs = point.as_slice().as_chunks::<3>().0.iter().zip(&self.orbits.freedoms);
        let positions =
            blobs.map(|(&blob, freedom)| freedom * Vec3::from(blob) * self.nominal_radius);
        BlobModel::new(positions, self.nominal_radius * growth, self.choice.kernel)
    }

    fn all_blobs(&self, representatives: &BlobModel) -> Vec<Vec3> {
        self.orbits
            .members
            .iter()
            .map(|(orbit, map)| map * representatives.positions[*orbit])
            .collect()
    }

    /// The inverse of [`Misfit::variables`].
    pub fn model(&self, point: &Point) -> BlobModel {
        let (model, &TrueResponse { centre, unit, .. }) = (self.representatives(point), self.truth);
        self.choice
            .model(self.all_blobs(&model).iter().map(|x| centre + x * unit), model.radius * unit)
    }

    /// The number of a block's first flows that must be exact.
    fn exact_flows(&self, block: &Block) -> usize {
        if self.has_exact_strains { block.linear } else { block.rigid }
    }

    /// One block of `W`, without the neighbour flows. Strains count only if they are to be exact.
    fn weights(&self, block: &Block) -> Matrix {
        let (flows, exact, linear) = (block.matrix.nrows(), self.exact_flows(block), block.linear);
        let weight = |u: usize, v: usize| match (u, v) {
            _ if v < exact => self.exact_weight.powi(2),
            _ if v < linear || v >= block.first_neighbour() => 0.0,
            _ if u < block.rigid => block.emission_weights[v - linear],
            _ if u < linear => 0.0,
            _ => block.scattering_weights[u - linear] * block.scattering_weights[v - linear],
        };
        Matrix::from_fn(flows, flows, |u, v| block.multiplicity as f64 * weight(u.min(v), u.max(v)))
    }

    /// The blocks of `W_uv S_uv`, from those of a symmetric matrix `S`.
    fn weighted(&self, matrices: &[Matrix]) -> Vec<Matrix> {
        let entries = neighbour_entries(&self.truth.blocks, matrices);
        let of_block = |(block, matrix): (&Block, &Matrix)| {
            let mut weighted = self.weights(block).component_mul(matrix);
            for (k, flow) in (block.first_neighbour()..matrix.ncols()).enumerate() {
                weighted[(flow, flow)] = self.truth.neighbour_weight * entries[k / block.dimension];
            }
            weighted
        };
        self.truth.blocks.iter().zip(matrices).map(of_block).collect()
    }

    /// The penalty of each constraint that is violated, with its derivatives by variable.
    fn penalties(&self, representatives: &BlobModel) -> Vec<(f64, Vec<(usize, f64)>)> {
        let (blobs, nominal) = (&self.all_blobs(representatives), self.nominal_radius);
        let depth = |blob: &Vec3| {
            let (depth, inward) =
                self.solid.approximate_depth(&(self.truth.centre + blob * self.truth.unit));
            (depth / self.truth.unit, inward)
        };
        let min_depth = MIN_DEPTH * nominal.min(self.half_thickness);
        let min_distance = MIN_DISTANCE * nominal;
        let by_variable = |blob: usize, rise: Vec3| {
            let (orbit, map) = &self.orbits.members[blob];
            [0, 1, 2].map(|k| (3 * orbit + k, map.column(k).dot(&rise) * nominal))
        };
        // Each kind of constraint has the distance at which its penalty is `penalty_weight`. That of
        // the centring shrinks as the exact entries gain weight, since it must end as exact as they do.
        let penalty =
            |v: Violation, scale: f64| v.penalty(self.penalty_weight / scale, by_variable);
        let mut penalties = Vec::new();
        for (&blob, stabiliser) in self.orbits.representatives.iter().zip(&self.orbits.stabilisers)
        {
            // One penalty stands for those of the whole orbit.
            let copies = (self.truth.splitting.elements.len() / stabiliser.len()) as f64;
            let shallow = Violation::of_depth(blob, depth(&blobs[blob]), min_depth);
            penalties.extend(shallow.map(|v| penalty(v, min_depth / copies.sqrt())));
        }
        let close = Violation::of_spacings(blobs, |_, _| min_distance);
        penalties.extend(close.into_iter().map(|v| penalty(v, min_distance / 2.0)));
        let off_centre = self.mean.iter().flat_map(|mean| Violation::of_centring(blobs, mean));
        let centring_scale = 0.3 * nominal / self.exact_weight.clamp(100.0, 1e3);
        penalties.extend(off_centre.map(|v| penalty(v, centring_scale)));
        let (excess, weight) =
            ((representatives.radius / nominal / MAX_RADIUS).ln(), 10.0 * self.penalty_weight);
        if excess > 0.0 {
            let orbits = self.orbits.count();
            penalties.push((weight * excess, vec![(3 * orbits, weight * radius_rate(orbits))]));
        }
        penalties
    }

    /// The blocks of the blob matrix `N`. A blob on an axis or a mirror can carry only the forces that its
    /// stabiliser keeps. The others carry no load, so any positive entry for them makes a block definite.
    fn blob_matrices(&self, model: &BlobModel) -> Vec<Matrix> {
        let (splitting, blobs, radius) = (&self.truth.splitting, &model.positions, model.radius);
        let copies = splitting.copies(blobs);
        let tensor = |i: usize, j: usize| {
            model.kernel.block(&separation(&blobs[i], &copies[j], radius), radius, radius)
        };
        let mut blocks = splitting.assemble(blobs.len(), true, tensor);
        for (orbit, stabiliser) in
            self.orbits.stabilisers.iter().enumerate().filter(|x| x.1.len() > 1)
        {
            for (block, part) in blocks.iter_mut().zip(&splitting.representations) {
                let size = 3 * part.dimension();
                let mut own = block.view_mut((size * orbit, size * orbit), (size, size));
                own += Matrix::identity(size, size);
                for &s in stabiliser {
                    own -= part.matrices[s].kronecker(&splitting.elements[s])
                        / stabiliser.len() as f64;
                }
            }
        }
        blocks
    }

    /// The blocks of the flows of some `sources` at the `model`'s blobs, or of their four derivatives.
    fn flows<const N: usize>(&self, sources: &Sources, model: &BlobModel) -> Vec<[Matrix; N]> {
        let second_fields = self.truth.blocks.iter().map(|block| block.second_field.as_ref());
        sources.flows(&self.truth.splitting, &Vec::from_iter(second_fields), model)
    }

    /// The objective at a point, or `None` if it is undefined there or the work is cancelled.
    pub fn evaluate(&self, point: &Point) -> Option<Evaluation> {
        check_cancelled().ok()?;

        let (model, truth) = (self.representatives(point), self.truth);
        let (blobs, from_probes) = (&model.positions, self.flows(&truth.probes, &model));
        let (linear, mut errors, mut forces) = (linear_flows(blobs), Vec::new(), Vec::new());
        for ((block, matrix), [from_probes]) in
            truth.blocks.iter().zip(self.blob_matrices(&model)).zip(from_probes)
        {
            let flows = from_probes.transpose()
                + product(&for_each_field(&linear, block.dimension, [3, 1]), &block.linear_amounts);
            // With `N = LLᵀ`, this is `L⁻¹B`.
            let factor = Cholesky::new(matrix)?;
            let half_solved = factor.solve_lower(flows);
            errors.push(transposed_product(&half_solved, &half_solved) - &block.matrix);
            forces.push(factor.solve_upper(half_solved));
        }
        let penalties = self.penalties(&model);
        let objective =
            self.weighted(&errors).iter().zip(&errors).map(|(a, b)| a.dot(b)).sum::<f64>()
                + penalties.iter().map(|penalty| penalty.0.powi(2)).sum::<f64>();
        objective.is_finite().then_some(Evaluation {
            objective,
            errors,
            forces,
            representatives: model,
            penalties,
        })
    }

    /// The worst relative error in any linear flow.
    pub fn strain_error(&self, at: &Evaluation) -> f64 {
        let blocks = self.truth.blocks.iter().zip(&at.errors).filter(|(block, _)| block.linear > 0);
        let worst = |(block, errors): (&Block, &Matrix)| {
            errors.view((0, 0), (block.linear, block.linear)).symmetric_eigenvalues().amax()
        };
        blocks.map(worst).fold(0.0, f64::max)
    }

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

    /// `Jᵀ(r(x + δ) − r(x) − Jδ)` for a `step` δ that led to `next`: what the linear model has missed. The
    /// penalties are left out, since they are nearly linear.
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
    use crate::grid::scatter::{BlobLayer, surface_points};
    use crate::kernel::blob::Kernel;
    use crate::reference::{Particle, Reference};
    use crate::shape::Shape;
    use crate::shape::symmetry::PointGroup;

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
            has_exact_strains: true,
            exact_weight: 0.5,
            penalty_weight: 0.0,
            task,
        };
        check(misfit, misfit.variables(&model))
    }

    /// The best group of a spheroid and of a sphere, each with blobs on its axes, and the trivial group. Each
    /// has its number of blobs and a kernel of its own.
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
