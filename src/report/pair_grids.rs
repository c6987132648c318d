//! Writes the part of the catalogue that shows what pair grids gain over other grids, on many shapes.
//!
//! A *pair grid* is exact for an isolated particle, and is also fitted to the flow that the particle
//! makes and scatters. The *pair error* at a gap is the relative error of two particles' mobility
//! matrix, under the worst load and at the worst of some poses. R is the particle's radius.

use super::gap_table::{GAP_COLUMNS, error_row, with_gap_cells};
use super::{Section, gallery};
use crate::calibrate::cases::TestCases;
use crate::calibrate::pair::GAPS;
use crate::calibrate::{Grid, Match, Options, calibrate_quietly};
use crate::error::Result;
use crate::io::Destination;
use crate::io::tables::{self, DataFrame, Queries, record};
use crate::plot::figure::Figure;
use crate::plot::{self, Panel, Series, Style};
use crate::reference::{Particle, Reference};
use crate::shape::Shape;
use crate::validate::subjects::{FAT, SLENDER, Subject};

/// The figure shows the errors of these two shapes.
const RODS: [&str; 2] = ["fat rod", "slender rod"];
/// The figure has a column of panels for each of these indices into [`GAPS`].
const PLOTTED_GAPS: [usize; 3] = [1, 2, 3];
/// The number of random poses at each gap. Each pose costs one solve by the reference solver.
const RANDOM_POSES: usize = 20;
/// The seed of the random poses.
const SEED: u64 = 3;

/// One particle and the grids that are compared on it.
struct Case {
    name: &'static str,
    shape: Shape,
    /// A pair grid is fitted with each of these numbers of blobs.
    budgets: Vec<usize>,
    /// These options give the other grids. Gains are measured against the last of them.
    baselines: Vec<Options>,
}

impl Case {
    /// Compares one pair grid with the default grid that has the same budget of blobs.
    fn at_budget(name: &'static str, shape: Shape, blobs: usize) -> Self {
        Self { name, shape, budgets: vec![blobs], baselines: vec![Options::default().blobs(blobs)] }
    }

    /// Compares pair grids with the paper's four grids for a rod of radius 1.
    fn rod(
        name: &'static str,
        length: f64,
        budgets: &[usize],
        paper: [Subject; 4],
    ) -> Result<Self> {
        let baselines = paper.into_iter().map(Subject::resolution).collect::<Result<_>>()?;
        Ok(Self { name, shape: Shape::rod(length, 1.0)?, budgets: budgets.into(), baselines })
    }
}

fn cases() -> Result<Vec<Case>> {
    let mut cases = vec![
        Case::rod(RODS[0], 4.0, &[50, 72, 100, 200, 400], FAT)?,
        Case::rod(RODS[1], 20.0, &[90, 160, 260], SLENDER)?,
        Case::at_budget("ellipsoid", Shape::ellipsoid([2.0, 1.4, 1.0])?, 100),
    ];
    for blobs in [12, 42, 162, 642] {
        cases.push(Case::at_budget("sphere", Shape::sphere(1.0)?, blobs));
    }
    for (name, shape) in gallery::shapes()? {
        if ["cube", "boomerang", "helix", "red cell"].contains(&name) {
            cases.push(Case::at_budget(name, shape, 100));
        }
    }
    Ok(cases)
}

/// Plots one shape's pair error, at the gap of one `column`, against the square of the number of
/// blobs, which is the cost of a direct sum.
fn cost_panel(errors: &DataFrame, shape: &str, column: &str) -> Panel {
    let curve = |(grids, colour): (&DataFrame, usize)| {
        let name = if grids.key("match") == "rt" { "the paper's grids" } else { "pair grids" };
        let points = grids.points("n_blobs", column).into_iter();
        let points = points.map(|[blobs, error]| [blobs * blobs, error]).collect();
        Series { name: name.into(), style: Style::LineWithDots, colour, points }
    };
    // These two colours are those of rt-grids and pair grids in the experiments' figures.
    let by_match = errors.with("shape", shape).groups(&["match"]);
    let series = by_match.iter().zip([0, 3]).map(curve).collect();
    let title = format!("{shape}, gap {column}");
    Panel::log_log(&title, "cost, in blobs squared", "worst pair error", series)
}

/// Fits and measures every grid, saves the pair grids, and writes their errors and gains.
pub fn write(section: &mut Section) -> Result<()> {
    section.heading("Pair error against blob count");
    Destination::create_folder(&section.folder.join("grids"))?;
    let (mut error_rows, mut gain_rows) = (Vec::new(), Vec::new());
    for Case { name, shape, budgets, baselines } in cases()? {
        let reference = Reference::of(&shape)?;
        let particle = Particle::with_reference(&shape, Some(&reference));
        let tests = TestCases::measuring(&particle, &GAPS, RANDOM_POSES, SEED)?;
        // The particle caches reference solutions that the fits do not need.
        drop(particle);
        let mut measure = |options: Options| -> Result<(Grid, Vec<f64>)> {
            let grid = calibrate_quietly(&shape, &options.reference(reference.clone()))?;
            let errors = tests.errors(&grid.model())?;
            let strain_error = record!["strain_error" => grid.calibration.errors.strain];
            error_rows.push([error_row(name, &grid, &errors), strain_error].concat());
            Ok((grid, errors))
        };
        let baselines: Vec<_> = baselines.into_iter().map(&mut measure).collect::<Result<_>>()?;
        let (baseline, baseline_errors) = baselines.last().expect("each case has a rival");
        let against = format!("{}, {} blobs", baseline.matching().name(), baseline.n_blobs);
        for budget in budgets {
            let (grid, errors) = measure(Options::default().blobs(budget).matching(Match::Pair))?;
            let file = format!("grids/{}_pair_{budget}.json", name.replace(' ', "_"));
            grid.save(section.folder.join(file))?;
            // A gain is rounded down to one decimal, so that it is never overstated.
            let gain = |gap: usize| (10.0 * baseline_errors[gap] / errors[gap]).floor() / 10.0;
            let row = record!["shape" => name, "n_blobs" => budget, "against" => against.as_str()];
            gain_rows.push(with_gap_cells(row, &Vec::from_iter((0..GAPS.len()).map(gain))));
            if (name, budget) == (RODS[0], 72) {
                section.picture("pair_grid", &plot::grid::picture(&grid))?;
            }
        }
    }
    let errors = tables::table(error_rows);
    let row = |rod| PLOTTED_GAPS.map(|gap| cost_panel(&errors, rod, GAP_COLUMNS[gap])).into();
    let figure = Figure::new("What a pair grid buys", RODS.map(row).into());
    section.picture("pair_error", &figure.draw())?;
    section.paragraph(
        "Each error is the worst of 22 poses that no fit used: 20 at random, side by side, and tip-on. The rods have\n\
         L/R = 4 and 20, the ellipsoid has the semi-axes 2, 1.4 and 1, and the last four shapes are the gallery's.\n\
         For those four, no error is put below that of the true motion it was measured against.",
    );
    section.table("pair_error", &errors)?;
    section.paragraph("How many times smaller the pair grid's error is. The files are in [grids](catalogue/grids).");
    section.table("pair_gain", &tables::table(gain_rows))
}
