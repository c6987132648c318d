//! Result tables, held in polars.

use polars::prelude::{
    BooleanChunked, Column, DataFrame, DataFrameJoinOps, DataType, GroupsIndicator, IdxCa,
    NewChunkedArray, SortMultipleOptions, UniqueKeepStrategy,
};

use crate::io::text::printable;
use crate::number;

/// Why a polars call cannot fail: this crate names the columns that it builds.
pub(super) const OWN_COLUMNS: &str = "the frame was built with these columns";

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

pub(super) fn shown(cell: &Cell, digits: fn(f64) -> String) -> String {
    match cell {
        Cell::Text(text) => printable(text),
        Cell::Count(count) => count.to_string(),
        Cell::Number(number) => digits(*number),
        Cell::Empty => String::new(),
    }
}

/// One row's cells by column name.
pub type Record = Vec<(&'static str, Cell)>;

/// A [`Record`], from `"name" => value` pairs.
macro_rules! record {
    ($($name:expr => $value:expr),* $(,)?) => {
        vec![$(($name, $crate::io::frame::Cell::from($value))),*]
    };
}
pub(crate) use record;

#[derive(Clone)]
pub struct Frame(pub(super) DataFrame);

impl FromIterator<Record> for Frame {
    /// Columns come in the order of their first cells. A row that lacks one leaves it empty.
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

pub(super) fn typed_column(name: &str, cells: &[Cell]) -> Column {
    if cells.iter().any(|cell| cell.text().is_some()) {
        return Column::new(name.into(), cells.iter().map(Cell::text).collect::<Vec<_>>());
    }
    let numbers = cells.iter().map(Cell::number);
    if cells.iter().any(|cell| matches!(cell, Cell::Number(_))) {
        Column::new(name.into(), numbers.collect::<Vec<_>>())
    } else {
        Column::new(
            name.into(),
            numbers.map(|count| count.map(|count| count as i64)).collect::<Vec<_>>(),
        )
    }
}

impl Frame {
    /// The `values` of its rows on the grid of two columns' values, with the first varying fastest.
    pub fn pivot(
        &self,
        axes: [(&'static str, &[f64]); 2],
        values: Vec<Option<f64>>,
    ) -> Vec<Option<f64>> {
        let [(x, across), (y, up)] = axes;
        let cells: Self =
            up.iter().flat_map(|&b| across.iter().map(move |&a| record![x => a, y => b])).collect();
        let known = [(x, self.numbers(x)), (y, self.numbers(y)), ("value", values)];
        let known = DataFrame::new_infer_height(
            known.map(|(name, numbers)| Column::new(name.into(), numbers)).into(),
        );
        let known = known.and_then(|known| {
            known.unique_stable(Some(&[x.into(), y.into()]), UniqueKeepStrategy::Last, None)
        });
        let joined = known.and_then(|known| cells.0.left_join(&known, [x, y], [x, y]));
        Self(joined.expect(OWN_COLUMNS)).sorted(&[y, x]).numbers("value")
    }

    pub fn height(&self) -> usize {
        self.0.height()
    }

    pub fn names(&self) -> Vec<&str> {
        self.0.columns().iter().map(|column| column.name().as_str()).collect()
    }

    pub fn cells(&self, name: &str) -> Vec<Cell> {
        let Ok(column) = self.0.column(name) else { return vec![Cell::Empty; self.height()] };
        match column.dtype() {
            DataType::String => column.str().expect(OWN_COLUMNS).iter().map(Cell::from).collect(),
            DataType::Int64 => column
                .i64()
                .expect(OWN_COLUMNS)
                .iter()
                .map(|count| count.map_or(Cell::Empty, Cell::Count))
                .collect(),
            _ => column.f64().expect(OWN_COLUMNS).iter().map(Cell::from).collect(),
        }
    }

    pub fn numbers(&self, name: &str) -> Vec<Option<f64>> {
        self.cells(name).iter().map(Cell::number).collect()
    }

    /// The rows in which both columns hold numbers.
    pub fn points(&self, x: &str, y: &str) -> Vec<[f64; 2]> {
        self.numbers(x)
            .into_iter()
            .zip(self.numbers(y))
            .filter_map(|(x, y)| Some([x?, y?]))
            .collect()
    }

    /// The first row's cell, as text: what names a group.
    pub fn key(&self, name: &str) -> String {
        let first = Self(self.0.head(Some(1))).cells(name).pop();
        first.map(|cell| shown(&cell, number::short)).unwrap_or_default()
    }

    pub fn select(&self, names: &[&str]) -> Self {
        Self(self.0.select(names.iter().copied()).expect(OWN_COLUMNS))
    }

    pub fn filter(&self, keep: &[bool]) -> Self {
        Self(self.0.filter(&BooleanChunked::from_slice("keep".into(), keep)).expect(OWN_COLUMNS))
    }

    /// The rows in which a column has one value.
    pub fn with(&self, name: &str, value: impl Into<Cell>) -> Self {
        let value = value.into();
        self.filter(&self.cells(name).iter().map(|cell| *cell == value).collect::<Vec<_>>())
    }

    pub fn sorted(&self, by: &[&str]) -> Self {
        let stable = SortMultipleOptions::default().with_maintain_order(true).with_nulls_last(true);
        Self(self.0.sort(by.iter().copied(), stable).expect(OWN_COLUMNS))
    }

    /// The rows split by their values in some columns, in order of first appearance.
    pub fn groups(&self, by: &[&str]) -> Vec<Self> {
        if by.is_empty() || self.height() == 0 {
            return vec![self.clone(); self.height().min(1)];
        }
        let groups = self.0.group_by_stable(by.iter().copied()).expect(OWN_COLUMNS).into_groups();
        let take = |rows: Vec<_>| {
            Self(self.0.take(&IdxCa::from_vec("rows".into(), rows)).expect(OWN_COLUMNS))
        };
        let rows = |group| match group {
            GroupsIndicator::Idx((_, rows)) => rows.to_vec(),
            GroupsIndicator::Slice([first, count]) => (first..first + count).collect(),
        };
        groups.iter().map(rows).map(take).collect()
    }

    /// The rows that beat every row of a lower or equal `cost` in `error`, by rising cost.
    pub fn pareto_front(&self, cost: &str, error: &str) -> Self {
        let sorted = self.sorted(&[cost, error]);
        let mut least = f64::INFINITY;
        let improves = |error: Option<f64>| {
            error.filter(|&error| error < least).map(|error| least = error).is_some()
        };
        sorted.filter(&sorted.numbers(error).into_iter().map(improves).collect::<Vec<_>>())
    }
}
