//! The grids that a pair fit starts from. Each has an outer and an inner layer of blobs, as the best
//! fits do, with the symmetry of a group.

use rayon::prelude::*;

use crate::calibrate::Match;
use crate::calibrate::blob_choice::BlobChoice;
use crate::calibrate::free::FreeBlobProblem;
use crate::grid::scatter::{BlobLayer, SurfacePoint, surface_points};
use crate::kernel::Vec3;
use crate::mobility::model::BlobModel;
use crate::shape::gaps::placing::Random;
use crate::shape::symmetry::{Orbits, PointGroup};

/// With fewer orbits than this, a layer has too few arrangements to give several different starts.
const FEW_ORBITS: usize = 30;

/// Up to `count` starts of so many `blobs`. There are none if the body has no room for that symmetry.
pub fn fresh(
    free: &FreeBlobProblem,
    group: &PointGroup,
    blobs: usize,
    count: usize,
) -> Vec<BlobModel> {
    let points = surface_points(free.shape.solid(), free.area, blobs);
    (0..count)
        .into_par_iter()
        .filter_map(|variant| start(free, group, &points, blobs, variant))
        .collect()
}

/// Each `variant` has its own blob radius, and its own share of blobs in the inner layer.
fn start(
    free: &FreeBlobProblem,
    group: &PointGroup,
    points: &[SurfacePoint],
    blobs: usize,
    variant: usize,
) -> Option<BlobModel> {
    // Multiples of two irrational numbers spread the variants evenly over the unit square.
    let [first, second] = [0.618_034, 0.414_214].map(|step| (0.5 + step * variant as f64).fract());
    let radius = (0.4 + 0.16 * first) * (free.area / blobs as f64).sqrt();
    // The inner layer has less room in a body that is thin for its blobs. It takes whole orbits.
    let share = (0.15 + 0.075 * second) * (0.4 * free.half_thickness / radius).clamp(0.4, 1.0);
    let inner_count =
        (share * blobs as f64 / group.order() as f64 + 0.5 * first) as usize * group.order();
    // A layer's depth is given in blob radii, and its greatest depth in half-thicknesses.
    let layer = |count: usize, depth: f64, max_depth: f64| {
        let depth = (depth * radius).min(max_depth * free.half_thickness);
        let layer = BlobLayer::new(free.shape.solid(), group, points, count, depth)?;
        Some(layer.blobs(layer.depth))
    };
    // Near an axis or a mirror a deep layer crowds its own copies, and then a shallower one may fit.
    let inner = || [0.8, 0.6].into_iter().find_map(|max_depth| layer(inner_count, 1.6, max_depth));
    let inner = (inner_count > 1).then(inner).flatten().unwrap_or_default();
    let outer = layer(blobs - inner.len(), 0.33, 0.4)?;
    let mut model = BlobModel::new([outer, inner].concat(), radius, free.choice.kernel);
    // Lloyd's method leads few orbits to much the same layers each time, so later variants are shaken.
    if variant >= 2 && blobs < FEW_ORBITS * group.order() {
        shake(free, group, &mut model, variant);
    }
    if variant % 2 == 1 {
        model = with_blobs_in_mirrors(free, group, &model, variant);
    }
    // The layers are spaced for RPY's blobs, and the radius is then made to suit the kernel.
    let [in_kernel, in_rpy] =
        [free.choice, BlobChoice::default()].map(|choice| choice.usual_radius(Match::Pair));
    Some(free.choice.model(model.positions, radius * (in_kernel / in_rpy)))
}

/// A layer has the fewest blobs in the `group`'s mirrors, and a fit cannot move any into them. But
/// staggered rows need some there. So about half of the close pairs across a mirror are turned to
/// lie in it.
fn with_blobs_in_mirrors(
    free: &FreeBlobProblem,
    group: &PointGroup,
    model: &BlobModel,
    seed: usize,
) -> BlobModel {
    let (mut positions, mut random) = (model.positions.clone(), Random::new(seed as u64));
    let orbit = |blob: Vec3| {
        Vec::from_iter(group.distinct(&blob).into_iter().map(|k| group.copy(k, &blob)))
    };
    for first in full_orbits(group, model) {
        let blob = model.positions[first];
        let images = group.mirrors().map(|mirror| group.copy(mirror, &blob));
        let Some(image) = images.min_by(|a, b| (a - blob).norm().total_cmp(&(b - blob).norm()))
        else {
            break;
        };
        let middle = (blob + image) / 2.0;
        let along = (blob - middle).cross(&free.shape.solid().approximate_depth(&middle).1) * 0.6;
        let turned = [orbit(middle + along), orbit(middle - along)].concat();
        let others = || positions[..first].iter().chain(&positions[first + group.order()..]);
        let has_room = |(k, x): (usize, &Vec3)| {
            free.shape.solid().approximate_depth(x).0 > 0.1 * model.radius
                && others().chain(&turned[..k]).all(|y| (x - y).norm() > 0.4 * model.radius)
        };
        let is_chosen =
            (blob - image).norm() < 3.0 * model.radius && random.between(0.0, 1.0) < 0.5;
        if is_chosen && turned.len() == group.order() && turned.iter().enumerate().all(has_room) {
            positions.splice(first..first + group.order(), turned);
        }
    }
    BlobModel { positions, ..*model }
}

/// Moves each full orbit of a `model` by about a blob radius, in a random direction that stays inside.
fn shake(free: &FreeBlobProblem, group: &PointGroup, model: &mut BlobModel, seed: usize) {
    let (mut random, radius) = (Random::new(seed as u64), model.radius);
    for first in full_orbits(group, model) {
        let moved = [(); 8].map(|()| model.positions[first] + random.direction() * radius);
        let is_inside =
            |point: &Vec3| free.shape.solid().approximate_depth(point).0 > 0.15 * radius;
        let is_apart =
            |point: &Vec3| group.copies(*point).skip(1).all(|x| (x - point).norm() > 0.6 * radius);
        if let Some(point) = moved.into_iter().filter(is_inside).find(is_apart) {
            model.positions.splice(first..first + group.order(), group.copies(point));
        }
    }
}

/// The index of the first blob of each orbit that is as large as the group.
fn full_orbits(group: &PointGroup, model: &BlobModel) -> Vec<usize> {
    let orbits = Orbits::of(group, &model.positions);
    let all = orbits.representatives.into_iter().zip(orbits.stabilisers);
    all.filter(|(_, stabiliser)| stabiliser.len() == 1).map(|(first, _)| first).collect()
}

/// A start that keeps what it can of an `earlier` fit with the same group and another number of
/// blobs. Each of that fit's full orbits replaces the nearest one of a `fresh` start.
pub fn continued(
    choice: BlobChoice,
    group: &PointGroup,
    earlier: &BlobModel,
    fresh: &BlobModel,
) -> BlobModel {
    let distance =
        |old: Vec3, new: Vec3| group.copies(old).map(|x| (x - new).norm()).fold(f64::MAX, f64::min);
    let (mut positions, mut pairs) = (fresh.positions.clone(), Vec::new());
    let new_orbits = full_orbits(group, fresh);
    for old in full_orbits(group, earlier) {
        pairs.extend(
            new_orbits
                .iter()
                .map(|&new| (distance(earlier.positions[old], positions[new]), old, new)),
        );
    }
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut is_used, mut is_replaced) =
        (vec![false; earlier.positions.len()], vec![false; positions.len()]);
    for (_, old, new) in pairs {
        if !is_used[old] && !is_replaced[new] {
            (is_used[old], is_replaced[new]) = (true, true);
            positions.splice(new..new + group.order(), group.copies(earlier.positions[old]));
        }
    }
    let radius = earlier.radius * (earlier.positions.len() as f64 / positions.len() as f64).sqrt();
    choice.model(positions, radius)
}
