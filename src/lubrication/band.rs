//! Solves the banded equations of a fan, whose nodes are numbered ring by ring. At this size a dense band is several
//! times as quick as a sparse factor.

use super::integrals::COUPLINGS;
use crate::kernel::lanes::{InstructionSet, Job, Lanes, MAX_LANES, SimdLevel, unrolled};
use crate::linalg::Matrix;

/// No two coupled nodes are further apart than this.
pub const BANDWIDTH: usize = 26;
/// A column holds its entries from the diagonal down, and then room for one more vector.
const COLUMN: usize = (BANDWIDTH + MAX_LANES).next_multiple_of(4);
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
    // There are empty columns before the first node, and those on the rim come after the last.
    let size = count + 2 * BANDWIDTH;
    let (mut band, mut rows) = (vec![[0.0; COLUMN]; size], vec![[0.0; SIDES]; size]);
    for (corners, entries) in cells {
        for k in 0..COUPLINGS.len() {
            let (a, b) = (corners[COUPLINGS[k][0]], corners[COUPLINGS[k][1]]);
            band[BANDWIDTH + a.min(b)][a.abs_diff(b)] += entries[k];
        }
    }
    for (side, column) in sources.as_slice().chunks(count).enumerate() {
        rows[BANDWIDTH..].iter_mut().zip(column).for_each(|(row, &source)| row[side] = source);
    }
    SimdLevel::best().run(Elimination { band: &mut band, rows: &mut rows })?;
    for (side, column) in sources.as_mut_slice().chunks_mut(count).enumerate() {
        rows[BANDWIDTH..].iter().zip(column).for_each(|(row, pressure)| *pressure = row[side]);
    }
    Some(sources)
}

impl Job for Elimination<'_> {
    type Output = Option<()>;

    /// Each column of Cholesky's factor gathers from those before it, so its sums stay in registers.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "plain loops are sure to be inlined")]
    fn run<S: InstructionSet>(self, simd: S) -> Option<()> {
        let (Self { band, rows }, zero) = (self, Lanes::zero(simd));
        let (nodes, sides) = (BANDWIDTH..band.len() - BANDWIDTH, SIDES / S::WIDTH);
        for node in nodes.clone() {
            let (band, rows) = (
                &mut band[node - BANDWIDTH..][..=BANDWIDTH],
                &mut rows[node - BANDWIDTH..][..=BANDWIDTH],
            );
            let (mut column, mut row) = ([zero; BANDWIDTH + 1], [zero; SIDES]);
            for v in 0..BANDWIDTH / S::WIDTH + 1 {
                column[v] = zero.load(&band[BANDWIDTH], v * S::WIDTH);
            }
            for v in 0..sides {
                row[v] = zero.load(&rows[BANDWIDTH], v * S::WIDTH);
            }
            unrolled!(k in [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25] => {
                let (earlier, factor) = (&band[k][BANDWIDTH - k..], zero.splat(band[k][BANDWIDTH - k]));
                for v in 0..k / S::WIDTH + 1 {
                    column[v] = zero.load(earlier, v * S::WIDTH).subtract_product(factor, column[v]);
                }
                for v in 0..sides {
                    row[v] = zero.load(&rows[k], v * S::WIDTH).subtract_product(factor, row[v]);
                }
            });
            column[0].store(&mut band[BANDWIDTH], 0);
            let pivot = band[BANDWIDTH][0];
            let inverse = (pivot > 0.0).then_some(pivot.sqrt() * pivot.recip())?;
            for v in 0..BANDWIDTH / S::WIDTH + 1 {
                (column[v] * zero.splat(inverse)).store(&mut band[BANDWIDTH], v * S::WIDTH);
            }
            for v in 0..sides {
                (row[v] * zero.splat(inverse)).store(&mut rows[BANDWIDTH], v * S::WIDTH);
            }
        }
        for node in nodes.rev() {
            let (column, rows) = (&band[node], &mut rows[node..][..=BANDWIDTH]);
            // The newest rows come last, and two sums hide the latency of the rest.
            let mut sums = [[zero; 2]; SIDES];
            for k in (0..BANDWIDTH / 2).rev() {
                for v in 0..sides {
                    sums[v] = unrolled!(half in [0, 1] => {
                        let k = 2 * k + 2 - half;
                        zero.load(&rows[k], v * S::WIDTH).mul_add(zero.splat(column[k]), sums[v][half])
                    });
                }
            }
            for v in 0..sides {
                let left = zero.load(&rows[0], v * S::WIDTH) - sums[v][0] - sums[v][1];
                (left * zero.splat(column[0].recip())).store(&mut rows[0], v * S::WIDTH);
            }
        }
        Some(())
    }
}
