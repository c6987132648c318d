//! Blobs spread evenly under any surface.
//!
//! Many points of the surface sink to one depth, or as far as they can. Where the body is thin its
//! two sides then meet, so the blobs that are picked from them form a single layer or a line.

use rayon::prelude::*;

use crate::kernel::Vec3;
use crate::shape::gaps::placing::Random;
use crate::shape::measures::cells::facets;
use crate::shape::solid::Solid;
use crate::shape::spatial::tree::{Tree, clusters};

/// Surface points for each blob. They leave a jitter of a tenth of the spacing.
const SAMPLES: usize = 40;
const LLOYD_STEPS: usize = 16;

/// A point of the surface, and the area that it stands for.
pub struct SurfacePoint(Vec3, f64);

impl SurfacePoint {
    pub fn point(&self) -> Vec3 {
        self.0
    }
}

/// Each blob slides along its own path from the surface, as the depth changes.
pub struct BlobLayer {
    surface_points: Vec<Vec3>,
    /// How each blob moves with the depth.
    pub paths: Vec<Vec3>,
    /// The depth at which they were spread, and their mean distance from a nearest neighbour there.
    pub depth: f64,
    pub spacing: f64,
}

/// Enough for `blobs` blobs, as a Fibonacci lattice on each facet.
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
            surface_points
                .push(SurfacePoint(facet.at(at), along.cross(&across).norm() / facet.area()));
            next += share;
        }
        next -= facet.area();
    }
    surface_points
}

/// Where a point gets to as it climbs towards `depth`, and how deep that is.
pub fn sunk(solid: &dyn Solid, foot: Vec3, depth: f64) -> (Vec3, f64) {
    let (mut point, (mut reached, mut inward), mut stride) =
        (foot, solid.rough_depth(&foot), depth);
    for _ in 0..14 {
        let next = point + inward * stride.min(depth - reached);
        let (found, rising) = solid.rough_depth(&next);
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

/// Points at a `distance` outside a solid, about as far from each other. There are at most a few hundred.
pub fn shell(solid: &dyn Solid, distance: f64) -> Vec<Vec3> {
    const MOST: usize = 240;
    let (mut random, facets) = (Random::new(0), facets(solid, solid.bounding_sphere().1 / 8.0));
    let mut candidates: Vec<Vec3> = (0..10 * MOST)
        .map(|k| {
            facets[k * facets.len() / (10 * MOST)].at([(); 2].map(|()| random.between(0.0, 1.0)))
                + random.direction() * distance
        })
        .collect();
    candidates.par_iter_mut().for_each(|point| {
        for _ in 0..4 {
            let (depth, inward) = solid.rough_depth(point);
            *point -= inward * (distance + depth);
        }
    });
    candidates.retain(|point| solid.rough_depth(point).0 < -0.9 * distance);
    // Each next point is the farthest from those before.
    let (mut nearest, mut chosen) =
        (nalgebra::DVector::repeat(candidates.len(), f64::MAX), Vec::new());
    while chosen.len() < MOST && !candidates.is_empty() && nearest.max() > 0.75 * distance {
        let next = candidates[nearest.argmax().0];
        nearest
            .iter_mut()
            .zip(&candidates)
            .for_each(|(nearest, point)| *nearest = nearest.min((point - next).norm()));
        chosen.push(next);
    }
    chosen
}

pub fn tree_of(points: &[Vec3]) -> Tree {
    Tree::new(&points.iter().map(|&point| (point, 0.0)).collect::<Vec<_>>())
}

/// Each point's distance from the nearest other one.
pub fn nearest_distances(points: &[Vec3]) -> Vec<f64> {
    let tree = tree_of(points);
    let nearest = |(own, point): (usize, &Vec3)| {
        tree.nearest(
            point,
            |other| if other == own { f64::MAX } else { (points[other] - point).norm() },
        )
        .1
    };
    points.iter().enumerate().map(nearest).collect()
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
        group
            .iter()
            .copied()
            .min_by(|&a, &b| (points[a] - centre).norm().total_cmp(&(points[b] - centre).norm()))
    };
    groups.iter().filter_map(central).collect()
}

impl BlobLayer {
    /// `None` if the blobs cannot be kept apart and inside at this depth.
    pub fn new(
        solid: &dyn Solid,
        surface_points: &[SurfacePoint],
        blobs: usize,
        depth: f64,
    ) -> Option<Self> {
        let sunk = surface_points.par_iter().map(|foot| (foot, sunk(solid, foot.0, depth)));
        let (surface_points, (points, depths)): (Vec<&SurfacePoint>, (Vec<Vec3>, Vec<f64>)) =
            sunk.filter(|(foot, sunk)| sunk.1 > 0.0 && foot.1 > 0.0).unzip();
        (points.len() >= blobs).then_some(())?;
        let weight = |k: usize| surface_points[k].1;
        let chosen = lloyd(&points, &weight, clusters(&points, &weight, blobs), LLOYD_STEPS);
        let depth = chosen.iter().map(|&k| depths[k]).sum::<f64>() / blobs as f64;
        let distances = nearest_distances(&chosen.iter().map(|&k| points[k]).collect::<Vec<_>>());
        let spacing = distances.iter().sum::<f64>() / blobs as f64;
        (chosen.len() == blobs && distances.iter().all(|&distance| distance > 0.05 * spacing)).then(
            || Self {
                surface_points: chosen.iter().map(|&k| surface_points[k].0).collect(),
                paths: chosen.iter().map(|&k| (points[k] - surface_points[k].0) / depth).collect(),
                depth,
                spacing,
            },
        )
    }

    pub fn blobs(&self, depth: f64) -> Vec<Vec3> {
        self.surface_points
            .iter()
            .zip(&self.paths)
            .map(|(foot, path)| foot + path * depth)
            .collect()
    }
}
