//! Runs a simulation that a run file describes, and keeps its trajectory.
//!
//! `schema` has the file's keys, and `run` reads it. `assembly` turns it into a model of `dynamics` for each replica, and
//! `driver` advances those together, frame by frame. `folder` stores the frames as they come, with a copy in `gsd` for
//! viewers. A [`Trajectory`] has them in memory, and `statistics` sums them up.

mod assembly;
mod driver;
mod folder;
mod gsd;
mod kinds;
mod run;
mod schema;
mod statistics;
mod trajectory;

pub use driver::{simulate, simulate_to_folder};
pub use folder::Folder;
pub use run::Run;
pub use statistics::{Estimate, Statistics};
pub use trajectory::{Group, Trajectory};
