//! A run as a user gives it: the run file, and what only a program can add to that.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::de::{DeTable, DeValue};

use super::schema::{RUN_VERSION, RunFile};
use crate::calibrate::Grid;
use crate::dynamics::UserForce;
use crate::error::{Error, Result, invalid, require};
use crate::io::text::{Source, printable};
use crate::shape::{Pose, Shape};

/// A simulation to run, from the text of a run file.
///
/// ```
/// use blobfit::{Options, Run, Shape, calibrate, simulate};
///
/// let ball = calibrate(&Shape::sphere(1.0)?, &Options::default().blobs(12))?;
/// let text = "time = 10\nsave_every = 5\n[[bodies]]\ngrid = 'ball'\nposes = [[0, 0, 0]]";
/// let drag = 6.0 * std::f64::consts::PI;
/// let run = Run::parse(text)?.with_grid("ball", ball).with_forces(move |_, _| Ok(vec![[drag, 0.0, 0.0, 0.0, 0.0, 0.0]]));
/// assert!((simulate(&run)?.poses(0, 2)[0].position()[0] - 10.0).abs() < 1e-8);
/// # Ok::<(), blobfit::Error>(())
/// ```
#[derive(Clone)]
pub struct Run {
    pub(super) file: RunFile,
    /// What messages call the file, and its text if it has any.
    name: String,
    text: String,
    /// The folder that the file's paths are relative to.
    base: PathBuf,
    pub(super) grids: HashMap<PathBuf, Grid>,
    pub(super) shapes: HashMap<usize, Shape>,
    pub(super) forces: Option<UserForce>,
    pub(super) out: Option<PathBuf>,
    pub(super) resumes: bool,
}

impl std::fmt::Debug for Run {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Run").field("name", &self.name).finish_non_exhaustive()
    }
}

/// Spells a run's parameters as its keys. The two that are no keys stay for the front to spell.
pub fn in_keys(error: Error) -> Error {
    let spelled = error.spelled(|name| match name {
        "out" | "resume" => format!("‹{name}›"),
        "forces" => "`load`".into(),
        "velocities" => "`motion`".into(),
        key => format!("`{key}`"),
    });
    match error {
        Error::Input(_) => Error::Input(spelled.replace("‹kT›", "`kT`")),
        Error::Unmet(_) => Error::Unmet(spelled),
        other => other,
    }
}

/// Rewords the parser's complaint, which names Rust's types.
fn in_plain_words(message: &str) -> String {
    let words = [
        ("expected f64", "expected a number"),
        ("expected usize", "expected a whole number from 0"),
        ("expected u64", "expected a whole number from 0"),
        (
            "expected struct ShapeRequest",
            "expected a table such as { kind = \"sphere\", radius = 1 }",
        ),
        (
            "map, expected a sequence",
            "one table, expected a list of them; write its name in double brackets",
        ),
    ];
    let message = words
        .iter()
        .fold(message.to_owned(), |message, (rust, plain)| message.replace(rust, plain));
    let is_in_table = message.starts_with("unknown field") && !message.contains("`save_every`, ");
    message + if is_in_table { "; the run's own keys go above its first table" } else { "" }
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

impl Run {
    /// Reads a run file. Its paths are relative to its own folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let Source { name, text, .. } = Source::read(path.as_ref())?;
        Ok(Self {
            base: path.as_ref().parent().unwrap_or(Path::new("")).into(),
            ..Self::of_text(name, text)?
        })
    }

    /// Reads the text of a run file. Its paths are relative to the current folder.
    pub fn parse(text: &str) -> Result<Self> {
        Self::of_text("the run".into(), text.into())
    }

    fn of_text(name: String, text: String) -> Result<Self> {
        let file = toml::from_str(&text).map_err(|error: toml::de::Error| {
            let Some(span) = error.span().filter(|span| span.end > 0) else {
                return invalid!("{name}: {}", error.message());
            };
            let line = line_at(&text, span.start);
            let shown: String = printable(text.lines().nth(line - 1).unwrap_or("").trim())
                .chars()
                .take(60)
                .collect();
            invalid!("{name}, line {line}, at `{shown}`: {}", in_plain_words(error.message()))
        })?;
        Self::new(file, name, text)
    }

    /// Reads a run file's keys from JSON.
    #[doc(hidden)]
    pub fn from_json(text: &str) -> Result<Self> {
        let table: toml::Table =
            serde_json::from_str(text).map_err(|error| invalid!("the run: {error}"))?;
        let file = table.try_into().map_err(|error: toml::de::Error| {
            invalid!("the run: {}", in_plain_words(error.to_string().trim()).replace('\n', " "))
        })?;
        Self::new(file, "the run".into(), String::new())
    }

    fn new(file: RunFile, name: String, text: String) -> Result<Self> {
        require!(
            file.format_version.is_none_or(|version| version <= RUN_VERSION),
            "{name} is of a later `format_version` than {RUN_VERSION}; upgrade blobfit"
        );
        let (base, grids, shapes, forces, out, resumes) = Default::default();
        Ok(Self { file, name, text, base, grids, shapes, forces, out, resumes })
    }

    /// Supplies the `grid` that the run calls by a `name`, in place of a file.
    #[must_use]
    pub fn with_grid(mut self, name: &str, grid: Grid) -> Self {
        self.grids.insert(name.into(), grid);
        self
    }

    /// Supplies the shape of one `group` of bodies, by its index from 0.
    #[must_use]
    pub fn with_shape(mut self, group: usize, shape: Shape) -> Self {
        self.shapes.insert(group, shape);
        self
    }

    /// Adds the loads that a function gives for a time and for the poses of one replica. Several replicas may call it at
    /// once, and its error stops the run.
    #[must_use]
    pub fn with_forces(
        self,
        forces: impl Fn(f64, &[Pose]) -> Result<Vec<[f64; 6]>> + Send + Sync + 'static,
    ) -> Self {
        Self { forces: Some(Arc::new(forces)), ..self }
    }

    /// Numbers the replicas from `first`, so that other machines can run the rest.
    #[must_use]
    pub fn with_first_replica(mut self, first: usize) -> Self {
        self.file.first_replica = Some(first);
        self
    }

    /// Writes the frames to a `folder` as they come. If that holds a run, it is refused unless the run may `resume`.
    #[must_use]
    pub fn saved_in(self, folder: impl AsRef<Path>, resume: bool) -> Self {
        Self { out: Some(folder.as_ref().into()), resumes: resume, ..self }
    }

    pub(super) fn path(&self, relative: &Path) -> PathBuf {
        self.base.join(relative)
    }

    /// The line of the `key` in some `table`, or of that table if it lacks the key.
    fn line(&self, table: Option<(&str, usize)>, key: &str) -> Option<usize> {
        let document = DeTable::parse(&self.text).ok()?;
        let mut span = None;
        let mut within = document.get_ref();
        if let Some((name, index)) = table {
            let value = within.get(name)?;
            let value =
                if let DeValue::Array(items) = value.get_ref() { items.get(index)? } else { value };
            (span, within) = (Some(value.span()), value.get_ref().as_table()?);
        }
        Some(line_at(&self.text, within.get(key).map(|value| value.span()).or(span)?.start))
    }

    /// Does some `work` on one `table` of the file, or on its top. An error then names the line of the key at fault,
    /// which is the first that it cites or else the `usual` one.
    pub(super) fn at<T>(
        &self,
        table: Option<(&str, usize)>,
        usual: &str,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        work().map_err(|error| {
            let cited = error.parameter().filter(|key| {
                self.line(table, key).is_some_and(|line| Some(line) != self.line(table, ""))
            });
            let place = match (self.line(table, cited.unwrap_or(usual)), table) {
                (Some(line), _) => format!("{}, line {line}", self.name),
                (None, Some((name, index))) => format!("{}, `{name}`[{index}]", self.name),
                (None, None) => self.name.clone(),
            };
            match error {
                Error::Io { .. } => invalid!("{place}: {error}"),
                Error::Unmet(reason) => Error::Unmet(format!("{place}: {reason}")),
                other => other.within(place),
            }
        })
    }
}
