//! The RPY sum over pairs of blobs, in f64.
//!
//! Blobs are held in tiles that fit the first-level cache. Each pair of tiles is visited once, and
//! each tensor serves both of its blobs. The vector loop treats overlapping blobs as if they just
//! touched, which keeps it free of branches; a scalar pass then adds what that leaves out.

use std::sync::Mutex;

use rayon::prelude::*;

use super::Vec3;
use super::lanes::{InstructionSet, Job, Lanes, Level, WIDEST};
use super::rpy::{STOKESLET, rpy};

/// How many vectors the inner loop takes at once, to hide the latency of the root.
const UNROLL: usize = 2;

/// On a cache line of its own, so that no load straddles two.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Line([f64; UNROLL * WIDEST]);

/// The x, y and z of consecutive blobs.
type Pack = [Line; 3];

const PACKED: usize = UNROLL * WIDEST;

fn pack(vectors: impl ExactSizeIterator<Item = Vec3>, padding: Vec3) -> Vec<Pack> {
    let mut packs =
        vec![[0, 1, 2].map(|axis| Line([padding[axis]; PACKED])); vectors.len().div_ceil(PACKED)];
    for (index, vector) in vectors.enumerate() {
        (0..3).for_each(|axis| packs[index / PACKED][axis].0[index % PACKED] = vector[axis]);
    }
    packs
}

#[inline(always)]
fn unpack(packs: &[Pack], index: usize) -> Vec3 {
    let pack = &packs[index / PACKED];
    Vec3::new(pack[0].0[index % PACKED], pack[1].0[index % PACKED], pack[2].0[index % PACKED])
}

#[inline(always)]
fn add_to(packs: &mut [Pack], index: usize, vector: Vec3) {
    for (line, value) in packs[index / PACKED].iter_mut().zip(&vector) {
        line.0[index % PACKED] += value;
    }
}

/// Consecutive blobs of one radius.
struct Tile {
    positions: Vec<Pack>,
    first: usize,
    count: usize,
    radius: f64,
}

/// A set of blobs, ready to be summed over.
pub struct Cloud {
    tiles: Vec<Tile>,
    level: Level,
}

impl Cloud {
    /// One tile for each group of positions, with its radius.
    pub fn new(level: Level, groups: &[(Vec<Vec3>, f64)]) -> Self {
        let mut next = 0;
        let tile = |&(ref positions, radius): &(Vec<Vec3>, f64)| {
            let (first, count) = (next, positions.len());
            next += count;
            Tile {
                positions: pack(positions.iter().copied(), positions[count - 1]),
                first,
                count,
                radius,
            }
        };
        Self { tiles: groups.iter().map(tile).collect(), level }
    }

    pub fn tiles(&self) -> usize {
        self.tiles.len()
    }

    /// The flow between each tile and its `partners`, which list each pair once.
    pub fn sum<Partners: Iterator<Item = usize>>(
        &self,
        forces: &[f64],
        partners: impl Fn(usize) -> Partners + Sync,
    ) -> Vec<f64> {
        let load = |tile: &Tile| {
            let own = forces[3 * tile.first..][..3 * tile.count].chunks_exact(3);
            pack(own.map(Vec3::from_column_slice), Vec3::zeros())
        };
        let loads: Vec<Vec<Pack>> = self.tiles.iter().map(load).collect();
        let blank = |tile: usize| vec![Pack::default(); loads[tile].len()];
        let totals: Vec<Mutex<Vec<Pack>>> =
            (0..loads.len()).map(|tile| Mutex::new(blank(tile))).collect();
        let deposit = |tile: usize, part: &[Pack]| {
            let mut total = totals[tile].lock().expect("no thread panics while adding");
            for (total, part) in total.as_flattened_mut().iter_mut().zip(part.as_flattened()) {
                total.0.iter_mut().zip(part.0).for_each(|(total, part)| *total += part);
            }
        };
        (0..self.tiles.len()).into_par_iter().with_max_len(1).for_each(|first| {
            let mut own = blank(first);
            for second in partners(first) {
                let mut theirs = blank(second);
                let [near, far] = [first, second].map(|tile| (&self.tiles[tile], &loads[tile][..]));
                self.level.run(Interaction {
                    near,
                    far,
                    near_velocities: &mut own,
                    far_velocities: &mut theirs,
                });
                // A tile with itself meets every pair twice.
                if second != first {
                    deposit(second, &theirs);
                }
            }
            deposit(first, &own);
        });

        let mut velocities = Vec::with_capacity(forces.len());
        for (tile, total) in self.tiles.iter().zip(totals) {
            let total = total.into_inner().expect("no thread panics while adding");
            (0..tile.count).for_each(|blob| velocities.extend(&(unpack(&total, blob) * STOKESLET)));
        }
        velocities
    }
}

/// Two tiles with their forces. Velocities are in units of [`STOKESLET`].
struct Interaction<'a> {
    near: (&'a Tile, &'a [Pack]),
    far: (&'a Tile, &'a [Pack]),
    near_velocities: &'a mut [Pack],
    far_velocities: &'a mut [Pack],
}

/// Expands its body once for each of x, y and z, with no closure or loop left to inline.
macro_rules! each_axis {
    ($axis:ident => $value:expr) => {
        [
            {
                let $axis = 0;
                $value
            },
            {
                let $axis = 1;
                $value
            },
            {
                let $axis = 2;
                $value
            },
        ]
    };
}
pub(super) use each_axis;

#[inline(always)]
pub(super) fn dot<S: InstructionSet>(a: &[Lanes<S>; 3], b: &[Lanes<S>; 3]) -> Lanes<S> {
    a[2].mul_add(b[2], a[1].mul_add(b[1], a[0] * b[0]))
}

impl Job for Interaction<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(mut self, simd: S) {
        let ((near, near_forces), (far, far_forces)) = (self.near, self.far);
        let zero = Lanes::zero(simd);
        let contact = (near.radius + far.radius).powi(2);
        let size = near.radius.powi(2) + far.radius.powi(2);
        let (touching, third, whole) =
            (zero.splat(contact), zero.splat(size / 3.0), zero.splat(size));
        for blob in 0..near.count {
            let (centre, push) = (unpack(&near.positions, blob), unpack(near_forces, blob));
            let (centre, push) =
                (each_axis!(k => zero.splat(centre[k])), each_axis!(k => zero.splat(push[k])));
            let (mut velocity, mut closest) = ([zero; 3], touching);
            for ((positions, forces), velocities) in
                far.positions.iter().zip(far_forces).zip(&mut *self.far_velocities)
            {
                for first in (0..PACKED).step_by(UNROLL * S::WIDTH) {
                    let (mut separations, mut inverses) = ([[zero; 3]; UNROLL], [zero; UNROLL]);
                    for (step, (d, q)) in separations.iter_mut().zip(&mut inverses).enumerate() {
                        *d = each_axis!(k => centre[k] - zero.load(&positions[k].0, first + step * S::WIDTH));
                        let square = dot(d, d);
                        closest = closest.min(square);
                        *q = square.max(touching).inverse_root();
                    }
                    for (step, (d, &q)) in separations.iter().zip(&inverses).enumerate() {
                        let at = first + step * S::WIDTH;
                        let q2 = q * q;
                        let q3 = q * q2;
                        let (f, g) = (third.mul_add(q3, q), (whole * q2).subtract_product(q3, q3));
                        let force = each_axis!(k => zero.load(&forces[k].0, at));
                        let (inward, outward) = (g * dot(d, &force), g * dot(d, &push));
                        velocity =
                            each_axis!(k => velocity[k] + inward.mul_add(d[k], f * force[k]));
                        each_axis!(k => {
                            let before = zero.load(&velocities[k].0, at);
                            outward.mul_add(d[k], f.mul_add(push[k], before)).store(&mut velocities[k].0, at);
                        });
                    }
                }
            }
            add_to(self.near_velocities, blob, each_axis!(k => velocity[k].sum()).into());
            if closest.least() < contact {
                self.mend_overlaps(blob, contact);
            }
        }
    }
}

impl Interaction<'_> {
    #[inline(always)]
    fn mend_overlaps(&mut self, blob: usize, contact: f64) {
        let ((near, near_forces), (far, far_forces)) = (self.near, self.far);
        let (centre, counted) =
            (unpack(&near.positions, blob), rpy(contact, near.radius, far.radius));
        for other in 0..far.count {
            let d = centre - unpack(&far.positions, other);
            if d.norm_squared() < contact {
                let tensor = rpy(d.norm_squared(), near.radius, far.radius);
                let (f, g) =
                    ((tensor.f - counted.f) / STOKESLET, (tensor.g - counted.g) / STOKESLET);
                let flow = |force: Vec3| force * f + d * (g * d.dot(&force));
                add_to(self.near_velocities, blob, flow(unpack(far_forces, other)));
                add_to(self.far_velocities, other, flow(unpack(near_forces, blob)));
            }
        }
    }
}
