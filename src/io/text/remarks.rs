//! Reads the remarks above a table's rows, which are its comments and its lines of words. Nothing is made
//! of their grammar, only of the names of columns and units in them, by three rules:
//!
//! 1. A remark that lists a name for each cell of a row is the header.
//! 2. A remark is in doubt if it has names in another order than the usual one, or a size other than the
//!    radius. It is refused if most of its words are names, and otherwise draws a warning.
//! 3. A unit of length counts after `in` or `units`, in brackets, or alone.

use super::cells::{comment, number};
use super::columns::{Columns, DIAMETERS};
use super::header::{MAX_COLUMNS, MAX_PREAMBLE_ROWS};
use super::title::{ROW_LABELS, Title, is_unit};
use super::{Header, ScalarPlace, Table};
use crate::error::Result;
use crate::unit::{Unit, symbol as length_unit};

/// The sizes that a column of radii could be mistaken for.
const OTHER_SIZES: [&str; 4] = ["diameter", "diameters", "width", "thickness"];

impl Table<'_> {
    /// Returns any header among the remarks above rows of `width` cells, which begin on line `first`.
    pub(super) fn header_in_remarks<const N: usize>(
        &self,
        columns: &Columns<N>,
        first: usize,
        width: usize,
    ) -> Result<Option<Header>> {
        let remarks = self.remarks(first);
        let mut headers = remarks.iter().filter_map(|(line, text)| {
            Some(Header { line: *line, in_comment: true, titles: titles_in(text, columns, width)? })
        });
        let meaning = |Header { titles, .. }: &Header| {
            (columns.positions(titles), titles.iter().any(|title| title.is_among(&DIAMETERS)))
        };
        if let Some(header) = headers.next() {
            let Some(other) = headers.find(|other| meaning(other) != meaning(&header)) else {
                return Ok(Some(header));
            };
            let message =
                format!("it names the columns otherwise than line {}; remove one", header.line);
            return Err(self.error_at(other.line, message));
        }
        let layout = columns.layout();
        for (line, text) in &remarks {
            // Our own exports have a title, and the order within a quaternion is for the reader of poses.
            let words = words(text);
            let orders_quaternion = columns.has_quaternion()
                && (ScalarPlace::closes(text)
                    || words.len() < width && !ScalarPlace::stated_in(text).is_empty());
            let in_doubt = is_regrouped(&words, columns)
                || !orders_quaternion && is_misnamed(&words, columns, width);
            if !in_doubt || text.contains("blobfit grid") {
                continue;
            }
            let is_name = |word: &&Title| {
                word.name.len() == 1
                    || word.is_among(&OTHER_SIZES)
                    || word.is("first")
                    || columns.column_of(word).or(columns.group_of(word)).is_some()
            };
            if 2 * words.iter().filter(is_name).count() > words.len() {
                let rule = format!("a header must name each of them, as in `{layout}`");
                return Err(self.error_at(
                    *line,
                    format!("this looks like a header, but not of these {width} columns; {rule}"),
                ));
            }
            self.warn_at(
                *line,
                format!("taken as a remark, not a header; the columns are read as `{layout}`"),
            );
        }
        Ok(None)
    }

    /// Returns the first unit of length that a remark states. The rows begin on line `first`.
    pub(super) fn unit_in_remarks(&self, first: usize) -> Option<Unit> {
        self.remarks(first).iter().find_map(|(_, text)| unit_in_comment(text))
    }

    /// Returns the comments and all other lines above line `first`, each with its line number. The items of
    /// a numbered list, such as `column 1: z` and `column 2: radius`, are joined.
    pub fn remarks(&self, first: usize) -> Vec<(usize, String)> {
        let text_of =
            |(line, text)| Some((line, comment(text).or((line < first).then_some(text))?));
        let mut remarks: Vec<(usize, String)> = Vec::new();
        for (line, text) in self.source.lines().filter_map(text_of).take(MAX_PREAMBLE_ROWS) {
            let text: String = text.chars().take(MAX_COLUMNS).collect();
            match remarks.last_mut() {
                Some((_, list))
                    if numbering(list) > 0
                        && numbering(&format!("{list} {text}")) > numbering(list) =>
                {
                    *list += &format!(", {text}");
                }
                _ => remarks.push((line, text)),
            }
        }
        remarks
    }
}

/// Returns the unit of length in a comment such as `all in µm`, `units: nm` or `nm nm`.
pub fn unit_in_comment(text: &str) -> Option<Unit> {
    // A bracket introduces a unit, as the word "in" does.
    let text = text.replace(['(', '[', '{'], " in ");
    let words = text.split(|character: char| !character.is_alphanumeric());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    let leads = |word: &str| ["in", "unit", "units", "are"].contains(&word.to_lowercase().as_str());
    // In capitals, two letters are more likely some other abbreviation.
    let is_acronym = |word: &str| word.len() <= 2 && word.bytes().all(|x| x.is_ascii_uppercase());
    let unit = |word: &str| length_unit(word).filter(|_| !is_acronym(word));
    let first = *words.first()?;
    let alone = unit(first).filter(|_| words.iter().all(|&word| word == first));
    let introduced = || words.windows(2).find_map(|pair| unit(pair[1]).filter(|_| leads(pair[0])));
    alone.or_else(introduced).map(Unit::new)
}

fn parts(text: &str) -> impl Iterator<Item = &str> {
    text.split(|x: char| x.is_whitespace() || ",;|:=#\"'`{}<>()[]".contains(x))
        .filter(|part| !part.is_empty())
}

/// Counts a remark's numbers if they run up from 0 or 1, and so number its columns.
fn numbering(text: &str) -> usize {
    let numbers = Vec::from_iter(parts(text).filter_map(number));
    let counts_up = numbers.first().is_some_and(|first| [0.0, 1.0].contains(first))
        && numbers.is_sorted_by(|a, b| a + 1.0 == *b);
    if counts_up { numbers.len() } else { 0 }
}

/// Returns a remark's words, each with any unit that follows it. A word that has a value, as in
/// `radius = 2`, names no column and is left out.
fn words(text: &str) -> Vec<Title> {
    let (is_numbered, mut words) = (numbering(text) > 1, Vec::<Title>::new());
    for part in parts(&text.replace("(3)", "").replace("(4)", "")) {
        let title = Title::new(part);
        if number(part).is_some() {
            words.pop_if(|_| !is_numbered);
        } else if is_unit(part) && !words.is_empty() && !(part == "px" && text.contains("py")) {
            words.pop_if(|last| last.name == "in");
            words
                .last_mut()
                .map(|last| last.unit.get_or_insert(length_unit(part).unwrap_or(part).into()));
        } else if !title.is_among(&["", "col", "column", "columns"]) {
            words.push(title);
        }
    }
    words
}

/// Returns the titles in a remark that has one for each of `width` cells, and names the required columns.
/// They are its cells or its words after any label such as `format:`, or else an unbroken run of names.
fn titles_in<const N: usize>(text: &str, columns: &Columns<N>, width: usize) -> Option<Vec<Title>> {
    let listed = text.split_once([':', '=']).map_or(text, |(_, listed)| listed);
    let cells = listed.split([',', ';', '\t', '|']).map(|cell| Title::new(cell.trim())).collect();
    let is_unknown = |word: &Title| columns.column_of(word).is_none();
    let ungrouped =
        Vec::from_iter(words(text).into_iter().filter(|word| columns.group_of(word).is_none()));
    [cells, words(listed)].into_iter().chain(ungrouped.split(is_unknown).map(Vec::from)).find(
        |titles: &Vec<Title>| {
            let mut labels = titles.iter().take_while(|title| is_unknown(title));
            titles.len() == width
                && columns.are_named_by(titles)
                && labels.all(|title| title.is_among(&ROW_LABELS))
        },
    )
}

/// Whether some `words` put groups of columns, such as forces and torques, in another order than the usual one.
fn is_regrouped<const N: usize>(words: &[Title], columns: &Columns<N>) -> bool {
    let groups = Vec::from_iter(words.iter().filter_map(|word| columns.group_of(word)));
    let is_put_first = |pair: &[Title]| columns.group_of(&pair[0]) > Some(0) && pair[1].is("first");
    !groups.is_sorted() || words.windows(2).any(is_put_first)
}

/// Whether some `words` that are no header could contradict the usual names of `width` columns.
fn is_misnamed<const N: usize>(words: &[Title], columns: &Columns<N>, width: usize) -> bool {
    let has_sizes = width == N && columns.names[N - 1].contains(&"diameter");
    let places = Vec::from_iter(words.iter().map(|word| columns.column_of(word)));
    let is_out_of_order = |pair: &[Option<usize>]| {
        pair[0].zip(pair[1]).is_some_and(|(a, b)| !(a..=a + 1).contains(&b))
    };
    let is_misplaced = |(word, names): (&Title, &[&str])| !names.iter().any(|name| word.is(name));
    // A long remark with one name in it has a word for each column only by chance.
    let could_list = words.len() == width && (width < 5 || places.iter().flatten().count() > 1);
    has_sizes && words.iter().any(|word| word.is_among(&OTHER_SIZES))
        || places.windows(2).any(is_out_of_order)
        || could_list && words.iter().zip(columns.names).any(is_misplaced)
}
