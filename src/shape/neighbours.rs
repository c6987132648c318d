//! A cell list: which spheres come close, in time linear in their number.

use std::collections::HashMap;

use crate::kernel::Vec3;

/// The pairs, in order, of spheres (centre and radius) whose surfaces are within `margin`.
pub fn close_pairs(spheres: &[(Vec3, f64)], margin: f64) -> Vec<[usize; 2]> {
    let width = 2.0 * spheres.iter().map(|sphere| sphere.1).fold(0.0, f64::max) + margin;
    let cell_of = |centre: &Vec3| {
        [0, 1, 2].map(|axis| (centre[axis] / width).floor().clamp(-1e18, 1e18) as i64)
    };
    let mut cells: HashMap<[i64; 3], Vec<usize>> = HashMap::new();
    let mut pairs = Vec::new();
    for (second, (centre, radius)) in spheres.iter().enumerate() {
        let [x, y, z] = cell_of(centre);
        let around =
            (0..27).filter_map(|k| cells.get(&[x + k % 3 - 1, y + k / 3 % 3 - 1, z + k / 9 - 1]));
        let close = |&&first: &&usize| {
            (spheres[first].0 - centre).norm() <= spheres[first].1 + radius + margin
        };
        pairs.extend(around.flatten().filter(close).map(|&first| [first, second]));
        cells.entry([x, y, z]).or_default().push(second);
    }
    pairs.sort_unstable();
    pairs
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
}
