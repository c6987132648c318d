//! Tables of numbers: by name where there is a header, and by position where there is none.

use super::cells::{Separator, is_word, number};
use super::columns::{Columns, Count, DIAMETERS};
use super::{Header, Row, Table, foreign, quoted};
use crate::error::Result;
use crate::io::numpy::Array;
use crate::monitor::warn_of_assumption;
use crate::unit::Unit;

/// Titles of columns that only number the rows.
const NUMBERINGS: [&str; 8] = ["", "id", "index", "i", "n", "no", "body", "blob"];

#[derive(Default)]
pub struct Records<const N: usize> {
    /// Each row's line and numbers. Missing columns are zero, and a diameter is halved.
    pub rows: Vec<(usize, [f64; N])>,
    /// How many of the columns the file has.
    pub width: usize,
    /// What the header calls them; empty without one.
    pub names: Vec<String>,
    /// The columns of numbers that were not asked for.
    pub unread: Vec<String>,
    /// The unit of the first columns, if it is stated.
    pub unit: Option<Unit>,
    pub beside_count: Option<f64>,
}

impl<'a> Table<'a> {
    pub fn records<const N: usize>(&self, columns: &Columns<N>) -> Result<Records<N>> {
        if let Some(array) = &self.source.array {
            return self.array_records(array, columns);
        }
        let name = &self.source.name;
        let header =
            self.header(|header| !header.in_comment && columns.are_named_by(&header.titles));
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

    /// An array has no header and no count, so each of its rows is a record.
    fn array_records<const N: usize>(
        &self,
        array: &Array,
        columns: &Columns<N>,
    ) -> Result<Records<N>> {
        let (width, height) = (array.columns, array.rows().len());
        if width != columns.required && width != N {
            let advice =
                if [columns.required, N].contains(&height) { "; transpose it" } else { "" };
            let layout = columns.layout();
            return Err(self.fault(format!(
                "expected rows of `{layout}`, but the array is {height}×{width}{advice}"
            )));
        }
        if height > columns.most_rows {
            return Err(self.too_many_rows(columns.most_rows + 1, columns.most_rows));
        }
        let padded = |row: &[f64]| std::array::from_fn(|k| row.get(k).copied().unwrap_or(0.0));
        Ok(Records {
            rows: (1..).zip(array.rows().map(padded)).collect(),
            width,
            ..Records::default()
        })
    }

    fn read_records<const N: usize>(
        &self,
        columns: &Columns<N>,
        header: Option<Header>,
    ) -> Result<Records<N>> {
        let count = self.leading_count(columns, header.as_ref().map(|header| header.line))?;
        let above =
            count.as_ref().map(|count| count.line).max(header.as_ref().map(|header| header.line));
        let is_data = |row: &Row| Some(row.line) > above;
        let Some(first) =
            self.bare_rows().filter(is_data).find(|row| header.is_some() || !row.is_title())
        else {
            return Err(self.fault(format!("no rows of `{}` were found", columns.layout())));
        };
        let header = match header {
            None => self.informal_header(columns, &first)?,
            some => some,
        };
        let mut records = Records {
            unit: self.remarked_unit(first.line),
            beside_count: count.as_ref().and_then(|count| count.beside),
            ..Records::default()
        };
        let limit =
            count.as_ref().filter(|_| columns.count == Count::Limit).map(|count| count.rows);
        let most = limit.unwrap_or(usize::MAX).min(columns.most_rows + 1);
        if let Some(header) = &header {
            let places = self.describe(header, columns, &first, &mut records)?;
            for row in self.rows_from(first.line, header).take(most) {
                records.rows.push(self.record(&row?, columns, &places)?);
            }
        } else {
            let places: Vec<usize> = (0..N).collect();
            for row in self.bare_rows().filter(|row| row.line >= first.line).take(most) {
                records.width = self.bare_width(&row, columns, records.width)?;
                records.rows.push(self.record(&row, columns, &places[..records.width])?);
            }
        }
        if records.names.get(N - 1).is_some_and(|name| DIAMETERS.contains(&name.as_str())) {
            records.rows.iter_mut().for_each(|row| row.1[N - 1] /= 2.0);
        }
        let (rows, last) = (records.rows.len(), records.rows.last().map_or(0, |row| row.0));
        if rows > columns.most_rows {
            return Err(self.too_many_rows(last, columns.most_rows));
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

    /// The rows from the first that is not a title, without empty cells that only line columns up.
    pub fn bare_rows(&self) -> impl Iterator<Item = Row<'a>> + use<'a> {
        let tabs = self.separator == Separator::Mark('\t');
        let rows = self.rows().filter(|row| !row.is_comment).skip_while(Row::is_title);
        rows.map(move |mut row| {
            row.cells.retain(|cell| !(tabs && cell.is_empty()));
            row
        })
    }

    /// Columns under other names, such as a width, must not pass for ours by position.
    fn informal_header<const N: usize>(
        &self,
        columns: &Columns<N>,
        first: &Row,
    ) -> Result<Option<Header>> {
        let width = first.cells.len();
        let above = self
            .rows()
            .take_while(|row| row.line < first.line)
            .filter(|row| !row.is_comment)
            .last();
        let title = above.filter(|row| row.cells.len() == width && row.numbers() == 0);
        match (self.remarked_header(columns, first.line, width), title) {
            (Ok(None) | Err(_), Some(title)) => {
                let message = format!(
                    "a header must name the columns `{}`; if this is a title, start it with #",
                    columns.layout()
                );
                Err(self.fault_at(title.line, message))
            }
            (remarked, _) => remarked,
        }
    }

    /// Fills in what the header says, and gives each column's place.
    fn describe<const N: usize>(
        &self,
        header: &Header,
        columns: &Columns<N>,
        first: &Row,
        records: &mut Records<N>,
    ) -> Result<Vec<usize>> {
        let found = columns.places(&header.titles);
        let places: Vec<usize> = found.iter().map_while(|&place| place).collect();
        if places.len() < N && found[columns.required..].iter().any(Option::is_some) {
            let missing = columns.names[places.len()][0];
            return Err(self.fault_at(header.line, format!("the column `{missing}` is missing")));
        }
        for (&place, names) in places.iter().zip(columns.names) {
            self.sole(header, place, names[0])?;
        }
        let units = places.chunks(columns.alike).map(|alike| self.unit_of(header, alike));
        records.unit = units.collect::<Result<Vec<_>>>()?.swap_remove(0).or(records.unit.take());
        records.width = places.len();
        records.names = places.iter().map(|&place| header.titles[place].name.clone()).collect();
        for (place, title) in header.titles.iter().enumerate() {
            let is_data =
                number(first.text(place)).is_some() && !NUMBERINGS.contains(&title.name.as_str());
            if is_data && !places.contains(&place) {
                records.unread.push(title.name.clone());
            }
        }
        if !records.unread.is_empty() {
            let names: Vec<String> = records.unread.iter().map(|name| quoted(name)).collect();
            warn_of_assumption(self.fault_at(
                header.line,
                format!("these columns are not read: {}", names.join(", ")),
            ));
        }
        Ok(places)
    }

    /// How many columns a row without a header has; `expected` is zero on the first.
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
        Err(self.fault_at(row.line, message))
    }

    fn record<const N: usize>(
        &self,
        row: &Row,
        columns: &Columns<N>,
        places: &[usize],
    ) -> Result<(usize, [f64; N])> {
        let mut values = [0.0; N];
        for (k, &place) in places.iter().enumerate() {
            values[k] = self.number(row, place, columns.names[k][0])?;
        }
        Ok((row.line, values))
    }
}
