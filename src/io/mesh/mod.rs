//! Mesh files: STL, OBJ, PLY and OFF.
//!
//! The readers are ours because they must name the line of a fault, take any text encoding, and
//! refuse a count before allocating for it.

mod off;
mod ply;
mod soup;
#[cfg(test)]
mod tests;
mod text;

use std::path::Path;

use super::text::{Source, identify_foreign, read_bytes};
use crate::error::{Result, invalid, positive};
use crate::shape::Shape;
use soup::Soup;

impl Shape {
    /// Reads a [`mesh`](Shape::mesh) from an STL, OBJ, PLY or OFF file, with its lengths times `scale`.
    pub fn load_mesh(path: impl AsRef<Path>, scale: f64) -> Result<Self> {
        let (scale, (name, bytes)) = (positive("‹scale›", scale)?, read_bytes(path.as_ref())?);
        read(&name, bytes, scale)
    }
}

pub(super) fn read(name: &str, bytes: Vec<u8>, scale: f64) -> Result<Shape> {
    let shape = soup(name, bytes).and_then(|soup| {
        Shape::mesh(
            &soup.vertices.iter().map(|vertex| vertex.map(|x| x * scale)).collect::<Vec<_>>(),
            &soup.triangles()?,
        )
    });
    shape.map_err(|error| error.within(name))
}

/// By its content, since a binary STL may begin with any words and extensions come in any case.
fn soup(name: &str, bytes: Vec<u8>) -> Result<Soup> {
    if text::stl_parts(&bytes).is_some_and(|(count, rest)| count > 0 && rest.len() / 50 == count) {
        return text::binary_stl(&bytes);
    }
    if ply::is_ply(&bytes) {
        return ply::read(&bytes);
    }
    if let Some(soup) = off::binary(&bytes) {
        return soup;
    }
    let is_named = |extension| name.to_lowercase().ends_with(extension);
    let has_our_name = [".stl", ".obj", ".ply", ".off"].into_iter().any(is_named);
    let foreign = identify_foreign(if has_our_name { "" } else { name }, &bytes);
    let unread = || match foreign {
        Some((format, _)) => {
            invalid!("it is {format}, which blobfit does not read; save it as STL, OBJ, PLY or OFF")
        }
        None => invalid!("it is not an STL, OBJ, PLY or OFF mesh; export it as one of those"),
    };
    if identify_foreign("", &bytes).is_some() {
        return Err(unread());
    }
    let is_utf16 = matches!(
        bytes[..],
        [0xff, 0xfe, ..]
            | [0xfe, 0xff, ..]
            | [1..=127, 0, 1..=127, 0, ..]
            | [0, 1..=127, 0, 1..=127, ..]
    );
    if !is_utf16 && bytes.iter().take(1000).any(|&byte| byte == 0) && is_named(".stl") {
        return text::binary_stl(&bytes);
    }
    let is_binary = !is_utf16 && bytes.contains(&0);
    let source = Source::of_text("it".into(), bytes)
        .map_err(|error| if is_binary { unread() } else { error })?;
    let mut first_words =
        text::lines(&source.text).filter_map(|line| line.1.split_whitespace().next());
    match first_words.next().unwrap_or("").to_lowercase().as_str() {
        "ply" => ply::read(source.text.trim_start().as_bytes()),
        "solid" => text::ascii_stl(&source.text),
        first if first == "v" || first_words.any(|word| word == "v") => text::obj(&source.text),
        _ if off::is_text(&source.text) || is_named(".off") => off::text(&source.text),
        _ => Err(unread()),
    }
}
