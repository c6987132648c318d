//! Finds the line above a table that says how many rows it has.
//!
//! A count is often followed by other numbers, or padded by a spreadsheet to the width of a row, so
//! that it looks like data. Where the line could be either, a warning says how it was read.
//! `tests/suite/misreads.rs` holds the cases.

use super::cells::{self, comment, number};
use super::columns::{Columns, RowCount};
use super::{Row, Table};
use crate::error::Result;

/// A line that gives the number of `rows` below it.
pub struct CountLine {
    pub line: usize,
    pub rows: usize,
    /// The number that follows the count on its line, unless that number is zero.
    pub beside: Option<f64>,
}

impl Table<'_> {
    /// Returns the count, if the first line of numbers is one. `header` is the line of the table's
    /// header, if it has one; below a header only a line that is too short for a row can be a
    /// count.
    pub(super) fn leading_count<const N: usize>(
        &self,
        columns: &Columns<N>,
        header: Option<usize>,
    ) -> Result<Option<CountLine>> {
        let mut rows = self.bare_rows().filter(|row| !row.is_title());
        let (Some(first), next) = (rows.next(), rows.next()) else { return Ok(None) };
        let mut words = first.cells.iter().flat_map(|cell| cell.split_whitespace());
        let word = words.next().unwrap_or("");
        let is_short = first.numbers() < columns.required;
        let before_punctuation = || cells::count(word.split_once([',', ';', ':'])?.0);
        let count = cells::count(word).or_else(|| before_punctuation().filter(|_| is_short));
        let is_count = match (count, columns.count) {
            (None, RowCount::MustMatch | RowCount::LimitsRows) if is_short && header.is_none() => {
                let message =
                    format!("expected a count of 1 or more, or a row of `{}`", columns.layout());
                return Err(self.error_at(first.line, message));
            }
            (None, _) => false,
            (Some(_), RowCount::Unusual) => first.cells.len() == 1 && header.is_none(),
            _ if is_short => true,
            _ if header.is_some_and(|line| line < first.line) => false,
            // A count with other numbers beside it still differs in width from the row below.
            _ if next.is_some_and(|next| next.numbers() != first.numbers()) => true,
            (Some(count), _) => self.is_padded_count(&first, count, columns.max_rows),
        };
        let beside = words.next().and_then(number).filter(|&value| value != 0.0);
        let count = count.filter(|_| is_count);
        Ok(count.map(|count| CountLine { line: first.line, rows: count as usize, beside }))
    }

    /// Whether the `first` line, which is as wide as a row and starts with the whole number
    /// `count`, is a count rather than a row.
    fn is_padded_count(&self, first: &Row, count: f64, max_rows: usize) -> bool {
        let values: Vec<f64> = first.cells.iter().filter_map(|cell| number(cell)).collect();
        // No pose has a zero quaternion, and no blob a zero radius, so these zeros are padding.
        if values.len() > 3 && values[3..].iter().all(|&value| value == 0.0) {
            return true;
        }
        // A line that ends in a unit quaternion is a pose.
        if values.len() == 7 && (values[3..].iter().map(|q| q * q).sum::<f64>() - 1.0).abs() < 0.01
        {
            return false;
        }
        let (mut rows, mut largest_x) = (0.0, 0.0_f64);
        for row in self.bare_rows().filter(|row| row.line > first.line).take(max_rows + 1) {
            rows += 1.0;
            largest_x = largest_x.max(number(row.text(0)).map_or(0.0, f64::abs));
        }
        let is_integer = first.text(0).bytes().all(|digit| digit.is_ascii_digit());
        let is_padded = values[1..].iter().all(|&value| value == 0.0);
        if count == rows && (is_integer || is_padded) {
            let advice = "if this line is a row, put a count above it";
            self.warn_at(first.line, format!("{count} is read as the count; {advice}"));
            return true;
        }
        // A file that was cut off has too few rows, but its count still stands out from the first
        // column, here by a factor of 3.
        let is_count = is_integer && count > rows && count > 3.0 * largest_x && largest_x > 0.0;
        if !is_count && (count == rows || is_integer && count > 1.0) {
            let advice = format!("if {count} is the count, leave only that on the line");
            self.warn_at(first.line, format!("this is read as a row; {advice}"));
        }
        is_count
    }

    /// Warns of lines after the counted rows, which end on line `last`. Each repeat of the count's
    /// line among them is taken to start another frame of a trajectory.
    pub(super) fn warn_of_rest(&self, count: &CountLine, last: usize) {
        let is_unread = |&(line, text): &(usize, &str)| line > last && comment(text).is_none();
        let mut rest = self.source.lines().filter(is_unread).peekable();
        let Some(&(line, _)) = rest.peek() else { return };
        let count_text = self.source.lines().find(|x| x.0 == count.line).map(|x| x.1.trim());
        let (mut lines, mut frames) = (0, 1);
        for (_, text) in rest {
            lines += 1;
            frames += usize::from(Some(text.trim()) == count_text);
        }
        self.warn_at(line, match frames {
            1 => format!("the count is {}, so {lines} more lines from here on are not read", count.rows),
            2 => "frame 1 of 2 is used, and frame 2 from here on is not read".into(),
            _ => format!("frame 1 of {frames} is used, and frames 2 to {frames} from here on are not read"),
        });
    }
}
