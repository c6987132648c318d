//! A particle: the numbers that define it, checked, and the solid that they give.

use std::fmt;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::gaps::surface::patch_tree;
use super::measures::cells;
use super::revolution::cap::Cap;
use super::revolution::profile;
use super::solid::Solid;
use super::spatial::tree::Tree;
use super::{Revolved, ShapeKind};
use crate::error::{Result, invalid, positive, require};
use crate::kernel::Vec3;
use crate::number::short;
use crate::unit::Unit;

/// The range of L/R within which the solvers have been tried.
const ASPECT_RATIOS: (f64, f64) = (0.02, 1000.0);

/// A particle. A body of revolution has z as its axis. One that is made from points stays where
/// they put it, and any other is centred on the origin.
#[derive(Clone)]
pub struct Shape(Arc<Parts>, Option<Unit>);

struct Parts {
    definition: Definition,
    solid: Arc<dyn Solid>,
    revolved: Option<Arc<Revolved>>,
    patch_tree: OnceLock<Tree>,
    volume_and_centroid: OnceLock<(f64, Vec3)>,
}

/// A shape as files hold it. Each kind has the fields that its constructor takes, and L and R.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Definition {
    pub kind: ShapeKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length: Option<f64>,
    pub radius: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub semi_axes: Option<[f64; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sides: Option<[f64; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ring_radius: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pitch: Option<f64>,
    /// A tube's or a helix's own, where its overlaps make R larger.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tube_radius: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub turns: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub points: Vec<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub beads: Vec<[f64; 4]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub vertices: Vec<[f64; 3]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub faces: Vec<[usize; 3]>,
}

impl Definition {
    pub fn new(kind: ShapeKind, length: Option<f64>, radius: f64) -> Self {
        let (points, beads, vertices, faces) = Default::default();
        let (semi_axes, sides, ring_radius, pitch, tube_radius, turns) = Default::default();
        Self {
            kind,
            length,
            radius,
            semi_axes,
            sides,
            ring_radius,
            pitch,
            tube_radius,
            turns,
            points,
            beads,
            vertices,
            faces,
        }
    }
}

impl Shape {
    fn new(definition: Definition, solid: Arc<dyn Solid>, revolved: Option<Arc<Revolved>>) -> Self {
        Self(
            Arc::new(Parts {
                definition,
                solid,
                revolved,
                patch_tree: OnceLock::new(),
                volume_and_centroid: OnceLock::new(),
            }),
            None,
        )
    }

    /// The same numbers, said to be in `unit`.
    pub(crate) fn with_unit(self, unit: Option<Unit>) -> Self {
        Self(self.0, unit)
    }

    pub(super) fn of_revolution(definition: Definition, body: Revolved) -> Self {
        let body = Arc::new(body);
        Self::new(definition, body.clone(), Some(body))
    }

    pub(super) fn of_solid(definition: Definition, solid: impl Solid + 'static) -> Self {
        Self::new(definition, Arc::new(solid), None)
    }

    /// A sphere.
    pub fn sphere(radius: f64) -> Result<Self> {
        let radius = positive("‹radius›", radius)?;
        Ok(Self::of_revolution(
            Definition::new(ShapeKind::Sphere, None, radius),
            Revolved::spheroid(radius, 2.0),
        ))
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
        let definition = Definition::new(ShapeKind::Profile, Some(length), body.radius);
        Ok(Self::of_revolution(Definition { points: points.into(), ..definition }, body))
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
        Ok(Self::of_revolution(Definition::new(kind, Some(length), radius), body))
    }

    /// Which family this is.
    pub fn kind(&self) -> ShapeKind {
        self.0.definition.kind
    }

    /// The full extent along z, L.
    pub fn length(&self) -> f64 {
        self.0.definition.length.unwrap_or(2.0 * self.radius())
    }

    /// R, the unit of gaps: the greatest distance from the axis for a shape that runs from tip to
    /// tip, and for any other the radius of the largest sphere inside it.
    pub fn radius(&self) -> f64 {
        self.0.definition.radius
    }

    /// The unit of length that its file states, such as `nm` or `2.5e-9 m`. Two shapes with the same
    /// numbers are equal whatever their units.
    pub fn unit(&self) -> Option<String> {
        self.length_unit().map(Unit::to_string)
    }

    pub(crate) fn length_unit(&self) -> Option<&Unit> {
        self.1.as_ref()
    }

    pub(crate) fn solid(&self) -> &dyn Solid {
        &*self.0.solid
    }

    pub(crate) fn revolved(&self) -> Option<&Revolved> {
        self.0.revolved.as_deref()
    }

    pub(super) fn definition(&self) -> &Definition {
        &self.0.definition
    }

    pub(super) fn patch_tree(&self) -> &Tree {
        self.0.patch_tree.get_or_init(|| patch_tree(self.solid()))
    }

    /// The volume. For beads, tubes and helices that overlap themselves it is good to about 1e-4.
    pub fn volume(&self) -> f64 {
        self.solid().volume().unwrap_or_else(|| self.volume_and_centroid().0)
    }

    /// The centroid of the volume, which is where buoyancy and a uniform body's weight act.
    pub fn centroid(&self) -> [f64; 3] {
        let [x, y, z] = self.volume_and_centroid().1.into();
        if self.revolved().is_some() { [0.0, 0.0, z] } else { [x, y, z] }
    }

    fn volume_and_centroid(&self) -> (f64, Vec3) {
        // Not inside `get_or_init`: it uses the thread pool, whose other work may ask for it too.
        let known = &self.0.volume_and_centroid;
        let found =
            known.get().copied().unwrap_or_else(|| cells::volume_and_centroid(self.solid()));
        *known.get_or_init(|| found)
    }

    /// See [`ShapeKind::has_tips`].
    pub(crate) fn has_tips(&self) -> bool {
        self.kind().has_tips()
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
        Arc::ptr_eq(&self.0, &other.0) || self.0.definition == other.0.definition
    }
}

impl fmt::Debug for Shape {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "Shape({self})")
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let given = self.definition();
        let three = |lengths: [f64; 3]| lengths.map(short).join(" × ");
        let named = |name: &str, value: Option<f64>| {
            value.map(|value| format!("{name} = {}", short(value)))
        };
        let counted = |count: usize, name: &str| (count > 0).then(|| format!("{count} {name}"));
        let parts = [
            Some(self.kind().name().into()),
            given.semi_axes.or(given.sides).map(three),
            counted(given.beads.len(), "spheres"),
            counted(given.faces.len(), "triangles").or(counted(given.vertices.len(), "points")),
            named("L", given.length.filter(|_| self.has_tips())),
            named("C", given.ring_radius),
            named("P", given.pitch),
            named("N", given.turns),
            named("R", Some(given.tube_radius.unwrap_or(given.radius))),
        ];
        out.write_str(&parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}
