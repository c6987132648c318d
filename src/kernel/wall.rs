//! What a no-slip plane at z = 0 adds to the flow between two spheres above it.
//!
//! It is Blake's image system, averaged over both spheres by Faxén's operator `1 + (a²/6)∇²`. For
//! equal radii that is the correction of Swan and Brady (Phys. Fluids 19, 113306, 2007).
//!
//! For a point force at the height `h`, let `g` be its mirror image, `R` the vector from that image
//! to a target at the height `z`, and `w` the Stokeslet flow of `g`. Blake's system is then
//! `−w + 2χ ẑ − 2z ∇χ`, with the harmonic function `χ = g_z/R + h g·R/R³`.
//!
//! The regularised Stokeslet has the images of Ainley et al. (J. Comput. Phys. 227, 4600, 2008), with the
//! sign of Smith (Proc. R. Soc. A 465, 3605, 2009). The Gaussian kernel has no wall.

use nalgebra::Matrix3;

use super::blob::Kernel;
use super::lanes::{Lanes, dot};
use super::precision::Arithmetic;
use super::rpy::STOKESLET;
use super::tensor::Tensor;
use super::{Blob, Vec3, regularised};

/// A sphere as the wall's terms need it: its height, and `a²/3` for its radius `a`.
pub type HeightAndSize<S> = [Lanes<S>; 2];

pub fn mirrored(point: &Vec3) -> Vec3 {
    Vec3::new(point.x, point.y, -point.z)
}

/// The tensor `identity I∥ + ss s sᵀ + sz s ẑᵀ + zs ẑ sᵀ + zz ẑ ẑᵀ`, in units of [`STOKESLET`], where `I∥` is the identity in
/// the wall's plane. Each SIMD lane holds one pair of spheres.
#[derive(Clone, Copy)]
pub struct Image<S: Arithmetic> {
    /// The vector `s`, which leads from the source to the target and is parallel to the wall.
    in_plane: [Lanes<S>; 2],
    identity: Lanes<S>,
    ss: Lanes<S>,
    sz: Lanes<S>,
    zs: Lanes<S>,
    zz: Lanes<S>,
}

impl<S: Arithmetic> Image<S> {
    /// Converts the tensor `identity I + rr R Rᵀ + rz R ẑᵀ + zr ẑ Rᵀ + zz ẑ ẑᵀ`, which acts on the mirrored force.
    #[inline(always)]
    fn of_mirrored([x, y, z]: [Lanes<S>; 3], [identity, rr, rz, zr, zz]: [Lanes<S>; 5]) -> Self {
        let sz = rr.subtract_product(z, -rz);
        Self {
            in_plane: [x, y],
            identity,
            ss: rr,
            sz,
            zs: rr.mul_add(z, zr),
            zz: (sz - zr).mul_add(z, -(identity + zz)),
        }
    }

    /// The tensor for a target `[z, a]` and a source `[h, b]`. The vector `in_plane` leads from the
    /// source to the target, parallel to the wall.
    #[inline(always)]
    pub fn new(
        in_plane: [Lanes<S>; 2],
        [z, a]: HeightAndSize<S>,
        [h, b]: HeightAndSize<S>,
    ) -> Self {
        let (r_z, product, sizes) = (z + h, a * b, a + b);
        let separation = [in_plane[0], in_plane[1], r_z];
        let q = dot(&separation, &separation).inverse_root();
        let (one, two, six, q2) = (q.splat(1.0), q.splat(2.0), q.splat(6.0), q * q);
        let (q3, q4) = (q * q2, q2 * q2);
        // These are the dimensionless groups of orders 1/R², 1/R⁴ and 1/R⁶, for q = 1/R.
        let first = (z + z).mul_add(h, sizes) * q2;
        let second = r_z.mul_add(b.mul_add(z, a * h), product) * q4;
        let mixed = product * r_z * q4;
        let third = mixed * r_z * q2;
        let identity = third.subtract_product(q.splat(30.0), second.mul_add(six, -one - first));
        let rr = second.subtract_product(q.splat(30.0), first.mul_add(q.splat(3.0), -one));
        let (unequal, mixed) = ((b - a) * six * q2, mixed * q.splat(-60.0));
        let terms = [
            q * identity,
            q3 * third.mul_add(q.splat(210.0), rr),
            q3 * z.mul_add(two + unequal, mixed),
            q3 * h.mul_add(two - unequal, mixed),
            (q + q) * (product * six).mul_add(q4, sizes.mul_add(q2, one)),
        ];
        Self::of_mirrored(separation, terms)
    }

    /// [`Image::new`] for blobs of a `kernel` that has a wall.
    #[inline(always)]
    pub fn in_kernel(
        kernel: Kernel,
        in_plane: [Lanes<S>; 2],
        [z, a]: HeightAndSize<S>,
        [h, b]: HeightAndSize<S>,
    ) -> Self {
        if kernel == Kernel::Rpy {
            return Self::new(in_plane, [z, a], [h, b]);
        }
        let (separation, sizes) = ([in_plane[0], in_plane[1], z + h], (a + b) * a.splat(3.0));
        let [free, slope] = regularised::tensors(dot(&separation, &separation), sizes, 1.0);
        // With `D² = R² + ε²`, these are `2/D³` and `6 z h/D⁵`.
        let (twice_g, fifth) = (free.g + free.g, z * h * slope.g * z.splat(-4.0));
        let identity =
            fifth.mul_add(regularised::epsilon_squared(sizes), -(z * h).mul_add(twice_g, free.f));
        Self::of_mirrored(
            separation,
            [identity, fifth - free.g, z * twice_g, h * twice_g, free.f + free.f],
        )
    }

    /// Adds the tensor of the `direct` flow, for a target that is higher than the source by some `rise`. One product then
    /// serves both.
    #[inline(always)]
    pub fn with_direct(self, direct: Tensor<Lanes<S>>, rise: Lanes<S>) -> Self {
        let (Self { in_plane, identity, ss, sz, zs, zz }, Tensor { f, g }) = (self, direct);
        let mixed = g * rise;
        Self {
            in_plane,
            identity: identity + f,
            ss: ss + g,
            sz: sz + mixed,
            zs: zs + mixed,
            zz: mixed.mul_add(rise, zz + f),
        }
    }

    /// The tensor with the source and the target exchanged, which is the transpose.
    #[inline(always)]
    pub fn reversed(self) -> Self {
        Self { sz: self.zs, zs: self.sz, ..self }
    }

    /// The sum of `flow` and the flow that a `force` on the source makes through this tensor.
    #[inline(always)]
    pub fn added(&self, flow: [Lanes<S>; 3], force: &[Lanes<S>; 3]) -> [Lanes<S>; 3] {
        let [x, y] = self.in_plane;
        let s_dot_force = y.mul_add(force[1], x * force[0]);
        let along_s = self.ss.mul_add(s_dot_force, self.sz * force[2]);
        [
            along_s.mul_add(x, self.identity.mul_add(force[0], flow[0])),
            along_s.mul_add(y, self.identity.mul_add(force[1], flow[1])),
            self.zs.mul_add(s_dot_force, self.zz.mul_add(force[2], flow[2])),
        ]
    }
}

/// What the wall adds to the `target`'s velocity, for each unit force on the `source`.
#[inline]
pub fn image_matrix(kernel: Kernel, target: &Blob, source: &Blob) -> Matrix3<f64> {
    let zero = Lanes::zero(pulp::Scalar::new());
    let sphere = |(centre, radius): &Blob| [centre.z, radius * radius / 3.0].map(|x| zero.splat(x));
    let [x, y] = [0, 1].map(|axis| target.0[axis] - source.0[axis]);
    let image =
        Image::in_kernel(kernel, [zero.splat(x), zero.splat(y)], sphere(target), sphere(source));
    let [identity, ss, sz, zs, zz] =
        [image.identity, image.ss, image.sz, image.zs, image.zz].map(|term| term.sum() * STOKESLET);
    let columns = [
        [identity + ss * x * x, ss * x * y, zs * x],
        [ss * x * y, identity + ss * y * y, zs * y],
        [sz * x, sz * y, zz],
    ];
    columns.into()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    use crate::quadrature::gauss_legendre;

    #[test]
    fn a_point_force_moves_no_fluid_at_the_wall_and_makes_none_above_it() {
        let source = (Vec3::new(0.3, -0.2, 0.9), 0.0);
        let flow = |at: Vec3| {
            image_matrix(Kernel::Rpy, &(at, 0.0), &source)
                + Kernel::Rpy.block(&(at - source.0), 0.0, 0.0)
        };
        assert!(flow(Vec3::new(1.0, 0.4, 0.0)).amax() < 1e-16);
        let at = Vec3::new(1.0, 0.4, 0.5);
        let outflow =
            |k| (flow(at + Vec3::ith(k, 1e-5)) - flow(at - Vec3::ith(k, 1e-5))).row(k) / 2e-5;
        assert!((outflow(0) + outflow(1) + outflow(2)).amax() < 1e-10);
    }

    #[test]
    fn a_regularised_stokeslet_moves_no_fluid_at_the_wall() {
        let (kernel, source, target) =
            (Kernel::Regularised, (Vec3::new(0.3, -0.2, 0.2), 0.4), (Vec3::x(), 0.3));
        let free = kernel.block(&(target.0 - source.0), 0.3, 0.4);
        assert!((image_matrix(kernel, &target, &source) + free).amax() < 1e-16);
    }

    #[test]
    fn unequal_spheres_feel_the_mean_over_both_surfaces() {
        let surface = |(centre, radius): (Vec3, f64)| -> Vec<(Vec3, f64)> {
            let ring = |(x, weight): (f64, f64)| {
                (0..20).map(move |k| {
                    let (z, angle) = (2.0 * x - 1.0, PI * f64::from(k) / 10.0);
                    let across = Vec3::new(angle.cos(), angle.sin(), 0.0) * (1.0 - z * z).sqrt();
                    (centre + (across + Vec3::z() * z) * radius, weight / 20.0)
                })
            };
            gauss_legendre(12).into_iter().flat_map(ring).collect()
        };
        let (target, source) = ((Vec3::new(0.4, 0.7, 1.2), 0.8), (Vec3::new(0.0, 0.1, 0.6), 0.3));
        let mut mean = Matrix3::zeros();
        for (x, own) in surface(target) {
            for (y, its) in surface(source) {
                mean += image_matrix(Kernel::Rpy, &(x, 0.0), &(y, 0.0)) * own * its;
            }
        }
        assert!((mean - image_matrix(Kernel::Rpy, &target, &source)).amax() < 1e-8);
    }

    #[test]
    fn a_lone_sphere_has_swan_and_bradys_mobility() {
        let sphere = (Vec3::z() * 2.0, 1.0);
        let [along, normal] = [[9.0, 2.0, 1.0], [18.0, 8.0, 2.0]]
            .map(|[a, b, c]| (-a / 2.0 + b / 8.0 - c / 32.0) / 16.0);
        let expected = Matrix3::from_diagonal(&Vec3::new(along, along, normal));
        assert!((image_matrix(Kernel::Rpy, &sphere, &sphere) * 6.0 * PI - expected).amax() < 1e-15);
    }
}
