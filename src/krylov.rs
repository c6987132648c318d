//! Krylov methods: GMRES, the generalised minimal residual method, for `A x = b` with several right-hand sides, and
//! Lanczos's method for `A^(−1/2) b`.
//!
//! Each right-hand side has its own Krylov space, orthonormalised by modified Gram-Schmidt (Arnoldi's
//! process). The spaces grow in step, so that one application of the operator serves them all.

use nalgebra::{DVector, DVectorViewMut};
use rayon::prelude::*;

use crate::linalg::{Matrix, dot};
use crate::monitor::check_cancelled;
use crate::number::largest;

/// The result of GMRES without a restart.
pub struct GmresResult {
    pub solution: Matrix,
    pub iterations: usize,
    /// The largest relative residual, as the recurrence estimates it.
    pub residual: f64,
}

/// The problem `min ‖e₁ − H y‖` of one right-hand side, for Arnoldi's Hessenberg matrix `H`. Givens
/// rotations keep `H` triangular, so the last entry of the rotated `e₁` is the relative residual.
struct Projection {
    /// The columns of the rotated `H`.
    columns: Vec<Vec<f64>>,
    /// The cosine and sine of each rotation.
    rotations: Vec<(f64, f64)>,
    /// The rotated `e₁`.
    right: Vec<f64>,
}

impl Projection {
    /// A right-hand side of zero `norm` is solved already, and one that is not finite never is.
    fn new(norm: f64) -> Self {
        let residual = if norm.is_finite() { f64::from(norm > 0.0) } else { f64::NAN };
        Self { columns: vec![], rotations: vec![], right: vec![residual] }
    }

    fn residual(&self) -> f64 {
        self.right[self.columns.len()].abs()
    }

    /// Appends a column of `H`, and rotates its entry below the diagonal away.
    fn push(&mut self, mut column: Vec<f64>) {
        let last = self.columns.len();
        for (k, &(cosine, sine)) in self.rotations.iter().enumerate() {
            let (upper, lower) = (column[k], column[k + 1]);
            column[k] = cosine * upper + sine * lower;
            column[k + 1] = cosine * lower - sine * upper;
        }
        let length = column[last].hypot(column[last + 1]);
        let (cosine, sine) = (column[last] / length, column[last + 1] / length);
        column[last] = length;
        self.right.push(-sine * self.right[last]);
        self.right[last] *= cosine;
        self.rotations.push((cosine, sine));
        self.columns.push(column);
    }

    /// The minimiser `y`, by back substitution.
    fn coefficients(mut self) -> Vec<f64> {
        self.right.pop();
        for (k, column) in self.columns.iter().enumerate().rev() {
            self.right[k] /= column[k];
            (0..k).for_each(|row| self.right[row] -= column[row] * self.right[k]);
        }
        self.right
    }
}

/// Long vectors are spread over the threads in chunks of so many entries. The sums do not depend on the number of threads.
const CHUNK: usize = 1 << 16;

/// Removes from a `vector` its part along a unit `direction`, and returns the size of that part.
fn remove_part(vector: &mut [f64], direction: &[f64]) -> f64 {
    let parts = vector
        .par_chunks(CHUNK)
        .zip(direction.par_chunks(CHUNK))
        .map(|(own, along)| dot(own, along));
    let overlap = parts.collect::<Vec<_>>().into_iter().sum();
    vector.par_chunks_mut(CHUNK).zip(direction.par_chunks(CHUNK)).for_each(|(own, along)| {
        own.iter_mut().zip(along).for_each(|(entry, along)| *entry -= overlap * along);
    });
    overlap
}

/// Solves `operator(x) = right` from `x = 0`. The iteration ends when every column's relative
/// residual meets `tolerance`, at `max_iterations`, or when the work is cancelled. The operator is also told the
/// largest relative residual so far, since an error in its product reaches the solution in proportion to that.
pub fn gmres(
    mut operator: impl FnMut(&Matrix, f64) -> Matrix,
    mut right: Matrix,
    tolerance: f64,
    max_iterations: usize,
) -> GmresResult {
    let normalise = |mut column: DVectorViewMut<f64>| {
        let norm = column.norm();
        column /= norm.max(f64::MIN_POSITIVE);
        norm
    };
    let norms = DVector::from_iterator(right.ncols(), right.column_iter_mut().map(normalise));
    let mut projections: Vec<_> = norms.iter().copied().map(Projection::new).collect();
    let worst = |projections: &[Projection]| largest(projections.iter().map(Projection::residual));
    let mut basis = vec![right];
    while worst(&projections) > tolerance
        && basis.len() <= max_iterations
        && check_cancelled().is_ok()
    {
        let mut next = operator(&basis[basis.len() - 1], worst(&projections));
        for (index, mut vector) in next.column_iter_mut().enumerate() {
            if projections[index].residual() <= tolerance {
                continue;
            }
            let remove = |earlier: &Matrix| {
                remove_part(vector.as_mut_slice(), earlier.column(index).as_slice())
            };
            let mut column = Vec::from_iter(basis.iter().map(remove));
            column.push(normalise(vector));
            projections[index].push(column);
        }
        basis.push(next);
    }

    let residual = worst(&projections);
    // The last block of the basis has no coefficient, so its memory holds the solution.
    let mut solution = basis.pop().expect("the basis starts with one block");
    solution.fill(0.0);
    for (k, projection) in projections.into_iter().enumerate() {
        for (vectors, coefficient) in basis.iter().zip(projection.coefficients()) {
            solution.column_mut(k).axpy(coefficient * norms[k], &vectors.column(k), 1.0);
        }
    }
    GmresResult { solution, iterations: basis.len(), residual }
}

/// Lanczos's method gives up after so many products.
const MAX_LANCZOS_STEPS: usize = 300;

/// Applies the inverse square root of a positive definite `operator` to a `vector`. It ends once a step changes the
/// result by less than a relative `tolerance`, and is `None` if none does.
pub fn inverse_root(
    mut operator: impl FnMut(&Matrix) -> Matrix,
    vector: Matrix,
    tolerance: f64,
) -> Option<Matrix> {
    let norm = vector.norm();
    let (mut basis, mut tridiagonal, mut last) =
        (vec![vector / norm], Matrix::zeros(1, 1), DVector::zeros(0));
    for k in (0..MAX_LANCZOS_STEPS).take_while(|_| check_cancelled().is_ok()) {
        let mut next = operator(&basis[k]);
        let parts =
            basis.iter().rev().map(|earlier| remove_part(next.as_mut_slice(), earlier.as_slice()));
        tridiagonal[(k, k)] = Vec::from_iter(parts)[0];
        let eigen = tridiagonal.clone().symmetric_eigen();
        let scaled = eigen
            .eigenvectors
            .row(0)
            .transpose()
            .zip_map(&eigen.eigenvalues, |first, value| first / value.sqrt());
        let (weights, length) = (eigen.eigenvectors * scaled, next.norm());
        let change = (&weights - last.resize_vertically(k + 1, 0.0)).norm();
        if !change.is_finite() {
            return None;
        } else if change <= tolerance * weights.norm() || length <= tolerance * tolerance {
            return Some(
                basis.iter().zip(&weights).map(|(vector, weight)| vector * (weight * norm)).sum(),
            );
        }
        tridiagonal.resize_mut(k + 2, k + 2, 0.0);
        (tridiagonal[(k + 1, k)], tridiagonal[(k, k + 1)], last) = (length, length, weights);
        basis.push(next / length);
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nan_is_no_convergence() {
        let ones = Matrix::repeat(4, 2, 1.0);
        assert!(gmres(|block, _| block * f64::NAN, ones.clone(), 1e-8, 5).residual.is_nan());
        assert!(gmres(|block, _| block.clone(), ones * f64::NAN, 1e-8, 5).residual.is_nan());
    }

    #[test]
    fn solves_each_column_and_leaves_a_zero_one_alone() {
        let matrix = Matrix::from_fn(20, 20, |i, j| {
            f64::from(i == j) * 3.0 + ((i * i + 3 * j) as f64).sin() / 4.0
        });
        let right = Matrix::from_fn(20, 3, |i, j| (j * (i + j)) as f64);
        let cycle = gmres(|block, _| &matrix * block, right.clone(), 1e-12, 20);
        assert!((&matrix * cycle.solution - right).amax() < 1e-9);
    }
}
