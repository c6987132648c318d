//! Splits the matrices of a symmetric grid into one small block for each representation of its group.
//!
//! For a real irreducible representation `ρ` of dimension `d`, take `d` vector fields together, as the
//! columns of `f`, that obey `f(s x) = R_s f(x) ρ(s)ᵀ`. Here `R_s` is the matrix of the element `s`. Such
//! fields are known from their values at one point of each orbit, and Stokes flow maps them to fields of
//! the same kind. So a tensor `K` between points becomes the block
//!
//! ```text
//! Σ_s ρ(s) ⊗ K(x, s y) R_s
//! ```
//!
//! between the representatives `x` and `y`. Its rows run over the points, then the `d` fields, and then
//! x, y and z. The trivial group has one block, which is the whole matrix.

use nalgebra::Matrix3;

use crate::kernel::Vec3;
use crate::linalg::Matrix;
use crate::shape::symmetry::{PointGroup, Representation};

/// A group that acts about the origin, with its representations.
pub struct Splitting {
    pub elements: Vec<Matrix3<f64>>,
    pub representations: Vec<Representation>,
}

impl Splitting {
    pub fn new(group: &PointGroup) -> Self {
        Self { elements: group.elements.clone(), representations: Representation::all_of(group) }
    }

    /// The copies of each of some points under every element, point by point.
    pub fn copies(&self, points: &[Vec3]) -> Vec<Vec3> {
        points
            .iter()
            .flat_map(|point| self.elements.iter().map(move |element| element * point))
            .collect()
    }

    /// The blocks between so many `points` and themselves. The `tensor` is that between a point and
    /// a copy of another, by its index in [`Splitting::copies`].
    pub fn assemble(
        &self,
        points: usize,
        tensor: impl Fn(usize, usize) -> Matrix3<f64>,
    ) -> Vec<Matrix> {
        let zeros = |part: &Representation| {
            Matrix::zeros(3 * part.dimension() * points, 3 * part.dimension() * points)
        };
        let mut blocks = Vec::from_iter(self.representations.iter().map(zeros));
        let mut terms = self.elements.clone();
        for (j, i) in (0..points).flat_map(|j| (0..points).map(move |i| (j, i))) {
            for (s, (term, element)) in terms.iter_mut().zip(&self.elements).enumerate() {
                *term = tensor(i, j * self.elements.len() + s) * element;
            }
            for (block, part) in blocks.iter_mut().zip(&self.representations) {
                let (d, rows) = (part.dimension(), block.nrows());
                for entry in 0..d * d {
                    let mut sum = [[0.0; 3]; 3];
                    for (term, matrix) in terms.iter().zip(&part.matrices) {
                        let each = sum.as_flattened_mut().iter_mut().zip(term.as_slice());
                        each.for_each(|(sum, term)| *sum += term * matrix.as_slice()[entry]);
                    }
                    for (k, column) in sum.iter().enumerate() {
                        let start = (3 * (j * d + entry / d) + k) * rows + 3 * (i * d + entry % d);
                        block.as_mut_slice()[start..start + 3].copy_from_slice(column);
                    }
                }
            }
        }
        blocks
    }
}

/// Repeats a `matrix` for each of `d` fields. Its rows are in groups of `row_group`, and its columns in
/// groups of `column_group`. The result runs over the groups, then the fields, and then within a group.
pub fn for_each_field(matrix: &Matrix, d: usize, [row_group, column_group]: [usize; 2]) -> Matrix {
    let spread = |k: usize, field: usize, group: usize| (k / group * d + field) * group + k % group;
    let mut repeated = Matrix::zeros(d * matrix.nrows(), d * matrix.ncols());
    for field in 0..d {
        let rows = Vec::from_iter((0..matrix.nrows()).map(|i| spread(i, field, row_group)));
        for (j, column) in matrix.column_iter().enumerate() {
            let mut target = repeated.column_mut(spread(j, field, column_group));
            rows.iter().zip(&column).for_each(|(&row, &entry)| target[row] = entry);
        }
    }
    repeated
}
