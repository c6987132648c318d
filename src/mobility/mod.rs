//! The mobility of blob models at viscosity 1, which is `M = (Kᵀ N⁻¹ K)⁻¹`: equation (11) of the
//! paper. The matrix `N` gives the blobs' velocities from their forces, and `K` gives them from the
//! body's velocity and angular velocity.
//!
//! `dense` evaluates that as it stands, `reduced` and `icosahedral` use a grid's symmetry, and
//! `suspension` solves for many bodies. `films` fits the lengths with which lubrication corrects a model.

pub(crate) mod collinear;
pub(crate) mod dense;
pub(crate) mod films;
pub(crate) mod icosahedral;
pub(crate) mod model;
pub(crate) mod reduced;
pub(crate) mod sensitivity;
pub(crate) mod suspension;
pub(crate) mod two_bodies;

pub use dense::body_mobility;
