//! The slip of an active particle: the velocity of the fluid at its surface, relative to the body.
//!
//! A [`SurfaceSlip`] is what the user gives and what a file stores. A [`SlipField`] is that slip on one
//! shape, checked and ready to be evaluated anywhere on the surface. `samples` interpolates between
//! given points, and `points` chooses the points at which we would like a slip to be given.

mod field;
mod points;
mod samples;
mod surface;

pub use field::SlipField;
pub use samples::MAX_SAMPLES;
pub use surface::SurfaceSlip;
