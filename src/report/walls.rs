//! Grids' errors above a wall, against the gap to it.

use super::{Section, gallery};
use crate::calibrate::pair::GAPS;
use crate::calibrate::pair::cases::TestCases;
use crate::calibrate::{Grid, Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::grid::{Layout, Triplet};
use crate::io::frame::{Record, record};
use crate::monitor::Task;
use crate::number::{largest, rounded};
use crate::plot::figure::Figure;
use crate::plot::grid::description;
use crate::plot::{Axis, Panel, Series, Style};
use crate::reference::{Particle, Reference};
use crate::shape::Shape;

const COLUMNS: [&str; 5] = ["0.5 R", "R", "2 R", "4 R", "10 R"];

/// Of the body's z axis from the wall's normal, in degrees. A body with two like ends needs half.
fn tilts(shape: &Shape, step: usize) -> Vec<f64> {
    let is_mirrored = shape.revolved().is_some_and(|body| body.is_mirrored);
    (0..=if is_mirrored { 90 } else { 180 }).step_by(step).map(f64::from).collect()
}

/// The gap to the wall below which, at some tilt, blobs overlap it.
pub fn overlap_gap(grid: &Grid, shape: &Shape) -> f64 {
    largest(
        grid.blobs
            .iter()
            .map(|&blob| (grid.blob_radius - shape.solid().depth(&blob.into()).0).max(0.0)),
    )
}

fn panel(title: String, curves: Vec<(String, Vec<f64>)>) -> Panel {
    let x = Axis::logarithmic("gap to the wall / R", GAPS);
    let y = Axis::logarithmic(
        "worst error over all loads",
        curves.iter().flat_map(|curve| curve.1.clone()),
    );
    let series = |(colour, (name, errors)): (usize, (String, Vec<f64>))| Series {
        name,
        style: Style::Dotted,
        colour,
        points: GAPS.into_iter().zip(errors).map(Into::into).collect(),
    };
    Panel {
        series: curves.into_iter().enumerate().map(series).collect(),
        ..Panel::new(title, x, y)
    }
}

/// The worst error of a user's grid at each gap. A `section` gets `wall.csv` and `wall.png`.
pub fn own_grid(
    section: Option<&mut Section>,
    grid: &Grid,
    shape: &Shape,
    step: usize,
    seed: u64,
) -> Result<Vec<f64>> {
    let _task = Task::open("the true motion above the wall");
    let (tilts, particle) =
        (tilts(shape, step), Particle::with_reference(shape, grid.reference.as_ref()));
    let errors = TestCases::at_wall(&particle, &GAPS, &tilts, seed)?.each_error(&grid.model())?;
    let worst = errors.iter().map(|errors| largest(errors.iter().copied())).collect();
    let Some(section) = section else { return Ok(worst) };
    let mut rows = Vec::<Record>::new();
    for (gap, errors) in GAPS.into_iter().zip(&errors) {
        let row = |(&tilt, &error): (&f64, &f64)| record!["gap" => gap * shape.radius(), "gap_over_radius" => gap, "tilt_degrees" => tilt, "error" => error];
        rows.extend(tilts.iter().zip(errors).map(row));
    }
    section.data("wall", &rows.into_iter().collect())?;
    let curve =
        |(k, tilt)| (format!("tilt {tilt}°"), errors.iter().map(|errors| errors[k]).collect());
    let title = format!(
        "blobs overlap the wall below {} R",
        rounded(overlap_gap(grid, shape) / shape.radius(), 2)
    );
    let panel = panel(title, tilts.iter().enumerate().map(curve).collect());
    section.picture("wall", &Figure::new(description(grid), vec![vec![panel]]).draw())?;
    Ok(worst)
}

pub(super) fn write(section: &mut Section) -> Result<()> {
    section.heading("Error against the gap to the wall");
    let budget = |blobs, matching| Options::default().blobs(blobs).matching(matching);
    let paper = |[a, b, c]: [usize; 3], layout| {
        Triplet::new(a, b, c).map(|triplet| Options::default().grid(triplet, layout))
    };
    let boomerang = gallery::shapes()?
        .into_iter()
        .find(|shape| shape.0 == "boomerang")
        .expect("it is in the gallery");
    let cases = [
        (
            ("sphere", Shape::sphere(1.0)?),
            [budget(42, Match::Rt), budget(162, Match::Rt), budget(42, Match::Pair)],
        ),
        (
            ("fat rod", Shape::rod(4.0, 1.0)?),
            [
                paper([4, 4, 6], Layout::Shifted)?,
                paper([8, 12, 16], Layout::Aligned)?,
                budget(72, Match::Pair),
            ],
        ),
        (boomerang, [budget(100, Match::Rt), budget(400, Match::Rt), budget(100, Match::Pair)]),
    ];
    let (mut rows, mut panels) = (Vec::<Record>::new(), Vec::new());
    for ((name, shape), rivals) in cases {
        let reference = Reference::of(&shape)?;
        let trial = TestCases::at_wall(
            &Particle::with_reference(&shape, Some(&reference)),
            &GAPS,
            &tilts(&shape, 15),
            1,
        )?;
        let (mut curves, mut counts) = (Vec::new(), Vec::new());
        for (options, role) in rivals.into_iter().zip(["rt-grid", "finer rt-grid", "pair grid"]) {
            let grid = calibrate_quietly(&shape, &options.reference(reference.clone()))?;
            let (errors, mut row) = (
                trial.errors(&grid.model())?,
                record!["shape" => name, "match" => grid.matching.name(), "n_blobs" => grid.n_blobs],
            );
            row.extend(COLUMNS.into_iter().zip(errors.iter().map(|&error| error.into())));
            row.extend(record!["overlap_below_gap_over_radius" => overlap_gap(&grid, &shape) / shape.radius()]);
            rows.push(row);
            curves.push((role.into(), errors));
            counts.push(grid.n_blobs);
        }
        panels.push(panel(
            format!("{name}: {}, {} and {} blobs", counts[0], counts[1], counts[2]),
            curves,
        ));
    }
    section
        .picture("wall_error", &Figure::new("One particle above a wall", vec![panels]).draw())?;
    section.paragraph(
        "Each error is that of the 6×6 mobility, at the worst of the tilts in steps of 15°. The rt-grids of the sphere\n\
         and the rod are the paper's. No grid was fitted to a wall. The boomerang's errors are not put below that of\n\
         the true motion they were measured against.",
    );
    section.table("wall_error", &rows.into_iter().collect())
}
