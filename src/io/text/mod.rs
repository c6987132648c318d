//! The one reader under every text input. It takes tables as people, spreadsheets and Fortran
//! write them, and where a file could mean two things it stops and names the line.

mod cells;
mod columns;
mod count;
mod foreign;
mod header;
mod numbered;
mod records;
mod remarks;
mod source;
mod table;
mod title;

pub use cells::{comment, number as parse_number};
pub use columns::{Columns, Count};
pub use foreign::identify as identify_foreign;
pub use header::Header;
pub use records::Records;
pub use remarks::unit_in_remark;
pub use source::{Source, read_bytes};
pub use title::normalised;

pub use table::{Row, Table, guarded, printable, quoted, unguarded};
