//! Reads an input file, decodes its bytes as text, and splits the text into lines.
//!
//! A NumPy array is kept as numbers. The limits here trade the size of a legitimate input against the
//! memory and time that a wrong file can take; `docs/files.md` lists them.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

use super::foreign;
use crate::error::{Error, Result, invalid, require};
use crate::io::numpy::{self, Array};
use crate::monitor::warn_of_assumption;

/// The size of the largest input file.
const MAX_MEGABYTES: usize = 256;
/// The encoding is detected from this many bytes, which hold any header.
const SAMPLED_BYTES: usize = 1 << 16;
/// The most lines in a table: about twice the most rows, to leave room for comments and blanks.
const MAX_LINES: usize = 4_000_000;
/// The most values in JSON: well over what a grid file of the most blobs and the largest mesh has.
const MAX_VALUES: usize = 1_500_000;
/// The length in bytes of the longest line of a table, and of the longest string in JSON.
const MAX_TEXT_LENGTH: usize = 1 << 16;
/// How many bytes a quoted cell may run on past the end of its line. More would allow longer notes
/// in a cell, but let a stray quote swallow more rows.
const MAX_QUOTE_OVERRUN: usize = 500;

/// The contents of one input, with the name by which messages refer to it.
pub struct Source {
    /// The file's path, or a phrase such as "the matrix".
    pub name: String,
    /// The decoded text, in which every line ends with `\n`.
    pub text: String,
    /// The numbers of a NumPy array, which need no parsing. The text is then empty.
    pub array: Option<Array>,
    /// Whether a cell may be `free`, which is read as NaN.
    pub(super) has_free_cells: bool,
}

/// Reads a file, and returns its name for messages and its contents.
pub fn read_bytes(path: &Path) -> Result<(String, Vec<u8>)> {
    let name = path.display().to_string();
    let unreadable = |error| Error::io("read", path, error);
    let file = File::open(path).map_err(unreadable)?;
    let limit = (MAX_MEGABYTES as u64) << 20;
    let mut size = file.metadata().map_err(unreadable)?.len();
    let mut bytes = Vec::new();
    if size <= limit {
        // A pipe reports no size, so the read itself is limited too.
        bytes.reserve(size as usize + 1);
        size = file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64;
    }
    require!(size <= limit, "{name} is larger than the limit of {MAX_MEGABYTES} MB for an input");
    Ok((name, bytes))
}

impl Source {
    pub fn new(name: &str, text: String) -> Self {
        Self { name: name.into(), text, array: None, has_free_cells: false }
    }

    /// Lets cells be the word `free`, in any letter case, or NaN.
    pub fn with_free_cells(self) -> Self {
        let is_boundary = |character: char| !character.is_alphanumeric();
        let spelled = |piece: &str| {
            let word = piece.trim_end_matches(is_boundary);
            if word.eq_ignore_ascii_case("free") {
                piece.replacen(word, "NaN", 1)
            } else {
                piece.into()
            }
        };
        Self {
            text: self.text.split_inclusive(is_boundary).map(spelled).collect(),
            has_free_cells: true,
            ..self
        }
    }

    /// Wraps an `array`, or puts the `name` before the error that making it gave.
    pub fn of_array(name: &str, array: Result<Array>) -> Result<Self> {
        let array = Some(array.map_err(|error| error.within(name))?);
        Ok(Self { array, ..Self::new(name, String::new()) })
    }

    pub fn read(path: &Path) -> Result<Self> {
        read_bytes(path).and_then(|(name, bytes)| Self::decode(name, bytes))
    }

    /// Decodes a NumPy array or text, and refuses a file that is known to be in another format.
    pub fn decode(name: String, bytes: Vec<u8>) -> Result<Self> {
        if bytes.starts_with(numpy::MAGIC) {
            return Self::of_array(&name, Array::read(&bytes));
        }
        match foreign::describe(&name, &bytes) {
            Some(description) => Err(invalid!("{name} {description}")),
            None => Self::of_text(name, &bytes),
        }
    }

    /// Decodes `bytes` as text, whatever format that text is in.
    pub fn of_text(name: String, bytes: &[u8]) -> Result<Self> {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&bytes[..bytes.len().min(SAMPLED_BYTES)], bytes.len() <= SAMPLED_BYTES);
        let (text, ..) = Encoding::decode(detector.guess(None, Utf8Detection::Allow), bytes);
        // DOS programs close a file with Ctrl-Z.
        let text = text.trim_end_matches(['\x1a', '\0']);
        require!(
            !text.contains('\0'),
            "{name} is not a text file; save it as CSV or plain text, in UTF-8"
        );
        Ok(Self::new(&name, text.replace("\r\n", "\n").replace('\r', "\n")))
    }

    /// Names a line for a message, as `line 3`, or as `row 3` in an array.
    pub fn line_label(&self, line: usize) -> String {
        format!("{} {line}", if self.array.is_some() { "row" } else { "line" })
    }

    /// Makes an error that names the file.
    pub fn error(&self, message: impl Display) -> Error {
        invalid!("{}: {message}", self.name)
    }

    /// Makes an error that names the file and the line.
    pub fn error_at(&self, line: usize, message: impl Display) -> Error {
        invalid!("{}, {}: {message}", self.name, self.line_label(line))
    }

    /// Warns of an assumption that was made in reading a `line`.
    pub fn warn_at(&self, line: usize, message: impl Display) {
        warn_of_assumption(self.error_at(line, message));
    }

    /// Whether the file is named as JSON, or starts as an object or a nested list does.
    pub fn is_json(&self) -> bool {
        let has_extension = self.name.to_lowercase().ends_with(".json");
        let mut characters = self.text.chars().filter(|character| !character.is_whitespace());
        let start = (characters.next(), characters.next());
        has_extension || matches!(start, (Some('{'), _) | (Some('['), Some('[' | '{')))
    }

    /// Returns the text, unless parsing it as JSON would give too many values or too long a string.
    /// `kind` says what the file should be, for the message.
    pub fn json(&self, kind: &str) -> Result<&str> {
        let (mut values, mut string_length, mut escaped) = (0, None, false);
        for byte in self.text.bytes() {
            match (&mut string_length, byte) {
                (None, b'"') => string_length = Some(0),
                (None, b',' | b'[' | b'{') => values += 1,
                (None, _) => {}
                (Some(_), b'"') if !escaped => string_length = None,
                (Some(length), _) => {
                    // A long string costs as much memory as many values.
                    (*length, escaped) = (*length + 1, byte == b'\\' && !escaped);
                    values += usize::from(*length % 16 == 0);
                }
            }
            require!(
                values <= MAX_VALUES && string_length < Some(MAX_TEXT_LENGTH),
                "{} is past the limit for {kind}, which is {MAX_VALUES} values and no long text; is it \
                 the right file?",
                self.name
            );
        }
        Ok(&self.text)
    }

    /// Refuses text that no table could be, before any time is spent on its cells.
    pub(super) fn check_lines(&self) -> Result<()> {
        for (index, line) in self.text.split('\n').enumerate() {
            let name = &self.name;
            require!(index <= MAX_LINES, "{name} is past the limit of {MAX_LINES} lines");
            require!(
                line.len() <= MAX_TEXT_LENGTH,
                "{name}, line {}: it is past the limit of {MAX_TEXT_LENGTH} characters; put each row \
                 on a line of its own",
                index + 1
            );
        }
        Ok(())
    }

    /// Returns the lines that are not blank, numbered from 1. Lines that a quoted cell spans are
    /// returned as one.
    pub(super) fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        let (mut rest, mut number) = (self.text.as_str(), 1);
        let lines = std::iter::from_fn(move || {
            let end = (!rest.is_empty()).then(|| record_end(rest))?;
            let line = (number, &rest[..end]);
            number += 1 + line.1.matches('\n').count();
            rest = rest.get(end + 1..).unwrap_or("");
            Some(line)
        });
        lines.filter(|(_, line)| !line.trim().is_empty())
    }
}

/// Returns where the first row of `text` ends: with its line, unless that line leaves a quoted cell
/// open which closes soon after.
fn record_end(text: &str) -> usize {
    let line_end = |from: usize| text[from..].find('\n').map_or(text.len(), |end| from + end);
    let end = line_end(0);
    let line = &text[..end];
    let opens_cell = |quote: usize| quote == 0 || line[..quote].ends_with([',', ';', '\t']);
    let open = line.matches('"').count() % 2 == 1
        && line.rfind('"').is_some_and(opens_cell)
        && super::cells::comment(line).is_none();
    let closing =
        || text.as_bytes()[end..].iter().take(MAX_QUOTE_OVERRUN).position(|&byte| byte == b'"');
    open.then(closing).flatten().map_or(end, |quote| line_end(end + quote))
}
