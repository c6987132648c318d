//! The lengths of lubrication that a grid's spacing suggests. A fit starts from these, and keeps
//! whichever of them its cases cannot show.

use super::cases::{Neighbour, direction_at};
use super::subject::Subject;
use crate::kernel::blob::Kernel;
use crate::lubrication::{Defect, FilmLengths};

/// Regularised Stokeslets are softer than the other blobs, and all their lengths are this many
/// times longer.
const REGULARISED_FACTOR: f64 = 1.3;

/// A body with an axis has its shares at this many tilts, which are 15° apart.
pub const TILTS: usize = 13;
/// No share is smaller. Two bodies' shares are multiplied, so a fit could not raise a zero again.
pub const MIN_SHARE: f64 = 0.1;
/// No usual share is smaller, since the defects would then be too faint for a fit to feel.
const MIN_USUAL_SHARE: f64 = 0.4;
/// The local spacing is found from the distance to this many blobs.
const NEIGHBOURS: usize = 6;

/// The blobs' spacing at one `tilt` in degrees, over their mean spacing. Rings crowd their blobs at a tip,
/// which then needs little help.
fn local_spacing(subject: &Subject, tilt: f64) -> f64 {
    let point = subject.shape().farthest_point(&direction_at(tilt));
    let mut squares =
        Vec::from_iter(subject.model.positions.iter().map(|blob| (blob - point).norm_squared()));
    let count = NEIGHBOURS.min(squares.len());
    let disc = std::f64::consts::PI * *squares.select_nth_unstable_by(count - 1, f64::total_cmp).1;
    (disc / count as f64).sqrt() / subject.spacing()
}

pub fn lengths(subject: &Subject, neighbour: Neighbour) -> FilmLengths {
    let prior = subject.record.prior;
    let softness =
        if subject.model.kernel == Kernel::Regularised { REGULARISED_FACTOR } else { 1.0 };
    let [sizes, decays] = prior.lengths[neighbour as usize]
        .map(|row| Defect::from(row) * subject.spacing() * softness);
    let share = |k: usize| {
        let tilt = 180.0 * k as f64 / (TILTS - 1) as f64;
        let product = if prior.is_uniform { 1.0 } else { local_spacing(subject, tilt) };
        let product = product.clamp(MIN_USUAL_SHARE, 1.0);
        [if neighbour == Neighbour::Wall { product } else { product.sqrt() }; 3]
    };
    let shares = (0..TILTS).filter(|_| subject.has_equal_ends().is_some()).map(share);
    FilmLengths { shares: shares.collect(), ..FilmLengths::new(sizes, decays, subject.range()) }
}
