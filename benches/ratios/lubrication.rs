//! Lubrication: one pair alone, and dense suspensions against the same solve without it.

use blobfit::{
    Grid, Match, Monitor, Options, Pose, Settings, Shape, Solution, Solver, Validation, calibrate,
    gap, random_packing,
};

use crate::suspension::plain_sum_of;
use crate::timing::{fastest, fat};

fn solver(grid: &Grid, lubrication: bool) -> Solver {
    let mut settings = Settings::default();
    (settings.lubrication, settings.flow_gradient[0][1]) = (lubrication, 0.01);
    Solver::new(vec![grid.body().unwrap()], settings).unwrap()
}

fn sinking(grid: &Grid, poses: &[Pose], lubrication: bool) -> (f64, Solution) {
    let bodies = Vec::from_iter(poses.iter().map(|&pose| (0, pose)));
    fastest(1, || {
        solver(grid, lubrication)
            .solve(&bodies, &vec![[0.0, 0.0, -1.0, 0.0, 0.0, 0.0]; poses.len()])
            .unwrap()
    })
}

fn one_pair(shape: &Shape, volume_fraction: f64, sum: f64) {
    let grid = calibrate(shape, &Options::default().blobs(60).matching(Match::Rt)).unwrap();
    let (solver, poses) =
        (solver(&grid, false), random_packing(shape, 30, volume_fraction, 1).unwrap());
    let bodies = Vec::from_iter(poses.iter().map(|&pose| (0, pose)));
    let (with_fit, _) = fastest(1, || solver.lubricated_pairs(&bodies).unwrap());
    let (seconds, pairs) = Monitor::new(Some(1))
        .unwrap()
        .run(|| fastest(5, || solver.lubricated_pairs(&bodies).unwrap()));
    let narrowest = pairs.iter().min_by(|a, b| a.gap.total_cmp(&b.gap)).unwrap();
    let [first, second] =
        [narrowest.first, narrowest.second.unwrap()].map(|body| (shape, &poses[body]));
    println!(
        "  {shape}: {:.2} ms of one core, or {:.4} sums, for each of {} pairs, down to a gap of {:.3} R; {with_fit:.1} s for the first call, which fits the lengths",
        1e3 * seconds / pairs.len() as f64,
        seconds / pairs.len() as f64 / sum,
        pairs.len(),
        gap(first, second) / shape.radius()
    );
}

pub fn films() {
    let sum = plain_sum_of(7200, Some(1));
    let bent = Shape::tube(&[[-3.0, -2.5, 0.0], [0.0; 3], [3.0, -2.5, 0.0]], 0.6);
    for (shape, volume_fraction) in [
        (Ok(fat()), 0.25),
        (Shape::ellipsoid([3.0, 2.0, 1.0]), 0.25),
        (Shape::cuboid([1.0; 3]), 0.25),
        (bent, 0.1),
        (Shape::torus(2.0, 1.0), 0.2),
    ] {
        one_pair(&shape.unwrap(), volume_fraction, sum);
    }
}

pub fn suspensions() {
    let grid = calibrate(&fat(), &Options::default().blobs(72).matching(Match::Pair)).unwrap();
    let poses = random_packing(&fat(), 1000, 0.2, 1).unwrap();
    let [plain, corrected] = [false, true].map(|lubrication| sinking(&grid, &poses, lubrication));
    println!(
        "  1000 fat rods at 20%, {} pairs: {:.1} s, {:.2} times the uncorrected; {} iterations against {}",
        corrected.1.corrected_pairs,
        corrected.0,
        corrected.0 / plain.0,
        corrected.1.iterations,
        plain.1.iterations
    );
    let (seconds, many) = sinking(&grid, &random_packing(&fat(), 10_000, 0.2, 1).unwrap(), true);
    println!(
        "  ten times the rods: {:.1} times the time; {} iterations",
        seconds / corrected.0,
        many.iterations
    );
    let mut validation = Validation::new("suspension");
    (validation.grid, validation.volume_fraction, validation.bodies) =
        (Some(grid), Some(0.2), Some(300));
    println!(
        "  validate suspension, for 300 of them: {:.0} s",
        fastest(1, || validation.run(None).unwrap()).0
    );
}
