//! Prescribed motion, hinges and gravity, against dense algebra on the mobility matrix and against closed forms.

use std::f64::consts::PI;
use std::sync::LazyLock;

use blobfit::{
    Body, Constraints, Grid, Hinge, Match, Method, Options, Pose, Reference, Settings, Shape,
    Solution, Solver, Summation, SurfaceSlip, calibrate, slip,
};
use nalgebra::{DMatrix, DVector, Quaternion, UnitQuaternion, Vector3};
use rand::Rng;

use crate::common::*;
use crate::lubrication::{SPHERE, UPRIGHT, solver};

static SWIMMER: LazyLock<Grid> =
    LazyLock::new(|| slip(&SPHERE, &SurfaceSlip::Squirmer([1.0, 2.0])).unwrap());

pub fn at(position: [f64; 3]) -> Pose {
    Pose::new(position, UPRIGHT).unwrap()
}

pub fn rotation(pose: &Pose) -> UnitQuaternion<f64> {
    let [w, x, y, z] = pose.quaternion();
    UnitQuaternion::new_normalize(Quaternion::new(w, x, y, z))
}

pub fn constraints(velocities: Vec<[Option<f64>; 6]>, hinges: Vec<Hinge>) -> Constraints {
    let mut constraints = Constraints::default();
    (constraints.velocities, constraints.hinges) = (velocities, hinges);
    constraints
}

pub fn hinge(
    bodies: [usize; 2],
    axis: [f64; 3],
    point: [f64; 3],
    rate: Option<f64>,
    torque: Option<f64>,
) -> Hinge {
    let mut hinge = Hinge::new(bodies[0], bodies[1], axis, point);
    (hinge.rate, hinge.torque) = (rate, torque);
    hinge
}

/// The velocities, the loads and the hinges' torques, by Lagrange's multipliers: `U = U_free + M Cᵀ μ` with `C U = b`.
fn by_multipliers(
    solver: &Solver,
    bodies: &[(usize, Pose)],
    loads: &[[f64; 6]],
    driven: &Constraints,
) -> [DVector<f64>; 3] {
    let size = 6 * bodies.len();
    let (mut rows, mut values, mut applied) =
        (Vec::new(), Vec::new(), DVector::from_vec(loads.concat()));
    let mut rate_rows = Vec::new();
    for hinge in &driven.hinges {
        let parent = bodies[hinge.parent].1;
        let axis = rotation(&parent) * Vector3::from(hinge.axis).normalize();
        let point =
            rotation(&parent) * Vector3::from(hinge.point) + Vector3::from(parent.position());
        // This is the relative velocity at the point along `force`, plus the relative spin along `torque`.
        let relative = |force: Vector3<f64>, torque: Vector3<f64>| {
            let mut row = DVector::zeros(size);
            for (body, sign) in [(hinge.child, 1.0), (hinge.parent, -1.0)] {
                let arm = point - Vector3::from(bodies[body].1.position());
                row.rows_mut(6 * body, 3).copy_from(&(force * sign));
                row.rows_mut(6 * body + 3, 3).copy_from(&((arm.cross(&force) + torque) * sign));
            }
            row
        };
        let across = axis.cross(&Vector3::new(0.3, 0.5, 0.7));
        rows.extend((0..3).map(|k| relative(Vector3::ith(k, 1.0), Vector3::zeros())));
        rows.extend([across, axis.cross(&across)].map(|torque| relative(Vector3::zeros(), torque)));
        values.extend([0.0; 5]);
        rate_rows.push(hinge.rate.map(|_| rows.len()));
        rows.extend(hinge.rate.map(|_| relative(Vector3::zeros(), axis)));
        values.extend(hinge.rate);
        applied += relative(Vector3::zeros(), axis) * hinge.torque.unwrap_or(0.0);
    }
    for (row, value) in driven.velocities.concat().into_iter().enumerate() {
        rows.extend(value.map(|_| DVector::from_fn(size, |k, _| f64::from(k == row))));
        values.extend(value);
    }
    let (mobility, held) =
        (matrix(&solver.mobility(bodies).unwrap().rows), DMatrix::from_columns(&rows));
    let drift = solver.solve(bodies, &vec![[0.0; 6]; bodies.len()]).unwrap().velocities.concat();
    let free = DVector::from_vec(drift) + &mobility * &applied;
    let multipliers = (held.tr_mul(&mobility) * &held)
        .lu()
        .solve(&(DVector::from_vec(values) - held.tr_mul(&free)))
        .unwrap();
    let torques = driven
        .hinges
        .iter()
        .zip(rate_rows)
        .map(|(hinge, row)| row.map_or(hinge.torque.unwrap_or(0.0), |row| multipliers[row]));
    [
        free + mobility * &held * &multipliers,
        applied + held * &multipliers,
        DVector::from_vec(torques.collect()),
    ]
}

#[track_caller]
fn assert_agrees(found: &Solution, expected: &[DVector<f64>; 3], tolerance: f64) {
    let found = [found.velocities.concat(), found.loads.concat(), found.hinge_torques.clone()];
    let scales = [0, 1, 1].map(|k| expected[k].norm());
    for ((found, expected), scale) in found.into_iter().zip(expected).zip(scales) {
        let error = (DVector::from_vec(found) - expected).norm();
        assert!(error <= tolerance * scale, "{error:e} of {scale:e}");
    }
}

/// Bodies in a row that are close enough for films, with random constraints that do not contradict each other.
fn random_mix(
    count: usize,
    spacing: f64,
    random: &mut impl Rng,
) -> (Vec<(usize, Pose)>, Vec<[f64; 6]>, Constraints) {
    let mut draw = || random.random_range(-1.0..1.0);
    let (mut bodies, mut loads, mut driven) = (Vec::new(), Vec::new(), Constraints::default());
    let mut prescribed_in_tree = 0;
    for body in 0..count {
        let position = [spacing * body as f64, 0.5 * draw(), spacing - 0.9 + 0.15 * draw()];
        bodies.push((
            usize::from(draw() > 0.3),
            Pose::new(position, [(); 4].map(|()| draw())).unwrap(),
        ));
        let is_hinged = body > 0 && draw() > -0.2;
        if is_hinged {
            let (ends, drive) =
                (if draw() > 0.0 { [body - 1, body] } else { [body, body - 1] }, draw());
            let [axis, point] = [(); 2].map(|()| [(); 3].map(|()| draw()));
            driven.hinges.push(hinge(
                ends,
                axis,
                point,
                (drive > 0.3).then(&mut draw),
                (drive < -0.3).then(&mut draw),
            ));
        } else {
            prescribed_in_tree = 0;
        }
        // A tree's bodies share its root's six components, so that none is prescribed twice.
        let motion = std::array::from_fn(|k| {
            let is_given =
                prescribed_in_tree >> k & 1 == 0 && (body == 0 && k == 4 || draw() > 0.3);
            prescribed_in_tree |= usize::from(is_given) << k;
            is_given.then(&mut draw)
        });
        loads.push(
            motion.map(|given: Option<f64>| if given.is_some() { 0.0 } else { 10.0 * draw() }),
        );
        driven.velocities.push(motion);
    }
    (bodies, loads, driven)
}

fn in_fluid(
    kinds: Vec<Body>,
    wall: bool,
    method: Method,
    change: impl Fn(&mut Settings),
) -> Solver {
    let mut settings = Settings::default();
    (settings.wall, settings.method, settings.viscosity) = (wall, method, 1.7);
    settings.set_shear(0.4);
    change(&mut settings);
    Solver::new(kinds, settings).unwrap()
}

#[test]
fn every_mix_agrees_with_dense_algebra_on_every_path() {
    let mut random = random(1);
    let paths = [
        (Method::Direct, Summation::Auto),
        (Method::Iterative, Summation::Direct),
        (Method::Iterative, Summation::Fast),
    ];
    for case in 0..12 {
        let (bodies, loads, driven) = random_mix(5, 2.1, &mut random);
        let solvers = paths.map(|(method, summation)| {
            let kinds = vec![SPHERE.body().unwrap(), SWIMMER.body().unwrap()];
            in_fluid(kinds, case % 2 == 0, method, |settings| {
                (settings.summation, settings.tolerance) = (summation, Some(1e-11))
            })
        });
        let expected = by_multipliers(&solvers[0], &bodies, &loads, &driven);
        for solver in &solvers {
            let found = solver.solve_driven(&bodies, &loads, &driven).unwrap();
            assert!(found.corrected_pairs > 0);
            assert_agrees(&found, &expected, 1e-8);
            let mut configuration = solver.configure_driven(&bodies, &driven).unwrap();
            let unconstrained = solver.solve(&bodies, &found.loads).unwrap();
            assert_agrees(
                &configuration.solve_from(&loads, &unconstrained).unwrap(),
                &expected,
                1e-8,
            );
        }
    }
}

#[test]
fn the_reference_and_combined_grids_agree_with_dense_algebra_too() {
    let (bodies, loads, driven) = random_mix(3, 4.0, &mut random(2));
    let [t, r] = [Match::T, Match::R].map(|matching| {
        calibrate(&Shape::sphere(1.0).unwrap(), &Options::default().blobs(12).matching(matching))
            .unwrap()
            .body()
            .unwrap()
    });
    let combined = in_fluid(vec![Body::combined(t, r).unwrap(); 2], true, Method::Direct, |_| {});
    let [truth, blobs] = [Method::Reference, Method::Direct].map(|method| {
        in_fluid(vec![SPHERE.body().unwrap(), SWIMMER.body().unwrap()], true, method, |_| {})
    });
    for (solver, dense, tolerance) in
        [(&combined, &combined, 1e-8), (&truth, &truth, 1e-8), (&blobs, &truth, 2e-3)]
    {
        assert_agrees(
            &solver.solve_driven(&bodies, &loads, &driven).unwrap(),
            &by_multipliers(dense, &bodies, &loads, &driven),
            tolerance,
        );
    }
}

#[test]
fn a_sphere_that_is_dragged_or_held_in_a_stream_has_stokes_drag() {
    let held = constraints(vec![[Some(0.0); 6]], vec![]);
    let stream = solver(&SPHERE, |settings| {
        (settings.flow_velocity, settings.viscosity) = ([2.0, 0.0, 0.0], 3.0)
    });
    let found = stream.solve_driven(&[(0, at([5.0; 3]))], &[[0.0; 6]], &held).unwrap();
    assert_eq!(found.velocities, [[0.0; 6]]);
    assert_close(found.loads[0][0], -36.0 * PI, 1e-10);
}

#[test]
fn a_spun_sphere_rolls_within_eight_percent_of_the_true_speed_over_a_turn() {
    let spun = constraints(vec![[None, None, None, Some(0.0), Some(1.0), Some(0.0)]], vec![]);
    let [truth, blobs] = [Method::Reference, Method::Multiblob].map(|method| {
        solver(&SPHERE, |settings| (settings.wall, settings.method) = (true, method))
    });
    let mut random = random(3);
    for gap in [0.01, 0.03, 0.07, 0.1, 0.15, 0.3, 1.0] {
        let mut speed = |solver: &Solver| {
            let pose =
                Pose::new([0.0, 0.0, 1.0 + gap], [(); 4].map(|()| random.random_range(-1.0..1.0)))
                    .unwrap();
            solver.solve_driven(&[(0, pose)], &[[0.0; 6]], &spun).unwrap().velocities[0][0]
        };
        let expected = speed(&truth);
        let squares = (0..16).map(|_| (speed(&blobs) / expected - 1.0).powi(2));
        let typical = (squares.sum::<f64>() / 16.0).sqrt();
        assert!(typical < 0.08, "{gap}: {typical}");
    }
}

#[test]
fn a_bacterium_swims_within_one_percent_of_the_true_speed() {
    let shapes = [Shape::sphere(1.0).unwrap(), Shape::helix(0.5, 2.4, 1.5, 0.15).unwrap()];
    let grids = [(0, 42), (1, 100)].map(|(k, blobs)| {
        let options = Options::default().blobs(blobs).matching(Match::Exact);
        calibrate(
            &shapes[k],
            &options.reference(Reference::to_tolerance(&shapes[k], 1e-3).unwrap()),
        )
        .unwrap()
    });
    let motor =
        constraints(vec![], vec![hinge([0, 1], [0.0, 0.0, 1.0], [0.0; 3], Some(1.0), None)]);
    let [truth, found] = [Method::Reference, Method::Multiblob].map(|method| {
        let mut settings = Settings::default();
        settings.method = method;
        let solver =
            Solver::new(grids.iter().map(|grid| grid.body().unwrap()).collect(), settings).unwrap();
        solver
            .solve_driven(&[(0, at([0.0; 3])), (1, at([0.0, 0.0, -3.3]))], &[[0.0; 6]; 2], &motor)
            .unwrap()
    });
    assert_close(found.velocities[0][2], truth.velocities[0][2], 0.01);
    assert_close(found.hinge_torques[0], truth.hinge_torques[0], 0.01);
}

fn line_of_blobs() -> Solver {
    let blobs = Vec::from_iter((0..5).map(|k| [0.0, 0.0, 0.3 + 0.5 * f64::from(k)]));
    Solver::new(vec![Body::new(&blobs, 0.25).unwrap()], Settings::default()).unwrap()
}

#[test]
fn a_reciprocal_stroke_of_one_hinge_goes_nowhere() {
    // The state is the first arm's position in the xz-plane and its tilt. The second arm opens slowly and shuts fast.
    let solver = line_of_blobs();
    let rates = |time: f64, state: Vector3<f64>| {
        let phase = time + 0.6 * time.sin();
        let (angle, rate) = (2.0 - 0.8 * phase.cos(), 0.8 * phase.sin() * (1.0 + 0.6 * time.cos()));
        let arm = |tilt: f64| {
            (
                0,
                Pose::new(
                    [state.x, 0.0, state.y],
                    [(tilt / 2.0).cos(), 0.0, (tilt / 2.0).sin(), 0.0],
                )
                .unwrap(),
            )
        };
        let stroke =
            constraints(vec![], vec![hinge([0, 1], [0.0, 1.0, 0.0], [0.0; 3], Some(rate), None)]);
        let motion = solver
            .solve_driven(&[arm(state.z), arm(state.z + angle)], &[[0.0; 6]; 2], &stroke)
            .unwrap()
            .velocities[0];
        Vector3::new(motion[0], motion[2], motion[4])
    };
    let (step, mut state, mut farthest) = (2.0 * PI / 100.0, Vector3::zeros(), 0.0);
    for time in (0..100).map(|k| 0.7 + step * f64::from(k)) {
        let first = rates(time, state);
        let second = rates(time + step / 2.0, state + first * step / 2.0);
        let third = rates(time + step / 2.0, state + second * step / 2.0);
        state += (first + (second + third) * 2.0 + rates(time + step, state + third * step)) * step
            / 6.0;
        farthest = largest([farthest, state.xy().norm()]);
    }
    assert!(farthest > 0.1 && state.norm() < 1e-4 * farthest, "{state} {farthest}");
}

#[test]
fn a_locked_chain_of_collinear_links_moves_as_one_body() {
    let (count, solver) = (40, line_of_blobs());
    let tilt = |k: usize| 0.3 * (k % 3) as f64;
    let (mut bodies, mut blobs, mut end) = (Vec::new(), Vec::new(), Vector3::zeros());
    for k in 0..count {
        let pose = Pose::new(end.into(), [tilt(k).cos(), tilt(k).sin(), 0.0, 0.0]).unwrap();
        blobs.extend((0..5).map(|blob| {
            <[f64; 3]>::from(end + rotation(&pose) * Vector3::z() * (0.3 + 0.5 * f64::from(blob)))
        }));
        end += rotation(&pose) * Vector3::z() * 2.6;
        bodies.push((0, pose));
    }
    let locked =
        (1..count).map(|k| hinge([k - 1, k], [1.0, 0.0, 0.0], [0.0, 0.0, 2.6], Some(0.0), None));
    let mut loads = vec![[0.0; 6]; count];
    loads[0] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
    let chain =
        solver.solve_driven(&bodies, &loads, &constraints(vec![], locked.collect())).unwrap();
    let whole = Solver::new(vec![Body::new(&blobs, 0.25).unwrap()], Settings::default()).unwrap();
    let whole = whole.solve(&[(0, at([0.0; 3]))], &loads[..1]).unwrap();
    (0..6).for_each(|k| assert_close(chain.velocities[0][k], whole.velocities[0][k], 1e-7));
}

#[test]
fn a_weight_acts_at_the_centroid() {
    let shape = Shape::profile(&pear(30, 1.0)).unwrap();
    let body = calibrate(&shape, &Options::default().blobs(40)).unwrap().body().unwrap();
    let mut settings = Settings::default();
    settings.gravity = [0.0, 0.0, -2.0];
    let solver = Solver::new(vec![body.with_excess_density(0.5).unwrap()], settings).unwrap();
    let lying = [(0, Pose::new([0.0; 3], [1.0, 0.0, 1.0, 0.0]).unwrap())];
    let load = solver.solve(&lying, &[[0.0; 6]]).unwrap().loads[0];
    assert_close(load[2], -shape.volume(), 1e-12);
    assert_close(load[4], shape.volume() * shape.centroid()[2], 1e-12);
    let held = solver
        .solve_driven(&lying, &[[0.0; 6]], &constraints(vec![[Some(0.0); 6]], vec![]))
        .unwrap();
    assert!(largest(held.loads[0].map(f64::abs)) < 1e-12);
}

fn desk_with_spheres() -> Desk {
    let desk = Desk::new();
    SPHERE.save(desk.path("ball.json")).unwrap();
    desk.write("three.clones", "3\n0 0 0 1 0 0 0\n0 0 1.9 1 0 0 0\n9 0 0 1 0 0 0\n");
    desk
}

#[test]
fn the_command_reads_motions_and_hinges_and_bodies_may_overlap_at_a_joint() {
    let desk = desk_with_spheres();
    desk.write("m.csv", "ux;uy;uz;wx;wy;wz\r\nFree;free;free;free;free;free\r\nfree;free;NaN;free;free;free\r\n0;0;0;0;0;0,5\r\n");
    desk.write(
        "h.txt",
        "# parent child ax ay az px py pz rate torque\n1 2  0 0 2  0 0 1  3 free\n",
    );
    let request = "solve --structure ball.json three.clones --motion m.csv --hinges h.txt --gravity 0,0,-1 --excess-density 1";
    let (summary, said) = desk.exits(0, &format!("{request} --out u.csv"));
    assert!(said.is_empty() && summary.contains("torque"), "{said} {summary}");
    let found = desk.json(request);
    assert_eq!((&found["corrected_pairs"], number(&found["hinge_rates"][0])), (&0.into(), 3.0));
    let [motion, loads] = ["velocities", "loads"].map(|key| rows(&found[key]));
    assert_close(motion[(1, 5)] - motion[(0, 5)], 3.0, 1e-12);
    assert_close(loads[(0, 2)] + loads[(1, 2)], -8.0 * PI / 3.0, 1e-9);
    assert_close(loads[(1, 5)], number(&found["hinge_torques"][0]), 1e-9);
    assert_close(desk.column("u.csv", "Tz")[2].parse().unwrap(), 4.0 * PI, 0.01);
}

#[test]
fn bad_constraints_are_refused_and_nothing_is_written() {
    let desk = desk_with_spheres();
    desk.write("line.vertex", "2\n0 0 0 0.2\n0 0 0.5 0.2\n");
    desk.write("load.force", "1 0 0\n");
    let (free, joint) = ("free free free free free free\n", "0 0 1 0 0 1");
    for (blobs, motion, hinges, words) in [
        (
            "ball.json",
            free.into(),
            format!("1 2 {joint}\n2 3 {joint}\n3 1 {joint}\n"),
            "closes a loop",
        ),
        ("ball.json", free.into(), format!("1 2 {joint}\n2 1 {joint}\n"), "closes a loop"),
        (
            "ball.json",
            free.into(),
            format!("0 1 {joint}\n"),
            "h.txt, line 1: the parent and the child must be the numbers of bodies, from 1 to 3",
        ),
        ("ball.json", free.into(), format!("1 2 {joint} 1 1\n"), "write `free` for the other"),
        ("ball.json", free.into(), "1 2 0 0 0 0 0 1\n".into(), "its axis is zero"),
        (
            "ball.json",
            "free 0 0 0 0 0\n".into(),
            format!("1 2 {joint} 1 free\n"),
            "contradicts its --hinges",
        ),
        (
            "ball.json",
            "1 free free free free free\n".into(),
            format!("1 2 {joint}\n"),
            "--motion prescribes its ux",
        ),
        ("ball.json", free.repeat(2), format!("1 2 {joint}\n"), "is not the number of bodies"),
        ("ball.json", "0,0,,0,0,0\n".into(), format!("1 2 {joint}\n"), "or `free`, but is empty"),
        (
            "line.vertex",
            "free free free free free 1\n".into(),
            format!("1 2 {joint}\n"),
            "moves no blob",
        ),
        ("line.vertex", free.into(), format!("1 2 {joint} 2 free\n"), "moves no blob"),
        ("line.vertex", free.into(), format!("1 2 {joint} free 2\n"), "moves no blob"),
    ] {
        desk.write("m.txt", motion as String);
        desk.write("h.txt", hinges);
        desk.fails(2, &format!("solve --structure {blobs} three.clones --motion m.txt --hinges h.txt --forces load.force --out u.csv"), words);
        assert!(!desk.path("u.csv").exists());
    }
    desk.fails(
        2,
        "solve --structure line.vertex three.clones --gravity 0,0,1 --excess-density 1",
        "bare blobs have none",
    );
    desk.fails(
        2,
        "solve --structure ball.json three.clones --gravity 0,0,1 --excess-density 1,2",
        "one for each of the 1 kinds",
    );
}
