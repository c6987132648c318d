//! The native half of the Python package. The half in `blobfit/` checks arguments and makes arrays.

#![forbid(unsafe_code)]

mod grids;
mod shapes;
mod solving;
mod watch;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::grids::{Grid, sweep, validate};
    #[pymodule_export]
    use super::shapes::{Reference, Shape};
    #[pymodule_export]
    use super::solving::{BlobSum, Body, Solver, read};
    #[pymodule_export]
    use super::watch::ToleranceError;

    #[pyfunction]
    fn version() -> &'static str {
        env!("CARGO_PKG_VERSION")
    }

    #[pyfunction]
    fn run_command_line(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| blobfit::run_command_line_with(arguments))
    }
}
