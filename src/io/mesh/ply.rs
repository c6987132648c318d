//! PLY, as text or in either byte order.

use super::soup::{Soup, check_counts, number, whole};
use super::text::on_line;
use crate::error::{Result, invalid, require};
use crate::io::scalar::Scalar;
use crate::io::text::quoted;

struct Property<'a> {
    name: &'a str,
    /// For a list, the type of its length.
    length: Option<Scalar>,
    value: Scalar,
}

struct Element<'a> {
    name: &'a str,
    count: usize,
    properties: Vec<Property<'a>>,
}

enum Body<'a> {
    Text(std::str::SplitWhitespace<'a>),
    Binary { bytes: &'a [u8], is_big_endian: bool },
}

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
    fn next(&mut self, scalar: Scalar) -> Result<f64> {
        match self {
            // An unused normal may be `nan`.
            Self::Text(words) => words
                .next()
                .map_or_else(|| number(None), |word| word.parse().or_else(|_| number(Some(word)))),
            Self::Binary { bytes, is_big_endian } => {
                let own = bytes
                    .split_off(..scalar.size)
                    .ok_or_else(|| invalid!("the file is cut off here"))?;
                Ok(scalar.value(own, *is_big_endian))
            }
        }
    }
}

/// Its format and its elements.
fn header(lines: &[String]) -> Result<(&str, Vec<Element<'_>>)> {
    let (mut format, mut elements) = ("", Vec::<Element>::new());
    for (line, text) in (1..).zip(lines) {
        on_line(line, || {
            match (&text.split_whitespace().collect::<Vec<_>>()[..], elements.last_mut()) {
                (&["format", name, ..], _) => format = name,
                (&["element", name, count], _) => elements.push(Element {
                    name,
                    count: whole(number(Some(count))?)?,
                    properties: Vec::new(),
                }),
                (&["property", "list", length, value, name], Some(element)) => {
                    element.properties.push(Property {
                        name,
                        length: Some(scalar(length)?),
                        value: scalar(value)?,
                    });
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

/// The header's lines, and the bytes that follow its last.
fn split(mut rest: &[u8]) -> Option<(Vec<String>, &[u8])> {
    const MOST_LINES: usize = 100_000;
    let (mut lines, mut ends_with_cr) = (Vec::new(), false);
    while lines.len() < MOST_LINES {
        let end = rest.iter().position(|byte| b"\r\n".contains(byte))?;
        let line = String::from_utf8_lossy(&rest[..end]).trim().to_owned();
        let is_last = line == "end_header";
        let ending = match rest[end..] {
            // Where lines end with CR alone, this LF is the first byte of binary data.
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

pub fn read(bytes: &[u8]) -> Result<Soup> {
    let (head, rest) =
        split(bytes).ok_or_else(|| invalid!("it is cut off before its `end_header`"))?;
    let (format, elements) = header(&head)?;
    let mut body = match format {
        "ascii" => Body::Text(
            std::str::from_utf8(rest)
                .map_err(|_| invalid!("it says that it is text, but is not"))?
                .split_whitespace(),
        ),
        "binary_little_endian" | "binary_big_endian" => {
            Body::Binary { bytes: rest, is_big_endian: format.contains("big") }
        }
        _ => return Err(invalid!("its format is {}, not ascii or binary", quoted(format))),
    };
    let mut soup = Soup::default();
    for element in elements.iter().filter(|element| !element.properties.is_empty()) {
        let (name, count) = (element.name, element.count);
        require!(
            count <= rest.len(),
            "the file is too short for {count} of {}; is it cut off?",
            quoted(name)
        );
        check_counts(
            if name == "vertex" { count } else { 0 },
            if name == "face" { count } else { 0 },
        )?;
        require!(name != "tristrips", "it holds strips of triangles; save it with plain faces");
        for index in 0..count {
            element
                .read(&mut body, &mut soup)
                .map_err(|error| error.within(format_args!("{name} {} of {count}", index + 1)))?;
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
