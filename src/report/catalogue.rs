//! Writes a catalogue of true mobilities and ready-made grids for rods, capsules and spheroids, over
//! the ratio L/R of length to radius.
//!
//! The recommended grids are *exact*: their rings of blobs are moved until the isolated particle's
//! mobility matches to rounding. Each is listed beside the error of the paper's *rt-grid* with the same
//! rings. A *pair grid* is exact too, and is also fitted to the flow between particles.

use super::Section;
use crate::calibrate::{Grid, Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::io::tables::{self, Record, record};
use crate::io::{Destination, reference_table};
use crate::reference::Reference;
use crate::shape::{Shape, ShapeKind};

/// Each entry is a kind of shape, its values of L/R, and the one value that also gets a pair grid.
const SHAPES: [(ShapeKind, [f64; 6], f64); 3] = [
    (ShapeKind::Rod, [3.0, 4.0, 6.0, 10.0, 20.0, 50.0], 6.0),
    (ShapeKind::Capsule, [3.0, 4.0, 6.0, 10.0, 20.0, 50.0], 4.0),
    (ShapeKind::Spheroid, [0.5, 1.0, 4.0, 6.0, 10.0, 20.0], 6.0),
];
/// Each shape gets an exact grid with at most each of these numbers of blobs. A pair grid takes the
/// first.
const BUDGETS: [usize; 3] = [80, 200, 500];

/// Saves a grid's file, and returns the grid's row in the table.
fn save_grid(
    section: &Section,
    shape: &Shape,
    grid: &Grid,
    rt_error: Option<f64>,
) -> Result<Record> {
    let budget = grid.calibration.outcome.budget.unwrap_or(grid.n_blobs);
    let (kind, matching) = (shape.kind().name(), grid.matching().name());
    let file = format!("grids/{kind}_{}_{matching}_{budget}.json", shape.aspect_ratio());
    grid.save(section.folder.join(&file))?;
    let rings = grid.rings();
    Ok(record![
        "shape" => kind,
        "length" => shape.length(),
        "budget" => budget,
        "match" => matching,
        "grid" => rings.map(|(triplet, _)| triplet.to_string()),
        "n_blobs" => grid.n_blobs,
        "blob_radius" => grid.blob_radius,
        "overlap_gap" => grid.calibration.overlap_gap,
        "max_error" => grid.max_error,
        "rt_error" => rt_error,
        "file" => file,
    ])
}

/// Writes the whole catalogue: the study of pair grids, and then the references and grids.
pub fn write(section: &mut Section) -> Result<()> {
    super::pair_grids::write(section)?;
    section.heading("References and recommended grids");
    Destination::create_folder(&section.folder.join("grids"))?;
    let (mut reference_rows, mut grid_rows) = (Vec::new(), Vec::new());
    for (kind, lengths, pair_grid_length) in SHAPES {
        for length in lengths {
            let shape = Shape::of_dimensions(kind, length, 1.0)?;
            let reference = Reference::of(&shape)?;
            reference_rows.push(reference_table::row(&shape, &reference, 1.0));
            let fit = |size: Options, matching| {
                calibrate_quietly(&shape, &size.reference(reference.clone()).matching(matching))
            };
            for budget in BUDGETS {
                let exact = fit(Options::default().blobs(budget), Match::Exact)?;
                let (triplet, layout) = exact.rings().expect("the catalogue has only ring grids");
                let rt_grid = fit(Options::default().grid(triplet, layout), Match::Rt)?;
                grid_rows.push(save_grid(section, &shape, &exact, Some(rt_grid.max_error))?);
            }
            if length == pair_grid_length {
                let pair_grid = fit(Options::default().blobs(BUDGETS[0]), Match::Pair)?;
                grid_rows.push(save_grid(section, &shape, &pair_grid, None)?);
            }
        }
    }
    section.paragraph("All have a radius of 1, at viscosity 1. `--reference` reads the first table, for any size.");
    section.table("references", &tables::table(reference_rows))?;
    section.paragraph(
        "The grid files are in [grids](catalogue/grids). `rt_error` is what the paper's method reaches with\n\
         the same rings. For another size, multiply the positions and the blob radius by R.",
    );
    section.table("grids", &tables::table(grid_rows))
}
