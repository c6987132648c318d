//! Writes tables as CSV, JSON, Markdown, LaTeX and aligned text.
//!
//! Cells may hold text from users' files, so each format escapes whatever it would otherwise take
//! as markup or as a formula.

use std::path::Path;
use std::sync::Arc;

use polars::io::csv::write::{CsvSerializer, SerializeOptions, csv_header};
use polars::prelude::{AnyValue, ChunkApply, Column, DataFrame, IntoColumn, PolarsResult};
use serde_json::Value;

use super::queries::{Queries, cell_text};
use super::rows::OWN_COLUMNS;
use crate::error::{Result, invalid};
use crate::io::text::{escape_formula, printable};
use crate::io::{Destination, extension_or};
use crate::number;

type NumberFormat = fn(f64) -> String;
type Escape = fn(&str) -> String;

/// The formats in which a table can be written to a file.
#[derive(Clone, Copy)]
pub enum TableFormat {
    Csv,
    Json,
    Markdown,
    Latex,
}

/// A checked destination for a table, in the format that its extension names.
pub struct TableFile {
    destination: Destination,
    format: TableFormat,
}

impl TableFile {
    /// Checks that `path` has a table's extension and is writable.
    pub fn new(path: &Path) -> Result<Self> {
        let out = path.display();
        let format = match extension_or(path, "csv").as_str() {
            "csv" => TableFormat::Csv,
            "json" => TableFormat::Json,
            "md" => TableFormat::Markdown,
            "tex" => TableFormat::Latex,
            _ => {
                return Err(invalid!(
                    "‹out› {out}: a table's extension is .csv, .json, .md or .tex"
                ));
            }
        };
        Ok(Self { destination: Destination::new(path)?, format })
    }

    pub fn write(&self, table: &DataFrame) -> Result<()> {
        self.destination.write(table.render(self.format))
    }
}

fn json_value(cell: AnyValue) -> Value {
    match cell {
        AnyValue::Int64(count) => count.into(),
        AnyValue::Float64(number) => number.into(),
        other => other.get_str().into(),
    }
}

fn rows(table: &DataFrame) -> impl Iterator<Item = Vec<AnyValue<'_>>> {
    (0..table.height()).filter_map(|row| table.get(row))
}

fn csv(table: &DataFrame) -> PolarsResult<Vec<u8>> {
    let mut escaped = table.clone();
    for texts in table.columns().iter().flat_map(Column::str) {
        escaped.with_column(
            texts.apply_values(|text| escape_formula(&printable(text)).into()).into_column(),
        )?;
    }
    let options = Arc::new(SerializeOptions::default());
    let mut bytes = csv_header(&table.names(), &options)?;
    CsvSerializer::new(escaped.schema().clone(), options)?
        .serialize_to_csv(&escaped, &mut bytes)?;
    Ok(bytes)
}

/// Returns the header and every row as text, with `escape` applied to what is not a number.
fn lines(table: &DataFrame, format: NumberFormat, escape: Escape) -> Vec<Vec<String>> {
    let text = |cell: &AnyValue| {
        cell.get_str().map_or_else(|| cell_text(cell, format), |text| escape(&printable(text)))
    };
    let header = table.names().into_iter().map(escape).collect();
    [header].into_iter().chain(rows(table).map(|row| row.iter().map(text).collect())).collect()
}

/// Returns `left` for each column of text, and `right` for each column of numbers.
fn alignments<T: Copy>(table: &DataFrame, left: T, right: T) -> Vec<T> {
    table.dtypes().iter().map(|dtype| if dtype.is_string() { left } else { right }).collect()
}

fn latex(table: &DataFrame) -> String {
    let lines = lines(table, number::exact, escape_latex);
    let mut lines = Vec::from_iter(lines.iter().map(|cells| cells.join(" & ") + " \\\\\n"));
    lines.insert(1, "\\midrule\n".into());
    let (columns, rows) = (alignments(table, "l", "r").concat(), lines.concat());
    format!(
        "% Needs \\usepackage{{booktabs}}.\n\\begin{{tabular}}{{{columns}}}\n\\toprule\n{rows}\\bottomrule\n\\end{{tabular}}\n"
    )
}

pub trait Render {
    /// The table as text in which every number keeps all its digits.
    fn render(&self, format: TableFormat) -> String;
    /// A JSON object with a list for each column.
    fn json_columns(&self) -> String;
    /// A JSON object for each row.
    fn json_rows(&self) -> impl Iterator<Item = Value>;
    /// A Markdown table, in which `format_number` chooses the digits.
    fn markdown(&self, format_number: NumberFormat) -> String;
    /// The table for a terminal, with each column padded to its widest cell.
    fn aligned(&self, format_number: NumberFormat) -> String;
}

impl Render for DataFrame {
    fn render(&self, format: TableFormat) -> String {
        match format {
            TableFormat::Csv => String::from_utf8_lossy(&csv(self).expect(OWN_COLUMNS)).into(),
            TableFormat::Json => {
                let rows: Vec<String> = self.json_rows().map(|row| format!("  {row}")).collect();
                format!("[\n{}\n]\n", rows.join(",\n"))
            }
            TableFormat::Markdown => self.markdown(number::exact),
            TableFormat::Latex => latex(self),
        }
    }

    fn json_columns(&self) -> String {
        let cells = |column: &Column| {
            Value::from_iter(column.as_materialized_series().iter().map(json_value))
        };
        Value::from_iter(self.names().into_iter().zip(self.columns().iter().map(cells))).to_string()
    }

    fn json_rows(&self) -> impl Iterator<Item = Value> {
        let names = self.names();
        rows(self)
            .map(move |row| names.iter().copied().zip(row.into_iter().map(json_value)).collect())
    }

    fn markdown(&self, format_number: NumberFormat) -> String {
        let lines = lines(self, format_number, escape_markdown);
        let mut lines =
            Vec::from_iter(lines.iter().map(|cells| format!("| {} |\n", cells.join(" | "))));
        lines.insert(1, format!("|{}|\n", alignments(self, "---", "--:").join("|")));
        lines.concat()
    }

    fn aligned(&self, format_number: NumberFormat) -> String {
        let mut lines = lines(self, format_number, str::to_owned);
        for (column, is_left) in alignments(self, true, false).into_iter().enumerate() {
            let width = lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
            for cell in lines.iter_mut().map(|line| &mut line[column]) {
                *cell = if is_left { format!("{cell:width$}") } else { format!("{cell:>width$}") };
            }
        }
        lines.iter().map(|cells| cells.join("  ").trim_end().to_owned() + "\n").collect()
    }
}

fn escape_markdown(text: &str) -> String {
    let characters: Vec<char> = text.chars().collect();
    // An underscore inside a word has no meaning, and column names read better without escapes.
    let is_alphanumeric = |k: usize| characters.get(k).is_some_and(|x| x.is_alphanumeric());
    let in_word = |k: usize| k > 0 && is_alphanumeric(k - 1) && is_alphanumeric(k + 1);
    let escape = |(k, &character): (usize, &char)| match character {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '_' if in_word(k) => character.into(),
        '\\' | '|' | '*' | '_' | '`' | '[' | ']' | '~' | '$' => format!("\\{character}"),
        _ => String::from(character),
    };
    characters.iter().enumerate().map(escape).collect()
}

fn escape_latex(text: &str) -> String {
    let escape = |character: char| match character {
        '\\' => r"\textbackslash{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '^' => r"\textasciicircum{}".into(),
        '<' => r"\textless{}".into(),
        '>' => r"\textgreater{}".into(),
        '|' => r"\textbar{}".into(),
        // At the start of a row these would be read as arguments of the line break.
        '[' | '*' => format!("{{{character}}}"),
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{character}"),
        _ => String::from(character),
    };
    text.chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::tables::{record, table};

    #[test]
    fn users_text_stays_text() {
        let frame = table([record!["source" => "=A1|<b>_x_\n\\in{%},", "value" => -0.5]]);
        assert_eq!(frame.render(TableFormat::Csv), "source,value\n\"'=A1|<b>_x_ \\in{%},\",-0.5\n");
        assert!(
            frame
                .render(TableFormat::Markdown)
                .ends_with("| =A1\\|&lt;b&gt;\\_x\\_ \\\\in{%}, | -0.5 |\n")
        );
        let latex =
            r"=A1\textbar{}\textless{}b\textgreater{}\_x\_ \textbackslash{}in\{\%\}, & -0.5 \\";
        assert!(frame.render(TableFormat::Latex).contains(latex));
    }
}
