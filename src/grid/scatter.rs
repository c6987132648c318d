//! Blobs spread evenly under any surface, with the symmetry of a group.
//!
//! Many points of the surface sink to one depth, or as far as they can, and Lloyd's method picks evenly
//! spaced blobs from them. Where the body is thin the points of its two sides meet, so the blobs there
//! form a single layer or a line. Only the points of the group's fundamental domain are needed.

use nalgebra::Matrix3;
use rayon::prelude::*;

use super::lloyd::{lloyd, nearest_distances};
use crate::kernel::Vec3;
use crate::shape::gaps::placing::Random;
use crate::shape::measures::cells::facets;
use crate::shape::solid::Solid;
use crate::shape::spatial::tree::clusters;
use crate::shape::symmetry::PointGroup;

/// The surface is sampled at this many points for each blob. Blobs lie on those points, so they jitter
/// by about a tenth of their spacing. More points, or more steps, give an evener layer in more time.
pub const SAMPLES_PER_BLOB: usize = 40;
const LLOYD_STEPS: usize = 16;
/// At most this many small orbits, on axes and mirrors, make up a count that the group's order does not
/// divide. Five are needed on the axis of a sixfold group.
const MAX_SMALL_ORBITS: usize = 5;

/// A point of the surface, with a weight in proportion to the area that it stands for.
pub struct SurfacePoint {
    pub position: Vec3,
    weight: f64,
}

/// An even layer of blobs, listed orbit by orbit. As its depth changes, each blob slides along a
/// straight path from the surface.
pub struct BlobLayer {
    surface_points: Vec<Vec3>,
    /// The derivative of each blob's position in the layer's depth.
    pub paths: Vec<Vec3>,
    /// The depth at which the blobs were spread, and their mean distance from a nearest neighbour there.
    pub depth: f64,
    pub spacing: f64,
}

/// Samples the surface finely enough for so many `blobs`, with a Fibonacci lattice on each facet.
pub fn surface_points(solid: &dyn Solid, area: f64, blobs: usize) -> Vec<SurfacePoint> {
    let facets = facets(solid, (area / blobs as f64).sqrt() / 2.0);
    let share =
        facets.iter().map(|facet| facet.area()).sum::<f64>() / (SAMPLES_PER_BLOB * blobs) as f64;
    let (mut points, mut next) = (Vec::new(), share / 2.0);
    for facet in facets {
        while next < facet.area() {
            let at = [next / facet.area(), (points.len() as f64 * 0.618_033_988_749_895).fract()];
            let [along, across] = facet.tangents(at);
            let weight = along.cross(&across).norm() / facet.area();
            points.push(SurfacePoint { position: facet.at(at), weight });
            next += share;
        }
        next -= facet.area();
    }
    points
}

/// Moves a point of the surface inward, up the gradient of the depth, until it has the given
/// `depth` or can go no deeper. The result is where it ends, and its depth there.
pub fn sunk(solid: &dyn Solid, start: Vec3, depth: f64) -> (Vec3, f64) {
    let (mut reached, mut inward) = solid.approximate_depth(&start);
    let (mut point, mut stride) = (start, depth);
    for _ in 0..14 {
        let next = point + inward * stride.min(depth - reached);
        let (found, rising) = solid.approximate_depth(&next);
        // At an edge a step along one face's normal leaves the depth as it was.
        if found >= reached - 1e-9 * depth {
            (point, reached, inward) = (next, found, rising);
        } else {
            stride /= 2.0;
        }
        if reached > 0.999 * depth {
            break;
        }
    }
    (point, reached)
}

/// Moves a `point` along the gradient of the depth until it is a `distance` outside a solid. The
/// result is `None` if it ends much nearer than that, as it can in a hollow.
pub fn at_distance(solid: &dyn Solid, mut point: Vec3, distance: f64) -> Option<Vec3> {
    for _ in 0..4 {
        let (depth, inward) = solid.approximate_depth(&point);
        point -= inward * (distance + depth);
    }
    (solid.approximate_depth(&point).0 < -0.9 * distance).then_some(point)
}

/// Points at a `distance` outside a solid, and about that far from each other and from their copies under
/// the `group`. Random points are moved to that distance, and thinned out.
pub fn shell(solid: &dyn Solid, group: &PointGroup, distance: f64) -> Vec<Vec3> {
    /// This counts the copies too. It bounds the time for the particle's response to forces at them.
    const MAX_POINTS: usize = 240;
    let (mut random, facets) = (Random::new(0), facets(solid, solid.bounding_radius() / 8.0));
    let candidate = |k: usize| {
        let facet = &facets[k * facets.len() / (10 * MAX_POINTS)];
        facet.at([(); 2].map(|()| random.between(0.0, 1.0))) + random.direction() * distance
    };
    let candidates = Vec::from_iter((0..10 * MAX_POINTS).map(candidate)).into_par_iter();
    let candidates: Vec<Vec3> =
        candidates.filter_map(|point| at_distance(solid, point, distance)).collect();
    // Each next point is the candidate that is farthest from all those so far, and from its own copies.
    // The second distance counts double, or else the axes would be left bare.
    let from_copies =
        |x: &Vec3| group.copies(*x).skip(1).map(|y| 2.0 * (x - y).norm()).fold(f64::MAX, f64::min);
    let mut nearest =
        nalgebra::DVector::from_iterator(candidates.len(), candidates.iter().map(from_copies));
    let mut chosen = Vec::new();
    let has_room = |chosen: &Vec<Vec3>| chosen.len() * group.order() < MAX_POINTS;
    while has_room(&chosen) && !candidates.is_empty() && nearest.max() > 0.75 * distance {
        chosen.push(candidates[nearest.argmax().0]);
        for next in group.copies(chosen[chosen.len() - 1]) {
            for (nearest, point) in nearest.iter_mut().zip(&candidates) {
                *nearest = nearest.min((point - next).norm());
            }
        }
    }
    chosen
}

/// The search for blobs on a group's axes and mirrors.
struct SmallOrbits<'a> {
    group: &'a PointGroup,
    /// Each is the index of a sunk point, a projection of it, and the size of that projection's
    /// orbit. Those that the projection moves least come first, since they are the nearest to the
    /// layer.
    candidates: Vec<(usize, Matrix3<f64>, usize)>,
    points: &'a [Vec3],
    min_distance: f64,
}

impl SmallOrbits<'_> {
    fn projected(&self, projection: &Matrix3<f64>, point: &Vec3) -> Vec3 {
        self.group.centre + projection * (point - self.group.centre)
    }

    /// Up to so many `orbits` that leave a multiple of the group's order of the `blobs`, and keep
    /// clear of the blobs that are `taken`. The result is the indices of their candidates.
    fn choose(&self, blobs: usize, orbits: usize, taken: &[Vec3]) -> Option<Vec<usize>> {
        if blobs.is_multiple_of(self.group.order()) {
            return Some(Vec::new());
        }
        let orbit_of = |&(point, ref projection, _): &(usize, Matrix3<f64>, usize)| {
            let blob = self.projected(projection, &self.points[point]);
            Vec::from_iter(
                self.group.distinct(&blob).into_iter().map(|k| self.group.copy(k, &blob)),
            )
        };
        let is_clear = |orbit: Vec<Vec3>| {
            orbit[1..].iter().chain(taken).all(|x| (x - orbit[0]).norm() > self.min_distance)
        };
        (1..self.group.order()).rev().filter(|&size| orbits > 0 && size <= blobs).find_map(|size| {
            let first =
                self.candidates.iter().position(|x| x.2 == size && is_clear(orbit_of(x)))?;
            let taken = [taken, &orbit_of(&self.candidates[first])].concat();
            Some([vec![first], self.choose(blobs - size, orbits - 1, &taken)?].concat())
        })
    }
}

/// The fewest blobs on axes and mirrors that leave a multiple of the group's order. Each is given as the
/// index of one of the sunk `points`, with the projection that moves it there.
fn small_orbits(
    solid: &dyn Solid,
    group: &PointGroup,
    points: &[Vec3],
    blobs: usize,
    min_distance: f64,
) -> Option<Vec<(usize, Matrix3<f64>)>> {
    let mut search = SmallOrbits { group, candidates: Vec::new(), points, min_distance };
    let mut ranked = Vec::new();
    for projection in
        group.fixed_spaces().into_iter().filter(|_| !blobs.is_multiple_of(group.order()))
    {
        for (index, point) in points.iter().enumerate() {
            let moved = search.projected(&projection, point);
            if solid.approximate_depth(&moved).0 > 0.5 * solid.approximate_depth(point).0 {
                ranked.push((
                    (moved - point).norm(),
                    (index, projection, group.distinct(&moved).len()),
                ));
            }
        }
    }
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    search.candidates = ranked.into_iter().map(|(_, candidate)| candidate).collect();
    let chosen = (0..=MAX_SMALL_ORBITS).find_map(|orbits| search.choose(blobs, orbits, &[]))?;
    Some(chosen.into_iter().map(|k| (search.candidates[k].0, search.candidates[k].1)).collect())
}

impl BlobLayer {
    /// Spreads so many `blobs` at about the given `depth` under some `samples` of the surface. The result
    /// is `None` if they cannot be kept apart, inside and symmetric at that depth.
    pub fn new(
        solid: &dyn Solid,
        group: &PointGroup,
        samples: &[SurfacePoint],
        blobs: usize,
        depth: f64,
    ) -> Option<Self> {
        let in_domain = samples.par_iter().filter(|sample| group.is_in_domain(&sample.position));
        let all = in_domain.map(|sample| (sample, sunk(solid, sample.position, depth)));
        let (samples, (points, depths)): (Vec<&SurfacePoint>, (Vec<Vec3>, Vec<f64>)) =
            all.filter(|(sample, (_, depth))| *depth > 0.0 && sample.weight > 0.0).unzip();
        (points.len() * group.order() >= blobs).then_some(())?;
        let weight = |k: usize| samples[k].weight;

        // The root mean square radius of a blob's share of the points is under half of the spacing.
        let shares = clusters(&points, &weight, blobs.div_ceil(group.order()));
        let spread = |share: &Vec<usize>| {
            let mean = share.iter().map(|&k| points[k]).sum::<Vec3>() / share.len() as f64;
            share.iter().map(|&k| (points[k] - mean).norm_squared()).sum::<f64>()
        };
        let share_radius = (shares.iter().map(spread).sum::<f64>() / points.len() as f64).sqrt();
        let mut chosen = small_orbits(solid, group, &points, blobs, share_radius)?;
        let place = |map: &Matrix3<f64>, point: &Vec3| {
            point + (map - Matrix3::identity()) * (point - group.centre)
        };
        // Each blob is the index of a point, with the map that takes that point to it.
        let with_copies = |&(k, map): &(usize, Matrix3<f64>)| {
            let elements = group.distinct(&place(&map, &points[k])).into_iter();
            elements.map(move |element| (k, group.elements[element] * map))
        };
        let positions = |all: &[(usize, Matrix3<f64>)]| {
            Vec::from_iter(all.iter().map(|(k, map)| place(map, &points[*k])))
        };
        let fixed = positions(&Vec::from_iter(chosen.iter().flat_map(with_copies)));
        let full_orbits = (blobs - fixed.len()) / group.order();
        (full_orbits > 0).then_some(())?;
        let shares =
            if fixed.is_empty() { shares } else { clusters(&points, &weight, full_orbits) };
        let central = lloyd(&points, &weight, shares, group, &fixed, LLOYD_STEPS);
        // In a part that is thinner than the spacing, a blob crowds its own copies.
        let is_crowded = |&k: &usize| {
            group.copies(points[k]).skip(1).any(|x| (x - points[k]).norm() < 0.5 * share_radius)
        };
        (!central.iter().any(is_crowded)).then_some(())?;
        chosen.splice(..0, central.into_iter().map(|k| (k, Matrix3::identity())));

        let all = Vec::from_iter(chosen.iter().flat_map(with_copies));
        let depth = all.iter().map(|&(k, _)| depths[k]).sum::<f64>() / blobs as f64;
        let distances = nearest_distances(&positions(&all));
        let spacing = distances.iter().sum::<f64>() / blobs as f64;
        let are_apart = distances.iter().all(|&distance| distance > 0.05 * spacing);
        let surface_points = all.iter().map(|(k, map)| place(map, &samples[*k].position)).collect();
        let paths =
            all.iter().map(|&(k, map)| map * (points[k] - samples[k].position) / depth).collect();
        (all.len() == blobs && are_apart).then_some(Self { surface_points, paths, depth, spacing })
    }

    /// The blobs' positions when the layer has the given mean `depth`.
    pub fn blobs(&self, depth: f64) -> Vec<Vec3> {
        let paths = self.surface_points.iter().zip(&self.paths);
        paths.map(|(start, path)| start + path * depth).collect()
    }
}
