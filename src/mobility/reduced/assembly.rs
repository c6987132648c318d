//! Builds the reduced matrices of a ring grid.
//!
//! Let every blob of the ring `j` carry a force in one azimuthal mode, with the amplitudes `λⱼ` in
//! `(ρ, φ, z)`. The blobs of the ring `i` then move in that mode, with the amplitudes `Σⱼ Bᵢⱼ λⱼ`. The
//! matrices here are made of the 3×3 blocks `Bᵢⱼ` of modes 0 and 1, in four steps.
//!
//! 1. *Distances.* Two blobs whose azimuths differ by `δ` are at the squared distance
//!    `(ρᵢ − ρⱼ)² + (zᵢ − zⱼ)² + 2 ρᵢ ρⱼ w`, where `w = 1 − cos δ`.
//! 2. *Moments.* Blobs a vector `d` apart interact by `f I + g d dᵀ`, where `f` and `g` depend on `|d|`.
//!    [`crate::kernel::ring`] writes `Bᵢⱼ` in
//!    the sums of `f wᵖ` and `g wᵖ` over the source ring, for `p` up to 3. The angles `δ` and `−δ` have
//!    the same `w`, so each is taken once, with a count.
//! 3. *Reflection.* If z = 0 is a mirror plane, the forces on the ring `j′` opposite to `j` are `±S λⱼ`,
//!    with `S = diag(1, 1, −1)`. Only one half then has unknowns, with the blocks `Bᵢⱼ ± Bᵢⱼ′ S`.
//! 4. *Systems.* In mode 0 the swirl `φ` does not couple to `(ρ, z)`, so that mode gives two systems. Mode 1
//!    gives one for each sign, or a single one without a mirror plane.
//!
//! Each SIMD lane holds one target ring `i`, so one pass over the angles gives several blocks.

use crate::grid::Rings;
use crate::kernel::blob::{Kernel, specialised};
use crate::kernel::lanes::{InstructionSet, Job, Lanes, MAX_LANES, padded};
use crate::kernel::ring::{Block, Moments, RingPair, azimuths};
use crate::linalg::Matrix;

/// The diagonal of `S`: the signs that a reflection in the plane z = 0 gives the components `(ρ, φ, z)`.
pub const REFLECTION: [f64; 3] = [1.0, 1.0, -1.0];

/// The components that each kind of system has as its unknowns.
const MERIDIONAL: [usize; 2] = [0, 2];
const SWIRL: [usize; 1] = [1];
const ALL: [usize; 3] = [0, 1, 2];
/// The unit motions, as [`super::solve`] numbers them.
const ALONG_Z: usize = 0;
const ALONG_X: usize = 1;
const ABOUT_Z: usize = 2;
const ABOUT_Y: usize = 3;
/// The two signs of step 3.
const EVEN: f64 = 1.0;
const ODD: f64 = -1.0;

/// A grid's rings as arrays, padded so that a whole SIMD vector can be loaded from any index.
pub struct RingArrays {
    pub radius: Vec<f64>,
    height: Vec<f64>,
    /// This is 1 for a ring that is rotated by half a blob spacing, and 0 for the others.
    phase: Vec<f64>,
    pub angles: Vec<Angle>,
}

/// One distinct angle between the blobs of two rings. Each field has its value for rings of equal phase, and
/// then what it gains if their phases differ, so that a lane chooses between the two without a branch.
pub struct Angle {
    w: [f64; 2],
    /// The number of blobs at that angle.
    count: [f64; 2],
}

impl RingArrays {
    pub fn new(grid: &Rings) -> Self {
        let [same, other] = [false, true].map(|staggered| azimuths(grid.n_phi, staggered));
        let angles = same
            .iter()
            .zip(other)
            .map(|(a, b)| Angle { w: [a.w, b.w - a.w], count: [a.count, b.count - a.count] });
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

/// Step 1: the squared distances `nearest + spread · w` between the blobs of two rings, in each lane.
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
    pub fn at<const POWERS: usize>(&self, angle: &Angle) -> (Lanes<S>, [Lanes<S>; POWERS]) {
        let phase = self.phase_difference;
        let w = phase.mul_add(phase.splat(angle.w[1]), phase.splat(angle.w[0]));
        let count = phase.mul_add(phase.splat(angle.count[1]), phase.splat(angle.count[0]));
        let mut powers = [count; POWERS];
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
    /// Which of the unit motions are its right-hand sides.
    pub motions: &'static [usize],
    /// Whether its forces are [`EVEN`] or [`ODD`] under a reflection in z = 0.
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
            // The matrices are symmetric, so the targets start at the source.
            for first in (source..count).step_by(S::WIDTH) {
                let targets = self.arrays.load(zero, first);
                let direct = self.blocks(targets, source);
                let reflected = if self.mirrored {
                    self.blocks(targets, total - 1 - source)
                } else {
                    [[[zero; 3]; 3]; 2]
                };
                let slot = Slot { first, targets: S::WIDTH.min(count - first), source };
                slot.write(&mut systems[0], MERIDIONAL, &direct[0], &reflected[0]);
                slot.write(&mut systems[1], SWIRL, &direct[0], &reflected[0]);
                for of_mode_1 in &mut systems[2..] {
                    slot.write(of_mode_1, ALL, &direct[1], &reflected[1]);
                }
            }
        }
        systems.iter_mut().for_each(|system| self.pin_idle_components(system));
        systems
    }
}

impl Assembly<'_> {
    /// Step 4: the systems for `count` rings: mode 0's meridional flow, mode 0's swirl, and then mode 1, which
    /// a mirror plane splits into its even and its odd part.
    fn empty_systems(&self, count: usize) -> Vec<System> {
        let system = |components: &'static [usize], motions, parity| {
            let size = count * components.len();
            System { matrix: Matrix::zeros(size, size), components, motions, parity }
        };
        let mut systems =
            vec![system(&MERIDIONAL, &[ALONG_Z], ODD), system(&SWIRL, &[ABOUT_Z], EVEN)];
        if self.mirrored {
            systems.extend([system(&ALL, &[ALONG_X], EVEN), system(&ALL, &[ABOUT_Y], ODD)]);
        } else {
            systems.push(system(&ALL, &[ALONG_X, ABOUT_Y], EVEN));
        }
        systems
    }

    /// Step 2: the blocks of modes 0 and 1, from the ring `source` to each of the `targets`.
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
    /// Step 3: writes the sum of the source's `direct` blocks and those of its reflection. The `components`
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
            // The lanes hold one component of many rings, and a column wants each ring's components together.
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
