//! Reads meshes in the Object File Format (OFF), as text or binary.
//!
//! A file holds a keyword, the numbers of vertices, faces and edges, the vertices, and then each
//! face as its number of corners and their indices. The letters of the keyword
//! `[ST][C][N][4][n]OFF` say what a vertex holds: texture coordinates, a colour, a normal, a fourth
//! coordinate, and a stated dimension.

use super::soup::{Soup, check_counts, number, whole};
use super::text::{lines, on_line};
use crate::error::{Result, invalid, require};
use crate::io::scalar::Scalar;
use crate::io::text::quoted;

/// The layout of a file, as the letters of its keyword give it.
#[derive(Clone, Copy, Default)]
struct Keyword {
    /// Whether each vertex has a fourth coordinate, which divides the other three.
    is_homogeneous: bool,
    /// Whether the dimension of space comes before the counts.
    has_dimension: bool,
    /// How many numbers of texture, colour and normal follow each vertex of a binary file.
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

/// Reads an OFF file in text, which has each vertex and each face on a line of its own.
pub fn text(text: &str) -> Result<Soup> {
    let cut_off = || invalid!("it has no counts; is the file cut off?");
    let mut lines = lines(text);
    let (mut line, first) = lines.next().ok_or_else(cut_off)?;
    let (keyword, rest) = Keyword::split(first).unwrap_or_else(|| {
        // qhull writes the dimension in place of the keyword.
        let has_dimension = first.split_whitespace().count() == 1;
        (Ok(Keyword { has_dimension, ..Keyword::default() }), first)
    });
    let keyword = on_line(line, || keyword)?;
    let mut header: Vec<&str> = rest.split_whitespace().take(4).collect();
    while header.len() < 2 + usize::from(keyword.has_dimension) {
        let (next_line, words) = lines.next().ok_or_else(cut_off)?;
        line = next_line;
        header.extend(words.split_whitespace().take(4));
    }
    let [vertices, faces] = on_line(line, || {
        let mut words = header.into_iter();
        if keyword.has_dimension {
            check_dimension(number(words.next())?)?;
        }
        counts(|| number(words.next()), text.len())
    })?;
    let mut soup = Soup::default();
    for index in 0..vertices + faces {
        let (line, text) = lines.next().ok_or_else(|| {
            invalid!("it is cut off after {index} of its {} vertices and faces", vertices + faces)
        })?;
        let mut words = text.split_whitespace();
        let mut next = || number(words.next());
        on_line(line, || match index < vertices {
            true => soup.add_vertex(keyword.vertex(next)?),
            false => soup.add_polygon((0..whole(next()?)?).map(|_| whole(next()?))),
        })?;
    }
    let Some((line, _)) = lines.next() else { return Ok(soup) };
    Err(invalid!("line {line}: there is more than the {faces} faces that the counts give"))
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
    let mut next = |scalar: Scalar| -> Result<f64> {
        let field =
            bytes.split_off(..scalar.size).ok_or_else(|| invalid!("the file is cut off"))?;
        Ok(scalar.value(field, is_big_endian))
    };
    if keyword.has_dimension {
        check_dimension(next(Scalar::I32)?)?;
    }
    let [vertices, faces] = counts(|| next(Scalar::I32), size)?;
    let _edges = next(Scalar::I32)?;
    let mut soup = Soup::default();
    for _ in 0..vertices {
        soup.add_vertex(keyword.vertex(|| next(Scalar::F32))?)?;
        (0..keyword.extras).try_for_each(|_| next(Scalar::F32).map(drop))?;
    }
    for _ in 0..faces {
        soup.add_polygon((0..whole(next(Scalar::I32)?)?).map(|_| whole(next(Scalar::I32)?)))?;
        let colours = if has_colours { whole(next(Scalar::I32)?)? } else { 0 };
        (0..colours).try_for_each(|_| next(Scalar::F32).map(drop))?;
    }
    let is_at_end = bytes.trim_ascii().is_empty();
    require!(is_at_end, "there is more than the {faces} faces that the counts give");
    Ok(soup)
}
