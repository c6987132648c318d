//! Tables of results, which are data frames of the library polars. `rows` builds them, `queries` has what
//! plots and reports ask of them, and `render` writes them as text.
//!
//! Polars sorts and groups on a global pool of threads, which would hang a forked Python process. So only
//! the commands do that, and building, filtering and writing a table are sequential.

mod queries;
mod render;
mod rows;

pub use polars::prelude::{AnyValue, DataFrame};
pub use queries::Queries;
pub use render::{Render, TableFile, TableFormat};
pub(crate) use rows::record;
pub use rows::{Cell, Record, table};
