//! The paper's pair corrections: for each close pair, its true resistance less its blobs'.
//! They are section 3 of the paper, equations (30) to (32). A body and the wall are one more such
//! pair. Two bodies are corrected as if in free space, so that the wall counts once.
//!
//! In a combined solve each grid is corrected against itself, so a lone pair is exact in both. Each
//! correction then holds that grid's large cross-error, which a body must shed only once.

use nalgebra::Matrix6;
use rayon::prelude::*;

use super::close_pair::{ClosePair, Matrix12};
use super::direct::Factors;
use super::system::{Kind, System, inverse};
use crate::error::{Error, Result, invalid, require, unmet};
use crate::kernel::fluid::Fluid;
use crate::linalg::Matrix;
use crate::memory;
use crate::monitor::{Task, check_cancelled};
use crate::reference::PosedParticle;
use crate::reference::pairs::PairReferences;
use crate::shape::spatial::neighbours::at_most_close_pairs;

/// Their 12×12 blocks take over 2 GB.
const MOST_PAIRS: usize = 2_000_000;

/// Filled up with zeros.
fn fixed(matrix: &Matrix) -> Matrix12 {
    Matrix12::from_fn(|row, column| matrix.get((row, column)).copied().unwrap_or(0.0))
}

fn named([first, second]: [usize; 2]) -> String {
    if first == second {
        format!("body {} and the wall", first + 1)
    } else {
        format!("bodies {} and {}", first + 1, second + 1)
    }
}

/// The pairs whose gap is under `cutoff`, with their true resistances.
pub fn find_pairs(
    bodies: &[PosedParticle],
    cutoff: f64,
    fluid: Fluid,
    references: &PairReferences,
) -> Result<Vec<ClosePair>> {
    let spheres: Vec<_> =
        bodies.iter().map(|(particle, pose)| particle.shape.bounding_sphere(pose)).collect();
    let candidates = at_most_close_pairs(&spheres, cutoff, MOST_PAIRS).ok_or_else(|| {
        invalid!("‹pair_cutoff› {cutoff:?} takes in over {MOST_PAIRS} pairs; lower it")
    })?;
    let gap = |pair: [usize; 2]| {
        let [(a, a_pose), (b, b_pose)] = pair.map(|body| bodies[body]);
        Some((pair, a.shape.gap_under(&a_pose, &b.shape, &b_pose, cutoff)? / a.shape.radius()))
    };
    let mut close: Vec<_> = candidates.into_par_iter().filter_map(gap).collect();
    let to_wall = |(body, (particle, pose)): (usize, &PosedParticle)| {
        Some(([body; 2], particle.shape.wall_gap_under(pose, cutoff)? / particle.shape.radius()))
    };
    close.par_extend(bodies.par_iter().enumerate().filter(|_| fluid.has_wall).filter_map(to_wall));
    // Each pair has its true resistance, its correction, and the preconditioner's part of that.
    let bytes = (3 * size_of::<ClosePair>() * close.len()) as f64;
    memory::check(bytes, &format!("correcting {} pairs", close.len()), "lower ‹pair_cutoff›")?;
    for &(pair, gap) in &close {
        require!(
            gap > 1e-12,
            "{} touch or overlap, so ‹pair_cutoff› cannot correct them; move them apart",
            named(pair)
        );
    }
    // One after another: each reference uses every thread, and may serve the next pair too.
    let task = Task::counted("pair references", close.len());
    let reference = |(pair @ [first, second], _): ([usize; 2], f64)| {
        check_cancelled()?;
        task.advance();
        let resistance = if first == second {
            references.at_wall(bodies[first])
        } else {
            references.resistance(&pair.map(|body| bodies[body]))
        };
        let resistance = resistance.map_err(|error| match error {
            Error::Unmet(message) => unmet!("{}: {message} (see ‹pair_tolerance›)", named(pair)),
            other => other,
        })?;
        Ok(ClosePair { bodies: pair, resistance: fixed(&resistance) })
    };
    close.into_iter().map(reference).collect()
}

/// The corrections that one system's blobs need.
pub fn against_blobs(system: &System, pairs: &[ClosePair]) -> Result<Vec<ClosePair>> {
    let cross_error = |kind: &Kind| {
        let Some(particle) = kind.body.particle.as_ref().filter(|_| kind.body.is_combined()) else {
            return Ok(Matrix6::zeros());
        };
        Ok(inverse(particle.mobility_alone()?)? - inverse(kind.alone.factorised.mobility)?)
    };
    let cross_errors: Vec<Matrix6<f64>> = system
        .kinds
        .iter()
        .filter(|_| !pairs.is_empty())
        .map(cross_error)
        .collect::<Result<_>>()?;
    let mut neighbours = vec![0.0; system.members.len()];
    pairs.iter().flat_map(ClosePair::members).for_each(|&body| neighbours[body] += 1.0);

    let correction = |pair: &ClosePair| {
        let blobs = Factors::new(system, pair.members(), Fluid::new(pair.is_with_wall()))?;
        let mut resistance = pair.resistance - fixed(&blobs.resistance);
        for (&body, corner) in pair.members().iter().zip([0, 6]) {
            let member = &system.members[body];
            let mut own = resistance.fixed_view_mut::<6, 6>(corner, corner);
            own -= member.in_lab(&cross_errors[member.kind]) * (1.0 - 1.0 / neighbours[body]);
        }
        Ok(ClosePair { bodies: pair.bodies, resistance })
    };
    pairs.par_iter().map(correction).collect()
}
