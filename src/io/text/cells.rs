//! Lines into cells, and cells into numbers.

use std::borrow::Cow;

/// The separators, in order of preference.
const MARKS: [char; 3] = [';', '\t', ','];
const COMMENT_MARKS: [&str; 4] = ["#", "%", "!", "//"];
/// How much is read to tell the separator.
const SAMPLED_LINES: usize = 500;
const SAMPLED_BYTES: usize = 1 << 18;

/// The text of a comment line.
pub fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    // A spreadsheet's "#N/A" in the first cell is a damaged row.
    let failed_formula =
        ["#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NUM!"].iter().any(|x| line.starts_with(x));
    let mark = COMMENT_MARKS.iter().find(|mark| line.starts_with(*mark) && !failed_formula)?;
    Some(line.trim_start_matches(mark))
}

/// A number with a decimal point or comma, any minus sign, and an E or a Fortran D exponent.
pub fn number(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let plain = text.chars().map(|mark| match mark {
            '\u{2212}' | '\u{2013}' => '-',
            'd' | 'D' => 'e',
            ',' => '.',
            other => other,
        });
        plain.collect::<String>().parse().ok()
    })
}

/// Has a letter that no number has, and does not start as one.
pub fn is_word(text: &str) -> bool {
    number(text).is_none()
        && text.chars().any(char::is_alphabetic)
        && !text.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first))
}

/// Made only of what numbers and separators are made of, yet no number.
pub fn is_mangled(text: &str) -> bool {
    let numeric = |mark: char| {
        mark.is_ascii_digit() || mark.is_whitespace() || "+-\u{2212}.,;eEdD".contains(mark)
    };
    text.chars().all(numeric)
        && text.chars().any(|mark| mark.is_ascii_digit())
        && number(text).is_none()
}

fn is_padding(mark: char) -> bool {
    mark.is_whitespace() || mark == '\u{feff}' || mark == '\u{200b}'
}

#[derive(Clone, Copy, PartialEq)]
pub enum Separator {
    Mark(char),
    Spaces,
}

impl Separator {
    /// The mark that leaves the most whole numbers, unless it cuts numbers apart that spaces leave
    /// whole, as a decimal comma does.
    pub fn detect<'a>(lines: impl Iterator<Item = &'a str>) -> Self {
        let mut room = SAMPLED_BYTES;
        let has_room = |line: &&str| {
            let left = room;
            room = left.saturating_sub(line.len());
            left > 0
        };
        let all: Vec<&str> = lines.take(SAMPLED_LINES).take_while(has_room).collect();
        let lines: Vec<&str> = all
            .iter()
            .copied()
            .filter(|line| line.contains(|mark: char| mark.is_ascii_digit()))
            .collect();
        if lines.is_empty() {
            return MARKS
                .into_iter()
                .find(|&mark| all.iter().any(|line| line.contains(mark)))
                .map_or(Self::Spaces, Self::Mark);
        }
        let score = |separator: Self| {
            let (mut numbers, mut mangled, mut divided) = (0, 0, false);
            for cells in lines.iter().map(|line| separator.split(line)) {
                let found = cells.iter().filter(|cell| number(cell).is_some()).count();
                numbers += found;
                mangled += cells.iter().filter(|cell| is_mangled(cell)).count();
                divided |= found > 0 && cells.len() > 1;
            }
            (numbers, mangled, divided)
        };
        let spaces = score(Self::Spaces);
        let fits = |&separator: &Self| {
            let (numbers, mangled, divided) = score(separator);
            divided && (numbers > spaces.0 || mangled <= spaces.1 && 2 * numbers > spaces.0)
        };
        let shortfall = |&separator: &Self| score(separator).1 as i64 - score(separator).0 as i64;
        MARKS.map(Self::Mark).into_iter().filter(fits).min_by_key(shortfall).unwrap_or(Self::Spaces)
    }

    /// The cells, trimmed and unquoted, without a closing comment or empty cells at the end.
    pub fn split(self, line: &str) -> Vec<Cow<'_, str>> {
        let divides =
            |mark: char| self == Self::Mark(mark) || self == Self::Spaces && is_padding(mark);
        let mut cells = Vec::new();
        let mut rest = line;
        loop {
            rest = rest.trim_start_matches(|mark| is_padding(mark) && self != Self::Mark(mark));
            let (quoted, after) =
                unquote(rest).map_or((None, rest), |(text, after)| (Some(text), after));
            let (bare, next) =
                after.split_once(divides).map_or((after, None), |(a, b)| (a, Some(b)));
            let bare = bare.trim_matches(is_padding);
            match (quoted, self.before_comment(bare)) {
                (Some(text), _) => cells.push(text.trim().to_owned().into()),
                (None, Some(kept)) => {
                    cells.push(kept.into());
                    break;
                }
                (None, None) => cells.push(bare.into()),
            }
            let Some(next) = next else { break };
            rest = next;
        }
        while cells.last().is_some_and(|cell: &Cow<str>| cell.is_empty()) {
            cells.pop();
        }
        cells
    }

    /// What is left of a cell in which a comment starts. Text may hold a `#` of its own.
    fn before_comment(self, cell: &str) -> Option<&str> {
        let start = cell.find(['#', '!', '%'])?;
        let kept = cell[..start].trim_end();
        let spaced = kept.len() < start || cell[start..].starts_with('#');
        (self == Self::Spaces && kept.is_empty() || spaced && number(kept).is_some())
            .then_some(kept)
    }
}

/// The text of a quoted cell, and what follows it.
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
