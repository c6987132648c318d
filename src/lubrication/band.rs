//! Solves the banded equations of a fan, whose nodes are numbered ring by ring. At this size a dense band is several
//! times as quick as a sparse factor.
//!
//! Cholesky's factor `L` is found a panel of columns at a time, so that each entry which is loaded serves them all. The
//! sources `S` are further rows of those columns, and become `L⁻¹ S`.

#![allow(clippy::needless_range_loop, reason = "plain loops are sure to be inlined")]

use super::integrals::COUPLINGS;
use crate::kernel::lanes::{InstructionSet, Job, Lanes, MAX_LANES, SimdLevel, unrolled};
use crate::linalg::Matrix;

/// No two coupled nodes are further apart than this.
pub const BANDWIDTH: usize = 26;
/// A panel has so many columns, and is coupled to so many columns before it.
const PANEL: usize = 4;
const EARLIER: usize = BANDWIDTH.next_multiple_of(PANEL);
/// There may be so many right-hand sides, which begin at this entry of a column.
const SIDES: usize = MAX_LANES;
const SOURCES: usize = EARLIER + MAX_LANES;
const _: () = assert!(
    (BANDWIDTH + PANEL).div_ceil(MAX_LANES) == 4,
    "a panel has four tiles, and that of its sources"
);
const _: () = assert!(BANDWIDTH.is_multiple_of(2), "the substitution takes two rows at a time");
type Square = [[f64; SIDES]; SIDES];
/// Some [`MAX_LANES`] rows of each column of a panel, in as many vectors as they need.
type Tile<S> = [[Lanes<S>; MAX_LANES]; PANEL];

/// A column's entries from its panel's first row down, then zeros, and then its sources.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Column([f64; SOURCES + SIDES]);

/// There are empty columns before that of the `first` node, and those on the rim come after the last unknown.
pub struct Eliminated {
    columns: Vec<Column>,
    first: usize,
    sides: usize,
    level: SimdLevel,
}

struct Elimination<'a>(&'a mut [Column]);
struct Substitution<'a>(&'a mut [Column]);

impl Eliminated {
    /// Takes the positive definite matrix `A` that some `cells` add up to. Each has its corners, and an entry for each of the
    /// [`COUPLINGS`]. The nodes after those with `sources` are held at zero. It also gives `Sᵀ A⁻¹ S`.
    pub fn new(
        cells: impl Iterator<Item = ([usize; 4], [f64; 10])>,
        sources: &Matrix,
        level: SimdLevel,
    ) -> Option<(Self, Square)> {
        let (count, sides) = sources.shape();
        let end = EARLIER + count.next_multiple_of(PANEL);
        let (first, mut columns) =
            (end - count, Vec::from_iter((0..end + BANDWIDTH).map(|_| Column([0.0; _]))));
        (EARLIER..first).for_each(|filler| columns[filler].0[filler % PANEL] = 1.0);
        for (corners, entries) in cells {
            for k in 0..COUPLINGS.len() {
                let (a, b) = (corners[COUPLINGS[k][0]], corners[COUPLINGS[k][1]]);
                let column = first + a.min(b);
                columns[column].0[column % PANEL + a.abs_diff(b)] += entries[k];
            }
        }
        for (side, values) in sources.as_slice().chunks(count).enumerate() {
            columns[first..]
                .iter_mut()
                .zip(values)
                .for_each(|(column, &value)| column.0[SOURCES + side] = value);
        }
        let products = level.run(Elimination(&mut columns[..end]))?;
        Some((Self { columns, first, sides, level }, products))
    }

    /// `A⁻¹ S`.
    pub fn solution(mut self) -> Matrix {
        self.level.run(Substitution(&mut self.columns));
        let unknowns = &self.columns[self.first..self.columns.len() - BANDWIDTH];
        Matrix::from_fn(unknowns.len(), self.sides, |node, side| unknowns[node].0[SOURCES + side])
    }
}

/// The tile from the entry `at` of the panel that ends a `window`, less the parts of the columns before it.
#[inline(always)]
fn updated<S: InstructionSet>(
    zero: Lanes<S>,
    window: &[Column; EARLIER + PANEL],
    at: usize,
) -> Tile<S> {
    let (mut tile, vectors) = ([[zero; MAX_LANES]; PANEL], MAX_LANES / S::WIDTH);
    for column in 0..PANEL {
        for v in 0..vectors {
            tile[column][v] = zero.load(&window[EARLIER + column].0, at + v * S::WIDTH);
        }
    }
    let reached =
        if at == SOURCES { EARLIER } else { (BANDWIDTH + PANEL - 1 - at) / PANEL * PANEL };
    for k in EARLIER - reached..EARLIER {
        let (earlier, shift) = (&window[k].0, EARLIER - k / PANEL * PANEL);
        for v in 0..vectors {
            let entries =
                zero.load(earlier, at + if at == SOURCES { 0 } else { shift } + v * S::WIDTH);
            for column in 0..PANEL {
                tile[column][v] =
                    entries.subtract_product(zero.splat(earlier[shift + column]), tile[column][v]);
            }
        }
    }
    tile
}

/// Cholesky's factor of the square at the top of a `tile`, by rows, with the inverses on its diagonal.
#[inline(always)]
fn factorised<S: InstructionSet>(tile: &Tile<S>) -> Option<[[f64; PANEL]; PANEL]> {
    let (mut factor, mut entries) = ([[0.0; PANEL]; PANEL], [0.0; MAX_LANES]);
    for column in 0..PANEL {
        for v in 0..PANEL.div_ceil(S::WIDTH) {
            tile[column][v].store(&mut entries, v * S::WIDTH);
        }
        for row in column..PANEL {
            for k in 0..column {
                entries[row] -= factor[row][k] * factor[column][k];
            }
        }
        let pivot = entries[column];
        factor[column][column] = (pivot > 0.0).then_some(pivot.sqrt() * pivot.recip())?;
        for row in column + 1..PANEL {
            factor[row][column] = entries[row] * factor[column][column];
        }
    }
    Some(factor)
}

impl Job for Elimination<'_> {
    type Output = Option<Square>;

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) -> Option<Square> {
        let (columns, zero, vectors) = (self.0, Lanes::zero(simd), MAX_LANES / S::WIDTH);
        for start in (0..columns.len() - EARLIER).step_by(PANEL) {
            let (window, mut factor) = (columns[start..].first_chunk_mut()?, Default::default());
            unrolled!(k in [0, 1, 2, 3, 4] => {
                let at = if k * MAX_LANES < BANDWIDTH + PANEL { k * MAX_LANES } else { SOURCES };
                let mut tile = updated(zero, window, at);
                if k == 0 {
                    factor = factorised(&tile)?;
                }
                for column in 0..PANEL {
                    for v in 0..vectors {
                        for k in 0..column {
                            tile[column][v] = tile[k][v].subtract_product(zero.splat(factor[column][k]), tile[column][v]);
                        }
                        tile[column][v] = tile[column][v] * zero.splat(factor[column][column]);
                        tile[column][v].store(&mut window[EARLIER + column].0, at + v * S::WIDTH);
                    }
                }
            });
        }
        let mut products = Square::default();
        for v in 0..vectors {
            let mut sums = [zero; SIDES];
            for Column(column) in columns.iter() {
                for side in 0..SIDES {
                    let entries = zero.load(column, SOURCES + v * S::WIDTH);
                    sums[side] = entries.mul_add(zero.splat(column[SOURCES + side]), sums[side]);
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
        let (columns, zero, vectors) = (self.0, Lanes::zero(simd), SIDES / S::WIDTH);
        for node in (EARLIER..columns.len() - BANDWIDTH).rev() {
            let (window, diagonal) = (&mut columns[node..][..=BANDWIDTH], node % PANEL);
            // The newest rows come last, and two sums hide the latency of the rest.
            let mut sums = [[zero; 2]; SIDES];
            for k in (0..BANDWIDTH / 2).rev() {
                for v in 0..vectors {
                    sums[v] = unrolled!(half in [0, 1] => {
                        let k = 2 * k + 2 - half;
                        let known = zero.load(&window[k].0, SOURCES + v * S::WIDTH);
                        known.mul_add(zero.splat(window[0].0[diagonal + k]), sums[v][half])
                    });
                }
            }
            let inverse = zero.splat(window[0].0[diagonal].recip());
            for v in 0..vectors {
                let left =
                    zero.load(&window[0].0, SOURCES + v * S::WIDTH) - sums[v][0] - sums[v][1];
                (left * inverse).store(&mut window[0].0, SOURCES + v * S::WIDTH);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shape::gaps::placing::Random;

    #[test]
    fn every_level_gives_the_dense_solution() {
        let mut random = Random::new(1);
        for (count, sides) in [(61, 7), (30, 8), (96, 6)] {
            let cells = Vec::from_iter((0..count).map(|node| {
                let root = nalgebra::Matrix4::from_fn(|_, _| random.normal());
                let block = root * root.transpose();
                (
                    [BANDWIDTH, 0, 1, 2 + node % 24].map(|k| node + k),
                    COUPLINGS.map(|[a, b]| block[(a, b)]),
                )
            }));
            let mut dense = Matrix::zeros(count + BANDWIDTH, count + BANDWIDTH);
            for (corners, entries) in &cells {
                for ([a, b], entry) in
                    COUPLINGS.map(|pair| pair.map(|k| corners[k])).into_iter().zip(entries)
                {
                    dense[(a.max(b), a.min(b))] += entry;
                }
            }
            let sources = Matrix::from_fn(count, sides, |_, _| random.normal());
            let expected = dense.resize(count, count, 0.0).cholesky().unwrap().solve(&sources);
            for level in SimdLevel::all() {
                let (eliminated, products) =
                    Eliminated::new(cells.iter().copied(), &sources, level).unwrap();
                let products = Matrix::from_fn(sides, sides, |row, column| products[row][column]);
                assert!((products - sources.tr_mul(&expected)).amax() < 1e-10, "{level:?}");
                assert!((eliminated.solution() - &expected).amax() < 1e-10, "{level:?}");
            }
        }
    }
}
