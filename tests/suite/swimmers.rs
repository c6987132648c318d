//! Swimmers: the true motion against closed forms and series, and the blobs' slip against the true
//! motion.

use std::f64::consts::PI;

use blobfit::{
    Body, Grid, Kernel, Match, Method, Options, Pose, Settings, Shape, Solver, SurfaceSlip,
    Swimmer, calibrate, slip,
};
use nalgebra::{DVector, Matrix3, Rotation3, Vector3};
use rand::Rng;

use crate::common::*;

const UPRIGHT: [f64; 4] = [1.0, 0.0, 0.0, 0.0];
const PULLER: SurfaceSlip = SurfaceSlip::Squirmer([1.0, 3.0]);

fn sphere(blobs: usize) -> Grid {
    calibrate(&Shape::sphere(1.0).unwrap(), &Options::default().blobs(blobs)).unwrap()
}

fn swimmer(grid: &Grid, surface: &SurfaceSlip) -> Swimmer {
    slip(grid, surface).unwrap().swimmer.unwrap()
}

fn solver(grid: &Grid, change: impl Fn(&mut Settings)) -> Solver {
    let mut settings = Settings::default();
    settings.stresslets = true;
    change(&mut settings);
    Solver::new(vec![grid.body().unwrap()], settings).unwrap()
}

/// The spheroid's speed is from Theers et al., Soft Matter 12, 7372 (2016).
#[test]
fn squirmers_have_their_closed_forms() {
    let found = swimmer(&sphere(42), &PULLER);
    assert!(
        (Vector3::from(found.velocity) - Vector3::z() * 2.0 / 3.0).norm()
            < found.estimated_error.min(1e-8)
    );
    let stresslet = Matrix3::from_diagonal(&Vector3::new(-1.0, -1.0, 2.0)) * 4.0 * PI;
    assert!((Matrix3::from(found.stresslet) - stresslet).amax() < 1e-8);
    assert!(found.sampling_error.motion > 0.2);

    let spheroid =
        calibrate(&Shape::spheroid(1.0, 0.25).unwrap(), &Options::default().blobs(90)).unwrap();
    let tau = 0.75_f64.sqrt().recip();
    assert_close(
        swimmer(&spheroid, &PULLER).velocity[2],
        tau * (tau - (tau * tau - 1.0) * tau.recip().atanh()),
        1e-8,
    );
}

/// These speeds of a unit sphere that points away from the wall come from a bispherical series.
#[test]
fn the_reference_gives_a_squirmers_speed_at_a_wall() {
    let heights = [1.1, 1.5, 2.0, 3.0];
    for (modes, speeds) in [
        ([1.0, 0.0], [0.31830023, 0.56243034, 0.62525111, 0.65455363]),
        ([0.0, 1.0], [-0.13897297, -0.11805723, -0.07589397, -0.03740611]),
    ] {
        let grid = slip(&sphere(12), &SurfaceSlip::Squirmer(modes)).unwrap();
        let truth = solver(&grid, |settings| {
            (settings.wall, settings.method, settings.stresslets) = (true, Method::Reference, false)
        });
        for (height, speed) in heights.into_iter().zip(speeds) {
            let found = truth
                .solve(&[(0, Pose::new([0.0, 0.0, height], UPRIGHT).unwrap())], &[[0.0; 6]])
                .unwrap();
            assert!(
                (found.velocities[0][2] - speed).abs() < 1e-6,
                "{height}: {:?}",
                found.velocities
            );
        }
    }
}

/// A sphere swims at minus its mean slip, and spins at `−3/2` times the mean of `n × slip`.
#[test]
fn a_sampled_slip_that_jumps_is_within_its_estimate() {
    let grid = sphere(42);
    let half_coated = |[x, y, z]: [f64; 3], _| {
        if z > 0.0 { [x * z - y, y * z + x, z * z - 1.0] } else { [0.0; 3] }
    };
    let found = swimmer(&grid, &SurfaceSlip::from_fn(grid.shape.as_ref().unwrap(), half_coated));
    let errors = [
        Vector3::from(found.velocity) - Vector3::z() / 3.0,
        Vector3::from(found.spin) + Vector3::z() / 2.0,
    ];
    assert!(
        errors.iter().all(|error| error.norm() < 0.5 * found.estimated_error)
            && found.estimated_error < 0.03,
        "{errors:?} {}",
        found.estimated_error
    );
}

/// Smooth samples agree with each other, so their estimate must come from the interpolation's own bias.
#[test]
fn few_samples_of_a_smooth_slip_are_within_their_estimate() {
    let sample = |k: u32| {
        let (z, (sine, cosine)) =
            ((f64::from(k) - 149.5) / 150.0, (2.399_963 * f64::from(k)).sin_cos());
        let [x, y] = [cosine, sine].map(|part| part * (1.0 - z * z).sqrt());
        [x, y, z, -y, x, 0.0]
    };
    let found = swimmer(&sphere(12), &SurfaceSlip::Samples((0..300).map(sample).collect()));
    let (error, estimate) = ((found.spin[2] + 1.0).abs(), found.estimated_error);
    assert!(error < estimate && estimate < 5e-3, "{error} {estimate}");
}

/// A slip that is itself a rigid motion leaves the fluid at rest, so the body moves in just the
/// opposite way.
#[test]
fn a_body_on_panels_undoes_a_rigid_slip() {
    let shape = Shape::mesh(
        &[[1.0, 1.0, 1.0], [3.0, 1.0, 1.0], [1.0, 3.0, 1.0], [1.0, 1.0, 3.0]],
        &[[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
    )
    .unwrap();
    let reference = blobfit::Reference::to_tolerance(&shape, 3e-3).unwrap();
    let grid =
        calibrate(&shape, &Options::default().blobs(40).matching(Match::Rt).reference(reference))
            .unwrap();
    let found = swimmer(&grid, &SurfaceSlip::from_fn(&shape, |[x, y, _], _| [0.3 - y, x, 0.5]));
    let errors = [
        Vector3::from(found.velocity) + Vector3::new(0.3, 0.0, 0.5),
        Vector3::from(found.spin) + Vector3::z(),
    ];
    assert!(
        errors.iter().all(|error| error.norm() < found.estimated_error),
        "{errors:?} {}",
        found.estimated_error
    );
}

#[test]
fn a_torus_that_turns_its_surface_swims_alike_at_two_resolutions() {
    let torus = Shape::torus(2.0, 1.0).unwrap();
    let grid = calibrate(&torus, &Options::default().blobs(60)).unwrap();
    let turning = |[x, y, z]: [f64; 3]| [x * z / x.hypot(y), y * z / x.hypot(y), 2.0 - x.hypot(y)];
    let lattice = (0..40 * 24).map(|k| {
        let (around, across) = (f64::from(k % 40) * PI / 20.0, f64::from(k / 40) * PI / 12.0);
        let point @ [x, y, z] = [
            (2.0 + across.cos()) * around.cos(),
            (2.0 + across.cos()) * around.sin(),
            across.sin(),
        ];
        let [ux, uy, uz] = turning(point);
        [x, y, z, ux, uy, uz]
    });
    let [coarse, fine] = [
        SurfaceSlip::Samples(lattice.collect()),
        SurfaceSlip::from_fn(&torus, |point, _| turning(point)),
    ]
    .map(|surface| swimmer(&grid, &surface));
    assert_close(
        coarse.velocity[2],
        fine.velocity[2],
        coarse.estimated_error + fine.estimated_error,
    );
    assert!(fine.velocity[2] > 0.1 && fine.estimated_error < 1e-3);
}

/// A box and a mesh of the same cube are cut into different panels.
#[test]
#[ignore = "takes two references on panels"]
fn a_cube_with_slip_on_one_face_swims_alike_on_two_sets_of_panels() {
    let turn = Rotation3::from_euler_angles(0.3, 0.5, 0.7);
    let corner = |k: usize| turn * Vector3::from_fn(|axis, _| [-1.0, 1.0][k >> axis & 1]);
    let faces =
        [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]];
    let centres = faces.map(|face| face.map(corner).iter().sum::<Vector3<f64>>() / 4.0);
    let vertices = Vec::from_iter((0..8).map(corner).chain(centres).map(<[f64; 3]>::from));
    let triangle = |k: usize| [8 + k / 4, faces[k / 4][k % 4], faces[k / 4][(k + 1) % 4]];
    let mesh = Shape::mesh(&vertices, &Vec::from_iter((0..24).map(triangle)));
    let cubes = [(Shape::cuboid([2.0; 3]), Rotation3::identity()), (mesh, turn)];
    let [(first, first_error), (second, second_error)] = cubes.map(|(cube, turn)| {
        let cube = cube.unwrap();
        let on_top = SurfaceSlip::from_fn(&cube, |_, normal| {
            let is_top = (turn * Vector3::z()).dot(&Vector3::from(normal)) > 0.5;
            (turn * Vector3::x() * f64::from(is_top)).into()
        });
        let found = swimmer(&calibrate(&cube, &Options::default().blobs(56)).unwrap(), &on_top);
        let motion = [found.velocity, found.spin].map(|part| turn.inverse() * Vector3::from(part));
        (motion, found.estimated_error)
    });
    let (speed, estimate) = (-first[0].x, largest([first_error, second_error]));
    assert!(speed > 0.1 && estimate < 0.03, "{speed} {estimate}");
    assert!(
        (0..2).all(|k| (first[k] - second[k]).norm() < estimate * speed),
        "{first:?} {second:?}"
    );
}

#[test]
fn blobs_of_every_kernel_swim_alone_as_the_particle_does() {
    let (rod, pose) = (fat(), Pose::new([1.0, 2.0, 3.0], UPRIGHT).unwrap());
    for kernel in [Kernel::Rpy, Kernel::Regularised, Kernel::Gaussian] {
        let grid = slip(
            &calibrate(&rod, &Options::default().blobs(72).matching(Match::Exact).kernel(kernel))
                .unwrap(),
            &PULLER,
        )
        .unwrap();
        let (truth, found) = (
            grid.swimmer.as_ref().unwrap(),
            solver(&grid, |_| ()).solve(&[(0, pose)], &[[0.0; 6]]).unwrap(),
        );
        let motion = [truth.velocity, truth.spin].concat();
        assert!(
            found.velocities[0]
                .iter()
                .zip(motion)
                .all(|(found, truth)| (found - truth).abs() < 1e-10)
        );
        assert!(
            (Matrix3::from(found.stresslets[0]) - Matrix3::from(truth.stresslet)).amax() < 1e-10
        );
        assert!(truth.blob_slip.iter().all(|&slip| Vector3::from(slip).norm() < 6.0), "{kernel:?}");
    }
}

#[test]
fn two_squirmers_and_a_passive_sphere_move_as_the_reference_says() {
    let passive = calibrate(
        &Shape::sphere(1.0).unwrap(),
        &Options::default().blobs(42).matching(Match::Pair),
    )
    .unwrap();
    let kinds = [slip(&passive, &PULLER).unwrap(), passive].map(|grid| grid.body().unwrap());
    let [blobs, truth] = [Method::Multiblob, Method::Reference].map(|method| {
        let mut settings = Settings::default();
        (settings.method, settings.stresslets, settings.viscosity) = (method, true, 2.0);
        Solver::new(kinds.to_vec(), settings).unwrap()
    });
    let mut random = random(7);
    for (gap, allowed) in [(1.0, 3e-3), (2.0, 7e-4), (4.0, 2e-4)] {
        for _ in 0..4 {
            let mut at = |kind, x, y| {
                (
                    kind,
                    Pose::new([x, y, 0.0], [(); 4].map(|()| random.random_range(-1.0..1.0)))
                        .unwrap(),
                )
            };
            let bodies = [at(0, 0.0, 0.0), at(0, 2.0 + gap, 0.0), at(1, 0.0, 3.0 + gap)];
            let [found, expected] =
                [&blobs, &truth].map(|solver| solver.solve(&bodies, &[[0.0; 6]; 3]).unwrap());
            let error = |found: Vec<f64>, expected: Vec<f64>| {
                assert!(!found.is_empty() && found.iter().chain(&expected).all(|x| x.is_finite()));
                (DVector::from_vec(found) - DVector::from_vec(expected)).amax()
            };
            assert!(
                error(found.velocities.concat(), expected.velocities.concat())
                    < allowed * 2.0 / 3.0
            );
            assert!(
                error(found.stresslets.concat().concat(), expected.stresslets.concat().concat())
                    < 100.0 * allowed
            );
        }
    }
}

#[test]
fn two_spheroidal_squirmers_move_as_the_reference_says() {
    let (shape, options) = (Shape::spheroid(4.0, 1.0).unwrap(), Options::default().blobs(90));
    let found = swimmer(&calibrate(&shape, &options.matching(Match::Pair)).unwrap(), &PULLER);
    assert_eq!(found.pair_errors.len(), 3);
    for (row, allowed) in found.pair_errors.iter().zip([3e-3, 7e-4, 2e-4]) {
        assert!(row.error < allowed && row.sampling_error > 0.1, "{row:?}");
    }
}

#[test]
fn a_passive_sphere_has_einsteins_stresslet() {
    let shape = Shape::sphere(1.0).unwrap();
    let grid = calibrate(&shape, &Options::default().blobs(42).matching(Match::Pair)).unwrap();
    let grids_error = grid.calibration.errors.strain.unwrap() + 1e-9;
    for (body, method, allowed) in [
        (grid.body().unwrap(), Method::Iterative, grids_error),
        (Body::of_shape(&shape), Method::Reference, 1e-6),
    ] {
        let mut settings = Settings::default();
        (settings.method, settings.stresslets, settings.viscosity, settings.flow_gradient[0][1]) =
            (method, true, 3.0, 1.0);
        let found = Solver::new(vec![body], settings)
            .unwrap()
            .solve(&[(0, Pose::new([4.0, 5.0, 6.0], [1.0, 0.2, 0.3, 0.4]).unwrap())], &[[0.0; 6]]);
        assert_close(found.unwrap().stresslets[0][0][1] / 3.0 / shape.volume(), 2.5, allowed);
    }
}

#[test]
fn a_swimmer_goes_through_every_command() {
    let desk = Desk::new();
    desk.run("calibrate sphere --radius 1 --blobs 42 --out ball.json");
    let made = desk.json("slip ball.json --squirmer -1,3 --out swimmer.json");
    assert_eq!(made["format_version"], 3);
    desk.write("one.clones", "1\n0 0 0 1 0 0 0\n");
    desk.run("export swimmer.json --scale 2 --out big.slip");
    assert!(desk.exits(0, "export swimmer.json --scale 2 --out big.vertex").1.contains(".slip"));
    let doubled = desk.json("solve --structure big.vertex one.clones big.slip --stresslets");
    assert_close(number(&doubled["velocities"][0][2]), -4.0 / 3.0, 1e-8);
    assert_close(number(&doubled["stresslets"][0][2][2]), 64.0 * PI, 1e-8);
    desk.run(
        "solve --structure swimmer.json one.clones --stresslets --method reference --out true.csv",
    );
    assert_close(desk.column("true.csv", "szz")[0].parse().unwrap(), 8.0 * PI, 1e-8);

    desk.run("export ball.json --format rmw --out run");
    assert!(
        desk.exits(0, "export swimmer.json --format rmw --out run").1.contains("one passive body")
    );
    assert!(
        desk.read("run/inputfile.dat").contains("structure body.vertex body.clones body.slip\n")
    );
    assert_eq!(desk.read("run/body.slip").lines().count(), 43);
    assert!(desk.exits(0, "export ball.json --format rmw --out run").1.contains("`body.slip`"));
    desk.run("plot swimmer.json --out swimmer.svg");
    assert!(desk.read("swimmer.svg").contains("the true flow"));
    for experiment in ["pair", "wall"] {
        let errors = &desk
            .json(&format!("validate {experiment} --grid swimmer.json --quick --out checks"))["swimming_errors"];
        assert!(
            number(&errors[0]["error"]) > 10.0 * number(&errors[3]["error"])
                && number(&errors[3]["error"]) < 1e-3
        );
    }
}

#[test]
fn bad_slips_are_refused_with_the_cause() {
    let desk = Desk::new();
    desk.run("calibrate sphere --radius 1 --blobs 12 --out ball.json");
    desk.run("slip ball.json --points --out points.txt");
    let points = desk.read("points.txt");
    let points = Vec::from_iter(
        points
            .lines()
            .skip(1)
            .map(|line| Vec::from_iter(line.split(' ').map(|x| x.parse::<f64>().unwrap()))),
    );
    let write = |keep: &dyn Fn(&[f64]) -> bool, scale: f64, outflow: f64| {
        let row = |p: &Vec<f64>| {
            format!(
                "{} {} {} {} {} {}\n",
                scale * p[0],
                p[1],
                p[2],
                outflow * p[3] - p[1],
                outflow * p[4] + p[0],
                outflow * p[5]
            )
        };
        desk.write(
            "field.txt",
            String::from_iter(points.iter().filter(|point| keep(point)).map(row)),
        );
    };
    write(&|_| true, 1.0, 0.0);
    assert_close(
        number(&desk.json("slip ball.json --field field.txt")["swimmer"]["spin"][2]),
        -1.0,
        1e-4,
    );
    let at_rest = points.iter().step_by(16).map(|p| format!("{} {} {} 0 0 0\n", p[0], p[1], p[2]));
    let moving = points
        .iter()
        .step_by(16)
        .map(|p| format!("{} {} {} {} {} 0\n", p[0], p[1], p[2], -p[1], p[0]));
    desk.write("twice.txt", String::from_iter(at_rest.chain(moving)));
    assert!(desk.exits(0, "slip ball.json --field twice.txt").1.contains("two different slips"));
    write(&|_| true, 1.0, 0.1);
    desk.fails(2, "slip ball.json --field field.txt", "field.txt: the slip has a net flux of 1.2");
    write(&|_| true, 1.2, 0.0);
    desk.fails(2, "slip ball.json --field field.txt", "above the surface");
    write(&|point| point[2] > 0.0, 1.0, 0.0);
    assert!(desk.fails(2, "slip ball.json --field field.txt", "too sparse").contains(", -1)"));
    desk.fails(2, "slip ball.json --squirmer 0,0", "passive");
    desk.fails(2, "slip ball.json --squirmer nan,1", "--squirmer");
    desk.fails(2, "slip ball.json --squirmer 1,0 --out ball.json", "ball.json");
    desk.fails(2, "export ball.json --out ball.slip", "no slip");
}
