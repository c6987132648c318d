//! The Python side of mobility problems: kinds of body, the solver for rigid bodies, the product
//! with the mobility of free blobs, and the files that hold blobs and poses.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use blobfit::{Error, Overlap, Pose, Result};
use numpy::{PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::arrays::Rows;
use crate::grids::Grid;
use crate::monitoring::{monitored, to_exception};
use crate::shapes::Shape;

#[pyclass(frozen, module = "blobfit._native")]
pub struct Body(blobfit::Body);

#[pymethods]
impl Body {
    #[staticmethod]
    fn of_blobs(py: Python, blobs: Rows<3>, radii: Vec<f64>, kernel: &str) -> PyResult<Self> {
        let kernel = kernel.parse().map_err(to_exception)?;
        monitored(py, move || Ok(blobfit::Body::with_radii(&blobs.0, &radii)?.with_kernel(kernel)))
            .map(Self)
    }

    #[staticmethod]
    fn of_grid(grid: &Grid) -> PyResult<Self> {
        grid.0.body().map(Self).map_err(to_exception)
    }

    #[staticmethod]
    fn of_shape(shape: &Shape) -> Self {
        Self(blobfit::Body::of_shape(&shape.0))
    }

    fn with_shape(&self, shape: &Shape) -> Self {
        Self(self.0.clone().with_shape(&shape.0))
    }

    fn with_slip(&self, slip: Rows<3>) -> PyResult<Self> {
        self.0.clone().with_slip(&slip.0).map(Self).map_err(to_exception)
    }

    fn combined(&self, r_grid: &Self) -> PyResult<Self> {
        blobfit::Body::combined(self.0.clone(), r_grid.0.clone()).map(Self).map_err(to_exception)
    }
}

/// The keyword arguments of Python's `Solver`, which arrive as a dictionary.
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
    stresslets: bool,
    lubrication: Option<bool>,
}

impl Settings {
    fn parse(self) -> Result<blobfit::Settings> {
        let mut settings = blobfit::Settings::default();
        settings.viscosity = self.viscosity;
        settings.wall = self.wall;
        settings.method = self.method.parse()?;
        settings.summation = self.summation.parse()?;
        settings.tolerance = self.tolerance;
        settings.max_iterations = self.max_iterations;
        settings.pair_cutoff = self.pair_cutoff;
        settings.requires_pair_tolerance = self.pair_tolerance.is_some();
        settings.pair_tolerance = self.pair_tolerance.unwrap_or(settings.pair_tolerance);
        settings.flow_velocity = self.flow_velocity;
        settings.flow_gradient = self.flow_gradient;
        settings.stresslets = self.stresslets;
        settings.choose_lubrication(self.lubrication);
        Ok(settings)
    }
}

/// Where the bodies are: for each, an index into the solver's kinds, a position and a quaternion.
#[derive(FromPyObject)]
pub struct Configuration(Vec<usize>, Rows<3>, Rows<4>);

impl Configuration {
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

/// The fields of Python's `Solution`, which leave as a dictionary.
#[derive(IntoPyObject)]
struct Solution {
    velocities: Rows<6>,
    tip_velocities: Rows<3>,
    /// Each stresslet is three consecutive rows.
    stresslets: Rows<3>,
    iterations: usize,
    residual: f64,
    corrected_pairs: usize,
    contact_error: Option<f64>,
    positive_definite: bool,
    estimated_error: Option<f64>,
    overlaps: Vec<(usize, usize)>,
}

/// The fields of Python's `Mobility`, which leave as a dictionary.
#[derive(IntoPyObject)]
struct Mobility {
    matrix: Py<PyArray2<f64>>,
    corrected_pairs: usize,
    contact_error: Option<f64>,
    positive_definite: bool,
    estimated_error: Option<f64>,
    overlaps: Vec<(usize, usize)>,
}

/// Each pair's bodies with −1 for the wall, its gap, the twelve rows of its resistance, and its slip's loads.
type LubricatedPairs = (Vec<[i64; 2]>, Vec<f64>, Rows<12>, Rows<12>);

fn index_pairs(overlaps: &[Overlap]) -> Vec<(usize, usize)> {
    overlaps.iter().map(|overlap| overlap.bodies.into()).collect()
}

#[pyclass(frozen, module = "blobfit._native")]
pub struct Solver(Arc<blobfit::Solver>);

#[pymethods]
impl Solver {
    #[new]
    fn new(py: Python, kinds: Vec<Py<Body>>, settings: Settings) -> PyResult<Self> {
        let kinds = kinds.iter().map(|kind| kind.get().0.clone()).collect();
        let solver = monitored(py, move || blobfit::Solver::new(kinds, settings.parse()?))?;
        Ok(Self(Arc::new(solver)))
    }

    fn solve(&self, py: Python, bodies: Configuration, loads: Rows<6>) -> PyResult<Solution> {
        let solver = self.0.clone();
        let solution = monitored(py, move || solver.solve(&bodies.parse()?, &loads.0))?;
        let tips = solution.tip_velocities.iter().map(|tip| tip.unwrap_or([f64::NAN; 3]));
        Ok(Solution {
            velocities: Rows(solution.velocities),
            tip_velocities: Rows(tips.collect()),
            stresslets: Rows(solution.stresslets.concat()),
            iterations: solution.iterations,
            residual: solution.residual,
            corrected_pairs: solution.corrected_pairs,
            contact_error: solution.contact_error,
            positive_definite: solution.positive_definite,
            estimated_error: solution.estimated_error,
            overlaps: index_pairs(&solution.overlaps),
        })
    }

    fn lubricated_pairs(&self, py: Python, bodies: Configuration) -> PyResult<LubricatedPairs> {
        let solver = self.0.clone();
        let pairs = monitored(py, move || solver.lubricated_pairs(&bodies.parse()?))?;
        let indices = pairs
            .iter()
            .map(|pair| [pair.first as i64, pair.second.map_or(-1, |body| body as i64)]);
        Ok((
            indices.collect(),
            pairs.iter().map(|pair| pair.gap).collect(),
            Rows(pairs.iter().flat_map(|pair| pair.resistance).collect()),
            Rows(pairs.iter().map(|pair| pair.slip_loads).collect()),
        ))
    }

    fn mobility(&self, py: Python, bodies: Configuration) -> PyResult<Mobility> {
        let solver = self.0.clone();
        let mobility = monitored(py, move || solver.mobility(&bodies.parse()?))?;
        Ok(Mobility {
            matrix: PyArray2::from_vec2(py, &mobility.rows)?.unbind(),
            corrected_pairs: mobility.corrected_pairs,
            contact_error: mobility.contact_error,
            positive_definite: mobility.positive_definite,
            estimated_error: mobility.estimated_error,
            overlaps: index_pairs(&mobility.overlaps),
        })
    }
}

/// A product needs the sum mutably, so Python's threads take turns at it.
#[pyclass(frozen, module = "blobfit._native")]
pub struct BlobSum(Arc<Mutex<blobfit::BlobSum>>);

#[pymethods]
impl BlobSum {
    #[new]
    fn new(
        py: Python,
        blobs: Rows<3>,
        radii: PyReadonlyArray1<f64>,
        kernel: &str,
        wall: (bool, bool),
        summation: &str,
        tolerance: f64,
    ) -> PyResult<Self> {
        let (radii, summation) =
            (radii.as_slice()?.to_vec(), summation.parse().map_err(to_exception)?);
        let (kernel, (wall, lubrication)) = (kernel.parse().map_err(to_exception)?, wall);
        let prepare = move || {
            let sum =
                blobfit::BlobSum::in_kernel(kernel, &blobs.0, &radii, wall, summation, tolerance)?;
            Ok(if lubrication { sum.with_lubricated_wall() } else { sum })
        };
        Ok(Self(Arc::new(Mutex::new(monitored(py, prepare)?))))
    }

    fn velocities(&self, py: Python, forces: Rows<3>) -> PyResult<Rows<3>> {
        let sum = self.0.clone();
        let apply =
            move || sum.lock().unwrap_or_else(PoisonError::into_inner).velocities(&forces.0);
        monitored(py, apply).map(Rows)
    }
}

/// Reads the centres of blobs, and their radii, of which the file may have none.
#[pyfunction]
pub fn read_blobs(py: Python, path: PathBuf) -> PyResult<(Rows<3>, Vec<f64>)> {
    let (centres, radii) = monitored(py, move || blobfit::load_blobs(path))?;
    Ok((Rows(centres), radii))
}

fn positions_and_quaternions(poses: &[Pose]) -> (Rows<3>, Rows<4>) {
    (
        Rows(poses.iter().map(Pose::position).collect()),
        Rows(poses.iter().map(Pose::quaternion).collect()),
    )
}

/// Packs bodies at random, and returns their positions and quaternions.
#[pyfunction]
pub fn random_packing(
    py: Python,
    shape: &Shape,
    bodies: usize,
    volume_fraction: f64,
    seed: u64,
) -> PyResult<(Rows<3>, Rows<4>)> {
    let poses = shape.monitored(py, move |shape| {
        blobfit::random_packing(shape, bodies, volume_fraction, seed)
    })?;
    Ok(positions_and_quaternions(&poses))
}

/// Reads the positions and quaternions of bodies.
#[pyfunction]
pub fn read_poses(py: Python, path: PathBuf) -> PyResult<(Rows<3>, Rows<4>)> {
    Ok(positions_and_quaternions(&monitored(py, move || blobfit::load_poses(path))?))
}
