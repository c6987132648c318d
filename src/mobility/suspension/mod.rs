//! Solves the mobility problem for many rigid bodies in Stokes flow, with any boundary:
//! given the force and torque on each body, it finds the velocity and angular velocity of each.
//!
//! A body is a rigid set of blobs. The blob forces `λ` and the bodies' velocities `U` solve the
//! saddle-point system of equations (12) and (28) of the paper (Broms, Sandberg and Tornberg 2023),
//!
//! ```text
//! N λ  − K U      = s
//! Kᵀ λ + R_corr U = F.
//! ```
//!
//! Here `N` is the mobility matrix of all the blobs in their common kernel, `K` gives the blob
//! velocities in a rigid motion, `s` is the slip from a body's activity and from a background flow,
//! `F` holds the loads (forces and torques), and `R_corr` holds any corrections for close pairs, from
//! `lubricated` or from `corrections`.
//!
//! A [`Solver`] has the kinds of body and the settings, and a [`Configuration`] has bodies at given poses.
//! `system` states the equations in full, and `direct` and `iterative` solve them. `by_reference` uses no
//! blobs, and hands the true shapes to `reference::ensemble`. Prescribed motion and hinges confine `U`, as
//! `kinematics` describes, and `flow` gives the fluid's velocity. For steps in time, `noise` draws random loads and
//! `parting` keeps hard bodies apart.

mod blob_set;
mod body;
mod by_reference;
mod checks;
mod close_pair;
mod configuration;
mod constraints;
mod contact_error;
mod corrections;
mod direct;
mod equations;
mod flow;
mod iterative;
mod kind_checks;
mod kinematics;
mod linkage;
mod lubricated;
mod neighbours;
mod noise;
mod overlaps;
mod parting;
mod preconditioner;
mod response;
mod results;
mod settings;
mod setup;
mod solver;
mod stiff_pairs;
mod system;
#[cfg(test)]
mod tests;

pub use body::{Body, Motion, PosedBody};
pub use configuration::Configuration;
pub use constraints::{Constraints, Hinge, LOADS, MOTIONS, Tree};
pub use lubricated::LubricatedPair;
pub use parting::Stop;
pub use results::{Mobility, Overlap, Scene, Solution};
pub use settings::{Method, Settings};
pub use solver::Solver;
