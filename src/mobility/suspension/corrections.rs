//! Computes the pair corrections of section 3 of the paper, equations (30) to (32).
//!
//! Blobs cannot resolve the flow in a narrow gap. Each close pair of bodies therefore adds
//!
//! ```text
//! ΔR = R_true − R_blobs
//! ```
//!
//! to the suspension's resistance matrix, where both terms are 12×12 resistances of the pair alone:
//! the first from the reference solver, and the second from the pair's blobs. A body and the wall
//! are one more such pair. Two bodies are corrected as if in free space, so the wall counts once.
//!
//! A combined solve uses two grids for each body, one matched in translation and one in rotation.
//! Each grid is corrected against its own `R_blobs`, so that a lone pair is exact in both. Every
//! `ΔR` then contains the grid's large error in the motion that it was not matched to, its
//! *cross-error*. A body in `n` pairs must shed that error only once, so each pair keeps `1/n` of it.

use nalgebra::Matrix6;
use rayon::prelude::*;

use super::close_pair::{ClosePair, MAX_PAIRS};
use super::direct::SchurComplement;
use super::kinematics::Kinematics;
use super::system::{Kind, System, inverse};
use crate::error::{Error, Result, invalid, require, unmet};
use crate::fluid::{Boundary, Fluid, Pair};
use crate::linalg::Matrix;
use crate::lubrication::{CONTACT_GAP, Matrix12};
use crate::memory;
use crate::monitor::{Task, check_cancelled};
use crate::reference::PosedParticle;
use crate::reference::pairs::PairReferences;

/// Copies a resistance into a 12×12 matrix, padding that of a body at the wall with zeros.
fn padded(matrix: &Matrix) -> Matrix12 {
    Matrix12::from_fn(|row, column| matrix.get((row, column)).copied().unwrap_or(0.0))
}

/// Finds the pairs whose gap is under `cutoff`, and computes `R_true` for each. Jointed bodies that
/// touch are left out.
pub fn find_pairs(
    bodies: &[PosedParticle],
    cutoff: f64,
    boundary: Boundary,
    references: &PairReferences,
    kinematics: &Kinematics,
) -> Result<Vec<ClosePair>> {
    let spheres: Vec<_> =
        bodies.iter().map(|(particle, pose)| particle.shape.bounding_sphere(pose)).collect();
    let too_many =
        || invalid!("‹pair_cutoff› {cutoff:?} takes in over {MAX_PAIRS} pairs; lower it");
    let candidates = boundary.pairs(&spheres, cutoff, MAX_PAIRS).ok_or_else(too_many)?;
    let with_gap = |pair: Pair| {
        let [(a, a_pose), (b, b_pose)] = pair.indices().map(|body| bodies[body]);
        let gap = match pair.second {
            Some(_) => a.shape.gap_under(&a_pose, &b.shape, &b_pose, cutoff),
            None => boundary.gap_under(&a.shape, &a_pose, cutoff),
        };
        let gap = gap? / a.shape.radius();
        (gap > CONTACT_GAP || !kinematics.is_hinged(pair)).then_some((pair, gap))
    };
    let gaps: Vec<_> = candidates.into_par_iter().filter_map(with_gap).collect();
    // Each pair stores its true resistance, its correction, and the preconditioner's part of that.
    let bytes = (3 * size_of::<ClosePair>() * gaps.len()) as f64;
    memory::check(bytes, &format!("correcting {} pairs", gaps.len()), "lower ‹pair_cutoff›")?;
    for &(pair, gap) in &gaps {
        require!(
            gap > 1e-12,
            "{pair} touch or overlap, so ‹pair_cutoff› cannot correct them; leave it out, or move them apart"
        );
    }
    // The pairs go one by one: each reference uses every thread, and may serve the next pair too.
    let task = Task::counted("pair references", gaps.len());
    let true_resistance = |(pair, _): (Pair, f64)| {
        check_cancelled()?;
        task.advance();
        let resistance = match pair.second {
            Some(second) => references.resistance(&[bodies[pair.first], bodies[second]]),
            None => references.at_wall(bodies[pair.first]),
        };
        let resistance = resistance.map_err(|error| match error {
            Error::Unmet(reason) => unmet!("{pair}: {reason} (see ‹pair_tolerance›)"),
            other => other,
        })?;
        let [first, second] = pair.indices().map(|body| bodies[body].1.origin());
        // Any point gives the right sum of a pair's two stresslets, so the midpoint serves.
        let contact =
            pair.second.map_or(boundary.origin_near(&first) - first, |_| (second - first) / 2.0);
        Ok(ClosePair { contact, ..ClosePair::plain(pair, padded(&resistance)) })
    };
    gaps.into_iter().map(true_resistance).collect()
}

/// Computes the correction `ΔR` that one system's blobs need for each of the `pairs`, which hold
/// the true resistances.
pub fn pair_corrections(system: &System, pairs: &[ClosePair]) -> Result<Vec<ClosePair>> {
    if pairs.is_empty() {
        return Ok(Vec::new());
    }
    let cross_errors: Vec<_> = system.kinds.iter().map(cross_error).collect::<Result<_>>()?;
    let mut pair_counts = vec![0.0; system.members.len()];
    pairs.iter().flat_map(|pair| pair.bodies.members()).for_each(|body| pair_counts[body] += 1.0);

    let correction = |pair: &ClosePair| {
        let members = Vec::from_iter(pair.bodies.members());
        let fluid = Fluid { boundary: Boundary::of_lone_pair(members.len()), ..system.fluid };
        let blobs = SchurComplement::new(system, &members, fluid)?;
        let mut resistance = pair.resistance - padded(&blobs.resistance);
        for (&body, start) in members.iter().zip([0, 6]) {
            let member = &system.members[body];
            let mut block = resistance.fixed_view_mut::<6, 6>(start, start);
            block -= member.in_lab(&cross_errors[member.kind]) * (1.0 - 1.0 / pair_counts[body]);
        }
        Ok(ClosePair { resistance, is_semi_definite: false, ..pair.clone() })
    };
    pairs.par_iter().map(correction).collect()
}

/// Computes `R_true − R_blobs` for an isolated combined body. Any other body gets zero.
fn cross_error(kind: &Kind) -> Result<Matrix6<f64>> {
    let particle = kind.body.particle.as_ref().filter(|_| kind.body.is_combined());
    let Some(particle) = particle else { return Ok(Matrix6::zeros()) };
    Ok(inverse(particle.mobility_alone()?)? - inverse(kind.isolated.factorised.mobility)?)
}
