//! A bound on a search's work. It counts estimated microseconds of one core, and reads no clock, so
//! that a search ends at the same point on every run and every machine.
//!
//! The estimates below are fits to timings. To fit them again, time one evaluation at several sizes.
//! They need only be right to a factor of about two.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::grid::Rings;
use crate::monitor::check_cancelled;

/// The microseconds that are left. Threads share them.
pub struct WorkLimit(AtomicU64);

impl WorkLimit {
    /// The seconds for a search, and for finding advice if that fails. Larger limits would finish
    /// more of the hard cases, but these two together fit in a minute on a slow machine.
    pub const SEARCH: f64 = 22.0;
    pub const ADVICE: f64 = 10.0;

    pub fn seconds(seconds: f64) -> Self {
        Self(AtomicU64::new((1e6 * seconds) as u64))
    }

    /// Leaves at least so many `seconds`, whatever has been spent.
    pub fn raise_to(&self, seconds: f64) {
        self.0.fetch_max((1e6 * seconds) as u64, Relaxed);
    }

    /// Counts some work. The result is `None` if the limit was already spent, or the work is cancelled.
    pub fn charge(&self, microseconds: f64) -> Option<()> {
        let spend = |left: u64| (left > 0).then(|| left.saturating_sub(microseconds as u64));
        check_cancelled().ok().and(self.0.fetch_update(Relaxed, Relaxed, spend).ok().map(drop))
    }

    /// Counts one evaluation of a ring grid. Without a mirror plane its systems are twice as large.
    pub fn charge_for(&self, grid: &Rings) -> Option<()> {
        let factor = if grid.is_mirrored() { 1.0 } else { 2.5 };
        self.charge(factor * ring_evaluation(grid.rings.len(), grid.n_phi))
    }

    /// Whether at least that many microseconds are left.
    pub fn covers(&self, microseconds: f64) -> bool {
        !self.is_spent() && self.0.load(Relaxed) as f64 >= microseconds
    }

    pub fn is_spent(&self) -> bool {
        self.charge(0.0).is_none()
    }
}

/// One calibration of a ring grid takes about this many evaluations.
pub const EVALUATIONS: f64 = 30.0;

/// The microseconds for the mobility and derivatives of a mirrored grid of 10 to 800 rings.
pub fn ring_evaluation(rings: usize, n_phi: usize) -> f64 {
    let rings = rings as f64;
    (200.0 + rings * rings * (0.5 + 0.04 * n_phi as f64 + rings / 150.0)) / EVALUATIONS
}

/// The microseconds for the mobility and derivatives of blobs that have no symmetry.
pub fn dense_evaluation(blobs: usize) -> f64 {
    let blobs = blobs as f64;
    100.0 + blobs * blobs * (0.1 + blobs / 3000.0)
}
