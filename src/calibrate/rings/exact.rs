//! Exact grids: the rt-grid's rings, moved as little as it takes to remove the self error.

use nalgebra::DMatrix;

use super::RingProblem;
use super::free_rings::FreeRings;
use super::study::{Outcome, RingFit};
use super::surface::Surface;
use crate::calibrate::Goal;
use crate::calibrate::work_limit::WorkLimit;

use crate::grid::Rings;
use crate::linalg::Cholesky;

use crate::optimise::{LeastSquares, Linearisation, Point, Status};

/// Well under the promised 1e-12, so that any other code's rounding still confirms that.
const EXACT: f64 = 2e-13;

/// If the rt-grid leads nowhere, the best grids at these blob ratios are tried.
const OTHER_RATIOS: [f64; 3] = [0.3, 0.5, 0.75];

pub fn fit(study: &RingProblem, surface: &Surface, work_limit: &WorkLimit) -> Option<RingFit> {
    let ratios = [None].into_iter().chain(OTHER_RATIOS.map(Some));
    let mut evaluations = 0;
    let mut first = None;
    for blob_ratio in ratios {
        let Some(start) = surface.fit(&Goal { blob_ratio, ..Goal::RT }, work_limit) else {
            continue;
        };
        evaluations += start.outcome.evaluations;
        let free = FreeRings::new(study, start.rings.clone());
        if let Some(rings) = settle(&free, &start.rings, work_limit, &mut evaluations) {
            let outcome = Outcome { status: Status::Converged, active_bounds: vec![], evaluations };
            return Some(RingFit::of_free_rings(rings, outcome));
        }
        first.get_or_insert(start);
    }
    let first = first?;
    let outcome = Outcome { status: Status::Infeasible, evaluations, ..first.outcome };
    Some(RingFit { outcome, ..first })
}

/// The nearest sound grid with no self error, if Gauss-Newton steps from `start` reach one.
pub fn settle(
    free: &FreeRings,
    start: &Rings,
    work_limit: &WorkLimit,
    evaluations: &mut usize,
) -> Option<Rings> {
    let mut point = FreeRings::variables(start);
    let settings = LeastSquares { iterations: 12, target: 1e-5, stall: 1e-3, damping: 1e-6 };
    // The guards need only hold roughly, so the last few digits are won without them.
    for _ in 0..5 {
        let (reached, norm) = descend(free, point, settings, true, work_limit, evaluations)?;
        point = reached;
        if norm <= settings.target {
            break;
        }
    }
    let polish = LeastSquares { iterations: 6, target: 2e-14, stall: 0.5, damping: 1e-12 };
    let rings = free.rings(&descend(free, point, polish, false, work_limit, evaluations)?.0)?;
    (free.self_errors(&rings)?.values.iter().all(|error| error.abs() < EXACT)
        && free.is_sound(&rings))
    .then_some(rings)
}

fn descend(
    free: &FreeRings,
    start: Point,
    settings: LeastSquares,
    guarded: bool,
    work_limit: &WorkLimit,
    evaluations: &mut usize,
) -> Option<(Point, f64)> {
    // The errors move almost as one, so their size says little about the distance to a root.
    // Whitened by their first Jacobian they are that distance, like the guards.
    let first = free.rings(&start)?;
    work_limit.charge_for(&first)?;
    let slopes = free.self_errors(&first)?.jacobian;
    let gram = &slopes * slopes.transpose() + DMatrix::identity(5, 5) * 1e-14;
    let whiten = Cholesky::new(gram)?.solve_lower(DMatrix::identity(5, 5));
    let residuals = |point: &Point| {
        let rings = free.rings(point)?;
        work_limit.charge_for(&rings)?;
        let Linearisation { values, jacobian } = free.self_errors(&rings)?;
        let errors = Linearisation { values: &whiten * values, jacobian: &whiten * jacobian };
        let sample = if guarded { errors.followed_by(&free.guards(&rings)) } else { errors };
        // The guards' depths, and the step's own linear algebra.
        let (rows, columns) = sample.jacobian.shape();
        let depths = columns * free.study.body.meridian.polyline().len();
        work_limit.charge(
            2e-3 * depths as f64 + 1e-4 * (rows * columns * (rows.min(columns) + 100)) as f64,
        )?;
        Some(sample)
    };
    let fit = settings.fit(&residuals, start)?;
    *evaluations += fit.evaluations + 1;
    Some((fit.point, fit.norm))
}
