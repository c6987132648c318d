//! Reads a particle's surface from a mesh file in one of four formats: STL (stereolithography),
//! Wavefront OBJ, PLY (Polygon File Format) and OFF (Object File Format).
//!
//! The format is detected, its reader lists the vertices and polygons, and the polygons are cut
//! into triangles. The readers of STL, OBJ and OFF are our own, because the crates for them round to
//! single precision, or cannot name the line of an error.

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
        let scale = positive("‹scale›", scale)?;
        let (name, bytes) = read_bytes(path.as_ref())?;
        read(&name, bytes, scale)
    }
}

/// Reads a mesh from the `bytes` of the file called `name`, with its lengths times `scale`.
pub(super) fn read(name: &str, bytes: Vec<u8>, scale: f64) -> Result<Shape> {
    let shape = read_polygons(name, bytes).and_then(|soup| {
        let vertices: Vec<_> = soup.vertices.iter().map(|point| point.map(|x| x * scale)).collect();
        Shape::mesh(&vertices, &soup.triangles()?)
    });
    shape.map_err(|error| error.within(name))
}

/// Detects the format and reads the polygons. The content counts for more than the extension, and
/// the size of a binary STL file is tested first, since its header may begin with any words.
fn read_polygons(name: &str, bytes: Vec<u8>) -> Result<Soup> {
    if text::is_binary_stl(&bytes) {
        return text::binary_stl(&bytes);
    }
    if bytes.starts_with(b"ply")
        && bytes.windows(13).take(1000).any(|words| words == b"format binary")
    {
        return ply::read(&bytes);
    }
    if let Some(soup) = off::binary(&bytes) {
        return soup;
    }
    let is_named = |extension| name.to_lowercase().ends_with(extension);
    let has_mesh_extension = [".stl", ".obj", ".ply", ".off"].into_iter().any(is_named);
    let foreign = identify_foreign(if has_mesh_extension { "" } else { name }, &bytes);
    let unsupported = || match foreign {
        Some((format, _)) => {
            invalid!("it is {format}, which blobfit does not read; save it as STL, OBJ, PLY or OFF")
        }
        None => invalid!("it is not an STL, OBJ, PLY or OFF mesh; export it as one of those"),
    };
    if identify_foreign("", &bytes).is_some() {
        return Err(unsupported());
    }
    let source = match Source::of_text("it".into(), &bytes) {
        Ok(source) => source,
        // A binary STL file of the wrong size still goes to its reader, which says what is wrong.
        Err(_) if is_named(".stl") => return text::binary_stl(&bytes),
        Err(_) => return Err(unsupported()),
    };
    let mut first_words =
        text::lines(&source.text).filter_map(|line| line.1.split_whitespace().next());
    match first_words.next().unwrap_or("").to_lowercase().as_str() {
        "ply" => ply::read(source.text.trim_start().as_bytes()),
        "solid" => text::ascii_stl(&source.text),
        first if first == "v" || first_words.any(|word| word == "v") => text::obj(&source.text),
        _ if off::is_text(&source.text) || is_named(".off") => off::text(&source.text),
        _ => Err(unsupported()),
    }
}
