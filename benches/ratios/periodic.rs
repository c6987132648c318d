//! Periodic products beside those of the same blobs without a box, `bulk`, and the structure of Brownian hard spheres.

use std::f64::consts::PI;

use blobfit::{BlobSum, Bulk, Pose, Shape, Summation};
use nalgebra::{DVector, Vector3};

use crate::steps::{mean_and_error, pair_grid, timed};
use crate::timing::{drawn, fastest};

pub fn products() {
    for (sides, periods) in
        [([100.0; 3], 3), ([2500.0, 20.0, 20.0], 3), ([400.0, 400.0, 6.0], 2), ([100.0; 3], 2)]
    {
        let in_box = |unit: [f64; 3]| [0, 1, 2].map(|k| 0.5 + sides[k] * unit[k]);
        let blobs = Vec::from_iter(drawn(100_000, 1, 0.0..1.0).into_iter().map(in_box));
        let forces = drawn(blobs.len(), 2, -1.0..1.0);
        let product = |box_sides: &[f64], tolerance: f64| {
            let mut sum = BlobSum::new(&blobs, &[0.5], periods == 2, Summation::Auto, tolerance)
                .unwrap()
                .periodic(box_sides, 0.0)
                .unwrap();
            DVector::from_vec(sum.velocities(&forces).unwrap().concat())
        };
        let truth = product(&sides[..periods], 1e-10);
        for tolerance in [1e-4, 1e-8] {
            let [(open, _), (periodic, found)] =
                [0, periods].map(|count| fastest(1, || product(&sides[..count], tolerance)));
            let error = (found - &truth).norm() / truth.norm();
            println!(
                "  {sides:?} with {periods} periods, to {tolerance:e}: {periodic:.2} s, {:.2} times that without a box; the error is {error:.0e}",
                periodic / open
            );
        }
    }
}

pub fn a_million() {
    let (blobs, forces) = (drawn(1_000_000, 1, 0.0..215.0), drawn(1_000_000, 2, -1.0..1.0));
    let mut sum = BlobSum::new(&blobs, &[0.5], false, Summation::Auto, 1e-8)
        .unwrap()
        .periodic(&[215.0; 3], 0.0)
        .unwrap();
    println!(
        "  a million blobs with 3 periods, to 1e-8: {:.1} s",
        fastest(1, || sum.velocities(&forces).unwrap()).0
    );
}

pub fn bulk() {
    for (shape, accuracy) in [(Shape::sphere(1.0), 0.02), (Shape::rod(4.0, 1.0), 0.02)] {
        let (seconds, table) = fastest(1, || {
            Bulk::of_shape(shape.as_ref().unwrap()).accuracy(accuracy).run(&[0.3]).unwrap()
        });
        println!("  {} to {accuracy}: {seconds:.0} s; {:?}", table.particle, table.rows[0]);
    }
}

/// The pair distribution in the first 0.1 R, after Brownian steps and in the equilibrium packings that they start from.
pub fn structure() {
    let (count, ball) = (16, pair_grid(Shape::sphere(1.0), 12));
    let side = (count as f64 * 4.0 / 3.0 * PI / 0.3).cbrt();
    let close = |poses: &[Pose]| {
        let offsets = (0..count).flat_map(|a| {
            (0..a).map(move |b| {
                Vector3::from(poses[a].position()) - Vector3::from(poses[b].position())
            })
        });
        let pairs = offsets
            .filter(|offset| offset.map(|x| x - side * (x / side).round()).norm() < 2.1)
            .count();
        pairs as f64 * side.powi(3)
            / (2.0 / 3.0 * PI * (2.1_f64.powi(3) - 8.0) * (count * count) as f64)
    };
    for (name, keys, first) in [
        ("equilibrium packings", "time = 1e-9; replicas = 200", 1),
        ("Brownian steps", "time = 40; replicas = 8", 5),
    ] {
        let found = timed(
            None,
            &format!("{keys}; save_every = 1; kT = 1; periodic = [{side}, {side}, {side}]"),
            &ball,
            &format!("packing = {{ count = {count} }}"),
        )
        .1;
        let [mean, error] = mean_and_error(&found, first, close);
        println!("  {name}: {mean:.2} ± {error:.2}");
    }
}
