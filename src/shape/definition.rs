//! The type [`Shape`], which joins the numbers that define a particle to the [`Solid`] that they give.
//!
//! Two lengths describe every shape: L is its extent along z, and R is the radius in which gaps are
//! measured. Shapes are made and checked in `constructors.rs`.

use std::f64::consts::PI;
use std::fmt;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::gaps::surface::patch_tree;
use super::measures::cells;
use super::solid::Solid;
use super::spatial::tree::Tree;
use super::symmetry::Symmetries;
use super::{Revolved, ShapeKind};
use crate::kernel::Vec3;
use crate::number::short;
use crate::unit::Unit;

/// A particle. A body of revolution has z as its axis. A shape that is made from points stays where
/// they put it, and any other is centred on the origin.
#[derive(Clone)]
pub struct Shape(Arc<Shared>, Option<Unit>);

/// The data that all clones of a shape share.
struct Shared {
    definition: Definition,
    solid: Arc<dyn Solid>,
    /// The same object as `solid`, if that is a body of revolution.
    revolved: Option<Arc<Revolved>>,
    cache: Cache,
}

/// The costly properties of a shape, each computed when it is first needed.
#[derive(Default)]
struct Cache {
    patch_tree: OnceLock<Tree>,
    volume_and_centroid: OnceLock<(f64, Vec3)>,
    area: OnceLock<f64>,
    symmetries: OnceLock<Symmetries>,
}

/// A shape as files hold it: L, R, and the arguments of its kind's constructor. The other fields
/// are empty.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Definition {
    pub kind: ShapeKind,
    /// The extent L along z, which a sphere leaves out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length: Option<f64>,
    /// The radius R; see [`Shape::radius`].
    pub radius: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub semi_axes: Option<[f64; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sides: Option<[f64; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ring_radius: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pitch: Option<f64>,
    /// The radius of a tube's or a helix's cross-section, if self-overlap makes R larger than that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tube_radius: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub turns: Option<f64>,
    /// The `[z, radius]` points of a profile.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub points: Vec<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub beads: Vec<[f64; 4]>,
    /// The vertices of a mesh, or of a tube's centreline.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub vertices: Vec<[f64; 3]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub faces: Vec<[usize; 3]>,
}

impl Definition {
    pub fn new(kind: ShapeKind, length: f64, radius: f64) -> Self {
        Self { kind, length: Some(length), radius, ..Self::default() }
    }
}

impl Shape {
    fn new(definition: Definition, solid: Arc<dyn Solid>, revolved: Option<Arc<Revolved>>) -> Self {
        Self(Arc::new(Shared { definition, solid, revolved, cache: Cache::default() }), None)
    }

    /// Labels the shape's lengths with a `unit`, and leaves the numbers unchanged.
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

    /// Returns the family that the shape belongs to.
    pub fn kind(&self) -> ShapeKind {
        self.0.definition.kind
    }

    /// Returns L, the full extent along z.
    pub fn length(&self) -> f64 {
        self.0.definition.length.unwrap_or(2.0 * self.radius())
    }

    /// Returns R, the unit of gaps. For a shape that runs from tip to tip along z, R is the greatest
    /// distance from the axis. For any other, it is the radius of the largest sphere inside the shape.
    pub fn radius(&self) -> f64 {
        self.0.definition.radius
    }

    /// Returns the unit of length that the shape's file states, such as `nm` or `2.5e-9 m`. Two shapes
    /// with the same numbers are equal whatever their units.
    pub fn unit(&self) -> Option<String> {
        self.length_unit().map(Unit::to_string)
    }

    pub(crate) fn length_unit(&self) -> Option<&Unit> {
        self.1.as_ref()
    }

    pub(crate) fn solid(&self) -> &dyn Solid {
        &*self.0.solid
    }

    /// Returns the shape as a body of revolution, if it was defined as one.
    pub(crate) fn revolved(&self) -> Option<&Revolved> {
        self.0.revolved.as_deref()
    }

    pub(super) fn definition(&self) -> &Definition {
        &self.0.definition
    }

    /// Returns the tree of bounding spheres over the surface's patches, which the gap search descends.
    pub(super) fn patch_tree(&self) -> &Tree {
        self.0.cache.patch_tree.get_or_init(|| patch_tree(self.solid()))
    }

    /// Returns the volume. For beads, tubes and helices that overlap themselves, its relative error
    /// is about 1e-4.
    pub fn volume(&self) -> f64 {
        let of_ellipsoid = self.solid().semi_axes().map(|axes| 4.0 / 3.0 * PI * axes.product());
        of_ellipsoid.or(self.solid().volume()).unwrap_or_else(|| self.volume_and_centroid().0)
    }

    /// Returns the centroid of the volume, which is where buoyancy and a uniform body's weight act.
    pub fn centroid(&self) -> [f64; 3] {
        let centroid = self.symmetries().fixed_point_near(self.volume_and_centroid().1);
        self.solid().onto_axis(centroid).into()
    }

    /// Returns about half the width of the thickest part. That is R, except for a flat body of
    /// revolution.
    pub(crate) fn half_thickness(&self) -> f64 {
        let of_flat_body = |_| (self.length() / 2.0).min(3.0 * self.volume() / self.area());
        self.radius().min(self.revolved().map_or(f64::INFINITY, of_flat_body))
    }

    pub(crate) fn symmetries(&self) -> &Symmetries {
        self.0.cache.symmetries.get_or_init(|| Symmetries::of(self.solid()))
    }

    fn volume_and_centroid(&self) -> (f64, Vec3) {
        cached(&self.0.cache.volume_and_centroid, || cells::volume_and_centroid(self.solid()))
    }

    /// Returns the surface area, to a few percent.
    pub(crate) fn area(&self) -> f64 {
        cached(&self.0.cache.area, || cells::area(self.solid()))
    }

    /// Returns the body of revolution that ring grids are laid on, if the shape has tips on its axis.
    pub(crate) fn ring_body(&self) -> Option<&Revolved> {
        self.revolved().filter(|_| self.has_tips())
    }

    /// Tells whether the shape runs from tip to tip along z; see [`ShapeKind::has_tips`].
    pub(crate) fn has_tips(&self) -> bool {
        self.kind().has_tips()
    }

    /// Tells whether the shape was defined as a sphere. A sphere has no independent length, and its
    /// grids are subdivided icosahedra instead of rings.
    pub(crate) fn is_sphere(&self) -> bool {
        self.kind() == ShapeKind::Sphere
    }

    /// Returns the aspect ratio L/R.
    pub(crate) fn aspect_ratio(&self) -> f64 {
        self.length() / self.radius()
    }

    /// Tells whether two shapes have the same kind and the same aspect ratio.
    pub(crate) fn is_similar_to(&self, other: &Self) -> bool {
        self.kind() == other.kind()
            && (self.aspect_ratio() / other.aspect_ratio() - 1.0).abs() < 1e-9
    }
}

/// Returns the value in a `cache`, and computes it first if it is missing. The computation runs
/// outside the lock: it uses the thread pool, whose other jobs may ask for this value and deadlock.
fn cached<T: Copy>(cache: &OnceLock<T>, compute: impl FnOnce() -> T) -> T {
    let value = cache.get().copied().unwrap_or_else(compute);
    *cache.get_or_init(|| value)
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
        let named = |name: &str, value: Option<f64>| Some(format!("{name} = {}", short(value?)));
        let counted = |count: usize, name: &str| (count > 0).then(|| format!("{count} {name}"));
        let parts = [
            Some(self.kind().name().into()),
            given.semi_axes.or(given.sides).map(|lengths| lengths.map(short).join(" × ")),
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
