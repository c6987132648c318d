//! What a user should know about a grid that has just been found.

use nalgebra::{Matrix3, Vector3};

use super::fit::COARSE;
use super::{Construction, Goal, Grid, Match};
use crate::grid::MAX_BLOBS;
use crate::optimise::Status;
use crate::warning::Warning;

/// A user's model that is still off by more than this was probably given the wrong matrix.
const POOR_FIT: f64 = 0.1;
/// A user is told if their model was rotated by more than this many degrees.
const NOTICEABLE_ROTATION: f64 = 5.0;
/// They are told if the blobs' mean is this many times R from the centroid.
const NOTICEABLE_OFFSET: f64 = 1e-4;

fn of_status(grid: &Grid) -> Option<Warning> {
    match grid.calibration.outcome.status {
        Status::Converged => None,
        Status::Infeasible => Some(Warning::NotExact { error: grid.max_error }),
        status => Some(Warning::NotConverged { status: status.name() }),
    }
}

/// The warnings about a grid that was calibrated for a shape, perhaps with a fixed blob radius.
pub fn of_grid(grid: &Grid, goal: &Goal, has_fixed_radius: bool) -> impl Iterator<Item = Warning> {
    let remedy = || match grid.calibration.outcome.budget {
        _ if goal.blob_ratio.is_some() => "leave out ‹blob_ratio›".into(),
        _ if has_fixed_radius
            || matches!(grid.calibration.construction, Construction::Layer { .. }) =>
        {
            "use ‹match› exact".into()
        }
        Some(budget) => format!("try ‹blobs› {}", (4 * budget).min(MAX_BLOBS)),
        None => "use more rings".to_owned(),
    };
    let coarse = (grid.matching() == Match::Rt && grid.max_error > COARSE)
        .then(|| Warning::CoarseGrid { error: grid.max_error, remedy: remedy() });
    let rejected = (goal.matching == Match::Pair && grid.matching() != Match::Pair)
        .then_some(Warning::PairFitRejected);
    [of_status(grid), coarse, rejected, of_mean(grid)].into_iter().flatten()
}

/// The warning for free blobs that could not keep their mean at the centroid.
fn of_mean(grid: &Grid) -> Option<Warning> {
    let is_free = grid.calibration.construction == Construction::Free;
    let shape = grid
        .shape
        .as_ref()
        .filter(|_| is_free && grid.calibration.outcome.status == Status::Converged)?;
    let mean = grid.model().positions.iter().sum::<Vector3<f64>>() / grid.n_blobs as f64;
    let offset = mean - Vector3::from(shape.centroid());
    (offset.norm() > NOTICEABLE_OFFSET * shape.radius())
        .then(|| Warning::MeanOffCentroid { offset: offset.into() })
}

/// The warnings about a user's own model that was fitted to a matrix.
pub fn of_model(grid: &Grid) -> impl Iterator<Item = Warning> {
    let (scale, moved) = match grid.calibration.construction {
        Construction::Stretched { scale, moved } => (scale, moved),
        _ => ([1.0; 3], None),
    };
    let moved = moved.and_then(|(transform, shift)| {
        // The rotation is the orthogonal factor of the polar decomposition.
        let parts = Matrix3::from(transform).svd(true, true);
        let trace = (parts.u? * parts.v_t?).trace();
        let degrees = ((trace - 1.0) / 2.0).clamp(-1.0, 1.0).acos().to_degrees();
        let distance = Vector3::from(shift).norm();
        (degrees > NOTICEABLE_ROTATION || distance > grid.blob_radius)
            .then_some(Warning::ModelMoved { degrees, distance })
    });
    // A flat model's scale across its plane is reported as 1, and means nothing.
    let scales = || scale.into_iter().filter(|&scale| scale != 1.0);
    let is_uneven = scales().any(|least| scales().any(|most| most > 2.0 * least));
    let misfit = if grid.max_error > POOR_FIT {
        Some(Warning::ModelFitsPoorly { error: grid.max_error })
    } else {
        is_uneven.then_some(Warning::ModelReshaped)
    };
    [moved, misfit, of_status(grid)].into_iter().flatten()
}
