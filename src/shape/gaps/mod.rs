//! The gap between two posed particles, which is the least distance between their surfaces, and the
//! inverse problem of placing particles at a given gap. `between` chooses among the methods in
//! `convex`, `surface` and `overlap`.

pub mod between;
pub mod convex;
pub mod facing;
pub mod overlap;
pub mod placing;
pub mod surface;
