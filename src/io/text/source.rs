//! A file's bytes as text, and its text as lines.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::foreign;
use crate::error::{Error, Result, invalid, require};
use crate::io::numpy::{self, Array};

const MOST_MEGABYTES: usize = 256;
/// Text that must be recoded is held twice, and can treble in size.
const MOST_RECODED_MEGABYTES: usize = 100;
/// Twice the lines of the longest table, to leave room for comments and blank lines.
const MOST_LINES: usize = 4_000_000;
/// In JSON: well over what a grid file of the most blobs and the largest mesh takes.
const MOST_VALUES: usize = 1_500_000;
/// The longest line of a table, and the longest string in JSON.
const LONGEST_TEXT: usize = 1 << 16;
/// How far a quoted cell may run on past the end of its line.
const LONGEST_QUOTE: usize = 500;

pub struct Source {
    /// What errors call it.
    pub name: String,
    /// With every line ending as `\n`.
    pub text: String,
    /// Numbers that were never text, and so need no guessing. The text is then empty.
    pub array: Option<Array>,
}

/// A file's name for messages, and its contents.
pub fn read_bytes(path: &Path) -> Result<(String, Vec<u8>)> {
    let name = path.display().to_string();
    let unreadable = |error| Error::io("read", path, error);
    let file = File::open(path).map_err(unreadable)?;
    let limit = (MOST_MEGABYTES as u64) << 20;
    let mut size = file.metadata().map_err(unreadable)?.len();
    let mut bytes = Vec::new();
    if size <= limit {
        // A pipe has no size to ask for.
        bytes.reserve(size as usize + 1);
        size = file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64;
    }
    require!(size <= limit, "{name} is larger than the limit of {MOST_MEGABYTES} MB for an input");
    Ok((name, bytes))
}

impl Source {
    pub fn new(name: &str, text: String) -> Self {
        Self { name: name.into(), text, array: None }
    }

    pub fn of_array(name: &str, array: Result<Array>) -> Result<Self> {
        let array = Some(array.map_err(|error| error.within(name))?);
        Ok(Self { array, ..Self::new(name, String::new()) })
    }

    pub fn read(path: &Path) -> Result<Self> {
        read_bytes(path).and_then(|(name, bytes)| Self::decode(name, bytes))
    }

    pub fn decode(name: String, bytes: Vec<u8>) -> Result<Self> {
        if bytes.starts_with(numpy::MAGIC) {
            return Self::of_array(&name, Array::read(&bytes));
        }
        match foreign::describe(&name, &bytes) {
            Some(description) => Err(invalid!("{name} {description}")),
            None => Self::of_text(name, bytes),
        }
    }

    /// Whatever format the text is in.
    pub fn of_text(name: String, mut bytes: Vec<u8>) -> Result<Self> {
        if bytes.starts_with("\u{feff}".as_bytes()) {
            bytes.drain(..3);
        }
        let wide = Encoding::for_bom(&bytes).map(|found| found.0).or_else(|| utf16(&bytes));
        if wide.is_some() || std::str::from_utf8(&bytes).is_err() {
            require!(
                bytes.len() <= MOST_RECODED_MEGABYTES << 20,
                "{name} is not UTF-8 text, and is past the limit of {MOST_RECODED_MEGABYTES} MB \
                 for other encodings"
            );
            bytes = wide.unwrap_or(WINDOWS_1252).decode(&bytes).0.into_owned().into_bytes();
        }
        // DOS programs close a file with Ctrl-Z.
        while bytes.pop_if(|last| [0x1a, 0].contains(last)).is_some() {}
        require!(!bytes.contains(&0), "{name} is not a text file; save it as CSV or plain text");
        unify_line_ends(&mut bytes);
        let text = String::from_utf8(bytes).expect("only ASCII bytes were changed");
        Ok(Self::new(&name, text))
    }

    /// What a message calls a line, or an array's row.
    pub fn place(&self, line: usize) -> String {
        format!("{} {line}", if self.array.is_some() { "row" } else { "line" })
    }

    /// An error that names the file.
    pub fn fault(&self, message: impl std::fmt::Display) -> Error {
        invalid!("{}: {message}", self.name)
    }

    /// An error that names the file and the line.
    pub fn fault_at(&self, line: usize, message: impl std::fmt::Display) -> Error {
        invalid!("{}, {}: {message}", self.name, self.place(line))
    }

    pub fn is_json(&self) -> bool {
        let named_so = self.name.to_lowercase().ends_with(".json");
        let mut marks = self.text.chars().filter(|mark| !mark.is_whitespace());
        named_so
            || matches!((marks.next(), marks.next()), (Some('{'), _) | (Some('['), Some('[' | '{')))
    }

    /// The text, unless parsing it as JSON would give too many values.
    pub fn json(&self, kind: &str) -> Result<&str> {
        let (mut values, mut string, mut escaped) = (0, None, false);
        for byte in self.text.bytes() {
            match (&mut string, byte) {
                (None, b'"') => string = Some(0),
                (None, b',' | b'[' | b'{') => values += 1,
                (None, _) => {}
                (Some(_), b'"') if !escaped => string = None,
                (Some(length), _) => {
                    // A long string costs as much memory as many values.
                    (*length, escaped) = (*length + 1, byte == b'\\' && !escaped);
                    values += usize::from(*length % 16 == 0);
                }
            }
            require!(
                values <= MOST_VALUES && string < Some(LONGEST_TEXT),
                "{} is past the limit for {kind}, which is {MOST_VALUES} values and no long text; is it \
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
            require!(index <= MOST_LINES, "{name} is past the limit of {MOST_LINES} lines");
            require!(
                line.len() <= LONGEST_TEXT,
                "{name}, line {}: it is past the limit of {LONGEST_TEXT} characters; put each row \
                 on a line of its own",
                index + 1
            );
        }
        Ok(())
    }

    /// The lines that are not blank, numbered from 1. A quoted cell may span several.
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

/// In place, since the text may be large.
fn unify_line_ends(bytes: &mut Vec<u8>) {
    if !bytes.contains(&b'\r') {
        return;
    }
    let mut kept = 0;
    for index in 0..bytes.len() {
        if !matches!(bytes[index..], [b'\r', b'\n', ..] | [b'\r', b'\r', b'\n', ..]) {
            bytes[kept] = if bytes[index] == b'\r' { b'\n' } else { bytes[index] };
            kept += 1;
        }
    }
    bytes.truncate(kept);
}

/// UTF-16 without a byte-order mark shows as a zero in every second byte.
fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(200)];
    let zeros = |first| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(first, _)| 3 * zeros(first) > start.len())
        .map(|x| x.1)
}

fn record_end(text: &str) -> usize {
    let line_end = |from: usize| text[from..].find('\n').map_or(text.len(), |end| from + end);
    let end = line_end(0);
    let line = &text[..end];
    let opens_cell = |quote: usize| quote == 0 || line[..quote].ends_with([',', ';', '\t']);
    let open = line.matches('"').count() % 2 == 1
        && line.rfind('"').is_some_and(opens_cell)
        && super::cells::comment(line).is_none();
    let closing =
        || text.as_bytes()[end..].iter().take(LONGEST_QUOTE).position(|&byte| byte == b'"');
    open.then(closing).flatten().map_or(end, |quote| line_end(end + quote))
}
