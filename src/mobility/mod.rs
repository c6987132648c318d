//! The mobility of blob models, at viscosity 1: `M = (Kᵀ N⁻¹ K)⁻¹`, where `N` is the RPY matrix
//! of the blobs and `K` moves them rigidly. That is equation (11) of the paper.

mod collinear;
pub(crate) mod dense;
pub(crate) mod icosahedral;
pub(crate) mod reduced;
pub(crate) mod sensitivity;
pub(crate) mod suspension;

pub use dense::body_mobility;
