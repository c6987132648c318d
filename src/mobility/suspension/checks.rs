//! What a solver refuses before any work, and what it warns of.

use super::body::Body;
use super::contacts::Overlap;
use super::settings::{Method, Settings};
use crate::error::{Result, invalid, require};
use crate::kernel::fluid::Fluid;
use crate::memory;
use crate::monitor::warn;
use crate::shape::Pose;
use crate::warning::Warning;

/// The sums' trees and the Krylov vectors of a large solve take about this much.
const BYTES_PER_BLOB: f64 = 1000.0;

pub fn kinds(kinds: &[Body], settings: &Settings) -> Result<()> {
    if settings.needs_truth() {
        let flag = if settings.pair_cutoff.is_some() {
            "‹pair_cutoff›"
        } else {
            "‹method› reference"
        };
        for (index, kind) in kinds.iter().enumerate() {
            let shapeless = || {
                invalid!(
                    "{flag} needs each body's true shape, and structure {} has none; give a calibrated grid, not bare blobs",
                    index + 1
                )
            };
            kind.particle.as_ref().ok_or_else(shapeless)?;
        }
    }
    let mut units = kinds.iter().filter_map(|kind| kind.particle.as_ref()?.shape.length_unit());
    if let Some(first) = units.next()
        && let Some(other) = units.find(|&unit| unit != first)
    {
        return Err(invalid!(
            "one kind of body is in {first}, but another is in {other}; use one unit of length"
        ));
    }
    let blobless = kinds
        .iter()
        .position(|kind| kind.model(false).blobs.is_empty() || kind.model(true).blobs.is_empty());
    if let Some(index) = blobless.filter(|_| settings.method != Method::Reference) {
        return Err(invalid!("structure {} has no blobs; use ‹method› reference", index + 1));
    }

    if settings.pair_cutoff.is_some() && kinds.iter().any(|kind| !kind.slip.is_empty()) {
        warn(Warning::CorrectionsIgnoreSlip);
    }
    if settings.pair_cutoff.is_none() && settings.given_pair_tolerance().is_some() {
        warn(Warning::NoEffect {
            parameter: "pair_tolerance",
            circumstance: "without ‹pair_cutoff›",
        });
    }
    if let (parameter, None) = settings.reference_tolerance()
        && settings.needs_truth()
        && kinds.iter().any(Body::has_corners)
    {
        warn(Warning::SlowCorners { parameter });
    }
    let active =
        kinds.iter().position(|kind| !kind.slip.is_empty() && settings.method == Method::Reference);
    require!(
        active.is_none(),
        "the slip of structure {} acts on blobs, which ‹method› reference does not have; leave out one of them",
        active.unwrap_or(0) + 1
    );
    Ok(())
}

/// Warns of what a mobility matrix leaves out.
pub fn warn_of_unused_drive(kinds: &[Body], settings: &Settings) {
    if kinds.iter().any(|kind| !kind.slip.is_empty()) {
        warn(Warning::MatrixIgnores { unused: "slip" });
    }
    if settings.has_flow() {
        warn(Warning::MatrixIgnores { unused: "background flow" });
    }
}

/// Warns of what makes a result unphysical or inaccurate.
pub fn warn_of_result(overlaps: &[Overlap], is_positive_definite: bool, settings: &Settings) {
    let [bodies, blobs] = [false, true].map(|blobs_only| {
        let alike = overlaps.iter().filter(|overlap| overlap.blobs_only == blobs_only);
        Vec::from_iter(alike.map(|overlap| overlap.bodies))
    });
    if !bodies.is_empty() {
        warn(Warning::BodiesOverlap { pairs: bodies });
    }
    if !blobs.is_empty() && settings.pair_cutoff.is_none() {
        warn(Warning::BlobsOverlap { pairs: blobs });
    }
    if !is_positive_definite {
        warn(Warning::NotPositiveDefinite);
    }
}

/// Gives the number of blobs.
pub fn bodies(kinds: &[Body], settings: &Settings, bodies: &[(usize, Pose)]) -> Result<usize> {
    require!(!bodies.is_empty(), "there are no bodies to solve for");
    let mut blobs = 0;
    for (index, (kind, pose)) in bodies.iter().enumerate() {
        let known = kinds.len();
        require!(
            *kind < known,
            "body {} is of kind {kind}, but the solver has {known} kinds, from 0",
            index + 1
        );
        let models = [false, true].map(|rotation| kinds[*kind].model(rotation));
        require!(
            pose.relative_to(&bodies[0].1, Fluid::new(settings.wall)).origin().amax()
                <= 1e10 * kinds[*kind].scale(),
            "body {} is over 1e10 blob radii from the first{}; are the positions in the grid's units?",
            index + 1,
            if settings.wall { ", or from the wall" } else { "" }
        );
        blobs += models[0].blobs.len().max(models[1].blobs.len());
    }
    settings.summation.check_size(blobs)?;
    memory::check(
        BYTES_PER_BLOB * blobs as f64,
        &format!("a solve for {blobs} blobs"),
        "use fewer blobs",
    )?;
    Ok(blobs)
}

pub fn loads(
    kinds: &[Body],
    settings: &Settings,
    bodies: &[(usize, Pose)],
    loads: &[[f64; 6]],
) -> Result<()> {
    require!(
        loads.len() == bodies.len(),
        "{} bodies need as many loads, not {}",
        bodies.len(),
        loads.len()
    );
    require!(
        loads.as_flattened().iter().all(|load| load.abs() <= 1e100),
        "every load must be finite, and at most 1e100"
    );
    for (number, ((kind, pose), &load)) in (1..).zip(bodies.iter().zip(loads)) {
        let model = kinds[*kind].model(true);
        require!(
            settings.method == Method::Reference || model.can_bear(pose, &load.into()),
            "body {number} has a torque about {}, which nothing resists; remove it, or add blobs off that axis",
            if model.blobs.len() == 1 { "its one blob" } else { "the line of its blobs" }
        );
    }
    Ok(())
}
