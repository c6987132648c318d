//! Reads meshes in the Object File Format (OFF), as text or binary.
//!
//! A file holds a keyword, the numbers of vertices, faces and edges, the vertices, and then each
//! face as its number of corners and their indices. The letters of the keyword
//! `[ST][C][N][4][n]OFF` say what a vertex holds: texture coordinates, a colour, a normal, a fourth
//! coordinate, and a stated dimension.

use std::str::SplitWhitespace;

use super::soup::{Soup, check_counts, number, whole};
use super::text::{lines, on_line};
use crate::error::{Result, invalid, require};
use crate::io::text::quoted;

/// The layout of a file, as the letters of its keyword give it.
#[derive(Clone, Copy, Default)]
struct Keyword {
    /// Whether each vertex has a fourth coordinate, which divides the other three.
    is_homogeneous: bool,
    /// Whether the dimension of space comes before the counts.
    has_dimension: bool,
    /// How many numbers of texture, colour and normal follow each vertex, where no line break ends them.
    extras: usize,
}

impl Keyword {
    /// Parses the keyword that a line starts with, and returns it with the rest of the line, which
    /// may follow without a space. Returns `None` if the first word does not contain `OFF`.
    fn split(line: &str) -> Option<(Result<Self>, &str)> {
        let end = line.split_whitespace().next()?.to_ascii_uppercase().find("OFF")?;
        let (letters, rest) = (&line[..end], line[end + 3..].trim());
        let is_known = |letter| "STCN4n".contains(letter);
        let extras = [("ST", 2), ("C", 4), ("N", 3)].into_iter().filter(|x| letters.contains(x.0));
        let keyword = letters.chars().all(is_known).then(|| Self {
            is_homogeneous: letters.contains('4'),
            has_dimension: letters.contains('n'),
            extras: extras.map(|extra| extra.1).sum(),
        });
        let word = quoted(&line[..end + 3]);
        let unknown = || invalid!("{word} is no variant of OFF that we know; save it as plain OFF");
        Some((keyword.ok_or_else(unknown), rest))
    }

    /// Reads one vertex from the numbers that `next` yields.
    fn vertex(self, mut next: impl FnMut() -> Result<f64>) -> Result<[f64; 3]> {
        let point = [next()?, next()?, next()?];
        let weight = if self.is_homogeneous { next()? } else { 1.0 };
        require!(weight != 0.0, "the fourth coordinate divides the others, so it must not be 0");
        Ok(point.map(|x| x / weight))
    }
}

fn check_dimension(dimension: f64) -> Result<()> {
    require!(dimension == 3.0, "the mesh must have 3 dimensions, not {dimension}");
    Ok(())
}

/// Reads the numbers of vertices and of faces. Each takes at least 6 bytes, so counts that a file
/// of `size` bytes cannot hold are refused.
fn counts(mut next: impl FnMut() -> Result<f64>, size: usize) -> Result<[usize; 2]> {
    let [vertices, faces] = [whole(next()?)?, whole(next()?)?];
    require!(
        6 * (vertices + faces) <= size,
        "the file is too short for {vertices} vertices and {faces} faces; is it cut off?"
    );
    check_counts(vertices, faces).map(|()| [vertices, faces])
}

/// Whether text starts with a keyword, or as the program qhull writes it: with the dimension, and
/// then three counts.
pub fn is_text(text: &str) -> bool {
    let mut lines = lines(text).map(|line| line.1);
    let (first, second) = (lines.next().unwrap_or(""), lines.next().unwrap_or(""));
    let is_count = |word: &str| word.parse::<usize>().is_ok();
    let has_counts = second.split_whitespace().map(is_count).eq([true; 3]);
    let has_keyword = Keyword::split(first).is_some_and(|found| found.0.is_ok());
    has_keyword || first == "3" && has_counts
}

/// Reads an OFF file in text. Line breaks mean nothing in this format, except that they end the
/// colours and normals that may follow a vertex or a face. So a file that has just one line for each
/// vertex and face is read by lines, and any other as a stream of numbers.
pub fn text(text: &str) -> Result<Soup> {
    let cut_off = || invalid!("it has no counts; is the file cut off?");
    let mut lines = lines(text);
    let (line, first) = lines.next().ok_or_else(cut_off)?;
    let (keyword, rest) = Keyword::split(first).unwrap_or_else(|| {
        // qhull writes the dimension in place of the keyword.
        let has_dimension = first.split_whitespace().count() == 1;
        (Ok(Keyword { has_dimension, ..Keyword::default() }), first)
    });
    let keyword = on_line(line, || keyword)?;
    let mut words = Words { line, unread: rest.split_whitespace(), lines };
    let header = keyword.has_dimension.then(|| check_dimension(number(words.next())?));
    let header = header.transpose().and_then(|_| counts(|| number(words.next()), text.len()));
    let [vertices, faces] = on_line(words.line, || header)?;
    let is_by_lines = words.lines.clone().count() == vertices + faces;
    if is_by_lines {
        words.skip_line();
    } else if words.unread.next().is_none() {
        // The count of edges is unused. It may be left out, or stand alone on the next line.
        let is_alone = |line: (usize, &str)| line.1.split_whitespace().count() == 1;
        words.lines.clone().next().is_some_and(is_alone).then(|| words.next());
    }
    let mut soup = Soup::default();
    for index in 0..vertices + faces {
        require!(
            words.has_more(),
            "it is cut off after {index} of its {} vertices and faces",
            vertices + faces
        );
        let mut next = || number(if is_by_lines { words.unread.next() } else { words.next() });
        let added = if index < vertices {
            let extras = if is_by_lines { 0 } else { keyword.extras };
            let vertex = keyword.vertex(&mut next).and_then(|vertex| soup.add_vertex(vertex));
            vertex.and_then(|()| (0..extras).try_for_each(|_| next().map(drop)))
        } else {
            let corners = next().and_then(whole);
            corners.and_then(|count| soup.add_polygon((0..count).map(|_| whole(next()?))))
        };
        on_line(words.line, || added)?;
        if is_by_lines {
            words.skip_line();
        }
    }
    require!(
        !words.has_more(),
        "line {}: there is more than the {faces} faces that the counts give",
        words.line
    );
    Ok(soup)
}

/// The words of some `lines`, in turn.
struct Words<'a, Lines> {
    /// The number of the line that is being read.
    line: usize,
    /// The rest of that line.
    unread: SplitWhitespace<'a>,
    lines: Lines,
}

impl<'a, Lines: Iterator<Item = (usize, &'a str)>> Words<'a, Lines> {
    /// Moves on to the next line if this one is spent, and tells whether any word is left.
    fn has_more(&mut self) -> bool {
        if self.unread.clone().next().is_none() {
            let Some((line, text)) = self.lines.next() else { return false };
            (self.line, self.unread) = (line, text.split_whitespace());
        }
        true
    }

    fn next(&mut self) -> Option<&'a str> {
        self.has_more().then(|| self.unread.next())?
    }

    fn skip_line(&mut self) {
        self.unread = "".split_whitespace();
    }
}

/// Reads a binary OFF file, or returns `None` unless the keyword is followed by `BINARY`.
pub fn binary(bytes: &[u8]) -> Option<Result<Soup>> {
    let mut body = bytes;
    let first = bytes.split_inclusive(|&byte| byte == b'\n').find_map(|line| {
        body = &body[line.len()..];
        let bare = line.split(|&byte| byte == b'#').next().unwrap_or_default().trim_ascii();
        (!bare.is_empty()).then_some(bare)
    });
    let (keyword, rest) = Keyword::split(std::str::from_utf8(first?).ok()?)?;
    rest.eq_ignore_ascii_case("binary").then(|| {
        let keyword = keyword?;
        // The standard is big-endian, with a count of colours after each face. Some programs keep
        // to neither rule, and only the right reading ends where the file does.
        let read = |[big, colours]: [bool; 2]| binary_body(keyword, body, big, colours);
        let others = [[false, true], [true, false], [false, false]];
        read([true; 2]).or_else(|error| others.into_iter().find_map(|x| read(x).ok()).ok_or(error))
    })
}

/// Reads the `bytes` after the keyword's line, assuming one byte order and whether faces have
/// colours.
fn binary_body(
    keyword: Keyword,
    mut bytes: &[u8],
    is_big_endian: bool,
    has_colours: bool,
) -> Result<Soup> {
    let size = bytes.len();
    let integer = |bits: u32| bits.cast_signed().into();
    let float = |bits: u32| f32::from_bits(bits).into();
    let mut next = |decode: fn(u32) -> f64| -> Result<f64> {
        let (&word, rest) =
            bytes.split_first_chunk().ok_or_else(|| invalid!("the file is cut off"))?;
        bytes = rest;
        Ok(decode(if is_big_endian { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) }))
    };
    if keyword.has_dimension {
        check_dimension(next(integer)?)?;
    }
    let [vertices, faces] = counts(|| next(integer), size)?;
    let _edges = next(integer)?;
    let mut soup = Soup::default();
    for _ in 0..vertices {
        soup.add_vertex(keyword.vertex(|| next(float))?)?;
        (0..keyword.extras).try_for_each(|_| next(float).map(drop))?;
    }
    for _ in 0..faces {
        soup.add_polygon((0..whole(next(integer)?)?).map(|_| whole(next(integer)?)))?;
        let colours = if has_colours { whole(next(integer)?)? } else { 0 };
        (0..colours).try_for_each(|_| next(float).map(drop))?;
    }
    let is_at_end = bytes.trim_ascii().is_empty();
    require!(is_at_end, "there is more than the {faces} faces that the counts give");
    Ok(soup)
}
