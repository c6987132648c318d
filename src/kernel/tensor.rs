//! The form that every isotropic Green's function of Stokes flow takes between two points.

use nalgebra::Matrix3;

use super::Vec3;

/// The tensor `f I + g d dᵀ` for a separation `d`.
#[derive(Clone, Copy, Debug)]
pub struct Tensor<T = f64> {
    pub f: T,
    pub g: T,
}

impl Tensor {
    #[inline(always)]
    pub fn matrix(self, separation: &Vec3) -> Matrix3<f64> {
        let ([x, y, z], Self { f, g }) = ((*separation).into(), self);
        let (xy, xz, yz) = (g * x * y, g * x * z, g * y * z);
        Matrix3::new(f + g * x * x, xy, xz, xy, f + g * y * y, yz, xz, yz, f + g * z * z)
    }
}
