//! Ideal particles, as solids, and their poses.

mod definition;
mod digitised;
pub(crate) mod gaps;
mod kind;
pub(crate) mod measures;
mod pose;
pub(crate) mod revolution;
pub(crate) mod solid;
mod solids;
pub(crate) mod spatial;
mod stored;
mod three_dimensional;

pub use definition::Shape;
pub use digitised::tracing::Tracing;
pub use gaps::between::gap;
pub use kind::ShapeKind;
pub use pose::Pose;
pub(crate) use revolution::revolved::Revolved;
pub(crate) use three_dimensional::{MOST_BEADS, MOST_TRIANGLES};
