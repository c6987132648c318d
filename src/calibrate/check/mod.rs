//! Measures blobs that the user already has against the particle that they stand for: alone, in
//! pairs, and beside a calibrated grid of as many blobs. The errors are those under the worst load,
//! as everywhere.

mod alone;

use nalgebra::Matrix6;
use serde::Serialize;

use super::blob_choice::{BlobChoice, MIN_BLOBS};
use super::fit::Fit;
use super::pair::{PairProblem, Rivals};
use super::record::{Construction, Errors, Outcome};
use super::resemblance::{median_spacing, mismatch, misplacement};
use super::worst_load::measure_of;
use super::{Goal, Grid, Match, Options, Symmetry, pair};
use crate::error::{Result, invalid, require};
use crate::grid::MAX_BLOBS;
use crate::kernel::Vec3;
use crate::kernel::rigid::mobility_about;
use crate::linalg::{dynamic, fixed};
use crate::mobility::dense::{MAX_DENSE_BLOBS, check_blobs};
use crate::mobility::model::BlobModel;
use crate::mobility::suspension::Body;
use crate::monitor::{Task, check_cancelled, warn, warn_of_assumption};
use crate::number::{largest, rounded};
use crate::reference::{Coefficients, Reference};
use crate::shape::{Pose, Shape};
use crate::warning::Warning;
use alone::Alone;

/// The search for the best radius takes at most so many solves, and ends at a step of this relative size.
const MAX_STEPS: usize = 30;
const LAST_STEP: f64 = 1e-5;
/// Two points within this fraction of the body's size are one, written twice in single precision.
const REPEAT: f64 = 1e-5;

/// How good some given blobs are. It serialises as a grid file with three more keys.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The blobs as a grid, with their error alone and in pairs.
    #[serde(flatten)]
    pub grid: Grid,
    /// The blob radius that gives these positions their least error alone.
    pub best_blob_radius: f64,
    /// That least error.
    pub best_max_error: f64,
    /// A grid of as many blobs that is calibrated in the same kernel, with its errors at the same poses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub calibrated: Option<Grid>,
}

impl Check {
    /// The count of blobs nearest to this grid's that a pair match takes.
    pub fn blobs_to_calibrate(&self) -> usize {
        self.grid.n_blobs.clamp(MIN_BLOBS, pair::MAX_BLOBS)
    }

    /// The best match that this particle can have: a pair grid, unless it is too slender for one.
    pub fn match_to_calibrate(&self) -> Match {
        let takes_pairs = |shape| pair::check_size(shape, self.blobs_to_calibrate()).is_ok();
        if self.grid.shape.as_ref().is_some_and(takes_pairs) { Match::Pair } else { Match::Exact }
    }
}

/// The least and the greatest signed relative error of a `body`'s `mobility` alone, over the loads
/// that its blobs resist.
fn error_range(body: &Body, mobility: &Matrix6<f64>, reference: &Reference) -> Result<[f64; 2]> {
    let [mobility, truth] = [mobility, &reference.matrix()].map(dynamic);
    let [mobility, truth] = body.comparable(&[Pose::at(Vec3::zeros())], mobility, truth);
    let errors = measure_of(&fixed(&truth))?.error(&mobility).symmetric_eigenvalues();
    Ok([errors.min(), errors.max()])
}

fn worst([least, greatest]: [f64; 2]) -> f64 {
    greatest.max(-least)
}

/// The radius with the least error, and that error. Larger blobs lower the mobility under every
/// load, so the best is where the two extreme errors cancel. The secant method finds that, in the
/// logarithm of the radius, from the errors that are `given` and those that `errors_at` a radius finds.
fn best_radius(
    model: &BlobModel,
    given: [f64; 2],
    mut errors_at: impl FnMut(f64) -> Result<[f64; 2]>,
) -> Result<(f64, f64)> {
    let (task, spacing) = (Task::open("finding the best radius"), median_spacing(&model.positions));
    let imbalance = |[least, greatest]: [f64; 2]| (1.0 + (least + greatest) / 2.0).ln();
    let (mut best, mut last) = ((model.radius, worst(given)), (model.radius, imbalance(given)));
    // A radius in the wrong unit is no start, so the first step then goes to a usual one.
    let is_plausible =
        (0.05..5.0).contains(&(model.radius / spacing)) || model.positions.len() == 1;
    let mut step = if is_plausible {
        (4.0 * last.1).clamp(-0.5, 0.5)
    } else {
        (0.4 * spacing / model.radius).ln()
    };
    for number in 1..=MAX_STEPS {
        let radius = last.0 * step.exp();
        task.rename(format!("finding the best radius, step {number}: {}", rounded(radius, 5)));
        let found = errors_at(radius);
        check_cancelled()?;
        // Blobs that are too large have a singular matrix, so the step is then shortened.
        if let Ok(errors) = found {
            best = if worst(errors) < best.1 { (radius, worst(errors)) } else { best };
            let slope = ((imbalance(errors) - last.1) / step).min(-1e-3);
            (last, step) =
                ((radius, imbalance(errors)), (-imbalance(errors) / slope).clamp(-1.0, 1.0));
        } else {
            step /= 2.0;
        }
        if step.abs() < LAST_STEP || step.is_nan() {
            break;
        }
    }
    Ok(best)
}

/// How some blobs fare alone.
struct Measured {
    mobility: Matrix6<f64>,
    error: f64,
    best_radius: f64,
    best_error: f64,
}

/// Measures a `model`, which is also given as a `body`.
fn measured(model: &BlobModel, body: &Body, reference: &Reference) -> Result<Measured> {
    let task = Task::open(&format!("factorising the matrix of {} blobs", model.positions.len()));
    let mut alone = Alone::new(model.clone())?;
    drop(task);
    let mobility = alone.mobility(model.radius)?;
    let errors = error_range(body, &mobility, reference)?;
    let errors_at = |radius| error_range(body, &alone.mobility(radius)?, reference);
    let (best_radius, best_error) = best_radius(model, errors, errors_at)?;
    Ok(Measured { mobility, error: worst(errors), best_radius, best_error })
}

/// A `model`'s error alone, and then the same blobs at their best radius with that radius's error.
pub(crate) fn with_best_radius(
    model: &BlobModel,
    reference: &Reference,
) -> Result<(f64, BlobModel, f64)> {
    let found = measured(model, &Body::of_model(model)?, reference)?;
    Ok((found.error, BlobModel { radius: found.best_radius, ..model.clone() }, found.best_error))
}

/// The `model` as a fit that took no search, with its errors `alone`.
fn as_fit(model: BlobModel, alone: &Measured, shape: &Shape, reference: &Reference) -> Fit {
    let (mobility, error) =
        (mobility_about(&alone.mobility, &reference.centre().into()), alone.error);
    let coefficients = Coefficients::of_matrix(&mobility);
    Fit {
        min_depth: model
            .positions
            .iter()
            .map(|blob| shape.solid().depth(blob).0)
            .fold(f64::MAX, f64::min),
        model,
        construction: Construction::Given,
        symmetry_order: 1,
        lubrication: None,
        max_error: error,
        errors: Errors::new(coefficients.errors_against(reference.mobility), None),
        outcome: Outcome::new(true, 0),
    }
}

/// The `blobs` without repeats, such as the seam and the poles of a grid of latitudes and
/// longitudes. A warning counts those.
fn distinct(blobs: &[[f64; 3]], radius: f64) -> Result<Vec<Vec3>> {
    let count = blobs.len();
    require!(count <= MAX_BLOBS, "a body may have {MAX_DENSE_BLOBS} blobs, not {count}");
    let points = || blobs.iter().map(|&blob| Vec3::from(blob));
    // Either length may be in the wrong unit, so a repeat must be close by both.
    let size = largest(points().map(|point| (point - Vec3::from(blobs[0])).amax()));
    let (tolerance, mut kept) = (REPEAT * size.min(10.0 * radius), Vec::<Vec3>::new());
    for point in points() {
        if !kept.iter().any(|other| (other - point).norm_squared() <= tolerance * tolerance) {
            kept.push(point);
        }
    }
    if kept.len() < count {
        warn_of_assumption(format!(
            "{} of the {count} points repeat others; the {} distinct ones are measured",
            count - kept.len(),
            kept.len()
        ));
    }
    Ok(kept)
}

/// Measures `blobs` against a `shape`, in whose frame and unit they must be. The `options` give
/// their radius and kernel, and may give the reference. If `with_rival` is set, a pair grid of as
/// many blobs is calibrated for comparison, which takes most of the time.
///
/// A [`Warning`] says if the blobs do not seem to be that shape, or are in another place or unit.
/// It also counts any repeated points, which are measured once, and says if the blobs lie on one line.
///
/// ```
/// use blobfit::{Options, Shape, calibrate, check};
///
/// let sphere = Shape::sphere(1.0)?;
/// let grid = calibrate(&sphere, &Options::default().blobs(12))?;
/// let found = check(&sphere, &grid.blobs, &Options::default().blob_radius(0.4), false)?;
/// assert!(found.grid.max_error > 0.01 && (found.best_blob_radius - grid.blob_radius).abs() < 1e-4);
/// # Ok::<(), blobfit::Error>(())
/// ```
pub fn check(
    shape: &Shape,
    blobs: &[[f64; 3]],
    options: &Options,
    with_rival: bool,
) -> Result<Check> {
    let BlobChoice { kernel, radius } = options.blob_choice()?;
    let radius = radius.ok_or_else(|| invalid!("the blobs need a ‹blob_radius›"))?;
    let model = BlobModel::new(distinct(blobs, radius)?, radius, kernel);
    check_blobs(&model.positions, radius)?;
    // Blobs in the wrong unit may not be solvable, so the user is told the likely reason first.
    let is_misplaced = misplacement(shape, &model).map(warn).is_some();
    let body = Body::of_model(&model)?;
    if body.is_collinear() {
        warn_of_assumption(if model.positions.len() == 1 {
            "a single blob cannot take a torque, so the errors are those under forces alone"
        } else {
            "the blobs lie on one line, so they cannot take a torque about it, and the errors leave \
             that torque out; add blobs off the line if the spin about it matters"
        });
    }
    let reference = options.reference.clone().map_or_else(|| Reference::of(shape), Ok)?;
    reference.check().map_err(|error| error.within("the reference"))?;
    let alone = measured(&model, &body, &reference)?;
    let (best_blob_radius, best_max_error) = (alone.best_radius, alone.best_error);
    if !is_misplaced {
        mismatch(shape, &model, best_max_error).into_iter().for_each(warn);
    }
    let mut fit = as_fit(model, &alone, shape, &reference);

    let goal = &Goal { matching: Match::Pair, ..Goal::RT };
    let count = fit.count().clamp(MIN_BLOBS, pair::MAX_BLOBS);
    let in_pairs = pair::check_size(shape, count).and_then(|()| {
        let pairs =
            PairProblem::new(shape, &reference, BlobChoice::of_kernel(kernel), Symmetry::Auto)?;
        let fits = if with_rival { pairs.fits(count, 1.0, None)? } else { Vec::new() };
        let rivals = Rivals::usual(&pairs, count, None)?;
        fit = rivals.measured(fit.clone())?;
        if with_rival && fits.is_empty() {
            warn(Warning::NoRival { blobs: count });
        }
        rivals.best_of(fits)
    });
    check_cancelled()?;
    let calibrated = in_pairs.unwrap_or_else(|reason| {
        warn(Warning::PairsNotMeasured { reason: reason.to_string() });
        None
    });
    let mut grid = Grid::of_fit(fit, shape, &reference, &Goal::RT);
    // The four coefficients would include a spin that a line of blobs does not resist.
    grid.calibration.errors.coefficients.take_if(|_| body.is_collinear());
    let calibrated =
        calibrated.map(|fit| Grid::of_fit(fit.with_budget(Some(count)), shape, &reference, goal));
    Ok(Check { grid, best_blob_radius, best_max_error, calibrated })
}
