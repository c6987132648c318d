//! The paper's method on any surface: the least error over the blobs' depth and a_h/s.

use nalgebra::Matrix6;

use super::FreeBlobProblem;
use crate::calibrate::goal::BLOB_RATIOS;
use crate::calibrate::worst_load::{entries, minimax, sample};
use crate::calibrate::{Goal, Grid, Match};
use crate::grid::scatter::{BlobLayer, surface_points};
use crate::kernel::Vec3;
use crate::monitor::Task;
use crate::optimise::{LeastSquares, Point};

/// Depths at which to spread the blobs, over the root of the area that each has.
const DEPTHS: [f64; 2] = [0.15, 0.35];
/// With more blobs each fit takes many seconds, so only the deepest layer is tried.
const MANY: usize = 800;
/// The least depth, over the one at which they were spread.
const SHALLOWEST: f64 = 0.1;
/// Where a search starts. An exact fit stays near it, as such blobs leave no holes and overlap little.
const USUAL_RATIO: f64 = 0.45;

/// Its variables are the depth over the one at which it was spread, and a_h/s.
pub struct Layer<'a> {
    free: &'a FreeBlobProblem,
    scatter: BlobLayer,
    /// The most that the first variable may be, with all blobs inside.
    deepest: f64,
}

pub struct RoughFit<'a> {
    layer: Layer<'a>,
    point: Point,
    pub norm: f64,
}

impl<'a> Layer<'a> {
    /// A few under the surface, and one along the middle if the body is thinner than the spacing.
    pub fn all(free: &'a FreeBlobProblem, blobs: usize) -> Vec<Self> {
        let (solid, thickness, spacing) =
            (free.shape.solid(), free.thickness, (free.area / blobs as f64).sqrt());
        let mut depths: Vec<f64> =
            DEPTHS.iter().map(|depth| depth * spacing.min(2.0 * thickness)).collect();
        depths.extend((thickness < spacing).then_some(thickness));
        depths.drain(..if blobs > MANY { depths.len() - 1 } else { 0 });
        let surface_points = surface_points(solid, free.area, blobs);
        let layer = |depth| {
            let scatter = BlobLayer::new(solid, &surface_points, blobs, depth)?;
            let is_inside =
                |factor: &f64| free.least_depth(&scatter.blobs(factor * scatter.depth)) > 0.0;
            let deepest = [1.0, 1.3, 1.6, 1.9].into_iter().take_while(is_inside).last()?;
            Some(Self { free, scatter, deepest })
        };
        depths.into_iter().filter_map(layer).collect()
    }

    /// The one that an rt-grid was fitted on.
    pub fn of(free: &'a FreeBlobProblem, grid: &Grid) -> Option<Self> {
        let depth = grid.geometric_depth?;
        let is_same = |layer: &Self| {
            let mut pairs = layer.scatter.blobs(depth).into_iter().zip(&grid.blobs);
            pairs.all(|(own, &theirs)| (own - Vec3::from(theirs)).norm() < 1e-6 * grid.blob_radius)
        };
        Self::all(free, grid.n_blobs).into_iter().find(is_same)
    }

    /// `None` where a blob would be outside.
    pub fn max_error(&self, depth: f64, ratio: f64) -> Option<f64> {
        let blobs =
            Some(self.scatter.blobs(depth)).filter(|blobs| self.free.least_depth(blobs) > 0.0)?;
        Some(self.free.worst_error(&self.free.mobility(&blobs, ratio * self.scatter.spacing)?))
    }

    fn model(&self, [depth, ratio]: [f64; 2]) -> (Vec<Vec3>, f64) {
        (self.scatter.blobs(depth * self.scatter.depth), ratio * self.scatter.spacing)
    }

    fn errors(
        &self,
        point: &Point,
        goal: &Goal,
        task: &Task,
    ) -> Option<(Matrix6<f64>, Vec<Matrix6<f64>>)> {
        task.advance();
        let parameters = goal.parameters(point);
        let (blobs, radius) = self.model(parameters);
        let slopes = self.free.target.slopes(&self.free.centred(&blobs), radius)?;
        let sinking = self
            .scatter
            .paths
            .iter()
            .enumerate()
            .map(|(blob, path)| slopes.along(blob, path))
            .sum::<Matrix6<f64>>()
            * self.scatter.depth;
        Some((slopes.error, [sinking, slopes.growing / parameters[1]][..point.len()].to_vec()))
    }

    /// By least squares, in variables that keep within the bounds by themselves.
    pub fn roughly_fitted(
        self,
        goal: &Goal,
        evaluations: &mut usize,
        task: &Task,
    ) -> Option<RoughFit<'a>> {
        let ranges = [(SHALLOWEST, self.deepest), BLOB_RATIOS];
        let bounded = |angles: &Point| {
            angles.map_with_location(|k, _, angle| {
                ranges[k].0 + (ranges[k].1 - ranges[k].0) * (1.0 + angle.sin()) / 2.0
            })
        };
        let angle = |k: usize, value: f64| {
            (2.0 * (value - ranges[k].0) / (ranges[k].1 - ranges[k].0) - 1.0).asin()
        };
        let start = goal.variables(&[angle(0, 0.9), angle(1, USUAL_RATIO)]);
        let pull = if goal.matching == Match::Rt { 0.0 } else { 0.03 };
        let residuals = |angles: &Point| {
            let mut found =
                sample(&|point| self.errors(point, goal, task), &bounded(angles), &entries)?;
            for (k, mut column) in found.jacobian.column_iter_mut().enumerate() {
                column *= (ranges[k].1 - ranges[k].0) * angles[k].cos() / 2.0;
            }
            let last = angles.len() - 1;
            found.values = found.values.push(pull * (angles[last] - start[last]));
            found.jacobian = found.jacobian.insert_row(21, 0.0);
            found.jacobian[(21, last)] = pull;
            Some(found)
        };
        let settings = LeastSquares { iterations: 10, target: 1e-13, stall: 0.05, damping: 1e-3 };
        let fit = settings.fit(&residuals, start.clone())?;
        *evaluations += fit.evaluations;
        Some(RoughFit { point: bounded(&fit.point), norm: fit.norm, layer: self })
    }
}

impl RoughFit<'_> {
    /// The blobs and their radius.
    pub fn model(&self, goal: &Goal) -> (Vec<Vec3>, f64) {
        self.layer.model(goal.parameters(&self.point))
    }

    pub fn minimax(&self, goal: &Goal, evaluations: &mut usize, task: &Task) -> Option<Grid> {
        let layer = &self.layer;
        let limits = goal.limits(&[
            ("least depth", [-1.0, 0.0], -SHALLOWEST),
            ("greatest depth", [1.0, 0.0], layer.deepest),
        ]);
        let start = self.point.clone();
        let best =
            minimax(&|point| layer.errors(point, goal, task), start, limits, 1e-4, evaluations)?;
        let parameters @ [depth, ratio] = goal.parameters(&best.point);
        let (blobs, radius) = layer.model(parameters);
        Some(Grid {
            geometric_depth: Some(depth * layer.scatter.depth),
            blob_ratio: Some(ratio),
            active_bounds: best.active_bounds.iter().map(|&name| name.into()).collect(),
            ..layer.free.grid(&blobs, radius, best.status)?
        })
    }
}
