//! Whether some blobs look like a shape at all. The usual mistakes are another unit of length,
//! another origin, and another orientation. A large error would not say which of them was made, so
//! the geometry is compared.

use crate::grid::lloyd::{nearest_distances, tree_of};
use crate::grid::scatter::surface_points;
use crate::kernel::Vec3;
use crate::mobility::model::BlobModel;
use crate::shape::Shape;
use crate::warning::Warning;

/// The blobs have the wrong size if they are this many times as large as the shape, or as small.
const SIZE_FACTOR: f64 = 1.5;
/// They are in the wrong place if their middle is off by this fraction of the shape's half-width,
/// and by half a spacing. Smaller limits would also warn of coarse grids, whose middle is
/// uncertain.
const OFFSET: f64 = 0.1;
/// The surface is bare where the nearest blob is this many spacings away, and a blob is astray if
/// it lies one spacing outside.
const BARE: f64 = 2.0;
/// No grid of the right shape keeps this error at its best radius, unless it has very few blobs.
const HOPELESS_ERROR: f64 = 0.25;

/// The median distance from a blob to its nearest neighbour, or 1 for a single blob.
pub fn median_spacing(blobs: &[Vec3]) -> f64 {
    let mut distances = nearest_distances(blobs);
    distances.retain(|&distance| 0.0 < distance && distance < f64::MAX);
    distances.sort_by(f64::total_cmp);
    distances.get(distances.len() / 2).copied().unwrap_or(1.0)
}

/// The middle of some points' bounding box, and their greatest distance from it.
fn middle_and_size(points: &[Vec3]) -> (Vec3, f64) {
    let corner =
        |outer: fn(&Vec3, &Vec3) -> Vec3| points.iter().fold(points[0], |a, b| outer(&a, b));
    let middle = (corner(Vec3::inf) + corner(Vec3::sup)) / 2.0;
    (middle, points.iter().map(|point| (point - middle).norm()).fold(0.0, f64::max))
}

/// The likeliest reason why a `model` is not one of this `shape`, if there is any. It has the
/// `best_error` when its radius is chosen best.
pub fn doubts(shape: &Shape, model: &BlobModel, best_error: f64) -> Option<Warning> {
    let (solid, blobs) = (shape.solid(), &model.positions);
    let surface =
        Vec::from_iter(surface_points(solid, shape.area(), 100).iter().map(|point| point.position));
    let [(middle, size), (true_middle, true_size)] =
        [blobs, &surface].map(|points| middle_and_size(points));
    // Rings crowd at the tips, so the spacing of an even layer counts too.
    let even = (shape.area() / blobs.len() as f64).sqrt();
    let spacing = if blobs.len() > 1 { median_spacing(blobs).max(even) } else { even };
    if size > SIZE_FACTOR * true_size || SIZE_FACTOR * (size + model.radius.min(even)) < true_size {
        let size = if size > 0.0 { size } else { model.radius };
        return Some(Warning::BlobsOfAnotherSize { factor: size / true_size });
    }
    let offset = middle - true_middle;
    if offset.norm() > (OFFSET * true_size.min(4.0 * shape.radius())).max(spacing / 2.0) {
        return Some(Warning::BlobsElsewhere { offset: offset.into() });
    }
    let tree = tree_of(blobs);
    let is_bare =
        |point: &&Vec3| tree.nearest(point, |k| (blobs[k] - *point).norm()).1 > BARE * spacing;
    let bare = surface.iter().filter(is_bare).count() as f64 / surface.len() as f64;
    let astray = blobs.iter().filter(|blob| solid.approximate_depth(blob).0 < -spacing).count();
    (bare > 0.01 || astray > 0 || best_error > HOPELESS_ERROR)
        .then_some(Warning::BlobsOfAnotherShape { astray, bare })
}
