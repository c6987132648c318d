//! The method of Broms, Sandberg and Tornberg, for any surface. Blobs lie in an even layer under the
//! surface, and two parameters are chosen: the layer's depth, and the blob radius over the blob spacing,
//! a_h/s. The best choice is the rt-grid. It has the least relative error under the worst load, which is
//! the force and torque whose response is most in error.

use nalgebra::Matrix6;

use super::{FreeBlobProblem, unsolved};
use crate::calibrate::fit::Fit;
use crate::calibrate::goal::ratio_bounds;
use crate::calibrate::record::Construction;
use crate::calibrate::worst_load::{entries, linearise, minimax};
use crate::calibrate::{Goal, Grid};
use crate::error::Result;
use crate::grid::scatter::{BlobLayer, surface_points};
use crate::kernel::Vec3;
use crate::mobility::model::BlobModel;
use crate::monitor::{Task, check_cancelled};
use crate::optimise::{LeastSquares, Point};
use crate::shape::symmetry::PointGroup;

/// The depths at which blobs are spread, over the square root of the area that each has. Each further
/// depth gives one more chance of a good layer, and costs one more fit.
const DEPTHS: [f64; 2] = [0.15, 0.35];
/// With more blobs than this each fit takes many seconds, so only the deepest layer is tried.
const MANY_BLOBS: usize = 800;
/// A layer's relative depth is its depth over the one at which it was spread. It is at least this.
const MIN_RELATIVE_DEPTH: f64 = 0.1;
/// Its upper bound is the last of these that keeps all blobs inside. Deeper layers lose their evenness.
const MAX_RELATIVE_DEPTHS: [f64; 4] = [1.0, 1.3, 1.6, 1.9];
/// A search starts at this relative depth, which is inside every such bound.
const FIRST_RELATIVE_DEPTH: f64 = 0.9;
/// Least squares only ranks the layers, so it is stopped early.
const SEARCH: LeastSquares =
    LeastSquares { iterations: 10, target: 1e-13, stall: 0.05, damping: 1e-3 };
/// The minimax search ends within this fraction of the least error.
const MINIMAX_SLACK: f64 = 1e-4;
/// A search starts at this a_h/s. Such blobs leave no holes and overlap little.
const USUAL_RATIO: f64 = 0.45;

/// A family of grids with two parameters: the relative depth, and a_h/s.
pub struct Layer<'a> {
    problem: &'a FreeBlobProblem,
    spread: BlobLayer,
    /// The first parameter is at most this, which keeps all blobs inside.
    max_relative_depth: f64,
}

/// A layer after a few steps of least squares, with the `norm` of its residuals there.
struct FittedLayer<'a> {
    layer: Layer<'a>,
    /// A fixed blob radius gives each layer its own a_h/s.
    goal: Goal,
    point: Point,
    norm: f64,
}

impl FreeBlobProblem {
    /// The rt-grid of so many `blobs`.
    pub fn fit_layer(&self, blobs: usize, goal: &Goal) -> Result<Fit> {
        let (task, mut evaluations) = (Task::open(&format!("fitting {blobs} blobs")), 0);
        let fitted = |layer| Layer::least_squares(layer, goal, &mut evaluations, &task);
        let mut layers = Vec::from_iter(Layer::all(self, blobs).into_iter().filter_map(fitted));
        layers.sort_by(|a, b| a.norm.total_cmp(&b.norm));
        // A layer that starts twice as far off does not catch up, so it is left out.
        let promising = layers.iter().filter(|layer| layer.norm < 2.0 * layers[0].norm);
        let best = Fit::best(promising.filter_map(|layer| layer.minimax(&mut evaluations, &task)));
        let mut best = check_cancelled().and(best.ok_or_else(|| unsolved(blobs)))?;
        best.outcome.evaluations = evaluations;
        Ok(best.with_budget(Some(blobs)))
    }
}

impl<'a> Layer<'a> {
    /// A few layers under the surface, and one along the middle if the body is thinner than the spacing.
    fn all(problem: &'a FreeBlobProblem, blobs: usize) -> Vec<Self> {
        let (solid, half_thickness) = (problem.shape.solid(), problem.half_thickness);
        let spacing = (problem.area / blobs as f64).sqrt();
        let mut depths = DEPTHS.map(|depth| depth * spacing.min(2.0 * half_thickness)).to_vec();
        depths.extend((half_thickness < spacing).then_some(half_thickness));
        depths.drain(..if blobs > MANY_BLOBS { depths.len() - 1 } else { 0 });
        let points = surface_points(solid, problem.area, blobs);
        let layer = |depth| {
            let spread = BlobLayer::new(solid, &PointGroup::trivial(), &points, blobs, depth)?;
            let is_inside =
                |factor: &f64| problem.min_depth(&spread.blobs(factor * spread.depth)) > 0.0;
            let max_relative_depth =
                MAX_RELATIVE_DEPTHS.into_iter().take_while(is_inside).last()?;
            Some(Self { problem, spread, max_relative_depth })
        };
        depths.into_iter().filter_map(layer).collect()
    }

    /// The layer that an rt-grid was fitted on, which is found by making all layers again.
    pub fn of(problem: &'a FreeBlobProblem, grid: &Grid) -> Option<Self> {
        let depth = grid.calibration.construction.parameters()[3]?;
        let is_same = |layer: &Self| {
            let mut pairs = layer.spread.blobs(depth).into_iter().zip(&grid.blobs);
            pairs.all(|(made, &given)| (made - Vec3::from(given)).norm() < 1e-6 * grid.blob_radius)
        };
        Self::all(problem, grid.n_blobs).into_iter().find(is_same)
    }

    /// The error at a `depth` in the particle's units, or `None` where a blob would be outside.
    pub fn max_error(&self, depth: f64, ratio: f64) -> Option<f64> {
        let model = self.model([depth / self.spread.depth, ratio]);
        (self.problem.min_depth(&model.positions) > 0.0).then_some(())?;
        Some(self.problem.worst_error(&self.problem.mobility(&model)?))
    }

    fn model(&self, [relative_depth, ratio]: [f64; 2]) -> BlobModel {
        self.problem.choice.model(
            self.spread.blobs(relative_depth * self.spread.depth),
            ratio * self.spread.spacing,
        )
    }

    /// The error matrix, and its derivative in each variable.
    fn errors(
        &self,
        point: &Point,
        goal: &Goal,
        task: &Task,
    ) -> Option<(Matrix6<f64>, Vec<Matrix6<f64>>)> {
        task.advance();
        let parameters = goal.parameters(point);
        let gradient = self.problem.error_gradient(&self.model(parameters))?;
        let by_blob = self.spread.paths.iter().enumerate().map(|(k, path)| gradient.along(k, path));
        let by_depth = by_blob.sum::<Matrix6<f64>>() * self.spread.depth;
        let derivatives = [by_depth, gradient.by_log_radius / parameters[1]];
        Some((gradient.error, derivatives[..point.len()].to_vec()))
    }

    /// Fits the parameters by least squares. Each is written as the sine of an angle, which keeps it
    /// within its bounds without a constraint.
    fn least_squares(
        self,
        goal: &Goal,
        evaluations: &mut usize,
        task: &Task,
    ) -> Option<FittedLayer<'a>> {
        let choice = self.problem.choice;
        let goal = &goal.with_radius(choice.radius, self.spread.spacing);
        let ratios = ratio_bounds(choice.kernel).map(|bound| bound.1);
        let ranges = [(MIN_RELATIVE_DEPTH, self.max_relative_depth), ratios.into()];
        let [lows, widths] = [ranges.map(|r| r.0), ranges.map(|r| r.1 - r.0)];
        let bounded = |angles: &Point| {
            angles.map_with_location(|k, _, angle| lows[k] + widths[k] * (1.0 + angle.sin()) / 2.0)
        };
        let angle = |k: usize, value: f64| (2.0 * (value - lows[k]) / widths[k] - 1.0).asin();
        let start = goal
            .variables(&[angle(0, FIRST_RELATIVE_DEPTH), angle(1, choice.ratio_like(USUAL_RATIO))]);
        let residuals = |angles: &Point| {
            let errors = |point: &Point| self.errors(point, goal, task);
            let mut found = linearise(&errors, &bounded(angles), &entries)?;
            for (k, mut column) in found.jacobian.column_iter_mut().enumerate() {
                column *= widths[k] * angles[k].cos() / 2.0;
            }
            Some(found)
        };
        let minimum = SEARCH.fit(&residuals, start)?;
        *evaluations += minimum.evaluations;
        Some(FittedLayer {
            point: bounded(&minimum.point),
            norm: minimum.norm,
            goal: *goal,
            layer: self,
        })
    }
}

impl FittedLayer<'_> {
    /// Goes on to the least error under the worst load, which is the layer's rt-grid.
    fn minimax(&self, evaluations: &mut usize, task: &Task) -> Option<Fit> {
        let Self { layer, goal, .. } = self;
        let bounds = goal.bounds(
            layer.problem.choice.kernel,
            &[
                ("least depth", [-1.0, 0.0], -MIN_RELATIVE_DEPTH),
                ("greatest depth", [1.0, 0.0], layer.max_relative_depth),
            ],
        );
        let errors = |point: &Point| layer.errors(point, goal, task);
        let best = minimax(&errors, self.point.clone(), bounds, MINIMAX_SLACK, evaluations)?;
        let parameters @ [depth, ratio] = goal.parameters(&best.point);
        // An rt-grid has no accuracy that it must meet.
        let fit = layer.problem.measured(layer.model(parameters), f64::INFINITY)?;
        let construction = Construction::Layer { depth: depth * layer.spread.depth, ratio };
        (fit.min_depth > 0.0).then_some(Fit { construction, outcome: best.outcome, ..fit })
    }
}
