//! Ctrl-C and SIGTERM, for commands that have finished work to keep.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

#[derive(Default)]
pub struct Signals {
    raised: Arc<AtomicBool>,
    /// Set a tick after the first signal, since `timeout` and MPI send each one twice.
    impatient: Arc<AtomicBool>,
    acknowledgement: OnceLock<&'static str>,
}

impl Signals {
    /// From now on a signal cancels the work, and only a second Ctrl-C ends the program at once.
    pub fn catch(&self, acknowledgement: &'static str) -> std::io::Result<()> {
        self.acknowledgement.get_or_init(|| acknowledgement);
        flag::register_conditional_shutdown(SIGINT, 130, self.impatient.clone())?;
        flag::register(SIGINT, self.raised.clone())?;
        flag::register(SIGTERM, self.raised.clone()).map(drop)
    }

    /// What to tell the user, once, after the first signal.
    pub fn newly_raised(&self) -> Option<&'static str> {
        let is_new = self.raised.load(SeqCst) && !self.impatient.swap(true, SeqCst);
        self.acknowledgement.get().copied().filter(|_| is_new)
    }
}
