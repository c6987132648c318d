//! Equilibrium packings of equal hard bodies in a periodic box, by Metropolis's Monte Carlo moves.
//!
//! Random addition gives too few narrow gaps, and jams early. So the bodies start far apart, and the box shrinks a
//! little whenever a thin shell round each is clear. While it does, no move may press further into those shells.

use std::f64::consts::PI;

use nalgebra::{Matrix3, UnitQuaternion};

use super::surfaces::Surface;
use crate::error::{Result, require, unmet};
use crate::kernel::Vec3;
use crate::kernel::lattice::{Lattice, is_forward};
use crate::monitor::check_cancelled;
use crate::number::rounded;
use crate::shape::gaps::placing::Random;
use crate::shape::{Pose, Shape};

/// Hard spheres freeze at about this volume fraction.
pub const MAX_VOLUME_FRACTION: f64 = 0.5;
/// The box shrinks by this factor at a time, and is jammed if so many sweeps do not clear the shells for that.
const SHRINKING: f64 = 0.993;
const MAX_UNJAMMING: usize = 3000;
/// The moves are sized for this share of them to be accepted.
const ACCEPTANCE: f64 = 0.3;
/// Packings count as independent once the bodies have moved by their half thickness, in at most so many sweeps.
const MAX_MIXING: usize = 20_000;
const MIN_SWEEPS: usize = 10;
/// A fluid is no longer isotropic if two bodies' axes are, on average, aligned by more than this share.
const MAX_ORDER: f64 = 0.2;

/// A Markov chain of packings. Each pose is that of a body's bounding sphere, about which it turns.
pub struct Chain<'a> {
    surface: &'a Surface,
    lattice: Lattice,
    poses: Vec<Pose>,
    random: Random,
    /// The longest move, and the sweeps between independent packings.
    step: f64,
    sweeps: usize,
}

impl<'a> Chain<'a> {
    /// Brings a `count` of bodies to equilibrium in the cell of a `lattice`.
    pub fn new(
        surface: &'a Surface,
        count: usize,
        lattice: Lattice,
        random: Random,
    ) -> Result<Self> {
        let (shape, fraction) = (&surface.shape, |lattice: Lattice| {
            count as f64 * surface.shape.volume() / lattice.volume()
        });
        let failure = |reason: &str, reached: f64| {
            unmet!(
                "these bodies {reason}, so {} cannot be had; the packing reached a ‹volume_fraction› of {}",
                rounded(fraction(lattice), 3),
                rounded(reached, 2)
            )
        };
        require!(
            fraction(lattice) <= MAX_VOLUME_FRACTION * (1.0 + 1e-9),
            "the bodies would fill {} of the box, and a packing reaches {MAX_VOLUME_FRACTION} at most",
            rounded(fraction(lattice), 3)
        );
        let roomy = 20.0 * count as f64 * shape.solid().bounding_radius().powi(3);
        let length = 2.0 * shape.solid().bounding_radius();
        let mut scale =
            (roomy / lattice.volume()).cbrt().max(1.1 * length / lattice.sides.min()).max(1.0);
        let mut chain = Self {
            surface,
            lattice: Lattice::new(lattice.sides * scale),
            poses: Vec::new(),
            random,
            step: shape.half_thickness(),
            sweeps: 0,
        };
        while chain.poses.len() < count {
            let pose = Pose::from_parts(
                chain.random.in_cube(0.5).component_mul(&chain.lattice.sides),
                chain.random.rotation(),
            );
            chain.poses.extend(chain.pressing(chain.poses.len(), &pose, 0.0, 0.0).map(|_| pose));
        }
        let (mut reached, shell) = (0.0, (1.0 / SHRINKING - 1.0) * length * 1.01);
        loop {
            for sweep in (0..).take_while(|_| scale > 1.0) {
                if (0..count)
                    .all(|body| chain.pressing(body, &chain.poses[body], shell, 0.0).is_some())
                {
                    break;
                } else if sweep == MAX_UNJAMMING {
                    return Err(failure("jam", reached));
                }
                chain.tuned_sweep(shell)?;
            }
            let order = chain.order();
            if order > 2.0 * MAX_ORDER && count > 20 {
                return Err(failure("align", reached));
            } else if scale == 1.0 {
                break;
            }
            let factor = SHRINKING.max(scale.recip());
            reached = if order < MAX_ORDER { fraction(chain.lattice) } else { reached };
            scale = if factor > SHRINKING { 1.0 } else { scale * factor };
            chain.lattice = Lattice::new(lattice.sides * scale);
            chain.poses.iter_mut().for_each(|pose| pose.0.translation.vector *= factor);
        }
        let mut order = 0.0;
        for _ in 0..3 {
            chain.sweeps = chain.mixing_time()?.ok_or_else(|| failure("no longer mix", reached))?;
            order += chain.order() / 3.0;
        }
        if order > MAX_ORDER && count > 20 { Err(failure("align", reached)) } else { Ok(chain) }
    }

    /// The true pose of a body whose bounding sphere has some `pose`.
    fn of_body(&self, pose: &Pose) -> Pose {
        pose.relative_to(&(pose.0.rotation * self.surface.shape.solid().bounding_sphere().0))
    }

    /// How far a `body` at some `pose` would press into the `shell` of others and of its own images, in all. It is `None`
    /// if that is over the `most`, or if the bodies themselves would overlap.
    fn pressing(&self, body: usize, pose: &Pose, shell: f64, most: f64) -> Option<f64> {
        let (reach, own, mut sum) =
            (2.0 * self.surface.shape.solid().bounding_radius() + shell, self.of_body(pose), 0.0);
        for (index, other) in self.poses.iter().enumerate() {
            let other = if index == body { pose } else { other };
            let offset = pose.origin() - other.origin();
            if (offset - self.lattice.nearest(&offset)).norm_squared() > reach * reach {
                continue;
            }
            for shift in self.lattice.around(offset, Vec3::repeat(reach)).filter(|shift| {
                (offset - shift).norm() < reach && (index != body || is_forward(shift))
            }) {
                let Some(gap) =
                    self.surface.gap_under(&own, &self.of_body(other).relative_to(&-shift), shell)
                else {
                    continue;
                };
                sum += shell - gap;
                (gap >= 0.0 && sum <= most).then_some(())?;
            }
        }
        Some(sum)
    }

    /// Tries to move every body, and returns the share of the moves that were accepted.
    fn sweep(&mut self, shell: f64) -> Result<f64> {
        let (mut accepted, turn) =
            (0.0, (self.step / self.surface.shape.solid().bounding_radius()).min(PI));
        for body in 0..self.poses.len() {
            let old = self.poses[body];
            let rotation =
                UnitQuaternion::from_scaled_axis(self.random.in_cube(turn)) * old.0.rotation;
            let new = Pose::from_parts(
                old.origin() + self.random.in_cube(self.step),
                UnitQuaternion::new_normalize(*rotation),
            );
            let is_allowed =
                |now: f64| now == 0.0 || self.pressing(body, &old, shell, now).is_none();
            if self.pressing(body, &new, shell, f64::INFINITY).is_some_and(is_allowed) {
                (self.poses[body], accepted) = (new, accepted + 1.0);
            }
        }
        check_cancelled().and(Ok(accepted / self.poses.len() as f64))
    }

    /// Makes a sweep, and sizes the next one's moves. That breaks detailed balance, so samples are drawn without it.
    fn tuned_sweep(&mut self, shell: f64) -> Result<()> {
        self.step = (self.step * (0.3 * (self.sweep(shell)? - ACCEPTANCE)).exp())
            .min(self.lattice.sides.max());
        Ok(())
    }

    /// Sweeps until the bodies have left their places, and returns the number that it took.
    fn mixing_time(&mut self) -> Result<Option<usize>> {
        let (start, count) = (self.poses.clone(), self.poses.len() as f64);
        for sweeps in 1..=MAX_MIXING {
            self.tuned_sweep(0.0)?;
            let moved = self
                .poses
                .iter()
                .zip(&start)
                .map(|(now, start)| (now.origin() - start.origin()).norm_squared())
                .sum::<f64>();
            if sweeps >= MIN_SWEEPS && moved / count > self.surface.shape.half_thickness().powi(2) {
                return Ok(Some(sweeps));
            }
        }
        Ok(None)
    }

    /// How far the bodies are aligned, from 0 to 1: the larger of the nematic and the cubatic order, as means over pairs.
    fn order(&self) -> f64 {
        let axes = Vec::from_iter(
            self.poses
                .iter()
                .take(200)
                .map(|pose| Matrix3::from(pose.0.rotation.to_rotation_matrix())),
        );
        let cosines = axes
            .iter()
            .enumerate()
            .flat_map(|(index, own)| axes[..index].iter().map(move |other| own.tr_mul(other)));
        let of_pair = |cosines: Matrix3<f64>| {
            cosines
                .diagonal()
                .map(|cosine| 1.5 * cosine * cosine - 0.5)
                .push((cosines.map(|cosine| cosine.powi(4)).sum() - 1.8) / 1.2)
        };
        cosines.map(of_pair).sum::<nalgebra::Vector4<f64>>().max()
            / (axes.len() * (axes.len() - 1) / 2).max(1) as f64
    }

    /// The next packing, which is nearly independent of the last.
    pub fn draw(&mut self) -> Result<Vec<Pose>> {
        (0..self.sweeps).try_for_each(|_| self.sweep(0.0).map(drop))?;
        let wrapped = self
            .poses
            .iter()
            .map(|pose| self.of_body(&pose.relative_to(&self.lattice.nearest(&pose.origin()))));
        Ok(Vec::from_iter(wrapped)
            .into_iter()
            .map(|pose| self.surface.shape.spun(pose, &mut self.random))
            .collect())
    }

    pub fn random(&mut self) -> &mut Random {
        &mut self.random
    }
}

/// One equilibrium packing of a `count` of bodies of some `shape`.
pub fn packing(shape: &Shape, count: usize, lattice: Lattice, random: Random) -> Result<Vec<Pose>> {
    Chain::new(&Surface::of(shape), count, lattice, random)?.draw()
}

/// The second virial coefficient of some bodies, over their volume: half the volume that one excludes for another.
pub fn second_virial(surface: &Surface, random: &mut Random) -> f64 {
    const TRIALS: usize = 20_000;
    let (centre, radius) = surface.shape.solid().bounding_sphere();
    let overlaps = |_: &usize| {
        let (offset, rotation) = (
            random.direction() * 2.0 * radius * random.between(0.0, 1.0).cbrt(),
            random.rotation(),
        );
        surface
            .gap_under(
                &Pose::at(-centre),
                &Pose::from_parts(offset - rotation * centre, rotation),
                0.0,
            )
            .is_some()
    };
    (0..TRIALS).filter(overlaps).count() as f64 / TRIALS as f64 * 16.0 / 3.0 * PI * radius.powi(3)
        / surface.shape.volume()
}
