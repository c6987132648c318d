//! Checks the input of the suspension solver before any work is done, and issues the solver's
//! warnings about settings that have no effect and about results that cannot be trusted.
//!
//! Messages number bodies and "structures", the kinds of body, from 1. Only an index that the caller gave
//! is quoted as it stands. A parameter is marked as `‹name›`, which each front spells in its own way.
//!
//! Two bodies whose gap is under the `pair_cutoff` are corrected: the blobs' resistance for that pair is
//! replaced by the true one. That needs each body's shape, and makes an overlap of their blobs harmless.

use super::body::{Body, Motion, PosedBody};
use super::kinematics::Kinematics;
use super::results::Overlap;
use super::settings::{Method, Settings};
use crate::error::{Result, require};
use crate::fluid::Fluid;
use crate::memory;
use crate::monitor::warn;
use crate::warning::Warning;

/// A large solve takes about this much memory for each blob, in multipole trees and Krylov vectors.
/// Too high a value refuses solves that would fit; compare the peak of `cargo bench -- scaling`.
const BYTES_PER_BLOB: f64 = 1000.0;

/// Warns of overlaps, except between bodies for which `is_lubricated` holds.
pub fn warn_of_overlaps(
    overlaps: &[Overlap],
    settings: &Settings,
    is_lubricated: impl Fn(usize) -> bool,
) {
    let [body_pairs, blob_pairs] = [false, true].map(|blobs_only| {
        let selected = overlaps.iter().filter(|overlap| overlap.blobs_only == blobs_only);
        let pairs = selected.map(|overlap| overlap.bodies);
        Vec::from_iter(pairs.filter(|pair| !pair.iter().all(|&body| is_lubricated(body))))
    });
    if !body_pairs.is_empty() {
        warn(Warning::BodiesOverlap { pairs: body_pairs });
    }
    if !blob_pairs.is_empty() && settings.pair_cutoff.is_none() {
        warn(Warning::BlobsOverlap { pairs: blob_pairs });
    }
}

/// Checks the bodies' kinds and positions, and that a solve fits in memory. Returns the number of
/// blobs, counting the larger grid of a body that has two.
pub fn check_bodies(
    kinds: &[Body],
    settings: &Settings,
    fluid: Fluid,
    bodies: &[PosedBody],
) -> Result<usize> {
    require!(!bodies.is_empty(), "there are no bodies to solve for");
    let mut blobs = 0;
    for (number, &(kind, pose)) in (1..).zip(bodies) {
        let count = kinds.len();
        require!(
            kind < count,
            "body {number} is of kind {kind}, but the solver has {count} kinds, from 0"
        );
        // At 1e10 blob radii, rounding leaves only some six digits for distances within a body.
        // The offset is from the first body, or from the point of the wall under it.
        let offset = pose.origin() - fluid.boundary.origin_near(&bodies[0].1.origin());
        require!(
            offset.amax() <= 1e10 * kinds[kind].length_scale(),
            "body {number} is over 1e10 blob radii from the first{}; are the positions in the grid's units?",
            if settings.wall { ", or from the wall" } else { "" }
        );
        blobs += kinds[kind].grids().map(|grid| grid.blobs.len()).fold(0, usize::max);
    }
    settings.summation.check_size(blobs, fluid.kernel)?;
    let task = format!("a solve for {blobs} blobs");
    memory::check(BYTES_PER_BLOB * blobs as f64, &task, "use fewer blobs")?;
    Ok(blobs)
}

/// Checks that each body has one finite load, with no torque that the body's blobs cannot resist.
pub fn check_loads(
    kinds: &[Body],
    settings: &Settings,
    bodies: &[PosedBody],
    kinematics: &Kinematics,
    loads: &[[f64; 6]],
) -> Result<()> {
    let count = bodies.len();
    require!(loads.len() == count, "{count} bodies need as many loads, not {}", loads.len());
    let is_finite = loads.as_flattened().iter().all(|load| load.abs() <= 1e100);
    require!(is_finite, "every load must be finite, and at most 1e100");
    for (number, ((kind, pose), &load)) in (1..).zip(bodies.iter().zip(loads)) {
        let grid = kinds[*kind].grid(Motion::Rotation);
        require!(
            settings.method == Method::Reference
                || kinematics.place(number - 1).is_some()
                || grid.resists(pose, &load.into()),
            "body {number} has a torque about {}, which nothing resists; remove it, or add blobs off that axis",
            if grid.blobs.len() == 1 { "its one blob" } else { "the line of its blobs" }
        );
    }
    kinematics.check_loads(loads)
}

/// Refuses a hinge between bodies that look wrapped into a periodic box: they are apart, and their copies are closer.
pub fn check_hinges(
    kinds: &[Body],
    fluid: Fluid,
    bodies: &[PosedBody],
    kinematics: &Kinematics,
) -> Result<()> {
    let Some(lattice) = fluid.boundary.lattice() else { return Ok(()) };
    for (number, hinge) in (1..).zip(&kinematics.constraints.hinges) {
        let [(parent, own), (child, other)] =
            [hinge.parent, hinge.child].map(|body| kinds[bodies[body].0].bounds(&bodies[body].1));
        require!(
            (child - parent).norm() <= own + other || lattice.wrapped(&child, &parent) == child,
            "hinge {number} of ‹hinges› joins bodies {} and {} across over half the box; unwrap their poses, so that they lie together",
            hinge.parent + 1,
            hinge.child + 1
        );
    }
    Ok(())
}
