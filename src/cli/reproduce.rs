//! The command `blobfit reproduce`, which regenerates the folder of results: the paper's tables,
//! figures and experiments, and our own.

use std::path::PathBuf;

use clap::Args;

use super::args::one_of;
use super::console::Console;
use crate::error::Result;
use crate::report::{Part, reproduce};

/// Regenerate the paper's tables, figures and experiments, and our own results
#[derive(Args)]
#[command(after_help = "\
On two cores the calibration study takes seconds, the kernels and the catalogue ten to twenty
minutes each, and the other parts a few minutes.

Examples:
  blobfit reproduce
  blobfit reproduce --only calibration --out my_results")]
pub struct Request {
    /// The folder to write the results into
    #[arg(long, value_name = "DIR", default_value = "results")]
    out: PathBuf,

    /// Regenerate only these parts [default: all]
    #[arg(long, value_name = "PART,..", value_delimiter = ',', value_parser = one_of(&Part::ALL, Part::name))]
    only: Vec<Part>,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let parts = if self.only.is_empty() { Part::ALL.into() } else { self.only };
        console.report_written(&reproduce(&self.out, &parts)?)
    }
}
