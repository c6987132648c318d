//! The hard surfaces of the bodies, and the places at which those come close.
//!
//! Each place is a local minimum of the gap, found from signed distances alone. Two convex bodies, or convex parts of
//! bodies, have one. For any others, the searches start from the lowest of some probes that cover the thinner body.

use std::collections::HashSet;

use rayon::prelude::*;

use super::skeleton::State;
use crate::error::{Result, invalid};
use crate::fluid::{Boundary, Pair, PairKey};
use crate::kernel::Vec3;
use crate::lubrication::CONTACT_GAP;
use crate::mobility::suspension::{Body, Constraints, PosedBody};
use crate::shape::gaps::convex;
use crate::shape::gaps::facing::Facing;
use crate::shape::spatial::geometry::Sphere;
use crate::shape::{Pose, Shape};

/// The probes are this fraction of the body's half thickness apart.
const PROBE_SPACING: f64 = 0.7;
/// The most pairs whose bounding spheres may come close.
const MAX_PAIRS: usize = 50_000_000;
/// Each retreat from an overlap at least halves it.
const MAX_RETREATS: usize = 20;

/// A place at which two bodies, or a body and the wall, are closest.
#[derive(Clone, Copy)]
pub struct Approach {
    pub pair: Pair,
    /// The gap, which is negative for an overlap, and the radius R of the smaller body.
    pub gap: f64,
    pub radius: f64,
    /// The point in the gap and the normal from the first body to the second, both in the lab.
    pub point: Vec3,
    pub normal: Vec3,
}

pub struct Surface {
    pub shape: Shape,
    probes: Vec<Vec3>,
    spacing: f64,
}

pub struct Surfaces {
    kinds: Vec<Surface>,
    boundary: Boundary,
    is_fixed: Vec<bool>,
    /// The pairs that a hinge joins and that touch at the start, as they may for ever.
    fused: HashSet<PairKey>,
}

fn needs_probes(shape: &Shape) -> bool {
    !shape.solid().is_convex() && shape.solid().convex_parts().is_empty()
}

impl Surface {
    /// The surface of a body that only meets its own kind.
    pub fn of(shape: &Shape) -> Self {
        Self::new(shape.clone(), needs_probes(shape))
    }

    /// The gap between two such bodies, if it is under a `limit`. It may be too small by a tenth of that, and for an
    /// overlap it is only known to be negative.
    pub fn gap_under(&self, pose: &Pose, other: &Pose, limit: f64) -> Option<f64> {
        let solid = self.shape.solid();
        if solid.is_convex() && !solid.is_spherical() {
            let slack = (0.1 * limit).max(f64::MIN_POSITIVE);
            return convex::gap([(solid, pose), (solid, other)], limit, slack)
                .filter(|&gap| gap < limit);
        } else if !needs_probes(&self.shape) {
            return self.shape.gap_under(pose, &self.shape, other, limit);
        }
        let facing = Facing::new((&self.shape, pose), Some((&self.shape, other)));
        let inside = self
            .probes
            .iter()
            .map(|probe| facing.distance_of_second(probe).0)
            .find(|&distance| distance < 0.0);
        let gaps = || {
            self.starts(&facing, limit)
                .into_iter()
                .map(|start| facing.at(&facing.closest_approach(start, f64::INFINITY)).gap)
        };
        inside.or_else(|| gaps().reduce(f64::min)).filter(|&gap| gap < limit)
    }

    /// The probes are needed unless all the bodies have convex parts.
    fn new(shape: Shape, needs_probes: bool) -> Self {
        let points = if needs_probes { shape.slip_points() } else { Vec::new() };
        let spacing = (PROBE_SPACING * shape.half_thickness())
            .max(2.0 * (shape.area() / points.len().max(1) as f64).sqrt());
        let mut probes: Vec<Vec3> = Vec::new();
        for point in points.iter().map(|row| Vec3::from_column_slice(&row[..3])) {
            if probes.iter().all(|probe| (probe - point).norm() > spacing) {
                probes.push(point);
            }
        }
        Self { shape, probes, spacing }
    }

    /// The probes from which to seek the gaps under a `limit` to what this surface is `facing`. Each is nearer to
    /// that than any neighbour which faces the same part of it.
    fn starts(&self, facing: &Facing, limit: f64) -> Vec<Vec3> {
        let measured = self.probes.iter().map(|probe| (*probe, facing.distance_of_second(probe)));
        let near =
            Vec::from_iter(measured.filter(|(_, (distance, _))| *distance < limit + self.spacing));
        let is_lowest = |(probe, (distance, away)): &&(Vec3, (f64, Vec3))| {
            near.iter().all(|(other, (its_distance, its_away))| {
                its_distance >= distance
                    || (other - probe).norm() > 1.6 * self.spacing
                    || its_away.dot(away) < 0.95
            })
        };
        near.iter()
            .filter(is_lowest)
            .map(|(probe, (distance, away))| probe - away * (distance / 2.0))
            .collect()
    }
}

/// The gap, the point and the normal of the closest approach near a `start`, if that gap is under `limit`. Inside an
/// overlap the normals of edges and corners mean little, so the bodies are drawn apart to measure it. Convex ones need no start.
fn measured(mut facing: Facing, start: Option<Vec3>, limit: f64) -> Option<(f64, Vec3, Vec3)> {
    let (mut point, mut retreat, clear) = (
        start.unwrap_or_else(|| facing.between()),
        Vec3::zeros(),
        0.1 * CONTACT_GAP * facing.radius,
    );
    for attempt in 0..=MAX_RETREATS {
        point = facing.closest_approach(
            point,
            if attempt == 0 && start.is_none() { limit } else { f64::INFINITY },
        );
        let local = facing.at(&point);
        let normal = local.normal.try_normalize(1e-9).unwrap_or(Vec3::z());
        if local.gap > clear || attempt == MAX_RETREATS {
            let gap = local.gap - normal.dot(&retreat);
            return (gap < limit).then_some((gap, point - retreat / 2.0, normal));
        }
        let step = normal * (3.0 * clear - 1.2 * local.gap);
        (facing.origin, retreat, point) =
            (facing.origin + step, retreat + step, point + step / 2.0);
    }
    None
}

impl Surfaces {
    /// Takes the bodies at the `start`. Bare blobs are hard spheres.
    pub fn new(
        kinds: &[Body],
        boundary: Boundary,
        constraints: &Constraints,
        start: &[PosedBody],
    ) -> Result<Self> {
        let shapes = kinds.iter().map(Body::hard_shape).collect::<Result<Vec<_>>>()?;
        let needs_probes = shapes.iter().any(needs_probes);
        let is_fixed =
            (0..start.len()).map(|body| constraints.prescribed(body) == [Some(0.0); 6]).collect();
        let kinds = shapes.into_iter().map(|shape| Surface::new(shape, needs_probes)).collect();
        let mut surfaces = Self { kinds, boundary, is_fixed, fused: HashSet::new() };
        let hinged = constraints.hinges.iter().map(|hinge| {
            Pair::new(hinge.parent.min(hinge.child), Some(hinge.parent.max(hinge.child)))
        });
        surfaces.fused = hinged
            .filter(|&pair| {
                !surfaces.approaches_of(start, pair, &|radius| CONTACT_GAP * radius).is_empty()
            })
            .map(Pair::key)
            .collect();
        Ok(surfaces)
    }

    pub fn shape(&self, kind: usize) -> &Shape {
        &self.kinds[kind].shape
    }

    pub fn spheres(&self, bodies: &[PosedBody]) -> Vec<Sphere> {
        bodies.iter().map(|(kind, pose)| self.shape(*kind).bounding_sphere(pose)).collect()
    }

    /// The pairs that can collide, and whose `spheres` are within a `margin` of each other or of the wall. Any box
    /// has some `strain`.
    pub fn pairs(&self, spheres: &[Sphere], strain: f64, margin: f64) -> Result<Vec<Pair>> {
        let too_many = || {
            invalid!(
                "over {MAX_PAIRS} pairs of bodies are within reach of each other; are the positions in the grid's units?"
            )
        };
        let mut pairs = self
            .boundary
            .at_strain(strain)
            .pairs(spheres, margin, MAX_PAIRS)
            .ok_or_else(too_many)?;
        pairs.retain(|pair| {
            let (centre, radius) = spheres[pair.first];
            // Even an obstacle's copies slide with their cells.
            let slides = strain != 0.0 && pair.shift.y != 0.0;
            (pair.second.is_some() || self.boundary.height(&centre) <= radius + margin)
                && (slides || !pair.members().all(|body| self.is_fixed[body]))
                && !self.fused.contains(&pair.key())
        });
        Ok(pairs)
    }

    fn approaches_of(
        &self,
        bodies: &[PosedBody],
        pair: Pair,
        limit: &(impl Fn(f64) -> f64 + ?Sized),
    ) -> Vec<Approach> {
        let mut sides = pair.posed(bodies).map(|(kind, pose)| (&self.kinds[kind], pose));
        let is_reversed = sides[1].0.spacing < sides[0].0.spacing;
        sides.rotate_left(usize::from(is_reversed));
        let [(surface, pose), (other, other_pose)] = &sides;
        let facing =
            Facing::new((&surface.shape, pose), pair.second.map(|_| (&other.shape, other_pose)));
        let (radius, limit) = (facing.radius, limit(facing.radius));
        let searches: Vec<_> = match facing.convex_pieces(limit) {
            Some(pieces) => pieces.into_iter().map(|piece| (piece, None)).collect(),
            None => surface
                .starts(&facing, limit)
                .into_iter()
                .map(|start| (facing, Some(start)))
                .collect(),
        };
        let mut found: Vec<Approach> = Vec::new();
        for (gap, point, normal) in
            searches.into_iter().filter_map(|(facing, start)| measured(facing, start, limit))
        {
            let (point, normal) = (
                pose.to_lab(&point),
                pose.0.rotation * normal * if is_reversed { -1.0 } else { 1.0 },
            );
            let new = Approach { pair, gap, radius, point, normal };
            match found
                .iter_mut()
                .find(|known| (known.point - point).norm() < 0.1 * surface.shape.half_thickness())
            {
                Some(known) => *known = if gap < known.gap { new } else { *known },
                None => found.push(new),
            }
        }
        found
    }

    /// All the places at which a gap is under the `limit` for the smaller body's radius R.
    pub fn approaches(
        &self,
        State { bodies, strain, .. }: &State,
        limit: impl Fn(f64) -> f64 + Sync,
    ) -> Result<Vec<Approach>> {
        let margin = self.kinds.iter().map(|kind| limit(kind.shape.radius())).fold(0.0, f64::max);
        let pairs = self.pairs(&self.spheres(bodies), *strain, margin)?;
        Ok(pairs
            .par_iter()
            .with_min_len(8)
            .flat_map_iter(|&pair| self.approaches_of(bodies, pair, &limit))
            .collect())
    }
}
