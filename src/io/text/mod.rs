//! Reads tables of numbers as people, spreadsheets and Fortran write them. Where a file could mean
//! two things, the reader stops or warns, and names the line.
//!
//! A [`Source`] decodes a file's bytes into lines. A [`Table`] detects the separator and splits the
//! lines into rows of cells. [`Table::records`] then finds any count of rows and any header, and
//! reads the [`Columns`] that a format asks for.

mod cells;
mod columns;
mod count;
mod foreign;
mod header;
mod numbered;
mod records;
mod remarks;
mod scalar_place;
mod source;
mod table;
mod title;

pub use cells::{comment, count as parse_count, number as parse_number};
pub use columns::{Columns, RowCount};
pub use foreign::identify as identify_foreign;
pub use header::{Header, MAX_COLUMNS};
pub use records::Records;
pub use remarks::unit_in_comment;
pub use scalar_place::{QUATERNION_WORDS, ScalarPlace};
pub use source::{Source, read_bytes};
pub use table::{Row, Table, escape_formula, printable, quoted, unescape_formula};
pub use title::normalised;
