//! `blobfit import`.

use std::path::PathBuf;

use clap::Args;

use super::console::Console;

use super::shape_flags::{Size, shape_kind};
use crate::error::{Result, positive, require};
use crate::io::frame::TableFile;
use crate::io::import::Import;
use crate::io::reference_table;
use crate::io::text::Source;
use crate::reference::report::Properties;
use crate::shape::ShapeKind;

/// Check a reference from another solver, and convert it to our table at viscosity 1
#[derive(Args)]
#[command(after_help = "\
Examples:
  blobfit import bie_results.csv --out reference.csv
  blobfit import run.body_mobility.dat rod --length 2 --radius 0.5 --viscosity 1e-3 --out rod.csv
  blobfit import typed_from_paper.csv rod --length 2 --radius 0.5 --swap-axes")]
pub struct Request {
    /// A table of mobilities or resistances, JSON, or a bare 6×6 matrix
    file: PathBuf,

    /// The particle, if the file does not say or to rescale to another size
    #[arg(value_parser = shape_kind())]
    shape: Option<ShapeKind>,

    /// The viscosity of the file's numbers, if it does not state its own [default: 1]
    #[arg(long, value_name = "ETA")]
    viscosity: Option<f64>,

    /// Exchange ∥ and ⊥, which the paper's own table has swapped
    #[arg(long)]
    swap_axes: bool,

    /// Read the numbers as resistances
    #[arg(long)]
    resistance: bool,

    /// Write the reference table here (.csv, .json, .md or .tex)
    #[arg(long, value_name = "REFERENCE.csv")]
    out: Option<PathBuf>,

    #[command(flatten)]
    size: Size,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let inputs = self.size.files().chain([self.file.as_path()]);
        let out = self.out.as_deref().map(|path| TableFile::new(path, inputs)).transpose()?;
        let viscosity = self.viscosity.map(|eta| positive("--viscosity", eta)).transpose()?;
        let import = Import { viscosity, swap_axes: self.swap_axes, resistance: self.resistance };
        let source = Source::read(&self.file)?;
        let particles = match self.shape {
            Some(kind) => vec![import.for_shape(&source, &self.size.shape(kind)?)?],
            None => {
                require!(
                    !self.size.is_given(),
                    "name the shape after the file, as in `import FILE rod --length 2 --radius 0.5`"
                );
                import.all(&source)?
            }
        };

        let table = particles
            .iter()
            .map(|found| reference_table::row(&found.shape, &found.reference, 1.0))
            .collect();
        out.iter().try_for_each(|out| out.write(&table))?;

        let reports: Vec<_> = particles
            .iter()
            .map(|found| Properties::new(&found.shape, &found.reference, 1.0, None))
            .collect::<Result<_>>()?;
        let summaries = reports.iter().zip(&particles).map(|(report, found)| {
            let summary =
                report.summary().line("off our solver by", format!("{:.1e}", found.difference));
            summary.written(self.out.as_deref()).to_string()
        });
        let summary = summaries.collect::<Vec<_>>().join("\n");
        match &reports[..] {
            [report] => console.report(report, summary),
            _ => console.report(&reports, summary),
        }
    }
}
