//! The program `blobfit`: parses the command line with the library clap, runs one command, and
//! turns its outcome into an exit status.
//!
//! Each command has a file with a `Request`, whose fields are its flags and whose doc comments are
//! its `--help` text.

mod args;
mod bulk;
mod calibrate;
mod check;
mod console;
mod export;
mod files;
mod import;
mod landscape;
mod plot;
mod reference;
mod reference_report;
mod reproduce;
mod signals;
mod simulate;
mod slip;
mod solve;
mod solve_outputs;
mod structures;
mod sweep;
mod validate;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::error::{Error, Result};
use console::Console;
use files::Files;

/// Calibrated multiblob grids for rigid particles in Stokes flow.
#[derive(Parser)]
#[command(name = "blobfit", version, max_term_width = 100, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Print one JSON document instead of a summary
    #[arg(long, global = true, help_heading = "Global options")]
    json: bool,

    /// Use this many threads [default: all cores]
    #[arg(long, global = true, help_heading = "Global options", value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

const EXAMPLES: &str = "\
Examples:
  blobfit calibrate rod --length 2 --radius 0.5 --grid 6,4,8 --out rod.json
  blobfit export rod.json --format vertex --out rod.vertex

Exit status: 0 done; 1 a tolerance or constraint was not met; 2 bad usage or input.";

#[derive(Subcommand)]
enum Command {
    Calibrate(calibrate::Request),
    Check(check::Request),
    Slip(slip::Request),
    Sweep(sweep::Request),
    Landscape(landscape::Request),
    Plot(plot::Request),
    Reference(reference::Request),
    Import(import::Request),
    Export(export::Request),
    Solve(solve::Request),
    Simulate(simulate::Request),
    Bulk(bulk::Request),
    Validate(validate::Request),
    Reproduce(reproduce::Request),
    /// Print a completion script for a shell
    #[command(after_help = "Examples:\n  source <(blobfit completions bash)")]
    Completions {
        shell: clap_complete::Shell,
    },
}

/// Runs the `blobfit` program.
pub fn run() -> ExitCode {
    run_with(std::env::args_os().collect()).into()
}

/// Runs the `blobfit` program with these `arguments`, of which the first is the program's name, and
/// returns its exit status.
pub fn run_with(arguments: Vec<OsString>) -> u8 {
    // Negative numbers are let through, so that `--length -2` reaches the check that explains it.
    let command = Cli::command().mut_subcommands(|command| command.allow_negative_numbers(true));
    let words = arguments.iter().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    let matches = command.get_matches_from(arguments);
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let files = Files::of(&matches);
    let console = files.check().and_then(|()| {
        Console::new(cli.json, files.take_standard_output(), cli.threads.map(Into::into), words)
    });
    let console =
        console.map(|console| console.with_keys(matches!(cli.command, Command::Simulate(_))));
    match console.and_then(|console| console.run_monitored(|| execute(cli.command, &console))) {
        Ok(()) => 0,
        Err(error) => {
            console::complain("error", &error);
            if matches!(error, Error::Unmet(_)) { 1 } else { 2 }
        }
    }
}

fn execute(command: Command, console: &Console) -> Result<()> {
    match command {
        Command::Calibrate(request) => request.run(console),
        Command::Check(request) => request.run(console),
        Command::Slip(request) => request.run(console),
        Command::Sweep(request) => request.run(console),
        Command::Landscape(request) => request.run(console),
        Command::Plot(request) => request.run(console),
        Command::Reference(request) => request.run(console),
        Command::Import(request) => request.run(console),
        Command::Export(request) => request.run(console),
        Command::Solve(request) => request.run(console),
        Command::Simulate(request) => request.run(console),
        Command::Bulk(request) => request.run(console),
        Command::Validate(request) => request.run(console),
        Command::Reproduce(request) => request.run(console),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "blobfit", &mut script);
            console::print(&String::from_utf8_lossy(&script))
        }
    }
}
