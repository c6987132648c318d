//! Reads a list of spheres from a plain table, or from the file of another program.
//!
//! Each format's reader looks at the lines and returns `None` if they are not in its layout. They
//! are tried in turn: XYZ, US-SOMO, ZENO, HYDRO or GRPY, and last a plain table.

mod hydro;
mod somo;
mod spheres;
pub(super) mod xyz;
mod zeno;

use super::text::{Columns, Source, Table};
use crate::error::Result;
pub use spheres::Spheres;

/// The most lines that the other programs' formats are searched in. A trajectory may go on for much
/// longer than its first frame, so this bounds the time; it must stay well above any `max_rows`.
const MAX_LINES: usize = 100_000;

/// Reads spheres in any format. The `columns` describe the plain table, and their limit on the
/// number of rows applies to every format.
pub fn read(source: &Source, columns: &Columns<4>) -> Result<Spheres> {
    let lines: Vec<(usize, &str)> = (1..).zip(source.text.lines().take(MAX_LINES)).collect();
    let table = Table::of_words(source);
    let spheres = if let Some(spheres) = xyz::read(&table, &lines)? {
        spheres
    } else if let Some(spheres) = somo::read(&table, &lines)? {
        spheres
    } else if let Some(spheres) = zeno::read(&table, &lines)? {
        spheres
    } else if let Some(spheres) = hydro::read(&table, &lines, columns)? {
        spheres
    } else {
        Table::new(source)?.records(columns)?.into()
    };
    match spheres.rows.get(columns.max_rows) {
        Some(&(line, _)) => Err(table.too_many_rows(line, columns.max_rows)),
        None => Ok(spheres),
    }
}
