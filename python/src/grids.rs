//! Calibrations, sweeps and landscapes.

use std::path::PathBuf;

use blobfit::{
    Error, Format, Landscape, Layout, Result, Sampling, Sweep, Triplet, Validation, Window,
};
use pyo3::prelude::*;

use crate::shapes::{Reference, Shape};
use crate::watch::{raised, watched};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    blobs: Option<usize>,
    rings: Option<([usize; 3], String)>,
    matching: Option<String>,
    epsilon: Option<f64>,
    blob_ratio: Option<f64>,
    gap: Option<f64>,
    accuracy: Option<f64>,
    reference: Option<Py<Reference>>,
}

impl Options {
    fn typed(&self) -> Result<blobfit::Options> {
        use blobfit::Options as O;
        let mut options = self.blobs.into_iter().fold(O::default(), O::blobs);
        if let Some(([n_cap, n_cyl, n_phi], layout)) = &self.rings {
            options = options.grid(Triplet::new(*n_cap, *n_cyl, *n_phi)?, layout.parse()?);
        }
        options = self
            .matching
            .as_deref()
            .map(str::parse)
            .transpose()?
            .into_iter()
            .fold(options, O::matching);
        options = self.epsilon.into_iter().fold(options, O::epsilon);
        options = self.blob_ratio.into_iter().fold(options, O::blob_ratio);
        options = self.gap.into_iter().fold(options, O::gap);
        options = self.accuracy.into_iter().fold(options, O::accuracy);
        Ok(self
            .reference
            .iter()
            .map(|reference| reference.get().0.clone())
            .fold(options, O::reference))
    }
}

#[pyclass(frozen, eq, module = "blobfit._native")]
#[derive(PartialEq)]
pub struct Grid(pub blobfit::Grid);

impl Grid {
    fn watched<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&blobfit::Grid) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let grid = self.0.clone();
        watched(py, move || work(&grid))
    }
}

#[pymethods]
impl Grid {
    #[staticmethod]
    fn calibrate(py: Python, shape: &Shape, options: Options) -> PyResult<Self> {
        let (shape, options) = (shape.0.clone(), options.typed().map_err(raised)?);
        watched(py, move || blobfit::calibrate(&shape, &options)).map(Self)
    }

    #[staticmethod]
    fn calibrate_model(
        py: Python,
        blobs: Vec<[f64; 3]>,
        mobility: [[f64; 6]; 6],
    ) -> PyResult<Self> {
        watched(py, move || blobfit::calibrate_model(&blobs, &mobility)).map(Self)
    }

    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> PyResult<Self> {
        watched(py, move || blobfit::Grid::load(path)).map(Self)
    }

    #[staticmethod]
    fn from_json(py: Python, text: String) -> PyResult<Self> {
        watched(py, move || blobfit::Grid::from_json(&text)).map(Self)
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
        self.watched(py, move |grid| grid.scaled(factor)).map(Self)
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.watched(py, |grid| grid.save(path))
    }

    fn export(&self, py: Python, path: PathBuf, format: Option<&str>, wall: bool) -> PyResult<()> {
        let format = format.map(str::parse).transpose().map_err(raised)?;
        let format = Format::for_export(format, &path, wall).map_err(raised)?;
        self.watched(py, move |grid| {
            if wall { grid.export_above_wall(path) } else { grid.export(format, path) }
        })
    }

    fn to_svg(&self, py: Python) -> PyResult<String> {
        self.watched(py, |grid| grid.picture().to_svg())
    }

    fn plot(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.watched(py, |grid| grid.picture().save(path))
    }

    fn landscape(
        &self,
        py: Python,
        resolution: Option<usize>,
        span: f64,
        ranges: [Option<[f64; 2]>; 4],
    ) -> PyResult<String> {
        let mut window = Window::default();
        (window.resolution, window.span, window.ranges) = (resolution, span, ranges);
        self.watched(py, move |grid| Ok(Landscape::around(grid, &window)?.json_columns()))
    }
}

fn parsed<T: std::str::FromStr<Err = Error>>(names: &[String]) -> Result<Vec<T>> {
    names.iter().map(|name| name.parse()).collect()
}

/// Over `budgets`, or else over the `rings` of each layout, or else over a sphere's grids.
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
    let shape = shape.0.clone();
    let (options, given) = (
        options.typed().map_err(raised)?,
        options.reference.map(|reference| reference.get().0.clone()),
    );
    watched(py, move || {
        let rings = rings.each_ref().map(Option::as_deref);
        let sweep =
            Sweep::for_shape(&shape, budgets.as_deref(), rings, &parsed::<Layout>(&layouts)?)?;
        let matches = Sweep::matches(&shape, &parsed(&matches)?);
        sweep.check(&shape, &matches, &options)?;
        let reference = given.map_or_else(|| blobfit::Reference::of(&shape), Ok)?;
        let rows = sweep.run(&shape, &matches, &options.reference(reference.clone()))?;
        Ok(Sweep::json_columns(&shape, &reference, &rows))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ValidationRequest {
    experiment: String,
    grid: Option<Py<Grid>>,
    accuracy: Option<f64>,
    quick: bool,
    full: bool,
    seed: Option<u64>,
    out: Option<PathBuf>,
}

/// The report, as JSON.
#[pyfunction]
pub fn validate(py: Python, request: ValidationRequest) -> PyResult<String> {
    let mut validation = Validation::new(request.experiment);
    validation.grid = request.grid.map(|grid| grid.get().0.clone());
    validation.sampling = Sampling::chosen(request.quick, request.full).map_err(raised)?;
    (validation.accuracy, validation.seed) =
        (request.accuracy, request.seed.unwrap_or(validation.seed));
    let report = watched(py, move || validation.run(request.out.as_deref()))?;
    Ok(serde_json::to_string(&report).expect("plain data always serialises"))
}
