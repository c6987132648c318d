//! The innermost loop of a direct sum: the flow between two tiles, which are groups of blobs small
//! enough for the cache. Each pair's tensor is computed once, and gives both blobs their velocity.
//!
//! RPY's vector loop treats overlapping blobs as if they just touched, which keeps it free of
//! branches. A scalar pass then corrects the few pairs that do overlap. The other kernels are smooth.

use super::blob::Kernel;
use super::copies::SourceCopy;
use super::ewald::split::Screen;
use super::lanes::{InstructionSet, Job, Lanes, MAX_LANES, dot, each_axis};
use super::rpy::{self, STOKESLET};
use super::tensor::Tensor;
use super::wall::Image;
use super::{Blob, Vec3};

/// The inner loop takes this many SIMD vectors at once, to hide the latency of the square root. More
/// would not fit the registers. The direct sum's row of `cargo bench` shows the effect.
const UNROLL: usize = 2;
/// Blobs are stored in packs of this many.
const PACK: usize = UNROLL * MAX_LANES;

/// One number for each blob of a pack. It is aligned so that no load straddles two cache lines.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Line([f64; PACK]);

/// A vector for each blob of a tile. Each pack holds its blobs' x, then their y, then their z.
pub struct Packed(Vec<[Line; 3]>);

impl Packed {
    pub fn zeros(count: usize) -> Self {
        Self(vec![Default::default(); count.div_ceil(PACK)])
    }

    pub fn new(vectors: impl ExactSizeIterator<Item = Vec3>) -> Self {
        let mut packed = Self::zeros(vectors.len());
        vectors.enumerate().for_each(|(index, vector)| packed.add_at(index, vector));
        packed
    }

    #[inline(always)]
    pub fn at(&self, index: usize) -> Vec3 {
        let pack = &self.0[index / PACK];
        each_axis!(k => pack[k].0[index % PACK]).into()
    }

    #[inline(always)]
    fn add_at(&mut self, index: usize, vector: Vec3) {
        for (line, value) in self.0[index / PACK].iter_mut().zip(&vector) {
            line.0[index % PACK] += value;
        }
    }

    /// Makes this a tile's worth of zeros, in the memory that it has.
    pub fn reset(&mut self, count: usize) {
        self.0.clear();
        self.0.resize(count.div_ceil(PACK), Default::default());
    }

    pub fn add(&mut self, other: &Self) {
        for (total, part) in self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            total.0.iter_mut().zip(part.0).for_each(|(total, part)| *total += part);
        }
    }
}

/// One or more blobs. The last pack is filled with copies of the last blob, which carry no force.
pub struct Tile {
    positions: Packed,
    radii: Vec<Line>,
    has_unequal_radii: bool,
    pub count: usize,
}

impl Tile {
    pub fn new(blobs: &[Blob]) -> Self {
        let (count, blob) = (blobs.len(), |index: usize| blobs[index.min(blobs.len() - 1)]);
        let radii = |pack: usize| Line(std::array::from_fn(|k| blob(PACK * pack + k).1));
        Self {
            positions: Packed::new((0..count.next_multiple_of(PACK)).map(|index| blob(index).0)),
            radii: (0..count.div_ceil(PACK)).map(radii).collect(),
            has_unequal_radii: blobs.iter().any(|other| other.1 != blobs[0].1),
            count,
        }
    }

    #[inline(always)]
    fn blob(&self, index: usize) -> Blob {
        (self.positions.at(index), self.radii[index / PACK].0[index % PACK])
    }
}

/// Two tiles with their forces, and the sums of velocities that their flow is added to, in units of
/// [`STOKESLET`]. The first tile's blobs are taken one by one, and the second's fill the SIMD lanes.
pub struct Interaction<'a> {
    pub kernel: Kernel,
    pub first: (&'a Tile, &'a Packed),
    pub second: (&'a Tile, &'a Packed),
    pub first_velocities: &'a mut Packed,
    pub second_velocities: &'a mut Packed,
    /// The copy of the second tile that acts.
    pub copy: SourceCopy,
    /// Ewald's smooth part, if that is to be left out.
    pub screen: Option<&'a Screen>,
}

impl Job for Interaction<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(mut self, simd: S) {
        let zero = Lanes::zero(simd);
        for blob in 0..self.first.0.count {
            let ((centre, radius), force) =
                (self.first_blob(blob), self.first.1.at(blob) * self.copy.weight);
            let centre = each_axis!(k => zero.splat(centre[k]));
            let force = each_axis!(k => zero.splat(force[k]));
            let velocity = match self.kernel {
                Kernel::Rpy if self.copy.is_mirrored => {
                    self.wall_flow(Kernel::Rpy, centre, radius, force)
                }
                kernel if self.copy.is_mirrored => self.wall_flow(kernel, centre, radius, force),
                Kernel::Rpy if let Some(screen) = self.screen => {
                    self.screened_flow(screen, blob, centre, radius, force)
                }
                Kernel::Rpy if self.second.0.has_unequal_radii => {
                    self.rpy_flow::<S, true>(blob, centre, radius, force)
                }
                Kernel::Rpy => self.rpy_flow::<S, false>(blob, centre, radius, force),
                kernel => self.smooth_flow(kernel, centre, radius, force),
            };
            self.first_velocities
                .add_at(blob, each_axis!(k => velocity[k].sum() * self.copy.weight).into());
        }
    }
}

/// Adds the flows between one blob and a vector of a pack's blobs, from the index `at` on. Each
/// side is given by its forces and its sums of velocities.
#[inline(always)]
fn exchange<S: InstructionSet>(
    Tensor { f, g }: Tensor<Lanes<S>>,
    d: &[Lanes<S>; 3],
    (force, velocity): (&[Lanes<S>; 3], &mut [Lanes<S>; 3]),
    (forces, sums): (&[Line; 3], &mut [Line; 3]),
    at: usize,
) {
    let other = each_axis!(k => f.load(&forces[k].0, at));
    let (inward, outward) = (g * dot(d, &other), g * dot(d, force));
    each_axis!(k => {
        velocity[k] = inward.mul_add(d[k], f.mul_add(other[k], velocity[k]));
        let sum = f.mul_add(force[k], f.load(&sums[k].0, at));
        outward.mul_add(d[k], sum).store(&mut sums[k].0, at);
    });
}

impl Interaction<'_> {
    /// A `blob` of the first tile, as the second tile's copy sees it.
    #[inline(always)]
    fn first_blob(&self, blob: usize) -> Blob {
        let (centre, radius) = self.first.0.blob(blob);
        (centre - self.copy.shift, radius)
    }

    /// Adds the flow of one `blob` of the first tile to the second tile's velocities, and returns
    /// the flow of the second tile at that blob, still to be summed over the lanes.
    #[inline(always)]
    fn rpy_flow<S: InstructionSet, const UNEQUAL: bool>(
        &mut self,
        blob: usize,
        centre: [Lanes<S>; 3],
        radius: f64,
        force: [Lanes<S>; 3],
    ) -> [Lanes<S>; 3] {
        let (zero, (tile, forces)) = (centre[0].splat(0.0), self.second);
        let (a, common_radius) = (zero.splat(radius), zero.splat(tile.radii[0].0[0]));
        let (mut velocity, mut least_clearance) = ([zero; 3], zero);
        let packs = tile.positions.0.iter().zip(&tile.radii).zip(&forces.0);
        for (((positions, radii), forces), sums) in packs.zip(&mut self.second_velocities.0) {
            for first in (0..PACK).step_by(UNROLL * S::WIDTH) {
                let (mut separations, mut inverses) = ([[zero; 3]; UNROLL], [zero; UNROLL]);
                for (step, (d, q)) in separations.iter_mut().zip(&mut inverses).enumerate() {
                    let at = first + step * S::WIDTH;
                    *d = each_axis!(k => centre[k] - zero.load(&positions[k].0, at));
                    let contact = a + if UNEQUAL { zero.load(&radii.0, at) } else { common_radius };
                    let square = dot(d, d);
                    least_clearance = least_clearance.min(square - contact * contact);
                    *q = square.max(contact * contact).inverse_root();
                }
                for (step, (d, &q)) in separations.iter().zip(&inverses).enumerate() {
                    let at = first + step * S::WIDTH;
                    let b = if UNEQUAL { zero.load(&radii.0, at) } else { common_radius };
                    let [tensor, _] = rpy::apart(q, b.mul_add(b, a * a), 1.0);
                    exchange(tensor, d, (&force, &mut velocity), (forces, sums), at);
                }
            }
        }
        if least_clearance.min_lane() < 0.0 {
            for (pack, (positions, radii)) in tile.positions.0.iter().zip(&tile.radii).enumerate() {
                for at in (0..PACK).step_by(S::WIDTH) {
                    let d = each_axis!(k => centre[k] - zero.load(&positions[k].0, at));
                    let contact = a + zero.load(&radii.0, at);
                    if (dot(&d, &d) - contact * contact).min_lane() < 0.0 {
                        self.correct_overlaps(blob, PACK * pack + at, S::WIDTH);
                    }
                }
            }
        }
        velocity
    }

    /// Does what [`Self::rpy_flow`] does, less a `screen` and only within its cutoff.
    #[inline(always)]
    fn screened_flow<S: InstructionSet>(
        &mut self,
        screen: &Screen,
        blob: usize,
        centre: [Lanes<S>; 3],
        radius: f64,
        force: [Lanes<S>; 3],
    ) -> [Lanes<S>; 3] {
        let (zero, (tile, forces)) = (centre[0].splat(0.0), self.second);
        let (a, cutoff, mut velocity) =
            (zero.splat(radius), zero.splat(screen.squared_cutoff), [zero; 3]);
        let has_usual_sizes =
            !tile.has_unequal_radii && radius.powi(2) + tile.radii[0].0[0].powi(2) == screen.sizes;
        for (pack, (positions, radii)) in tile.positions.0.iter().zip(&tile.radii).enumerate() {
            for at in (0..PACK).step_by(S::WIDTH) {
                let (d, b) = (
                    each_axis!(k => centre[k] - zero.load(&positions[k].0, at)),
                    zero.load(&radii.0, at),
                );
                let (square, contact, sizes) =
                    (dot(&d, &d), (a + b) * (a + b), b.mul_add(b, a * a));
                if square.min_lane() >= screen.squared_cutoff {
                    continue;
                }
                let [whole, _] = rpy::apart(square.max(contact).inverse_root(), sizes, 1.0);
                let Tensor { mut f, mut g } = screen.at(0, square.min(cutoff));
                if !has_usual_sizes {
                    let (change, excess) =
                        (screen.at(1, square.min(cutoff)), sizes - zero.splat(screen.sizes));
                    (f, g) = (change.f.mul_add(excess, f), change.g.mul_add(excess, g));
                }
                let rest = Tensor {
                    f: square.if_below(cutoff, whole.f - f, zero),
                    g: square.if_below(cutoff, whole.g - g, zero),
                };
                exchange(
                    rest,
                    &d,
                    (&force, &mut velocity),
                    (&forces.0[pack], &mut self.second_velocities.0[pack]),
                    at,
                );
                if (square - contact).min_lane() < 0.0 {
                    self.correct_overlaps(blob, PACK * pack + at, S::WIDTH);
                }
            }
        }
        velocity
    }

    /// For those of `count` blobs of the second tile, from `start` on, that overlap the first tile's
    /// `blob`, adds the true flow less the flow at contact that the vector loop counted.
    #[inline(always)]
    fn correct_overlaps(&mut self, blob: usize, start: usize, count: usize) {
        let (centre, a) = self.first_blob(blob);
        for other in start..self.second.0.count.min(start + count) {
            let (other_centre, b) = self.second.0.blob(other);
            let (d, contact) = (centre - other_centre, (a + b).powi(2));
            if d.norm_squared() < contact {
                let [tensor, _] = Kernel::Rpy.at(d.norm_squared(), a, b);
                let [counted, _] = Kernel::Rpy.at(contact, a, b);
                let (f, g) = (tensor.f - counted.f, tensor.g - counted.g);
                let flow = |force: Vec3| {
                    (force * f + d * (g * d.dot(&force))) * (self.copy.weight / STOKESLET)
                };
                self.first_velocities.add_at(blob, flow(self.second.1.at(other)));
                self.second_velocities.add_at(other, flow(self.first.1.at(blob)));
            }
        }
    }

    /// Does for a smooth `kernel` what [`Self::rpy_flow`] does for RPY.
    #[inline(always)]
    fn smooth_flow<S: InstructionSet>(
        &mut self,
        kernel: Kernel,
        centre: [Lanes<S>; 3],
        radius: f64,
        force: [Lanes<S>; 3],
    ) -> [Lanes<S>; 3] {
        let (zero, (tile, forces)) = (centre[0].splat(0.0), self.second);
        let (a_squared, mut velocity) = (zero.splat(radius * radius), [zero; 3]);
        let packs = tile.positions.0.iter().zip(&tile.radii).zip(&forces.0);
        for (((positions, radii), forces), sums) in packs.zip(&mut self.second_velocities.0) {
            for at in (0..PACK).step_by(S::WIDTH) {
                let (d, b) = (
                    each_axis!(k => centre[k] - zero.load(&positions[k].0, at)),
                    zero.load(&radii.0, at),
                );
                let [tensor, _] = kernel.smooth(dot(&d, &d), b.mul_add(b, a_squared), 1.0);
                exchange(tensor, &d, (&force, &mut velocity), (forces, sums), at);
            }
        }
        velocity
    }

    /// Does for the wall's part of the flow what [`Self::rpy_flow`] does for the rest.
    #[inline(always)]
    fn wall_flow<S: InstructionSet>(
        &mut self,
        kernel: Kernel,
        centre: [Lanes<S>; 3],
        radius: f64,
        force: [Lanes<S>; 3],
    ) -> [Lanes<S>; 3] {
        let (zero, (tile, forces)) = (centre[0].splat(0.0), self.second);
        let (target, mut velocity) = ([centre[2], zero.splat(radius * radius / 3.0)], [zero; 3]);
        let packs = tile.positions.0.iter().zip(&tile.radii).zip(&forces.0);
        for (((positions, radii), forces), sums) in packs.zip(&mut self.second_velocities.0) {
            for at in (0..PACK).step_by(S::WIDTH) {
                let [x, y, height] = each_axis!(k => zero.load(&positions[k].0, at));
                let b = zero.load(&radii.0, at);
                let source = [height, b * b * zero.splat(1.0 / 3.0)];
                let image =
                    Image::in_kernel(kernel, [centre[0] - x, centre[1] - y], target, source);
                velocity = image.added(velocity, &each_axis!(k => zero.load(&forces[k].0, at)));
                let sum = each_axis!(k => zero.load(&sums[k].0, at));
                let sum = image.reversed().added(sum, &force);
                each_axis!(k => sum[k].store(&mut sums[k].0, at));
            }
        }
        velocity
    }
}
