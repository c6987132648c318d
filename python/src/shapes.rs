//! Shapes and their references.

use std::path::PathBuf;

use blobfit::{Import, Pose, Properties, Tracing};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::watch::{raised, watched};

#[pyclass(frozen, eq, str = "{0}", module = "blobfit._native")]
#[derive(PartialEq)]
pub struct Shape(pub blobfit::Shape);

fn unreadable(error: serde_json::Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

fn load_outline(
    path: PathBuf,
    axis_along_second: Option<bool>,
    axis_at: Option<f64>,
    smooth: Option<f64>,
) -> blobfit::Result<blobfit::Shape> {
    let mut tracing = Tracing::default();
    (tracing.axis_along_second, tracing.axis_at, tracing.smooth) =
        (axis_along_second, axis_at, smooth);
    blobfit::Shape::load_outline(path, &tracing)
}

#[pymethods]
impl Shape {
    /// By the library's constructor of that `name`.
    #[staticmethod]
    fn build(py: Python, name: &str, arguments: &Bound<PyAny>) -> PyResult<Self> {
        use blobfit::Shape as S;
        macro_rules! with {
            ($($name:ident: $type:ty),+ => $shape:expr) => {{
                let ($($name,)+): ($($type,)+) = arguments.extract()?;
                watched(py, move || $shape).map(Self)
            }};
        }
        match name {
            "sphere" => with!(radius: f64 => S::sphere(radius)),
            "rod" => with!(length: f64, radius: f64 => S::rod(length, radius)),
            "capsule" => with!(length: f64, radius: f64 => S::capsule(length, radius)),
            "cylinder" => with!(length: f64, radius: f64 => S::cylinder(length, radius)),
            "spheroid" => with!(length: f64, radius: f64 => S::spheroid(length, radius)),
            "profile" => with!(points: Vec<[f64; 2]> => S::profile(&points)),
            "ellipsoid" => with!(semi_axes: [f64; 3] => S::ellipsoid(semi_axes)),
            "cuboid" => with!(sides: [f64; 3] => S::cuboid(sides)),
            "torus" => with!(ring: f64, radius: f64 => S::torus(ring, radius)),
            "helix" => {
                with!(ring: f64, pitch: f64, turns: f64, radius: f64 => S::helix(ring, pitch, turns, radius))
            }
            "tube" => with!(points: Vec<[f64; 3]>, radius: f64 => S::tube(&points, radius)),
            "beads" => with!(beads: Vec<[f64; 4]> => S::beads(&beads)),
            "mesh" => {
                with!(vertices: Vec<[f64; 3]>, faces: Vec<[usize; 3]> => S::mesh(&vertices, &faces))
            }
            "load_outline" => {
                with!(path: PathBuf, axis: Option<bool>, at: Option<f64>, smooth: Option<f64> => load_outline(path, axis, at, smooth))
            }
            "load_tube" => with!(path: PathBuf, radius: f64 => S::load_tube(path, radius)),
            "load_beads" => with!(path: PathBuf => S::load_beads(path)),
            "load_beads_of_radius" => {
                with!(path: PathBuf, radius: f64 => S::load_beads_of_radius(path, radius))
            }
            "load_mesh" => with!(path: PathBuf, scale: f64 => S::load_mesh(path, scale)),
            _ => Err(PyValueError::new_err(format!("no shape is built by {name:?}"))),
        }
    }

    #[staticmethod]
    fn from_json(py: Python, text: String) -> PyResult<Self> {
        watched(py, move || Ok(serde_json::from_str(&text)))?.map(Self).map_err(unreadable)
    }

    fn to_json(&self) -> PyResult<String> {
        serde_json::to_string(&self.0).map_err(unreadable)
    }

    fn measures(&self, py: Python) -> PyResult<(&'static str, f64, f64, f64)> {
        let shape = self.0.clone();
        watched(py, move || {
            Ok((shape.kind().name(), shape.length(), shape.radius(), shape.volume()))
        })
    }

    fn centroid(&self, py: Python) -> PyResult<[f64; 3]> {
        let shape = self.0.clone();
        watched(py, move || Ok(shape.centroid()))
    }

    fn unit(&self) -> Option<String> {
        self.0.unit()
    }

    fn to_svg(&self, py: Python) -> PyResult<String> {
        let shape = self.0.clone();
        watched(py, move || shape.picture().to_svg())
    }

    fn plot(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let shape = self.0.clone();
        watched(py, move || shape.picture().save(path))
    }

    fn gap(
        &self,
        py: Python,
        other: &Self,
        positions: [[f64; 3]; 2],
        quaternions: [[f64; 4]; 2],
    ) -> PyResult<f64> {
        let (own, other) = (self.0.clone(), other.0.clone());
        let [first, second] = [0, 1].map(|k| Pose::new(positions[k], quaternions[k]));
        watched(py, move || Ok(blobfit::gap((&own, &first?), (&other, &second?))))
    }
}

#[pyclass(frozen, module = "blobfit._native")]
pub struct Reference(pub blobfit::Reference);

#[pymethods]
impl Reference {
    #[staticmethod]
    fn of(py: Python, shape: &Shape, tolerance: Option<f64>, numerical: bool) -> PyResult<Self> {
        let shape = shape.0.clone();
        watched(py, move || blobfit::Reference::computed(&shape, tolerance, numerical)).map(Self)
    }

    #[staticmethod]
    fn bie(shape: &Shape) -> PyResult<Self> {
        blobfit::Reference::bie(&shape.0).map(Self).map_err(raised)
    }

    #[staticmethod]
    fn load(
        py: Python,
        path: PathBuf,
        shape: &Shape,
        viscosity: Option<f64>,
        swap_axes: bool,
        resistance: bool,
    ) -> PyResult<Self> {
        let (shape, mut import) = (shape.0.clone(), Import::default());
        (import.viscosity, import.swap_axes, import.resistance) =
            (viscosity, swap_axes, resistance);
        watched(py, move || import.load(path, &shape)).map(Self)
    }

    #[staticmethod]
    fn from_matrix(
        py: Python,
        matrix: [[f64; 6]; 6],
        shape: &Shape,
        viscosity: f64,
    ) -> PyResult<Self> {
        let (shape, mut import) = (shape.0.clone(), Import::default());
        import.viscosity = Some(viscosity);
        watched(py, move || import.checked(&matrix, &shape)).map(Self)
    }

    #[staticmethod]
    fn from_json(text: &str) -> PyResult<Self> {
        serde_json::from_str(text).map(Self).map_err(unreadable)
    }

    fn to_json(&self) -> PyResult<String> {
        serde_json::to_string(&self.0).map_err(unreadable)
    }

    fn properties(
        &self,
        py: Python,
        shape: &Shape,
        viscosity: Option<f64>,
        temperature: Option<f64>,
    ) -> PyResult<String> {
        let (shape, reference) = (shape.0.clone(), self.0.clone());
        serde_json::to_string(&watched(py, move || {
            Properties::in_fluid(&shape, &reference, viscosity, temperature)
        })?)
        .map_err(unreadable)
    }

    fn intrinsic_viscosity(&self, py: Python, shape: &Shape) -> PyResult<f64> {
        let (shape, reference) = (shape.0.clone(), self.0.clone());
        watched(py, move || reference.intrinsic_viscosity(&shape))
    }
}
