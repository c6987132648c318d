//! The command `blobfit simulate`, which follows bodies in time and writes their trajectory.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::console::{Console, Summary, complain};
use crate::error::{Error, Result, unmet};
use crate::number::rounded;
use crate::simulate::{Estimate, Folder, Run, Statistics, simulate_to_folder};

/// Follow hard bodies in time, with or without Brownian motion
#[derive(Args)]
#[command(after_help = "\
A run file is TOML. This one lets a heavy rod diffuse above a wall:

  time = 1000.0
  save_every = 10.0
  kT = 1.0
  wall = true
  gravity = [0, 0, -1]

  [[bodies]]
  shape = { kind = \"rod\", length = 4, radius = 1 }
  poses = [[0, 0, 3, 1, 0, 0, 0]]
  excess_density = 0.2

Examples:
  blobfit simulate rod.toml --out rod
  blobfit simulate rod.toml --out rod --resume
  blobfit plot rod --out rod.png")]
pub struct Request {
    /// The run file
    #[arg(value_name = "RUN.toml")]
    run: PathBuf,

    /// The folder for the trajectory
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// Go on with the run in that folder, if it holds one. Only `time` may have changed
    #[arg(long)]
    resume: bool,

    /// Number the replicas from K, so that other machines can run the rest
    #[arg(long, value_name = "K")]
    first_replica: Option<usize>,
}

fn with_error(estimate: &Estimate) -> String {
    format!(
        "{:.3e}{}",
        estimate.value,
        estimate.error.map_or(String::new(), |error| format!(" ± {error:.1e}"))
    )
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let run =
            self.first_replica.into_iter().fold(Run::load(&self.run)?, Run::with_first_replica);
        if let Err(error) = console.signals.catch("interrupted; keeping the finished frames") {
            complain("warning", &format!("an interrupt will end the run at once: {error}"));
        }
        let folder =
            simulate_to_folder(&run.saved_in(&self.out, self.resume)).map_err(|error| {
                match (error, Folder::open(&self.out)) {
                    (Error::Cancelled, Ok(kept)) => unmet!(
                        "interrupted; {} has {} frames, and --resume goes on",
                        self.out.display(),
                        kept.frames()
                    ),
                    (error, _) => error,
                }
            })?;
        let statistics = folder.statistics()?;
        let document = json!({
            "written": self.out.to_string_lossy(),
            "frames": folder.frames(),
            "replicas": folder.replicas(),
            "dt": folder.dt(),
            "bodies": folder.groups(),
            "statistics": statistics,
        });
        console.report(&document, self.text(&folder, &statistics))
    }

    fn text(&self, folder: &Folder, statistics: &[Statistics]) -> String {
        let summary = Summary::default()
            .line("frames", folder.frames())
            .line("replicas", folder.replicas())
            .line("dt", folder.dt().map_or("adaptive".into(), |dt| rounded(dt, 6)))
            .written(Some(&self.out));
        let of_group = |(group, found): (&crate::simulate::Group, &Statistics)| {
            let along_axes =
                |estimates: &[Estimate; 3]| estimates.each_ref().map(with_error).join(",  ");
            let summary = Summary::default()
                .line("name", &group.name)
                .line("bodies", format!("{} × {}", group.count, group.description))
                .line("mean velocity", along_axes(&found.velocity))
                .optional("diffusion", folder.is_brownian().then(|| along_axes(&found.diffusion)))
                .optional(
                    "rotational diffusion",
                    found
                        .rotational_diffusion
                        .as_ref()
                        .filter(|_| folder.is_brownian())
                        .map(with_error),
                );
            format!("\n{summary}")
        };
        format!(
            "{summary}{}",
            String::from_iter(folder.groups().iter().zip(statistics).map(of_group))
        )
    }
}
