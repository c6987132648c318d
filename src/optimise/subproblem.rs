//! One step of the minimax solver: the linearised problem in a box, as a quadratic program.
//!
//! The unknowns are the step `d`, a bound `t` on the free residuals and the excess `v ≥ 0` of the
//! bounded ones. With the residuals `e`, their Jacobian `J` and a curvature `B`, the program is
//!
//! ```text
//! minimise t + penalty · v + ½ dᵀBd
//! with |eᵢ + Jᵢd| ≤ t if residual i is free, and |eᵢ + Jᵢd| ≤ aim + v if it is bounded.
//! ```
//!
//! The step must also satisfy the linear constraints and stay in the box.

use nalgebra::{DMatrix, DVector};

use super::quadratic::QuadraticProgram;
use super::{Linearisation, Minimax, Point};

/// This is added to the diagonal of `B`, to keep the program strictly convex when the model is linear.
/// A larger value would shorten the steps, as the counts of evaluations in `minimax`'s tests show.
const MIN_CURVATURE: f64 = 1e-10;

/// The trust region: a box that holds the step's end.
#[derive(Clone)]
pub struct Region {
    pub lower: Point,
    pub upper: Point,
}

impl Region {
    pub fn around(centre: &Point, radius: f64) -> Self {
        Self { lower: centre.add_scalar(-radius), upper: centre.add_scalar(radius) }
    }
}

pub struct Step {
    pub end: Point,
    /// The merit that the model predicts at the end.
    pub merit: f64,
    pub face: Face,
    /// Whether the quadratic program reached its minimum.
    pub is_solved: bool,
}

/// The constraints that are active at the end of a step, apart from the sides of its box.
#[derive(Clone)]
pub struct Face {
    /// Each residual's signed Lagrange multiplier.
    weights: DVector<f64>,
    /// The binding constraints' normals, in `(d, t, v)`.
    normals: DMatrix<f64>,
}

impl Face {
    /// The Lagrangian's curvature along the face, made convex. At a vertex there is none.
    pub fn curvature(&self, hessians: &[DMatrix<f64>]) -> Option<DMatrix<f64>> {
        let (size, binding) = self.normals.shape();
        if binding >= size {
            return None;
        }
        let gram = (&self.normals * self.normals.transpose()).symmetric_eigen();
        // The face's tangents span the null space of the normals, and only their part in `d` matters.
        let mut order: Vec<usize> = (0..size).collect();
        order.sort_by(|&a, &b| gram.eigenvalues[a].total_cmp(&gram.eigenvalues[b]));
        let tangents = gram.eigenvectors.select_columns(&order[..size - binding]);
        let tangents = tangents.rows(0, size - 2).into_owned().qr().q();
        let lagrangian: DMatrix<f64> =
            hessians.iter().zip(&self.weights).map(|(h, &w)| h * w).sum();
        let mut along = (tangents.tr_mul(&lagrangian) * &tangents).symmetric_eigen();
        along.eigenvalues.apply(|value| *value = value.max(0.0));
        Some(&tangents * along.recompose() * tangents.transpose())
    }
}

impl Minimax {
    /// The step that minimises the merit of `model`, the linearisation at `from`, within `region`.
    pub(super) fn step(
        &self,
        from: &Point,
        model: &Linearisation,
        curvature: Option<&DMatrix<f64>>,
        region: &Region,
    ) -> Step {
        let (n, residuals) = (from.len(), model.values.len());
        // These are the indices of `t` and `v`. The constraints come in this order: two for each
        // residual, `v ≥ 0`, the linear constraints, and last the box.
        let (bound, excess) = (n, n + 1);
        let real_constraints = 2 * residuals + 1 + self.constraints.len();
        let mut normals = DMatrix::zeros(n + 2, real_constraints + 2 * n);
        let mut offsets = Vec::with_capacity(normals.ncols());
        let mut add = |normal: &dyn Fn(usize) -> f64, slack: Option<usize>, offset: f64| {
            let mut column = normals.column_mut(offsets.len());
            (0..n).for_each(|k| column[k] = normal(k));
            slack.into_iter().for_each(|slack| column[slack] = -1.0);
            offsets.push(offset);
        };
        for (row, &value) in model.values.iter().enumerate() {
            let (slack, allowance) = self.allowance(row).map_or((bound, 0.0), |aim| (excess, aim));
            for sign in [1.0, -1.0] {
                add(&|k| sign * model.jacobian[(row, k)], Some(slack), allowance - sign * value);
            }
        }
        add(&|_| 0.0, Some(excess), 0.0);
        for limit in &self.constraints {
            add(&|k| limit.normal[k], None, limit.slack(from));
        }
        for axis in 0..n {
            add(&|k| f64::from(k == axis), None, region.upper[axis] - from[axis]);
            add(&|k| -f64::from(k == axis), None, from[axis] - region.lower[axis]);
        }

        // The feasible start has `d = 0`, with `t` and `v` each on its tightest constraint.
        let mut start = DVector::zeros(n + 2);
        let working = [bound, excess].map(|slack| {
            let tightest = (0..=2 * residuals)
                .filter(|&constraint| normals[(slack, constraint)] != 0.0)
                .min_by(|&a, &b| offsets[a].total_cmp(&offsets[b]))
                .expect("some residual is free");
            start[slack] = -offsets[tightest];
            tightest
        });
        let mut hessian = DMatrix::zeros(n + 2, n + 2);
        if let Some(curvature) = curvature {
            hessian.view_mut((0, 0), (n, n)).copy_from(curvature);
        }
        (0..n).for_each(|k| hessian[(k, k)] += MIN_CURVATURE);
        let mut gradient = DVector::zeros(n + 2);
        (gradient[bound], gradient[excess]) = (1.0, self.penalty);

        let program = QuadraticProgram { hessian, gradient, normals, offsets };
        let solution = program.solve(start, working.into());

        let step = solution.point.rows(0, n);
        let quadratic_term = curvature.map_or(0.0, |curvature| step.dot(&(curvature * step)) / 2.0);
        let mut weights = DVector::zeros(residuals);
        let mut binding = Vec::new();
        for (constraint, multiplier) in solution.active {
            if constraint < 2 * residuals {
                weights[constraint / 2] += [multiplier, -multiplier][constraint % 2];
            }
            if constraint < real_constraints {
                binding.push(constraint);
            }
        }
        Step {
            end: from + step,
            is_solved: solution.is_optimal,
            merit: self.merit(&(&model.values + &model.jacobian * step)) + quadratic_term,
            face: Face { weights, normals: program.normals.select_columns(&binding) },
        }
    }
}
