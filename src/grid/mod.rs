//! The starting positions of blobs, before calibration: rings on a body of revolution, subdivided
//! icosahedra on a sphere, and evenly spread points under any other surface.

pub(crate) mod icosphere;
mod layout;
pub(crate) mod lloyd;
mod rings;
pub(crate) mod scatter;

pub use layout::{Layout, Triplet};
pub(crate) use layout::{MAX_BLOBS, Template, cap_arc};
pub(crate) use rings::{Ring, Rings};
