//! The flow of Stokeslets at other points, for several sets of forces at once.

use rayon::prelude::*;

use super::Vec3;
use super::lanes::{InstructionSet, Job, Lanes, SimdLevel, WIDEST, dot, each_axis, padded};
use super::blob::Kernel;
use super::rpy::STOKESLET;
use super::wall::Image;
use crate::linalg::Matrix;

/// How many sets of forces share each tensor. Their sums just fit the registers.
pub const SETS: usize = 6;
/// Enough work to hide a task's overhead.
const TARGETS_IN_A_TASK: usize = 8 * WIDEST;

/// Stokeslets: their positions, and a column of forces for each set.
pub type Sources<'a> = (&'a [Vec3], &'a Matrix);

/// The velocity at each of the `targets`, for each unit force at one of the `sources`.
pub fn stokeslet_matrix(targets: &[Vec3], sources: &[Vec3]) -> Matrix {
    Kernel::Rpy.matrix(targets, 0.0, sources, 0.0)
}

/// The velocities at `targets`, with a column for each of the `sets`.
pub fn stokeslet_flow(targets: &[Vec3], sources: &[Sources], sets: usize) -> Matrix {
    flow::<false>(targets, sources, sets)
}

/// What a wall adds to that.
pub fn image_flow(targets: &[Vec3], sources: &[Sources], sets: usize) -> Matrix {
    flow::<true>(targets, sources, sets)
}

fn flow<const IMAGE: bool>(targets: &[Vec3], sources: &[Sources], sets: usize) -> Matrix {
    let mut velocities = Matrix::zeros(3 * targets.len(), sets);
    let mut first = 0;
    while first < sets {
        let add = if sets - first > 2 { add_sets::<SETS, IMAGE> } else { add_sets::<1, IMAGE> };
        first += add(targets, sources, first, &mut velocities);
    }
    velocities
}

/// Fills up to `N` columns from `first` on, and says how many.
fn add_sets<const N: usize, const IMAGE: bool>(
    targets: &[Vec3],
    sources: &[Sources],
    first: usize,
    velocities: &mut Matrix,
) -> usize {
    let sets = N.min(velocities.ncols() - first);
    let gather = |&(positions, forces): &Sources| -> Vec<(Vec3, [[f64; 3]; N])> {
        let force = |source: usize, set: usize| each_axis!(k => forces[(3 * source + k, first + set.min(sets - 1))] * STOKESLET);
        positions
            .iter()
            .enumerate()
            .map(|(source, &at)| (at, std::array::from_fn(|set| force(source, set))))
            .collect()
    };
    let sources: Vec<_> = sources.iter().flat_map(gather).collect();
    let level = SimdLevel::best();
    let flows: Vec<[[f64; 3]; N]> = targets
        .par_chunks(TARGETS_IN_A_TASK)
        .flat_map_iter(|targets| level.run(Flow::<N, IMAGE> { targets, sources: &[&sources] }))
        .collect();
    for (target, flow) in flows.iter().enumerate() {
        for (set, velocity) in flow[..sets].iter().enumerate() {
            velocities.fixed_view_mut::<3, 1>(3 * target, first + set).copy_from_slice(velocity);
        }
    }
    sets
}

/// A Stokeslet's place, and its force times [`STOKESLET`] in each set.
pub type Source<const N: usize> = (Vec3, [[f64; 3]; N]);

/// The velocities in each set at some targets, on one thread.
pub struct Flow<'a, const N: usize, const IMAGE: bool> {
    pub targets: &'a [Vec3],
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
            for run in self.sources {
                for (position, forces) in *run {
                    let d = each_axis!(k => target[k] - zero.splat(position[k]));
                    if IMAGE {
                        let image = Image::new(
                            [d[0], d[1]],
                            [target[2], zero],
                            [zero.splat(position.z), zero],
                        );
                        for (sum, force) in sums.iter_mut().zip(forces) {
                            *sum = image.added(*sum, &each_axis!(k => zero.splat(force[k])));
                        }
                        continue;
                    }
                    let q = dot(&d, &d).inverse_root();
                    let scaled = each_axis!(k => d[k] * (q * q * q));
                    for (sum, force) in sums.iter_mut().zip(forces) {
                        let force = each_axis!(k => zero.splat(force[k]));
                        let along = dot(&scaled, &force);
                        *sum = each_axis!(k => along.mul_add(d[k], q.mul_add(force[k], sum[k])));
                    }
                }
            }
            let mut lanes = [0.0; WIDEST];
            for (slot, sum) in sums.as_flattened().iter().enumerate() {
                sum.store(&mut lanes, 0);
                flows
                    .iter_mut()
                    .zip(lanes)
                    .for_each(|(flow, value)| flow[slot / 3][slot % 3] = value);
            }
        }
        flows
    }
}
