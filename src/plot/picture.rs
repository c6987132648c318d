//! Offers drawings of grids, shapes and flows through the library's public interface, as a [`Picture`] that
//! can be saved as a PNG or an SVG file.

use std::path::Path;

use super::canvas::Canvas;
use super::flow::{self, Plane};
use super::grid::{picture, shape_picture};
use super::render::{PictureFile, to_svg};
use super::{swimmer, trajectory};
use crate::calibrate::Grid;
use crate::error::{Result, invalid};
use crate::mobility::suspension::Solution;
use crate::monitor::warn;
use crate::shape::Shape;
use crate::simulate::{Folder, Trajectory};
use crate::warning::Warning;

/// A drawing of a grid, a shape, a flow or a trajectory.
pub struct Picture(Canvas);

impl std::fmt::Debug for Picture {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Picture").finish_non_exhaustive()
    }
}

impl Picture {
    /// Writes a `.png` or `.svg` file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        PictureFile::new(path.as_ref())?.write(&self.0)
    }

    /// Returns the text of an `.svg` file.
    pub fn to_svg(&self) -> Result<String> {
        let svg = to_svg(&self.0).map_err(|error| invalid!("cannot draw the picture: {error}"))?;
        Ok(String::from_utf8_lossy(&svg).into())
    }
}

/// Draws a swimmer's slip and flow, or a passive grid's blobs.
pub fn grid_or_swimmer(grid: &Grid) -> Canvas {
    let Some((shape, active)) = grid.shape.as_ref().zip(grid.swimmer.as_ref()) else {
        return picture(grid);
    };
    swimmer::picture(grid, shape, active).unwrap_or_else(|reason| {
        warn(Warning::FlowNotDrawn { reason: reason.to_string() });
        picture(grid)
    })
}

impl Grid {
    /// Draws the grid's blobs to scale, inside the particle's shape if that is known. For a swimmer
    /// it draws the slip, and the flow round the blobs beside the true one.
    pub fn picture(&self) -> Picture {
        Picture(grid_or_swimmer(self))
    }
}

impl Solution {
    /// Draws the [flow](Solution::flow) in a `plane`, with its streamlines and the bodies' outlines. The default
    /// plane passes through the middle of the bodies.
    pub fn flow_picture(&self, plane: Option<Plane>) -> Result<Picture> {
        flow::picture(self, plane).map(Picture)
    }
}

impl Trajectory {
    /// Draws the bodies' paths, their heights, and their mean squared displacements.
    pub fn picture(&self) -> Result<Picture> {
        trajectory::picture(self).map(Picture)
    }
}

impl Folder {
    /// Draws the trajectory, from evenly spaced frames if it is long.
    pub fn picture(&self) -> Result<Picture> {
        self.thinned(2_000_000)?.picture()
    }
}

impl Shape {
    /// Draws the shape alone, without blobs.
    pub fn picture(&self) -> Picture {
        Picture(shape_picture(self))
    }
}
