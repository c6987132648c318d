//! Lubrication in the solver, against the true motion of close bodies, and `validate suspension`.

use std::sync::LazyLock;

use blobfit::{
    Grid, Match, Method, Options, Pose, Settings, Shape, Solver, Summation, calibrate, check, gap,
    random_packing,
};
use nalgebra::DMatrix;
use rand::Rng;

use crate::common::*;

pub const UPRIGHT: [f64; 4] = [1.0, 0.0, 0.0, 0.0];

pub fn pair_grid(shape: &Shape, blobs: usize) -> Grid {
    calibrate(shape, &Options::default().blobs(blobs).matching(Match::Pair)).unwrap()
}

pub static SPHERE: LazyLock<Grid> = LazyLock::new(|| pair_grid(&Shape::sphere(1.0).unwrap(), 42));
pub static ROD: LazyLock<Grid> = LazyLock::new(|| pair_grid(&Shape::rod(4.0, 1.0).unwrap(), 72));

pub fn solver(grid: &Grid, change: impl Fn(&mut Settings)) -> Solver {
    let mut settings = Settings::default();
    change(&mut settings);
    Solver::new(vec![grid.body().unwrap()], settings).unwrap()
}

pub fn mobility(grid: &Grid, poses: &[Pose], change: impl Fn(&mut Settings)) -> DMatrix<f64> {
    matrix(
        &solver(grid, change)
            .mobility(&Vec::from_iter(poses.iter().map(|&pose| (0, pose))))
            .unwrap()
            .rows,
    )
}

/// The errors under the worst load, without lubrication and with it, against a reference of some
/// `tolerance`. One pose is that of a body above the wall.
pub fn errors(grid: &Grid, poses: &[Pose], tolerance: f64) -> [f64; 2] {
    let wall = poses.len() == 1;
    let truth = mobility(grid, poses, |settings| {
        (settings.wall, settings.method) = (wall, Method::Reference);
        settings.tolerance = Some(tolerance);
    });
    [false, true].map(|lubrication| {
        unit_free_error(
            &mobility(grid, poses, |settings| {
                (settings.wall, settings.lubrication) = (wall, lubrication)
            }),
            &truth,
        )
    })
}

#[test]
fn spheres_are_within_five_percent_down_to_contact() {
    let mut random = random(1);
    for gap in [1.0, 0.4, 0.15, 0.05, 0.008, 0.002] {
        let mut at =
            |z| Pose::new([0.0, 0.0, z], [(); 4].map(|()| random.random_range(-1.0..1.0))).unwrap();
        for poses in [vec![at(0.0), at(2.0 + gap)], vec![at(1.0 + gap)]] {
            let [without, with] = errors(&SPHERE, &poses, 2e-3);
            assert!(
                with < 0.05 && with <= without * 1.001,
                "{gap}, {}: {without} {with}",
                poses.len()
            );
        }
    }
}

#[test]
fn rods_are_within_nine_percent_with_stored_lengths_and_with_those_fitted_on_demand() {
    let mut released = ROD.clone();
    assert!(released.lubrication.take().is_some());
    let origin = Pose::new([0.0; 3], UPRIGHT).unwrap();
    for (position, quaternion) in
        [([2.3, 0.0, 0.5], [1.0, 0.0, 0.0, 0.4]), ([0.0, 0.0, 4.01], UPRIGHT)]
    {
        for grid in [&*ROD, &released] {
            let poses = [origin, Pose::new(position, quaternion).unwrap()];
            let [without, with] = errors(grid, &poses, 2e-3);
            assert!(with < 0.09 && without > 3.0 * with, "{position:?}: {without} {with}");
        }
    }
}

/// Rings crowd their blobs at a tip. Any other blobs need the whole correction there.
#[test]
fn given_blobs_without_rings_are_lubricated_at_their_tips() {
    let options = Options::default().blob_radius(ROD.blob_radius);
    let given = check(ROD.shape.as_ref().unwrap(), &ROD.blobs, &options, false).unwrap().grid;
    let poses = [0.0, 4.1].map(|z| Pose::new([0.0, 0.0, z], UPRIGHT).unwrap());
    let [without, with] = errors(&given, &poses, 2e-3);
    assert!(with < 0.15 && without > 0.4, "{without} {with}");
}

/// Uncorrected blobs let a shear push two spheres into each other far too fast, and miss the stress
/// that parts them.
#[test]
fn close_spheres_move_and_stress_a_shear_as_the_reference_says() {
    let offset = 2.06 / 2_f64.sqrt();
    let bodies = [[5.0, 7.0, 0.0], [5.0 - offset, 7.0 + offset, 0.0]]
        .map(|position| (0, Pose::new(position, UPRIGHT).unwrap()));
    let [without, with, truth] =
        [(Method::Direct, false), (Method::Iterative, true), (Method::Reference, false)].map(
            |(method, lubrication)| {
                let solver = solver(&SPHERE, |settings| {
                    (
                        settings.method,
                        settings.lubrication,
                        settings.stresslets,
                        settings.flow_gradient[0][1],
                    ) = (method, lubrication, true, 1.0);
                    settings.tolerance = (method == Method::Reference).then_some(1e-3);
                });
                let found = solver.solve(&bodies, &[[0.0; 6]; 2]).unwrap();
                let [first, second] = [found.velocities[0], found.velocities[1]];
                [
                    second[0] - first[0] - second[1] + first[1],
                    found.stresslets[0][0][1] + found.stresslets[1][0][1],
                ]
            },
        );
    assert_close(with[0], truth[0], 0.04);
    assert_close(with[1], truth[1], 0.01);
    assert!(
        without[0] > 1.5 * truth[0]
            && (without[1] - truth[1]).abs() > 3.0 * (with[1] - truth[1]).abs()
    );
}

/// The pressure under a sliding sphere has no net force, and yet makes a fifth of its stresslet.
#[test]
fn a_sphere_that_slides_on_the_wall_has_the_true_stresslet() {
    let body = [(0, Pose::new([0.0, 0.0, 1.02], [1.0, 2.0, 3.0, 4.0]).unwrap())];
    let [found, truth] = [Method::Direct, Method::Reference].map(|method| {
        let solver = solver(&SPHERE, |settings| {
            (settings.wall, settings.stresslets, settings.method) = (true, true, method);
            settings.lubrication = method == Method::Direct;
            settings.tolerance = (method == Method::Reference).then_some(1e-3);
        });
        solver.solve(&body, &[[1.0, 0.0, 0.0, 0.0, 0.0, 0.0]]).unwrap().stresslets[0][0][2]
    });
    assert_close(found, truth, 0.05);
}

/// A ring touches all the way round, so no one point of it may carry the force.
#[test]
fn rings_that_are_pressed_flat_have_stresslets_with_their_symmetry() {
    let ring = calibrate(&Shape::torus(3.0, 1.0).unwrap(), &Options::default().blobs(120)).unwrap();
    let solver = solver(&ring, |settings| {
        (settings.wall, settings.lubrication, settings.stresslets) = (true, true, true)
    });
    let bodies = [1.02, 3.04].map(|z| (0, Pose::new([0.0, 0.0, z], UPRIGHT).unwrap()));
    let found = solver.solve(&bodies, &[[0.0, 0.0, -1.0, 0.0, 0.0, 0.0]; 2]).unwrap();
    for [[_, _, xz], [_, _, yz], [_, _, zz]] in [found.stresslets[0], found.stresslets[1]] {
        assert!(xz.hypot(yz) < 0.02 * zz.abs(), "{xz} {yz} {zz}");
    }
}

#[test]
fn every_method_agrees_and_the_iterations_stay_few_as_gaps_close() {
    let shape = SPHERE.shape.as_ref().unwrap();
    let poses = random_packing(shape, 24, 0.3, 2).unwrap();
    let gaps = poses
        .iter()
        .enumerate()
        .flat_map(|(k, a)| poses[..k].iter().map(move |b| gap((shape, a), (shape, b))));
    assert!((0.01..0.1).contains(&gaps.fold(f64::MAX, f64::min)));
    let lattice = |gap: f64| {
        Vec::from_iter((0..27).map(|k| {
            Pose::new([k % 3, k / 3 % 3, k / 9].map(|n| f64::from(n) * (2.0 + gap)), UPRIGHT)
                .unwrap()
        }))
    };
    let mut random = random(3);
    let mut iterations = Vec::new();
    for poses in [lattice(1e-2), lattice(1e-5), poses] {
        let bodies = Vec::from_iter(poses.iter().map(|&pose| (0, pose)));
        let loads = Vec::from_iter(
            poses.iter().map(|_| [(); 6].map(|()| random.random_range(-10.0..10.0))),
        );
        let [direct, fast] =
            [(Method::Direct, Summation::Auto), (Method::Iterative, Summation::Fast)].map(
                |(method, summation)| {
                    let change = |settings: &mut Settings| {
                        (
                            settings.method,
                            settings.summation,
                            settings.lubrication,
                            settings.flow_gradient[0][1],
                        ) = (method, summation, true, 0.1)
                    };
                    solver(&SPHERE, change).solve(&bodies, &loads).unwrap()
                },
            );
        assert!(
            direct.positive_definite
                && direct
                    .velocities
                    .concat()
                    .iter()
                    .zip(fast.velocities.concat())
                    .all(|(a, b)| (a - b).abs() < 1e-6)
        );
        iterations.push(fast.iterations);
    }
    assert!(2 * iterations[1] <= 3 * iterations[0], "{iterations:?}");
}

#[test]
fn the_blocks_that_are_handed_out_are_what_the_solver_adds() {
    let poses = [[0.0, 0.0, 0.0], [2.1, 0.0, 0.3], [0.0, 2.4, 0.0], [9.0, 9.0, 9.0]]
        .map(|position| Pose::new(position, UPRIGHT).unwrap());
    let [without, with] = [false, true].map(|lubrication| {
        mobility(&ROD, &poses, |settings| {
            (settings.viscosity, settings.lubrication) = (3.0, lubrication)
        })
    });
    let pairs = solver(&ROD, |settings| settings.viscosity = 3.0)
        .lubricated_pairs(&poses.map(|pose| (0, pose)))
        .unwrap();
    assert_eq!(
        Vec::from_iter(pairs.iter().map(|pair| (pair.first, pair.second))),
        [(0, Some(1)), (0, Some(2))]
    );
    assert_close(pairs[1].gap, 0.4, 1e-6);
    assert!(solver(&ROD, |_| ()).lubricated_pairs(&[(0, poses[0]); 2]).is_err());
    let mut resistance = without.try_inverse().unwrap();
    for pair in &pairs {
        let row = |k: usize| 6 * [pair.first, pair.second.unwrap()][k / 6] + k % 6;
        (0..144).for_each(|k| {
            resistance[(row(k / 12), row(k % 12))] += pair.resistance[k / 12][k % 12]
        });
    }
    assert!(unit_free_error(&resistance.try_inverse().unwrap(), &with) < 1e-9);
}

#[test]
fn a_spheres_film_at_the_wall_prefers_no_direction() {
    let solver = solver(&SPHERE, |settings| settings.wall = true);
    for height in [1.001, 1.05, 1.6] {
        let pairs = solver
            .lubricated_pairs(&[(0, Pose::new([0.0, 0.0, height], UPRIGHT).unwrap())])
            .unwrap();
        let [along_x, along_y, ..] = pairs[0].resistance;
        assert_close(along_x[0], along_y[1], 1e-9);
        assert!(along_x[1].abs() < 1e-9 * along_x[0], "{along_x:?}");
    }
}

#[test]
fn touching_faces_are_solved_with_a_warning_and_misuse_is_refused() {
    let desk = Desk::new();
    desk.run("calibrate cylinder --length 2 --radius 1 --blobs 60 --match pair --out can.json");
    desk.write("stack.clones", "2\n0 0 0.999 1 0 0 0\n0 0 2.999 1 0 0 0\n");
    desk.write("weight.force", "0 0 -1\n");
    let solve = "solve --structure can.json stack.clones --forces weight.force --lubrication";
    for method in ["direct", "iterative"] {
        let (out, said) = desk
            .exits(0, &format!("{solve} --wall --method {method} --json --pairs-out pairs.json"));
        assert!(said.contains("1e-3 R apart"), "{said}");
        assert!(
            rows(&serde_json::from_str::<serde_json::Value>(&out).unwrap()["velocities"]).amax()
                < 1e-9
        );
    }
    assert!(desk.read("pairs.json").contains("[1, 2]") && desk.read("pairs.json").contains("null"));
    desk.fails(2, &format!("{solve} --pair-cutoff 1"), "leave out one");
    desk.fails(2, &format!("{solve} --method reference"), "leave out --lubrication");
    desk.run("export can.json --out can.vertex");
    desk.fails(2, &solve.replace("can.json", "can.vertex"), "true shape");
}

#[test]
fn a_few_bodies_are_measured_by_the_reference_and_a_packing_by_an_estimate() {
    let desk = Desk::new();
    SPHERE.save(desk.path("ball.json")).unwrap();
    desk.write("three.clones", "3\n0 0 0 1 0 0 0\n2.15 0 0 1 2 3 4\n0 2.3 0.2 4 3 2 1\n");
    let few = desk.json("validate suspension --grid ball.json --clones three.clones --out few");
    assert_close(number(&few["nearest_gaps"][0]), 0.15, 1e-9);
    assert_eq!(desk.column("few/suspension.csv", "lubrication")[..2], ["without", "with"]);
    assert!(desk.path("few/suspension.png").exists());

    desk.run(&format!("calibrate {FAT_ROD} --grid 4,4,6 --out rod.json"));
    let many = desk
        .json("validate suspension --grid rod.json --volume-fraction 0.2 --bodies 12 --out many");
    assert_eq!([&few["truth"], &many["truth"]], ["reference", "estimate"]);
    assert_eq!(desk.read("many/packing.clones").lines().count(), 13);
    let in_shear = |row: usize| number(&many["errors"][row]["typical_velocity"]);
    assert!(in_shear(5) < in_shear(4), "{many}");

    let request = "validate suspension --grid ball.json --out bad";
    desk.fails(2, &format!("{request} --volume-fraction 0.4 --bodies 9"), "--volume-fraction");
    desk.fails(2, &format!("{request} --volume-fraction 0.1 --bodies 900000"), "blobs");
    desk.fails(2, request, "either");
}

#[test]
fn a_chain_of_beads_is_measured_without_the_spin_that_it_cannot_resist() {
    let desk = Desk::new();
    desk.write("chain.vertex", "5\n0 0 -2\n0 0 -1\n0 0 0\n0 0 1\n0 0 2\n");
    let particle = "spheroid --length 6 --radius 1";
    desk.run(&format!(
        "check {particle} --vertex chain.vertex --blob-radius 0.9 --no-rival --out chain.json"
    ));
    desk.write("two.clones", "2\n0 0 0 1 0 0 0\n12 0 0 1 2 3 4\n");
    let found = desk.json("validate suspension --grid chain.json --clones two.clones --out two");
    let [first, second] = [([0.0; 3], UPRIGHT), ([12.0, 0.0, 0.0], [1.0, 2.0, 3.0, 4.0])]
        .map(|(position, quaternion)| Pose::new(position, quaternion).unwrap());
    let shape = Shape::spheroid(6.0, 1.0).unwrap();
    assert_close(number(&found["nearest_gaps"][2]), gap((&shape, &first), (&shape, &second)), 1e-6);
    // So far apart, each chain has about its error alone. With the spin about its axis, it would be 1.
    let alone = Grid::load(desk.path("chain.json")).unwrap().max_error;
    let under_torques = number(&found["errors"][2]["worst_spin"]);
    assert!(under_torques > 1e-3 && under_torques < 2.0 * alone, "{alone} {found}");
}
