//! Catches Ctrl-C (SIGINT) and the termination signal (SIGTERM), so that a command such as `sweep`
//! can stop early and still write the work that it has finished.
//!
//! The handlers only set a flag, which the console polls.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// The state that the signal handlers share with the console.
#[derive(Default)]
pub struct Signals {
    /// Whether a signal has arrived.
    raised: Arc<AtomicBool>,
    /// Whether the console has seen a signal, after which Ctrl-C ends the program at once. The
    /// handler does not set this itself, since `timeout` and MPI launchers send each signal twice.
    acknowledged: Arc<AtomicBool>,
    /// What the user is told when a signal arrives.
    message: OnceLock<&'static str>,
}

impl Signals {
    /// Installs the handlers. From then on a signal cancels the work, and only a second Ctrl-C ends
    /// the program at once, with the shell's usual status of 130.
    pub fn catch(&self, message: &'static str) -> std::io::Result<()> {
        self.message.get_or_init(|| message);
        flag::register_conditional_shutdown(SIGINT, 130, self.acknowledged.clone())?;
        flag::register(SIGINT, self.raised.clone())?;
        flag::register(SIGTERM, self.raised.clone()).map(drop)
    }

    /// Returns the message for the user, once, at the first call after a signal.
    pub fn newly_raised(&self) -> Option<&'static str> {
        let is_new = self.raised.load(SeqCst) && !self.acknowledged.swap(true, SeqCst);
        self.message.get().copied().filter(|_| is_new)
    }
}
