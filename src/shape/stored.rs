//! A shape to and from the numbers that a file holds.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::definition::Definition;
use super::{Shape, ShapeKind};
use crate::error::{Result, invalid};
use crate::monitor::warn;
use crate::unit::Unit;
use crate::warning::Warning;

#[derive(Serialize, Deserialize)]
struct Stored<D> {
    #[serde(flatten)]
    definition: D,
    #[serde(skip_serializing_if = "Option::is_none")]
    unit: Option<Unit>,
}

impl Shape {
    fn defined(given: &Definition) -> Result<Self> {
        let missing = |key: &str| invalid!("the {} has no `{key}`", given.kind.name());
        let ring_radius = || given.ring_radius.ok_or_else(|| missing("ring_radius"));
        let radius = given.tube_radius.unwrap_or(given.radius);
        match given.kind {
            ShapeKind::Sphere => Self::sphere(radius),
            ShapeKind::Profile => Self::profile(&given.points),
            ShapeKind::Ellipsoid => {
                Self::ellipsoid(given.semi_axes.ok_or_else(|| missing("semi_axes"))?)
            }
            ShapeKind::Box => Self::cuboid(given.sides.ok_or_else(|| missing("sides"))?),
            ShapeKind::Torus => Self::torus(ring_radius()?, radius),
            ShapeKind::Helix => {
                let (pitch, turns) =
                    given.pitch.zip(given.turns).ok_or_else(|| missing("pitch` or `turns"))?;
                Self::helix(ring_radius()?, pitch, turns, radius)
            }
            ShapeKind::Tube => Self::tube(&given.vertices, radius),
            ShapeKind::Beads => Self::beads(&given.beads),
            ShapeKind::Mesh => Ok(Self::quiet_mesh(&given.vertices, &given.faces)?.0),
            kind => Self::sized(kind, given.length.ok_or_else(|| missing("length"))?, radius),
        }
    }

    /// The same shape with its numbers times `factor`, and so in a unit that many times smaller.
    pub(crate) fn scaled(&self, factor: f64) -> Result<Self> {
        let mut given = self.definition().clone();
        let single =
            [&mut given.length, &mut given.ring_radius, &mut given.pitch, &mut given.tube_radius]
                .into_iter()
                .flatten();
        let triple = [&mut given.semi_axes, &mut given.sides].into_iter().flatten().flatten();
        let listed = [
            given.points.as_flattened_mut(),
            given.beads.as_flattened_mut(),
            given.vertices.as_flattened_mut(),
        ];
        single
            .chain(triple)
            .chain(listed.into_iter().flatten())
            .chain([&mut given.radius])
            .for_each(|length| *length *= factor);
        let unit = self.length_unit().and_then(|unit| unit.after_scaling(factor));
        Ok(Self::defined(&given)?.with_unit(unit))
    }

    /// The size of its unit, which a temperature calls for. A shape without a unit is taken to be in metres.
    pub(crate) fn metres_per_unit(&self) -> Result<f64> {
        let Some(unit) = self.length_unit() else { return Ok(1.0) };
        unit.metres().ok_or_else(|| {
            invalid!(
                "‹temperature› needs lengths in metres, and the file's are in {:?}; convert them",
                unit.to_string()
            )
        })
    }

    /// The shape in metres, and the factor that took it there.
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
        Stored { definition: self.definition(), unit: self.length_unit().cloned() }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Shape {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        let Stored { definition, unit } = Stored::<Definition>::deserialize(deserializer)?;
        Self::defined(&definition).map(|shape| shape.with_unit(unit)).map_err(|error| {
            serde::de::Error::custom(error.of_stored_values().within("in `shape`"))
        })
    }
}
