//! What the tests share.

use std::path::PathBuf;

use blobfit::{Coefficients, Grid, Layout, Options, Reference, Shape, Triplet, body_mobility};
use nalgebra::DMatrix;
use rand::SeedableRng;
use serde_json::Value;

pub const FAT_ROD: &str = "rod --length 2 --radius 0.5";

pub fn fat() -> Shape {
    Shape::rod(2.0, 0.5).unwrap()
}

pub fn slender() -> Shape {
    Shape::rod(0.5, 0.025).unwrap()
}

pub fn random(seed: u64) -> rand_pcg::Pcg64 {
    rand_pcg::Pcg64::seed_from_u64(seed)
}

pub fn rings([n_cap, n_cyl, n_phi]: [usize; 3], layout: Layout) -> Options {
    Options::default().grid(Triplet::new(n_cap, n_cyl, n_phi).unwrap(), layout)
}

/// Against the paper's own reference.
pub fn paper_rings(rod: &Shape, counts: [usize; 3], layout: Layout) -> Options {
    rings(counts, layout).reference(Reference::bie(rod).unwrap())
}

/// A pear with `count` points, whose lower tip is at `z = base`.
pub fn pear(count: usize, base: f64) -> Vec<[f64; 2]> {
    let angles = (0..count).map(|k| std::f64::consts::PI * k as f64 / (count - 1) as f64);
    angles
        .map(|angle| [base + 2.0 * (1.0 - angle.cos()), angle.sin() * (1.0 + 0.3 * angle.cos())])
        .collect()
}

/// A grid's errors by the dense mobility, about the reference's centre, and its coupling there.
pub fn dense_errors(grid: &Grid) -> (Coefficients, f64) {
    let reference = grid.reference.as_ref().unwrap();
    let centre = reference.centre_of_mobility.unwrap_or(0.0);
    let centred: Vec<_> = grid.blobs.iter().map(|&[x, y, z]| [x, y, z - centre]).collect();
    let m = body_mobility(&centred, grid.blob_radius).unwrap();
    let errors =
        Coefficients::from([m[2][2], m[0][0], m[5][5], m[3][3]]).errors_against(reference.mobility);
    (errors, m[0][4] / (m[0][0] * m[4][4]).sqrt())
}

/// A grid's error under the worst load, by the dense mobility.
pub fn dense_error(grid: &Grid) -> f64 {
    let found = body_mobility(&grid.blobs, grid.blob_radius).unwrap();
    let truth = grid.reference.as_ref().unwrap().to_matrix();
    let [found, truth] = [found, truth].map(|rows| matrix(&rows.map(Vec::from)));
    unit_free_error(&found, &truth)
}

pub fn matrix(rows: &[Vec<f64>]) -> DMatrix<f64> {
    DMatrix::from_fn(rows.len(), rows[0].len(), |row, column| rows[row][column])
}

/// `‖C⁻¹(model − truth)C⁻ᵀ‖₂` for `truth = CCᵀ`.
pub fn unit_free_error(model: &DMatrix<f64>, truth: &DMatrix<f64>) -> f64 {
    let whiten = truth
        .clone()
        .cholesky()
        .unwrap()
        .l()
        .solve_lower_triangular(&DMatrix::identity(truth.nrows(), truth.nrows()))
        .unwrap();
    let error = &whiten * (model - truth) * whiten.transpose();
    largest(error.tr_mul(&error).symmetric_eigenvalues().iter().copied()).sqrt()
}

/// The largest of some values. Unlike `f64::max`, it does not pass over a NaN.
#[track_caller]
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let checked = values.into_iter().inspect(|value| assert!(!value.is_nan()));
    checked.reduce(f64::max).unwrap()
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!(
        (found / expected - 1.0).abs() <= relative,
        "{found:e} is not within {relative:e} of {expected:e}"
    );
}

/// A scratch folder in which to run the program.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// A CSV file's column, for files without quoted cells.
    pub fn column(&self, name: &str, column: &str) -> Vec<String> {
        let text = self.read(name);
        let index =
            text.lines().next().unwrap().split(',').position(|name| name == column).unwrap();
        text.lines().skip(1).map(|line| line.split(',').nth(index).unwrap().to_owned()).collect()
    }

    pub fn command(&self, arguments: &str) -> std::process::Command {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_blobfit"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    /// Standard output and standard error of a run that must end with `code`.
    #[track_caller]
    pub fn exits(&self, code: i32, arguments: &str) -> (String, String) {
        let run = assert_cmd::Command::from_std(self.command(arguments)).assert().code(code);
        [&run.get_output().stdout, &run.get_output().stderr]
            .map(|bytes| String::from_utf8_lossy(bytes).into_owned())
            .into()
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> String {
        self.exits(0, arguments).0
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json"))).unwrap()
    }

    /// A run that must fail with `code`, say `words`, and print no result.
    #[track_caller]
    pub fn fails(&self, code: i32, arguments: &str, words: &str) -> String {
        let (out, error) = self.exits(code, arguments);
        assert!(
            out.is_empty() && error.contains(words),
            "`{arguments}` should say {words:?}, but said: {error}"
        );
        error
    }
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

pub fn rows(value: &Value) -> DMatrix<f64> {
    matrix(&serde_json::from_value::<Vec<Vec<f64>>>(value.clone()).unwrap())
}

/// Processor time, unlike a pause, shows on any machine that work is being done.
#[cfg(target_os = "linux")]
pub fn wait_for_processor_time(running: &std::process::Child, hundredths: u32) {
    let spent = || {
        let status = std::fs::read_to_string(format!("/proc/{}/stat", running.id())).unwrap();
        status.split(' ').nth(13).unwrap().parse::<u32>().unwrap()
    };
    while spent() < hundredths {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
}
