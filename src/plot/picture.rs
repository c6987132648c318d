//! The pictures that the library hands out.

use std::path::Path;

use super::canvas::Canvas;
use super::grid::{picture, shape_picture};
use super::render::{PictureFile, svg};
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

    /// The text of an `.svg` file.
    pub fn to_svg(&self) -> Result<String> {
        let bytes = svg(&self.0).map_err(|error| invalid!("cannot draw the picture: {error}"))?;
        Ok(String::from_utf8_lossy(&bytes).into())
    }
}

impl Grid {
    /// Its blobs inside its shape.
    pub fn picture(&self) -> Picture {
        Picture(picture(self))
    }
}

impl Shape {
    /// The shape alone.
    pub fn picture(&self) -> Picture {
        Picture(shape_picture(self))
    }
}
