//! Parses references in text: a table with named columns and a row for each particle, or, if there
//! is no such header, a bare 6×6 matrix.

use super::entry::{Entry, Fields, Numbers, coefficient_names, coefficients};
use crate::error::Result;
use crate::io::text::{Header, Row, Source, Table};

/// The most rows in a table of references, which bounds the time and memory that reading takes.
const MAX_ROWS: usize = 10_000;

/// Parses a text file into one entry for each particle.
pub fn entries(source: &Source) -> Result<Vec<Entry>> {
    let (table, names) = (Table::new(source)?, coefficient_names());
    let Some(header) = table.header(|header| header.find(&names).is_some()) else {
        return Ok(vec![Entry::bare(source, Numbers::matrix(super::matrix::read(source)?))]);
    };
    let sizes: Vec<usize> =
        ["length", "radius", "diameter"].iter().filter_map(|name| header.find(&[name])).collect();
    // The unit itself is not needed, but sizes in different units are refused.
    table.unit_of(&header, &sizes)?;
    let entry = |row: Result<Row>| {
        let fields = NamedRow { table: &table, header: &header, row: &row? };
        Entry::new(&fields, source, coefficients(&fields)?)
    };
    let rows = table.rows_under(&header).take(MAX_ROWS + 1);
    let entries: Vec<Entry> = rows.map(entry).collect::<Result<_>>()?;
    if entries.len() > MAX_ROWS {
        return Err(table.error(format!("a table of references may have {MAX_ROWS} rows")));
    }
    if entries.is_empty() {
        return Err(table.error_at(header.line, "no rows follow the header"));
    }
    Ok(entries)
}

/// A row whose cells are looked up by the names in its table's header.
struct NamedRow<'a> {
    table: &'a Table<'a>,
    header: &'a Header,
    row: &'a Row<'a>,
}

impl Fields for NamedRow<'_> {
    fn location(&self) -> String {
        format!("{}, line {}", self.table.name(), self.row.line)
    }

    fn number(&self, names: &[&str]) -> Result<Option<f64>> {
        self.table.optional_number(self.row, self.table.column(self.header, names)?, names[0])
    }

    fn text(&self, names: &[&str]) -> Result<Option<String>> {
        let text = self.table.column(self.header, names)?.map(|column| self.row.text(column));
        Ok(text.filter(|text| !text.is_empty()).map(Into::into))
    }
}
