//! What a search returns: a blob model, and the record of how it was found and how good it is.
//!
//! Searches work with this type alone. It becomes a [`Grid`](super::Grid) once, at the end.

use super::record::{Construction, Errors, Outcome};
use crate::lubrication::Lubrication;
use crate::mobility::model::BlobModel;
use crate::optimise::Status;

/// An rt-grid with a larger error is no better than one made by hand.
pub const COARSE: f64 = 0.02;

/// A calibrated blob model with its record. Lengths are in the particle's own units.
#[derive(Clone)]
pub struct Fit {
    pub model: BlobModel,
    pub construction: Construction,
    /// The order of the group of symmetries that the search kept. It is 1 for rings, which have
    /// their own.
    pub symmetry_order: usize,
    /// The error of one body under the worst load.
    pub max_error: f64,
    pub errors: Errors,
    /// The depth of the shallowest blob centre under the surface. It is negative outside.
    pub min_depth: f64,
    pub outcome: Outcome,
    /// The lengths of lubrication, which only a pair match fits.
    pub lubrication: Option<Lubrication>,
}

impl Fit {
    pub fn count(&self) -> usize {
        self.model.positions.len()
    }

    pub fn has_converged(&self) -> bool {
        self.outcome.status == Status::Converged
    }

    pub fn is_infeasible(&self) -> bool {
        self.outcome.status == Status::Infeasible
    }

    /// The gap between two such particles below which their blobs can overlap.
    pub fn overlap_gap(&self) -> f64 {
        2.0 * (self.model.radius - self.min_depth).max(0.0)
    }

    pub fn with_budget(mut self, budget: Option<usize>) -> Self {
        self.outcome.budget = budget;
        self
    }

    /// Of some fits, the first with the least error.
    pub fn best(fits: impl IntoIterator<Item = Self>) -> Option<Self> {
        fits.into_iter().min_by(|a, b| a.max_error.total_cmp(&b.max_error))
    }
}
