//! Converts between NumPy arrays and the library's lists of points, loads and velocities.

use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2, ndarray::Array2};
use pyo3::prelude::*;

/// A list of rows, which in Python is an (n, `N`) array of float64.
///
/// An argument must be in C order and have `N` columns, as `floats` in `_arguments.py` ensures. It is
/// copied, since the work that uses it runs on another thread and can outlive an interrupted call.
pub struct Rows<const N: usize>(pub Vec<[f64; N]>);

impl<const N: usize> FromPyObject<'_, '_> for Rows<N> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let array: PyReadonlyArray2<f64> = object.extract()?;
        Ok(Self(array.as_slice()?.as_chunks().0.to_vec()))
    }
}

impl<'py, const N: usize> IntoPyObject<'py> for Rows<N> {
    type Target = PyArray2<f64>;
    type Output = Bound<'py, Self::Target>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        Ok(Array2::from(self.0).into_pyarray(py))
    }
}
