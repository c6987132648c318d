//! Solves with obstacles and with hinges beside those of the same bodies when free, and the flow at many points
//! beside one product of that size.

use blobfit::{
    BlobSum, Constraints, Hinge, Match, Options, Pose, Reference, Settings, Shape, Solver,
    Summation, calibrate,
};
use rand::{Rng, SeedableRng};

use crate::timing::{Scene, fastest, lattice};

/// Prints the times of some bodies, and of ten times as many, when they are free and when they are driven.
fn compare(
    name: &str,
    solver: &Solver,
    count: usize,
    scene: impl Fn(usize) -> (Scene, Constraints),
) {
    let [few, many] = [count, 10 * count].map(|count| {
        let ((bodies, loads), constraints) = scene(count);
        let free = fastest(1, || solver.solve(&bodies, &loads).unwrap()).0;
        let driven = fastest(1, || solver.solve_driven(&bodies, &loads, &constraints).unwrap()).0;
        println!(
            "  {count} {name}: {driven:.2} s, {:.2} times the same bodies when free",
            driven / free
        );
        driven
    });
    println!("  ten times as many cost {:.1} times as much", many / few);
}

pub fn driven() {
    let sphere = calibrate(&Shape::sphere(1.0).unwrap(), &Options::default().blobs(12)).unwrap();
    let spheres = Solver::new(vec![sphere.body().unwrap()], Settings::default()).unwrap();
    compare("spheres, half of them fixed", &spheres, 1000, |count| {
        let ((bodies, mut loads), mut constraints) =
            (lattice(count, 5.0, 0.8), Constraints::default());
        loads.iter_mut().step_by(2).for_each(|load| *load = [0.0; 6]);
        constraints.velocities =
            (0..count).map(|body| [(body % 2 == 0).then_some(0.0); 6]).collect();
        ((bodies, loads), constraints)
    });

    let helix = Shape::helix(0.5, 2.4, 1.5, 0.15).unwrap();
    let options = Options::default().blobs(50).matching(Match::Exact);
    let flagellum =
        calibrate(&helix, &options.reference(Reference::to_tolerance(&helix, 1e-2).unwrap()))
            .unwrap();
    let kinds = vec![sphere.body().unwrap(), flagellum.body().unwrap()];
    compare("bacteria", &Solver::new(kinds, Settings::plain()).unwrap(), 500, |count| {
        let (heads, mut constraints) = (lattice(count, 12.0, 0.3).0, Constraints::default());
        let with_flagellum = |&(_, head): &(usize, Pose)| {
            let [w, x, y, z] = head.quaternion();
            let axis = [2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y)];
            [
                (0, head),
                (
                    1,
                    Pose::new(
                        [0, 1, 2].map(|k| head.position()[k] - 3.3 * axis[k]),
                        head.quaternion(),
                    )
                    .unwrap(),
                ),
            ]
        };
        for head in (0..count).map(|k| 2 * k) {
            let mut motor = Hinge::new(head, head + 1, [0.0, 0.0, 1.0], [0.0; 3]);
            motor.rate = Some(1.0);
            constraints.hinges.push(motor);
        }
        (
            (heads.iter().flat_map(with_flagellum).collect(), lattice(2 * count, 1.0, 0.0).1),
            constraints,
        )
    });
}

pub fn flow() {
    let sphere = calibrate(&Shape::sphere(1.0).unwrap(), &Options::default().blobs(42)).unwrap();
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    let points =
        Vec::from_iter((0..1_000_000).map(|_| [(); 3].map(|()| random.random_range(0.0..50.0))));
    let product = || {
        BlobSum::new(&points, &[0.05], false, Summation::Auto, 1e-8)
            .unwrap()
            .velocities(&points)
            .unwrap()
    };
    let baseline = fastest(1, product).0;
    for count in [1, 1000] {
        let (bodies, loads) = lattice(count, 5.0, 0.8);
        let solution = Solver::new(vec![sphere.body().unwrap()], Settings::plain())
            .unwrap()
            .solve(&bodies, &loads)
            .unwrap();
        let seconds = fastest(1, || solution.flow(&points).unwrap()).0;
        println!(
            "  {count} spheres, at a million points: {seconds:.2} s, {:.2} products of a million blobs",
            seconds / baseline
        );
    }
}
