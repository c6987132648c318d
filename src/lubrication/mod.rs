//! The resistance of the thin film of fluid between two bodies that their blobs miss.
//!
//! Blobs act as if the film were thicker than it is, and leaked. So the correction is the dissipation
//! of the true film, less that of a film with those defects. `film` computes a dissipation from
//! Reynolds's equation, and `lengths` gives the defects. A defect always lowers the dissipation, so
//! the correction is positive semi-definite. It depends only on the bodies' relative motion, and fades
//! out with the defects.
//!
//! The film is a mesh of `cell`s. `fan` lays one for convex bodies, which deforms smoothly with
//! their poses, and one for each pair of convex parts of tubes and beads. `midsurface` cuts one from a `lattice` for any
//! other pair, which is also continuous but costs far more.

mod band;
mod cell;
mod contact;
mod contours;
mod fan;
mod film;
mod integrals;
mod lattice;
mod lengths;
mod midsurface;
mod ray;
mod rivals;
#[cfg(test)]
mod tests;
mod touching;

pub use contact::{Contact, FirstMoment, Matrix12, SlipAt, Vector12, tilt_cosines};
pub use film::Defect;
pub use lengths::{ContactErrors, FilmLengths, Lubrication, neighbouring_tilts};
pub use touching::CONTACT_GAP;
