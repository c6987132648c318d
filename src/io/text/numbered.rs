//! Detects the header `0,1,2,…` that the Python library pandas writes above columns without names,
//! and the index column that it writes before them.
//!
//! Such a header looks like a row of data, and would otherwise be read as a blob or a load.

use std::borrow::Cow;

use super::cells::{Separator, number};
use super::{Row, Table};

/// The number of rows that are examined for how their numbers are written. More rows are better
/// evidence, and take longer. `cargo test the_header_of_pandas` runs the cases.
const SAMPLED_ROWS: usize = 1000;

impl<'a> Table<'a> {
    /// Returns the table without such a header and its index, or `None` if it has none. Where the
    /// line could as well be the first row, a warning says which it is taken for.
    pub(super) fn without_column_numbers(&self) -> Option<Self> {
        let rows = self.rows().filter(|row| !row.is_comment);
        let mut rows = rows.skip_while(|row| row.is_title() && column_number_count(row) < 2);
        let (mut first, mut count) = (rows.next()?, None);
        // A line with the count of rows may stand above the header.
        if first.numbers() == 1 || column_number_count(&first) < 2 && first.numbers() == 2 {
            count = first.cells.iter().find_map(|cell| number(cell));
            first = rows.next()?;
        }
        let width = column_number_count(&first);
        if width < 2 {
            return None;
        }
        let below: Vec<Row> = rows.by_ref().take(SAMPLED_ROWS).collect();
        let next = below.first()?;
        // Any cells before the column numbers are the titles of the index.
        let titles = &first.cells[..first.cells.len() - width];
        if titles.iter().any(|title| number(title).is_some()) {
            return None;
        }

        // Between spaces, the index's empty title leaves no cell.
        let is_spaced = self.separator == Separator::Spaces;
        let is_wider = |row: &Row| row.cells.len() == width + 1;
        if titles.is_empty() && is_spaced && below.iter().all(is_wider) {
            return Some(self.without(first.line, 1));
        }
        let is_index = |(title, cell): (&Cow<str>, &Cow<str>)| {
            if title.is_empty() { !cell.is_empty() } else { number(cell).is_some() }
        };
        if titles.iter().zip(&next.cells).any(is_index) {
            return Some(self.without(first.line, titles.len()));
        }
        // Without an index, the line is a row if the count includes it.
        let is_counted =
            count.is_some_and(|count| count == (1 + below.len() + rows.count()) as f64);
        if is_counted || titles.iter().any(|title| !title.is_empty()) {
            return None;
        }

        let is_header = has_typed_columns(&below) || !is_spaced && width > 2;
        self.warn_at(first.line, match is_header {
            true => "this is read as the header that pandas writes; if it is a row, write its 0 as 0.0",
            false => "this is read as a row; if it is the header that pandas writes, remove it",
        });
        is_header.then(|| self.without(first.line, 0))
    }
}

/// Counts the cells at the end of a row that read 0, 1, 2 and so on.
fn column_number_count(row: &Row) -> usize {
    let start = row.cells.iter().rposition(|cell| cell == "0").unwrap_or(row.cells.len());
    let end = &row.cells[start..];
    if end.iter().enumerate().all(|(k, cell)| *cell == k.to_string()) { end.len() } else { 0 }
}

/// Whether there is a column of floats, and each column is written as floats in all rows or in
/// none.
///
/// Pandas writes every float with a point or an exponent, whereas people mix the two forms. So a
/// bare integer above such a column is not one of its numbers.
fn has_typed_columns(rows: &[Row]) -> bool {
    let is_float = |cell: &Cow<str>| cell.contains(['.', ',', 'e', 'E']);
    let float_columns = |row: &Row| Vec::from_iter(row.cells.iter().map(is_float));
    let first = float_columns(&rows[0]);
    first.contains(&true) && rows.iter().all(|row| float_columns(row) == first)
}
