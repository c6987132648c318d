//! A particle: the numbers that define it, checked, and the solid that they give.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::cap::Cap;
use super::solid::Solid;
use super::{Revolved, ShapeKind, profile};
use crate::error::{Error, Result, invalid, positive, require};
use crate::number::short;

/// The range of L/R within which the solvers have been tried.
const ASPECT_RATIOS: (f64, f64) = (0.02, 1000.0);

/// A particle. Its axis is z. Its centre is the origin, except that a profile stays where its
/// points put it.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Definition", into = "Definition")]
pub struct Shape {
    definition: Arc<Definition>,
    solid: Arc<dyn Solid>,
    revolved: Option<Arc<Revolved>>,
}

/// A shape as files hold it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Definition {
    kind: ShapeKind,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    length: Option<f64>,
    radius: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    points: Vec<[f64; 2]>,
}

impl Shape {
    fn of_revolution(definition: Definition, body: Revolved) -> Result<Self> {
        let body = Arc::new(body);
        Ok(Self { definition: Arc::new(definition), solid: body.clone(), revolved: Some(body) })
    }

    /// A sphere.
    pub fn sphere(radius: f64) -> Result<Self> {
        let radius = positive("‹radius›", radius)?;
        let definition =
            Definition { kind: ShapeKind::Sphere, length: None, radius, points: Vec::new() };
        Self::of_revolution(definition, Revolved::spheroid(radius, 2.0))
    }

    /// The paper's smooth-capped rod. `length` is from tip to tip, and at least `3 · radius`.
    pub fn rod(length: f64, radius: f64) -> Result<Self> {
        Self::sized(ShapeKind::Rod, length, radius)
    }

    /// A cylinder with hemispherical ends. `length` is from tip to tip.
    pub fn capsule(length: f64, radius: f64) -> Result<Self> {
        Self::sized(ShapeKind::Capsule, length, radius)
    }

    /// A cylinder with flat ends.
    pub fn cylinder(length: f64, radius: f64) -> Result<Self> {
        Self::sized(ShapeKind::Cylinder, length, radius)
    }

    /// A spheroid with a full `length` along its axis and an equatorial `radius`.
    pub fn spheroid(length: f64, radius: f64) -> Result<Self> {
        Self::sized(ShapeKind::Spheroid, length, radius)
    }

    /// The body whose outline passes through `[z, radius]` points, from one tip to the other.
    /// The outline is smooth except at sharp turns and at points that are given twice.
    pub fn profile(points: &[[f64; 2]]) -> Result<Self> {
        Self::labelled_profile(points, &|index| format!("point {}", index + 1))
    }

    /// [`Shape::profile`], with the caller's names for the points in its errors.
    pub(crate) fn labelled_profile(
        points: &[[f64; 2]],
        label: &dyn Fn(usize) -> String,
    ) -> Result<Self> {
        let (body, length) = profile::revolve(points, label)?;
        checked_aspect(body.aspect)?;
        let (kind, radius) = (ShapeKind::Profile, body.radius);
        Self::of_revolution(
            Definition { kind, length: Some(length), radius, points: points.into() },
            body,
        )
    }

    /// Any shape that a length and a radius describe.
    pub(crate) fn sized(kind: ShapeKind, length: f64, radius: f64) -> Result<Self> {
        let cap = match kind {
            ShapeKind::Sphere => return Self::sphere(radius),
            ShapeKind::Rod => Some(Cap::Smooth),
            ShapeKind::Capsule => Some(Cap::Round),
            ShapeKind::Cylinder => Some(Cap::Flat),
            ShapeKind::Spheroid => None,
            _ => return Err(invalid!("a {} needs more than a length and a radius", kind.name())),
        };
        let (length, radius) = (positive("‹length›", length)?, positive("‹radius›", radius)?);
        let least = cap.map_or(0.0, |cap| 2.0 * cap.length());
        require!(
            length >= least * radius * (1.0 - 1e-12),
            "a {} needs L ≥ {least}R to fit its two caps, but ‹length› is {length:?} and \
             ‹radius› is {radius:?}; was a diameter given as the radius?",
            kind.name()
        );
        let aspect = checked_aspect(length / radius)?;
        let body = cap.map_or_else(
            || Revolved::spheroid(radius, aspect),
            |cap| Revolved::capped(cap, radius, aspect),
        );
        let definition = Definition { kind, length: Some(length), radius, points: Vec::new() };
        Self::of_revolution(definition, body)
    }

    /// The same shape, `factor` times as large.
    pub(crate) fn scaled(&self, factor: f64) -> Result<Self> {
        let mut definition = Definition::from(self.clone());
        let lengths = definition.length.iter_mut().chain([&mut definition.radius]);
        lengths.chain(definition.points.as_flattened_mut()).for_each(|length| *length *= factor);
        definition.try_into()
    }

    /// Which family this is.
    pub fn kind(&self) -> ShapeKind {
        self.definition.kind
    }

    /// The full extent along the axis, L.
    pub fn length(&self) -> f64 {
        self.definition.length.unwrap_or(2.0 * self.radius())
    }

    /// The greatest distance from the axis, R.
    pub fn radius(&self) -> f64 {
        self.definition.radius
    }

    pub(crate) fn solid(&self) -> &dyn Solid {
        &*self.solid
    }

    pub(crate) fn revolved(&self) -> Option<&Revolved> {
        self.revolved.as_deref()
    }

    /// A sphere has no length of its own, and takes icospheres for rings.
    pub(crate) fn is_sphere(&self) -> bool {
        self.kind() == ShapeKind::Sphere
    }

    /// L/R.
    pub(crate) fn aspect_ratio(&self) -> f64 {
        self.length() / self.radius()
    }

    /// Whether the two differ in size at most.
    pub(crate) fn is_similar_to(&self, other: &Self) -> bool {
        self.kind() == other.kind()
            && (self.aspect_ratio() / other.aspect_ratio() - 1.0).abs() < 1e-9
    }
}

fn checked_aspect(aspect: f64) -> Result<f64> {
    let (least, most) = ASPECT_RATIOS;
    require!(
        (least * (1.0 - 1e-12)..=most * (1.0 + 1e-12)).contains(&aspect),
        "L/R must be from {least} to {most}, not {aspect:?}; are the length and the radius in one unit?"
    );
    Ok(aspect)
}

impl PartialEq for Shape {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.definition, &other.definition) || self.definition == other.definition
    }
}

impl fmt::Debug for Shape {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "Shape({self})")
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let length = self.definition.length.map(|length| format!("L = {}, ", short(length)));
        write!(
            out,
            "{}, {}R = {}",
            self.kind().name(),
            length.unwrap_or_default(),
            short(self.radius())
        )
    }
}

impl From<Shape> for Definition {
    fn from(shape: Shape) -> Self {
        Arc::unwrap_or_clone(shape.definition)
    }
}

impl TryFrom<Definition> for Shape {
    type Error = Error;

    fn try_from(given: Definition) -> Result<Self> {
        let shape = match (given.kind, given.length) {
            (ShapeKind::Sphere, _) => Self::sphere(given.radius),
            (ShapeKind::Profile, _) => Self::profile(&given.points),
            (kind, Some(length)) => Self::sized(kind, length, given.radius),
            (kind, None) => Err(invalid!("the {} has no `length`", kind.name())),
        };
        shape.map_err(|error| error.of_stored_values().within("in `shape`"))
    }
}
