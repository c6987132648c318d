//! Lloyd's method, which spaces some centres evenly among many weighted points, and the searches for
//! nearest points that go with it. Each step gives every point to its nearest centre, and then moves each
//! centre to the mean of its points.

use rayon::prelude::*;

use crate::kernel::Vec3;
use crate::shape::spatial::tree::Tree;
use crate::shape::symmetry::PointGroup;

/// A search tree over some points.
pub fn tree_of(points: &[Vec3]) -> Tree {
    Tree::new(&Vec::from_iter(points.iter().map(|&point| (point, 0.0))))
}

/// Each point's distance from the nearest other one.
pub fn nearest_distances(points: &[Vec3]) -> Vec<f64> {
    let tree = tree_of(points);
    let distance =
        |i: usize, j: usize| if i == j { f64::MAX } else { (points[j] - points[i]).norm() };
    (0..points.len()).map(|i| tree.nearest(&points[i], |j| distance(i, j)).1).collect()
}

/// For each centre, the indices of the points that are nearest to it.
pub fn voronoi_cells(points: &[Vec3], centres: &[Vec3]) -> Vec<Vec<usize>> {
    let tree = tree_of(centres);
    let owner = |point: &Vec3| tree.nearest(point, |k| (centres[k] - point).norm()).0;
    let mut cells = vec![Vec::new(); centres.len()];
    for (index, owner) in points.par_iter().map(owner).collect::<Vec<_>>().into_iter().enumerate() {
        cells[owner].push(index);
    }
    cells
}

/// Evens out some `cells` of points, and returns the index of the most central point of each. The
/// points fill the `group`'s fundamental domain, so a centre also owns what its copies are nearest
/// to. The `fixed` centres take their share of the points, but do not move.
pub fn lloyd(
    points: &[Vec3],
    weight: &(impl Fn(usize) -> f64 + Sync),
    cells: Vec<Vec<usize>>,
    group: &PointGroup,
    fixed: &[Vec3],
    steps: usize,
) -> Vec<usize> {
    // Here a cell lists each point's index with its position, as seen from the centre itself.
    let seen = |element: usize, k: usize| {
        let offset = points[k] - group.centre;
        (k, points[k] + (group.elements[element].tr_mul(&offset) - offset))
    };
    let mean = |cell: &Vec<(usize, Vec3)>| {
        let total: f64 = cell.iter().map(|&(k, _)| weight(k)).sum();
        cell.iter().map(|&(k, point)| point * weight(k)).sum::<Vec3>() / total
    };
    let mut cells =
        Vec::from_iter(cells.iter().map(|cell| Vec::from_iter(cell.iter().map(|&k| seen(0, k)))));
    for _ in 0..steps {
        let copies = cells.iter().flat_map(|cell| group.copies(mean(cell)));
        let owned = voronoi_cells(points, &Vec::from_iter(copies.chain(fixed.iter().copied())));
        let gather = |of_copies: &[Vec<usize>]| {
            let each = of_copies.iter().enumerate();
            Vec::from_iter(
                each.flat_map(|(element, cell)| cell.iter().map(move |&k| seen(element, k))),
            )
        };
        let next = Vec::from_iter(owned.chunks(group.order()).take(cells.len()).map(gather));
        if next.iter().any(Vec::is_empty) {
            break;
        }
        cells = next;
    }
    let central = |cell: &Vec<(usize, Vec3)>| {
        let centre = mean(cell);
        let nearest =
            cell.iter().min_by(|a, b| (a.1 - centre).norm().total_cmp(&(b.1 - centre).norm()));
        nearest.map(|&(k, _)| k)
    };
    cells.iter().filter_map(central).collect()
}
