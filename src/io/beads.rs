//! Reads the two shapes that are defined by lists: beads, which are a union of spheres, and a tube
//! of constant radius along a polyline.

use std::path::Path;

use super::bead_formats;
use super::text::{Columns, RowCount, Source};
use crate::error::{Result, positive};
use crate::monitor::warn_of_assumption;
use crate::shape::{MAX_BEADS, Shape};
use crate::unit::Unit;

/// The columns of a plain table of beads, or of a tube's points: the centre, and perhaps a radius or a diameter.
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
/// Reads the rows `x y z radius` of a `body`, and their unit. A given `radius` applies to every row,
/// whatever the file says.
fn spheres(
    source: &Source,
    radius: Option<f64>,
    body: &str,
) -> Result<(Vec<[f64; 4]>, Option<Unit>)> {
    let radius = radius.map(|radius| positive("‹radius›", radius)).transpose()?;
    let spheres = bead_formats::read(source, &BEADS)?;
    match radius {
        None if !spheres.has_radii => {
            let advice = format!("give one ‹radius› for {body}, or add a column of radii");
            return Err(source.error(format!("it has no radii; {advice}")));
        }
        None => spheres.check_radii(source)?,
        Some(radius) if spheres.has_radii && spheres.rows.iter().any(|row| row.1[3] != radius) => {
            warn_of_assumption(format!("‹radius› {radius} replaces the radii in {}", source.name));
        }
        Some(_) => {}
    }
    let rows = spheres.rows.iter().map(|&(_, [x, y, z, r])| [x, y, z, radius.unwrap_or(r)]);
    Ok((rows.collect(), spheres.unit))
}

/// Reads a union of spheres. A given `radius` applies to every bead, whatever the file says.
pub fn beads(source: &Source, radius: Option<f64>) -> Result<Shape> {
    let (beads, unit) = spheres(source, radius, "all the beads")?;
    Ok(Shape::beads(&beads).map_err(|error| error.within(&source.name))?.with_unit(unit))
}

/// Reads the points of a polyline, and returns the tube around it. A given `radius` replaces any that
/// the file has.
pub fn tube(source: &Source, radius: Option<f64>) -> Result<Shape> {
    let (points, unit) = spheres(source, radius, "the tube")?;
    let radius = points.first().map_or(1.0, |point| point[3]);
    if let Some(other) = points.iter().find(|point| (point[3] / radius - 1.0).abs() > 1e-12) {
        let advice = "give one ‹radius›, or use the shape `beads`";
        let radii = format!("the radii {radius} and {}", other[3]);
        return Err(source.error(format!("a tube has one radius, and this has {radii}; {advice}")));
    }
    let shape = Shape::tube(&Vec::from_iter(points.iter().map(|&[x, y, z, _]| [x, y, z])), radius);
    Ok(shape.map_err(|error| error.within(&source.name))?.with_unit(unit))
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

    /// Reads the points of a [`tube`](Shape::tube): rows of `x y z`, or any file of beads. The
    /// `radius` replaces any that the file has, with a warning.
    pub fn load_tube(path: impl AsRef<Path>, radius: f64) -> Result<Self> {
        tube(&Source::read(path.as_ref())?, Some(radius))
    }

    /// Reads a [`tube`](Shape::tube) from a file that gives its radius too, as a fourth column.
    pub fn load_tube_with_radius(path: impl AsRef<Path>) -> Result<Self> {
        tube(&Source::read(path.as_ref())?, None)
    }
}
