//! The command `blobfit reference`, which computes a particle's true mobility in unbounded fluid,
//! from a closed form or with our own solver, and prints it with the properties that follow from
//! it.

use std::path::PathBuf;

use clap::Args;

use super::args::shape_kind;
use super::console::Console;
use crate::error::Result;
use crate::io::reference_table;
use crate::io::shape_request::ShapeRequest;
use crate::io::tables::{self, TableFile};
use crate::reference::Reference;
use crate::reference::report::Properties;
use crate::shape::ShapeKind;

/// Compute a particle's true mobility, without blobs
#[derive(Args)]
#[command(after_help = "\
Examples:
  blobfit reference rod --length 2 --radius 0.5 --out rod.csv
  blobfit reference mesh --mesh grain.stl --scale 1e-6
  blobfit reference profile --profile pear.csv --tolerance 1e-6
  blobfit reference capsule --length 300e-9 --radius 9e-9 --viscosity 1e-3 --temperature 293")]
pub struct Request {
    /// The particle's shape
    #[arg(value_parser = shape_kind())]
    shape: ShapeKind,

    /// The fluid's viscosity [default: 1]
    #[arg(long, value_name = "ETA")]
    viscosity: Option<f64>,

    /// The temperature in kelvin. It adds diffusion coefficients and relaxation times, for lengths
    /// in m and a viscosity in Pa s
    #[arg(long, value_name = "K")]
    temperature: Option<f64>,

    /// The relative error to reach [default: 1e-10; 1e-7 for a cylinder or a profile; 1e-4 for a
    /// shape without an axis]
    #[arg(long, value_name = "T")]
    tolerance: Option<f64>,

    /// Use the solver even for spheres, spheroids and ellipsoids, which have closed forms
    #[arg(long)]
    numerical: bool,

    /// Write the reference table here (.csv, .json, .md or .tex)
    #[arg(long, value_name = "REFERENCE.csv")]
    out: Option<PathBuf>,

    #[command(flatten)]
    size: ShapeRequest,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let out = self.out.as_deref().map(TableFile::new).transpose()?;
        let shape = self.size.shape(self.shape)?;
        Properties::check_fluid(&shape, self.viscosity, self.temperature)?;
        let reference = Reference::computed(&shape, self.tolerance, self.numerical)?;
        let mut report =
            Properties::in_fluid(&shape, &reference, self.viscosity, self.temperature)?;
        let row = reference_table::row(&report.shape, &report.at_unit_viscosity, report.viscosity);
        out.map(|out| out.write(&tables::table([row]))).transpose()?;
        report.intrinsic_viscosity = Some(reference.intrinsic_viscosity(&shape)?);
        console.report(&report, report.summary().written(self.out.as_deref()))
    }
}
