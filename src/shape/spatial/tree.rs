//! A tree of bounding spheres, and the same halving as a way to cluster points.

use crate::kernel::Vec3;
use crate::shape::spatial::geometry::enclosing;

#[derive(Debug)]
pub struct Tree(Vec<Node>);

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub centre: Vec3,
    pub radius: f64,
    pub holds: Holds,
}

#[derive(Clone, Copy, Debug)]
pub enum Holds {
    Item(usize),
    Nodes([usize; 2]),
}

/// The coordinate in which some points spread the most.
fn widest_axis(items: &[usize], point: impl Fn(usize) -> Vec3) -> usize {
    let first = point(items[0]);
    let (low, high) = items
        .iter()
        .fold((first, first), |(low, high), &item| (low.inf(&point(item)), high.sup(&point(item))));
    (high - low).imax()
}

/// Compact clusters of about equal weight: `parts` of them, or fewer if heavy points leave too few.
pub fn clusters(points: &[Vec3], weight: &impl Fn(usize) -> f64, parts: usize) -> Vec<Vec<usize>> {
    let (mut pending, mut done) = (vec![(Vec::from_iter(0..points.len()), parts)], Vec::new());
    while let Some((mut items, parts)) = pending.pop() {
        if parts <= 1 || items.len() <= 1 {
            done.push(items);
            continue;
        }
        let axis = widest_axis(&items, |item| points[item]);
        items.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));
        let mut left =
            items.iter().map(|&item| weight(item)).sum::<f64>() * (parts / 2) as f64 / parts as f64;
        let fits = |&&item: &&usize| {
            left -= weight(item);
            left >= -weight(item) / 2.0
        };
        let cut = items.iter().take_while(fits).count();
        let upper = items.split_off(cut.clamp(1, items.len() - 1));
        pending.extend([(upper, parts - parts / 2), (items, parts / 2)]);
    }
    done
}

impl Tree {
    /// Of at least one item, each given by a sphere that holds it.
    pub fn new(spheres: &[(Vec3, f64)]) -> Self {
        let mut tree = Self(Vec::with_capacity(2 * spheres.len()));
        tree.add(spheres, &mut Vec::from_iter(0..spheres.len()));
        tree
    }

    fn add(&mut self, spheres: &[(Vec3, f64)], items: &mut [usize]) -> usize {
        let (centre, radius) = enclosing(items.iter().map(|&item| spheres[item]));
        let holds = if let [item] = *items {
            Holds::Item(item)
        } else {
            let (axis, half) = (widest_axis(items, |item| spheres[item].0), items.len() / 2);
            items.select_nth_unstable_by(half, |&a, &b| {
                spheres[a].0[axis].total_cmp(&spheres[b].0[axis])
            });
            let (lower, upper) = items.split_at_mut(half);
            Holds::Nodes([self.add(spheres, lower), self.add(spheres, upper)])
        };
        self.0.push(Node { centre, radius, holds });
        self.0.len() - 1
    }

    pub fn root(&self) -> &Node {
        &self.0[self.0.len() - 1]
    }

    pub fn node(&self, index: usize) -> &Node {
        &self.0[index]
    }

    /// The item with the least signed `distance` from a point, and that distance.
    pub fn nearest(&self, point: &Vec3, distance: impl Fn(usize) -> f64) -> (usize, f64) {
        let bound = |node: &Node| ((point - node.centre).norm() - node.radius, node.holds);
        let (mut best, mut pending) = ((0, f64::INFINITY), vec![bound(self.root())]);
        while let Some((least, holds)) = pending.pop() {
            match holds {
                _ if least >= best.1 => {}
                Holds::Item(item) => {
                    best = Some((item, distance(item)))
                        .filter(|found| found.1 < best.1)
                        .unwrap_or(best)
                }
                Holds::Nodes(halves) => {
                    let [a, b] = halves.map(|half| bound(&self.0[half]));
                    pending.extend(if a.0 < b.0 { [b, a] } else { [a, b] });
                }
            }
        }
        best
    }

    /// The items whose spheres, and all spheres above them, pass a test.
    pub fn items_where(&self, meets: impl Fn(&Vec3, f64) -> bool) -> impl Iterator<Item = usize> {
        let mut pending = vec![self.root()];
        std::iter::from_fn(move || {
            loop {
                let node = pending.pop()?;
                match node.holds {
                    _ if !meets(&node.centre, node.radius) => {}
                    Holds::Item(item) => return Some(item),
                    Holds::Nodes(halves) => pending.extend(halves.map(|half| &self.0[half])),
                }
            }
        })
    }
}
