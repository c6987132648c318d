//! Builds the reduced matrices, a vector of rings at a time.

use crate::grid::Rings;
use crate::kernel::lanes::{InstructionSet, Job, Lanes, WIDEST, padded};
use crate::kernel::ring::{Block, Moments, RingPair, azimuths};
use crate::kernel::rpy::EqualBlobs;
use crate::linalg::Matrix;

/// What a mirror in z does to the `(ρ, φ, z)` components.
pub const REFLECTION: [f64; 3] = [1.0, 1.0, -1.0];

/// The rings as padded arrays.
pub struct Circles {
    pub radius: Vec<f64>,
    pub height: Vec<f64>,
    /// 1 for a staggered ring and 0 for the rest.
    pub phase: Vec<f64>,
    /// For each distinct angle between rings in phase: `w` and its count, and what each gains
    /// when they are out of phase.
    angles: Vec<[f64; 4]>,
}

/// The angles between some pairs of rings, and the squared distances at them.
pub struct Orbit<S: InstructionSet> {
    pub pair: RingPair<Lanes<S>>,
    out_of_phase: Lanes<S>,
    nearest: Lanes<S>,
    spread: Lanes<S>,
}

impl Circles {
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

    pub fn angles(&self) -> &[[f64; 4]] {
        &self.angles
    }

    /// One ring in every lane.
    #[inline(always)]
    pub fn one<S: InstructionSet>(&self, zero: Lanes<S>, index: usize) -> [Lanes<S>; 3] {
        [
            zero.splat(self.radius[index]),
            zero.splat(self.height[index]),
            zero.splat(self.phase[index]),
        ]
    }

    /// Consecutive rings, one in each lane.
    #[inline(always)]
    pub fn run<S: InstructionSet>(&self, zero: Lanes<S>, first: usize) -> [Lanes<S>; 3] {
        [
            zero.load(&self.radius, first),
            zero.load(&self.height, first),
            zero.load(&self.phase, first),
        ]
    }
}

impl<S: InstructionSet> Orbit<S> {
    #[inline(always)]
    pub fn new(target: [Lanes<S>; 3], source: [Lanes<S>; 3]) -> Self {
        let (gap, rise, both) =
            (target[0] - source[0], target[1] - source[1], target[0] * source[0]);
        Self {
            pair: RingPair { target_radius: target[0], source_radius: source[0], rise },
            out_of_phase: (target[2] - source[2]).abs(),
            nearest: gap.mul_add(gap, rise * rise),
            spread: both + both,
        }
    }

    /// The squared distance at an angle, and its count times the powers of `w` from 0 up.
    #[inline(always)]
    pub fn at<const POWERS: usize>(&self, angle: &[f64; 4]) -> (Lanes<S>, [Lanes<S>; POWERS]) {
        let turn = self.out_of_phase;
        let w = turn.mul_add(turn.splat(angle[2]), turn.splat(angle[0]));
        let mut powers = [turn.mul_add(turn.splat(angle[3]), turn.splat(angle[1])); POWERS];
        for power in 1..POWERS {
            powers[power] = powers[power - 1] * w;
        }
        (self.spread.mul_add(w, self.nearest), powers)
    }
}

/// Adds `value` times each power to its sum.
#[inline(always)]
pub fn accumulate<S: InstructionSet>(sums: &mut [Lanes<S>], value: Lanes<S>, powers: &[Lanes<S>]) {
    for power in 0..sums.len() {
        sums[power] = value.mul_add(powers[power], sums[power]);
    }
}

/// The lower triangle of one decoupled system, with the unknowns of each ring together.
pub struct System {
    pub matrix: Matrix,
    pub components: &'static [usize],
    /// Which unit motions it carries.
    pub loads: &'static [usize],
    /// Whether its forces are even (1) or odd (−1) in a mirror.
    pub parity: f64,
}

pub struct Assembly<'a> {
    pub rings: &'a Rings,
    pub circles: &'a Circles,
    pub mirrored: bool,
}

impl Job for Assembly<'_> {
    type Output = Vec<System>;

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) -> Vec<System> {
        let total = self.rings.rings.len();
        let count = if self.mirrored { total.div_ceil(2) } else { total };
        let mut systems = self.empty_systems(count);
        let (zero, blobs) = (Lanes::zero(simd), EqualBlobs::new(simd, self.rings.blob_radius));
        for source in 0..count {
            for first in (source..count).step_by(S::WIDTH) {
                let targets = self.circles.run(zero, first);
                let direct = self.blocks(&blobs, targets, source);
                let image = if self.mirrored {
                    self.blocks(&blobs, targets, total - 1 - source)
                } else {
                    [[[zero; 3]; 3]; 2]
                };
                let place = Slot { first, targets: S::WIDTH.min(count - first), source };
                place.write::<S, 2>(&mut systems[0], [0, 2], &direct[0], &image[0]);
                place.write::<S, 1>(&mut systems[1], [1], &direct[0], &image[0]);
                for system in &mut systems[2..] {
                    place.write::<S, 3>(system, [0, 1, 2], &direct[1], &image[1]);
                }
            }
        }
        systems.iter_mut().for_each(|system| self.pin_idle_directions(system));
        systems
    }
}

impl Assembly<'_> {
    fn empty_systems(&self, count: usize) -> Vec<System> {
        let system = |components: &'static [usize], loads, parity| {
            let size = count * components.len();
            System { matrix: Matrix::zeros(size, size), components, loads, parity }
        };
        let mut systems = vec![system(&[0, 2], &[0], -1.0), system(&[1], &[2], 1.0)];
        if self.mirrored {
            systems.extend([system(&[0, 1, 2], &[1], 1.0), system(&[0, 1, 2], &[3], -1.0)]);
        } else {
            systems.push(system(&[0, 1, 2], &[1, 3], 1.0));
        }
        systems
    }

    #[inline(always)]
    fn blocks<S: InstructionSet>(
        &self,
        blobs: &EqualBlobs<S>,
        targets: [Lanes<S>; 3],
        source: usize,
    ) -> [Block<Lanes<S>>; 2] {
        let zero = targets[0].splat(0.0);
        let orbit = Orbit::new(targets, self.circles.one(zero, source));
        let mut moments = Moments { f: [zero; 3], g: [zero; 4] };
        for angle in self.circles.angles() {
            let (square, powers) = orbit.at::<4>(angle);
            let (tensor, _) = blobs.at(square);
            accumulate(&mut moments.f, tensor.f, &powers);
            accumulate(&mut moments.g, tensor.g, &powers);
        }
        orbit.pair.rigid_blocks(&moments, zero)
    }

    /// In the mirror plane, some directions of force cancel against their own images. They carry no
    /// load, so any positive entry makes the matrix definite.
    fn pin_idle_directions(&self, system: &mut System) {
        let (total, width) = (self.rings.rings.len(), system.components.len());
        for (slot, &component) in system.components.iter().enumerate() {
            if self.mirrored && total % 2 == 1 && system.parity * REFLECTION[component] < 0.0 {
                let row = total / 2 * width + slot;
                system.matrix[(row, row)] += 1.0;
            }
        }
    }
}

/// Where a vector of blocks belongs in a matrix.
struct Slot {
    first: usize,
    targets: usize,
    source: usize,
}

impl Slot {
    #[inline(always)]
    fn write<S: InstructionSet, const WIDTH: usize>(
        &self,
        system: &mut System,
        components: [usize; WIDTH],
        direct: &Block<Lanes<S>>,
        image: &Block<Lanes<S>>,
    ) {
        let size = system.matrix.nrows();
        for (slot, &source) in components.iter().enumerate() {
            let sign = direct[0][0].splat(system.parity * REFLECTION[source]);
            let mut entries = [[0.0; WIDEST]; WIDTH];
            for (entries, &target) in entries.iter_mut().zip(&components) {
                image[target][source].mul_add(sign, direct[target][source]).store(entries, 0);
            }
            let start = (self.source * WIDTH + slot) * size + self.first * WIDTH;
            let column = &mut system.matrix.as_mut_slice()[start..start + self.targets * WIDTH];
            for (lane, ring) in column.chunks_exact_mut(WIDTH).enumerate() {
                for row in 0..WIDTH {
                    ring[row] = entries[row][lane];
                }
            }
        }
    }
}
