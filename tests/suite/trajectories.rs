//! Steps without noise, against closed forms and invariances, and hard contacts against the true gaps.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use blobfit::{Grid, Options, Pose, Run, Shape, Trajectory, calibrate, gap, simulate};
use nalgebra::Vector3;

use crate::common::*;
use crate::driven::rotation;
use crate::lubrication::{SPHERE, pair_grid};

pub static BALL: LazyLock<Grid> = LazyLock::new(|| pair_grid(&Shape::sphere(1.0).unwrap(), 12));
pub static SPHEROID: LazyLock<Grid> =
    LazyLock::new(|| pair_grid(&Shape::spheroid(6.0, 1.0).unwrap(), 40));
pub static BOOMERANG: LazyLock<Grid> = LazyLock::new(|| {
    coarse(&Shape::tube(&[[3.0, 0.0, 0.0], [0.0; 3], [0.0, 3.0, 0.0]], 1.0).unwrap(), 28)
});

pub fn coarse(shape: &Shape, blobs: usize) -> Grid {
    calibrate(
        shape,
        &Options::default()
            .blobs(blobs)
            .reference(blobfit::Reference::to_tolerance(shape, 1e-2).unwrap()),
    )
    .unwrap()
}

/// A run with some `keys` at its top, whose first bodies have a `grid` and the `rest` of the text.
pub fn run_of(keys: &str, grid: &Grid, rest: &str) -> Run {
    let text = format!("{keys}\n[[bodies]]\ngrid = 'g'\n{rest}").replace("; ", "\n");
    Run::parse(&text).unwrap().with_grid("g", grid.clone())
}

#[track_caller]
pub fn run(keys: &str, grid: &Grid, rest: &str) -> Trajectory {
    simulate(&run_of(keys, grid, rest)).unwrap()
}

pub fn place(pose: &Pose) -> Vector3<f64> {
    pose.position().into()
}

fn last(trajectory: &Trajectory) -> &[Pose] {
    trajectory.poses(0, trajectory.times.len() - 1)
}

/// The gap between a body and the wall, as that from a huge box.
pub fn wall_gap(shape: &Shape, pose: &Pose) -> f64 {
    let [x, y, _] = pose.position();
    gap((shape, pose), (&Shape::cuboid([40.0; 3]).unwrap(), &crate::driven::at([x, y, -20.0])))
}

#[test]
fn a_spheroid_tumbles_with_jefferys_period() {
    let period = TAU * (3.0 + 1.0 / 3.0);
    let found = run(
        &format!("time = {period}; save_every = 2; shear = 1"),
        &SPHEROID,
        "poses = [[0, 0, 0, 1, 1, 0, 0]]",
    );
    // The axis starts along y, where it turns at 0.9 of the shear rate.
    let axis = rotation(&last(&found)[0]) * Vector3::z();
    assert!(axis.y < 0.0 && axis.x.abs() / 0.9 < 1e-3 * period, "{axis}");
    let norms = found
        .all_poses
        .iter()
        .map(|pose| pose.quaternion().iter().map(|x| x * x).sum::<f64>() - 1.0);
    assert!(largest(norms.map(f64::abs)) < 1e-14);
}

#[test]
fn spheres_that_pass_in_shear_return_to_their_streamlines() {
    let found = run(
        "time = 70; save_every = 0.25; shear = 1; tolerance = 1e-5",
        &SPHERE,
        "poses = [[-4, 0.385, 0], [4, -0.385, 0]]",
    );
    let offsets =
        Vec::from_iter(found.all_poses.chunks(2).map(|pair| place(&pair[0]) - place(&pair[1])));
    let closest = offsets.iter().map(|offset| offset.norm() - 2.0).fold(f64::MAX, f64::min);
    let past = offsets.iter().find(|offset| offset.x > 8.0).unwrap();
    assert!((1e-3..2.5e-3).contains(&closest) && (past.y - 0.77).abs() < 0.01, "{closest} {past}");
}

#[test]
fn the_steps_error_follows_the_tolerance() {
    let end = |keys: &str| {
        place(
            &last(&run(
                &format!("time = 300; save_every = 300; gravity = [0, 0, -1]; {keys}"),
                &BALL,
                "poses = [[-5, 0, 0], [0, 0, 0], [7, 0, 0]]; excess_density = 1; [[springs]]; first = 0; second = 2; stiffness = 0.05; rest_length = 11",
            ))[0],
        )
    };
    let truth = end("tolerance = 1e-11");
    let [loose, tight, long, short] =
        ["tolerance = 1e-4", "tolerance = 1e-8", "dt = 1", "dt = 0.5"]
            .map(|keys| (end(keys) - truth).norm());
    assert!(
        tight < 1e-5 && tight < 0.05 * loose && (3.0..5.0).contains(&(long / short)),
        "{loose} {tight} {long} {short}"
    );
}

#[test]
fn each_force_moves_a_sphere_as_its_closed_form_says() {
    let end = |rest: &str| {
        last(&run(
            "time = 20; save_every = 20; viscosity = 2; tolerance = 1e-9",
            &SPHERE,
            &format!("poses = [[1, 2, 3]]; {rest}"),
        ))[0]
    };
    let trapped = end("[[springs]]; first = 0; trap = [0, 2, 3]; stiffness = 3");
    assert_close(trapped.position()[0], (-60.0 / (12.0 * PI)).exp(), 1e-6);
    // A force and a torque in the body's frame give a circle.
    let circling = end("body_load = [1, 0, 0, 0, 0, 2]");
    let (speed, spin) = (1.0 / (12.0 * PI), 2.0 / (16.0 * PI));
    assert_close(circling.position()[1] - 2.0, speed / spin * (1.0 - (20.0 * spin).cos()), 1e-6);
    // A moment lags behind a turning field by the angle at which its torque balances the drag.
    let locked =
        end("magnetic_moment = [100, 0, 0]; [field]; start = [1, 0, 0]; spin = [0, 0, 0.1]");
    assert_close(rotation(&locked).angle(), 2.0 - (16.0 * PI * 0.1 / 100.0).asin(), 1e-6);
    let pushed = run_of("time = 2; save_every = 2", &SPHERE, "poses = [[0, 0, 0]]")
        .with_forces(|time, _| Ok(vec![[6.0 * PI * time.cos(), 0.0, 0.0, 0.0, 0.0, 0.0]]));
    assert_close(last(&simulate(&pushed).unwrap())[0].position()[0], 2.0_f64.sin(), 1e-6);
}

#[test]
fn a_repulsion_holds_a_weight_at_the_gap_where_they_balance() {
    let found = run(
        "time = 3000; save_every = 3000; wall = true",
        &SPHERE,
        "poses = [[0, 0, 1.6]]; load = [0, 0, -1]; [repulsion]; strength = 2; range = 0.1",
    );
    assert_close(last(&found)[0].position()[2] - 1.0, 0.1 * 20.0_f64.ln(), 1e-4);
}

#[test]
fn a_body_stops_at_the_wall_and_leaves_it_freely() {
    let pressed = |time: f64, _: &[Pose]| {
        Ok(vec![[0.0, 0.0, if time < 41.0 { -10.0 } else { 10.0 }, 0.0, 0.0, 0.0]])
    };
    for keys in ["lubrication = false", "dt = 0.2"] {
        let found = simulate(
            &run_of(
                &format!("time = 80; save_every = 10; wall = true; {keys}"),
                &SPHERE,
                "poses = [[0, 0, 1.5]]",
            )
            .with_forces(pressed),
        )
        .unwrap();
        let gaps = Vec::from_iter(found.all_poses.iter().map(|pose| pose.position()[2] - 1.0));
        assert!(
            gaps.iter().all(|&gap| gap > 0.0) && gaps[4] < 2e-3 && gaps[8] > 5.0,
            "{keys}: {gaps:?}"
        );
    }
}

#[test]
fn a_driven_sphere_pushes_a_row_of_others() {
    let rest = "poses = [[2.5, 0, 0], [5, 0, 0], [7.5, 0, 0]]; motion = ['free', 0, 0, 0, 0, 0]; [[bodies]]; grid = 'g'; poses = [[0, 0, 0]]; motion = [1, 0, 0, 0, 0, 0]";
    let found = run("time = 20; save_every = 20; lubrication = false", &BALL, rest);
    for (pose, expected) in last(&found).iter().zip([22.0, 24.0, 26.0, 20.0]) {
        assert!((0.0..0.01).contains(&(pose.position()[0] - expected + 1e-9)), "{pose:?}");
    }
}

#[test]
fn a_hinge_keeps_its_joint_and_its_rate() {
    let rest = "poses = [[0, 0, 0], [0, 0, 7]]; [[hinges]]; parent = 0; child = 1; axis = [1, 0, 0]; point = [0, 0, 3.5]; rate = 0.1";
    let found = run("time = 12; save_every = 4", &SPHEROID, rest);
    for (time, pair) in found.times.iter().zip(found.all_poses.chunks(2)) {
        let [own, other] = [(0, 3.5), (1, -3.5)]
            .map(|(body, z)| place(&pair[body]) + rotation(&pair[body]) * Vector3::z() * z);
        assert!(
            (own - other).norm() < 1e-12
                && (rotation(&pair[0]).angle_to(&rotation(&pair[1])) - 0.1 * time).abs() < 1e-6
        );
    }
}

#[test]
fn cubes_and_boomerangs_settle_into_piles_without_overlaps() {
    for grid in [&coarse(&Shape::cuboid([2.0; 3]).unwrap(), 26), &BOOMERANG] {
        let shape = grid.shape.as_ref().unwrap();
        let keys = "time = 60; save_every = 4; dt = 0.4; wall = true; gravity = [0, 0, -1]; lubrication = false";
        let found = run(
            keys,
            grid,
            "packing = { count = 12, volume_fraction = 0.12 }; excess_density = 0.5",
        );
        let gaps = |poses: &[Pose]| {
            let pairs = (0..12)
                .flat_map(|a| (0..a).map(move |b| (a, b)))
                .filter(|&(a, b)| (place(&poses[a]) - place(&poses[b])).norm() < 8.0);
            Vec::from_iter(
                pairs
                    .map(|(a, b)| gap((shape, &poses[a]), (shape, &poses[b])))
                    .chain(poses.iter().map(|pose| wall_gap(shape, pose))),
            )
        };
        assert!(found.all_poses.chunks(12).flat_map(gaps).all(|gap| gap > 0.0));
        assert!(gaps(last(&found)).iter().filter(|&&gap| gap < 0.01).count() >= 8);
    }
}

#[test]
fn a_driven_body_fails_only_when_it_really_collides() {
    let lowered = |time: f64| {
        simulate(&run_of(
            &format!("time = {time}; save_every = 1; wall = true"),
            &BALL,
            "poses = [0, 0, 2.3]; motion = [0, 0, -1, 0, 0, 0]",
        ))
    };
    assert_close(last(&lowered(1.0).unwrap())[0].position()[2], 1.3, 1e-12);
    assert!(
        lowered(2.0).unwrap_err().to_string().contains("cannot be parted")
            && lowered(2.0).unwrap_err().to_string().ends_with("at the time 1")
    );
}

#[test]
fn the_chosen_step_follows_a_body_that_is_pulled_out_of_a_film() {
    let [fixed, adaptive] = ["kT = 1e-9", ""].map(|keys| {
        last(&run(
            &format!("time = 3; save_every = 3; wall = true; {keys}"),
            &BALL,
            "poses = [0, 0, 1.001]; load = [0, 0, 200]",
        ))[0]
            .position()[2]
    });
    assert_close(fixed, adaptive, 1e-3);
}

#[test]
fn a_hinge_that_folds_two_bodies_together_ends_an_adaptive_run() {
    let rest = "poses = [[0, 0, 0], [3, 0, 0]]; [[hinges]]; parent = 0; child = 1; axis = [0, 0, 1]; point = [1.5, 0, 0]; rate = 1";
    let error = simulate(&run_of("time = 2; save_every = 0.25", &BALL, rest)).unwrap_err();
    assert!(error.to_string().contains("cannot be parted"), "{error}");
}

/// Two spheres are pressed together in one long step. Their contact cancels most of the flow that would carry a third.
#[test]
fn the_push_of_a_contact_moves_other_bodies_as_in_a_direct_solve() {
    let bodies = "poses = [[-1.01, 0, 0]]; load = [19, 0, 0]; [[bodies]]; grid = 'g'; poses = [[1.01, 0.05, 0]]; load = [-19, 0, 0]; [[bodies]]; grid = 'g'; poses = [[3.5, 0, 0]]";
    let [direct, iterative] = ["direct", "iterative"].map(|method| {
        let keys = format!(
            "time = 1.8; dt = 1.8; save_every = 1.8; lubrication = false; method = '{method}'"
        );
        run(&keys, &BALL, bodies)
    });
    for (direct, iterative) in last(&direct).iter().zip(last(&iterative)) {
        assert!((place(direct) - place(iterative)).norm() < 5e-3, "{direct:?} {iterative:?}");
    }
    assert!((place(&last(&iterative)[2]).x - 3.5).abs() < 0.03);
}
