//! Nonlinear least squares by Levenberg and Marquardt's method.
//!
//! With fewer residuals than unknowns its steps tend to the least-norm Gauss-Newton steps, so it
//! finds a root near the start. The number of residuals may change from point to point.

use argmin::core::{Error, Executor, KV, Problem, Solver};
use nalgebra::DMatrix;

use super::problem::{Counted, Linearisation, Point, Residuals, State, evaluations, stop};
use crate::linalg::{Cholesky, product, transposed_product};

#[derive(Clone, Copy)]
pub struct LeastSquares {
    pub iterations: u64,
    /// Stop once the residuals' norm is this small.
    pub target: f64,
    /// Stop once a step lowers the squared norm by less than this fraction.
    pub stall: f64,
    /// The first damping, as a fraction of the largest curvature.
    pub damping: f64,
}

pub struct Fit {
    pub point: Point,
    pub norm: f64,
    pub evaluations: usize,
}

impl LeastSquares {
    /// `None` if the residuals are undefined at the start.
    pub fn fit(self, residuals: Residuals, start: Point) -> Option<Fit> {
        let search = Marquardt { settings: self, damping: self.damping, growth: 2.0, best: None };
        let result = Executor::new(Counted(residuals), search)
            .configure(|state| {
                state.param(start).max_iters(self.iterations).target_cost(self.target.powi(2))
            })
            .run()
            .ok()?;
        let best = result.solver.best?;
        let norm = best.sample.values.norm();
        Some(Fit { point: best.point, norm, evaluations: evaluations(&result.problem) })
    }
}

struct Linearised {
    point: Point,
    sample: Linearisation,
    /// The smaller of `JᵀJ` and `JJᵀ`.
    gram: DMatrix<f64>,
}

impl Linearised {
    fn new(point: Point, sample: Linearisation) -> Self {
        let jacobian = &sample.jacobian;
        let gram = if jacobian.nrows() < jacobian.ncols() {
            product(jacobian, &jacobian.transpose())
        } else {
            transposed_product(jacobian, jacobian)
        };
        Self { point, sample, gram }
    }

    fn step(&self, damping: f64) -> Option<Point> {
        let Linearisation { values, jacobian } = &self.sample;
        let size = self.gram.nrows();
        let shift = DMatrix::identity(size, size) * (damping * self.gram.diagonal().max());
        let factor = Cholesky::new(&self.gram + shift)?;
        let solve = |right: &Point| -> Point {
            factor.solve(DMatrix::from_column_slice(size, 1, right.as_slice())).column(0).into()
        };
        Some(if size < jacobian.ncols() {
            -jacobian.tr_mul(&solve(values))
        } else {
            -solve(&jacobian.tr_mul(values))
        })
    }
}

struct Marquardt {
    settings: LeastSquares,
    damping: f64,
    growth: f64,
    best: Option<Linearised>,
}

impl<'p> Solver<Counted<'p>, State> for Marquardt {
    fn name(&self) -> &str {
        "Levenberg-Marquardt"
    }

    fn init(
        &mut self,
        residuals: &mut Problem<Counted<'p>>,
        state: State,
    ) -> Result<(State, Option<KV>), Error> {
        let start = state.param.clone().expect("`fit` sets the start");
        let Some(sample) = residuals.apply(&start)? else {
            return Ok((stop(state), None));
        };
        let cost = sample.values.norm_squared();
        self.best = Some(Linearised::new(start, sample));
        Ok((state.cost(cost), None))
    }

    fn next_iter(
        &mut self,
        residuals: &mut Problem<Counted<'p>>,
        state: State,
    ) -> Result<(State, Option<KV>), Error> {
        let best = self.best.as_ref().expect("`init` stops without a first sample");
        let cost = state.cost;
        if let Some(step) = best.step(self.damping) {
            if step.amax() <= f64::EPSILON * best.point.amax() {
                return Ok((stop(state), None));
            }
            let modelled = (&best.sample.values + &best.sample.jacobian * &step).norm_squared();
            let point = &best.point + step;
            let better = |sample: &Linearisation| sample.values.norm_squared() < cost;
            if let Some(sample) = residuals.apply(&point)?.filter(better) {
                let reached = sample.values.norm_squared();
                // Nielsen's rule: the better the model did, the less the damping.
                let kept = ((cost - reached) / (cost - modelled)).clamp(0.0, 1.0);
                self.damping *= (1.0 - (2.0 * kept - 1.0).powi(3)).max(0.1);
                self.growth = 2.0;
                let state = state.param(point.clone()).cost(reached);
                self.best = Some(Linearised::new(point, sample));
                let stalled = cost - reached < self.settings.stall * cost && kept > 0.25;
                return Ok((if stalled { stop(state) } else { state }, None));
            }
        }
        self.damping *= self.growth;
        self.growth *= 2.0;
        Ok((if self.damping > 1e6 { stop(state) } else { state }, None))
    }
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
    fn finds_the_nearest_root_of_an_underdetermined_problem() {
        let residuals = |p: &Point| {
            let jacobian = dmatrix![2.0 * p[0], 2.0 * p[1]];
            Some(Linearisation { values: dvector![p.norm_squared() - 1.0], jacobian })
        };
        let fit = SETTINGS.fit(&residuals, dvector![0.9, 1.2]).unwrap();
        assert!((fit.point - dvector![0.6, 0.8]).amax() < 1e-12);
    }
}
