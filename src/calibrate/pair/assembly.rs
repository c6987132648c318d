//! The blocks of the kernel from some sources to the blobs, and of its derivatives, in each representation.
//!
//! A source at `y` has a copy at `s y` for each element `s` of the group, whose matrix is `R_s`. In a
//! representation `ρ`, the block from the field `b` at that source to the field `a` at a blob `x` is
//!
//! ```text
//! Σ_s ρ_ab(s) K(x − s y) R_s,    where K(d) = f I + g d dᵀ
//! ```
//!
//! and `f` and `g` depend on `|d|²`; [`super::splitting`] says why. It is assembled in two steps.
//!
//! 1. *Terms.* The matrix `K R_s` is found once for each element. So are its derivatives in `x`, if they
//!    are wanted: `∂ₖK = 2 dₖ (f′ I + g′ d dᵀ) + g (eₖ dᵀ + d eₖᵀ)`.
//! 2. *Sums.* Each representation adds the terms up with its own weights `ρ_ab(s)`. A complex one needs only
//!    the first field `a`, since the second follows from it.
//!
//! Every step of a fit needs these afresh, so each SIMD lane holds one source. The blocks are therefore
//! stored transposed, with the sources consecutive; [`Layout`] gives every entry's place.

use super::splitting::Splitting;
use crate::kernel::Vec3;
use crate::kernel::lanes::{
    InstructionSet, Job, Lanes, MAX_LANES, SimdLevel, dot, each_axis, padded,
};
use crate::linalg::Matrix;
use crate::mobility::model::BlobModel;
use crate::shape::symmetry::Representation;

/// A 3×3 matrix by rows, with one source in each lane.
type Term<S> = [[Lanes<S>; 3]; 3];

/// The places of the entries of one assembled block, which is stored column by column.
#[derive(Clone, Copy)]
struct Layout {
    /// The number of fields at a source, and the number that are assembled at a target. A complex
    /// representation needs only its first there, so the latter is always the multiplicity.
    dimension: usize,
    fields: usize,
    sources: usize,
    targets: usize,
}

impl Layout {
    fn new(part: &Representation, sources: &Sources, targets: usize) -> Self {
        Self {
            dimension: part.dimension(),
            fields: part.multiplicity,
            sources: sources.stride,
            targets,
        }
    }

    /// The row of one component of force.
    #[inline(always)]
    fn row(self, field: usize, axis: usize, source: usize) -> usize {
        (3 * field + axis) * self.sources + source
    }

    /// The index at which the column of one component of velocity begins.
    #[inline(always)]
    fn column(self, tensor: usize, target: usize, field: usize, axis: usize) -> usize {
        (3 * ((tensor * self.targets + target) * self.fields + field) + axis)
            * self.row(self.dimension, 0, 0)
    }
}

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

    /// Puts the columns of some `forces` in the order of an assembled block's rows. They are given source by
    /// source, in the order of [`super::splitting`] for one representation.
    pub fn reordered(&self, forces: &Matrix, part: &Representation) -> Matrix {
        let (layout, width) = (Layout::new(part, self, 0), 3 * part.dimension());
        let mut reordered = Matrix::zeros(forces.nrows(), width * self.stride);
        for (k, column) in forces.column_iter().enumerate() {
            reordered.set_column(layout.row(k % width / 3, k % 3, k / width), &column);
        }
        reordered
    }

    /// Writes the `blocks` for some `targets` among the `model`'s blobs. They have the kernel as their one
    /// tensor if `N` is 1. If `N` is 4, they have its derivatives in the target's x, y and z and in the
    /// logarithm of the blob radius, which is halved between blobs since each pair is met from both ends.
    /// A block that is too long keeps its length, so that it can be used again
    /// without being cleared.
    pub fn assemble<const N: usize>(
        &self,
        splitting: &Splitting,
        model: &BlobModel,
        targets: &[Vec3],
        blocks: &mut Vec<Vec<f64>>,
    ) {
        blocks.resize(blocks.len().max(splitting.representations.len()), Vec::new());
        for (block, part) in blocks.iter_mut().zip(&splitting.representations) {
            let size = Layout::new(part, self, targets.len()).column(N, 0, 0, 0);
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
            let (layout, width, size) =
                (Layout::new(part, &sources, 1), 3 * part.dimension(), matrix.nrows());
            for (column, row) in
                (0..width).flat_map(|column| (0..width).map(move |row| (column, row)))
            {
                // A complex number acts on its two fields as the matrix [a, b; −b, a], so the blocks of a
                // target's second field come from those of its first.
                let (sign, target_field, source_field) = match (column / 3, row / 3) {
                    (a, b) if a < part.multiplicity => (1.0, a, b),
                    (_, 0) => (-1.0, 0, 1),
                    _ => (1.0, 0, 0),
                };
                let start = layout.column(0, 0, target_field, column % 3)
                    + layout.row(source_field, row % 3, 0);
                // The matrix is symmetric, so this blob's row, from its own place on, serves as its column.
                let values = &assembled[start..][blob..blobs.len()];
                let entries = &mut matrix.as_mut_slice()[(width * blob + column) * size..][..size];
                for (entries, value) in entries[width * blob..].chunks_mut(width).zip(values) {
                    entries[row] = sign * value;
                }
            }
        }
    }
    matrices
}

/// The separation `d` from a source's copy to the target, that copy's matrix `R` by its columns, and `Rᵀd`.
struct Frame<S: InstructionSet> {
    d: [Lanes<S>; 3],
    columns: [[Lanes<S>; 3]; 3],
    turned: [Lanes<S>; 3],
}

impl<S: InstructionSet> Frame<S> {
    /// `(f I + g d dᵀ) R`.
    #[inline(always)]
    fn matrix(&self, f: Lanes<S>, g: Lanes<S>) -> Term<S> {
        let Self { d, columns, turned } = self;
        each_axis!(r => each_axis!(c => (g * d[r]).mul_add(turned[c], f * columns[c][r])))
    }

    /// `∂ₖK R` along one `axis`, from `g` and the `lengthening`, which is `2 (f′ I + g′ d dᵀ) R`.
    #[inline(always)]
    fn derivative(&self, axis: usize, lengthening: &Term<S>, g: Lanes<S>) -> Term<S> {
        let Self { d, columns, turned } = self;
        let mut term = each_axis!(r => each_axis!(c => (g * d[r]).mul_add(columns[c][axis], lengthening[r][c] * d[axis])));
        term[axis] = each_axis!(c => g.mul_add(turned[c], term[axis][c]));
        term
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
    /// Step 1: `K(x − s y) R_s`, or its derivatives, for a `target` x, the `element` s and the sources from
    /// `first` on.
    #[inline(always)]
    fn terms<S: InstructionSet>(
        &self,
        target: [Lanes<S>; 3],
        element: usize,
        first: usize,
    ) -> [Term<S>; N] {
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
        let lengthening = frame.matrix(slope.f + slope.f, slope.g + slope.g);
        let mut terms = [lengthening; N];
        for (axis, term) in terms.iter_mut().enumerate().take(3) {
            *term = frame.derivative(axis, &lengthening, value.g);
        }
        let by_radius = kernel.radius_derivative_each(square, [value, slope]);
        // The tensor between two blobs is met from both of its ends, so each end takes half.
        let share = zero.splat(if self.sources.are_blobs { 0.5 } else { 1.0 });
        terms[N - 1] = frame.matrix(by_radius.f * share, by_radius.g * share);
        terms
    }

    /// Step 2: adds up the `terms` of all the elements in each representation, and stores the sums for the
    /// `target` with this index and the sources from `first` on.
    #[inline(always)]
    fn store_sums<S: InstructionSet>(
        &mut self,
        terms: &[[Term<S>; N]],
        target: usize,
        first: usize,
    ) {
        let zero = terms[0][0][0][0].splat(0.0);
        for (block, part) in self.blocks.iter_mut().zip(&self.splitting.representations) {
            let layout = Layout::new(part, self.sources, self.targets.len());
            for a in 0..layout.fields {
                for index in 0..layout.dimension * N {
                    let (b, tensor) = (index / N, index % N);
                    let mut sums = [[zero; 3]; 3];
                    for (term, matrix) in terms.iter().zip(&part.matrices) {
                        let (term, weight) = (&term[tensor], zero.splat(matrix[(a, b)]));
                        sums = each_axis!(r => each_axis!(c => weight.mul_add(term[r][c], sums[r][c])));
                    }
                    let place =
                        |r, c| layout.column(tensor, target, a, r) + layout.row(b, c, first);
                    each_axis!(r => each_axis!(c => sums[r][c].store(block, place(r, c))));
                }
            }
        }
    }
}

impl<const N: usize> Job for Assembly<'_, N> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(mut self, simd: S) {
        let (zero, stride) = (Lanes::zero(simd), self.sources.stride);
        let mut terms = vec![[[[zero; 3]; 3]; N]; self.splitting.elements.len()];
        for (index, target) in self.targets.iter().enumerate() {
            for first in (0..stride).step_by(S::WIDTH) {
                // The last vector overlaps the one before, so that the blocks need no padding.
                let first = first.min(stride - S::WIDTH);
                for (element, term) in terms.iter_mut().enumerate() {
                    *term = self.terms(each_axis!(k => zero.splat(target[k])), element, first);
                }
                self.store_sums(&terms, index, first);
            }
        }
    }
}
