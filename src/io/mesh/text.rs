//! OBJ and STL.

use std::str::SplitWhitespace;

use super::soup::{Soup, check_counts, number, whole};
use crate::error::{Result, invalid, require};

/// The numbered lines that hold anything but a comment.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let bare = text.lines().map(|line| line.split('#').next().unwrap_or("").trim());
    (1..).zip(bare).filter(|line| !line.1.is_empty())
}

pub fn on_line<T>(line: usize, read: impl FnOnce() -> Result<T>) -> Result<T> {
    read().map_err(|error| error.within(format_args!("line {line}")))
}

fn point(words: &mut SplitWhitespace) -> Result<[f64; 3]> {
    Ok([number(words.next())?, number(words.next())?, number(words.next())?])
}

pub fn obj(text: &str) -> Result<Soup> {
    let (mut soup, mut lines) = (Soup::default(), lines(text));
    while let Some((line, text)) = lines.next() {
        let mut text = std::borrow::Cow::from(text);
        while text.ends_with('\\') && text.len() < 1 << 20 {
            text.to_mut().pop();
            text.to_mut().extend([" ", lines.next().map_or("", |next| next.1)]);
        }
        let (mut words, known) = (text.split_whitespace(), soup.vertices.len() as f64);
        let corner = |word: &str| match number(word.split('/').next())? {
            0.0 => Err(invalid!("OBJ counts vertices from 1, not 0")),
            back if back < 0.0 => whole(known + back),
            index => whole(index - 1.0),
        };
        on_line(line, || match words.next() {
            Some("v") => soup.add_vertex(point(&mut words)?),
            Some("f") => soup.add_polygon(words.map(corner)),
            Some("surf" | "curv") => {
                Err(invalid!("this is a free-form surface; export it as polygons"))
            }
            _ => Ok(()),
        })?;
    }
    Ok(soup)
}

pub fn ascii_stl(text: &str) -> Result<Soup> {
    let (mut soup, mut first, mut last_line) = (Soup::default(), 0, 0);
    for (line, text) in lines(text) {
        let mut words = text.split_whitespace();
        last_line = line;
        while let Some(word) = words.next() {
            if word.eq_ignore_ascii_case("vertex") {
                on_line(line, || soup.add_vertex(point(&mut words)?))?;
            } else if word.eq_ignore_ascii_case("endloop") {
                on_line(line, || soup.add_polygon((first..soup.vertices.len()).map(Ok)))?;
                first = soup.vertices.len();
            } else if word.eq_ignore_ascii_case("solid") || word.eq_ignore_ascii_case("endsolid") {
                // The rest of the line is its name.
                break;
            }
        }
    }
    let is_ended = lines(text).last().is_some_and(|last| last.1.to_lowercase().starts_with("end"));
    require!(
        is_ended && first == soup.vertices.len(),
        "line {last_line}: it is cut off before its `endsolid`"
    );
    Ok(soup)
}

/// The count that a binary STL states, and the bytes of its triangles.
pub fn stl_parts(bytes: &[u8]) -> Option<(usize, &[u8])> {
    let (count, triangles) = bytes.get(80..)?.split_first_chunk()?;
    Some((u32::from_le_bytes(*count) as usize, triangles))
}

pub fn binary_stl(bytes: &[u8]) -> Result<Soup> {
    let (count, triangles) =
        stl_parts(bytes).ok_or_else(|| invalid!("it is cut off inside its header"))?;
    let held = triangles.len() / 50;
    require!(
        count <= held,
        "it states {count} triangles but holds {held}, so it is cut off or is no STL file"
    );
    check_counts(0, count)?;
    let mut soup = Soup::default();
    for (index, triangle) in triangles.chunks_exact(50).take(count).enumerate() {
        for corner in triangle[12..48].as_chunks::<4>().0.as_chunks::<3>().0 {
            let vertex = corner.map(|bytes| f32::from_le_bytes(bytes).into());
            soup.add_vertex(vertex)
                .map_err(|error| error.within(format_args!("triangle {}", index + 1)))?;
        }
        soup.add_polygon((3 * index..3 * index + 3).map(Ok))?;
    }
    Ok(soup)
}
