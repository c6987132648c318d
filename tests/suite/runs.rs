//! Run files and their folders: what is refused, what survives an interruption, and what is drawn.

use std::time::Duration;

use blobfit::{Error, Folder, Trajectory, simulate};

use crate::common::*;
use crate::trajectories::{BALL, run_of};

const BODIES: &str =
    "[[bodies]]\ngrid = 'ball.json'\nposes = [[0, 0, 1.5], [2.5, 0, 1.2]]\nload = [0, 0, -2]\n";

fn desk(keys: &str) -> Desk {
    let desk = Desk::new();
    BALL.save(desk.path("ball.json")).unwrap();
    rewrite(&desk, keys);
    desk
}

fn rewrite(desk: &Desk, keys: &str) {
    desk.write("run.toml", format!("{}\nwall = true\n{BODIES}", keys.replace("; ", "\n")));
}

fn loaded(desk: &Desk, folder: &str) -> Trajectory {
    Trajectory::load(desk.path(folder)).unwrap()
}

#[test]
fn bad_input_names_its_line_and_writes_nothing() {
    let desk = desk("");
    let good = format!("time = 10\nsave_every = 1\nwall = true\n{BODIES}");
    for (old, new, words) in [
        ("wall", "wal", "line 3, at `wal = true`: unknown field `wal`"),
        ("load", "lode", "line 7"),
        ("time = 10", "time = -1", "line 1: `time` must be"),
        ("time = 10\n", "", "missing field `time`"),
        ("time = 10", "time = 1e11", "frames would take"),
        ("wall = true", "kT = 1\ndt = 500", "line 4: `dt` = 500 is far too long"),
        ("wall = true", "kT = -1", "line 3: `kT` must be"),
        ("2.5, 0", "1.5, 0", "line 6: bodies 1 and 2 overlap at the start"),
        ("1.2]", "0.7]", "line 6: body 2 and the wall overlap"),
        ("1.2]", "1.2, 1]", "line 6: row 2 of `poses`"),
        ("ball.json", "none.json", "line 5: cannot read"),
        ("-2]", "nan]", "line 7: `load` must be finite"),
        (
            "-2]",
            "-2]\nfixed = true",
            "line 7: the `load` acts on a component whose motion is prescribed",
        ),
        (
            "-2]",
            "-2]\n[[springs]]\nfirst = 2\nstiffness = 1",
            "line 8: the indices of the 2 bodies run from 0 to 1",
        ),
    ] {
        desk.write("bad.toml", good.replace(old, new));
        desk.fails(2, "simulate bad.toml --out out", words);
        assert!(!desk.path("out").exists(), "{words}");
    }
}

#[test]
fn a_run_that_resumes_ends_as_an_unbroken_one() {
    for keys in ["kT = 1; replicas = 2", "tolerance = 1e-4"] {
        let desk = desk(&format!("time = 12; save_every = 2; {keys}"));
        desk.run("simulate run.toml --out whole --threads 1");
        rewrite(&desk, &format!("time = 7; save_every = 2; {keys}"));
        desk.run("simulate run.toml --out parts --threads 1");
        desk.fails(2, "simulate run.toml --out parts", "holds a run already");
        rewrite(&desk, &format!("time = 12; save_every = 2; viscosity = 2; {keys}"));
        desk.fails(2, "simulate run.toml --out parts --resume", "`viscosity` has changed");
        rewrite(&desk, &format!("time = 12; save_every = 2; {keys}"));
        desk.run("simulate run.toml --out parts --resume --threads 1");
        assert_eq!(loaded(&desk, "parts"), loaded(&desk, "whole"));

        // A full disk leaves a part of a frame.
        let frames = std::fs::read(desk.path("parts/frames.f64")).unwrap();
        desk.write("parts/frames.f64", &frames[..frames.len() / 2]);
        assert_eq!(loaded(&desk, "parts").times, [0.0, 2.0, 4.0]);
        desk.run("simulate run.toml --out parts --resume --threads 1");
        assert_eq!(loaded(&desk, "parts"), loaded(&desk, "whole"));
    }
}

#[test]
fn a_killed_run_keeps_its_frames() {
    let desk = desk("time = 1e6; save_every = 1; kT = 1");
    let mut child = desk.command("simulate run.toml --out killed --threads 1").spawn().unwrap();
    while Folder::open(desk.path("killed")).map_or(true, |folder| folder.frames() < 3) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(20));
    }
    desk.fails(2, "simulate run.toml --out killed --resume", "another run is writing");
    child.kill().and_then(|()| child.wait()).unwrap();
    rewrite(
        &desk,
        &format!("time = {}; save_every = 1; kT = 1", loaded(&desk, "killed").times.len() + 2),
    );
    desk.run("simulate run.toml --out killed --resume --threads 1");
    desk.run("simulate run.toml --out whole --threads 1");
    assert_eq!(loaded(&desk, "killed"), loaded(&desk, "whole"));
}

#[test]
fn a_force_that_is_not_finite_stops_the_run_and_keeps_its_frames() {
    let desk = Desk::new();
    let run = run_of("time = 10; save_every = 1; dt = 0.5", &BALL, "poses = [[0, 0, 0]]")
        .with_forces(|time, _| Ok(vec![[(3.1 - time).sqrt(); 6]]));
    let error = simulate(&run.saved_in(desk.path("out"), false)).unwrap_err();
    assert!(
        matches!(&error, Error::Unmet(message) if message.contains("body 1 is not finite")),
        "{error}"
    );
    assert_eq!(loaded(&desk, "out").times, [0.0, 1.0, 2.0, 3.0]);
}

#[test]
fn a_shape_is_calibrated_and_kept_with_its_run() {
    let desk = Desk::new();
    desk.write("run.toml", "time = 20\nsave_every = 1\nkT = 1\n[[bodies]]\nshape = { kind = 'sphere', radius = 2 }\nposes = [0, 0, 0]");
    let summary = desk.run("simulate run.toml --out out");
    assert!(
        ["its 42 blobs", "diffusion", "±", "dt"].iter().all(|words| summary.contains(words)),
        "{summary}"
    );
    assert_eq!(blobfit::Grid::load(desk.path("out/grid_1.json")).unwrap().n_blobs, 42);
    desk.run("plot out --out out.svg");
    assert!(desk.read("out.svg").contains("mean squared displacement"));
}
