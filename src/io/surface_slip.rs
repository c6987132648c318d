//! Reads samples of a slip on a particle's surface, and writes the points at which we would like them.

use std::path::Path;

use super::extension;
use super::text::{Columns, RowCount, Source, Table};
use crate::error::{Result, require};
use crate::number::exact;
use crate::shape::Shape;
use crate::slip::MAX_SAMPLES;

/// The columns of a sample: a point on the surface, and the slip there.
const SAMPLES: Columns<6> = Columns {
    names: [
        &["x", "pos_x", "position_x"],
        &["y", "pos_y", "position_y"],
        &["z", "pos_z", "position_z"],
        &["ux", "slip_x", "vx", "u"],
        &["uy", "slip_y", "vy", "v"],
        &["uz", "slip_z", "vz", "w"],
    ],
    groups: &[("position", 0), ("point", 0), ("slip", 3), ("velocity", 3)],
    same_unit_run: 3,
    required: 6,
    count: RowCount::Unusual,
    max_rows: MAX_SAMPLES,
};

pub(super) fn samples(source: &Source) -> Result<Vec<[f64; 6]>> {
    Ok(Table::new(source)?.records(&SAMPLES)?.values())
}

/// Reads the rows `x y z ux uy uz` of a table, for [`SurfaceSlip::Samples`](crate::SurfaceSlip::Samples).
pub fn load_slip_samples(path: impl AsRef<Path>) -> Result<Vec<[f64; 6]>> {
    samples(&Source::read(path.as_ref())?)
}

/// The text of a `shape`'s slip points and normals, with commas if the `path` is that of a CSV file.
pub fn slip_points_table(shape: &Shape, path: &Path) -> Result<String> {
    let extension = extension(path);
    require!(
        extension != "json",
        "‹out› {}: the points are a table, so name a .txt or .csv file",
        path.display()
    );
    let (header, separator) =
        if extension == "csv" { ("x,y,z,nx,ny,nz\n", ",") } else { ("# x y z nx ny nz\n", " ") };
    let rows = shape.slip_points().into_iter().map(|row| row.map(exact).join(separator) + "\n");
    Ok([header.to_owned()].into_iter().chain(rows).collect())
}
