//! Builds a table from rows of named cells.

use polars::prelude::{AnyValue, DataFrame, IntoColumn, Series};

/// The reason that a polars call cannot fail: this crate names the columns that it builds.
pub(super) const OWN_COLUMNS: &str = "the table was built with these columns";

/// One row, as its cells with the names of their columns.
pub type Record = Vec<(&'static str, AnyValue<'static>)>;

/// What a table can hold. A number that is not finite becomes an empty cell.
pub trait Cell {
    fn cell(self) -> AnyValue<'static>;
}

impl Cell for &str {
    fn cell(self) -> AnyValue<'static> {
        AnyValue::StringOwned(self.into())
    }
}

impl Cell for String {
    fn cell(self) -> AnyValue<'static> {
        self.as_str().cell()
    }
}

impl Cell for usize {
    fn cell(self) -> AnyValue<'static> {
        AnyValue::Int64(self as i64)
    }
}

impl Cell for f64 {
    fn cell(self) -> AnyValue<'static> {
        self.is_finite().then_some(self).into()
    }
}

impl<T: Cell> Cell for Option<T> {
    fn cell(self) -> AnyValue<'static> {
        self.map_or(AnyValue::Null, T::cell)
    }
}

/// Makes a [`Record`] from `"name" => value` pairs.
macro_rules! record {
    ($($name:expr => $value:expr),* $(,)?) => {
        vec![$(($name, $crate::io::tables::Cell::cell($value))),*]
    };
}
pub(crate) use record;

/// Columns come in the order of their first cells, and a row that lacks a column has an empty cell there.
pub fn table(rows: impl IntoIterator<Item = Record>) -> DataFrame {
    let mut columns: Vec<(&str, Vec<AnyValue>)> = Vec::new();
    for (index, row) in rows.into_iter().enumerate() {
        for (name, cell) in row {
            match columns.iter_mut().find(|column| column.0 == name) {
                Some(column) => column.1.push(cell),
                None => columns.push((name, [vec![AnyValue::Null; index], vec![cell]].concat())),
            }
        }
        columns.iter_mut().for_each(|column| column.1.resize(index + 1, AnyValue::Null));
    }
    let typed = |(name, cells): (&str, Vec<AnyValue>)| {
        let dtype =
            cells.iter().find(|cell| !cell.is_null()).unwrap_or(&AnyValue::Int64(0)).dtype();
        Series::from_any_values_and_dtype(name.into(), &cells, &dtype, true)
            .expect(OWN_COLUMNS)
            .into_column()
    };
    DataFrame::new_infer_height(columns.into_iter().map(typed).collect()).expect(OWN_COLUMNS)
}
