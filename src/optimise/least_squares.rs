//! Nonlinear least squares for a problem that gives its Jacobian `J`, by [`Marquardt`]'s method.
//!
//! With fewer residuals than unknowns, the steps tend to the Gauss-Newton steps of least norm, so
//! the search finds a root near its start. The number of residuals may change from point to point.

use super::marquardt::{Damped, Marquardt, Step};
use super::problem::{Linearisation, Point, Residuals};
use super::quadratic::QuadraticProgram;
use crate::linalg::{Matrix, product, transposed_product};
use crate::monitor::check_cancelled;

/// The search gives up at this relative damping, where steps are too short to make progress.
const MAX_DAMPING: f64 = 1e6;

/// The step for a linear model, its [`gram_matrix`], a relative damping and a point.
type StepRule<'a> = &'a dyn Fn(&Linearisation, &Matrix, f64, &Point) -> Option<Point>;

/// The settings of a search.
#[derive(Clone, Copy)]
pub struct LeastSquares {
    pub iterations: usize,
    /// The search stops once the residuals' norm is this small.
    pub target: f64,
    /// It also stops once a well-predicted step lowers the squared norm by less than this fraction.
    pub stall: f64,
    /// The first damping, as a fraction of the largest diagonal entry of [`gram_matrix`].
    pub damping: f64,
}

/// Where a search ended, and the norm of the residuals there.
pub struct Minimum {
    pub point: Point,
    pub norm: f64,
    pub evaluations: usize,
}

impl LeastSquares {
    /// The result is `None` if the residuals are undefined at the start, or the work is cancelled.
    pub fn fit(self, residuals: Residuals, point: Point) -> Option<Minimum> {
        self.descend(residuals, point, &|at, gram, damping, _| damped_step(at, gram, damping))
    }

    /// Does what [`LeastSquares::fit`] does, with no variable under its `least` value. There must be at
    /// least as many residuals as variables.
    pub fn fit_above(self, residuals: Residuals, point: Point, least: &Point) -> Option<Minimum> {
        self.descend(residuals, point, &|at, gram, damping, point| {
            let identity = Matrix::identity(point.len(), point.len());
            let scale = gram.diagonal().max();
            let program = QuadraticProgram {
                hessian: gram / scale + &identity * damping,
                gradient: at.jacobian.tr_mul(&at.values) / scale,
                normals: -identity,
                offsets: (point - least).data.into(),
            };
            Some(program.solve(Point::zeros(point.len()), Vec::new()).point)
        })
    }

    fn descend(self, residuals: Residuals, mut point: Point, step: StepRule) -> Option<Minimum> {
        let mut evaluations = 0;
        let mut evaluate = |point: &Point| {
            check_cancelled().ok()?;
            evaluations += 1;
            residuals(point).filter(Linearisation::is_finite)
        };
        let mut current = evaluate(&point)?;
        let mut gram = gram_matrix(&current.jacobian);
        let mut solver = Marquardt { damping: self.damping, min_damping: 0.0, min_factor: 0.1 };
        solver.run(self.iterations, |damping| {
            let cost = current.values.norm_squared();
            if cost <= self.target.powi(2) || damping > MAX_DAMPING {
                return Step::Finished;
            }
            let Some(step) = step(&current, &gram, damping, &point) else { return Step::Rejected };
            if step.amax() <= f64::EPSILON * point.amax() {
                return Step::Finished;
            }
            let is_lower = |next: &Linearisation| next.values.norm_squared() < cost;
            let Some(next) = evaluate(&(&point + &step)).filter(is_lower) else {
                return Step::Rejected;
            };
            let predicted = (&current.values + &current.jacobian * &step).norm_squared();
            let fall = cost - next.values.norm_squared();
            let gain_ratio = fall / (cost - predicted);
            point += step;
            (gram, current) = (gram_matrix(&next.jacobian), next);
            let has_stalled = fall < self.stall * cost && gain_ratio > 0.25;
            if has_stalled { Step::Finished } else { Step::Accepted(gain_ratio) }
        });
        check_cancelled().ok()?;
        Some(Minimum { point, norm: current.values.norm(), evaluations })
    }
}

/// The smaller of `JᵀJ` and `JJᵀ`. Either gives the step, as `(JᵀJ + λI)⁻¹Jᵀ = Jᵀ(JJᵀ + λI)⁻¹`.
fn gram_matrix(jacobian: &Matrix) -> Matrix {
    if jacobian.nrows() < jacobian.ncols() {
        product(jacobian, &jacobian.transpose())
    } else {
        transposed_product(jacobian, jacobian)
    }
}

fn damped_step(at: &Linearisation, gram: &Matrix, relative_damping: f64) -> Option<Point> {
    let damping = relative_damping * gram.diagonal().max();
    Some(if gram.nrows() < at.jacobian.ncols() {
        -at.jacobian.tr_mul(&Damped::new(gram, damping)?.solve(&at.values))
    } else {
        -Damped::new(gram, damping)?.solve(&at.jacobian.tr_mul(&at.values))
    })
}

#[cfg(test)]
mod tests {
    use nalgebra::{dmatrix, dvector};

    use super::*;

    const SETTINGS: LeastSquares =
        LeastSquares { iterations: 100, target: 1e-14, stall: 0.0, damping: 1e-6 };

    #[test]
    fn solves_rosenbrocks_problem() {
        let residuals = |p: &Point| {
            Some(Linearisation {
                values: dvector![10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]],
                jacobian: dmatrix![-20.0 * p[0], 10.0; -1.0, 0.0],
            })
        };
        let fit = SETTINGS.fit(&residuals, dvector![-1.2, 1.0]).unwrap();
        assert!((fit.point - dvector![1.0, 1.0]).amax() < 1e-12);
    }

    #[test]
    fn stops_at_a_bound() {
        let residuals = |p: &Point| {
            let jacobian = dmatrix![1.0, 0.0; 1.0, -1.0];
            Some(Linearisation { values: dvector![p[0] + 1.0, p[0] - p[1]], jacobian })
        };
        let fit = SETTINGS.fit_above(&residuals, dvector![3.0, 1.0], &dvector![0.5, 0.0]).unwrap();
        assert!((fit.point - dvector![0.5, 0.5]).amax() < 1e-6);
    }

    #[test]
    fn finds_the_nearest_root_of_an_underdetermined_problem() {
        let residuals = |p: &Point| {
            let jacobian = dmatrix![2.0 * p[0], 2.0 * p[1]];
            Some(Linearisation { values: dvector![p.norm_squared() - 1.0], jacobian })
        };
        let fit = SETTINGS.fit(&residuals, dvector![0.9, 1.2]).unwrap();
        assert!((fit.point - dvector![0.6, 0.8]).amax() < 1e-12);
    }
}
