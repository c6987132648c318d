//! Calibrated multiblob grids for rigid particles in Stokes flow.
//!
//! A multiblob model stands for a particle by a rigid set of blobs that interact through the
//! Rotne-Prager-Yamakawa tensor. [`calibrate`] chooses the blobs' positions and radius so that the
//! model's mobility matches the particle's, after Broms, Sandberg and Tornberg
//! (J. Comput. Phys. 487, 112172, 2023). "The paper" is that one, with the numbers of arXiv:2207.11210.
//!
//! ```
//! use blobfit::{Layout, Options, Shape, Triplet, calibrate};
//!
//! let rod = Shape::rod(2.0, 0.5)?;
//! let options = Options::default().grid(Triplet::new(6, 4, 8)?, Layout::Shifted);
//! let grid = calibrate(&rod, &options)?;
//! assert_eq!(grid.blobs.len(), 128);
//! assert!(grid.max_error < 2.2e-5);
//! # Ok::<(), blobfit::Error>(())
//! ```
//!
//! The default feature `cli` builds the command line. Turn it off to use the library without
//! polars, plotters and clap.

#![forbid(unsafe_code)]
#![warn(missing_docs, missing_debug_implementations)]
// Some helpers of the library's modules serve only the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod bulk;
mod calibrate;
#[cfg(feature = "cli")]
mod cli;
mod dynamics;
mod error;
mod fluid;
mod grid;
mod io;
mod kernel;
mod krylov;
mod linalg;
mod lubrication;
mod memory;
mod mobility;
mod monitor;
mod number;
mod optimise;
#[cfg(feature = "cli")]
mod plot;
mod quadrature;
mod reference;
#[cfg(feature = "cli")]
mod report;
mod shape;
mod simulate;
mod slip;
mod sparse;
#[cfg(test)]
mod testing;
mod unit;
#[cfg(feature = "cli")]
mod validate;
mod warning;

pub use bulk::{Bulk, BulkRow, BulkTable};
pub use calibrate::{
    Calibration, Check, Construction, Errors, Grid, Landscape, Match, Options, Outcome, PairError,
    Parameter, Slice, Sweep, SweepRow, Swimmer, SwimmerError, SwimmerPairError, Symmetry, Window,
    calibrate, calibrate_model, calibrate_model_with, check, slip,
};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{run as run_command_line, run_with as run_command_line_with};
pub use dynamics::packing::random_packing;
pub use error::{Error, Result};
pub use fluid::{BlobSum, Summation, blob_velocities};
pub use grid::{Layout, Triplet};
pub use io::driving::{load_hinges, load_motions};
pub use io::import::Import;
pub use io::inputs::load_blobs;
pub use io::poses::load_poses;
pub use io::{Format, export_mixture, load_slip_samples};
pub use kernel::blob::Kernel;
pub use lubrication::{ContactErrors, FilmLengths, Lubrication};
pub use mobility::body_mobility;
pub use mobility::suspension::{
    Body, Configuration, Constraints, Hinge, LubricatedPair, Method, Mobility, Overlap, Settings,
    Solution, Solver,
};
pub use monitor::{Monitor, Progress};
pub use optimise::Status;
#[cfg(feature = "cli")]
pub use plot::{Picture, flow::Plane};
pub use reference::report::Properties;
pub use reference::{Coefficients, Reference};
#[cfg(feature = "cli")]
pub use report::suspension::{LoadErrors, SuspensionReport};
#[cfg(feature = "cli")]
pub use report::validation::{Claim, ExperimentReport, GapError, Validation, ValidationReport};
#[cfg(feature = "cli")]
pub use report::walls::FilmError;
pub use shape::{Pose, Shape, ShapeKind, Tracing, gap};
pub use simulate::{
    Estimate, Folder, Group, Run, Statistics, Trajectory, simulate, simulate_to_folder,
};
pub use slip::SurfaceSlip;
#[cfg(feature = "cli")]
pub use validate::Sampling;
pub use warning::Warning;
