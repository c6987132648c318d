//! The solids that need no axis of revolution: ellipsoids, polyhedra, and unions of swept spheres.
//! `topology` prepares the triangles of a mesh for `polyhedron`.

pub mod capsule;
pub mod ellipsoid;
pub mod polyhedron;
pub mod swept;
pub mod topology;
