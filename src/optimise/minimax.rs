//! The local solver for constrained minimax problems: `min maxᵢ |eᵢ(x)|` over the free residuals,
//! with `|eⱼ(x)| ≤ ε` for the bounded ones and linear constraints on `x`.
//!
//! The method is sequential quadratic programming (SQP) in a trust region, on the merit function of
//! `merit`. At a vertex, where the active constraints fix every variable, its steps are linear, which
//! is Newton's method on the active residuals. Elsewhere it adds the curvature along the active
//! face, from a symmetric rank-one (SR1) estimate of each residual's Hessian. A step that leaves a
//! curved valley gets further steps to return to it (second-order corrections) before it is rejected.
//!
//! The constants trade evaluations against robustness. The tests below bound the evaluations on
//! standard problems, and `cargo bench -- calibrate sweep` shows the time on real ones.

use argmin::core::{Error, Executor, KV, Problem, Solver};
use argmin_math::{ArgminDot, ArgminL2Norm};
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::merit::Minimax;
use super::problem::{Counted, Linearisation, Point, Residuals, State, evaluations, stop};
use super::subproblem::{Face, Region, Step};

/// The paper's grids take under 20 iterations; this limit leaves room for a long curved valley.
const MAX_ITERATIONS: u64 = 100;
/// Each iteration tries one step, and up to two corrections that lead back into a curved valley.
const STEPS_PER_TRIAL: usize = 3;
/// The first trust radius suits variables of order one, whose start is good to a tenth.
const FIRST_RADIUS: f64 = 0.1;
/// The trust radius of the test for a stationary point.
const PROBE_RADIUS: f64 = 1e-4;
/// A point is stationary if a step of [`PROBE_RADIUS`] predicts a decrease under this fraction of the
/// merit. That is far more than rounding leaves, and far less than any gradient worth following.
const STATIONARY: f64 = 1e-6;

/// A point, with the residuals and their derivatives there.
type Iterate = (Point, Linearisation);

/// How an optimisation ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// At an optimum, with every constraint met.
    Converged,
    /// Every constraint is met, but the search was still improving when it stopped.
    IterationLimit,
    /// The constraints could not be met.
    Infeasible,
    /// Every constraint is met, but no step gave the fall that the derivatives promised.
    NoProgress,
    /// Every constraint is met, but the next step could not be computed.
    NumericalError,
}

impl Status {
    /// The name in files and tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::IterationLimit => "iteration_limit",
            Self::Infeasible => "infeasible",
            Self::NoProgress => "no_progress",
            Self::NumericalError => "numerical_error",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Optimum {
    pub point: Point,
    /// The largest free residual, plus the penalty on the bounded ones.
    pub merit: f64,
    pub status: Status,
    /// The names of the linear constraints that the point meets with equality.
    pub active_constraints: Vec<&'static str>,
    pub evaluations: usize,
}

impl Minimax {
    /// The local minimum that `start` leads to, or `None` if the residuals are undefined there.
    pub fn descend(&self, residuals: Residuals, start: Point) -> Option<Optimum> {
        let mut optimum = self.run(residuals, start)?;
        // The penalty is exact only above the multipliers, but a large one slows every step.
        for penalty in [1e4, 1e6] {
            if optimum.status == Status::Infeasible {
                let spent = optimum.evaluations;
                optimum = Self { penalty, ..self.clone() }.run(residuals, optimum.point)?;
                optimum.evaluations += spent;
            }
        }
        Some(optimum)
    }

    fn run(&self, residuals: Residuals, start: Point) -> Option<Optimum> {
        let (radius, hessians) = (FIRST_RADIUS, Vec::new());
        let search = TrustRegion { problem: self, radius, best: None, face: None, hessians };
        let result = Executor::new(Counted(residuals), search)
            .configure(|state| state.param(start).max_iters(MAX_ITERATIONS))
            .run()
            .ok()?;
        let stationarity = result.solver.test_stationarity()?;
        let (point, model) = result.solver.best?;
        let is_violated = |&row: &usize| model.values[row].abs() > self.bounded.tolerance;
        let status = if self.bounded.rows.iter().any(is_violated) {
            Status::Infeasible
        } else if result.state.iter >= MAX_ITERATIONS {
            Status::IterationLimit
        } else {
            stationarity
        };
        let active = self.constraints.iter().filter(|limit| limit.slack(&point) < 1e-10);
        Some(Optimum {
            active_constraints: active.map(|limit| limit.name).collect(),
            point,
            merit: self.merit(&model.values),
            status,
            evaluations: evaluations(&result.problem),
        })
    }
}

struct TrustRegion<'a> {
    problem: &'a Minimax,
    radius: f64,
    best: Option<Iterate>,
    /// The constraints that were active in the last step.
    face: Option<Face>,
    /// The estimate of each residual's Hessian.
    hessians: Vec<DMatrix<f64>>,
}

impl TrustRegion<'_> {
    /// The best step from an iterate within `region`, with the curvature along the last active face.
    fn step(&self, (point, model): &Iterate, region: &Region) -> Step {
        let curvature = self.face.as_ref().and_then(|face| face.curvature(&self.hessians));
        self.problem.step(point, model, curvature.as_ref(), region)
    }

    /// Whether the best point is stationary. A collapsed trust region predicts no decrease anywhere,
    /// so the test uses a region of its own.
    fn test_stationarity(&self) -> Option<Status> {
        let (problem, best) = (self.problem, self.best.as_ref()?);
        let step = self.step(best, &Region::around(&best.0, PROBE_RADIUS));
        let merit = problem.merit(&best.1.values);
        let noise = STATIONARY * merit + 1e3 * problem.negligible(0.0);
        Some(match (merit - step.merit > noise, step.is_solved || merit <= noise) {
            (true, _) => Status::NoProgress,
            (false, false) => Status::NumericalError,
            (false, true) => Status::Converged,
        })
    }

    /// The SR1 update `B += r rᵀ / (r · s)` for the step `s`, where `r` is the change in a residual's
    /// gradient less `B s`. The update is skipped where its denominator would be mostly rounding.
    fn update_hessians(&mut self, from: &Iterate, to: &Iterate) {
        let step = &to.0 - &from.0;
        let length: f64 = step.l2_norm();
        if length < 1e-8 {
            return;
        }
        for (row, hessian) in self.hessians.iter_mut().enumerate() {
            let change = (to.1.jacobian.row(row) - from.1.jacobian.row(row)).transpose();
            let mismatch: Point = change - &*hessian * &step;
            let overlap: f64 = ArgminDot::dot(&mismatch, &step);
            if overlap.abs() > 1e-6 * length * mismatch.norm() {
                hessian.ger(1.0 / overlap, &mismatch, &mismatch, 1.0);
            }
        }
    }
}

impl<'p> Solver<Counted<'p>, State> for TrustRegion<'_> {
    fn name(&self) -> &str {
        "trust-region minimax"
    }

    fn init(
        &mut self,
        residuals: &mut Problem<Counted<'p>>,
        state: State,
    ) -> Result<(State, Option<KV>), Error> {
        let start = state.param.clone().expect("`run` sets the start");
        let Some(model) = residuals.apply(&start)? else { return Ok((stop(state), None)) };
        let merit = self.problem.merit(&model.values);
        self.hessians = vec![DMatrix::zeros(start.len(), start.len()); model.values.len()];
        self.best = Some((start, model));
        Ok((state.cost(merit), None))
    }

    fn next_iter(
        &mut self,
        residuals: &mut Problem<Counted<'p>>,
        state: State,
    ) -> Result<(State, Option<KV>), Error> {
        let (problem, merit) = (self.problem, state.cost);
        let mut trial = self.best.clone().expect("`init` stops without a first sample");
        let centre = trial.0.clone();
        let mut region = Region::around(&centre, self.radius);
        let (mut predicted, mut length) = (0.0, 0.0);
        for attempt in 0..STEPS_PER_TRIAL {
            let step = self.step(&trial, &region);
            if attempt == 0 {
                (predicted, length) = (merit - step.merit, (&step.end - &centre).amax());
                if predicted <= problem.negligible(merit) || length < 1e-15 {
                    return Ok((stop(state), None));
                }
                // Later steps may only correct this one, not undo it.
                region = Region::around(&step.end, length / 3.0);
            } else if step.merit > merit - 0.1 * predicted {
                break;
            }
            self.face = Some(step.face);
            let Some(model) = residuals.apply(&step.end)? else { break };
            let next = (step.end, model);
            self.update_hessians(&trial, &next);
            trial = next;
            let reached = problem.merit(&trial.1.values);
            // The ratio of the actual to the predicted decrease accepts the step and widens the region.
            let ratio = (merit - reached) / predicted;
            if ratio >= 0.1 {
                if ratio > 0.5 || attempt > 0 {
                    self.radius = self.radius.max(2.0 * length);
                }
                let state = state.param(trial.0.clone()).cost(reached);
                self.best = Some(trial);
                return Ok((state, None));
            }
        }
        self.radius = length / 4.0;
        Ok((state, None))
    }
}

#[cfg(test)]
pub(super) mod tests {
    use nalgebra::{dmatrix, dvector};

    use super::*;
    use crate::optimise::{BoundedResiduals, LinearConstraint};

    pub fn unconstrained() -> Minimax {
        Minimax::new(vec![], BoundedResiduals::default())
    }

    /// Charalambous and Conn's CB2 (exponents 2, 4) and CB3 (4, 2).
    fn charalambous(p: i32, q: i32) -> impl Fn(&Point) -> Option<Linearisation> {
        move |point| {
            let (x, y) = (point[0], point[1]);
            let growth = 2.0 * (y - x).exp();
            Some(Linearisation {
                values: dvector![
                    x.powi(p) + y.powi(q),
                    (2.0 - x).powi(2) + (2.0 - y).powi(2),
                    growth
                ],
                jacobian: dmatrix![
                    f64::from(p) * x.powi(p - 1), f64::from(q) * y.powi(q - 1);
                    2.0 * x - 4.0, 2.0 * y - 4.0;
                    -growth, growth
                ],
            })
        }
    }

    #[test]
    fn converges_fast_to_a_vertex() {
        let optimum = unconstrained().descend(&charalambous(4, 2), dvector![2.0, 2.0]).unwrap();
        assert_eq!(optimum.status, Status::Converged);
        assert!((optimum.point - dvector![1.0, 1.0]).amax() < 1e-10);
        assert!(optimum.evaluations <= 15, "{}", optimum.evaluations);
    }

    #[test]
    fn converges_fast_in_a_curved_valley() {
        let optimum = unconstrained().descend(&charalambous(2, 4), dvector![2.0, 2.0]).unwrap();
        assert_eq!(optimum.status, Status::Converged);
        assert!((optimum.merit - 1.952_224_5).abs() < 1e-7);
        assert!(optimum.evaluations <= 20, "{}", optimum.evaluations);
    }

    /// The first residual is x + y + 3; the second, which is bounded, is x² + y² − `level`.
    fn on_circle(level: f64) -> impl Fn(&Point) -> Option<Linearisation> {
        move |p| {
            Some(Linearisation {
                values: dvector![p[0] + p[1] + 3.0, p.norm_squared() - level],
                jacobian: dmatrix![1.0, 1.0; 2.0 * p[0], 2.0 * p[1]],
            })
        }
    }

    fn held() -> BoundedResiduals {
        BoundedResiduals { rows: vec![1], aim: 0.0, tolerance: 1e-12 }
    }

    #[test]
    fn holds_constraints_and_names_active_limits() {
        let limit =
            LinearConstraint { name: "x ≥ -0.6", normal: dvector![-1.0, 0.0], offset: 0.6 };
        let solver = Minimax::new(vec![limit], held());
        let optimum = solver.descend(&on_circle(1.0), dvector![0.5, -0.5]).unwrap();
        assert_eq!(optimum.status, Status::Converged);
        assert_eq!(optimum.active_constraints, ["x ≥ -0.6"]);
        assert!((optimum.point - dvector![-0.6, -0.8]).amax() < 1e-10);
    }

    #[test]
    fn reports_constraints_that_cannot_be_met() {
        let optimum = Minimax::new(vec![], held()).descend(&on_circle(-1.0), dvector![0.5, 0.2]);
        assert_eq!(optimum.unwrap().status, Status::Infeasible);
    }

    #[test]
    fn a_search_that_cannot_move_has_not_converged() {
        let misleading =
            |p: &Point| Some(Linearisation { values: dvector![p[0]], jacobian: dmatrix![-1.0] });
        let walled = |p: &Point| {
            (p[0] >= 1.0).then(|| Linearisation { values: dvector![p[0]], jacobian: dmatrix![1.0] })
        };
        for residuals in [&misleading as Residuals, &walled] {
            assert_eq!(
                unconstrained().descend(residuals, dvector![1.0]).unwrap().status,
                Status::NoProgress
            );
        }
    }

    #[test]
    fn a_step_that_overflows_is_a_numerical_error() {
        let steep = |_: &Point| {
            Some(Linearisation {
                values: dvector![1.0, -1.0],
                jacobian: dmatrix![1e308, 1e308; 1e308, -1e308],
            })
        };
        assert_eq!(
            unconstrained().descend(&steep, dvector![0.0, 0.0]).unwrap().status,
            Status::NumericalError
        );
    }

    #[test]
    fn an_undefined_start_has_no_optimum() {
        assert!(unconstrained().descend(&|_| None, dvector![0.0]).is_none());
    }
}
