//! The blocks of the kernel between some sources and the blobs, and of its derivatives.
//!
//! [`super::splitting`] defines the blocks. Every step of a fit needs these afresh, so they are
//! assembled with one source in each SIMD lane. Of a complex block, only the blobs' first field is
//! assembled, since the second follows from it.

use super::splitting::Splitting;
use crate::kernel::Vec3;
use crate::kernel::lanes::{
    InstructionSet, Job, Lanes, MAX_LANES, SimdLevel, dot, each_axis, padded,
};
use crate::linalg::Matrix;
use crate::mobility::model::BlobModel;

/// One source of each orbit.
pub struct Sources {
    /// For each element of the group: the x, y and z of each source's copy.
    copies: Vec<[Vec<f64>; 3]>,
    /// The number of sources, but at least one SIMD vector.
    stride: usize,
    are_blobs: bool,
}

impl Sources {
    /// The sources at the `points` are blobs like the targets if `are_blobs`, and otherwise point forces.
    pub fn new(splitting: &Splitting, points: &[Vec3], are_blobs: bool) -> Self {
        let copies = splitting.elements.iter().map(|element| {
            [0, 1, 2].map(|axis| padded(points.iter().map(|point| (element * point)[axis])))
        });
        Self { copies: copies.collect(), stride: points.len().max(MAX_LANES), are_blobs }
    }

    /// Puts the columns of some `forces` in the order of an assembled block's rows. They are given in
    /// the order of [`super::splitting`], for a representation of this `dimension`.
    pub fn reordered(&self, forces: &Matrix, dimension: usize) -> Matrix {
        let width = 3 * dimension;
        let mut reordered = Matrix::zeros(forces.nrows(), width * self.stride);
        for (k, column) in forces.column_iter().enumerate() {
            reordered.set_column(k % width * self.stride + k / width, &column);
        }
        reordered
    }

    /// Writes the transposed `blocks` for some `targets` among the `model`'s blobs, column by column.
    /// They are those of the kernel if `N` is 1. If `N` is 4, they are those of its derivatives in the
    /// target's x, y and z and in the logarithm of the blob radius.
    ///
    /// The rows run over the fields, then x, y and z, and then the sources. The columns run over the
    /// `N` tensors, then the targets, then the independent fields, and then x, y and z. A block that
    /// is longer than that keeps its length, so that it can be used again without being cleared.
    pub fn assemble<const N: usize>(
        &self,
        splitting: &Splitting,
        model: &BlobModel,
        targets: &[Vec3],
        blocks: &mut Vec<Vec<f64>>,
    ) {
        blocks.resize(blocks.len().max(splitting.representations.len()), Vec::new());
        for (block, part) in blocks.iter_mut().zip(&splitting.representations) {
            let size = 9 * part.dimension() * self.stride * part.multiplicity * targets.len() * N;
            block.resize(block.len().max(size), 0.0);
        }
        SimdLevel::best().run(Assembly::<N> { splitting, sources: self, model, targets, blocks });
    }
}

/// The lower triangles of the blocks of the blob matrix, for a `model` with one blob of each orbit.
pub fn blob_matrices(splitting: &Splitting, model: &BlobModel) -> Vec<Matrix> {
    let (blobs, parts) = (&model.positions, &splitting.representations);
    let (sources, mut assembled) = (Sources::new(splitting, blobs, true), Vec::new());
    let sizes = parts.iter().map(|part| 3 * part.dimension() * blobs.len());
    let mut matrices = Vec::from_iter(sizes.map(|size| Matrix::zeros(size, size)));
    for blob in 0..blobs.len() {
        sources.assemble::<1>(splitting, model, &blobs[blob..=blob], &mut assembled);
        for ((matrix, assembled), part) in matrices.iter_mut().zip(&assembled).zip(parts) {
            let (width, size) = (3 * part.dimension(), matrix.nrows());
            for (column, row) in (0..width).flat_map(|k| (0..width).map(move |row| (k, row))) {
                // A complex number acts on its two fields as the matrix [a, b; −b, a].
                let (sign, from) = match (column / 3 < part.multiplicity, row < 3) {
                    (true, _) => (1.0, width * column + row),
                    (false, true) => (-1.0, width * (column - 3) + row + 3),
                    (false, false) => (1.0, width * (column - 3) + row - 3),
                };
                let entries = &mut matrix.as_mut_slice()[(width * blob + column) * size..][..size];
                let values = &assembled[from * sources.stride..][blob..blobs.len()];
                for (entries, value) in entries[width * blob..].chunks_mut(width).zip(values) {
                    entries[row] = sign * value;
                }
            }
        }
    }
    matrices
}

/// A separation `d` in each lane, with an element's matrix `R` by its columns, and `Rᵀd`.
struct Frame<S: InstructionSet> {
    d: [Lanes<S>; 3],
    columns: [[Lanes<S>; 3]; 3],
    turned: [Lanes<S>; 3],
}

impl<S: InstructionSet> Frame<S> {
    /// The rows of `(f I + g d dᵀ) R`.
    #[inline(always)]
    fn matrix(&self, f: Lanes<S>, g: Lanes<S>) -> [[Lanes<S>; 3]; 3] {
        let Self { d, columns, turned } = self;
        each_axis!(r => each_axis!(c => (g * d[r]).mul_add(turned[c], f * columns[c][r])))
    }
}

/// The job of [`Sources::assemble`].
struct Assembly<'a, const N: usize> {
    splitting: &'a Splitting,
    sources: &'a Sources,
    model: &'a BlobModel,
    targets: &'a [Vec3],
    blocks: &'a mut [Vec<f64>],
}

impl<const N: usize> Assembly<'_, N> {
    /// `K(x, s y) R_s`, or its derivatives, for a `target` x, the `element` s and the sources from
    /// `first` on.
    #[inline(always)]
    fn tensors<S: InstructionSet>(
        &self,
        target: [Lanes<S>; 3],
        element: usize,
        first: usize,
    ) -> [[[Lanes<S>; 3]; 3]; N] {
        let (zero, &BlobModel { radius, kernel, .. }) = (target[0].splat(0.0), self.model);
        let mut d = each_axis!(k => target[k] - zero.load(&self.sources.copies[element][k], first));
        // A blob on an axis meets its own copies, where the tensor has a kink, so rounding is removed.
        let (square, same) = (dot(&d, &d), zero.splat(1e-8 * radius * radius));
        d = each_axis!(k => square.if_below(same, zero, d[k]));
        let square = square.if_below(same, zero, square);
        let [value, slope] = if self.sources.are_blobs {
            kernel.at_each(square, radius)
        } else {
            kernel.faxen_each(square, radius)
        };
        let element = &self.splitting.elements[element];
        let columns = each_axis!(c => each_axis!(r => zero.splat(element[(r, c)])));
        let turned = each_axis!(c => dot(&columns[c], &d));
        let frame = Frame { d, turned, columns };
        if N == 1 {
            return [frame.matrix(value.f, value.g); N];
        }
        let mut tensors = [frame.matrix(slope.f + slope.f, slope.g + slope.g); N];
        for (axis, tensor) in tensors.iter_mut().enumerate().take(3) {
            for (r, row) in tensor.iter_mut().enumerate() {
                *row =
                    each_axis!(c => (value.g * d[r]).mul_add(columns[c][axis], row[c] * d[axis]));
            }
            tensor[axis] = each_axis!(c => value.g.mul_add(turned[c], tensor[axis][c]));
        }
        let by_radius = kernel.radius_derivative_each(square, [value, slope]);
        // The tensor between two blobs is met from both of its ends, so each end takes half.
        let share = zero.splat(if self.sources.are_blobs { 0.5 } else { 1.0 });
        tensors[N - 1] = frame.matrix(by_radius.f * share, by_radius.g * share);
        tensors
    }
}

impl<const N: usize> Job for Assembly<'_, N> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) {
        let (zero, stride, count) = (Lanes::zero(simd), self.sources.stride, self.targets.len());
        let mut terms = vec![[[[zero; 3]; 3]; N]; self.splitting.elements.len()];
        for (i, target) in self.targets.iter().enumerate() {
            for first in (0..stride).step_by(S::WIDTH) {
                // The last vector overlaps the one before, so that the blocks need no padding.
                let first = first.min(stride - S::WIDTH);
                for (element, term) in terms.iter_mut().enumerate() {
                    *term = self.tensors(each_axis!(k => zero.splat(target[k])), element, first);
                }
                for (block, part) in self.blocks.iter_mut().zip(&self.splitting.representations) {
                    let (d, fields) = (part.dimension(), part.multiplicity);
                    for a in 0..fields {
                        for index in 0..d * N {
                            let (b, tensor) = (index / N, index % N);
                            let mut sums = [[zero; 3]; 3];
                            for (term, matrix) in terms.iter().zip(&part.matrices) {
                                let (term, value) = (&term[tensor], zero.splat(matrix[(a, b)]));
                                sums = each_axis!(r => each_axis!(c => value.mul_add(term[r][c], sums[r][c])));
                            }
                            let column = 3 * ((tensor * count + i) * fields + a);
                            let start = (column * d + b) * 3 * stride + first;
                            each_axis!(r => each_axis!(c => sums[r][c].store(block, start + (3 * d * r + c) * stride)));
                        }
                    }
                }
            }
        }
    }
}
