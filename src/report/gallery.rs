//! Shapes without rings, and their grids at the default budget.

use std::f64::consts::{PI, TAU};

use super::Section;
use crate::calibrate::{Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::io::frame::{Record, record};
use crate::plot;
use crate::reference::Reference;
use crate::shape::Shape;

/// A globe of `bands` from pole to pole, with each vertex `placed` by its polar angle and azimuth.
fn globe(bands: usize, placed: impl Fn(f64, f64) -> [f64; 3]) -> Result<Shape> {
    let around = 2 * bands;
    let vertex = |k: usize| match (k / around, k % around) {
        (0, _) => placed(0.0, 0.0),
        (band, _) if band == bands => placed(PI, 0.0),
        (band, step) => placed(
            PI * band as f64 / bands as f64,
            TAU * (step as f64 + band as f64 / 2.0) / around as f64,
        ),
    };
    let halves = |k: usize| {
        let next = k - k % around + (k + 1) % around;
        [[k, k + around, next], [next, k + around, next + around]]
    };
    let vertices: Vec<_> = (0..(bands + 1) * around).map(vertex).collect();
    Shape::mesh(&vertices, &(0..bands * around).flat_map(halves).collect::<Vec<_>>())
}

pub fn shapes() -> Result<[(&'static str, Shape); 8]> {
    let lumpy = |polar: f64, azimuth: f64| {
        let [x, y, z] = [polar.sin() * azimuth.cos(), polar.sin() * azimuth.sin(), polar.cos()];
        [1.4 * x, y, 0.8 * z].map(|length| {
            length * (1.0 + 0.15 * (5.0 * x + 7.0 * y * z).sin() + 0.1 * (9.0 * z - 4.0 * y).cos())
        })
    };
    // Evans and Fung, Microvasc. Res. 4, 335 (1972), in µm.
    let red_cell = |polar: f64, azimuth: f64| {
        let out = polar.sin();
        [
            3.91 * out * azimuth.cos(),
            3.91 * out * azimuth.sin(),
            polar.cos() * (0.81 + 7.83 * out.powi(2) - 4.39 * out.powi(4)) / 2.0,
        ]
    };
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
        ("grain", globe(6, lumpy)?),
        ("ellipsoid", Shape::ellipsoid([3.0, 2.0, 1.0])?),
        ("boomerang", Shape::tube(&[[-3.0, -2.5, 0.0], [0.0; 3], [3.0, -2.5, 0.0]], 0.6)?),
        ("torus", Shape::torus(2.0, 0.7)?),
        ("cluster", Shape::beads(&cluster)?),
    ])
}

pub fn write(section: &mut Section) -> Result<()> {
    section.heading("Exact grids at the default budget");
    let (mut grids, mut rows) = (Vec::new(), Vec::<Record>::new());
    for (name, shape) in shapes()? {
        let reference = Reference::of(&shape)?;
        let options = Options::default().reference(reference.clone());
        let (grid, layer) = (
            calibrate_quietly(&shape, &options)?,
            calibrate_quietly(&shape, &options.matching(Match::Rt))?,
        );
        rows.push(record![
            "shape" => name,
            "n_blobs" => grid.n_blobs,
            "blob_radius" => grid.blob_radius,
            "overlap_gap" => grid.overlap_gap,
            "rt_error" => layer.max_error,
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
    section.table("shapes", &rows.into_iter().collect())
}
