//! Single blobs, chains, unequal radii and slip, against a plain dense solve.

use std::f64::consts::PI;

use blobfit::{BlobSum, Body, Method, Pose, Settings, Solver, Summation};
use nalgebra::{DMatrix, DVector, UnitQuaternion, Vector3};
use rand::Rng;

use crate::common::*;

/// The blob matrix, a column at a time.
fn blob_matrix(blobs: &[[f64; 3]], radii: &[f64], wall: bool) -> DMatrix<f64> {
    let (mut sum, size) =
        (BlobSum::new(blobs, radii, wall, Summation::Direct, 1e-8).unwrap(), 3 * blobs.len());
    let unit = DMatrix::<f64>::identity(size, size);
    DMatrix::from_iterator(
        size,
        size,
        unit.as_slice()
            .chunks(size)
            .flat_map(|forces| sum.velocities(forces.as_chunks().0).unwrap().concat()),
    )
}

#[test]
fn chains_and_single_blobs_move_as_a_pseudo_inverse_says() {
    let kinds: [(&[[f64; 3]], &[f64]); 3] = [
        (&[[0.0; 3]], &[0.4]),
        (&[[-0.6, -0.3, 0.0], [0.0; 3], [0.4, 0.2, 0.0]], &[0.3, 0.5, 0.2]),
        (&[[0.0; 3], [0.5, 0.0, 0.0], [0.0, 0.6, 0.1]], &[0.45, 0.2, 0.3]),
    ];
    for (mut random, wall) in (0..6).map(|seed| (random(seed), seed % 2 == 0)) {
        let mut vector = || Vector3::from_fn(|_, _| random.random_range(-1.0..1.0));
        let (mut bodies, mut poses, mut blobs, mut slips) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut modes = DMatrix::zeros(21, 18);
        for (kind, (own, radii)) in kinds.into_iter().enumerate() {
            let (turn, origin) = (
                UnitQuaternion::new(vector()),
                Vector3::new(1.3 * kind as f64, 0.0, 0.3 + 0.4 * kind as f64),
            );
            let slip: Vec<[f64; 3]> = own.iter().map(|_| vector().into()).collect();
            for (&blob, &slip) in own.iter().zip(&slip) {
                let (arm, row) = (turn * Vector3::from(blob), 3 * blobs.len());
                modes.fixed_view_mut::<3, 3>(row, 6 * kind).fill_with_identity();
                modes.fixed_view_mut::<3, 3>(row, 6 * kind + 3).copy_from(&-arm.cross_matrix());
                blobs.push((origin + arm).into());
                slips.extend(&(turn * Vector3::from(slip)));
            }
            bodies.push(Body::with_radii(own, radii).unwrap().with_slip(&slip).unwrap());
            poses.push((kind, Pose::new(origin.into(), [turn.w, turn.i, turn.j, turn.k]).unwrap()));
        }
        let inverse =
            blob_matrix(&blobs, &kinds.map(|kind| kind.1).concat(), wall).try_inverse().unwrap();
        let mobility = (modes.transpose() * &inverse * &modes).pseudo_inverse(1e-9).unwrap();
        let loads = modes.tr_mul(&DVector::from_fn(21, |_, _| vector().x));
        let expected =
            &mobility * (&loads - modes.transpose() * inverse * DVector::from_vec(slips));
        for method in [Method::Direct, Method::Iterative] {
            let mut settings = Settings::default();
            (settings.wall, settings.method, settings.tolerance) = (wall, method, Some(1e-12));
            let solver = Solver::new(bodies.clone(), settings).unwrap();
            let found = solver.solve(&poses, loads.as_slice().as_chunks().0).unwrap().velocities;
            assert!(
                (DVector::from_vec(found.concat()) - &expected).amax() < 1e-10
                    && found[0][3..] == [0.0; 3]
            );
            assert!((matrix(&solver.mobility(&poses).unwrap().rows) - &mobility).amax() < 1e-10);
        }
    }
}

#[test]
fn a_torque_that_nothing_resists_is_refused() {
    let desk = Desk::new();
    desk.write("one.clones", "1\n0 0 0 1 0 0 0\n");
    desk.write("single.vertex", "1\n0 2 0 0.5\n");
    desk.write("dimer.vertex", "2\n-1 0 0 0.5\n1 0 0 0.5\n");
    desk.write("twist.force", "0 0 0 1 0 0\n");
    desk.fails(
        2,
        "solve --structure dimer.vertex one.clones --forces twist.force",
        "body 1 has a torque about the line of its blobs",
    );
    desk.fails(
        2,
        "solve --structure single.vertex one.clones --forces twist.force",
        "its one blob",
    );
    // A force on the blob has a torque about the origin.
    desk.write("push.force", "0 0 1 2 0 0\n");
    let motion = rows(
        &desk.json("solve --structure single.vertex one.clones --forces push.force")["velocities"],
    );
    assert!((motion - matrix(&[vec![0.0, 0.0, 1.0 / (3.0 * PI), 0.0, 0.0, 0.0]])).amax() < 1e-14);
}

#[test]
fn a_body_swims_against_a_uniform_slip_in_its_own_frame() {
    let desk = Desk::new();
    desk.run("calibrate sphere --radius 1 --blobs 162 --out grid.json");
    let lines = ["0 0 -2\n"; 162];
    desk.write("swim.slip", format!("162\n{}", lines.concat()));
    desk.write("one.clones", "1\n0 0 0 1 0 1 0\n");
    let solve = "solve --structure grid.json one.clones";
    assert_close(number(&desk.json(&format!("{solve} swim.slip"))["velocities"][0][0]), 2.0, 1e-12);
    desk.write("short.slip", format!("161\n{}", lines[1..].concat()));
    desk.fails(
        2,
        &format!("{solve} short.slip"),
        "short.slip: the slip has 161 rows, but the body has 162 blobs",
    );
    desk.fails(2, &format!("{solve} swim.slip --method reference"), "acts on blobs");
    desk.fails(2, solve, "give --forces");
}

#[test]
fn our_exports_and_bead_files_are_structures() {
    let desk = Desk::new();
    desk.write("one.clones", "1\n0 0 0 1 0 0 0\n");
    let mobility = |file: &str| {
        rows(&desk.json(&format!("solve --structure {file} one.clones --matrix"))["mobility"])
    };
    desk.run("calibrate sphere --radius 1 --blobs 12 --out grid.json");
    for file in ["grid.xyz", "grid.csv"] {
        desk.run(&format!("export grid.json --out {file}"));
        assert_eq!(mobility(file), mobility("grid.json"));
    }
    let beads = ["0 0 0 1", "2 0 0 0.5", "0 2 0 1.5"];
    desk.write("plain.vertex", beads.join("\n"));
    for title in ["x y z radius", "some beads"] {
        desk.write("bare.xyz", format!("3\n{title}\n{}\n", beads.join("\n")));
        assert_eq!(mobility("bare.xyz"), mobility("plain.vertex"));
    }
    desk.write("hydro.txt", format!("1.0E-7, !unit\n3, !beads\n{}\n", beads.join("\n")));
    desk.write("atoms.xyz", format!("3\n\n6 {}\n", beads.join("\n6 ")));
    assert!(
        mobility("hydro.txt") == mobility("plain.vertex")
            && mobility("atoms.xyz") == mobility("plain.vertex")
    );
}
