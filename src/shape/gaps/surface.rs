//! The gap between any two solids, by branch and bound on pairs of regions of their surfaces.
//!
//! A region is a node of a solid's tree of patches or, further down, a cell of one patch. A node lies
//! within its radius of its centre. A cell lies within its sag (its deviation from flatness) of the two
//! triangles through its corners. Each pair of regions so has a lower and an upper bound on its
//! distance, and the pair with the least lower bound is split until the bounds meet. Flat cells give
//! their distance at once, and the bounds on curved ones close as the square of their size.
//!
//! The constants trade time for accuracy, which `cargo test --release gaps` checks by brute force.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::kernel::Vec3;
use crate::shape::Pose;
use crate::shape::measures::cells::Cell;
use crate::shape::solid::Solid;
use crate::shape::spatial::geometry::{Triangle, around, triangle_distance};
use crate::shape::spatial::tree::{Content, Node, Tree};

/// The search ends when the two bounds are within this fraction of the bodies' size.
const PRECISION: f64 = 1e-10;
/// The search splits at most this many pairs. Only curved surfaces that are parallel over an area need
/// more, and they stop a little short of the precision.
const MAX_SPLITS: usize = 300_000;
/// Sags are multiplied by this factor, since three samples of a curve can miss its greatest deviation.
const SAG_SAFETY: f64 = 1.3;

/// A solid at a pose in the lab, with its [`patch_tree`].
pub struct Posed<'a> {
    pub solid: &'a dyn Solid,
    pub tree: &'a Tree,
    pub pose: &'a Pose,
}

/// A region of a surface, with its positions in the lab frame.
#[derive(Clone, Copy)]
enum Region {
    Node { centre: Vec3, radius: f64, children: [usize; 2] },
    Cell { cell: Cell, corners: [Vec3; 4], sags: [f64; 2] },
}

/// One region of each body, with an estimate of the distance between the two and its error bound.
struct Pair {
    regions: [Region; 2],
    distance: f64,
    error_bound: f64,
}

/// Builds the tree of bounding spheres whose items are a solid's patches.
pub fn patch_tree(solid: &dyn Solid) -> Tree {
    let bounding_sphere = |patch| {
        let samples = Cell::whole(patch).samples(solid);
        let (centre, radius) = around(samples.points());
        (centre, radius + samples.sags().iter().sum::<f64>())
    };
    Tree::new(&Vec::from_iter((0..solid.patches()).map(bounding_sphere)))
}

impl Posed<'_> {
    fn node_region(&self, node: &Node) -> Region {
        let (centre, radius) = (self.pose.to_lab(&node.centre), node.radius);
        match node.content {
            Content::Item(patch) => self.cell_region(Cell::whole(patch)),
            Content::Children(children) => Region::Node { centre, radius, children },
        }
    }

    fn cell_region(&self, cell: Cell) -> Region {
        let samples = cell.samples(self.solid);
        let corners = samples.corners().map(|corner| self.pose.to_lab(&corner));
        Region::Cell { cell, corners, sags: samples.sags().map(|sag| SAG_SAFETY * sag) }
    }

    /// Splits a node into its children, or halves a cell along the coordinate with the larger sag.
    fn split(&self, region: Region) -> Vec<Region> {
        match region {
            Region::Node { children, .. } => {
                children.map(|child| self.node_region(self.tree.node(child))).into()
            }
            Region::Cell { cell, sags: [u, v], .. } => {
                cell.halved([u >= v, u < v]).iter().map(|&half| self.cell_region(half)).collect()
            }
        }
    }

    /// Returns how deep sample points of this surface lie inside the `other` body: the first depth
    /// above `threshold`, or else the greatest. Every patch that could touch the other body is sampled.
    /// That finds a piece which lies wholly inside it, although the two surfaces do not meet.
    fn penetration(&self, other: &Self, threshold: f64) -> f64 {
        let in_other = |point: &Vec3| other.pose.to_body(&self.pose.to_lab(point));
        let depth_error = 1e-3 * other.solid.bounding_radius();
        let may_touch = |centre: &Vec3, radius: f64| {
            other.solid.approximate_depth(&in_other(centre)).0 + radius > -depth_error
        };
        let samples = |patch| Cell::whole(patch).samples(self.solid).points().to_vec();
        let points = self.tree.items_where(may_touch).flat_map(samples);
        let mut deepest = f64::NEG_INFINITY;
        for point in points.filter(|point| may_touch(point, 0.0)) {
            deepest = deepest.max(other.solid.depth(&in_other(&point)).0);
            if deepest > threshold {
                break;
            }
        }
        deepest
    }
}

impl Region {
    /// Returns two triangles that approximate the region. For a node, both collapse to its centre.
    fn triangles(self) -> [Triangle; 2] {
        match self {
            Self::Node { centre, .. } => [[centre; 3]; 2],
            Self::Cell { corners: [a, b, c, d], .. } => [[a, b, c], [a, c, d]],
        }
    }

    /// Bounds the distance from the true surface to the region's [`Region::triangles`].
    fn error_bound(self) -> f64 {
        match self {
            Self::Node { radius, .. } => radius,
            Self::Cell { sags: [u, v], .. } => u + v,
        }
    }
}

impl Pair {
    fn new(regions: [Region; 2]) -> Self {
        let [first, second] = regions.map(Region::triangles);
        let to_second = |triangle| second.map(|other| triangle_distance(triangle, other));
        let distance = match regions {
            [Region::Node { centre: a, .. }, Region::Node { centre: b, .. }] => (a - b).norm(),
            _ => first.into_iter().flat_map(to_second).fold(f64::INFINITY, f64::min),
        };
        Self { regions, distance, error_bound: regions[0].error_bound() + regions[1].error_bound() }
    }

    fn lower_bound(&self) -> f64 {
        (self.distance - self.error_bound).max(0.0)
    }
}

/// The heap yields the pair with the least lower bound first. Among pairs that may touch, whose lower
/// bounds are all zero, it yields the one with the least error bound, which decides contact soonest.
impl Ord for Pair {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_error_bound = other.error_bound.total_cmp(&self.error_bound);
        other.lower_bound().total_cmp(&self.lower_bound()).then(by_error_bound)
    }
}

impl PartialOrd for Pair {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Pair {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Pair {}

/// Returns the gap, which may be too large by the fraction `tolerance`. The search stops early with a
/// lower bound once that reaches `limit`. For an overlap the result is minus a sampled depth.
pub fn gap(bodies: [Posed; 2], limit: f64, tolerance: f64) -> f64 {
    let [first, second] = &bodies;
    let precision = PRECISION * (first.solid.bounding_radius() + second.solid.bounding_radius());
    let is_past_limit = |pair: &Pair| pair.lower_bound() > 0.0 && pair.lower_bound() >= limit;
    let roots = Pair::new([first, second].map(|body| body.node_region(body.tree.root())));
    if is_past_limit(&roots) {
        return roots.lower_bound();
    }
    let depth = first.penetration(second, precision).max(second.penetration(first, precision));
    if depth > precision {
        return -depth;
    }
    let mut upper_bound = roots.distance + roots.error_bound;
    let mut pending = BinaryHeap::from([roots]);
    for _ in 0..MAX_SPLITS {
        let may_improve =
            |pair: &Pair| pair.lower_bound() * (1.0 + tolerance) < upper_bound - precision;
        let Some(pair) = pending.pop().filter(may_improve) else { break };
        if is_past_limit(&pair) {
            return pair.lower_bound();
        }
        let mut regions = pair.regions;
        let coarser = usize::from(regions[1].error_bound() > regions[0].error_bound());
        for half in bodies[coarser].split(regions[coarser]) {
            regions[coarser] = half;
            let pair = Pair::new(regions);
            upper_bound = upper_bound.min(pair.distance + pair.error_bound);
            pending.extend((pair.lower_bound() < upper_bound).then_some(pair));
        }
    }
    // Surfaces that meet away from every sample point may only touch, but far more likely they cross.
    if upper_bound <= precision && depth < -precision { -precision } else { upper_bound }
}
