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
use crate::io::extension;
use crate::number::rounded;
use crate::report::experiments::DEFAULT_SEED;
use crate::report::validation::{ExperimentReport, GapError, Validation, ValidationReport};
use crate::shape::Shape;
use crate::validate::Sampling;

/// Run the paper's experiments, or test your own grid, against the many-body reference
#[derive(Args)]
#[command(after_help = "\
Each experiment writes NAME.csv and NAME.png. `pair` and `wall` measure the grid that --grid names.

Examples:
  blobfit validate circle --out validation
  blobfit validate all --full --out validation
  blobfit validate pair --grid rod.json --accuracy 1e-3 --out validation
  blobfit validate wall --grid rod.json --out validation")]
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

    /// For `pair` and `wall`: the grid file to measure
    #[arg(long, value_name = "FILE", required_if_eq_any([("experiment", "pair"), ("experiment", "wall")]))]
    grid: Option<PathBuf>,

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
        let validation = Validation {
            experiment: self.experiment,
            grid: self.grid.map(Grid::load).transpose()?,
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
            ValidationReport::Wall { wall_errors, overlap_gap, swimming_errors } => {
                let gap = format!("below a gap of {}", in_both_units(*overlap_gap));
                let summary = with_errors(Summary::default(), "wall", wall_errors);
                with_errors(summary, "swimming", swimming_errors)
                    .line("blobs overlap the wall", gap)
            }
            ValidationReport::Pair { self_error, pair_errors, level, cutoff, swimming_errors } => {
                let cutoff = match *cutoff {
                    0.0 => format!("none: at every gap tried the pair error is under {level:.1e}"),
                    gap => format!(
                        "--pair-cutoff {}: closer pairs have errors over {level:.1e}",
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

/// Lists an experiment's files, and each of the paper's claims with our verdict and measurement.
fn findings(experiment: &ExperimentReport) -> String {
    let table = experiment.table.as_deref().unwrap_or("");
    let figure = experiment.figure.as_deref().unwrap_or("");
    let claims = experiment.findings.iter().map(|claim| {
        format!("  {:7}  {}\n           {}\n", claim.verdict, claim.paper, claim.measured)
    });
    format!("{}: {table} and {figure}\n{}", experiment.title, claims.collect::<String>())
}
