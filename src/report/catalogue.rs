//! References and recommended grids over aspect ratio.

use super::Section;
use crate::calibrate::{Grid, Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::io::frame::{Record, record};
use crate::io::{Destination, reference_table};
use crate::reference::Reference;
use crate::shape::{Shape, ShapeKind};

/// Each kind, its ratios L/R, and the one that also gets a pair grid at the least budget.
const SHAPES: [(ShapeKind, &[f64], f64); 3] = [
    (ShapeKind::Rod, &[3.0, 4.0, 6.0, 10.0, 20.0, 50.0], 6.0),
    (ShapeKind::Capsule, &[3.0, 4.0, 6.0, 10.0, 20.0, 50.0], 4.0),
    (ShapeKind::Spheroid, &[0.5, 1.0, 4.0, 6.0, 10.0, 20.0], 6.0),
];
const BUDGETS: [usize; 3] = [80, 200, 500];

/// The rt-grid with another grid's rings.
fn rt_twin(shape: &Shape, options: &Options, grid: &Grid) -> Result<Grid> {
    let (triplet, layout) = grid.rings().expect("the catalogue has only ring grids");
    calibrate_quietly(shape, &options.clone().grid(triplet, layout).matching(Match::Rt))
}

fn entry(section: &Section, shape: &Shape, grid: &Grid, rt_error: Option<f64>) -> Result<Record> {
    let budget = grid.budget.unwrap_or(grid.n_blobs);
    let file = format!(
        "grids/{}_{}_{}_{budget}.json",
        shape.kind().name(),
        shape.aspect_ratio(),
        grid.matching.name()
    );
    grid.save(section.folder.join(&file))?;
    Ok(record![
        "shape" => shape.kind().name(),
        "length" => shape.length(),
        "budget" => budget,
        "match" => grid.matching.name(),
        "grid" => grid.rings().filter(|_| grid.matching != Match::Pair).map(|(triplet, _)| triplet.to_string()),
        "n_blobs" => grid.n_blobs,
        "blob_radius" => grid.blob_radius,
        "overlap_gap" => grid.overlap_gap,
        "max_error" => grid.max_error,
        "rt_error" => rt_error,
        "file" => file,
    ])
}

fn recommended(section: &mut Section) -> Result<()> {
    section.heading("References and recommended grids");
    Destination::create_folder(&section.folder.join("grids"))?;
    let (mut references, mut grids) = (Vec::new(), Vec::new());
    for (kind, length, paired) in SHAPES
        .iter()
        .flat_map(|&(kind, lengths, paired)| lengths.iter().map(move |&x| (kind, x, x == paired)))
    {
        let shape = Shape::sized(kind, length, 1.0)?;
        let reference = Reference::of(&shape)?;
        references.push(reference_table::row(&shape, &reference, 1.0));
        let options = Options::default().reference(reference);
        for budget in BUDGETS {
            let exact =
                calibrate_quietly(&shape, &options.clone().blobs(budget).matching(Match::Exact))?;
            grids.push(entry(
                section,
                &shape,
                &exact,
                Some(rt_twin(&shape, &options, &exact)?.max_error),
            )?);
        }
        if paired {
            grids.push(entry(
                section,
                &shape,
                &calibrate_quietly(&shape, &options.blobs(BUDGETS[0]).matching(Match::Pair))?,
                None,
            )?);
        }
    }
    section.paragraph("All have a radius of 1, at viscosity 1. `--reference` reads the first table, for any size.");
    section.table("references", &references.into_iter().collect())?;
    section.paragraph(
        "The grid files are in [grids](catalogue/grids). `rt_error` is what the paper's method reaches with\n\
         the same rings. For another size, multiply the positions and the blob radius by R.",
    );
    section.table("grids", &grids.into_iter().collect())
}

pub fn write(section: &mut Section) -> Result<()> {
    super::pair_grids::write(section)?;
    recommended(section)
}
