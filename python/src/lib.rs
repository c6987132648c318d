//! The extension module `blobfit._native`, which exposes the Rust library to Python.
//!
//! Users never call this module. The Python classes in `blobfit/` check each argument, so that a
//! refusal can name it, and then call the class of the same name here. `blobfit/_native.pyi` states
//! the module's types.

#![forbid(unsafe_code)]

mod arrays;
mod grids;
mod monitoring;
mod results;
mod shapes;
mod simulating;
mod solving;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        grids::{Grid, check, export_mixture, read_slip_samples, sweep, sweep_grid, validate},
        monitoring::ToleranceError,
        shapes::{Reference, Shape},
        simulating::{bulk, plot_trajectory, read_trajectory, simulate},
        solving::{BlobSum, Body, Configuration, Solver, random_packing, read_blobs, read_poses},
    };

    #[pyfunction]
    fn version() -> &'static str {
        env!("CARGO_PKG_VERSION")
    }

    /// Runs the `blobfit` command, and returns its exit status.
    #[pyfunction]
    fn run_command_line(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| blobfit::run_command_line_with(arguments))
    }
}
