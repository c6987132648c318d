//! Grids of free blobs, which have no rings, for any shape and any number of blobs.
//!
//! `layer` spreads blobs evenly under the surface and fits their depth and radius, which gives the
//! rt-grid. For an exact grid, `search` chooses among `graded` starts, and `descent` moves their blobs.
//!
//! Lengths are in the particle's own units, as its solid is. The searches' variables have no units.

mod bounded_step;
mod confinement;
mod descent;
mod graded;
mod layer;
mod linearised;
mod packing;
mod search;

use nalgebra::Matrix6;

use super::Symmetry;
use super::blob_choice::BlobChoice;
use super::fit::Fit;
use super::record::{Construction, Errors, Outcome};
use super::worst_load::{EXACT, ErrorGradient, measure_of};
use crate::error::{Error, Result, require, unmet};
use crate::kernel::Vec3;
use crate::kernel::rigid::{mobility_about, transformed_mobility};
use crate::linalg::{ErrorMeasure, dynamic};
use crate::mobility::dense::Factorised;
use crate::mobility::model::BlobModel;
use crate::reference::{Coefficients, Reference};
use crate::shape::Shape;
use crate::shape::symmetry::PointGroup;
pub use layer::Layer;

/// With this many blobs, each of a fit's tens of evaluations takes over a second.
pub const MAX_FREE_BLOBS: usize = 2000;
/// A default budget is at most this, so that a default run takes a few seconds.
pub const MAX_DEFAULT_BLOBS: usize = 600;

/// A particle with its reference mobility, ready for any number of calibrations by free blobs.
pub struct FreeBlobProblem {
    pub shape: Shape,
    pub reference: Reference,
    pub choice: BlobChoice,
    pub area: f64,
    pub half_thickness: f64,
    /// The centre of mobility. Mobilities are taken about it, so a body far from the origin loses
    /// no digits.
    centre: Vec3,
    measure: ErrorMeasure,
}

/// The change in the logarithm of the blob radius, for a unit step in a search's last variable. The
/// radius acts on every blob, so a step of least norm must count its change as that many small ones.
pub fn radius_rate(blobs: usize) -> f64 {
    (blobs as f64).sqrt().recip()
}

/// A budget that grows with the shape's length or flatness.
pub fn default_budget(shape: &Shape) -> usize {
    let tens = 12.0 + shape.area() / shape.half_thickness().powi(2) / 12.0;
    MAX_DEFAULT_BLOBS.min(10 * tens.round() as usize)
}

/// The user's budget if it is in range, or else the default one.
pub fn checked_budget(shape: &Shape, budget: Option<usize>) -> Result<usize> {
    let (blobs, kind) = (budget.unwrap_or_else(|| default_budget(shape)), shape.kind().name());
    require!(
        (4..=MAX_FREE_BLOBS).contains(&blobs),
        "‹blobs› must be from 4 to {MAX_FREE_BLOBS} for the shape `{kind}`, not {blobs}"
    );
    Ok(blobs)
}

impl FreeBlobProblem {
    pub fn new(shape: &Shape, reference: &Reference, choice: BlobChoice) -> Result<Self> {
        let (centre, area) = (reference.centre().into(), shape.area());
        let measure = measure_of(&mobility_about(&reference.matrix(), &centre))?;
        let (half_thickness, reference) = (shape.half_thickness(), reference.clone());
        Ok(Self { shape: shape.clone(), reference, choice, area, half_thickness, centre, measure })
    }

    /// The groups that a grid may keep, with the most suitable first and the trivial group last.
    pub fn groups(&self, symmetry: Symmetry) -> Vec<PointGroup> {
        match symmetry {
            Symmetry::Auto => self.shape.symmetries().groups(),
            Symmetry::None => vec![PointGroup::trivial()],
        }
    }

    /// A model's mobility about the particle's centre of mobility.
    fn mobility(&self, model: &BlobModel) -> Option<Matrix6<f64>> {
        Some(Factorised::new(&model.about(&self.centre)).ok()?.mobility)
    }

    /// Whether the `error` of a grid may be the price of its `group`. A reference from elsewhere, or
    /// a mesh in single precision, is symmetric only to its own accuracy. The blobs must then break
    /// their symmetry by as little.
    fn is_held_back_by(&self, group: &PointGroup, error: f64) -> bool {
        let floor = self.measure.error(&dynamic(&self.symmetric_mobility(group))).norm();
        group.order() > 1 && error < 3.0 * floor.max(1e-6)
    }

    /// The reference mobility about the centre of mobility, averaged over a `group`.
    fn symmetric_mobility(&self, group: &PointGroup) -> Matrix6<f64> {
        let about_centre = mobility_about(&self.reference.matrix(), &group.centre);
        let copies =
            group.elements.iter().map(|element| transformed_mobility(&about_centre, element));
        mobility_about(
            &(copies.sum::<Matrix6<f64>>() / group.order() as f64),
            &(self.centre - group.centre),
        )
    }

    /// A model's error with its derivatives. That in a fixed radius is zero, so no search moves the
    /// radius.
    fn error_gradient(&self, model: &BlobModel) -> Option<ErrorGradient> {
        let gradient = ErrorGradient::new(&self.measure, &model.about(&self.centre))?;
        Some(ErrorGradient {
            by_log_radius: gradient.by_log_radius * self.choice.radius_freedom(),
            ..gradient
        })
    }

    fn worst_error(&self, mobility: &Matrix6<f64>) -> f64 {
        self.measure.worst(&dynamic(mobility))
    }

    /// The depth of the shallowest of some points. It is negative if one is outside the body.
    fn min_depth(&self, points: &[Vec3]) -> f64 {
        points.iter().map(|point| self.shape.solid().depth(point).0).fold(f64::MAX, f64::min)
    }

    /// Measures a model, and marks it as infeasible unless its error is within `accuracy`.
    fn measured(&self, model: BlobModel, accuracy: f64) -> Option<Fit> {
        let mobility = self.mobility(&model)?;
        let coefficients =
            Coefficients::of_matrix(&mobility).errors_against(self.reference.mobility);
        let has_coupling = self.shape.solid().has_equal_ends() == Some(false);
        let coupling = has_coupling.then(|| self.measure.error(&dynamic(&mobility))[(0, 4)]);
        let (max_error, errors) =
            (self.worst_error(&mobility), Errors::new(coefficients, coupling));
        let outcome = Outcome::new(max_error <= accuracy, 0);
        let min_depth = self.min_depth(&model.positions);
        Some(Fit {
            model,
            construction: Construction::Free,
            symmetry_order: 1,
            lubrication: None,
            max_error,
            errors,
            min_depth,
            outcome,
        })
    }
}

fn unsolved(blobs: usize) -> Error {
    unmet!("no grid of {blobs} blobs could be solved; try more ‹blobs›")
}

/// The error for a grid of so many `blobs` that is not exact, with the number that may be enough. A thin
/// body's `error` falls with the blobs' spacing, and vanishes once that is about its thickness.
pub fn no_exact_grid(blobs: usize, error: f64) -> Error {
    let more = (blobs * if error < 1e-2 { 2 } else { 4 }).clamp(50, MAX_FREE_BLOBS);
    let advice = if more <= blobs {
        "that is the most, so use".into()
    } else if blobs < MAX_DEFAULT_BLOBS || error < 2.5e-2 {
        format!("try ‹blobs› {more}, or")
    } else {
        "the body is too thin for more to help, so use".into()
    };
    unmet!("{blobs} blobs gave no exact grid (the error stays at {error:.1e}); {advice} ‹match› rt")
}
