//! Progress, warnings and cancellation, for work of any depth.
//!
//! A monitor owns a thread pool whose threads all know it. So a loop deep in a solver can report
//! and stop without every function above it taking one more argument.

use std::cell::OnceCell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard};

use crate::error::{Error, Result, invalid};
use crate::warning::Warning;

/// What the main thread of a program usually has.
const STACK_BYTES: usize = 8 << 20;

thread_local! {
    static CURRENT: OnceCell<Arc<Board>> = const { OnceCell::new() };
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
    board: Arc<Board>,
}

/// How far the work has come.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done.
    pub task: String,
    /// How many of its steps are finished.
    pub done: usize,
    /// How many it has, if that is known.
    pub total: Option<usize>,
}

#[derive(Debug, Default)]
struct Board {
    cancelled: AtomicBool,
    progress: Mutex<Option<Progress>>,
    warnings: Mutex<Vec<Warning>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

impl Monitor {
    /// With this many threads, or one for each core.
    pub fn new(threads: Option<usize>) -> Result<Self> {
        let board = Arc::<Board>::default();
        let shared = board.clone();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.unwrap_or(0))
            .stack_size(STACK_BYTES)
            .start_handler(move |_| CURRENT.with(|current| drop(current.set(shared.clone()))))
            .build();
        Ok(Self { pool: pool.map_err(|error| invalid!("‹threads›: {error}"))?, board })
    }

    /// Runs `work` on the monitor's threads, and waits for it.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }

    /// Starts `work` on the monitor's threads, and returns at once.
    pub fn spawn(&self, work: impl FnOnce() + Send + 'static) {
        self.pool.spawn(work);
    }

    /// The state of the task that is running, if any is.
    pub fn progress(&self) -> Option<Progress> {
        locked(&self.board.progress).clone()
    }

    /// The texts of the warnings since the last call.
    pub fn take_warnings(&self) -> Vec<String> {
        self.take_typed_warnings().iter().map(Warning::to_string).collect()
    }

    /// The warnings since the last call, as data.
    pub fn take_typed_warnings(&self) -> Vec<Warning> {
        std::mem::take(&mut locked(&self.board.warnings))
    }

    /// Makes its work, now and later, end soon with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.board.cancelled.store(true, Relaxed);
    }
}

fn current() -> Option<Arc<Board>> {
    CURRENT.with(|current| current.get().cloned())
}

/// Fails once the work is cancelled.
pub(crate) fn check_cancelled() -> Result<()> {
    let cancelled = |board: &Arc<Board>| board.cancelled.load(Relaxed);
    if CURRENT.with(|current| current.get().is_some_and(cancelled)) {
        Err(Error::Cancelled)
    } else {
        Ok(())
    }
}

/// Says how an input that could mean two things was taken, or what of it was left out.
pub(crate) fn warn_of_assumption(assumption: impl std::fmt::Display) {
    warn(Warning::Assumed { assumption: assumption.to_string() });
}

pub(crate) fn warn(warning: Warning) {
    let Some(board) = current() else {
        return eprintln!("blobfit: warning: {}", warning.spelled(|name| format!("`{name}`")));
    };
    let mut pending = locked(&board.warnings);
    if !pending.contains(&warning) {
        pending.push(warning);
    }
}

/// A stretch of work, shown until it is dropped. One that starts inside another stays silent.
pub(crate) struct Task(Option<Arc<Board>>);

impl Task {
    pub fn open(name: &str) -> Self {
        Self::start(name, None)
    }

    pub fn counted(name: &str, total: usize) -> Self {
        Self::start(name, Some(total))
    }

    fn start(name: &str, total: Option<usize>) -> Self {
        Self(current().filter(|board| {
            let mut shown = locked(&board.progress);
            let is_free = shown.is_none();
            shown.get_or_insert_with(|| Progress { task: name.into(), done: 0, total });
            is_free
        }))
    }

    fn update(&self, change: impl FnOnce(&mut Progress)) {
        if let Some(board) = &self.0 {
            locked(&board.progress).as_mut().map(change);
        }
    }

    pub fn advance(&self) {
        self.update(|progress| progress.done += 1);
    }

    pub fn rename(&self, name: impl std::fmt::Display) {
        self.update(|progress| progress.task = name.to_string());
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        if let Some(board) = &self.0 {
            *locked(&board.progress) = None;
        }
    }
}
