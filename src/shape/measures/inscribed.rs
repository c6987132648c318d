//! The radius of the largest sphere inside a solid, which is the maximum over all points of the depth
//! (the distance to the surface, positive inside).
//!
//! The depth has many local maxima, so the search has two stages. First, at sample points of the
//! surface, a tangent ball shrinks until it lies inside the solid. Then the centres of the largest
//! balls are improved by Kelley's cutting-plane method.
//!
//! The counts trade the time to construct a shape for the chance of missing the global maximum. The
//! test `r_is_the_radius_of_the_largest_sphere_inside` checks the result.

use nalgebra::{DMatrix, DVector};

use super::cells::{Facet, facets};
use crate::kernel::Vec3;
use crate::optimise::{BoundedResiduals, LinearConstraint, Linearisation, Minimax, Point};
use crate::shape::solid::Solid;
use crate::shape::spatial::geometry::unit_or_zero;
use crate::shape::spatial::tree::Tree;

/// Tangent balls are tried at up to this many points of the surface.
const TANGENT_BALLS: usize = 60;
/// This many of the largest tangent balls are then improved.
const IMPROVED_BALLS: usize = 3;
/// No cutting plane reaches this depth within its box, in units of the starting depth. Minimising the
/// planes' greatest shortfall from this ceiling therefore maximises the lowest plane.
const CEILING: f64 = 5.0;

/// A function that gives the depth at a point, and the gradient of the depth.
type Depth<'a> = &'a dyn Fn(&Vec3) -> (f64, Vec3);

pub fn inscribed_radius(solid: &dyn Solid) -> f64 {
    let size = solid.bounding_radius();
    let facets = facets(solid, size);
    if !solid.buries_patches() {
        return max_depth(&facets, size, &|point| solid.depth(point));
    }
    // A union's own depth is measured to the surface of one part, which may be buried in another. The
    // true depth is the distance to the exposed facets.
    let halves = |&Facet { corners: [a, b, c, d], .. }: &Facet| [[a, b, c], [a, c, d]];
    let triangles: Vec<_> = facets.iter().flat_map(halves).collect();
    let tree = Tree::of_triangles(&triangles);
    max_depth(&facets, size, &|point| {
        let offset = point - tree.nearest_on_triangles(&triangles, point).0;
        let sign = solid.depth(point).0.signum();
        (sign * offset.norm(), sign * unit_or_zero(offset))
    })
}

/// Returns the greatest depth in a solid with the given surface `facets` and bounding radius `size`.
fn max_depth(facets: &[Facet], size: f64, depth: Depth) -> f64 {
    let tangent_ball = |facet: &Facet| {
        let (contact, inward, mut radius) = (facet.centre(), -facet.normal().normalize(), size);
        for _ in 0..8 {
            // The next ball passes through the surface point that is nearest this ball's centre.
            let (distance, gradient) = depth(&(contact + inward * radius));
            let chord = inward * radius - gradient * distance;
            let next = chord.norm_squared() / (2.0 * chord.dot(&inward));
            radius = if next > 1e-9 * size && next < radius { next } else { radius };
        }
        (depth(&(contact + inward * radius)).0, contact + inward * radius)
    };
    let stride = facets.len().div_ceil(TANGENT_BALLS);
    let mut balls: Vec<_> = facets.iter().step_by(stride).map(tangent_ball).collect();
    balls.sort_by(|a, b| b.0.total_cmp(&a.0));
    let largest = balls.into_iter().take(IMPROVED_BALLS).filter(|&(radius, _)| radius > 0.0);
    largest.map(|(radius, centre)| improved_radius(radius, centre, depth)).fold(0.0, f64::max)
}

/// Maximises the depth near the centre of an inscribed ball. Each step moves to the point of a box
/// where the lowest of the depth's tangent planes so far is highest. Those planes bound the depth only
/// in a convex solid, so the method restarts from the best point in ever smaller boxes.
fn improved_radius(mut best_radius: f64, mut best_centre: Vec3, depth: Depth) -> f64 {
    for half_side in [0.5, 0.5, 0.1, 0.01] {
        // Steps are measured from the best centre so far, in units of its depth.
        let (unit, origin) = (best_radius, best_centre);
        let box_face = |k: usize| LinearConstraint {
            name: "",
            normal: DVector::from_fn(3, |axis, _| f64::from(axis == k / 2) * [-1.0, 1.0][k % 2]),
            offset: half_side,
        };
        let solver = Minimax::new((0..6).map(box_face).collect(), BoundedResiduals::default());
        let (mut levels, mut gradients, mut step) = (Vec::new(), Vec::new(), Vec3::zeros());
        for planes in 1..=12 {
            let (radius, gradient) = depth(&(origin + step * unit));
            if radius > best_radius {
                (best_radius, best_centre) = (radius, origin + step * unit);
            }
            levels.push(radius / unit - gradient.dot(&step));
            gradients.push(gradient);
            let shortfalls = |point: &Point| {
                let shortfall = |k: usize, _| CEILING - levels[k] - gradients[k].dot(point);
                let jacobian = DMatrix::from_fn(planes, 3, |k, axis| -gradients[k][axis]);
                Some(Linearisation { values: DVector::from_fn(planes, shortfall), jacobian })
            };
            match solver.descend(&shortfalls, Point::zeros(3)) {
                Some(next) if CEILING - next.merit > best_radius / unit + 1e-10 => {
                    step = Vec3::from_column_slice(next.point.as_slice())
                }
                _ => break,
            }
        }
    }
    best_radius
}
