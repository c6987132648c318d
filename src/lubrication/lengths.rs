//! How a grid's blobs misrepresent a film, and how much error is left once that is corrected.
//!
//! Blobs act as if the film were thicker than it is, both in squeezing and in shearing, and as if
//! its sides leaked. At a local gap `h`, each of these three defects is
//!
//! ```text
//! ℓ f exp(−h / ξf²) (1 − (h/H)³)²,
//! ```
//!
//! with its own size `ℓ` and decay length `ξ`. There is none beyond the range `H`, which is never more
//! than the smaller body's radius R: a wider gap is no thin film. The factor `f` is the product of
//! the two bodies' shares, and the wall's share is 1. A share depends on the *tilt* of the surface there,
//! which is the angle of its normal from the body's z axis, so a tip can differ from a side. A small share
//! confines a defect to the narrowest gaps, where no blobs can resist enough.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::film::Defect;
use crate::error::{Result, positive, require};

/// A small body's film lies between a coarse neighbour's blobs, and so leaks more than the mean of the two
/// grids' films. It does so by this fraction for each of its own R by which their ranges differ.
const UNEQUAL_LEAK: f64 = 1.1;
/// A swimmer's blobs lie under its surface, so its slip also drags fluid through a layer there. These
/// are that layer's depth and decay length over the range, as fitted to squirmers down to 0.03 R.
const SLIP_LAYER: [f64; 2] = [0.027, 0.27];

/// The lengths with which lubrication corrects one kind of film on a grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FilmLengths {
    /// The thickening ℓ at contact and its decay length ξ, for the pressure of squeezing.
    pub squeezing: [f64; 2],
    /// The same two lengths for the drag of shearing.
    pub shearing: [f64; 2],
    /// The leak at contact, which is also a length, and its decay length.
    #[serde(default)]
    pub leaking: [f64; 2],
    /// The gap beyond which there is no correction. It is zero in a file that has only the first
    /// four lengths, and such a grid is fitted afresh.
    #[serde(default)]
    pub range: f64,
    /// The body's shares of the three defects, at equally spaced tilts from 0° to 180°. A body that
    /// is alike all over has none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shares: Vec<[f64; 3]>,
    /// The errors that were left in the cases of the fit.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<ContactErrors>,
}

/// The errors under the worst load that lubrication leaves in one kind of contact.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ContactErrors {
    /// The tilts of the two surfaces where they are closest, in degrees. At the wall, both are the body's.
    pub tilts: [f64; 2],
    /// The gaps, from the narrowest.
    pub gaps: Vec<f64>,
    /// The error at each gap.
    pub errors: Vec<f64>,
}

/// The lengths with which `solve` corrects a grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lubrication {
    /// The lengths between two such bodies. Two different bodies take the geometric mean of theirs.
    pub pair: FilmLengths,
    /// The lengths between the body and the wall.
    pub wall: FilmLengths,
}

/// The two of `count` equally spaced tilts that lie round the one with this `cosine`, each with its weight.
pub fn neighbouring_tilts(cosine: f64, count: usize) -> [(usize, f64); 2] {
    let place = cosine.clamp(-1.0, 1.0).acos() / PI * (count - 1) as f64;
    let below = (place as usize).min(count - 2);
    [(below, (below + 1) as f64 - place), (below + 1, place - below as f64)]
}

impl FilmLengths {
    /// The lengths of a body that is alike all over.
    pub(crate) fn new(sizes: Defect, decays: Defect, range: f64) -> Self {
        let [squeezing, shearing, leaking] = [0, 1, 2].map(|k| [sizes[k], decays[k]]);
        Self { squeezing, shearing, leaking, range, shares: Vec::new(), errors: Vec::new() }
    }

    pub(crate) fn sizes(&self) -> Defect {
        Defect::new(self.squeezing[0], self.shearing[0], self.leaking[0])
    }

    pub(crate) fn decays(&self) -> Defect {
        Defect::new(self.squeezing[1], self.shearing[1], self.leaking[1])
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.range > 0.0
    }

    /// The lengths between this body and an `other`, without their shares, if the smaller has this `radius`.
    pub(crate) fn with(&self, other: &Self, radius: f64) -> Self {
        let mean = |own: Defect, others: Defect| own.component_mul(&others).map(f64::sqrt);
        let mut sizes = mean(self.sizes(), other.sizes());
        sizes.z *= 1.0 + UNEQUAL_LEAK * (self.range - other.range).abs() / radius;
        Self::new(
            sizes,
            mean(self.decays(), other.decays()),
            radius.min((self.range + other.range) / 2.0),
        )
    }

    /// The exponents of the decay at a local `gap`, where the bodies' shares have some `product`.
    pub(crate) fn exponents(&self, gap: f64, product: &Defect) -> Defect {
        self.decays().zip_map(product, |decay, share| gap / (decay * share * share))
    }

    /// The defect at a local `gap`, where the bodies' shares have some `product`.
    pub(crate) fn defect(&self, gap: f64, product: &Defect) -> Defect {
        let decayed = self.exponents(gap, product).map(|exponent| (-exponent).exp());
        self.sizes().component_mul(product).component_mul(&decayed) * self.fading(gap)
    }

    /// The depth at a local `gap` of this film, through which a swimmer with its `own` lengths drags fluid.
    pub(crate) fn slip_layer(&self, gap: f64, own: &Self) -> f64 {
        let [depth, decay] = SLIP_LAYER.map(|fraction| fraction * own.range);
        depth * (-gap / decay).exp() * self.fading(gap)
    }

    fn fading(&self, gap: f64) -> f64 {
        (1.0 - (gap / self.range).min(1.0).powi(3)).powi(2)
    }

    /// The body's shares at the tilt with this `cosine`.
    pub(crate) fn share(&self, cosine: f64) -> Defect {
        if self.shares.is_empty() {
            return Defect::repeat(1.0);
        }
        let [(below, lower), (above, upper)] = neighbouring_tilts(cosine, self.shares.len());
        Defect::from(self.shares[below]) * lower + Defect::from(self.shares[above]) * upper
    }

    fn scaled(&self, factor: f64) -> Self {
        let at_scaled_gaps = |contact: &ContactErrors| ContactErrors {
            gaps: contact.gaps.iter().map(|gap| gap * factor).collect(),
            ..contact.clone()
        };
        Self {
            shares: self.shares.clone(),
            errors: self.errors.iter().map(at_scaled_gaps).collect(),
            ..Self::new(self.sizes() * factor, self.decays() * factor, self.range * factor)
        }
    }

    /// Refuses lengths that no fit can have given.
    fn check(&self) -> Result<()> {
        let later = [self.leaking[0], self.leaking[1], self.range];
        let lengths = self.squeezing.iter().chain(&self.shearing);
        let gaps = self.errors.iter().flat_map(|contact| &contact.gaps);
        for &length in lengths.chain(later.iter().filter(|_| self.is_complete())).chain(gaps) {
            positive("each length of lubrication", length)?;
        }
        let is_whole = |ContactErrors { gaps, errors, .. }: &ContactErrors| {
            let is_ascending = gaps.is_sorted_by(|a, b| a < b) && !gaps.is_empty();
            is_ascending && gaps.len() == errors.len() && errors.iter().all(|&error| error > 0.0)
        };
        let are_shares =
            self.shares.as_flattened().iter().all(|share| (1e-3..=1e3).contains(share));
        require!(
            self.shares.len() != 1 && are_shares && self.errors.iter().all(is_whole),
            "the `shares` or `errors` of lubrication are damaged; remove the key `lubrication`"
        );
        Ok(())
    }
}

impl Lubrication {
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        Self { pair: self.pair.scaled(factor), wall: self.wall.scaled(factor) }
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.pair.check().and(self.wall.check())
    }
}
