//! A grid as lubrication sees it: its particle, its blobs and their spacing.

use std::sync::Arc;

use crate::lubrication::Lubrication;
use crate::mobility::model::BlobModel;
use crate::reference::Particle;
use crate::shape::Shape;

/// Films are corrected up to this many times the blobs' spacing. More would take in more pairs, for
/// changes of under a thousandth in their mobility.
const RANGE: f64 = 3.0;
/// Beyond this many times their spacing, the blobs are about as accurate as they are alone.
const REACH: f64 = 2.0;

/// What is expected of a family of grids, before one of them is fitted.
#[derive(Clone, Copy)]
pub struct Prior {
    /// The sizes and the decay lengths of the three defects over the blobs' spacing, between two bodies
    /// and at the wall.
    pub lengths: [[[f64; 3]; 2]; 2],
    /// The error to allow for at contact, beyond what a fit has seen. It decays over the blobs' spacing.
    pub allowance: f64,
    /// Whether the defects are alike all over the surface.
    pub is_uniform: bool,
    /// More such blobs lower the error about as their spacing, with this margin on their number. It is zero
    /// if only a better kind of grid helps.
    pub refinement: f64,
}

impl Default for Prior {
    /// The prior of a single layer of blobs. Its lengths lie among those that are fitted to spheres, rods
    /// and spheroids at gaps down to 0.03 R.
    fn default() -> Self {
        let lengths =
            [[[0.3, 0.15, 0.03], [1.1, 0.11, 0.9]], [[0.22, 0.14, 0.014], [1.4, 0.07, 0.4]]];
        Self { lengths, allowance: 0.1, is_uniform: false, refinement: 0.0 }
    }
}

/// What a grid's file says of it. Bare blobs have the default.
#[derive(Clone, Default)]
pub struct GridRecord {
    pub prior: Prior,
    /// The error of one body under the worst load.
    pub error_alone: f64,
    pub lubrication: Option<Lubrication>,
}

pub struct Subject {
    pub particle: Arc<Particle>,
    pub model: BlobModel,
    /// Whether the blobs are equal and resist every spin, as a fit needs.
    pub is_regular: bool,
    pub record: GridRecord,
}

impl Subject {
    pub fn shape(&self) -> &Shape {
        &self.particle.shape
    }

    /// The typical distance between blobs.
    pub fn spacing(&self) -> f64 {
        // The blobs of a thin body are closer along it than its area would suggest.
        let on_surface = (self.shape().area() / self.model.positions.len() as f64).sqrt();
        on_surface.min(2.0 * self.shape().half_thickness())
    }

    /// The gap up to which two such bodies have a film, unless that is over their radius R.
    pub fn range(&self) -> f64 {
        RANGE * self.spacing()
    }

    /// The gap up to which two such bodies have a film, or an error that is worth estimating.
    pub fn reach(&self) -> f64 {
        self.range().min(self.shape().radius()).max(REACH * self.spacing())
    }

    /// Whether the blobs can meet a neighbour in different ways along an axis, and if so whether
    /// the body's two ends are alike.
    pub fn has_equal_ends(&self) -> Option<bool> {
        let solid = self.shape().solid();
        solid.has_equal_ends().filter(|_| !solid.is_spherical())
    }
}
