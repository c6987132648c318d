//! Moving single blobs, as little as will do, until all 21 entries of the mobility hold.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector, Matrix3};

use super::{EXACT, FreeBlobProblem};
use crate::calibrate::Grid;
use crate::calibrate::worst_load::entries;
use crate::grid::scatter::nearest_distances;
use crate::kernel::Vec3;
use crate::monitor::Task;
use crate::optimise::{LeastSquares, Linearisation, Point, Status};
use crate::shape::solid::Solid;
use crate::shape::spatial::geometry::across;

/// How much of its first depth, and of its first distance from the others, each blob keeps.
const KEPT_DEPTH: f64 = 0.4;
const KEPT_DISTANCE: f64 = 0.7;
/// How far the blob radius may change, as a logarithm.
const MOST_GROWTH: f64 = 0.7;

/// A residual, with its gradient in some blobs.
type Guard = (f64, Vec<(usize, Vec3)>);

/// The variables are each blob's shifts along its own strides, and then the radius's growth.
struct Moves<'a> {
    free: &'a FreeBlobProblem,
    blobs: Vec<Vec3>,
    radius: f64,
    strides: Vec<Matrix3<f64>>,
    depths: Vec<f64>,
    distances: Vec<f64>,
}

impl Moves<'_> {
    /// A change in radius acts on every blob, so it counts as that many small ones.
    fn growth_rate(&self) -> f64 {
        (self.blobs.len() as f64).sqrt().recip()
    }

    fn model(&self, point: &Point) -> (Vec<Vec3>, f64) {
        let moved =
            |(k, blob): (usize, &Vec3)| blob + self.strides[k] * point.fixed_rows::<3>(3 * k);
        (
            self.blobs.iter().enumerate().map(moved).collect(),
            self.radius * (point[point.len() - 1] * self.growth_rate()).exp(),
        )
    }

    /// By how many radii blobs break a `strictness` times their margins.
    fn guards(&self, blobs: &[Vec3], strictness: f64) -> Vec<Guard> {
        let (solid, mut guards) = (self.free.shape.solid(), Vec::new());
        for (i, blob) in blobs.iter().enumerate() {
            let (depth, inward) = solid.depth(blob);
            guards.push((strictness * KEPT_DEPTH * self.depths[i] - depth, vec![(i, -inward)]));
            for (j, other) in blobs[..i].iter().enumerate() {
                let (apart, least) = (
                    blob - other,
                    strictness * KEPT_DISTANCE * self.distances[i].min(self.distances[j]),
                );
                if apart.norm_squared() < least * least {
                    guards.push((
                        least - apart.norm(),
                        vec![(i, -apart.normalize()), (j, apart.normalize())],
                    ));
                }
            }
        }
        guards.retain(|guard| guard.0 > 0.0);
        // Some solvers move a body's origin to its blobs' mean.
        if let Some(centre) = solid.inversion_centre() {
            let (offset, rate) =
                (blobs.iter().map(|blob| blob - centre).sum::<Vec3>(), self.growth_rate());
            guards.extend((0..3).map(|axis| {
                (
                    offset[axis] * rate,
                    (0..blobs.len()).map(|k| (k, Vec3::ith(axis, rate))).collect(),
                )
            }));
        }
        guards.into_iter().map(|(length, gradient)| (length / self.radius, gradient)).collect()
    }

    fn sample(&self, point: &Point, strictness: f64) -> Option<Linearisation> {
        let (blobs, radius) = self.model(point);
        ((radius / self.radius).ln().abs() < MOST_GROWTH).then_some(())?;
        let (slopes, guards) = (
            self.free.target.slopes(&self.free.centred(&blobs), radius)?,
            self.guards(&blobs, strictness),
        );
        let (mut values, mut jacobian) =
            (DVector::zeros(21 + guards.len()), DMatrix::zeros(21 + guards.len(), point.len()));
        values.rows_mut(0, 21).copy_from(&entries(&slopes.error));
        let along = |blob: usize| (0..3).map(move |k| (blob, k));
        let moving = (0..blobs.len())
            .flat_map(along)
            .map(|(blob, k)| slopes.along(blob, &self.strides[blob].column(k).into()));
        for (column, slope) in moving.chain([slopes.growing * self.growth_rate()]).enumerate() {
            jacobian.view_mut((0, column), (21, 1)).copy_from(&entries(&slope));
        }
        // About the size of the entries' own gradients.
        let weight =
            3.0 * self.radius / self.free.shape.solid().bounding_sphere().1 * self.growth_rate();
        for (row, (value, gradient)) in (21..).zip(guards) {
            values[row] = weight * value;
            gradient.iter().for_each(|(blob, slope)| {
                jacobian
                    .fixed_view_mut::<1, 3>(row, 3 * blob)
                    .copy_from(&(slope.tr_mul(&self.strides[*blob]) * (weight / self.radius)))
            });
        }
        Some(Linearisation { values, jacobian })
    }
}

/// Three directions at right angles, each as long as the blob can go in it, up to its `radius`. In
/// a thin body, least-norm steps then run along the body and not out of it.
fn strides(solid: &dyn Solid, blob: &Vec3, radius: f64) -> Matrix3<f64> {
    let room = |direction: Vec3| {
        let fits = |length: &f64| {
            [*length, -length].iter().any(|&shift| solid.depth(&(blob + direction * shift)).0 > 0.0)
        };
        direction * (0..30).map(|k| radius * 0.7_f64.powi(k)).find(fits).unwrap_or(0.0)
    };
    let inward = solid.depth(blob).1.try_normalize(0.0).unwrap_or(Vec3::z());
    let first = across(&inward);
    let tangents = (0..16)
        .map(|k| (f64::from(k) * PI / 16.0).sin_cos())
        .map(|(sine, cosine)| room(first * cosine + inward.cross(&first) * sine));
    let freest = tangents
        .reduce(|best, next| if next.norm() > 1.01 * best.norm() { next } else { best })
        .unwrap_or(first);
    Matrix3::from_columns(&[
        room(inward),
        freest,
        room(inward.cross(&freest).try_normalize(0.0).unwrap_or(first)),
    ])
}

/// The nearest exact grid, or else the best that was reached, as infeasible.
pub fn fit(
    free: &FreeBlobProblem,
    (blobs, radius): (Vec<Vec3>, f64),
    evaluations: &mut usize,
    task: &Task,
) -> Option<Grid> {
    let depths =
        blobs.iter().map(|blob| free.shape.solid().depth(blob).0.min(0.3 * radius)).collect();
    let strides = blobs.iter().map(|blob| strides(free.shape.solid(), blob, radius)).collect();
    let moves =
        Moves { free, strides, depths, distances: nearest_distances(&blobs), blobs, radius };
    let mut point = Point::zeros(3 * moves.blobs.len() + 1);
    // Guards have kinks, so each stage relaxes them, and the last digits come without them.
    for (strictness, target, damping, iterations) in
        [(1.0, 1e-4, 1e-2, 60), (0.8, 1e-7, 1e-5, 30), (0.6, 3e-14, 1e-8, 15)]
    {
        let residuals = |point: &Point| moves.sample(point, strictness).inspect(|_| task.advance());
        let fit =
            LeastSquares { iterations, target, stall: 5e-3, damping }.fit(&residuals, point)?;
        (point, *evaluations) = (fit.point, *evaluations + fit.evaluations);
        if fit.norm > 30.0 * target.max(1e-7) {
            break;
        }
    }
    let (blobs, radius) = moves.model(&point);
    let grid = free.grid(&blobs, radius, Status::Converged);
    let grid = grid.or_else(|| free.grid(&moves.blobs, moves.radius, Status::Converged))?;
    Some(Grid {
        status: if grid.max_error <= EXACT { Status::Converged } else { Status::Infeasible },
        ..grid
    })
}
