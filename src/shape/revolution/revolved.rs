//! A body of revolution as a [`Solid`]: the region swept out by rotating a [`Meridian`] about z.
//!
//! Each query in three dimensions is reduced to the half-plane (ρ, z), where ρ is the distance from
//! the axis. Code that relies on axial symmetry takes a [`Revolved`] instead of a general shape.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use nalgebra::UnitQuaternion;

use super::arcs::Arcs;
use super::cap::Cap;
use super::meridian::{Depth, Meridian, MeridianPoint, Piece, Vertex};
use crate::kernel::Vec3;
use crate::shape::solid::Solid;
use crate::shape::solids::ellipsoid::Ellipsoid;
use crate::shape::spatial::geometry::unit_or_zero;

/// This many surface patches go round the axis. At least four are needed for none to bend by over 90°.
const SECTORS: usize = 6;
/// A patch ends once the meridian has bent by this many radians along it. Smaller patches are flatter
/// but more numerous; `cargo test --release gaps` checks the gaps that are found from them.
const PATCH_BEND: f64 = 0.7;

/// A body of revolution about z.
#[derive(Clone, Debug)]
pub struct Revolved {
    /// The greatest distance from the axis is the unit of all the other lengths here.
    pub radius: f64,
    pub meridian: Meridian,
    /// The body's extent along the axis, which is the aspect ratio L/R for a body with tips.
    pub aspect: f64,
    /// The z of the point halfway between the body's ends.
    pub middle: f64,
    /// The shape of the two ends, if the body is a cylinder between caps.
    pub cap: Option<Cap>,
    /// Whether the body is known to be symmetric under reflection in z = 0.
    pub is_mirrored: bool,
    is_spheroid: bool,
    is_convex: bool,
    /// Half the length of the straight part of the shortest capsule of radius 1 that is centred on
    /// `middle` and contains the body.
    half_spine: f64,
    /// The meridian's parameters at which patches begin and end.
    seams: Vec<f64>,
    /// The meridian for quick depths, which is prepared when the first is needed.
    arcs: OnceLock<Arcs>,
}

impl Revolved {
    pub fn new(meridian: Meridian, radius: f64, aspect: f64, middle: f64) -> Self {
        let spine_needed = |Vertex { position, .. }: &Vertex| {
            (position.y - middle).abs() - (1.0 - position.x * position.x).max(0.0).sqrt()
        };
        let (mut seams, mut bend) = (vec![0.0], 0.0);
        for [before, vertex, after] in meridian.polyline().array_windows() {
            bend += (vertex.position - before.position).angle(&(after.position - vertex.position));
            // A whole parameter is a joint between two pieces of the meridian, which may be a corner.
            if bend > PATCH_BEND || vertex.parameter.fract() == 0.0 {
                seams.push(vertex.parameter);
                bend = 0.0;
            }
        }
        seams.push(meridian.pieces() as f64);
        Self {
            radius,
            is_convex: meridian.is_convex(),
            half_spine: meridian.polyline().iter().map(spine_needed).fold(0.0, f64::max),
            meridian,
            aspect,
            middle,
            cap: None,
            is_mirrored: false,
            is_spheroid: false,
            arcs: OnceLock::new(),
            seams,
        }
    }

    /// Makes a spheroid with an equatorial `radius` and a full length of `aspect · radius`.
    pub fn spheroid(radius: f64, aspect: f64) -> Self {
        let meridian = Meridian::new(vec![Piece::Ellipse { half_length: aspect / 2.0 }]);
        Self { is_mirrored: true, is_spheroid: true, ..Self::new(meridian, radius, aspect, 0.0) }
    }

    /// Makes a cylinder with a `cap` at each end, and a length of `aspect · radius` from tip to tip.
    pub fn capped(cap: Cap, radius: f64, aspect: f64) -> Self {
        let (tip, half_side) = (aspect / 2.0, aspect / 2.0 - cap.length());
        let mut pieces = vec![Piece::Cap { cap, tip: -tip }, Piece::Cap { cap, tip }];
        if half_side > 1e-12 {
            let ends = [-half_side, half_side].map(|z| MeridianPoint::new(1.0, z));
            pieces.insert(1, Piece::Line(ends));
        }
        let body = Self::new(Meridian::new(pieces), radius, aspect, 0.0);
        Self { cap: Some(cap), is_mirrored: true, ..body }
    }

    /// Makes a torus whose cross-section of `radius` is centred at `ring_radius` from the axis.
    pub fn torus(ring_radius: f64, radius: f64) -> Self {
        let outer = ring_radius + radius;
        let section = Piece::Circle { centre: ring_radius / outer, radius: radius / outer };
        let body = Self::new(Meridian::new(vec![section]), outer, 2.0 * radius / outer, 0.0);
        Self { is_mirrored: true, ..body }
    }

    /// Returns the point of the surface at a `parameter` of the meridian and an `azimuth`.
    pub fn point(&self, parameter: f64, azimuth: f64) -> Vec3 {
        let position = self.meridian.at(parameter) * self.radius;
        Vec3::new(position.x * azimuth.cos(), position.x * azimuth.sin(), position.y)
    }

    /// Maps a point to the meridian's half-plane (ρ, z), in the meridian's units.
    fn in_half_plane(&self, point: &Vec3) -> MeridianPoint {
        MeridianPoint::new(point.xy().norm(), point.z) / self.radius
    }
}

impl Solid for Revolved {
    fn depth(&self, point: &Vec3) -> (f64, Vec3) {
        (
            self.meridian.depth(self.in_half_plane(point)) * self.radius,
            self.approximate_depth(point).1,
        )
    }

    fn approximate_depth(&self, point: &Vec3) -> (f64, Vec3) {
        let Depth { value, gradient, .. } =
            self.meridian.approximate_depth(self.in_half_plane(point));
        (value * self.radius, (unit_or_zero(point.xy()) * gradient.x).push(gradient.y))
    }

    fn quick_depth(&self, point: &Vec3) -> (f64, Vec3) {
        if self.is_spheroid && self.aspect == 2.0 {
            return (self.radius - point.norm(), -unit_or_zero(*point));
        } else if self.meridian.is_closed() {
            return self.approximate_depth(point);
        }
        let (height, outward) = self
            .arcs
            .get_or_init(|| Arcs::new(&self.meridian, self.is_convex))
            .height(&self.in_half_plane(point));
        (-height * self.radius, -(unit_or_zero(point.xy()) * outward.x).push(outward.y))
    }

    fn is_convex(&self) -> bool {
        self.is_convex
    }

    /// The gradient of the depth is only the polyline's, so the normal comes from the true meridian.
    fn normal(&self, point: &Vec3) -> Vec3 {
        if let Some(axes) = self.semi_axes() {
            return Ellipsoid(axes).normal(point);
        }
        let normal = self.meridian.nearest_normal(self.in_half_plane(point));
        (point.xy().try_normalize(0.0).unwrap_or(nalgebra::Vector2::x()) * normal.x).push(normal.y)
    }

    fn support(&self, direction: &Vec3) -> Option<Vec3> {
        if let Some(axes) = self.semi_axes() {
            return Ellipsoid(axes).support(direction);
        }
        let in_half_plane = MeridianPoint::new(direction.xy().norm(), direction.z);
        let farthest = self.is_convex.then(|| self.meridian.support(in_half_plane))?;
        Some((unit_or_zero(direction.xy()) * farthest.x).push(farthest.y) * self.radius)
    }

    fn patches(&self) -> usize {
        SECTORS * (self.seams.len() - 1)
    }

    /// The coordinate `u` runs round the axis, and `v` along the meridian.
    fn surface(&self, patch: usize, [u, v]: [f64; 2]) -> Vec3 {
        let (start, end) = (self.seams[patch / SECTORS], self.seams[patch / SECTORS + 1]);
        let azimuth = ((patch % SECTORS) as f64 + u) * TAU / SECTORS as f64;
        self.point(start + v * (end - start), azimuth)
    }

    fn bounding_sphere(&self) -> (Vec3, f64) {
        // The extra hundredth covers the true meridian's deviation from its polyline.
        (Vec3::z() * self.middle * self.radius, self.half_spine * self.radius + 1.01 * self.radius)
    }

    fn landmarks(&self) -> Vec<(Vec3, f64)> {
        let (centre, size) = self.bounding_sphere();
        let offset = Vec3::z() * if self.is_spherical() { 0.0 } else { size };
        vec![(centre - offset, 0.0), (centre + offset, if self.is_mirrored { 0.0 } else { size })]
    }

    fn centroid(&self) -> Option<Vec3> {
        self.is_mirrored.then(Vec3::zeros)
    }

    fn has_equal_ends(&self) -> Option<bool> {
        Some(self.is_mirrored)
    }

    fn spin(&self, angle: f64) -> UnitQuaternion<f64> {
        UnitQuaternion::from_axis_angle(&Vec3::z_axis(), angle)
    }

    fn onto_axis(&self, point: Vec3) -> Vec3 {
        Vec3::new(0.0, 0.0, point.z)
    }

    fn semi_axes(&self) -> Option<Vec3> {
        self.is_spheroid.then(|| Vec3::new(1.0, 1.0, self.aspect / 2.0) * self.radius)
    }
}
