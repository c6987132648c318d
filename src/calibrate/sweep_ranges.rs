//! The sizes that a sweep tries where the user gives none. They lie round the shape's default grid.

use super::free;
use super::rings::budget::{default_budget, ranked_triplets};
use super::work_limit::{EVALUATIONS, ring_evaluation};
use crate::grid::Triplet;
use crate::shape::{Revolved, Shape};

/// The most values of n_cap, n_cyl and n_phi. Each n_cap is a panel of the table's picture.
const MOST_VALUES: [usize; 3] = [6, 20, 16];
/// A range reaches at least these counts, since even a short body gains from more rings in its middle.
const LEAST_ENDS: [usize; 3] = [4, 10, 8];
/// Ranges are thinned until the rt-grids of one layout take at most so many microseconds of one core.
const TIME: f64 = 20e6;

/// The budgets for a shape without rings, which double from an eighth of the default one.
pub fn budgets(shape: &Shape) -> Vec<usize> {
    let default = free::default_budget(shape);
    [8, 4, 2, 1].map(|divisor| default / divisor).into()
}

/// The values of n_cap, n_cyl and n_phi. Each that is not `given` runs from half its value in the
/// evenest triplet of the default budget to at least twice that value.
pub fn rings(shape: &Shape, body: &Revolved, given: [Option<&[usize]>; 3]) -> [Vec<usize>; 3] {
    let evenest = ranked_triplets(body, default_budget(shape))[0];
    let middles = [evenest.n_cap(), evenest.n_cyl(), evenest.n_phi()];
    let range = |k: usize, thinning: usize| {
        let [low, high] =
            [middles[k].div_ceil(2).max([1, 1, 3][k]), LEAST_ENDS[k].max(2 * middles[k])];
        let step = (high - low + 1).div_ceil((MOST_VALUES[k] / thinning).max(2));
        // The steps pass through the middle, so that the evenest triplet is one of the rows.
        Vec::from_iter((low + (middles[k] - low) % step..=high).step_by(step))
    };
    let thinned = |thinning: usize| {
        let mut ranges = [0, 1, 2].map(|k| range(k, thinning));
        let [most_caps, most_blobs] = [0, 2].map(|k| ranges[k][ranges[k].len() - 1]);
        let is_allowed = |n_cyl| Triplet::new(most_caps, n_cyl, most_blobs).is_ok();
        ranges[1].retain(|&n_cyl| n_cyl <= middles[1] || is_allowed(n_cyl));
        ranges
    };
    let time = |[n_cap, n_cyl, n_phi]: &[Vec<usize>; 3]| {
        let rings = n_cap.iter().flat_map(|cap| n_cyl.iter().map(move |middle| 2 * cap + middle));
        let each = rings.flat_map(|rings| n_phi.iter().map(move |&n| ring_evaluation(rings, n)));
        EVALUATIONS * each.sum::<f64>()
    };
    let sparsest = MOST_VALUES[1] / 2;
    let affordable = (1..sparsest).map(thinned).find(|ranges| time(ranges) <= TIME);
    let ranges = affordable.unwrap_or_else(|| thinned(sparsest));
    [0, 1, 2].map(|k| given[k].unwrap_or(&ranges[k]).to_vec())
}
