//! Defines [`Frame`], a table of results with named columns, and the queries that plots and reports
//! make of it: selecting, sorting, grouping, pivoting and finding a Pareto front.
//!
//! A frame is built from rows, and held in a data frame of the library polars. Its own sorts, joins
//! and groupings would start a global pool of threads, which ignores our limit on threads and hangs
//! a forked process. So only its sequential operations are used, here and in `render`.

use std::cmp::Ordering;
use std::collections::HashMap;

use polars::chunked_array::ops::row_encode::_get_rows_encoded;
use polars::prelude::{BooleanChunked, Column, DataFrame, DataType, IdxSize, NewChunkedArray};

use crate::io::text::printable;
use crate::number;

/// The reason that a polars call cannot fail: this crate names the columns that it builds.
pub(super) const OWN_COLUMNS: &str = "the frame was built with these columns";

/// One entry of a table. A number that is not finite is stored as an empty cell.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Text(String),
    Count(i64),
    Number(f64),
    Empty,
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Self::Count(count as i64)
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        if number.is_finite() { Self::Number(number) } else { Self::Empty }
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

impl Cell {
    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    fn number(&self) -> Option<f64> {
        match *self {
            Self::Count(count) => Some(count as f64),
            Self::Number(number) => Some(number),
            _ => None,
        }
    }
}

/// Writes a cell as printable text, in which `format_number` chooses a number's digits.
pub(super) fn cell_text(cell: &Cell, format_number: fn(f64) -> String) -> String {
    match cell {
        Cell::Text(text) => printable(text),
        Cell::Count(count) => count.to_string(),
        Cell::Number(number) => format_number(*number),
        Cell::Empty => String::new(),
    }
}

/// One row, as its cells with the names of their columns.
pub type Record = Vec<(&'static str, Cell)>;

/// Makes a [`Record`] from `"name" => value` pairs.
macro_rules! record {
    ($($name:expr => $value:expr),* $(,)?) => {
        vec![$(($name, $crate::io::frame::Cell::from($value))),*]
    };
}
pub(crate) use record;

/// A table of results. Each column holds text, counts or real numbers, and any cell may be empty.
#[derive(Clone)]
pub struct Frame(pub(super) DataFrame);

impl FromIterator<Record> for Frame {
    /// Builds a table from rows. Columns come in the order of their first cells, and a row that
    /// lacks a column has an empty cell there.
    fn from_iter<Rows: IntoIterator<Item = Record>>(rows: Rows) -> Self {
        let mut columns: Vec<(&str, Vec<Cell>)> = Vec::new();
        for (index, row) in rows.into_iter().enumerate() {
            for (name, cell) in row {
                match columns.iter_mut().find(|column| column.0 == name) {
                    Some(column) => column.1.push(cell),
                    None => columns.push((name, [vec![Cell::Empty; index], vec![cell]].concat())),
                }
            }
            columns.iter_mut().for_each(|column| column.1.resize(index + 1, Cell::Empty));
        }
        let columns = columns.into_iter().map(|(name, cells)| typed_column(name, &cells));
        Self(DataFrame::new_infer_height(columns.collect()).expect(OWN_COLUMNS))
    }
}

/// Makes a column of text if any cell is text, of floats if any is a real number, and otherwise of
/// integers.
pub(super) fn typed_column(name: &str, cells: &[Cell]) -> Column {
    if cells.iter().any(|cell| cell.text().is_some()) {
        return Column::new(name.into(), cells.iter().map(Cell::text).collect::<Vec<_>>());
    }
    let numbers = cells.iter().map(Cell::number);
    if cells.iter().any(|cell| matches!(cell, Cell::Number(_))) {
        Column::new(name.into(), numbers.collect::<Vec<_>>())
    } else {
        let counts = numbers.map(|number| number.map(|count| count as i64));
        Column::new(name.into(), counts.collect::<Vec<_>>())
    }
}

impl Frame {
    /// Arranges `values`, one for each row, on a rectangular grid with the first axis varying
    /// fastest.
    ///
    /// Each axis is a column's name and its values in rising order. A point of the grid that no row
    /// has is `None`, and of several rows at one point the last is used.
    pub fn pivot(
        &self,
        axes: [(&'static str, &[f64]); 2],
        values: Vec<Option<f64>>,
    ) -> Vec<Option<f64>> {
        let [(x, xs), (y, ys)] = axes;
        let index = |axis: &[f64], value: Option<f64>| {
            let value = value?;
            axis.binary_search_by(|known| known.partial_cmp(&value).unwrap_or(Ordering::Less)).ok()
        };
        let mut grid = vec![None; xs.len() * ys.len()];
        for ((a, b), value) in self.numbers(x).into_iter().zip(self.numbers(y)).zip(values) {
            if let Some((column, row)) = index(xs, a).zip(index(ys, b)) {
                grid[row * xs.len() + column] = value;
            }
        }
        grid
    }

    pub fn height(&self) -> usize {
        self.0.height()
    }

    pub fn names(&self) -> Vec<&str> {
        self.0.columns().iter().map(|column| column.name().as_str()).collect()
    }

    /// Returns a column's cells, which are all empty if there is no such column.
    pub fn cells(&self, name: &str) -> Vec<Cell> {
        let Ok(column) = self.0.column(name) else { return vec![Cell::Empty; self.height()] };
        let count = |count: Option<i64>| count.map_or(Cell::Empty, Cell::Count);
        match column.dtype() {
            DataType::String => column.str().expect(OWN_COLUMNS).iter().map(Cell::from).collect(),
            DataType::Int64 => column.i64().expect(OWN_COLUMNS).iter().map(count).collect(),
            _ => column.f64().expect(OWN_COLUMNS).iter().map(Cell::from).collect(),
        }
    }

    /// Returns a column's numbers, with `None` for each cell that holds none.
    pub fn numbers(&self, name: &str) -> Vec<Option<f64>> {
        self.cells(name).iter().map(Cell::number).collect()
    }

    /// Returns `[x, y]` for each row in which both those columns hold numbers.
    pub fn points(&self, x: &str, y: &str) -> Vec<[f64; 2]> {
        let pairs = self.numbers(x).into_iter().zip(self.numbers(y));
        pairs.filter_map(|(x, y)| Some([x?, y?])).collect()
    }

    /// Returns the first row's cell in a column, as text. It names a group from [`Frame::groups`].
    pub fn key(&self, name: &str) -> String {
        let first = Self(self.0.head(Some(1))).cells(name).pop();
        first.map(|cell| cell_text(&cell, number::short)).unwrap_or_default()
    }

    /// Keeps the columns with these `names`, which must exist.
    pub fn select(&self, names: &[&str]) -> Self {
        Self(self.0.select(names.iter().copied()).expect(OWN_COLUMNS))
    }

    /// Keeps the rows for which `keep` is true.
    pub fn filter(&self, keep: &[bool]) -> Self {
        let keep = BooleanChunked::from_slice("keep".into(), keep);
        Self(self.0.filter_seq(&keep).expect(OWN_COLUMNS))
    }

    /// Keeps the rows in which the column `name` has this `value`.
    pub fn with(&self, name: &str, value: impl Into<Cell>) -> Self {
        let value = value.into();
        self.filter(&self.cells(name).iter().map(|cell| *cell == value).collect::<Vec<_>>())
    }

    /// Returns each row's cells in some columns, as bytes that compare as the cells do, with empty
    /// cells last.
    fn row_keys(&self, by: &[&str]) -> Vec<Vec<u8>> {
        let [descending, nulls_last] = [false, true].map(|flag| vec![flag; by.len()]);
        let keys = _get_rows_encoded(self.select(by).0.columns(), &descending, &nulls_last);
        keys.expect(OWN_COLUMNS).iter().map(Vec::from).collect()
    }

    /// Returns the `rows` with these indices, in this order.
    fn take(&self, rows: &[IdxSize]) -> Self {
        let taken = |column: &Column| column.take_slice(rows).expect(OWN_COLUMNS);
        let columns = self.0.columns().iter().map(taken).collect();
        Self(DataFrame::new_infer_height(columns).expect(OWN_COLUMNS))
    }

    /// Sorts the rows by some columns, stably and with empty cells last.
    pub fn sorted(&self, by: &[&str]) -> Self {
        let (keys, mut rows) = (self.row_keys(by), Vec::from_iter(0..self.height() as IdxSize));
        rows.sort_by_key(|&row| &keys[row as usize]);
        self.take(&rows)
    }

    /// Splits the rows into groups that share their values in some columns, in order of first
    /// appearance.
    pub fn groups(&self, by: &[&str]) -> Vec<Self> {
        if by.is_empty() || self.height() == 0 {
            return vec![self.clone(); self.height().min(1)];
        }
        let (mut indices, mut groups) = (HashMap::new(), Vec::new());
        for (key, row) in self.row_keys(by).into_iter().zip(0..) {
            let index = *indices.entry(key).or_insert(groups.len());
            groups.resize(indices.len(), Vec::new());
            groups[index].push(row);
        }
        groups.iter().map(|rows| self.take(rows)).collect()
    }

    /// Returns, by rising `cost`, the rows whose `error` is lower than that of every cheaper row.
    /// Of rows that cost the same, only the best is kept.
    pub fn pareto_front(&self, cost: &str, error: &str) -> Self {
        let sorted = self.sorted(&[cost, error]);
        let mut lowest_error = f64::INFINITY;
        let improves = |error: Option<f64>| {
            let is_lower = error.is_some_and(|error| error < lowest_error);
            lowest_error = lowest_error.min(error.unwrap_or(f64::INFINITY));
            is_lower
        };
        sorted.filter(&sorted.numbers(error).into_iter().map(improves).collect::<Vec<_>>())
    }
}
