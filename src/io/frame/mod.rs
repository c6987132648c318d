//! Result tables, held in polars.

mod render;
mod table;

pub use render::{TableFile, TableFormat};
pub(crate) use table::record;
pub use table::{Cell, Frame, Record};
