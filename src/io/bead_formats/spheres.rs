//! What every format of spheres gives, and the steps that their readers share.

use crate::error::Result;
use crate::io::text::{Records, Row, Source, Table, comment, parse_number};
use crate::unit::Unit;

/// No row has more cells that matter.
pub const MOST_WORDS: usize = 10_000;

pub struct Spheres {
    /// Each sphere's line, and its `x y z radius`.
    pub rows: Vec<(usize, [f64; 4])>,
    /// Without radii the fourth numbers are zero.
    pub has_radii: bool,
    pub unit: Option<Unit>,
    pub beside_count: Option<f64>,
}

impl Spheres {
    pub fn new(rows: Vec<(usize, [f64; 4])>, has_radii: bool, unit: Option<Unit>) -> Self {
        Self { rows, has_radii, unit, beside_count: None }
    }

    pub fn check_radii(&self, source: &Source) -> Result<()> {
        match self.rows.iter().find(|row| self.has_radii && row.1[3] <= 0.0) {
            Some((line, [.., radius])) => {
                Err(source.fault_at(*line, format!("the radius must be positive, not {radius:?}")))
            }
            None => Ok(()),
        }
    }
}

impl From<Records<4>> for Spheres {
    fn from(Records { rows, width, unit, beside_count, .. }: Records<4>) -> Self {
        Self { rows, has_radii: width == 4, unit, beside_count }
    }
}

/// A line's words before any comment. A comma divides them, unless it is a decimal mark.
pub fn words(line: &str) -> Vec<&str> {
    let line = if comment(line).is_some() { "" } else { line };
    let line = line.split(['#', '!']).next().unwrap_or("");
    let spaced = line.split(|mark: char| mark.is_whitespace() || mark == ';');
    let divided = spaced.flat_map(|word| {
        let word = word.trim_matches(',');
        let is_number = parse_number(word).is_some();
        word.split(move |mark| mark == ',' && !is_number)
    });
    divided
        .map(|word| word.trim_matches('"'))
        .filter(|word| !word.is_empty())
        .take(MOST_WORDS)
        .collect()
}

/// How many of the first words are numbers.
pub fn leading_numbers(words: &[&str]) -> usize {
    words.iter().take_while(|word| parse_number(word).is_some()).count()
}

/// A count of rows, which Fortran may write as `2.`.
pub fn count(word: &str) -> Option<usize> {
    parse_number(word)
        .filter(|&count| count >= 1.0 && count.fract() == 0.0)
        .map(|count| count as usize)
}

/// The sphere whose x, y, z and perhaps radius are in these `columns` of a line's `words`.
pub fn sphere(
    table: &Table,
    line: usize,
    words: &[&str],
    columns: &[usize],
) -> Result<(usize, [f64; 4])> {
    let row =
        Row { line, cells: words.iter().map(|&word| word.into()).collect(), is_comment: false };
    let mut values = [0.0; 4];
    for ((value, &column), name) in values.iter_mut().zip(columns).zip(["x", "y", "z", "radius"]) {
        *value = table.number(&row, column, name)?;
    }
    Ok((line, values))
}
