//! The command `blobfit import`, which reads a reference (a particle's true mobility) from another
//! program's output, compares it with our own solver's, and writes it as our reference table.

use std::path::PathBuf;

use clap::Args;

use super::args::shape_kind;
use super::console::Console;
use crate::error::{Result, positive, require};
use crate::io::import::{Import, Imported};
use crate::io::reference_table;
use crate::io::shape_request::ShapeRequest;
use crate::io::tables::{self, TableFile};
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
    /// The file to read: a table of mobilities or resistances, JSON, or a bare 6×6 matrix
    file: PathBuf,

    /// The particle's shape. Give it if the file does not, or to rescale the reference to another
    /// size
    #[arg(value_parser = shape_kind())]
    shape: Option<ShapeKind>,

    /// The viscosity of the file's numbers, if it does not state its own [default: 1]
    #[arg(long, value_name = "ETA")]
    viscosity: Option<f64>,

    /// Exchange the coefficients parallel (∥) and perpendicular (⊥) to the axis, which the paper's
    /// own table has swapped
    #[arg(long)]
    swap_axes: bool,

    /// Read the numbers as resistances instead of mobilities
    #[arg(long)]
    resistance: bool,

    /// Write the reference table here (.csv, .json, .md or .tex)
    #[arg(long, value_name = "REFERENCE.csv")]
    out: Option<PathBuf>,

    #[command(flatten)]
    size: ShapeRequest,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let out = self.out.as_deref().map(TableFile::new).transpose()?;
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

        let row = |found: &Imported| reference_table::row(&found.shape, &found.reference, 1.0);
        out.iter().try_for_each(|out| out.write(&tables::table(particles.iter().map(row))))?;

        let (mut reports, mut summaries) = (Vec::new(), Vec::new());
        for Imported { shape, reference, difference } in &particles {
            let report = Properties::in_fluid(shape, reference, None, None)?;
            let summary = report.summary().line("off our solver by", format!("{difference:.1e}"));
            summaries.push(summary.written(self.out.as_deref()).to_string());
            reports.push(report);
        }
        let summary = summaries.join("\n");
        match &reports[..] {
            [report] => console.report(report, summary),
            _ => console.report(&reports, summary),
        }
    }
}
