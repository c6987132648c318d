//! Reads a 6×6 matrix as Fortran, NumPy, pandas, MATLAB, R, Julia or Mathematica prints it.
//!
//! The language's syntax is stripped first, which leaves rows of numbers between headings. These
//! are joined into 36 entries, without any row or column numbers. If labels show that rotation
//! comes before translation, the 3×3 blocks are swapped into our order.

use nalgebra::Matrix6;

use crate::error::Result;
use crate::io::numpy::Array;
use crate::io::text::{Row, Source, Table, comment, normalised, parse_number};
use crate::kernel::rigid::with_blocks_swapped;

const EXPECTED: &str = "expected a 6×6 matrix, or a header with the columns mobility_t_par, \
    mobility_t_perp, mobility_r_par and mobility_r_perp";
/// The largest text that is searched for a matrix. No printed 6×6 matrix comes near this size.
const MAX_BYTES: usize = 1 << 20;

/// A run of rows between headings. A narrow screen breaks a matrix into several such blocks, each
/// with some of the columns.
type Block = Vec<Vec<f64>>;

/// Makes the matrix from an array of six rows, or of their 36 entries in one row or column.
pub fn of_array(source: &Source, array: &Array) -> Result<Matrix6<f64>> {
    match (array.rows().len(), array.columns) {
        (6, 6) | (1, 36) | (36, 1) => Ok(Matrix6::from_row_slice(&array.values)),
        (rows, columns) => {
            Err(source.error(format!("expected a 6×6 matrix, but the array is {rows}×{columns}")))
        }
    }
}

/// Reads the matrix from text.
pub fn read(source: &Source) -> Result<Matrix6<f64>> {
    if source.text.len() > MAX_BYTES {
        let message = format!("{EXPECTED}, but this is past their limit of 1 MB");
        return Err(Table::new(source)?.error(message));
    }
    let (text, factor) = without_syntax(&source.text);
    let plain = Source::new(&source.name, text);
    let table = Table::new(&plain)?;
    let (mut blocks, mut is_swapped) = (vec![Block::new()], false);
    for mut row in table.rows() {
        row.cells.retain(|cell| !cell.is_empty());
        if row.is_comment || is_heading(&row) {
            if let Some(labels) = row.cells.last_chunk::<6>().filter(|_| row.numbers() == 0) {
                is_swapped |= puts_rotation_first(&labels.clone().map(String::from));
            }
            blocks.extend((!row.is_comment).then(Block::new));
            continue;
        }
        if row.cells.iter().any(|cell| cell == "...") {
            let message = "columns were left out in printing; use `to_csv` or `to_string`";
            return Err(table.error_at(row.line, message));
        }
        let first = row.text(0);
        let has_label = first.starts_with(char::is_alphabetic) && parse_number(first).is_none();
        let columns = usize::from(has_label)..row.cells.len();
        let numbers = columns.map(|column| table.number(&row, column, "a matrix entry"));
        let last = blocks.len() - 1;
        blocks[last].push(numbers.collect::<Result<_>>()?);
    }
    let entries = assembled(blocks);
    if entries.len() != 36 {
        return Err(table.error(format!("{EXPECTED}, but found {} numbers", entries.len())));
    }
    let matrix = Matrix6::from_row_slice(&entries) * factor;
    Ok(if is_swapped { with_blocks_swapped(&matrix) } else { matrix })
}

/// Whether a row is a title or the columns' own numbers. A label and six numbers are a row of data.
fn is_heading(row: &Row) -> bool {
    let numbers: Option<Vec<f64>> = row.cells.iter().map(|cell| parse_number(cell)).collect();
    let are_indices = |numbers: Vec<f64>| {
        let is_index = |first: &f64| (0..6).any(|k| f64::from(k) == *first);
        numbers.len() > 1 && is_index(&numbers[0]) && numbers.is_sorted_by(|a, b| a + 1.0 == *b)
    };
    row.is_title() && (row.numbers() != 6 || row.cells.len() != 7)
        || numbers.is_some_and(are_indices)
}

/// Returns the entries row by row. Blocks of six rows are set side by side, without the rows' own
/// numbers.
fn assembled(mut blocks: Vec<Block>) -> Vec<f64> {
    blocks.retain(|block| !block.is_empty());
    let count: usize = blocks.iter().flatten().map(Vec::len).sum();
    if !blocks.iter().all(|block| block.len() == 6) {
        // Fortran and NumPy wrap their rows, so the breaks do not matter.
        return blocks.concat().concat();
    }
    let is_numbered = |block: &Block| {
        let starts = |first: u8| {
            block.iter().zip(first..).all(|(row, k)| row.first() == Some(&f64::from(k)))
        };
        count > 36 && (starts(0) || starts(1))
    };
    let row = |row: usize| {
        blocks.iter().flat_map(move |block| &block[row][usize::from(is_numbered(block))..])
    };
    (0..6).flat_map(row).copied().collect()
}

/// Returns the text without a language's brackets and calls, and the common factor that MATLAB
/// prints above a matrix, as in `1.0e-03 *`.
fn without_syntax(text: &str) -> (String, f64) {
    let is_code =
        text.lines().any(|line| comment(line).is_none() && line.contains(['[', '{', '(']));
    let (mut plain, mut factor) = (String::new(), 1.0);
    for line in text.lines() {
        match line.trim().strip_suffix('*').and_then(|number| parse_number(number.trim())) {
            Some(common) => factor = common,
            None if comment(line).is_some() => plain += line,
            None => plain += &line_without_syntax(line, is_code),
        }
        plain.push('\n');
    }
    (plain, factor)
}

/// Strips one line. Brackets and separators are removed only if the file `is_code`, since in a
/// plain table a comma may be a decimal comma.
fn line_without_syntax(line: &str, is_code: bool) -> String {
    // These are the column headings of R, the type that Julia prints, and the footer of pandas.
    if line.contains("[,") || line.contains("Matrix{") || line.contains(" rows x ") {
        return "heading".into();
    }
    // NumPy and R print further arguments after the numbers, and long lines end in a continuation.
    let arguments = [", dtype", ", dim", ".Dim", ", nrow"];
    let line = arguments.iter().fold(line, |line, start| line.split(start).next().unwrap_or(line));
    let line = line.trim_end_matches(['\\', ' ']).trim_end_matches("...");
    if !is_code || !line.contains(|character| "[]{}(),;=".contains(character)) {
        return line.into();
    }
    // R starts each row with its number, as in `[1,]`.
    let numbered = line.split_once(",]").filter(|(row, _)| row.trim().len() == 2);
    let line = numbered.map_or(line, |(_, rest)| rest);
    // Words before the opening bracket are the name of a variable or of a function.
    let opening = line.find(['[', '{']).or(line.rfind('(')).unwrap_or(0);
    let (prefix, rest) = line.split_at(opening);
    let is_numeric =
        prefix.trim().starts_with(|first: char| first.is_ascii_digit() || first == '-');
    let line = if prefix.contains(char::is_alphabetic) && !is_numeric { rest } else { line };
    // Mathematica writes an exponent as `*^`.
    line.replace("*^", "e").replace(|character| "[]{}(),;".contains(character), " ")
}

/// Whether six labels name angular velocities or torques (such as `wx` or `Tx`) before velocities
/// or forces (such as `ux` or `Fx`). A label that starts with `tr` means translation.
pub fn puts_rotation_first(labels: &[String; 6]) -> bool {
    let [first, fourth] = [0, 3].map(|k| normalised(&labels[k]));
    let starts = |label: &str, any: &[&str]| any.iter().any(|start| label.starts_with(start));
    starts(&first, &["w", "ω", "o", "r", "t", "m", "l"])
        && !first.starts_with("tr")
        && (starts(&fourth, &["u", "v", "f", "tr"])
            || first.starts_with('r') && fourth.starts_with('t'))
}
