//! Reads meshes in the formats Wavefront OBJ and STL (stereolithography), and has the helpers for
//! lines of text that the other mesh readers share.
//!
//! OBJ lists vertices as `v x y z`, and faces as `f` with their vertices' numbers. STL, as text or
//! binary, gives each triangle the coordinates of its own three corners.

use std::str::SplitWhitespace;

use super::soup::{Soup, check_counts, number, whole};
use crate::error::{Result, invalid, require};

/// A binary STL triangle is a normal and three corners, as 12 floats of 4 bytes, and 2 spare bytes.
const TRIANGLE_BYTES: usize = 50;

/// Returns the lines that hold anything but a comment, numbered from 1 and without their comments.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let bare = text.lines().map(|line| line.split('#').next().unwrap_or("").trim());
    (1..).zip(bare).filter(|line| !line.1.is_empty())
}

/// Runs `read`, and puts the number of the `line` before any error.
pub fn on_line<T>(line: usize, read: impl FnOnce() -> Result<T>) -> Result<T> {
    read().map_err(|error| error.within(format_args!("line {line}")))
}

fn point(words: &mut SplitWhitespace) -> Result<[f64; 3]> {
    Ok([number(words.next())?, number(words.next())?, number(words.next())?])
}

/// Reads an OBJ file. Lines other than vertices and faces are skipped, but curved surfaces are
/// refused.
pub fn obj(text: &str) -> Result<Soup> {
    let (mut soup, mut lines) = (Soup::default(), lines(text));
    while let Some((line, text)) = lines.next() {
        let mut text = std::borrow::Cow::from(text);
        // A backslash continues a line, here up to a megabyte.
        while text.ends_with('\\') && text.len() < 1 << 20 {
            text.to_mut().pop();
            text.to_mut().extend([" ", lines.next().map_or("", |next| next.1)]);
        }
        let (mut words, vertices_so_far) = (text.split_whitespace(), soup.vertices.len() as f64);
        // A corner is `vertex/texture/normal`, and a negative number counts back from the last
        // vertex.
        let corner = |word: &str| match number(word.split('/').next())? {
            0.0 => Err(invalid!("OBJ counts vertices from 1, not 0")),
            relative if relative < 0.0 => whole(vertices_so_far + relative),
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

/// Reads an STL file in text, in which `endloop` closes each face.
pub fn ascii_stl(text: &str) -> Result<Soup> {
    let (mut soup, mut loop_start) = (Soup::default(), 0);
    for (line, text) in lines(text) {
        let mut words = text.split_whitespace();

        while let Some(word) = words.next() {
            if word.eq_ignore_ascii_case("vertex") {
                on_line(line, || soup.add_vertex(point(&mut words)?))?;
            } else if word.eq_ignore_ascii_case("endloop") {
                on_line(line, || soup.add_polygon((loop_start..soup.vertices.len()).map(Ok)))?;
                loop_start = soup.vertices.len();
            } else if word.eq_ignore_ascii_case("solid") || word.eq_ignore_ascii_case("endsolid") {
                // The rest of the line is the solid's name.
                break;
            }
        }
    }
    let (line, last) = lines(text).last().unwrap_or((0, ""));
    let is_complete = last.to_lowercase().starts_with("end") && loop_start == soup.vertices.len();
    require!(is_complete, "line {line}: it is cut off before its `endsolid`");
    Ok(soup)
}

/// Returns the number of triangles that a binary STL file states after its header of 80 bytes, and
/// the bytes that follow.
fn stl_parts(bytes: &[u8]) -> Option<(usize, &[u8])> {
    let (count, triangles) = bytes.get(80..)?.split_first_chunk()?;
    Some((u32::from_le_bytes(*count) as usize, triangles))
}

/// Whether a file has the size of a binary STL file with the number of triangles that it states.
pub fn is_binary_stl(bytes: &[u8]) -> bool {
    stl_parts(bytes).is_some_and(|(count, rest)| count > 0 && rest.len() / TRIANGLE_BYTES == count)
}

/// Reads a binary STL file. The stored normals are ignored.
pub fn binary_stl(bytes: &[u8]) -> Result<Soup> {
    let (count, triangles) =
        stl_parts(bytes).ok_or_else(|| invalid!("it is cut off inside its header"))?;
    let held = triangles.len() / TRIANGLE_BYTES;
    require!(
        count <= held,
        "it states {count} triangles but holds {held}, so it is cut off or is no STL file"
    );
    check_counts(0, count)?;
    let mut soup = Soup::default();
    for (index, triangle) in triangles.chunks_exact(TRIANGLE_BYTES).take(count).enumerate() {
        for corner in triangle[12..48].as_chunks::<4>().0.as_chunks::<3>().0 {
            let vertex = corner.map(|bytes| f32::from_le_bytes(bytes).into());
            soup.add_vertex(vertex)
                .map_err(|error| error.within(format_args!("triangle {}", index + 1)))?;
        }
        soup.add_polygon((3 * index..3 * index + 3).map(Ok))?;
    }
    Ok(soup)
}
