//! What a no-slip plane at z = 0 adds to the flow between two spheres above it.
//!
//! It is Blake's image with Faxén's operator on both sides, and for equal radii the correction of
//! Swan and Brady (Phys. Fluids 19, 113306, 2007). With `w` the flow of the mirrored force `g`, and
//! `R` the way from it, the image is `−w + 2χ ẑ − 2z ∇χ` for the harmonic `χ = g_z/R + h g·R/R³`.

use nalgebra::Matrix3;

use super::Vec3;
use super::lanes::{InstructionSet, Lanes, dot};
use super::rpy::STOKESLET;

/// A sphere's height, and a third of its squared radius.
pub type Aloft<S> = [Lanes<S>; 2];

pub fn mirrored(point: &Vec3) -> Vec3 {
    Vec3::new(point.x, point.y, -point.z)
}

/// The tensor `plain I + along R Rᵀ + sent R ẑᵀ + felt ẑ Rᵀ + upright ẑ ẑᵀ`, which acts on the
/// mirrored force. It is in units of [`STOKESLET`].
#[derive(Clone, Copy)]
pub struct Image<S: InstructionSet> {
    way: [Lanes<S>; 3],
    plain: Lanes<S>,
    along: Lanes<S>,
    sent: Lanes<S>,
    felt: Lanes<S>,
    upright: Lanes<S>,
}

impl<S: InstructionSet> Image<S> {
    /// `across` leads from the source to the target, along the wall.
    #[inline(always)]
    pub fn new(across: [Lanes<S>; 2], [z, a]: Aloft<S>, [h, b]: Aloft<S>) -> Self {
        let (rise, both, sizes) = (z + h, a * b, a + b);
        let way = [across[0], across[1], rise];
        let q = dot(&way, &way).inverse_root();
        let (one, two, six, q2) = (q.splat(1.0), q.splat(2.0), q.splat(6.0), q * q);
        let (q3, q4) = (q * q2, q2 * q2);
        let first = (z + z).mul_add(h, sizes) * q2;
        let second = rise.mul_add(b.mul_add(z, a * h), both) * q4;
        let tail = both * rise * q4;
        let third = tail * rise * q2;
        let plain = third.subtract_product(q.splat(30.0), second.mul_add(six, -one - first));
        let along = second.subtract_product(q.splat(30.0), first.mul_add(q.splat(3.0), -one));
        let (unequal, tail) = ((b - a) * six * q2, tail * q.splat(-60.0));
        Self {
            way,
            plain: q * plain,
            along: q3 * third.mul_add(q.splat(210.0), along),
            sent: q3 * z.mul_add(two + unequal, tail),
            felt: q3 * h.mul_add(two - unequal, tail),
            upright: (q + q) * (both * six).mul_add(q4, sizes.mul_add(q2, one)),
        }
    }

    /// With the source and the target exchanged.
    #[inline(always)]
    pub fn reversed(self) -> Self {
        let [x, y, rise] = self.way;
        Self { way: [-x, -y, rise], sent: self.felt, felt: self.sent, ..self }
    }

    /// `flow`, and that of a `force` on the source.
    #[inline(always)]
    pub fn added(&self, flow: [Lanes<S>; 3], force: &[Lanes<S>; 3]) -> [Lanes<S>; 3] {
        let [x, y, rise] = self.way;
        let share = rise.subtract_product(force[2], y.mul_add(force[1], x * force[0]));
        let outward = self.sent.subtract_product(force[2], self.along * share);
        let upward = (self.plain + self.upright).subtract_product(force[2], flow[2]);
        [
            outward.mul_add(x, self.plain.mul_add(force[0], flow[0])),
            outward.mul_add(y, self.plain.mul_add(force[1], flow[1])),
            outward.mul_add(rise, self.felt.mul_add(share, upward)),
        ]
    }
}

/// What the wall adds to a `target`'s velocity for each unit force on a `source`. Each is a centre
/// and a radius.
#[inline]
pub fn image_matrix(target: &(Vec3, f64), source: &(Vec3, f64)) -> Matrix3<f64> {
    let zero = Lanes::zero(pulp::Scalar::new());
    let aloft =
        |(centre, radius): &(Vec3, f64)| [centre.z, radius * radius / 3.0].map(|x| zero.splat(x));
    let across = [0, 1].map(|axis| zero.splat(target.0[axis] - source.0[axis]));
    let image = Image::new(across, aloft(target), aloft(source));
    let column = |axis: usize| {
        let force = [0, 1, 2].map(|k| zero.splat(if k == axis { STOKESLET } else { 0.0 }));
        image.added([zero; 3], &force).map(Lanes::sum)
    };
    [0, 1, 2].map(column).into()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::kernel::rpy::rpy_matrix;
    use crate::quadrature::gauss_legendre;

    #[test]
    fn a_point_force_moves_no_fluid_at_the_wall_and_makes_none_above_it() {
        let source = (Vec3::new(0.3, -0.2, 0.9), 0.0);
        let flow =
            |at: Vec3| image_matrix(&(at, 0.0), &source) + rpy_matrix(&(at - source.0), 0.0, 0.0);
        assert!(flow(Vec3::new(1.0, 0.4, 0.0)).amax() < 1e-16);
        let at = Vec3::new(1.0, 0.4, 0.5);
        let outflow =
            |k| (flow(at + Vec3::ith(k, 1e-5)) - flow(at - Vec3::ith(k, 1e-5))).row(k) / 2e-5;
        assert!((outflow(0) + outflow(1) + outflow(2)).amax() < 1e-10);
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
                mean += image_matrix(&(x, 0.0), &(y, 0.0)) * own * its;
            }
        }
        assert!((mean - image_matrix(&target, &source)).amax() < 1e-8);
    }

    #[test]
    fn a_lone_sphere_has_swan_and_bradys_mobility() {
        let sphere = (Vec3::z() * 2.0, 1.0);
        let [along, normal] = [[9.0, 2.0, 1.0], [18.0, 8.0, 2.0]]
            .map(|[a, b, c]| (-a / 2.0 + b / 8.0 - c / 32.0) / 16.0);
        let expected = Matrix3::from_diagonal(&Vec3::new(along, along, normal));
        assert!((image_matrix(&sphere, &sphere) * 6.0 * PI - expected).amax() < 1e-15);
    }
}
