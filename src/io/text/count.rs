//! The line above a table that says how many rows it has.

use super::cells::{comment, number};
use super::columns::{Columns, Count};
use super::{Row, Table};
use crate::error::Result;
use crate::monitor::warn_of_assumption;

pub struct Counted {
    pub line: usize,
    pub rows: usize,
    /// The number that follows it, unless that is zero.
    pub beside: Option<f64>,
}

impl Table<'_> {
    /// `header` is the line of one, below which only a short line can be a count.
    pub(super) fn leading_count<const N: usize>(
        &self,
        columns: &Columns<N>,
        header: Option<usize>,
    ) -> Result<Option<Counted>> {
        let mut rows = self.bare_rows().filter(|row| !row.is_title());
        let (Some(first), next) = (rows.next(), rows.next()) else { return Ok(None) };
        let mut words = first.cells.iter().flat_map(|cell| cell.split_whitespace());
        let word = words.next().unwrap_or("");
        let whole = |text: &str| number(text).filter(|&count| count >= 1.0 && count.fract() == 0.0);
        let is_short = first.numbers() < columns.required;
        let count =
            whole(word).or_else(|| whole(word.split_once([',', ';', ':'])?.0).filter(|_| is_short));
        let is_count = match (count, columns.count) {
            (None, Count::Exact | Count::Limit) if is_short && header.is_none() => {
                let message = format!("expected a count or a row of `{}`", columns.layout());
                return Err(self.fault_at(first.line, message));
            }
            (None, _) => false,
            (Some(_), Count::Rare) => first.cells.len() == 1 && header.is_none(),
            _ if is_short => true,
            _ if header.is_some_and(|line| line < first.line) => false,
            _ if next.is_some_and(|next| next.numbers() != first.numbers()) => true,
            (Some(count), _) => self.is_padded_count(&first, count, columns),
        };
        let beside = words.next().and_then(number).filter(|&value| value != 0.0);
        Ok(count.filter(|_| is_count).map(|count| Counted {
            line: first.line,
            rows: count as usize,
            beside,
        }))
    }

    /// For a line that could as well be the first row.
    fn is_padded_count<const N: usize>(
        &self,
        first: &Row,
        count: f64,
        columns: &Columns<N>,
    ) -> bool {
        let values: Vec<f64> = first.cells.iter().filter_map(|cell| number(cell)).collect();
        // No pose has a zero quaternion, and no blob a zero radius. Nor does padding make a unit one.
        if values.len() > 3 && values[3..].iter().all(|&value| value == 0.0) {
            return true;
        }
        if values.len() == 7
            && (values[3..].iter().map(|part| part * part).sum::<f64>() - 1.0).abs() < 0.01
        {
            return false;
        }
        let below =
            self.bare_rows().filter(|row| row.line > first.line).take(columns.most_rows + 1);
        let (rows, farthest) = below.fold((0.0, 0.0_f64), |(rows, farthest), row| {
            (rows + 1.0, farthest.max(number(row.text(0)).map_or(0.0, f64::abs)))
        });
        let is_bare = first.text(0).bytes().all(|digit| digit.is_ascii_digit());
        // A file that was cut off has too few rows, but its count is still no coordinate.
        let is_padded = values[1..].iter().all(|&value| value == 0.0);
        let is_count = count == rows && (is_bare || is_padded)
            || is_bare && count > rows && count > 3.0 * farthest && farthest > 0.0;
        if is_count && count == rows {
            let message = format!(
                "{count} is read as the count; if this line is a row, put a count above it"
            );
            warn_of_assumption(self.fault_at(first.line, message));
        } else if !is_count && (count == rows || is_bare && count > 1.0) {
            let message = format!(
                "this is read as a row; if {count} is the count, leave only that on the line"
            );
            warn_of_assumption(self.fault_at(first.line, message));
        }
        is_count
    }

    /// Says what follows the rows that a count asks for, which end on line `last`.
    pub(super) fn warn_of_rest(&self, count: &Counted, last: usize) {
        let mut rest = self
            .source
            .lines()
            .filter(|&(line, text)| line > last && comment(text).is_none())
            .peekable();
        let Some(&(line, _)) = rest.peek() else { return };
        let counted =
            self.source.lines().find(|found| found.0 == count.line).map(|found| found.1.trim());
        let (lines, frames) = rest.fold((0, 1), |(lines, frames), (_, text)| {
            (lines + 1, frames + usize::from(Some(text.trim()) == counted))
        });
        warn_of_assumption(self.fault_at(line, match frames {
            1 => format!("the count is {}, so {lines} more lines from here on are not read", count.rows),
            2 => "frame 1 of 2 is used, and frame 2 from here on is not read".into(),
            _ => format!("frame 1 of {frames} is used, and frames 2 to {frames} from here on are not read"),
        }));
    }
}
