//! Shapes in three dimensions: their references, and their exact grids, with and without thin parts.

use std::f64::consts::{PI, TAU};

use blobfit::{Options, Reference, Shape, calibrate};
use rand::{Rng, SeedableRng};

use crate::timing::{fastest, python};

/// Graded panels, extrapolated.
const CUBE_DRAG: f64 = 12.7165;

/// A globe of `4 · bands · (bands − 1)` triangles, with a point `placed` for each direction.
fn globe(bands: usize, placed: impl Fn([f64; 3]) -> [f64; 3]) -> Shape {
    let around = 2 * bands;
    let vertex = |k: usize| {
        let (polar, (sine, cosine)) = (
            PI * (k / around) as f64 / bands as f64,
            (TAU * (k % around) as f64 / around as f64).sin_cos(),
        );
        let out = polar.min(PI - polar).max(0.0).sin();
        placed([out * cosine, out * sine, polar.cos()])
    };
    let halves = |k: usize| {
        [
            [k, k + around, k - k % around + (k + 1) % around],
            [
                k + around,
                k - k % around + (k + 1) % around + around,
                k - k % around + (k + 1) % around,
            ],
        ]
    };
    let vertices: Vec<_> = (0..(bands + 1) * around).map(vertex).collect();
    Shape::mesh(&vertices, &(0..bands * around).flat_map(halves).collect::<Vec<_>>()).unwrap()
}

/// Each sphere is `reach` radii from the one before, and no nearer to any other.
fn chain(count: usize, reach: f64, room: f64) -> Shape {
    let (mut random, mut beads) =
        (rand_pcg::Pcg64::seed_from_u64(1), vec![nalgebra::Vector3::zeros()]);
    while beads.len() < count {
        let step =
            nalgebra::Vector3::from_fn(|_, _| random.random_range(-1.0..1.0_f64)).normalize();
        let next = beads[random.random_range(0..beads.len())] + step * reach;
        if next.norm() < room && beads.iter().all(|bead| (bead - next).norm() > 0.999 * reach) {
            beads.push(next);
        }
    }
    Shape::beads(&beads.iter().map(|bead| [bead.x, bead.y, bead.z, 1.0]).collect::<Vec<_>>())
        .unwrap()
}

pub fn references() {
    let cube = Shape::cuboid([1.0; 3]).unwrap();
    let (unit, reference) = fastest(2, || Reference::solved(&cube, 1e-4).unwrap());
    let miss = |drag: f64| (drag / CUBE_DRAG - 1.0).abs();
    println!("  cube to 1e-4: {unit:.1} s, off by {:.0e}", miss(1.0 / reference.mobility.t_par));
    for setting in [["0", "0.1"], ["2", "0.25"]] {
        let baseline = python("ngsolve_cube.py", &setting.map(String::from));
        println!(
            "  NGSolve at order {}, one load: {:.1} s, {:.1} times that, off by {:.0e}",
            setting[0],
            baseline[0],
            baseline[0] / unit,
            miss(baseline[1])
        );
    }
    let lumpy = |[x, y, z]: [f64; 3]| {
        [1.4 * x, y, 0.8 * z].map(|length| length * (1.0 + 0.15 * (5.0 * x + 7.0 * y * z).sin()))
    };
    let cell =
        |[x, y, z]: [f64; 3]| [x, y, z * (0.1 + (x * x + y * y) * (1.0 - 0.56 * (x * x + y * y)))];
    let cases = [
        ("cube", cube, 1e-5),
        ("rock of 80 triangles", globe(5, lumpy), 1e-4),
        ("helix of three turns", Shape::helix(1.0, 2.0, 3.0, 0.2).unwrap(), 1e-4),
        ("ten touching spheres", chain(10, 2.0, 9.0), 1e-4),
        ("red cell of 960 triangles", globe(16, cell), 1e-4),
        ("165 overlapping beads", chain(165, 0.9, 4.0), 1e-3),
        ("rock of 100,488 triangles", globe(159, lumpy), 1e-3),
    ];
    for (name, shape, tolerance) in cases {
        let seconds = fastest(1, || Reference::solved(&shape, tolerance).unwrap()).0;
        println!("  {name} to {tolerance:e}: {seconds:.1} s, {:.1} cubes", seconds / unit);
    }
}

pub fn exact_grid() {
    let shape = Shape::cuboid([1.0, 2.0, 3.0]).unwrap();
    let options = Options::default().blobs(200).reference(Reference::of(&shape).unwrap());
    let (seconds, grid) = fastest(3, || calibrate(&shape, &options).unwrap());
    let dense = fastest(5, || blobfit::body_mobility(&grid.blobs, grid.blob_radius)).0;
    println!(
        "  exact grid of 200 blobs in a box: {seconds:.2} s, {:.0} dense mobilities",
        seconds / dense
    );
}

/// A head of radius 1 with a helical flagellum of touching beads, whose coil widens from the head.
fn bacterium(radius: f64, length: f64) -> Shape {
    let mut beads = vec![[0.0, 0.0, 0.0, 1.0]];
    let mut along = 0.0;
    while along < length {
        let coil = 0.4 * (1.0 - (-along * along / 0.64_f64).exp());
        let (sine, cosine) = (2.7 * along).sin_cos();
        beads.push([1.0 + radius + along, coil * cosine, coil * sine, radius]);
        along += 2.0 * radius / (2.7 * coil).hypot(1.0);
    }
    Shape::beads(&beads).unwrap()
}

pub fn thin_parts() {
    let bends = [[0.0; 3], [200.0, 0.0, 0.0], [300.0, 150.0, 0.0], [300.0, 200.0, 150.0]];
    let cases = [
        ("bacterium", bacterium(0.03, 8.0), Options::default()),
        ("bent tube, 540 R long", Shape::tube(&bends, 1.0).unwrap(), Options::default().blobs(220)),
        ("aggregate of 100 spheres", chain(100, 2.0, 30.0), Options::default()),
    ];
    for (name, shape, options) in cases {
        let options = options.reference(Reference::to_tolerance(&shape, 3e-3).unwrap());
        let (seconds, grid) = fastest(1, || calibrate(&shape, &options).unwrap());
        let dense = fastest(5, || blobfit::body_mobility(&grid.blobs, grid.blob_radius)).0;
        println!(
            "  {name}: {} blobs, off by {:.0e}, protruding {:.1} radii: {seconds:.1} s, {:.0} dense mobilities",
            grid.n_blobs,
            grid.max_error,
            grid.calibration.protrusion.unwrap_or(0.0) / grid.blob_radius,
            seconds / dense
        );
    }
}
