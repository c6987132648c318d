//! The fluid that blobs move in, and the matrix `N` from their forces to their velocities.
//!
//! `boundary` says what bounds the fluid, `medium` forms `N`, and `operator` applies it without storing it.

mod blob_sum;
mod boundary;
mod medium;
mod operator;
mod pair;

pub use blob_sum::{BlobSum, blob_velocities, blobs_with_radii};
pub use boundary::{Boundary, Clearing};
pub use medium::Fluid;
pub use operator::{Operator, Summation};
pub use pair::{Pair, PairKey};
