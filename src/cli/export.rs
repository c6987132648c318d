//! `blobfit export`.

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

    /// vertex: RigidMultiblobsWall and IBAMR; rmw: a folder that RigidMultiblobsWall runs;
    /// npz: NumPy; xyz: OVITO; vtk: ParaView; lammps, molecule: LAMMPS [default: from the extension]
    #[arg(long, value_name = "NAME", value_parser = one_of(&Format::ALL, Format::name))]
    format: Option<Format>,

    /// For `rmw`: run above a wall
    #[arg(long)]
    wall: bool,

    /// Multiply every length by this, to change the unit
    #[arg(long, value_name = "X")]
    scale: Option<f64>,

    /// The file, or for `rmw` the folder
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
}

impl Request {
    pub fn run(self, console: &Console) -> Result<()> {
        let grid = Grid::load(&self.grid)?;
        let grid = if let Some(factor) = self.scale { grid.scaled(factor)? } else { grid };
        let format = Format::for_export(self.format, &self.out, self.wall)?;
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
        let offset = (mean.norm() > 1e-9 * grid.blob_radius).then(|| {
            format!(
                "{} (a solver that recentres gives this point's motion)",
                <[f64; 3]>::from(mean).map(exact).join(", ")
            )
        });
        let document = serde_json::json!({
            "format": format.name(),
            "n_blobs": grid.n_blobs,
            "blob_radius": grid.blob_radius,
            "blob_mean": <[f64; 3]>::from(mean),
            "written": self.out.to_string_lossy(),
        });
        let summary = Summary::default().line("blobs", grid.n_blobs).line(
            "blob radius",
            format!("{} (give your solver every digit)", exact(grid.blob_radius)),
        );
        console.report(&document, summary.optional("blobs' mean", offset).written(Some(&self.out)))
    }
}
