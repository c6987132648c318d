//! Reads the bead files of HYDRO and GRPY, two programs for the hydrodynamics of bead models.
//!
//! Each line above the rows of `x y z radius` holds one value and perhaps a label. The last two of
//! those values are the unit of length in cm, and the number of beads.

use super::spheres::{Spheres, WordLine, count, leading_numbers, word_lines};
use crate::error::Result;
use crate::io::text::{Columns, RowCount, Source, Table, parse_number, quoted};
use crate::unit::Unit;

/// Reads the beads, or returns `None` if the `lines` are not in this layout.
pub fn read(
    table: &Table,
    lines: &[(usize, &str)],
    columns: &Columns<4>,
) -> Result<Option<Spheres>> {
    // GRPY's first line is a title, which may hold anything.
    let is_row = |(line, words): &WordLine| *line > 1 && leading_numbers(words) >= 3;
    if !word_lines(lines).any(|line| is_row(&line)) {
        return Ok(None);
    }
    let preamble: Vec<_> = word_lines(lines).take_while(|line| !is_row(line)).collect();
    let values: Vec<_> =
        preamble.iter().filter(|line| (1..3).contains(&leading_numbers(&line.1))).collect();
    let [earlier @ .., (unit_line, unit), (count_line, count_words)] = &values[..] else {
        return Ok(None);
    };
    if count_words.len() == 2 && leading_numbers(count_words) == 2 {
        // This is a row that has lost a number, or the count of a `.vertex` file.
        return Ok(None);
    }
    // If a line without a value stands where the unit belongs, an earlier value must not pass for
    // it.
    let between = preamble.iter().rfind(|line| *unit_line < line.0 && line.0 < *count_line);
    if let Some((line, words)) = between.filter(|_| !earlier.is_empty()) {
        let message = format!("expected the unit of length in cm, not {}", quoted(words[0]));
        return Err(table.error_at(*line, message));
    }
    let centimetres = parse_number(unit[0]).unwrap_or(0.0);
    let Some(unit) = Unit::of_metres(centimetres / 100.0) else {
        let message = format!("the unit of length in cm must be positive, not {}", quoted(unit[0]));
        return Err(table.error_at(*unit_line, message));
    };
    let Some(count) = count(count_words[0]) else {
        let message = format!("expected the number of beads, not {}", quoted(count_words[0]));
        return Err(table.error_at(*count_line, message));
    };
    if centimetres > 1.0 {
        let message = format!(
            "{centimetres} is read as the unit of length in cm, as HYDRO reads it; if this line is a title, start it with #"
        );
        table.warn_at(*unit_line, message);
    }

    // The rows are read as a plain table under a count, with blank lines above it so that they keep
    // their line numbers. Both programs stop reading at the count, and so do we.
    let rows: Vec<&str> = lines[*count_line..].iter().map(|line| line.1).collect();
    let text = format!("{}{count}\n{}", "\n".repeat(count_line - 1), rows.join("\n"));
    let plain = Source::new(table.name(), text);
    let records =
        Table::new(&plain)?.records(&Columns { count: RowCount::LimitsRows, ..*columns })?;
    Ok(Some(Spheres::new(records.rows, records.width == 4, Some(unit))))
}
