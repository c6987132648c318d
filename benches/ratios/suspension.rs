//! The suspension solver, in units of a plain C sum over all pairs of blobs.

use std::process::Command;

use blobfit::{
    BlobSum, Grid, Layout, Match, Monitor, Options, Pose, Settings, Shape, Solution, Solver,
    Summation, calibrate,
};

use crate::peak::multiply_adds;
use crate::timing::{
    BASELINES, Scene, drawn, fastest, lattice, numbers_from, python, rod_grid, rows, slender,
};

const BLOBS: usize = 33_696;
/// The multiplies and multiply-adds that the AVX-512 kernel spends on one pair.
const MULTIPLIES_A_PAIR: f64 = 35.0;

/// The seconds of one plain sum. `YARDSTICK` may name another C source that prints its own.
fn plain_sum() -> f64 {
    plain_sum_of(BLOBS, None)
}

pub fn plain_sum_of(blobs: usize, threads: Option<usize>) -> f64 {
    let source = std::env::var("YARDSTICK").unwrap_or(format!("{BASELINES}/plain_sum.c"));
    let program = concat!(env!("CARGO_TARGET_TMPDIR"), "/plain_sum");
    numbers_from(Command::new("cc").args([
        "-O3",
        "-march=native",
        "-ffast-math",
        "-fopenmp",
        &source,
        "-o",
        program,
        "-lm",
    ]));
    numbers_from(
        Command::new(program)
            .arg(blobs.to_string())
            .envs(threads.map(|count| ("OMP_NUM_THREADS", count.to_string()))),
    )[0]
}

fn our_sum(count: usize, wall: bool) -> f64 {
    let points = drawn(count, 0, 1.0..100.0);
    fastest(5, || {
        BlobSum::new(&points, &[0.05], wall, Summation::Direct, 0.1)
            .unwrap()
            .velocities(&points)
            .unwrap()
    })
    .0
}

pub fn kernel() {
    let (plain, ours) = (plain_sum(), our_sum(BLOBS, false));
    let rate = (BLOBS * BLOBS / 2) as f64 / ours;
    let peak = multiply_adds();
    println!("  {BLOBS} blobs: {ours:.3} s against {plain:.3} s: {:.2} plain sums", ours / plain);
    println!(
        "  {:.0}% of the peak of {:.0} GFlop/s",
        100.0 * rate * MULTIPLIES_A_PAIR / peak,
        2e-9 * peak
    );
    let (theirs, ours) = (python("pystokes_sum.py", &["4000".into()])[0], our_sum(4000, false));
    println!(
        "  4000 blobs: {:.1} ms against {:.1} ms in PyStokes: {:.1} times faster",
        1e3 * ours,
        1e3 * theirs,
        theirs / ours
    );
}

/// From scratch, factorisation included.
fn timed(
    grid: &Grid,
    (bodies, loads): &Scene,
    settings: &Settings,
    runs: usize,
) -> (f64, Solution) {
    fastest(runs, || {
        Solver::new(vec![grid.body().unwrap()], settings.clone())
            .unwrap()
            .solve(bodies, loads)
            .unwrap()
    })
}

fn solve(grid: &Grid, scene: &Scene, pair_cutoff: Option<f64>, runs: usize) -> (f64, Solution) {
    let mut settings = Settings::plain();
    settings.pair_cutoff = pair_cutoff;
    timed(grid, scene, &settings, runs)
}

fn rod() -> Grid {
    rod_grid(&slender(), [3, 20, 6], Layout::Aligned, Match::Rt)
}

pub fn rods() {
    let (plain, (ours, solution)) = (plain_sum(), solve(&rod(), &lattice(216, 0.6, 0.02), None, 3));
    println!(
        "  216 rods to 1e-8 in {} iterations: {ours:.2} s: {:.2} plain sums",
        solution.iterations,
        ours / plain
    );
}

pub fn corrected_spheres() {
    for blobs in [12, 42] {
        let grid =
            calibrate(&Shape::sphere(1.0).unwrap(), &Options::default().blobs(blobs)).unwrap();
        let [plain, corrected] =
            [None, Some(1.0)].map(|cutoff| solve(&grid, &lattice(1000, 2.7, 0.3), cutoff, 2));
        let pairs = corrected.1.corrected_pairs;
        println!(
            "  1000 spheres of {blobs} blobs, {pairs} pairs: {:.2} s, {:.2} times the uncorrected",
            corrected.0,
            corrected.0 / plain.0
        );
    }
}

/// The same bodies, lying in one layer at a height of 2 R to 3 R.
fn layer(count: usize) -> Scene {
    let (side, (bodies, loads)) = (count.isqrt() + 1, lattice(count, 0.6, 0.02));
    let lying = |(site, (kind, pose)): (usize, (usize, Pose))| {
        let ([x, y, _], [w, _, _, z]) =
            ([site % side, site / side, 0].map(|k| 0.6 * k as f64), pose.quaternion());
        (kind, Pose::new([x, y, 0.06 + 0.01 * w], [w, -z, w, z]).unwrap())
    };
    (bodies.into_iter().enumerate().map(lying).collect(), loads)
}

fn above_wall(scene: &Scene, wall: bool, tolerance: f64, runs: usize) -> (f64, Solution) {
    let (grid, mut settings) = (rod(), Settings::plain());
    (settings.wall, settings.tolerance) = (wall, Some(tolerance));
    timed(&grid, scene, &settings, runs)
}

pub fn wall() {
    let [free, walled] = [false, true].map(|wall| our_sum(BLOBS, wall));
    println!("  one product over {BLOBS} blobs: {:.2} times one without the wall", walled / free);
    let [free, walled] = [false, true].map(|wall| above_wall(&layer(216), wall, 1e-8, 3));
    println!(
        "  216 rods in a layer: {:.2} s, {:.2} times their free solve; {} iterations against {}",
        walled.0,
        walled.0 / free.0,
        walled.1.iterations,
        free.1.iterations
    );
}

pub fn scaling() {
    let plain = plain_sum();
    let report = |name: &str, scene: Scene, wall: bool| {
        let ((seconds, solution), count) = (above_wall(&scene, wall, 1e-6, 1), scene.0.len());
        let sums = seconds / plain / (count as f64 / 216.0).powi(2);
        println!(
            "  {} blobs {name}: {} iterations, {seconds:.2} s: {sums:.3} plain sums of that size",
            156 * count,
            solution.iterations
        );
        seconds
    };
    let [tenth, whole] =
        [640, 6400].map(|count| report("in a cube", lattice(count, 0.6, 0.02), false));
    let (mut bodies, loads) = lattice(6400, 0.6, 0.02);
    for (_, pose) in &mut bodies {
        let [x, y, z] = pose.position();
        *pose = Pose::new([x, y, z + 0.3], pose.quaternion()).unwrap();
    }
    let walled = [
        report("in a cube on the wall", (bodies, loads), true),
        report("in a layer on the wall", layer(6400), true),
    ];
    println!(
        "  ten times the blobs: {:.1} times the time; the wall: {:.2?} times that",
        whole / tenth,
        walled.map(|seconds| seconds / whole)
    );
}

/// On one thread, with the planning and the check.
pub fn fast_sum() {
    let [points, forces] =
        [(0, 0.0..1.0), (1, -0.5..0.5)].map(|(seed, range)| drawn(100_000, seed, range));
    // Each blob's own drag is taken out, so that the error is of the flow between them, as theirs is.
    let (radius, one) = (1e-3, Monitor::new(Some(1)).unwrap());
    let product = |summation, tolerance| {
        BlobSum::new(&points, &[radius], false, summation, tolerance)
            .unwrap()
            .velocities(&forces)
            .unwrap()
    };
    let vector = |rows: &[[f64; 3]]| nalgebra::DVector::from_column_slice(rows.as_flattened());
    let truth = vector(&product(Summation::Direct, 0.1));
    let between = (&truth - vector(&forces) / (6.0 * std::f64::consts::PI * radius)).norm();
    let (ours, found) =
        fastest(3, || one.run(|| product(Summation::Fast, 1e-6 * between / truth.norm())));
    println!(
        "  100,000 points: {ours:.2} s of one core, off by {:.1e}",
        (vector(&found) - truth).norm() / between
    );
    for &[asked, error, theirs] in python("fmm3d_sum.py", &[]).as_chunks().0 {
        println!(
            "  stfmm3d at eps = {asked:.0e}: {theirs:.1} s, off by {error:.1e}: {:.1} times ours",
            theirs / ours
        );
    }
}

/// Medians, with the Rust calls already on the pool's threads.
pub fn from_python() {
    let small = calibrate(&Shape::sphere(1.0).unwrap(), &Options::default().blobs(12)).unwrap();
    let files =
        ["grid.json", "scene.txt"].map(|name| format!("{}/{name}", env!("CARGO_TARGET_TMPDIR")));
    for (name, grid, count, runs) in
        [("216 rods", rod(), 216, 9), ("one body of 12 blobs", small, 1, 5001)]
    {
        let (bodies, loads) = lattice(count, 0.6, 0.02);
        let row = |((_, pose), load): (&(usize, Pose), &[f64; 6])| {
            [&pose.position()[..], &pose.quaternion(), load].concat()
        };
        grid.save(&files[0]).unwrap();
        std::fs::write(&files[1], rows(bodies.iter().zip(&loads).map(row))).unwrap();
        let solver = Solver::new(vec![grid.body().unwrap()], Settings::plain()).unwrap();
        let call = |_| fastest(1, || solver.solve(&bodies, &loads).unwrap()).0;
        let mut calls: Vec<f64> = Monitor::new(None).unwrap().run(|| (0..runs).map(call).collect());
        calls.sort_by(f64::total_cmp);
        let (rust, theirs) = (
            calls[runs / 2],
            python("kept_solver.py", &[&files[..], &[runs.to_string()]].concat())[0],
        );
        println!(
            "  {name}: {:.0} µs in Rust; Python adds {:.0} µs, or {:.1}%",
            1e6 * rust,
            1e6 * (theirs - rust),
            100.0 * (theirs / rust - 1.0)
        );
    }
}
