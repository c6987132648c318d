//! Reads the files that users have (shapes, blobs, poses, loads and references), and writes grids,
//! solutions and tables of results.
//!
//! Every table is read through `text`, and every output file is written through [`Destination`].
//! The modules that only the command line needs are behind the feature `cli`.

mod bead_formats;
pub(crate) mod beads;
mod destination;
pub(crate) mod driving;
mod export;
pub(crate) mod field_file;
mod grid_file;
mod grid_schema;
pub(crate) mod import;
pub(crate) mod inputs;
#[cfg(feature = "cli")]
pub(crate) mod landscape_table;
#[cfg(feature = "cli")]
pub(crate) mod lists;
mod matlab;
mod mesh;
mod numpy;
pub(crate) mod poses;
#[cfg(feature = "cli")]
pub(crate) mod reference_table;
mod rmw;
pub(crate) mod shape_request;
#[cfg(feature = "cli")]
pub(crate) mod solution_file;
#[cfg(feature = "cli")]
pub(crate) mod stored_row;
pub(crate) mod structure;
mod surface_slip;
#[cfg(feature = "cli")]
pub(crate) mod sweep_table;
#[cfg(feature = "cli")]
pub(crate) mod tables;
#[cfg(test)]
mod tests;
pub(crate) mod text;
mod vtk;

pub(crate) use destination::{Destination, extension, extension_or, is_standard_output, resolved};
pub use export::{Format, export_mixture};
pub(crate) use grid_file::json_text;
pub use surface_slip::load_slip_samples;
pub(crate) use surface_slip::slip_points_table;
