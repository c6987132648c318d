//! Lists of spheres: plain tables, and the files of other programs.

mod hydro;
mod somo;
mod spheres;
mod xyz;
mod zeno;

use super::text::{Columns, Source, Table};
use crate::error::Result;
pub use spheres::Spheres;

/// Far past any limit of rows. A trajectory may go on for much longer than its first frame.
const MOST_LINES: usize = 100_000;

/// The `columns` describe a plain table, and give the limit of rows for every format.
pub fn read(source: &Source, columns: &Columns<4>) -> Result<Spheres> {
    let lines: Vec<(usize, &str)> = (1..).zip(source.text.lines().take(MOST_LINES)).collect();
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
    match spheres.rows.get(columns.most_rows) {
        Some(&(line, _)) => Err(table.too_many_rows(line, columns.most_rows)),
        None => Ok(spheres),
    }
}
