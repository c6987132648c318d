//! Dense linear algebra: products, Cholesky and LU solves, eigenvectors, an interpolative
//! decomposition, and the unit-free norm in which mobilities are compared.
//!
//! Matrices are stored as nalgebra's. The heavy operations borrow them as views for faer, whose
//! routines are blocked and threaded.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, ColRef, MatMut, MatRef, Par, RowRef};
use nalgebra::DMatrix;

use crate::monitor::check_cancelled;

pub type Matrix = DMatrix<f64>;

/// Long factorisations and solves go in steps of about this many operations, a third of a second,
/// so that a cancellation is seen in time. Smaller steps would slow the matrix products, as
/// `cargo bench -- pairs` would show.
const OPERATIONS_PER_STEP: usize = 30_000_000_000;

/// Splits `count` columns, each of which costs `operations`, into ranges that take about one step.
/// A cancellation ends the ranges early, though never before the first.
fn steps(count: usize, operations: usize) -> impl Iterator<Item = Range<usize>> {
    let width = (OPERATIONS_PER_STEP / operations.max(1)).next_multiple_of(64).max(64);
    let starts =
        (0..count).step_by(width).take_while(|&start| start == 0 || check_cancelled().is_ok());
    starts.map(move |start| start..count.min(start + width))
}

/// A `matrix` as the products here take it. Its parts and its transpose then need no copy.
pub fn view(matrix: &Matrix) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

/// The first of some `entries` as a matrix, column by column.
pub fn view_of_entries(entries: &[f64], rows: usize, columns: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(&entries[..rows * columns], rows, columns)
}

pub fn view_mut(matrix: &mut Matrix) -> MatMut<'_, f64> {
    let (rows, columns) = matrix.shape();
    MatMut::from_column_major_slice_mut(matrix.as_mut_slice(), rows, columns)
}

/// Threads repay their overhead only past some tens of millions of operations.
fn threads_for(operations: usize) -> Par {
    if operations > 50_000_000 { Par::rayon(0) } else { Par::Seq }
}

/// Adds `left · right` to a `sum`.
pub fn add_product(sum: MatMut<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    let threads = threads_for(left.nrows() * left.ncols() * right.ncols());
    matmul(sum, Accum::Add, left, right, 1.0, threads);
}

/// `left · right`, for views.
pub fn multiply(left: MatRef<f64>, right: MatRef<f64>) -> Matrix {
    let mut result = Matrix::zeros(left.nrows(), right.ncols());
    let threads = threads_for(result.len() * left.ncols());
    matmul(view_mut(&mut result), Accum::Replace, left, right, 1.0, threads);
    result
}

/// The inner product of two slices of one length.
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    RowRef::from_slice(left) * ColRef::from_slice(right)
}

/// `left · right`.
pub fn product(left: &Matrix, right: &Matrix) -> Matrix {
    multiply(view(left), view(right))
}

/// `leftᵀ · right`.
pub fn transposed_product(left: &Matrix, right: &Matrix) -> Matrix {
    multiply(view(left).transpose(), view(right))
}

/// The inner products of some columns of one matrix with some of another, on one thread.
pub fn column_products(left: (&Matrix, Range<usize>), right: (&Matrix, Range<usize>)) -> Matrix {
    let [left, right] =
        [left, right].map(|(matrix, range)| view(matrix).subcols(range.start, range.len()));
    let mut result = Matrix::zeros(left.ncols(), right.ncols());
    matmul(view_mut(&mut result), Accum::Replace, left.transpose(), right, 1.0, Par::Seq);
    result
}

/// Up to `count` of a symmetric matrix's largest eigenvalues, in descending order and down to the
/// fraction `cutoff` of the first, with their eigenvectors as columns.
pub fn leading_eigenvectors(
    matrix: &Matrix,
    count: usize,
    cutoff: f64,
) -> Option<(Vec<f64>, Matrix)> {
    let (size, mut vectors) = (matrix.nrows(), matrix.clone());
    let (mut values, options) = (faer::diag::Diag::zeros(size), Default::default());
    let scratch =
        self_adjoint_evd_scratch::<f64>(size, ComputeEigenvectors::Yes, Par::Seq, options);
    let mut buffer = MemBuffer::new(scratch);
    let (output, stack) = (Some(view_mut(&mut vectors)), MemStack::new(&mut buffer));
    self_adjoint_evd(view(matrix), values.as_mut(), output, Par::Seq, stack, options).ok()?;
    let is_large = |&k: &usize| values[k] > cutoff * values[size - 1];
    let kept: Vec<usize> = (0..size).rev().take(count).take_while(is_large).collect();
    Some((kept.iter().map(|&k| values[k]).collect(), vectors.select_columns(&kept)))
}

/// The lower triangular factor `C` of a positive definite `A = C Cᵀ`.
pub struct Cholesky(Matrix);

impl Cholesky {
    /// Factorises a matrix, reading its lower triangle only. Returns `None` if the matrix is not
    /// positive definite, or if the work is cancelled.
    pub fn new(mut matrix: Matrix) -> Option<Self> {
        let (size, mut done) = (matrix.nrows(), 0);
        let threads = threads_for(size.pow(3));
        // This is the left-looking block algorithm. Up to some 3000 rows there is only one block.
        for columns in steps(size, size * size / 2) {
            let (left, right) =
                view_mut(&mut matrix).subrows_mut(done, size - done).split_at_col_mut(done);
            let (left, mut panel) = (left.as_ref(), right.subcols_mut(0, columns.len()));
            let top = left.subrows(0, columns.len()).transpose();
            if done > 0 {
                matmul(panel.as_mut(), Accum::Add, left, top, -1.0, threads);
            }
            let (mut diagonal, below) = panel.split_at_row_mut(columns.len());
            let (regularisation, options) = Default::default();
            let scratch = cholesky_in_place_scratch::<f64>(columns.len(), threads, options);
            let mut buffer = MemBuffer::new(scratch);
            let stack = MemStack::new(&mut buffer);
            cholesky_in_place(diagonal.as_mut(), regularisation, threads, stack, options).ok()?;
            solve_lower_triangular_in_place(diagonal.as_ref(), below.transpose_mut(), threads);
            done = columns.end;
        }
        (done == size).then_some(Self(matrix))
    }

    /// `C⁻¹ columns`. A cancellation can leave all but the first 64 columns unfinished.
    pub fn solve_lower(&self, mut columns: Matrix) -> Matrix {
        let threads = threads_for(self.0.len() * columns.ncols());
        for step in steps(columns.ncols(), self.0.len()) {
            let part = view_mut(&mut columns).subcols_mut(step.start, step.len());
            solve_lower_triangular_in_place(view(&self.0), part, threads);
        }
        columns
    }

    /// `C⁻ᵀ columns`.
    pub fn solve_upper(&self, mut columns: Matrix) -> Matrix {
        let threads = threads_for(self.0.len() * columns.ncols());
        solve_upper_triangular_in_place(view(&self.0).transpose(), view_mut(&mut columns), threads);
        columns
    }

    /// `rows C⁻ᵀ`, which is [`Cholesky::solve_lower`] for the transpose.
    pub fn solve_lower_by_rows(&self, mut rows: Matrix) -> Matrix {
        let threads = threads_for(self.0.len() * rows.nrows());
        let columns = view_mut(&mut rows).transpose_mut();
        solve_lower_triangular_in_place(view(&self.0), columns, threads);
        rows
    }

    /// `rows C⁻¹`, which is [`Cholesky::solve_upper`] for the transpose.
    pub fn solve_upper_by_rows(&self, mut rows: Matrix) -> Matrix {
        let threads = threads_for(self.0.len() * rows.nrows());
        let columns = view_mut(&mut rows).transpose_mut();
        solve_upper_triangular_in_place(view(&self.0).transpose(), columns, threads);
        rows
    }

    /// Factorises a nearly singular matrix, with its diagonal raised by the fraction `ridge`. If that
    /// fails, the fraction grows tenfold at a time, as long as it stays under 2.
    pub fn with_ridge(matrix: &Matrix, ridge: f64) -> Option<Self> {
        let larger = |ridge: &f64| Some(10.0 * ridge).filter(|&next| next < 2.0);
        std::iter::successors(Some(ridge), larger).find_map(|ridge| {
            let mut raised = matrix.clone();
            raised.set_diagonal(&(matrix.diagonal() * (1.0 + ridge)));
            Self::new(raised)
        })
    }

    /// `A⁻¹ columns`.
    pub fn solve(&self, columns: Matrix) -> Matrix {
        self.solve_upper(self.solve_lower(columns))
    }

    /// The least pivot over the greatest: an upper bound on the reciprocal condition number.
    pub fn pivot_ratio(&self) -> f64 {
        let diagonal = self.0.diagonal();
        (diagonal.min() / diagonal.max()).powi(2)
    }
}

/// The inverse of a symmetric matrix, or `None` if it is not positive definite.
pub fn invert_definite(matrix: Matrix) -> Option<Matrix> {
    let identity = Matrix::identity(matrix.nrows(), matrix.nrows());
    let root = Cholesky::new(matrix)?.solve_lower(identity);
    Some(transposed_product(&root, &root))
}

/// `matrix⁻¹ columns` for any square matrix.
pub fn solve_square(matrix: &Matrix, mut columns: Matrix) -> Matrix {
    use faer::linalg::solvers::Solve;
    view(matrix).partial_piv_lu().solve_in_place(view_mut(&mut columns));
    columns
}

/// The entries of `matrix`, in their column-major order, as a matrix with `rows` rows.
pub fn reshaped(matrix: Matrix, rows: usize) -> Matrix {
    let columns = matrix.len() / rows;
    matrix.reshape_generic(nalgebra::Dyn(rows), nalgebra::Dyn(columns))
}

/// An interpolative decomposition by pivoted Gram-Schmidt: the indices of up to `max_columns` columns
/// that span the others to within `tolerance`, and the weights that give every column from them.
pub fn spanning_columns(
    mut samples: Matrix,
    tolerance: f64,
    max_columns: usize,
) -> Option<(Vec<usize>, Matrix)> {
    let (mut chosen, mut overlaps) = (Vec::new(), Vec::new());
    while chosen.len() < max_columns {
        let norms = samples.column_iter().map(|column| column.norm());
        let (pivot, norm) = nalgebra::DVector::from_iterator(samples.ncols(), norms).argmax();
        if norm <= tolerance {
            break;
        }
        let direction = samples.column(pivot) / norm;
        let overlap = samples.tr_mul(&direction);
        samples.ger(-1.0, &direction, &overlap, 1.0);
        chosen.push(pivot);
        overlaps.push(overlap.transpose());
    }
    let overlaps = (!chosen.is_empty()).then(|| Matrix::from_rows(&overlaps))?;
    let weights = overlaps.select_columns(&chosen).solve_upper_triangular(&overlaps)?;
    Some((chosen, weights))
}

/// A copy of a fixed-size 6×6 matrix as the [`Matrix`] that the functions here take.
pub fn dynamic(matrix: &nalgebra::Matrix6<f64>) -> Matrix {
    Matrix::from_column_slice(6, 6, matrix.as_slice())
}

/// The inverse of [`dynamic`].
pub fn fixed(matrix: &Matrix) -> nalgebra::Matrix6<f64> {
    matrix.fixed_view::<6, 6>(0, 0).into()
}

pub fn symmetric_part(matrix: &Matrix) -> Matrix {
    (matrix + matrix.transpose()) / 2.0
}

/// Measures mobilities against a true one, `M = CCᵀ`, by their error matrix `E = C⁻¹(M̂ − M)C⁻ᵀ`.
pub struct ErrorMeasure {
    truth: Matrix,
    /// The inverse of the Cholesky factor `C`.
    pub inverse_root: Matrix,
}

impl ErrorMeasure {
    /// The result is `None` if the `truth` is not positive definite.
    pub fn new(truth: &Matrix) -> Option<Self> {
        // An inverse with pivoting would lose digits where the blocks' units differ widely.
        let identity = Matrix::identity(truth.nrows(), truth.nrows());
        Some(Self {
            inverse_root: Cholesky::new(truth.clone())?.solve_lower(identity),
            truth: truth.clone(),
        })
    }

    /// The error matrix of a `model`'s mobility.
    pub fn error(&self, model: &Matrix) -> Matrix {
        &self.inverse_root * (model - &self.truth) * self.inverse_root.transpose()
    }

    /// `‖E‖₂`, which is the largest relative error, over all loads, in the power that the load dissipates.
    /// It depends on neither the units nor the origin, and is infinite if the `model` is not finite.
    pub fn worst(&self, model: &Matrix) -> f64 {
        let error = self.error(model);
        let square = error.tr_mul(&error);
        let is_finite = square.iter().all(|entry| entry.is_finite());
        if is_finite { square.symmetric_eigenvalues().amax().sqrt() } else { f64::INFINITY }
    }
}

/// [`ErrorMeasure::worst`], which is infinite if the `truth` is not positive definite.
pub fn worst_load_error(model: &Matrix, truth: &Matrix) -> f64 {
    ErrorMeasure::new(truth).map_or(f64::INFINITY, |measure| measure.worst(model))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_factorisation_in_several_steps_solves_its_system() {
        let size = 4200;
        assert!(steps(size, size * size / 2).count() > 1);
        // The inverse of this matrix is the second difference, with one end free.
        let factor =
            Cholesky::new(Matrix::from_fn(size, size, |i, j| (1 + i.min(j)) as f64)).unwrap();
        let solution = factor.solve(Matrix::from_fn(size, 1, |i, _| f64::from(i == 4000)));
        let expected = |i: usize, _| [2.0, -1.0].get(i.abs_diff(4000)).copied().unwrap_or(0.0);
        assert!((solution - Matrix::from_fn(size, 1, expected)).amax() < 1e-9);
    }

    #[test]
    fn a_matrix_with_a_nan_is_not_near_any_other() {
        let (valid, broken) =
            (Matrix::identity(3, 3), Matrix::from_diagonal_element(3, 3, f64::NAN));
        assert_eq!(
            [worst_load_error(&broken, &valid), worst_load_error(&valid, &broken)],
            [f64::INFINITY; 2]
        );
    }
}
