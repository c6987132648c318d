//! Reading, checking and writing the grid file, which is a [`Grid`] as JSON. Its keys are listed in
//! [`super::grid_schema`].

use std::path::Path;

use serde::Deserialize;

use super::grid_schema::FORMAT_VERSION;
use super::text::Source;
use super::{Destination, extension};
use crate::calibrate::Grid;
use crate::error::{Result, invalid, positive, require};
use crate::grid::MAX_BLOBS;

impl Grid {
    /// Reads a grid file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_source(&Source::read(path.as_ref())?)
    }

    /// Writes a grid file, whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Self::check_file_name(path.as_ref())?;
        Destination::new(path.as_ref())?.write(self.to_json())
    }

    /// Refuses the file extension of an export, since a reader would take the JSON for that format.
    pub(crate) fn check_file_name(path: &Path) -> Result<()> {
        require!(
            !["vertex", "csv", "npz", "xyz", "vtk", "vtp", "mat", "slip"]
                .contains(&extension(path).as_str()),
            "‹out› {}: a grid file is JSON; write it as .json, and convert it with `blobfit export` or the method `export`",
            path.display()
        );
        Ok(())
    }

    /// The text of the grid file.
    pub fn to_json(&self) -> String {
        json_text(self)
    }

    /// Reads the text of a grid file.
    ///
    /// ```
    /// use blobfit::{Grid, Options, Shape, calibrate};
    ///
    /// let grid = calibrate(&Shape::sphere(1.0)?, &Options::default().blobs(42))?;
    /// assert_eq!(Grid::from_json(&grid.to_json())?, grid);
    /// # Ok::<(), blobfit::Error>(())
    /// ```
    pub fn from_json(text: &str) -> Result<Self> {
        Self::from_source(&Source::new("the text", text.into()))
    }

    pub(crate) fn from_source(source: &Source) -> Result<Self> {
        Self::parse(source.json("a grid file")?).map_err(|error| error.within(&source.name))
    }

    fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format_version: u64,
        }
        let damaged =
            |error| invalid!("damaged, or not a grid file ({error}); a calibration writes one");
        let version = serde_json::from_str::<Version>(text).map_err(damaged)?.format_version;
        require!(version > 0, "format_version 0 does not exist; the file is damaged");
        require!(
            version <= FORMAT_VERSION,
            "format_version {version} is newer than this blobfit reads ({FORMAT_VERSION}); upgrade blobfit"
        );
        let grid: Self = serde_json::from_str(text).map_err(damaged)?;
        grid.check()?;
        Ok(grid.with_coupling_measured())
    }

    /// Refuses a grid whose blobs cannot be what a calibration wrote.
    pub(crate) fn check(&self) -> Result<()> {
        let count = self.blobs.len();
        require!(
            count == self.n_blobs,
            "n_blobs is {}, but {count} blobs are listed; the grid is damaged",
            self.n_blobs
        );
        require!(
            (1..=MAX_BLOBS).contains(&count),
            "a grid has 1 to {MAX_BLOBS} blobs, not {count}"
        );
        let slips = self.swimmer.as_ref().map_or(count, |swimmer| swimmer.blob_slip.len());
        require!(
            slips == count,
            "{count} blobs are listed, but {slips} slips; the swimmer is damaged"
        );
        let radius = positive("blob_radius", self.blob_radius)?;
        self.lubrication.iter().try_for_each(|lengths| lengths.check())?;
        let stray =
            self.blobs.iter().position(|blob| !blob.iter().all(|x| x.abs() <= 1e9 * radius));
        match stray {
            Some(index) => {
                Err(invalid!("blob {} is far from the rest; the grid is damaged", index + 1))
            }
            None => Ok(()),
        }
    }
}

/// Indented JSON, with each list of numbers on one line.
pub fn json_text(value: &impl serde::Serialize) -> String {
    let pretty = serde_json::to_string_pretty(value).expect("plain data always serialises");
    let mut text = String::with_capacity(pretty.len());
    let mut in_numbers = false;
    for line in pretty.lines() {
        let item = line.trim_start();
        let is_number = item.starts_with(|first: char| first == '-' || first.is_ascii_digit());
        match (is_number, in_numbers) {
            (true, true) => text.extend([" ", item]),
            (true, false) => text.push_str(item),
            (false, true) if item.starts_with(']') => text.push_str(item),
            _ if text.is_empty() => text.push_str(line),
            _ => text.extend(["\n", line]),
        }
        in_numbers = is_number;
    }
    text + "\n"
}
