//! A 6×6 matrix as Fortran, NumPy, pandas, MATLAB, R, Julia or Mathematica prints it.

use nalgebra::Matrix6;

use crate::error::Result;
use crate::io::numpy::Array;
use crate::io::text::{Row, Source, Table, comment, normalised, parse_number};
use crate::kernel::rigid::with_blocks_swapped;

const EXPECTED: &str = "expected a 6×6 matrix, or a header with the columns mobility_t_par, \
    mobility_t_perp, mobility_r_par and mobility_r_perp";
/// No printed matrix takes more.
const MOST_BYTES: usize = 1 << 20;

/// Rows that stand together. A narrow screen breaks a matrix into several such blocks of columns.
type Block = Vec<Vec<f64>>;

/// From six rows, or from their 36 entries in one row or column.
pub fn of_array(source: &Source, array: &Array) -> Result<Matrix6<f64>> {
    match (array.rows().len(), array.columns) {
        (6, 6) | (1, 36) | (36, 1) => Ok(Matrix6::from_row_slice(&array.values)),
        (rows, columns) => {
            Err(source.fault(format!("expected a 6×6 matrix, but the array is {rows}×{columns}")))
        }
    }
}

pub fn read(source: &Source) -> Result<Matrix6<f64>> {
    if source.text.len() > MOST_BYTES {
        return Err(
            Table::new(source)?.fault(format!("{EXPECTED}, but this is past their limit of 1 MB"))
        );
    }
    let (text, factor) = without_syntax(&source.text);
    let plain = Source::new(&source.name, text);
    let table = Table::new(&plain)?;
    let (mut blocks, mut labels) = (vec![Block::new()], Vec::new());
    for mut row in table.rows() {
        row.cells.retain(|cell| !cell.is_empty());
        if row.is_comment || is_heading(&row) {
            labels.extend(
                row.cells
                    .last_chunk::<6>()
                    .filter(|_| row.numbers() == 0)
                    .map(|six| six.clone().map(String::from)),
            );
            blocks.extend((!row.is_comment).then(Block::new));
            continue;
        }
        if row.cells.iter().any(|cell| cell == "...") {
            return Err(table.fault_at(
                row.line,
                "columns were left out in printing; use `to_csv` or `to_string`",
            ));
        }
        let labelled = usize::from(
            row.text(0).starts_with(char::is_alphabetic) && parse_number(row.text(0)).is_none(),
        );
        let numbers =
            (labelled..row.cells.len()).map(|column| table.number(&row, column, "a matrix entry"));
        let last = blocks.len() - 1;
        blocks[last].push(numbers.collect::<Result<_>>()?);
    }
    let entries = assembled(blocks);
    if entries.len() != 36 {
        return Err(table.fault(format!("{EXPECTED}, but found {} numbers", entries.len())));
    }
    let matrix = Matrix6::from_row_slice(&entries) * factor;
    Ok(labels
        .iter()
        .find(|labels| puts_rotation_first(labels))
        .map_or(matrix, |_| with_blocks_swapped(&matrix)))
}

/// A title, or the columns' own numbers.
fn is_heading(row: &Row) -> bool {
    let numbers: Option<Vec<f64>> = row.cells.iter().map(|cell| parse_number(cell)).collect();
    let counts = |numbers: Vec<f64>| {
        let is_index = |first: &f64| (0..6).any(|k| f64::from(k) == *first);
        numbers.len() > 1 && is_index(&numbers[0]) && numbers.is_sorted_by(|a, b| a + 1.0 == *b)
    };
    row.is_title() && (row.numbers() != 6 || row.cells.len() != 7) || numbers.is_some_and(counts)
}

/// The entries row by row, without the rows' own numbers.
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

/// The text without a language's brackets and calls, and the common factor that MATLAB prints.
fn without_syntax(text: &str) -> (String, f64) {
    let is_code =
        text.lines().any(|line| comment(line).is_none() && line.contains(['[', '{', '(']));
    let mut factor = 1.0;
    let mut clean = |line: &str| -> String {
        if let Some(common) =
            line.trim().strip_suffix('*').and_then(|number| parse_number(number.trim()))
        {
            factor = common;
            return String::new();
        }
        if comment(line).is_some() {
            return line.into();
        }
        if line.contains("[,") || line.contains("Matrix{") || line.contains(" rows x ") {
            return "heading".into();
        }
        let line = [", dtype", ", dim", ".Dim", ", nrow"]
            .iter()
            .fold(line, |line, mark| line.split(mark).next().unwrap_or(line));
        let line = line.trim_end_matches(['\\', ' ']).trim_end_matches("...");
        if !is_code || !line.contains(|mark: char| "[]{}(),;=".contains(mark)) {
            return line.into();
        }
        // What stands before the last opening bracket is a name, a call or R's `[1,]`.
        let listed = line
            .split_once(",]")
            .filter(|(row, _)| row.trim().len() == 2)
            .map_or(line, |(_, rest)| rest);
        let opening = listed.find(['[', '{']).or(listed.rfind('(')).filter(|&at| {
            listed[..at].contains(char::is_alphabetic)
                && !listed[..at]
                    .trim()
                    .starts_with(|first: char| first.is_ascii_digit() || first == '-')
        });
        let listed = opening.map_or(listed, |at| &listed[at..]);
        listed.replace("*^", "e").replace(|mark: char| "[]{}(),;".contains(mark), " ")
    };
    (text.lines().map(|line| clean(line) + "\n").collect(), factor)
}

/// Whether six labels name spins or torques before velocities or forces.
pub fn puts_rotation_first(labels: &[String; 6]) -> bool {
    let [first, fourth] = [0, 3].map(|k| normalised(&labels[k]));
    let starts = |label: &str, any: &[&str]| any.iter().any(|start| label.starts_with(start));
    starts(&first, &["w", "ω", "o", "r", "t", "m", "l"])
        && !first.starts_with("tr")
        && (starts(&fourth, &["u", "v", "f", "tr"])
            || first.starts_with('r') && fourth.starts_with('t'))
}
