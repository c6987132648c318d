//! The blob sum in linear time, by the fast multipole method.
//!
//! Away from its blobs a Stokes flow is `φ − (x − c)ⱼ ∇φⱼ + ∇ψ` for four harmonic potentials (Tornberg
//! and Greengard, J. Comput. Phys. 227, 1613, 2008). Faxén's terms and the wall's image only change
//! how forces enter and velocities leave those. Every pair of nodes that is far enough apart meets
//! through expansions, at the order that its own distance needs, and other leaves meet directly.

mod harmonics;
mod leaf;
mod translate;
mod tree;

use super::cloud::{Cloud, Partner};
use super::fluid::Fluid;
use super::wall::mirrored;
use super::{Blob, Vec3};
use crate::monitor::check_cancelled;
use harmonics::{Expansion, MOST_ORDER};
use translate::{Passage, Term};
use tree::Node;

/// The tightest tolerance that rounding leaves within reach.
pub const FINEST: f64 = 1e-13;
/// Expansions are used where each further order would gain at least this factor, at worst.
const SLOWEST: f64 = 0.62;
/// Few blobs lie where the worst case needs them: the gain is better by this factor, and the first
/// term is this large. Both are measured.
const USUAL_GAIN: f64 = 0.8;
const FIRST_TERM: f64 = 0.08;
/// The time of a pair of blobs' images, in pairs of blobs.
const IMAGE_COST: f64 = 1.8;

/// A node, or its image in the wall, whose expansion reaches another.
#[derive(Clone, Copy)]
struct Source {
    node: u32,
    order: u8,
    is_image: bool,
}

pub struct Multipoles {
    fluid: Fluid,
    tolerance: f64,
    /// Each is followed by its descendants.
    nodes: Vec<Node>,
    /// In the order of the leaves, and where each came from.
    blobs: Vec<Blob>,
    origins: Vec<usize>,
    /// With a tile for each leaf.
    cloud: Cloud,
    near: Vec<Vec<Partner>>,
    far: Vec<Vec<Source>>,
    /// About the time of a product, in direct sums.
    pub cost: f64,
}

fn order_for(rate: f64, tolerance: f64) -> usize {
    (((tolerance / FIRST_TERM).ln() / (USUAL_GAIN * rate).ln()).ceil() as usize + 2)
        .clamp(3, MOST_ORDER)
}

/// The time of a translation, in pairs of blobs.
fn translation_cost(order: usize) -> f64 {
    (order * order) as f64 * (4.0 + 0.25 * order as f64)
}

/// The most blobs in a leaf, at which the direct sums take about as long as the translations.
fn leaf_size(order: usize) -> usize {
    16 + (4.3 * translation_cost(order).sqrt()) as usize
}

impl Multipoles {
    /// No blob may overlap a wall.
    pub fn new(fluid: Fluid, blobs: &[Blob], tolerance: f64) -> Self {
        let order = order_for(SLOWEST, tolerance);
        let (nodes, origins) = tree::build(blobs, leaf_size(order));
        let blobs: Vec<Blob> = origins.iter().map(|&origin| blobs[origin]).collect();
        let leaves = || nodes.iter().filter(|node| node.halves.is_none());
        let mut plan = Self {
            cloud: Cloud::of_groups(fluid, leaves().map(|leaf| &blobs[leaf.blobs.clone()])),
            near: vec![Vec::new(); leaves().count()],
            far: vec![Vec::new(); nodes.len()],
            cost: (blobs.len() * order * order) as f64,
            fluid,
            tolerance,
            nodes,
            blobs,
            origins,
        };
        plan.sides().for_each(|is_image| plan.meet(0, 0, is_image));
        plan.far.iter_mut().for_each(|sources| sources.sort_by_key(|source| source.order));
        plan.cost /= (plan.blobs.len() as f64).powi(2) / 2.0
            * (1.0 + IMAGE_COST * f64::from(fluid.has_wall));
        plan
    }

    /// Whether it is an image, for the blobs and then for any wall.
    fn sides(&self) -> impl Iterator<Item = bool> + use<> {
        [false, true].into_iter().take(1 + usize::from(self.fluid.has_wall))
    }

    fn centre(&self, node: usize, is_image: bool) -> Vec3 {
        if is_image { mirrored(&self.nodes[node].centre) } else { self.nodes[node].centre }
    }

    /// Settles how two nodes' blobs act on each other.
    fn meet(&mut self, first: usize, second: usize, is_image: bool) {
        let [a, b] = [first, second].map(|node| &self.nodes[node]);
        let distance = (a.centre - self.centre(second, is_image)).norm();
        let rate = a.reach.max(b.reach) / (distance - a.reach.min(b.reach)).max(0.0);
        let order = order_for(rate.min(SLOWEST), self.tolerance);
        let pairs =
            (a.blobs.len() * b.blobs.len()) as f64 * if is_image { IMAGE_COST } else { 1.0 };
        match (a.halves, b.halves) {
            _ if rate <= SLOWEST
                && (a.halves.or(b.halves).is_some() || pairs > 2.0 * translation_cost(order)) =>
            {
                for (target, node) in [(first, second), (second, first)]
                    .into_iter()
                    .take(1 + usize::from(first != second))
                {
                    self.far[target].push(Source {
                        node: node as u32,
                        order: order as u8,
                        is_image,
                    });
                    self.cost += translation_cost(order);
                }
            }
            (None, None) => {
                self.near[a.first_leaf].push((b.first_leaf, is_image));
                self.cost += 1.3 * pairs;
            }
            (Some([low, high]), _) if first == second => {
                [(low, low), (low, high), (high, high)]
                    .into_iter()
                    .for_each(|(a, b)| self.meet(a, b, is_image));
            }
            (Some(halves), others) if others.is_none() || a.reach >= b.reach => {
                halves.into_iter().for_each(|half| self.meet(half, second, is_image));
            }
            (_, halves) => {
                halves.into_iter().flatten().for_each(|half| self.meet(first, half, is_image))
            }
        }
    }

    fn order(&self) -> usize {
        order_for(SLOWEST, self.tolerance)
    }

    pub fn velocities(&self, forces: &[Vec3]) -> Vec<Vec3> {
        let forces: Vec<Vec3> = self.origins.iter().map(|&origin| forces[origin]).collect();
        let mut flows = self.cloud.between(&forces, |leaf| self.near[leaf].iter().copied());
        let gathered = |is_image| {
            let mut expansions = vec![Expansion::new(); self.nodes.len()];
            self.gather(0, is_image, &forces, &mut expansions);
            expansions
        };
        self.scatter(0, None, &Vec::from_iter(self.sides().map(gathered)), &mut flows);
        let mut velocities = forces;
        self.origins.iter().zip(flows).for_each(|(&origin, flow)| velocities[origin] = flow);
        velocities
    }

    /// Fills in the outgoing `expansions` of a node and its descendants.
    fn gather(&self, index: usize, is_image: bool, forces: &[Vec3], expansions: &mut [Expansion]) {
        let (node, order) = (&self.nodes[index], self.order());
        let Some([low, high]) = node.halves else {
            let (blobs, forces) = (&self.blobs[node.blobs.clone()], &forces[node.blobs.clone()]);
            expansions[0] = leaf::outgoing(node, blobs, forces, is_image, order);
            return;
        };
        let (lower, upper) = expansions[1..].split_at_mut(high - low);
        rayon::join(
            || self.gather(low, is_image, forces, lower),
            || self.gather(high, is_image, forces, upper),
        );
        let term = |half: usize| Term {
            expansion: &expansions[half - index],
            shift: self.centre(index, is_image) - self.centre(half, is_image),
            reach: self.nodes[half].reach,
            order,
        };
        let mut own = vec![[0.0; 4]; order * order];
        Passage::Up.add(self.fluid.level, &[term(low), term(high)], node.reach, &mut own);
        expansions[0] = own;
    }

    /// Adds to the `flows` at a node's blobs what its `parent` passes down, and what its own sources send.
    fn scatter(
        &self,
        index: usize,
        parent: Option<(&Node, &Expansion)>,
        outgoing: &[Vec<Expansion>],
        flows: &mut [Vec3],
    ) {
        if check_cancelled().is_err() {
            return;
        }
        let (node, level) = (&self.nodes[index], self.fluid.level);
        let term = |&Source { node: source, order, is_image }: &Source| Term {
            expansion: &outgoing[usize::from(is_image)][source as usize],
            shift: node.centre - self.centre(source as usize, is_image),
            reach: self.nodes[source as usize].reach,
            order: order.into(),
        };
        let order = self.order();
        let mut own = vec![[0.0; 4]; order * order];
        Passage::Across.add(
            level,
            &Vec::from_iter(self.far[index].iter().map(term)),
            node.reach,
            &mut own,
        );
        if let Some((parent, expansion)) = parent {
            let term =
                Term { expansion, shift: node.centre - parent.centre, reach: parent.reach, order };
            Passage::Down.add(level, &[term], node.reach, &mut own);
        }
        let Some([low, high]) = node.halves else {
            return leaf::add_flow(node, &self.blobs[node.blobs.clone()], &own, flows);
        };
        let (lower, upper) = flows.split_at_mut(self.nodes[low].blobs.len());
        let down = |half, flows| self.scatter(half, Some((node, &own)), outgoing, flows);
        rayon::join(|| down(low, lower), || down(high, upper));
    }
}
