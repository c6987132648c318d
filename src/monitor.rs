//! Carries progress, warnings and cancellation between a computation and the program that runs it.
//!
//! A [`Monitor`] owns a thread pool, and each of the pool's threads holds the monitor's state in a
//! thread-local variable. So a loop deep in a solver can report and stop without every function
//! above it taking one more argument.

use std::cell::OnceCell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard};

use crate::error::{Error, Result, invalid};
use crate::warning::Warning;

/// The size of each thread's stack, which is what a program's main thread usually has.
const STACK_BYTES: usize = 8 << 20;

thread_local! {
    /// The state of the monitor whose pool this thread belongs to, if there is one.
    static CURRENT: OnceCell<Arc<State>> = const { OnceCell::new() };
}

/// Watches the work that it runs, and can stop it from another thread. Outside a monitor, warnings
/// go to standard error.
///
/// ```
/// use blobfit::{Error, Monitor, Options, Shape, calibrate};
///
/// let (monitor, rod) = (Monitor::new(None)?, Shape::rod(2.0, 0.5)?);
/// monitor.cancel();
/// let grid = monitor.run(|| calibrate(&rod, &Options::default()));
/// assert!(matches!(grid, Err(Error::Cancelled)));
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug)]
pub struct Monitor {
    pool: rayon::ThreadPool,
    state: Arc<State>,
}

/// How far the work has come.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done.
    pub task: String,
    /// The number of the task's steps that are finished.
    pub done: usize,
    /// The number of steps in the whole task, if that is known.
    pub total: Option<usize>,
}

/// What a monitor shares with its threads.
#[derive(Debug, Default)]
struct State {
    cancelled: AtomicBool,
    progress: Mutex<Option<Progress>>,
    warnings: Mutex<Vec<Warning>>,
}

/// Locks a mutex, even if a thread has panicked while holding it.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

impl Monitor {
    /// Makes a monitor with this many `threads`, or by default with one for each core.
    pub fn new(threads: Option<usize>) -> Result<Self> {
        let state = Arc::<State>::default();
        let shared = state.clone();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.unwrap_or(0))
            .stack_size(STACK_BYTES)
            .start_handler(move |_| CURRENT.with(|current| drop(current.set(shared.clone()))))
            .build();
        Ok(Self { pool: pool.map_err(|error| invalid!("‹threads›: {error}"))?, state })
    }

    /// Runs `work` on the monitor's threads, and waits for it.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }

    /// Starts `work` on the monitor's threads, and returns at once.
    pub fn spawn(&self, work: impl FnOnce() + Send + 'static) {
        self.pool.spawn(work);
    }

    /// Returns the progress of the task that is running, if any is.
    pub fn progress(&self) -> Option<Progress> {
        locked(&self.state.progress).clone()
    }

    /// Removes the pending warnings, and returns them.
    pub fn take_typed_warnings(&self) -> Vec<Warning> {
        std::mem::take(&mut locked(&self.state.warnings))
    }

    /// Makes the monitor's work, now and later, end soon with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.state.cancelled.store(true, Relaxed);
    }
}

fn current() -> Option<Arc<State>> {
    CURRENT.with(|current| current.get().cloned())
}

/// Fails with [`Error::Cancelled`] once the work is cancelled. Long loops call this regularly.
pub(crate) fn check_cancelled() -> Result<()> {
    let is_set = |state: &Arc<State>| state.cancelled.load(Relaxed);
    let is_cancelled = CURRENT.with(|current| current.get().is_some_and(is_set));
    if is_cancelled { Err(Error::Cancelled) } else { Ok(()) }
}

/// Warns of how an input that could mean two things was taken, or of what was left out of it.
pub(crate) fn warn_of_assumption(assumption: impl std::fmt::Display) {
    warn(Warning::Assumed { assumption: assumption.to_string() });
}

/// Gives a warning to the monitor, unless an equal one is pending. Outside a monitor the warning is
/// printed on standard error.
pub(crate) fn warn(warning: Warning) {
    let Some(state) = current() else {
        return eprintln!("blobfit: warning: {}", warning.spelled(|name| format!("`{name}`")));
    };
    let mut pending = locked(&state.warnings);
    if !pending.contains(&warning) {
        pending.push(warning);
    }
}

/// A piece of work whose progress is shown until it is dropped. A task that starts while another is
/// shown stays silent.
pub(crate) struct Task(Option<Arc<State>>);

impl Task {
    /// Starts a task with an unknown number of steps.
    pub fn open(name: &str) -> Self {
        Self::start(name, None)
    }

    /// Starts a task of `total` steps.
    pub fn counted(name: &str, total: usize) -> Self {
        Self::start(name, Some(total))
    }

    fn start(name: &str, total: Option<usize>) -> Self {
        Self(current().filter(|state| {
            let mut shown = locked(&state.progress);
            let is_free = shown.is_none();
            shown.get_or_insert_with(|| Progress { task: name.into(), done: 0, total });
            is_free
        }))
    }

    fn update(&self, change: impl FnOnce(&mut Progress)) {
        if let Some(state) = &self.0 {
            locked(&state.progress).as_mut().map(change);
        }
    }

    /// Counts one more step as finished.
    pub fn advance(&self) {
        self.update(|progress| progress.done += 1);
    }

    pub fn set_done(&self, steps: usize) {
        self.update(|progress| progress.done = steps);
    }

    /// Changes the text that is shown for the task.
    pub fn rename(&self, name: impl std::fmt::Display) {
        self.update(|progress| progress.task = name.to_string());
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        if let Some(state) = &self.0 {
            *locked(&state.progress) = None;
        }
    }
}
