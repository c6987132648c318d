//! Blobs spread evenly under any surface.
//!
//! Many points of the surface sink to one depth, or as far as they can, and Lloyd's method picks evenly
//! spaced blobs from them. Where the body is thin the points of its two sides meet, so the blobs there
//! form a single layer or a line.

use rayon::prelude::*;

use crate::kernel::Vec3;
use crate::shape::gaps::placing::Random;
use crate::shape::measures::cells::facets;
use crate::shape::solid::Solid;
use crate::shape::spatial::tree::{Tree, clusters};

/// The surface is sampled at this many points for each blob. Blobs lie on those points, so they jitter
/// by about a tenth of their spacing. More points, or more steps, give an evener layer in more time.
const SAMPLES: usize = 40;
const LLOYD_STEPS: usize = 16;

/// A point of the surface, with a weight in proportion to the area that it stands for.
pub struct SurfacePoint {
    pub position: Vec3,
    weight: f64,
}

/// An even layer of blobs. As its depth changes, each blob slides along a straight path from the surface.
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
    let share = facets.iter().map(|facet| facet.area()).sum::<f64>() / (SAMPLES * blobs) as f64;
    let (mut surface_points, mut next) = (Vec::new(), share / 2.0);
    for facet in facets {
        while next < facet.area() {
            let at = [
                next / facet.area(),
                (surface_points.len() as f64 * 0.618_033_988_749_895).fract(),
            ];
            let [along, across] = facet.tangents(at);
            let weight = along.cross(&across).norm() / facet.area();
            surface_points.push(SurfacePoint { position: facet.at(at), weight });
            next += share;
        }
        next -= facet.area();
    }
    surface_points
}

/// Moves a point of the surface inward, up the gradient of the depth, until it has the given `depth` or can
/// go no deeper. The result is where it ends, and its depth there.
pub fn sunk(solid: &dyn Solid, start: Vec3, depth: f64) -> (Vec3, f64) {
    let (mut point, (mut reached, mut inward), mut stride) =
        (start, solid.approximate_depth(&start), depth);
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

/// Points at a `distance` outside a solid, and about that far from each other. Random points are moved to
/// that distance, and thinned out. There are at most `MAX_POINTS`, since each costs its user three solves.
pub fn shell(solid: &dyn Solid, distance: f64) -> Vec<Vec3> {
    const MAX_POINTS: usize = 240;
    let (mut random, facets) = (Random::new(0), facets(solid, solid.bounding_radius() / 8.0));
    let candidate = |k: usize| {
        let facet = &facets[k * facets.len() / (10 * MAX_POINTS)];
        facet.at([(); 2].map(|()| random.between(0.0, 1.0))) + random.direction() * distance
    };
    let mut candidates = Vec::from_iter((0..10 * MAX_POINTS).map(candidate));
    candidates.par_iter_mut().for_each(|point| {
        for _ in 0..4 {
            let (depth, inward) = solid.approximate_depth(point);
            *point -= inward * (distance + depth);
        }
    });
    candidates.retain(|point| solid.approximate_depth(point).0 < -0.9 * distance);
    // Each next point is the candidate that is farthest from all those chosen so far.
    let mut nearest = nalgebra::DVector::repeat(candidates.len(), f64::MAX);
    let mut chosen = Vec::new();
    while chosen.len() < MAX_POINTS && !candidates.is_empty() && nearest.max() > 0.75 * distance {
        let next = candidates[nearest.argmax().0];
        for (nearest, point) in nearest.iter_mut().zip(&candidates) {
            *nearest = nearest.min((point - next).norm());
        }
        chosen.push(next);
    }
    chosen
}

/// A search tree over some points.
pub fn tree_of(points: &[Vec3]) -> Tree {
    Tree::new(&points.iter().map(|&point| (point, 0.0)).collect::<Vec<_>>())
}

/// Each point's distance from the nearest other one.
pub fn nearest_distances(points: &[Vec3]) -> Vec<f64> {
    let tree = tree_of(points);
    let distance =
        |i: usize, j: usize| if i == j { f64::MAX } else { (points[j] - points[i]).norm() };
    (0..points.len()).map(|i| tree.nearest(&points[i], |j| distance(i, j)).1).collect()
}

/// For each centre, the points that are nearest to it. `None` if one has no points.
pub fn voronoi_cells(points: &[Vec3], centres: &[Vec3]) -> Option<Vec<Vec<usize>>> {
    let tree = tree_of(centres);
    let owner = |point: &Vec3| tree.nearest(point, |k| (centres[k] - point).norm()).0;
    let mut cells = vec![Vec::new(); centres.len()];
    for (index, owner) in points.par_iter().map(owner).collect::<Vec<_>>().into_iter().enumerate() {
        cells[owner].push(index);
    }
    cells.iter().all(|cell| !cell.is_empty()).then_some(cells)
}

/// The most central point of each group of weighted points, after some `steps` of Lloyd's method
/// have evened the groups out.
pub fn lloyd(
    points: &[Vec3],
    weight: &(impl Fn(usize) -> f64 + Sync),
    mut groups: Vec<Vec<usize>>,
    steps: usize,
) -> Vec<usize> {
    let mean = |group: &Vec<usize>| {
        group.iter().map(|&k| points[k] * weight(k)).sum::<Vec3>()
            / group.iter().map(|&k| weight(k)).sum::<f64>()
    };
    for _ in 0..steps {
        match voronoi_cells(points, &Vec::from_iter(groups.iter().map(mean))) {
            Some(next) => groups = next,
            None => break,
        }
    }
    let central = |group: &Vec<usize>| {
        let centre = mean(group);
        let distance = |k: usize| (points[k] - centre).norm();
        group.iter().copied().min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
    };
    groups.iter().filter_map(central).collect()
}

impl BlobLayer {
    /// Spreads so many `blobs` at about the given `depth` under some `samples` of the surface. The result
    /// is `None` if they cannot be kept apart and inside at that depth.
    pub fn new(
        solid: &dyn Solid,
        samples: &[SurfacePoint],
        blobs: usize,
        depth: f64,
    ) -> Option<Self> {
        let all = samples.par_iter().map(|sample| (sample, sunk(solid, sample.position, depth)));
        let (samples, (points, depths)): (Vec<&SurfacePoint>, (Vec<Vec3>, Vec<f64>)) =
            all.filter(|(sample, (_, depth))| *depth > 0.0 && sample.weight > 0.0).unzip();
        (points.len() >= blobs).then_some(())?;
        let weight = |k: usize| samples[k].weight;
        let chosen = lloyd(&points, &weight, clusters(&points, &weight, blobs), LLOYD_STEPS);
        let depth = chosen.iter().map(|&k| depths[k]).sum::<f64>() / blobs as f64;
        let distances = nearest_distances(&Vec::from_iter(chosen.iter().map(|&k| points[k])));
        let spacing = distances.iter().sum::<f64>() / blobs as f64;
        let are_apart = distances.iter().all(|&distance| distance > 0.05 * spacing);
        let surface_points = chosen.iter().map(|&k| samples[k].position).collect();
        let paths = chosen.iter().map(|&k| (points[k] - samples[k].position) / depth).collect();
        (chosen.len() == blobs && are_apart).then_some(Self {
            surface_points,
            paths,
            depth,
            spacing,
        })
    }

    /// The blobs' positions when the layer has the given mean `depth`.
    pub fn blobs(&self, depth: f64) -> Vec<Vec3> {
        self.surface_points
            .iter()
            .zip(&self.paths)
            .map(|(start, path)| start + path * depth)
            .collect()
    }
}
