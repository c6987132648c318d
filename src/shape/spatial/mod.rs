//! General computational geometry, which knows nothing of particles: nearest points, trees of
//! bounding spheres, and neighbour searches.

pub mod geometry;
pub mod neighbours;
pub mod tree;
