//! Finds the pairs of a suspension that are close enough for lubrication, and the correction for each.
//!
//! A body and the wall are one more such pair. The corrections are positive semi-definite and resist only
//! relative motion, so any number of them may be added to the blobs' resistance.

use rayon::prelude::*;

use super::body::{Body, PosedBody};
use super::close_pair::{ClosePair, MAX_PAIRS, pair_name};
use crate::error::{Error, Result, invalid, unmet};
use crate::kernel::Vec3;
use crate::kernel::fluid::Fluid;
use crate::lubrication::{Contact, FilmLengths, LEAST_GAP, Lubrication};
use crate::memory;
use crate::monitor::{Task, check_cancelled, warn};
use crate::shape::Shape;
use crate::shape::spatial::neighbours::close_pairs_up_to;
use crate::warning::Warning;

/// The bounding spheres of slender bodies meet some tens of times more often than the bodies come close.
const MAX_CANDIDATES: usize = 20 * MAX_PAIRS;
/// A sample of this many candidates shows at once whether too many are close. It is taken only if it
/// is at most one in so many of them, and so costs little.
const SAMPLED_PAIRS: usize = 1000;
const MIN_STRIDE: usize = 100;

/// The tip of a ring grid gets this fraction of the thickening. More helps only at gaps under 0.01 R.
const TIP_SHARE: f64 = 0.1;

/// A film is thin only within the smaller body's R. Blobs that are this many times coarser than that
/// body's own, with a radius over the second fraction of its R, are wrong well beyond that range.
const COARSE_RATIO: f64 = 2.0;
const COARSE_RADIUS: f64 = 0.6;

/// The lubrication between two bodies, or between one body and the wall, for use in another solver.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LubricatedPair {
    /// The index of the first body, from 0.
    pub first: usize,
    /// The index of the second body, or `None` for the wall.
    pub second: Option<usize>,
    /// The least distance between the surfaces, which is negative for an overlap.
    pub gap: f64,
    /// The matrix to add to the blobs' resistance. It maps the two bodies' velocities and angular
    /// velocities, in the lab's axes, to the forces and torques that must be applied to them. For
    /// the wall, only its first six rows and columns are nonzero.
    pub resistance: [[f64; 12]; 12],
}

impl LubricatedPair {
    pub(super) fn new(&Correction { gap, ref pair, .. }: &Correction, viscosity: f64) -> Self {
        let [first, second] = pair.bodies;
        Self {
            first,
            second: (first != second).then_some(second),
            gap,
            resistance: (pair.resistance * viscosity).into(),
        }
    }
}

/// The fraction of a `body`'s usual thickening that applies to a film at a `point` in its frame.
/// Rings crowd their blobs at a tip, which then resists too much by itself. So the thickening fades
/// as the normal turns along the axis.
fn share_of_thickening(body: &Body, point: &Vec3) -> f64 {
    let with_rings = body.shape().filter(|_| body.has_rings);
    let convex = with_rings.map(Shape::solid).filter(|solid| solid.is_convex());
    convex.map_or(1.0, |solid| 1.0 - (1.0 - TIP_SHARE) * solid.normal(point).z.powi(2))
}

/// One pair's correction at viscosity 1, with the state of its film.
pub struct Correction {
    pub pair: ClosePair,
    gap: f64,
    is_touching: bool,
}

/// The bodies of a suspension, with the shape and the lengths of each kind.
struct Neighbours<'a> {
    kinds: &'a [Body],
    bodies: &'a [PosedBody],
    shapes_and_lengths: Vec<(&'a Shape, Lubrication)>,
}

/// Finds the close pairs and their corrections. Those also say how their forces are spread over the
/// film, if `for_stresslets` is set.
pub fn find_pairs(
    kinds: &[Body],
    bodies: &[PosedBody],
    fluid: Fluid,
    for_stresslets: bool,
) -> Result<Vec<Correction>> {
    let of_kinds = (1..).zip(kinds).map(|(number, kind)| kind.shape_and_lengths(number));
    let neighbours =
        Neighbours { kinds, bodies, shapes_and_lengths: of_kinds.collect::<Result<_>>()? };
    let candidates = neighbours.candidates(fluid)?;
    let task = Task::counted("lubrication", candidates.len());
    let correction = |pair: [usize; 2]| {
        task.advance();
        check_cancelled().and_then(|()| neighbours.correction(pair, for_stresslets)).transpose()
    };
    let found: Vec<_> = candidates.into_par_iter().filter_map(correction).collect::<Result<_>>()?;
    neighbours.warn_of_limits(&found);
    Ok(found)
}

/// Warns of the first kind of body that is not a pair grid, since the lengths are made for those.
pub fn warn_of_other_grids(kinds: &[Body]) {
    if let Some(structure) = kinds.iter().position(|kind| !kind.is_pair_grid) {
        warn(Warning::LubricationWithoutPairGrid { structure });
    }
}

impl Neighbours<'_> {
    /// The pairs that may be within range, unless too many of them are.
    fn candidates(&self, fluid: Fluid) -> Result<Vec<[usize; 2]>> {
        // No pair's range is over the sum of its two bodies' own ranges, or over either body's radius.
        let with_range = |&(kind, pose): &PosedBody| {
            let (shape, lengths) = self.shapes_and_lengths[kind];
            let (centre, size) = shape.bounding_sphere(&pose);
            (centre, size + lengths.pair.range(2.0 * shape.radius()) / 2.0)
        };
        let too_many = || {
            invalid!(
                "over {MAX_PAIRS} pairs are within the range of ‹lubrication›; are the positions in the grid's units?"
            )
        };
        let (spheres, count) =
            (Vec::from_iter(self.bodies.iter().map(with_range)), self.bodies.len());
        let mut candidates =
            close_pairs_up_to(&spheres, 0.0, MAX_CANDIDATES).ok_or_else(too_many)?;
        candidates.extend((0..count).filter(|_| fluid.has_wall).map(|body| [body; 2]));

        let stride = candidates.len() / SAMPLED_PAIRS;
        let expected = if stride < MIN_STRIDE {
            candidates.len()
        } else {
            let sample = candidates.par_iter().step_by(stride);
            stride * sample.filter(|&&pair| self.contact(pair).is_some()).count()
        };
        (expected <= MAX_PAIRS).then_some(()).ok_or_else(too_many)?;
        // Each pair stores its correction, and the preconditioner's part of that.
        let bytes = 2 * size_of::<ClosePair>() * expected;
        memory::check(bytes as f64, &format!("the lubrication of {count} bodies"), "use fewer")?;
        Ok(candidates)
    }

    /// The lengths of each body of a `pair`, which are those for the wall if it has one index twice.
    fn lengths(&self, pair: [usize; 2]) -> [FilmLengths; 2] {
        let lengths = pair.map(|body| self.shapes_and_lengths[self.bodies[body].0].1);
        lengths.map(|both| if pair[0] == pair[1] { both.wall } else { both.pair })
    }

    /// The film of a `pair`, if that is within range.
    fn contact(&self, pair: [usize; 2]) -> Option<Contact> {
        let posed =
            |body: usize| (self.shapes_and_lengths[self.bodies[body].0].0, &self.bodies[body].1);
        let ([first, second], [own, other]) = (pair.map(posed), self.lengths(pair));
        let range = own.mean(&other).range(first.0.radius().min(second.0.radius()));
        Contact::new(first, (pair[0] != pair[1]).then_some(second), range)
    }

    fn correction(&self, pair: [usize; 2], for_stresslets: bool) -> Result<Option<Correction>> {
        let Some(contact) = self.contact(pair) else { return Ok(None) };
        let point = self.bodies[pair[0]].1.origin() + contact.point;
        let [own, other] = [0, 1].map(|side| {
            let (kind, pose) = self.bodies[pair[side]];
            let share = share_of_thickening(&self.kinds[kind], &pose.to_body(&point));
            self.lengths(pair)[side].thinned(share)
        });
        let lengths = own.mean(&other);
        let with_name = |error| match error {
            Error::Unmet(reason) => unmet!("{}: {reason}", pair_name(pair)),
            other => other,
        };
        let resistance = contact.correction(&lengths).map_err(with_name)?;
        let moment = for_stresslets.then(|| contact.first_moment(&lengths).map(Box::new));
        let first_moment = moment.transpose().map_err(with_name)?;
        let pair = ClosePair { bodies: pair, resistance, contact: contact.point, first_moment };
        Ok(Some(Correction { pair, gap: contact.gap, is_touching: contact.is_touching() }))
    }

    /// Warns of the pairs that the `corrections` do not serve well.
    fn warn_of_limits(&self, corrections: &[Correction]) {
        let touching = corrections.iter().filter(|correction| correction.is_touching);
        let pairs = Vec::from_iter(touching.map(|correction| correction.pair.bodies));
        if let Some(&first) = pairs.first() {
            warn(Warning::LeastGap { first: pair_name(first), pairs, least_gap: LEAST_GAP });
        }
        let kinds_of = |found: &Correction| found.pair.bodies.map(|body| self.bodies[body].0);
        if corrections.iter().flat_map(kinds_of).any(|kind| self.kinds[kind].is_active()) {
            warn(Warning::LubricationIgnoresSlip);
        }
        let is_unequal = |&[coarse, small]: &[usize; 2]| {
            let least = (COARSE_RATIO * self.kinds[small].length_scale())
                .max(COARSE_RADIUS * self.shapes_and_lengths[small].0.radius());
            self.kinds[coarse].length_scale() > least
        };
        let mut either_order = corrections.iter().map(kinds_of).flat_map(|[a, b]| [[a, b], [b, a]]);
        if let Some([coarse, small]) = either_order.find(is_unequal) {
            warn(Warning::LubricationOfUnequalGrids { coarse, small });
        }
    }
}
