//! The flow between clusters of facets that are far apart, by a fast multipole method on proxy points.
//!
//! A flow from distant sources is smooth over a cluster, so its values at a few of the cluster's
//! points, the proxies, interpolate it at all the others. By symmetry the same weights gather the
//! cluster's forces onto its proxies. The clusters are the leaves of a binary tree, in which a parent
//! picks its proxies from those of its children. Forces are gathered up the tree, well separated
//! nodes exchange Stokeslet flows between their proxies, and the flows are interpolated down again.
//!
//! The constants trade time (`cargo bench -- solids`) against the far field's error
//! (`cargo test --release solids`).

use std::ops::Range;

use rayon::prelude::*;

use crate::kernel::Vec3;
use crate::kernel::lanes::SimdLevel;
use crate::kernel::rpy::STOKESLET;
use crate::kernel::stokeslet_sum::{BATCH_COLUMNS, Flow, Source};
use crate::linalg::{Matrix, product, spanning_columns};
use crate::shape::spatial::geometry::around;

/// Two nodes are well separated past this many times the sum of their bounding radii. A larger
/// factor is more accurate, but stores more near interactions.
const SEPARATION: f64 = 1.4;
/// At that separation, each degree in the Taylor series of a far flow is smaller than the last by
/// about this factor. A larger value picks more proxies.
const DECAY: f64 = 0.3;
/// The highest degree of the polynomials that the proxies are chosen to interpolate.
const DEGREE: usize = 7;
/// The cost of an interaction grows as the square of the number of proxies, which this limits.
const MAX_PROXIES: usize = 72;
/// Extra weights on the degrees 0, 1, 2 and higher, since errors at low degree do not average out.
const DEGREE_WEIGHTS: [f64; 4] = [1e3, 30.0, 3.0, 1.0];

/// A force or a velocity at one point, for each of six right-hand sides.
pub type Vectors = [[f64; 3]; BATCH_COLUMNS];

#[derive(Clone, Default)]
pub struct Proxies {
    pub points: Vec<Vec3>,
    /// The interpolation weights, with a row for each proxy and a column for each candidate point.
    pub weights: Matrix,
    /// The centre and radius of a sphere around the points that the proxies represent.
    bounds: (Vec3, f64),
}

impl Proxies {
    /// Picks the `candidates` that interpolate a far flow to about `accuracy` within `bounds`, by an
    /// interpolative decomposition of the monomials, each scaled by its expected size.
    pub fn new(candidates: &[Vec3], bounds: (Vec3, f64), accuracy: f64) -> Option<Self> {
        let mut samples = Vec::new();
        for point in candidates {
            let scaled = <[f64; 3]>::from((point - bounds.0) * (DECAY / bounds.1));
            let [x, y, z]: [[f64; DEGREE + 1]; 3] =
                scaled.map(|x| std::array::from_fn(|k| x.powi(k as i32)));
            for degree in 0..=DEGREE {
                let weight = DEGREE_WEIGHTS[degree.min(3)];
                let exponents = (0..=degree).flat_map(|i| (0..=degree - i).map(move |j| (i, j)));
                samples.extend(exponents.map(|(i, j)| x[i] * y[j] * z[degree - i - j] * weight));
            }
        }
        let samples = Matrix::from_vec(samples.len() / candidates.len(), candidates.len(), samples);
        let (chosen, weights) = spanning_columns(samples, accuracy, MAX_PROXIES)?;
        Some(Self { points: chosen.iter().map(|&k| candidates[k]).collect(), weights, bounds })
    }
}

/// `weightsᵀ · flows`, which interpolates flows from the proxies to the points that they represent.
pub fn interpolate(weights: &Matrix, flows: &[Vectors]) -> Vec<Vectors> {
    let flows = Matrix::from_column_slice(
        3 * BATCH_COLUMNS,
        flows.len(),
        flows.as_flattened().as_flattened(),
    );
    product(&flows, weights).as_slice().as_chunks::<3>().0.as_chunks().0.to_vec()
}

/// `weights · forces`, which gathers forces onto the proxies from the points that they represent.
pub fn gather(weights: &Matrix, forces: &[Vectors]) -> Vec<Vectors> {
    interpolate(&weights.transpose(), forces)
}

#[derive(Default)]
struct Node {
    leaves: Range<usize>,
    /// The index of the first of two consecutive children, or `None` for a leaf.
    child: Option<usize>,
    proxies: Proxies,
    /// The well separated nodes whose flow is evaluated at this node's proxies.
    partners: Vec<usize>,
}

pub struct FarField {
    /// The nodes of the tree in breadth-first order.
    nodes: Vec<Node>,
    /// The range of nodes at each depth.
    levels: Vec<Range<usize>>,
    /// For each leaf, the sorted leaves that are too near for the far field, including itself.
    pub neighbours: Vec<Vec<usize>>,
}

/// Fills in each node's partners by a dual traversal of the tree, and returns each leaf's neighbours.
fn find_interactions(nodes: &mut [Node]) -> Vec<Vec<usize>> {
    let (mut neighbours, mut pending) = (vec![Vec::new(); nodes[0].leaves.len()], vec![[0, 0]]);
    while let Some([target, source]) = pending.pop() {
        let (target_centre, target_radius) = nodes[target].proxies.bounds;
        let (source_centre, source_radius) = nodes[source].proxies.bounds;
        if (target_centre - source_centre).norm() > SEPARATION * (target_radius + source_radius) {
            nodes[target].partners.push(source);
            continue;
        }
        // The larger node is opened, or both if they are equal.
        match [nodes[target].child, nodes[source].child] {
            [None, None] => neighbours[nodes[target].leaves.start].push(nodes[source].leaves.start),
            [Some(a), Some(b)] if target_radius == source_radius => {
                pending.extend([[a, b], [a, b + 1], [a + 1, b], [a + 1, b + 1]])
            }
            [Some(a), Some(_)] if target_radius > source_radius => {
                pending.extend([[a, source], [a + 1, source]])
            }
            [Some(a), None] => pending.extend([[a, source], [a + 1, source]]),
            [_, Some(b)] => pending.extend([[target, b], [target, b + 1]]),
        }
    }
    neighbours.iter_mut().for_each(|leaves| leaves.sort_unstable());
    neighbours
}

impl FarField {
    /// Builds the tree over `leaves`, which must come in the order of repeated spatial halving.
    pub fn new(leaves: &[&Proxies], accuracy: f64) -> Option<Self> {
        let node_over = |leaves| Node { leaves, ..Node::default() };
        let (mut nodes, mut levels) = (vec![node_over(0..leaves.len())], Vec::new());
        let mut level = 0..1;
        while !level.is_empty() {
            for index in level.clone() {
                let Range { start, end } = nodes[index].leaves;
                if end - start > 1 {
                    nodes[index].child = Some(nodes.len());
                    nodes.extend([start..(start + end) / 2, (start + end) / 2..end].map(node_over));
                }
            }
            levels.push(level.clone());
            level = level.end..nodes.len();
        }
        for level in levels.iter().rev() {
            let choose = |node: &Node| {
                let Some(child) = node.child else {
                    return Some(leaves[node.leaves.start].clone());
                };
                let candidates = [child, child + 1].map(|k| &nodes[k].proxies.points[..]).concat();
                // A larger node carries more of the whole flow, so it must be more accurate.
                let accuracy = accuracy / node.leaves.len().min(30) as f64;
                Proxies::new(&candidates, around(&candidates), accuracy)
            };
            let chosen: Option<Vec<_>> = nodes[level.clone()].par_iter().map(choose).collect();
            level.clone().zip(chosen?).for_each(|(index, proxies)| nodes[index].proxies = proxies);
        }
        Some(Self { neighbours: find_interactions(&mut nodes), nodes, levels })
    }

    /// The far flow at each leaf's proxies. `leaf_forces` gives the forces at a leaf's proxies.
    pub fn flows(&self, leaf_forces: impl Fn(usize) -> Vec<Vectors> + Sync) -> Vec<Vec<Vectors>> {
        // The upward pass gathers the forces of each node's children.
        let mut forces: Vec<Vec<Vectors>> = vec![Vec::new(); self.nodes.len()];
        for level in self.levels.iter().rev() {
            let gathered = |node: &Node| match node.child {
                Some(child) => gather(&node.proxies.weights, &forces[child..child + 2].concat()),
                None => leaf_forces(node.leaves.start),
            };
            let of_level: Vec<_> = self.nodes[level.clone()].par_iter().map(gathered).collect();
            forces.splice(level.clone(), of_level);
        }
        let as_sources = |(node, forces): (&Node, Vec<Vectors>)| -> Vec<Source<BATCH_COLUMNS>> {
            let scaled = |forces: Vectors| forces.map(|force| force.map(|x| x * STOKESLET));
            node.proxies.points.iter().copied().zip(forces.into_iter().map(scaled)).collect()
        };
        let sources: Vec<_> = self.nodes.par_iter().zip(forces).map(as_sources).collect();
        let from_partners = |node: &Node| {
            let sources: Vec<_> = node.partners.iter().map(|&other| &sources[other][..]).collect();
            let targets = &node.proxies.points;
            SimdLevel::best().run(Flow::<BATCH_COLUMNS, false> { targets, sources: &sources })
        };
        let mut flows: Vec<Vec<Vectors>> = self.nodes.par_iter().map(from_partners).collect();
        // The downward pass adds each parent's flow to its children, which follow in the same order.
        for level in &self.levels {
            let (upper, deeper) = flows.split_at_mut(level.end);
            let parents: Vec<_> =
                level.clone().filter(|&k| self.nodes[k].child.is_some()).collect();
            deeper.par_chunks_mut(2).zip(parents).for_each(|(children, parent)| {
                let inherited = interpolate(&self.nodes[parent].proxies.weights, &upper[parent]);
                for (sums, terms) in children.iter_mut().flatten().zip(inherited) {
                    let components = sums.as_flattened_mut().iter_mut().zip(terms.as_flattened());
                    components.for_each(|(sum, term)| *sum += term);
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
