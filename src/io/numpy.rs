//! Reads NumPy's `.npy` arrays, and writes `.npz` files, which are zip archives of such arrays.
//!
//! A `.npy` file holds a signature, a version, the length of its header, the header, and the raw
//! numbers. The header is a Python dictionary that gives their type (`descr`), order and shape.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

use super::long_double;
use super::scalar::Scalar;
use crate::error::{Result, invalid, require};

/// The signature with which every `.npy` file starts.
pub const MAGIC: &[u8] = b"\x93NUMPY";
/// The most numbers in an array. The limit bounds the memory that a header can ask for, and is far
/// more than the blobs of any body need.
const MAX_NUMBERS: usize = 4_000_000;

/// Returns the bytes of a `.npz` file. Each of the `arrays` is given as a name, a shape written as
/// a Python tuple, and its numbers in row-major order. The archive also holds one named `text`.
pub fn archive(
    arrays: &[(&str, &str, &[f64])],
    [text_name, text]: [&str; 2],
) -> std::io::Result<Vec<u8>> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, dtype: &str, shape: &str, data: Vec<u8>| {
        zip.start_file(format!("{name}.npy"), SimpleFileOptions::default())?;
        // This says version 1.0 and a header of 0x76 = 118 bytes, so the numbers start at byte 128.
        zip.write_all(&[MAGIC, b"\x01\x00\x76\x00"].concat())?;
        let header = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': {shape}, }}");
        writeln!(zip, "{header:117}")?;
        zip.write_all(&data)
    };
    for (name, shape, values) in arrays {
        add(name, "<f8", shape, values.iter().flat_map(|value| value.to_le_bytes()).collect())?;
    }
    let characters = text.chars().flat_map(|character| u32::from(character).to_le_bytes());
    add(text_name, &format!("<U{}", text.chars().count()), "()", characters.collect())?;
    Ok(zip.finish()?.into_inner())
}

/// A matrix of finite numbers, with at least one row and one column.
pub struct Array {
    pub columns: usize,
    /// The entries, row by row.
    pub values: Vec<f64>,
}

impl Array {
    /// Makes an array with this many `columns`, and refuses one that is empty or not finite.
    pub fn new(columns: usize, values: Vec<f64>) -> Result<Self> {
        require!(columns > 0 && !values.is_empty(), "the array is empty");
        if let Some(index) = values.iter().position(|value| !value.is_finite()) {
            let (row, column) = (index / columns + 1, index % columns + 1);
            let cell = format!("row {row}, column {column}");
            return Err(invalid!("{cell} must be a finite number, but is {}", values[index]));
        }
        Ok(Self { columns, values })
    }

    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.columns)
    }

    /// Reads the bytes of a `.npy` file. A one-dimensional array is taken as a single row.
    pub fn read(file: &[u8]) -> Result<Self> {
        let (header, data) = sections(file).ok_or_else(|| invalid!("the .npy file is cut off"))?;
        let header = header.replace(' ', "").replace('"', "'");
        let field = |key: &str, [open, close]: [char; 2]| {
            let (_, rest) = header.split_once(&format!("'{key}':{open}"))?;
            Some(rest.split_once(close)?.0)
        };
        let Some(dtype) = field("descr", ['\'', '\'']) else {
            return Err(invalid!("the array has named fields; save a plain array of numbers"));
        };
        let lengths = field("shape", ['(', ')']).unwrap_or("?").split(',');
        let lengths = lengths.filter(|length| !length.is_empty());
        // Python 2 ends a long integer with L.
        let shape: Option<Vec<usize>> =
            lengths.map(|length| length.trim_end_matches('L').parse().ok()).collect();
        let (rows, columns) = match shape.as_deref() {
            Some(&[columns]) => (1, columns),
            Some(&[rows, columns] | &[1, rows, columns]) => (rows, columns),
            _ => return Err(invalid!("the array must have one or two dimensions")),
        };
        let count = rows.saturating_mul(columns);
        require!(count <= MAX_NUMBERS, "an array may have {MAX_NUMBERS} numbers, not {count}");
        let mut values = numbers(dtype, data, count)?;
        if header.contains("'fortran_order':True") {
            values = (0..count).map(|k| values[k % columns * rows + k / columns]).collect();
        }
        Self::new(columns, values)
    }
}

/// Decodes `count` numbers in the file's order. A `dtype` such as `<f8` gives their byte order,
/// their kind and their size in bytes.
fn numbers(dtype: &str, data: &[u8], count: usize) -> Result<Vec<f64>> {
    let is_big_endian = dtype.starts_with('>');
    let check_size = |size: usize| {
        require!(data.len() == count * size, "the array is cut off, or more data follows it");
        Ok(size)
    };
    let scalar = match dtype.trim_start_matches(['<', '>', '|', '=']) {
        "f2" => Scalar::F16,
        "f4" => Scalar::F32,
        "f8" => Scalar::F64,
        "i1" => Scalar::I8,
        "i2" => Scalar::I16,
        "i4" => Scalar::I32,
        "i8" => Scalar::I64,
        "u1" => Scalar::U8,
        "u2" => Scalar::U16,
        "u4" => Scalar::U32,
        "u8" => Scalar::U64,
        long @ ("f12" | "f16") => {
            let size = check_size(if long == "f12" { 12 } else { 16 })?;
            return long_double::read(data, size, is_big_endian).ok_or_else(|| {
                invalid!("its long doubles are not finite, or are in a format that we cannot tell; save `array.astype(float)`")
            });
        }
        _ => return Err(invalid!("the array is not of real numbers; save `array.astype(float)`")),
    };
    let chunks = data.chunks_exact(check_size(scalar.size)?);
    Ok(chunks.map(|bytes| scalar.value(bytes, is_big_endian)).collect())
}

/// Splits a `.npy` file into the text of its header and the bytes of its numbers.
fn sections(file: &[u8]) -> Option<(&str, &[u8])> {
    let (&[version, _], rest) = file.strip_prefix(MAGIC)?.split_first_chunk()?;
    let (length, rest) = rest.split_at_checked(if version == 1 { 2 } else { 4 })?;
    let length = length.iter().rfold(0, |sum, &byte| sum << 8 | usize::from(byte));
    let (header, data) = rest.split_at_checked(length.min(1 << 16))?;
    Some((std::str::from_utf8(header).ok()?, data))
}
