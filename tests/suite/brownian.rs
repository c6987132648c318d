//! Brownian motion against the mobility matrix and against Boltzmann's distribution. Each test is seeded, and allows a
//! few standard errors. `cargo bench -- equilibrium` has the long forms.

use std::f64::consts::PI;

use blobfit::{Grid, Pose, Trajectory, simulate};
use nalgebra::{DMatrix, DVector, Vector3};

use crate::common::*;
use crate::driven::rotation;
use crate::lubrication::{SPHERE, mobility};
use crate::trajectories::{BALL, BOOMERANG, SPHEROID, place, run, run_of};

/// Checks the mean of a `quantity` over the frames after the first fifth, to a `bias` and three standard errors.
#[track_caller]
fn assert_mean(found: &Trajectory, quantity: impl Fn(&[Pose]) -> f64, expected: f64, bias: f64) {
    let frames = found.times.len() / 5..found.times.len();
    let of_replica = |replica| {
        frames.clone().map(|frame| quantity(found.poses(replica, frame))).sum::<f64>()
            / frames.len() as f64
            / expected
    };
    let means = DVector::from_iterator(found.replicas, (0..found.replicas).map(of_replica));
    let error = (means.variance() / (found.replicas - 1) as f64).sqrt();
    assert!(
        error < 0.04 && (means.mean() - 1.0).abs() < bias + 3.0 * error,
        "{} ± {error}",
        means.mean()
    );
}

/// The mean of a `quantity` under a `weight`, from 0 to some `end`.
fn boltzmann(end: f64, weight: impl Fn(f64) -> f64, quantity: impl Fn(f64) -> f64) -> f64 {
    let points = || (0..4000).map(|k| (f64::from(k) + 0.5) * end / 4000.0);
    points().map(|x| weight(x) * quantity(x)).sum::<f64>() / points().map(&weight).sum::<f64>()
}

/// The worst error of the covariance of one short step, against `2 kT M dt`.
fn covariance_error(
    grid: &Grid,
    poses: &[[f64; 7]],
    wall: bool,
    keys: &str,
    replicas: usize,
) -> f64 {
    let found = run(
        &format!(
            "time = 1e-6; save_every = 1e-6; kT = 3; viscosity = 2; wall = {wall}; replicas = {replicas}; {keys}"
        ),
        grid,
        &format!("poses = {poses:?}"),
    );
    let step = |replica: usize| {
        let moves = found.poses(replica, 0).iter().zip(found.poses(replica, 1));
        Vec::from_iter(
            moves
                .flat_map(|(a, b)| [place(b) - place(a), (rotation(b) / rotation(a)).scaled_axis()])
                .flat_map(<[f64; 3]>::from),
        )
    };
    let steps = DMatrix::from_iterator(6 * poses.len(), replicas, (0..replicas).flat_map(step));
    unit_free_error(
        &(&steps * steps.transpose() / (replicas as f64 * 3e-6)),
        &mobility(grid, found.poses(0, 0), |settings| settings.wall = wall),
    )
}

#[test]
fn the_noise_has_the_covariance_of_the_dense_mobility() {
    let close = [[0.0, 0.0, 1.03, 1.0, 0.2, 0.0, 0.0], [2.02, 0.1, 1.2, 1.0, 0.0, 0.5, 0.0]];
    // A sample of n steps in d dimensions is off by about 2 √(d/n).
    for method in ["direct", "iterative"] {
        let error = covariance_error(&BALL, &close, true, &format!("method = '{method}'"), 2000);
        assert!(error < 2.5 * (12.0 / 2000.0_f64).sqrt(), "{method}: {error}");
    }
    for grid in [&SPHEROID, &BOOMERANG] {
        assert!(
            covariance_error(grid, &[[1.0, 2.0, 3.0, 0.5, 0.1, 0.7, -0.3]], false, "", 4000)
                < 2.5 * (6.0 / 4000.0_f64).sqrt()
        );
    }
}

#[test]
fn a_free_spheroid_diffuses_as_its_mobility_says() {
    let found = run(
        "time = 200; save_every = 10; kT = 1; replicas = 100",
        &SPHEROID,
        "poses = [[0, 0, 0]]",
    );
    let (statistics, truth) =
        (&found.statistics()[0], SPHEROID.reference.as_ref().unwrap().to_matrix());
    let [along, spin] =
        [0, 3].map(|start| (start..start + 3).map(|k| truth[k][k]).sum::<f64>() / 3.0);
    let [value, error] =
        [statistics.diffusion.map(|it| it.value), statistics.diffusion.map(|it| it.error.unwrap())]
            .map(|axes| axes.iter().sum::<f64>() / 3.0);
    assert!((value - along).abs() < 2.0 * error && error < 0.05 * along, "{statistics:?}");
    let turning = statistics.rotational_diffusion.unwrap();
    assert!(
        (turning.value - spin).abs() < 0.03 * spin + 3.0 * turning.error.unwrap(),
        "{turning:?} for {spin}"
    );
    assert!(statistics.velocity.iter().all(|mean| mean.value.abs() < 3.5 * mean.error.unwrap()));
}

#[test]
fn a_heavy_sphere_has_boltzmanns_mean_gap() {
    let keys = format!(
        "time = 2500; save_every = 10; dt = {}; kT = 1; wall = true; replicas = 24",
        0.1 * 6.0 * PI
    );
    let found = run(&keys, &SPHERE, "poses = [[0, 0, 1.5]]; load = [0, 0, -2]");
    assert!(found.all_poses.iter().all(|pose| pose.position()[2] > 1.0));
    assert_mean(&found, |poses| poses[0].position()[2] - 1.0, 0.5, 0.02);
}

#[test]
fn a_heavy_spheroid_has_boltzmanns_gap_and_tilt() {
    let found = run(
        "time = 7200; save_every = 24; dt = 3; kT = 1; wall = true; replicas = 28",
        &SPHEROID,
        "poses = [[0, 0, 1.7, 1, 1, 0, 0]]; load = [0, 0, -1.43]",
    );
    let (cosine, lowest) = (
        |poses: &[Pose]| (rotation(&poses[0]) * Vector3::z()).z,
        |cosine: f64| (1.0 + 8.0 * cosine * cosine).sqrt(),
    );
    assert_mean(&found, |poses| poses[0].position()[2] - lowest(cosine(poses)), 1.0 / 1.43, 0.02);
    assert_mean(
        &found,
        |poses| cosine(poses).powi(2),
        boltzmann(1.0, |c| (-1.43 * lowest(c)).exp(), |c| c * c),
        0.02,
    );
}

#[test]
fn a_dumbbell_has_boltzmanns_length() {
    let rest = "poses = [[0, 0, 0], [3, 0, 0]]; [[springs]]; first = 0; second = 1; stiffness = 1; rest_length = 2";
    let found = run("time = 800; save_every = 8; kT = 1; replicas = 16", &BALL, rest);
    let expected = boltzmann(10.0, |gap| (gap + 2.0).powi(2) * (-gap * gap / 2.0).exp(), |gap| gap);
    assert_mean(&found, |poses| (place(&poses[0]) - place(&poses[1])).norm() - 2.0, expected, 0.02);
}

#[test]
fn a_body_on_a_hinge_of_an_obstacle_has_boltzmanns_angle() {
    let rest = "poses = [[0, 0, 0]]; fixed = true; [[bodies]]; grid = 'g'; poses = [[0, 0, -4]]; load = [0, 0, -1]; [[hinges]]; parent = 0; child = 1; axis = [1, 0, 0]; point = [0, 0, -3.2]";
    let found = run("time = 6000; save_every = 15; dt = 3; kT = 1; replicas = 16", &BALL, rest);
    assert!((0..found.times.len()).all(|frame| found.poses(3, frame)[0] == found.poses(0, 0)[0]));
    let expected = boltzmann(PI, |angle| (0.8 * angle.cos()).exp(), |angle| 1.0 - angle.cos());
    assert_mean(&found, |poses| 1.0 + (poses[1].position()[2] + 3.2) / 0.8, expected, 0.02);
}

#[test]
fn a_chain_may_be_kept_in_a_plane_but_not_between_two_anchors() {
    let chain = |motion: &str, axis: &str| {
        let rest = format!(
            "poses = [[0, 0, 0], [3, 0, 0]]; motion = {motion}; [[hinges]]; parent = 0; child = 1; axis = {axis}; point = [1.5, 0, 0]"
        );
        simulate(&run_of("time = 20; save_every = 10; kT = 1", &BALL, &rest))
    };
    let planar = chain("['free', 'free', 0, 0, 0, 'free']", "[0, 0, 1]").unwrap();
    assert!(planar.all_poses.iter().all(|pose| pose.position()[2].abs() < 1e-12));
    let anchored = chain("['free', 'free', 0, 'free', 'free', 'free']", "[0, 1, 0]");
    assert!(anchored.unwrap_err().to_string().contains("body 2 is a second"));
}

#[test]
fn a_steady_spin_does_not_count_as_diffusion() {
    for torque in ["load = [0, 0, 0, 0, 0, 25]", "body_load = [0, 0, 0, 25, 0, 0]"] {
        let found = run(
            "time = 40; save_every = 1; kT = 1; replicas = 8",
            &BALL,
            &format!("poses = [[0, 0, 0]]; {torque}"),
        );
        assert_close(
            found.statistics()[0].rotational_diffusion.unwrap().value,
            1.0 / (8.0 * PI),
            0.15,
        );
    }
}

#[test]
fn a_replica_depends_only_on_the_seed_and_its_index() {
    let of = |keys: &str| {
        run(
            &format!("time = 4; save_every = 2; kT = 1; {keys}"),
            &BALL,
            "packing = { count = 3, volume_fraction = 0.1 }",
        )
    };
    let (all, third) = (of("replicas = 4"), of("first_replica = 2"));
    assert_eq!(all.poses(2, 2), third.poses(0, 2));
    assert_ne!(all.poses(1, 2), third.poses(0, 2));
    assert_ne!(of("first_replica = 2; seed = 2").poses(0, 2), third.poses(0, 2));
}
