//! Tables as CSV, JSON, Markdown, LaTeX and aligned text. Users' text stays text in each.

use std::path::Path;

use polars::prelude::{CsvWriter, SerWriter};
use serde_json::Value;

use super::table::{Cell, Frame, OWN_COLUMNS, shown, typed_column};
use crate::error::{Result, invalid};
use crate::io::text::{guarded, printable};
use crate::io::{Destination, extension_or};
use crate::number;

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
    pub fn new<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<Self> {
        let format = match extension_or(path, "csv").as_str() {
            "csv" => TableFormat::Csv,
            "json" => TableFormat::Json,
            "md" => TableFormat::Markdown,
            "tex" => TableFormat::Latex,
            _ => {
                return Err(invalid!(
                    "‹out› {}: a table's extension is .csv, .json, .md or .tex",
                    path.display()
                ));
            }
        };
        Ok(Self { destination: Destination::new(path)?.sparing(inputs)?, format })
    }

    pub fn write(&self, frame: &Frame) -> Result<()> {
        self.destination.write(frame.render(self.format))
    }
}

fn json_value(cell: Cell) -> Value {
    match cell {
        Cell::Text(text) => text.into(),
        Cell::Count(count) => count.into(),
        Cell::Number(number) => number.into(),
        Cell::Empty => Value::Null,
    }
}

impl Frame {
    pub fn render(&self, format: TableFormat) -> String {
        match format {
            TableFormat::Csv => self.csv(),
            TableFormat::Json => {
                let rows: Vec<String> = self.json_rows().map(|row| format!("  {row}")).collect();
                format!("[\n{}\n]\n", rows.join(",\n"))
            }
            TableFormat::Markdown => self.markdown(number::exact),
            TableFormat::Latex => self.latex(),
        }
    }

    fn csv(&self) -> String {
        let mut table = self.0.clone();
        for name in self.names().into_iter().filter(|name| self.is_text(name)) {
            let guard = |cell: &Cell| cell.text().map(|text| guarded(&printable(text))).into();
            let cells: Vec<Cell> = self.cells(name).iter().map(guard).collect();
            table.with_column(typed_column(name, &cells)).expect(OWN_COLUMNS);
        }
        let mut bytes = Vec::new();
        CsvWriter::new(&mut bytes).finish(&mut table).expect("writing to memory cannot fail");
        String::from_utf8_lossy(&bytes).into_owned()
    }

    fn is_text(&self, name: &str) -> bool {
        self.0.column(name).is_ok_and(|column| column.dtype().is_string())
    }

    fn rows(&self) -> impl Iterator<Item = Vec<Cell>> {
        let mut columns: Vec<_> =
            self.names().iter().map(|name| self.cells(name).into_iter()).collect();
        (0..self.height()).map(move |_| columns.iter_mut().flat_map(Iterator::next).collect())
    }

    /// An object with a list for each column.
    pub fn json_columns(&self) -> String {
        let column = |name| (name, Value::from_iter(self.cells(name).into_iter().map(json_value)));
        Value::from_iter(self.names().into_iter().map(column)).to_string()
    }

    /// An object for each row.
    pub fn json_rows(&self) -> impl Iterator<Item = Value> {
        let names = self.names();
        self.rows()
            .map(move |row| names.iter().copied().zip(row.into_iter().map(json_value)).collect())
    }

    /// The header and every row as text, with `escape` applied to what is not a number.
    fn lines(
        &self,
        digits: fn(f64) -> String,
        escape: fn(&str) -> String,
    ) -> impl Iterator<Item = Vec<String>> {
        let text = move |cell: &Cell| {
            cell.text().map_or_else(|| shown(cell, digits), |text| escape(&printable(text)))
        };
        let header = self.names().into_iter().map(escape).collect();
        [header].into_iter().chain(self.rows().map(move |row| row.iter().map(text).collect()))
    }

    pub fn markdown(&self, digits: fn(f64) -> String) -> String {
        let mut lines: Vec<_> = self
            .lines(digits, escape_markdown)
            .map(|cells| format!("| {} |\n", cells.join(" | ")))
            .collect();
        let rules: Vec<_> = self
            .names()
            .iter()
            .map(|name| if self.is_text(name) { "---" } else { "--:" })
            .collect();
        lines.insert(1, format!("|{}|\n", rules.join("|")));
        lines.concat()
    }

    fn latex(&self) -> String {
        let mut lines: Vec<_> = self
            .lines(number::exact, escape_latex)
            .map(|cells| format!("{} \\\\\n", cells.join(" & ")))
            .collect();
        lines.insert(1, "\\midrule\n".into());
        let columns: String =
            self.names().iter().map(|name| if self.is_text(name) { 'l' } else { 'r' }).collect();
        format!(
            "% Needs \\usepackage{{booktabs}}.\n\\begin{{tabular}}{{{columns}}}\n\\toprule\n{}\\bottomrule\n\\end{{tabular}}\n",
            lines.concat()
        )
    }

    /// For a terminal.
    pub fn aligned(&self, digits: fn(f64) -> String) -> String {
        let lines: Vec<Vec<String>> = self.lines(digits, str::to_owned).collect();
        let width = |column: usize| {
            lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0)
        };
        let columns: Vec<_> = self
            .names()
            .iter()
            .enumerate()
            .map(|(k, name)| (width(k), self.is_text(name)))
            .collect();
        let pad = |(cell, &(width, left)): (&String, &(usize, bool))| {
            if left { format!("{cell:width$}") } else { format!("{cell:>width$}") }
        };
        let line = |cells: &Vec<String>| {
            cells.iter().zip(&columns).map(pad).collect::<Vec<_>>().join("  ")
        };
        lines.iter().map(|cells| line(cells).trim_end().to_owned() + "\n").collect()
    }
}

fn escape_markdown(text: &str) -> String {
    let marks: Vec<char> = text.chars().collect();
    // An underscore inside a word has no meaning, and column names read better without escapes.
    let in_word = |k: usize| {
        k > 0
            && marks[k - 1].is_alphanumeric()
            && marks.get(k + 1).is_some_and(|x| x.is_alphanumeric())
    };
    let escape = |(k, &mark): (usize, &char)| match mark {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '_' if in_word(k) => mark.into(),
        '\\' | '|' | '*' | '_' | '`' | '[' | ']' | '~' | '$' => format!("\\{mark}"),
        _ => String::from(mark),
    };
    marks.iter().enumerate().map(escape).collect()
}

fn escape_latex(text: &str) -> String {
    let escape = |mark: char| match mark {
        '\\' => r"\textbackslash{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '^' => r"\textasciicircum{}".into(),
        '<' => r"\textless{}".into(),
        '>' => r"\textgreater{}".into(),
        '|' => r"\textbar{}".into(),
        // At the start of a row these would be read as arguments of the line break.
        '[' | '*' => format!("{{{mark}}}"),
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{mark}"),
        _ => String::from(mark),
    };
    text.chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::frame::record;

    #[test]
    fn users_text_stays_text() {
        let frame: Frame =
            [record!["source" => "=A1|<b>_x_\n\\in{%},", "value" => -0.5]].into_iter().collect();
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
