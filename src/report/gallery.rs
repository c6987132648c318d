//! Writes a gallery of general shapes, for which the paper's rings of blobs are not used: a picture of
//! each shape with its default grid, and a table of those grids' errors.
//!
//! The default grid is *exact*, with every blob moved until the isolated particle's mobility matches.
//! The table compares it with the *rt-grid*, whose blobs stay in one layer under the surface.

use std::f64::consts::{PI, TAU};

use super::Section;
use crate::calibrate::{Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::io::tables::{self, record};
use crate::plot;
use crate::reference::Reference;
use crate::shape::Shape;

/// Triangulates a surface like a globe, in `bands` from pole to pole. The `position` of each vertex is
/// a function of its polar angle and its azimuth.
fn globe(bands: usize, position: fn(f64, f64) -> [f64; 3]) -> Result<Shape> {
    let per_ring = 2 * bands;
    let vertex = |k: usize| match (k / per_ring, k % per_ring) {
        (0, _) => position(0.0, 0.0),
        (ring, _) if ring == bands => position(PI, 0.0),
        (ring, step) => {
            // Each ring of vertices is rotated by half a step from the one before.
            let azimuth = TAU * (step as f64 + ring as f64 / 2.0) / per_ring as f64;
            position(PI * ring as f64 / bands as f64, azimuth)
        }
    };
    let two_triangles = |k: usize| {
        let next = k - k % per_ring + (k + 1) % per_ring;
        [[k, k + per_ring, next], [next, k + per_ring, next + per_ring]]
    };
    let vertices: Vec<_> = (0..(bands + 1) * per_ring).map(vertex).collect();
    Shape::mesh(&vertices, &Vec::from_iter((0..bands * per_ring).flat_map(two_triangles)))
}

/// Gives a point on an irregular grain: an ellipsoid with arbitrary smooth bumps.
fn grain(polar: f64, azimuth: f64) -> [f64; 3] {
    let [x, y, z] = [polar.sin() * azimuth.cos(), polar.sin() * azimuth.sin(), polar.cos()];
    let bumps = 1.0 + 0.15 * (5.0 * x + 7.0 * y * z).sin() + 0.1 * (9.0 * z - 4.0 * y).cos();
    [1.4 * x, y, 0.8 * z].map(|length| length * bumps)
}

/// Gives a point on a red blood cell, in µm, after Evans and Fung, Microvasc. Res. 4, 335 (1972).
fn red_cell(polar: f64, azimuth: f64) -> [f64; 3] {
    let radial = polar.sin();
    let height = polar.cos() * (0.81 + 7.83 * radial.powi(2) - 4.39 * radial.powi(4)) / 2.0;
    [3.91 * radial * azimuth.cos(), 3.91 * radial * azimuth.sin(), height]
}

/// The red cell as a body of revolution, whose true motion on its axis can be found at any gap.
pub fn smooth_red_cell() -> Result<Shape> {
    let points = (0..=60).map(|k| red_cell(PI * f64::from(k) / 60.0, 0.0));
    Shape::profile(&Vec::from_iter(points.map(|[radius, _, z]| [z, radius])))
}

/// Builds the gallery's shapes, each with its name.
pub fn shapes() -> Result<[(&'static str, Shape); 8]> {
    // Each bead of the cluster is a centre and a radius.
    let cluster = [
        [0.0, 0.0, 0.0, 1.0],
        [1.5, 0.3, 0.0, 0.8],
        [-0.9, 1.1, 0.3, 0.7],
        [-0.8, -1.0, 0.4, 0.6],
        [2.3, 1.0, 0.5, 0.5],
    ];
    Ok([
        ("cube", Shape::cuboid([1.0; 3])?),
        ("helix", Shape::helix(1.0, 2.0, 2.5, 0.3)?),
        ("red cell", globe(20, red_cell)?),
        ("grain", globe(6, grain)?),
        ("ellipsoid", Shape::ellipsoid([3.0, 2.0, 1.0])?),
        ("boomerang", Shape::tube(&[[-3.0, -2.5, 0.0], [0.0; 3], [3.0, -2.5, 0.0]], 0.6)?),
        ("torus", Shape::torus(2.0, 0.7)?),
        ("cluster", Shape::beads(&cluster)?),
    ])
}

/// Calibrates every shape of the gallery, and writes the picture and the table.
pub fn write(section: &mut Section) -> Result<()> {
    section.heading("Exact grids at the default budget");
    let (mut grids, mut rows) = (Vec::new(), Vec::new());
    for (name, shape) in shapes()? {
        let reference = Reference::of(&shape)?;
        let options = Options::default().reference(reference.clone());
        let grid = calibrate_quietly(&shape, &options)?;
        let rt_grid = calibrate_quietly(&shape, &options.matching(Match::Rt))?;
        rows.push(record![
            "shape" => name,
            "n_blobs" => grid.n_blobs,
            "blob_radius" => grid.blob_radius,
            "overlap_gap" => grid.calibration.overlap_gap,
            "rt_error" => rt_grid.max_error,
            "max_error" => grid.max_error,
            "reference_error" => reference.estimated_error,
            "intrinsic_viscosity" => reference.intrinsic_viscosity(&shape)?,
        ]);
        grids.push((name, grid));
    }
    section.picture("shapes", &plot::grid::gallery(&grids))?;
    section.paragraph(
        "`rt_error` is that of the same blobs in one layer, at their best depth and radius.",
    );
    section.table("shapes", &tables::table(rows))
}
