//! Tests the suspension solver against invariances, closed forms and published values, with a wall
//! and without. Most tests run on every *path*: the direct solve, and the iterative solve with a
//! direct and with a fast sum, each with every set of vector (SIMD) instructions that the processor has.

use std::sync::Arc;

use nalgebra::{Isometry3, Matrix6, Vector6};

use super::setup::Setup;
use super::*;
use crate::fluid::{Boundary, Fluid, Summation};
use crate::kernel::Vec3;
use crate::kernel::blob::Kernel;
use crate::kernel::lanes::SimdLevel;
use crate::linalg::Matrix;
use crate::linalg::{Cholesky, worst_load_error};
use crate::reference::ensemble::Accuracy;
use crate::reference::pairs::PairReferences;
use crate::shape::Pose;
use crate::shape::gaps::placing::Random;
use crate::{Layout, Options, Shape, Triplet, body_mobility, calibrate};

type Bodies = Vec<(usize, Pose)>;

/// Calibrates a rod and a smaller sphere, with different blob radii.
fn kinds(kernel: Kernel) -> Vec<Body> {
    let rings =
        Options::default().kernel(kernel).grid(Triplet::new(2, 3, 5).unwrap(), Layout::Shifted);
    let rod = calibrate(&Shape::rod(2.0, 0.5).unwrap(), &rings).unwrap();
    vec![rod.body().unwrap(), sphere(0.4, 12, kernel)]
}

fn sphere(radius: f64, blobs: usize, kernel: Kernel) -> Body {
    calibrate(&Shape::sphere(radius).unwrap(), &Options::default().blobs(blobs).kernel(kernel))
        .unwrap()
        .body()
        .unwrap()
}

/// Lists each kernel in unbounded fluid, and above the wall if it has one.
fn every_fluid() -> impl Iterator<Item = (Kernel, bool)> {
    let all = Kernel::ALL.into_iter().flat_map(|kernel| [(kernel, false), (kernel, true)]);
    all.filter(|&(kernel, wall)| Boundary::new(wall).check_kernel(kernel).is_ok())
}

/// Makes one solver for each path that the bodies' kernel has, all with a tolerance of 1e-12.
fn every_path(kinds: &[Body], settings: &Settings) -> Vec<Solver> {
    let paths = [
        (Method::Direct, Summation::Auto),
        (Method::Iterative, Summation::Direct),
        (Method::Iterative, Summation::Fast),
    ];
    let solver = |(level, (method, summation))| {
        let settings = Settings { method, summation, tolerance: Some(1e-12), ..settings.clone() };
        let setup = Setup::new(kinds.to_vec(), settings).unwrap();
        summation.check_size(0, setup.fluid.kernel).ok()?;
        Some(Solver(Setup { fluid: Fluid { level, ..setup.fluid }, ..setup }.into()))
    };
    SimdLevel::all()
        .into_iter()
        .flat_map(|level| paths.map(|path| (level, path)))
        .filter_map(solver)
        .collect()
}

/// Places two rods and two spheres. The last body is so low that its blobs overlap a wall.
fn cluster() -> Bodies {
    let mut random = Random::new(5);
    let positions = [
        (0, [1.6, 0.2, 1.1]),
        (1, [0.0, 0.9, 0.71]),
        (0, [-0.4, -1.5, 1.6]),
        (1, [0.0, 0.0, 0.41]),
    ];
    positions.map(|(kind, at)| (kind, Pose::from_parts(at.into(), random.rotation()))).into()
}

/// Builds the mobility matrix column by column, from one configuration and a solve for each unit load.
fn mobility_by_solves(solver: &Solver, bodies: &[(usize, Pose)]) -> Matrix {
    let size = 6 * bodies.len();
    let mut configuration = solver.configure(bodies).unwrap();
    let column = |index: usize| {
        let mut loads = vec![[0.0; 6]; bodies.len()];
        loads[index / 6][index % 6] = 1.0;
        configuration.solve(&loads).unwrap().velocities.concat()
    };
    Matrix::from_iterator(size, size, (0..size).flat_map(column))
}

#[test]
fn every_path_gives_one_symmetric_definite_mobility() {
    let cutoffs = |(kernel, wall)| {
        [None, Some(if wall { 0.05 } else { 0.2 })].map(|cutoff| (kernel, wall, cutoff))
    };
    // The true resistances of close pairs take most of the time, and are the same for every kernel.
    // All paths share them, so their own accuracy does not matter.
    let references = Arc::new(PairReferences::new(Accuracy::Required(1e-3)));
    for (kernel, wall, pair_cutoff) in every_fluid().flat_map(cutoffs) {
        let solvers = every_path(
            &kinds(kernel),
            &Settings { wall, pair_cutoff, viscosity: 2.5, ..Settings::plain() },
        );
        let solvers = Vec::from_iter(solvers.into_iter().map(|solver| {
            Solver(Setup { pair_references: references.clone(), ..Setup::clone(&solver.0) }.into())
        }));
        let expected = solvers[0].mobility(&cluster()).unwrap();
        assert_eq!(expected.corrected_pairs > 0, pair_cutoff.is_some());
        for solver in &solvers {
            let found = mobility_by_solves(solver, &cluster());
            assert!(worst_load_error(&found.transpose(), &found) < 1e-10);
            assert!(Cholesky::new(found.clone()).is_some());
            assert!(worst_load_error(&found, &expected.matrix()) < 1e-10);
        }
    }
}

#[test]
fn a_guess_saves_iterations_and_the_blob_forces_bear_the_loads() {
    let mut settings =
        Settings { method: Method::Iterative, viscosity: 3.0, wall: true, ..Settings::plain() };
    settings.set_shear(0.1);
    let (solver, mut random) = (Solver::new(kinds(Kernel::Rpy), settings).unwrap(), Random::new(1));
    let loads = [(); 4].map(|()| [(); 6].map(|()| random.between(-1.0, 1.0)));
    let nudged = |&(kind, pose): &(usize, Pose)| (kind, pose.relative_to(&(Vec3::z() * -1e-4)));
    let near = solver.solve(&Vec::from_iter(cluster().iter().map(nudged)), &loads).unwrap();
    let far = solver.solve(&cluster(), &[[1e9; 6]; 4]).unwrap();
    let mut configuration = solver.configure(&cluster()).unwrap();
    let cold = configuration.solve(&loads).unwrap();
    let [warm, misled] = [near, far].map(|guess| configuration.solve_from(&loads, &guess).unwrap());
    assert!(3 * warm.iterations < 2 * cold.iterations && misled.iterations == cold.iterations);
    let column = |solution: &Solution| Matrix::from_vec(24, 1, solution.velocities.concat());
    assert!((column(&warm) - column(&cold)).norm() < 1e-7 * column(&cold).norm());
    let mut forces = cold.blob_forces.iter().map(|&force| Vec3::from(force));
    for (blobs, load) in [35, 12, 35, 12].into_iter().zip(loads) {
        let total: Vec3 = forces.by_ref().take(blobs).sum();
        assert!((total - Vec3::from_column_slice(&load[..3])).norm() < 1e-7);
    }
    let alone = solver.solve(&cluster()[..1], &loads[..1]).unwrap();
    assert_eq!(configuration.solve_from(&loads, &alone).unwrap_err().parameter(), Some("guess"));
}

#[test]
fn moving_rotating_and_reordering_change_nothing() {
    let along_the_wall = Isometry3::new(Vec3::new(300.0, -70.0, 0.0), Vec3::z() * 0.7);
    let any = Isometry3::from_parts(Vec3::new(300.0, -70.0, 9.0).into(), Random::new(8).rotation());
    for (kernel, wall) in every_fluid() {
        let motion = if wall { along_the_wall } else { any };
        let moved: Bodies =
            cluster().iter().rev().map(|&(kind, pose)| (kind, Pose(motion * pose.0))).collect();
        let mut relabel = Matrix::zeros(24, 24);
        (0..4).for_each(|body| {
            relabel
                .view_mut((6 * (3 - body), 6 * body), (6, 6))
                .copy_from(&Pose(motion).rotation_6x6())
        });
        let solvers = every_path(&kinds(kernel), &Settings { wall, ..Settings::plain() });
        let unmoved = solvers[0].mobility(&cluster()).unwrap().matrix();
        let expected = &relabel * unmoved * relabel.transpose();
        for solver in &solvers {
            assert!(worst_load_error(&mobility_by_solves(solver, &moved), &expected) < 1e-10);
        }
    }
}

#[test]
fn far_from_the_wall_the_fluid_is_unbounded() {
    let with_wall = every_fluid().filter(|&(_, wall)| wall);
    for solver in with_wall.flat_map(|(kernel, wall)| {
        every_path(&kinds(kernel), &Settings { wall, ..Settings::plain() })
    }) {
        let free = Solver::new(solver.0.kinds.clone(), Settings::plain()).unwrap();
        let free = free.mobility(&cluster()).unwrap().matrix();
        let [near, far] = [1e3, 1e5].map(|rise| {
            let raised = |&(kind, pose): &(usize, Pose)| {
                (kind, Pose(Isometry3::translation(0.0, 0.0, rise) * pose.0))
            };
            worst_load_error(
                &mobility_by_solves(&solver, &Vec::from_iter(cluster().iter().map(raised))),
                &free,
            )
        });
        assert!(near < 3e-3 && (near / far - 100.0).abs() < 1.0, "{near} {far}");
    }
}

#[test]
fn the_blob_matrix_stays_definite_for_blobs_that_overlap_the_wall_and_each_other() {
    for mut random in (0..20).map(Random::new) {
        let blobs = [(); 40].map(|()| (random.in_cube(1.0).abs(), random.between(0.05, 0.6)));
        assert!(
            Cholesky::new(Fluid::new(Kernel::Rpy, Boundary::WALL).unwrap().matrix(&blobs))
                .is_some()
        );
        let (regularised, equal) = (
            Fluid::new(Kernel::Regularised, Boundary::WALL).unwrap(),
            blobs.map(|blob| (blob.0, 0.1)),
        );
        assert!(Cholesky::new(regularised.matrix(&equal)).is_some());
    }
}

#[test]
fn a_distant_body_moves_as_if_alone() {
    let blobs = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.1], [1.0, 0.8, 0.0], [1.2, 0.9, 0.7]];
    let alone = Matrix6::from(body_mobility(&blobs, 0.3).unwrap());
    for solver in every_path(&[Body::new(&blobs, 0.3).unwrap()], &Settings::plain()) {
        let found = mobility_by_solves(
            &solver,
            &[(0, Pose::at(Vec3::zeros())), (0, Pose::at(Vec3::x() * 1e4))],
        );
        assert!((found.fixed_view::<6, 6>(0, 0) - alone).amax() < 1e-11);
    }
}

#[test]
fn two_spheres_approach_the_exact_mobility_as_they_part() {
    // The cross term along the line of centres, from Adam Townsend's table (Pecnut/stokesian-dynamics).
    let table = [(2.5, 0.562_687_387), (3.5, 0.407984513), (4.5, 0.322845514)];
    for solver in every_path(&[sphere(1.0, 42, Kernel::Rpy)], &Settings::plain()) {
        let errors = table.map(|(distance, expected)| {
            let bodies = [(0, Pose::at(Vec3::zeros())), (0, Pose::at(Vec3::x() * distance))];
            let moved = solver
                .solve(&bodies, &[[1.0, 0.0, 0.0, 0.0, 0.0, 0.0], [0.0; 6]])
                .unwrap()
                .velocities[1][0];
            (6.0 * std::f64::consts::PI * moved - expected).abs()
        });
        // What is left at a distance is a source dipole, which falls as its cube.
        let cubes = errors[1] / errors[2] / (4.5_f64 / 3.5).powi(3);
        assert!(
            errors[0] < 1e-2 && errors[1] < errors[0] && (0.7..1.4).contains(&cubes),
            "{errors:?}"
        );
    }
}

#[test]
fn a_spheroid_in_shear_follows_jefferys_orbit() {
    let spheroid = Shape::spheroid(6.0, 1.0).unwrap();
    let grid =
        calibrate(&spheroid, &Options::default().blobs(300).matching(crate::Match::Exact)).unwrap();
    let settings = Settings {
        flow_gradient: [[0.0, 0.0, 2.0], [0.0; 3], [0.0; 3]],
        flow_velocity: [0.0, 0.5, 0.0],
        ..Settings::plain()
    };
    // With its axis across the flow it rotates at the shear rate times r² / (r² + 1), for an aspect
    // ratio r.
    let expected = [2.0 * 7.0, 0.5, 0.0, 0.0, 2.0 * 0.9, 0.0];
    // Calibration leaves the response to a strain unmatched, so blobs are off by a few per mille.
    for (method, allowed) in
        [(Method::Direct, 1e-2), (Method::Iterative, 1e-2), (Method::Reference, 1e-6)]
    {
        let solver =
            Solver::new(vec![grid.body().unwrap()], Settings { method, ..settings.clone() })
                .unwrap();
        let found = solver.solve(&[(0, Pose::at(Vec3::z() * 7.0))], &[[0.0; 6]]).unwrap();
        assert!(
            (Vector6::from(found.velocities[0]) - Vector6::from(expected)).amax() < allowed,
            "{method:?} {found:?}"
        );
        assert!((found.tip_velocities[0].unwrap()[0] - (14.0 + 3.0 * 1.8)).abs() < 3.0 * allowed);
    }
}

#[test]
fn fast_sums_leave_the_answer_exact_and_the_iterations_few() {
    let rings = Options::default().grid(Triplet::new(3, 20, 6).unwrap(), Layout::Aligned);
    let rod = calibrate(&Shape::rod(0.5, 0.025).unwrap(), &rings).unwrap().body().unwrap();

    let mut random = Random::new(2);
    let mut lattice = |side: usize| -> (Bodies, Vec<[f64; 6]>) {
        let site = |k: usize| {
            Vec3::from_fn(|axis, _| 0.55 * (1 + k / side.pow(axis as u32) % side) as f64)
        };
        let body = |k| {
            (
                (k % 9 / 8, Pose::from_parts(site(k), random.rotation())),
                [0.0; 6].map(|_| random.between(-1.0, 1.0)),
            )
        };
        (0..side.pow(3)).map(body).unzip()
    };
    let kinds = vec![rod, sphere(0.1, 12, Kernel::Rpy)];
    let (few, many) = (lattice(3), lattice(5));
    for wall in [false, true] {
        let solve = |summation, tolerance, (bodies, loads): &(Bodies, Vec<[f64; 6]>)| {
            let (method, tolerance) = (Method::Iterative, Some(tolerance));
            let settings = Settings { wall, method, summation, tolerance, ..Settings::plain() };
            Solver::new(kinds.clone(), settings).unwrap().solve(bodies, loads).unwrap()
        };
        let (direct, fast) =
            (solve(Summation::Direct, 1e-12, &few), solve(Summation::Fast, 1e-10, &few));
        let [expected, found] = [&direct, &fast]
            .map(|solution| nalgebra::DVector::from_vec(solution.velocities.concat()));
        assert!((found - &expected).amax() < 1e-9 * expected.amax());
        assert!(solve(Summation::Auto, 1e-10, &many).iterations <= fast.iterations * 3 / 2);
    }
}
