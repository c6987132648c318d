//! Which of many spheres come close to each other, in nearly linear time whatever their sizes.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use crate::kernel::Vec3;
use crate::shape::spatial::tree::Tree;

/// The pairs, in order, of spheres (centre and radius) whose surfaces are within `margin`.
pub fn close_pairs(spheres: &[(Vec3, f64)], margin: f64) -> Vec<[usize; 2]> {
    at_most_close_pairs(spheres, margin, usize::MAX).unwrap_or_default()
}

/// The same, or `None` if there are over `most`. That is found by counting, before any is stored.
pub fn at_most_close_pairs(
    spheres: &[(Vec3, f64)],
    margin: f64,
    most: usize,
) -> Option<Vec<[usize; 2]>> {
    let count = spheres.len();
    if count < 2 {
        return Some(Vec::new());
    }
    let tree = &Tree::new(spheres);
    let later_neighbours = |first: usize| {
        let (centre, radius) = spheres[first];
        // Rounding in the tree's bounds must not lose a pair that only just touches.
        let slack = 1e-12 * (centre.amax() + radius);
        let is_near = move |other: &Vec3, size: f64, slack: f64| {
            (other - centre).norm() <= radius + size + margin + slack
        };
        tree.items_where(move |other, size| is_near(other, size, slack + 1e-12 * size)).filter(
            move |&second| second > first && is_near(&spheres[second].0, spheres[second].1, 0.0),
        )
    };
    let found = AtomicUsize::new(0);
    let has_room = |first: usize| {
        let own = later_neighbours(first).count();
        found.fetch_add(own, Relaxed) + own <= most
    };
    if count * (count - 1) / 2 > most && !(0..count).into_par_iter().all(has_room) {
        return None;
    }
    let pairs_of = |first: usize| later_neighbours(first).map(move |second| [first, second]);
    let mut pairs: Vec<_> =
        (0..count).into_par_iter().with_min_len(64).flat_map_iter(pairs_of).collect();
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
        assert_eq!(at_most_close_pairs(&spheres, 1e3, 1_000_000), None);
    }
}
