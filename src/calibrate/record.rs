//! The record of a calibration: how a grid was found, and how good it is. No solver needs it.

use serde::{Deserialize, Serialize};

use super::goal::Match;
use crate::grid::{Layout, Triplet};
use crate::optimise::{Optimum, Status};
use crate::reference::Coefficients;

/// How a [`Grid`](super::Grid) was found. Lengths are in the particle's units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// What was matched. It means nothing for [`Construction::Given`].
    pub matching: Match,
    /// The error allowed in the matched coefficients of a t-grid or an r-grid.
    pub epsilon: Option<f64>,
    /// How the blobs were placed.
    pub construction: Construction,
    /// The number of rotations and reflections that a grid of free blobs keeps, if it keeps any.
    pub symmetry_order: Option<usize>,
    /// The gap between two particles below which their blobs can overlap.
    pub overlap_gap: Option<f64>,
    /// How far the farthest blob centre lies outside the particle, if any does. Calibrated centres
    /// leave only parts that are thinner than a blob.
    pub protrusion: Option<f64>,
    /// The errors other than that under the worst load.
    pub errors: Errors,
    /// How the search ended.
    pub outcome: Outcome,
}

/// How the blobs were placed, with the parameters of that construction. Each `ratio` is the blob
/// radius over the blob spacing, a_h/s.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Construction {
    /// Rings on the paper's geometric surface, of `length` L_g and `radius` R_g. For rings that have
    /// left that surface, those two are the grid's extent. Only stored grids have `single_blob_tips`.
    Rings {
        triplet: Triplet,
        layout: Layout,
        length: f64,
        radius: f64,
        ratio: f64,
        single_blob_tips: bool,
    },
    /// A subdivided icosahedron of `radius` R_g.
    Icosphere { radius: f64, ratio: f64 },
    /// An even layer at a mean `depth` under any surface.
    Layer { depth: f64, ratio: f64 },
    /// Every blob was moved on its own.
    Free,
    /// A user's own model, stretched by a `scale` along x, y and z. If it was also `moved`, each blob
    /// went to `transform · blob + shift`, and those two are given.
    Stretched { scale: [f64; 3], moved: Option<([[f64; 3]; 3], [f64; 3])> },
    /// A user's own blobs, which were only measured.
    Given,
}

/// A grid's errors against the reference.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Errors {
    /// The signed errors: blob mobility over reference mobility, less 1.
    pub coefficients: Option<Coefficients>,
    /// The false coupling of translation and rotation at the particle's centre of mobility, over
    /// `√(t_perp · r_perp)`. A profile has one, and so do shifted rings that lack a mirror plane.
    pub coupling: Option<f64>,
    /// For a pair match, the worst relative error of a particle in any linear flow.
    pub strain: Option<f64>,
    /// For a pair match or a check, the error of two bodies at a few gaps.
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
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// Whether it found an optimum.
    pub status: Status,
    /// The names of the bounds that the optimum lies on.
    pub active_bounds: Vec<String>,
    /// How many mobilities the search computed.
    pub evaluations: usize,
    /// The most blobs that the search could use, if it chose the grid's size.
    pub budget: Option<usize>,
    /// Each number of blobs that a search for the fewest tried, with the error that it reached.
    pub tried: Vec<(usize, f64)>,
    /// A caution about the result.
    pub note: Option<String>,
}

impl Calibration {
    /// The record of blobs that stand for no known particle.
    pub(super) fn new(construction: Construction, outcome: Outcome) -> Self {
        let (epsilon, symmetry_order, overlap_gap, protrusion, errors) = Default::default();
        Self {
            matching: Match::Rt,
            epsilon,
            construction,
            symmetry_order,
            overlap_gap,
            protrusion,
            errors,
            outcome,
        }
    }

    /// The same record in a unit in which every length is `factor` times as large.
    pub(super) fn scaled(&self, factor: f64) -> Self {
        let mut scaled = self.clone();
        let mut lengths: Vec<&mut f64> = match &mut scaled.construction {
            Construction::Rings { length, radius, .. } => vec![length, radius],
            Construction::Icosphere { radius, .. } => vec![radius],
            Construction::Layer { depth, .. } => vec![depth],
            Construction::Stretched { scale, moved } => {
                let rows =
                    moved.iter_mut().flat_map(|(rows, shift)| rows.iter_mut().chain([shift]));
                rows.chain([scale]).flatten().collect()
            }
            Construction::Free | Construction::Given => Vec::new(),
        };
        lengths.extend(scaled.overlap_gap.iter_mut().chain(&mut scaled.protrusion));
        lengths.extend(scaled.errors.pairs.iter_mut().map(|pair| &mut pair.gap));
        lengths.into_iter().for_each(|length| *length *= factor);
        scaled
    }
}

impl Construction {
    /// The triplet and the layout of any rings.
    pub fn rings(self) -> Option<(Triplet, Layout)> {
        let Self::Rings { triplet, layout, .. } = self else { return None };
        Some((triplet, layout))
    }

    /// L_g, R_g, a_h/s and the depth, which is the order of [`Parameter`](super::Parameter).
    pub fn parameters(self) -> [Option<f64>; 4] {
        match self {
            Self::Rings { length, radius, ratio, .. } => {
                [Some(length), Some(radius), Some(ratio), None]
            }
            Self::Icosphere { radius, ratio } => [None, Some(radius), Some(ratio), None],
            Self::Layer { depth, ratio } => [None, None, Some(ratio), Some(depth)],
            Self::Free | Self::Stretched { .. } | Self::Given => [None; 4],
        }
    }
}

impl Errors {
    /// The errors of a body alone.
    pub(super) fn new(coefficients: Coefficients, coupling: Option<f64>) -> Self {
        Self { coefficients: Some(coefficients), coupling, ..Self::default() }
    }
}

impl Outcome {
    /// A search that either met its goal or found it infeasible.
    pub(super) fn new(has_met_goal: bool, evaluations: usize) -> Self {
        let status = if has_met_goal { Status::Converged } else { Status::Infeasible };
        let (active_bounds, budget, tried, note) = Default::default();
        Self { status, active_bounds, evaluations, budget, tried, note }
    }

    pub(super) fn of_optimum(optimum: &Optimum) -> Self {
        let active_bounds = optimum.active_constraints.iter().map(|&name| name.into()).collect();
        Self { status: optimum.status, active_bounds, ..Self::new(true, optimum.evaluations) }
    }
}
