//! Offers drawings of grids and shapes through the library's public interface, as a [`Picture`] that
//! can be saved as a PNG or an SVG file.

use std::path::Path;

use super::canvas::Canvas;
use super::grid::{picture, shape_picture};
use super::render::{PictureFile, to_svg};
use crate::calibrate::Grid;
use crate::error::{Result, invalid};
use crate::shape::Shape;

/// A drawing of a grid or a shape.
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

impl Grid {
    /// Draws the grid's blobs to scale, inside the particle's shape if that is known.
    pub fn picture(&self) -> Picture {
        Picture(picture(self))
    }
}

impl Shape {
    /// Draws the shape alone, without blobs.
    pub fn picture(&self) -> Picture {
        Picture(shape_picture(self))
    }
}
