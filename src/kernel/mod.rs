//! The Green's functions of Stokes flow at viscosity 1, in free space and above a wall: between
//! points, between rings, and summed.

mod cloud;
pub mod dual;
pub mod fluid;
pub mod image_ring;
pub mod lanes;
pub mod modes;
mod multipole;
pub mod panel;
pub mod rigid;
pub mod ring;
pub mod rpy;
pub mod stokeslet_ring;
pub mod stokeslet_sum;
pub mod sum;
mod tile;
pub mod wall;

pub type Vec3 = nalgebra::Vector3<f64>;
/// A centre and a radius.
pub type Blob = (Vec3, f64);
