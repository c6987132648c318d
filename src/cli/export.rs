//! The command `blobfit export`, which converts a grid file into another program's format.
//!
//! It also reports the blobs' mean position if that is not the origin, since a solver that
//! recentres the blobs gives the motion of that point.

use std::path::PathBuf;

use clap::Args;

use super::args::one_of;
use super::console::{Console, Summary};
use crate::calibrate::Grid;
use crate::error::{Result, require};
use crate::io::{Format, export_mixture};
use crate::kernel::Vec3;
use crate::number::exact;

/// Write a grid for another solver or viewer
#[derive(Args)]
#[command(after_help = "\
Examples:
  blobfit export rod.json --out rod.vertex
  blobfit export in_metres.json --scale 1e6 --out in_microns.vertex
  blobfit export rod.json --format rmw --wall --out rod_run
  blobfit export rod.json sphere.json --format rmw --out mixture
  blobfit export regularised.json --out rod.mat
  blobfit export swimmer.json --out swimmer.slip")]
pub struct Request {
    /// A grid file from `calibrate`. The format `rmw` takes several, which must share a blob radius
    #[arg(value_name = "GRID.json", required = true)]
    grids: Vec<PathBuf>,

    /// The format, by the program that reads it. vertex: RigidMultiblobsWall, or with a Gaussian grid
    /// IBAMR; rmw: a folder that RigidMultiblobsWall runs; npz: NumPy; xyz: OVITO; vtk: ParaView; lammps,
    /// molecule: LAMMPS; mat: MATLAB and Octave; slip: a swimmer's slip [default: from the
    /// extension of --out]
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
        let load = |path| {
            Grid::load(path)
                .and_then(|grid| self.scale.map_or(Ok(grid.clone()), |factor| grid.scaled(factor)))
        };
        let grids: Vec<Grid> = self.grids.iter().map(load).collect::<Result<_>>()?;
        let format = Format::for_export(self.format, &self.out, self.wall)?;
        if format == Format::Rmw {
            let stems = Vec::from_iter(
                self.grids
                    .iter()
                    .map(|path| path.file_stem().unwrap_or_default().to_string_lossy()),
            );
            let names = stems.iter().map(|stem| if grids.len() == 1 { "body" } else { stem });
            export_mixture(&Vec::from_iter(names.zip(&grids)), &self.out, self.wall)?;
        } else {
            require!(
                grids.len() == 1,
                "several grids go only with --format rmw; export them one by one"
            );
            grids[0].export(format, &self.out)?;
        }
        let (grid, counts) =
            (&grids[0], Vec::from_iter(grids.iter().map(|grid| grid.n_blobs.to_string())));
        let mean =
            grid.blobs.iter().map(|&blob| Vec3::from(blob)).sum::<Vec3>() / grid.n_blobs as f64;
        let is_off_centre = grids.len() == 1 && mean.norm() > 1e-9 * grid.blob_radius;
        let mean = <[f64; 3]>::from(mean);
        let document = serde_json::json!({
            "format": format.name(),
            "n_blobs": grids.iter().map(|grid| grid.n_blobs).sum::<usize>(),
            "kernel": grid.kernel,
            "kernel_length": grid.kernel_length,
            "blob_radius": grid.blob_radius,
            "blob_mean": mean,
            "written": self.out.to_string_lossy(),
        });
        let radius = exact(grid.blob_radius) + " (give your solver every digit)";
        let mean =
            mean.map(exact).join(", ") + " (a solver that recentres gives this point's motion)";
        let summary = Summary::default()
            .line("blobs", counts.join(", "))
            .line("blob radius", radius)
            .line("kernel", grid.kernel.described(grid.blob_radius));
        let summary = summary.optional("blobs' mean", is_off_centre.then_some(mean));
        console.report(&document, summary.written(Some(&self.out)))
    }
}
