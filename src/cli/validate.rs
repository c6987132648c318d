//! The command `blobfit validate`, which measures multiblob grids against the many-body reference
//! solver.
//!
//! It runs the paper's experiments and prints a verdict on each claim. For a user's own grid it
//! prints instead the error at each gap to a second particle (`pair`) or to a wall (`wall`). Gaps
//! are given in the grid's unit, and in units of the particle's radius R.

use std::path::PathBuf;

use clap::Args;
use clap::builder::PossibleValuesParser;

use super::console::{Console, Summary};
use crate::calibrate::Grid;
use crate::error::{Result, require};
use crate::io::tables::{self, Render};
use crate::io::{extension, structure};
use crate::number::rounded;
use crate::report::experiments::DEFAULT_SEED;
use crate::report::suspension::{LoadErrors, SuspensionReport};
use crate::report::validation::{ExperimentReport, GapError, Validation, ValidationReport};
use crate::shape::Shape;
use crate::validate::Sampling;

/// Run the paper's experiments, or test your own grid, against the many-body reference
#[derive(Args)]
#[command(after_help = "\
Each experiment writes NAME.csv and NAME.png. `pair`, `wall` and `suspension` measure the
grid that --grid names.

Examples:
  blobfit validate circle --out validation
  blobfit validate all --full --out validation
  blobfit validate pair --grid rod.json --accuracy 1e-3 --out validation
  blobfit validate wall --grid rod.json --out validation
  blobfit validate suspension --grid rod.json --volume-fraction 0.1 --bodies 300 --out validation
  blobfit validate suspension --grid rod.json --clones rods.clones --wall --out validation")]
pub struct Request {
    /// The experiment to run
    #[arg(value_parser = PossibleValuesParser::new(Validation::names()))]
    experiment: String,

    /// Take as many samples as the paper does, which can take hours
    #[arg(long)]
    full: bool,
    /// Take the fewest samples, at wide gaps only, to try an experiment in seconds
    #[arg(long, conflicts_with = "full")]
    quick: bool,

    /// The seed of the random poses and loads
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SEED)]
    seed: u64,

    /// For `pair`, `wall` and `suspension`: the grid file to measure
    #[arg(long, value_name = "FILE", required_if_eq_any([("experiment", "pair"), ("experiment", "wall"), ("experiment", "suspension")]))]
    grid: Option<PathBuf>,

    /// For `suspension`: the file of your bodies' poses
    #[arg(long, value_name = "FILE", conflicts_with_all = ["volume_fraction", "bodies"])]
    clones: Option<PathBuf>,

    /// For `suspension`: pack the bodies at random, at this volume fraction of up to 0.3
    #[arg(long, value_name = "X", requires = "bodies")]
    volume_fraction: Option<f64>,

    /// For `suspension`: the number of bodies to pack
    #[arg(long, value_name = "N", requires = "volume_fraction")]
    bodies: Option<usize>,

    /// For `suspension`: put a no-slip wall at z = 0, under the bodies
    #[arg(long)]
    wall: bool,

    /// For `pair`: the pair error that you can accept without corrections [default: 1e-5]
    #[arg(long, value_name = "E", requires = "grid")]
    accuracy: Option<f64>,

    /// The folder to write the tables and figures into
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        if let Some(path) = &self.grid {
            require!(
                extension(path) != "vertex",
                "{}: these blobs have no known shape to compare with; give a grid file from `calibrate SHAPE`",
                path.display()
            );
        }
        let grid = self.grid.map(Grid::load).transpose()?;
        let shape = grid.as_ref().and_then(|grid| grid.shape.as_ref());
        let validation = Validation {
            experiment: self.experiment,
            poses: self.clones.map(|path| structure::poses_of(shape, &path)).transpose()?,
            volume_fraction: self.volume_fraction,
            bodies: self.bodies,
            wall: self.wall,
            grid,
            accuracy: self.accuracy,
            sampling: Sampling::chosen(self.quick, self.full)?,
            seed: self.seed,
        };
        let report = validation.run(Some(&self.out))?;
        let radius =
            validation.grid.and_then(|grid| grid.shape).as_ref().map_or(1.0, Shape::radius);
        let in_both_units =
            |gap: f64| format!("{} ({} R)", rounded(gap, 3), rounded(gap / radius, 3));
        let with_errors = |summary: Summary, kind: &str, errors: &[GapError]| {
            errors.iter().fold(summary, |summary, GapError { gap, error }| {
                let label = format!("{kind} error, gap {}", in_both_units(*gap));
                summary.line(&label, format!("{error:.1e}"))
            })
        };
        let summary = match &report {
            ValidationReport::Experiments { experiments } => {
                return console
                    .report(&report, String::from_iter(experiments.iter().map(findings)));
            }
            ValidationReport::Suspension(found) => {
                let summary = suspension_summary(found, radius).written(Some(&self.out));
                let table = tables::table(found.errors.iter().map(LoadErrors::row))
                    .aligned(|error| format!("{error:.1e}"));
                return console.report(&report, format!("{summary}\n{table}"));
            }
            ValidationReport::Wall { wall_errors, film_errors, overlap_gap, swimming_errors } => {
                let gap = format!("below a gap of {}", in_both_units(*overlap_gap));
                let summary = film_errors.iter().fold(Summary::default(), |summary, found| {
                    let label = format!("with lubrication, gap {}", in_both_units(found.gap));
                    summary.line(
                        &label,
                        format!("{:.1e}, and {:.1e} without", found.with, found.without),
                    )
                });
                let summary = with_errors(summary, "wall", wall_errors);
                with_errors(summary, "swimming", swimming_errors)
                    .line("blobs overlap the wall", gap)
            }
            ValidationReport::Pair { self_error, pair_errors, level, cutoff, swimming_errors } => {
                let cutoff = match *cutoff {
                    0.0 => format!("none: at every gap tried the pair error is under {level:.1e}"),
                    gap => format!(
                        "--pair-cutoff {}: closer pairs have errors over {level:.1e}. Under a gap of R, `solve` adds lubrication by default",
                        rounded(gap, 2)
                    ),
                };
                let alone = Summary::default().line("self error", format!("{self_error:.1e}"));
                let summary = with_errors(alone, "pair", pair_errors);
                with_errors(summary, "swimming", swimming_errors).line("corrections pay", cutoff)
            }
        };
        console.report(&report, summary.written(Some(&self.out)))
    }
}

/// Says what a suspension's errors are measured against, and gives its gaps in units of the `radius`.
fn suspension_summary(found: &SuspensionReport, radius: f64) -> Summary {
    let [least, low, median, high, _] = found.nearest_gaps.map(|gap| rounded(gap / radius, 2));
    let truth = found.finer_blobs.map_or("measured against the reference".into(), |blobs| {
        format!("an estimate, against a pair grid of {blobs} blobs with lubrication")
    });
    Summary::default()
        .line("bodies", found.bodies)
        .line(
            "nearest gaps",
            format!("from {least} R; the quartiles are {low}, {median} and {high} R"),
        )
        .line("errors", truth)
}

/// Lists an experiment's files, and each of the paper's claims with our verdict and measurement.
fn findings(experiment: &ExperimentReport) -> String {
    let table = experiment.table.as_deref().unwrap_or("");
    let figure = experiment.figure.as_deref().unwrap_or("");
    let claims = experiment.findings.iter().map(|claim| {
        format!("  {:7}  {}\n           {}\n", claim.verdict, claim.paper, claim.measured)
    });
    format!("{}: {table} and {figure}\n{}", experiment.title, claims.collect::<String>())
}
