//! Runs the library's work on other threads, and turns its errors into Python's exceptions.
//!
//! The calling thread waits without Python's global interpreter lock. At intervals it takes the lock
//! to handle Ctrl-C, and to pass warnings and progress to `blobfit/_reporting.py`.

use std::cell::Cell;
use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::{Duration, Instant};

use blobfit::{Error, Monitor};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// The time between reports of progress, which is also the longest that Ctrl-C goes unnoticed.
const REPORT_INTERVAL: Duration = Duration::from_millis(100);
/// How long the caller polls for a result before it sleeps, since waking a thread takes longer than a
/// small solve. More wastes a core; `benches/baselines/kept_solver.py` shows the effect of less.
const SPIN_TIME: Duration = Duration::from_micros(300);

pyo3::create_exception!(
    blobfit,
    ToleranceError,
    PyRuntimeError,
    "The request was valid, but its tolerance or constraint could not be met."
);

thread_local! {
    /// A monitor whose threads the next call can reuse, and the id of the process that started them.
    static IDLE_MONITOR: Cell<Option<(u32, Monitor)>> = const { Cell::new(None) };
}

/// Returns the name of the Python argument that stands for a parameter of the library.
fn argument_name(parameter: &str) -> &str {
    match parameter {
        "forces" => "loads",
        "matrix" => "mobility",
        "out" => "path",
        other => other,
    }
}

fn quoted_argument(parameter: &str) -> String {
    format!("`{}`", argument_name(parameter))
}

/// Converts an error to an exception, whose attribute `parameter` names the bad argument or is `None`.
pub fn to_exception(error: Error) -> PyErr {
    let message = error.spelled(quoted_argument);
    let exception = match &error {
        Error::Unmet(_) => ToleranceError::new_err(message),
        Error::Cancelled => PyKeyboardInterrupt::new_err(message),
        // Given the error's number, Python picks a subclass such as FileNotFoundError.
        Error::Io { source, .. } => match source.raw_os_error() {
            Some(number) if cfg!(unix) => PyOSError::new_err((number, message)),
            _ => std::io::Error::new(source.kind(), message).into(),
        },
        _ => PyValueError::new_err(message),
    };
    let parameter = error.parameter().map(argument_name);
    let labelled = Python::attach(|py| exception.value(py).setattr("parameter", parameter));
    labelled.err().unwrap_or(exception)
}

fn idle_or_new_monitor() -> PyResult<Monitor> {
    match IDLE_MONITOR.take() {
        Some((process, monitor)) if process == std::process::id() => return Ok(monitor),
        // A forked child has none of its parent's threads, so it must not try to stop them.
        inherited => std::mem::forget(inherited),
    }
    Monitor::new(None).map_err(to_exception)
}

fn wait_one_interval<T>(receiver: &Receiver<T>) -> Result<T, RecvTimeoutError> {
    let start = Instant::now();
    while start.elapsed() < SPIN_TIME {
        if let Ok(outcome) = receiver.try_recv() {
            return Ok(outcome);
        }
        std::thread::yield_now();
    }
    receiver.recv_timeout(REPORT_INTERVAL)
}

/// Issues the pending warnings that are not yet among those `issued`, since a call that solves many
/// times may give each of them again.
fn issue_warnings(py: Python, monitor: &Monitor, issued: &mut HashSet<String>) -> PyResult<()> {
    let pending = monitor.take_typed_warnings().into_iter();
    for warning in pending.filter(|warning| issued.insert(warning.to_string())) {
        let details = serde_json::to_string(&warning).expect("plain data always serialises");
        let arguments = (warning.spelled(quoted_argument), details);
        py.import("blobfit._reporting")?.call_method1("warn", arguments)?;
    }
    Ok(())
}

/// Fails on Ctrl-C, on a warning that the user has made an error, or if the user's listener fails.
fn report_to_python(py: Python, monitor: &Monitor, issued: &mut HashSet<String>) -> PyResult<()> {
    py.check_signals()?;
    issue_warnings(py, monitor, issued)?;
    let progress = monitor.progress().map(|now| (now.task, now.done, now.total));
    let progress = progress.unwrap_or(("working".into(), 0, None));
    py.import("blobfit._reporting")?.call_method1("report_progress", progress).map(drop)
}

/// Runs `work` on a monitor's threads and returns its result. A panic becomes a `RuntimeError`.
///
/// The `work` owns what it uses, so Ctrl-C need not wait for it to notice that it is cancelled.
pub fn monitored<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> blobfit::Result<T> + Send + 'static,
) -> PyResult<T> {
    const BUG: &str = "blobfit has a bug here; please report it with these arguments";
    let (monitor, mut issued) = (idle_or_new_monitor()?, HashSet::new());
    let (sender, mut receiver) = sync_channel(1);
    monitor.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(work)))));
    let outcome = loop {
        // `detach` needs a closure that is `Send`, which a shared reference to a receiver is not.
        let receiver = &mut receiver;
        match py.detach(move || wait_one_interval(receiver)) {
            Err(RecvTimeoutError::Timeout) => {}
            outcome => break outcome.ok().and_then(Result::ok),
        }
        report_to_python(py, &monitor, &mut issued).inspect_err(|_| monitor.cancel())?;
    };
    issue_warnings(py, &monitor, &mut issued)?;
    IDLE_MONITOR.set(Some((std::process::id(), monitor)));
    outcome.ok_or_else(|| PyRuntimeError::new_err(BUG))?.map_err(to_exception)
}
