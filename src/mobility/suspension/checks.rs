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
use super::overlaps::Overlap;
use super::settings::{Method, Settings};
use crate::error::{Result, invalid, require};
use crate::fluid::Fluid;
use crate::kernel::blob::Kernel;
use crate::memory;
use crate::monitor::warn;
use crate::warning::Warning;

/// A large solve takes about this much memory for each blob, in multipole trees and Krylov vectors.
/// Too high a value refuses solves that would fit; compare the peak of `cargo bench -- scaling`.
const BYTES_PER_BLOB: f64 = 1000.0;

/// Checks that every kind of body has what the settings need, and that all share a unit of length.
pub fn check_kinds(kinds: &[Body], settings: &Settings) -> Result<()> {
    let is_reference = settings.method == Method::Reference;
    let is_corrected = settings.pair_cutoff.is_some();
    let first_number = |test: fn(&Body) -> bool| kinds.iter().position(test).map(|index| index + 1);
    if settings.insists_on_lubrication {
        check_films(kinds)?;
    }
    if settings.needs_reference()
        && let Some(number) = first_number(|kind| kind.particle.is_none())
    {
        let flag = if is_corrected { "‹pair_cutoff›" } else { "‹method› reference" };
        return Err(invalid!(
            "{flag} needs each body's true shape, and structure {number} has none; give a calibrated grid, not bare blobs"
        ));
    }
    let mut units = kinds.iter().filter_map(|kind| kind.shape()?.length_unit());
    if let Some(first) = units.next()
        && let Some(other) = units.find(|&unit| unit != first)
    {
        return Err(invalid!(
            "one kind of body is in {first}, but another is in {other}; use one unit of length"
        ));
    }
    let blobless = first_number(|kind| kind.grids().any(|grid| grid.blobs.is_empty()));
    if !is_reference && let Some(number) = blobless {
        return Err(invalid!("structure {number} has no blobs; use ‹method› reference"));
    }

    match (settings.gravity != [0.0; 3], kinds.iter().any(|kind| kind.excess_mass.is_some())) {
        (true, false) => warn(Warning::NoEffect {
            parameter: "gravity",
            circumstance: "without ‹excess_density›",
        }),
        (false, true) => warn(Warning::NoEffect {
            parameter: "excess_density",
            circumstance: "without ‹gravity›",
        }),
        _ => {}
    }
    let active = first_number(Body::is_active);
    if is_corrected && active.is_some() {
        warn(Warning::CorrectionsIgnoreSlip);
    }
    if !is_corrected && settings.pair_tolerance.is_some() {
        let circumstance = "without ‹pair_cutoff›";
        warn(Warning::NoEffect { parameter: "pair_tolerance", circumstance });
    }
    let (parameter, given_tolerance) = settings.reference_tolerance();
    if given_tolerance.is_none()
        && settings.needs_reference()
        && kinds.iter().any(Body::has_corners)
    {
        warn(Warning::SlowCorners { parameter });
    }
    let blobs_only = first_number(|kind| !kind.slip.is_empty() && kind.surface.is_none());
    if is_reference && let Some(number) = blobs_only {
        return Err(invalid!(
            "the slip of structure {number} acts on blobs, which ‹method› reference does not have; leave out one of them, or give a swimmer from `slip`"
        ));
    }
    Ok(())
}

/// Checks that every kind of body can be lubricated.
pub fn check_films(kinds: &[Body]) -> Result<()> {
    let Some(index) = kinds.iter().position(|kind| kind.films.is_none()) else { return Ok(()) };
    let number = index + 1;
    require!(
        kinds[index].particle.is_none(),
        "structure {number} has no blobs for ‹lubrication› to correct"
    );
    Err(invalid!(
        "‹lubrication› needs each body's true shape, and structure {number} has none; give a grid from `calibrate` or `check`"
    ))
}

/// Returns the kernel that all the blobs share, or refuses a mixture. The reference method has no blobs.
pub fn common_kernel(kinds: &[Body], settings: &Settings) -> Result<Kernel> {
    let with_blobs = (1..).zip(kinds).filter(|_| settings.method != Method::Reference);
    let mut kernels =
        with_blobs.flat_map(|(number, kind)| kind.grids().map(move |grid| (number, grid.kernel)));
    let Some((_, first)) = kernels.next() else { return Ok(Kernel::Rpy) };
    match kernels.find(|&(_, kernel)| kernel != first) {
        Some((number, other)) => Err(invalid!(
            "structure 1 has blobs of the kernel {}, but structure {number} has {}; calibrate all of them with the same ‹kernel›",
            first.name(),
            other.name()
        )),
        None => Ok(first),
    }
}

/// Warns that a mobility matrix leaves out any active slip and any background flow, and has no
/// stresslets.
pub fn warn_of_ignored_slip_and_flow(kinds: &[Body], settings: &Settings) {
    if kinds.iter().any(Body::is_active) {
        warn(Warning::MatrixIgnores { unused: "slip" });
    }
    if settings.stresslets {
        warn(Warning::NoEffect { parameter: "stresslets", circumstance: "on a mobility matrix" });
    }
    if settings.gravity != [0.0; 3] {
        warn(Warning::MatrixIgnores { unused: "weight" });
    }
    if settings.has_flow() {
        warn(Warning::MatrixIgnores { unused: "background flow" });
    }
}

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
