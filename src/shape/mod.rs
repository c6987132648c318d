//! The geometry of ideal particles, which the blobs are to imitate.
//!
//! A [`Shape`] is a particle in its own frame, and a [`Pose`] puts it in the lab. Every shape is a
//! [`solid::Solid`], which gives signed distances and a parametrised surface. Volumes, areas and gaps
//! are computed from that interface alone.

mod constructors;
mod definition;
mod digitised;
pub(crate) mod gaps;
mod kind;
pub(crate) mod measures;
mod pose;
mod request;
pub(crate) mod revolution;
pub(crate) mod solid;
pub(crate) mod solids;
pub(crate) mod spatial;
mod stored;
pub(crate) mod symmetry;

pub(crate) use constructors::{MAX_BEADS, MAX_TRIANGLES};
pub use definition::Shape;
pub use digitised::settings::Tracing;
pub use gaps::between::gap;
pub use kind::ShapeKind;
pub use pose::Pose;
pub(crate) use revolution::revolved::Revolved;
