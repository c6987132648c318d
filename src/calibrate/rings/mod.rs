//! Grids of rings, and icospheres: the paper's own, and the fast path for bodies of revolution.

pub mod budget;
pub mod exact;
mod fit;
pub mod free_rings;
pub mod sphere;
pub mod study;
pub mod surface;

pub use study::RingProblem;
