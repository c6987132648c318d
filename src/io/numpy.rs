//! NumPy's `.npy` arrays, and `.npz`, which is a zip archive of them.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

use super::scalar::Scalar;
use crate::error::{Result, invalid, require};
use crate::number::exact;

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// As text these take 100 MB.
const MOST_NUMBERS: usize = 4_000_000;

/// Each array is a name, a shape as a Python tuple, and its numbers in row-major order.
pub fn archive(arrays: &[(&str, &str, &[f64])]) -> std::io::Result<Vec<u8>> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, shape, values) in arrays {
        zip.start_file(format!("{name}.npy"), SimpleFileOptions::default())?;
        // Version 1.0. The header is padded so that the numbers start at byte 128.
        zip.write_all(&[MAGIC, b"\x01\x00\x76\x00"].concat())?;
        let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}, }}");
        writeln!(zip, "{header:117}")?;
        values.iter().try_for_each(|value| zip.write_all(&value.to_le_bytes()))?;
    }
    Ok(zip.finish()?.into_inner())
}

/// The rows of a `.npy` array as text, so that every reader of tables takes it.
pub fn as_text(file: &[u8]) -> Result<String> {
    let (header, data) = parts(file).ok_or_else(|| invalid!("the .npy file is cut off"))?;
    let field = |key: &str, [open, close]: [char; 2]| {
        let value = header.split_once(key).and_then(|(_, rest)| rest.split_once(':'));
        value.and_then(|(_, rest)| Some(rest.trim().strip_prefix(open)?.split_once(close)?.0))
    };
    let kind = field("descr", ['\'', '\'']).unwrap_or("records");
    let scalar = match kind.get(1..).unwrap_or("") {
        "f8" => Scalar::F64,
        "f4" => Scalar::F32,
        "i8" => Scalar::I64,
        "i4" => Scalar::I32,
        _ => return Err(invalid!("the array is not of real numbers; save `array.astype(float)`")),
    };
    let lengths = field("shape", ['(', ')']).unwrap_or("?").split(',').map(str::trim);
    let shape: Option<Vec<usize>> =
        lengths.filter(|length| !length.is_empty()).map(|length| length.parse().ok()).collect();
    let (rows, columns) = match shape.as_deref() {
        Some(&[columns]) => (1, columns),
        Some(&[rows, columns] | &[1, rows, columns]) => (rows, columns),
        _ => return Err(invalid!("the array must have one or two dimensions")),
    };
    let count = rows.saturating_mul(columns);
    require!(count <= MOST_NUMBERS, "an array may have {MOST_NUMBERS} numbers, not {count}");
    require!(data.len() == count * scalar.size, "the array is cut off, or more data follows it");
    let by_columns = header.replace(' ', "").contains("'fortran_order':True");
    let entry = |index: usize| {
        let (row, column) = (index / columns, index % columns);
        let place = if by_columns { column * rows + row } else { index };
        let bytes = &data[place * scalar.size..][..scalar.size];
        // The point keeps a first entry from passing for a count.
        let text = exact(scalar.value(bytes, kind.starts_with('>')));
        let point = if text.contains(['.', 'e', 'N', 'i']) { "" } else { ".0" };
        format!("{text}{point}{}", if column + 1 == columns { '\n' } else { ' ' })
    };
    Ok((0..count).map(entry).collect())
}

/// The header's dictionary, and the bytes of the numbers.
fn parts(file: &[u8]) -> Option<(&str, &[u8])> {
    let (&[version, _], rest) = file.strip_prefix(MAGIC)?.split_first_chunk()?;
    let (length, rest) = rest.split_at_checked(if version == 1 { 2 } else { 4 })?;
    let length = length.iter().rfold(0, |sum, &byte| sum << 8 | usize::from(byte));
    let (header, data) = rest.split_at_checked(length.min(1 << 16))?;
    Some((std::str::from_utf8(header).ok()?, data))
}
