//! Ideal particles, as solids. A meridian is one way to give one.

mod axial_gap;
pub(crate) mod cap;
mod definition;
mod gap;
mod geometry;
mod kind;
pub(crate) mod meridian;
pub(crate) mod neighbours;
pub(crate) mod placing;
mod pose;
pub(crate) mod profile;
mod revolved;
mod smoothing;
pub(crate) mod solid;
mod spline;
mod tracing;

pub use definition::Shape;
pub use gap::gap;
pub use kind::ShapeKind;
pub use pose::Pose;
pub(crate) use revolved::Revolved;
pub use tracing::Tracing;
