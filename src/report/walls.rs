//! Measures how accurate grids are for one particle above a no-slip wall, against the gap to the wall.
//!
//! The error is that of the particle's 6×6 mobility matrix under the worst load, relative to the
//! reference solver's, at each of some tilts. R is the particle's radius. The *rt-grid* matches the
//! isolated particle's rotation and translation, and the *pair grid* is also fitted to the flow that
//! the particle makes and scatters.

use serde::Serialize;

use super::gap_table::{error_row, gap_curve};
use super::{Section, gallery};
use crate::calibrate::cases::TestCases;
use crate::calibrate::pair::GAPS;
use crate::calibrate::{Grid, Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::io::tables::{self, Queries, record};
use crate::monitor::Task;
use crate::number::{largest, rounded};
use crate::plot::figure::Figure;
use crate::plot::grid::description;
use crate::plot::{Panel, Series, Style};
use crate::reference::cases::{Truth, above_wall};
use crate::reference::{Particle, Reference};
use crate::shape::{Pose, Shape};
use crate::validate::contact;
use crate::validate::subjects::FAT;

/// Lubrication is measured at these gaps, in units of R, as far as the reference reaches.
const FILM_GAPS: [f64; 4] = [0.5, 0.25, 0.1, 0.05];

/// The errors under the worst load at one gap to the wall, at the worst of the tilts.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct FilmError {
    /// The gap, in the particle's units.
    pub gap: f64,
    /// The error of the blobs alone.
    pub without: f64,
    /// The error with lubrication.
    pub with: f64,
}

/// Lists the angles between the body's z axis and the wall's normal, in degrees and `step` apart.
/// A body whose two ends are mirror images needs only the angles up to 90°.
fn tilts(shape: &Shape, step: usize) -> Vec<f64> {
    let is_mirrored = shape.solid().has_equal_ends() == Some(true);
    (0..=if is_mirrored { 90 } else { 180 }).step_by(step).map(f64::from).collect()
}

/// Computes how far the blobs stick out of the particle's surface. That is the gap to the wall below
/// which, at some tilt, blobs overlap the wall.
pub fn overlap_gap(grid: &Grid, shape: &Shape) -> f64 {
    let depths = grid.blobs.iter().map(|&blob| shape.solid().depth(&blob.into()).0);
    largest(depths.map(|depth| (grid.blob_radius - depth).max(0.0)))
}

fn error_panel(title: &str, curves: Vec<Series>) -> Panel {
    Panel::log_log(title, "gap to the wall / R", "worst error over all loads", curves)
}

/// Measures a `grid`'s lubrication at some `tilts`, from the narrowest of the [`FILM_GAPS`].
fn film_errors(grid: &Grid, particle: &Particle, tilts: &[f64]) -> Result<Vec<FilmError>> {
    let (body, shape, mut found) = (contact::passive_body(grid)?, &particle.shape, Vec::new());
    for gap in FILM_GAPS.map(|gap| gap * shape.radius()) {
        let scenes = above_wall(shape, gap, tilts, &[]);
        let is_below = |poses: &Vec<_>| {
            grid.blobs.iter().any(|&blob| Pose::to_lab(poses[0], &blob.into()).z <= 0.0)
        };
        if scenes.iter().any(is_below) {
            break;
        }
        let Some([without, with]) = contact::errors(&body, particle, &scenes)? else { break };
        found.insert(0, FilmError { gap, without, with });
    }
    Ok(found)
}

/// Measures a user's grid at tilts that are `tilt_step` degrees apart. It returns the worst error
/// at each of the [`GAPS`] under any load, and then that of a swimmer's own motion, which a passive
/// grid lacks. Beside those are the errors of lubrication. If there is a `section`, it writes every error
/// to `wall.csv`, `wall_films.csv` and `wall.png`.
pub fn measure_user_grid(
    section: Option<&mut Section>,
    grid: &Grid,
    shape: &Shape,
    tilt_step: usize,
    seed: u64,
) -> Result<([Vec<f64>; 2], Vec<FilmError>)> {
    let _task = Task::open("the true motion above the wall");
    let tilts = tilts(shape, tilt_step);
    let particle = Particle::with_reference(shape, grid.reference.as_ref());
    let errors_by_gap = TestCases::at_wall(Truth::passive(&particle), &GAPS, &tilts, Some(seed))?
        .each_error(&grid.model())?;
    let worst = errors_by_gap.iter().map(|errors| largest(errors.iter().copied())).collect();
    let films = film_errors(grid, &particle, &tilts)?;
    let mut swimming = Vec::new();
    if let Some(lone) = grid.lone_swimmer(&particle)? {
        // A swimmer's head differs from its tail, whatever its shape.
        let tilts = Vec::from_iter((0..=180).step_by(tilt_step).map(f64::from));
        let cases = TestCases::at_wall(
            Truth { particle: &particle, swimmer: Some(&lone) },
            &GAPS,
            &tilts,
            None,
        )?;
        swimming = cases.swimming_errors(&grid.body()?, lone.scales)?;
    }
    let Some(section) = section else { return Ok(([worst, swimming], films)) };
    let mut rows = Vec::new();
    for (gap, errors) in GAPS.into_iter().zip(&errors_by_gap) {
        let gaps = record!["gap" => gap * shape.radius(), "gap_over_radius" => gap];
        for (&tilt, &error) in tilts.iter().zip(errors) {
            rows.push([gaps.clone(), record!["tilt_degrees" => tilt, "error" => error]].concat());
        }
    }
    section.data("wall", &tables::table(rows))?;
    let curve = |(k, tilt): (usize, &f64)| {
        gap_curve(format!("tilt {tilt}°"), k, errors_by_gap.iter().map(|errors| errors[k]))
    };
    let overlap = rounded(overlap_gap(grid, shape) / shape.radius(), 2);
    let title = format!("blobs overlap the wall below {overlap} R");
    let mut panels = vec![error_panel(&title, tilts.iter().enumerate().map(curve).collect())];
    if !films.is_empty() {
        let row = |&FilmError { gap, without, with }: &FilmError| record!["gap" => gap, "gap_over_radius" => gap / shape.radius(), "without" => without, "with" => with];
        let table = tables::table(films.iter().map(row));
        section.data("wall_films", &table)?;
        let curves = [("with", 0), ("without", 1)].map(|(word, colour)| Series {
            name: format!("{word} lubrication"),
            style: Style::LineWithDots,
            colour,
            points: table.points("gap_over_radius", word),
        });
        panels.push(error_panel("near contact, at the worst tilt", curves.into()));
    }
    if !swimming.is_empty() {
        let row = |(gap, &error): (f64, &f64)| record!["gap" => gap * shape.radius(), "gap_over_radius" => gap, "error" => error];
        section.data("wall_swimming", &tables::table(GAPS.into_iter().zip(&swimming).map(row)))?;
        let curve = gap_curve("swimming, at the worst tilt".into(), tilts.len(), swimming.clone());
        panels.push(Panel::log_log(
            "swimming freely",
            "gap to the wall / R",
            "error / swimming speed",
            vec![curve],
        ));
    }
    section.picture("wall", &Figure::new(description(grid), vec![panels]).draw())?;
    Ok(([worst, swimming], films))
}

/// Writes the results on walls: for three shapes, the errors of a coarse rt-grid, a finer rt-grid,
/// and a pair grid of the coarse grid's size.
pub(super) fn write(section: &mut Section) -> Result<()> {
    section.heading("Error against the gap to the wall");
    let rt = |blobs| Options::default().blobs(blobs).matching(Match::Rt);
    let pair = |blobs| Options::default().blobs(blobs).matching(Match::Pair);
    let boomerang = gallery::shapes()?.into_iter().find(|(name, _)| *name == "boomerang");
    let cases = [
        ("sphere", Shape::sphere(1.0)?, [rt(42), rt(162), pair(42)]),
        ("fat rod", Shape::rod(4.0, 1.0)?, [FAT[0].resolution()?, FAT[3].resolution()?, pair(72)]),
        ("boomerang", boomerang.expect("it is in the gallery").1, [rt(100), rt(400), pair(100)]),
    ];
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for (name, shape, grids) in cases {
        let reference = Reference::of(&shape)?;
        let particle = Particle::with_reference(&shape, Some(&reference));
        let tests =
            TestCases::at_wall(Truth::passive(&particle), &GAPS, &tilts(&shape, 15), Some(1))?;
        // The particle caches reference solutions that the fits do not need.
        drop(particle);
        let (mut curves, mut counts) = (Vec::new(), Vec::new());
        for (options, role) in grids.into_iter().zip(["rt-grid", "finer rt-grid", "pair grid"]) {
            let grid = calibrate_quietly(&shape, &options.reference(reference.clone()))?;
            let errors = tests.errors(&grid.model())?;
            let overlap = overlap_gap(&grid, &shape) / shape.radius();
            let overlap = record!["overlap_below_gap_over_radius" => overlap];
            rows.push([error_row(name, &grid, &errors), overlap].concat());
            curves.push(gap_curve(role.into(), curves.len(), errors));
            counts.push(grid.n_blobs);
        }
        let title = format!("{name}: {}, {} and {} blobs", counts[0], counts[1], counts[2]);
        panels.push(error_panel(&title, curves));
    }
    let figure = Figure::new("One particle above a wall", vec![panels]);
    section.picture("wall_error", &figure.draw())?;
    section.paragraph(
        "Each error is that of the 6×6 mobility, at the worst of the tilts in steps of 15°. The rt-grids of the sphere\n\
         and the rod are the paper's. No grid was fitted to a wall. The boomerang's errors are not put below that of\n\
         the true motion they were measured against.",
    );
    section.table("wall_error", &tables::table(rows))
}
