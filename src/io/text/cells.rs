//! Splits lines of text into cells, and parses cells as numbers.

use std::borrow::Cow;

/// The characters that may separate cells, in order of preference.
const SEPARATORS: [char; 3] = [';', '\t', ','];
const COMMENT_PREFIXES: [&str; 4] = ["#", "%", "!", "//"];
/// The separator is detected from at most this many lines. More would see past a longer preamble.
const SAMPLED_LINES: usize = 200;

/// Returns the text of a comment line after its prefix, or `None` for any other line.
pub fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    // A spreadsheet's "#N/A" in the first cell is a damaged row.
    let failed_formula =
        ["#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NUM!"].iter().any(|x| line.starts_with(x));
    let prefix = COMMENT_PREFIXES.iter().find(|prefix| line.starts_with(*prefix))?;
    (!failed_formula).then(|| line.trim_start_matches(prefix))
}

/// Parses a number with a decimal point or comma, any minus sign, and an E or a Fortran D exponent.
pub fn number(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let plain = text.chars().map(|character| match character {
            '\u{2212}' | '\u{2013}' => '-',
            'd' | 'D' => 'e',
            ',' => '.',
            other => other,
        });
        plain.collect::<String>().parse().ok()
    })
}

/// Parses a count of rows, which is a whole number from 1 up. Fortran may write one as `2.`.
pub fn count(text: &str) -> Option<f64> {
    number(text).filter(|&count| count >= 1.0 && count.fract() == 0.0)
}

/// Whether a cell is a word: it has a letter, is no number, and does not start as a number does.
pub fn is_word(text: &str) -> bool {
    number(text).is_none()
        && text.chars().any(char::is_alphabetic)
        && !text.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first))
}

/// Whether a cell has a digit and only the characters of numbers and separators, yet is no number.
pub fn is_malformed(text: &str) -> bool {
    let is_digit = |x: char| x.is_ascii_digit();
    let is_numeric = |x: char| is_digit(x) || x.is_whitespace() || "+-\u{2212}.,;eEdD".contains(x);
    text.chars().all(is_numeric) && text.contains(is_digit) && number(text).is_none()
}

/// Whether a character is white space, a stray byte-order mark or a space of zero width.
fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}')
}

/// What stands between the cells of a row: one character, or any run of white space.
#[derive(Clone, Copy, PartialEq)]
pub enum Separator {
    Character(char),
    Spaces,
}

impl Separator {
    /// Chooses the separator that gives the most numbers, less the cells that are malformed, as `1,5;2` is.
    /// A character counts double, since spaces also find the numbers inside a cell of text.
    pub fn detect<'a>(lines: impl Iterator<Item = &'a str>) -> Self {
        let sample: Vec<&str> = lines.take(SAMPLED_LINES).collect();
        let score = |separator: &Self| {
            let cells = sample.iter().flat_map(|line| separator.split(line));
            let worth = |cell: Cow<str>| {
                i64::from(number(&cell).is_some()) - i64::from(is_malformed(&cell))
            };
            let occurs = |character| sample.iter().any(|line| line.contains(character));
            match *separator {
                Self::Character(character) if occurs(character) => {
                    4 * cells.map(worth).sum::<i64>()
                }
                Self::Character(_) => i64::MIN,
                // Spaces win a tie, unless no line has a number.
                Self::Spaces => {
                    Some(2 * cells.map(worth).sum::<i64>() + 1).filter(|&sum| sum > 1).unwrap_or(-1)
                }
            }
        };
        let candidates = SEPARATORS.map(Self::Character).into_iter().chain([Self::Spaces]);
        candidates.rev().max_by_key(score).unwrap_or(Self::Spaces)
    }

    /// Splits a line into cells, trimmed and unquoted, without a closing comment or empty cells at
    /// the end.
    pub fn split(self, line: &str) -> Vec<Cow<'_, str>> {
        let separates =
            |x: char| self == Self::Character(x) || self == Self::Spaces && is_padding(x);
        let mut cells = Vec::new();
        let mut unread = Some(line);
        while let Some(rest) = unread {
            let rest = rest.trim_start_matches(|x| is_padding(x) && self != Self::Character(x));
            let (quoted, after) = unquote(rest).unzip();
            let mut parts = after.unwrap_or(rest).splitn(2, separates);
            let bare = parts.next().unwrap_or("").trim_matches(is_padding);
            unread = parts.next();
            match (quoted, self.before_comment(bare)) {
                (Some(text), _) => cells.push(text.trim().to_owned().into()),
                (None, Some(kept)) => {
                    cells.push(kept.into());
                    break;
                }
                (None, None) => cells.push(bare.into()),
            }
        }
        while cells.last().is_some_and(|cell: &Cow<str>| cell.is_empty()) {
            cells.pop();
        }
        cells
    }

    /// Returns what is left of a cell in which a comment starts. Text may hold a `#` of its own, so
    /// a comment starts only after a number, or as a word of its own between spaces.
    fn before_comment(self, cell: &str) -> Option<&str> {
        let start = cell.find(['#', '!', '%'])?;
        let kept = cell[..start].trim_end();
        let is_set_apart = kept.len() < start || cell[start..].starts_with('#');
        let is_own_word = self == Self::Spaces && kept.is_empty();
        (is_own_word || is_set_apart && number(kept).is_some()).then_some(kept)
    }
}

/// Returns the text of a quoted cell, in which `""` stands for a quote, and what follows the cell.
fn unquote(text: &str) -> Option<(String, &str)> {
    let mut rest = text.strip_prefix('"')?;
    let mut inside = String::new();
    loop {
        let (part, after) = rest.split_once('"')?;
        inside.push_str(part);
        let Some(after) = after.strip_prefix('"') else { return Some((inside, after)) };
        inside.push('"');
        rest = after;
    }
}
