//! Recomputes the paper's calibration tables, with the published numbers beside the new ones in
//! columns named `paper_…`.
//!
//! L_g and R_g are the length and radius of the surface on which the blobs lie, and a_h/s is the blob
//! radius over the blobs' spacing. An rt-grid minimises the largest error in rotation and translation
//! together. A t-grid or an r-grid holds the error in one of those within ε, and minimises the other.

use std::convert::identity;

use super::{Section, published};
use crate::calibrate::{Grid, Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::io::tables::{self, DataFrame, Record, record};
use crate::reference::{Coefficients, Reference};
use crate::validate::subjects::{FAT, SLENDER, Subject};

/// Calibrates a subject with the paper's options, as changed by `adjust`. A rod is matched to the
/// paper's own boundary-integral mobility.
pub fn paper_grid(subject: Subject, adjust: impl Fn(Options) -> Options) -> Result<Grid> {
    let shape = subject.shape()?;
    let reference =
        if subject.rings().is_some() { Reference::bie(&shape)? } else { Reference::of(&shape)? };
    calibrate_quietly(&shape, &adjust(subject.options(reference)?))
}

/// Makes the cells that set a grid's L_g, R_g and a_h/s beside the paper's.
fn parameter_cells(ours: [Option<f64>; 3], paper: &[f64]) -> Record {
    record![
        "L_g" => ours[0], "paper_L_g" => paper[0],
        "R_g" => ours[1], "paper_R_g" => paper[1],
        "blob_ratio" => ours[2], "paper_blob_ratio" => paper[2],
    ]
}

/// Returns a grid's L_g, R_g and a_h/s.
fn parameters(grid: &Grid) -> [Option<f64>; 3] {
    let [length, radius, ratio, _] = grid.calibration.construction.parameters();
    [length, radius, ratio]
}

/// Makes the table of the eight rod grids, calibrated with the options that `adjust` gives.
fn rod_table(paper: &published::Rods, adjust: impl Fn(Options) -> Options) -> Result<DataFrame> {
    let row = |(subject, paper): (Subject, &[f64; 4])| {
        let grid = paper_grid(subject, &adjust)?;
        let (rod, layout) = (subject.to_string(), grid.rings().map(|(_, layout)| layout.name()));
        let mut row = record!["rod" => rod, "layout" => layout, "n_blobs" => grid.n_blobs];
        row.extend(parameter_cells(parameters(&grid), paper));
        row.extend(record!["max_error" => grid.max_error, "paper_max_error" => paper[3]]);
        // A t-grid or an r-grid also reports the error that it holds within ε.
        if let Some(errors) =
            grid.calibration.errors.coefficients.filter(|_| grid.calibration.epsilon.is_some())
        {
            row.extend(record!["held_error" => grid.matching().held_error(errors)]);
        }
        Ok(row)
    };
    SLENDER
        .into_iter()
        .chain(FAT)
        .zip(paper)
        .map(row)
        .collect::<Result<Vec<_>>>()
        .map(tables::table)
}

/// Makes the row of a sphere whose R_g and a_h/s are both optimised.
fn optimised_sphere_row(paper: &published::Sphere) -> Result<Record> {
    let grid = paper_grid(Subject::Sphere(paper.blobs), identity)?;
    Ok(record![
        "n_blobs" => paper.blobs,
        "R_g" => parameters(&grid)[1], "paper_R_g" => paper.optimised[0],
        "blob_ratio" => parameters(&grid)[2], "paper_blob_ratio" => paper.optimised[1],
        "max_error" => grid.max_error, "paper_max_error" => paper.optimised[2],
    ])
}

/// Makes the row of a sphere that is matched in translation only, with a_h/s fixed at 0.5.
fn comparative_sphere_row(paper: &published::Sphere) -> Result<Record> {
    let comparative = |options: Options| options.matching(Match::T).blob_ratio(0.5);
    let grid = paper_grid(Subject::Sphere(paper.blobs), comparative)?;
    // The rotational mobility goes as the inverse cube of the radius.
    let radius_error = grid
        .calibration
        .errors
        .coefficients
        .map(|errors| (1.0 - (1.0 + errors.r_par).cbrt().recip()).abs());
    Ok(record![
        "n_blobs" => paper.blobs,
        "R_g" => parameters(&grid)[1], "paper_R_g" => paper.comparative[0],
        "radius_error" => radius_error, "paper_radius_error" => paper.comparative[1],
        "mobility_error" => grid.max_error, "paper_mobility_error" => paper.comparative[2],
    ])
}

/// Compares the four mobility coefficients of each rod, from the reference solver, with the paper's.
fn coefficient_table() -> Result<DataFrame> {
    let mut rows = Vec::new();
    for subject in [FAT[0], SLENDER[0]] {
        let shape = subject.shape()?;
        let [ours, paper] = [Reference::of(&shape)?, Reference::bie(&shape)?]
            .map(|reference| reference.mobility.to_array());
        rows.extend((0..4).map(|k| {
            record![
                "rod" => shape.to_string(), "coefficient" => Coefficients::NAMES[k],
                "mobility" => ours[k], "paper_mobility" => paper[k], "difference" => paper[k] / ours[k] - 1.0,
            ]
        }));
    }
    Ok(tables::table(rows))
}

/// Writes all the calibration tables.
pub fn write(section: &mut Section) -> Result<()> {
    section.heading("Reference mobilities");
    section.paragraph("The paper prints ∥ and ⊥ swapped; they are put right here. The rods below are matched to its values.");
    section.table("reference", &coefficient_table()?)?;

    section.heading("Optimised spheres");
    let table = published::SPHERES
        .iter()
        .map(optimised_sphere_row)
        .collect::<Result<Vec<_>>>()
        .map(tables::table)?;
    section.table("spheres", &table)?;
    section.heading("Comparative spheres");
    section
        .paragraph("Translation is matched at a_h/s = 0.5, and the errors are those of rotation.");
    let table = published::SPHERES
        .iter()
        .map(comparative_sphere_row)
        .collect::<Result<Vec<_>>>()
        .map(tables::table)?;
    section.table("comparative_spheres", &table)?;

    section.heading("The rt-grids");
    section.paragraph(
        "The paper's row \"4, 4, 15\" is 4,15,4. Its slender t_perp is off by 9e-8, which shows in the\n\
         finest slender grid's third digit.",
    );
    section.table("rt_grids", &rod_table(&published::RT, identity)?)?;
    section.heading("Grids with a_h/s fixed at 0.5");
    section.paragraph("Each row keeps its own layout. The paper's column reproduces only roughly.");
    let table = rod_table(&published::FIXED_RATIO, |options| options.blob_ratio(0.5))?;
    section.table("fixed_ratio_grids", &table)?;
    section.heading("The t-grids and r-grids");
    section.paragraph("The largest error is the cross-error. ε is 1e-6 for the slender rod and 1e-7 for the fat one.");
    section.table("t_grids", &rod_table(&published::T, |options| options.matching(Match::T))?)?;
    section.table("r_grids", &rod_table(&published::R, |options| options.matching(Match::R))?)?;

    section.heading("The circle experiment's grids");
    let optimum = parameters(&paper_grid(FAT[1], identity)?);
    let row = |(name, factor, paper): (&str, f64, [f64; 3])| {
        let scaled = optimum.map(|value| Some(factor * value?));
        [record!["grid" => name], parameter_cells(scaled, &paper)].concat()
    };
    section.table("circle_grids", &tables::table(published::CIRCLE.into_iter().map(row)))
}
