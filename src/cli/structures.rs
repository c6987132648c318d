//! The repeated flag `--structure GRID [R_GRID] CLONES [SLIP]`, and the bodies that it names.

use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};

use crate::error::Result;
use crate::io::structure::{self, Suspension, is_slip};

/// The files of each occurrence. Clap's derive would merge them.
pub struct Structures(Vec<Vec<PathBuf>>);

impl Args for Structures {
    fn augment_args(command: Command) -> Command {
        command.arg(
            Arg::new("structure")
                .long("structure")
                .required(true)
                .action(ArgAction::Append)
                .num_args(2..=4)
                .value_name("FILE")
                .value_parser(clap::value_parser!(PathBuf))
                .help("GRID CLONES: a grid, .vertex, .xyz or bead file, and its poses. With T_GRID R_GRID CLONES, a combined solve. A FILE.slip may follow. Repeat it for each kind of body"),
        )
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Structures {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let occurrences = matches.get_occurrences::<PathBuf>("structure").into_iter().flatten();
        Ok(Self(occurrences.map(|files| files.cloned().collect()).collect()))
    }

    fn update_from_arg_matches(
        &mut self,
        matches: &ArgMatches,
    ) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}

impl Structures {
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().flatten().map(PathBuf::as_path)
    }

    pub fn has_slip(&self) -> bool {
        self.files().any(is_slip)
    }

    pub fn load(&self, blob_radius: Option<f64>) -> Result<Suspension> {
        structure::load(&self.0, blob_radius)
    }
}
