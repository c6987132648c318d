//! Reads a table's rows as records of `N` numbers: by name where there is a header, and by position
//! where there is none.
//!
//! A count above the rows is checked against them, and a header may also stand in a comment.

use super::cells::{Separator, is_word, number};
use super::columns::{Columns, DIAMETERS, RowCount};
use super::title::ROW_LABELS;
use super::{Header, Row, ScalarPlace, Table, foreign, quoted};
use crate::error::Result;
use crate::io::numpy::Array;
use crate::unit::Unit;

/// The numbers that were read from a table, with what the file says about them.
#[derive(Default)]
pub struct Records<const N: usize> {
    /// Each row's line and numbers. Missing columns are zero, and a diameter is halved to a radius.
    pub rows: Vec<(usize, [f64; N])>,
    /// How many of the `N` columns the file has.
    pub width: usize,
    /// The header's names for the columns that were read. The list is empty without a header.
    pub names: Vec<String>,
    /// The place in a row of each of those columns.
    pub positions: Vec<usize>,
    pub header_line: Option<usize>,
    /// The names of the columns of numbers that were not asked for.
    pub unread: Vec<String>,
    /// The unit of the first columns, if the header or a comment states one.
    pub unit: Option<Unit>,
    /// The number that follows the count of rows on its line, if there is one.
    pub beside_count: Option<f64>,
}

impl<const N: usize> Records<N> {
    /// Returns each row's numbers, without its line.
    pub fn values(&self) -> Vec<[f64; N]> {
        self.rows.iter().map(|row| row.1).collect()
    }
}

impl<'a> Table<'a> {
    /// Reads the `columns` from every row. If that fails on text in a known foreign format, the
    /// error names the format.
    pub fn records<const N: usize>(&self, columns: &Columns<N>) -> Result<Records<N>> {
        if let Some(array) = &self.source.array {
            return self.array_records(array, columns);
        }
        let name = &self.source.name;
        let header = self.header(|header| !header.in_comment && header.names(columns));
        let plain = header.is_none().then(|| self.without_column_numbers()).flatten();
        let records = plain.as_ref().unwrap_or(self).read_records(columns, header);
        records.map_err(|error| match foreign::describe_text(&self.source.text) {
            Some(format) => crate::error::invalid!(
                "{name} looks like {format}, which blobfit does not read here; give rows of `{}`",
                columns.layout()
            ),
            None => error,
        })
    }

    /// Reads the `columns` from every row under a `header` that names them.
    pub fn records_under<const N: usize>(
        &self,
        columns: &Columns<N>,
        header: Header,
    ) -> Result<Records<N>> {
        self.without(header.line, 0).read_records(columns, Some(header))
    }

    /// Reads a NumPy array, which has no header and no count, so that each of its rows is a record.
    fn array_records<const N: usize>(
        &self,
        array: &Array,
        columns: &Columns<N>,
    ) -> Result<Records<N>> {
        let (width, height) = (array.columns, array.rows().len());
        if width != columns.required && width != N {
            let advice =
                if [columns.required, N].contains(&height) { "; transpose it" } else { "" };
            let expected = format!("expected rows of `{}`", columns.layout());
            return Err(
                self.error(format!("{expected}, but the array is {height}×{width}{advice}"))
            );
        }
        if height > columns.max_rows {
            return Err(self.too_many_rows(columns.max_rows + 1, columns.max_rows));
        }
        let padded = |row: &[f64]| std::array::from_fn(|k| row.get(k).copied().unwrap_or(0.0));
        let rows = (1..).zip(array.rows().map(padded)).collect();
        Ok(Records { rows, width, ..Records::default() })
    }

    /// Reads the rows of text under the `header` and under any count.
    fn read_records<const N: usize>(
        &self,
        columns: &Columns<N>,
        header: Option<Header>,
    ) -> Result<Records<N>> {
        let header_line = header.as_ref().map(|header| header.line);
        let count = self.leading_count(columns, header_line)?;
        let above = count.as_ref().map(|count| count.line).max(header_line);
        let is_data = |row: &Row| Some(row.line) > above && (header.is_some() || !row.is_title());
        let Some(first) = self.bare_rows().find(is_data) else {
            return Err(self.error(format!("no rows of `{}` were found", columns.layout())));
        };
        let header = match header {
            None => self.informal_header(columns, &first)?,
            some => some,
        };
        let mut records = Records {
            unit: self.unit_in_remarks(first.line),
            beside_count: count.as_ref().and_then(|count| count.beside),
            ..Records::default()
        };
        let limit = count
            .as_ref()
            .filter(|_| columns.count == RowCount::LimitsRows)
            .map(|count| count.rows);
        // One row past the limit is read, to tell a full table from one that is too long.
        let max_rows = limit.unwrap_or(usize::MAX).min(columns.max_rows + 1);
        if let Some(header) = &header {
            let positions = self.read_header(header, columns, &first, &mut records)?;
            for row in self.rows_from(first.line, header).take(max_rows) {
                records.rows.push(self.record(&row?, columns, &positions)?);
            }
        } else {
            let positions: Vec<usize> = (0..N).collect();
            for row in self.bare_rows().filter(|row| row.line >= first.line).take(max_rows) {
                records.width = self.bare_width(&row, columns, records.width)?;
                records.rows.push(self.record(&row, columns, &positions[..records.width])?);
            }
        }
        if records.names.get(N - 1).is_some_and(|name| DIAMETERS.contains(&name.as_str())) {
            records.rows.iter_mut().for_each(|row| row.1[N - 1] /= 2.0);
        }
        let (rows, last) = (records.rows.len(), records.rows.last().map_or(0, |row| row.0));
        if rows > columns.max_rows {
            return Err(self.too_many_rows(last, columns.max_rows));
        }
        match count {
            Some(count) if count.rows != rows => {
                return Err(self.miscounted(count.line, count.rows, rows));
            }
            Some(count) if limit.is_some() => self.warn_of_rest(&count, last),
            _ => {}
        }
        Ok(records)
    }

    /// Returns the rows from the first that is not a title, without comments, and without the empty
    /// cells that extra tabs leave.
    pub fn bare_rows(&self) -> impl Iterator<Item = Row<'a>> + use<'a> {
        let tabs = self.separator == Separator::Character('\t');
        let rows = self.rows().filter(|row| !row.is_comment).skip_while(Row::is_title);
        rows.map(move |mut row| {
            row.cells.retain(|cell| !(tabs && cell.is_empty()));
            row
        })
    }

    /// Looks for a header in the comments and titles of a table whose `first` row is known.
    ///
    /// A line of words just above the rows, one for each cell, is refused unless a header is found.
    /// Otherwise a column with another meaning, such as a width, would pass for ours by its
    /// position.
    fn informal_header<const N: usize>(
        &self,
        columns: &Columns<N>,
        first: &Row,
    ) -> Result<Option<Header>> {
        let width = first.cells.len();
        let above = self.rows().take_while(|row| row.line < first.line);
        let above = above.filter(|row| !row.is_comment).last();
        let orders_quaternion =
            |row: &Row| columns.has_quaternion() && ScalarPlace::closes(&row.cells.join(" "));
        let title = above.filter(|row| {
            row.cells.len() == width && row.numbers() == 0 && !orders_quaternion(row)
        });
        match (self.header_in_remarks(columns, first.line, width), title) {
            (Ok(None) | Err(_), Some(title)) => {
                let rule = format!("a header must name the columns `{}`", columns.layout());
                Err(self.error_at(title.line, rule + "; if this is a title, start it with #"))
            }
            (commented, _) => commented,
        }
    }

    /// Fills in the names, the unit and the width of the `records` from the `header`, warns of
    /// unread columns, and returns the position of each column in a row.
    fn read_header<const N: usize>(
        &self,
        header: &Header,
        columns: &Columns<N>,
        first: &Row,
        records: &mut Records<N>,
    ) -> Result<Vec<usize>> {
        let found = columns.positions(&header.titles);
        let positions: Vec<usize> = found.iter().map_while(|&position| position).collect();
        if positions.len() < N && found[columns.required..].iter().any(Option::is_some) {
            let missing = columns.names[positions.len()][0];
            return Err(self.error_at(header.line, format!("the column `{missing}` is missing")));
        }
        for (&position, names) in positions.iter().zip(columns.names) {
            self.check_unique(header, position, names[0])?;
        }
        let units =
            positions.chunks(columns.same_unit_run).map(|alike| self.unit_of(header, alike));
        records.unit = units.collect::<Result<Vec<_>>>()?.swap_remove(0).or(records.unit.take());
        (records.width, records.header_line) = (positions.len(), Some(header.line));
        records.positions.clone_from(&positions);
        records.names = positions.iter().map(|&k| header.titles[k].name.clone()).collect();
        for (position, title) in header.titles.iter().enumerate() {
            let is_known = positions.contains(&position) || title.is_among(&ROW_LABELS);
            if !is_known && number(first.text(position)).is_some() {
                records.unread.push(title.name.clone());
            }
        }
        if !records.unread.is_empty() {
            let names: Vec<String> = records.unread.iter().map(|name| quoted(name)).collect();
            self.warn_at(header.line, format!("these columns are not read: {}", names.join(", ")));
        }
        Ok(positions)
    }

    /// Returns the number of columns in a row without a header, not counting words at its end.
    /// `expected` is the width of the rows above, or zero for the first row.
    fn bare_width<const N: usize>(
        &self,
        row: &Row,
        columns: &Columns<N>,
        expected: usize,
    ) -> Result<usize> {
        let labels =
            row.cells.iter().skip(columns.required).rev().take_while(|cell| is_word(cell)).count();
        let width = row.cells.len() - labels;
        let message = if width != columns.required && width != N {
            let advice =
                if width > N { "; name the columns in a header to have extra ones" } else { "" };
            format!("expected `{}`, but the number of cells is {width}{advice}", columns.layout())
        } else if expected != 0 && width != expected {
            format!("{width} numbers, where the rows above have {expected}")
        } else {
            return Ok(width);
        };
        Err(self.error_at(row.line, message))
    }

    /// Reads one row's numbers from the cells at these `positions`.
    fn record<const N: usize>(
        &self,
        row: &Row,
        columns: &Columns<N>,
        positions: &[usize],
    ) -> Result<(usize, [f64; N])> {
        let mut values = [0.0; N];
        for (k, &position) in positions.iter().enumerate() {
            values[k] = self.number(row, position, columns.names[k][0])?;
        }
        Ok((row.line, values))
    }
}
