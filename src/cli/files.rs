//! Checks the files of a command line against each other, before any work: no output may be an
//! input or another output.
//!
//! The files are found among the parsed flags, so no command has to list its own. A path is an
//! output if its flag is `--out` or ends in `-out`, and any other path is an input.

use std::path::{Path, PathBuf};

use clap::ArgMatches;

use crate::error::{Result, require};
use crate::io::{extension, is_standard_output, resolved};

/// The paths on one command line.
#[derive(Default)]
pub struct Files {
    inputs: Vec<PathBuf>,
    /// Each output with its flag. A folder is followed by the files in it that would be replaced.
    outputs: Vec<(String, PathBuf)>,
}

impl Files {
    pub fn of(matches: &ArgMatches) -> Self {
        let mut files = Self::default();
        let Some((command, flags)) = matches.subcommand() else { return files };
        for id in flags.ids().map(clap::Id::as_str) {
            let paths = flags.try_get_many::<PathBuf>(id).ok().flatten().into_iter().flatten();
            if id != "out" && !id.ends_with("_out") {
                files.inputs.extend(paths.cloned());
                continue;
            }
            for path in paths {
                let inside = path.read_dir().into_iter().flatten().flatten().map(|x| x.path());
                let replaced = inside.filter(|file| is_written_by(command, flags, file));
                let flag = format!("--{}", id.replace('_', "-"));
                let all = [path.clone()].into_iter().chain(replaced);
                files.outputs.extend(all.map(|path| (flag.clone(), path)));
            }
        }
        files
    }

    /// Whether an output leads to standard output, which then has no room for a summary.
    pub fn take_standard_output(&self) -> bool {
        self.outputs.iter().any(|(_, path)| is_standard_output(path))
    }

    /// Refuses an output that would destroy an input or another output, however each is spelled.
    pub fn check(&self) -> Result<()> {
        let inputs = self.inputs.iter().filter(|path| path.is_file());
        let inputs = Vec::from_iter(inputs.map(|path| resolved(path)));
        let mut written: Vec<(&str, PathBuf)> = Vec::new();
        for (flag, path) in &self.outputs {
            let (target, name) = (resolved(path), path.display());
            require!(
                !inputs.contains(&target),
                "{name} is also an input, and would be lost; give {flag} another path"
            );
            let twin = written.iter().find(|other| other.0 != flag && other.1 == target);
            let twin = twin.map_or("", |other| other.0);
            require!(
                twin.is_empty() || target == Path::new("/dev/null"),
                "{twin} and {flag} name one file, {name}; give each its own"
            );
            written.push((flag, target));
        }
        Ok(())
    }
}

/// Whether a `command` may write a `file` that lies in its output folder.
fn is_written_by(command: &str, flags: &ArgMatches, file: &Path) -> bool {
    let (stem, extension) = (file.file_stem().unwrap_or_default(), extension(file));
    match (command, extension.as_str()) {
        ("export", "vertex" | "clones" | "slip") => true,
        ("export", "dat") => stem == "inputfile",
        ("validate", "clones") => stem == "packing" && flags.contains_id("volume_fraction"),
        ("validate", "csv" | "png") => {
            let experiment = flags.get_one::<String>("experiment").map_or("", String::as_str);
            let ending = stem.to_str().and_then(|stem| stem.strip_prefix(experiment));
            matches!(ending, Some("" | "_bodies" | "_films" | "_swimming"))
        }
        _ => false,
    }
}
