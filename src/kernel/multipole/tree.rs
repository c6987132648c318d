//! A binary tree that halves each node's bounding box, so that it follows layers, lines and clusters.

use std::ops::Range;

use crate::kernel::{Blob, Vec3};

pub struct Node {
    pub centre: Vec3,
    /// The radius of a sphere that holds its whole blobs.
    pub reach: f64,
    pub blobs: Range<usize>,
    pub halves: Option<[usize; 2]>,
    /// How many leaves come before it.
    pub first_leaf: usize,
}

/// The nodes, each followed by its descendants, and the blobs' numbers in the order of the leaves.
pub fn build(blobs: &[Blob], leaf_size: usize) -> (Vec<Node>, Vec<usize>) {
    let mut numbered: Vec<(usize, Blob)> = blobs.iter().copied().enumerate().collect();
    let mut builder = Builder { nodes: Vec::new(), leaves: 0, leaf_size };
    builder.add(&mut numbered, 0);
    (builder.nodes, numbered.into_iter().map(|(number, _)| number).collect())
}

struct Builder {
    nodes: Vec<Node>,
    leaves: usize,
    leaf_size: usize,
}

impl Builder {
    fn add(&mut self, blobs: &mut [(usize, Blob)], first: usize) -> usize {
        let each = || blobs.iter().map(|(_, blob)| blob);
        let start = blobs[0].1.0;
        let (low, high) =
            each().fold((start, start), |(low, high), blob| (low.inf(&blob.0), high.sup(&blob.0)));
        let (centre, (axis, extent)) = ((low + high) / 2.0, (high - low).argmax());
        let reach =
            each().map(|(place, radius)| (place - centre).norm() + radius).fold(0.0, f64::max);
        let index = self.nodes.len();
        self.nodes.push(Node {
            centre,
            reach,
            blobs: first..first + blobs.len(),
            halves: None,
            first_leaf: self.leaves,
        });
        // Blobs that all but coincide have no far field among themselves.
        if blobs.len() <= self.leaf_size || extent < 1e-4 * reach || centre[axis] == low[axis] {
            self.leaves += 1;
            return index;
        }
        let mut below = 0;
        for k in 0..blobs.len() {
            if blobs[k].1.0[axis] < centre[axis] {
                blobs.swap(k, below);
                below += 1;
            }
        }
        let (lower, upper) = blobs.split_at_mut(below);
        self.nodes[index].halves = Some([self.add(lower, first), self.add(upper, first + below)]);
        index
    }
}
