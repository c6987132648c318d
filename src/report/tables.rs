//! The paper's calibration tables, each with its figures beside ours.

use super::{Section, published};
use crate::calibrate::{Grid, Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::io::frame::{Frame, Record, record};
use crate::reference::{Coefficients, Reference};
use crate::validate::subjects::{FAT, SLENDER, Subject};

/// Against the paper's own reference.
pub fn paper_grid(subject: Subject, adjust: impl Fn(Options) -> Options) -> Result<Grid> {
    let shape = subject.shape()?;
    let reference =
        if subject.rings().is_some() { Reference::bie(&shape)? } else { Reference::of(&shape)? };
    calibrate_quietly(&shape, &adjust(subject.options(reference)?))
}

fn geometry(ours: [Option<f64>; 3], paper: &[f64]) -> Record {
    record![
        "L_g" => ours[0], "paper_L_g" => paper[0],
        "R_g" => ours[1], "paper_R_g" => paper[1],
        "blob_ratio" => ours[2], "paper_blob_ratio" => paper[2],
    ]
}

fn parameters(grid: &Grid) -> [Option<f64>; 3] {
    [grid.geometric_length, grid.geometric_radius, grid.blob_ratio]
}

fn rods(paper: &published::Rods, adjust: impl Fn(Options) -> Options) -> Result<Frame> {
    let row = |(subject, paper): (Subject, &[f64; 4])| {
        let grid = paper_grid(subject, &adjust)?;
        let mut row = record!["rod" => subject.to_string(), "layout" => grid.layout.map(|layout| layout.name()), "n_blobs" => grid.n_blobs];
        row.extend(geometry(parameters(&grid), paper));
        row.extend(record!["max_error" => grid.max_error, "paper_max_error" => paper[3]]);
        row.extend(
            grid.errors
                .filter(|_| grid.epsilon.is_some())
                .map(|errors| ("held_error", grid.matching.held_error(errors).into())),
        );
        Ok(row)
    };
    SLENDER.into_iter().chain(FAT).zip(paper).map(row).collect()
}

fn optimised_sphere(paper: &published::Sphere) -> Result<Record> {
    let grid = paper_grid(Subject::Sphere(paper.blobs), |options| options)?;
    Ok(record![
        "n_blobs" => paper.blobs,
        "R_g" => grid.geometric_radius, "paper_R_g" => paper.optimised[0],
        "blob_ratio" => grid.blob_ratio, "paper_blob_ratio" => paper.optimised[1],
        "max_error" => grid.max_error, "paper_max_error" => paper.optimised[2],
    ])
}

fn comparative_sphere(paper: &published::Sphere) -> Result<Record> {
    let grid = paper_grid(Subject::Sphere(paper.blobs), |options| {
        options.matching(Match::T).blob_ratio(0.5)
    })?;
    let radius_error = grid.errors.map(|errors| (1.0 - (1.0 + errors.r_par).cbrt().recip()).abs());
    Ok(record![
        "n_blobs" => paper.blobs,
        "R_g" => grid.geometric_radius, "paper_R_g" => paper.comparative[0],
        "radius_error" => radius_error, "paper_radius_error" => paper.comparative[1],
        "mobility_error" => grid.max_error, "paper_mobility_error" => paper.comparative[2],
    ])
}

fn coefficients() -> Result<Frame> {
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
    Ok(rows.into_iter().collect())
}

pub fn write(section: &mut Section) -> Result<()> {
    section.heading("Reference mobilities");
    section.paragraph("The paper prints ∥ and ⊥ swapped; they are put right here. The rods below are matched to its values.");
    section.table("reference", &coefficients()?)?;

    section.heading("Optimised spheres");
    section.table(
        "spheres",
        &published::SPHERES.iter().map(optimised_sphere).collect::<Result<_>>()?,
    )?;
    section.heading("Comparative spheres");
    section
        .paragraph("Translation is matched at a_h/s = 0.5, and the errors are those of rotation.");
    section.table(
        "comparative_spheres",
        &published::SPHERES.iter().map(comparative_sphere).collect::<Result<_>>()?,
    )?;

    section.heading("The rt-grids");
    section.paragraph(
        "The paper's row \"4, 4, 15\" is 4,15,4. Its slender t_perp is off by 9e-8, which shows in the\n\
         finest slender grid's third digit.",
    );
    section.table("rt_grids", &rods(&published::RT, |options| options)?)?;
    section.heading("Grids with a_h/s fixed at 0.5");
    section.paragraph("Each row keeps its own layout. The paper's column reproduces only roughly.");
    section.table(
        "fixed_ratio_grids",
        &rods(&published::FIXED_RATIO, |options| options.blob_ratio(0.5))?,
    )?;
    section.heading("The t-grids and r-grids");
    section.paragraph("The largest error is the cross-error. ε is 1e-6 for the slender rod and 1e-7 for the fat one.");
    section.table("t_grids", &rods(&published::T, |options| options.matching(Match::T))?)?;
    section.table("r_grids", &rods(&published::R, |options| options.matching(Match::R))?)?;

    section.heading("The circle experiment's grids");
    let optimum = parameters(&paper_grid(FAT[1], |options| options)?);
    let row = |(name, factor, paper): (&str, f64, [f64; 3])| {
        [record!["grid" => name], geometry(optimum.map(|value| Some(factor * value?)), &paper)]
            .concat()
    };
    section.table("circle_grids", &published::CIRCLE.into_iter().map(row).collect())
}
