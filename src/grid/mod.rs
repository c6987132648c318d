//! Where blobs go: rings on a body of revolution, and subdivided icosahedra on a sphere.

pub(crate) mod icosphere;
mod layout;
mod rings;

pub use layout::{Layout, Triplet};
pub(crate) use layout::{MOST_BLOBS, Template, cap_arc};
pub(crate) use rings::{Ring, Rings};
