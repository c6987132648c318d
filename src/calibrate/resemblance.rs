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
/// A blob radius outside this range of spacings is probably in another unit than the positions.
const PLAUSIBLE_RATIOS: std::ops::Range<f64> = 0.01..10.0;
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

fn surface(shape: &Shape) -> Vec<Vec3> {
    surface_points(shape.solid(), shape.area(), 100).iter().map(|point| point.position).collect()
}

/// The spacing of as many blobs in an even layer, and that of the `blobs` if it is wider. Rings crowd at
/// the tips, so their median alone would be too small.
fn spacings(shape: &Shape, blobs: &[Vec3]) -> [f64; 2] {
    let even = (shape.area() / blobs.len() as f64).sqrt();
    [even, if blobs.len() > 1 { median_spacing(blobs).max(even) } else { even }]
}

/// The warning for a `model` that is not in the unit or the frame of its `shape`.
pub fn misplacement(shape: &Shape, model: &BlobModel) -> Option<Warning> {
    let [(middle, size), (true_middle, true_size)] =
        [&model.positions, &surface(shape)].map(|points| middle_and_size(points));
    let [even, spacing] = spacings(shape, &model.positions);
    if size > SIZE_FACTOR * true_size || SIZE_FACTOR * (size + model.radius.min(even)) < true_size {
        let size = if size > 0.0 { size } else { model.radius };
        return Some(Warning::BlobsOfAnotherSize { factor: size / true_size });
    }
    let offset = middle - true_middle;
    if offset.norm() > (OFFSET * true_size.min(4.0 * shape.radius())).max(spacing / 2.0) {
        return Some(Warning::BlobsElsewhere { offset: offset.into() });
    }
    let ratio = model.radius / spacing;
    (!PLAUSIBLE_RATIOS.contains(&ratio)).then_some(Warning::BlobRadiusOfAnotherSize { ratio })
}

/// The warning for a `model` that is in the right place, but of another `shape`. It has the
/// `best_error` when its radius is chosen best.
pub fn mismatch(shape: &Shape, model: &BlobModel, best_error: f64) -> Option<Warning> {
    let (solid, blobs, surface) = (shape.solid(), &model.positions, surface(shape));
    let (tree, [_, spacing]) = (tree_of(blobs), spacings(shape, blobs));
    let is_bare =
        |point: &&Vec3| tree.nearest(point, |k| (blobs[k] - *point).norm()).1 > BARE * spacing;
    let bare = surface.iter().filter(is_bare).count() as f64 / surface.len() as f64;
    let astray = blobs.iter().filter(|blob| solid.approximate_depth(blob).0 < -spacing).count();
    let (astray, bare) = ((astray > 0).then_some(astray), (bare > 0.01).then_some(bare));
    let best_error = (best_error > HOPELESS_ERROR).then_some(best_error);
    (astray.is_some() || bare.is_some() || best_error.is_some())
        .then_some(Warning::BlobsOfAnotherShape { astray, bare, best_error })
}
