//! Presents a source's text as rows of cells, and reads numbers from the cells with errors that
//! name the line. It also makes users' text safe to show in messages and to write into tables.

use std::borrow::Cow;
use std::cell::Cell;

use super::cells::{self, Separator};
use super::source::Source;
use crate::error::{Error, Result};

/// A source's text with the separator that divides its lines into cells.
pub struct Table<'a> {
    pub(super) source: &'a Source,
    pub(super) separator: Separator,
    /// The first decimal point or comma that was read, and its line. All later numbers must use the
    /// same one.
    decimal_mark: Cell<Option<(char, usize)>>,
    /// The line of a header that is left out, and how many cells are left out at the start of each
    /// row below it. They are the column numbers and the index that pandas writes.
    left_out: Option<(usize, usize)>,
}

/// The cells of one line, with the line's number from 1.
pub struct Row<'a> {
    pub line: usize,
    pub cells: Vec<Cow<'a, str>>,
    /// Whether the line is a comment. Comments are kept as rows, since one may hold the header.
    pub is_comment: bool,
}

impl<'a> Table<'a> {
    /// Checks the text's size, and detects its separator.
    pub fn new(source: &'a Source) -> Result<Self> {
        source.check_lines()?;
        let lines = source.lines().filter(|(_, line)| cells::comment(line).is_none());
        let separator = Separator::detect(lines.map(|(_, line)| line));
        Ok(Self { separator, ..Self::of_words(source) })
    }

    /// Makes a table without detecting a separator, for a format that splits its own lines and
    /// needs only the reading of numbers and the errors.
    pub fn of_words(source: &'a Source) -> Self {
        Self { source, separator: Separator::Spaces, decimal_mark: Cell::new(None), left_out: None }
    }

    /// Returns the table without one `line`, and without the first `cells` of each row below it.
    pub(super) fn without(&self, line: usize, cells: usize) -> Self {
        Self { left_out: Some((line, cells)), decimal_mark: Cell::new(None), ..*self }
    }

    /// Returns the name by which messages refer to the file.
    pub fn name(&self) -> &str {
        &self.source.name
    }

    /// Returns every line that has any cells, including comments.
    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> + use<'a> {
        let (separator, left_out) = (self.separator, self.left_out);
        let row = move |(line, text): (usize, &'a str)| {
            let comment = cells::comment(text);
            let mut cells = separator.split(comment.unwrap_or(text));
            match left_out {
                Some((header, _)) if line == header => cells.clear(),
                Some((header, index)) if line > header && comment.is_none() => {
                    cells.drain(..index.min(cells.len()));
                }
                _ => {}
            }
            Row { line, cells, is_comment: comment.is_some() }
        };
        self.source.lines().map(row).filter(|row| !row.cells.is_empty())
    }

    /// Makes an error that names the file.
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        self.source.error(message)
    }

    /// Makes an error that names the file and the line.
    pub fn error_at(&self, line: usize, message: impl std::fmt::Display) -> Error {
        self.source.error_at(line, message)
    }

    /// Warns of an assumption that was made in reading a `line`.
    pub fn warn_at(&self, line: usize, message: impl std::fmt::Display) {
        self.source.warn_at(line, message);
    }

    /// Makes the error for a `count` on a `line` that differs from the number of `rows`.
    pub fn miscounted(&self, line: usize, count: usize, rows: usize) -> Error {
        self.error_at(line, format!("the count is {count}, but the number of rows is {rows}; correct it, or if this line is a row, put a count above it"))
    }

    /// Makes the error for the first `line` past the limit on the number of rows.
    pub fn too_many_rows(&self, line: usize, max_rows: usize) -> Error {
        self.error_at(line, format!("this file may have {max_rows} rows, and it has more"))
    }

    /// Reads the finite number in a cell, which messages call `name`. A file that mixes decimal
    /// points and commas is refused, since `1,000` could then be a thousand or one.
    pub fn number(&self, row: &Row, column: usize, name: &str) -> Result<f64> {
        let text = row.text(column);
        let may_be_free = self.source.has_free_cells;
        let Some(value) =
            cells::number(text).filter(|value| value.is_finite() || may_be_free && value.is_nan())
        else {
            let found = if text.is_empty() { "empty".into() } else { quoted(text) };
            let message = format!(
                "{name} must be a finite number{}, but is {found}",
                if may_be_free { " or `free`" } else { "" }
            );
            return Err(self.error_at(row.line, message));
        };
        if let Some(decimal) = text.chars().find(|&x| x == '.' || x == ',') {
            let (first, line) = self.decimal_mark.get().unwrap_or((decimal, row.line));
            self.decimal_mark.set(Some((first, line)));
            if first != decimal {
                let message = format!(
                    "{} has '{decimal}' where line {line} has '{first}', so one of them may group \
                     thousands; use one decimal mark throughout",
                    quoted(text)
                );
                return Err(self.error_at(row.line, message));
            }
        }
        Ok(value)
    }

    /// Reads a cell as [`Table::number`] does, but gives `None` for an absent column or an empty
    /// cell.
    pub fn optional_number(
        &self,
        row: &Row,
        column: Option<usize>,
        name: &str,
    ) -> Result<Option<f64>> {
        let filled = column.filter(|&column| !row.text(column).is_empty());
        filled.map(|column| self.number(row, column, name)).transpose()
    }
}

impl Row<'_> {
    /// Returns the text of a cell, which is empty past the end of the row.
    pub fn text(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell)
    }

    /// Counts the cells that are numbers.
    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| cells::number(cell).is_some()).count()
    }

    /// Whether the row is a line of words, as opposed to a row of numbers, even a damaged one.
    pub fn is_title(&self) -> bool {
        let filled = || self.cells.iter().filter(|cell| !cell.is_empty());
        let words = filled().filter(|cell| cells::is_word(cell)).count();
        let starts_with_word = filled().next().is_some_and(|first| cells::is_word(first));
        self.numbers() == 0 && filled().all(|cell| !cells::is_malformed(cell))
            || starts_with_word && 2 * words > self.numbers()
    }
}

/// Quotes a user's text for a message, escaped and cut short.
pub fn quoted(text: &str) -> String {
    let start: String = text.chars().take(40).collect();
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}

/// Puts an apostrophe before text that a spreadsheet would otherwise run as a formula.
pub fn escape_formula(text: &str) -> String {
    format!("{}{text}", if is_formula(text) { "'" } else { "" })
}

/// Removes the apostrophe that [`escape_formula`] adds.
pub fn unescape_formula(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(text)
}

fn is_formula(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// Replaces line breaks, terminal escapes and other unprintable characters with spaces.
pub fn printable(text: &str) -> String {
    let unprintable = |x: char| x.is_control() || matches!(x, '\u{fffe}' | '\u{ffff}');
    text.replace(unprintable, " ")
}
