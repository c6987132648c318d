//! Bodies, the solver and the bare sum. Large arrays come and go as the bytes of their doubles.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use blobfit::{Overlap, Pose, Result};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::grids::Grid;
use crate::shapes::Shape;
use crate::watch::{raised, watched};

type Doubles<'py> = Bound<'py, PyByteArray>;
/// Corrected pairs, whether the matrix is definite, the estimated error, and the overlaps.
type Remarks = (usize, bool, Option<f64>, Vec<([usize; 2], bool)>);

fn rows<const N: usize>(bytes: &[u8]) -> Vec<[f64; N]> {
    bytes.as_chunks().0.as_chunks::<N>().0.iter().map(|row| row.map(f64::from_ne_bytes)).collect()
}

fn doubles<'py>(py: Python<'py>, values: &[f64]) -> Doubles<'py> {
    PyByteArray::new(
        py,
        Vec::from_iter(values.iter().map(|value| value.to_ne_bytes())).as_flattened(),
    )
}

fn listed(overlaps: &[Overlap]) -> Vec<([usize; 2], bool)> {
    overlaps.iter().map(|overlap| (overlap.bodies, overlap.blobs_only)).collect()
}

#[pyclass(frozen, module = "blobfit._native")]
pub struct Body(blobfit::Body);

#[pymethods]
impl Body {
    #[staticmethod]
    fn of_blobs(py: Python, blobs: &[u8], radii: Vec<f64>) -> PyResult<Self> {
        let blobs = rows(blobs);
        watched(py, move || blobfit::Body::with_radii(&blobs, &radii)).map(Self)
    }

    #[staticmethod]
    fn of_grid(grid: &Grid) -> PyResult<Self> {
        grid.0.body().map(Self).map_err(raised)
    }

    #[staticmethod]
    fn of_shape(shape: &Shape) -> Self {
        Self(blobfit::Body::of_shape(&shape.0))
    }

    fn with_shape(&self, shape: &Shape) -> Self {
        Self(self.0.clone().with_shape(&shape.0))
    }

    fn with_slip(&self, slip: &[u8]) -> PyResult<Self> {
        self.0.clone().with_slip(&rows(slip)).map(Self).map_err(raised)
    }

    fn combined(&self, r_grid: &Self) -> PyResult<Self> {
        blobfit::Body::combined(self.0.clone(), r_grid.0.clone()).map(Self).map_err(raised)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    viscosity: f64,
    wall: bool,
    method: String,
    summation: String,
    tolerance: Option<f64>,
    max_iterations: usize,
    pair_cutoff: Option<f64>,
    pair_tolerance: Option<f64>,
    flow_velocity: [f64; 3],
    flow_gradient: [[f64; 3]; 3],
}

impl Settings {
    fn typed(self) -> Result<blobfit::Settings> {
        let mut typed = blobfit::Settings::default();
        (typed.viscosity, typed.wall) = (self.viscosity, self.wall);
        (typed.method, typed.summation) = (self.method.parse()?, self.summation.parse()?);
        (typed.tolerance, typed.max_iterations) = (self.tolerance, self.max_iterations);
        (typed.pair_cutoff, typed.requires_pair_tolerance) =
            (self.pair_cutoff, self.pair_tolerance.is_some());
        typed.pair_tolerance = self.pair_tolerance.unwrap_or(typed.pair_tolerance);
        (typed.flow_velocity, typed.flow_gradient) = (self.flow_velocity, self.flow_gradient);
        Ok(typed)
    }
}

#[pyclass(frozen, module = "blobfit._native")]
pub struct Solver(Arc<blobfit::Solver>);

/// Without `kinds`, all are of the first.
fn posed(kinds: &[usize], positions: &[u8], quaternions: &[u8]) -> PyResult<Vec<(usize, Pose)>> {
    let poses = rows(positions).into_iter().zip(rows(quaternions)).enumerate();
    let body = |(index, (position, quaternion))| {
        let named = |error| {
            raised(blobfit::Error::Input(format!(
                "row {index} of ‹positions› and ‹quaternions›: {error}"
            )))
        };
        Ok((
            kinds.get(index).copied().unwrap_or(0),
            Pose::new(position, quaternion).map_err(named)?,
        ))
    };
    poses.map(body).collect()
}

#[pymethods]
impl Solver {
    #[staticmethod]
    fn build(py: Python, kinds: Vec<Py<Body>>, settings: Settings) -> PyResult<Self> {
        let kinds = kinds.iter().map(|kind| kind.get().0.clone()).collect();
        watched(py, move || blobfit::Solver::new(kinds, settings.typed()?)).map(Arc::new).map(Self)
    }

    /// The velocities, those of the tips with NaN where there is none, the iterations and the residual.
    fn solve<'py>(
        &self,
        py: Python<'py>,
        kinds: Vec<usize>,
        positions: &[u8],
        quaternions: &[u8],
        loads: &[u8],
    ) -> PyResult<(Doubles<'py>, Doubles<'py>, usize, f64, Remarks)> {
        let (solver, bodies, loads) =
            (self.0.clone(), posed(&kinds, positions, quaternions)?, rows(loads));
        let found = watched(py, move || solver.solve(&bodies, &loads))?;
        let tips: Vec<f64> =
            found.tip_velocities.iter().flat_map(|tip| tip.unwrap_or([f64::NAN; 3])).collect();
        let remarks = (
            found.corrected_pairs,
            found.positive_definite,
            found.estimated_error,
            listed(&found.overlaps),
        );
        Ok((
            doubles(py, found.velocities.as_flattened()),
            doubles(py, &tips),
            found.iterations,
            found.residual,
            remarks,
        ))
    }

    fn mobility<'py>(
        &self,
        py: Python<'py>,
        kinds: Vec<usize>,
        positions: &[u8],
        quaternions: &[u8],
    ) -> PyResult<(Doubles<'py>, Remarks)> {
        let (solver, bodies) = (self.0.clone(), posed(&kinds, positions, quaternions)?);
        let found = watched(py, move || solver.mobility(&bodies))?;
        let remarks = (
            found.corrected_pairs,
            found.positive_definite,
            found.estimated_error,
            listed(&found.overlaps),
        );
        Ok((doubles(py, &found.rows.concat()), remarks))
    }
}

#[pyclass(frozen, module = "blobfit._native")]
pub struct BlobSum(Arc<Mutex<blobfit::BlobSum>>);

#[pymethods]
impl BlobSum {
    #[staticmethod]
    fn build(
        py: Python,
        blobs: &[u8],
        radii: &[u8],
        wall: bool,
        summation: String,
        tolerance: f64,
    ) -> PyResult<Self> {
        let (blobs, radii) = (rows(blobs), rows::<1>(radii));
        let sum = watched(py, move || {
            blobfit::BlobSum::new(&blobs, radii.as_flattened(), wall, summation.parse()?, tolerance)
        })?;
        Ok(Self(Arc::new(Mutex::new(sum))))
    }

    fn velocities<'py>(&self, py: Python<'py>, forces: &[u8]) -> PyResult<Doubles<'py>> {
        let (sum, forces) = (self.0.clone(), rows(forces));
        let found = watched(py, move || {
            sum.lock().unwrap_or_else(PoisonError::into_inner).velocities(&forces)
        })?;
        Ok(doubles(py, found.as_flattened()))
    }
}

/// The two parts of a file of `poses` or else of blobs: positions, and quaternions or any radii.
#[pyfunction]
pub fn read(py: Python<'_>, path: PathBuf, poses: bool) -> PyResult<[Doubles<'_>; 2]> {
    let (positions, rest): (Vec<[f64; 3]>, Vec<f64>) = watched(py, move || {
        if !poses {
            return blobfit::load_blobs(path);
        }
        let poses = blobfit::load_poses(path)?;
        Ok((
            poses.iter().map(Pose::position).collect(),
            poses.iter().flat_map(Pose::quaternion).collect(),
        ))
    })?;
    Ok([doubles(py, positions.as_flattened()), doubles(py, &rest)])
}
