//! Solids without an axis of revolution.

pub mod ellipsoid;
pub mod polyhedron;
pub mod swept;
pub mod topology;
