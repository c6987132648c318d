//! A source as rows of cells, and the numbers in them.

use std::borrow::Cow;
use std::cell::Cell;

use super::cells::{self, Separator};
use super::source::Source;
use crate::error::{Error, Result};

pub struct Table<'a> {
    pub(super) source: &'a Source,
    pub(super) separator: Separator,
    /// The first decimal mark met, and its line.
    decimal_mark: Cell<Option<(char, usize)>>,
    /// A line that is left out, and how many cells are left out of each row below it.
    left_out: Option<(usize, usize)>,
}

pub struct Row<'a> {
    pub line: usize,
    pub cells: Vec<Cow<'a, str>>,
    /// A comment may still hold the header.
    pub is_comment: bool,
}

impl<'a> Table<'a> {
    pub fn new(source: &'a Source) -> Result<Self> {
        source.check_lines()?;
        let lines = source.lines().filter(|(_, line)| cells::comment(line).is_none());
        let separator = Separator::detect(lines.map(|(_, line)| line));
        Ok(Self { separator, ..Self::of_words(source) })
    }

    /// For a format that divides its own lines, and wants only the numbers and the errors.
    pub fn of_words(source: &'a Source) -> Self {
        Self { source, separator: Separator::Spaces, decimal_mark: Cell::new(None), left_out: None }
    }

    /// Without one `line`, and without the first `cells` of each row below it.
    pub(super) fn without(&self, line: usize, cells: usize) -> Self {
        Self {
            separator: self.separator,
            left_out: Some((line, cells)),
            ..Self::of_words(self.source)
        }
    }

    /// What errors call the file.
    pub fn name(&self) -> &str {
        &self.source.name
    }

    /// Every line that holds anything.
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

    /// An error that names the file.
    pub fn fault(&self, message: impl std::fmt::Display) -> Error {
        self.source.fault(message)
    }

    /// An error that names the file and the line.
    pub fn fault_at(&self, line: usize, message: impl std::fmt::Display) -> Error {
        self.source.fault_at(line, message)
    }

    /// The error for a `count` on a `line` that the `rows` do not bear out.
    pub fn miscounted(&self, line: usize, count: usize, rows: usize) -> Error {
        self.fault_at(line, format!("the count is {count}, but the number of rows is {rows}"))
    }

    /// The error for the first `line` past the limit.
    pub fn too_many_rows(&self, line: usize, most: usize) -> Error {
        self.fault_at(line, format!("this file may have {most} rows, and it has more"))
    }

    /// The finite number in a cell.
    pub fn number(&self, row: &Row, column: usize, name: &str) -> Result<f64> {
        let text = row.text(column);
        let Some(value) = cells::number(text).filter(|value| value.is_finite()) else {
            let found = if text.is_empty() { "empty".into() } else { quoted(text) };
            return Err(
                self.fault_at(row.line, format!("{name} must be a finite number, but is {found}"))
            );
        };
        if let Some(mark) = text.chars().find(|&mark| mark == '.' || mark == ',') {
            let (first, line) = self.decimal_mark.get().unwrap_or((mark, row.line));
            self.decimal_mark.set(Some((first, line)));
            if first != mark {
                let message = format!(
                    "{} has '{mark}' where line {line} has '{first}', so one of them may group \
                     thousands; use one decimal mark throughout",
                    quoted(text)
                );
                return Err(self.fault_at(row.line, message));
            }
        }
        Ok(value)
    }

    /// [`Table::number`], or `None` for an absent column or an empty cell.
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
    pub fn text(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell)
    }

    /// How many cells are numbers.
    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| cells::number(cell).is_some()).count()
    }

    /// Whether it is words rather than a damaged row of numbers.
    pub fn is_title(&self) -> bool {
        let filled = || self.cells.iter().filter(|cell| !cell.is_empty());
        let words = filled().filter(|cell| cells::is_word(cell)).count();
        self.numbers() == 0 && filled().all(|cell| !cells::is_mangled(cell))
            || filled().next().is_some_and(|first| cells::is_word(first))
                && 2 * words > self.numbers()
    }
}

/// A user's text in a message: escaped, and cut short.
pub fn quoted(text: &str) -> String {
    let start: String = text.chars().take(40).collect();
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}

/// Text that a spreadsheet will not run as a formula.
pub fn guarded(text: &str) -> String {
    format!("{}{text}", if is_formula(text) { "'" } else { "" })
}

/// Undoes [`guarded`].
pub fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(text)
}

fn is_formula(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// Text without line breaks or terminal escapes.
pub fn printable(text: &str) -> String {
    let unprintable = |mark: char| mark.is_control() || matches!(mark, '\u{fffe}' | '\u{ffff}');
    text.replace(unprintable, " ")
}
