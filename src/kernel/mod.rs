//! The Green's functions of Stokes flow at viscosity 1, in free space and above a wall: between
//! points, between blobs, between rings, and summed over many sources.
//!
//! Every matrix, derivative and sum between blobs takes its tensor from a [`blob::Kernel`].

pub mod blob;
pub mod cloud;
pub mod dual;
mod gaussian;
pub mod image_ring;
pub mod lanes;
pub mod modes;
pub mod multipole;
pub mod panel;
pub mod regularised;
pub mod rigid;
pub mod ring;
pub mod rpy;
pub mod stokeslet_ring;
pub mod stokeslet_sum;
mod tensor;
mod tile;
pub mod wall;

pub type Vec3 = nalgebra::Vector3<f64>;
/// A blob is given by its centre and its radius.
pub type Blob = (Vec3, f64);
