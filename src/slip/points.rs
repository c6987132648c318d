//! The points at which we would like a slip to be sampled.

use rayon::prelude::*;

use crate::grid::scatter::{SAMPLES_PER_BLOB, SurfacePoint, surface_points};
use crate::shape::Shape;

/// There are this many points to the square of the body's half thickness, within the limits that follow.
/// More points locate a jump better, and make a swimmer's file larger.
const DENSITY: f64 = 150.0;
const MIN_POINTS: f64 = 6000.0;
const MAX_POINTS: f64 = 60_000.0;

/// The number of points that are spread over a shape.
pub fn point_count(shape: &Shape) -> f64 {
    (DENSITY * shape.area() / shape.half_thickness().powi(2)).clamp(MIN_POINTS, MAX_POINTS)
}

impl Shape {
    /// Returns some thousands of points that cover the surface evenly, each with its outward unit
    /// normal, as rows `[x, y, z, nx, ny, nz]`. A slip that is given at these is well resolved.
    pub fn slip_points(&self) -> Vec<[f64; 6]> {
        let solid = self.solid();
        let with_normal = |near: SurfacePoint| {
            let point = solid.onto_surface(near.position);
            let normal = solid.normal(&point);
            // Beside a crease between two parts, a point may never reach the exposed surface.
            let is_exposed = solid.depth(&point).0.abs() < 1e-6 * self.radius();
            is_exposed.then_some([point.x, point.y, point.z, normal.x, normal.y, normal.z])
        };
        let points =
            surface_points(solid, self.area(), point_count(self) as usize / SAMPLES_PER_BLOB);
        points.into_par_iter().filter_map(with_normal).collect()
    }
}
