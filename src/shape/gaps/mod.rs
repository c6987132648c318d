//! The gap between two posed particles, and poses at a given gap.

pub mod between;
pub mod convex;
pub mod overlap;
pub mod placing;
pub mod surface;
