//! What the user sees: results on standard output, and everything else on standard error.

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
use crate::io::text::printable;
use crate::io::{is_standard_output, json_text};
use crate::monitor::Monitor;
use crate::warning::Warning;

const TICK: Duration = Duration::from_millis(100);
/// Quicker work draws nothing.
const PATIENCE: Duration = Duration::from_millis(500);

pub struct Console {
    json: bool,
    /// Whether `--out` has taken standard output for itself.
    displaced: bool,
    monitor: Monitor,
    /// The command line after the program's name.
    arguments: Vec<String>,
    pub signals: Signals,
    /// Drawn only on a terminal, and gone once there is a result.
    bar: Mutex<Option<ProgressBar>>,
}

impl Console {
    pub fn new(
        json: bool,
        out: Option<&Path>,
        threads: Option<usize>,
        arguments: Vec<String>,
    ) -> Result<Self> {
        Ok(Self {
            json,
            arguments,
            displaced: out.is_some_and(is_standard_output),
            monitor: Monitor::new(threads)?,
            signals: Signals::default(),
            bar: Mutex::new(Some(ProgressBar::no_length().with_finish(ProgressFinish::AndClear))),
        })
    }

    /// Runs a command, and shows its progress and warnings meanwhile.
    pub fn attend(&self, command: impl FnOnce() -> Result<()> + Send) -> Result<()> {
        let (running, watch) = channel::<()>();
        let outcome = std::thread::scope(|scope| {
            scope.spawn(move || {
                let start = Instant::now();
                while watch.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    let interrupt = self.signals.newly_raised();
                    self.refresh(start.elapsed() >= PATIENCE, interrupt);
                    if interrupt.is_some() {
                        self.monitor.cancel();
                    }
                }
            });
            let _running = running;
            self.monitor.run(command)
        });
        self.settle();
        outcome
    }

    fn refresh(&self, draw: bool, news: Option<&str>) {
        let bar = self.bar.lock().expect("drawing does not panic");
        let spelled = |warning: Warning| match warning.advice() {
            [] => warning.to_string(),
            advice => format!("{warning}: {}", amended_command(&self.arguments, advice)),
        };
        let warnings = self.monitor.take_typed_warnings().into_iter().map(spelled);
        for warning in warnings.chain(news.map(Into::into)) {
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
        bar.set_message(progress.map_or("working".into(), |now| now.task));
    }

    fn settle(&self) {
        self.bar.lock().expect("drawing does not panic").take();
        self.refresh(false, None);
    }

    pub fn report(&self, document: &impl Serialize, summary: impl Display) -> Result<()> {
        self.settle();
        let text = if self.json { json_text(document) } else { summary.to_string() };
        if self.displaced { send(std::io::stderr(), &text) } else { print(&text) }
    }

    /// For a command whose only result is a file.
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

fn flag(parameter: &str) -> String {
    format!("--{}", parameter.replace('_', "-"))
}

/// A library's message, with its parameters as our flags.
pub fn with_flags(message: &impl Display) -> String {
    spell_parameters(&message.to_string(), flag)
}

/// The command again, with the parameters and values of some `advice` in place of those that they
/// rule out, and quoted for a shell.
fn amended_command(arguments: &[String], advice: &[(&str, String)]) -> String {
    let ruled_out = advice.iter().flat_map(|(parameter, _)| match *parameter {
        "match" => vec!["match", "epsilon", "blob_ratio"],
        "grid" => vec!["grid", "blobs"],
        other => vec![other],
    });
    let ruled_out: Vec<String> = ruled_out.map(flag).collect();
    let (mut words, mut command) = (arguments.iter(), String::from("blobfit"));
    while let Some(word) = words.next() {
        let (name, value) =
            word.split_once('=').map_or((word.as_str(), None), |(a, b)| (a, Some(b)));
        if ruled_out.iter().any(|flag| flag == name) {
            value.is_none().then(|| words.next());
        } else if word.chars().all(|mark| mark.is_alphanumeric() || "+-_.,/=:".contains(mark)) {
            command += &format!(" {word}");
        } else {
            command += &format!(" '{}'", word.replace('\'', r"'\''"));
        }
    }
    advice
        .iter()
        .fold(command, |command, (name, value)| format!("{command} {} {value}", flag(name)))
}

pub fn complain(severity: &str, message: &impl Display) {
    // With standard error gone there is nobody left to tell.
    let _ = writeln!(std::io::stderr(), "{severity}: {}", printable(&with_flags(message)));
}

/// Labelled lines, aligned.
#[derive(Default)]
pub struct Summary(Vec<(String, String)>);

impl Summary {
    pub fn line(mut self, label: &str, value: impl Display) -> Self {
        self.0.push((label.into(), printable(&value.to_string())));
        self
    }

    pub fn optional(self, label: &str, value: Option<impl Display>) -> Self {
        value.into_iter().fold(self, |summary, value| summary.line(label, value))
    }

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
