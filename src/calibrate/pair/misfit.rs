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

use super::curvature::curvature;
use super::response::{LINEAR, RIGID, TrueResponse, linear_flows};
use crate::calibrate::constraints::Violation;
use crate::calibrate::free::radius_rate;
use crate::kernel::Vec3;
use crate::kernel::fluid::Fluid;
use crate::linalg::{Cholesky, Matrix, product, transposed_product};
use crate::mobility::model::BlobModel;
use crate::mobility::sensitivity::flow_derivatives;
use crate::monitor::{Task, check_cancelled};
use crate::optimise::Point;
use crate::shape::solid::Solid;

/// Blob centres are kept this deep and this far apart, in nominal blob radii. Smaller limits leave the
/// fit more freedom, but close bodies' blobs then overlap sooner, and `N` is worse conditioned.
const MIN_DEPTH: f64 = 0.1;
const MIN_DISTANCE: f64 = 0.5;
/// The blob radius is kept under this many nominal radii, since `N` is ill conditioned for large blobs.
const MAX_RADIUS: f64 = 2.0;
/// The weight of a neighbour flow's entry with itself, relative to the first probe flow's. Blobs fall
/// short in the finest parts of such a flow, and this entry lets them make that up in its other parts.
/// More weight favours the smallest gaps over the larger ones; tune it as the shells' weights are.
const NEIGHBOUR_WEIGHT: f64 = 0.8;

/// The variables are each blob's x, y and z in nominal blob radii, and then the logarithm of the blob
/// radius, scaled by [`radius_rate`]. All lengths here are in the `truth`'s unit, from its centre.
#[derive(Clone, Copy)]
pub struct Misfit<'a> {
    pub truth: &'a TrueResponse,
    pub solid: &'a dyn Solid,
    /// A typical blob radius for this body and number of blobs.
    pub nominal_radius: f64,
    pub half_thickness: f64,
    /// Where the blobs' mean must be. For a centrally symmetric body, that is its centre.
    pub centre: Option<Vec3>,
    /// The first so many flows must be matched exactly in the end: the rigid ones, or all linear ones.
    pub exact_flows: usize,
    /// The weight of the entries between those flows.
    pub exact_weight: f64,
    /// The penalty for a blob that lies on the surface, which scales all the other penalties.
    pub penalty_weight: f64,
    pub task: &'a Task,
}

/// The objective at one point, with all that its derivatives need.
pub struct Evaluation {
    pub objective: f64,
    /// The differences `T̂ − T`.
    pub errors: Matrix,
    model: BlobModel,
    /// The blob forces `Λ`.
    forces: Matrix,
    penalties: Vec<(f64, Vec<(usize, f64)>)>,
}

impl Misfit<'_> {
    /// The variables of a `model` in the particle's own frame and units.
    pub fn variables(&self, model: &BlobModel) -> Point {
        let (blobs, unit) = (&model.positions, self.truth.unit * self.nominal_radius);
        let coordinates =
            blobs.iter().flat_map(|x| <[f64; 3]>::from((x - self.truth.centre) / unit));
        let log_radius = (model.radius / unit).ln() / radius_rate(blobs.len());
        Point::from_vec(coordinates.chain([log_radius]).collect())
    }

    /// The model at a point, in the `truth`'s unit and from its centre.
    fn scaled_model(&self, point: &Point) -> BlobModel {
        let blobs = point.as_slice().as_chunks::<3>().0;
        let growth = (point[point.len() - 1] * radius_rate(blobs.len())).exp();
        let positions = blobs.iter().map(|&blob| Vec3::from(blob) * self.nominal_radius);
        BlobModel::new(positions, self.nominal_radius * growth)
    }

    /// The inverse of [`Misfit::variables`].
    pub fn model(&self, point: &Point) -> BlobModel {
        let (model, &TrueResponse { centre, unit, .. }) = (self.scaled_model(point), self.truth);
        BlobModel::new(model.positions.iter().map(|x| centre + x * unit), model.radius * unit)
    }

    /// The matrix `W`. A neighbour flow counts only with itself, and strains only if they are exact.
    fn weights(&self) -> Matrix {
        let (flows, scattering) = (self.truth.matrix.nrows(), &self.truth.scattering_weights);
        Matrix::from_fn(flows, flows, |u, v| match (u.min(v), u.max(v)) {
            (_, v) if v < self.exact_flows => self.exact_weight.powi(2),
            (u, v) if v >= self.truth.first_neighbour() => {
                f64::from(u == v) * (NEIGHBOUR_WEIGHT * scattering[0]).powi(2)
            }
            (..RIGID, v @ LINEAR..) => self.truth.emission_weights[v - LINEAR],
            (u @ LINEAR.., v) => scattering[u - LINEAR] * scattering[v - LINEAR],
            _ => 0.0,
        })
    }

    /// The penalty of each constraint that is violated, with its derivatives by variable.
    fn penalties(&self, model: &BlobModel) -> Vec<(f64, Vec<(usize, f64)>)> {
        let (blobs, nominal) = (&model.positions, self.nominal_radius);
        let depth = |blob: &Vec3| {
            let (depth, inward) =
                self.solid.approximate_depth(&(self.truth.centre + blob * self.truth.unit));
            (depth / self.truth.unit, inward)
        };
        let min_depth = MIN_DEPTH * nominal.min(self.half_thickness);
        let min_distance = MIN_DISTANCE * nominal;
        // Each kind of constraint has the distance at which its penalty is `penalty_weight`. That of
        // the centring shrinks as the exact entries gain weight, since it must end as exact as they do.
        let by_variable = |i: usize, rise: Vec3| [0, 1, 2].map(|k| (3 * i + k, rise[k] * nominal));
        let penalty =
            |v: Violation, scale: f64| v.penalty(self.penalty_weight / scale, by_variable);
        let shallow =
            Violation::of_depths(blobs, depth, |_| min_depth).map(|v| penalty(v, min_depth));
        let close = Violation::of_spacings(blobs, |_, _| min_distance);
        let off_centre =
            self.centre.iter().flat_map(|centre| Violation::of_centring(blobs, centre));
        let centring_scale = 0.3 * nominal / self.exact_weight.clamp(100.0, 1e3);
        let mut penalties = Vec::from_iter(shallow);
        penalties.extend(close.into_iter().map(|v| penalty(v, min_distance / 2.0)));
        penalties.extend(off_centre.map(|v| penalty(v, centring_scale)));
        let (excess, weight) =
            ((model.radius / nominal / MAX_RADIUS).ln(), 10.0 * self.penalty_weight);
        if excess > 0.0 {
            penalties.push((
                weight * excess,
                vec![(3 * blobs.len(), weight * radius_rate(blobs.len()))],
            ));
        }
        penalties
    }

    /// The objective at a point, or `None` if it is undefined there or the work is cancelled.
    pub fn evaluate(&self, point: &Point) -> Option<Evaluation> {
        check_cancelled().ok()?;
        self.task.advance();
        let (model, truth) = (self.scaled_model(point), self.truth);
        let fluid = Fluid { kernel: model.kernel, ..Fluid::unbounded() };
        let factor = Cholesky::new(fluid.matrix(&model.blobs()))?;
        let from_probes = model.kernel.matrix(&model.positions, model.radius, &truth.probes, 0.0);
        let flows = product(&from_probes, &truth.probe_forces)
            + product(&linear_flows(&model.positions), &truth.linear_amounts);
        // With `N = LLᵀ`, this is `L⁻¹B`.
        let half_solved = factor.solve_lower(flows);
        let errors = transposed_product(&half_solved, &half_solved) - &truth.matrix;
        let penalties = self.penalties(&model);
        let objective = errors.component_mul(&self.weights()).dot(&errors)
            + penalties.iter().map(|penalty| penalty.0.powi(2)).sum::<f64>();
        let forces = objective.is_finite().then(|| factor.solve_upper(half_solved))?;
        Some(Evaluation { objective, errors, model, forces, penalties })
    }

    /// `Λᵀ`, and `Dᵀ` for a move along each axis; and then the derivative of `T̂` in the last variable.
    fn derivatives(&self, Evaluation { model, forces, .. }: &Evaluation) -> ([Matrix; 4], Matrix) {
        let TrueResponse { probes, probe_forces, linear_amounts, .. } = self.truth;
        let of_probes = flow_derivatives(model, probes, 0.0, probe_forces);
        let of_blobs = flow_derivatives(model, &model.positions, model.radius, forces);
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let unit_step = linear_flows(&[Vec3::ith(axis, 1.0)]) - linear_flows(&[Vec3::zeros()]);
            let linear = unit_step * linear_amounts;
            Matrix::from_fn(forces.ncols(), forces.nrows(), |flow, row| {
                let of_forces = of_probes[axis][(row, flow)] - of_blobs[axis][(row, flow)];
                self.nominal_radius * (of_forces + linear[(row % 3, flow)])
            })
        });
        let half = transposed_product(forces, &(&of_probes[3] - &of_blobs[3] / 2.0))
            * radius_rate(model.positions.len());
        ([forces.transpose(), x, y, z], &half + half.transpose())
    }

    /// `Jᵀr` and the lower triangle of `JᵀJ`, for the objective's residuals `r` and their Jacobian `J`.
    pub fn normal_equations(&self, at: &Evaluation) -> (Point, Matrix) {
        let ((factors, by_radius), weights) = (self.derivatives(at), self.weights());
        // This is `Σ W_uv S_uv dT̂_uv` in each variable, for a symmetric matrix `S`.
        let project = |symmetric: &Matrix| {
            let weighted = symmetric.component_mul(&weights);
            let forces = product(&weighted, &factors[0]);
            let of_coordinate = |k: usize| {
                2.0 * forces.columns(k - k % 3, 3).dot(&factors[1 + k % 3].columns(k - k % 3, 3))
            };
            let coordinates = (0..forces.ncols()).map(of_coordinate);
            Point::from_vec(coordinates.chain([weighted.dot(&by_radius)]).collect())
        };
        let mut gradient = project(&at.errors);
        let mut curvature = curvature(self.truth, self.exact_flows, &factors, &weights);
        curvature.set_row(gradient.len() - 1, &project(&by_radius).transpose());
        for (value, derivatives) in &at.penalties {
            for &(i, first) in derivatives {
                gradient[i] += value * first;
                derivatives.iter().for_each(|&(j, second)| curvature[(j, i)] += first * second);
            }
        }
        (gradient, curvature)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calibrate::pair::curvature::BLOCK;
    use crate::reference::Particle;
    use crate::shape::Shape;
    use crate::shape::gaps::placing::Random;

    #[test]
    fn the_normal_equations_are_those_of_a_differenced_jacobian() {
        let (shape, mut random, task) =
            (Shape::spheroid(3.0, 1.0).unwrap(), Random::new(1), Task::open(""));
        let truth = &TrueResponse::new(
            &Particle::new(&shape),
            &crate::reference::Reference::of(&shape).unwrap(),
            20,
        )
        .unwrap();
        let misfit = Misfit {
            truth,
            solid: shape.solid(),
            nominal_radius: 0.3,
            half_thickness: 1.0,
            centre: None,
            exact_flows: LINEAR,
            exact_weight: 0.5,
            penalty_weight: 0.0,
            task: &task,
        };
        let point =
            misfit.variables(&BlobModel::new((0..BLOCK + 3).map(|_| random.in_cube(0.6)), 0.33));
        let residuals = |point: &Point| {
            Point::from_column_slice(
                misfit
                    .evaluate(point)
                    .unwrap()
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
        let (gradient, curvature) = misfit.normal_equations(&misfit.evaluate(&point).unwrap());
        assert!((&gradient - jacobian.tr_mul(&residuals(&point))).amax() < 1e-6 * gradient.amax());
        assert!(
            (&curvature - jacobian.tr_mul(&jacobian)).lower_triangle().amax()
                < 1e-6 * curvature.amax()
        );
    }
}
