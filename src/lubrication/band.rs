//! Solves the banded equations of a fan, whose nodes are numbered ring by ring. At this size a dense band is several
//! times as quick as a sparse factor.

use super::cell::COUPLINGS;
use crate::kernel::lanes::{InstructionSet, Job, Lanes, MAX_LANES, SimdLevel};
use crate::linalg::Matrix;

/// No two coupled nodes are further apart than this.
pub const BANDWIDTH: usize = 26;
/// A column holds its entries from the diagonal down, and then room for one more vector.
const COLUMN: usize = (BANDWIDTH + 1).next_multiple_of(MAX_LANES);
/// There may be so many right-hand sides.
const SIDES: usize = MAX_LANES;

struct Elimination<'a> {
    band: &'a mut [[f64; COLUMN]],
    rows: &'a mut [[f64; SIDES]],
}

/// Solves the positive definite system that some `cells` add up to. Each has its corners, and an entry for each of the
/// [`COUPLINGS`]. The nodes after those with `sources` are held at zero.
pub fn solve(
    cells: impl Iterator<Item = ([usize; 4], [f64; 10])>,
    mut sources: Matrix,
) -> Option<Matrix> {
    let count = sources.nrows();
    let (mut band, mut rows) =
        (vec![[0.0; COLUMN]; count + BANDWIDTH], vec![[0.0; SIDES]; count + BANDWIDTH]);
    for (corners, entries) in cells {
        for k in 0..COUPLINGS.len() {
            let (a, b) = (corners[COUPLINGS[k][0]], corners[COUPLINGS[k][1]]);
            band[a.min(b)][a.abs_diff(b)] += entries[k];
        }
    }
    for (side, column) in sources.as_slice().chunks(count).enumerate() {
        rows.iter_mut().zip(column).for_each(|(row, &source)| row[side] = source);
    }
    SimdLevel::best().run(Elimination { band: &mut band, rows: &mut rows })?;
    for (side, column) in sources.as_mut_slice().chunks_mut(count).enumerate() {
        rows.iter().zip(column).for_each(|(row, pressure)| *pressure = row[side]);
    }
    Some(sources)
}

impl Job for Elimination<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) -> Option<()> {
        let (Self { band, rows }, zero) = (self, Lanes::zero(simd));
        let (count, mut pivot) = (band.len() - BANDWIDTH, [0.0; COLUMN + MAX_LANES]);
        for node in 0..count {
            pivot[..COLUMN].copy_from_slice(&band[node]);
            let (inverse, right) = ((pivot[0] > 0.0).then(|| pivot[0].recip())?, rows[node]);
            let (below, rows) =
                (&mut band[node + 1..][..BANDWIDTH], &mut rows[node + 1..][..BANDWIDTH]);
            for k in 0..BANDWIDTH {
                let factor = zero.splat(pivot[k + 1] * inverse);
                for at in 0..(BANDWIDTH - k).div_ceil(S::WIDTH) {
                    let at = at * S::WIDTH;
                    zero.load(&pivot, k + 1 + at)
                        .subtract_product(factor, zero.load(&below[k], at))
                        .store(&mut below[k], at);
                }
                for at in (0..SIDES).step_by(S::WIDTH) {
                    zero.load(&right, at)
                        .subtract_product(factor, zero.load(&rows[k], at))
                        .store(&mut rows[k], at);
                }
            }
        }
        rows[count..].fill([0.0; SIDES]);
        for node in (0..count).rev() {
            let (column, rows) = (&band[node], &mut rows[node..][..=BANDWIDTH]);
            for at in (0..SIDES).step_by(S::WIDTH) {
                // The newest rows come last, and two sums hide the latency of the rest.
                let mut sums = [zero.load(&rows[0], at), zero];
                for k in (1..=BANDWIDTH).rev() {
                    sums[k % 2] = zero
                        .load(&rows[k], at)
                        .subtract_product(zero.splat(column[k]), sums[k % 2]);
                }
                ((sums[0] + sums[1]) * zero.splat(column[0].recip())).store(&mut rows[0], at);
            }
        }
        Some(())
    }
}
