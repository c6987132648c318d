//! US-SOMO's `.bead_model`: a count and a specific volume, rows of `x y z radius mass colour name
//! area`, and a trailer that gives the unit of length.

use super::spheres::{Spheres, count, leading_numbers, sphere, words};
use crate::error::Result;
use crate::io::text::{Table, parse_number};
use crate::monitor::warn_of_assumption;
use crate::unit::Unit;

/// The line that ends with the exponent x of the unit has these words, in lower case.
const SCALE: &str = "model scale (10^-x m)";

/// `None` for any other layout.
pub fn read(table: &Table, lines: &[(usize, &str)]) -> Result<Option<Spheres>> {
    let mut filled = lines
        .iter()
        .map(|&(line, text)| (line, words(text)))
        .filter(|x| !x.1.is_empty())
        .peekable();
    let (Some((count_line, counted)), Some((_, first))) = (filled.next(), filled.peek()) else {
        return Ok(None);
    };
    let Some(count) = count(counted[0]).filter(|_| leading_numbers(&counted) <= 2) else {
        return Ok(None);
    };
    let scales: Vec<_> =
        lines.iter().filter(|line| line.1.to_lowercase().contains(SCALE)).collect();
    let numbers = leading_numbers(first);
    let is_marked = table.name().to_lowercase().ends_with(".bead_model") || !scales.is_empty();
    let has_its_columns = leading_numbers(&counted) == 2 && numbers >= 6 && first.len() >= 8;
    if !(has_its_columns || is_marked && numbers >= 4) {
        return Ok(None);
    }

    let mut rows = Vec::new();
    while rows.len() < count {
        let is_row =
            |line: &(usize, Vec<&str>)| line.1.iter().take(3).any(|x| parse_number(x).is_some());
        let Some((line, words)) = filled.next_if(is_row) else {
            return Err(table.miscounted(count_line, count, rows.len()));
        };
        rows.push(sphere(table, line, &words, &[0, 1, 2, 3])?);
    }
    if let Some((line, _)) = filled.next().filter(|next| leading_numbers(&next.1) >= 4) {
        warn_of_assumption(table.fault_at(
            line,
            format!("the count is {count}, so the rows from here on are not read"),
        ));
    }

    let mut unit = None;
    for &(line, text) in scales {
        let exponent = text.rsplit_once(':').and_then(|(_, end)| parse_number(words(end).first()?));
        let stated = exponent.filter(|&x| x >= 0.0).and_then(|x| Unit::of_metres(10_f64.powf(-x)));
        let Some(stated) = stated else {
            return Err(table.fault_at(line, "the scale must end with x, as in `where x is : 10`"));
        };
        if *unit.get_or_insert(stated.clone()) != stated {
            return Err(table.fault_at(line, "an earlier line gives another scale; keep one"));
        }
    }
    Ok(Some(Spheres::new(rows, true, unit)))
}
