//! The result of a calibration, which is also the grid file.

use serde::{Deserialize, Serialize};

use super::Match;
use crate::error::{Result, positive};
use crate::grid::{Layout, Triplet};
use crate::kernel::Vec3;
use crate::mobility::suspension::{Body, Motion};
use crate::optimise::Status;
use crate::reference::{Coefficients, Particle, Reference};
use crate::shape::Shape;

/// The worst relative error, over all loads, of two bodies at one gap.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PairError {
    /// The gap between the particles' surfaces.
    pub gap: f64,
    /// This grid's error, at the worst of a few random poses, side by side and tip-on.
    pub error: f64,
    /// The least error at the same poses among the rt-grids of the same budget.
    pub rt_error: f64,
    /// The error of the exact grid of that budget.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exact_error: Option<f64>,
}

/// A calibrated blob model. Lengths are in the particle's units. What does not apply to its shape
/// or its match is `None`, and is left out of the file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Grid {
    /// The version of the file format.
    pub format_version: u32,
    /// The ideal particle. A user's own blob model has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shape: Option<Shape>,
    /// What was matched.
    #[serde(rename = "match")]
    pub matching: Match,
    /// The error allowed in the matched coefficients of a t-grid or an r-grid.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub epsilon: Option<f64>,
    /// The most blobs allowed, if the grid was chosen from a budget.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub budget: Option<usize>,
    /// The layout of the rings.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub layout: Option<Layout>,
    /// The rings on each cap.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub n_cap: Option<usize>,
    /// The rings between the caps.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub n_cyl: Option<usize>,
    /// The blobs on each ring.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub n_phi: Option<usize>,
    /// Whether a single blob stands for the ring at each tip.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub single_blob_tips: bool,
    /// The number of blobs.
    pub n_blobs: usize,
    /// L_g, the length of the surface that carries the blobs; for free rings, their extent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub geometric_length: Option<f64>,
    /// R_g, the radius of that surface; for free rings, the largest radius.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub geometric_radius: Option<f64>,
    /// For an rt-grid without rings, how far its blobs lie under the surface, on average.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub geometric_depth: Option<f64>,
    /// The factors by which a user's own model was stretched along x, y and z.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scale: Option<[f64; 3]>,
    /// If that model was also turned or moved, each blob went to `transform · blob + shift`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transform: Option<[[f64; 3]; 3]>,
    /// See `transform`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shift: Option<[f64; 3]>,
    /// The blob radius over the blob spacing, a_h/s.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blob_ratio: Option<f64>,
    /// The hydrodynamic radius of every blob, a_h.
    pub blob_radius: f64,
    /// The signed errors: blob mobility over reference mobility, less 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub errors: Option<Coefficients>,
    /// For a profile, the coupling of translation and rotation that is left at its centre of
    /// mobility, over `√(t_perp · r_perp)`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coupling_error: Option<f64>,
    /// The largest error; for a grid without rings, the worst relative error over all loads.
    pub max_error: f64,
    /// For a pair match, the worst relative error of a particle in any linear flow.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strain_error: Option<f64>,
    /// For a pair match, the error of two bodies at a few gaps.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pair_errors: Vec<PairError>,
    /// The gap between two particles below which their blobs can overlap.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overlap_gap: Option<f64>,
    /// How far the farthest blob centre lies outside the particle, if any does. Centres leave only
    /// parts that are thinner than a blob.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub protrusion: Option<f64>,
    /// How the optimisation ended.
    pub status: Status,
    /// A caution about this grid.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// The bounds that the optimum lies on.
    #[serde(default)]
    pub active_bounds: Vec<String>,
    /// How many mobilities the optimisation took.
    #[serde(default)]
    pub evaluations: usize,
    /// The mobility that was matched.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference: Option<Reference>,
    /// The blob centres, in the particle's frame.
    pub blobs: Vec<[f64; 3]>,
}

impl Grid {
    /// The newest that this release reads.
    pub(crate) const FORMAT_VERSION: u32 = 2;

    /// Version 1 wherever its readers would understand the file.
    pub(crate) fn version_for(status: Status) -> u32 {
        1 + u32::from(matches!(status, Status::NoProgress | Status::NumericalError))
    }

    /// Only the blobs; the caller fills in what it knows.
    pub(crate) fn bare(blobs: impl Iterator<Item = Vec3>, blob_radius: f64) -> Self {
        let blobs: Vec<[f64; 3]> = blobs.map(Into::into).collect();
        Self {
            format_version: 1,
            shape: None,
            matching: Match::Rt,
            epsilon: None,
            budget: None,
            layout: None,
            n_cap: None,
            n_cyl: None,
            n_phi: None,
            single_blob_tips: false,
            n_blobs: blobs.len(),
            geometric_length: None,
            geometric_radius: None,
            geometric_depth: None,
            scale: None,
            transform: None,
            shift: None,
            blob_ratio: None,
            blob_radius,
            errors: None,
            coupling_error: None,
            max_error: 0.0,
            strain_error: None,
            pair_errors: Vec::new(),
            overlap_gap: None,
            protrusion: None,
            note: None,
            status: Status::Converged,
            active_bounds: Vec::new(),
            evaluations: 0,
            reference: None,
            blobs,
        }
    }

    /// The grid as a kind of body for a [`Solver`](crate::Solver).
    pub fn body(&self) -> Result<Body> {
        let mut body = Body::new(&self.blobs, self.blob_radius)?;
        body.matched_motion = match self.matching {
            Match::T => Some(Motion::Translation),
            Match::R => Some(Motion::Rotation),
            _ => None,
        };
        Ok(self
            .shape
            .iter()
            .map(|shape| Particle::with_reference(shape, self.reference.as_ref()))
            .fold(body, Body::with_particle))
    }

    /// The same grid in another unit of length, in which every length is `factor` times as large.
    pub fn scaled(&self, factor: f64) -> Result<Self> {
        let factor = positive("‹scale›", factor)?;
        let times = |length: f64| length * factor;
        let each = |lengths: [f64; 3]| lengths.map(times);
        Ok(Self {
            shape: self.shape.as_ref().map(|shape| shape.scaled(factor)).transpose()?,
            geometric_length: self.geometric_length.map(times),
            geometric_radius: self.geometric_radius.map(times),
            geometric_depth: self.geometric_depth.map(times),
            scale: self.scale.map(each),
            transform: self.transform.map(|rows| rows.map(each)),
            shift: self.shift.map(each),
            blob_radius: times(self.blob_radius),
            pair_errors: self
                .pair_errors
                .iter()
                .map(|&pair| PairError { gap: times(pair.gap), ..pair })
                .collect(),
            overlap_gap: self.overlap_gap.map(times),
            protrusion: self.protrusion.map(times),
            reference: self.reference.as_ref().map(|reference| reference.resized(factor)),
            blobs: self.blobs.iter().copied().map(each).collect(),
            ..self.clone()
        })
    }

    /// The triplet and layout of a ring grid. A pair grid gives those of its exact rival.
    pub fn rings(&self) -> Option<(Triplet, Layout)> {
        Some((Triplet::new(self.n_cap?, self.n_cyl?, self.n_phi?).ok()?, self.layout?))
    }
}
