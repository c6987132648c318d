//! One particle's numbers as a file gives them, whatever the file's syntax.

use std::sync::LazyLock;

use nalgebra::Matrix6;

use crate::error::{Error, Result, invalid, positive};

use crate::io::text::{normalised, quoted, unguarded};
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

/// The entries of a 6×6 mobility, row by row.
pub static MATRIX_COLUMNS: LazyLock<[String; 36]> =
    LazyLock::new(|| std::array::from_fn(|k| format!("mobility_{}{}", k / 6 + 1, k % 6 + 1)));

pub enum Numbers {
    Coefficients(Coefficients),
    Matrix(Box<Matrix6<f64>>),
}

pub struct Entry {
    /// The file, and the line if there is one.
    pub place: String,
    pub numbers: Numbers,
    pub resistance: bool,
    pub kind: Option<ShapeKind>,
    pub length: Option<f64>,
    pub radius: Option<f64>,
    pub viscosity: Option<f64>,
    pub centre: Option<f64>,
    pub estimated_error: Option<f64>,
    pub source: String,
}

/// A table's row or a JSON object. Each look-up takes the names that a field may have.
pub trait Fields {
    fn place(&self) -> String;
    fn number(&self, names: &[&str]) -> Result<Option<f64>>;
    fn text(&self, names: &[&str]) -> Result<Option<String>>;
}

/// Every name that a coefficient's column may have.
pub fn coefficient_names() -> Vec<String> {
    PREFIXES
        .iter()
        .flat_map(|(prefix, _)| Coefficients::NAMES.map(|name| format!("{prefix}{name}")))
        .collect()
}

pub fn kind(fields: &dyn Fields) -> Result<Option<ShapeKind>> {
    let kind = |name: String| {
        let known = ShapeKind::ALL.into_iter().find(|kind| kind.name() == normalised(&name));
        let names = ShapeKind::ALL.map(ShapeKind::name).join(", ");
        known.ok_or_else(|| {
            invalid!("{}: the shape {} is none of {names}", fields.place(), quoted(&name))
        })
    };
    fields.text(&["shape", "shape_kind"])?.map(kind).transpose()
}

/// The four coefficients or a table's 36 entries, and whether they are resistances.
pub fn coefficients(fields: &dyn Fields) -> Result<(Numbers, bool)> {
    if fields.number(&[&MATRIX_COLUMNS[0]])?.is_some() {
        let entry = |name: &String| {
            fields
                .number(&[name])?
                .ok_or_else(|| invalid!("{}: `{name}` is missing", fields.place()))
        };
        let entries: Vec<f64> = MATRIX_COLUMNS.iter().map(entry).collect::<Result<_>>()?;
        return Ok((Numbers::Matrix(Box::new(Matrix6::from_row_slice(&entries))), false));
    }
    let mut missing = None;
    for (prefix, resistance) in PREFIXES {
        let names = Coefficients::NAMES.map(|name| format!("{prefix}{name}"));
        let values: Vec<Option<f64>> =
            names.iter().map(|name| fields.number(&[name])).collect::<Result<_>>()?;
        match (&values[..], values.iter().position(Option::is_none)) {
            (&[Some(a), Some(b), Some(c), Some(d)], _) => {
                return Ok((Numbers::Coefficients([a, b, c, d].into()), resistance));
            }
            (_, Some(gap)) if values.iter().any(Option::is_some) => {
                missing = missing.or(Some(names[gap].clone()))
            }
            _ => {}
        }
    }
    let missing = missing.unwrap_or("mobility_t_par".into());
    Err(invalid!(
        "{}: `{missing}` is missing; a reference needs t_par, t_perp, r_par and r_perp, all as \
         `mobility_*` or all as `resistance_*`",
        fields.place()
    ))
}

impl Entry {
    /// Numbers with nothing said about them. The file's name stands as their source.
    pub fn bare(place: String, file: &str, numbers: Numbers) -> Self {
        Self {
            place,
            numbers,
            resistance: false,
            kind: None,
            length: None,
            radius: None,
            viscosity: None,
            centre: None,
            estimated_error: None,
            source: file.rsplit(['/', '\\']).next().unwrap_or(file).into(),
        }
    }

    pub fn new(
        fields: &dyn Fields,
        file: &str,
        (numbers, resistance): (Numbers, bool),
    ) -> Result<Self> {
        let bare = Self::bare(fields.place(), file, numbers);
        let size = |names: &[&str]| {
            let checked = fields.number(names)?.map(|value| positive(names[0], value));
            checked.transpose().map_err(|error| error.within(&bare.place))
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
                .map_or(bare.source.clone(), |text| unguarded(&text).into()),
            ..bare
        })
    }

    /// The particle that it says it is.
    pub fn shape(&self) -> Result<Shape> {
        match (self.kind, self.length, self.radius) {
            (Some(kind), ..) if !kind.has_tips() => Err(invalid!(
                "it is for the shape `{}`; name that after the file, with its sizes",
                kind.name()
            )),
            (Some(ShapeKind::Sphere), _, Some(radius)) => Shape::sphere(radius),
            (Some(kind), Some(length), Some(radius)) if kind != ShapeKind::Profile => {
                Shape::sized(kind, length, radius).map_err(Error::of_stored_values)
            }
            (Some(ShapeKind::Profile), ..) => {
                Err(invalid!("it is for a profile; give that shape, with its ‹profile› file"))
            }
            _ => Err(invalid!(
                "it does not say what the particle is; name its shape too, with its ‹length› and ‹radius›"
            )),
        }
    }

    /// How many times larger `shape` is, unless what is stated contradicts it.
    pub fn scale_to(&self, shape: &Shape) -> Option<f64> {
        let by_radius = self.radius.map(|radius| shape.radius() / radius);
        let by_length =
            self.length.filter(|_| !shape.is_sphere()).map(|length| shape.length() / length);
        let similar =
            |slack: f64| by_radius.zip(by_length).map(|(a, b)| (a / b - 1.0).abs() < slack);
        self.kind.is_none_or(|kind| kind == shape.kind()).then_some(())?;
        if shape.has_tips() {
            return (similar(1e-9) != Some(false)).then(|| by_radius.or(by_length).unwrap_or(1.0));
        }
        // Two sizes do not define these shapes, so the comparison with our own solver has the last word.
        Some(by_length.filter(|_| similar(1e-6) == Some(true)).unwrap_or(1.0))
    }

    pub fn description(&self) -> String {
        let ratio = self
            .length
            .zip(self.radius)
            .map(|(length, radius)| format!(" with L/R = {}", short(length / radius)));
        format!("a {}{}", self.kind.map_or("particle", ShapeKind::name), ratio.unwrap_or_default())
    }
}
