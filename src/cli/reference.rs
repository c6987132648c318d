//! `blobfit reference`.

use std::path::PathBuf;

use clap::Args;

use super::console::Console;

use super::shape_flags::{Size, shape_kind};
use crate::error::{Result, positive};
use crate::io::frame::TableFile;
use crate::io::reference_table;
use crate::monitor::warn;
use crate::reference::report::Properties;
use crate::reference::{Reference, USUAL_TOLERANCE};
use crate::shape::{Shape, ShapeKind};

/// Compute a particle's true mobility, without blobs
#[derive(Args)]
#[command(after_help = "\
Examples:
  blobfit reference rod --length 2 --radius 0.5 --out rod.csv
  blobfit reference mesh --mesh grain.stl --scale 1e-6
  blobfit reference profile --profile pear.csv --tolerance 1e-6
  blobfit reference capsule --length 300e-9 --radius 9e-9 --viscosity 1e-3 --temperature 293")]
pub struct Request {
    /// The particle
    #[arg(value_parser = shape_kind())]
    shape: ShapeKind,

    /// The fluid's viscosity [default: 1]
    #[arg(long, value_name = "ETA")]
    viscosity: Option<f64>,

    /// In kelvin: also give diffusion and relaxation, with lengths in m and viscosity in Pa s
    #[arg(long, value_name = "K")]
    temperature: Option<f64>,

    /// The relative error to reach [default: 1e-10; 1e-7 for a cylinder or a profile; 1e-4 without an axis]
    #[arg(long, value_name = "T")]
    tolerance: Option<f64>,

    /// Use the solver even for spheres, spheroids and ellipsoids, which have closed forms
    #[arg(long)]
    numerical: bool,

    /// Write the reference table here (.csv, .json, .md or .tex)
    #[arg(long, value_name = "REFERENCE.csv")]
    out: Option<PathBuf>,

    #[command(flatten)]
    size: Size,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let out =
            self.out.as_deref().map(|path| TableFile::new(path, self.size.files())).transpose()?;
        let viscosity = positive("--viscosity", self.viscosity.unwrap_or(1.0))?;
        let temperature =
            self.temperature.map(|kelvin| positive("--temperature", kelvin)).transpose()?;
        let stated = self.size.shape(self.shape)?;
        let shape = if temperature.is_some() { self.in_si(stated)? } else { stated };
        let reference = match self.tolerance {
            tolerance if self.numerical => Reference::solved(
                &shape,
                tolerance.unwrap_or(shape.revolved().map_or(USUAL_TOLERANCE, |_| 1e-10)),
            )?,
            Some(tolerance) => Reference::to_tolerance(&shape, tolerance)?,
            None => Reference::of(&shape).inspect(Reference::warn_if_rough)?,
        };
        let table = [reference_table::row(&shape, &reference, viscosity)].into_iter().collect();
        out.iter().try_for_each(|out| out.write(&table))?;
        let report = Properties {
            intrinsic_viscosity: Some(reference.intrinsic_viscosity(&shape)?),
            ..Properties::new(&shape, &reference, viscosity, temperature)?
        };
        console.report(&report, report.summary().written(self.out.as_deref()))
    }

    /// Diffusion needs SI units.
    fn in_si(&self, shape: Shape) -> Result<Shape> {
        if self.viscosity.is_none() {
            warn(
                "--temperature without --viscosity means a fluid of 1 Pa s; water is --viscosity 1e-3",
            );
        }
        if shape.unit().is_none() && shape.radius() > 1e-3 {
            warn(format!(
                "--temperature takes lengths in metres, so this particle's radius is {} m",
                shape.radius()
            ));
        }
        Ok(shape.in_metres()?.0)
    }
}
