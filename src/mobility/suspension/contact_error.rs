//! States the error that the grids have in a suspension's closest pairs, in spite of lubrication.
//!
//! Each pair of kinds of body, and each kind at the wall, is judged where it comes closest. Blobs that
//! are far too coarse for a small neighbour are refused, since no film makes up for them.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::lubricated::Lubricated;
use super::neighbours::{Approach, Neighbours};
use crate::error::{Result, invalid};
use crate::fluid::{Boundary, Pair};
use crate::lubrication::tilt_cosines;
use crate::mobility::films::{MAX_MISMATCH, NOTICEABLE_ERROR};
use crate::monitor::warn;
use crate::number::rounded;
use crate::warning::Warning;

/// The estimated error under the worst load at one place, and what would lower it.
#[derive(Clone)]
pub struct ContactError {
    pub error: f64,
    /// The kind of body that is most to blame.
    kind: usize,
    place: String,
    request: Option<String>,
}

/// The gap of a `pair` that has no film, if that is within the reach of its blobs' errors.
fn approach(neighbours: Neighbours, pair: Pair) -> Option<Approach> {
    let [own, other] = neighbours.films(pair).map(|films| films.subject.reach());
    let gap = match neighbours.posed(pair) {
        ((shape, pose), None) => neighbours.boundary.gap_under(shape, &pose, own),
        ((shape, pose), Some(second)) => {
            shape.approximate_gap_under(&pose, second.0, &second.1, (own + other) / 2.0)
        }
    };
    Some(Approach { pair, gap: gap?, normal: Default::default(), is_touching: false })
}

/// The closest approach of each pair of kinds, and of each kind to the wall.
fn closest(neighbours: Neighbours, films: &Lubricated) -> Vec<Approach> {
    let class = |pair: Pair| {
        let [own, other] = pair.indices().map(|body| neighbours.bodies[body].0);
        (own.min(other), own.max(other), pair.second.is_none())
    };
    let keep_closer = |mut closest: BTreeMap<_, Approach>, found: &Approach| {
        let known = closest.entry(class(found.pair)).or_insert(*found);
        *known = if found.gap < known.gap { *found } else { *known };
        closest
    };
    // A hinge forbids the squeezing and sliding in which those errors are largest.
    let is_loose = |pair: Pair| !neighbours.kinematics.is_hinged(pair);
    let with_films = films
        .approaches
        .iter()
        .filter(|found| is_loose(found.pair))
        .fold(BTreeMap::new(), keep_closer);
    let others = films
        .candidates
        .par_iter()
        .filter(|&&pair| is_loose(pair) && !with_films.contains_key(&class(pair)));
    let others: Vec<_> = others.filter_map(|&pair| approach(neighbours, pair)).collect();
    others.iter().fold(with_films, keep_closer).into_values().collect()
}

impl ContactError {
    fn at(neighbours: Neighbours, Approach { pair, gap, .. }: Approach) -> Result<Self> {
        let subjects = neighbours.films(pair).map(|films| &films.subject);
        let coarse = usize::from(subjects[1].spacing() > subjects[0].spacing());
        let (large, small) = (subjects[coarse], subjects[1 - coarse]);
        let (kinds, mismatch) =
            (pair.indices().map(|body| neighbours.bodies[body].0), large.mismatch(small, gap));
        let in_radii = rounded(gap.max(0.0) / neighbours.radius(pair), 2);
        let place = format!("{pair}, at a gap of {in_radii} R");
        if mismatch > MAX_MISMATCH {
            let remedy = large.matching_request(small).map_or(
                "no grid is fine enough, so correct such pairs with ‹pair_cutoff›".into(),
                |request| format!("use the grid of `{request}`"),
            );
            return Err(invalid!(
                "the blobs of structure {} are too coarse for a neighbour as small as structure {}, and would be \
                 far off for {place}; {remedy}",
                kinds[coarse] + 1,
                kinds[1 - coarse] + 1
            ));
        }
        let ((first, second), lengths) = (neighbours.posed(pair), neighbours.lengths(pair)?);
        let cosines =
            tilt_cosines((first.0, &first.1), second.as_ref().map(|(shape, pose)| (*shape, pose)));
        // The tilt of another kind of body means nothing to a grid's own cases.
        let errors = [0, 1].map(|k| {
            let cosines = if kinds[0] == kinds[1] { cosines } else { [cosines[k]; 2] };
            subjects[k].error(lengths[k], gap, cosines)
        });
        let (own, worse) =
            (errors[0].hypot(errors[1]) / 2_f64.sqrt(), usize::from(errors[1] > errors[0]));
        let (kind, request) = if mismatch > own {
            (kinds[coarse], large.matching_request(small))
        } else {
            (kinds[worse], subjects[worse].finer_request(errors[worse]))
        };
        Ok(Self { error: own.hypot(mismatch), kind, place, request })
    }

    /// The error that the grid of a `body` has at any distance from its neighbours.
    fn alone(neighbours: Neighbours, body: usize) -> Option<Self> {
        let kind = neighbours.bodies[body].0;
        let subject = &neighbours.kinds[kind].films.as_ref()?.subject;
        let error = Some(subject.record.error_alone).filter(|&error| error > NOTICEABLE_ERROR)?;
        Some(Self { error, kind, place: "any gap".into(), request: subject.finer_request(error) })
    }

    /// The worst error among the closest pairs. There is none if all are far enough apart to be about
    /// as accurate as a good grid is alone.
    pub fn worst(neighbours: Neighbours, films: &Lubricated) -> Result<Option<Self>> {
        let each = closest(neighbours, films).into_iter().map(|found| Self::at(neighbours, found));
        let worst = each
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .max_by(|a, b| a.error.total_cmp(&b.error));
        let count = neighbours.bodies.len();
        let mut with_neighbours =
            (0..count).filter(|_| count > 1 || neighbours.boundary != Boundary::OPEN);
        Ok(worst.or_else(|| with_neighbours.find_map(|body| Self::alone(neighbours, body))))
    }

    pub fn warn_if_noticeable(&self) {
        if self.error > NOTICEABLE_ERROR {
            let Self { error, kind: structure, place, request } = self.clone();
            warn(Warning::ContactError { structure, error, place, request });
        }
    }
}
