//! What a caller may choose about a calibration.

use super::{Goal, Match};
use crate::error::{Result, between, require};
use crate::grid::{Layout, Triplet};
use crate::reference::Reference;
use crate::shape::Shape;

#[derive(Clone, Copy, Debug)]
pub(super) enum Size {
    Rings(Triplet, Layout),
    Budget(Option<usize>),
}

/// Settings for [`calibrate`](crate::calibrate). The default is [`Match::usual`], within a
/// blob budget that suits the shape, against [`Reference::of`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(super) size: Size,
    pub(super) reference: Option<Reference>,
    /// A gap, and the pair error allowed there.
    pub(super) pair_accuracy: Option<[f64; 2]>,
    matching: Option<Match>,
    epsilon: f64,
    blob_ratio: Option<f64>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            size: Size::Budget(None),
            reference: None,
            pair_accuracy: None,
            matching: None,
            epsilon: Goal::DEFAULT_EPSILON,
            blob_ratio: None,
        }
    }
}

impl Options {
    /// Use these rings.
    pub fn grid(self, triplet: Triplet, layout: Layout) -> Self {
        Self { size: Size::Rings(triplet, layout), ..self }
    }

    /// Choose the best grid with at most this many blobs.
    pub fn blobs(self, budget: usize) -> Self {
        Self { size: Size::Budget(Some(budget)), ..self }
    }

    /// What to match.
    pub fn matching(self, matching: Match) -> Self {
        Self { matching: Some(matching), ..self }
    }

    /// The pair match with the fewest blobs whose pair error at `gap` is within `accuracy`. A
    /// budget is then the limit.
    pub fn pair_accuracy(self, gap: f64, accuracy: f64) -> Self {
        Self {
            pair_accuracy: Some([gap, accuracy]),
            matching: self.matching.or(Some(Match::Pair)),
            ..self
        }
    }

    /// The error allowed in the matched coefficients of a t-grid or an r-grid.
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon, ..self }
    }

    /// Fix the blob radius over the blob spacing, a_h/s.
    pub fn blob_ratio(self, blob_ratio: f64) -> Self {
        Self { blob_ratio: Some(blob_ratio), ..self }
    }

    /// Match this mobility, which must be for the particle at its own size.
    pub fn reference(self, reference: Reference) -> Self {
        Self { reference: Some(reference), ..self }
    }

    pub(crate) fn goal(&self, shape: &Shape) -> Result<Goal> {
        let matching = self.matching.unwrap_or(Match::usual(shape));
        if !shape.has_tips() {
            super::free::check_match(shape, matching)?;
        }
        if let Some([gap, accuracy]) = self.pair_accuracy {
            require!(
                matching == Match::Pair && matches!(self.size, Size::Budget(_)),
                "‹gap› and ‹accuracy› go with ‹match› pair, and without ‹grid›"
            );
            between("‹gap›", gap, 0.2 * shape.radius(), 1000.0 * shape.radius())?;
            between("‹accuracy›", accuracy, 1e-7, 0.5)?;
        }
        Goal::new(matching, self.epsilon, self.blob_ratio)
    }
}
