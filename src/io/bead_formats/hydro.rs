//! The bead files of HYDRO and GRPY. Each line above the rows holds one value and perhaps a label,
//! and the last two values are the unit of length in cm and the count.

use super::spheres::{Spheres, count, leading_numbers, words};
use crate::error::Result;
use crate::io::text::{Columns, Count, Source, Table, parse_number, quoted};
use crate::monitor::warn_of_assumption;
use crate::unit::Unit;

/// `None` for any other layout.
pub fn read(
    table: &Table,
    lines: &[(usize, &str)],
    columns: &Columns<4>,
) -> Result<Option<Spheres>> {
    let filled = lines.iter().map(|&(line, text)| (line, words(text))).filter(|x| !x.1.is_empty());
    // GRPY's first line is a title, which may hold anything.
    let is_row = |(line, words): &(usize, Vec<&str>)| *line > 1 && leading_numbers(words) >= 3;
    if !filled.clone().any(|line| is_row(&line)) {
        return Ok(None);
    }
    let preamble: Vec<_> = filled.take_while(|line| !is_row(line)).collect();
    let values: Vec<_> =
        preamble.iter().filter(|line| (1..3).contains(&leading_numbers(&line.1))).collect();
    let [earlier @ .., (unit_line, unit), (count_line, counted)] = &values[..] else {
        return Ok(None);
    };
    if counted.len() == 2 && leading_numbers(counted) == 2 {
        // This is a row that has lost a number, or the count of a `.vertex` file.
        return Ok(None);
    }
    let between = preamble.iter().rfind(|line| *unit_line < line.0 && line.0 < *count_line);
    if let Some((line, words)) = between.filter(|_| !earlier.is_empty()) {
        let message = format!("expected the unit of length in cm, not {}", quoted(words[0]));
        return Err(table.fault_at(*line, message));
    }
    let centimetres = parse_number(unit[0]).unwrap_or(0.0);
    let Some(unit) = Unit::of_metres(centimetres / 100.0) else {
        let message = format!("the unit of length in cm must be positive, not {}", quoted(unit[0]));
        return Err(table.fault_at(*unit_line, message));
    };
    let Some(count) = count(counted[0]) else {
        let message = format!("expected the number of beads, not {}", quoted(counted[0]));
        return Err(table.fault_at(*count_line, message));
    };
    if centimetres > 1.0 {
        warn_of_assumption(table.fault_at(
            *unit_line,
            format!(
                "{centimetres} is read as the unit of length in cm, as HYDRO reads it; if this line is a title, start it with #"
            ),
        ));
    }

    // Blank lines keep the rows' line numbers. Both programs stop reading at the count.
    let rows: Vec<&str> = lines[*count_line..].iter().map(|line| line.1).collect();
    let text = format!("{}{count}\n{}", "\n".repeat(count_line - 1), rows.join("\n"));
    let plain = Source::new(table.name(), text);
    let records = Table::new(&plain)?.records(&Columns { count: Count::Limit, ..*columns })?;
    Ok(Some(Spheres::new(records.rows, records.width == 4, Some(unit))))
}
