//! A bound on a search's work. It counts estimated microseconds of one core, not a clock's, so
//! that a search ends at the same place on every run and every machine.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::grid::Rings;
use crate::monitor::check_cancelled;

pub struct WorkLimit(AtomicU64);

impl WorkLimit {
    /// One search, and then the hunt for advice if it fails, fit in a minute on a slow machine.
    pub const SEARCH: f64 = 22.0;
    pub const ADVICE: f64 = 10.0;

    pub fn seconds(seconds: f64) -> Self {
        Self(AtomicU64::new((1e6 * seconds) as u64))
    }

    /// `None` once it is spent, or the work is cancelled.
    pub fn charge(&self, microseconds: f64) -> Option<()> {
        let spend = |left: u64| (left > 0).then(|| left.saturating_sub(microseconds as u64));
        check_cancelled().ok().and(self.0.fetch_update(Relaxed, Relaxed, spend).ok().map(drop))
    }

    /// For a ring grid's mobility and its derivatives. Without a mirror the systems are twice as large.
    pub fn charge_for(&self, grid: &Rings) -> Option<()> {
        let copies = if grid.is_mirrored() { 1.0 } else { 2.5 };
        self.charge(copies * evaluation(grid.rings.len(), grid.n_phi))
    }

    /// Whether that much is left.
    pub fn covers(&self, microseconds: f64) -> bool {
        !self.is_spent() && self.0.load(Relaxed) as f64 >= microseconds
    }

    pub fn is_spent(&self) -> bool {
        self.charge(0.0).is_none()
    }
}

/// The microseconds that one mirrored grid takes, fitted to timings of 10 to 800 rings.
pub fn evaluation(rings: usize, n_phi: usize) -> f64 {
    let rings = rings as f64;
    (200.0 + rings * rings * (0.5 + 0.04 * n_phi as f64 + rings / 150.0)) / EVALUATIONS
}

/// About how many one calibration takes.
pub const EVALUATIONS: f64 = 30.0;

/// The microseconds that any blobs' mobility takes with its derivatives.
pub fn dense_evaluation(blobs: usize) -> f64 {
    let blobs = blobs as f64;
    100.0 + blobs * blobs * (0.1 + blobs / 3000.0)
}

/// The same, with finding the body's depth and thickness at each blob.
pub fn confined_evaluation(blobs: usize) -> f64 {
    dense_evaluation(blobs) + 20.0 * blobs as f64
}

/// The microseconds that spreading blobs with a graded spacing takes.
pub fn graded_start(blobs: usize) -> f64 {
    1000.0 * blobs as f64
}
