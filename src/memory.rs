//! Refusing work that would not fit in memory, before any of it is allocated.

use crate::error::{Result, invalid};

/// No single step may plan on more bytes, whatever the machine has.
const MOST_BYTES: f64 = 16e9;
/// Below this the check would cost more than it could save.
const NEGLIGIBLE_BYTES: f64 = 1e8;

/// Refuses `work` that needs more `bytes` than the limit, or than the system would grant now. A
/// failed allocation would abort the process, and with it a Python session.
pub fn check(bytes: f64, work: &str, remedy: &str) -> Result<()> {
    // Reserving touches no page, so it is immediate, and it respects `ulimit -v`.
    let is_granted = || {
        let mut trial = Vec::<u8>::new();
        let is_granted = trial.try_reserve_exact(bytes as usize).is_ok();
        std::hint::black_box(&trial);
        is_granted
    };
    let obstacle = match bytes {
        ..NEGLIGIBLE_BYTES => return Ok(()),
        ..MOST_BYTES if is_granted() => return Ok(()),
        ..MOST_BYTES => "more than this process can have".into(),
        _ => format!("past the limit of {:.0} GB", MOST_BYTES / 1e9),
    };
    Err(invalid!("{work} would take {:.1} GB of memory, {obstacle}; {remedy}", bytes / 1e9))
}

/// The bytes of a dense matrix of doubles.
pub fn matrix_bytes(rows: usize, columns: usize) -> f64 {
    8.0 * rows as f64 * columns as f64
}
