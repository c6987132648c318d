//! Finds the pairs among many spheres that come close to each other. Each sphere searches a tree of
//! bounding spheres, which takes nearly linear time in all, however much the radii differ.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::geometry::Sphere;
use super::tree::Tree;
use crate::kernel::Vec3;
use crate::kernel::lattice::{Lattice, is_forward};

/// Some spheres, and their copies in any periodic box, ready for searches.
pub struct Nearby {
    tree: Tree,
    lattice: Option<Lattice>,
    /// Each sphere in the cell about the first, and the lattice vector that took it there.
    wrapped: Vec<(Sphere, Vec3)>,
    /// The half sides of a box about the first sphere's centre that holds them all.
    reach: Vec3,
}

impl Nearby {
    /// There must be at least one sphere.
    pub fn new(spheres: &[Sphere], lattice: Option<Lattice>) -> Self {
        let shift = |centre: &Vec3| {
            lattice.map_or(Vec3::zeros(), |lattice| lattice.nearest(&(spheres[0].0 - centre)))
        };
        let wrapped = Vec::from_iter(
            spheres
                .iter()
                .map(|(centre, radius)| ((centre + shift(centre), *radius), shift(centre))),
        );
        let reach = wrapped.iter().fold(Vec3::zeros(), |reach, ((centre, radius), _)| {
            reach.sup(&(centre - spheres[0].0).abs().add_scalar(*radius))
        });
        Self {
            tree: Tree::new(&Vec::from_iter(wrapped.iter().map(|both| both.0))),
            lattice,
            wrapped,
            reach,
        }
    }

    /// The spheres that touch a given one, each with the lattice vector to its copy that does.
    pub fn touching(&self, (centre, radius): Sphere) -> impl Iterator<Item = (usize, Vec3)> {
        // Rounding in the tree's bounds must not lose a pair that only just touches.
        let (rounding, lattice) =
            (1e-12 * (centre.amax() + radius), self.lattice.unwrap_or(Lattice::new(Vec3::zeros())));
        lattice
            .around(
                centre - self.wrapped[0].0.0,
                self.reach.add_scalar(radius + rounding.min(self.reach.max())),
            )
            .flat_map(move |shift| {
                let is_near = move |(other, size): Sphere, tolerance: f64| {
                    (other + shift - centre).norm() <= radius + size + tolerance
                };
                let found = self.tree.items_where(move |&other, size| {
                    is_near((other, size), rounding + 1e-12 * size)
                });
                // The sum of two lattice vectors has rounding, which must not hide that it is zero.
                found
                    .filter(move |&item| is_near(self.wrapped[item].0, 0.0))
                    .map(move |item| (item, lattice.nearest(&(shift + self.wrapped[item].1))))
            })
    }
}

/// Lists, in ascending order, the pairs `[i, j]` with `i < j` of spheres that overlap or whose
/// surfaces are within `margin`.
pub fn close_pairs(spheres: &[Sphere], margin: f64) -> Vec<[usize; 2]> {
    close_pairs_up_to(spheres, None, margin, usize::MAX)
        .into_iter()
        .flatten()
        .map(|found| found.0)
        .collect()
}

/// Lists the [`close_pairs`] across any `lattice`, each with the shift of its second sphere, which may then be the first.
/// The result is `None` if there are more than `max`. The pairs are counted before any is stored, so a refusal takes
/// little memory.
pub fn close_pairs_up_to(
    spheres: &[Sphere],
    lattice: Option<Lattice>,
    margin: f64,
    max: usize,
) -> Option<Vec<([usize; 2], Vec3)>> {
    let count = spheres.len();
    if count == 0 || count == 1 && lattice.is_none() {
        return Some(Vec::new());
    }
    let nearby = &Nearby::new(spheres, lattice);
    let pairs_from = |first: usize| {
        let found = nearby.touching((spheres[first].0, spheres[first].1 + margin));
        found
            .filter(move |(second, shift)| *second > first || *second == first && is_forward(shift))
            .map(move |(second, shift)| ([first, second], shift))
    };
    let total = AtomicUsize::new(0);
    let stays_in_limit = |first: usize| {
        let added = pairs_from(first).take(max.saturating_add(1)).count();
        total.fetch_add(added, Relaxed) + added <= max
    };
    let indices = (0..count).into_par_iter();
    if (lattice.is_some() || count * (count - 1) / 2 > max) && !indices.clone().all(stays_in_limit)
    {
        return None;
    }
    let mut pairs: Vec<_> = indices.with_min_len(64).flat_map_iter(pairs_from).collect();
    pairs.sort_by_key(|found| found.0);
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
        assert_eq!(close_pairs_up_to(&spheres, None, 1e3, 1_000_000), None);
    }
}
