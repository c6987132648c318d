//! The flow that each body's blobs make at the other bodies': exact between neighbours, and
//! between skeletons for the rest.

use rayon::prelude::*;

use super::skeleton::Skeleton;
use super::system::{Member, System};
use crate::kernel::fluid::{Group, Sum};
use crate::linalg::{Matrix, product, transposed_product};
use crate::shape::neighbours::{close_pairs, least_distance};

/// Below this many blobs, finding skeletons takes longer than the sums that they save.
const FEWEST_BLOBS: usize = 3000;

pub struct FarField<'a> {
    system: &'a System<'a>,
    /// By kind. A kind without one keeps all its blobs.
    skeletons: Vec<Option<&'a Skeleton>>,
    coarse: Box<dyn Sum>,
    /// With a tile for each body, in the order of the blobs.
    coarse_bodies: Box<dyn Sum>,
    fine_bodies: Box<dyn Sum>,
    /// For each of those tiles, the later ones that are too close for skeletons.
    neighbours: Vec<Vec<usize>>,
    /// The same, and the tile itself.
    neighbourhoods: Vec<Vec<usize>>,
}

impl<'a> FarField<'a> {
    pub fn new(system: &'a System<'a>, approximate: bool) -> Self {
        let worthwhile =
            approximate && system.blobs.len() >= FEWEST_BLOBS && system.members.len() > 3;
        let skeletons: Vec<_> = system
            .kinds
            .iter()
            .map(|kind| worthwhile.then(|| kind.model.skeleton()).flatten())
            .collect();
        let members: Vec<_> = system
            .kinds
            .iter()
            .flat_map(|kind| &kind.members)
            .map(|&body| &system.members[body])
            .collect();
        let groups = |coarse: bool| -> Vec<Group> {
            let group = |member: &&Member| {
                let model = system.kinds[member.kind].model;
                let points = skeletons[member.kind]
                    .filter(|_| coarse)
                    .map_or(&model.blobs, |skeleton| &skeleton.points);
                (points.iter().map(|point| member.pose.to_lab(point)).collect(), model.radius)
            };
            members.iter().map(group).collect()
        };
        let coarse = groups(true);
        let points: Vec<_> = coarse
            .iter()
            .flat_map(|(points, radius)| points.iter().map(|&point| (point, *radius)))
            .collect();

        let range =
            |tile: usize| skeletons[members[tile].kind].map_or(0.0, |skeleton| skeleton.range);
        let bounding_radius = |(tile, member): (usize, &&Member)| {
            let (centre, bounding_radius) = system.kinds[member.kind].model.bounds(&member.pose);
            (centre, bounding_radius + range(tile))
        };
        let spheres: Vec<_> = members.iter().enumerate().map(bounding_radius).collect();
        let close = |&[a, b]: &[usize; 2]| {
            let range = range(a).max(range(b));
            range > 0.0 && least_distance(&coarse[a].0, &coarse[b].0) < range
        };
        let pairs: Vec<[usize; 2]> =
            close_pairs(&spheres, 0.0).into_par_iter().filter(close).collect();
        let mut neighbours = vec![Vec::new(); members.len()];
        pairs.iter().for_each(|&[first, second]| neighbours[first].push(second));
        Self {
            system,
            coarse: system.fluid.sum(&points),
            coarse_bodies: system.fluid.sum_by_group(&coarse),
            fine_bodies: system.fluid.sum_by_group(&groups(false)),
            skeletons,
            neighbourhoods: neighbours
                .iter()
                .zip(0..)
                .map(|(others, own)| [others, &[own][..]].concat())
                .collect(),
            neighbours,
        }
    }

    pub fn is_approximate(&self) -> bool {
        self.skeletons.iter().any(Option::is_some)
    }

    /// `N λ` without each body's own blobs.
    pub fn between_bodies(&self, forces: &[f64]) -> Vec<f64> {
        let gathered = self.transfer(forces, true);
        let mut coarse = self.coarse.all_pairs(&gathered);
        let near = self.coarse_bodies.between(&gathered, &self.neighbourhoods);
        coarse.iter_mut().zip(near).for_each(|(all, near)| *all -= near);
        let mut flows = self.transfer(&coarse, false);
        let near = self.fine_bodies.between(forces, &self.neighbours);
        flows.iter_mut().zip(near).for_each(|(far, near)| *far += near);
        flows
    }

    /// Forces from the blobs to the skeletons if `gathering`, and else velocities back.
    fn transfer(&self, mut vectors: &[f64], gathering: bool) -> Vec<f64> {
        let mut transferred = Vec::new();
        for (kind, skeleton) in self.system.kinds.iter().zip(&self.skeletons) {
            let points = skeleton
                .filter(|_| !gathering)
                .map_or(kind.model.blobs.len(), |skeleton| skeleton.points.len());
            let (own, rest) = vectors.split_at(3 * points * kind.members.len());
            vectors = rest;
            let own = Matrix::from_column_slice(3 * points, kind.members.len(), own);
            transferred.extend(&match skeleton {
                Some(skeleton) if gathering => transposed_product(&skeleton.interpolation, &own),
                Some(skeleton) => product(&skeleton.interpolation, &own),
                None => own,
            });
        }
        transferred
    }
}
