//! The Python side of calibration: a grid of blobs, sweeps over many grids, maps of the error around
//! one grid, and validation against the true motion of several bodies.
//!
//! Tables and reports leave as the JSON that the command writes, so that both have the same keys.

use std::path::PathBuf;

use blobfit::{
    Error, Format, Landscape, Result, Sampling, SurfaceSlip, Sweep, Triplet, Validation, Window,
};
use pyo3::prelude::*;

use crate::arrays::{Bodies, Rows};
use crate::monitoring::{monitored, to_exception};
use crate::shapes::{Reference, Shape};

/// The options of a calibration, which arrive as a dictionary. `None` leaves the library's default.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    blobs: Option<usize>,
    /// The triplet `[n_cap, n_cyl, n_phi]`, and the name of its layout.
    rings: Option<([usize; 3], String)>,
    matching: Option<String>,
    symmetry: Option<String>,
    kernel: String,
    blob_radius: Option<f64>,
    epsilon: Option<f64>,
    blob_ratio: Option<f64>,
    gap: Option<f64>,
    accuracy: Option<f64>,
    reference: Option<Py<Reference>>,
}

impl Options {
    fn reference(&self) -> Option<blobfit::Reference> {
        self.reference.as_ref().map(|reference| reference.get().0.clone())
    }

    fn parse(&self) -> Result<blobfit::Options> {
        use blobfit::Options as O;
        // Each fold applies a setter if its option is given.
        let mut options = self.blobs.into_iter().fold(O::default(), O::blobs);
        options = self.epsilon.into_iter().fold(options, O::epsilon);
        options = self.blob_ratio.into_iter().fold(options, O::blob_ratio);
        options =
            self.blob_radius.into_iter().fold(options.kernel(self.kernel.parse()?), O::blob_radius);
        options = self.gap.into_iter().fold(options, O::gap);
        options = self.accuracy.into_iter().fold(options, O::accuracy);
        options = self.reference().into_iter().fold(options, O::reference);
        if let Some(([n_cap, n_cyl, n_phi], layout)) = &self.rings {
            options = options.grid(Triplet::new(*n_cap, *n_cyl, *n_phi)?, layout.parse()?);
        }
        if let Some(symmetry) = &self.symmetry {
            options = options.symmetry(symmetry.parse()?);
        }
        if let Some(matching) = &self.matching {
            options = options.matching(matching.parse()?);
        }
        Ok(options)
    }
}

#[pyclass(frozen, eq, module = "blobfit._native")]
#[derive(PartialEq)]
pub struct Grid(pub blobfit::Grid);

impl Grid {
    /// Runs `work` on a copy of the grid, by [`monitored`].
    fn monitored<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&blobfit::Grid) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let grid = self.0.clone();
        monitored(py, move || work(&grid))
    }
}

#[pymethods]
impl Grid {
    #[staticmethod]
    fn calibrate(py: Python, shape: &Shape, options: Options) -> PyResult<Self> {
        let options = options.parse().map_err(to_exception)?;
        shape.monitored(py, move |shape| blobfit::calibrate(shape, &options)).map(Self)
    }

    #[staticmethod]
    fn calibrate_model(
        py: Python,
        blobs: Rows<3>,
        mobility: [[f64; 6]; 6],
        options: Options,
    ) -> PyResult<Self> {
        let options = options.parse().map_err(to_exception)?;
        monitored(py, move || blobfit::calibrate_model_with(&blobs.0, &mobility, &options))
            .map(Self)
    }

    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> PyResult<Self> {
        monitored(py, move || blobfit::Grid::load(path)).map(Self)
    }

    #[staticmethod]
    fn from_json(py: Python, text: String) -> PyResult<Self> {
        monitored(py, move || blobfit::Grid::from_json(&text)).map(Self)
    }

    fn to_json(&self) -> String {
        self.0.to_json()
    }

    fn shape(&self) -> Option<Shape> {
        self.0.shape.clone().map(Shape)
    }

    fn reference(&self) -> Option<Reference> {
        self.0.reference.clone().map(Reference)
    }

    fn scaled(&self, py: Python, factor: f64) -> PyResult<Self> {
        self.monitored(py, move |grid| grid.scaled(factor)).map(Self)
    }

    fn with_squirmer(&self, py: Python, modes: [f64; 2]) -> PyResult<Self> {
        self.monitored(py, move |grid| blobfit::slip(grid, &SurfaceSlip::Squirmer(modes))).map(Self)
    }

    fn with_samples(&self, py: Python, samples: Rows<6>) -> PyResult<Self> {
        self.monitored(py, |grid| blobfit::slip(grid, &SurfaceSlip::Samples(samples.0))).map(Self)
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.monitored(py, |grid| grid.save(path))
    }

    fn export(&self, py: Python, path: PathBuf, format: Option<&str>, wall: bool) -> PyResult<()> {
        let format = format.map(str::parse).transpose().map_err(to_exception)?;
        let format = Format::for_export(format, &path, wall).map_err(to_exception)?;
        self.monitored(py, move |grid| {
            if wall { grid.export_above_wall(path) } else { grid.export(format, path) }
        })
    }

    fn to_svg(&self, py: Python) -> PyResult<String> {
        self.monitored(py, |grid| grid.picture().to_svg())
    }

    fn plot(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.monitored(py, |grid| grid.picture().save(path))
    }

    /// Maps the error over `ranges` of the length, radius, blob ratio and depth, as JSON columns.
    fn landscape(
        &self,
        py: Python,
        resolution: Option<usize>,
        span: f64,
        ranges: [Option<[f64; 2]>; 4],
    ) -> PyResult<String> {
        let mut window = Window::default();
        (window.resolution, window.span, window.ranges) = (resolution, span, ranges);
        self.monitored(py, move |grid| Ok(Landscape::around(grid, &window)?.json_columns()))
    }
}

/// Measures given blobs. It returns them as a grid, the best radius with its error, and any
/// calibrated grid.
#[pyfunction]
pub fn check(
    py: Python,
    shape: &Shape,
    blobs: Rows<3>,
    options: Options,
    with_rival: bool,
) -> PyResult<(Grid, f64, f64, Option<Grid>)> {
    let options = options.parse().map_err(to_exception)?;
    let found =
        shape.monitored(py, move |shape| blobfit::check(shape, &blobs.0, &options, with_rival))?;
    Ok((Grid(found.grid), found.best_blob_radius, found.best_max_error, found.calibrated.map(Grid)))
}

/// Reads the rows `x y z ux uy uz` of a slip on a surface.
#[pyfunction]
pub fn read_slip_samples(py: Python, path: PathBuf) -> PyResult<Rows<6>> {
    monitored(py, move || blobfit::load_slip_samples(path)).map(Rows)
}

/// Writes one folder for RigidMultiblobsWall, with the files of each grid under its name.
#[pyfunction]
pub fn export_mixture(
    py: Python,
    grids: Vec<(String, Py<Grid>)>,
    folder: PathBuf,
    wall: bool,
) -> PyResult<()> {
    monitored(py, move || {
        let named = grids.iter().map(|(name, grid)| (name.as_str(), &grid.get().0));
        blobfit::export_mixture(&Vec::from_iter(named), folder, wall)
    })
}

fn parse_each<T: std::str::FromStr<Err = Error>>(names: &[String]) -> Result<Vec<T>> {
    names.iter().map(|name| name.parse()).collect()
}

/// Calibrates a grid for each of the `budgets`, or for each combination of the `rings` (the values of
/// n_cap, n_cyl and n_phi), or for each of a sphere's grids. Returns the table as JSON columns.
#[pyfunction]
pub fn sweep(
    py: Python,
    shape: &Shape,
    budgets: Option<Vec<usize>>,
    rings: [Option<Vec<usize>>; 3],
    layouts: Vec<String>,
    matches: Vec<String>,
    options: Options,
) -> PyResult<String> {
    let given_reference = options.reference();
    let options = options.parse().map_err(to_exception)?;
    shape.monitored(py, move |shape| {
        let rings = rings.each_ref().map(Option::as_deref);
        let sweep = Sweep::for_shape(shape, budgets.as_deref(), rings, &parse_each(&layouts)?)?;
        let matches = Sweep::matches(shape, &parse_each(&matches)?);
        sweep.check(shape, &matches, &options)?;
        let reference = given_reference.map_or_else(|| blobfit::Reference::of(shape), Ok)?;
        let rows = sweep.run(shape, &matches, &options.reference(reference.clone()))?;
        Ok(Sweep::json_columns(shape, &reference, &rows))
    })
}

/// Calibrates one `row` of a sweep's table again. It arrives as a JSON object.
#[pyfunction]
pub fn sweep_grid(py: Python, shape: &Shape, row: String, options: Options) -> PyResult<Grid> {
    let reference = options.reference();
    shape.monitored(py, move |shape| Sweep::grid_of_json_row(shape, &row, reference)).map(Grid)
}

/// The arguments of Python's `validate`, which arrive as a dictionary.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ValidationRequest {
    experiment: String,
    grid: Option<Py<Grid>>,
    accuracy: Option<f64>,
    poses: Option<Bodies>,
    volume_fraction: Option<f64>,
    bodies: Option<usize>,
    wall: bool,
    quick: bool,
    full: bool,
    seed: Option<u64>,
    out: Option<PathBuf>,
}

/// Runs a validation, and returns its report as JSON.
#[pyfunction]
pub fn validate(py: Python, request: ValidationRequest) -> PyResult<String> {
    let mut validation = Validation::new(request.experiment);
    validation.grid = request.grid.map(|grid| grid.get().0.clone());
    validation.sampling = Sampling::chosen(request.quick, request.full).map_err(to_exception)?;
    (validation.accuracy, validation.wall) = (request.accuracy, request.wall);
    let posed = request.poses.map(Bodies::parse).transpose().map_err(to_exception)?;
    validation.poses = posed.map(|bodies| bodies.into_iter().map(|(_, pose)| pose).collect());
    (validation.volume_fraction, validation.bodies) = (request.volume_fraction, request.bodies);
    validation.seed = request.seed.unwrap_or(validation.seed);
    let report = monitored(py, move || validation.run(request.out.as_deref()))?;
    Ok(serde_json::to_string(&report).expect("plain data always serialises"))
}
