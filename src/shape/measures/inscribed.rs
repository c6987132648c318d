//! The radius of the largest sphere inside a solid.

use nalgebra::{DMatrix, DVector};

use crate::kernel::Vec3;
use crate::optimise::{BoundedResiduals, LinearConstraint, Linearisation, Minimax, Point};
use crate::shape::measures::cells::{Facet, facets};
use crate::shape::solid::Solid;
use crate::shape::solids::polyhedron::nearest;
use crate::shape::spatial::geometry::around;
use crate::shape::spatial::tree::Tree;

/// How many places on the surface a ball grows from, and how many of the best then climb.
const SEEDS: usize = 60;
const CLIMBERS: usize = 3;

type Depth<'a> = &'a (dyn Fn(&Vec3) -> (f64, Vec3) + Sync);

pub fn inscribed_radius(solid: &dyn Solid) -> f64 {
    let facets = facets(solid, solid.bounding_sphere().1);
    if !solid.buries_patches() {
        return deepest(&facets, solid.bounding_sphere().1, &|point| solid.depth(point));
    }
    // A union's own depth stops at the surfaces buried in it.
    let halves = |facet: &Facet| [[0, 1, 2], [0, 2, 3]].map(|half| half.map(|k| facet.corners[k]));
    let triangles: Vec<_> = facets.iter().flat_map(halves).collect();
    let tree = Tree::new(&triangles.iter().map(|triangle| around(triangle)).collect::<Vec<_>>());
    deepest(&facets, solid.bounding_sphere().1, &|point| {
        let away = point - nearest(&triangles, &tree, point).0;
        let side = solid.depth(point).0.signum();
        (side * away.norm(), side * away.try_normalize(0.0).unwrap_or_default())
    })
}

fn deepest(facets: &[Facet], size: f64, depth: Depth) -> f64 {
    // The ball that touches here shrinks until nothing else is inside it.
    let grown = |facet: &Facet| {
        let (foot, inward) = (facet.centre(), -facet.normal().normalize());
        let radius = (0..8).fold(size, |radius, _| {
            let (found, rising) = depth(&(foot + inward * radius));
            let chord = inward * radius - rising * found;
            Some(chord.norm_squared() / (2.0 * chord.dot(&inward)))
                .filter(|&next| next > 1e-9 * size && next < radius)
                .unwrap_or(radius)
        });
        (depth(&(foot + inward * radius)).0, foot + inward * radius)
    };
    let mut seeds: Vec<_> =
        facets.iter().step_by(facets.len().div_ceil(SEEDS)).map(grown).collect();
    seeds.sort_by(|a, b| b.0.total_cmp(&a.0));
    seeds.iter().take(CLIMBERS).map(|&seed| climbed(seed, depth)).fold(0.0, f64::max)
}

/// Kelley's cutting planes, in a box that shrinks since the solid need not be convex.
fn climbed(mut best: (f64, Vec3), depth: Depth) -> f64 {
    for span in [0.5, 0.5, 0.1, 0.01].into_iter().filter(|_| best.0 > 0.0).collect::<Vec<_>>() {
        let (unit, centre) = best;
        let side = |k: usize| LinearConstraint {
            name: "",
            normal: DVector::from_fn(3, |axis, _| f64::from(axis == k / 2) * [-1.0, 1.0][k % 2]),
            offset: span,
        };
        let (solver, mut planes, mut step) = (
            Minimax::new((0..6).map(side).collect(), BoundedResiduals::default()),
            Vec::new(),
            Vec3::zeros(),
        );
        for _ in 0..12 {
            let (found, rising) = depth(&(centre + step * unit));
            if found > best.0 {
                best = (found, centre + step * unit);
            }
            planes.push((found / unit - rising.dot(&step), rising));
            // Shortfalls from a depth that no plane reaches in the box.
            let shortfalls = |point: &Point| {
                Some(Linearisation {
                    values: DVector::from_iterator(
                        planes.len(),
                        planes.iter().map(|(level, rising)| 5.0 - level - rising.dot(point)),
                    ),
                    jacobian: DMatrix::from_fn(planes.len(), 3, |plane, axis| {
                        -planes[plane].1[axis]
                    }),
                })
            };
            let Some(next) = solver
                .descend(&shortfalls, Point::zeros(3))
                .filter(|next| 5.0 - next.merit > best.0 / unit + 1e-10)
            else {
                break;
            };
            step = Vec3::from_column_slice(next.point.as_slice());
        }
    }
    best.0
}
