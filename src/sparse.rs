//! Cholesky factors of sparse positive definite matrices, by faer. The analysis of where the entries are
//! is kept apart from their values, since it costs as much as a small factorisation and can be reused.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, MatMut, Par, Side};

use crate::linalg::Matrix;

/// The places of a symmetric matrix's entries, with an order of elimination that causes little fill.
pub struct Pattern {
    lower: SymbolicSparseColMat<usize>,
    /// The place among the stored entries of each one that was listed.
    slots: Vec<usize>,
    symbolic: SymbolicCholesky<usize>,
}

impl Pattern {
    /// Analyses a matrix of some `size`. Each of the `entries` is a row and a column, in either
    /// order, and stands for its mirror image too. An entry may be listed many times, and every
    /// diagonal one must be.
    pub fn new(size: usize, entries: impl Iterator<Item = [usize; 2]>) -> Option<Self> {
        let entries = Vec::from_iter(entries.map(|[a, b]| [a.min(b), a.max(b)]));
        // Counting sorts the entries by column, and leaves only the few rows of each to be compared.
        let mut ends = vec![0; size + 1];
        entries.iter().for_each(|&[column, _]| ends[column + 1] += 1);
        (0..size).for_each(|column| ends[column + 1] += ends[column]);
        let mut sorted = vec![0; entries.len()];
        for (k, &[column, _]) in entries.iter().enumerate() {
            sorted[ends[column]] = k;
            ends[column] += 1;
        }
        let (mut slots, mut starts, mut rows) = (vec![0; entries.len()], vec![0], Vec::new());
        let (mut slot_of_row, mut first) = (vec![usize::MAX; size], 0);
        for (column, &end) in ends[..size].iter().enumerate() {
            let listed = &sorted[std::mem::replace(&mut first, end)..end];
            for row in listed.iter().map(|&k| entries[k][1]) {
                if !(starts[column]..rows.len()).contains(&slot_of_row[row]) {
                    slot_of_row[row] = rows.len();
                    rows.push(row);
                }
            }
            rows[starts[column]..].sort_unstable();
            (starts[column]..rows.len()).for_each(|slot| slot_of_row[rows[slot]] = slot);
            listed.iter().for_each(|&k| slots[k] = slot_of_row[entries[k][1]]);
            starts.push(rows.len());
        }
        let lower = SymbolicSparseColMat::new_checked(size, size, starts, None, rows);
        let symbolic = factorize_symbolic_cholesky(
            lower.as_ref(),
            Side::Lower,
            SymmetricOrdering::Amd,
            Default::default(),
        );
        Some(Self { symbolic: symbolic.ok()?, lower, slots })
    }

    /// The number of entries in the factor.
    pub fn fill(&self) -> usize {
        self.symbolic.len_val()
    }

    /// Threads repay their overhead only for a factor of millions of entries.
    fn threads(&self) -> Par {
        if self.fill() > 2_000_000 { Par::rayon(0) } else { Par::Seq }
    }

    /// Factorises the matrix whose entries are the sums of these `values`, one for each listed entry. The
    /// result is `None` if that matrix is not positive definite.
    pub fn factorise(&self, values: impl Iterator<Item = f64>) -> Option<Factor> {
        let mut sums = vec![0.0; self.lower.row_idx().len()];
        self.slots.iter().zip(values).for_each(|(&slot, value)| sums[slot] += value);
        let (mut factor, threads) = (vec![0.0; self.fill()], self.threads());
        let mut buffer = MemBuffer::new(
            self.symbolic.factorize_numeric_llt_scratch::<f64>(threads, Default::default()),
        );
        let (matrix, stack) =
            (SparseColMatRef::new(self.lower.as_ref(), &sums), MemStack::new(&mut buffer));
        let (regularisation, options) = Default::default();
        self.symbolic
            .factorize_numeric_llt(
                &mut factor,
                matrix,
                Side::Lower,
                regularisation,
                threads,
                stack,
                options,
            )
            .ok()?;
        Some(Factor(factor))
    }

    /// `A⁻¹ columns`, for the `factor` of a matrix `A` with this pattern.
    pub fn solve(&self, factor: &Factor, mut columns: Matrix) -> Matrix {
        let (rows, count) = columns.shape();
        let mut buffer =
            MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(count, Par::Seq));
        let view = MatMut::from_column_major_slice_mut(columns.as_mut_slice(), rows, count);
        LltRef::new(&self.symbolic, &factor.0).solve_in_place_with_conj(
            Conj::No,
            view,
            Par::Seq,
            MemStack::new(&mut buffer),
        );
        columns
    }
}

/// The entries of a Cholesky factor, which mean something only with their [`Pattern`].
pub struct Factor(Vec<f64>);
