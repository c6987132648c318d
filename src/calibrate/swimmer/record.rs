//! What a grid holds if it is a swimmer. The fields are also the keys under `swimmer` in its file.

use serde::{Deserialize, Serialize};

use crate::slip::SurfaceSlip;

/// The slip of an active particle on its surface and on its blobs, with its true motion alone. Vectors
/// are in the particle's frame.
///
/// An error in a motion is the larger of that in the velocity and R times that in the spin, over
/// the swimming speed. An error in the stresslet is relative to its norm, or to the speed times the
/// area of the surface if that is larger. For a particle that hardly swims, a tenth of its slip
/// stands for the speed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Swimmer {
    /// The true velocity of the particle's origin.
    pub velocity: [f64; 3],
    /// The true angular velocity.
    pub spin: [f64; 3],
    /// The true stresslet at viscosity 1. It is positive along a puller's axis.
    pub stresslet: [[f64; 3]; 3],
    /// The estimated error of those three.
    pub estimated_error: f64,
    /// The error of the blobs alone, against those three.
    pub error: SwimmerError,
    /// The error that the blobs would have with the slip of the surface's nearest points.
    pub sampling_error: SwimmerError,
    /// The errors of two such swimmers at a few gaps.
    #[serde(default)]
    pub pair_errors: Vec<SwimmerPairError>,
    /// The velocity of the fluid at each blob, relative to the body.
    pub blob_slip: Vec<[f64; 3]>,
    /// The slip on the particle's surface.
    pub surface_slip: SurfaceSlip,
}

/// The relative errors of one swimmer alone.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SwimmerError {
    /// The error in its velocity or its spin.
    pub motion: f64,
    /// The error in its stresslet.
    pub stresslet: f64,
}

/// The worst error in the motion of two equal swimmers, over a few poses at one gap.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SwimmerPairError {
    /// The gap between the particles' surfaces.
    pub gap: f64,
    /// The error with the fitted slip.
    pub error: f64,
    /// The error with the slip of the surface's nearest points.
    pub sampling_error: f64,
}

impl Swimmer {
    /// The same swimmer in a unit in which every length is `factor` times as large. The unit of
    /// time stays.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        let times = |vector: [f64; 3]| vector.map(|value| value * factor);
        let at_scaled_gap =
            |&pair: &SwimmerPairError| SwimmerPairError { gap: pair.gap * factor, ..pair };
        Self {
            velocity: times(self.velocity),
            stresslet: self.stresslet.map(|row| row.map(|value| value * factor.powi(3))),
            pair_errors: self.pair_errors.iter().map(at_scaled_gap).collect(),
            blob_slip: self.blob_slip.iter().copied().map(times).collect(),
            surface_slip: self.surface_slip.scaled(factor),
            ..*self
        }
    }
}
