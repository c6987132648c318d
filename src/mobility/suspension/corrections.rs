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

use super::close_pair::{ClosePair, MAX_PAIRS, pair_name};
use super::direct::SchurComplement;
use super::system::{Kind, System, inverse};
use crate::error::{Error, Result, invalid, require, unmet};
use crate::kernel::Vec3;
use crate::kernel::fluid::Fluid;
use crate::linalg::Matrix;
use crate::lubrication::Matrix12;
use crate::memory;
use crate::monitor::{Task, check_cancelled};
use crate::reference::PosedParticle;
use crate::reference::pairs::PairReferences;
use crate::shape::spatial::neighbours::close_pairs_up_to;

/// Copies a resistance into a 12×12 matrix, padding that of a body at the wall with zeros.
fn padded(matrix: &Matrix) -> Matrix12 {
    Matrix12::from_fn(|row, column| matrix.get((row, column)).copied().unwrap_or(0.0))
}

/// Finds the pairs whose gap is under `cutoff`, and computes `R_true` for each.
pub fn find_pairs(
    bodies: &[PosedParticle],
    cutoff: f64,
    fluid: Fluid,
    references: &PairReferences,
) -> Result<Vec<ClosePair>> {
    let spheres: Vec<_> =
        bodies.iter().map(|(particle, pose)| particle.shape.bounding_sphere(pose)).collect();
    let too_many =
        || invalid!("‹pair_cutoff› {cutoff:?} takes in over {MAX_PAIRS} pairs; lower it");
    let candidates = close_pairs_up_to(&spheres, cutoff, MAX_PAIRS).ok_or_else(too_many)?;
    // Both kinds of gap are in units of the first particle's radius.
    let pair_gap = |pair: [usize; 2]| {
        let [(a, a_pose), (b, b_pose)] = pair.map(|body| bodies[body]);
        Some((pair, a.shape.gap_under(&a_pose, &b.shape, &b_pose, cutoff)? / a.shape.radius()))
    };
    let wall_gap = |(body, (particle, pose)): (usize, &PosedParticle)| {
        Some(([body; 2], particle.shape.wall_gap_under(pose, cutoff)? / particle.shape.radius()))
    };
    let mut gaps: Vec<_> = candidates.into_par_iter().filter_map(pair_gap).collect();
    gaps.par_extend(bodies.par_iter().enumerate().filter(|_| fluid.has_wall).filter_map(wall_gap));
    // Each pair stores its true resistance, its correction, and the preconditioner's part of that.
    let bytes = (3 * size_of::<ClosePair>() * gaps.len()) as f64;
    memory::check(bytes, &format!("correcting {} pairs", gaps.len()), "lower ‹pair_cutoff›")?;
    for &(pair, gap) in &gaps {
        require!(
            gap > 1e-12,
            "{} touch or overlap, so ‹pair_cutoff› cannot correct them; leave it out, or move them apart",
            pair_name(pair)
        );
    }
    // The pairs go one by one: each reference uses every thread, and may serve the next pair too.
    let task = Task::counted("pair references", gaps.len());
    let true_resistance = |(pair, _): ([usize; 2], f64)| {
        check_cancelled()?;
        task.advance();
        let resistance = if pair[0] == pair[1] {
            references.at_wall(bodies[pair[0]])
        } else {
            references.resistance(&pair.map(|body| bodies[body]))
        };
        let resistance = resistance.map_err(|error| match error {
            Error::Unmet(reason) => unmet!("{}: {reason} (see ‹pair_tolerance›)", pair_name(pair)),
            other => other,
        })?;
        let [first, second] = pair.map(|body| bodies[body].1.origin());
        // Any point gives the right sum of a pair's two stresslets, so the midpoint serves.
        let contact =
            if pair[0] == pair[1] { Vec3::z() * -first.z } else { (second - first) / 2.0 };
        let (resistance, (slip_loads, offset, first_moment)) =
            (padded(&resistance), Default::default());
        Ok(ClosePair { bodies: pair, resistance, slip_loads, offset, contact, first_moment })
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
    pairs.iter().flat_map(ClosePair::members).for_each(|&body| pair_counts[body] += 1.0);

    let correction = |pair: &ClosePair| {
        let blobs = SchurComplement::new(
            system,
            pair.members(),
            Fluid { has_wall: pair.is_with_wall(), ..system.fluid },
        )?;
        let mut resistance = pair.resistance - padded(&blobs.resistance);
        for (&body, start) in pair.members().iter().zip([0, 6]) {
            let member = &system.members[body];
            let mut block = resistance.fixed_view_mut::<6, 6>(start, start);
            block -= member.in_lab(&cross_errors[member.kind]) * (1.0 - 1.0 / pair_counts[body]);
        }
        Ok(ClosePair { resistance, ..pair.clone() })
    };
    pairs.par_iter().map(correction).collect()
}

/// Computes `R_true − R_blobs` for an isolated combined body. Any other body gets zero.
fn cross_error(kind: &Kind) -> Result<Matrix6<f64>> {
    let particle = kind.body.particle.as_ref().filter(|_| kind.body.is_combined());
    let Some(particle) = particle else { return Ok(Matrix6::zeros()) };
    Ok(inverse(particle.mobility_alone()?)? - inverse(kind.isolated.factorised.mobility)?)
}
