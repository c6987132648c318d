//! The fluid's velocity, against Stokes's solution, the reference, and the conditions at the boundaries.

use std::f64::consts::PI;

use blobfit::{Method, Pose, Summation, SurfaceSlip, slip};
use nalgebra::Vector3;
use rand::Rng;

use crate::common::*;
use crate::driven::{at, constraints};
use crate::lubrication::{SPHERE, solver};

fn farthest(found: &[[f64; 3]], expected: &[[f64; 3]]) -> f64 {
    assert_eq!(found.len(), expected.len());
    largest(found.iter().zip(expected).map(|(&a, &b)| (Vector3::from(a) - Vector3::from(b)).norm()))
}

#[test]
fn a_moving_sphere_has_stokes_flow_outside_and_its_own_velocity_inside() {
    let (mut random, centre) = (random(1), Vector3::new(1e3, 2.0, -5.0));
    let (velocity, spin) = (Vector3::new(0.6, 0.0, 0.8), Vector3::new(0.0, 0.3, 0.0));
    let offsets = Vec::from_iter((0..200).map(|k| {
        Vector3::from_fn(|_, _| random.random_range(-1.0..1.0)).normalize()
            * [0.99, 2.5, 4.0, 30.0][k % 4]
    }));
    let stokes = |offset: &Vector3<f64>| -> [f64; 3] {
        let (r, radial) =
            (offset.norm().max(1.0), offset * offset.dot(&velocity) / offset.norm_squared());
        ((velocity + radial) * 0.75 / r
            + (velocity - radial * 3.0) * 0.25 / r.powi(3)
            + spin.cross(offset) / r.powi(3))
        .into()
    };
    let points = Vec::from_iter(offsets.iter().map(|offset| (centre + offset).into()));
    let dragged = constraints(vec![[0.6, 0.0, 0.8, 0.0, 0.3, 0.0].map(Some)], vec![]);
    for (method, tolerance) in [(Method::Multiblob, 1e-3), (Method::Reference, 1e-6)] {
        let solver =
            solver(&SPHERE, |settings| (settings.method, settings.viscosity) = (method, 3.0));
        let solution =
            solver.solve_driven(&[(0, at(centre.into()))], &[[0.0; 6]], &dragged).unwrap();
        let error =
            farthest(&solution.flow(&points).unwrap(), &Vec::from_iter(offsets.iter().map(stokes)));
        assert!(error < tolerance, "{method:?} {error}");
    }
}

#[test]
fn a_swimmer_in_shear_at_a_wall_has_the_true_flow_and_none_on_the_wall() {
    let swimmer = slip(&SPHERE, &SurfaceSlip::Squirmer([1.0, 2.0])).unwrap();
    let points =
        [[0.0, 3.0, 0.0], [0.1, 0.0, 0.0], [3.0, 0.0, 2.0], [-2.0, 2.0, 4.0], [0.0, 0.0, 50.0]];
    let [found, truth] = [Method::Multiblob, Method::Reference].map(|method| {
        let solver = solver(&swimmer, |settings| {
            (settings.method, settings.wall) = (method, true);
            settings.set_shear(0.5);
        });
        let pose = Pose::new([0.0, 0.0, 2.5], [1.0, 2.0, 3.0, 4.0]).unwrap();
        let solution = solver.solve(&[(0, pose)], &[[0.0, 6.0 * PI, 0.0, 0.0, 0.0, 0.0]]).unwrap();
        assert!(
            solution.flow(&[[0.0, 0.0, -0.1]]).unwrap_err().to_string().contains("below the wall")
        );
        solution.flow(&points).unwrap()
    });
    assert!(
        farthest(&found, &truth) < 3e-3 && farthest(&found[..2], &[[0.0; 3]; 2]) < 1e-12,
        "{found:?} {truth:?}"
    );
    assert_close(found[4][0], 25.0, 1e-3);
}

#[test]
fn the_fast_sum_gives_the_direct_flow_at_scattered_and_repeated_points() {
    let mut random = random(2);
    let bodies = Vec::from_iter(
        (0..30).map(|k| (0, at([3.0 * f64::from(k % 6), 3.0 * f64::from(k / 6), 1.3]))),
    );
    let mut points = Vec::from_iter(
        (0..6000).map(|k| [(); 3].map(|()| random.random_range(0.0..[20.0, 500.0][k % 2]))),
    );
    points.extend([[7.0, 7.0, 7.0]; 500]);
    for wall in [false, true] {
        let [direct, fast] = [Summation::Direct, Summation::Fast].map(|summation| {
            let solver = solver(&SPHERE, |settings| {
                (settings.wall, settings.summation, settings.lubrication) = (wall, summation, false)
            });
            solver
                .solve(&bodies, &[[20.0, 0.0, -20.0, 0.0, 5.0, 0.0]; 30])
                .unwrap()
                .flow(&points)
                .unwrap()
        });
        assert!(farthest(&fast, &direct) < 1e-6);
    }
}

#[test]
fn the_command_writes_the_flow_and_the_blobs_forces_and_draws_a_slice() {
    let desk = Desk::new();
    SPHERE.save(desk.path("ball.json")).unwrap();
    desk.write("one.clones", "1\n0 0 0 1 0 0 0\n");
    desk.write("points.csv", "z,y,x\n0,0,10\n0.5,0,0\n");
    let request = "solve --structure ball.json one.clones --gravity 0,0,-4.5 --excess-density 1 --flow-at points.csv";
    let flow = rows(
        &desk.json(&format!("{request} --flow-out u.csv --blob-forces-out f.csv --plot-out u.svg"))
            ["flow"],
    );
    assert_close(flow[(0, 2)], -0.07525, 1e-4);
    assert_close(flow[(1, 2)], -1.0, 1e-10);
    assert_eq!(desk.column("u.csv", "uz")[0].parse::<f64>().unwrap(), flow[(0, 2)]);
    assert_close(
        desk.column("f.csv", "Fz").iter().map(|force| force.parse::<f64>().unwrap()).sum(),
        -6.0 * PI,
        1e-10,
    );
    assert!(desk.read("u.svg").matches("<polyline").count() > 100);
    desk.fails(2, &format!("{request} --flow-out u.xyz"), "the extension must be");
    desk.fails(2, &format!("{request} --plot-out u.png --plane w=1"), "such as y=0");
}
