//! Calibrating a blob model that the user already has, against a mobility matrix that they give.
//!
//! The blobs keep their arrangement. The search first tries a stretch along x, y and z with a new blob
//! radius, and then any affine map. Least squares compares the starts, and a minimax search from the
//! best of them minimises the error under the worst load; see [`super::worst_load`].

use nalgebra::{Affine3, DVector, Matrix3, Matrix4, Matrix6, Point3, Vector4};

use super::alignment::{affine, alignments, size_ratio};
use super::blob_choice::BlobChoice;
use super::resemblance::median_spacing;
use super::worst_load::{Best, ErrorGradient, NEGLIGIBLE, entries, linearise, measure_of, minimax};
use super::{Calibration, Construction, Grid, Options};
use crate::error::{Result, require, unmet};
use crate::kernel::Vec3;
use crate::linalg::ErrorMeasure;
use crate::mobility::dense::{Factorised, check_body};
use crate::mobility::model::BlobModel;
use crate::monitor::{Task, check_cancelled, warn};
use crate::optimise::{LeastSquares, LinearConstraint, Point};
use crate::reference::checks::check_definite;
use crate::warning::MISFIT_CAUSES;

/// With this many blobs, each of a few hundred evaluations takes seconds.
const MAX_BLOBS: usize = 3000;
/// The blob radii that the search starts from, over the median spacing. The error has local minima in
/// the radius, so each further start finds the best more often, at the cost of one more search.
const STARTS: [f64; 3] = [0.45, 0.2, 0.9];
/// Each stretch, and the blob radius, may change by up to this factor.
const MAX_FACTOR: f64 = 10.0;
const BOUNDS: [[&str; 2]; 4] = [
    ["least x scale", "greatest x scale"],
    ["least y scale", "greatest y scale"],
    ["least z scale", "greatest z scale"],
    ["least blob radius", "greatest blob radius"],
];
/// A fit that is off by this much is taken to be to the matrix of some other body.
const MAX_ERROR: f64 = 0.5;
/// A stretch along the axes has this many variables, and any affine map has this many.
const STRETCH: usize = 4;
const AFFINE: usize = 13;
/// The entry of [`AffineFit::map`] that each variable sets.
#[rustfmt::skip]
const ENTRIES: [(usize, usize); AFFINE] = [
    (0, 0), (1, 1), (2, 2), (3, 3), (0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1), (0, 3), (1, 3), (2, 3),
];

/// Stretches `blobs`, and chooses their radius, to match a 6×6 `mobility` about the origin at
/// viscosity 1. It minimises the worst relative error over all loads. If a stretch along x, y and z
/// does not do as well, the model is also moved, rotated and stretched along its own axes.
///
/// # Errors
/// [`Error::Unmet`](crate::Error::Unmet) if the best fit is off by 50% or more.
pub fn calibrate_model(blobs: &[[f64; 3]], mobility: &[[f64; 6]; 6]) -> Result<Grid> {
    calibrate_model_with(blobs, mobility, &Options::default())
}

/// Does what [`calibrate_model`] does, with the kernel and any blob radius of the `options`.
pub fn calibrate_model_with(
    blobs: &[[f64; 3]],
    mobility: &[[f64; 6]; 6],
    options: &Options,
) -> Result<Grid> {
    let (count, choice) = (blobs.len(), options.blob_choice()?);
    require!(count <= MAX_BLOBS, "a model to fit may have {MAX_BLOBS} blobs, not {count}");
    let blobs: Vec<Vec3> = blobs.iter().map(|&blob| blob.into()).collect();
    let spacing = median_spacing(&blobs);
    check_body(&blobs, spacing)?;
    check_definite(&Matrix6::from(*mobility).transpose())?;
    let target = Matrix6::from(*mobility).symmetric_part();
    let measure = &measure_of(&target)?;

    let _task = Task::open("fitting the model");
    let given = BlobModel::new(blobs, STARTS[0] * spacing, choice.kernel);
    let given_mobility = Factorised::new(&given)?.mobility;
    let mut evaluations = 0;
    let mut search = |placing: Affine3<f64>, starts: Vec<Point>| {
        let fit = AffineFit::new(&given, placing, measure, choice);
        let (norm, point) = fit.least_squares(starts, &mut evaluations)?;
        Some((norm, point, fit))
    };
    // The model may be in any unit, so it is first given the size that its translation implies.
    let resizing = Matrix3::from_diagonal_element(size_ratio(&given_mobility, &target));
    let resizing = affine(&resizing, &Vec3::zeros());
    let mut best = search(resizing, starts(STRETCH));
    if best.as_ref().is_none_or(|best| best.0 > NEGLIGIBLE) {
        let stretched = best.as_ref().map(|best| best.1.clone().resize_vertically(AFFINE, 0.0));
        let onward = stretched.map(|point| (resizing, vec![point]));
        let aligned = alignments(&given_mobility, &target).into_iter();
        let attempts = onward.into_iter().chain(aligned.map(|placing| (placing, starts(AFFINE))));
        for found in attempts.filter_map(|(placing, starts)| search(placing, starts)) {
            // The plainer change stays, unless the other is clearly better.
            if best.as_ref().is_none_or(|best| found.0 < 0.99 * best.0 - NEGLIGIBLE) {
                best = Some(found);
            }
        }
    }
    let best = best.and_then(|(_, start, fit)| Some((fit.minimax(start, &mut evaluations)?, fit)));
    check_cancelled()?;
    let (mut best, fit) =
        best.ok_or_else(|| unmet!("the model's mobility could not be solved for"))?;
    if best.error >= MAX_ERROR {
        return Err(unmet!("the best fit is off by {:.0}%; {MISFIT_CAUSES}", 100.0 * best.error));
    }
    best.outcome.evaluations = evaluations;
    let grid = fit.grid(&given.positions, best);
    super::warnings::of_model(&grid).for_each(warn);
    Ok(grid)
}

/// A start with so many `variables` for each of the blob radii in [`STARTS`].
fn starts(variables: usize) -> Vec<Point> {
    let start = |log_radius: f64| Point::from_fn(variables, |k, _| f64::from(k == 3) * log_radius);
    STARTS.map(|ratio| start((ratio / STARTS[0]).ln())).into()
}

/// The search for the best affine map of some blobs. Its first four variables are the logarithms of
/// the factors on x, y, z and the blob radius. Any further ones are the map's other [`ENTRIES`].
struct AffineFit<'a> {
    start: BlobModel,
    /// The map that took the user's blobs to the `start`.
    placing: Affine3<f64>,
    measure: &'a ErrorMeasure,
    choice: BlobChoice,
}

impl<'a> AffineFit<'a> {
    fn new(
        given: &BlobModel,
        placing: Affine3<f64>,
        measure: &'a ErrorMeasure,
        choice: BlobChoice,
    ) -> Self {
        let size = placing.matrix().fixed_view::<3, 1>(0, 0).norm();
        let positions = given.positions.iter().map(|&blob| (placing * Point3::from(blob)).coords);
        Self { start: choice.model(positions, given.radius * size), placing, measure, choice }
    }

    /// The map's 3×3 matrix, with the shift in a fourth column and the radius's factor in the corner.
    fn map(point: &Point) -> Matrix4<f64> {
        let mut map = Matrix4::zeros();
        for (&(row, column), &value) in ENTRIES.iter().zip(point) {
            map[(row, column)] = if row == column { value.exp() } else { value };
        }
        map
    }

    /// A position in homogeneous coordinates. The fourth is the unit of the shift, about a body's size.
    fn homogeneous(&self, blob: &Vec3) -> Vector4<f64> {
        blob.push(10.0 * self.start.radius)
    }

    fn model(&self, map: &Matrix4<f64>) -> BlobModel {
        let positions = self.start.positions.iter().map(|x| (map * self.homogeneous(x)).xyz());
        self.choice.model(positions, self.start.radius * map[(3, 3)])
    }

    /// The result, with the whole map from the user's `given` blobs to its own.
    fn grid(&self, given: &[Vec3], best: Best) -> Grid {
        let map = Self::map(&best.point);
        let (model, is_moved) = (self.model(&map), best.point.len() == AFFINE);
        let linear = map.fixed_view::<3, 3>(0, 0) * self.placing.matrix().fixed_view::<3, 3>(0, 0);
        // No stretch changes a flat model across its plane, so that one is reported as 1.
        let is_flat = |axis: usize| given.iter().all(|blob| blob[axis] == 0.0);
        let stretch = |axis: usize| if is_flat(axis) { 1.0 } else { linear.column(axis).norm() };
        let moved = is_moved
            .then(|| (linear.transpose().into(), (model.positions[0] - linear * given[0]).into()));
        let construction = Construction::Stretched { scale: [0, 1, 2].map(stretch), moved };
        Grid::of_model(&model, best.error, Calibration::new(construction, best.outcome))
    }

    /// The error matrix `E`, and its derivative in each variable.
    fn error(&self, point: &Point) -> Option<(Matrix6<f64>, Vec<Matrix6<f64>>)> {
        let map = Self::map(point);
        let gradient = ErrorGradient::new(self.measure, &self.model(&map))?;
        let derivative = |&(row, column): &(usize, usize)| {
            if row == 3 {
                return gradient.by_log_radius * self.choice.radius_freedom();
            }
            let blobs = gradient.by_position.iter().zip(&self.start.positions);
            let terms = blobs.map(|(by_axis, blob)| by_axis[row] * self.homogeneous(blob)[column]);
            terms.sum::<Matrix6<f64>>() * if row == column { map[(row, row)] } else { 1.0 }
        };
        Some((gradient.error, ENTRIES[..point.len()].iter().map(derivative).collect()))
    }

    /// The least Frobenius norm of `E` that any of the `starts` leads to, and the point that has it.
    fn least_squares(&self, starts: Vec<Point>, evaluations: &mut usize) -> Option<(f64, Point)> {
        let residuals = |point: &Point| {
            (point.amax() < MAX_FACTOR.ln()).then_some(())?;
            linearise(&|point| self.error(point), point, &entries)
        };
        let settings = LeastSquares { iterations: 25, target: 1e-13, stall: 1e-3, damping: 1e-4 };
        let mut best: Option<(f64, Point)> = None;
        for minimum in starts.into_iter().filter_map(|start| settings.fit(&residuals, start)) {
            *evaluations += minimum.evaluations;
            if best.as_ref().is_none_or(|best| minimum.norm < best.0) {
                best = Some((minimum.norm, minimum.point));
            }
            if minimum.norm < NEGLIGIBLE {
                break;
            }
        }
        best
    }

    fn minimax(&self, start: Point, evaluations: &mut usize) -> Option<Best> {
        let bound = |(k, &name): (usize, _)| {
            let entry = |variable, _| f64::from(variable == k / 2) * [-1.0, 1.0][k % 2];
            let normal = DVector::from_fn(start.len(), entry);
            LinearConstraint { name, normal, offset: MAX_FACTOR.ln() }
        };
        let bounds = BOUNDS.as_flattened().iter().enumerate().map(bound).collect();
        // With more variables more eigenvalues meet, and the last digits of the error come slowly.
        let slack = if start.len() == STRETCH { 1e-4 } else { 2e-2 };
        minimax(&|point| self.error(point), start, bounds, slack, evaluations)
    }
}
