//! The command `blobfit bulk`, which gives a suspension's viscosity, sedimentation and diffusion from its particle.

use std::path::PathBuf;

use clap::Args;

use super::console::{Console, Summary, complain};
use super::plot::named_shape;
use crate::bulk::{Bulk, BulkRow};
use crate::calibrate::Grid;
use crate::error::{Error, Result, require, unmet};
use crate::io::shape_request::ShapeRequest;
use crate::io::tables::{self, Render, record};
use crate::number::rounded;
use crate::shape::{Shape, ShapeKind};

/// Find a suspension's viscosity, sedimentation rate and diffusion, from its particle's shape
#[derive(Args)]
#[command(after_help = "\
The values are for short times and equilibrium packings, relative to the pure fluid or to one particle alone.
DIR gets bulk.csv and bulk.png after each row, so an interrupted run keeps the finished ones.

Examples:
  blobfit bulk sphere --radius 1 --volume-fraction 0.1,0.2,0.3 --accuracy 0.02 --out spheres
  blobfit bulk rod.json --volume-fraction 0.2 --out rods")]
pub struct Request {
    /// The name of a shape, for which grids are calibrated and refined; or a grid file, whose own values are wanted
    #[arg(value_name = "SHAPE|GRID.json")]
    file: PathBuf,

    /// The particles' shares of the volume, up to 0.5
    #[arg(
        long,
        value_name = "X,..",
        value_delimiter = ',',
        required = true,
        allow_hyphen_values = true
    )]
    volume_fraction: Vec<f64>,

    /// The relative error to reach, from the sampling and the grid together
    #[arg(long, value_name = "A", default_value_t = 0.01)]
    accuracy: f64,

    /// The seed of the packings
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// The folder for the table and the figure
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    #[command(flatten)]
    size: ShapeRequest,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let suspension = match named_shape(&self.file, &self.size) {
            // Nothing depends on a sphere's size.
            Some(ShapeKind::Sphere) if !self.size.is_given() => {
                Bulk::of_shape(&Shape::sphere(1.0)?)
            }
            Some(kind) => Bulk::of_shape(&self.size.shape(kind)?),
            None => {
                require!(
                    !self.size.is_given(),
                    "name a shape in place of the file, as in `bulk box --sides 1,2,3`"
                );
                Bulk::of_grid(&Grid::load(&self.file)?)?
            }
        };
        if let Err(error) = console.signals.catch("interrupted; keeping the finished rows") {
            complain("warning", &format!("an interrupt will end the run at once: {error}"));
        }
        let table = suspension
            .accuracy(self.accuracy)
            .seed(self.seed)
            .run_to_folder(&self.volume_fraction, &self.out)
            .map_err(|error| match error {
                Error::Cancelled => {
                    unmet!("interrupted; any finished rows are in {}", self.out.display())
                }
                other => other,
            })?;
        let shown = |row: &BulkRow| {
            let [viscosity, sedimentation, diffusion, rotation] = row
                .properties()
                .map(|[value, error]| format!("{} ± {}", rounded(value, 4), rounded(error, 2)));
            record![
                "fraction" => rounded(row.volume_fraction, 6), "viscosity" => viscosity, "sedimentation" => sedimentation,
                "diffusion" => diffusion, "in rotation" => rotation, "blobs" => row.blobs,
            ]
        };
        let rows = tables::table(table.rows.iter().map(shown)).aligned(|x| rounded(x, 4));
        let summary = Summary::default()
            .line("particle", &table.particle)
            .line("intrinsic viscosity", rounded(table.intrinsic_viscosity, 4))
            .written(Some(&self.out));
        console.report(&table, format!("{rows}\n{summary}"))
    }
}
