//! The public result of a calibration. Its fields are also the keys of the grid file.

use std::sync::Arc;

use super::blob_choice::BlobChoice;
use super::fit::{Construction, Fit, Outcome, PairError};
use super::goal::{Goal, Match};
use super::rings::RingProblem;
use super::swimmer::record::Swimmer;
use crate::error::{Result, positive};
use crate::grid::{Layout, Rings, Triplet};
use crate::kernel::blob::Kernel;
use crate::lubrication::Lubrication;
use crate::mobility::films::GridRecord;
use crate::mobility::model::BlobModel;
use crate::mobility::suspension::{Body, Motion};
use crate::optimise::Status;
use crate::reference::swimmer::{ActiveSurface, LoneSwimmer};
use crate::reference::{Coefficients, Particle, Reference};
use crate::shape::Shape;
use crate::warning::Warning;

/// A calibrated blob model. Lengths are in the particle's units. A field that does not apply to the
/// shape or the match is `None`, and is left out of the file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Grid {
    /// The version of the file format.
    pub format_version: u32,
    /// The ideal particle. A user's own blob model has none.
    pub shape: Option<Shape>,
    /// What was matched.
    pub matching: Match,
    /// The error allowed in the matched coefficients of a t-grid or an r-grid.
    pub epsilon: Option<f64>,
    /// The most blobs allowed, if the grid was chosen from a budget.
    pub budget: Option<usize>,
    /// The layout of the rings.
    pub layout: Option<Layout>,
    /// The number of rings on each cap.
    pub n_cap: Option<usize>,
    /// The number of rings between the caps.
    pub n_cyl: Option<usize>,
    /// The number of blobs on each ring.
    pub n_phi: Option<usize>,
    /// Whether a single blob stands for the ring at each tip.
    pub single_blob_tips: bool,
    /// The number of blobs.
    pub n_blobs: usize,
    /// L_g, the length of the surface that carries the blobs. For an exact grid it is their extent.
    pub geometric_length: Option<f64>,
    /// R_g, the radius of that surface. For an exact grid it is the largest radius of a ring.
    pub geometric_radius: Option<f64>,
    /// For an rt-grid without rings, how far its blobs lie under the surface, on average.
    pub geometric_depth: Option<f64>,
    /// The factors by which a user's own model was stretched along x, y and z.
    pub scale: Option<[f64; 3]>,
    /// If that model was also rotated or moved, each blob went to `transform · blob + shift`.
    pub transform: Option<[[f64; 3]; 3]>,
    /// The shift that goes with `transform`.
    pub shift: Option<[f64; 3]>,
    /// The blob radius over the blob spacing, a_h/s.
    pub blob_ratio: Option<f64>,
    /// The hydrodynamic radius of every blob, a_h.
    pub blob_radius: f64,
    /// How the blobs interact. The calibration holds only in a solver with this kernel.
    pub kernel: Kernel,
    /// The kernel's own length: ε for a regularised Stokeslet, or σ for a Gaussian.
    pub kernel_length: Option<f64>,
    /// Whether the blobs are the user's own, which were only measured. The match then means nothing.
    pub is_given: bool,
    /// The signed errors: blob mobility over reference mobility, less 1.
    pub errors: Option<Coefficients>,
    /// The false coupling of translation and rotation at the particle's centre of mobility, over
    /// `√(t_perp · r_perp)`. A profile has one, and so do shifted rings that lack a mirror plane.
    pub coupling_error: Option<f64>,
    /// The relative error of the 6×6 mobility under the worst load.
    pub max_error: f64,
    /// For a pair match, the worst relative error of a particle in any linear flow.
    pub strain_error: Option<f64>,
    /// For a pair match, the error of two bodies at a few gaps.
    pub pair_errors: Vec<PairError>,
    /// The gap between two particles below which their blobs can overlap.
    pub overlap_gap: Option<f64>,
    /// How far the farthest blob centre lies outside the particle, if any does. Calibrated centres
    /// leave only parts that are thinner than a blob.
    pub protrusion: Option<f64>,
    /// The number of rotations and reflections that a grid of free blobs keeps, if it keeps any.
    pub symmetry_order: Option<usize>,
    /// For an accuracy at a gap: each number of blobs that was tried, with its error there.
    pub tried: Vec<(usize, f64)>,
    /// The lengths of lubrication, if they were fitted to this grid.
    pub lubrication: Option<Lubrication>,
    /// How the optimisation ended.
    pub status: Status,
    /// A caution about this grid.
    pub note: Option<String>,
    /// The bounds that the optimum lies on.
    pub active_bounds: Vec<String>,
    /// How many mobilities the optimisation took.
    pub evaluations: usize,
    /// The mobility that was matched.
    pub reference: Option<Reference>,
    /// The blob centres, in the particle's frame.
    pub blobs: Vec<[f64; 3]>,
    /// The slip and the true motion of an active particle, from [`slip`](crate::slip()).
    pub swimmer: Option<Swimmer>,
}

impl Grid {
    /// The newest file format that this release reads.
    pub(crate) const FORMAT_VERSION: u32 = 3;

    /// The grid of a model that has no shape. It is in the oldest file format whose readers
    /// understand it.
    pub(super) fn of_model(model: &BlobModel, max_error: f64, outcome: &Outcome) -> Self {
        let is_new_status = matches!(outcome.status, Status::NoProgress | Status::NumericalError);
        Self {
            format_version: if model.kernel != Kernel::Rpy {
                3
            } else if is_new_status {
                2
            } else {
                1
            },
            shape: None,
            matching: Match::Rt,
            epsilon: None,
            budget: outcome.budget,
            layout: None,
            n_cap: None,
            n_cyl: None,
            n_phi: None,
            single_blob_tips: false,
            n_blobs: model.positions.len(),
            geometric_length: None,
            geometric_radius: None,
            geometric_depth: None,
            scale: None,
            transform: None,
            shift: None,
            blob_ratio: None,
            blob_radius: model.radius,
            kernel: model.kernel,
            kernel_length: model.kernel.length(model.radius).map(|(_, length)| length),
            is_given: false,
            errors: None,
            coupling_error: None,
            max_error,
            strain_error: None,
            pair_errors: Vec::new(),
            overlap_gap: None,
            protrusion: None,
            symmetry_order: None,
            tried: outcome.tried.clone(),
            lubrication: None,
            note: None,
            status: outcome.status,
            active_bounds: outcome.active_bounds.iter().map(|&name| name.into()).collect(),
            evaluations: outcome.evaluations,
            reference: None,
            blobs: model.positions.iter().map(|&blob| blob.into()).collect(),
            swimmer: None,
        }
    }

    /// The grid of a fit to a particle.
    pub(super) fn of_fit(fit: Fit, shape: &Shape, reference: &Reference, goal: &Goal) -> Self {
        // A pair match returns the exact grid if that is the better in pairs.
        let is_fallback = goal.matching == Match::Pair && fit.errors.strain.is_none();
        let was_compared = is_fallback && !fit.errors.pairs.is_empty();
        let mut grid = Self {
            shape: Some(shape.clone()),
            matching: if is_fallback { Match::Exact } else { goal.matching },
            epsilon: goal.held_epsilon(),
            errors: Some(fit.errors.coefficients),
            coupling_error: fit.errors.coupling,
            strain_error: fit.errors.strain,
            symmetry_order: Some(fit.symmetry_order).filter(|&order| order > 1),
            overlap_gap: Some(fit.overlap_gap()),
            pair_errors: fit.errors.pairs,
            lubrication: fit.lubrication,
            note: was_compared.then(|| Warning::PairFitRejected.to_string()),
            reference: Some(reference.clone()),
            ..Self::of_model(&fit.model, fit.errors.max, &fit.outcome)
        };
        if !shape.has_tips() {
            // Format 1 has only the shapes that have rings.
            grid.format_version = grid.format_version.max(2);
        }
        match fit.construction {
            Construction::Rings { triplet, layout, length, radius, ratio } => {
                [grid.n_cap, grid.n_cyl, grid.n_phi] =
                    [triplet.n_cap(), triplet.n_cyl(), triplet.n_phi()].map(Some);
                (grid.layout, grid.blob_ratio) = (Some(layout), Some(ratio));
                (grid.geometric_length, grid.geometric_radius) = (Some(length), Some(radius));
            }
            Construction::Icosphere { radius, ratio } => {
                (grid.geometric_radius, grid.blob_ratio) = (Some(radius), Some(ratio));
            }
            Construction::Layer { depth, ratio } => {
                (grid.geometric_depth, grid.blob_ratio) = (Some(depth), Some(ratio));
            }
            Construction::Free => {
                grid.protrusion = (fit.min_depth <= 0.0).then_some(fit.min_depth.abs());
            }
        }
        grid
    }

    /// The grid with the error of any false coupling that its record leaves out, as the files of
    /// earlier releases do.
    pub(crate) fn with_coupling_measured(self) -> Self {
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
        let may_lack_it = self.coupling_error.is_none() && !self.matching.frees_rings();
        match may_lack_it.then(measure).flatten().filter(|errors| errors.coupling.is_some()) {
            Some(errors) => Self { coupling_error: errors.coupling, max_error: errors.max, ..self },
            None => self,
        }
    }

    pub(crate) fn model(&self) -> BlobModel {
        BlobModel::new(self.blobs.iter().copied(), self.blob_radius, self.kernel)
    }

    /// Says what kind of grid this is, as in "rt-grid of 72 blobs".
    pub(crate) fn title(&self) -> String {
        let kind = if self.is_given {
            "given grid".into()
        } else {
            format!("{}-grid", self.matching.name())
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
        body.matched_motion = match self.matching {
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
            is_pair_grid: self.matching == Match::Pair,
            error_alone: self.max_error,
            lubrication: self.lubrication.clone(),
        };
        Ok(body
            .with_particle(Particle::with_reference(shape, self.reference.as_ref()))
            .with_record(record))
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
        let times = |length: f64| length * factor;
        let each = |lengths: [f64; 3]| lengths.map(times);
        let at_scaled_gap = |&pair: &PairError| PairError { gap: times(pair.gap), ..pair };
        Ok(Self {
            shape: self.shape.as_ref().map(|shape| shape.scaled(factor)).transpose()?,
            geometric_length: self.geometric_length.map(times),
            geometric_radius: self.geometric_radius.map(times),
            geometric_depth: self.geometric_depth.map(times),
            scale: self.scale.map(each),
            transform: self.transform.map(|rows| rows.map(each)),
            shift: self.shift.map(each),
            blob_radius: times(self.blob_radius),
            kernel_length: self.kernel.length(times(self.blob_radius)).map(|(_, length)| length),
            pair_errors: self.pair_errors.iter().map(at_scaled_gap).collect(),
            overlap_gap: self.overlap_gap.map(times),
            protrusion: self.protrusion.map(times),
            reference: self.reference.as_ref().map(|reference| reference.resized(factor)),
            blobs: self.blobs.iter().copied().map(each).collect(),
            swimmer: self.swimmer.as_ref().map(|swimmer| swimmer.scaled(factor)),
            lubrication: self.lubrication.as_ref().map(|lengths| lengths.scaled(factor)),
            ..self.clone()
        })
    }

    /// The triplet and layout of a ring grid. A pair grid has no rings, and gives those of the exact
    /// grid that it was compared with.
    pub fn rings(&self) -> Option<(Triplet, Layout)> {
        Some((Triplet::new(self.n_cap?, self.n_cyl?, self.n_phi?).ok()?, self.layout?))
    }
}
