//! Reads meshes in the Polygon File Format (PLY), as text or binary in either byte order.
//!
//! A header in text declares elements, such as `vertex` and `face`, each with a count and a list of
//! typed properties. The body then gives every property of every item in that order. Only the
//! vertices' x, y and z and the faces' vertex indices are kept.

use super::soup::{Soup, check_counts, number, whole};
use super::text::on_line;
use crate::error::{Result, invalid, require};
use crate::io::scalar::Scalar;
use crate::io::text::quoted;

/// One field of an element, which is a number or a list of numbers.
struct Property<'a> {
    name: &'a str,
    /// The type of a list's length, or `None` for a single number.
    length: Option<Scalar>,
    value: Scalar,
}

/// A kind of item, of which the body holds `count`.
struct Element<'a> {
    name: &'a str,
    count: usize,
    properties: Vec<Property<'a>>,
}

/// The part of the file's body that is still unread.
enum Body<'a> {
    Text(std::str::SplitWhitespace<'a>),
    Binary { bytes: &'a [u8], is_big_endian: bool },
}

/// Returns the type of number that a header calls `name`.
fn scalar(name: &str) -> Result<Scalar> {
    Ok(match name {
        "char" | "int8" => Scalar::I8,
        "uchar" | "uint8" => Scalar::U8,
        "short" | "int16" => Scalar::I16,
        "ushort" | "uint16" => Scalar::U16,
        "int" | "int32" => Scalar::I32,
        "uint" | "uint32" => Scalar::U32,
        "int64" => Scalar::I64,
        "uint64" => Scalar::U64,
        "float" | "float32" => Scalar::F32,
        "double" | "float64" => Scalar::F64,
        _ => return Err(invalid!("{} is no type of PLY", quoted(name))),
    })
}

impl Body<'_> {
    /// Reads the next number, which has the type `scalar` in a binary file.
    fn next(&mut self, scalar: Scalar) -> Result<f64> {
        match self {
            // A value that is not finite is let through here, since an unused normal may be `nan`.
            Self::Text(words) => {
                let word = words.next();
                word.and_then(|word| word.parse().ok()).map_or_else(|| number(word), Ok)
            }
            Self::Binary { bytes, is_big_endian } => {
                let field = bytes.split_off(..scalar.size);
                let field = field.ok_or_else(|| invalid!("the file is cut off here"))?;
                Ok(scalar.value(field, *is_big_endian))
            }
        }
    }
}

/// Returns the name of the body's format, and the elements that the header declares.
fn parse_header(lines: &[String]) -> Result<(&str, Vec<Element<'_>>)> {
    let (mut format, mut elements) = ("", Vec::<Element>::new());
    for (line, text) in (1..).zip(lines) {
        on_line(line, || {
            match (&text.split_whitespace().collect::<Vec<_>>()[..], elements.last_mut()) {
                (&["format", name, ..], _) => format = name,
                (&["element", name, count], _) => {
                    let count = whole(number(Some(count))?)?;
                    elements.push(Element { name, count, properties: Vec::new() });
                }
                (&["property", "list", length, value, name], Some(element)) => {
                    let length = Some(scalar(length)?);
                    element.properties.push(Property { name, length, value: scalar(value)? });
                }
                (&["property", value, name], Some(element)) => {
                    element.properties.push(Property { name, length: None, value: scalar(value)? })
                }
                (["element" | "property", ..], _) => {
                    return Err(invalid!("{} is not understood", quoted(text)));
                }
                _ => {}
            }
            Ok(())
        })?;
    }
    Ok((format, elements))
}

/// Whether the first line is `ply` alone.
pub fn is_ply(bytes: &[u8]) -> bool {
    let first = bytes.split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    first.trim_ascii().eq_ignore_ascii_case(b"ply")
}

/// Returns the header's lines and the bytes of the body, or `None` if there is no `end_header`.
fn split_header(mut rest: &[u8]) -> Option<(Vec<String>, &[u8])> {
    // This bounds the memory spent on a file whose header never ends.
    const MAX_LINES: usize = 100_000;
    let (mut lines, mut ends_with_cr) = (Vec::new(), false);
    while lines.len() < MAX_LINES {
        let end = rest.iter().position(|byte| b"\r\n".contains(byte))?;
        let line = String::from_utf8_lossy(&rest[..end]).trim().to_owned();
        let is_last = line == "end_header";
        let ending = match rest[end..] {
            // Where lines end with a carriage return (CR) alone, this line feed is the first byte
            // of binary data.
            [b'\r', b'\n', ..] if is_last && ends_with_cr => 1,
            [b'\r', b'\n', ..] => 2,
            [b'\r', b'\r', b'\n', ..] if !ends_with_cr => 3,
            _ => 1,
        };
        ends_with_cr = ending == 1 && rest[end] == b'\r';
        rest = &rest[end + ending..];
        if is_last {
            return Some((lines, rest));
        }
        lines.push(line);
    }
    None
}

/// Reads a whole PLY file.
pub fn read(bytes: &[u8]) -> Result<Soup> {
    let cut_off = || invalid!("it is cut off before its `end_header`");
    let (lines, rest) = split_header(bytes).ok_or_else(cut_off)?;
    let (format, elements) = parse_header(&lines)?;
    let not_text = |_| invalid!("it says that it is text, but is not");
    let mut body = match format {
        "ascii" => Body::Text(std::str::from_utf8(rest).map_err(not_text)?.split_whitespace()),
        "binary_little_endian" => Body::Binary { bytes: rest, is_big_endian: false },
        "binary_big_endian" => Body::Binary { bytes: rest, is_big_endian: true },
        _ => return Err(invalid!("its format is {}, not ascii or binary", quoted(format))),
    };
    let mut soup = Soup::default();
    for element in elements.iter().filter(|element| !element.properties.is_empty()) {
        let (name, count) = (element.name, element.count);
        let items = format!("{count} of {}", quoted(name));
        require!(count <= rest.len(), "the file is too short for {items}; is it cut off?");
        let count_of = |kind| if name == kind { count } else { 0 };
        check_counts(count_of("vertex"), count_of("face"))?;
        require!(name != "tristrips", "it holds strips of triangles; save it with plain faces");
        for item in 1..=count {
            let outcome = element.read(&mut body, &mut soup);
            outcome.map_err(|error| error.within(format_args!("{name} {item} of {count}")))?;
        }
    }
    if let Body::Text(mut words) = body {
        require!(
            number(words.next()).is_err(),
            "it holds more numbers than its header describes; correct the counts and the properties"
        );
    }
    Ok(soup)
}

impl Element<'_> {
    /// Reads one item of this element, and adds it to the `soup` if it is a vertex or a face.
    fn read(&self, body: &mut Body, soup: &mut Soup) -> Result<()> {
        let mut vertex = [f64::NAN; 3];
        for &Property { name, length, value } in &self.properties {
            let count = length.map_or(Ok(1), |length| whole(body.next(length)?))?;
            let mut values = (0..count).map(|_| body.next(value));
            match (self.name, ["x", "y", "z"].iter().position(|&axis| axis == name)) {
                ("vertex", Some(axis)) => {
                    values.try_for_each(|value| value.map(|value| vertex[axis] = value))?
                }
                ("face", _) if name.starts_with("vertex_ind") => {
                    soup.add_polygon(values.map(|value| whole(value?)))?
                }
                _ => values.try_for_each(|value| value.map(drop))?,
            }
        }
        if self.name == "vertex" { soup.add_vertex(vertex) } else { Ok(()) }
    }
}
