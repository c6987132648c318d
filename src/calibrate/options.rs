//! What a caller may choose about a calibration.

use super::blob_choice::BlobChoice;
use super::{Goal, Match, Symmetry};
use crate::error::{Result, between, invalid, positive, require};
use crate::grid::{Layout, Triplet};
use crate::kernel::blob::Kernel;
use crate::kernel::regularised;
use crate::monitor::{warn, warn_of_assumption};
use crate::number::rounded;
use crate::reference::Reference;
use crate::shape::Shape;
use crate::warning::Warning;

/// A tolerance ε above this is no better than an rt-grid, and so is unlikely to be meant as one.
const LOOSE_EPSILON: f64 = 1e-3;

/// The size of a grid: either its rings, or the most blobs that it may have. `None` is the default
/// budget.
#[derive(Clone, Copy, Debug)]
pub(super) enum Size {
    Rings(Triplet, Layout),
    Budget(Option<usize>),
}

impl Default for Size {
    fn default() -> Self {
        Self::Budget(None)
    }
}

/// Settings for [`calibrate`](crate::calibrate). The default is [`Match::usual`], within a
/// blob budget that suits the shape, against [`Reference::of`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(super) size: Size,
    pub(super) reference: Option<Reference>,
    pub(super) accuracy: Option<f64>,
    pub(super) gap: Option<f64>,
    matching: Option<Match>,
    epsilon: Option<f64>,
    blob_ratio: Option<f64>,
    symmetry: Symmetry,
    blob_choice: BlobChoice,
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
        self.gap(gap).accuracy(accuracy)
    }

    /// Take the fewest blobs whose error under the worst load is within this. It is the error of a
    /// particle alone, unless there is a [`gap`](Self::gap). A budget is then the limit.
    pub fn accuracy(self, accuracy: f64) -> Self {
        Self { accuracy: Some(accuracy), ..self }
    }

    /// The gap between two particles at which the [`accuracy`](Self::accuracy) must hold.
    pub fn gap(self, gap: f64) -> Self {
        Self { gap: Some(gap), ..self }
    }

    /// The error allowed in the matched coefficients of a t-grid or an r-grid. The ε of regularised
    /// Stokeslets is set by the [`blob_radius`](Self::blob_radius).
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon: Some(epsilon), ..self }
    }

    /// Fix the blob radius over the blob spacing, a_h/s.
    pub fn blob_ratio(self, blob_ratio: f64) -> Self {
        Self { blob_ratio: Some(blob_ratio), ..self }
    }

    /// Calibrate for a solver with this kernel. The default is RPY.
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { blob_choice: BlobChoice { kernel, ..self.blob_choice }, ..self }
    }

    /// Give every blob this radius. It chooses the number of blobs, unless that is given too.
    pub fn blob_radius(self, radius: f64) -> Self {
        Self { blob_choice: BlobChoice { radius: Some(radius), ..self.blob_choice }, ..self }
    }

    /// The kernel and any fixed radius, which is refused if it is out of range or is fixed twice.
    pub(super) fn blob_choice(&self) -> Result<BlobChoice> {
        if let Some(radius) = self.blob_choice.radius {
            positive("‹blob_radius›", radius)?;
            require!(self.blob_ratio.is_none(), "give either ‹blob_radius› or ‹blob_ratio›");
        }
        Ok(self.blob_choice)
    }

    /// Whether a pair grid, or an exact grid without rings, keeps some of the particle's symmetry.
    pub fn symmetry(self, symmetry: Symmetry) -> Self {
        Self { symmetry, ..self }
    }

    /// Match this mobility, which must be for the particle at its own size.
    pub fn reference(self, reference: Reference) -> Self {
        Self { reference: Some(reference), ..self }
    }

    /// Whether the user has chosen neither the match nor the size.
    pub(super) fn leaves_all_open(&self) -> bool {
        self.matching.is_none() && matches!(self.size, Size::Budget(None))
    }

    /// Warns if ε was given, but none of the `matches` that were run has a use for it.
    pub(super) fn warn_of_unused(&self, matches: &[Match]) {
        if self.epsilon.is_some() && !matches.iter().any(|matching| matching.has_tolerance()) {
            warn(Warning::NoEffect {
                parameter: "epsilon",
                circumstance: "without ‹match› t or r",
            });
        }
    }

    /// With regularised Stokeslets, a user may give the kernel's ε where the tolerance ε belongs.
    /// That is refused if the `matching` has no tolerance, and draws a warning if it is very loose.
    fn check_epsilon(&self, matching: Match) -> Result<()> {
        let BlobChoice { kernel, radius } = self.blob_choice;
        let Some(epsilon) = self.epsilon.filter(|_| kernel == Kernel::Regularised) else {
            return Ok(());
        };
        let meant = positive("‹epsilon›", epsilon)? / regularised::EPSILON;
        if radius.is_some_and(|radius| (radius / meant - 1.0).abs() < 1e-3) {
            return Ok(());
        }
        let confusion = format!(
            "‹epsilon› is the tolerance of ‹match› t and r, not the kernel's ε; for ε = {epsilon}, give \
             ‹blob_radius› {} in its place",
            rounded(meant, 15)
        );
        require!(matching.has_tolerance(), "{confusion}");
        if epsilon > LOOSE_EPSILON {
            warn_of_assumption(confusion);
        }
        Ok(())
    }

    /// The goal of each of the `matches` of a sweep. If any of them has a use for ε, the others
    /// leave it to those.
    pub(super) fn goals(&self, shape: &Shape, matches: &[Match]) -> Result<Vec<Goal>> {
        let is_used = matches.iter().any(|matching| matching.has_tolerance());
        let goal = |matching: &Match| {
            let epsilon = self.epsilon.filter(|_| matching.has_tolerance() || !is_used);
            Self { epsilon, ..self.clone() }.matching(*matching).goal(shape)
        };
        matches.iter().map(goal).collect()
    }

    /// The goal that these options mean for a shape. Options that contradict each other are refused.
    pub(crate) fn goal(&self, shape: &Shape) -> Result<Goal> {
        let implied = self.accuracy.map(|_| self.gap.map_or(Match::Exact, |_| Match::Pair));
        let matching = self.matching.or(implied).unwrap_or(Match::usual(shape));
        require!(
            shape.has_tips() || !matching.has_tolerance(),
            "‹match› {} needs rings, which the shape `{}` does not have; use exact or rt",
            matching.name(),
            shape.kind().name()
        );
        self.check_epsilon(matching)?;
        let suits = Some(matching) == implied && matches!(self.size, Size::Budget(_));
        match (self.gap, self.accuracy) {
            (None, None) => {}
            (Some(_), None) => {
                return Err(invalid!("‹gap› needs the ‹accuracy› that must hold there"));
            }
            (Some(gap), Some(accuracy)) => {
                require!(suits, "‹gap› and ‹accuracy› go with ‹match› pair, and without ‹grid›");
                between("‹gap›", gap, 0.2 * shape.radius(), 1000.0 * shape.radius())?;
                between("‹accuracy›", accuracy, 1e-7, 0.5)?;
            }
            (None, Some(accuracy)) => {
                require!(
                    suits,
                    "‹accuracy› goes with ‹match› exact, or with ‹match› pair and a ‹gap›, and without ‹grid›"
                );
                between("‹accuracy›", accuracy, 1e-12, 0.5)?;
            }
        }
        let epsilon = self.epsilon.unwrap_or(Goal::DEFAULT_EPSILON);
        Ok(Goal { symmetry: self.symmetry, ..Goal::new(matching, epsilon, self.blob_ratio)? })
    }
}
