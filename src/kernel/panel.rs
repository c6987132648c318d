//! The flow of a force that is spread evenly over a flat quadrilateral, in closed form.
//!
//! With `z` the target's height over the panel and `Ω` the solid angle there, each edge adds terms
//! in `L = ∫ dl / r`, its outward normal `m`, its tangent `t` and its distance `d` from the target's
//! foot. Then `∫ 1/r = Σ d L − z Ω`, and `∫ r rᵀ / r³` is that times `I − n nᵀ`, plus `z Ω n nᵀ`,
//! plus `Σ z L (m nᵀ + n mᵀ) − m (d L m + Δr t)ᵀ`.

use super::Vec3;
use super::lanes::{InstructionSet, Lanes};
use super::rpy::STOKESLET;

/// A symmetric tensor's xx, yy, zz, xy, xz and yz.
pub type Symmetric<T> = [T; 6];
/// Where each entry of a 3×3 matrix is in that.
pub const ENTRIES: [[usize; 3]; 3] = [[0, 3, 4], [3, 1, 5], [4, 5, 2]];

/// In a frame of its own, where it lies in the plane z = 0.
pub struct Panel {
    origin: Vec3,
    frame: [Vec3; 3],
    corners: [[f64; 2]; 4],
    /// Each edge's direction and length.
    edges: [[f64; 3]; 4],
    /// Twice the areas of the triangles to each side of a diagonal.
    halves: [f64; 2],
    /// From the tensor in that frame to the lab's, for a unit force in all.
    to_lab: [Symmetric<f64>; 6],
}

impl Panel {
    /// Two corners may coincide.
    pub fn new(corners: &[Vec3; 4]) -> Self {
        let [origin, b, c, d] = *corners;
        let (along, area) = ((c - origin).normalize(), (c - origin).cross(&(d - b)) / 2.0);
        let normal = area.normalize();
        let frame = [along, normal.cross(&along), normal];
        let corners = corners.map(|corner| [0, 1].map(|axis| frame[axis].dot(&(corner - origin))));
        let edge = |k: usize| {
            let [x, y] = [0, 1].map(|axis| corners[(k + 1) % 4][axis] - corners[k][axis]);
            let length = x.hypot(y);
            if length > 0.0 { [x / length, y / length, length] } else { [1.0, 0.0, 0.0] }
        };
        let pairs = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];
        let to_lab = pairs.map(|(i, j)| {
            let both = |(a, b): (usize, usize)| {
                frame[a][i] * frame[b][j] + if a == b { 0.0 } else { frame[b][i] * frame[a][j] }
            };
            pairs.map(|pair| both(pair) * STOKESLET / area.norm())
        });
        let halves = [-corners[1][1], corners[3][1]].map(|height| height * corners[2][0]);
        Self { origin, frame, corners, edges: [0, 1, 2, 3].map(edge), halves, to_lab }
    }

    /// The integral of `I/r + r rᵀ/r³` at some points, in the panel's frame.
    #[inline(always)]
    pub fn integral<S: InstructionSet>(&self, point: &[Lanes<S>; 3]) -> Symmetric<Lanes<S>> {
        let zero = point[0].splat(0.0);
        let mut local = [zero; 3];
        for axis in 0..3 {
            let offset = point[axis] - zero.splat(self.origin[axis]);
            for (local, direction) in local.iter_mut().zip(&self.frame) {
                *local = offset.mul_add(zero.splat(direction[axis]), *local);
            }
        }
        let (z, square) = (local[2], local[2] * local[2]);
        let mut rays = [[zero; 3]; 4];
        for (ray, corner) in rays.iter_mut().zip(&self.corners) {
            let (x, y) = (zero.splat(corner[0]) - local[0], zero.splat(corner[1]) - local[1]);
            let length = x.mul_add(x, y.mul_add(y, square)).max(zero.splat(1e-200));
            *ray = [x, y, length * length.inverse_root()];
        }
        let [mut potential, mut xx, mut xy, mut xz, mut yz] = [zero; 5];
        for (k, &[tx, ty, length]) in self.edges.iter().enumerate() {
            let (from, to) = (rays[k], rays[(k + 1) % 4]);
            let (both, length) = (from[2] + to[2], zero.splat(length));
            let line = (both + length).ln_over((both - length).max(both * zero.splat(1e-16)));
            let distance = from[0].mul_add(zero.splat(ty), from[1] * zero.splat(-tx));
            let (weighted, change) = (distance * line, to[2] - from[2]);
            potential += weighted;
            xx = weighted.mul_add(zero.splat(ty * ty), change.mul_add(zero.splat(tx * ty), xx));
            xy = weighted.mul_add(zero.splat(-tx * ty), change.mul_add(zero.splat(ty * ty), xy));
            (xz, yz) = (line.mul_add(zero.splat(ty), xz), line.mul_add(zero.splat(-tx), yz));
        }
        // Each triangle's solid angle is twice a complex number's argument (Van Oosterom and Strackee, 1983).
        let mut halves = [[zero; 2]; 2];
        for (k, half) in halves.iter_mut().enumerate() {
            let three = [rays[0], rays[k + 1], rays[k + 2]];
            let mut real = three[0][2] * three[1][2] * three[2][2];
            for first in 0..3 {
                let (a, b) = (three[first], three[(first + 1) % 3]);
                real = a[0]
                    .mul_add(b[0], a[1].mul_add(b[1], square))
                    .mul_add(three[(first + 2) % 3][2], real);
            }
            *half = [real, z * zero.splat(self.halves[k])];
        }
        let [[a, b], [c, d]] = halves;
        let normal = (z + z) * a.mul_add(d, b * c).atan2(b.subtract_product(d, a * c));
        let single = potential - normal;
        let double = single + single;
        [double - xx, double - (potential - xx), potential, -xy, z * xz, z * yz]
    }

    /// An [`integral`](Self::integral), as the velocity for each unit force in the lab's axes.
    #[inline(always)]
    pub fn in_lab<S: InstructionSet>(&self, integral: &Symmetric<Lanes<S>>) -> Symmetric<Lanes<S>> {
        let mut tensor = [integral[0].splat(0.0); 6];
        for (entry, weights) in tensor.iter_mut().zip(&self.to_lab) {
            for (value, &weight) in integral.iter().zip(weights) {
                *entry = value.mul_add(value.splat(weight), *entry);
            }
        }
        tensor
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Matrix3;

    use super::*;
    use crate::kernel::lanes::{Job, SimdLevel, WIDEST};
    use crate::kernel::blob::Kernel;
    use crate::quadrature::gauss_legendre;

    struct At<'a>(&'a Panel, Vec3);

    impl Job for At<'_> {
        type Output = Matrix3<f64>;

        #[inline(always)]
        fn run<S: InstructionSet>(self, simd: S) -> Matrix3<f64> {
            let point = <[f64; 3]>::from(self.1).map(|x| Lanes::zero(simd).splat(x));
            let (tensor, mut lanes) = (self.0.in_lab(&self.0.integral(&point)), [0.0; WIDEST]);
            Matrix3::from_fn(|i, j| {
                tensor[ENTRIES[i][j]].store(&mut lanes, 0);
                lanes[0]
            })
        }
    }

    #[test]
    fn equals_quadrature_at_every_simd_level() {
        let (origin, u, v) =
            (Vec3::new(0.3, -0.2, 0.1), Vec3::new(1.0, 0.2, -0.4), Vec3::new(0.1, 0.9, 0.5));
        let rule = gauss_legendre(80);
        for corners in [
            [[0.0, 0.0], [1.0, 0.0], [0.8, 0.7], [0.1, 1.0]],
            [[0.0, 0.0], [1.0, 0.0], [0.4, 1.0], [0.4, 1.0]],
        ] {
            let corners @ [a, b, c, d] = corners.map(|[x, y]| origin + u * x + v * y);
            let nodes = rule.iter().flat_map(|s| rule.iter().map(move |t| (s, t))).map(
                |(&(s, first), &(t, second))| {
                    let (low, high) = (a.lerp(&b, s), d.lerp(&c, s));
                    (
                        low.lerp(&high, t),
                        first * second * (b - a).lerp(&(c - d), t).cross(&(high - low)).norm(),
                    )
                },
            );
            for target in [
                Vec3::new(0.9, 0.1, 0.5),
                Vec3::new(0.5, 0.6, -0.4),
                origin - u,
                Vec3::new(30.0, 5.0, -9.0),
            ] {
                let flow: Matrix3<f64> = nodes
                    .clone()
                    .map(|(point, weight)| Kernel::Rpy.block(&(target - point), 0.0, 0.0) * weight)
                    .sum();
                let expected = flow / nodes.clone().map(|node| node.1).sum::<f64>();
                for level in SimdLevel::all() {
                    assert!(
                        (level.run(At(&Panel::new(&corners), target)) - expected).amax()
                            < 1e-9 * expected.amax(),
                        "{target}"
                    );
                }
            }
        }
    }
}
