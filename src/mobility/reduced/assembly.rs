//! Builds the reduced matrices of a ring grid, with one target ring in each SIMD lane.
//!
//! The block between two rings is a sum of the blob tensor over the angles `δ` between their blobs.
//! [`crate::kernel::ring`] writes that block in moments: sums of the tensor's `f` and `g` times
//! powers of `w = 1 − cos δ`. This file sums those moments, and puts the blocks in their matrices.

use crate::grid::Rings;
use crate::kernel::blob::{Kernel, specialised};
use crate::kernel::lanes::{InstructionSet, Job, Lanes, MAX_LANES, padded};
use crate::kernel::ring::{Block, Moments, RingPair, azimuths};
use crate::linalg::Matrix;

/// The signs that a reflection in the plane z = 0 gives the components `(ρ, φ, z)`.
pub const REFLECTION: [f64; 3] = [1.0, 1.0, -1.0];

/// A grid's rings as arrays, padded so that a whole SIMD vector can be loaded from any index.
pub struct RingArrays {
    pub radius: Vec<f64>,
    height: Vec<f64>,
    /// This is 1 for a ring that is rotated by half a blob spacing, and 0 for the others.
    phase: Vec<f64>,
    /// For each distinct angle between the blobs of two rings of equal phase: its `w`, how many
    /// blobs lie at it, and what each of those two gains if the rings' phases differ.
    pub angles: Vec<[f64; 4]>,
}

impl RingArrays {
    pub fn new(grid: &Rings) -> Self {
        let [same, other] = [false, true].map(|staggered| azimuths(grid.n_phi, staggered));
        let angles =
            same.iter().zip(other).map(|(a, b)| [a.w, a.count, b.w - a.w, b.count - a.count]);
        Self {
            radius: padded(grid.rings.iter().map(|ring| ring.radius)),
            height: padded(grid.rings.iter().map(|ring| ring.height)),
            phase: padded(grid.rings.iter().map(|ring| f64::from(ring.staggered))),
            angles: angles.collect(),
        }
    }

    /// The radius, height and phase of one ring, repeated in every lane.
    #[inline(always)]
    pub fn splat<S: InstructionSet>(&self, zero: Lanes<S>, index: usize) -> [Lanes<S>; 3] {
        let Self { radius, height, phase, .. } = self;
        [zero.splat(radius[index]), zero.splat(height[index]), zero.splat(phase[index])]
    }

    /// The radii, heights and phases of the rings from `first` on, with one ring in each lane.
    #[inline(always)]
    pub fn load<S: InstructionSet>(&self, zero: Lanes<S>, first: usize) -> [Lanes<S>; 3] {
        let Self { radius, height, phase, .. } = self;
        [zero.load(radius, first), zero.load(height, first), zero.load(phase, first)]
    }
}

/// The squared distances `nearest + spread · w` between the blobs of two rings, in each lane.
pub struct Distances<S: InstructionSet> {
    pub pair: RingPair<Lanes<S>>,
    phase_difference: Lanes<S>,
    nearest: Lanes<S>,
    spread: Lanes<S>,
}

impl<S: InstructionSet> Distances<S> {
    #[inline(always)]
    pub fn new(target: [Lanes<S>; 3], source: [Lanes<S>; 3]) -> Self {
        let (radial, rise) = (target[0] - source[0], target[1] - source[1]);
        Self {
            pair: RingPair { target_radius: target[0], source_radius: source[0], rise },
            phase_difference: (target[2] - source[2]).abs(),
            nearest: radial.mul_add(radial, rise * rise),
            spread: (target[0] + target[0]) * source[0],
        }
    }

    /// The squared distance at one of [`RingArrays::angles`], and the number of blobs at that angle
    /// times `w⁰`, `w¹` and so on.
    #[inline(always)]
    pub fn at<const POWERS: usize>(&self, angle: &[f64; 4]) -> (Lanes<S>, [Lanes<S>; POWERS]) {
        let phase = self.phase_difference;
        let w = phase.mul_add(phase.splat(angle[2]), phase.splat(angle[0]));
        let mut powers = [phase.mul_add(phase.splat(angle[3]), phase.splat(angle[1])); POWERS];
        for power in 1..POWERS {
            powers[power] = powers[power - 1] * w;
        }
        (self.spread.mul_add(w, self.nearest), powers)
    }
}

/// Adds `value` times each of the `powers` to the corresponding sum.
#[inline(always)]
pub fn accumulate<S: InstructionSet>(sums: &mut [Lanes<S>], value: Lanes<S>, powers: &[Lanes<S>]) {
    for power in 0..sums.len() {
        sums[power] = value.mul_add(powers[power], sums[power]);
    }
}

/// One of the systems that the blob matrix splits into.
pub struct System {
    /// The lower triangle, with the unknowns of each ring next to each other.
    pub matrix: Matrix,
    /// Which of `(ρ, φ, z)` are its unknowns.
    pub components: &'static [usize],
    /// Which of the unit motions of [`super::solve`] are its right-hand sides.
    pub motions: &'static [usize],
    /// This is 1 if its forces are even under a reflection in z = 0, and −1 if they are odd.
    pub parity: f64,
}

/// The job of building all the systems of a grid. A `mirrored` grid has unknowns in one half only.
pub struct Assembly<'a> {
    pub grid: &'a Rings,
    pub arrays: &'a RingArrays,
    pub mirrored: bool,
    pub kernel: Kernel,
}

impl Job for Assembly<'_> {
    type Output = Vec<System>;

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) -> Vec<System> {
        let (zero, total) = (Lanes::zero(simd), self.grid.rings.len());
        let count = if self.mirrored { total.div_ceil(2) } else { total };
        let mut systems = self.empty_systems(count);
        for source in 0..count {
            for first in (source..count).step_by(S::WIDTH) {
                let targets = self.arrays.load(zero, first);
                let direct = self.blocks(targets, source);
                let reflected = if self.mirrored {
                    self.blocks(targets, total - 1 - source)
                } else {
                    [[[zero; 3]; 3]; 2]
                };
                let slot = Slot { first, targets: S::WIDTH.min(count - first), source };
                slot.write::<S, 2>(&mut systems[0], [0, 2], &direct[0], &reflected[0]);
                slot.write::<S, 1>(&mut systems[1], [1], &direct[0], &reflected[0]);
                for system in &mut systems[2..] {
                    slot.write::<S, 3>(system, [0, 1, 2], &direct[1], &reflected[1]);
                }
            }
        }
        systems.iter_mut().for_each(|system| self.pin_idle_components(system));
        systems
    }
}

impl Assembly<'_> {
    /// The systems for `count` rings: mode 0's meridional flow, mode 0's swirl, and then mode 1, which
    /// a mirror plane splits into its even and its odd part.
    fn empty_systems(&self, count: usize) -> Vec<System> {
        let system = |components: &'static [usize], motions, parity| {
            let size = count * components.len();
            System { matrix: Matrix::zeros(size, size), components, motions, parity }
        };
        let mut systems = vec![system(&[0, 2], &[0], -1.0), system(&[1], &[2], 1.0)];
        if self.mirrored {
            systems.extend([system(&[0, 1, 2], &[1], 1.0), system(&[0, 1, 2], &[3], -1.0)]);
        } else {
            systems.push(system(&[0, 1, 2], &[1, 3], 1.0));
        }
        systems
    }

    /// The blocks of modes 0 and 1, from the ring `source` to each of the `targets`.
    #[inline(always)]
    fn blocks<S: InstructionSet>(
        &self,
        targets: [Lanes<S>; 3],
        source: usize,
    ) -> [Block<Lanes<S>>; 2] {
        let zero = targets[0].splat(0.0);
        let distances = Distances::new(targets, self.arrays.splat(zero, source));
        let mut moments = Moments { f: [zero; 3], g: [zero; 4] };
        specialised!(kernel = self.kernel => for angle in &self.arrays.angles {
            let (square, powers) = distances.at::<4>(angle);
            let [tensor, _] = kernel.at_each(square, self.grid.blob_radius);
            accumulate(&mut moments.f, tensor.f, &powers);
            accumulate(&mut moments.g, tensor.g, &powers);
        });
        distances.pair.rigid_blocks(&moments, zero)
    }

    /// On a ring in the mirror plane, some components of force cancel against their own reflections.
    /// They carry no load, so any positive entry for them makes the matrix definite.
    fn pin_idle_components(&self, system: &mut System) {
        let (total, width) = (self.grid.rings.len(), system.components.len());
        for (offset, &component) in system.components.iter().enumerate() {
            if self.mirrored && total % 2 == 1 && system.parity * REFLECTION[component] < 0.0 {
                let row = total / 2 * width + offset;
                system.matrix[(row, row)] += 1.0;
            }
        }
    }
}

/// The part of a matrix from the ring `source` to a number of `targets`, from the ring `first` on.
struct Slot {
    first: usize,
    targets: usize,
    source: usize,
}

impl Slot {
    /// Writes the sum of the source's `direct` blocks and those of its reflection. The `components`
    /// are the system's own, given again so that the compiler knows them and unrolls the loops.
    #[inline(always)]
    fn write<S: InstructionSet, const WIDTH: usize>(
        &self,
        system: &mut System,
        components: [usize; WIDTH],
        direct: &Block<Lanes<S>>,
        reflected: &Block<Lanes<S>>,
    ) {
        let size = system.matrix.nrows();
        for (offset, &source) in components.iter().enumerate() {
            let sign = direct[0][0].splat(system.parity * REFLECTION[source]);
            let mut entries = [[0.0; MAX_LANES]; WIDTH];
            for (entries, &target) in entries.iter_mut().zip(&components) {
                reflected[target][source].mul_add(sign, direct[target][source]).store(entries, 0);
            }
            let start = (self.source * WIDTH + offset) * size + self.first * WIDTH;
            let column = &mut system.matrix.as_mut_slice()[start..start + self.targets * WIDTH];
            for (lane, ring) in column.chunks_exact_mut(WIDTH).enumerate() {
                for row in 0..WIDTH {
                    ring[row] = entries[row][lane];
                }
            }
        }
    }
}
