//! The Python side of mobility problems: kinds of body, the solver for rigid bodies, the product
//! with the mobility of free blobs, and the files that hold blobs and poses.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use blobfit::Result;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::arrays::{Bodies, Constraints, Rows, Solved, positions_and_quaternions};
use crate::grids::Grid;
use crate::monitoring::{monitored, to_exception};
use crate::results::{LubricatedPairs, Mobility, Solution};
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
    periodic: Option<Vec<f64>>,
    box_strain: f64,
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
    gravity: [f64; 3],
    excess_density: Vec<f64>,
}

impl Settings {
    fn parse(&self) -> Result<blobfit::Settings> {
        let mut settings = blobfit::Settings::default();
        settings.viscosity = self.viscosity;
        settings.wall = self.wall;
        settings.periodic = self.periodic.clone().unwrap_or_default();
        settings.box_strain = self.box_strain;
        settings.method = self.method.parse()?;
        settings.summation = self.summation.parse()?;
        settings.tolerance = self.tolerance;
        settings.max_iterations = self.max_iterations;
        settings.pair_cutoff = self.pair_cutoff;
        settings.pair_tolerance = self.pair_tolerance;
        settings.flow_velocity = self.flow_velocity;
        settings.flow_gradient = self.flow_gradient;
        settings.stresslets = self.stresslets;
        settings.gravity = self.gravity;
        settings.choose_lubrication(self.lubrication);
        Ok(settings)
    }
}

#[pyclass(frozen, module = "blobfit._native")]
pub struct Solver(blobfit::Solver);

#[pymethods]
impl Solver {
    #[new]
    fn new(py: Python, kinds: Vec<Py<Body>>, settings: Settings) -> PyResult<Self> {
        let kinds = kinds.iter().map(|kind| kind.get().0.clone()).collect();
        monitored(py, move || {
            blobfit::Solver::new(
                blobfit::Body::with_excess_densities(kinds, &settings.excess_density)?,
                settings.parse()?,
            )
        })
        .map(Self)
    }

    fn solve(
        &self,
        py: Python,
        bodies: Bodies,
        loads: Rows<6>,
        constraints: Constraints,
    ) -> PyResult<Solution> {
        let solver = self.0.clone();
        monitored(py, move || solver.solve_driven(&bodies.parse()?, &loads.0, &constraints.parse()))
            .map(Solution::from)
    }

    fn mobility(&self, py: Python, bodies: Bodies) -> PyResult<Mobility> {
        let solver = self.0.clone();
        monitored(py, move || solver.mobility(&bodies.parse()?)).map(Mobility::from)
    }

    fn lubricated_pairs(&self, py: Python, bodies: Bodies) -> PyResult<LubricatedPairs> {
        let solver = self.0.clone();
        monitored(py, move || solver.lubricated_pairs(&bodies.parse()?)).map(LubricatedPairs::from)
    }

    fn configure(
        &self,
        py: Python,
        bodies: Bodies,
        constraints: Constraints,
    ) -> PyResult<Configuration> {
        let solver = self.0.clone();
        let configuration =
            monitored(py, move || solver.configure_driven(&bodies.parse()?, &constraints.parse()))?;
        Ok(Configuration(Arc::new(Mutex::new(configuration))))
    }

    fn flow(&self, py: Python, solved: Solved, points: Rows<3>) -> PyResult<Rows<3>> {
        let solver = self.0.clone();
        monitored(py, move || solved.parse(&solver)?.flow(&points.0)).map(Rows)
    }

    fn save_flow(
        &self,
        py: Python,
        solved: Solved,
        points: Rows<3>,
        path: PathBuf,
    ) -> PyResult<()> {
        let solver = self.0.clone();
        monitored(py, move || solved.parse(&solver)?.save_flow(&points.0, path))
    }

    fn plot_flow(
        &self,
        py: Python,
        solved: Solved,
        plane: Option<String>,
        path: PathBuf,
    ) -> PyResult<()> {
        let solver = self.0.clone();
        monitored(py, move || {
            solved
                .parse(&solver)?
                .flow_picture(plane.map(|plane| plane.parse()).transpose()?)?
                .save(path)
        })
    }
}

/// Runs `work` by [`monitored`] on what it needs mutably, at which Python's threads take turns.
fn in_turn<S: Send + 'static, T: Send + 'static>(
    py: Python,
    shared: &Arc<Mutex<S>>,
    work: impl FnOnce(&mut S) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let shared = shared.clone();
    monitored(py, move || work(&mut shared.lock().unwrap_or_else(PoisonError::into_inner)))
}

#[pyclass(frozen, module = "blobfit._native")]
pub struct Configuration(Arc<Mutex<blobfit::Configuration>>);

#[pymethods]
impl Configuration {
    /// A `guess` has the bodies' velocities and the blobs' forces.
    fn solve(
        &self,
        py: Python,
        loads: Rows<6>,
        guess: Option<(Rows<6>, Rows<3>)>,
    ) -> PyResult<Solution> {
        let solve = move |configuration: &mut blobfit::Configuration| {
            let Some((Rows(velocities), Rows(blob_forces))) = guess else {
                return configuration.solve(&loads.0);
            };
            let mut guess = blobfit::Solution::default();
            (guess.velocities, guess.blob_forces) = (velocities, blob_forces);
            configuration.solve_from(&loads.0, &guess)
        };
        in_turn(py, &self.0, solve).map(Solution::from)
    }

    fn mobility(&self, py: Python) -> PyResult<Mobility> {
        in_turn(py, &self.0, |configuration| configuration.mobility()).map(Mobility::from)
    }

    fn lubricated_pairs(&self, py: Python) -> PyResult<LubricatedPairs> {
        in_turn(py, &self.0, |configuration| configuration.lubricated_pairs())
            .map(LubricatedPairs::from)
    }
}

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
        boundary: (bool, bool, Option<Vec<f64>>, f64),
        summation: &str,
        tolerance: f64,
    ) -> PyResult<Self> {
        let (radii, summation) =
            (radii.as_slice()?.to_vec(), summation.parse().map_err(to_exception)?);
        let (kernel, (wall, lubrication, periodic, box_strain)) =
            (kernel.parse().map_err(to_exception)?, boundary);
        let prepare = move || {
            let sum =
                blobfit::BlobSum::in_kernel(kernel, &blobs.0, &radii, wall, summation, tolerance)?
                    .periodic(&periodic.unwrap_or_default(), box_strain)?;
            Ok(if lubrication { sum.with_lubricated_wall() } else { sum })
        };
        Ok(Self(Arc::new(Mutex::new(monitored(py, prepare)?))))
    }

    fn velocities(&self, py: Python, forces: Rows<3>) -> PyResult<Rows<3>> {
        in_turn(py, &self.0, move |sum| sum.velocities(&forces.0)).map(Rows)
    }
}

/// Reads the centres of blobs, and their radii, of which the file may have none.
#[pyfunction]
pub fn read_blobs(py: Python, path: PathBuf) -> PyResult<(Rows<3>, Vec<f64>)> {
    let (centres, radii) = monitored(py, move || blobfit::load_blobs(path))?;
    Ok((Rows(centres), radii))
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
