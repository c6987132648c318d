//! The starts for an exact grid, whose blobs are spaced to suit the part of the body that they lie in.
//!
//! All blobs have one radius. Evenly spaced, they would give a filament that is thinner than they
//! are too much drag, so there they lie farther apart.

use rayon::prelude::*;

use super::FreeBlobProblem;
use super::packing::Packing;
use crate::grid::lloyd::tree_of;
use crate::grid::scatter::{sunk, surface_points};
use crate::kernel::Vec3;
use crate::mobility::model::BlobModel;
use crate::shape::symmetry::PointGroup;

const EULER_GAMMA: f64 = 0.577_215_664_901_532_9;
/// The range within which the surface is measured, over the even spacing. A shorter one holds too few
/// samples, and a longer one blurs a filament into the part that bears it.
const NEARBY: f64 = 1.5;
/// A part is a filament if its radius is under this fraction of the even spacing. A flat face
/// measures a quarter of `NEARBY`, and must not count.
const FILAMENT: f64 = 0.25;
/// The most that a blob sinks, as a fraction of the way to the middle of a thin part. Blobs on a
/// straight axis would not resist rotation about it.
const MAX_SINKING: f64 = 0.8;

/// What sets one start apart from another.
#[derive(Clone, Copy, Debug)]
pub struct Proportions {
    /// The blob radius and the depth of the layer, both over its spacing.
    radius: f64,
    depth: f64,
    /// The spacing goes as this power of the area nearby, of which a rim has half as much as a face.
    rim_exponent: f64,
}

/// Blobs under the surface suit a body with both thick and thin parts, and larger ones along the
/// middle suit a body that is thin throughout. A plate bears most of its load at its rim, so close
/// blobs there let all of them be smaller, and the plate thinner.
pub const PROPORTIONS: [Proportions; 3] = [
    Proportions { radius: 0.42, depth: 0.15, rim_exponent: 0.0 },
    Proportions { radius: 0.5, depth: 0.6, rim_exponent: 0.0 },
    Proportions { radius: 0.3, depth: 0.15, rim_exponent: 1.2 },
];

/// The points of the surface that blobs may start under.
pub struct Candidates {
    /// Points of the surface, in order of their distance from one end of the body.
    surface_points: Vec<Vec3>,
    /// At each point, the radius of the filament that has as much surface nearby as the body has.
    filament_radii: Vec<f64>,
    /// The square root of the area that each blob has.
    even_spacing: f64,
    count: usize,
}

/// The spacing at which a line of blobs has the drag of a filament, both in blob radii.
///
/// Equating the line's mobility to that of slender-body theory, in the mean of the motions along
/// and across it, gives `s/2 + γ = ln(2s/r)`. A filament too thick for a root gets touching blobs.
fn line_spacing(filament_radius: f64) -> f64 {
    let improved = |spacing: f64| 2.0 * ((2.0 * spacing / filament_radius).ln() - EULER_GAMMA);
    (0..8).fold(4.0, |spacing, _| improved(spacing).max(2.0))
}

impl Candidates {
    /// Samples the surface finely enough for `count` blobs.
    pub fn new(problem: &FreeBlobProblem, count: usize) -> Option<Self> {
        let mut surface_points: Vec<Vec3> =
            surface_points(problem.shape.solid(), problem.area, count)
                .iter()
                .map(|sample| sample.position)
                .collect();
        let end = *surface_points.iter().max_by(|a, b| {
            (*a - problem.centre).norm_squared().total_cmp(&(*b - problem.centre).norm_squared())
        })?;
        surface_points
            .sort_by(|a, b| (a - end).norm_squared().total_cmp(&(b - end).norm_squared()));
        let (tree, even_spacing) = (tree_of(&surface_points), (problem.area / count as f64).sqrt());
        let (range, share) = (NEARBY * even_spacing, problem.area / surface_points.len() as f64);
        let filament_radius = |point: &Vec3| {
            let near = tree.items_where(|centre, radius| (centre - point).norm() <= radius + range);
            near.count() as f64 * share / (4.0 * std::f64::consts::PI * range)
        };
        let filament_radii = surface_points.par_iter().map(filament_radius).collect();
        Some(Self { surface_points, filament_radii, even_spacing, count })
    }

    /// A start with the given proportions, listed orbit by orbit. It is `None` if the body has no room
    /// for its blobs in whole orbits of the `group`.
    pub fn start(
        &self,
        problem: &FreeBlobProblem,
        group: &PointGroup,
        proportions: Proportions,
    ) -> Option<BlobModel> {
        let (solid, depth) = (problem.shape.solid(), proportions.depth * self.even_spacing);
        let sink = |(&point, &filament_radius): (&Vec3, &f64)| {
            let (deep, reached) = sunk(solid, point, depth / MAX_SINKING);
            (reached > 0.0).then(|| (point.lerp(&deep, MAX_SINKING), filament_radius))
        };
        let (points, filament_radii): (Vec<Vec3>, Vec<f64>) =
            self.surface_points.par_iter().zip(&self.filament_radii).filter_map(sink).unzip();
        (points.len() >= self.count).then_some(())?;
        let median =
            *filament_radii.clone().select_nth_unstable_by(points.len() / 2, f64::total_cmp).1;
        let local_spacing = |site: usize, spacing: f64| {
            let (radius, filament_radius) = (proportions.radius * spacing, filament_radii[site]);
            if filament_radius < FILAMENT * self.even_spacing {
                spacing.max(radius * line_spacing(filament_radius / radius))
            } else {
                spacing * (filament_radius / median).min(1.0).powf(proportions.rim_exponent)
            }
        };

        let spacings =
            |spacing| Vec::from_iter((0..points.len()).map(|k| local_spacing(k, spacing)));

        let packing = Packing::new(solid, group, &points);
        let bracket = [0.1 * self.even_spacing, 2.0 * solid.bounding_radius()];
        let [_, spacing] = (0..11).fold(bracket, |[low, high], _| {
            let middle = low.sqrt() * high.sqrt();
            if packing.count(&spacings(middle)) > self.count {
                [middle, high]
            } else {
                [low, middle]
            }
        });
        let blobs = packing.blobs(&spacings(spacing), self.count)?;
        Some(problem.choice.model(blobs, proportions.radius * spacing))
    }
}
