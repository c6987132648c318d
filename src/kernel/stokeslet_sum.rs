//! The flow of point forces (Stokeslets) at other points, by direct summation.
//!
//! At viscosity 1, a force `f` gives the velocity `(f/r + (d·f) d/r³) / 8π` at a separation `d` of
//! length `r`. The forces come as a matrix with three rows for each source and a column for each
//! right-hand side. Several columns are summed at once, so that they share the work on each `d`.

use rayon::prelude::*;

use super::Vec3;
use super::blob::Kernel;
use super::lanes::{InstructionSet, Job, Lanes, MAX_LANES, SimdLevel, dot, each_axis, padded};
use super::rpy::STOKESLET;
use super::wall::Image;
use crate::linalg::Matrix;

/// This many right-hand sides are summed at once. More would share each distance further, but their
/// running sums would no longer fit the registers. `cargo bench -- ensemble solids` shows the effect.
pub const BATCH_COLUMNS: usize = 6;
/// A parallel task takes this many targets. More hide the task's overhead, and fewer balance the
/// threads. `cargo bench -- ensemble` shows the effect.
const TARGETS_PER_TASK: usize = 8 * MAX_LANES;

/// A group of Stokeslets: their positions, and their forces with a column for each right-hand side.
pub type Sources<'a> = (&'a [Vec3], &'a Matrix);

/// Returns the dense matrix from forces at the `sources` to velocities at the `targets`.
pub fn stokeslet_matrix(targets: &[Vec3], sources: &[Vec3]) -> Matrix {
    // The tensor between two blobs of radius zero is the Stokeslet.
    Kernel::Rpy.matrix(targets, 0.0, sources, 0.0)
}

/// Returns the velocities at the `targets` in free space, for each of the `columns` of forces.
pub fn stokeslet_flow(targets: &[Vec3], sources: &[Sources], columns: usize) -> Matrix {
    flow::<false>(targets, sources, columns)
}

/// Returns what a no-slip wall at z = 0 adds to [`stokeslet_flow`].
pub fn image_flow(targets: &[Vec3], sources: &[Sources], columns: usize) -> Matrix {
    flow::<true>(targets, sources, columns)
}

fn flow<const IMAGE: bool>(targets: &[Vec3], sources: &[Sources], columns: usize) -> Matrix {
    let mut velocities = Matrix::zeros(3 * targets.len(), columns);
    let mut done = 0;
    while done < columns {
        // A batch costs the same however few columns it holds, so the last one or two go singly.
        let fill = if columns - done > 2 { fill::<BATCH_COLUMNS, IMAGE> } else { fill::<1, IMAGE> };
        done += fill(targets, sources, done, &mut velocities);
    }
    velocities
}

/// Fills up to `N` columns of `velocities`, starting at `first`, and returns how many it filled.
fn fill<const N: usize, const IMAGE: bool>(
    targets: &[Vec3],
    groups: &[Sources],
    first: usize,
    velocities: &mut Matrix,
) -> usize {
    let count = N.min(velocities.ncols() - first);
    // A short batch is padded by repeating its last column.
    let columns: [usize; N] = std::array::from_fn(|k| first + k.min(count - 1));
    let mut sources: Vec<Source<N>> = Vec::new();
    for &(positions, forces) in groups {
        let force = |i: usize, column| each_axis!(k => forces[(3 * i + k, column)] * STOKESLET);
        let source = |(i, &position)| (position, columns.map(|column| force(i, column)));
        sources.extend(positions.iter().enumerate().map(source));
    }
    let level = SimdLevel::best();
    let task = |targets| level.run(Flow::<N, IMAGE> { targets, sources: &[&sources] });
    let flows: Vec<_> = targets.par_chunks(TARGETS_PER_TASK).flat_map_iter(task).collect();
    for (target, flow) in flows.iter().enumerate() {
        for (velocity, &column) in flow[..count].iter().zip(&columns) {
            velocities.fixed_view_mut::<3, 1>(3 * target, column).copy_from_slice(velocity);
        }
    }
    count
}

/// A Stokeslet's position, and its force in each of `N` right-hand sides, already divided by 8π.
pub type Source<const N: usize> = (Vec3, [[f64; 3]; N]);

/// The vectorised sum on one thread, with a target in each SIMD lane. It returns each target's
/// velocity for `N` right-hand sides: the wall's part if `IMAGE`, and otherwise that of free space.
pub struct Flow<'a, const N: usize, const IMAGE: bool> {
    pub targets: &'a [Vec3],
    /// The sources may come in several groups, and all of those are summed.
    pub sources: &'a [&'a [Source<N>]],
}

impl<const N: usize, const IMAGE: bool> Job for Flow<'_, N, IMAGE> {
    type Output = Vec<[[f64; 3]; N]>;

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) -> Self::Output {
        let zero = Lanes::zero(simd);
        let coordinates = each_axis!(k => padded(self.targets.iter().map(|target| target[k])));
        let mut flows = vec![[[0.0; 3]; N]; self.targets.len()];
        for (chunk, flows) in flows.chunks_mut(S::WIDTH).enumerate() {
            let target = each_axis!(k => zero.load(&coordinates[k], chunk * S::WIDTH));
            let mut sums = [[zero; 3]; N];
            for group in self.sources {
                for (position, forces) in *group {
                    let d = each_axis!(k => target[k] - zero.splat(position[k]));
                    if IMAGE {
                        // Each height is paired with a zero, because points have no radius.
                        let height = zero.splat(position.z);
                        let image = Image::new([d[0], d[1]], [target[2], zero], [height, zero]);
                        for (sum, force) in sums.iter_mut().zip(forces) {
                            *sum = image.added(*sum, &each_axis!(k => zero.splat(force[k])));
                        }
                        continue;
                    }
                    let q = dot(&d, &d).inverse_root(); // 1/r
                    let d_over_r3 = each_axis!(k => d[k] * (q * q * q));
                    for (sum, force) in sums.iter_mut().zip(forces) {
                        let force = each_axis!(k => zero.splat(force[k]));
                        let radial = dot(&d_over_r3, &force);
                        *sum = each_axis!(k => radial.mul_add(d[k], q.mul_add(force[k], sum[k])));
                    }
                }
            }
            let mut lanes = [0.0; MAX_LANES];
            for (index, sum) in sums.as_flattened().iter().enumerate() {
                sum.store(&mut lanes, 0);
                for (flow, value) in flows.iter_mut().zip(lanes) {
                    flow[index / 3][index % 3] = value;
                }
            }
        }
        flows
    }
}
