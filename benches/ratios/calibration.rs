//! Calibration against our own SciPy script of the paper's method: dense Cholesky with SLSQP.

use blobfit::{Layout, Match, body_mobility, calibrate_model};

use crate::timing::{fastest, program, python, rod_grid, slender};

pub fn one_rod() {
    let baseline = python("dense_slsqp.py", &vec!["5,32,10,aligned".into(); 3]);
    let dense = baseline.iter().step_by(2).copied().fold(f64::INFINITY, f64::min);
    let fit = |matching| rod_grid(&slender(), [5, 32, 10], Layout::Aligned, matching);
    let (ours, grid) = fastest(300, || fit(Match::Rt));
    assert!((grid.max_error / baseline[1] - 1.0).abs() < 1e-3, "the two must find one optimum");
    println!(
        "  (5,32,10): {:.2} ms against {dense:.2} s: {:.0} times faster",
        1e3 * ours,
        dense / ours
    );
    println!(
        "  its exact grid: {:.1} rt calibrations",
        fastest(100, || fit(Match::Exact)).0 / ours
    );
    let large = fastest(3, || rod_grid(&slender(), [10, 231, 20], Layout::Shifted, Match::Rt));
    println!(
        "  {} blobs: {:.2} s, {:.2} of that baseline",
        large.1.n_blobs,
        large.0,
        large.0 / dense
    );
}

pub fn sweep() {
    const ROWS: usize = 1674;
    let command =
        "sweep rod --length 0.5 --radius 0.025 --reference bie --n-cyl 10:40 --n-phi 4:12";
    let whole = format!("{command} --n-cap 3:5 --layout shifted,aligned");
    let grid = |row: usize| {
        format!(
            "{},{},{},{}",
            3 + row / 279 % 3,
            10 + row / 9 % 31,
            4 + row % 9,
            ["shifted", "aligned"][row / 837]
        )
    };
    let sample: Vec<String> = (17..ROWS).step_by(41).map(grid).collect();
    let dense = python("dense_slsqp.py", &sample).iter().step_by(2).sum::<f64>()
        * (ROWS as f64 / sample.len() as f64);
    let [one, two] =
        [1, 2].map(|threads| program(&format!("{whole} --threads {threads}"), "sweep.csv"));
    println!(
        "  {ROWS} grids: {two:.2} s against {dense:.0} s, from {} samples: {:.0} times faster",
        sample.len(),
        dense / two
    );
    println!("  two threads: {:.2} times one", one / two);
    let tenth = program(
        &format!(
            "{} --n-cap 4 --layout shifted,aligned --threads 2",
            command.replace("4:12", "5,8,11")
        ),
        "sweep.csv",
    );
    println!("  9 times the rows: {:.1} times the time", two / tenth);
    let landscape = program(
        "landscape rod --length 2 --radius 0.5 --grid 6,4,8 --resolution 200",
        "landscape.png",
    );
    println!("  200 × 200 × 3 landscape: {landscape:.2} s, {:.2} of that sweep", landscape / two);
}

pub fn model() {
    let helix: Vec<[f64; 3]> =
        (0..200).map(|k| 0.1 * f64::from(k)).map(|t| [t.cos(), t.sin(), 0.15 * t]).collect();
    let stretched: Vec<[f64; 3]> =
        helix.iter().map(|&[x, y, z]| [1.1 * x, 0.9 * y, 1.2 * z]).collect();
    let (dense, target) = fastest(3, || body_mobility(&stretched, 0.07).unwrap());
    let model = fastest(3, || calibrate_model(&helix, &target).unwrap()).0;
    println!("  model of 200 blobs: {model:.2} s, {:.0} dense mobilities", model / dense);
}
