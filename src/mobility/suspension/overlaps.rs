//! Finds the bodies of a suspension that overlap each other or the wall at z = 0.
//!
//! Bounding spheres give the candidate pairs, and each candidate is then tested blob by blob and,
//! where both shapes are known, surface to surface. An overlap is only reported, since the blobs'
//! mobility matrix stays positive definite. Coinciding blobs make that matrix singular, and are
//! refused, as is a body that crosses the wall.

use std::collections::HashMap;

use rayon::prelude::*;

use super::blob_set::BlobSet;
use super::body::{Body, Motion, PosedBody};
use super::kinematics::Kinematics;
use super::results::Overlap;
use super::setup::Setup;
use crate::error::{Result, invalid, require};
use crate::fluid::{Fluid, Pair};
use crate::kernel::{Blob, Vec3};
use crate::monitor::{check_cancelled, warn};
use crate::number::rounded;
use crate::shape::Pose;
use crate::warning::Warning;

/// The most pairs whose bounding spheres may meet. A list of this many takes 800 MB, and a packing
/// of slender rods has some hundreds of such pairs for each rod.
const MAX_CANDIDATES: usize = 50_000_000;
/// Two points coincide if their distance is under this fraction of the blobs' or the body's size.
const COINCIDENT: f64 = 1e-9;

/// Lists the pairs of bodies that overlap and that no hinge joins, and refuses bodies that coincide or cross the
/// boundary.
pub fn find(setup: &Setup, bodies: &[PosedBody], kinematics: &Kinematics) -> Result<Vec<Overlap>> {
    check_boundary(setup, bodies)?;
    let kinds = &setup.kinds;
    let spheres = Vec::from_iter(bodies.iter().map(|(kind, pose)| kinds[*kind].bounds(pose)));
    let overlap = |pair: Pair| {
        let posed = pair.posed(bodies);
        test_pair(
            pair,
            posed.each_ref().map(|(kind, pose)| (&kinds[*kind], pose)),
            kinematics.is_hinged(pair),
        )
    };
    // Many bodies at one position would make every pair a candidate, so a hash table finds those
    // first. Two bodies may share a centre and still be apart, as the strands of a double helix are.
    let mut occupants = HashMap::new();
    for (index, (centre, radius)) in spheres.iter().enumerate() {
        // Adding zero turns −0 into +0, so that equal numbers have equal bits.
        let cell = ((centre - spheres[0].0) / (COINCIDENT * radius)).map(|x| x.round() + 0.0);
        if let Some(earlier) = occupants.insert((bodies[index].0, cell.map(f64::to_bits)), index) {
            let is_apart =
                overlap(Pair::new(earlier, Some(index)))?.is_none_or(|found| found.blobs_only);
            require!(is_apart, "{}", coincidence_message([earlier, index]));
        }
    }
    let candidates = setup.fluid.boundary.pairs(&spheres, 0.0, MAX_CANDIDATES).ok_or_else(|| {
        invalid!(
            "over {MAX_CANDIDATES} pairs of bodies are within reach of each other; are the positions in the grid's units?"
        )
    })?;
    let test = |pair| check_cancelled().and_then(|()| overlap(pair)).transpose();
    // Collecting twice reports the first error in the list, whichever thread finishes first.
    candidates
        .into_par_iter()
        .filter(|pair| pair.second.is_some())
        .filter_map(test)
        .collect::<Vec<_>>()
        .into_iter()
        .collect()
}

/// Tests whether the blobs or the true shapes of a `pair` of bodies overlap.
fn test_pair(pair: Pair, bodies: [(&Body, &Pose); 2], is_hinged: bool) -> Result<Option<Overlap>> {
    let [first, second] = bodies.map(|(body, pose)| (&**body.grid(Motion::Translation), pose));
    let (first_blobs, second_blobs) = (blobs_near(first, second), blobs_near(second, first));
    let squared_ratios = first_blobs.iter().flat_map(|a| {
        second_blobs.iter().map(move |b| (a.0 - b.0).norm_squared() / (a.1 + b.1).powi(2))
    });
    // This is the least distance between two blobs, in units of the sum of their radii.
    let separation = squared_ratios.fold(f64::INFINITY, f64::min).sqrt();
    let is_own_image = pair.second == Some(pair.first);
    require!(is_own_image || separation > COINCIDENT, "{}", coincidence_message(pair.indices()));
    if is_hinged {
        return Ok(None);
    }
    let shapes = bodies[0].0.shape().zip(bodies[1].0.shape());
    let shapes_apart = shapes.map(|(a, b)| a.gap_under(first.1, b, second.1, 0.0).is_none());
    let overlaps = separation < 1.0 || shapes_apart == Some(false);
    require!(
        !(is_own_image && overlaps) || shapes_apart == Some(true) && separation > COINCIDENT,
        "body {} does not fit in the box, and overlaps its own image; lengthen the sides of ‹periodic›",
        pair.first + 1
    );
    Ok(overlaps
        .then_some(Overlap { bodies: pair.indices(), blobs_only: shapes_apart == Some(true) }))
}

fn coincidence_message([first, second]: [usize; 2]) -> String {
    format!("bodies {} and {} coincide; move or remove one", first + 1, second + 1)
}

/// Lists the blobs of one body that touch the bounding sphere of the `other` body's blobs.
fn blobs_near((grid, pose): (&BlobSet, &Pose), other: (&BlobSet, &Pose)) -> Vec<Blob> {
    let (centre, bounding_radius) = other.0.bounding_sphere(other.1);
    grid.in_lab(pose).filter(|blob| (blob.0 - centre).norm() <= bounding_radius + blob.1).collect()
}

/// Refuses a blob's centre below the wall, and a particle that reaches below it unless there is
/// lubrication. Warns of blobs that overlap the wall, unless corrections make up for them.
fn check_boundary(setup: &Setup, bodies: &[PosedBody]) -> Result<()> {
    let Setup { kinds, settings, fluid, .. } = setup;
    let test = |(index, (kind, pose)): (usize, &PosedBody)| {
        let is_lubricated = setup.lubricates(*kind);
        // The height of a shape's lowest point is known to about 1e-7 of the shape's size.
        let shape = kinds[*kind].shape().filter(|_| !is_lubricated);
        if let Some(height) =
            shape.and_then(|shape| fluid.boundary.gap_under(shape, pose, -1e-7 * shape.radius()))
        {
            let (number, height) = (index + 1, rounded(height, 3));
            return Err(invalid!(
                "body {number} reaches below the wall at z = 0, to {height}; raise it"
            ));
        }
        let overlaps = blobs_overlap_wall(&kinds[*kind], pose, *fluid, index + 1)?;
        Ok((overlaps && !is_lubricated).then_some(index))
    };
    let results: Vec<Result<_>> =
        bodies.par_iter().enumerate().with_min_len(16).map(test).collect();
    let bodies: Vec<_> =
        results.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
    if !bodies.is_empty() && settings.pair_cutoff.is_none() {
        warn(Warning::BlobsOverlapWall { bodies });
    }
    Ok(())
}

/// Tells whether any of a body's blobs overlaps the wall. Errors call the body by its `number`.
fn blobs_overlap_wall(body: &Body, pose: &Pose, fluid: Fluid, number: usize) -> Result<bool> {
    // Without lubrication, RPY's kernel raises an overlapping blob until it only touches the wall, so
    // two blobs on one normal to the wall can come to coincide.
    let mut raised: Vec<(usize, Vec3)> = Vec::new();
    for (blob, (centre, radius)) in body.grids().flat_map(|grid| (1..).zip(grid.in_lab(pose))) {
        let height = fluid.boundary.height(&centre);
        require!(
            height > 0.0,
            "body {number} has blob {blob} at z = {}, not above the wall at z = 0; raise it",
            rounded(height, 3)
        );
        if height < radius {
            let ((position, _), _) = fluid.boundary.cleared(fluid.kernel, &(centre, radius));
            let coincides = |other: &Vec3| (other - position).amax() < 1e-7 * radius;
            require!(
                !raised.iter().any(|other| other.0 != blob && coincides(&other.1)),
                "body {number} has two blobs that overlap the wall on one normal to it, which the kernel cannot tell apart; raise it"
            );
            raised.push((blob, position));
        }
    }
    Ok(!raised.is_empty())
}
