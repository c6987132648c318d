//! The ellipsoid `Σ xᵢ² / aᵢ² ≤ 1` as a [`Solid`], with its semi-axes `aᵢ` along x, y and z. The
//! distance to its surface needs one scalar root, found by Newton's method, and all else has a
//! closed form.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::kernel::Vec3;
use crate::shape::solid::Solid;

/// An ellipsoid about the origin, given by its three semi-axes.
#[derive(Debug)]
pub struct Ellipsoid(pub Vec3);

impl Solid for Ellipsoid {
    /// The surface point nearest to `y` is `xᵢ = aᵢ² nᵢ`, where `nᵢ = yᵢ / (aᵢ² − c² + s)` is along the
    /// outward normal, `c` is the least semi-axis, and `s > 0` solves `Σ aᵢ² nᵢ² = 1`. Then
    /// `x − y = (c² − s) n`.
    fn depth(&self, point: &Vec3) -> (f64, Vec3) {
        let (axes, c) = (self.0, self.0.min());
        // The root always exists off the planes of symmetry, so the point is moved just off them.
        let in_octant = point.map(|y| y.abs().max(1e-14 * c));
        let (scaled, excess) = (in_octant.component_mul(&axes), axes.map(|a| (a - c) * (a + c)));
        // No term of the sum exceeds 1 at the root, so this start is below it. The function `1/√Σ`
        // is concave and nearly linear in `s`, so Newton's steps rise to the root and never pass
        // it.
        let mut s = (scaled - excess).max();
        for _ in 0..100 {
            let inverses = excess.map(|excess| (excess + s).recip());
            let terms = scaled.component_mul(&inverses).map(|term| term * term);
            let step = (terms.sum().sqrt() - 1.0) * (terms.sum() / terms.dot(&inverses));
            s += step.max(0.0);
            // The error that is left is about the square of the last step.
            if step <= 1e-8 * s {
                break;
            }
        }
        let outward = in_octant.component_div(&excess.add_scalar(s)).zip_map(point, f64::copysign);
        let length = outward.norm();
        ((c * c - s) * length, outward * -length.recip())
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn support(&self, direction: &Vec3) -> Option<Vec3> {
        Some(direction.component_mul(&self.0).normalize().component_mul(&self.0))
    }

    /// Each octant is one patch.
    fn patches(&self) -> usize {
        8
    }

    fn surface(&self, patch: usize, [u, v]: [f64; 2]) -> Vec3 {
        let longitude = FRAC_PI_2 * ((patch / 2) as f64 + u);
        let latitude = FRAC_PI_2 * ((patch % 2) as f64 + v - 1.0);
        let (rho, z) = (latitude.cos(), latitude.sin());
        Vec3::new(rho * longitude.cos(), rho * longitude.sin(), z).component_mul(&self.0)
    }

    fn volume(&self) -> Option<f64> {
        Some(4.0 / 3.0 * PI * self.0.product())
    }

    fn bounding_sphere(&self) -> (Vec3, f64) {
        (Vec3::zeros(), self.0.max())
    }

    fn landmarks(&self) -> Vec<(Vec3, f64)> {
        // A spheroid has tips on its axis alone, and any more landmarks would hide its rotations.
        let is_tip =
            |&axis: &usize| self.0.iter().filter(|&&other| other == self.0[axis]).count() != 2;
        let ends =
            |axis: usize| [1.0, -1.0].map(|sign| (Vec3::ith(axis, sign * self.0[axis]), 0.0));
        (0..3).filter(is_tip).flat_map(ends).collect()
    }

    fn centroid(&self) -> Option<Vec3> {
        Some(Vec3::zeros())
    }

    fn semi_axes(&self) -> Option<Vec3> {
        Some(self.0)
    }
}
