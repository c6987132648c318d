//! Accurate solutions of Stokes flow around the true particle, without blobs, at viscosity 1.
//!
//! The mobility of a lone particle is a [`Reference`]. It comes from a closed form (`closed_form`),
//! from boundary elements on the meridian of a body of revolution (`coaxial`), or from boundary
//! elements on any surface (`panels`); `methods` chooses. The motion of several particles
//! (`ensemble`, `pairs`) is built from each one's response to an incident flow (`response`), which
//! `rings`, `ellipsoid` or `panels` computes and `particle` caches. `swimmer` solves for a particle
//! whose surface slips.

pub(crate) mod cases;
pub(crate) mod checks;
mod closed_form;
pub(crate) mod coaxial;
mod coefficients;
mod ellipsoid;
pub(crate) mod ensemble;
mod methods;
pub(crate) mod pairs;
mod panels;
mod particle;
pub(crate) mod properties;
mod published;
mod record;
pub(crate) mod report;
pub(crate) mod response;
pub(crate) mod rings;
mod spheres;
pub(crate) mod swimmer;

pub use coefficients::Coefficients;
pub(crate) use particle::{Particle, PosedParticle};
pub use record::Reference;
