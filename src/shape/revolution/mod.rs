//! Bodies of revolution about z. Each is given by its meridian, which is its outline in a half-plane
//! through the axis.

mod arcs;
pub mod cap;
pub mod meridian;
pub mod profile;
pub mod revolved;
pub mod spline;
