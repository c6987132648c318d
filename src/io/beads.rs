//! The shapes that are read from lists of spheres and of points.

use std::path::Path;

use super::bead_formats;
use super::text::{Columns, Count, Source, Table};
use crate::error::{Result, positive};
use crate::monitor::warn_of_assumption;
use crate::shape::{MOST_BEADS, Shape};

const BEADS: Columns<4> = Columns {
    names: [
        &["x"],
        &["y"],
        &["z"],
        &["radius", "radii", "r", "a", "rad", "diameter", "diameters", "diam", "dia", "d"],
    ],
    groups: &[],
    alike: 4,
    required: 3,
    count: Count::Exact,
    most_rows: MOST_BEADS,
};
const POINTS: Columns<3> = Columns {
    names: [&["x"], &["y"], &["z"]],
    groups: &[],
    alike: 3,
    required: 3,
    count: Count::Rare,
    most_rows: MOST_BEADS,
};

/// A `radius` serves every bead, whatever the file says.
pub fn beads(source: &Source, radius: Option<f64>) -> Result<Shape> {
    let radius = radius.map(|radius| positive("‹radius›", radius)).transpose()?;
    let spheres = bead_formats::read(source, &BEADS)?;
    match radius {
        None if !spheres.has_radii => {
            return Err(source.fault(
                "it has no radii; give one ‹radius› for all the beads, or add a column of radii",
            ));
        }
        None => spheres.check_radii(source)?,
        Some(radius) if spheres.has_radii && spheres.rows.iter().any(|row| row.1[3] != radius) => {
            warn_of_assumption(format!("‹radius› {radius} replaces the radii in {}", source.name));
        }
        Some(_) => {}
    }
    let sized = |&(_, [x, y, z, own]): &(usize, [f64; 4])| [x, y, z, radius.unwrap_or(own)];
    let shape = Shape::beads(&spheres.rows.iter().map(sized).collect::<Vec<_>>());
    Ok(shape.map_err(|error| error.within(&source.name))?.with_unit(spheres.unit))
}

pub fn tube(source: &Source, radius: f64) -> Result<Shape> {
    let records = Table::new(source)?.records(&POINTS)?;
    let shape = Shape::tube(&records.rows.iter().map(|row| row.1).collect::<Vec<_>>(), radius);
    Ok(shape.map_err(|error| error.within(&source.name))?.with_unit(records.unit))
}

impl Shape {
    /// Reads [`beads`](Shape::beads): rows of `x y z radius`, an XYZ file, or a file of HYDRO, GRPY,
    /// US-SOMO or ZENO.
    pub fn load_beads(path: impl AsRef<Path>) -> Result<Self> {
        beads(&Source::read(path.as_ref())?, None)
    }

    /// [`Shape::load_beads`] with one `radius` for every bead, in the file's unit. It replaces any
    /// radii that the file has, with a warning.
    pub fn load_beads_of_radius(path: impl AsRef<Path>, radius: f64) -> Result<Self> {
        beads(&Source::read(path.as_ref())?, Some(radius))
    }

    /// Reads the points of a [`tube`](Shape::tube): rows of `x y z`.
    pub fn load_tube(path: impl AsRef<Path>, radius: f64) -> Result<Self> {
        tube(&Source::read(path.as_ref())?, radius)
    }
}
