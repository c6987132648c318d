//! Serialising a shape, and rescaling it.
//!
//! A file holds only a shape's [`Definition`] and its unit of length. Both reading and rescaling
//! rebuild the solid through the constructors, so the numbers pass the same checks as a caller's.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::definition::Definition;
use super::{Shape, ShapeKind};
use crate::error::{Result, invalid};
use crate::monitor::warn;
use crate::unit::Unit;
use crate::warning::Warning;

/// The record in a file. `D` is a [`Definition`], which is borrowed for writing.
#[derive(Serialize, Deserialize)]
struct Stored<D> {
    #[serde(flatten)]
    definition: D,
    #[serde(skip_serializing_if = "Option::is_none")]
    unit: Option<Unit>,
}

impl Shape {
    /// Passes a definition's numbers to the constructor of its kind.
    fn from_definition(given: &Definition) -> Result<Self> {
        let missing = |key: &str| invalid!("the {} has no `{key}`", given.kind.name());
        let ring_radius = given.ring_radius.ok_or_else(|| missing("ring_radius"));
        let radius = given.tube_radius.unwrap_or(given.radius);
        match given.kind {
            ShapeKind::Sphere => Self::sphere(radius),
            ShapeKind::Profile => Self::profile(&given.points),
            ShapeKind::Ellipsoid => Self::ellipsoid(given.semi_axes.ok_or(missing("semi_axes"))?),
            ShapeKind::Box => Self::cuboid(given.sides.ok_or(missing("sides"))?),
            ShapeKind::Torus => Self::torus(ring_radius?, radius),
            ShapeKind::Helix => match (given.pitch, given.turns) {
                (Some(pitch), Some(turns)) => Self::helix(ring_radius?, pitch, turns, radius),
                _ => Err(missing("pitch` or `turns")),
            },
            ShapeKind::Tube => Self::tube(&given.vertices, radius),
            ShapeKind::Beads => Self::beads(&given.beads),
            ShapeKind::Mesh => Ok(Self::quiet_mesh(&given.vertices, &given.faces)?.0),
            kind => Self::of_dimensions(kind, given.length.ok_or(missing("length"))?, radius),
        }
    }

    /// Multiplies every length by `factor`. The unit becomes that many times smaller, so the result
    /// describes the same physical particle.
    pub(crate) fn scaled(&self, factor: f64) -> Result<Self> {
        let mut given = self.definition().clone();
        let mut lengths = vec![&mut given.radius];
        lengths.extend(given.length.iter_mut().chain(&mut given.tube_radius));
        lengths.extend(given.ring_radius.iter_mut().chain(&mut given.pitch));
        lengths.extend(given.semi_axes.iter_mut().chain(&mut given.sides).flatten());
        lengths.extend(given.points.as_flattened_mut());
        lengths.extend(given.beads.as_flattened_mut());
        lengths.extend(given.vertices.as_flattened_mut());
        lengths.into_iter().for_each(|length| *length *= factor);
        let unit = self.length_unit().and_then(|unit| unit.after_scaling(factor));
        Ok(Self::from_definition(&given)?.with_unit(unit))
    }

    /// Returns the size of the shape's unit in metres, which diffusion coefficients at a given
    /// temperature need. A shape without a unit is taken to be in metres.
    pub(crate) fn metres_per_unit(&self) -> Result<f64> {
        let Some(unit) = self.length_unit() else { return Ok(1.0) };
        let name = unit.to_string();
        unit.metres().ok_or(invalid!(
            "‹temperature› needs lengths in metres, and the file's are in {name:?}; convert them"
        ))
    }

    /// Converts the shape to metres, with a warning, and also returns the factor that was applied.
    pub(crate) fn in_metres(&self) -> Result<(Self, f64)> {
        let metres = self.metres_per_unit()?;
        let Some(unit) = self.unit().filter(|_| metres != 1.0) else {
            return Ok((self.clone(), 1.0));
        };
        warn(Warning::ConvertedToMetres { unit });
        Ok((self.scaled(metres)?, metres))
    }
}

impl Serialize for Shape {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let stored = Stored { definition: self.definition(), unit: self.length_unit().cloned() };
        stored.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Shape {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        let Stored { definition, unit } = Stored::<Definition>::deserialize(deserializer)?;
        Self::from_definition(&definition).map(|shape| shape.with_unit(unit)).map_err(|error| {
            serde::de::Error::custom(error.of_stored_values().within("in `shape`"))
        })
    }
}
