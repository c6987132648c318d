//! The binary tree of blobs on which the fast multipole method works.
//!
//! A node is split at the middle of the longest side of the box around its blobs' centres. Each
//! child gets a tight box of its own, so the tree adapts to layers, lines and clusters.

use std::ops::Range;

use crate::kernel::{Blob, Vec3};

/// A node stays a leaf, however many blobs it has, if its box is smaller than this fraction of its
/// radius. Its blobs then nearly coincide, so splitting it would find no well-separated nodes.
const MIN_EXTENT: f64 = 1e-4;

/// A group of nearby blobs with its bounding sphere.
pub struct Node {
    /// The middle of the node's box is the centre of its expansions.
    pub centre: Vec3,
    /// A sphere of this radius about the centre holds the whole of every blob in the node.
    pub radius: f64,
    /// The node's blobs have these indices once all blobs are sorted by leaf.
    pub blobs: Range<usize>,
    /// The indices of the nodes below and above the split. A leaf has none.
    pub children: Option<[usize; 2]>,
    /// The number of leaves that come before the node, which for a leaf is its index among them.
    pub first_leaf: usize,
}

/// Builds the tree over at least one blob, splitting the nodes that have more than `leaf_size`.
/// Returns the nodes, each followed by its descendants, and the blobs' indices sorted by leaf.
pub fn build(blobs: &[Blob], leaf_size: usize) -> (Vec<Node>, Vec<usize>) {
    let mut indexed: Vec<(usize, Blob)> = blobs.iter().copied().enumerate().collect();
    let mut builder = Builder { nodes: Vec::new(), leaves: 0, leaf_size };
    builder.add_subtree(&mut indexed, 0);
    (builder.nodes, indexed.into_iter().map(|(index, _)| index).collect())
}

struct Builder {
    nodes: Vec<Node>,
    /// The number of leaves so far.
    leaves: usize,
    leaf_size: usize,
}

impl Builder {
    /// Appends a node for the `indexed` blobs and then its descendants, sorts those blobs by leaf,
    /// and returns the node's index. The slice starts at index `first` of all the sorted blobs.
    fn add_subtree(&mut self, indexed: &mut [(usize, Blob)], first: usize) -> usize {
        let (mut low, mut high) = (indexed[0].1.0, indexed[0].1.0);
        for (_, (position, _)) in indexed.iter() {
            (low, high) = (low.inf(position), high.sup(position));
        }
        let (centre, (axis, extent)) = ((low + high) / 2.0, (high - low).argmax());
        let distances = indexed.iter().map(|(_, (position, a))| (position - centre).norm() + a);
        let radius = distances.fold(0.0, f64::max);
        let (index, blobs) = (self.nodes.len(), first..first + indexed.len());
        self.nodes.push(Node { centre, radius, blobs, children: None, first_leaf: self.leaves });
        // If the middle rounds to the box's lower side, a split would leave one child empty.
        let is_too_small = extent < MIN_EXTENT * radius || centre[axis] == low[axis];
        if indexed.len() <= self.leaf_size || is_too_small {
            self.leaves += 1;
            return index;
        }
        let mut below = 0;
        for k in 0..indexed.len() {
            if indexed[k].1.0[axis] < centre[axis] {
                indexed.swap(k, below);
                below += 1;
            }
        }
        let (lower, upper) = indexed.split_at_mut(below);
        let children = [self.add_subtree(lower, first), self.add_subtree(upper, first + below)];
        self.nodes[index].children = Some(children);
        index
    }
}
