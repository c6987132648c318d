//! Nearest points and neighbour searches, which know nothing of particles.

pub mod geometry;
pub mod neighbours;
pub mod tree;
