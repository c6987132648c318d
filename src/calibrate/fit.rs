//! What a search returns: a blob model, and the record of how it was found and how good it is.
//!
//! Searches work with this type alone. It becomes a [`Grid`](super::Grid) once, at the end.

use serde::{Deserialize, Serialize};

use crate::grid::{Layout, Triplet};
use crate::lubrication::Lubrication;
use crate::mobility::model::BlobModel;
use crate::optimise::{Optimum, Status};
use crate::reference::Coefficients;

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
    pub errors: Errors,
    /// The depth of the shallowest blob centre under the surface. It is negative outside.
    pub min_depth: f64,
    pub outcome: Outcome,
    /// The lengths of lubrication, which only a pair match fits.
    pub lubrication: Option<Lubrication>,
}

/// How the blobs were placed, with the parameters of that construction. Each `ratio` is the blob
/// radius over the blob spacing, a_h/s.
#[derive(Clone, Copy)]
pub enum Construction {
    /// Rings on the paper's geometric surface, of `length` L_g and `radius` R_g. For rings that have
    /// left that surface, those two are the grid's extent.
    Rings { triplet: Triplet, layout: Layout, length: f64, radius: f64, ratio: f64 },
    /// A subdivided icosahedron of `radius` R_g.
    Icosphere { radius: f64, ratio: f64 },
    /// An even layer at a mean `depth` under any surface.
    Layer { depth: f64, ratio: f64 },
    /// Every blob was moved on its own.
    Free,
}

/// A model's errors against the reference. The fields of [`Grid`](super::Grid) define each of them.
#[derive(Clone)]
pub struct Errors {
    pub coefficients: Coefficients,
    pub coupling: Option<f64>,
    pub max: f64,
    /// Only a pair fit has this error and the next.
    pub strain: Option<f64>,
    pub pairs: Vec<PairError>,
}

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

/// How a search ended.
#[derive(Clone)]
pub struct Outcome {
    pub status: Status,
    /// The names of the bounds that the optimum lies on.
    pub active_bounds: Vec<&'static str>,
    /// How many mobilities the search computed.
    pub evaluations: usize,
    /// The most blobs that the search could use, if it chose the grid's size.
    pub budget: Option<usize>,
    /// Each number of blobs that a search for the fewest tried, with the error that it reached.
    pub tried: Vec<(usize, f64)>,
}

impl Errors {
    /// The errors of a body alone.
    pub fn new(coefficients: Coefficients, coupling: Option<f64>, max: f64) -> Self {
        Self { coefficients, coupling, max, strain: None, pairs: Vec::new() }
    }
}

impl Outcome {
    /// A search that either met its goal or found it infeasible.
    pub fn new(has_met_goal: bool, evaluations: usize) -> Self {
        let status = if has_met_goal { Status::Converged } else { Status::Infeasible };
        Self { status, active_bounds: Vec::new(), evaluations, budget: None, tried: Vec::new() }
    }
}

impl From<Optimum> for Outcome {
    fn from(Optimum { status, active_constraints, evaluations, .. }: Optimum) -> Self {
        Self {
            status,
            active_bounds: active_constraints,
            evaluations,
            budget: None,
            tried: Vec::new(),
        }
    }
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

    pub fn rings(&self) -> Option<(Triplet, Layout)> {
        let Construction::Rings { triplet, layout, .. } = self.construction else { return None };
        Some((triplet, layout))
    }

    pub fn with_budget(mut self, budget: Option<usize>) -> Self {
        self.outcome.budget = budget;
        self
    }

    /// Of some fits, the first with the least error.
    pub fn best(fits: impl IntoIterator<Item = Self>) -> Option<Self> {
        fits.into_iter().min_by(|a, b| a.errors.max.total_cmp(&b.errors.max))
    }
}
