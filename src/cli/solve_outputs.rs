//! The flags with which `blobfit solve` also gives the fluid's velocity and the blobs' forces.

use std::path::PathBuf;

use clap::Args;

use crate::error::Result;
use crate::io::driving::load_points;
use crate::io::field_file::FieldFile;
use crate::mobility::suspension::Solution;
use crate::plot::flow::{self, Plane};
use crate::plot::{Canvas, PictureFile};

#[derive(Args)]
#[command(next_help_heading = "The flow")]
pub struct FlowFlags {
    /// Also give the fluid's velocity at the points in this file, which has rows of `x y z`
    #[arg(long, value_name = "POINTS", conflicts_with = "matrix")]
    flow_at: Option<PathBuf>,

    /// Write that velocity here: .csv or .dat, or .vtk or .vtp for ParaView
    #[arg(long, value_name = "FILE", requires = "flow_at")]
    flow_out: Option<PathBuf>,

    /// Draw the flow in a plane, with its streamlines and the bodies' outlines (.png or .svg)
    #[arg(long, value_name = "FILE", conflicts_with = "matrix")]
    plot_out: Option<PathBuf>,

    /// The plane to draw, such as y=0 [default: one through the middle of the bodies]
    #[arg(long, requires = "plot_out")]
    plane: Option<Plane>,

    /// Write each blob's position and its force on the fluid here, in the formats of --flow-out
    #[arg(long, value_name = "FILE", conflicts_with = "matrix")]
    pub blob_forces_out: Option<PathBuf>,
}

/// What those flags ask for, once their files have been read or found writable.
pub struct FlowOutputs {
    pub points: Vec<[f64; 3]>,
    pub velocities: Vec<[f64; 3]>,
    flow: Option<FieldFile>,
    forces: Option<FieldFile>,
    plot: Option<PictureFile>,
    plane: Option<Plane>,
    canvas: Option<Canvas>,
}

impl FlowFlags {
    pub fn checked(&self) -> Result<FlowOutputs> {
        Ok(FlowOutputs {
            flow: self.flow_out.as_deref().map(FieldFile::new).transpose()?,
            forces: self.blob_forces_out.as_deref().map(FieldFile::new).transpose()?,
            plot: self.plot_out.as_deref().map(PictureFile::new).transpose()?,
            points: self.flow_at.as_deref().map(load_points).transpose()?.unwrap_or_default(),
            velocities: Vec::new(),
            plane: self.plane,
            canvas: None,
        })
    }

    pub fn written(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.flow_out, &self.plot_out, &self.blob_forces_out].into_iter().flatten()
    }
}

impl FlowOutputs {
    /// Computes everything, so that a refusal comes before any file is written.
    pub fn compute(&mut self, solution: &Solution) -> Result<()> {
        if !self.points.is_empty() {
            self.velocities = solution.flow(&self.points)?;
        }
        self.canvas =
            self.plot.as_ref().map(|_| flow::picture(solution, self.plane)).transpose()?;
        Ok(())
    }

    pub fn write(&self, solution: &Solution) -> Result<()> {
        self.flow.iter().try_for_each(|file| file.write_flow(&self.points, &self.velocities))?;
        self.forces.iter().try_for_each(|file| file.write_blob_forces(solution))?;
        self.plot.iter().zip(&self.canvas).try_for_each(|(file, canvas)| file.write(canvas))
    }
}
