//! The sum over all pairs of blobs in linear time, by the fast multipole method.
//!
//! # From Stokes flow to harmonic potentials
//!
//! Let blobs of radii `b` at the points `y` carry the forces `f`, and let `c` be any centre. Outside
//! the blobs, their flow follows from four harmonic potentials (Tornberg and Greengard, J. Comput.
//! Phys. 227, 1613, 2008):
//!
//! ```text
//! φⱼ(x) = Σ fⱼ / |x − y|                               for j = 1, 2, 3
//! ψ(x)  = Σ [(y − c)·f + (b²/3) f·∇_y] 1 / |x − y|
//! 8π u  = φ − (x − c)ⱼ ∇φⱼ + ∇ψ − (a²/3) ∇(∇·φ)        summed over j
//! ```
//!
//! Here `u` is the velocity of a blob of radius `a` at `x`, at viscosity 1. The terms in `a²` and
//! `b²` are Faxén's, which make the Stokeslet into the Rotne-Prager-Yamakawa tensor. A wall adds
//! potentials of the same form, whose sources are the blobs' mirror images; see [`leaf`].
//!
//! # The method
//!
//! The blobs are sorted into a binary [`tree`]. Each node has two expansions of the potentials in
//! solid [`harmonics`]: a *multipole* expansion of its blobs' field, valid far from the node, and a
//! *local* expansion of distant blobs' field, valid inside the node. A product has four steps:
//!
//! 1. Each leaf forms its multipole expansion from its forces, and each parent adds up its
//!    children's, translated to its centre (multipole to multipole, M2M).
//! 2. Each node converts the multipole expansions of well-separated nodes to a local one (multipole
//!    to local, M2L), each at the order that its distance needs.
//! 3. Each node passes its local expansion on to its children (local to local, L2L), and each leaf
//!    evaluates the result at its blobs.
//! 4. The remaining pairs of leaves, which include all overlapping blobs, are summed directly.
//!
//! The module [`translate`] gives the equations of the three translations.
//!
//! # Tuning
//!
//! Costs are in units of the time that a direct sum spends on one pair of blobs. After changing a
//! constant, run `cargo bench -- fast scaling` for the time and the error, and the test
//! `the_fast_sum_achieves_what_is_requested` for the error in volumes, layers, clusters and lines.

mod harmonics;
mod leaf;
mod translate;
mod tree;

use super::cloud::{Cloud, Green, Partner};
use super::copies::SourceCopy;
use super::wall::mirrored;
use super::{Blob, Vec3};
use crate::monitor::check_cancelled;
use crate::number::{largest, power_of_two_near};
use harmonics::{Expansion, MAX_ORDER};
use translate::{Term, Translation};
use tree::Node;

/// Rounding errors keep the method from meeting any tolerance below this one.
pub const MIN_TOLERANCE: f64 = 1e-13;
/// Two nodes are well separated if their convergence ratio is at most this. The ratio is the larger
/// radius over the distance from that node's centre to the other's sphere, and bounds the factor by
/// which each further degree shrinks the error. A larger limit trades fewer direct sums and
/// translations for higher orders; tune it for the least time in `cargo bench -- fast`.
const MAX_RATIO: f64 = 0.62;
/// The error at order `p` is modelled as `ERROR_PREFACTOR · (RATIO_DISCOUNT · ratio)^(p − 2)`. The
/// discount is below 1 because few blobs lie where the bound assumes. Smaller values of either give
/// lower orders, but a sum that misses its tolerance is detected and repeated. Both are fitted to
/// measured errors: compare the error that `cargo bench -- fast` prints with the one it asks for.
const RATIO_DISCOUNT: f64 = 0.8;
/// This is the prefactor in the error model of [`RATIO_DISCOUNT`].
const ERROR_PREFACTOR: f64 = 0.08;
/// The wall's correction for one pair of blobs costs this much. A larger value sends more images
/// through expansions. `cargo bench -- wall` measures 1 plus this cost.
const IMAGE_COST: f64 = 1.5;
/// A pair of blobs in neighbouring leaves counts for this much in [`Multipoles::cost`]. A larger
/// value makes the automatic choice keep to direct sums for longer; it is right if both methods
/// take equally long where the choice changes.
const NEAR_PAIR_COST: f64 = 1.3;

/// A well-separated node, which copy of it is meant, and the order of its M2L translation.
#[derive(Clone, Copy)]
struct FarSource {
    node: u32,
    order: u8,
    copy: u32,
    is_reversed: bool,
    is_image: bool,
}

/// The tree and the interaction lists for fixed blobs, which serve any number of products.
pub struct Multipoles {
    green: Green,
    tolerance: f64,
    /// Every node stores its expansions to this order, which the closest M2L translations need.
    order: usize,
    /// The root comes first, and each node is followed by its descendants.
    nodes: Vec<Node>,
    /// The blobs are sorted by leaf.
    blobs: Vec<Blob>,
    /// `input_indices[k]` is the index that the caller has for `blobs[k]`.
    input_indices: Vec<usize>,
    /// The direct sums use one tile for each leaf.
    cloud: Cloud,
    /// `near[leaf]` lists the leaves that are summed directly with that leaf, each pair once.
    near: Vec<Vec<Partner>>,
    /// `far[node]` lists the sources of that node's M2L translations, by ascending order.
    far: Vec<Vec<FarSource>>,
    /// Whether each node has blobs that carry forces, and whether it has blobs whose velocities are wanted.
    roles: Vec<[bool; 2]>,
    /// The estimated time of one product, as a fraction of the time of a direct sum.
    pub cost: f64,
}

/// Returns the order at which the error model of [`RATIO_DISCOUNT`] meets the `tolerance`.
fn order_for(ratio: f64, tolerance: f64) -> usize {
    let degrees = (tolerance / ERROR_PREFACTOR).ln() / (RATIO_DISCOUNT * ratio).ln();
    (degrees.ceil() as usize + 2).clamp(3, MAX_ORDER)
}

/// Estimates the cost of one translation, which has parts quadratic and cubic in its order. Larger
/// coefficients give larger leaves and more direct sums; tune them with `cargo bench -- fast`.
fn translation_cost(order: usize) -> f64 {
    (order * order) as f64 * (4.0 + 0.25 * order as f64)
}

fn pair_cost(copy: &SourceCopy) -> f64 {
    if copy.has_image { 1.0 + IMAGE_COST } else { 1.0 }
}

/// Returns the most blobs that a leaf may hold. Larger leaves trade translations for direct sums,
/// and at this size the two take about equally long; tune it with `cargo bench -- fast scaling`.
fn leaf_size(order: usize, green: &Green) -> usize {
    16 + (3.2 * (translation_cost(order) / green.pair_cost().sqrt()).sqrt()) as usize
}

impl Multipoles {
    /// Plans products whose relative error is about `tolerance`. There must be at least one blob,
    /// and none may overlap a wall. Any after the first `sources` are probes, as in [`Cloud::new`].
    pub fn new(green: Green, blobs: &[Blob], sources: usize, tolerance: f64) -> Self {
        let order = order_for(MAX_RATIO, tolerance);
        let (nodes, input_indices) = tree::build(blobs, leaf_size(order, &green));
        let blobs: Vec<Blob> = input_indices.iter().map(|&index| blobs[index]).collect();
        let leaves = || nodes.iter().filter(|node| node.children.is_none());
        let probes = blobs.len() - sources;
        let direct_pairs =
            sources as f64 * if probes > 0 { probes as f64 } else { sources as f64 / 2.0 };
        let roles = |node: &Node| {
            let indices = || input_indices[node.blobs.clone()].iter();
            [
                indices().any(|&index| index < sources),
                probes == 0 || indices().any(|&index| index >= sources),
            ]
        };
        let mut plan = Self {
            cloud: Cloud::of_groups(green.clone(), leaves().map(|leaf| &blobs[leaf.blobs.clone()])),
            near: vec![Vec::new(); leaves().count()],
            far: vec![Vec::new(); nodes.len()],
            roles: nodes.iter().map(roles).collect(),
            // The cost starts with the leaves' work, on each harmonic at each blob.
            cost: (blobs.len() * order * order) as f64,
            green,
            tolerance,
            order,
            nodes,
            blobs,
            input_indices,
        };
        for index in 0..plan.green.copies.len() {
            plan.plan_pair([0, 0], index, plan.green.copies[index].has_image);
        }
        plan.far.iter_mut().for_each(|sources| sources.sort_by_key(|source| source.order));
        plan.cost /= direct_pairs
            * plan.green.pair_cost()
            * plan.green.copies.iter().map(pair_cost).sum::<f64>();
        plan
    }

    /// Returns the centre of a node, or of its image in the wall.
    fn centre(&self, node: usize, is_image: bool) -> Vec3 {
        if is_image { mirrored(&self.nodes[node].centre) } else { self.nodes[node].centre }
    }

    /// The order at which two nodes act on each other through a `copy`, or through its image, unless they are not well
    /// separated.
    fn order_between(
        &self,
        [first, second]: [usize; 2],
        copy: &SourceCopy,
        is_image: bool,
    ) -> Option<usize> {
        let [a, b] = [first, second].map(|node| &self.nodes[node]);
        let distance = (a.centre - copy.shift - self.centre(second, is_image)).norm();
        let ratio = a.radius.max(b.radius) / (distance - a.radius.min(b.radius)).max(0.0);
        let importance = copy.weight * (3.0 * self.nodes[0].radius / copy.shift.norm()).min(1.0);
        let order = (ratio <= MAX_RATIO)
            .then(|| order_for(ratio, self.tolerance / importance).min(self.order))?;
        // Two small leaves are cheaper to sum directly than by a translation in each direction.
        let direct_cost = (a.blobs.len() * b.blobs.len()) as f64
            * self.green.pair_cost()
            * if is_image { IMAGE_COST } else { 1.0 };
        (a.children.or(b.children).is_some() || direct_cost > 2.0 * translation_cost(order))
            .then_some(order)
    }

    /// Lists how two nodes act on each other, through the copy with some `index` and perhaps its image, and adds the cost.
    /// If the nodes are neither well separated nor both leaves, it splits the larger one and recurses.
    fn plan_pair(&mut self, [first, second]: [usize; 2], index: usize, mut has_image: bool) {
        let acts = |&(target, source, is_reversed): &(usize, usize, bool)| {
            self.roles[source][0] && self.roles[target][1] && !(is_reversed && target == source)
        };
        let directions =
            [(first, second, false), (second, first, true)].map(|way| Some(way).filter(acts));
        if directions == [None; 2] {
            return;
        }
        // The image is the further of the two, so it is the first to be well separated.
        let copy = self.green.copies[index];
        while let Some(order) = self.order_between([first, second], &copy, has_image) {
            for (target, source, is_reversed) in directions.into_iter().flatten() {
                let (node, copy) = (source as u32, index as u32);
                self.far[target].push(FarSource {
                    node,
                    order: order as u8,
                    copy,
                    is_reversed,
                    is_image: has_image,
                });
                self.cost += translation_cost(order);
            }
            if !std::mem::take(&mut has_image) {
                return;
            }
        }
        let ([a, b], copy) =
            ([first, second].map(|node| &self.nodes[node]), SourceCopy { has_image, ..copy });
        let pairs: &[(usize, usize)] = match (a.children, b.children) {
            (None, None) => {
                self.near[a.first_leaf].push((b.first_leaf, copy));
                let pairs = (a.blobs.len() * b.blobs.len()) as f64;
                self.cost += NEAR_PAIR_COST * pairs * pair_cost(&copy) * self.green.pair_cost();
                return;
            }
            (Some([low, high]), _) if first == second => &[(low, low), (low, high), (high, high)],
            (Some(_), Some([low, high])) if a.radius < b.radius => &[(first, low), (first, high)],
            (None, Some([low, high])) => &[(first, low), (first, high)],
            (Some([low, high]), _) => &[(low, second), (high, second)],
        };
        pairs.iter().for_each(|&(first, second)| self.plan_pair([first, second], index, has_image));
    }

    /// Returns every blob's velocity under the `forces`. Both are in the caller's order of blobs.
    pub fn velocities(&self, forces: &[Vec3]) -> Vec<Vec3> {
        // In this unit of force, the expansions are in the range of single precision.
        let unit = power_of_two_near(largest(forces.iter().map(Vec3::amax)));
        let forces = Vec::from_iter(self.input_indices.iter().map(|&index| forces[index] / unit));
        let mut multipoles = vec![Default::default(); self.nodes.len()];
        // Each of the two keeps the threads busy during the other's serial parts.
        let (mut sorted, ()) = rayon::join(
            || self.cloud.sum_pairs(&forces, |leaf| self.near[leaf].iter().copied()),
            || self.upward(0, &forces, &mut multipoles),
        );
        self.downward(0, None, &multipoles, &mut sorted);
        // The forces are no longer needed, so their memory takes the result.
        let mut velocities = forces;
        self.input_indices.iter().zip(sorted).for_each(|(&index, u)| velocities[index] = u * unit);
        velocities
    }

    /// Computes the multipole expansions of the node `index` and its descendants, and those of any images. The slice
    /// `multipoles` starts at that node.
    fn upward(&self, index: usize, forces: &[Vec3], multipoles: &mut [[Expansion; 2]]) {
        let (node, order, has_wall) = (&self.nodes[index], self.order, self.green.has_wall());
        let zeros =
            |is_image: bool| vec![[0.0; 4]; if is_image && !has_wall { 0 } else { order * order }];
        if !self.roles[index][0] {
            multipoles[0] = [false, true].map(zeros);
            return;
        }
        let Some([low, high]) = node.children else {
            let (blobs, forces) = (&self.blobs[node.blobs.clone()], &forces[node.blobs.clone()]);
            multipoles[0] = leaf::multipole_expansions(node, blobs, forces, has_wall, order);
            return;
        };
        let (lower, upper) = multipoles[1..].split_at_mut(high - low);
        rayon::join(|| self.upward(low, forces, lower), || self.upward(high, forces, upper));
        multipoles[0] = [false, true].map(|is_image| {
            let terms = [low, high].map(|child| Term {
                expansion: &multipoles[child - index][usize::from(is_image)],
                shift: self.centre(index, is_image) - self.centre(child, is_image),
                radius: self.nodes[child].radius,
                order,
                weight: 1.0,
            });
            let mut multipole = zeros(is_image);
            if !multipole.is_empty() {
                Translation::M2M.add(&self.green, &terms, node.radius, &mut multipole);
            }
            multipole
        });
    }

    /// Adds the far field to the `velocities` of the blobs in the node `index`. The `parent` comes
    /// with its local expansion, and `multipoles` is indexed by node and then by `is_image`.
    fn downward(
        &self,
        index: usize,
        parent: Option<(&Node, &Expansion)>,
        multipoles: &[[Expansion; 2]],
        velocities: &mut [Vec3],
    ) {
        if check_cancelled().is_err() || !self.roles[index][1] {
            return;
        }
        let (node, green, order) = (&self.nodes[index], &self.green, self.order);
        let terms = self.far[index].iter().map(|far| {
            let (source, copy) = (far.node as usize, self.green.copies[far.copy as usize]);
            let shift = if far.is_reversed { -copy.shift } else { copy.shift };
            Term {
                expansion: &multipoles[source][usize::from(far.is_image)],
                shift: node.centre - shift - self.centre(source, far.is_image),
                radius: self.nodes[source].radius,
                order: far.order.into(),
                weight: copy.weight,
            }
        });
        let mut local = vec![[0.0; 4]; order * order];
        Translation::M2L.add(green, &Vec::from_iter(terms), node.radius, &mut local);
        if let Some((&Node { centre, radius, .. }, expansion)) = parent {
            let term = Term { expansion, shift: node.centre - centre, radius, order, weight: 1.0 };
            Translation::L2L.add(green, &[term], node.radius, &mut local);
        }
        let Some([low, high]) = node.children else {
            return leaf::add_velocities(node, &self.blobs[node.blobs.clone()], &local, velocities);
        };
        let (lower, upper) = velocities.split_at_mut(self.nodes[low].blobs.len());
        let visit = |child, part| self.downward(child, Some((node, &local)), multipoles, part);
        rayon::join(|| visit(low, lower), || visit(high, upper));
    }
}
