//! Writes tables as CSV, JSON, Markdown, LaTeX and aligned text.
//!
//! Cells may hold text from users' files, so each format escapes whatever it would otherwise take
//! as markup or as a formula.

use std::path::Path;
use std::sync::Arc;

use polars::io::csv::write::{CsvSerializer, SerializeOptions, csv_header};
use serde_json::Value;

use super::table::{Cell, Frame, OWN_COLUMNS, cell_text, typed_column};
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
    /// Writes the table as text in which every number keeps all its digits.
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
            let escape =
                |cell: &Cell| cell.text().map(|text| escape_formula(&printable(text))).into();
            let cells: Vec<Cell> = self.cells(name).iter().map(escape).collect();
            table.with_column(typed_column(name, &cells)).expect(OWN_COLUMNS);
        }
        let options = Arc::new(SerializeOptions::default());
        let mut bytes = csv_header(&self.names(), &options).expect(OWN_COLUMNS);
        CsvSerializer::new(table.schema().clone(), options)
            .and_then(|mut rows| rows.serialize_to_csv(&table, &mut bytes))
            .expect("writing to memory cannot fail");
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

    /// Returns a JSON object with a list for each column.
    pub fn json_columns(&self) -> String {
        let column = |name| (name, Value::from_iter(self.cells(name).into_iter().map(json_value)));
        Value::from_iter(self.names().into_iter().map(column)).to_string()
    }

    /// Returns a JSON object for each row.
    pub fn json_rows(&self) -> impl Iterator<Item = Value> {
        let names = self.names();
        self.rows()
            .map(move |row| names.iter().copied().zip(row.into_iter().map(json_value)).collect())
    }

    /// Returns the header and every row as text, with `escape` applied to what is not a number.
    fn lines(&self, format: NumberFormat, escape: Escape) -> impl Iterator<Item = Vec<String>> {
        let text = move |cell: &Cell| {
            cell.text().map_or_else(|| cell_text(cell, format), |text| escape(&printable(text)))
        };
        let header = self.names().into_iter().map(escape).collect();
        [header].into_iter().chain(self.rows().map(move |row| row.iter().map(text).collect()))
    }

    /// Returns `left` for each column of text, and `right` for each column of numbers.
    fn alignments<T: Copy>(&self, left: T, right: T) -> Vec<T> {
        self.names().iter().map(|name| if self.is_text(name) { left } else { right }).collect()
    }

    /// Writes a Markdown table, in which `format_number` chooses the digits.
    pub fn markdown(&self, format_number: NumberFormat) -> String {
        let lines = self.lines(format_number, escape_markdown);
        let mut lines: Vec<_> = lines.map(|cells| format!("| {} |\n", cells.join(" | "))).collect();
        lines.insert(1, format!("|{}|\n", self.alignments("---", "--:").join("|")));
        lines.concat()
    }

    fn latex(&self) -> String {
        let lines = self.lines(number::exact, escape_latex);
        let mut lines: Vec<_> = lines.map(|cells| cells.join(" & ") + " \\\\\n").collect();
        lines.insert(1, "\\midrule\n".into());
        let (columns, rows) = (self.alignments("l", "r").concat(), lines.concat());
        format!(
            "% Needs \\usepackage{{booktabs}}.\n\\begin{{tabular}}{{{columns}}}\n\\toprule\n{rows}\\bottomrule\n\\end{{tabular}}\n"
        )
    }

    /// Writes the table for a terminal, with each column padded to its widest cell.
    pub fn aligned(&self, format_number: NumberFormat) -> String {
        let mut lines: Vec<_> = self.lines(format_number, str::to_owned).collect();
        for (column, is_left) in self.alignments(true, false).into_iter().enumerate() {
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
    use crate::io::frame::record;

    #[cfg(target_os = "linux")]
    #[test]
    fn tables_start_no_threads() {
        let row =
            |k: usize| record!["kind" => ["b", "a"][k % 2], "x" => (k > 0).then_some(-(k as f64))];
        let frame: Frame = (0..5000).map(row).collect();
        let groups = frame.sorted(&["x"]).groups(&["kind"]);
        assert_eq!([0, 1].map(|k| groups[k].key("kind")), ["a", "b"]);
        let csv = groups[1].with("kind", "b").render(TableFormat::Csv);
        assert!(csv.starts_with("kind,x\nb,-4998.0\n") && csv.ends_with("b,-2.0\nb,\n"));

        let threads = std::fs::read_dir("/proc/self/task").unwrap().flatten();
        let mut names = threads.flat_map(|thread| std::fs::read(thread.path().join("comm")));
        assert!(!names.any(|name| name.starts_with(b"polars")));
    }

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
