//! The product from outside: the public library and the program. One binary links once.

mod bad_input;
mod bead_bodies;
mod common;
mod edge_cases;
mod experiments;
mod field_files;
mod files;
mod free_blobs;
mod free_rings;
mod import;
mod kernels;
mod limits;
mod many_bodies;
mod misreads;
mod outlines;
mod paper;
mod references;
mod released;
mod released_a081cc5;
mod solids;
mod solve;
mod streams;
mod sweeps;
mod symmetry;
mod thin_parts;
mod walls;
