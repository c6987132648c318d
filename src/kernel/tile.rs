//! The flow between two tiles of blobs, in f64. Each tensor serves both of its blobs.
//!
//! The vector loop treats overlapping blobs as if they just touched, which keeps it free of
//! branches; a scalar pass then adds what that leaves out.

use super::lanes::{InstructionSet, Job, Lanes, WIDEST, dot, each_axis};
use super::rpy::{STOKESLET, rpy};
use super::wall::Image;
use super::{Blob, Vec3};

/// How many vectors the inner loop takes at once, to hide the latency of the root.
const UNROLL: usize = 2;
const PACKED: usize = UNROLL * WIDEST;

/// On a cache line of its own, so that no load straddles two.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Line([f64; PACKED]);

/// A vector for each blob of a tile, with the x, y and z of consecutive blobs together.
pub struct Packed(Vec<[Line; 3]>);

impl Packed {
    pub fn zeros(count: usize) -> Self {
        Self(vec![Default::default(); count.div_ceil(PACKED)])
    }

    pub fn new(vectors: impl ExactSizeIterator<Item = Vec3>) -> Self {
        let mut packed = Self::zeros(vectors.len());
        vectors.enumerate().for_each(|(index, vector)| packed.add_at(index, vector));
        packed
    }

    #[inline(always)]
    pub fn at(&self, index: usize) -> Vec3 {
        let pack = &self.0[index / PACKED];
        each_axis!(k => pack[k].0[index % PACKED]).into()
    }

    #[inline(always)]
    fn add_at(&mut self, index: usize, vector: Vec3) {
        for (line, value) in self.0[index / PACKED].iter_mut().zip(&vector) {
            line.0[index % PACKED] += value;
        }
    }

    pub fn add(&mut self, other: &Self) {
        for (total, part) in self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            total.0.iter_mut().zip(part.0).for_each(|(total, part)| *total += part);
        }
    }
}

/// At least one blob. Copies of the last, which carry no force, fill its last pack.
pub struct Tile {
    positions: Packed,
    radii: Vec<Line>,
    is_mixed: bool,
    pub count: usize,
}

impl Tile {
    pub fn new(blobs: &[Blob]) -> Self {
        let (count, blob) = (blobs.len(), |index: usize| blobs[index.min(blobs.len() - 1)]);
        let radii = |pack: usize| Line(std::array::from_fn(|k| blob(PACKED * pack + k).1));
        Self {
            positions: Packed::new((0..count.next_multiple_of(PACKED)).map(|index| blob(index).0)),
            radii: (0..count.div_ceil(PACKED)).map(radii).collect(),
            is_mixed: blobs.iter().any(|other| other.1 != blobs[0].1),
            count,
        }
    }

    #[inline(always)]
    fn blob(&self, index: usize) -> Blob {
        (self.positions.at(index), self.radii[index / PACKED].0[index % PACKED])
    }
}

/// Two tiles with their forces. Velocities are in units of [`STOKESLET`].
pub struct Interaction<'a> {
    pub near: (&'a Tile, &'a Packed),
    pub far: (&'a Tile, &'a Packed),
    pub near_velocities: &'a mut Packed,
    pub far_velocities: &'a mut Packed,
    /// Whether it is the wall's part of their flow, and not that of free space.
    pub is_image: bool,
}

impl Job for Interaction<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(mut self, simd: S) {
        for blob in 0..self.near.0.count {
            let velocity = match (self.is_image, self.far.0.is_mixed) {
                (true, _) => self.image(simd, blob),
                (false, true) => self.free::<S, true>(simd, blob),
                (false, false) => self.free::<S, false>(simd, blob),
            };
            self.near_velocities.add_at(blob, each_axis!(k => velocity[k].sum()).into());
        }
    }
}

impl Interaction<'_> {
    #[inline(always)]
    fn free<S: InstructionSet, const MIXED: bool>(
        &mut self,
        simd: S,
        blob: usize,
    ) -> [Lanes<S>; 3] {
        let (zero, (far, far_forces)) = (Lanes::zero(simd), self.far);
        let ((centre, radius), push) = (self.near.0.blob(blob), self.near.1.at(blob));
        let (centre, push) =
            (each_axis!(k => zero.splat(centre[k])), each_axis!(k => zero.splat(push[k])));
        let (own, common) = (zero.splat(radius), zero.splat(far.radii[0].0[0]));
        let (mut velocity, mut least_room) = ([zero; 3], zero);
        for (((positions, radii), forces), velocities) in far
            .positions
            .0
            .iter()
            .zip(&far.radii)
            .zip(&far_forces.0)
            .zip(&mut self.far_velocities.0)
        {
            for first in (0..PACKED).step_by(UNROLL * S::WIDTH) {
                let (mut separations, mut inverses) = ([[zero; 3]; UNROLL], [zero; UNROLL]);
                for (step, (d, q)) in separations.iter_mut().zip(&mut inverses).enumerate() {
                    let at = first + step * S::WIDTH;
                    *d = each_axis!(k => centre[k] - zero.load(&positions[k].0, at));
                    let (square, contact) =
                        (dot(d, d), own + if MIXED { zero.load(&radii.0, at) } else { common });
                    least_room = least_room.min(square - contact * contact);
                    *q = square.max(contact * contact).inverse_root();
                }
                for (step, (d, &q)) in separations.iter().zip(&inverses).enumerate() {
                    let at = first + step * S::WIDTH;
                    let its = if MIXED { zero.load(&radii.0, at) } else { common };
                    let (size, q2) = (its.mul_add(its, own * own), q * q);
                    let q3 = q * q2;
                    let f = (size * zero.splat(1.0 / 3.0)).mul_add(q3, q);
                    let g = (size * q2).subtract_product(q3, q3);
                    let force = each_axis!(k => zero.load(&forces[k].0, at));
                    let (inward, outward) = (g * dot(d, &force), g * dot(d, &push));
                    velocity =
                        each_axis!(k => inward.mul_add(d[k], f.mul_add(force[k], velocity[k])));
                    each_axis!(k => {
                        let before = zero.load(&velocities[k].0, at);
                        outward.mul_add(d[k], f.mul_add(push[k], before)).store(&mut velocities[k].0, at);
                    });
                }
            }
        }
        if least_room.least() < 0.0 {
            for (pack, (positions, radii)) in far.positions.0.iter().zip(&far.radii).enumerate() {
                for at in (0..PACKED).step_by(S::WIDTH) {
                    let d = each_axis!(k => centre[k] - zero.load(&positions[k].0, at));
                    let contact = own + zero.load(&radii.0, at);
                    if (dot(&d, &d) - contact * contact).least() < 0.0 {
                        self.mend_overlaps(blob, PACKED * pack + at, S::WIDTH);
                    }
                }
            }
        }
        velocity
    }

    #[inline(always)]
    fn mend_overlaps(&mut self, blob: usize, first: usize, count: usize) {
        let ((near, near_forces), (far, far_forces)) = (self.near, self.far);
        let (centre, radius) = near.blob(blob);
        for other in first..far.count.min(first + count) {
            let (place, its) = far.blob(other);
            let (d, contact) = (centre - place, (radius + its).powi(2));
            if d.norm_squared() < contact {
                let (tensor, counted) =
                    (rpy(d.norm_squared(), radius, its), rpy(contact, radius, its));
                let (f, g) =
                    ((tensor.f - counted.f) / STOKESLET, (tensor.g - counted.g) / STOKESLET);
                let flow = |force: Vec3| force * f + d * (g * d.dot(&force));
                self.near_velocities.add_at(blob, flow(far_forces.at(other)));
                self.far_velocities.add_at(other, flow(near_forces.at(blob)));
            }
        }
    }

    #[inline(always)]
    fn image<S: InstructionSet>(&mut self, simd: S, blob: usize) -> [Lanes<S>; 3] {
        let (zero, (far, far_forces)) = (Lanes::zero(simd), self.far);
        let ((centre, radius), push) = (self.near.0.blob(blob), self.near.1.at(blob));
        let (centre, push) =
            (each_axis!(k => zero.splat(centre[k])), each_axis!(k => zero.splat(push[k])));
        let (own, mut velocity) = ([centre[2], zero.splat(radius * radius / 3.0)], [zero; 3]);
        for (((positions, radii), forces), velocities) in far
            .positions
            .0
            .iter()
            .zip(&far.radii)
            .zip(&far_forces.0)
            .zip(&mut self.far_velocities.0)
        {
            for at in (0..PACKED).step_by(S::WIDTH) {
                let ([x, y, height], its) =
                    (each_axis!(k => zero.load(&positions[k].0, at)), zero.load(&radii.0, at));
                let image = Image::new(
                    [centre[0] - x, centre[1] - y],
                    own,
                    [height, its * its * zero.splat(1.0 / 3.0)],
                );
                velocity = image.added(velocity, &each_axis!(k => zero.load(&forces[k].0, at)));
                let theirs =
                    image.reversed().added(each_axis!(k => zero.load(&velocities[k].0, at)), &push);
                each_axis!(k => theirs[k].store(&mut velocities[k].0, at));
            }
        }
        velocity
    }
}
