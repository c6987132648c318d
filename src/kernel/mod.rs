//! The Green's functions of Stokes flow at viscosity 1: between points, between rings, and summed.

pub mod dual;
pub mod fluid;
pub mod lanes;
pub mod panel;
pub mod rigid;
pub mod ring;
pub mod rpy;

pub type Vec3 = nalgebra::Vector3<f64>;
pub mod modes;
pub mod stokeslet_ring;
pub mod stokeslet_sum;
pub mod sum;
