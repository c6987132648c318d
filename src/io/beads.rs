//! Reads the two shapes that are defined by lists: beads, which are a union of spheres, and a tube
//! of constant radius along a polyline.

use std::path::Path;

use super::bead_formats;
use super::text::{Columns, RowCount, Source, Table};
use crate::error::{Result, positive};
use crate::monitor::warn_of_assumption;
use crate::shape::{MAX_BEADS, Shape};

/// The columns of a plain table of beads: the centre, and perhaps a radius or a diameter.
const BEADS: Columns<4> = Columns {
    names: [
        &["x"],
        &["y"],
        &["z"],
        &["radius", "radii", "r", "a", "rad", "diameter", "diameters", "diam", "dia", "d"],
    ],
    groups: &[],
    same_unit_run: 4,
    required: 3,
    count: RowCount::MustMatch,
    max_rows: MAX_BEADS,
};
/// The columns of a table of points along the middle of a tube.
const POINTS: Columns<3> = Columns {
    names: [&["x"], &["y"], &["z"]],
    groups: &[],
    same_unit_run: 3,
    required: 3,
    count: RowCount::Unusual,
    max_rows: MAX_BEADS,
};

/// Reads a union of spheres. A given `radius` applies to every bead, whatever the file says.
pub fn beads(source: &Source, radius: Option<f64>) -> Result<Shape> {
    let radius = radius.map(|radius| positive("‹radius›", radius)).transpose()?;
    let spheres = bead_formats::read(source, &BEADS)?;
    match radius {
        None if !spheres.has_radii => {
            let advice = "give one ‹radius› for all the beads, or add a column of radii";
            return Err(source.error(format!("it has no radii; {advice}")));
        }
        None => spheres.check_radii(source)?,
        Some(radius) if spheres.has_radii && spheres.rows.iter().any(|row| row.1[3] != radius) => {
            warn_of_assumption(format!("‹radius› {radius} replaces the radii in {}", source.name));
        }
        Some(_) => {}
    }
    let beads = spheres.rows.iter().map(|&(_, [x, y, z, r])| [x, y, z, radius.unwrap_or(r)]);
    let shape = Shape::beads(&beads.collect::<Vec<_>>());
    Ok(shape.map_err(|error| error.within(&source.name))?.with_unit(spheres.unit))
}

/// Reads the points of a polyline, and returns the tube of this `radius` around it.
pub fn tube(source: &Source, radius: f64) -> Result<Shape> {
    let records = Table::new(source)?.records(&POINTS)?;
    let shape = Shape::tube(&records.values(), radius);
    Ok(shape.map_err(|error| error.within(&source.name))?.with_unit(records.unit))
}

impl Shape {
    /// Reads [`beads`](Shape::beads): rows of `x y z radius`, an XYZ file, or a file of HYDRO, GRPY,
    /// US-SOMO or ZENO.
    pub fn load_beads(path: impl AsRef<Path>) -> Result<Self> {
        beads(&Source::read(path.as_ref())?, None)
    }

    /// Reads beads as [`Shape::load_beads`] does, with one `radius` for every bead, in the file's
    /// unit. That radius replaces any radii that the file has, with a warning.
    pub fn load_beads_of_radius(path: impl AsRef<Path>, radius: f64) -> Result<Self> {
        beads(&Source::read(path.as_ref())?, Some(radius))
    }

    /// Reads the points of a [`tube`](Shape::tube): rows of `x y z`.
    pub fn load_tube(path: impl AsRef<Path>, radius: f64) -> Result<Self> {
        tube(&Source::read(path.as_ref())?, radius)
    }
}
