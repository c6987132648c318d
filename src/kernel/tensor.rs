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
    pub fn matrix(self, separation: &Vec3) -> Matrix3<f64> {
        Matrix3::from_diagonal_element(self.f) + separation * separation.transpose() * self.g
    }
}
