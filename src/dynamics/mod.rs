//! Moves hard bodies in time, with or without thermal noise. It needs only configurations of the solver.
//!
//! A [`Model`] has the physics: the solver, the `forces`, the hard `surfaces`, and the `skeleton` of hinges that
//! a [`State`] must keep. A state is only ever changed by `moving`, which lets no body pass through another.
//! `adaptive` takes steps to a tolerance, and `midpoint` takes fixed ones, whose length `time_step` chooses.
//! `packing` and `equilibrium` draw random starts.

mod adaptive;
pub(crate) mod equilibrium;
mod forces;
mod midpoint;
mod model;
mod moving;
pub(crate) mod packing;
mod skeleton;
mod surfaces;
mod time_step;

pub use adaptive::Adaptive;
pub use forces::{Force, Point, UserForce};
pub use midpoint::Midpoint;
pub use model::Model;
pub use skeleton::State;
pub use surfaces::Surface;
pub use time_step::TimeScale;
