//! Holds tables of results in data frames of the library polars. `table` builds and queries them,
//! and `render` writes them as text.

mod render;
mod table;

pub use render::{TableFile, TableFormat};
pub(crate) use table::record;
pub use table::{Cell, Frame, Record};
