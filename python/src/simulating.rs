//! The Python side of simulations: a run, the user's function of forces, the trajectory as arrays, and the
//! properties of a suspension.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use blobfit::{Bulk, Error, Pose, Run};
use pyo3::prelude::*;

use crate::arrays::{Rows, positions_and_quaternions};
use crate::grids::Grid;
use crate::monitoring::{monitored, to_exception};
use crate::shapes::Shape;

/// The poses are by replica, then by frame, and then by body. The groups and their statistics are in JSON.
#[derive(IntoPyObject)]
pub struct Trajectory {
    times: Vec<f64>,
    replicas: usize,
    dt: Option<f64>,
    poses: (Rows<3>, Rows<4>),
    /// Each stress is three consecutive rows.
    stress: Rows<3>,
    groups: String,
    statistics: String,
}

impl From<blobfit::Trajectory> for Trajectory {
    fn from(found: blobfit::Trajectory) -> Self {
        Self {
            poses: positions_and_quaternions(&found.all_poses),
            groups: serde_json::json!(found.groups).to_string(),
            statistics: serde_json::json!(found.statistics()).to_string(),
            stress: Rows(found.stress.concat()),
            times: found.times,
            replicas: found.replicas,
            dt: found.dt,
        }
    }
}

/// A run file, or its keys in JSON with the grids that those name and the shapes of some groups.
#[derive(FromPyObject)]
pub enum Given {
    Keys(String, Vec<(String, Py<Grid>)>, Vec<(usize, Py<Shape>)>),
    File(PathBuf),
}

impl Given {
    fn parse(&self) -> blobfit::Result<Run> {
        match self {
            Self::File(path) => Run::load(path),
            Self::Keys(keys, grids, shapes) => {
                let run = grids.iter().fold(Run::from_json(keys)?, |run, (name, grid)| {
                    run.with_grid(name, grid.get().0.clone())
                });
                Ok(shapes
                    .iter()
                    .fold(run, |run, (group, shape)| run.with_shape(*group, shape.get().0.clone())))
            }
        }
    }
}

/// An exception in `forces` stops the run, and is raised again here.
#[pyfunction]
pub fn simulate(
    py: Python,
    run: Given,
    out: Option<PathBuf>,
    resume: bool,
    forces: Option<Py<PyAny>>,
) -> PyResult<Trajectory> {
    let mut run =
        out.iter().fold(run.parse().map_err(to_exception)?, |run, out| run.saved_in(out, resume));
    let raised = Arc::new(OnceLock::new());
    if let Some(forces) = forces {
        let raised = raised.clone();
        run = run.with_forces(move |time, poses| {
            let (positions, quaternions) = positions_and_quaternions(poses);
            let call = |py: Python| {
                forces.call1(py, (time, positions, quaternions))?.extract::<Rows<6>>(py)
            };
            let loads = Python::try_attach(call).ok_or(Error::Cancelled)?;
            loads.map(|loads| loads.0).map_err(|error| {
                raised.get_or_init(|| error);
                Error::Cancelled
            })
        });
    }
    // Elsewhere the library's `out` is Python's `path`.
    let named = |error: Error| match error {
        Error::Input(message) => Error::Input(message.replace("‹out›", "`out`")),
        other => other,
    };
    let outcome =
        monitored(py, move || blobfit::simulate(&run).map(Trajectory::from).map_err(named));
    raised.get().map_or(outcome, |error| Err(error.clone_ref(py)))
}

#[pyfunction]
pub fn read_trajectory(py: Python, folder: PathBuf) -> PyResult<Trajectory> {
    monitored(py, move || blobfit::Trajectory::load(folder).map(Trajectory::from))
}

#[pyfunction]
pub fn plot_trajectory(
    py: Python,
    times: Vec<f64>,
    replicas: usize,
    positions: Rows<3>,
    groups: String,
    path: PathBuf,
) -> PyResult<()> {
    monitored(py, move || {
        let mut trajectory = blobfit::Trajectory::default();
        trajectory.groups = serde_json::from_str(&groups)
            .map_err(|error| Error::Input(format!("‹groups›: {error}")))?;
        trajectory.all_poses = positions
            .0
            .iter()
            .map(|&position| Pose::new(position, [1.0, 0.0, 0.0, 0.0]))
            .collect::<Result<_, _>>()?;
        (trajectory.times, trajectory.replicas) = (times, replicas);
        trajectory.picture()?.save(path)
    })
}

#[derive(FromPyObject)]
pub enum Particle {
    Shape(Py<Shape>),
    Grid(Py<Grid>),
}

/// Returns the rows in JSON.
#[pyfunction]
pub fn bulk(
    py: Python,
    particle: Particle,
    fractions: Vec<f64>,
    accuracy: f64,
    seed: u64,
    out: Option<PathBuf>,
) -> PyResult<String> {
    monitored(py, move || {
        let suspension = match particle {
            Particle::Shape(shape) => Bulk::of_shape(&shape.get().0),
            Particle::Grid(grid) => Bulk::of_grid(&grid.get().0)?,
        };
        let suspension = suspension.accuracy(accuracy).seed(seed);
        let table = out.map_or_else(
            || suspension.run(&fractions),
            |out| suspension.run_to_folder(&fractions, out),
        )?;
        Ok(serde_json::json!(table.rows).to_string())
    })
}
