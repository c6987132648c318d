//! Defines the list of spheres that every bead format is read into, and the steps that the formats'
//! readers share: splitting lines into words, and words into numbers.

use crate::error::Result;
use crate::io::text::{Records, Row, Source, Table, comment, parse_count, parse_number};
use crate::unit::Unit;

/// The most words that are taken from a line, which bounds the time spent on a very long one.
pub const MAX_WORDS: usize = 10_000;

/// A line's number in its file, and its words.
pub type WordLine<'a> = (usize, Vec<&'a str>);

/// The spheres that a file lists.
pub struct Spheres {
    /// Each sphere's line number, and its `x y z radius`.
    pub rows: Vec<(usize, [f64; 4])>,
    /// Whether the file gives radii. If it does not, the fourth numbers are zero.
    pub has_radii: bool,
    /// The unit of length, if the file states one.
    pub unit: Option<Unit>,
    /// The number that follows the count of rows on its line, if there is one.
    pub beside_count: Option<f64>,
}

impl Spheres {
    pub fn new(rows: Vec<(usize, [f64; 4])>, has_radii: bool, unit: Option<Unit>) -> Self {
        Self { rows, has_radii, unit, beside_count: None }
    }

    /// Refuses a radius that is not positive, naming its line.
    pub fn check_radii(&self, source: &Source) -> Result<()> {
        let invalid = self.rows.iter().find(|row| self.has_radii && row.1[3] <= 0.0);
        let Some((line, [.., radius])) = invalid else { return Ok(()) };
        Err(source.error_at(*line, format!("the radius must be positive, not {radius:?}")))
    }
}

impl From<Records<4>> for Spheres {
    fn from(Records { rows, width, unit, beside_count, .. }: Records<4>) -> Self {
        Self { rows, has_radii: width == 4, unit, beside_count }
    }
}

/// Returns a line's words before any comment. Spaces and semicolons separate words, and so does a
/// comma unless it is a decimal comma.
pub fn words(line: &str) -> Vec<&str> {
    let line = if comment(line).is_some() { "" } else { line };
    let line = line.split(['#', '!']).next().unwrap_or("");
    let spaced = line.split(|character: char| character.is_whitespace() || character == ';');
    let divided = spaced.flat_map(|word| {
        let word = word.trim_matches(',');
        let is_number = parse_number(word).is_some();
        word.split(move |character| character == ',' && !is_number)
    });
    let unquoted = divided.map(|word| word.trim_matches('"'));
    unquoted.filter(|word| !word.is_empty()).take(MAX_WORDS).collect()
}

/// Returns the number and the [`words`] of each line that has any.
pub fn word_lines<'a>(lines: &[(usize, &'a str)]) -> impl Iterator<Item = WordLine<'a>> {
    lines.iter().map(|&(line, text)| (line, words(text))).filter(|(_, words)| !words.is_empty())
}

/// Counts the numbers with which some `words` start.
pub fn leading_numbers(words: &[&str]) -> usize {
    words.iter().take_while(|word| parse_number(word).is_some()).count()
}

/// Parses a count of rows, which Fortran may write as `2.`.
pub fn count(word: &str) -> Option<usize> {
    parse_count(word).map(|count| count as usize)
}

/// Reads the sphere whose x, y, z and perhaps radius are in these `columns` of a line's `words`.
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
