//! Headers in comments and titles, which people write in any way.
//!
//! A remark that names every column is honoured. One that speaks of the columns, but could mean
//! another order than the usual one, is refused; if it is a sentence, it gets a warning.

use super::cells::{comment, number};
use super::columns::{Columns, DIAMETERS};
use super::header::{LONGEST_PREAMBLE, MOST_COLUMNS};
use super::title::{Title, is_unit, normalised};
use super::{Header, Table};
use crate::error::Result;
use crate::monitor::warn_of_assumption;
use crate::unit::{Unit, symbol as length_unit};

/// What may stand before the named columns.
const ROW_LABELS: [&str; 15] = [
    "", "id", "index", "idx", "i", "n", "no", "type", "name", "label", "body", "blob", "time", "t",
    "step",
];
/// Column names that are also ordinary words, and so count only in a full header.
const ORDINARY: [&str; 9] =
    ["a", "i", "s", "axis", "axial", "position", "length", "height", "distance"];
/// Words that make a remark a header although no column has them.
const SIZES: [&str; 5] = ["width", "thickness", "height", "length", "size"];
/// Words that a list of columns may have beside their names.
const LISTING: [&str; 9] =
    ["columns", "order", "format", "first", "last", "scalar", "xyzw", "full", "then"];
/// With these a remark says what is plotted, not in which order.
const RELATIONS: [&str; 6] = ["vs", "versus", "against", "along", "function", "over"];
/// Phrases, without spaces, that put a quaternion's scalar last.
const SCALAR_LAST: [&str; 5] = ["xyzw", "scalarlast", "partlast", "wlast", "q0last"];

impl Table<'_> {
    /// The header that the remarks give to rows of `width` cells, which begin on line `first`.
    pub(super) fn remarked_header<const N: usize>(
        &self,
        columns: &Columns<N>,
        first: usize,
        width: usize,
    ) -> Result<Option<Header>> {
        let mut found: Option<(usize, Vec<Title>)> = None;
        let remarks = self.remarks(first);
        for (line, text) in &remarks {
            let words = words(text);
            let titles = readings(text, &words, columns).into_iter().find(|titles| {
                let named = titles.iter().position(|title| columns.column_of(title).is_some());
                let labels = &titles[..named.unwrap_or(0)];
                titles.len() == width
                    && columns.are_named_by(titles)
                    && labels.iter().all(|title| ROW_LABELS.contains(&title.name.as_str()))
            });
            match (titles, &found) {
                (Some(titles), Some((other, known)))
                    if meaning(columns, &titles) != meaning(columns, known) =>
                {
                    let message =
                        format!("it names the columns otherwise than line {other}; remove one");
                    return Err(self.fault_at(*line, message));
                }
                (Some(titles), None) => found = Some((*line, titles)),
                _ => {}
            }
        }
        if let Some((line, titles)) = found {
            return Ok(Some(Header { line, in_comment: true, titles }));
        }
        let layout = columns.layout();
        for (line, text) in remarks.iter().filter(|(_, text)| is_doubtful(text, columns, width)) {
            if !is_prose(text, columns) {
                let message = format!(
                    "this looks like a header, but not of these {width} columns; a header must name \
                     each of them, as in `{layout}`"
                );
                return Err(self.fault_at(*line, message));
            }
            warn_of_assumption(self.fault_at(
                *line,
                format!("taken as a remark, not a header; the columns are read as `{layout}`"),
            ));
        }
        let above = remarks.iter().rfind(|remark| remark.0 < first);
        if let Some((line, _)) = above.filter(|(_, text)| {
            let words = words(text);
            words.len() == width && words.iter().all(|word| columns.column_of(word).is_none())
        }) {
            warn_of_assumption(
                self.fault_at(
                    *line,
                    format!("taken as a title; the columns are read as `{layout}`"),
                ),
            );
        }
        Ok(None)
    }

    /// The first unit of length that a remark states.
    pub(super) fn remarked_unit(&self, first: usize) -> Option<Unit> {
        self.remarks(first).iter().find_map(|(_, text)| unit_in_remark(text))
    }

    /// The comments, and all else above line `first`. Lines such as `column 2: radius` are joined.
    fn remarks(&self, first: usize) -> Vec<(usize, String)> {
        let remark = |(line, text)| Some((line, comment(text).or((line < first).then_some(text))?));
        let mut remarks: Vec<(usize, String)> = Vec::new();
        for (line, text) in self.source.lines().filter_map(remark).take(LONGEST_PREAMBLE) {
            let text: String = text.chars().take(MOST_COLUMNS).collect();
            let first_number = text
                .split(is_divider)
                .take(4)
                .find_map(|word| word.trim_end_matches(['.', ')']).parse::<usize>().ok());
            match remarks.last_mut() {
                Some(last) if comment_continues(&last.1, first_number) => {
                    last.1 += &format!(", {text}")
                }
                _ => remarks.push((line, text)),
            }
        }
        remarks
    }
}

/// The unit of length in a remark such as `all in µm` or `units: nm`.
pub fn unit_in_remark(text: &str) -> Option<Unit> {
    let marked = text.replace(['(', '[', '{'], " in ");
    let words: Vec<&str> = marked
        .split(|mark: char| !mark.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    let leads = |word: &str| ["in", "unit", "units", "are"].contains(&word.to_lowercase().as_str());
    // In capitals, two letters are more likely some other abbreviation.
    let unit = |word: &str| {
        length_unit(word)
            .filter(|_| word.len() > 2 || !word.bytes().all(|x| x.is_ascii_uppercase()))
    };
    let alone = words
        .first()
        .and_then(|&first| unit(first).filter(|_| words.iter().all(|&word| word == first)));
    let led = || words.windows(2).find_map(|pair| unit(pair[1]).filter(|_| leads(pair[0])));
    alone.or_else(led).map(Unit::new)
}

/// Whether `number` comes next after the 1, 2, … that a remark lists.
fn comment_continues(remark: &str, number: Option<usize>) -> bool {
    let listed = indices(remark);
    !listed.is_empty() && listed.last().map(|last| last + 1) == number
}

/// The numbers in a remark, if they only count its columns.
fn indices(text: &str) -> Vec<usize> {
    let numbers = text.split(is_divider).filter_map(|word| number(word.trim_end_matches(')')));
    let numbers: Vec<f64> = numbers.collect();
    let counts = numbers.first().is_some_and(|&first| first == 0.0 || first == 1.0)
        && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    numbers.iter().filter(|_| counts).map(|&number| number as usize).collect()
}

fn is_divider(mark: char) -> bool {
    mark.is_whitespace() || ",;|:=#\"'`{}<>".contains(mark)
}

/// A remark's words, each with the unit that follows it. A word with a value is left out.
fn words(text: &str) -> Vec<Title> {
    let counted = indices(text).len() > 1;
    let spaced = text.replace("(3)", "").replace("(4)", "").replace(['(', '[', ')', ']'], " ");
    let mut words: Vec<Title> = Vec::new();
    let mut parts = spaced.split(is_divider).filter(|part| !part.is_empty()).peekable();
    while let Some(part) = parts.next() {
        let leads_unit =
            ["in", "/"].contains(&part) && parts.peek().is_some_and(|next| is_unit(next));
        match words.last_mut() {
            _ if leads_unit
                || counted && ["col", "column"].contains(&normalised(part).as_str()) => {}
            _ if number(part).is_some() => drop(words.pop_if(|_| !counted)),
            Some(last) if is_unit(part) => {
                last.unit.get_or_insert(length_unit(part).unwrap_or(part).into());
            }
            _ => words.extend(Some(Title::new(part)).filter(|title| !title.name.is_empty())),
        }
    }
    words
}

/// The ways in which a remark could list columns.
fn readings<const N: usize>(text: &str, words: &[Title], columns: &Columns<N>) -> Vec<Vec<Title>> {
    let listed = text.split_once([':', '=']).map_or(text, |(_, listed)| listed);
    let cells = listed.split([',', ';', '\t', '|']).map(|cell| Title::new(cell.trim())).collect();
    let mut readings = vec![cells, self::words(listed)];
    let is_group = |word: &Title| columns.group_of(word).is_some();
    if !words.iter().any(|word| RELATIONS.contains(&word.name.as_str())) {
        let named: Vec<Title> = words.iter().filter(|word| !is_group(word)).cloned().collect();
        readings.extend(named.split(|word| columns.column_of(word).is_none()).map(Vec::from));
    }
    readings
}

/// Where each column stands, and whether any is a diameter.
fn meaning<const N: usize>(columns: &Columns<N>, titles: &[Title]) -> ([Option<usize>; N], bool) {
    (columns.places(titles), titles.iter().any(|title| DIAMETERS.contains(&title.name.as_str())))
}

/// Whether a remark that is no full header could contradict the usual columns.
fn is_doubtful<const N: usize>(text: &str, columns: &Columns<N>, width: usize) -> bool {
    let words = words(text);
    let has = |list: &[&str]| words.iter().any(|word| list.contains(&word.name.as_str()));
    let column =
        |word: &Title| columns.column_of(word).filter(|_| !ORDINARY.contains(&word.name.as_str()));

    let named: Vec<usize> = words.iter().filter_map(column).collect();
    let mut groups: Vec<usize> = words.iter().filter_map(|word| columns.group_of(word)).collect();
    groups.dedup();
    let squeezed = normalised(&text.replace(['(', '['], " "));
    let doubles =
        width == N && columns.names[N - 1].contains(&"diameter") && has(&["diameter", "diameters"]);
    let scalar_last = columns.names.iter().any(|names| names[0] == "qw")
        && SCALAR_LAST.iter().any(|phrase| squeezed.contains(phrase));
    let comes_first =
        groups.len() == 1 && groups[0] > 0 && has(&["first"]) && !has(&["scalar", "w", "qw", "q0"]);
    let is_list = (2 * named.len() >= words.len() || named.len() > 3) && !has(&RELATIONS);
    let is_sized = N == 2 && has(&SIZES[..2]) || words.len() == width && has(&SIZES);
    let is_reordered = has(&["zyx", "zxy", "yxz", "yzx", "xzy"]);
    if words.len() <= 5 && squeezed.ends_with("wxyz") {
        return false;
    }
    let is_terse = words.iter().all(|word| word.name.len() <= 3 || word.unit.is_some());
    let in_place = |(place, word): (usize, &Title)| {
        columns.names.get(place).is_some_and(|names| names.iter().any(|name| word.is(name)))
    };
    let misnames =
        words.len() == width && (is_list || is_terse) && !words.iter().enumerate().all(in_place);
    doubles
        || scalar_last
        || comes_first
        || is_sized
        || is_reordered
        || misnames
        || !groups.is_sorted()
        || is_list && !named.is_sorted_by(|a, b| (*a..=a + 1).contains(b))
}

/// Whether a remark has words that no list of columns would.
fn is_prose<const N: usize>(text: &str, columns: &Columns<N>) -> bool {
    let is_foreign = |word: &Title| {
        let name = word.name.as_str();
        let is_listed = [&SIZES[..], &LISTING].iter().any(|list| list.contains(&name));
        let is_known = is_listed || columns.column_of(word).or(columns.group_of(word)).is_some();
        ["is", "no", "not", "in", "on", "of", "the"].contains(&name) || name.len() > 3 && !is_known
    };
    words(text).iter().any(is_foreign)
}
