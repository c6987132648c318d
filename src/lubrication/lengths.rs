//! How much thicker than the true film the blobs take a film to be.
//!
//! At a local gap `h` the film is thickened by `ℓ exp(−h/ξ) (1 − (h/H)³)²`, and not at all beyond
//! the range `H`. That range is [`DECAYS`] times `ξ`, but never more than the smaller body's radius
//! R: a wider gap is no thin film. The film's squeezing and its shearing each have their own `ℓ`
//! and `ξ`.

use serde::{Deserialize, Serialize};

use crate::kernel::blob::Kernel;
use crate::shape::Shape;

/// At this many decay lengths the thickening is cut off. More would take in more pairs, for changes
/// of under a thousandth in their mobility.
const DECAYS: f64 = 6.0;

/// The usual lengths between two bodies and at the wall, over the blobs' spacing `√(area / blobs)`.
/// Each row has ℓ and ξ for squeezing, and then for shearing.
/// They lie among those that are fitted to the pair grids of spheres, rods and cubes, which
/// `blobfit calibrate --json` prints.
const USUAL: [[f64; 4]; 2] = [[0.68, 0.5, 0.14, 0.15], [0.22, 0.5, 0.085, 0.12]];
/// Spheres touch only at points, and between two of them these lengths of squeezing suit better.
const BETWEEN_SPHERES: [f64; 2] = [0.4, 0.6];
/// Regularised Stokeslets are softer than the other blobs, and all their lengths are this many
/// times longer.
const REGULARISED_FACTOR: f64 = 1.3;
/// A single layer of blobs lets fluid through, so its error in squeezing decays this many times
/// more slowly.
const LAYER_FACTOR: f64 = 1.6;

/// The lengths by which a grid's blobs thicken one kind of film.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FilmLengths {
    /// The thickening ℓ at contact and its decay length ξ, for the pressure of squeezing.
    pub squeezing: [f64; 2],
    /// The same two lengths for the drag of shearing.
    pub shearing: [f64; 2],
}

/// The lengths with which `solve --lubrication` corrects a grid.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lubrication {
    /// The lengths between two such bodies. Two different bodies take the mean of theirs.
    pub pair: FilmLengths,
    /// The lengths between the body and the wall.
    pub wall: FilmLengths,
}

impl FilmLengths {
    pub(crate) fn new([thickening, decay, shear_thickening, shear_decay]: [f64; 4]) -> Self {
        Self { squeezing: [thickening, decay], shearing: [shear_thickening, shear_decay] }
    }

    pub(crate) fn values(&self) -> [f64; 4] {
        [self.squeezing[0], self.squeezing[1], self.shearing[0], self.shearing[1]]
    }

    pub(crate) fn mean(&self, other: &Self) -> Self {
        Self::new(std::array::from_fn(|k| (self.values()[k] + other.values()[k]) / 2.0))
    }

    /// The same lengths with a `fraction` of the thickening.
    pub(crate) fn thinned(&self, fraction: f64) -> Self {
        let [squeezing, shearing] = [self.squeezing, self.shearing]
            .map(|[thickening, decay]| [thickening * fraction, decay]);
        Self { squeezing, shearing }
    }

    /// The gap beyond which there is no correction, if the smaller body has this `radius`.
    pub(crate) fn range(&self, radius: f64) -> f64 {
        radius.min(DECAYS * self.squeezing[1].max(self.shearing[1]))
    }

    /// The thickened gap as a function of the true one, in squeezing and in shearing.
    pub(super) fn thickened(&self, radius: f64) -> [impl Fn(f64) -> f64; 2] {
        let range = self.range(radius);
        [self.squeezing, self.shearing].map(|[thickening, decay]| {
            move |gap: f64| {
                if gap < range {
                    gap + thickening * (-gap / decay).exp() * (1.0 - (gap / range).powi(3)).powi(2)
                } else {
                    gap
                }
            }
        })
    }
}

impl Lubrication {
    /// The lengths for so many `blobs` of a `kernel` on a `shape`, if none were fitted.
    pub(crate) fn usual(shape: &Shape, blobs: usize, kernel: Kernel, is_pair_grid: bool) -> Self {
        // The blobs of a thin body are closer along it than its area would suggest.
        let spacing = (shape.area() / blobs as f64).sqrt().min(2.0 * shape.half_thickness());
        let softness = if kernel == Kernel::Regularised { REGULARISED_FACTOR } else { 1.0 };
        let decay = if is_pair_grid { 1.0 } else { LAYER_FACTOR };
        let mut usual = USUAL;
        if shape.is_sphere() {
            usual[0][..2].copy_from_slice(&BETWEEN_SPHERES);
        }
        let [pair, wall] = usual.map(|mut lengths| {
            lengths[1] *= decay;
            FilmLengths::new(lengths.map(|length| length * spacing * softness))
        });
        Self { pair, wall }
    }

    pub(crate) fn scaled(&self, factor: f64) -> Self {
        let [pair, wall] = [self.pair, self.wall]
            .map(|lengths| FilmLengths::new(lengths.values().map(|length| length * factor)));
        Self { pair, wall }
    }
}
