//! Shows a command's output: results on standard output, as a summary or as JSON, and progress,
//! warnings and errors on standard error.
//!
//! The command runs inside a [`Monitor`], which a second thread polls for progress and warnings.

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;

use super::signals::Signals;
use crate::error::{Error, Result, spell_parameters};
use crate::io::json_text;
use crate::io::text::printable;
use crate::monitor::Monitor;

/// How often progress, warnings and signals are polled. A shorter time answers Ctrl-C sooner, and
/// redraws more often.
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// The progress bar appears only after this time, so that quick commands do not flicker.
const BAR_DELAY: Duration = Duration::from_millis(500);

/// The terminal of one run of the program.
pub struct Console {
    /// Whether warnings name the keys of a file, and not flags.
    has_keys: bool,
    /// Whether results are printed as JSON rather than as a summary.
    json: bool,
    /// Whether an output leads to standard output, so that the summary must go to standard error.
    is_stdout_taken: bool,
    monitor: Monitor,
    /// The command line after the program's name.
    arguments: Vec<String>,
    pub signals: Signals,
    /// The progress bar, which is drawn only on a terminal and is removed once there is a result.
    bar: Mutex<Option<ProgressBar>>,
    /// The warnings so far, since a command that solves many times may give each of them again.
    shown: Mutex<HashSet<String>>,
}

impl Console {
    pub fn new(
        json: bool,
        is_stdout_taken: bool,
        threads: Option<usize>,
        arguments: Vec<String>,
    ) -> Result<Self> {
        Ok(Self {
            has_keys: false,
            json,
            arguments,
            is_stdout_taken,
            monitor: Monitor::new(threads)?,
            signals: Signals::default(),
            shown: Mutex::default(),
            bar: Mutex::new(Some(ProgressBar::no_length().with_finish(ProgressFinish::AndClear))),
        })
    }

    /// Makes warnings name the keys of a file if the command `has_keys`.
    pub fn with_keys(self, has_keys: bool) -> Self {
        Self { has_keys, ..self }
    }

    /// Runs a command, and shows its progress and warnings meanwhile.
    pub fn run_monitored(&self, command: impl FnOnce() -> Result<()> + Send) -> Result<()> {
        let (running, watch) = channel::<()>();
        let outcome = std::thread::scope(|scope| {
            scope.spawn(move || {
                let start = Instant::now();
                while watch.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                    let interrupt = self.signals.newly_raised();
                    self.refresh(start.elapsed() >= BAR_DELAY, interrupt);
                    if interrupt.is_some() {
                        self.monitor.cancel();
                    }
                }
            });
            // Dropping this sender when the command ends stops the polling thread.
            let _running = running;
            self.monitor.run(command)
        });
        self.finish_progress();
        outcome
    }

    /// Prints the pending warnings and any `notice`, and updates the progress bar if `draw` is set.
    fn refresh(&self, draw: bool, notice: Option<&str>) {
        let bar = self.bar.lock().expect("drawing does not panic");
        let warnings = self.monitor.take_typed_warnings().into_iter().map(|it| {
            if self.has_keys { it.spelled(|key| format!("`{key}`")) } else { it.to_string() }
        });
        let mut shown = self.shown.lock().expect("drawing does not panic");
        for warning in
            warnings.filter(|warning| shown.insert(warning.clone())).chain(notice.map(Into::into))
        {
            match bar.as_ref().filter(|_| draw) {
                Some(bar) => bar.suspend(|| complain("warning", &warning)),
                None => complain("warning", &warning),
            }
        }
        let Some(bar) = bar.as_ref().filter(|_| draw) else { return };
        let progress = self.monitor.progress();
        let counts = progress.as_ref().and_then(|now| Some([now.done as u64, now.total? as u64]));
        let template = match counts {
            Some(_) => "{spinner} {elapsed} {msg} {wide_bar} {pos}/{len}",
            None => "{spinner} {elapsed} {wide_msg}",
        };
        bar.set_style(ProgressStyle::with_template(template).expect("the templates are fixed"));
        bar.update(|state| {
            let [done, total] = counts.unwrap_or_default();
            state.set_len(total);
            state.set_pos(done);
        });
        bar.set_message(progress.map_or("working".into(), |progress| progress.task));
    }

    /// Removes the progress bar, and prints the remaining warnings.
    fn finish_progress(&self) {
        self.bar.lock().expect("drawing does not panic").take();
        self.refresh(false, None);
    }

    /// Prints a command's result: the `document` with `--json`, and otherwise the `summary`.
    pub fn report(&self, document: &impl Serialize, summary: impl Display) -> Result<()> {
        self.report_lazily(|| document, summary)
    }

    /// Does that for a `document` that takes long to build.
    pub fn report_lazily<T: Serialize>(
        &self,
        document: impl FnOnce() -> T,
        summary: impl Display,
    ) -> Result<()> {
        self.finish_progress();
        let text = if self.json { json_text(&document()) } else { summary.to_string() };
        if self.is_stdout_taken { send(std::io::stderr(), &text) } else { print(&text) }
    }

    /// Returns the user's command line for `calibrate` in place of `check`, without the flags that are
    /// `dropped` and with those of the `advice`.
    pub fn calibrate_command(&self, dropped: &[&str], advice: &[(&str, String)]) -> String {
        let mut arguments = self.arguments.clone();
        // These two flags take no value, unlike the others that are dropped.
        arguments.retain(|word| word != "--no-rival" && word != "--json");
        arguments
            .iter_mut()
            .find(|word| *word == "check")
            .into_iter()
            .for_each(|word| *word = "calibrate".into());
        amended_command(&arguments, dropped, advice)
    }

    /// Prints the result of a command whose only result is the file at `path`.
    pub fn report_written(&self, path: &Path) -> Result<()> {
        let document = serde_json::json!({ "written": path.to_string_lossy() });
        self.report(&document, Summary::default().written(Some(path)))
    }
}

pub fn print(text: &str) -> Result<()> {
    send(std::io::stdout(), text)
}

fn send(mut stream: impl Write, text: &str) -> Result<()> {
    match stream.write_all(text.as_bytes()).and_then(|()| stream.flush()) {
        // A reader such as `head` may stop early.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::io("write", Path::new("standard output"), error))
        }
        _ => Ok(()),
    }
}

/// Spells the name of one of the library's parameters as our flag.
fn flag(parameter: &str) -> String {
    match parameter {
        "velocities" => "--motion".into(),
        "points" => "--flow-at".into(),
        _ => format!("--{}", parameter.replace('_', "-")),
    }
}

/// Returns the user's command line, quoted for a shell, with the flags and values that the
/// `advice` suggests in place of the flags that they rule out and those that are `dropped`.
fn amended_command(arguments: &[String], dropped: &[&str], advice: &[(&str, String)]) -> String {
    let ruled_out = advice.iter().flat_map(|(parameter, _)| match *parameter {
        "match" => vec!["match", "epsilon", "blob_ratio"],
        "grid" => vec!["grid", "blobs"],
        other => vec![other],
    });
    let ruled_out: Vec<String> = ruled_out.chain(dropped.iter().copied()).map(flag).collect();
    let (mut words, mut command) = (arguments.iter(), String::from("blobfit"));
    while let Some(word) = words.next() {
        let name = word.split('=').next().unwrap_or(word);
        if ruled_out.iter().any(|flag| flag == name) {
            // Unless the flag is written as `--name=value`, its value is the next word.
            (name == word).then(|| words.next());
        } else if word.chars().all(|x| x.is_alphanumeric() || "+-_.,/=:".contains(x)) {
            command += &format!(" {word}");
        } else {
            command += &format!(" '{}'", word.replace('\'', r"'\''"));
        }
    }
    command.extend(advice.iter().map(|(name, value)| format!(" {} {value}", flag(name))));
    command
}

/// Prints a warning or an error on standard error, with the library's parameters spelled as flags.
pub fn complain(severity: &str, message: &impl Display) {
    let message = printable(&spell_parameters(&message.to_string(), flag));
    // With standard error gone there is nobody left to tell.
    let _ = writeln!(std::io::stderr(), "{severity}: {message}");
}

/// A result for people to read: lines of a label and a value, with the values aligned.
#[derive(Default)]
pub struct Summary(Vec<(String, String)>);

impl Summary {
    pub fn line(mut self, label: &str, value: impl Display) -> Self {
        self.0.push((label.into(), printable(&value.to_string())));
        self
    }

    /// Adds a line only if there is a `value`.
    pub fn optional(self, label: &str, value: Option<impl Display>) -> Self {
        value.into_iter().fold(self, |summary, value| summary.line(label, value))
    }

    /// Adds a line that names the file written, if there is one.
    pub fn written(self, path: Option<&Path>) -> Self {
        self.optional("written", path.map(Path::display))
    }
}

impl Display for Summary {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let width = self.0.iter().map(|line| line.0.chars().count()).max().unwrap_or(0);
        self.0.iter().try_for_each(|(label, value)| writeln!(out, "{label:width$}  {value}"))
    }
}
