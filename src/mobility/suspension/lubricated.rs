//! Finds the pairs of a suspension that are close enough for lubrication, and the correction for each.
//!
//! A body and the wall are one more such pair. The corrections are positive semi-definite and resist only
//! relative motion, so any number of them may be added to the blobs' resistance. A body without a shape
//! has no films.

use std::sync::Arc;

use rayon::prelude::*;

use super::body::{Body, PosedBody};
use super::close_pair::{ClosePair, MAX_PAIRS};
use super::neighbours::{Approach, Neighbours};
use crate::error::{Error, Result, invalid, unmet};
use crate::fluid::Pair;
use crate::kernel::Vec3;
use crate::lubrication::{CONTACT_GAP, Contact, SlipAt};
use crate::memory;
use crate::monitor::{Task, check_cancelled, warn};
use crate::warning::Warning;

/// The bounding spheres of slender bodies meet some tens of times more often than the bodies come close.
const MAX_CANDIDATES: usize = 20 * MAX_PAIRS;
/// A sample of this many candidates shows at once whether too many are close. It is taken only if it
/// is at most one in so many of them, and so costs little.
const SAMPLED_PAIRS: usize = 1000;
const MIN_STRIDE: usize = 100;

/// The lubrication between two bodies, or between one body and the wall, for use in another solver.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LubricatedPair {
    /// The index of the first body, from 0.
    pub first: usize,
    /// The index of the second body, or `None` for the wall.
    pub second: Option<usize>,
    /// In a periodic box, the lattice vector from the second body to its copy that is meant.
    pub shift: [f64; 3],
    /// The least distance between the surfaces, which is negative for an overlap.
    pub gap: f64,
    /// The point midway across that gap, from the first body's origin and in the lab's axes.
    pub point: [f64; 3],
    /// The unit normal there, which points away from the first body.
    pub normal: [f64; 3],
    /// The matrix to add to the blobs' resistance. It maps the two bodies' velocities and angular
    /// velocities, in the lab's axes, to the forces and torques that must be applied to them. For
    /// the wall, only its first six rows and columns are nonzero.
    pub resistance: [[f64; 12]; 12],
    /// The forces and torques that swimmers' slip in the film exerts on the two bodies. They are
    /// added to the applied ones, and are zero between passive bodies.
    pub slip_loads: [f64; 12],
}

/// The films of a suspension at viscosity 1.
pub struct Lubricated {
    pub pairs: Arc<[ClosePair]>,
    /// The gap of each of those pairs.
    pub approaches: Vec<Approach>,
    /// The pairs that were close enough to be looked at.
    pub candidates: Vec<Pair>,
}

impl Lubricated {
    /// Finds the close pairs and their corrections. Those also say how their forces are spread over
    /// the film, if `for_stresslets` is set.
    pub fn new(neighbours: Neighbours, for_stresslets: bool) -> Result<Self> {
        let candidates = candidates(neighbours)?;
        fit_lengths(neighbours, &candidates)?;
        if !candidates.is_empty() {
            neighbours.kinds.iter().try_for_each(Body::prepare_surface)?;
        }
        let task = Task::counted("lubrication", candidates.len());
        let found = candidates.par_iter().filter_map(|&pair| {
            task.advance();
            check_cancelled()
                .and_then(|()| correction(neighbours, pair, for_stresslets))
                .transpose()
        });
        let (pairs, approaches): (Vec<_>, Vec<_>) = found.collect::<Result<_>>()?;
        Ok(Self { pairs: pairs.into(), approaches, candidates })
    }

    pub fn warn_if_touching(&self) {
        let touching = self.approaches.iter().filter(|approach| approach.is_touching);
        let touching = Vec::from_iter(touching.map(|approach| approach.pair));
        if let Some(&first) = touching.first() {
            warn(Warning::LeastGap {
                first: first.to_string(),
                pairs: touching.into_iter().map(Pair::indices).collect(),
                least_gap: CONTACT_GAP,
            });
        }
    }

    /// The corrections as a user gets them, in a fluid of some `viscosity`.
    pub fn handed_out(&self, viscosity: f64) -> Vec<LubricatedPair> {
        let of_pair = |(pair, approach): (&ClosePair, &Approach)| LubricatedPair {
            first: pair.bodies.first,
            second: pair.bodies.second,
            shift: pair.bodies.shift.into(),
            gap: approach.gap,
            point: pair.contact.into(),
            normal: approach.normal.into(),
            resistance: (pair.resistance * viscosity).into(),
            slip_loads: pair.slip_loads.map(|load| 0.0 - load * viscosity).into(),
        };
        self.pairs.iter().zip(&self.approaches).map(of_pair).collect()
    }
}

/// The pairs that may be within reach, unless too many of them have a film.
fn candidates(neighbours: Neighbours) -> Result<Vec<Pair>> {
    let with_reach = |(body, &(kind, pose)): (usize, &PosedBody)| {
        let subject = &neighbours.kinds[kind].films.as_ref()?.subject;
        let (centre, size) = subject.shape().bounding_sphere(&pose);
        Some((body, (centre, size + subject.reach() / 2.0)))
    };
    let too_many = || {
        invalid!(
            "over {MAX_PAIRS} pairs are within the range of lubrication; are the positions in the grid's units?"
        )
    };
    let (shaped, spheres): (Vec<_>, Vec<_>) =
        neighbours.bodies.iter().enumerate().filter_map(with_reach).unzip();
    let found = neighbours.boundary.pairs(&spheres, 0.0, MAX_CANDIDATES).ok_or_else(too_many)?;
    let of_bodies = |pair: Pair| Pair {
        first: shaped[pair.first],
        second: pair.second.map(|place| shaped[place]),
        ..pair
    };
    let candidates = Vec::from_iter(found.into_iter().map(of_bodies));

    let stride = candidates.len() / SAMPLED_PAIRS;
    let expected = if stride < MIN_STRIDE {
        candidates.len()
    } else {
        let sample = candidates.par_iter().step_by(stride);
        stride * sample.filter(|&&pair| contact(neighbours, pair).is_some()).count()
    };
    (expected <= MAX_PAIRS).then_some(()).ok_or_else(too_many)?;
    // Each pair stores its correction, and the preconditioner's part of that.
    let bytes = 2 * size_of::<ClosePair>() * expected;
    memory::check(
        bytes as f64,
        &format!("the lubrication of {} bodies", shaped.len()),
        "use fewer",
    )?;
    Ok(candidates)
}

/// Fits the lengths that the `candidates` need and their grids lack. A fit uses every thread, so it
/// cannot wait until the films are solved in parallel.
fn fit_lengths(neighbours: Neighbours, candidates: &[Pair]) -> Result<()> {
    let lacks_lengths = |&&pair: &&Pair| {
        neighbours.films(pair).iter().any(|films| films.known(Neighbours::kind_of(pair)).is_none())
    };
    let mut rest = candidates;
    while let Some(place) = rest
        .par_iter()
        .position_first(|pair| lacks_lengths(&pair) && contact(neighbours, *pair).is_some())
    {
        neighbours.lengths(rest[place])?;
        rest = &rest[place + 1..];
    }
    Ok(())
}

/// The film of a `pair`, if that is within range. Where jointed bodies touch, there is no fluid between them.
fn contact(neighbours: Neighbours<'_>, pair: Pair) -> Option<Contact<'_>> {
    let (first, second) = neighbours.posed(pair);
    let [own, other] = neighbours.films(pair).map(|films| films.subject.range());
    Contact::new(
        (first.0, &first.1),
        second.as_ref().map(|(shape, pose)| (*shape, pose)),
        neighbours.radius(pair).min((own + other) / 2.0),
    )
    .filter(|contact| !(contact.is_touching() && neighbours.kinematics.is_hinged(pair)))
}

fn correction(
    neighbours: Neighbours,
    pair: Pair,
    for_stresslets: bool,
) -> Result<Option<(ClosePair, Approach)>> {
    let Some(mut contact) = contact(neighbours, pair) else { return Ok(None) };
    let bodies = pair.posed(neighbours.bodies);
    let kinds: [&Body; 2] = bodies.map(|(kind, _)| &neighbours.kinds[kind]);
    let slips = kinds.map(|kind| move |points: &[Vec3]| kind.surface_slips(points));
    let lengths = neighbours.lengths(pair)?;
    contact.set_slip(
        [0, 1].map(|side| kinds[side].is_active().then_some(&slips[side] as SlipAt)),
        lengths,
    );
    let found = contact.correction(lengths, for_stresslets);
    let found = found.map_err(|error| match error {
        Error::Unmet(reason) => unmet!("{pair}: {reason}"),
        other => other,
    })?;
    let close = ClosePair {
        bodies: pair,
        resistance: found.resistance,
        is_semi_definite: true,
        slip_loads: found.slip_loads,
        offset: pair.second.map(|_| bodies[1].1.origin() - bodies[0].1.origin()),
        contact: contact.point,
        first_moment: found.first_moment,
    };
    Ok(Some((
        close,
        Approach {
            pair,
            gap: contact.gap,
            normal: contact.normal,
            is_touching: contact.is_touching(),
        },
    )))
}
