//! The Stokes flow of a force that is spread evenly over a flat quadrilateral, in closed form.
//!
//! The flow is the integral over the panel of the Stokeslet `(I/r + r rᵀ/r³) / 8π`, where `r` joins
//! a point of the panel to the target. The divergence theorem turns that into a sum over the edges:
//!
//! ```text
//! ∫ 1/r     = Σ d L − z Ω
//! ∫ r rᵀ/r³ = (I − n nᵀ) ∫ 1/r + z Ω n nᵀ + Σ [z L (m nᵀ + n mᵀ) − m (d L m + Δr t)ᵀ]
//! ```
//!
//! Here `n` is the panel's normal, `z` the target's height along `n`, and `Ω` the solid angle that
//! the panel subtends at the target, with the sign of `z`. Each edge has a tangent `t`, an outward
//! normal `m` in the plane, and a signed distance `d` from the target's projection on the plane.
//! `L` is `∫ dl / r` along the edge, and `Δr` is the change of `r` from its start to its end.

use super::Vec3;
use super::lanes::{InstructionSet, Lanes};
use super::rpy::STOKESLET;

/// A symmetric tensor, stored as its entries xx, yy, zz, xy, xz and yz.
pub type Symmetric<T> = [T; 6];
/// `ENTRIES[i][j]` is the index in a [`Symmetric`] of the entry in row `i` and column `j`.
pub const ENTRIES: [[usize; 3]; 3] = [[0, 3, 4], [3, 1, 5], [4, 5, 2]];

/// A flat quadrilateral, described in a local frame where it lies in the plane z = 0.
pub struct Panel {
    /// The first corner is the origin of the local frame.
    origin: Vec3,
    /// The local axes, with x along the diagonal from the first corner to the third.
    frame: [Vec3; 3],
    /// Each corner's local x and y.
    corners: [[f64; 2]; 4],
    /// The x and y of each edge's unit tangent, and then the edge's length.
    edges: [[f64; 3]; 4],
    /// Twice the areas of the two triangles into which the x axis cuts the panel.
    doubled_areas: [f64; 2],
    /// The linear map that rotates a local tensor into the lab's axes and divides it by 8π times
    /// the panel's area.
    to_lab: [Symmetric<f64>; 6],
}

impl Panel {
    /// Takes the corners in order around the panel. Two neighbours may coincide, for a triangle.
    pub fn new(corners: &[Vec3; 4]) -> Self {
        let [origin, b, c, d] = *corners;
        let (diagonal, area) = ((c - origin).normalize(), (c - origin).cross(&(d - b)) / 2.0);
        let normal = area.normalize();
        let frame = [diagonal, normal.cross(&diagonal), normal];
        let corners = corners.map(|corner| [0, 1].map(|axis| frame[axis].dot(&(corner - origin))));
        let edge = |k: usize| {
            let [x, y] = [0, 1].map(|axis| corners[(k + 1) % 4][axis] - corners[k][axis]);
            let length = x.hypot(y);
            if length > 0.0 { [x / length, y / length, length] } else { [1.0, 0.0, 0.0] }
        };
        let entries = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];
        // The local entry (a, b) stands for (b, a) too, and adds this much to the lab's (i, j).
        let weight = |(i, j): (usize, usize), (a, b): (usize, usize)| {
            let transposed = if a == b { 0.0 } else { frame[b][i] * frame[a][j] };
            (frame[a][i] * frame[b][j] + transposed) * STOKESLET / area.norm()
        };
        let to_lab = entries.map(|lab| entries.map(|local| weight(lab, local)));
        let doubled_areas = [-corners[1][1], corners[3][1]].map(|height| height * corners[2][0]);
        Self { origin, frame, corners, edges: [0, 1, 2, 3].map(edge), doubled_areas, to_lab }
    }

    /// Integrates `I/r + r rᵀ/r³` over the panel, for one target `point` in each SIMD lane. The
    /// points are in the lab's axes, and the result is in the panel's.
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
        let (z, z_squared) = (local[2], local[2] * local[2]);
        // A ray leads from the target to a corner, and is stored as its x, its y and its length.
        // The lower limits here and in L keep the result finite on a corner or an edge.
        let mut rays = [[zero; 3]; 4];
        for (ray, corner) in rays.iter_mut().zip(&self.corners) {
            let (x, y) = (zero.splat(corner[0]) - local[0], zero.splat(corner[1]) - local[1]);
            let square = x.mul_add(x, y.mul_add(y, z_squared)).max(zero.splat(1e-200));
            *ray = [x, y, square * square.inverse_root()];
        }
        // These are Σ d L, the entries xx and xy of Σ m (d L m + Δr t)ᵀ, and Σ L m.
        let [mut sum_dl, mut xx, mut xy, mut xz, mut yz] = [zero; 5];
        for (k, &[tx, ty, length]) in self.edges.iter().enumerate() {
            let (start, end) = (rays[k], rays[(k + 1) % 4]);
            let (sum_r, length) = (start[2] + end[2], zero.splat(length));
            let l = (sum_r + length).ln_ratio((sum_r - length).max(sum_r * zero.splat(1e-16)));
            let d = start[0].mul_add(zero.splat(ty), start[1] * zero.splat(-tx));
            let (dl, delta_r) = (d * l, end[2] - start[2]);
            sum_dl += dl;
            xx = dl.mul_add(zero.splat(ty * ty), delta_r.mul_add(zero.splat(tx * ty), xx));
            xy = dl.mul_add(zero.splat(-tx * ty), delta_r.mul_add(zero.splat(ty * ty), xy));
            (xz, yz) = (l.mul_add(zero.splat(ty), xz), l.mul_add(zero.splat(-tx), yz));
        }
        // Each triangle's solid angle is twice the argument of a complex number (Van Oosterom and
        // Strackee, 1983). Multiplying the two numbers gives Ω from a single arctangent.
        let mut numbers = [[zero; 2]; 2];
        for (k, number) in numbers.iter_mut().enumerate() {
            let triangle = [rays[0], rays[k + 1], rays[k + 2]];
            let mut real = triangle[0][2] * triangle[1][2] * triangle[2][2];
            for first in 0..3 {
                let (a, b) = (triangle[first], triangle[(first + 1) % 3]);
                let a_dot_b = a[0].mul_add(b[0], a[1].mul_add(b[1], z_squared));
                real = a_dot_b.mul_add(triangle[(first + 2) % 3][2], real);
            }
            *number = [real, z * zero.splat(self.doubled_areas[k])];
        }
        let [[a, b], [c, d]] = numbers;
        let z_omega = (z + z) * a.mul_add(d, b * c).atan2(b.subtract_product(d, a * c));
        let potential = sum_dl - z_omega; // ∫ 1/r
        let doubled = potential + potential;
        [doubled - xx, doubled - (sum_dl - xx), sum_dl, -xy, z * xz, z * yz]
    }

    /// Converts an [`integral`](Self::integral) to the velocity per unit of total force on the
    /// panel, in the lab's axes.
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
    use crate::kernel::blob::Kernel;
    use crate::kernel::lanes::{Job, MAX_LANES, SimdLevel};
    use crate::quadrature::gauss_legendre;

    struct At<'a>(&'a Panel, Vec3);

    impl Job for At<'_> {
        type Output = Matrix3<f64>;

        #[inline(always)]
        fn run<S: InstructionSet>(self, simd: S) -> Matrix3<f64> {
            let point = <[f64; 3]>::from(self.1).map(|x| Lanes::zero(simd).splat(x));
            let (tensor, mut lanes) = (self.0.in_lab(&self.0.integral(&point)), [0.0; MAX_LANES]);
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
