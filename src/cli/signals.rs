//! Ctrl-C and SIGTERM, for commands that have finished work to keep.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::monitor::warn;

#[derive(Default)]
pub struct Signals {
    raised: Arc<AtomicBool>,
    /// Set a tick after the first signal, since `timeout` and MPI send each one twice.
    impatient: Arc<AtomicBool>,
    acknowledgement: OnceLock<&'static str>,
}

impl Signals {
    /// From now on a signal cancels the work, and only a second Ctrl-C ends the program at once.
    pub fn catch(&self, acknowledgement: &'static str) {
        self.acknowledgement.get_or_init(|| acknowledgement);
        let caught = flag::register_conditional_shutdown(SIGINT, 130, self.impatient.clone())
            .and_then(|_| flag::register(SIGINT, self.raised.clone()))
            .and_then(|_| flag::register(SIGTERM, self.raised.clone()));
        if let Err(error) = caught {
            warn(format!("an interrupt will lose the finished work: {error}"));
        }
    }

    /// What to tell the user, once, after the first signal.
    pub fn newly_raised(&self) -> Option<&'static str> {
        let is_new = self.raised.load(SeqCst) && !self.impatient.swap(true, SeqCst);
        self.acknowledgement.get().copied().filter(|_| is_new)
    }
}
