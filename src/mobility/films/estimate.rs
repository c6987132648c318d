//! The error under the worst load that lubrication leaves in any contact, and the grid that would
//! lower it.
//!
//! The fit records its errors at a few gaps in each kind of contact, and the estimate interpolates
//! among those. Under the narrowest, it adds an allowance for what the fit has not seen. Blobs that
//! are coarser than a small neighbour's own add an error that no film removes.

use super::subject::Subject;
use crate::grid::icosphere;
use crate::kernel::blob::Kernel;
use crate::lubrication::{ContactErrors, FilmLengths};
use crate::mobility::dense::MAX_DENSE_BLOBS;
use crate::mobility::model::MAX_PAIR_BLOBS;

/// A user is told of an error above this.
pub const NOTICEABLE_ERROR: f64 = 0.03;
/// A pair is refused if its unequal blobs cause more error than this.
pub const MAX_MISMATCH: f64 = 0.12;

/// Poses between the fit's own have up to about this many times their error. A sphere has no others.
const BETWEEN_CASES: f64 = 1.25;
/// Kinds of contact are blended over tilts that differ by about this many degrees.
const TILT_WIDTH: f64 = 12.0;
/// Unequal grids add at most this error for each R of the smaller body by which the larger one's
/// spacing is wider, less what the larger body's curvature takes off. Beyond the film, the error is
/// the second number at contact, and decays over the third fraction of that spacing. All three are
/// fitted to spheres with ratios of size from 1.5 to 10.
const MISMATCH: f64 = 0.2;
const MISMATCH_AT_CONTACT: f64 = 0.8;
const MISMATCH_DECAY: f64 = 0.23;
/// A pair grid of more blobs than this takes minutes, so an rt-grid is advised for a small neighbour.
/// That has a spacing wider than the neighbour's by at most this fraction of the neighbour's R.
const MAX_ADVISED_PAIR_GRID: usize = 400;
const ADVISED_EXCESS: f64 = 0.45;
/// A pair grid is within [`NOTICEABLE_ERROR`] if its spacing is this fraction of the geometric mean
/// of R and the half thickness.
const SERVING_SPACING: f64 = 0.4;

/// The error at a `gap` in one kind of `contact`, and the share of the allowance that is due there.
fn interpolated(contact: &ContactErrors, gap: f64) -> (f64, f64) {
    let ContactErrors { gaps, errors, .. } = contact;
    match gaps.partition_point(|&known| known < gap) {
        0 => (errors[0], 1.0 - gap / gaps[0]),
        k if k == gaps.len() => (errors[k - 1] * (gaps[k - 1] / gap).powi(2), 0.0),
        k => {
            let fraction = (gap / gaps[k - 1]).ln() / (gaps[k] / gaps[k - 1]).ln();
            (errors[k - 1] * (errors[k] / errors[k - 1]).powf(fraction), 0.0)
        }
    }
}

impl Subject {
    /// The error of two such bodies, or of one at the wall, with these `lengths`. They are a `gap`
    /// apart, and the tilts of their surfaces have some `cosines`.
    pub fn error(&self, lengths: &FilmLengths, gap: f64, cosines: [f64; 2]) -> f64 {
        let tilt = |cosine: f64| match self.has_equal_ends() {
            Some(true) => cosine.abs().min(1.0).acos().to_degrees(),
            Some(false) => cosine.clamp(-1.0, 1.0).acos().to_degrees(),
            None => 0.0,
        };
        let ([first, second], gap) = (cosines.map(tilt), gap.max(0.0));
        let allowance = self.record.prior.allowance * (-gap / self.spacing()).exp();
        let weighted = lengths.errors.iter().map(|contact| {
            let [a, b] = contact.tilts;
            let apart = (a - first).hypot(b - second).min((b - first).hypot(a - second));
            let (error, unseen) = interpolated(contact, gap);
            ((1.0 + (apart / TILT_WIDTH).powi(2)).powi(-4), error.hypot(allowance * unseen))
        });
        let (weights, squares) =
            weighted.fold((0.0, 0.0), |(weights, squares), (weight, error)| {
                (weights + weight, squares + weight * error * error)
            });
        let margin = if self.shape().is_sphere() { 1.0 } else { BETWEEN_CASES };
        let close = if weights > 0.0 { margin * (squares / weights).sqrt() } else { allowance };
        close.max(self.record.error_alone)
    }

    /// The error that this grid adds at a `gap`, by being coarser than that of a `small` neighbour.
    pub fn mismatch(&self, small: &Self, gap: f64) -> f64 {
        let excess = (self.spacing() - small.spacing()).max(0.0) / small.shape().radius();
        let flatness = self.shape().radius() / (self.shape().radius() + small.shape().radius());
        let decay = (-gap.max(0.0) / (MISMATCH_DECAY * self.spacing())).exp();
        (MISMATCH * excess * flatness).min(MISMATCH_AT_CONTACT * excess.min(1.0) * decay)
    }

    /// The request for a grid that does not have this `error`.
    pub fn finer_request(&self, error: f64) -> Option<String> {
        let (shape, count) = (self.shape(), self.model.positions.len() as f64);
        let usual =
            shape.area() / SERVING_SPACING.powi(2) / (shape.radius() * shape.half_thickness());
        let refinement =
            (self.record.prior.refinement * (error / NOTICEABLE_ERROR).powi(2)).max(1.0);
        self.request(usual.max(count * refinement), MAX_PAIR_BLOBS)
    }

    /// The request for a grid that is fine enough for a `small` neighbour at any gap. If no body
    /// can have that many blobs, it is for one that is just not refused.
    pub fn matching_request(&self, small: &Self) -> Option<String> {
        // A sphere's rt-grid serves as well as its pair grid here, and takes no time.
        let limit = if self.shape().is_sphere() { 0 } else { MAX_ADVISED_PAIR_GRID };
        [ADVISED_EXCESS, MAX_MISMATCH / MISMATCH].into_iter().find_map(|excess| {
            let spacing = small.spacing() + excess * small.shape().radius();
            self.request(self.shape().area() / spacing.powi(2), limit)
        })
    }

    /// The command for about so many `blobs`, which is for a pair grid up to a `limit`. It is `None` if
    /// no body can have that many. The Python package has the command too, so every front names it.
    fn request(&self, blobs: f64, limit: usize) -> Option<String> {
        let (shape, rounded) = (self.shape(), |blobs: f64| (blobs as usize).next_multiple_of(10));
        let (matching, blobs) = if rounded(blobs) <= limit {
            (" --match pair", rounded(blobs))
        } else if shape.is_sphere() {
            ("", icosphere::SIZES.into_iter().find(|&size| size as f64 >= blobs)?)
        } else {
            (" --match rt", rounded(blobs))
        };
        let kernel = match self.model.kernel {
            Kernel::Rpy => String::new(),
            other => format!(" --kernel {}", other.name()),
        };
        (blobs <= MAX_DENSE_BLOBS).then(|| {
            format!("blobfit calibrate {}{matching} --blobs {blobs}{kernel}", shape.request())
        })
    }
}
