//! Reads meshes in the Polygon File Format (PLY). Only the vertices' x, y and z and the faces' vertex
//! indices are kept.

use ply_rs_bw::parser::{Parser, Reader};
use ply_rs_bw::ply::{DefaultElement, Encoding, Property, PropertyType, ScalarType};

use super::soup::{Soup, check_counts};
use crate::error::{Result, invalid, require};
use crate::io::text::printable;

/// Reads a whole PLY file.
pub fn read(bytes: &[u8]) -> Result<Soup> {
    let damaged =
        |error| invalid!("it is damaged or cut off: {}", printable(&format!("{error:.200}")));
    let (parser, mut reader) = (Parser::<DefaultElement>::new(), Reader::new(bytes));
    let mut header = parser.read_header(&mut reader).map_err(|error| damaged(error.to_string()))?;
    let count = |name: &str| header.elements.get(name).map_or(0, |element| element.count);
    let fits = header.elements.values().all(|element| element.count <= bytes.len());
    require!(fits, "the file is too short for the counts in its header; is it cut off?");
    check_counts(count("vertex"), count("face"))?;
    require!(count("tristrips") == 0, "it holds strips of triangles; save it with plain faces");
    // Text keeps all its digits, whatever type the header gives them.
    let is_text = header.encoding == Encoding::Ascii;
    for property in header.elements.values_mut().flat_map(|element| element.properties.values_mut())
    {
        if is_text && property.data_type == PropertyType::Scalar(ScalarType::Float) {
            property.data_type = PropertyType::Scalar(ScalarType::Double);
        }
    }
    // The parser passes over any further numbers on a line.
    let first_line = reader.get_ref().trim_ascii_start().split(|&byte| byte == b'\n').next();
    let words = first_line
        .unwrap_or_default()
        .split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
        .count();
    let is_too_wide = header
        .elements
        .first()
        .is_some_and(|(name, first)| name == "vertex" && words > first.properties.len());
    let payload =
        parser.read_payload(&mut reader, &header).map_err(|error| damaged(error.to_string()))?;
    require!(
        !is_text || !is_too_wide && reader.get_ref().trim_ascii().is_empty(),
        "it holds more numbers than its header describes; correct the counts and the properties"
    );
    let mut soup = Soup::default();
    for vertex in payload.get("vertex").into_iter().flatten() {
        soup.add_vertex(["x", "y", "z"].map(|axis| match vertex.get(axis) {
            Some(&Property::Double(value)) => value,
            other => other.and_then(Property::to_f32_lossy).map_or(f64::NAN, f64::from),
        }))?;
    }
    for face in payload.get("face").into_iter().flatten() {
        let indices = face.iter().find(|(name, _)| name.starts_with("vertex_ind"));
        let corners = indices.and_then(|(_, list)| list.to_u32_list()).unwrap_or_default();
        soup.add_polygon(corners.into_iter().map(|corner| Ok(corner as usize)))?;
    }
    Ok(soup)
}
