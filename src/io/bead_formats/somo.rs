//! Reads the `.bead_model` files of US-SOMO (UltraScan Solution Modeller).
//!
//! The first line holds the number of beads and a specific volume. Rows of
//! `x y z radius mass colour name area` follow, and then a trailer that gives the unit of length as
//! 10^-x m.

use super::spheres::{Spheres, WordLine, count, leading_numbers, sphere, word_lines, words};
use crate::error::Result;
use crate::io::text::{Table, parse_number};
use crate::unit::Unit;

/// The trailer's line about the unit has these words, in lower case, and ends with the exponent x.
const SCALE: &str = "model scale (10^-x m)";

/// Reads the beads, or returns `None` if the `lines` are not in this layout.
pub fn read(table: &Table, lines: &[(usize, &str)]) -> Result<Option<Spheres>> {
    let mut filled = word_lines(lines).peekable();
    let (Some((count_line, header)), Some((_, first_row))) = (filled.next(), filled.peek()) else {
        return Ok(None);
    };
    let Some(count) = count(header[0]).filter(|_| leading_numbers(&header) <= 2) else {
        return Ok(None);
    };
    let scales: Vec<_> =
        lines.iter().filter(|line| line.1.to_lowercase().contains(SCALE)).collect();
    let numbers = leading_numbers(first_row);
    // A file that declares its format, by its extension or its trailer, needs only four columns.
    let is_declared = table.name().to_lowercase().ends_with(".bead_model") || !scales.is_empty();
    let has_all_columns = leading_numbers(&header) == 2 && numbers >= 6 && first_row.len() >= 8;
    if !(has_all_columns || is_declared && numbers >= 4) {
        return Ok(None);
    }

    let mut rows = Vec::new();
    let is_row = |(_, words): &WordLine| words.iter().take(3).any(|x| parse_number(x).is_some());
    while rows.len() < count {
        let Some((line, words)) = filled.next_if(is_row) else {
            return Err(table.miscounted(count_line, count, rows.len()));
        };
        rows.push(sphere(table, line, &words, &[0, 1, 2, 3])?);
    }
    if let Some((line, _)) = filled.next().filter(|next| leading_numbers(&next.1) >= 4) {
        let message = format!("the count is {count}, so the rows from here on are not read");
        table.warn_at(line, message);
    }

    let mut unit = None;
    for &(line, text) in scales {
        let exponent = text.rsplit_once(':').and_then(|(_, end)| parse_number(words(end).first()?));
        let stated = exponent.filter(|&x| x >= 0.0).and_then(|x| Unit::of_metres(10_f64.powf(-x)));
        let Some(stated) = stated else {
            return Err(table.error_at(line, "the scale must end with x, as in `where x is : 10`"));
        };
        if *unit.get_or_insert(stated.clone()) != stated {
            return Err(table.error_at(line, "an earlier line gives another scale; keep one"));
        }
    }
    Ok(Some(Spheres::new(rows, true, unit)))
}
