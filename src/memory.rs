//! Refuses work that would not fit in memory, before any of it is allocated.
//!
//! A caller estimates the bytes that it needs. They are compared with a fixed limit, and then
//! reserved and released again to see whether the system would grant them.

use std::sync::Once;

use crate::error::{Result, invalid};

/// No single step may plan on more bytes, whatever the machine has. Raising this admits larger
/// problems, at the risk that the system grants memory which it cannot supply.
const MAX_BYTES: f64 = 16e9;
/// Smaller requests are not checked, since the check would cost more than it could save.
const NEGLIGIBLE_BYTES: f64 = 1e8;

/// Refuses `work` that needs more `bytes` than the limit, or than the system would grant now, with
/// a message that suggests the `remedy`. A failed allocation would abort the process, and with it
/// any Python interpreter that called us.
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
        ..MAX_BYTES if is_granted() => return Ok(()),
        ..MAX_BYTES => "more than this process can have".into(),
        _ => format!("past the limit of {:.0} GB", MAX_BYTES / 1e9),
    };
    Err(invalid!("{work} would take {:.1} GB of memory, {obstacle}; {remedy}", bytes / 1e9))
}

/// Lets the allocator keep some tens of megabytes for reuse. Otherwise glibc returns each film's workspace to the system, and
/// faulting it in again takes a quarter of a small step. It raises that limit when a large block is freed.
pub fn keep_workspaces() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| drop(std::hint::black_box(Vec::<u8>::with_capacity(16 << 20))));
}

/// Returns the size in bytes of a dense matrix of `f64`.
pub fn matrix_bytes(rows: usize, columns: usize) -> f64 {
    8.0 * rows as f64 * columns as f64
}
