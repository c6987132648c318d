//! Finds the pairs among many spheres that come close to each other. Each sphere searches a tree of
//! bounding spheres, which takes nearly linear time in all, however much the radii differ.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::geometry::Sphere;
use super::tree::Tree;
use crate::kernel::Vec3;

/// Lists, in ascending order, the pairs `[i, j]` with `i < j` of spheres that overlap or whose
/// surfaces are within `margin`.
pub fn close_pairs(spheres: &[Sphere], margin: f64) -> Vec<[usize; 2]> {
    close_pairs_up_to(spheres, margin, usize::MAX).unwrap_or_default()
}

/// Lists the [`close_pairs`], or returns `None` if there are more than `max`. The pairs are counted
/// before any is stored, so a refusal takes little memory.
pub fn close_pairs_up_to(spheres: &[Sphere], margin: f64, max: usize) -> Option<Vec<[usize; 2]>> {
    let count = spheres.len();
    if count < 2 {
        return Some(Vec::new());
    }
    let tree = &Tree::new(spheres);
    let pairs_from = |first: usize| {
        let (centre, radius) = spheres[first];
        let is_near = move |(other, size): (Vec3, f64), tolerance: f64| {
            (other - centre).norm() <= radius + size + margin + tolerance
        };
        // Rounding in the tree's bounds must not lose a pair that only just touches.
        let rounding = 1e-12 * (centre.amax() + radius);
        tree.items_where(move |&other, size| is_near((other, size), rounding + 1e-12 * size))
            .filter(move |&second| second > first && is_near(spheres[second], 0.0))
            .map(move |second| [first, second])
    };
    let total = AtomicUsize::new(0);
    let stays_in_limit = |first: usize| {
        let added = pairs_from(first).count();
        total.fetch_add(added, Relaxed) + added <= max
    };
    let indices = (0..count).into_par_iter();
    if count * (count - 1) / 2 > max && !indices.clone().all(stays_in_limit) {
        return None;
    }
    let mut pairs: Vec<_> = indices.with_min_len(64).flat_map_iter(pairs_from).collect();
    pairs.sort_unstable();
    Some(pairs)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(50))]

        #[test]
        fn finds_what_testing_every_pair_finds(
            drawn in prop::collection::vec((prop::array::uniform3(-6.0..6.0), 0.1..1.0), 0..80),
            margin in 0.0..2.0,
        ) {
            let spheres: Vec<(Vec3, f64)> = drawn.iter().map(|&(centre, radius)| (centre.into(), radius)).collect();
            let every = (0..spheres.len()).flat_map(|i| (i + 1..spheres.len()).map(move |j| [i, j]));
            let close = |&[i, j]: &[usize; 2]| (spheres[i].0 - spheres[j].0).norm() <= spheres[i].1 + spheres[j].1 + margin;
            prop_assert_eq!(close_pairs(&spheres, margin), every.filter(close).collect::<Vec<_>>());
        }
    }

    /// Testing every pair, as cells of the large sphere's size would, takes 3e10 tests here.
    #[test]
    fn one_large_sphere_among_many_small_ones_has_its_few_neighbours() {
        let site = |k: usize| Vec3::from_fn(|axis, _| (k >> (6 * axis) & 63) as f64);
        let mut spheres: Vec<(Vec3, f64)> = (0..1 << 18).map(|k| (site(k), 0.4)).collect();
        spheres.push((Vec3::new(-1e3, 0.0, 0.0), 1e3 - 0.3999));
        assert_eq!(close_pairs(&spheres, 0.0), [[0, 1 << 18]]);
        assert_eq!(close_pairs_up_to(&spheres, 1e3, 1_000_000), None);
    }
}
