//! The Python side of a particle: its shape, and its reference, which is its true mobility.

use std::path::PathBuf;

use blobfit::{Import, Pose, Properties, Tracing};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::Rows;
use crate::monitoring::{monitored, to_exception};

#[pyclass(frozen, eq, str = "{0}", module = "blobfit._native")]
#[derive(PartialEq)]
pub struct Shape(pub blobfit::Shape);

fn json_error(error: serde_json::Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

impl Shape {
    /// Runs `work` on a copy of the shape, by [`monitored`].
    pub fn monitored<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&blobfit::Shape) -> blobfit::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let shape = self.0.clone();
        monitored(py, move || work(&shape))
    }
}

#[pymethods]
impl Shape {
    /// Calls the library's constructor of this `name` with a tuple of `arguments`.
    #[staticmethod]
    fn build(py: Python, name: &str, arguments: &Bound<PyAny>) -> PyResult<Self> {
        use blobfit::Shape as S;
        // Unpacks the tuple into the variables on the left, and evaluates the call on the right.
        macro_rules! with {
            ($($name:ident: $type:ty),+ => $shape:expr) => {{
                let ($($name,)+): ($($type,)+) = arguments.extract()?;
                monitored(py, move || $shape).map(Self)
            }};
        }
        match name {
            "sphere" => with!(radius: f64 => S::sphere(radius)),
            "rod" => with!(length: f64, radius: f64 => S::rod(length, radius)),
            "capsule" => with!(length: f64, radius: f64 => S::capsule(length, radius)),
            "cylinder" => with!(length: f64, radius: f64 => S::cylinder(length, radius)),
            "spheroid" => with!(length: f64, radius: f64 => S::spheroid(length, radius)),
            "profile" => with!(points: Rows<2> => S::profile(&points.0)),
            "ellipsoid" => with!(semi_axes: [f64; 3] => S::ellipsoid(semi_axes)),
            "cuboid" => with!(sides: [f64; 3] => S::cuboid(sides)),
            "torus" => with!(ring_radius: f64, radius: f64 => S::torus(ring_radius, radius)),
            "helix" => with!(ring_radius: f64, pitch: f64, turns: f64, radius: f64 =>
                S::helix(ring_radius, pitch, turns, radius)),
            "tube" => with!(points: Rows<3>, radius: f64 => S::tube(&points.0, radius)),
            "beads" => with!(beads: Rows<4> => S::beads(&beads.0)),
            "mesh" => with!(points: Rows<3>, faces: Vec<[usize; 3]> => S::mesh(&points.0, &faces)),
            "load_tube" => with!(path: PathBuf, radius: Option<f64> => match radius {
                Some(radius) => S::load_tube(path, radius),
                None => S::load_tube_with_radius(path),
            }),
            "load_beads" => with!(path: PathBuf, radius: Option<f64> => match radius {
                Some(radius) => S::load_beads_of_radius(path, radius),
                None => S::load_beads(path),
            }),
            "load_mesh" => with!(path: PathBuf, scale: f64 => S::load_mesh(path, scale)),
            _ => Err(PyValueError::new_err(format!("no shape is built by {name:?}"))),
        }
    }

    #[staticmethod]
    fn load_outline(
        py: Python,
        path: PathBuf,
        axis: Option<&str>,
        axis_at: Option<f64>,
        smooth: Option<f64>,
    ) -> PyResult<Self> {
        let mut tracing = Tracing::default();
        tracing.axis_along_second = axis.map(|axis| axis == "y");
        (tracing.axis_at, tracing.smooth) = (axis_at, smooth);
        monitored(py, move || blobfit::Shape::load_outline(path, &tracing)).map(Self)
    }

    #[staticmethod]
    fn from_json(py: Python, text: String) -> PyResult<Self> {
        monitored(py, move || Ok(serde_json::from_str(&text)))?.map(Self).map_err(json_error)
    }

    fn to_json(&self) -> PyResult<String> {
        serde_json::to_string(&self.0).map_err(json_error)
    }

    /// Returns the kind, the length, the radius and the volume.
    fn measures(&self, py: Python) -> PyResult<(&'static str, f64, f64, f64)> {
        self.monitored(py, |shape| {
            Ok((shape.kind().name(), shape.length(), shape.radius(), shape.volume()))
        })
    }

    fn slip_points(&self, py: Python) -> PyResult<Rows<6>> {
        self.monitored(py, |shape| Ok(shape.slip_points())).map(Rows)
    }

    fn centroid(&self, py: Python) -> PyResult<[f64; 3]> {
        self.monitored(py, |shape| Ok(shape.centroid()))
    }

    fn unit(&self) -> Option<String> {
        self.0.unit()
    }

    fn to_svg(&self, py: Python) -> PyResult<String> {
        self.monitored(py, |shape| shape.picture().to_svg())
    }

    fn plot(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.monitored(py, |shape| shape.picture().save(path))
    }

    /// Returns the gap between this shape at the first pose and `second` at the second.
    fn gap(
        &self,
        py: Python,
        second: &Self,
        positions: Rows<3>,
        quaternions: Rows<4>,
    ) -> PyResult<f64> {
        let second = second.0.clone();
        let pose = move |row: usize| Pose::new(positions.0[row], quaternions.0[row]);
        self.monitored(py, move |first| Ok(blobfit::gap((first, &pose(0)?), (&second, &pose(1)?))))
    }
}

#[pyclass(frozen, module = "blobfit._native")]
pub struct Reference(pub blobfit::Reference);

#[pymethods]
impl Reference {
    #[staticmethod]
    fn of(py: Python, shape: &Shape, tolerance: Option<f64>, numerical: bool) -> PyResult<Self> {
        let compute = move |shape: &_| blobfit::Reference::computed(shape, tolerance, numerical);
        shape.monitored(py, compute).map(Self)
    }

    /// Returns the paper's values, which are from a boundary integral equation (BIE).
    #[staticmethod]
    fn bie(shape: &Shape) -> PyResult<Self> {
        blobfit::Reference::bie(&shape.0).map(Self).map_err(to_exception)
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
        let mut import = Import::default();
        import.viscosity = viscosity;
        (import.swap_axes, import.resistance) = (swap_axes, resistance);
        shape.monitored(py, move |shape| import.load(path, shape)).map(Self)
    }

    #[staticmethod]
    fn from_matrix(
        py: Python,
        matrix: [[f64; 6]; 6],
        shape: &Shape,
        viscosity: f64,
    ) -> PyResult<Self> {
        let mut import = Import::default();
        import.viscosity = Some(viscosity);
        shape.monitored(py, move |shape| import.checked(&matrix, shape)).map(Self)
    }

    #[staticmethod]
    fn from_json(text: &str) -> PyResult<Self> {
        serde_json::from_str(text).map(Self).map_err(json_error)
    }

    fn to_json(&self) -> PyResult<String> {
        serde_json::to_string(&self.0).map_err(json_error)
    }

    /// Returns the JSON that `blobfit reference --json` prints, without the intrinsic viscosity.
    fn properties(
        &self,
        py: Python,
        shape: &Shape,
        viscosity: Option<f64>,
        temperature: Option<f64>,
    ) -> PyResult<String> {
        let reference = self.0.clone();
        let derive =
            move |shape: &_| Properties::in_fluid(shape, &reference, viscosity, temperature);
        serde_json::to_string(&shape.monitored(py, derive)?).map_err(json_error)
    }

    fn intrinsic_viscosity(&self, py: Python, shape: &Shape) -> PyResult<f64> {
        let reference = self.0.clone();
        shape.monitored(py, move |shape| reference.intrinsic_viscosity(shape))
    }
}
