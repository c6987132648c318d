//! References in text: a table with named columns, or a bare matrix.

use super::entry::{Entry, Fields, Numbers, coefficient_names, coefficients};
use crate::error::Result;
use crate::io::text::{Header, Row, Source, Table};

const MOST_ROWS: usize = 10_000;

pub fn entries(source: &Source) -> Result<Vec<Entry>> {
    let (table, names) = (Table::new(source)?, coefficient_names());
    let Some(header) = table.header(|header| header.find(&names).is_some()) else {
        let numbers = Numbers::Matrix(Box::new(super::matrix::read(source)?));
        return Ok(vec![Entry::bare(source.name.clone(), &source.name, numbers)]);
    };
    let sizes: Vec<usize> =
        ["length", "radius", "diameter"].iter().filter_map(|name| header.find(&[name])).collect();
    table.unit_of(&header, &sizes)?;
    let entry = |row: Result<Row>| {
        let fields = NamedRow { name: &source.name, table: &table, header: &header, row: &row? };
        Entry::new(&fields, &source.name, coefficients(&fields)?)
    };
    let rows = table.rows_under(&header).take(MOST_ROWS + 1);
    let entries: Vec<Entry> = rows.map(entry).collect::<Result<_>>()?;
    if entries.len() > MOST_ROWS {
        return Err(table.fault(format!("a table of references may have {MOST_ROWS} rows")));
    }
    if entries.is_empty() {
        return Err(table.fault_at(header.line, "no rows follow the header"));
    }
    Ok(entries)
}

struct NamedRow<'a> {
    name: &'a str,
    table: &'a Table<'a>,
    header: &'a Header,
    row: &'a Row<'a>,
}

impl Fields for NamedRow<'_> {
    fn place(&self) -> String {
        format!("{}, line {}", self.name, self.row.line)
    }

    fn number(&self, names: &[&str]) -> Result<Option<f64>> {
        self.table.optional_number(self.row, self.table.column(self.header, names)?, names[0])
    }

    fn text(&self, names: &[&str]) -> Result<Option<String>> {
        let text = self.table.column(self.header, names)?.map(|column| self.row.text(column));
        Ok(text.filter(|text| !text.is_empty()).map(Into::into))
    }
}
