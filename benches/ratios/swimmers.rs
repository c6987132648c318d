//! The time of `slip`, beside that of a mesh's reference, and of a solve with swimmers beside one
//! without.

use blobfit::{
    Grid, Match, Options, Reference, Settings, Shape, Solver, SurfaceSlip, calibrate, slip,
};

use crate::timing::{fastest, fat, lattice, slender};

const PULLER: SurfaceSlip = SurfaceSlip::Squirmer([1.0, 3.0]);

pub fn swimmers() {
    let [fat, slender] = [(fat(), 72), (slender(), 260)].map(|(rod, blobs)| {
        calibrate(&rod, &Options::default().blobs(blobs).matching(Match::Exact)).unwrap()
    });
    let half_coated = |[_, _, z]: [f64; 3], [nx, ny, nz]: [f64; 3]| {
        if z > 0.0 { [nx * nz, ny * nz, nz * nz - 1.0] } else { [0.0; 3] }
    };
    for grid in [&fat, &slender] {
        let shape = grid.shape.as_ref().unwrap();
        let [squirmer, sampled] = [PULLER, SurfaceSlip::from_fn(shape, half_coated)]
            .map(|surface| fastest(2, || slip(grid, &surface).unwrap()).0);
        println!("  {shape}: {squirmer:.2} s for a squirmer, and {sampled:.2} s half coated");
    }
    let cube = Shape::cuboid([1.0; 3]).unwrap();
    let (baseline, reference) = fastest(1, || Reference::of(&cube).unwrap());
    let grid = calibrate(&cube, &Options::default().blobs(100).reference(reference)).unwrap();
    let (seconds, _) = fastest(1, || slip(&grid, &PULLER).unwrap());
    println!("  a cube: {seconds:.1} s, {:.2} times its reference", seconds / baseline);

    let (bodies, loads) = lattice(216, 3.0, 0.2);
    let solve = |grid: &Grid| {
        fastest(3, || {
            Solver::new(vec![grid.body().unwrap()], Settings::plain())
                .unwrap()
                .solve(&bodies, &loads)
                .unwrap()
        })
        .0
    };
    println!(
        "  216 swimmers: {:.2} times the solve of passive rods",
        solve(&slip(&fat, &PULLER).unwrap()) / solve(&fat)
    );
}
