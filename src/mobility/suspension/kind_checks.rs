//! Checks the kinds of body against the settings, before any poses are known. Messages call them "structures", and number
//! them from 1.

use super::body::Body;
use super::settings::{Method, Settings};
use crate::error::{Result, invalid, require};
use crate::kernel::blob::Kernel;
use crate::monitor::warn;
use crate::warning::Warning;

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
