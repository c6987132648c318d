//! Bodies that overlap, coincide or cross the wall.

use rayon::prelude::*;

use super::Body;
use super::blob_set::BlobSet;
use crate::error::{Result, invalid, require};
use crate::kernel::Blob;
use crate::kernel::fluid::Fluid;
use crate::monitor::{check_cancelled, warn};
use crate::number::rounded;
use crate::shape::Pose;
use crate::shape::spatial::neighbours::at_most_close_pairs;
use crate::warning::Warning;

/// Their list takes 800 MB. A packing of slender rods has some hundreds for each rod.
const MOST_CANDIDATES: usize = 50_000_000;

/// Two bodies that are too close for the blob model to mean much.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overlap {
    /// Their indices, from 0.
    pub bodies: [usize; 2],
    /// Whether the particles are known to be apart, with only their blobs overlapping.
    pub blobs_only: bool,
}

/// Refuses bodies that coincide, and lists those that overlap.
pub(super) fn overlaps(kinds: &[Body], bodies: &[(usize, Pose)]) -> Result<Vec<Overlap>> {
    let bounds = |(kind, pose): &(usize, Pose)| {
        let (centre, bounding_radius) = kinds[*kind].model(false).bounding_sphere(pose);
        let solid =
            kinds[*kind].particle.as_ref().map(|particle| particle.shape.bounding_sphere(pose));
        (
            centre,
            solid.map_or(bounding_radius, |(middle, size)| {
                bounding_radius.max(size + (middle - centre).norm())
            }),
        )
    };
    let spheres: Vec<_> = bodies.iter().map(bounds).collect();
    let overlap = |pair: [usize; 2]| {
        let [(first, first_pose), (second, second_pose)] =
            pair.map(|body| (&kinds[bodies[body].0], &bodies[body].1));
        let (a, b) = (first.model(false), second.model(false));
        let (own, its) =
            (facing(a, first_pose, b, second_pose), facing(b, second_pose, a, first_pose));
        let each = own.iter().flat_map(|a| {
            its.iter().map(move |b| (a.0 - b.0).norm_squared() / (a.1 + b.1).powi(2))
        });
        let closeness = each.fold(f64::INFINITY, f64::min).sqrt();
        require!(closeness > 1e-9, "{}", coincide(pair));
        let shapes = first.particle.as_ref().zip(second.particle.as_ref());
        let apart = shapes
            .map(|(a, b)| a.shape.gap_under(first_pose, &b.shape, second_pose, 0.0).is_none());
        let overlapping = closeness < 1.0 || apart == Some(false);
        Ok(overlapping.then_some(Overlap { bodies: pair, blobs_only: apart == Some(true) }))
    };
    // Many bodies at one place would otherwise make every pair a close one. Two may share a
    // centre and still be apart, as the strands of a double helix are.
    let mut places = std::collections::HashMap::new();
    for (index, (&(kind, _), (centre, bounding_radius))) in bodies.iter().zip(&spheres).enumerate()
    {
        let place = ((centre - spheres[0].0) / (1e-9 * bounding_radius))
            .map(|x| (x.round() + 0.0).to_bits());
        if let Some(twin) = places.insert((kind, place), index) {
            let is_apart = overlap([twin, index])?.is_none_or(|found| found.blobs_only);
            require!(is_apart, "{}", coincide([twin, index]));
        }
    }
    let candidates = at_most_close_pairs(&spheres, 0.0, MOST_CANDIDATES).ok_or_else(|| {
        invalid!(
            "over {MOST_CANDIDATES} pairs of bodies are within reach of each other; are the positions in the grid's units?"
        )
    })?;
    let checked = |pair| check_cancelled().and_then(|()| overlap(pair)).transpose();
    candidates.into_par_iter().filter_map(checked).collect::<Vec<_>>().into_iter().collect()
}

fn coincide([first, second]: [usize; 2]) -> String {
    format!("bodies {} and {} coincide; move or remove one", first + 1, second + 1)
}

/// The blobs of one body that could touch the other.
fn facing(own: &BlobSet, pose: &Pose, other: &BlobSet, other_pose: &Pose) -> Vec<Blob> {
    let (centre, reach) = other.bounding_sphere(other_pose);
    own.blobs
        .iter()
        .map(|(blob, radius)| (pose.to_lab(blob), *radius))
        .filter(|(blob, radius)| (blob - centre).norm() <= reach + radius)
        .collect()
}

/// Refuses a body or a blob's centre below the wall, and warns of blobs that overlap it.
pub(super) fn check_wall(
    kinds: &[Body],
    bodies: &[(usize, Pose)],
    is_corrected: bool,
) -> Result<()> {
    let overlaps = |(index, (kind, pose)): (usize, &(usize, Pose))| {
        let (body, number) = (&kinds[*kind], index + 1);
        let sunk = body.particle.as_ref().and_then(|particle| {
            particle.shape.wall_gap_under(pose, -1e-7 * particle.shape.radius())
        });
        require!(
            sunk.is_none(),
            "body {number} reaches below the wall at z = 0, to {}; raise it",
            rounded(sunk.unwrap_or(0.0), 3)
        );
        let models = [false, true].map(|rotation| body.model(rotation));
        let mut raised: Vec<(usize, Blob)> = Vec::new();
        for (blob, (centre, radius)) in models[..1 + usize::from(body.is_combined())]
            .iter()
            .flat_map(|model| model.blobs.iter().enumerate())
        {
            let place = pose.to_lab(centre);
            let height = place.z;
            require!(
                height > 0.0,
                "body {number} has blob {} at z = {}, not above the wall at z = 0; raise it",
                blob + 1,
                rounded(height, 3)
            );
            if height < *radius {
                let at = Fluid::new(true).raised(&(place, *radius)).0;
                let twin = raised
                    .iter()
                    .find(|(other, its)| *other != blob && (its.0 - at.0).amax() < 1e-7 * radius);
                require!(
                    twin.is_none(),
                    "body {number} has two blobs that overlap the wall on one normal to it, which the kernel cannot tell apart; raise it"
                );
                raised.push((blob, at));
            }
        }
        Ok((!raised.is_empty()).then_some(index))
    };
    let found: Vec<Result<_>> = bodies.par_iter().enumerate().map(overlaps).collect();
    let bodies: Vec<usize> =
        found.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
    if !bodies.is_empty() && !is_corrected {
        warn(Warning::BlobsOverlapWall { bodies });
    }
    Ok(())
}
