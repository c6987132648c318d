//! Defines [`Entry`], one particle's mobility or resistance as a file gives it, and fills one from
//! named fields, whether they are a table's columns or JSON's keys.
//!
//! The numbers are a 6×6 matrix, or the four coefficients of a body of revolution: translation
//! (`t`) and rotation (`r`), each parallel (`par`) and perpendicular (`perp`) to the axis.

use std::sync::LazyLock;

use nalgebra::Matrix6;

use crate::error::{Error, Result, invalid, positive, require};
use crate::io::text::{Source, normalised, quoted, unescape_formula};
use crate::number::short;
use crate::reference::Coefficients;
use crate::shape::{Shape, ShapeKind};

/// The prefixes of a coefficient's name, and whether each means a resistance.
const PREFIXES: [(&str, bool); 7] = [
    ("mobility_", false),
    ("m_", false),
    ("resistance_", true),
    ("friction_", true),
    ("xi_", true),
    ("ξ_", true),
    ("", false),
];

/// The names of the entries of a 6×6 mobility, row by row: `mobility_11` to `mobility_66`.
pub static MATRIX_COLUMNS: LazyLock<[String; 36]> =
    LazyLock::new(|| std::array::from_fn(|k| format!("mobility_{}{}", k / 6 + 1, k % 6 + 1)));

/// A mobility or a resistance, in either of its two forms.
pub enum Numbers {
    Coefficients(Coefficients),
    Matrix(Box<Matrix6<f64>>),
}

impl Numbers {
    pub fn matrix(matrix: Matrix6<f64>) -> Self {
        Self::Matrix(Box::new(matrix))
    }
}

/// One particle's numbers, with whatever the file says about them.
pub struct Entry {
    /// The file, and the line or item if it has several entries, for messages.
    pub location: String,
    pub numbers: Numbers,
    /// Whether the numbers are resistances rather than mobilities.
    pub resistance: bool,
    pub kind: Option<ShapeKind>,
    pub length: Option<f64>,
    pub radius: Option<f64>,
    pub viscosity: Option<f64>,
    /// The position of the centre of mobility along the axis.
    pub centre: Option<f64>,
    pub estimated_error: Option<f64>,
    /// The program or publication that the numbers come from.
    pub source: String,
}

/// A table's row or a JSON object. Each look-up takes all the names that a field may have, and
/// gives `None` if the field is absent.
pub trait Fields {
    fn location(&self) -> String;
    fn number(&self, names: &[&str]) -> Result<Option<f64>>;
    fn text(&self, names: &[&str]) -> Result<Option<String>>;
}

/// Returns every name that a coefficient's column may have.
pub fn coefficient_names() -> Vec<String> {
    PREFIXES.iter().flat_map(|(prefix, _)| prefixed_names(prefix)).collect()
}

fn prefixed_names(prefix: &str) -> [String; 4] {
    Coefficients::NAMES.map(|name| format!("{prefix}{name}"))
}

/// Reads the kind of shape, if the fields name one.
pub fn kind(fields: &dyn Fields) -> Result<Option<ShapeKind>> {
    let Some(name) = fields.text(&["shape", "shape_kind"])? else { return Ok(None) };
    let kind = ShapeKind::ALL.into_iter().find(|kind| kind.name() == normalised(&name));
    let names = ShapeKind::ALL.map(ShapeKind::name).join(", ");
    require!(
        kind.is_some(),
        "{}: the shape {} is none of {names}",
        fields.location(),
        quoted(&name)
    );
    Ok(kind)
}

/// Reads the 36 entries of a matrix or else the four coefficients, and says whether they are
/// resistances. The four must share one prefix.
pub fn coefficients(fields: &dyn Fields) -> Result<(Numbers, bool)> {
    let location = fields.location();
    if fields.number(&[&MATRIX_COLUMNS[0]])?.is_some() {
        let entry = |name: &String| {
            fields.number(&[name])?.ok_or_else(|| invalid!("{location}: `{name}` is missing"))
        };
        let entries: Vec<f64> = MATRIX_COLUMNS.iter().map(entry).collect::<Result<_>>()?;
        return Ok((Numbers::matrix(Matrix6::from_row_slice(&entries)), false));
    }
    let mut missing = None;
    for (prefix, resistance) in PREFIXES {
        let names = prefixed_names(prefix);
        let values: Vec<Option<f64>> =
            names.iter().map(|name| fields.number(&[name])).collect::<Result<_>>()?;
        if let [Some(a), Some(b), Some(c), Some(d)] = values[..] {
            return Ok((Numbers::Coefficients([a, b, c, d].into()), resistance));
        }
        if missing.is_none() && values.iter().any(Option::is_some) {
            missing = values.iter().position(Option::is_none).map(|gap| names[gap].clone());
        }
    }
    let missing = missing.unwrap_or("mobility_t_par".into());
    Err(invalid!(
        "{location}: `{missing}` is missing; a reference needs t_par, t_perp, r_par and r_perp, all \
         as `mobility_*` or all as `resistance_*`"
    ))
}

impl Entry {
    /// Makes an entry of numbers about which nothing is said. The file's name stands as their
    /// source.
    pub fn bare(file: &Source, numbers: Numbers) -> Self {
        Self {
            location: file.name.clone(),
            numbers,
            resistance: false,
            kind: None,
            length: None,
            radius: None,
            viscosity: None,
            centre: None,
            estimated_error: None,
            source: file.name.rsplit(['/', '\\']).next().unwrap_or(&file.name).into(),
        }
    }

    /// Makes an entry of `numbers`, as [`coefficients`] returns them, and of what the `fields` say
    /// about the particle and the fluid.
    pub fn new(fields: &dyn Fields, file: &Source, numbers: (Numbers, bool)) -> Result<Self> {
        let (numbers, resistance) = numbers;
        let bare = Self { location: fields.location(), ..Self::bare(file, numbers) };
        let size = |names: &[&str]| {
            let checked = fields.number(names)?.map(|value| positive(names[0], value));
            bare.locate(checked.transpose())
        };
        Ok(Self {
            resistance,
            kind: kind(fields)?,
            length: size(&["length", "shape_length", "L"])?,
            radius: size(&["radius", "shape_radius", "R"])?
                .or(size(&["diameter"])?.map(|d| d / 2.0)),
            viscosity: size(&["viscosity", "eta", "η"])?,
            centre: fields.number(&["centre_of_mobility", "center_of_mobility"])?,
            estimated_error: fields.number(&["estimated_error"])?,
            source: fields
                .text(&["source"])?
                .map_or(bare.source.clone(), |x| unescape_formula(&x).into()),
            ..bare
        })
    }

    /// Puts the entry's location before the message of an error.
    pub fn locate<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|error| error.within(&self.location))
    }

    /// Builds the particle that the entry describes, if a length and a radius are enough to define
    /// it.
    pub fn shape(&self) -> Result<Shape> {
        match (self.kind, self.length, self.radius) {
            (Some(kind), ..) if !kind.has_tips() => Err(invalid!(
                "it is for the shape `{}`; name that after the file, with its sizes",
                kind.name()
            )),
            (Some(ShapeKind::Sphere), _, Some(radius)) => Shape::sphere(radius),
            (Some(kind), Some(length), Some(radius)) if kind != ShapeKind::Profile => {
                Shape::of_dimensions(kind, length, radius).map_err(Error::of_stored_values)
            }
            (Some(ShapeKind::Profile), ..) => {
                Err(invalid!("it is for a profile; give that shape, with its ‹profile› file"))
            }
            _ => Err(invalid!(
                "it does not say what the particle is; name its shape too, with its ‹length› and ‹radius›"
            )),
        }
    }

    /// Returns how many times larger `shape` is than the entry's particle, or `None` if the entry
    /// states another kind or aspect ratio. An entry without sizes is taken to be the same size.
    pub fn scale_to(&self, shape: &Shape) -> Option<f64> {
        let by_radius = self.radius.map(|radius| shape.radius() / radius);
        let by_length =
            self.length.filter(|_| !shape.is_sphere()).map(|length| shape.length() / length);
        let is_similar = |tolerance: f64| Some((by_radius? / by_length? - 1.0).abs() < tolerance);
        if self.kind.is_some_and(|kind| kind != shape.kind()) {
            return None;
        }
        if shape.has_tips() {
            return (is_similar(1e-9) != Some(false))
                .then(|| by_radius.or(by_length).unwrap_or(1.0));
        }
        // A length and a radius do not define the other shapes, so a mismatch is left for the
        // comparison with our own solver to find.
        Some(by_length.filter(|_| is_similar(1e-6) == Some(true)).unwrap_or(1.0))
    }

    /// Describes the entry's particle for a message, with its aspect ratio L/R.
    pub fn description(&self) -> String {
        let kind = self.kind.map_or("particle", ShapeKind::name);
        match (self.length, self.radius) {
            (Some(length), Some(radius)) => {
                format!("a {kind} with L/R = {}", short(length / radius))
            }
            _ => format!("a {kind}"),
        }
    }
}
