//! References and recommended grids over aspect ratio, and what each match buys.

use super::Section;
use crate::calibrate::pair::rt_rivals;
use crate::calibrate::pair::trial::Trial;
use crate::calibrate::rings::Study;
use crate::calibrate::{Grid, Match, Options, calibrate};
use crate::error::Result;
use crate::io::frame::{Frame, Record, record};
use crate::io::{Destination, reference_table};
use crate::plot::figure::Figure;
use crate::plot::{self, Axis, Panel, Series, Style};
use crate::reference::Particle;
use crate::reference::Reference;
use crate::shape::{Shape, ShapeKind};

/// Each kind, its ratios L/R, and the one that also gets a pair grid at the least budget.
const SHAPES: [(ShapeKind, &[f64], f64); 3] = [
    (ShapeKind::Rod, &[3.0, 4.0, 6.0, 10.0, 20.0, 50.0], 6.0),
    (ShapeKind::Capsule, &[3.0, 4.0, 6.0, 10.0, 20.0, 50.0], 4.0),
    (ShapeKind::Spheroid, &[0.5, 1.0, 4.0, 6.0, 10.0, 20.0], 6.0),
];
const BUDGETS: [usize; 3] = [80, 200, 500];
const COMPARED_BUDGETS: [usize; 4] = [40, 72, 128, 200];
const COMPARED_GAPS: [f64; 3] = [1.0, 4.0, 10.0];

/// The rt-grid with another grid's rings.
fn rt_twin(shape: &Shape, options: &Options, grid: &Grid) -> Result<Grid> {
    let (triplet, layout) = grid.rings().expect("the catalogue has only ring grids");
    calibrate(shape, &options.clone().grid(triplet, layout).matching(Match::Rt))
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
        "grid" => grid.rings().map(|(triplet, _)| triplet.to_string()),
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
            let exact = calibrate(&shape, &options.clone().blobs(budget).matching(Match::Exact))?;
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
                &calibrate(&shape, &options.blobs(BUDGETS[0]).matching(Match::Pair))?,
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

fn comparison(section: &mut Section) -> Result<()> {
    section.heading("Pair error against blob count");
    section.paragraph("The fat rod, at the worst of 22 poses that no fit used: 20 at random, side by side, and tip-on.\n\
        At each gap and budget, `rt` is the best there of that budget's rt-grids: the best alone, and the evenest.");
    let rod = Shape::rod(2.0, 0.5)?;
    let (options, trial) = (
        Options::default().reference(Reference::of(&rod)?),
        Trial::measuring(&Particle::new(&rod), &COMPARED_GAPS, 20, 3)?,
    );
    let mut rows = Vec::new();
    for budget in COMPARED_BUDGETS {
        let [exact, pair] = [Match::Exact, Match::Pair]
            .map(|matching| calibrate(&rod, &options.clone().blobs(budget).matching(matching)));
        let (exact, pair) = (exact?, pair?);
        if budget == COMPARED_BUDGETS[1] {
            section.picture("pair_grid", &plot::grid::picture(&pair))?;
        }
        let rivals =
            rt_rivals(&Study::new(&rod, &Reference::of(&rod)?).expect("a rod has rings"), budget)?;
        for (name, grids) in [("rt", rivals), ("exact", vec![exact]), ("pair", vec![pair])] {
            let row = |(&gap, error)| record!["gap_over_radius" => gap, "match" => name, "n_blobs" => budget, "pair_error" => error];
            rows.extend(COMPARED_GAPS.iter().zip::<Vec<f64>>(trial.least_errors(&grids)?).map(row));
        }
    }
    let table: Frame = rows.into_iter().collect();
    let column = |rows: &Frame, name| rows.numbers(name).into_iter().flatten();
    let panel = |rows: &Frame| {
        let series = |(own, colour): (&Frame, usize)| Series {
            name: own.key("match"),
            style: Style::Dotted,
            colour,
            points: own.points("n_blobs", "pair_error"),
        };
        let x = Axis::logarithmic("budget of blobs", column(rows, "n_blobs"));
        let y = Axis::logarithmic("worst pair error", column(&table, "pair_error"));
        let series = rows.groups(&["match"]).iter().zip([0, 2, 3]).map(series).collect();
        Panel { series, ..Panel::new(format!("gap {} R", rows.key("gap_over_radius")), x, y) }
    };
    let figure = Figure::new(
        "Two fat rods: what each match buys",
        vec![table.groups(&["gap_over_radius"]).iter().map(panel).collect()],
    );
    section.picture("pair_error", &figure.draw())?;
    section.data("pair_error", &table)
}

pub fn write(section: &mut Section) -> Result<()> {
    comparison(section)?;
    recommended(section)
}
