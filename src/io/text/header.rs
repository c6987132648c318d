//! Finds a table's header, looks its columns up by name in any letter case, order or padding, and
//! gives the rows under it.

use super::cells::{Separator, number};
use super::columns::Columns;
use super::title::Title;
use super::{Row, Table};
use crate::error::Result;
use crate::unit::Unit;

/// The most rows that are searched for a header. More allow a longer preamble, and take longer on
/// each table that has no header.
pub(super) const MAX_PREAMBLE_ROWS: usize = 1000;
/// The most cells of a row that are read as titles, which keeps the search for a header quick.
pub const MAX_COLUMNS: usize = 500;

/// The line of a table that names its columns.
pub struct Header {
    pub line: usize,
    /// Whether the line is a comment, such as `# x y z`.
    pub(super) in_comment: bool,
    pub(super) titles: Vec<Title>,
}

impl Header {
    fn new(row: &Row, separator: Separator) -> Self {
        let mut titles: Vec<String> = Vec::new();
        for cell in row.cells.iter().take(MAX_COLUMNS) {
            // Splitting at spaces parts a unit from its name, as in `z (nm)`.
            let is_unit = separator == Separator::Spaces && cell.starts_with(['(', '[']);
            match titles.last_mut() {
                Some(last) if is_unit => last.push_str(cell),
                _ => titles.push(cell.to_string()),
            }
        }
        let titles = titles.iter().map(|title| Title::new(title)).collect();
        Self { line: row.line, in_comment: row.is_comment, titles }
    }

    /// Makes the header of a `line` that a format's own reader has turned into `names`.
    pub fn of_names(line: usize, names: &[String]) -> Self {
        let titles = names.iter().take(MAX_COLUMNS).map(|name| Title::new(name)).collect();
        Self { line, in_comment: false, titles }
    }

    /// Whether every required one of the `columns` is named.
    pub fn names<const N: usize>(&self, columns: &Columns<N>) -> bool {
        columns.are_named_by(&self.titles)
    }

    /// Returns the column that has the first of these `names` that is present.
    pub fn find(&self, names: &[impl AsRef<str>]) -> Option<usize> {
        names.iter().find_map(|name| {
            let wanted = super::normalised(name.as_ref());
            self.titles.iter().position(|title| title.name == wanted)
        })
    }
}

impl<'a> Table<'a> {
    /// Returns the lines above the first row, which has three numbers and no `key=value`.
    pub fn preamble(&self) -> impl Iterator<Item = (usize, &'a str)> + use<'a> {
        let is_data = |row: &Row| {
            !row.is_comment && row.numbers() >= 3 && !row.cells.iter().any(|x| x.contains('='))
        };
        let first = self.rows().take(MAX_PREAMBLE_ROWS).find(is_data).map_or(0, |row| row.line);
        self.source.lines().take_while(move |&(line, _)| line < first)
    }

    /// Finds the row that `recognises` accepts as a header. If several come before the rows of
    /// numbers, the last is taken.
    pub fn header(&self, recognises: impl Fn(&Header) -> bool) -> Option<Header> {
        let mut found: Option<Header> = None;
        for row in self.rows().take(MAX_PREAMBLE_ROWS) {
            let header = (row.numbers() <= 1).then(|| Header::new(&row, self.separator));
            if let Some(header) = header.filter(&recognises) {
                found = Some(header);
            } else if found.is_some() && !row.is_comment && row.numbers() >= 2 {
                // A comment is a header only if it has a name for each cell.
                found.take_if(|found| found.in_comment && found.titles.len() != row.cells.len());
                if found.is_some() {
                    break;
                }
            }
        }
        found.map(|header| self.with_row_numbers(header))
    }

    /// Adds an empty title if the rows start with their own numbers. R, pandas and ImageJ write
    /// those in a column that has no title.
    fn with_row_numbers(&self, mut header: Header) -> Header {
        let rows = self.rows().filter(|row| row.line > header.line && !row.is_comment).take(3);
        let numbered =
            |row: Row| number(row.text(0)).filter(|_| row.cells.len() == header.titles.len() + 1);
        let numbers: Option<Vec<f64>> = rows.map(numbered).collect();
        let counts_rows = matches!(numbers.as_deref(), Some([0.0, 1.0, 2.0] | [1.0, 2.0, 3.0]));
        // Between commas, the extra cell could come from a decimal comma.
        if counts_rows && self.separator != Separator::Character(',') {
            header.titles.insert(0, Title::default());
        }
        header
    }

    /// Finds a column as [`Header::find`] does, but refuses a name that stands twice.
    pub fn column(&self, header: &Header, names: &[impl AsRef<str>]) -> Result<Option<usize>> {
        let column = header.find(names);
        column.map(|column| self.check_unique(header, column, names[0].as_ref())).transpose()
    }

    /// Returns `column`, unless a later column has the same title.
    pub(super) fn check_unique(&self, header: &Header, column: usize, name: &str) -> Result<usize> {
        let title = &header.titles[column];
        if header.titles[column + 1..].iter().any(|other| other.name == title.name) {
            let message = format!("two columns are named `{name}`; remove one");
            return Err(self.error_at(header.line, message));
        }
        Ok(column)
    }

    /// Returns the unit that the titles of some `columns` state, and refuses different ones.
    pub fn unit_of(&self, header: &Header, columns: &[usize]) -> Result<Option<Unit>> {
        let stated = columns.iter().filter_map(|&column| header.titles[column].unit.as_deref());
        let mut units = stated.map(Unit::new);
        let Some(first) = units.next() else { return Ok(None) };
        let Some(second) = units.find(|unit| *unit != first) else { return Ok(Some(first)) };
        let message = format!("the columns are in different units, {first} and {second}; use one");
        Err(self.error_at(header.line, message))
    }

    /// Returns the rows under a `header`, each checked to have no more cells than the header.
    pub fn rows_under(&self, header: &Header) -> impl Iterator<Item = Result<Row<'a>>> {
        self.rows_from(header.line + 1, header)
    }

    /// Returns the rows from line `first` on, without comments and repeats of the `header`.
    pub(super) fn rows_from(
        &self,
        first: usize,
        header: &Header,
    ) -> impl Iterator<Item = Result<Row<'a>>> {
        let is_data = move |row: &Row| {
            let repeats_header =
                || row.numbers() <= 1 && Header::new(row, self.separator).titles == header.titles;
            row.line >= first && !row.is_comment && !repeats_header()
        };
        self.rows().filter(is_data).map(|row| self.fit_to_width(row, header.titles.len()))
    }

    /// Reduces a row to at most `width` cells where the surplus has a harmless cause, and refuses
    /// it otherwise.
    fn fit_to_width(&self, mut row: Row<'a>, width: usize) -> Result<Row<'a>> {
        if row.cells.len() <= width {
            return Ok(row);
        }
        if self.separator == Separator::Spaces && super::cells::is_word(&row.cells[width - 1]) {
            // Unquoted text in the last column keeps its spaces.
            let text = row.cells.split_off(width - 1).join(" ");
            row.cells.push(text.into());
        } else if self.separator == Separator::Character('\t') {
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
        Err(self.error_at(row.line, message))
    }
}
