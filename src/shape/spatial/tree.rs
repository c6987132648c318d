//! Recursive bisection of a set of items along the coordinate in which they spread the most.
//!
//! Cutting at the median gives a balanced binary [`Tree`] of bounding spheres, in which a search skips
//! every branch whose sphere is too far away. Cutting by weight gives compact [`clusters`] of points.

use super::geometry::{
    Sphere, Triangle, around, bounding_box, enclosing_sphere, nearest_on_triangle,
};
use crate::kernel::Vec3;

/// A binary tree of bounding spheres. Children are stored before their parent, so the root is last.
#[derive(Debug)]
pub struct Tree(Vec<Node>);

/// A sphere that contains every item below it in the tree.
#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub centre: Vec3,
    pub radius: f64,
    pub content: Content,
}

#[derive(Clone, Copy, Debug)]
pub enum Content {
    /// A leaf holds the index of one item.
    Item(usize),
    /// A branch holds the indices of two nodes.
    Children([usize; 2]),
}

/// Returns the coordinate in which the positions of some items have the greatest range.
fn widest_axis(items: &[usize], position: impl Fn(usize) -> Vec3) -> usize {
    let [low, high] = bounding_box(items.iter().map(|&item| (position(item), 0.0)));
    (high - low).imax()
}

/// Divides the indices of the `points` into compact clusters of about equal total weight. There are
/// `parts` clusters, or fewer if a few heavy points carry much of the weight.
pub fn clusters(points: &[Vec3], weight: &impl Fn(usize) -> f64, parts: usize) -> Vec<Vec<usize>> {
    let (mut pending, mut done) = (vec![(Vec::from_iter(0..points.len()), parts)], Vec::new());
    while let Some((mut items, parts)) = pending.pop() {
        if parts <= 1 || items.len() <= 1 {
            done.push(items);
            continue;
        }
        let axis = widest_axis(&items, |item| points[item]);
        items.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));
        let total: f64 = items.iter().map(|&item| weight(item)).sum();
        // The lower side takes each next point of which at least half fits in its share of the weight.
        let mut remaining = total * (parts / 2) as f64 / parts as f64;
        let lower = items.iter().take_while(|&&item| {
            remaining -= weight(item);
            remaining >= -weight(item) / 2.0
        });
        let cut = lower.count().clamp(1, items.len() - 1);
        pending.extend([(items.split_off(cut), parts - parts / 2), (items, parts / 2)]);
    }
    done
}

impl Tree {
    /// Builds the tree of at least one item, each given by a sphere that contains it.
    pub fn new(spheres: &[Sphere]) -> Self {
        let mut tree = Self(Vec::with_capacity(2 * spheres.len()));
        tree.add_subtree(spheres, &mut Vec::from_iter(0..spheres.len()));
        tree
    }

    pub fn of_triangles(triangles: &[Triangle]) -> Self {
        Self::new(&Vec::from_iter(triangles.iter().map(|triangle| around(triangle))))
    }

    /// Adds the subtree of some `items`, and returns the index of its root.
    fn add_subtree(&mut self, spheres: &[Sphere], items: &mut [usize]) -> usize {
        let (centre, radius) = enclosing_sphere(items.iter().map(|&item| spheres[item]));
        let content = if let [item] = *items {
            Content::Item(item)
        } else {
            let (axis, half) = (widest_axis(items, |item| spheres[item].0), items.len() / 2);
            let coordinate = |item: usize| spheres[item].0[axis];
            items.select_nth_unstable_by(half, |&a, &b| coordinate(a).total_cmp(&coordinate(b)));
            let (lower, upper) = items.split_at_mut(half);
            Content::Children([self.add_subtree(spheres, lower), self.add_subtree(spheres, upper)])
        };
        self.0.push(Node { centre, radius, content });
        self.0.len() - 1
    }

    pub fn root(&self) -> &Node {
        &self.0[self.0.len() - 1]
    }

    pub fn node(&self, index: usize) -> &Node {
        &self.0[index]
    }

    /// Returns the item with the least signed `distance` from a point, and that distance. An item's
    /// distance must be no less than the signed distance to its bounding sphere.
    pub fn nearest(&self, point: &Vec3, distance: impl Fn(usize) -> f64) -> (usize, f64) {
        self.nearest_under(self.root(), point, &distance, (0, f64::INFINITY))
    }

    /// Improves on the `best` item so far with those under a `node`.
    fn nearest_under(
        &self,
        node: &Node,
        point: &Vec3,
        distance: &impl Fn(usize) -> f64,
        mut best: (usize, f64),
    ) -> (usize, f64) {
        let [first, second] = match node.content {
            Content::Item(item) => {
                let candidate = (item, distance(item));
                return if candidate.1 < best.1 { candidate } else { best };
            }
            Content::Children(children) => children,
        };
        let bounded = |k: usize| ((point - self.0[k].centre).norm() - self.0[k].radius, &self.0[k]);
        let (a, b) = (bounded(first), bounded(second));
        // The nearer child is searched first, so that the other can often be skipped.
        for (lower_bound, child) in if a.0 < b.0 { [a, b] } else { [b, a] } {
            if lower_bound < best.1 {
                best = self.nearest_under(child, point, distance, best);
            }
        }
        best
    }

    /// Returns the nearest point on the `triangles` that the tree was built from, with its triangle.
    pub fn nearest_on_triangles(&self, triangles: &[Triangle], point: &Vec3) -> (Vec3, Triangle) {
        let nearest_on = |index: usize| nearest_on_triangle(triangles[index], point);
        let (index, _) = self.nearest(point, |index| (nearest_on(index) - point).norm());
        (nearest_on(index), triangles[index])
    }

    /// Lists the items whose bounding spheres, and those of all their ancestors, pass a `test` of the
    /// centre and radius.
    pub fn items_where(&self, test: impl Fn(&Vec3, f64) -> bool) -> impl Iterator<Item = usize> {
        let mut pending = vec![self.root()];
        std::iter::from_fn(move || {
            loop {
                let node = pending.pop()?;
                match node.content {
                    _ if !test(&node.centre, node.radius) => {}
                    Content::Item(item) => return Some(item),
                    Content::Children(children) => pending.extend(children.map(|k| &self.0[k])),
                }
            }
        })
    }
}
