//! Steps in time, in units of a plain sum over 7200 blobs on one thread, and the long forms of the statistical tests.

use std::f64::consts::PI;

use blobfit::{
    Grid, Match, Monitor, Options, Pose, Run, Shape, Trajectory, calibrate, gap, simulate,
};

use crate::suspension::plain_sum_of;
use crate::timing::fastest;

const LAYER: &str = "kT = 1; wall = true; gravity = [0, 0, -1]";

pub fn pair_grid(shape: blobfit::Result<Shape>, blobs: usize) -> Grid {
    calibrate(&shape.unwrap(), &Options::default().blobs(blobs).matching(Match::Pair)).unwrap()
}

/// The seconds of a run on so many `threads`, and its trajectory. It has some `keys`, and then bodies with a `grid`.
pub fn timed(threads: Option<usize>, keys: &str, grid: &Grid, bodies: &str) -> (f64, Trajectory) {
    let run = Run::parse(&format!("{keys}\n[[bodies]]\ngrid = 'g'\n{bodies}").replace("; ", "\n"))
        .unwrap()
        .with_grid("g", grid.clone());
    Monitor::new(threads).unwrap().run(|| fastest(1, || simulate(&run).unwrap()))
}

/// The seconds of one Brownian step of a `count` of rods, from the difference of two runs of so many `steps`.
fn step(threads: usize, rod: &Grid, count: usize, is_periodic: bool, steps: [usize; 2]) -> f64 {
    let side = 4.83 * (count as f64).sqrt();
    let (keys, bodies) = (
        if is_periodic { format!("periodic = [{side}, {side}]") } else { String::new() },
        format!("layer = {{ count = {count}, side = {side}, gap = 0.3 }}; excess_density = 0.2"),
    );
    let [short, long] = steps.map(|steps| {
        timed(
            Some(threads),
            &format!("{LAYER}; dt = 1; time = {steps}; save_every = {steps}; {keys}"),
            rod,
            &bodies,
        )
        .0
    });
    (long - short) / (steps[1] - steps[0]) as f64
}

pub fn brownian() {
    let (sum, rod) = (plain_sum_of(7200, Some(1)), pair_grid(Shape::rod(4.0, 1.0), 72));
    let [one, two] = [1, 2].map(|threads| step(threads, &rod, 100, false, [2, 14]));
    println!(
        "  100 rods in a layer: {one:.2} s, {:.1} sums; {:.2} times as fast on two threads",
        one / sum,
        one / two
    );
    let alone = step(1, &rod, 1, false, [10, 2010]);
    println!("  one rod at the wall: {:.2} ms, {:.4} sums", 1e3 * alone, alone / sum);
}

pub fn large_layers() {
    let rod = pair_grid(Shape::rod(4.0, 1.0), 72);
    for is_periodic in [false, true] {
        let [few, many] = [(100, [1, 9]), (10_000, [1, 2])]
            .map(|(count, steps)| step(2, &rod, count, is_periodic, steps));
        println!(
            "  periodic {is_periodic}: {few:.2} s for 100 rods, and {:.0} times that for 10,000",
            many / few
        );
    }
}

/// The mean of a `quantity` over the frames from the `first` on, and its standard error.
pub fn mean_and_error(
    found: &Trajectory,
    first: usize,
    quantity: impl Fn(&[Pose]) -> f64,
) -> [f64; 2] {
    let frames = first..found.times.len();
    let of_replica = |replica| {
        frames.clone().map(|frame| quantity(found.poses(replica, frame))).sum::<f64>()
            / frames.len() as f64
    };
    let means =
        nalgebra::DVector::from_iterator(found.replicas, (0..found.replicas).map(of_replica));
    [means.mean(), (means.variance() / (found.replicas - 1) as f64).sqrt()]
}

/// Prints the mean of a `quantity` over what is `expected`.
fn compare(name: &str, found: &Trajectory, quantity: impl Fn(&[Pose]) -> f64, expected: f64) {
    let [mean, error] =
        mean_and_error(found, found.times.len() / 20, |poses| quantity(poses) / expected);
    println!("  {name}: {mean:.3} ± {error:.3} of Boltzmann's");
}

fn boltzmann(end: f64, weight: impl Fn(f64) -> f64, quantity: impl Fn(f64) -> f64) -> f64 {
    let points = || (0..4000).map(|k| (f64::from(k) + 0.5) * end / 4000.0);
    points().map(|x| weight(x) * quantity(x)).sum::<f64>() / points().map(&weight).sum::<f64>()
}

/// Every step is 0.1 R²/D.
pub fn equilibrium() {
    let keys = |drag: f64, wall: bool| {
        format!(
            "kT = 1; wall = {wall}; replicas = 32; dt = {0}; save_every = {0}; time = {1}",
            0.1 * drag,
            450.0 * drag
        )
    };
    let sphere = timed(
        None,
        &keys(6.0 * PI, true),
        &pair_grid(Shape::sphere(1.0), 42),
        "poses = [[0, 0, 1.5]]; load = [0, 0, -2]",
    )
    .1;
    compare("a heavy sphere's gap", &sphere, |poses| poses[0].position()[2] - 1.0, 0.5);
    let spheroid = timed(
        None,
        &keys(30.2, true),
        &pair_grid(Shape::spheroid(6.0, 1.0), 40),
        "poses = [[0, 0, 1.7, 1, 1, 0, 0]]; load = [0, 0, -1.43]",
    )
    .1;
    let (cosine, lowest) = (
        |poses: &[Pose]| {
            1.0 - 2.0 * (poses[0].quaternion()[1].powi(2) + poses[0].quaternion()[2].powi(2))
        },
        |cosine: f64| (1.0 + 8.0 * cosine * cosine).sqrt(),
    );
    compare(
        "a heavy spheroid's gap",
        &spheroid,
        |poses| poses[0].position()[2] - lowest(cosine(poses)),
        1.0 / 1.43,
    );
    compare(
        "its mean cos² of the tilt",
        &spheroid,
        |poses| cosine(poses).powi(2),
        boltzmann(1.0, |c| (-1.43 * lowest(c)).exp(), |c| c * c),
    );
    let bodies = "poses = [[0, 0, 0], [3, 0, 0]]; [[springs]]; first = 0; second = 1; stiffness = 1; rest_length = 2";
    let dumbbell =
        timed(None, &keys(6.0 * PI, false), &pair_grid(Shape::sphere(1.0), 12), bodies).1;
    let length = |poses: &[Pose]| {
        (nalgebra::Vector3::from(poses[0].position())
            - nalgebra::Vector3::from(poses[1].position()))
        .norm()
    };
    compare(
        "a dumbbell's length",
        &dumbbell,
        length,
        boltzmann(10.0, |gap| (gap + 2.0).powi(2) * (-gap * gap / 2.0).exp(), |gap| gap + 2.0),
    );
}

pub fn piles() {
    for (shape, blobs) in [
        (Shape::cuboid([2.0; 3]), 26),
        (Shape::tube(&[[3.0, 0.0, 0.0], [0.0; 3], [0.0, 3.0, 0.0]], 1.0), 28),
    ] {
        let (shape, keys) = (
            shape.unwrap(),
            "time = 60; save_every = 3; dt = 1; wall = true; gravity = [0, 0, -1]",
        );
        let bodies = format!(
            "packing = {{ count = 200, volume_fraction = 0.2 }}; excess_density = {}",
            8.0 / shape.volume()
        );
        let (seconds, found) = timed(
            None,
            keys,
            &calibrate(&shape, &Options::default().blobs(blobs)).unwrap(),
            &bodies,
        );
        let gaps = |poses: &[Pose]| {
            let is_near = |&(a, b): &(usize, usize)| {
                (0..3).all(|k| (poses[a].position()[k] - poses[b].position()[k]).abs() < 8.0)
            };
            Vec::from_iter(
                (0..200)
                    .flat_map(|a| (0..a).map(move |b| (a, b)))
                    .filter(is_near)
                    .map(|(a, b)| gap((&shape, &poses[a]), (&shape, &poses[b]))),
            )
        };
        let all = Vec::from_iter(found.all_poses.chunks(200).map(gaps));
        let (least, touching) = (
            all.concat().into_iter().fold(f64::MAX, f64::min),
            all[all.len() - 1].iter().filter(|&&gap| gap < 0.01).count(),
        );
        println!(
            "  200 × {shape}: {:.1} s a step; the least gap in any frame is {least:.1e} R, and {touching} pairs end within 0.01 R",
            seconds / 60.0
        );
    }
}
