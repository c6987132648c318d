//! The innermost loop of a direct sum: the flow between two tiles. Each pair's tensor is computed once, and gives both
//! blobs their velocity.
//!
//! RPY's vector loop treats overlapping blobs as if they just touched, which keeps it free of
//! branches. A second pass then corrects the few pairs that do overlap. The other kernels are smooth.

use super::blob::Kernel;
use super::copies::SourceCopy;
use super::ewald::split::Screen;
use super::lanes::{InstructionSet, Job, Lanes, dot, each_axis};
use super::precision::{Arithmetic, Real, Single};
use super::rpy::{self, STOKESLET};
use super::tensor::Tensor;
use super::tile::{Line, PACK, Packed, Tile};
use super::wall::Image;
use super::{Blob, Vec3, regularised};

/// Two tiles with their forces, and the sums of velocities that their flow is added to, in units of
/// [`STOKESLET`]. The first tile's blobs are taken one by one, and the second's fill the SIMD lanes.
pub struct Interaction<'a, T> {
    pub kernel: Kernel,
    pub first: (&'a Tile<T>, &'a Packed<T>),
    pub second: (&'a Tile<T>, &'a Packed<T>),
    pub first_velocities: &'a mut Packed<T>,
    pub second_velocities: &'a mut Packed<T>,
    /// The copy of the second tile that acts, with its shift from the first tile's origin to its own.
    pub copy: SourceCopy,
    /// Whether that is the first tile in its own place, so that half of the pairs give the rest.
    pub is_symmetric: bool,
    /// Ewald's smooth part, if that is to be left out.
    pub screen: Option<&'a Screen>,
}

/// One blob of the first tile in every lane, as the second tile's copy sees it.
#[derive(Clone, Copy)]
struct Source<S: Arithmetic> {
    index: usize,
    /// It meets the packs from this one on.
    first_pack: usize,
    centre: [Lanes<S>; 3],
    radius: f64,
    force: [Lanes<S>; 3],
}

impl Job for Interaction<'_, f32> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(self, simd: S) {
        self.run_rpy(Single(simd));
    }
}

impl Job for Interaction<'_, f64> {
    type Output = ();

    #[inline(always)]
    fn run<S: InstructionSet>(mut self, simd: S) {
        if self.kernel == Kernel::Rpy {
            return self.run_rpy(simd);
        }
        for blob in (0..self.first.0.count).rev() {
            let source = self.source(simd, blob);
            let velocity = if self.copy.has_image {
                self.wall_flow(Kernel::Regularised, &source)
            } else {
                self.smooth_flow(&source)
            };
            self.finish(blob, velocity);
        }
    }
}

/// Adds the flows between one blob and a vector of a pack's blobs, from the index `at` on. Each
/// side is given by its forces and its sums of velocities.
#[inline(always)]
fn exchange<S: Arithmetic>(
    Tensor { f, g }: Tensor<Lanes<S>>,
    d: &[Lanes<S>; 3],
    (force, velocity): (&[Lanes<S>; 3], &mut [Lanes<S>; 3]),
    (forces, sums): (&Vectors<S::Scalar>, &mut Vectors<S::Scalar>),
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

/// A vector for each blob of a pack.
type Vectors<T> = [Line<T>; 3];
/// The positions, radii and forces of a pack, and the sums of its velocities.
type Pack<'a, T> = (((&'a Vectors<T>, &'a Line<T>), &'a Vectors<T>), &'a mut Vectors<T>);

impl<T: Real> Interaction<'_, T> {
    #[inline(always)]
    fn run_rpy<S: Arithmetic<Scalar = T>>(mut self, simd: S) {
        for blob in (0..self.first.0.count).rev() {
            let source = self.source(simd, blob);
            let velocity = match self.screen {
                _ if self.copy.has_image => self.wall_flow(Kernel::Rpy, &source),
                Some(screen) => self.screened_flow(screen, &source),
                None if self.second.0.has_unequal_radii => self.rpy_flow::<S, true>(&source),
                None => self.rpy_flow::<S, false>(&source),
            };
            self.finish(blob, velocity);
        }
    }

    #[inline(always)]
    fn first_blob(&self, blob: usize) -> Blob {
        let (centre, radius) = self.first.0.blob(blob);
        (centre - self.copy.shift, radius)
    }

    #[inline(always)]
    fn source<S: Arithmetic>(&self, simd: S, index: usize) -> Source<S> {
        let (zero, (centre, radius), force) =
            (Lanes::zero(simd), self.first_blob(index), self.first.1.at(index) * self.copy.weight);
        let first_pack = if self.is_symmetric { index / PACK } else { 0 };
        Source {
            index,
            first_pack,
            centre: each_axis!(k => zero.splat(centre[k])),
            radius,
            force: each_axis!(k => zero.splat(force[k])),
        }
    }

    /// Adds the lanes of the `velocity` that a `blob` of the first tile has been given.
    #[inline(always)]
    fn finish<S: Arithmetic>(&mut self, blob: usize, velocity: [Lanes<S>; 3]) {
        self.first_velocities
            .add_at(blob, each_axis!(k => velocity[k].sum() * self.copy.weight).into());
        // The pairs within a pack have been met in both orders. The blobs descend, so that is all that it holds yet.
        if self.is_symmetric && blob.is_multiple_of(PACK) {
            self.second_velocities.0[blob / PACK] = Default::default();
        }
    }

    /// The second tile's packs from a `first` on.
    #[inline(always)]
    fn packs(&mut self, first: usize) -> impl Iterator<Item = Pack<'_, T>> {
        let (tile, forces) = self.second;
        tile.positions.0[first..]
            .iter()
            .zip(&tile.radii[first..])
            .zip(&forces.0[first..])
            .zip(&mut self.second_velocities.0[first..])
    }

    /// Adds the flow of one `source` to the second tile's velocities, and returns the flow of the second tile there,
    /// still to be summed over the lanes.
    #[inline(always)]
    fn rpy_flow<S: Arithmetic<Scalar = T>, const UNEQUAL: bool>(
        &mut self,
        source: &Source<S>,
    ) -> [Lanes<S>; 3] {
        let (Source { centre, force, .. }, zero) = (source, source.centre[0].splat(0.0));
        let (a, common_radius) = (zero.splat(source.radius), zero.splat(self.second.0.blob(0).1));
        let (mut velocity, mut least_clearance) = ([zero; 3], zero);
        // Two vectors are taken at once, to hide the latency of the square root. More would not fit the registers.
        let unroll = 2.min(PACK / S::LANES);
        for (((positions, radii), forces), sums) in self.packs(source.first_pack) {
            for first in (0..PACK).step_by(unroll * S::LANES) {
                let (mut separations, mut inverses) = ([[zero; 3]; 2], [zero; 2]);
                for step in 0..unroll {
                    let at = first + step * S::LANES;
                    let d = each_axis!(k => centre[k] - zero.load(&positions[k].0, at));
                    let contact = a + if UNEQUAL { zero.load(&radii.0, at) } else { common_radius };
                    let square = dot(&d, &d);
                    least_clearance = least_clearance.min(square - contact * contact);
                    (separations[step], inverses[step]) =
                        (d, square.max(contact * contact).inverse_root());
                }
                for step in 0..unroll {
                    let at = first + step * S::LANES;
                    let b = if UNEQUAL { zero.load(&radii.0, at) } else { common_radius };
                    let [tensor, _] = rpy::apart(inverses[step], b.mul_add(b, a * a), 1.0);
                    exchange(
                        tensor,
                        &separations[step],
                        (force, &mut velocity),
                        (forces, sums),
                        at,
                    );
                }
            }
        }
        if least_clearance.min_lane() < 0.0 {
            self.correct_overlaps(source, &mut velocity);
        }
        velocity
    }

    /// Does what [`Self::rpy_flow`] does, less a `screen` and only within its cutoff.
    #[inline(always)]
    fn screened_flow<S: Arithmetic<Scalar = T>>(
        &mut self,
        screen: &Screen,
        source: &Source<S>,
    ) -> [Lanes<S>; 3] {
        let (Source { centre, force, radius, .. }, zero) = (source, source.centre[0].splat(0.0));
        let (a, cutoff, mut velocity, mut least_clearance) =
            (zero.splat(*radius), zero.splat(screen.squared_cutoff), [zero; 3], zero);
        let usual_radius: f64 = T::of(screen.radius).into();
        let has_usual_sizes = !self.second.0.has_unequal_radii
            && [*radius, self.second.0.blob(0).1] == [usual_radius; 2];
        for (((positions, radii), forces), sums) in self.packs(source.first_pack) {
            for at in (0..PACK).step_by(S::LANES) {
                let d = each_axis!(k => centre[k] - zero.load(&positions[k].0, at));
                let square = dot(&d, &d);
                if square.min_lane() >= screen.squared_cutoff {
                    continue;
                }
                let b = zero.load(&radii.0, at);
                let (contact, sizes) = ((a + b) * (a + b), b.mul_add(b, a * a));
                let [whole, _] = rpy::apart(square.max(contact).inverse_root(), sizes, 1.0);
                let Tensor { mut f, mut g } = screen.at(0, square.min(cutoff));
                if !has_usual_sizes {
                    let (change, excess) =
                        (screen.at(1, square.min(cutoff)), sizes - zero.splat(screen.sizes()));
                    (f, g) = (change.f.mul_add(excess, f), change.g.mul_add(excess, g));
                }
                let rest = Tensor {
                    f: square.if_below(cutoff, whole.f - f, zero),
                    g: square.if_below(cutoff, whole.g - g, zero),
                };
                exchange(rest, &d, (force, &mut velocity), (forces, sums), at);
                least_clearance = least_clearance.min(square - contact);
            }
        }
        if least_clearance.min_lane() < 0.0 {
            self.correct_overlaps(source, &mut velocity);
        }
        velocity
    }

    /// For the blobs that overlap a `source`, adds the true flow less the flow at contact that the vector loop counted.
    #[inline(always)]
    fn correct_overlaps<S: Arithmetic<Scalar = T>>(
        &mut self,
        source: &Source<S>,
        velocity: &mut [Lanes<S>; 3],
    ) {
        let (Source { centre, force, radius, .. }, zero, tile) =
            (source, source.centre[0].splat(0.0), self.second.0);
        if tile.has_unequal_radii || tile.blob(0).1 != *radius {
            for first in (PACK * source.first_pack..tile.count).step_by(S::LANES) {
                let (pack, at) = (first / PACK, first % PACK);
                let d = each_axis!(k => centre[k] - zero.load(&tile.positions.0[pack][k].0, at));
                let contact = zero.splat(*radius) + zero.load(&tile.radii[pack].0, at);
                if (dot(&d, &d) - contact * contact).min_lane() < 0.0 {
                    (first..tile.count.min(first + S::LANES))
                        .for_each(|other| self.correct_overlap(source.index, other));
                }
            }
            return;
        }
        let (contact, tiny) =
            (zero.splat(4.0 * radius * radius), zero.splat(1e-30 * radius * radius));
        let [counted, _] =
            rpy::apart(contact.inverse_root(), zero.splat(2.0 * radius * radius), 1.0);
        for (((positions, _), forces), sums) in self.packs(source.first_pack) {
            for at in (0..PACK).step_by(S::LANES) {
                let d = each_axis!(k => centre[k] - zero.load(&positions[k].0, at));
                let square = dot(&d, &d);
                if (square - contact).min_lane() < 0.0 {
                    let [true_one, _] = rpy::overlapping(
                        [square.max(tiny).inverse_root(), square, zero],
                        *radius,
                        *radius,
                    );
                    let [f, g] = [
                        true_one.f.mul_add(zero.splat(STOKESLET.recip()), -counted.f),
                        true_one.g.mul_add(zero.splat(STOKESLET.recip()), -counted.g),
                    ];
                    exchange(
                        Tensor {
                            f: square.if_below(contact, f, zero),
                            g: square.if_below(contact, g, zero),
                        },
                        &d,
                        (force, velocity),
                        (forces, sums),
                        at,
                    );
                }
            }
        }
    }

    /// Does that for one `blob` and one `other` of any radii.
    #[inline(always)]
    fn correct_overlap(&mut self, blob: usize, other: usize) {
        let ((centre, a), (other_centre, b)) = (self.first_blob(blob), self.second.0.blob(other));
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

    /// Does what [`Self::rpy_flow`] does, with the wall's part of the flow and for either `kernel` that has one.
    #[inline(always)]
    fn wall_flow<S: Arithmetic<Scalar = T>>(
        &mut self,
        kernel: Kernel,
        source: &Source<S>,
    ) -> [Lanes<S>; 3] {
        let (Source { centre, force, radius, .. }, zero) = (source, source.centre[0].splat(0.0));
        let (a, third) = (zero.splat(*radius), zero.splat(1.0 / 3.0));
        let (target, mut velocity, mut least_clearance) =
            ([centre[2], a * a * third], [zero; 3], zero);
        for (((positions, radii), forces), sums) in self.packs(source.first_pack) {
            for at in (0..PACK).step_by(S::LANES) {
                let (place, b) =
                    (each_axis!(k => zero.load(&positions[k].0, at)), zero.load(&radii.0, at));
                let d = each_axis!(k => centre[k] - place[k]);
                let (square, contact, sizes) = (dot(&d, &d), (a + b) * (a + b), b * b + a * a);
                let [direct, _] = if kernel == Kernel::Rpy {
                    least_clearance = least_clearance.min(square - contact);
                    rpy::apart(square.max(contact).inverse_root(), sizes, 1.0)
                } else {
                    regularised::tensors(square, sizes, 1.0)
                };
                let whole =
                    Image::in_kernel(kernel, [d[0], d[1]], target, [place[2], b * b * third])
                        .with_direct(direct, d[2]);
                velocity = whole.added(velocity, &each_axis!(k => zero.load(&forces[k].0, at)));
                let sum = whole.reversed().added(each_axis!(k => zero.load(&sums[k].0, at)), force);
                each_axis!(k => sum[k].store(&mut sums[k].0, at));
            }
        }
        if least_clearance.min_lane() < 0.0 {
            self.correct_overlaps(source, &mut velocity);
        }
        velocity
    }
}

impl Interaction<'_, f64> {
    /// Does for a smooth kernel what [`Self::rpy_flow`] does for RPY.
    #[inline(always)]
    fn smooth_flow<S: InstructionSet>(&mut self, source: &Source<S>) -> [Lanes<S>; 3] {
        let (Source { centre, force, radius, .. }, zero, kernel) =
            (source, source.centre[0].splat(0.0), self.kernel);
        let (a_squared, mut velocity) = (zero.splat(radius * radius), [zero; 3]);
        for (((positions, radii), forces), sums) in self.packs(source.first_pack) {
            for at in (0..PACK).step_by(S::WIDTH) {
                let (d, b) = (
                    each_axis!(k => centre[k] - zero.load(&positions[k].0, at)),
                    zero.load(&radii.0, at),
                );
                let [tensor, _] = kernel.smooth(dot(&d, &d), b.mul_add(b, a_squared), 1.0);
                exchange(tensor, &d, (force, &mut velocity), (forces, sums), at);
            }
        }
        velocity
    }
}
