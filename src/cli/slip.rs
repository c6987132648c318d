//! The command `blobfit slip`, which makes a swimmer of a grid.

use std::path::PathBuf;

use clap::Args;

use super::args::destination;
use super::calibrate::blob_lines;
use super::console::{Console, Summary};
use crate::calibrate::swimmer::check_can_swim;
use crate::calibrate::{Grid, Swimmer, SwimmerError, slip};
use crate::error::{Result, invalid};
use crate::io::lists::numbers;
use crate::io::{load_slip_samples, slip_points_table};
use crate::number::{largest, rounded};
use crate::shape::Shape;
use crate::slip::SurfaceSlip;

/// Find the slip on a grid's blobs that makes it swim as the true particle does
#[derive(Args)]
#[command(after_help = "\
The result is a grid file that `solve`, `validate`, `plot` and `export` take.

Examples:
  blobfit slip sphere.json --squirmer 1,3 --out puller.json
  blobfit slip rod.json --points --out points.txt
  blobfit slip rod.json --field coated.txt --out janus.json")]
#[command(group = clap::ArgGroup::new("surface").required(true))]
pub struct Request {
    /// A grid file from `calibrate` or `check`
    #[arg(value_name = "GRID.json")]
    grid: PathBuf,

    /// The modes of a squirmer, which swims towards +z. It is a puller if B2 is positive, and a pusher
    /// if B2 is negative
    #[arg(long, group = "surface", value_name = "B1,B2", value_parser = numbers::<2>, allow_hyphen_values = true)]
    squirmer: Option<[f64; 2]>,

    /// Samples of the slip: rows `x y z ux uy uz` that cover the surface, in the particle's frame
    #[arg(long, group = "surface", value_name = "FILE")]
    field: Option<PathBuf>,

    /// Only write the points that suit --field, with their normals, as rows `x y z nx ny nz`
    #[arg(long, group = "surface", requires = "out")]
    points: bool,

    /// Write the swimmer's file here, or the points
    #[arg(long, value_name = "SWIMMER.json")]
    out: Option<PathBuf>,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let out = destination(self.out.as_deref())?;
        let grid = Grid::load(&self.grid)?;
        if let Some(out) = out.as_ref().filter(|_| self.points) {
            let shapeless =
                || invalid!("{}: these blobs have no known surface", self.grid.display());
            out.write(slip_points_table(grid.shape.as_ref().ok_or_else(shapeless)?, out.path())?)?;
            return console.report_written(out.path());
        }
        self.out.as_deref().map(Grid::check_file_name).transpose()?;
        check_can_swim(&grid).map_err(|error| error.within(self.grid.display()))?;
        let grid = match &self.field {
            Some(path) => slip(&grid, &SurfaceSlip::Samples(load_slip_samples(path)?))
                .map_err(|error| error.within(path.display()))?,
            None => slip(&grid, &SurfaceSlip::Squirmer(self.squirmer.unwrap_or_default()))?,
        };
        out.iter().try_for_each(|out| out.write(grid.to_json()))?;
        let summary = Summary::default()
            .optional("particle", grid.shape.as_ref())
            .line("blobs", grid.n_blobs);
        let mut summary = blob_lines(summary, &grid);
        if let Some((swimmer, shape)) = grid.swimmer.as_ref().zip(grid.shape.as_ref()) {
            summary = with_swimmer(summary, swimmer, shape);
        }
        console.report(&grid, summary.written(self.out.as_deref()))
    }
}

/// Adds the true values, to the digits that are known, and the errors.
fn with_swimmer(summary: Summary, swimmer: &Swimmer, shape: &Shape) -> Summary {
    let radius = shape.radius();
    let Swimmer { velocity, spin, stresslet: [[xx, xy, xz], [_, yy, yz], [.., zz]], .. } = *swimmer;
    let speed = largest(velocity)
        .max(largest(spin) * radius)
        .max(0.1 * largest(swimmer.blob_slip.concat()));
    let listed = |values: &[f64], scale: f64| {
        let last_place = 10_f64.powf((scale * swimmer.estimated_error).log10().floor());
        Vec::from_iter(
            values.iter().map(|value| rounded((value / last_place).round() * last_place + 0.0, 12)),
        )
        .join(", ")
    };
    let stresslet = [xx, xy, xz, yy, yz, zz];
    let errors = |SwimmerError { motion, stresslet }| {
        format!("{motion:.1e} in the motion, {stresslet:.1e} in the stresslet")
    };
    let summary = summary
        .line("true velocity", listed(&velocity, speed))
        .line("true spin", listed(&spin, speed / radius))
        .line(
            "true stresslet",
            listed(&stresslet, largest(stresslet).max(speed * shape.area()))
                + " (xx, xy, xz, yy, yz, zz)",
        )
        .line("estimated error", format!("{:.1e}", swimmer.estimated_error))
        .line("blobs' error alone", errors(swimmer.error))
        .line("with plain sampling", errors(swimmer.sampling_error));
    swimmer.pair_errors.iter().fold(summary, |summary, pair| {
        let errors =
            format!("{:.1e}; with plain sampling, {:.1e}", pair.error, pair.sampling_error);
        summary.line(&format!("pair error, gap {} R", rounded(pair.gap / radius, 3)), errors)
    })
}
