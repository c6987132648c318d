//! Defines the flag `--structure GRID [R_GRID] CLONES [SLIP]` of `blobfit solve`, which is repeated
//! for each kind of body.
//!
//! Its files are the blobs (one grid, or two that are matched in translation and in rotation), the
//! poses of the bodies, and perhaps a slip velocity on each blob.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};

/// The files of each occurrence of the flag. The traits of the parser clap are implemented by hand,
/// since its derive macro would merge the occurrences into one list.
pub struct Structures(pub Vec<Vec<PathBuf>>);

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
                .help("The files of one kind of body, as GRID CLONES: its blobs (a grid, .vertex, .xyz or bead file) and its poses. T_GRID R_GRID CLONES gives a combined solve. A FILE.slip may follow. Repeat the flag for each kind of body"),
        )
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Structures {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let occurrences = matches.get_occurrences::<PathBuf>("structure").into_iter().flatten();
        Ok(Self(occurrences.map(|files| files.cloned().collect()).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}
