//! Exact ring grids. The rings of the paper's best grid, the rt-grid, are moved as little as it takes
//! to remove the error of the body alone. There are far more variables than the five errors, so damped
//! Gauss-Newton steps of least norm find a root nearby.

use nalgebra::DMatrix;

use super::free_rings::FreeRings;
use super::problem::{RingFit, RingProblem};
use super::surface::Surface;
use crate::calibrate::Goal;
use crate::calibrate::record::Outcome;
use crate::calibrate::work_limit::WorkLimit;
use crate::grid::{Ring, Rings};
use crate::linalg::Cholesky;
use crate::optimise::{LeastSquares, Linearisation, Point, Status};

/// This error is well under the promised 1e-12, so that another code's rounding still confirms that.
const EXACT: f64 = 2e-13;

/// If the rt-grid leads to no root, the search starts again from the best grids with these a_h/s.
const OTHER_RATIOS: [f64; 3] = [0.3, 0.5, 0.75];

/// The search with penalties, which is restarted up to [`RESTARTS`] times to renew its scaling.
const APPROACH: LeastSquares =
    LeastSquares { iterations: 12, target: 1e-5, stall: 1e-3, damping: 1e-6 };
const RESTARTS: usize = 5;
/// The constraints need only hold roughly, so the last digits are won without their penalties.
const POLISH: LeastSquares =
    LeastSquares { iterations: 6, target: 2e-14, stall: 0.5, damping: 1e-12 };

/// An exact grid near the `surface`'s best one, or else that best one, marked as infeasible.
pub fn fit(problem: &RingProblem, surface: &Surface, work_limit: &WorkLimit) -> Option<RingFit> {
    let (mut evaluations, mut first) = (0, None);
    let others = OTHER_RATIOS.map(|ratio| Some(problem.choice.ratio_like(ratio)));
    for blob_ratio in
        [None].into_iter().chain(others.into_iter().filter(|_| problem.choice.radius.is_none()))
    {
        let Some(start) = surface.fit(&Goal { blob_ratio, ..Goal::RT }, work_limit) else {
            continue;
        };
        evaluations += start.outcome.evaluations;
        let free = FreeRings { problem, start: &start.rings };
        if let Some(rings) = nearest_root(&free, work_limit, &mut evaluations) {
            let (geometry, outcome) = (extent(&rings), Outcome::new(true, evaluations));
            return Some(RingFit { rings, geometry, outcome });
        }
        first.get_or_insert(start);
    }
    let first = first?;
    let outcome = Outcome { status: Status::Infeasible, evaluations, ..first.outcome };
    Some(RingFit { outcome, ..first })
}

/// Rings that have moved lie on no one surface, so their extent stands for L_g, R_g and a_h/s.
fn extent(grid: &Rings) -> [f64; 3] {
    let most = |value: fn(&Ring) -> f64| grid.rings.iter().map(value).fold(f64::MIN, f64::max);
    let (length, radius) = (most(|r| r.height) + most(|r| -r.height), most(|r| r.radius));
    [length, radius, grid.blob_radius / (radius * Rings::unit_spacing(grid.n_phi))]
}

/// A valid grid with no error, if the steps from the start reach one.
fn nearest_root(free: &FreeRings, limit: &WorkLimit, evaluations: &mut usize) -> Option<Rings> {
    let mut point = FreeRings::variables(free.start);
    for _ in 0..RESTARTS {
        let (reached, norm) = descend(free, point, APPROACH, true, limit, evaluations)?;
        point = reached;
        if norm <= APPROACH.target {
            break;
        }
    }
    let rings = free.rings(&descend(free, point, POLISH, false, limit, evaluations)?.0)?;
    let is_exact = free.errors(&rings)?.values.iter().all(|error| error.abs() < EXACT);
    (is_exact && free.is_valid(&rings)).then_some(rings)
}

/// One least-squares search. It returns the point that it reached, and the residuals' norm there.
fn descend(
    free: &FreeRings,
    start: Point,
    settings: LeastSquares,
    has_penalties: bool,
    work_limit: &WorkLimit,
    evaluations: &mut usize,
) -> Option<(Point, f64)> {
    // The five errors move almost as one, so their size says little about the distance to a root.
    // With `JJᵀ = LLᵀ` for their first Jacobian, `L⁻¹` times them is that distance, like a penalty.
    let first = free.rings(&start)?;
    work_limit.charge_for(&first)?;
    let jacobian = free.errors(&first)?.jacobian;
    let gram = &jacobian * jacobian.transpose() + DMatrix::identity(5, 5) * 1e-14;
    let scaling = Cholesky::new(gram)?.solve_lower(DMatrix::identity(5, 5));
    let residuals = |point: &Point| {
        let rings = free.rings(point)?;
        work_limit.charge_for(&rings)?;
        let Linearisation { values, jacobian } = free.errors(&rings)?;
        let errors = Linearisation { values: &scaling * values, jacobian: &scaling * jacobian };
        let all = if has_penalties { errors.followed_by(&free.penalties(&rings)) } else { errors };
        // Finding the rings' depths takes time too, and so does the step's linear algebra.
        let (rows, columns) = all.jacobian.shape();
        let depths = 2e-3 * (columns * free.problem.body.meridian.polyline().len()) as f64;
        work_limit.charge(depths + 1e-4 * (rows * columns * (rows.min(columns) + 100)) as f64)?;
        Some(all)
    };
    let minimum = settings.fit(&residuals, start)?;
    *evaluations += minimum.evaluations + 1;
    Some((minimum.point, minimum.norm))
}
