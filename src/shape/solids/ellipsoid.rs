//! An ellipsoid about the origin, with its axes along x, y and z.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::kernel::Vec3;
use crate::shape::solid::Solid;

/// Its semi-axes.
#[derive(Debug)]
pub struct Ellipsoid(pub Vec3);

impl Solid for Ellipsoid {
    /// The nearest point is `aᵢ² yᵢ / (aᵢ² − c² + s)` for the least semi-axis `c` and one `s > 0`.
    fn depth(&self, point: &Vec3) -> (f64, Vec3) {
        let (axes, least) = (self.0, self.0.min());
        // Off the planes of symmetry that root always exists.
        let folded = point.map(|x| x.abs().max(1e-14 * least));
        let slopes = |s: f64| folded.zip_map(&axes, |y, a| y / ((a - least) * (a + least) + s));
        let bracket = [least * folded[axes.imin()], axes.max() * folded.norm()];
        let [root, _] = (0..60).fold(bracket, |[low, high], _| {
            let middle = low.sqrt() * high.sqrt();
            if slopes(middle).component_mul(&axes).norm_squared() > 1.0 {
                [middle, high]
            } else {
                [low, middle]
            }
        });
        let outward = slopes(root).zip_map(point, f64::copysign);
        ((least * least - root) * outward.norm(), -outward.normalize())
    }

    fn support(&self, direction: &Vec3) -> Option<Vec3> {
        Some(direction.component_mul(&self.0).normalize().component_mul(&self.0))
    }

    fn patches(&self) -> usize {
        8
    }

    fn surface(&self, patch: usize, [u, v]: [f64; 2]) -> Vec3 {
        let (longitude, latitude) =
            (FRAC_PI_2 * ((patch / 2) as f64 + u), FRAC_PI_2 * ((patch % 2) as f64 + v - 1.0));
        Vec3::new(
            latitude.cos() * longitude.cos(),
            latitude.cos() * longitude.sin(),
            latitude.sin(),
        )
        .component_mul(&self.0)
    }

    fn volume(&self) -> Option<f64> {
        Some(4.0 / 3.0 * PI * self.0.product())
    }

    fn bounding_sphere(&self) -> (Vec3, f64) {
        (Vec3::zeros(), self.0.max())
    }

    fn inversion_centre(&self) -> Option<Vec3> {
        Some(Vec3::zeros())
    }

    fn semi_axes(&self) -> Option<Vec3> {
        Some(self.0)
    }
}
