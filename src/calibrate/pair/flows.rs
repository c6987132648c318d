//! The flow of symmetric fields of forces at the blobs, and its derivatives, block by block.
//!
//! [`super::splitting`] defines the blocks. These are the ones that every step of a fit needs
//! afresh, so they are assembled with one source in each SIMD lane, and used at once in a matrix
//! product.

use rayon::prelude::*;

use super::splitting::Splitting;
use crate::kernel::Vec3;
use crate::kernel::lanes::{
    InstructionSet, Job, Lanes, MAX_LANES, SimdLevel, dot, each_axis, padded,
};
use crate::linalg::{Matrix, product, transposed_product};
use crate::mobility::model::BlobModel;
use crate::shape::symmetry::Representation;

/// This many targets share one matrix product, so that their blocks stay in the cache.
const TARGETS_AT_ONCE: usize = 8;

/// One source of each orbit, with some fields of forces on them for each block.
pub struct Sources {
    /// For each element of the group: the x, y and z of each source's copy.
    copies: Vec<[Vec<f64>; 3]>,
    /// The number of sources, rounded up to whole SIMD vectors.
    stride: usize,
    are_blobs: bool,
    /// Each has a row for each flow. Its columns run over the fields, then x, y and z, and then the
    /// sources.
    forces: Vec<Matrix>,
}

impl Sources {
    /// The sources at the `points` are blobs like the targets if `are_blobs`, and otherwise point forces.
    pub fn new<'a>(
        splitting: &Splitting,
        points: &[Vec3],
        are_blobs: bool,
        forces: impl IntoIterator<Item = &'a Matrix>,
    ) -> Self {
        let stride = points.len().next_multiple_of(MAX_LANES);
        let copies = splitting.elements.iter().map(|element| {
            [0, 1, 2].map(|axis| padded(points.iter().map(|point| (element * point)[axis])))
        });
        let reordered = |forces: &Matrix| {
            let width = forces.nrows() / points.len();
            let mut reordered = Matrix::zeros(forces.ncols(), width * stride);
            for (k, row) in forces.row_iter().enumerate() {
                reordered.column_mut(k % width * stride + k / width).tr_copy_from(&row);
            }
            reordered
        };
        let forces = forces.into_iter().map(reordered).collect();
        Self { copies: copies.collect(), stride, are_blobs, forces }
    }

    /// For each block, the velocities of the `model`'s blobs, with a row for each field of forces.
    /// If `N` is 4 they are instead the derivatives in each blob's own x, y and z, and in the
    /// logarithm of the blob radius. Of a complex block only the first field is computed, and
    /// `second_fields` gives the other from it.
    pub fn flows<const N: usize>(
        &self,
        splitting: &Splitting,
        second_fields: &[Option<&Matrix>],
        model: &BlobModel,
    ) -> Vec<[Matrix; N]> {
        let of_targets = |targets: &[Vec3]| {
            let job = Assembly::<N> { splitting, sources: self, model, targets };
            let blocks = SimdLevel::best().run(job);
            Vec::from_iter(self.forces.iter().zip(&blocks).map(|(a, b)| product(a, b)))
        };
        let chunks = model.positions.par_chunks(TARGETS_AT_ONCE).with_min_len(2);
        let parts: Vec<Vec<Matrix>> = chunks.map(of_targets).collect();
        let joined = |block: usize, tensor: usize| {
            let pieces = parts.iter().map(|part| {
                let size = part[block].len() / N;
                &part[block].as_slice()[tensor * size..][..size]
            });
            let flows = self.forces[block].nrows();
            let columns = 3 * splitting.representations[block].multiplicity * model.positions.len();
            let first = Matrix::from_vec(flows, columns, Vec::from_iter(pieces).concat());
            let Some(second) = second_fields[block].map(|map| transposed_product(map, &first))
            else {
                return first;
            };
            let blobs = first.as_slice().chunks(3 * flows).zip(second.as_slice().chunks(3 * flows));
            let both = Vec::from_iter(blobs.flat_map(|(first, second)| [first, second]));
            Matrix::from_vec(flows, 2 * columns, both.concat())
        };
        (0..self.forces.len()).map(|k| std::array::from_fn(|tensor| joined(k, tensor))).collect()
    }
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

/// The job of assembling the transposed blocks for some targets: those of the kernel if `N` is 1,
/// and of its four derivatives, side by side, if `N` is 4.
struct Assembly<'a, const N: usize> {
    splitting: &'a Splitting,
    sources: &'a Sources,
    model: &'a BlobModel,
    targets: &'a [Vec3],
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
        tensors[N - 1] = frame.matrix(by_radius.f, by_radius.g);
        tensors
    }
}

impl<const N: usize> Job for Assembly<'_, N> {
    type Output = Vec<Matrix>;

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) -> Vec<Matrix> {
        let (zero, stride, count) = (Lanes::zero(simd), self.sources.stride, self.targets.len());
        let parts = &self.splitting.representations;
        let zeros = |part: &Representation| {
            Matrix::zeros(3 * part.dimension() * stride, 3 * part.multiplicity * count * N)
        };
        let mut blocks = Vec::from_iter(parts.iter().map(zeros));
        let mut terms = vec![[[[zero; 3]; 3]; N]; self.splitting.elements.len()];
        for (i, target) in self.targets.iter().enumerate() {
            for first in (0..stride).step_by(S::WIDTH) {
                for (element, term) in terms.iter_mut().enumerate() {
                    *term = self.tensors(each_axis!(k => zero.splat(target[k])), element, first);
                }
                for (block, part) in blocks.iter_mut().zip(parts) {
                    let (d, fields, block) =
                        (part.dimension(), part.multiplicity, block.as_mut_slice());
                    for index in 0..fields * d * N {
                        let (a, b, tensor) = (index / N / d, index / N % d, index % N);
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
        blocks
    }
}
