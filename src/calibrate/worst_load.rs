//! The relative error of a blob model under the worst force and torque, and how to minimise it.
//!
//! [`ErrorMeasure`] defines the error matrix `E`, whose norm `‖E‖₂` is that error.
//!
//! Least squares on the entries of `E` gets close to the least norm. Minimax on `vᵀEv`, for unit loads
//! `v` that are renewed from the eigenvectors of `E`, then minimises the norm itself.

use std::f64::consts::{PI, SQRT_2};

use nalgebra::{DMatrix, DVector, Matrix6, Vector6};

use super::record::Outcome;
use crate::error::{Result, invalid};
use crate::kernel::Vec3;
use crate::linalg::{ErrorMeasure, dynamic, fixed, product};
use crate::mobility::dense::Factorised;
use crate::mobility::model::BlobModel;
use crate::mobility::sensitivity::flow_derivatives;
use crate::monitor::check_cancelled;
use crate::optimise::{BoundedResiduals, LinearConstraint, Linearisation, Minimax, Point, Status};

/// A grid is exact if its error under the worst load is within this.
pub const EXACT: f64 = 1e-12;
/// Rounding alone explains an error as small as this.
pub const NEGLIGIBLE: f64 = 1e-11;
/// The minimax search renews its loads at most this many times.
const MAX_ROUNDS: usize = 12;

/// A problem gives `E` at a point, and the derivative of `E` in each variable.
pub type ErrorFunction<'a> =
    &'a (dyn Fn(&Point) -> Option<(Matrix6<f64>, Vec<Matrix6<f64>>)> + Sync);

/// A model's error matrix `E`, with its derivatives.
pub struct ErrorGradient {
    pub error: Matrix6<f64>,
    /// The derivatives in each blob's x, y and z.
    pub by_position: Vec<[Matrix6<f64>; 3]>,
    /// The derivative in the logarithm of the blob radius.
    pub by_log_radius: Matrix6<f64>,
}

/// Where a minimax search ended, and `‖E‖₂` there.
pub struct Best {
    pub point: Point,
    pub error: f64,
    pub outcome: Outcome,
}

/// The measure of errors against one reference `mobility`.
pub fn measure_of(mobility: &Matrix6<f64>) -> Result<ErrorMeasure> {
    ErrorMeasure::new(&dynamic(mobility))
        .ok_or_else(|| invalid!("the reference mobility is not positive definite"))
}

impl ErrorGradient {
    /// The derivative of `E` as one blob moves with the given `velocity`.
    pub fn along(&self, blob: usize, velocity: &Vec3) -> Matrix6<f64> {
        self.by_position[blob].iter().zip(velocity).map(|(change, &speed)| change * speed).sum()
    }

    /// With the motions `V = M̂C⁻ᵀ` and the blob forces `Λ = N⁻¹KV`, the change of `E` is
    /// `Λᵀ dN Λ − 2 sym(Λᵀ dK V)`. The result is `None` if the model has no mobility.
    pub fn new(measure: &ErrorMeasure, model: &BlobModel) -> Option<Self> {
        let body = check_cancelled().and_then(|()| Factorised::new(model)).ok()?;
        let motions = body.mobility * fixed(&measure.inverse_root).transpose();
        let forces = product(&body.forces, &dynamic(&motions));
        let flows = flow_derivatives(model, &model.positions, model.radius, &forces);
        // These are `−dK V` for a blob that moves along each axis.
        let spin = |axis| Vec3::ith(axis, 1.0).cross_matrix() * motions.fixed_rows::<3>(3);
        let spins = [0, 1, 2].map(spin);
        let by_position = |blob: usize| {
            let force = forces.fixed_view::<3, 6>(3 * blob, 0);
            let slip = |axis: usize| flows[axis].fixed_view::<3, 6>(3 * blob, 0) + spins[axis];
            [0, 1, 2].map(|axis| force.tr_mul(&slip(axis)).symmetric_part() * 2.0)
        };
        Some(Self {
            error: fixed(&measure.error(&dynamic(&body.mobility))).symmetric_part(),
            by_position: (0..model.positions.len()).map(by_position).collect(),
            by_log_radius: forces.tr_mul(&flows[3]).fixed_view::<6, 6>(0, 0).symmetric_part(),
        })
    }
}

/// The 21 distinct entries of a symmetric matrix, scaled so that their norm is its Frobenius norm.
pub fn entries(matrix: &Matrix6<f64>) -> DVector<f64> {
    let entry = |i: usize, j: usize| matrix[(i, j)] * if i == j { 1.0 } else { SQRT_2 };
    DVector::from_iterator(21, (0..6).flat_map(|j| (0..=j).map(move |i| entry(i, j))))
}

/// The residuals that a linear function takes from `E` at a point, with their Jacobian.
pub fn linearise(
    errors: ErrorFunction,
    point: &Point,
    residuals: &dyn Fn(&Matrix6<f64>) -> DVector<f64>,
) -> Option<Linearisation> {
    let (error, derivatives) = errors(point)?;
    let columns = Vec::from_iter(derivatives.iter().map(residuals));
    Some(Linearisation { values: residuals(&error), jacobian: DMatrix::from_columns(&columns) })
}

/// The least `‖E‖₂` near `start`, to within a fraction `slack` of it.
pub fn minimax(
    errors: ErrorFunction,
    start: Point,
    bounds: Vec<LinearConstraint>,
    slack: f64,
    evaluations: &mut usize,
) -> Option<Best> {
    let solver = Minimax::new(bounds, BoundedResiduals::default());
    let (error, mut loads) = worst_loads(&errors(&start)?.0);
    let mut best = Best { point: start, error, outcome: Outcome::new(true, 0) };
    for _ in 0..MAX_ROUNDS {
        if best.error < NEGLIGIBLE {
            return Some(best);
        }
        let under_each_load = |error: &Matrix6<f64>| {
            DVector::from_fn(loads.len(), |k, _| loads[k].dot(&(error * loads[k])))
        };
        let residuals = |point: &Point| linearise(errors, point, &under_each_load);
        let optimum = solver.descend(&residuals, best.point.clone())?;
        *evaluations += optimum.evaluations + 1;
        let (error, worst) = worst_loads(&errors(&optimum.point)?.0);
        if error <= best.error {
            best.outcome.active_bounds = Outcome::of_optimum(&optimum).active_bounds;
            (best.point, best.error) = (optimum.point, error);
        }
        // The optimum over some loads is a lower bound for the optimum over all.
        if best.error <= optimum.merit * (1.0 + slack) {
            best.outcome.status = optimum.status;
            return Some(best);
        }
        loads.extend(worst);
    }
    best.outcome.status = Status::IterationLimit;
    Some(best)
}

/// The norm `‖E‖₂`, and some loads that stay near the worst as `E` changes. They are its eigenvectors,
/// and blends of neighbouring ones, since eigenvalues tend to meet at the optimum.
fn worst_loads(error: &Matrix6<f64>) -> (f64, Vec<Vector6<f64>>) {
    let eigen = error.symmetric_eigen();
    let mut order = [0, 1, 2, 3, 4, 5];
    order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
    let vectors = order.map(|k| eigen.eigenvectors.column(k).into_owned());
    let angles = [1.0, 2.0, 4.0, 5.0].map(|step| step * PI / 6.0);
    let blends = vectors.windows(2).flat_map(|v| angles.map(|t| v[0] * t.cos() + v[1] * t.sin()));
    (eigen.eigenvalues.amax(), vectors.iter().copied().chain(blends).collect())
}
