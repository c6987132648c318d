//! Bodies that overlap or coincide.

use rayon::prelude::*;

use super::Body;
use super::body::BlobSet;
use crate::error::{Result, require};
use crate::kernel::Vec3;
use crate::shape::Pose;
use crate::shape::neighbours::{close_pairs, least_distance};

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
        let (centre, bounding_radius) = kinds[*kind].model(false).bounds(pose);
        let solid = kinds[*kind].particle.as_ref().map(|particle| particle.shape.bounds(pose));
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
        let distance = least_distance(
            &facing(a, first_pose, b, second_pose),
            &facing(b, second_pose, a, first_pose),
        );
        require!(distance > 1e-9 * (a.radius + b.radius), "{}", coincide(pair));
        let shapes = first.particle.as_ref().zip(second.particle.as_ref());
        let apart = shapes
            .map(|(a, b)| a.shape.gap_under(first_pose, &b.shape, second_pose, 0.0).is_none());
        let overlapping = distance < a.radius + b.radius || apart == Some(false);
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
    let found: Vec<Result<_>> = close_pairs(&spheres, 0.0).into_par_iter().map(overlap).collect();
    found.into_iter().filter_map(Result::transpose).collect()
}

fn coincide([first, second]: [usize; 2]) -> String {
    format!("bodies {} and {} coincide; move or remove one", first + 1, second + 1)
}

/// The blobs of one body that could touch the other.
fn facing(own: &BlobSet, pose: &Pose, other: &BlobSet, other_pose: &Pose) -> Vec<Vec3> {
    let (centre, bounding_radius) = other.bounds(other_pose);
    own.blobs
        .iter()
        .map(|blob| pose.to_lab(blob))
        .filter(|blob| (blob - centre).norm() <= bounding_radius + own.radius)
        .collect()
}
