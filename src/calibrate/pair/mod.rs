//! Pair-matched grids: exact alone, and fitted to the flow that the particle makes and scatters.

mod fewest;
mod misfit;
mod search;
mod target;
pub(crate) mod trial;
mod verdict;

pub(super) use fewest::fewest;
#[cfg(feature = "cli")]
pub(crate) use verdict::GAPS;
pub(super) use verdict::{PairProblem, check_size};
