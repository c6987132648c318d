//! The rotations and reflections that map a solid onto itself, and the small groups of them that a
//! grid of blobs can keep.

mod detection;
mod group;
mod representation;

pub use detection::Symmetries;
pub use group::{Orbits, PointGroup};
pub use representation::Representation;
