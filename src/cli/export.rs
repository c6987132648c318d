//! The command `blobfit export`, which converts a grid file into another program's format.
//!
//! It also reports the blobs' mean position if that is not the origin, since a solver that
//! recentres the blobs gives the motion of that point.

use std::path::PathBuf;

use clap::Args;

use super::args::{destination, one_of};
use super::console::{Console, Summary};
use crate::calibrate::Grid;
use crate::error::Result;
use crate::io::Format;
use crate::kernel::Vec3;
use crate::number::exact;

/// Write a grid for another solver or viewer
#[derive(Args)]
#[command(after_help = "\
Examples:
  blobfit export rod.json --out rod.vertex
  blobfit export in_metres.json --scale 1e6 --out in_microns.vertex
  blobfit export rod.json --format rmw --wall --out rod_run")]
pub struct Request {
    /// A grid file from `calibrate`
    #[arg(value_name = "GRID.json")]
    grid: PathBuf,

    /// The format, by the program that reads it. vertex: RigidMultiblobsWall and IBAMR; rmw: a
    /// folder that RigidMultiblobsWall runs; npz: NumPy; xyz: OVITO; vtk: ParaView; lammps,
    /// molecule: LAMMPS [default: from the extension of --out]
    #[arg(long, value_name = "NAME", value_parser = one_of(&Format::ALL, Format::name))]
    format: Option<Format>,

    /// For the format `rmw`: set the run up above a wall
    #[arg(long)]
    wall: bool,

    /// Multiply every length by this factor, to change the unit
    #[arg(long, value_name = "X")]
    scale: Option<f64>,

    /// The file to write, or the folder for the format `rmw`
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let grid = Grid::load(&self.grid)?;
        let grid = if let Some(factor) = self.scale { grid.scaled(factor)? } else { grid };
        let format = Format::for_export(self.format, &self.out, self.wall)?;
        // The export must not overwrite the grid file that it comes from.
        if format != Format::Rmw {
            destination(Some(&self.out), [self.grid.as_path()])?;
        } else if self.out.is_dir() {
            destination(Some(&self.out.join("body.vertex")), [self.grid.as_path()])?;
        }
        if self.wall {
            grid.export_above_wall(&self.out)?
        } else {
            grid.export(format, &self.out)?
        }
        let mean =
            grid.blobs.iter().map(|&blob| Vec3::from(blob)).sum::<Vec3>() / grid.n_blobs as f64;
        let is_off_centre = mean.norm() > 1e-9 * grid.blob_radius;
        let mean = <[f64; 3]>::from(mean);
        let document = serde_json::json!({
            "format": format.name(),
            "n_blobs": grid.n_blobs,
            "blob_radius": grid.blob_radius,
            "blob_mean": mean,
            "written": self.out.to_string_lossy(),
        });
        let radius = exact(grid.blob_radius) + " (give your solver every digit)";
        let mean =
            mean.map(exact).join(", ") + " (a solver that recentres gives this point's motion)";
        let summary = Summary::default().line("blobs", grid.n_blobs).line("blob radius", radius);
        let summary = summary.optional("blobs' mean", is_off_centre.then_some(mean));
        console.report(&document, summary.written(Some(&self.out)))
    }
}
