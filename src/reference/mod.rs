//! A particle's true response to incident flows, without blobs. A mobility is its rigid part.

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

pub use coefficients::Coefficients;
use methods::USUAL_TOLERANCE;
pub(crate) use particle::{Particle, PosedParticle};
pub use record::Reference;
