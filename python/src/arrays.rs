//! Converts between NumPy arrays and the library's lists of points, poses, loads and velocities.

use blobfit::{Error, Pose, Result, Solution, Solver};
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

/// Where the bodies are: for each, an index into the solver's kinds, a position and a quaternion.
#[derive(FromPyObject)]
pub struct Bodies(Vec<usize>, Rows<3>, Rows<4>);

impl Bodies {
    pub fn parse(self) -> Result<Vec<(usize, Pose)>> {
        let Self(kinds, Rows(positions), Rows(quaternions)) = self;
        let body = |row: usize| {
            let context = |error| format!("row {row} of ‹positions› and ‹quaternions›: {error}");
            let pose = Pose::new(positions[row], quaternions[row]);
            Ok((kinds[row], pose.map_err(context).map_err(Error::Input)?))
        };
        (0..kinds.len()).map(body).collect()
    }
}

/// The prescribed velocities, with NaN for a free component, and the hinges.
#[derive(FromPyObject)]
pub struct Constraints(Rows<6>, Vec<Hinge>);

#[derive(FromPyObject)]
struct Hinge {
    parent: usize,
    child: usize,
    axis: [f64; 3],
    point: [f64; 3],
    rate: Option<f64>,
    torque: Option<f64>,
}

impl Constraints {
    pub fn parse(self) -> blobfit::Constraints {
        let mut parsed = blobfit::Constraints::default();
        parsed.velocities = self
            .0
            .0
            .iter()
            .map(|row| row.map(|value| (!value.is_nan()).then_some(value)))
            .collect();
        for Hinge { parent, child, axis, point, rate, torque } in self.1 {
            let mut hinge = blobfit::Hinge::new(parent, child, axis, point);
            (hinge.rate, hinge.torque) = (rate, torque);
            parsed.hinges.push(hinge);
        }
        parsed
    }
}

/// Some bodies, with their velocities, their loads and their blobs' forces.
#[derive(FromPyObject)]
pub struct Solved(Bodies, Rows<6>, Rows<6>, Rows<3>);

impl Solved {
    pub fn parse(self, solver: &Solver) -> Result<Solution> {
        let mut solution = Solution::default();
        (solution.velocities, solution.loads, solution.blob_forces) =
            (self.1.0, self.2.0, self.3.0);
        solver.restored(&self.0.parse()?, solution)
    }
}

pub fn positions_and_quaternions(poses: &[Pose]) -> (Rows<3>, Rows<4>) {
    (
        Rows(poses.iter().map(Pose::position).collect()),
        Rows(poses.iter().map(Pose::quaternion).collect()),
    )
}
