//! Grids of coaxial rings, and icospheres. They are the paper's own grids, and their symmetry makes
//! them the fast path for bodies of revolution.

pub mod advice;
pub mod budget;
mod exact;
mod free_rings;
mod problem;
mod search;
pub mod sphere;
pub mod surface;

pub use problem::RingProblem;
