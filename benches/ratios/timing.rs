//! Clocks, baselines and the inputs that several benchmarks share.

use std::process::Command;
use std::time::Instant;

use blobfit::{Grid, Layout, Match, Options, Pose, Reference, Shape, Triplet, calibrate};
use rand::{Rng, SeedableRng};

pub const BASELINES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/baselines");

/// The seconds of the fastest of some runs, and the last result.
pub fn fastest<T>(runs: usize, mut work: impl FnMut() -> T) -> (f64, T) {
    let timed = (0..runs).map(|_| {
        let start = Instant::now();
        let result = std::hint::black_box(work());
        (start.elapsed().as_secs_f64(), result)
    });
    timed.reduce(|a, b| (a.0.min(b.0), b.1)).expect("there is at least one run")
}

/// The numbers that a command prints.
pub fn numbers_from(command: &mut Command) -> Vec<f64> {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout)
        .split_whitespace()
        .filter_map(|word| word.parse().ok())
        .collect()
}

pub fn python(script: &str, arguments: &[String]) -> Vec<f64> {
    let python = std::env::var("PYTHON").unwrap_or("python3".into());
    numbers_from(Command::new(python).arg(format!("{BASELINES}/{script}")).args(arguments))
}

/// The seconds of the fastest of three runs of the program, with `--out` to a scratch file.
pub fn program(arguments: &str, out: &str) -> f64 {
    let out = format!("{}/{out}", env!("CARGO_TARGET_TMPDIR"));
    let run = || {
        numbers_from(
            Command::new(env!("CARGO_BIN_EXE_blobfit"))
                .args(arguments.split(' '))
                .args(["--out", &out]),
        )
    };
    fastest(3, run).0
}

/// Random vectors whose components are in some `range`.
pub fn drawn(count: usize, seed: u64, range: std::ops::Range<f64>) -> Vec<[f64; 3]> {
    let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
    (0..count).map(|_| [(); 3].map(|()| random.random_range(range.clone()))).collect()
}

/// The text of a file with these rows of `numbers`.
pub fn rows(numbers: impl Iterator<Item = Vec<f64>>) -> String {
    numbers.map(|row| row.iter().map(|x| format!("{x:e} ")).collect::<String>() + "\n").collect()
}

pub fn slender() -> Shape {
    Shape::rod(0.5, 0.025).unwrap()
}

pub fn fat() -> Shape {
    Shape::rod(2.0, 0.5).unwrap()
}

pub fn rod_grid(
    rod: &Shape,
    [n_cap, n_cyl, n_phi]: [usize; 3],
    layout: Layout,
    matching: Match,
) -> Grid {
    let options = Options::default().grid(Triplet::new(n_cap, n_cyl, n_phi).unwrap(), layout);
    calibrate(rod, &options.matching(matching).reference(Reference::bie(rod).unwrap())).unwrap()
}

pub type Scene = (Vec<(usize, Pose)>, Vec<[f64; 6]>);

/// Randomly turned and loaded bodies near the sites of a cubic lattice.
pub fn lattice(count: usize, spacing: f64, jitter: f64) -> Scene {
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    let side = (1..).find(|side: &usize| side.pow(3) >= count).unwrap();
    let body = |site: usize| {
        let mut draw = || random.random_range(-1.0..1.0);
        let position = [1, side, side * side]
            .map(|stride| spacing * (site / stride % side) as f64 + jitter * draw());
        (
            (0, Pose::new(position, [(); 4].map(|()| draw())).unwrap()),
            [1.0, 1.0, 1.0, 0.05, 0.05, 0.05].map(|size| size * draw()),
        )
    };
    (0..count).map(body).unzip()
}
