//! What the user's solver dictates about the blobs: their kernel, and perhaps their radius.
//!
//! Good grids have a blob radius near a fixed fraction of `√(area / n)`, for `n` blobs on a
//! particle of that surface area. So a given radius chooses the count, and a given count limits the
//! radius.

use std::ops::RangeInclusive;

use super::goal::{Match, ratio_bounds};
use crate::error::{Result, require};
use crate::kernel::Vec3;
use crate::kernel::blob::Kernel;
use crate::mobility::model::BlobModel;
use crate::number::rounded;
use crate::shape::Shape;

/// A given radius may be from the first to the second of these multiples of the one that suits its
/// count. Smaller blobs let the fluid through the body, and larger ones cannot be made thin enough.
/// To tune them, compare the errors of `blobfit sweep --blob-radius A --blobs ..` over a wide range
/// of counts.
const LATITUDE: [f64; 2] = [0.55, 1.6];
/// A count that is chosen for the user is at least this, since fewer blobs seldom have an exact grid.
pub const MIN_BLOBS: usize = 12;

#[derive(Clone, Copy, Debug, Default)]
pub struct BlobChoice {
    pub kernel: Kernel,
    /// The blob radius in the particle's units, if the user has fixed it.
    pub radius: Option<f64>,
}

impl BlobChoice {
    /// Blobs of any radius in a `kernel`.
    pub fn of_kernel(kernel: Kernel) -> Self {
        Self { kernel, radius: None }
    }

    /// The a_h/s that lies between the kernel's bounds, on a logarithmic scale, as `rpy_ratio` does
    /// between RPY's. Searches state their starts for RPY.
    pub fn ratio_like(self, rpy_ratio: f64) -> f64 {
        let [[rpy_low, rpy_high], [low, high]] =
            [Kernel::Rpy, self.kernel].map(|kernel| ratio_bounds(kernel).map(|bound| bound.1));
        let fraction = (rpy_ratio / rpy_low).log(rpy_high / rpy_low);
        (rpy_ratio * (low / rpy_low).powf(1.0 - fraction) * (high / rpy_high).powf(fraction))
            .clamp(low, high)
    }

    /// A model with the fixed radius, or else with the `radius` that a search has reached.
    pub fn model(self, positions: impl IntoIterator<Item = Vec3>, radius: f64) -> BlobModel {
        BlobModel::new(positions, self.radius.unwrap_or(radius), self.kernel)
    }

    /// The factor on a derivative in the blob radius: 1 if a search may change that radius, and
    /// otherwise 0.
    pub fn radius_freedom(self) -> f64 {
        f64::from(self.radius.is_none())
    }

    /// The radius that free fits settle at, over `√(area / n)`. Pair grids have larger blobs, as
    /// some lie deep.
    pub fn usual_radius(self, matching: Match) -> f64 {
        match (matching, self.kernel) {
            (Match::Pair, Kernel::Regularised) => 0.44,
            (Match::Pair, _) => 0.6,
            _ => 0.42,
        }
    }

    /// Which way a fixed radius should change, if it gave no exact grid of so many `blobs`.
    pub fn better_radius(self, shape: &Shape, matching: Match, blobs: usize) -> &'static str {
        let usual = self.usual_radius(matching) * (shape.area() / blobs as f64).sqrt();
        // On a thin body even the usual radius is too large.
        let least = 0.8 * usual.min(shape.half_thickness());
        if self.radius.is_some_and(|radius| radius < least) { "larger" } else { "smaller" }
    }

    /// For a fixed radius: the number of blobs that suits it, and the numbers that can work, up to
    /// `most`. A radius is refused if that leaves none, or leaves out the count that is `given`.
    pub fn counts(
        self,
        shape: &Shape,
        matching: Match,
        given: Option<usize>,
        most: usize,
    ) -> Result<Option<(usize, RangeInclusive<usize>)>> {
        let Some(radius) = self.radius else { return Ok(None) };
        let of_one_blob = self.usual_radius(matching) * shape.area().sqrt();
        let [fewest, greatest] = given.map_or([MIN_BLOBS, most], |count| [count; 2]);
        let least = LATITUDE[0] * of_one_blob / (greatest as f64).sqrt();
        // However few they are, blobs that are thicker than the body cannot match it.
        let thickest = 1.1 * shape.half_thickness();
        let largest = (LATITUDE[1] * of_one_blob / (fewest as f64).sqrt()).min(thickest);
        let [low, suited, high] =
            [LATITUDE[0], 1.0, LATITUDE[1]].map(|factor| (factor * of_one_blob / radius).powi(2));
        let workable = (low.ceil() as usize).max(fewest.min(MIN_BLOBS))..=(high as usize).min(most);
        // The ends are rounded inward, so that each of them is accepted.
        let [from, to] = [1.01 * least, 0.99 * largest].map(|end| rounded(end, 3));
        let with = given.map_or(String::new(), |count| format!("{count} blobs of "));
        let range = if least < largest {
            format!("it must be from {from} to {to}")
        } else {
            format!(
                "they are too few for any radius, which must be under {}",
                rounded(0.99 * thickest, 3)
            )
        };
        let other_counts = if given.is_some() && radius <= thickest && !workable.is_empty() {
            format!(", or else use {} to {} blobs", workable.start(), workable.end())
        } else {
            String::new()
        };
        require!(
            (least..=largest).contains(&radius),
            "{with}‹blob_radius› {radius} cannot match this {shape}; {range}{other_counts}"
        );
        Ok(Some(((suited.round() as usize).max(MIN_BLOBS).min(most), workable)))
    }
}
