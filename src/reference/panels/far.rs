//! The flow between clusters that are far apart, through a tree of proxies.
//!
//! A few of a group's points interpolate any far flow over all of them. The same weights gather its
//! forces, and a parent picks its proxies from its children's.

use std::ops::Range;

use rayon::prelude::*;

use crate::kernel::Vec3;
use crate::kernel::lanes::SimdLevel;
use crate::kernel::rpy::STOKESLET;
use crate::kernel::stokeslet_sum::{Flow, SETS, Source};
use crate::linalg::{Matrix, product, spanning_columns};
use crate::shape::spatial::geometry::around;

/// Groups are far apart past this many times the sum of their radii.
const SEPARATION: f64 = 1.4;
/// Each power in the Taylor series of a far flow is then smaller by about this.
const DECAY: f64 = 0.3;
const DEGREE: usize = 7;
const MOST_PROXIES: usize = 72;

/// A force or a velocity in each set.
pub type Vectors = [[f64; 3]; SETS];

#[derive(Clone, Default)]
pub struct Proxies {
    pub points: Vec<Vec3>,
    /// From values at the points, in rows, to those at the candidates that they were picked from.
    pub weights: Matrix,
    bounds: (Vec3, f64),
}

impl Proxies {
    /// They give a far flow to about `accuracy`, within a sphere that holds all that they stand for.
    pub fn new(candidates: &[Vec3], bounds: (Vec3, f64), accuracy: f64) -> Option<Self> {
        let monomials = |point: &Vec3| {
            let scaled = <[f64; 3]>::from((point - bounds.0) * (DECAY / bounds.1));
            let powers =
                scaled.map(|x| std::array::from_fn::<_, { DEGREE + 1 }, _>(|k| x.powi(k as i32)));
            let exponents = (0..=DEGREE).flat_map(|sum| {
                (0..=sum).flat_map(move |x| (0..=sum - x).map(move |y| [x, y, sum - x - y]))
            });
            // An error in the lowest powers would not average out.
            exponents.map(move |[x, y, z]| {
                powers[0][x]
                    * powers[1][y]
                    * powers[2][z]
                    * [1e3, 30.0, 3.0, 1.0][(x + y + z).min(3)]
            })
        };
        let samples: Vec<f64> = candidates.iter().flat_map(monomials).collect();
        let samples = Matrix::from_vec(samples.len() / candidates.len(), candidates.len(), samples);
        let (chosen, weights, _) = spanning_columns(samples, accuracy, MOST_PROXIES)?;
        Some(Self { points: chosen.iter().map(|&k| candidates[k]).collect(), weights, bounds })
    }
}

/// `weightsᵀ · vectors`, or `weights · vectors` if `gathering`.
pub fn mixed(weights: &Matrix, vectors: &[Vectors], gathering: bool) -> Vec<Vectors> {
    let vectors =
        Matrix::from_column_slice(3 * SETS, vectors.len(), vectors.as_flattened().as_flattened());
    let mixed = if gathering {
        product(&vectors, &weights.transpose())
    } else {
        product(&vectors, weights)
    };
    mixed.as_slice().as_chunks::<3>().0.as_chunks().0.to_vec()
}

#[derive(Default)]
struct Node {
    leaves: Range<usize>,
    /// The first of two, unless it is a leaf.
    child: Option<usize>,
    proxies: Proxies,
    /// The nodes whose flow reaches it at this level.
    partners: Vec<usize>,
}

pub struct FarField {
    nodes: Vec<Node>,
    /// The nodes at each depth.
    levels: Vec<Range<usize>>,
    /// For each leaf, those whose flow is left out here, in order, itself among them.
    pub neighbours: Vec<Vec<usize>>,
}

impl FarField {
    /// `leaves` come in the order of repeated halving.
    pub fn new(leaves: &[&Proxies], accuracy: f64) -> Option<Self> {
        let (mut nodes, mut levels) =
            (vec![Node { leaves: 0..leaves.len(), ..Node::default() }], Vec::new());
        let mut level = 0..1;
        while !level.is_empty() {
            for index in level.clone() {
                let Range { start, end } = nodes[index].leaves;
                if end - start > 1 {
                    nodes[index].child = Some(nodes.len());
                    nodes.extend(
                        [start..(start + end) / 2, (start + end) / 2..end]
                            .map(|leaves| Node { leaves, ..Node::default() }),
                    );
                }
            }
            levels.push(level.clone());
            level = level.end..nodes.len();
        }
        for level in levels.iter().rev() {
            let proxies = |node: &Node| {
                let own = &leaves[node.leaves.clone()];
                let Some(child) = node.child else { return Some(own[0].clone()) };
                let candidates =
                    [&nodes[child].proxies.points[..], &nodes[child + 1].proxies.points].concat();
                // A larger group carries more of the whole flow.
                Proxies::new(&candidates, around(&candidates), accuracy / own.len().min(30) as f64)
            };
            let found: Vec<Proxies> =
                nodes[level.clone()].par_iter().map(proxies).collect::<Option<_>>()?;
            nodes[level.clone()]
                .iter_mut()
                .zip(found)
                .for_each(|(node, proxies)| node.proxies = proxies);
        }
        let (mut neighbours, mut pending) = (vec![Vec::new(); leaves.len()], vec![[0, 0]]);
        while let Some([target, source]) = pending.pop() {
            let [(here, own), (there, other)] =
                [target, source].map(|node| nodes[node].proxies.bounds);
            match [nodes[target].child, nodes[source].child] {
                _ if (here - there).norm() > SEPARATION * (own + other) => {
                    nodes[target].partners.push(source)
                }
                [None, None] => {
                    neighbours[nodes[target].leaves.start].push(nodes[source].leaves.start)
                }
                [Some(a), Some(b)] if own == other => {
                    pending.extend([[a, b], [a, b + 1], [a + 1, b], [a + 1, b + 1]])
                }
                [Some(child), rest] if own > other || rest.is_none() => {
                    pending.extend([[child, source], [child + 1, source]])
                }
                [_, child] => pending.extend(
                    child.into_iter().flat_map(|child| [[target, child], [target, child + 1]]),
                ),
            }
        }
        neighbours.iter_mut().for_each(|own| own.sort_unstable());
        Some(Self { nodes, levels, neighbours })
    }

    /// The flow at each leaf's proxies, from the forces that `gathered` gives at them.
    pub fn flows(&self, gathered: impl Fn(usize) -> Vec<Vectors> + Sync) -> Vec<Vec<Vectors>> {
        let mut forces: Vec<Vec<Vectors>> = vec![Vec::new(); self.nodes.len()];
        for level in self.levels.iter().rev() {
            let (own, deeper) = forces.split_at_mut(level.end);
            own[level.start..].par_iter_mut().zip(&self.nodes[level.clone()]).for_each(
                |(forces, node)| {
                    *forces = match node.child {
                        Some(child) => mixed(
                            &node.proxies.weights,
                            &deeper[child - level.end..][..2].concat(),
                            true,
                        ),
                        None => gathered(node.leaves.start),
                    }
                },
            );
        }
        let placed = |(node, forces): (&Node, Vec<Vectors>)| -> Vec<Source<SETS>> {
            let scaled =
                forces.into_iter().map(|force| force.map(|force| force.map(|x| x * STOKESLET)));
            node.proxies.points.iter().copied().zip(scaled).collect()
        };
        let sources: Vec<_> = self.nodes.par_iter().zip(forces).map(placed).collect();
        let flow = |node: &Node| {
            let sources: Vec<_> = node.partners.iter().map(|&other| &sources[other][..]).collect();
            SimdLevel::best()
                .run(Flow::<SETS, false> { targets: &node.proxies.points, sources: &sources })
        };
        let mut flows: Vec<Vec<Vectors>> = self.nodes.par_iter().map(flow).collect();
        for level in &self.levels {
            let (own, deeper) = flows.split_at_mut(level.end);
            let parents: Vec<_> = self.nodes[level.clone()]
                .iter()
                .zip(&own[level.start..])
                .filter(|pair| pair.0.child.is_some())
                .collect();
            deeper.par_chunks_mut(2).zip(parents).for_each(|(children, (node, flow))| {
                for (sum, part) in
                    children.iter_mut().flatten().zip(mixed(&node.proxies.weights, flow, false))
                {
                    sum.as_flattened_mut()
                        .iter_mut()
                        .zip(part.as_flattened())
                        .for_each(|(sum, part)| *sum += part);
                }
            });
        }
        let mut at_leaves = vec![Vec::new(); self.neighbours.len()];
        for (node, flow) in self.nodes.iter().zip(flows).filter(|pair| pair.0.child.is_none()) {
            at_leaves[node.leaves.start] = flow;
        }
        at_leaves
    }
}
