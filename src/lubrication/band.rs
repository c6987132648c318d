//! Solves the banded equations of a fan, whose nodes are numbered ring by ring. At this size a dense band is several
//! times as quick as a sparse factor.

#![allow(clippy::needless_range_loop, reason = "plain loops are sure to be inlined")]

use super::integrals::COUPLINGS;
use crate::kernel::lanes::{InstructionSet, Job, Lanes, MAX_LANES, SimdLevel, unrolled};
use crate::linalg::Matrix;

/// No two coupled nodes are further apart than this.
pub const BANDWIDTH: usize = 26;
/// A column holds its entries from the diagonal down, and then room for one more vector.
const COLUMN: usize = (BANDWIDTH + MAX_LANES).next_multiple_of(4);
/// There may be so many right-hand sides.
const SIDES: usize = MAX_LANES;
type Square = [[f64; SIDES]; SIDES];

/// Cholesky's factor `L` by columns, and `L⁻¹ S` by rows, for some sources `S`. There are empty columns before the first
/// node, and those on the rim come after the last.
pub struct Eliminated {
    band: Vec<[f64; COLUMN]>,
    rows: Vec<[f64; SIDES]>,
    sides: usize,
}

struct Elimination<'a>(&'a mut Eliminated);
struct Substitution<'a>(&'a mut Eliminated);

impl Eliminated {
    /// Takes the positive definite matrix `A` that some `cells` add up to. Each has its corners, and an entry for each of the
    /// [`COUPLINGS`]. The nodes after those with `sources` are held at zero. It also gives `Sᵀ A⁻¹ S`.
    pub fn new(
        cells: impl Iterator<Item = ([usize; 4], [f64; 10])>,
        sources: &Matrix,
    ) -> Option<(Self, Square)> {
        let ((count, sides), size) = (sources.shape(), sources.nrows() + 2 * BANDWIDTH);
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
        let mut eliminated = Self { band, rows, sides };
        let products = SimdLevel::best().run(Elimination(&mut eliminated))?;
        Some((eliminated, products))
    }

    /// `A⁻¹ S`.
    pub fn solution(mut self) -> Matrix {
        SimdLevel::best().run(Substitution(&mut self));
        Matrix::from_fn(self.rows.len() - 2 * BANDWIDTH, self.sides, |node, side| {
            self.rows[BANDWIDTH + node][side]
        })
    }
}

impl Job for Elimination<'_> {
    type Output = Option<Square>;

    /// Each column of Cholesky's factor gathers from those before it, so its sums stay in registers.
    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) -> Option<Square> {
        let (Eliminated { band, rows, .. }, zero) = (self.0, Lanes::zero(simd));
        let (nodes, sides) = (BANDWIDTH..band.len() - BANDWIDTH, SIDES / S::WIDTH);
        for node in nodes {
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
        let mut products = Square::default();
        for v in 0..sides {
            let mut sums = [zero; SIDES];
            for row in rows.iter() {
                for side in 0..SIDES {
                    sums[side] =
                        zero.load(row, v * S::WIDTH).mul_add(zero.splat(row[side]), sums[side]);
                }
            }
            for side in 0..SIDES {
                sums[side].store(&mut products[side], v * S::WIDTH);
            }
        }
        Some(products)
    }
}

impl Job for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) {
        let (Eliminated { band, rows, .. }, zero, sides) =
            (self.0, Lanes::zero(simd), SIDES / S::WIDTH);
        for node in (BANDWIDTH..band.len() - BANDWIDTH).rev() {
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
    }
}
