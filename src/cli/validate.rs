//! `blobfit validate`.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::PossibleValuesParser;
use serde_json::json;

use super::console::{Console, Summary};
use crate::calibrate::Grid;
use crate::error::{Result, between, invalid, require};
use crate::io::extension;
use crate::number::rounded;
use crate::plot::grid::description;
use crate::report::experiments::DEFAULT_SEED;
use crate::report::{Section, walls};
use crate::shape::Shape;
use crate::validate::{Experiment, Lab, Sampling, Verdict, own_grid};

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
    #[arg(value_parser = PossibleValuesParser::new(Experiment::ALL.iter().map(|known| known.name).chain(["pair", "wall", "all"])))]
    experiment: String,

    /// Take the paper's numbers of samples, which can take hours
    #[arg(long)]
    full: bool,
    /// Take the fewest samples, at wide gaps only, to try an experiment in seconds
    #[arg(long, conflicts_with = "full")]
    quick: bool,

    /// The seed of the random poses and loads
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SEED)]
    seed: u64,

    /// For `pair` and `wall`: the grid file
    #[arg(long, value_name = "FILE", required_if_eq_any([("experiment", "pair"), ("experiment", "wall")]))]
    grid: Option<PathBuf>,

    /// For `pair`: the pair error that you can accept without corrections [default: 1e-5]
    #[arg(long, value_name = "E", requires = "grid")]
    accuracy: Option<f64>,

    /// The folder for tables and figures
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        if let Some(path) = &self.grid {
            require!(
                ["pair", "wall"].contains(&self.experiment.as_str()),
                "--grid goes with `validate pair` or `wall`; `{}` uses the paper's grids",
                self.experiment
            );
            return self.own_grid(console, path);
        }
        let sampling = if self.full {
            Sampling::Full
        } else if self.quick {
            Sampling::Quick
        } else {
            Sampling::Usual
        };
        let (mut section, mut lab) = (Section::new(&self.out)?, Lab::new(sampling, self.seed));
        let (mut documents, mut summary) = (Vec::new(), String::new());
        for experiment in Experiment::ALL
            .iter()
            .filter(|known| [known.name, "all"].contains(&self.experiment.as_str()))
        {
            let [table, figure] = ["csv", "png"]
                .map(|extension| self.out.join(format!("{}.{extension}", experiment.name)));
            summary +=
                &format!("{}: {} and {}\n", experiment.title, table.display(), figure.display());
            let mut findings = Vec::new();
            for finding in section.experiment(experiment, &mut lab)? {
                let verdict = finding.verdict.name();
                summary +=
                    &format!("  {verdict:7}  {}\n           {}\n", finding.claim, finding.measured);
                findings.push(json!({ "paper": finding.claim, "measured": finding.measured, "agrees": finding.verdict == Verdict::Agrees, "verdict": verdict }));
            }
            let [table, figure] = [&table, &figure].map(|path| path.to_string_lossy());
            documents.push(json!({ "name": experiment.name, "table": table, "figure": figure, "findings": findings }));
        }

        console.report(&json!({ "experiments": documents }), summary)
    }

    fn own_grid(&self, console: &Console, path: &Path) -> Result<()> {
        let shapeless = || {
            invalid!(
                "{}: these blobs have no known shape to compare with; give a grid file from `calibrate SHAPE`",
                path.display()
            )
        };
        if extension(path) == "vertex" {
            return Err(shapeless());
        }

        let grid = Grid::load(path)?;
        let shape = grid.shape.as_ref().ok_or_else(shapeless)?;
        if self.experiment == "wall" {
            self.wall(console, &grid, shape)
        } else {
            self.pair(console, &grid, shape)
        }
    }

    fn wall(&self, console: &Console, grid: &Grid, shape: &Shape) -> Result<()> {
        require!(self.accuracy.is_none(), "--accuracy goes with `validate pair`");
        let step = if self.full {
            5
        } else if self.quick {
            90
        } else {
            30
        };
        let errors = walls::own_grid(&mut Section::new(&self.out)?, grid, shape, step, self.seed)?;
        let (mut summary, mut rows, overlap) =
            (Summary::default(), Vec::new(), walls::overlap_gap(grid, shape));
        let both_units =
            |gap: f64| format!("{} ({} R)", rounded(gap, 3), rounded(gap / shape.radius(), 3));
        for (gap, error) in walls::GAPS.into_iter().map(|gap| gap * shape.radius()).zip(errors) {
            summary = summary
                .line(&format!("wall error, gap {}", both_units(gap)), format!("{error:.1e}"));
            rows.push(json!({ "gap": gap, "error": error }));
        }
        let summary = summary
            .line("blobs overlap the wall", format!("below a gap of {}", both_units(overlap)));
        console.report(
            &json!({ "wall_errors": rows, "overlap_gap": overlap }),
            summary.written(Some(&self.out)),
        )
    }

    fn pair(&self, console: &Console, grid: &Grid, shape: &Shape) -> Result<()> {
        let accuracy = between("--accuracy", self.accuracy.unwrap_or(1e-5), 1e-6, 0.1)?;
        Section::new(&self.out)?;
        let study =
            own_grid::study(grid, shape, if self.full { 20 } else { 4 }, self.seed, accuracy)?;

        let mut section = Section::new(&self.out)?;
        section.outcome("pair", description(grid), 1, &study.outcome)?;

        let line = |summary: Summary, &[gap, error]: &[f64; 2]| {
            summary.line(
                &format!(
                    "pair error, gap {} ({} R)",
                    rounded(gap, 3),
                    rounded(gap / shape.radius(), 3)
                ),
                format!("{error:.1e}"),
            )
        };
        let cutoff = match study.cutoff {
            0.0 => format!("none: at every gap tried the pair error is under {:.1e}", study.level),
            gap => format!(
                "--pair-cutoff {}: closer pairs have errors over {:.1e}",
                rounded(gap, 2),
                study.level
            ),
        };
        let summary = study
            .errors
            .iter()
            .fold(Summary::default().line("self error", format!("{:.1e}", study.self_error)), line);
        let errors: Vec<_> = study
            .errors
            .iter()
            .map(|&[gap, error]| json!({ "gap": gap, "error": error }))
            .collect();
        let document = json!({ "self_error": study.self_error, "pair_errors": errors, "level": study.level, "cutoff": study.cutoff });
        console.report(&document, summary.line("corrections pay", cutoff).written(Some(&self.out)))
    }
}
