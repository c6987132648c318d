//! The public result of a calibration: a blob model, and the particle that it stands for.

use std::sync::Arc;

use super::blob_choice::BlobChoice;
use super::fit::Fit;
use super::goal::{Goal, Match};
use super::pair::FILM_PRIOR;
use super::record::{Calibration, Construction};
use super::rings::RingProblem;
use super::swimmer::record::Swimmer;
use crate::error::{Result, positive};
use crate::grid::{Layout, Rings, Triplet};
use crate::kernel::blob::Kernel;
use crate::lubrication::Lubrication;
use crate::mobility::films::{GridRecord, Prior};
use crate::mobility::model::BlobModel;
use crate::mobility::suspension::{Body, Motion};
use crate::reference::swimmer::{ActiveSurface, LoneSwimmer};
use crate::reference::{Particle, Reference};
use crate::shape::Shape;
use crate::warning::Warning;

/// A calibrated blob model. Lengths are in the particle's units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Grid {
    /// The blob centres, in the particle's frame.
    pub blobs: Vec<[f64; 3]>,
    /// The number of blobs.
    pub n_blobs: usize,
    /// The hydrodynamic radius of every blob, a_h.
    pub blob_radius: f64,
    /// How the blobs interact. The calibration holds only in a solver with this kernel.
    pub kernel: Kernel,
    /// The ideal particle. A user's own blob model has none.
    pub shape: Option<Shape>,
    /// The particle's mobility, which was matched.
    pub reference: Option<Reference>,
    /// The relative error of the 6×6 mobility under the worst load.
    pub max_error: f64,
    /// The lengths of lubrication, if they were fitted to this grid.
    pub lubrication: Option<Lubrication>,
    /// The slip and the true motion of an active particle, from [`slip`](crate::slip()).
    pub swimmer: Option<Swimmer>,
    /// How the grid was found, and its other errors.
    pub calibration: Calibration,
}

impl Grid {
    /// The grid of a model that has no shape.
    pub(super) fn of_model(model: &BlobModel, max_error: f64, calibration: Calibration) -> Self {
        let (shape, reference, lubrication, swimmer) = Default::default();
        let blobs = Vec::from_iter(model.positions.iter().map(|&blob| blob.into()));
        let (n_blobs, blob_radius, kernel) = (blobs.len(), model.radius, model.kernel);
        Self {
            blobs,
            n_blobs,
            blob_radius,
            kernel,
            shape,
            reference,
            max_error,
            lubrication,
            swimmer,
            calibration,
        }
    }

    /// The grid of a fit to a particle.
    pub(super) fn of_fit(mut fit: Fit, shape: &Shape, reference: &Reference, goal: &Goal) -> Self {
        // A pair match returns the exact grid if that is the better in pairs.
        let is_rejected = goal.matching == Match::Pair && fit.errors.strain.is_none();
        let was_compared = is_rejected && !fit.errors.pairs.is_empty();
        fit.outcome.note = was_compared.then(|| Warning::PairFitRejected.to_string());
        let is_free = matches!(fit.construction, Construction::Free | Construction::Given);
        let calibration = Calibration {
            matching: if is_rejected { Match::Exact } else { goal.matching },
            epsilon: goal.held_epsilon(),
            construction: fit.construction,
            symmetry_order: Some(fit.symmetry_order).filter(|&order| order > 1),
            overlap_gap: Some(fit.overlap_gap()),
            protrusion: (is_free && fit.min_depth <= 0.0).then_some(fit.min_depth.abs()),
            errors: fit.errors,
            outcome: fit.outcome,
        };
        Self {
            shape: Some(shape.clone()),
            reference: Some(reference.clone()),
            lubrication: fit.lubrication,
            ..Self::of_model(&fit.model, fit.max_error, calibration)
        }
    }

    /// The grid with the error of any false coupling that its record leaves out, as the files of
    /// earlier releases do.
    pub(crate) fn with_coupling_measured(mut self) -> Self {
        let measure = || {
            let (shape, triplet) = (self.shape.as_ref()?, self.rings()?.0);
            let choice = BlobChoice::of_kernel(self.kernel);
            let problem = RingProblem::new(shape, self.reference.as_ref()?, choice)?;
            (triplet.blobs() == self.blobs.len()).then_some(())?;
            let unit = shape.radius();
            let blobs = Vec::from_iter(self.model().positions.iter().map(|blob| blob / unit));
            let rings = Rings::of_blobs(&blobs, triplet.n_phi(), self.blob_radius / unit)?;
            problem.measure(&rings.raised(-problem.centre))
        };
        let may_lack_it =
            self.calibration.errors.coupling.is_none() && !self.matching().frees_rings();
        let found =
            may_lack_it.then(measure).flatten().filter(|(_, errors)| errors.coupling.is_some());
        if let Some((max_error, errors)) = found {
            (self.max_error, self.calibration.errors.coupling) = (max_error, errors.coupling);
        }
        self
    }

    /// What the grid was matched to.
    pub fn matching(&self) -> Match {
        self.calibration.matching
    }

    /// The kernel's own length: ε for a regularised Stokeslet, or σ for a Gaussian.
    pub fn kernel_length(&self) -> Option<f64> {
        self.kernel.length(self.blob_radius).map(|(_, length)| length)
    }

    pub(crate) fn model(&self) -> BlobModel {
        BlobModel::new(self.blobs.iter().copied(), self.blob_radius, self.kernel)
    }

    /// Says what kind of grid this is, as in "rt-grid of 72 blobs".
    pub(crate) fn title(&self) -> String {
        let kind = if self.calibration.construction == Construction::Given {
            "given grid".into()
        } else {
            format!("{}-grid", self.matching().name())
        };
        let kernel = if self.kernel == Kernel::Rpy {
            String::new()
        } else {
            format!("{} ", self.kernel.name())
        };
        let activity = if self.swimmer.is_some() { ", with slip" } else { "" };
        format!("{kind} of {} {kernel}blobs{activity}", self.n_blobs)
    }

    /// The grid as a kind of body for a [`Solver`](crate::Solver).
    pub fn body(&self) -> Result<Body> {
        let mut body = Body::of_model(&self.model())?;
        body.matched_motion = match self.matching() {
            Match::T => Some(Motion::Translation),
            Match::R => Some(Motion::Rotation),
            _ => None,
        };
        if let Some(swimmer) = &self.swimmer {
            body = body.with_slip(&swimmer.blob_slip)?;
            body.surface = self.active_surface().map(Arc::new);
        }
        let Some(shape) = &self.shape else { return Ok(body) };
        let record = GridRecord {
            prior: if self.matching() == Match::Pair { FILM_PRIOR } else { Prior::default() },
            error_alone: self.max_error,
            lubrication: self.lubrication.clone(),
        };
        Ok(body.with_particle(Particle::with_reference(shape, self.reference.as_ref()), record))
    }

    fn active_surface(&self) -> Option<ActiveSurface> {
        self.swimmer.as_ref().map(|swimmer| ActiveSurface::new(swimmer.surface_slip.clone()))
    }

    /// The true motion and flow of the grid's `particle` alone, if it is a swimmer.
    pub(crate) fn lone_swimmer(&self, particle: &Particle) -> Result<Option<Arc<LoneSwimmer>>> {
        self.active_surface().map(|surface| surface.lone(particle)).transpose()
    }

    /// The same grid in another unit of length, in which every length and every slip is `factor` times as
    /// large.
    pub fn scaled(&self, factor: f64) -> Result<Self> {
        let factor = positive("‹scale›", factor)?;
        Ok(Self {
            blobs: self.blobs.iter().map(|blob| blob.map(|length| length * factor)).collect(),
            blob_radius: self.blob_radius * factor,
            shape: self.shape.as_ref().map(|shape| shape.scaled(factor)).transpose()?,
            reference: self.reference.as_ref().map(|reference| reference.resized(factor)),
            lubrication: self.lubrication.as_ref().map(|lengths| lengths.scaled(factor)),
            swimmer: self.swimmer.as_ref().map(|swimmer| swimmer.scaled(factor)),
            calibration: self.calibration.scaled(factor),
            ..*self
        })
    }

    /// The triplet and layout of a ring grid.
    pub fn rings(&self) -> Option<(Triplet, Layout)> {
        // A stored pair grid may list rings that it does not have.
        self.calibration.construction.rings().filter(|_| self.matching() != Match::Pair)
    }
}
