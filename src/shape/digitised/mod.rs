//! Turns an outline that was digitised, from a micrograph for example, into a clean profile of a body
//! of revolution. `tracing` runs the steps, and each step has a file of its own.

mod axis;
mod one_side;
mod outline;
pub mod settings;
mod smoothing;
mod tips;
mod tracing;
