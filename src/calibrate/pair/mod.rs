//! Pair-matched grids, which are exact alone and as accurate as they can be near other particles.
//!
//! No pair of particles is solved during the fit. `response` computes how the true particle responds
//! to the flows that a neighbour can send, `misfit` is the sum of squares that compares the blobs'
//! response with that, and `search` minimises it. `rivals` then measures the result on true pairs.

mod assembly;
mod basic_flows;
mod block;
mod curvature;
mod entries;
mod fewest;
mod flows;
mod linear_model;
mod misfit;
mod problem;
mod response;
mod rivals;
mod search;
mod shells;
mod splitting;
mod starts;

pub(super) use fewest::fewest_blobs;
pub(super) use problem::PairProblem;
pub(crate) use problem::{MAX_BLOBS, check_size};
#[cfg(feature = "cli")]
pub(crate) use rivals::GAPS;
pub(super) use rivals::{FILM_PRIOR, Rivals};
