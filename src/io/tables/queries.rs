//! What plots and reports ask of a table.

use polars::prelude::{
    AnyValue, BooleanChunked, ChunkCompareEq, DataFrame, DataType, SortMultipleOptions,
};

use super::rows::{Cell, OWN_COLUMNS};
use crate::io::text::printable;
use crate::number;

/// Writes a cell as printable text, in which `format_number` chooses a number's digits.
pub(super) fn cell_text(cell: &AnyValue, format_number: fn(f64) -> String) -> String {
    match cell {
        AnyValue::Float64(number) => format_number(*number),
        AnyValue::Null => String::new(),
        other => printable(&other.str_value()),
    }
}

pub trait Queries: Sized {
    fn names(&self) -> Vec<&str>;

    /// A column's numbers, with `None` for each cell that holds none, and for all if there is no such column.
    fn numbers(&self, name: &str) -> Vec<Option<f64>>;

    /// `[x, y]` for each row in which both those columns hold numbers.
    fn points(&self, x: &str, y: &str) -> Vec<[f64; 2]> {
        self.numbers(x)
            .into_iter()
            .zip(self.numbers(y))
            .filter_map(|(x, y)| Some([x?, y?]))
            .collect()
    }

    /// The first row's cell in a column, as text. It names one of the [`Queries::groups`].
    fn key(&self, name: &str) -> String;

    /// The columns with these `names`, which must exist.
    fn only(&self, names: &[&str]) -> Self;

    /// The rows that are flagged to `keep`.
    fn rows_where(&self, keep: impl IntoIterator<Item = bool>) -> Self;

    /// The rows in which the column `name` has this `value`.
    fn with(&self, name: &str, value: impl Cell) -> Self;

    /// The rows sorted stably by some columns, with empty cells last.
    fn sorted(&self, by: &[&str]) -> Self;

    /// The groups of rows that share their values in some columns, in order of first appearance.
    fn groups(&self, by: &[&str]) -> Vec<Self>;

    /// By rising `cost`, the rows whose `error` is lower than that of every cheaper row.
    fn pareto_front(&self, cost: &str, error: &str) -> Self {
        let (sorted, mut lowest) = (self.sorted(&[cost, error]), f64::INFINITY);
        let improves = |error: Option<f64>| {
            error.filter(|&error| error < lowest).inspect(|&error| lowest = error).is_some()
        };
        sorted.rows_where(sorted.numbers(error).into_iter().map(improves))
    }
}

impl Queries for DataFrame {
    fn names(&self) -> Vec<&str> {
        self.columns().iter().map(|column| column.name().as_str()).collect()
    }

    fn numbers(&self, name: &str) -> Vec<Option<f64>> {
        let numbers = self
            .column(name)
            .and_then(|column| Ok(column.cast(&DataType::Float64)?.f64()?.to_vec()));
        numbers.unwrap_or(vec![None; self.height()])
    }

    fn key(&self, name: &str) -> String {
        let first = self.column(name).and_then(|column| column.get(0));
        first.map(|cell| cell_text(&cell, number::short)).unwrap_or_default()
    }

    fn only(&self, names: &[&str]) -> Self {
        self.select(names.iter().copied()).expect(OWN_COLUMNS)
    }

    fn rows_where(&self, keep: impl IntoIterator<Item = bool>) -> Self {
        self.filter_seq(&BooleanChunked::from_iter(keep)).expect(OWN_COLUMNS)
    }

    fn with(&self, name: &str, value: impl Cell) -> Self {
        let value = super::rows::table([vec![("value", value.cell())]]);
        self.filter_seq(&self[name].equal(&value["value"]).expect(OWN_COLUMNS)).expect(OWN_COLUMNS)
    }

    fn sorted(&self, by: &[&str]) -> Self {
        let options = SortMultipleOptions::new().with_nulls_last(true).with_maintain_order(true);
        self.sort(by.iter().copied(), options).expect(OWN_COLUMNS)
    }

    fn groups(&self, by: &[&str]) -> Vec<Self> {
        if self.height() == 0 {
            return Vec::new();
        }
        let (grouped, mut groups) =
            (self.group_by_stable(by.iter().copied()).expect(OWN_COLUMNS), Vec::new());
        grouped.apply(|group| Ok(groups.push_mut(group).clear())).expect(OWN_COLUMNS);
        groups
    }
}
