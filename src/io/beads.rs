//! The shapes that are read from lists of spheres and of points.

use std::path::Path;

use super::bead_formats::as_table;
use super::inputs::Stated;
use super::text::{Columns, Count, Source, Table};
use crate::error::Result;
use crate::shape::{MOST_BEADS, Shape};

const BEADS: Columns<4> = Columns {
    names: [&["x"], &["y"], &["z"], &["radius", "r", "a", "rad", "diameter", "diam", "dia", "d"]],
    groups: &[],
    alike: 4,
    required: 4,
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
pub fn beads(source: &Source) -> Result<Stated<Shape>> {
    let (plain, unit) = as_table(source)?;
    let table = Table::new(plain.as_ref().unwrap_or(source))?;
    let records = table.records(&BEADS)?;
    if let Some((line, row)) = records.rows.iter().find(|row| row.1[3] <= 0.0) {
        return Err(table.fault_at(*line, format!("the radius must be positive, not {:?}", row[3])));
    }
    let shape = Shape::beads(&records.rows.iter().map(|row| row.1).collect::<Vec<_>>());
    Ok(Stated {
        content: shape.map_err(|error| error.within(&source.name))?,
        unit: unit.or(records.unit),
    })
}

pub fn tube(source: &Source, radius: f64) -> Result<Stated<Shape>> {
    let records = Table::new(source)?.records(&POINTS)?;
    let shape = Shape::tube(&records.rows.iter().map(|row| row.1).collect::<Vec<_>>(), radius);
    Ok(Stated { content: shape.map_err(|error| error.within(&source.name))?, unit: records.unit })
}

impl Shape {
    /// Reads [`beads`](Shape::beads): rows of `x y z radius`, or a file of HYDRO, GRPY or ZENO.
    pub fn load_beads(path: impl AsRef<Path>) -> Result<Self> {
        Ok(beads(&Source::read(path.as_ref())?)?.content)
    }

    /// Reads the points of a [`tube`](Shape::tube): rows of `x y z`.
    pub fn load_tube(path: impl AsRef<Path>, radius: f64) -> Result<Self> {
        Ok(tube(&Source::read(path.as_ref())?, radius)?.content)
    }
}
