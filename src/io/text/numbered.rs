//! The header `0,1,2,…` that pandas writes above columns without names, and its index column.

use std::borrow::Cow;

use super::cells::{Separator, number};
use super::{Row, Table};
use crate::monitor::warn_of_assumption;

/// How many rows are examined for the way in which their numbers are written.
const SAMPLED_ROWS: usize = 1000;

impl<'a> Table<'a> {
    /// The same table without such a header and its index. Where the line could as well be the first
    /// row, a warning says which it is taken for.
    pub(super) fn without_column_numbers(&self) -> Option<Self> {
        let mut rows = self
            .rows()
            .filter(|row| !row.is_comment)
            .skip_while(|row| row.is_title() && column_numbers(row) < 2);
        let (mut first, mut count) = (rows.next()?, None);
        if first.numbers() == 1 || column_numbers(&first) < 2 && first.numbers() == 2 {
            count = first.cells.iter().find_map(|cell| number(cell));
            first = rows.next()?;
        }
        let is_rewritten = has_rewritten_numbers(&first);
        let width = if is_rewritten { first.cells.len() } else { column_numbers(&first) };
        if width < 2 {
            return None;
        }
        let below: Vec<Row> = rows.by_ref().take(SAMPLED_ROWS).collect();
        let (next, titles) = (below.first()?, &first.cells[..first.cells.len() - width]);
        if titles.iter().any(|title| number(title).is_some()) {
            return None;
        }

        // Between spaces, the index's empty title leaves no cell.
        let is_spaced = self.separator == Separator::Spaces;
        let is_wider = |row: &Row| row.cells.len() == width + 1;
        let index = if titles.is_empty() && is_spaced && !is_rewritten && below.iter().all(is_wider)
        {
            1
        } else if titles.iter().zip(&next.cells).any(|(title, cell)| {
            if title.is_empty() { !cell.is_empty() } else { number(cell).is_some() }
        }) {
            titles.len()
        } else {
            0
        };
        if index > 0 {
            return Some(self.without(first.line, index));
        }
        let counts_it = count.is_some_and(|count| count == (1 + below.len() + rows.count()) as f64);
        if counts_it || titles.iter().any(|title| !title.is_empty()) {
            return None;
        }

        let is_header = !is_rewritten && (has_typed_columns(&below) || !is_spaced && width > 2);
        warn_of_assumption(self.fault_at(first.line, match is_header {
            true => "this is read as the header that pandas writes; if it is a row, write its 0 as 0.0",
            false => "this is read as a row; if it is the header that pandas writes, remove it",
        }));
        is_header.then(|| self.without(first.line, 0))
    }
}

/// How many cells at the end of a row read 0, 1, 2 and so on.
fn column_numbers(row: &Row) -> usize {
    let start = row.cells.iter().rposition(|cell| cell == "0").unwrap_or(row.cells.len());
    let counts =
        row.cells[start..].iter().zip(0..).all(|(cell, k): (_, usize)| *cell == k.to_string());
    if counts { row.cells.len() - start } else { 0 }
}

/// Whether a row reads 0.0, 1.0, 2.0 and so on, as the header does once it has been loaded as
/// numbers and saved again.
fn has_rewritten_numbers(row: &Row) -> bool {
    let is_own =
        |(cell, k): (&Cow<str>, u32)| number(cell) == Some(k.into()) && *cell != k.to_string();
    row.cells.len() > 2 && row.cells.iter().zip(0..).all(is_own)
}

/// Pandas writes every number of a column of floats with a point or an exponent, so a bare integer
/// above such a column is not one of them. People mix the two forms.
fn has_typed_columns(rows: &[Row]) -> bool {
    let floats = |row: &Row| {
        Vec::from_iter(row.cells.iter().map(|cell| cell.contains(['.', ',', 'e', 'E'])))
    };
    let first = floats(&rows[0]);
    first.contains(&true) && rows.iter().all(|row| floats(row) == first)
}
