//! From several starts of two layers to one fit, by dropping the worse half again and again.

use rayon::prelude::*;

use super::misfit::Misfit;
use super::target::{LINEAR, RIGID, TrueResponse};
use crate::calibrate::Grid;
use crate::calibrate::free::{FreeBlobProblem, exact};
use crate::grid::scatter::{BlobLayer, SurfacePoint, surface_points};
use crate::kernel::Vec3;
use crate::monitor::Task;
use crate::optimise::{Descent, Squares, Status};

/// The steps that a whole search takes, and the most seconds of one core that they may.
const STEPS: f64 = 520.0;
const MOST_SECONDS: f64 = 130.0;
/// The weight of the rigid entries while the search roams, and then as it ends.
const ROAMING: f64 = 3.0;
const HOLDING: [f64; 3] = [30.0, 300.0, 1e4];
/// The response to strain is held too, if that raises the misfit by no more than this factor. Most of
/// the misfit is beyond any grid, so a few percent of it can double the pair error.
const STRAIN_PRICE: f64 = 1.01;

/// How many flows of probes that many blobs can answer.
pub fn flows_for(blobs: usize) -> usize {
    (36.0 + 0.62 * blobs as f64).min(260.0) as usize
}

/// The seconds of one core that a step takes.
fn step_seconds(blobs: usize) -> f64 {
    let (blobs, flows) = (blobs as f64, flows_for(blobs) as f64);
    3e-4 + blobs * blobs * (400.0 * flows + 20.0 * blobs) / 6e10
}

/// Each `variant` has its own blob radius, and its own share of blobs in the inner layer.
fn start(
    free: &FreeBlobProblem,
    surface_points: &[SurfacePoint],
    blobs: usize,
    variant: usize,
) -> Option<(Vec<Vec3>, f64)> {
    let [first, second] = [0.618_034, 0.414_214].map(|step| (0.5 + step * variant as f64).fract());
    let radius = (0.4 + 0.16 * first) * (free.area / blobs as f64).sqrt();
    // The inner layer has less room in a body that is thin for its blobs.
    let share = (0.15 + 0.075 * second) * (0.4 * free.thickness / radius).clamp(0.4, 1.0);
    let inner = (share * blobs as f64) as usize;
    let layer = |count: usize, depth: f64, most: f64| {
        BlobLayer::new(
            free.shape.solid(),
            surface_points,
            count,
            (depth * radius).min(most * free.thickness),
        )
        .map(|layer| layer.blobs(layer.depth))
    };
    let inner = Some(inner)
        .filter(|&count| count > 1)
        .and_then(|count| layer(count, 1.6, 0.8))
        .unwrap_or_default();
    Some(([layer(blobs - inner.len(), 0.33, 0.4)?, inner].concat(), radius))
}

/// An exact grid with its error in strain, or `None` if no start led to one. An `effort` of 1 is the usual.
pub fn fit(
    free: &FreeBlobProblem,
    target: &TrueResponse,
    blobs: usize,
    effort: f64,
    holds_strain: bool,
) -> Option<Grid> {
    let steps = (effort * STEPS).min(MOST_SECONDS / step_seconds(blobs)).max(40.0) as usize;
    // Small fits differ most from start to start, and large ones gain most from further steps.
    let starts: usize = if steps < 200 {
        1
    } else if blobs > 128 {
        2
    } else {
        4
    };
    let (rounds, ending) = ((starts.ilog2() as usize).max(1), (steps / 60).clamp(4, 15));
    let task = &Task::counted(
        &format!("fitting {blobs} blobs to the flows of neighbours"),
        steps + 6 * ending,
    );
    let solid = free.shape.solid();
    let misfit = Misfit {
        target,
        solid,
        radius: 0.6 * (free.area / blobs as f64).sqrt() / target.unit,
        thickness: free.thickness / target.unit,
        mean: solid.inversion_centre().map(|centre| (centre - target.centre) / target.unit),
        held: (RIGID, ROAMING),
        strictness: 0.0,
        task,
    };
    // What is left once the held entries and the guards are set aside.
    let free_part = |descent: &Descent| {
        Misfit { held: (RIGID, 1e-9), ..misfit }
            .sum(&descent.point)
            .map_or(f64::INFINITY, |found| found.0.sqrt())
    };
    let advanced = |mut descent: Descent, held: (usize, f64), steps: usize| {
        // The guards keep pace with the misfit as it falls.
        for left in (1..=steps).rev().step_by(40) {
            let strictness = 0.3 * free_part(&descent);
            descent = descent.advanced(&Misfit { held, strictness, ..misfit }, left.min(40))?;
        }
        Some(descent)
    };

    let surface_points = surface_points(solid, free.area, blobs);
    let begun = |variant| {
        start(free, &surface_points, blobs, variant)
            .map(|(blobs, radius)| Descent::new(misfit.variables(&blobs, radius)))
    };
    let mut field: Vec<Descent> = (0..starts).into_par_iter().filter_map(begun).collect();
    for round in 0..rounds {
        field.truncate(starts >> round);
        let each = steps / rounds / field.len().max(1);
        field = field
            .into_par_iter()
            .with_max_len(1)
            .filter_map(|descent| advanced(descent, misfit.held, each))
            .collect();
        field.sort_by(|a, b| a.sum.total_cmp(&b.sum));
    }

    let finished = |descent: &Descent, held: usize| {
        let ended = HOLDING.iter().try_fold(descent.clone(), |descent, &weight| {
            advanced(descent, (held, weight), ending)
        })?;
        let grid = exact::fit(free, misfit.model(&ended.point), &mut 0, task)
            .filter(|grid| grid.status == Status::Converged)?;
        let settled = Descent::new(misfit.variables(
            &Vec::from_iter(grid.blobs.iter().map(|&blob| blob.into())),
            grid.blob_radius,
        ));
        let errors = misfit.sum(&settled.point)?.1.errors;
        let strain_error = errors.view((0, 0), (LINEAR, LINEAR)).symmetric_eigenvalues().amax();
        Some((
            free_part(&settled),
            Grid { strain_error: Some(strain_error), evaluations: steps + 3 * ending, ..grid },
        ))
    };
    field.iter().find_map(|descent| {
        let (plain, strained) = rayon::join(
            || finished(descent, RIGID),
            || holds_strain.then(|| finished(descent, LINEAR)).flatten(),
        );
        let is_cheap =
            |own: &(f64, Grid)| plain.as_ref().is_none_or(|plain| own.0 <= STRAIN_PRICE * plain.0);
        Some(strained.filter(is_cheap).or(plain)?.1)
    })
}
