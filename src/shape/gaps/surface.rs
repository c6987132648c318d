//! The gap between any two solids, by branch and bound on pairs of cells.
//!
//! A cell lies within its sag of two flat triangles. So flat cells give their distance at once, and
//! the bounds on curved ones close as the square of their size.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::kernel::Vec3;
use crate::shape::Pose;
use crate::shape::measures::cells::Cell;
use crate::shape::solid::Solid;
use crate::shape::spatial::geometry::{Triangle, around, between_triangles};
use crate::shape::spatial::tree::{Holds, Node, Tree};

/// Over the bodies' size.
const PRECISION: f64 = 1e-10;
/// Only curved surfaces that are parallel over an area take more, and stop a little short.
const MOST_PAIRS: usize = 300_000;
/// Three samples of a curve can miss this much of its sag.
const SAFETY: f64 = 1.3;

/// A solid in the lab, with the tree of its patches.
pub struct Posed<'a>(pub &'a dyn Solid, pub &'a Tree, pub &'a Pose);

#[derive(Clone, Copy)]
enum Part {
    Node(Node),
    /// With its corners in the lab, and its sags.
    Cell(Cell, [Vec3; 4], [f64; 2]),
}

struct Pair {
    at_least: f64,
    slack: f64,
    parts: [Part; 2],
}

pub fn patch_tree(solid: &dyn Solid) -> Tree {
    let bounds = |patch| {
        let samples = Cell::whole(patch).samples(solid);
        let (centre, radius) = around(samples.points());
        (centre, radius + samples.sags().iter().sum::<f64>())
    };
    Tree::new(&(0..solid.patches()).map(bounds).collect::<Vec<_>>())
}

impl Posed<'_> {
    fn node(&self, node: &Node) -> Part {
        match node.holds {
            Holds::Item(patch) => self.cell(Cell::whole(patch)),
            Holds::Nodes(_) => Part::Node(Node { centre: self.2.to_lab(&node.centre), ..*node }),
        }
    }

    fn cell(&self, cell: Cell) -> Part {
        let samples = cell.samples(self.0);
        Part::Cell(
            cell,
            samples.corners().map(|corner| self.2.to_lab(&corner)),
            samples.sags().map(|sag| SAFETY * sag),
        )
    }

    fn halves(&self, part: &Part) -> Vec<Part> {
        match *part {
            Part::Node(Node { holds: Holds::Nodes(halves), .. }) => {
                halves.map(|half| self.node(self.1.node(half))).into()
            }
            Part::Node(node) => vec![self.node(&node)],
            Part::Cell(cell, _, [u, v]) => {
                cell.halved([u >= v, u < v]).into_iter().map(|half| self.cell(half)).collect()
            }
        }
    }

    /// The depth in another body of a sample point of this one: the first that is deeper than `enough`,
    /// or else the greatest. Every patch that could reach the other body is sampled, so a piece that is
    /// wholly inside it is found.
    fn intrusion(&self, other: &Self, enough: f64) -> f64 {
        let in_other = |point: &Vec3| other.2.to_body(&self.2.to_lab(point));
        let roughness = 1e-3 * other.0.bounding_sphere().1;
        let may_reach = |centre: &Vec3, radius: f64| {
            other.0.rough_depth(&in_other(centre)).0 + radius > -roughness
        };
        let points = self
            .1
            .items_where(may_reach)
            .flat_map(|patch| Cell::whole(patch).samples(self.0).points().to_vec());
        let mut deepest = f64::NEG_INFINITY;
        for point in points.filter(|point| may_reach(point, 0.0)) {
            deepest = deepest.max(other.0.depth(&in_other(&point)).0);
            if deepest > enough {
                break;
            }
        }
        deepest
    }
}

impl Part {
    /// How much its place is in doubt.
    fn slack(&self) -> f64 {
        match self {
            Self::Node(node) => node.radius,
            Self::Cell(_, _, sags) => sags[0] + sags[1],
        }
    }

    /// A node is its centre, as two triangles of no size.
    fn triangles(&self) -> [Triangle; 2] {
        match *self {
            Self::Node(node) => [[node.centre; 3]; 2],
            Self::Cell(_, [a, b, c, d], _) => [[a, b, c], [a, c, d]],
        }
    }
}

impl Pair {
    fn new(parts: [Part; 2]) -> (Self, f64) {
        let ([own, other], slack) =
            (parts.map(|part| part.triangles()), parts[0].slack() + parts[1].slack());
        let distance = match parts {
            [Part::Node(a), Part::Node(b)] => (a.centre - b.centre).norm(),
            _ => own
                .iter()
                .flat_map(|&a| other.map(|b| between_triangles(a, b)))
                .fold(f64::INFINITY, f64::min),
        };
        (Self { at_least: (distance - slack).max(0.0), slack, parts }, distance + slack)
    }
}

/// The nearest first; and of those that may touch, the finest, which settles it soonest.
impl Ord for Pair {
    fn cmp(&self, other: &Self) -> Ordering {
        other.at_least.total_cmp(&self.at_least).then(other.slack.total_cmp(&self.slack))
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

/// The gap, or at least `limit` if it is no less. It may be too large by the fraction `slack`. For an
/// overlap it is minus a sampled depth.
pub fn gap(bodies: [Posed; 2], limit: f64, slack: f64) -> f64 {
    let precision = PRECISION * (bodies[0].0.bounding_sphere().1 + bodies[1].0.bounding_sphere().1);
    let (whole, mut at_most) = Pair::new(bodies.each_ref().map(|body| body.node(body.1.root())));
    if whole.at_least > 0.0 && whole.at_least >= limit {
        return whole.at_least;
    }
    let intrusion =
        bodies[0].intrusion(&bodies[1], precision).max(bodies[1].intrusion(&bodies[0], precision));
    if intrusion > precision {
        return -intrusion;
    }
    let mut pending = BinaryHeap::from([whole]);
    for _ in 0..MOST_PAIRS {
        let Some(pair) =
            pending.pop().filter(|pair| pair.at_least * (1.0 + slack) < at_most - precision)
        else {
            break;
        };
        if pair.at_least > 0.0 && pair.at_least >= limit {
            return pair.at_least;
        }
        let side = usize::from(pair.parts[1].slack() > pair.parts[0].slack());
        for half in bodies[side].halves(&pair.parts[side]) {
            let mut parts = pair.parts;
            parts[side] = half;
            let (pair, bound) = Pair::new(parts);
            at_most = at_most.min(bound);
            pending.extend((pair.at_least < at_most).then_some(pair));
        }
    }
    // Surfaces that meet where no probe fell may only touch, but far more likely cross.
    if at_most <= precision && intrusion < -precision { -precision } else { at_most }
}
