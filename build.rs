//! Shrinks the `blobfit` program on Linux, with each linker flag that works on this machine.
//!
//! The flags are tried rather than fixed, because GNU ld cannot fold code, and a program with packed
//! relocations needs glibc 2.36. They apply to the program alone, and not to the library's users.

use std::env::var_os;
use std::path::PathBuf;
use std::process::Command;

/// The first flag merges functions of identical code, and the second packs the table of relocations.
const LINKER_FLAGS: [&str; 2] = ["-Wl,--icf=all", "-Wl,-z,pack-relative-relocs"];

/// Returns whether an empty program links with `flag` and then runs, or `None` if it cannot be tried.
fn links_and_runs(flag: &str) -> Option<bool> {
    let program = PathBuf::from(var_os("OUT_DIR")?).join("probe");
    let source = program.with_extension("rs");
    std::fs::write(&source, "fn main() {}").ok()?;
    let mut rustc = Command::new(var_os("RUSTC")?);
    rustc.arg(source).arg("-o").arg(&program).arg(format!("-Clink-arg={flag}"));
    rustc.args(std::env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.args(std::env::var("CARGO_ENCODED_RUSTFLAGS").ok()?.split_terminator('\x1f'));
    let succeeds = |command: &mut Command| command.output().is_ok_and(|run| run.status.success());
    Some(succeeds(&mut rustc) && succeeds(&mut Command::new(program)))
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if cfg!(target_os = "linux") && var_os("TARGET") == var_os("HOST") {
        for flag in LINKER_FLAGS.into_iter().filter(|flag| links_and_runs(flag) == Some(true)) {
            println!("cargo::rustc-link-arg-bins={flag}");
        }
    }
}
