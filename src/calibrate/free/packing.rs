//! Chooses blobs from many points inside a body, each of which asks for its own spacing, in whole
//! orbits of a group.
//!
//! Poisson-disc sampling in the order of the points packs a line or a layer closely. The widest gaps
//! are then filled to make up the count, and Lloyd's method evens out the result.

use nalgebra::Matrix3;

use crate::grid::lloyd::{lloyd, tree_of, voronoi_cells};
use crate::kernel::Vec3;
use crate::shape::solid::Solid;
use crate::shape::spatial::tree::Tree;
use crate::shape::symmetry::PointGroup;

/// More steps make a layer more regular, but even out the grading too.
const LLOYD_STEPS: usize = 6;
/// A blob moves onto an axis or a mirror if one of its copies is within this fraction of the spacing.
const CROWDED: f64 = 0.7;
/// A gap that is filled must be this wide, as a fraction of the spacing.
const MIN_GAP: f64 = 0.2;

/// The distinct copies of one blob.
type Orbit = Vec<Vec3>;

pub struct Packing<'a> {
    solid: &'a dyn Solid,
    group: &'a PointGroup,
    /// The projections on the group's axes, mirrors and centre.
    fixed_spaces: Vec<Matrix3<f64>>,
    points: &'a [Vec3],
    tree: Tree,
    /// The indices of the points in the group's fundamental domain.
    domain: Vec<usize>,
}

impl<'a> Packing<'a> {
    pub fn new(solid: &'a dyn Solid, group: &'a PointGroup, points: &'a [Vec3]) -> Self {
        let domain = (0..points.len()).filter(|&k| group.is_in_domain(&points[k])).collect();
        Self {
            solid,
            group,
            fixed_spaces: group.fixed_spaces(),
            points,
            tree: tree_of(points),
            domain,
        }
    }

    /// How many blobs the sampling gives, for the points' `spacings`.
    pub fn count(&self, spacings: &[f64]) -> usize {
        self.sampled(spacings).iter().map(Vec::len).sum()
    }

    /// Exactly `count` blobs, orbit by orbit. The sampling must give no more than that.
    pub fn blobs(&self, spacings: &[f64], count: usize) -> Option<Vec<Vec3>> {
        let Self { group, points, domain, .. } = self;
        let mut sampled = self.sampled(spacings);
        let orbits = self.filled(sampled.clone(), spacings, count).or_else(|| {
            // A blob at the centre, say, leaves an odd number that no other orbits can make up.
            sampled.remove((0..sampled.len()).min_by_key(|&k| sampled[k].len())?);
            self.filled(sampled, spacings, count)
        })?;
        let (full, small): (Vec<Orbit>, Vec<Orbit>) =
            orbits.into_iter().partition(|orbit| orbit.len() == group.order());
        let (points, fixed) = (Vec::from_iter(domain.iter().map(|&k| points[k])), small.concat());
        let centres = Vec::from_iter(full.iter().map(|orbit| orbit[0]));
        let mut cells = voronoi_cells(&points, &[&centres[..], &fixed].concat());
        cells.truncate(full.len());
        (!cells.iter().any(Vec::is_empty)).then_some(())?;
        let weight = |k: usize| spacings[domain[k]].powi(-2);
        let evened = lloyd(&points, &weight, cells, group, &fixed, LLOYD_STEPS);
        let copies = evened.into_iter().flat_map(|k| group.copies(points[k]));
        Some(Vec::from_iter(copies.chain(fixed))).filter(|blobs| group.keeps(blobs))
    }

    /// The largest orbit within a `spacing` of a `point`, whose blobs are inside and not crowded.
    fn orbit_near(&self, point: Vec3, spacing: f64) -> Option<Orbit> {
        let (group, least) = (self.group, CROWDED * spacing);
        let orbit = |blob: Vec3| {
            let orbit = Vec::from_iter(group.distinct(&blob).iter().map(|&k| group.copy(k, &blob)));
            orbit[1..].iter().all(|copy| (copy - blob).norm() > least).then_some(orbit)
        };
        let projected =
            self.fixed_spaces.iter().map(|map| group.centre + map * (point - group.centre));
        let near = projected.filter(|blob| (blob - point).norm() < least);
        let inside = near.filter(|blob| self.solid.approximate_depth(blob).0 > 0.0);
        orbit(point).or_else(|| inside.filter_map(orbit).max_by_key(Vec::len))
    }

    fn sampled(&self, spacings: &[f64]) -> Vec<Orbit> {
        let (mut is_covered, mut orbits) = (vec![false; self.points.len()], Vec::new());
        for &site in &self.domain {
            let range = spacings[site];
            let orbit = (!is_covered[site]).then(|| self.orbit_near(self.points[site], range));
            let Some(orbit) = orbit.flatten() else { continue };
            for blob in &orbit {
                self.tree
                    .items_where(|centre, radius| (centre - blob).norm() < radius + range)
                    .filter(|&other| (self.points[other] - blob).norm() < spacings[other])
                    .for_each(|other| is_covered[other] = true);
            }
            orbits.push(orbit);
        }
        orbits
    }

    /// Adds the largest `orbits` that fit, in the widest gaps, until there are `count` blobs.
    fn filled(&self, mut orbits: Vec<Orbit>, spacings: &[f64], count: usize) -> Option<Vec<Orbit>> {
        let blobs = Some(orbits.concat()).filter(|blobs| !blobs.is_empty())?;
        let (tree, mut left) = (tree_of(&blobs), count.checked_sub(blobs.len())?);
        let candidate = |&site: &usize| {
            let orbit = self.orbit_near(self.points[site], spacings[site])?;
            let distance = tree.nearest(&orbit[0], |k| (blobs[k] - orbit[0]).norm()).1;
            Some((distance / spacings[site], spacings[site], orbit))
        };
        let mut candidates = Vec::from_iter(self.domain.iter().filter_map(candidate));
        while left > 0 {
            candidates.retain(|(gap, _, orbit)| *gap > MIN_GAP && orbit.len() <= left);
            let best = candidates
                .iter()
                .max_by(|a, b| a.2.len().cmp(&b.2.len()).then(a.0.total_cmp(&b.0)));
            let next = best?.2.clone();
            for (gap, spacing, orbit) in &mut candidates {
                *gap = next
                    .iter()
                    .fold(*gap, |gap, blob| gap.min((blob - orbit[0]).norm() / *spacing));
            }
            left -= next.len();
            orbits.push(next);
        }
        Some(orbits)
    }
}
