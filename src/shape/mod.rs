//! Ideal particles: bodies of revolution about the z axis.

pub(crate) mod cap;
pub(crate) mod meridian;
pub(crate) mod neighbours;
pub(crate) mod placing;
mod pose;
pub(crate) mod profile;
mod smoothing;
pub(crate) mod solid;
mod spline;
mod tracing;

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, invalid, positive, require};
use meridian::{Meridian, Piece, Place};
pub use pose::Pose;
use profile::Profile;
pub use solid::gap;
pub use tracing::Tracing;

/// The range of L/R that any shape may have.
const ASPECT_RATIOS: (f64, f64) = (0.02, 1000.0);

/// The families of particle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ShapeKind {
    /// A sphere.
    Sphere,
    /// A cylinder with the smooth caps of Bagge and Tornberg, each 1.5 R long.
    Rod,
    /// A cylinder with hemispherical ends.
    Capsule,
    /// A cylinder with flat ends.
    Cylinder,
    /// A prolate or oblate ellipsoid of revolution.
    Spheroid,
    /// A curve through given points, turned about the axis.
    Profile,
}

impl ShapeKind {
    pub(crate) const ALL: [Self; 6] =
        [Self::Sphere, Self::Rod, Self::Capsule, Self::Cylinder, Self::Spheroid, Self::Profile];

    /// The name in files and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sphere => "sphere",
            Self::Rod => "rod",
            Self::Capsule => "capsule",
            Self::Cylinder => "cylinder",
            Self::Spheroid => "spheroid",
            Self::Profile => "profile",
        }
    }
}

/// A particle. Its axis is z. Its centre is the origin, except that a profile stays where its
/// points put it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Record", into = "Record")]
pub struct Shape {
    kind: ShapeKind,
    length: f64,
    radius: f64,
    profile: Option<Arc<Profile>>,
}

impl Shape {
    /// A sphere.
    pub fn sphere(radius: f64) -> Result<Self> {
        let radius = positive("--radius", radius)?;
        Ok(Self { kind: ShapeKind::Sphere, length: 2.0 * radius, radius, profile: None })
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
        let profile = Profile::new(points, label)?;
        let (length, radius) = (profile.length, profile.radius);
        check_aspect_ratio(length, radius)?;
        Ok(Self { kind: ShapeKind::Profile, length, radius, profile: Some(Arc::new(profile)) })
    }

    /// A profile from a digitised outline, with a warning of each thing that is assumed.
    pub(crate) fn traced(
        points: &[[f64; 2]],
        has_radius: bool,
        tracing: &Tracing,
        file: &str,
        label: &dyn Fn(usize) -> String,
    ) -> Result<Self> {
        let tidied = tracing.tidy(points, has_radius, label)?;
        let (places, rows): (Vec<Place>, Vec<usize>) = tidied.points.into_iter().unzip();
        let points: Vec<[f64; 2]> = places.iter().map(|place| [place.y, place.x]).collect();
        let shape = Self::labelled_profile(&points, &|index| label(rows[index]));
        let mut assumptions = tidied.assumptions;
        if let Some(noise) = smoothing::roughness(&places).filter(|_| tracing.smooth.is_none()) {
            let rough = format!(
                "the outline is rough, with noise or pixel steps of about {}; add ‹smooth›",
                crate::number::rounded(noise, 2)
            );
            let is_solvable = |shape: &Self| shape.meridian().pieces() <= profile::MOST_PIECES;
            require!(shape.as_ref().is_ok_and(is_solvable), "{rough}");
            assumptions.push(format!("{rough}, unless the body itself is so"));
        }
        assumptions.iter().for_each(|assumed| crate::monitor::warn(format!("{file}: {assumed}")));
        shape
    }

    /// The same shape, `factor` times as large.
    pub(crate) fn scaled(&self, factor: f64) -> Result<Self> {
        match &self.profile {
            Some(profile) => Self::profile(
                &profile.points.iter().map(|point| point.map(|x| x * factor)).collect::<Vec<_>>(),
            ),
            None => Self::sized(self.kind, self.length * factor, self.radius * factor),
        }
    }

    /// Any shape that a length and a radius describe.
    pub(crate) fn sized(kind: ShapeKind, length: f64, radius: f64) -> Result<Self> {
        match kind {
            ShapeKind::Sphere => return Self::sphere(radius),
            ShapeKind::Profile => return Err(invalid!("a profile needs its points")),
            _ => {}
        }
        let (length, radius) = (positive("--length", length)?, positive("--radius", radius)?);
        let shape = Self { kind, length, radius, profile: None };
        if let Some(least) = shape.cap().map(|cap| 2.0 * cap.length()) {
            require!(
                length >= least * radius * (1.0 - 1e-12),
                "a {} needs L ≥ {least}R to fit its two caps, but --length is {length:?} and \
                 --radius is {radius:?}; was a diameter given as the radius?",
                kind.name()
            );
        }
        check_aspect_ratio(length, radius)?;
        Ok(shape)
    }

    /// Which family this is.
    pub fn kind(&self) -> ShapeKind {
        self.kind
    }

    /// The full extent along the axis, L.
    pub fn length(&self) -> f64 {
        self.length
    }

    /// The greatest distance from the axis, R.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// L/R.
    pub(crate) fn aspect_ratio(&self) -> f64 {
        self.length / self.radius
    }

    /// Whether the two differ in size at most.
    pub(crate) fn is_similar_to(&self, other: &Self) -> bool {
        self.kind == other.kind && (self.aspect_ratio() / other.aspect_ratio() - 1.0).abs() < 1e-9
    }

    /// The ends of a shape that is a cylinder between two caps.
    pub(crate) fn cap(&self) -> Option<cap::Cap> {
        match self.kind {
            ShapeKind::Rod => Some(cap::Cap::Smooth),
            ShapeKind::Capsule => Some(cap::Cap::Round),
            ShapeKind::Cylinder => Some(cap::Cap::Flat),
            _ => None,
        }
    }

    /// The height of the point halfway between the ends, in units of R.
    pub(crate) fn middle(&self) -> f64 {
        self.profile.as_ref().map_or(0.0, |profile| profile.middle / self.radius)
    }

    /// The outline from the lower tip to the upper one, in units of R.
    pub(crate) fn meridian(&self) -> Meridian {
        let half = self.aspect_ratio() / 2.0;
        if let Some(profile) = &self.profile {
            return profile.meridian.clone();
        }
        let Some(cap) = self.cap() else {
            return Meridian::new(vec![Piece::Ellipse { half_length: half }]);
        };
        let straight = half - cap.length();
        let mut pieces = vec![Piece::Cap { cap, tip: -half }];
        if straight > 1e-12 {
            pieces.push(Piece::Line([-straight, straight].map(|z| Place::new(1.0, z))));
        }
        pieces.push(Piece::Cap { cap, tip: half });
        Meridian::new(pieces)
    }
}

fn check_aspect_ratio(length: f64, radius: f64) -> Result<()> {
    let (least, most) = ASPECT_RATIOS;
    require!(
        (least * (1.0 - 1e-12)..=most * (1.0 + 1e-12)).contains(&(length / radius)),
        "L/R must be from {least} to {most}, not {:?}; are the length and the radius in one unit?",
        length / radius
    );
    Ok(())
}

impl fmt::Display for Shape {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let short = crate::number::short;
        match self.kind {
            ShapeKind::Sphere => write!(out, "sphere, R = {}", short(self.radius)),
            kind => {
                write!(
                    out,
                    "{}, L = {}, R = {}",
                    kind.name(),
                    short(self.length),
                    short(self.radius)
                )
            }
        }
    }
}

/// A shape as files hold it.
#[derive(Serialize, Deserialize)]
struct Record {
    kind: ShapeKind,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    length: Option<f64>,
    radius: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    points: Vec<[f64; 2]>,
}

impl From<Shape> for Record {
    fn from(shape: Shape) -> Self {
        Self {
            kind: shape.kind,
            length: (shape.kind != ShapeKind::Sphere).then_some(shape.length),
            radius: shape.radius,
            points: shape.profile.map(|profile| profile.points.clone()).unwrap_or_default(),
        }
    }
}

impl TryFrom<Record> for Shape {
    type Error = Error;

    fn try_from(record: Record) -> Result<Self> {
        match (record.kind, record.length) {
            (ShapeKind::Sphere, _) => Self::sphere(record.radius),
            (ShapeKind::Profile, _) => Self::profile(&record.points),
            (kind, Some(length)) => Self::sized(kind, length, record.radius),
            (kind, None) => Err(invalid!("the {} has no `length`", kind.name())),
        }
        .map_err(|error| invalid!("in `shape`, {}", error.to_string().replace("--", "")))
    }
}
