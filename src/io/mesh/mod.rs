//! Mesh files: STL, OBJ, PLY and OFF.
//!
//! The readers are ours because they must name the line of a fault, take any text encoding, and
//! refuse a count before allocating for it.

mod ply;
mod soup;
#[cfg(test)]
mod tests;
mod text;

use std::path::Path;

use super::text::{Source, describe_foreign, read_bytes};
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

/// By its content, since a binary STL may begin with `solid` and extensions come in any case.
fn soup(name: &str, bytes: Vec<u8>) -> Result<Soup> {
    if bytes.starts_with(b"ply") {
        return ply::read(&bytes);
    }
    let is_named = |extension| name.to_lowercase().ends_with(extension);
    if text::stl_parts(&bytes).is_some_and(|(count, rest)| count > 0 && rest.len() / 50 == count) {
        return text::binary_stl(&bytes);
    }
    if let Some(description) = describe_foreign("", &bytes) {
        let format = description.split(';').next().unwrap_or("");
        return Err(invalid!("it {format}; save it as STL, OBJ, PLY or OFF"));
    }
    let is_wide = matches!(bytes[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
    if is_named(".stl") && !is_wide && bytes.iter().take(1000).any(|&byte| byte == 0) {
        return text::binary_stl(&bytes);
    }
    let source = Source::of_text("it".into(), bytes)?;
    let first = text::lines(&source.text)
        .next()
        .and_then(|line| line.1.split_whitespace().next())
        .unwrap_or("");
    match first {
        "ply" => ply::read(source.text.trim_start().as_bytes()),
        _ if first.eq_ignore_ascii_case("solid") => text::ascii_stl(&source.text),
        _ if first.contains("OFF") || is_named(".off") => text::off(&source.text),
        _ if text::lines(&source.text)
            .any(|line| line.1.split_whitespace().next() == Some("v")) =>
        {
            text::obj(&source.text)
        }
        _ => Err(invalid!("it is not an STL, OBJ, PLY or OFF mesh; export it as one of those")),
    }
}
