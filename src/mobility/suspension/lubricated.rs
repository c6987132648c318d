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
use crate::lubrication::{Contact, LEAST_GAP, Lubrication};
use crate::memory;
use crate::monitor::{Task, check_cancelled, warn};
use crate::shape::Shape;
use crate::shape::spatial::neighbours::close_pairs_up_to;
use crate::warning::Warning;

/// The bounding spheres of slender bodies meet some tens of times more often than the bodies come close.
const MAX_CANDIDATES: usize = 20 * MAX_PAIRS;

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
    pub(super) fn new(gap: f64, pair: &ClosePair, viscosity: f64) -> Self {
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
    let with_rings =
        body.shape().filter(|shape| !body.is_pair_grid && shape.has_tips() && !shape.is_sphere());
    let convex = with_rings.map(Shape::solid).filter(|solid| solid.is_convex());
    convex.map_or(1.0, |solid| 1.0 - (1.0 - TIP_SHARE) * solid.normal(point).z.powi(2))
}

/// The corrections at viscosity 1, each after the gap of its pair.
pub fn find_pairs(
    kinds: &[Body],
    bodies: &[PosedBody],
    fluid: Fluid,
) -> Result<Vec<(f64, ClosePair)>> {
    let films: Vec<(&Shape, Lubrication)> =
        (1..).zip(kinds).map(|(number, kind)| kind.film(number)).collect::<Result<_>>()?;
    // No pair's range is over the sum of its two bodies' own ranges, or over either body's radius.
    let with_range = |&(kind, pose): &PosedBody| {
        let (shape, lengths) = films[kind];
        let (centre, size) = shape.bounding_sphere(&pose);
        (centre, size + lengths.pair.range(2.0 * shape.radius()) / 2.0)
    };
    let too_many = || {
        invalid!(
            "too many pairs are within the range of ‹lubrication›; are the positions in the grid's units?"
        )
    };
    let mut candidates =
        close_pairs_up_to(&Vec::from_iter(bodies.iter().map(with_range)), 0.0, MAX_CANDIDATES)
            .ok_or_else(too_many)?;
    candidates.extend((0..bodies.len()).filter(|_| fluid.has_wall).map(|body| [body; 2]));
    // Each pair stores its correction, and the preconditioner's part of that.
    let bytes = 2 * size_of::<ClosePair>() * candidates.len().min(8 * bodies.len());
    memory::check(
        bytes as f64,
        &format!("the lubrication of {} bodies", bodies.len()),
        "use fewer",
    )?;

    let task = Task::counted("lubrication", candidates.len());
    let lubricated = |pair: [usize; 2]| {
        check_cancelled()?;
        task.advance();
        let [(first, own), (second, other)] = pair.map(|body| films[bodies[body].0]);
        let [own, other] =
            [own, other].map(|both| if pair[0] == pair[1] { both.wall } else { both.pair });
        let neighbour = (pair[0] != pair[1]).then_some((second, &bodies[pair[1]].1));
        let range = own.mean(&other).range(first.radius().min(second.radius()));
        let Some(contact) = Contact::new((first, &bodies[pair[0]].1), neighbour, range) else {
            return Ok(None);
        };
        let [own_share, other_share] = pair.map(|body| {
            let (kind, pose) = bodies[body];
            share_of_thickening(
                &kinds[kind],
                &pose.to_body(&(bodies[pair[0]].1.origin() + contact.point)),
            )
        });
        let resistance = contact
            .correction(&own.thinned(own_share).mean(&other.thinned(other_share)))
            .map_err(|error| match error {
                Error::Unmet(reason) => unmet!("{}: {reason}", pair_name(pair)),
                other => other,
            })?;
        Ok(Some((
            contact.is_touching(),
            contact.gap,
            ClosePair { bodies: pair, resistance, contact: contact.point },
        )))
    };
    let found: Vec<_> = candidates
        .into_par_iter()
        .filter_map(|pair| lubricated(pair).transpose())
        .collect::<Result<_>>()?;

    let touching = Vec::from_iter(found.iter().filter(|found| found.0).map(|found| found.2.bodies));
    if let Some(&first) = touching.first() {
        warn(Warning::LeastGap { first: pair_name(first), pairs: touching, least_gap: LEAST_GAP });
    }
    if found.iter().flat_map(|found| found.2.bodies).any(|body| kinds[bodies[body].0].is_active()) {
        warn(Warning::LubricationIgnoresSlip);
    }
    let pairs_of_kinds = found.iter().map(|found| found.2.bodies.map(|body| bodies[body].0));
    let is_unequal = |&[coarse, small]: &[usize; 2]| {
        let least = (COARSE_RATIO * kinds[small].length_scale())
            .max(COARSE_RADIUS * films[small].0.radius());
        kinds[coarse].length_scale() > least
    };
    if let Some([coarse, small]) =
        pairs_of_kinds.flat_map(|[a, b]| [[a, b], [b, a]]).find(is_unequal)
    {
        warn(Warning::LubricationOfUnequalGrids { coarse, small });
    }
    Ok(found.into_iter().map(|(_, gap, pair)| (gap, pair)).collect())
}
