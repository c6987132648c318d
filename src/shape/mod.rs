//! Ideal particles, as solids. A meridian is one way to give one.

pub(crate) mod cap;
pub(crate) mod cells;
mod convex_gap;
mod definition;
mod ellipsoid;
mod gap;
pub(crate) mod geometry;
mod inscribed;
mod kind;
pub(crate) mod meridian;
pub(crate) mod neighbours;
mod overlap;
pub(crate) mod placing;
mod polyhedron;
mod pose;
pub(crate) mod profile;
mod revolved;
mod smoothing;
pub(crate) mod solid;
mod spline;
mod stored;
mod surface_gap;
mod swept;
mod three_dimensional;
mod topology;
mod tracing;
pub(crate) mod tree;

pub use definition::Shape;
pub use gap::gap;
pub use kind::ShapeKind;
pub use pose::Pose;
pub(crate) use revolved::Revolved;
pub(crate) use three_dimensional::{MOST_BEADS, MOST_TRIANGLES};
pub use tracing::Tracing;
