//! Finds a table's header and its unit of length in comments and titles, which people write in any
//! way, such as `# z (nm), radius (nm)` or `# column 1: radius`.
//!
//! Here any line above the rows counts as a comment. A comment that names every column is taken as
//! the header. One that speaks of the columns, but could mean another order than the usual one, is
//! refused; if it is a sentence, it only gets a warning. The lists of words and the thresholds
//! trade silent misreadings against needless refusals, and `cargo test misreads` runs cases of
//! both.

use super::cells::{comment, number};
use super::columns::{Columns, DIAMETERS};
use super::header::{MAX_COLUMNS, MAX_PREAMBLE_ROWS};
use super::title::{Title, is_unit, normalised};
use super::{Header, ScalarPlace, Table};
use crate::error::Result;
use crate::unit::{Unit, symbol as length_unit};

/// The titles that may stand before the named columns.
const ROW_LABELS: [&str; 15] = [
    "", "id", "index", "idx", "i", "n", "no", "type", "name", "label", "body", "blob", "time", "t",
    "step",
];
/// Column names that are also ordinary words, and so count only in a full header.
const ORDINARY_WORDS: [&str; 9] =
    ["a", "i", "s", "axis", "axial", "position", "length", "height", "distance"];
/// Words for sizes, which make a comment look like a header even where no column has them.
const SIZES: [&str; 5] = ["width", "thickness", "height", "length", "size"];
/// Words that a list of columns may have beside their names.
const LISTING_WORDS: [&str; 9] =
    ["columns", "order", "format", "first", "last", "scalar", "xyzw", "full", "then"];
/// With one of these words a comment says what is plotted against what, and not the columns' order.
const RELATIONS: [&str; 6] = ["vs", "versus", "against", "along", "function", "over"];

impl Table<'_> {
    /// Returns the header that the comments give to rows of `width` cells, which begin on line
    /// `first`. If they give none, it refuses or warns of comments that may contradict the usual
    /// order.
    pub(super) fn header_in_comments<const N: usize>(
        &self,
        columns: &Columns<N>,
        first: usize,
        width: usize,
    ) -> Result<Option<Header>> {
        let mut found: Option<Header> = None;
        let comments = self.comments(first);
        for &(line, ref text) in &comments {
            let Some(titles) = titles_in(text, columns, width) else { continue };
            let agrees =
                |header: &Header| meaning(columns, &titles) == meaning(columns, &header.titles);
            if let Some(Header { line: other, .. }) = found.take_if(|header| !agrees(header)) {
                let message =
                    format!("it names the columns otherwise than line {other}; remove one");
                return Err(self.error_at(line, message));
            }
            found.get_or_insert(Header { line, in_comment: true, titles });
        }
        if found.is_some() {
            return Ok(found);
        }
        let layout = columns.layout();
        let assumption = format!("the columns are read as `{layout}`");
        for (line, text) in comments.iter().filter(|(_, text)| is_ambiguous(text, columns, width)) {
            if !is_prose(text, columns) {
                let message = format!(
                    "this looks like a header, but not of these {width} columns; a header must name \
                     each of them, as in `{layout}`"
                );
                return Err(self.error_at(*line, message));
            }
            self.warn_at(*line, format!("taken as a remark, not a header; {assumption}"));
        }
        // One unknown word for each column, just above the rows, may be a header in other terms.
        if let Some((line, text)) = comments.iter().rfind(|(line, _)| *line < first) {
            let words = words(text);
            let is_our_title = text.contains("blobfit grid");
            let states_scalar = columns.has_quaternion() && ScalarPlace::closes(text);
            if !is_our_title
                && !states_scalar
                && words.len() == width
                && words.iter().all(|word| columns.column_of(word).is_none())
            {
                self.warn_at(*line, format!("taken as a title; {assumption}"));
            }
        }
        Ok(None)
    }

    /// Returns the first unit of length that a comment states. The rows begin on line `first`.
    pub(super) fn unit_in_comments(&self, first: usize) -> Option<Unit> {
        self.comments(first).iter().find_map(|(_, text)| unit_in_comment(text))
    }

    /// Returns the comments and all other lines above line `first`, each with its line number.
    /// Consecutive items of a list, such as `column 1: z` and `column 2: radius`, are joined.
    pub fn comments(&self, first: usize) -> Vec<(usize, String)> {
        let text_of =
            |(line, text)| Some((line, comment(text).or((line < first).then_some(text))?));
        let mut comments: Vec<(usize, String)> = Vec::new();
        for (line, text) in self.source.lines().filter_map(text_of).take(MAX_PREAMBLE_ROWS) {
            let text: String = text.chars().take(MAX_COLUMNS).collect();
            let mut start = text.split(is_delimiter).take(4);
            let index = start.find_map(|word| word.trim_end_matches(['.', ')']).parse().ok());
            match comments.last_mut() {
                Some((_, list)) if continues_list(list, index) => *list += &format!(", {text}"),
                _ => comments.push((line, text)),
            }
        }
        comments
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

/// Whether `index` comes next after the 1, 2, … by which a comment numbers its `list`.
fn continues_list(list: &str, index: Option<usize>) -> bool {
    indices(list).last().is_some_and(|last| Some(last + 1) == index)
}

/// Returns the numbers in a comment if they count up from 0 or 1, and so number its columns.
fn indices(text: &str) -> Vec<usize> {
    let numbers = text.split(is_delimiter).filter_map(|word| number(word.trim_end_matches(')')));
    let numbers: Vec<f64> = numbers.collect();
    let counts = numbers.first().is_some_and(|&first| first == 0.0 || first == 1.0)
        && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    numbers.iter().filter(|_| counts).map(|&number| number as usize).collect()
}

fn is_delimiter(character: char) -> bool {
    character.is_whitespace() || ",;|:=#\"'`{}<>".contains(character)
}

/// Returns a comment's words, each with any unit that follows it. A word that has a value, as in
/// `radius = 2`, names no column and is left out.
fn words(text: &str) -> Vec<Title> {
    let is_numbered = indices(text).len() > 1;
    let spaced = text.replace("(3)", "").replace("(4)", "").replace(['(', '[', ')', ']'], " ");
    let mut words: Vec<Title> = Vec::new();
    let mut parts = spaced.split(is_delimiter).filter(|part| !part.is_empty()).peekable();
    while let Some(part) = parts.next() {
        let leads_unit =
            ["in", "/"].contains(&part) && parts.peek().is_some_and(|next| is_unit(next));
        let is_filler = leads_unit || is_numbered && matches!(&*normalised(part), "col" | "column");
        match words.last_mut() {
            _ if is_filler => {}
            _ if number(part).is_some() => drop(words.pop_if(|_| !is_numbered)),
            Some(last) if is_unit(part) => {
                last.unit.get_or_insert(length_unit(part).unwrap_or(part).into());
            }
            _ => words.extend(Some(Title::new(part)).filter(|title| !title.name.is_empty())),
        }
    }
    words
}

/// Returns the titles in a comment, if it names the required columns of rows of `width` cells.
///
/// Three readings are tried: the cells between separators, the words, and each unbroken run of
/// column names. The first two start after any `:` or `=`, as in `columns: x, y, z`.
fn titles_in<const N: usize>(text: &str, columns: &Columns<N>, width: usize) -> Option<Vec<Title>> {
    let listed = text.split_once([':', '=']).map_or(text, |(_, listed)| listed);
    let cells = listed.split([',', ';', '\t', '|']).map(|cell| Title::new(cell.trim())).collect();
    let mut readings = vec![cells, words(listed)];
    let is_unknown = |word: &Title| columns.column_of(word).is_none();
    let mut words = words(text);
    if !words.iter().any(|word| word.is_among(&RELATIONS)) {
        words.retain(|word| columns.group_of(word).is_none());
        readings.extend(words.split(is_unknown).map(Vec::from));
    }
    readings.into_iter().find(|titles| {
        let mut labels = titles.iter().take_while(|title| is_unknown(title));
        let names_columns = titles.len() == width && columns.are_named_by(titles);
        names_columns && labels.all(|title| title.is_among(&ROW_LABELS))
    })
}

/// Returns what two headers must agree on: each column's position, and whether any is a diameter.
fn meaning<const N: usize>(columns: &Columns<N>, titles: &[Title]) -> ([Option<usize>; N], bool) {
    (columns.positions(titles), titles.iter().any(|title| title.is_among(&DIAMETERS)))
}

/// Whether a comment that is no full header could contradict the usual meaning of `width` columns.
fn is_ambiguous<const N: usize>(text: &str, columns: &Columns<N>, width: usize) -> bool {
    let words = words(text);
    let has = |list: &[&str]| words.iter().any(|word| word.is_among(list));

    // The comment may speak of another size than the radius, such as a diameter or a width.
    let has_size_column = width == N && columns.names[N - 1].contains(&"diameter");
    let names_other_size = has_size_column && has(&["diameter", "diameters"])
        || N == 2 && has(&["width", "thickness"])
        || words.len() == width && has(&SIZES);

    // It may describe another order, of groups such as the torque, or of the axes.
    let mut groups: Vec<usize> = words.iter().filter_map(|word| columns.group_of(word)).collect();
    groups.dedup();
    let later_group_first =
        groups.len() == 1 && groups[0] > 0 && has(&["first"]) && !has(&["scalar", "w", "qw", "q0"]);
    let permutes_axes = has(&["zyx", "zxy", "yxz", "yzx", "xzy"]);
    let is_reordered = later_group_first || !groups.is_sorted() || permutes_axes;

    // The order within a quaternion is for the reader of poses, unless other columns may follow it.
    let states_scalar = columns.has_quaternion() && !ScalarPlace::stated_in(text).is_empty();
    if states_scalar && (ScalarPlace::closes(text) || words.len() < width) {
        return is_reordered;
    }

    // It may list the columns, but out of order, with gaps, or with an unknown name for some.
    let distinctive = words.iter().filter(|word| !word.is_among(&ORDINARY_WORDS));
    let named: Vec<usize> = distinctive.filter_map(|word| columns.column_of(word)).collect();
    let is_list = (2 * named.len() >= words.len() || named.len() > 3) && !has(&RELATIONS);
    let is_terse = words.iter().all(|word| word.name.len() <= 3 || word.unit.is_some());
    let fits = |(word, names): (&Title, &[&str])| names.iter().any(|name| word.is(name));
    let is_usual = words.len() <= N && words.iter().zip(columns.names).all(fits);
    let misnames = words.len() == width && (is_list || is_terse) && !is_usual;
    let is_out_of_order = is_list && !named.is_sorted_by(|a, b| (*a..=a + 1).contains(b));

    names_other_size || is_reordered || misnames || is_out_of_order
}

/// Whether a comment is a sentence, since it has words that no list of columns would have.
fn is_prose<const N: usize>(text: &str, columns: &Columns<N>) -> bool {
    let is_prose_word = |word: &Title| {
        let is_listed = word.is_among(&SIZES) || word.is_among(&LISTING_WORDS);
        let is_known = is_listed || columns.column_of(word).or(columns.group_of(word)).is_some();
        word.is_among(&["is", "no", "not", "in", "on", "of", "the"])
            || word.name.len() > 3 && !is_known
    };
    words(text).iter().any(is_prose_word)
}
