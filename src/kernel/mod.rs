//! The Green's functions of Stokes flow at viscosity 1, in free space, above a wall and in a periodic box: between
//! points, between blobs, between rings, and summed over many sources.
//!
//! Every matrix, derivative and sum between blobs takes its tensor from a [`blob::Kernel`].

pub mod blob;
pub mod cloud;
pub mod copies;
pub mod dual;
pub mod ewald;
mod gaussian;
pub mod image_ring;
mod interaction;
pub mod lanes;
pub mod lattice;
pub mod modes;
pub mod multipole;
pub mod panel;
pub mod precision;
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
