//! Running the library's work without the GIL, while Python's signals, warnings and progress go on.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::{Duration, Instant};

use blobfit::{Error, Monitor};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

const TICK: Duration = Duration::from_millis(100);
const WAKEFUL: Duration = Duration::from_micros(300);

pyo3::create_exception!(
    blobfit,
    ToleranceError,
    PyRuntimeError,
    "The request was valid, but its tolerance or constraint could not be met."
);

thread_local! {
    /// Threads to reuse, and the process that has them. A forked child must not wait for its parent's.
    static IDLE: Cell<Option<(u32, Monitor)>> = const { Cell::new(None) };
}

/// The library's parameter, as the Python argument.
fn argument_name(parameter: &str) -> &str {
    match parameter {
        "forces" => "loads",
        "matrix" => "mobility",
        "out" => "path",
        other => other,
    }
}

fn argument(parameter: &str) -> String {
    format!("`{}`", argument_name(parameter))
}

/// The exception for an error. Its attribute `parameter` is the argument at fault, or `None`.
pub fn raised(error: Error) -> PyErr {
    let (message, parameter) = (error.spelled(argument), error.parameter().map(argument_name));
    let exception = match &error {
        Error::Unmet(_) => ToleranceError::new_err(message),
        Error::Cancelled => PyKeyboardInterrupt::new_err(message),
        // With its number, Python picks a subclass such as FileNotFoundError.
        Error::Io { source, .. } => match source.raw_os_error() {
            Some(number) if cfg!(unix) => PyOSError::new_err((number, message)),
            _ => std::io::Error::new(source.kind(), message).into(),
        },
        _ => PyValueError::new_err(message),
    };
    Python::attach(|py| exception.value(py).setattr("parameter", parameter))
        .err()
        .unwrap_or(exception)
}

/// Waking a thread takes longer than a small solve, so this one stays awake at first.
fn wait<T>(receiver: &Receiver<T>) -> Result<T, RecvTimeoutError> {
    let start = Instant::now();
    while start.elapsed() < WAKEFUL {
        if let Ok(outcome) = receiver.try_recv() {
            return Ok(outcome);
        }
        std::thread::yield_now();
    }
    receiver.recv_timeout(TICK)
}

fn pass_on(py: Python, monitor: &Monitor) -> PyResult<()> {
    for warning in monitor.take_typed_warnings() {
        let details = serde_json::to_string(&warning).expect("plain data always serialises");
        py.import("blobfit._reporting")?
            .call_method1("warn", (warning.spelled(argument), details))?;
    }
    Ok(())
}

/// The `work` owns what it uses, so Ctrl-C need not wait for it to notice that it is cancelled.
pub fn watched<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> blobfit::Result<T> + Send + 'static,
) -> PyResult<T> {
    let process = std::process::id();
    let monitor = match ManuallyDrop::new(IDLE.take()) {
        kept if kept.as_ref().is_some_and(|kept| kept.0 == process) => {
            ManuallyDrop::into_inner(kept).map(|kept| kept.1)
        }
        _ => None,
    };
    let monitor = monitor.map_or_else(|| Monitor::new(None), Ok).map_err(raised)?;
    let (sender, mut receiver) = sync_channel(1);
    monitor.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(work)))));
    let outcome = loop {
        let waiting = &mut receiver;
        match py.detach(move || wait(waiting)) {
            Err(RecvTimeoutError::Timeout) => {}
            outcome => break outcome.ok().and_then(Result::ok),
        }
        let attended = py.check_signals().and_then(|()| pass_on(py, &monitor)).and_then(|()| {
            let progress = monitor.progress().map(|now| (now.task, now.done, now.total));
            py.import("blobfit._reporting")?
                .call_method1("tick", progress.unwrap_or(("working".into(), 0, None)))
        });
        attended.inspect_err(|_| monitor.cancel())?;
    };
    pass_on(py, &monitor)?;
    IDLE.set(Some((process, monitor)));
    outcome
        .ok_or_else(|| {
            PyRuntimeError::new_err("blobfit has a bug here; please report it with these arguments")
        })?
        .map_err(raised)
}
