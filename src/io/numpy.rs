//! Reads NumPy's `.npy` arrays, and writes `.npz` files, which are zip archives of such arrays.

use std::io::Cursor;

use npyz::half::f16;
use npyz::{DType, NpyFile, Order, WriteOptions, WriterBuilder};
use zip::write::SimpleFileOptions;

use crate::error::{Result, invalid, require};

/// The signature with which every `.npy` file starts.
pub const MAGIC: &[u8] = b"\x93NUMPY";
/// The most numbers in an array. The limit bounds the memory that a header can ask for, and is far
/// more than the blobs of any body need.
const MAX_NUMBERS: usize = 4_000_000;

/// Returns the bytes of a `.npz` file. Each of the `arrays` is given as a name, a shape, and its numbers in
/// row-major order. The archive also holds one named `text`.
pub fn archive(
    arrays: &[(&str, &[u64], &[f64])],
    [text_name, text]: [&str; 2],
) -> std::io::Result<Vec<u8>> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, shape, values) in arrays {
        zip.start_file(format!("{name}.npy"), SimpleFileOptions::default())?;
        let mut array =
            WriteOptions::new().default_dtype().shape(shape).writer(&mut zip).begin_nd()?;
        array.extend(values.iter().copied()).and_then(|()| array.finish())?;
    }
    zip.start_file(format!("{text_name}.npy"), SimpleFileOptions::default())?;
    let dtype =
        DType::Plain(format!("<U{}", text.chars().count()).parse().map_err(std::io::Error::other)?);
    let mut array =
        WriteOptions::<str>::new().dtype(dtype).shape(&[]).writer(&mut zip).begin_nd()?;
    array.push(text).and_then(|()| array.finish())?;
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
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let mut unread = bytes;
        let file = NpyFile::new(&mut unread)
            .map_err(|_| invalid!("the .npy file is damaged or cut off"))?;
        let (rows, columns) = match *file.shape() {
            [columns] => (1, columns as usize),
            [rows, columns] | [1, rows, columns] => (rows as usize, columns as usize),
            _ => return Err(invalid!("the array must have one or two dimensions")),
        };
        let (count, order) = (rows.saturating_mul(columns), file.order());
        require!(count <= MAX_NUMBERS, "an array may have {MAX_NUMBERS} numbers, not {count}");
        let values = numbers(file)?.ok().filter(|_| unread.is_empty());
        let mut values =
            values.ok_or_else(|| invalid!("the array is cut off, or more data follows it"))?;
        if order == Order::Fortran {
            values = (0..count).map(|k| values[k % columns * rows + k / columns]).collect();
        }
        Self::new(columns, values)
    }
}

/// Reads the numbers of a `file` in its own order, unless their type is not one of ours.
fn numbers(file: NpyFile<&mut &[u8]>) -> Result<std::io::Result<Vec<f64>>> {
    macro_rules! read_as {
        ($file:ident: $($type:ty => $convert:expr),+) => {$(
            let $file = match $file.try_data::<$type>() {
                Ok(data) => return Ok(data.map(|value| value.map($convert)).collect()),
                Err(file) => file,
            };
        )+};
    }
    read_as!(file: f64 => f64::from, f32 => f64::from, f16 => f64::from, i64 => |x| x as f64, u64 => |x| x as f64);
    read_as!(file: i32 => f64::from, u32 => f64::from, i16 => f64::from, u16 => f64::from, i8 => f64::from, u8 => f64::from);
    Err(invalid!(
        "the array's type {} is not of real numbers of up to 64 bits; save `array.astype(float)`",
        file.dtype().descr()
    ))
}
