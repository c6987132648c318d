//! Finding columns by name, in any letter case, order or padding.

use super::cells::{Separator, number};
use super::title::Title;
use super::{Row, Table};
use crate::error::Result;
use crate::unit::Unit;

/// How many rows are searched for a header.
pub(super) const LONGEST_PREAMBLE: usize = 1000;
/// A row of more cells is no header, which keeps the search for one quick.
pub(super) const MOST_COLUMNS: usize = 500;

pub struct Header {
    pub line: usize,
    pub(super) in_comment: bool,
    pub(super) titles: Vec<Title>,
}

impl Header {
    fn new(row: &Row, separator: Separator) -> Self {
        let mut titles: Vec<String> = Vec::new();
        for cell in row.cells.iter().take(MOST_COLUMNS) {
            match titles.last_mut() {
                Some(last) if separator == Separator::Spaces && cell.starts_with(['(', '[']) => {
                    last.push_str(cell);
                }
                _ => titles.push(cell.to_string()),
            }
        }
        let titles = titles.iter().map(|title| Title::new(title)).collect();
        Self { line: row.line, in_comment: row.is_comment, titles }
    }

    /// The column with the first of these names that is there.
    pub fn find(&self, names: &[impl AsRef<str>]) -> Option<usize> {
        names.iter().find_map(|name| {
            let wanted = super::normalised(name.as_ref());
            self.titles.iter().position(|title| title.name == wanted)
        })
    }
}

impl<'a> Table<'a> {
    /// The row that `recognises` takes for a header; of several in a row, the last.
    pub fn header(&self, recognises: impl Fn(&Header) -> bool) -> Option<Header> {
        let mut found: Option<Header> = None;
        for row in self.rows().take(LONGEST_PREAMBLE) {
            let header = (row.numbers() <= 1).then(|| Header::new(&row, self.separator));
            if let Some(header) = header.filter(&recognises) {
                found = Some(header);
            } else if found.is_some() && !row.is_comment && row.numbers() >= 2 {
                // A comment is a header only if it has a name for each cell.
                found = found
                    .filter(|header| !header.in_comment || header.titles.len() == row.cells.len());
                if found.is_some() {
                    break;
                }
            }
        }
        found.map(|header| self.with_row_numbers(header))
    }

    /// R, pandas and ImageJ number their rows, in a column that has no title.
    fn with_row_numbers(&self, mut header: Header) -> Header {
        let rows = self.rows().filter(|row| row.line > header.line && !row.is_comment).take(3);
        let numbered =
            |row: Row| number(row.text(0)).filter(|_| row.cells.len() == header.titles.len() + 1);
        let numbers: Option<Vec<f64>> = rows.map(numbered).collect();
        if self.separator != Separator::Mark(',')
            && matches!(numbers.as_deref(), Some([0.0, 1.0, 2.0] | [1.0, 2.0, 3.0]))
        {
            header.titles.insert(0, Title::default());
        }
        header
    }

    /// [`Header::find`], refusing a name that stands twice.
    pub fn column(&self, header: &Header, names: &[impl AsRef<str>]) -> Result<Option<usize>> {
        let column = header.find(names);
        column.map(|column| self.sole(header, column, names[0].as_ref())).transpose()
    }

    pub(super) fn sole(&self, header: &Header, column: usize, name: &str) -> Result<usize> {
        if header.titles[column + 1..].iter().any(|title| title.name == header.titles[column].name)
        {
            return Err(
                self.fault_at(header.line, format!("two columns are named `{name}`; remove one"))
            );
        }
        Ok(column)
    }

    /// The unit that some columns state. It refuses different ones.
    pub fn unit_of(&self, header: &Header, columns: &[usize]) -> Result<Option<Unit>> {
        let stated = columns.iter().filter_map(|&column| header.titles[column].unit.as_deref());
        let mut units = stated.map(Unit::new);
        let Some(first) = units.next() else { return Ok(None) };
        match units.find(|unit| *unit != first) {
            Some(second) => Err(self.fault_at(
                header.line,
                format!("the columns are in different units, {first} and {second}; use one"),
            )),
            None => Ok(Some(first)),
        }
    }

    /// The rows under a header, each checked to fit it.
    pub fn rows_under<'b>(
        &'b self,
        header: &'b Header,
    ) -> impl Iterator<Item = Result<Row<'a>>> + 'b {
        self.rows_from(header.line + 1, header)
    }

    pub(super) fn rows_from<'b>(
        &'b self,
        first: usize,
        header: &'b Header,
    ) -> impl Iterator<Item = Result<Row<'a>>> + 'b {
        let is_data = move |row: &Row| {
            let repeats_header =
                || row.numbers() <= 1 && Header::new(row, self.separator).titles == header.titles;
            row.line >= first && !row.is_comment && !repeats_header()
        };
        self.rows().filter(is_data).map(|row| self.fitted(row, header.titles.len()))
    }

    fn fitted(&self, mut row: Row<'a>, width: usize) -> Result<Row<'a>> {
        if row.cells.len() <= width {
            return Ok(row);
        }
        if self.separator == Separator::Spaces && super::cells::is_word(&row.cells[width - 1]) {
            // Unquoted text in the last column keeps its spaces.
            let text = row.cells.split_off(width - 1).join(" ");
            row.cells.push(text.into());
        } else if self.separator == Separator::Mark('\t') {
            // Extra tabs line columns up.
            row.cells.retain(|cell| !cell.is_empty());
        }
        if row.cells.len() == width {
            return Ok(row);
        }
        let message = format!(
            "{} cells under a header of {width}; if commas are decimal marks, separate the \
             columns with semicolons, and put text that holds a separator in quotes",
            row.cells.len()
        );
        Err(self.fault_at(row.line, message))
    }
}
