//! Bounded, constrained minimax: `min maxᵢ |eᵢ(x)|` over the free residuals, with `|eⱼ(x)| ≤ ε`
//! for the held ones and linear limits on `x`.
//!
//! A trust-region SQP method on an exact penalty. At a vertex its steps are linear, which is
//! Newton's method on the active residuals. Elsewhere it adds the curvature along the active
//! face, from a symmetric rank-one estimate of each residual's Hessian. A step that leaves a
//! curved valley gets further steps to return to it before it is better_of.

use argmin::core::{Error, Executor, KV, Problem, Solver};
use argmin_math::{ArgminDot, ArgminL2Norm};
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::merit::Minimax;
use super::problem::{Counted, Linearisation, Point, Residuals, State, evaluations, stop};
use super::subproblem::{Face, Region};

/// The paper's grids take under 20; this leaves room for a long curved valley.
const MOST_ITERATIONS: u64 = 100;
/// One step, and two that lead back into a curved valley.
const STEPS_PER_TRIAL: usize = 3;
/// The variables are of order one, and the start is good to a tenth.
const FIRST_RADIUS: f64 = 0.1;
/// A point is stationary if a step this long promises under this fraction of the merit. That is
/// far more than rounding leaves at an optimum, and far less than any slope worth following.
const PROBE_RADIUS: f64 = 1e-4;
const STATIONARY: f64 = 1e-6;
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
    /// The largest free residual, plus the penalty on held ones.
    pub merit: f64,
    pub status: Status,
    pub active_limits: Vec<&'static str>,
    pub evaluations: usize,
}

impl Minimax {
    /// The local minimum that `start` leads to. `None` if the residuals are undefined there.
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
        let search = TrustRegion {
            problem: self,
            radius: FIRST_RADIUS,
            best: None,
            face: None,
            hessians: vec![],
        };
        let result = Executor::new(Counted(residuals), search)
            .configure(|state| state.param(start).max_iters(MOST_ITERATIONS))
            .run()
            .ok()?;
        let ending = result.solver.ending()?;
        let (point, sample) = result.solver.best?;
        let broken = |&row: &usize| sample.values[row].abs() > self.held.tolerance;
        let status = if self.held.rows.iter().any(broken) {
            Status::Infeasible
        } else if result.state.iter >= MOST_ITERATIONS {
            Status::IterationLimit
        } else {
            ending
        };
        let active = self.limits.iter().filter(|limit| limit.room(&point) < 1e-10);
        Some(Optimum {
            active_limits: active.map(|limit| limit.name).collect(),
            point,
            merit: self.merit(&sample.values),
            status,
            evaluations: evaluations(&result.problem),
        })
    }
}

struct TrustRegion<'a> {
    problem: &'a Minimax,
    radius: f64,
    best: Option<(Point, Linearisation)>,
    face: Option<Face>,
    hessians: Vec<DMatrix<f64>>,
}

impl TrustRegion<'_> {
    /// A trust region that has collapsed promises nothing either, so a wider one judges the end.
    fn ending(&self) -> Option<Status> {
        let (point, sample) = self.best.as_ref()?;
        let (problem, region) = (self.problem, Region::around(point, PROBE_RADIUS));
        let curvature = self.face.as_ref().and_then(|face| face.curvature(&self.hessians));
        let step = problem.step(point, sample, curvature.as_ref(), &region);
        let merit = problem.merit(&sample.values);
        let noise = STATIONARY * merit + 1e3 * problem.negligible(0.0);
        Some(match (merit - step.merit > noise, step.is_solved || merit <= noise) {
            (true, _) => Status::NoProgress,
            (false, false) => Status::NumericalError,
            (false, true) => Status::Converged,
        })
    }

    fn learn_curvature(&mut self, from: &(Point, Linearisation), to: &(Point, Linearisation)) {
        let step = &to.0 - &from.0;
        let length: f64 = step.l2_norm();
        if length < 1e-8 {
            return;
        }
        for (row, hessian) in self.hessians.iter_mut().enumerate() {
            let change = (to.1.jacobian.row(row) - from.1.jacobian.row(row)).transpose();
            let surprise: Point = change - &*hessian * &step;
            let overlap: f64 = ArgminDot::dot(&surprise, &step);
            if overlap.abs() > 1e-6 * length * surprise.norm() {
                hessian.ger(1.0 / overlap, &surprise, &surprise, 1.0);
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
        let Some(sample) = residuals.apply(&start)? else {
            return Ok((stop(state), None));
        };
        let merit = self.problem.merit(&sample.values);
        self.hessians = vec![DMatrix::zeros(start.len(), start.len()); sample.values.len()];
        self.best = Some((start, sample));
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
        let (mut promised, mut length) = (0.0, 0.0);
        for attempt in 0..STEPS_PER_TRIAL {
            let curvature = self.face.as_ref().and_then(|face| face.curvature(&self.hessians));
            let step = problem.step(&trial.0, &trial.1, curvature.as_ref(), &region);
            if attempt == 0 {
                (promised, length) = (merit - step.merit, (&step.end - &centre).amax());
                if promised <= problem.negligible(merit) || length < 1e-15 {
                    return Ok((stop(state), None));
                }
                // Later steps may only correct this one, not undo it.
                region = Region::around(&step.end, length / 3.0);
            } else if step.merit > merit - 0.1 * promised {
                break;
            }
            self.face = Some(step.face);
            let Some(sample) = residuals.apply(&step.end)? else { break };
            let next = (step.end, sample);
            self.learn_curvature(&trial, &next);
            trial = next;
            let reached = problem.merit(&trial.1.values);
            let kept = (merit - reached) / promised;
            if kept >= 0.1 {
                if kept > 0.5 || attempt > 0 {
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

    /// The first residual is x + y + 3; the second, held, is x² + y² − `level`.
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
        assert_eq!(optimum.active_limits, ["x ≥ -0.6"]);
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
