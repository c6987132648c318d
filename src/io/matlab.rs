//! Writes MATLAB's MAT-file format, level 5 and without compression, which Octave and SciPy read too.
//!
//! After a header of 128 bytes, each variable is a data element. An element is a type, a length in
//! bytes, and its data padded to a multiple of 8. A matrix's data are four more elements: its
//! class, its dimensions, its name, and its entries column by column.

/// The format's numbers for the types of data elements, and for the classes of matrices.
const INT8: u32 = 1;
const UINT16: u32 = 4;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const DOUBLE: u32 = 9;
const MATRIX: u32 = 14;
const CHARACTER_CLASS: u32 = 4;
const DOUBLE_CLASS: u32 = 6;

fn words(values: [u32; 2]) -> Vec<u8> {
    values.map(u32::to_le_bytes).concat()
}

fn element(kind: u32, data: Vec<u8>) -> Vec<u8> {
    let mut bytes = [words([kind, data.len() as u32]), data].concat();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

fn matrix(name: &str, class: u32, dimensions: [usize; 2], entries: Vec<u8>) -> Vec<u8> {
    let dimensions = element(INT32, words(dimensions.map(|length| length as u32)));
    let parts =
        [element(UINT32, words([class, 0])), dimensions, element(INT8, name.into()), entries];
    element(MATRIX, parts.concat())
}

/// A variable with so many `columns` of numbers, which are given column by column.
pub fn numbers(name: &str, columns: usize, values: &[f64]) -> Vec<u8> {
    let entries = element(DOUBLE, values.iter().flat_map(|value| value.to_le_bytes()).collect());
    matrix(name, DOUBLE_CLASS, [values.len() / columns, columns], entries)
}

/// A variable with one row of ASCII characters.
pub fn text(name: &str, text: &str) -> Vec<u8> {
    let entries = element(UINT16, text.encode_utf16().flat_map(u16::to_le_bytes).collect());
    matrix(name, CHARACTER_CLASS, [1, text.len()], entries)
}

/// The bytes of a file with these `variables`. Its header ends with the version, and the mark of
/// byte order.
pub fn file(variables: &[Vec<u8>]) -> Vec<u8> {
    let description = format!("{:116}", "MATLAB 5.0 MAT-file, a blobfit grid");
    [description.as_bytes(), &[0; 8], b"\x00\x01IM", &variables.concat()].concat()
}
