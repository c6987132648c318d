//! The paper's pair corrections: for each close pair, its true resistance less its blobs'.
//! They are section 3 of the paper, equations (30) to (32).
//!
//! In a combined solve each grid is corrected against itself, so a lone pair is exact in both. Each
//! correction then holds that grid's large cross-error, which a body must shed only once.

use nalgebra::Matrix6;
use rayon::prelude::*;

use super::Body;
use super::close_pair::{ClosePair, Matrix12};
use super::direct::Factors;
use super::system::{Kind, System, inverse};
use crate::error::{Error, Result, require, unmet};
use crate::linalg::Matrix;
use crate::monitor::Task;
use crate::reference::PosedParticle;
use crate::reference::pairs::PairReferences;
use crate::shape::neighbours::close_pairs;

/// Their 12×12 blocks take over 2 GB.
const MOST_PAIRS: usize = 2_000_000;

fn fixed(matrix: &Matrix) -> Matrix12 {
    Matrix12::from_column_slice(matrix.as_slice())
}

/// The pairs whose gap is under `cutoff`, with their true resistances.
pub fn find_pairs(
    bodies: &[PosedParticle],
    cutoff: f64,
    references: &PairReferences,
) -> Result<Vec<ClosePair>> {
    let spheres: Vec<_> =
        bodies.iter().map(|(particle, pose)| particle.shape.bounds(pose)).collect();
    let candidates = close_pairs(&spheres, cutoff);
    require!(
        candidates.len() <= MOST_PAIRS,
        "‹pair_cutoff› {cutoff:?} takes in over {MOST_PAIRS} pairs; lower it"
    );
    let gap = |pair: [usize; 2]| {
        let [(a, a_pose), (b, b_pose)] = pair.map(|body| bodies[body]);
        Some((pair, a.shape.gap_under(&a_pose, &b.shape, &b_pose, cutoff)? / a.shape.radius()))
    };
    let close: Vec<_> = candidates.into_par_iter().filter_map(gap).collect();
    for &([first, second], gap) in &close {
        require!(
            gap > 1e-12,
            "bodies {} and {} touch or overlap, so ‹pair_cutoff› cannot correct them; move them apart",
            first + 1,
            second + 1
        );
    }
    // One after another: each reference uses every thread, and may serve the next pair too.
    let task = Task::counted("pair references", close.len());
    let reference = |(pair @ [first, second], _): ([usize; 2], f64)| {
        task.advance();
        let resistance =
            references.resistance(&pair.map(|body| bodies[body])).map_err(|error| match error {
                Error::Unmet(message) => unmet!(
                    "bodies {} and {}: {message} (see ‹pair_tolerance›)",
                    first + 1,
                    second + 1
                ),
                other => other,
            })?;
        Ok(ClosePair { bodies: pair, resistance: fixed(&resistance) })
    };
    close.into_iter().map(reference).collect()
}

/// The corrections that one system's blobs need.
pub fn against_blobs(
    system: &System,
    kinds: &[Body],
    pairs: &[ClosePair],
) -> Result<Vec<ClosePair>> {
    let cross_error = |(body, kind): (&Body, &Kind)| {
        let Some(particle) = body.particle.as_ref().filter(|_| body.is_combined()) else {
            return Ok(Matrix6::zeros());
        };
        Ok(inverse(particle.mobility_alone()?)? - inverse(kind.alone.mobility)?)
    };
    let cross_errors: Vec<Matrix6<f64>> = kinds
        .iter()
        .zip(&system.kinds)
        .filter(|_| !pairs.is_empty())
        .map(cross_error)
        .collect::<Result<_>>()?;
    let mut neighbours = vec![0.0; system.members.len()];
    pairs.iter().flat_map(|pair| pair.bodies).for_each(|body| neighbours[body] += 1.0);

    let correction = |pair: &ClosePair| {
        let mut resistance =
            pair.resistance - fixed(&Factors::new(system, &pair.bodies)?.resistance);
        for (body, corner) in pair.bodies.into_iter().zip([0, 6]) {
            let member = &system.members[body];
            let mut own = resistance.fixed_view_mut::<6, 6>(corner, corner);
            own -= member.in_lab(&cross_errors[member.kind]) * (1.0 - 1.0 / neighbours[body]);
        }
        Ok(ClosePair { bodies: pair.bodies, resistance })
    };
    pairs.par_iter().map(correction).collect()
}
