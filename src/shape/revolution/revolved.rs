//! Bodies of revolution about z. Code that assumes an axis takes this type.

use std::f64::consts::TAU;

use crate::kernel::Vec3;
use crate::shape::revolution::cap::Cap;
use crate::shape::revolution::meridian::{Meridian, MeridianPoint, Piece};
use crate::shape::solid::Solid;
use crate::shape::solids::ellipsoid::Ellipsoid;

/// How many patches go round the axis, and the turn in radians at which one ends along it.
const SECTORS: usize = 6;
const PATCH_TURN: f64 = 0.7;

#[derive(Clone, Debug)]
pub struct Revolved {
    /// The greatest distance from the axis. The other lengths here are in units of it.
    pub radius: f64,
    pub meridian: Meridian,
    /// The extent along the axis, L/R.
    pub aspect: f64,
    /// The height of the point halfway between the ends.
    pub middle: f64,
    /// The ends of a shape that is a cylinder between two caps.
    pub cap: Option<Cap>,
    /// Whether it is known to be its own mirror image in z = 0.
    pub is_mirrored: bool,
    is_spheroid: bool,
    is_convex: bool,
    /// Half the length of the stretch of axis that lies within one radius of the whole body.
    spine: f64,
    /// The meridian's parameters between patches.
    seams: Vec<f64>,
}

impl Revolved {
    pub fn new(meridian: Meridian, radius: f64, aspect: f64, middle: f64) -> Self {
        let needed = |place: MeridianPoint| {
            (place.y - middle).abs() - (1.0 - place.x * place.x).max(0.0).sqrt()
        };
        let spine =
            meridian.polyline().iter().map(|vertex| needed(vertex.place)).fold(0.0, f64::max);
        let (mut seams, mut turned) = (vec![0.0], 0.0);
        for three in meridian.polyline().windows(3) {
            turned += (three[1].place - three[0].place).angle(&(three[2].place - three[1].place));
            if turned > PATCH_TURN || three[1].parameter.fract() == 0.0 {
                seams.push(three[1].parameter);
                turned = 0.0;
            }
        }
        seams.push(meridian.pieces() as f64);
        Self {
            radius,
            is_convex: meridian.is_convex(),
            meridian,
            aspect,
            middle,
            cap: None,
            is_mirrored: false,
            is_spheroid: false,
            spine,
            seams,
        }
    }

    pub fn spheroid(radius: f64, aspect: f64) -> Self {
        let meridian = Meridian::new(vec![Piece::Ellipse { half_length: aspect / 2.0 }]);
        Self { is_mirrored: true, is_spheroid: true, ..Self::new(meridian, radius, aspect, 0.0) }
    }

    pub fn capped(cap: Cap, radius: f64, aspect: f64) -> Self {
        let (tip, straight) = (aspect / 2.0, aspect / 2.0 - cap.length());
        let side = (straight > 1e-12)
            .then(|| Piece::Line([-straight, straight].map(|z| MeridianPoint::new(1.0, z))));
        let pieces = [Piece::Cap { cap, tip: -tip }]
            .into_iter()
            .chain(side)
            .chain([Piece::Cap { cap, tip }]);
        Self {
            cap: Some(cap),
            is_mirrored: true,
            ..Self::new(Meridian::new(pieces.collect()), radius, aspect, 0.0)
        }
    }

    pub fn torus(ring_radius: f64, radius: f64) -> Self {
        let outer = ring_radius + radius;
        let meridian = Meridian::new(vec![Piece::Circle {
            centre: ring_radius / outer,
            radius: radius / outer,
        }]);
        Self { is_mirrored: true, ..Self::new(meridian, outer, 2.0 * radius / outer, 0.0) }
    }

    pub fn is_round(&self) -> bool {
        self.is_spheroid && self.aspect == 2.0
    }

    /// The point of the surface at a parameter of the meridian and an azimuth.
    pub fn point(&self, parameter: f64, angle: f64) -> Vec3 {
        let place = self.meridian.at(parameter) * self.radius;
        Vec3::new(place.x * angle.cos(), place.x * angle.sin(), place.y)
    }

    fn place(&self, point: &Vec3) -> MeridianPoint {
        MeridianPoint::new(point.xy().norm(), point.z) / self.radius
    }
}

impl Solid for Revolved {
    fn depth(&self, point: &Vec3) -> (f64, Vec3) {
        (self.meridian.depth(self.place(point)) * self.radius, self.rough_depth(point).1)
    }

    fn rough_depth(&self, point: &Vec3) -> (f64, Vec3) {
        let (rough, outward) = (
            self.meridian.rough_depth(self.place(point)),
            point.xy().try_normalize(0.0).unwrap_or_default(),
        );
        (rough.value * self.radius, (outward * rough.gradient.x).push(rough.gradient.y))
    }

    fn support(&self, direction: &Vec3) -> Option<Vec3> {
        if let Some(axes) = self.semi_axes() {
            return Ellipsoid(axes).support(direction);
        }
        let across = direction.xy();
        let place = self
            .is_convex
            .then(|| self.meridian.support(MeridianPoint::new(across.norm(), direction.z)))?;
        Some((across.try_normalize(0.0).unwrap_or_default() * place.x).push(place.y) * self.radius)
    }

    fn patches(&self) -> usize {
        SECTORS * (self.seams.len() - 1)
    }

    fn surface(&self, patch: usize, [round, along]: [f64; 2]) -> Vec3 {
        let ends = &self.seams[patch / SECTORS..];
        self.point(
            ends[0] + along * (ends[1] - ends[0]),
            ((patch % SECTORS) as f64 + round) * TAU / SECTORS as f64,
        )
    }

    fn bounding_sphere(&self) -> (Vec3, f64) {
        // The extra hundredth is room for the polyline's sag.
        (Vec3::z() * self.middle * self.radius, self.spine * self.radius + 1.01 * self.radius)
    }

    fn inversion_centre(&self) -> Option<Vec3> {
        self.is_mirrored.then(Vec3::zeros)
    }

    fn semi_axes(&self) -> Option<Vec3> {
        self.is_spheroid.then(|| Vec3::new(1.0, 1.0, self.aspect / 2.0) * self.radius)
    }
}
