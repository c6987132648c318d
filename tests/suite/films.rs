//! What the default solve gives near contact: at the wall in any pose, for swimmers, for unequal sizes
//! and for touching bodies, and what it says of its own error.

use blobfit::{
    BlobSum, Grid, Layout, Method, Pose, Settings, Shape, Solver, Summation, SurfaceSlip,
    calibrate, slip,
};
use nalgebra::{DMatrix, UnitQuaternion, Vector3};
use rand::Rng;

use crate::common::*;
use crate::lubrication::{SPHERE, UPRIGHT, errors, mobility, pair_grid, solver};

/// The quaternion of a `spin` about z and then a `tilt` about y, in degrees.
fn tilted(tilt: f64, spin: f64) -> [f64; 4] {
    let about = |axis, degrees: f64| UnitQuaternion::from_axis_angle(&axis, degrees.to_radians());
    let rotation = about(Vector3::y_axis(), tilt) * about(Vector3::z_axis(), spin);
    [rotation.w, rotation.i, rotation.j, rotation.k]
}

/// The pose of a spheroid with the equatorial radius 1 and some `length`, at a `gap` above the wall.
fn spheroid_at_wall(length: f64, gap: f64, tilt: f64) -> Pose {
    let (sine, cosine) = tilt.to_radians().sin_cos();
    Pose::new([0.0, 0.0, gap + sine.hypot(length / 2.0 * cosine)], tilted(tilt, 40.0)).unwrap()
}

/// The arguments of the command that a `message` advises.
fn advised(message: &str) -> &str {
    message.split('`').find_map(|part| part.strip_prefix("blobfit ")).unwrap()
}

/// The true velocities are the reference solver's, which takes half a minute for them.
#[test]
fn a_rod_that_slides_while_it_lies_on_the_wall_rolls_the_right_way() {
    let grid = pair_grid(&Shape::rod(6.0, 1.0).unwrap(), 80);
    for spin in [0.0, 50.0, 200.0] {
        let body = [(0, Pose::new([0.0, 0.0, 1.05], tilted(90.0, spin)).unwrap())];
        let solver = solver(&grid, |settings| settings.wall = true);
        let found = solver.solve(&body, &[[0.0, 1.0, 0.0, 0.0, 0.0, 0.0]]).unwrap().velocities[0];
        assert_close(found[1], 4.79e-3, 0.04);
        assert_close(found[3], -1.0e-4, 0.7);
    }
}

#[test]
fn an_oblate_spheroid_is_within_four_percent_at_the_wall_in_poses_that_were_not_fitted() {
    let grid = pair_grid(&Shape::spheroid(1.0, 1.0).unwrap(), 80);
    for (gap, tilt) in [(0.01, 0.0), (0.07, 21.0), (0.1, 53.0), (0.22, 87.0)] {
        let [without, with] = errors(&grid, &[spheroid_at_wall(1.0, gap, tilt)], 1e-2);
        assert!(with < 0.04 && with < without, "{gap}, {tilt}: {without} {with}");
    }
}

/// An rt-grid has no lengths in its file, and its rings resist too much at the tips.
#[test]
fn a_ring_grid_is_fitted_on_demand_and_states_its_error_within_a_factor_of_three() {
    let grid =
        calibrate(&Shape::spheroid(4.0, 1.0).unwrap(), &rings([3, 3, 5], Layout::Aligned)).unwrap();
    assert!(grid.lubrication.is_none());
    let [lubricated, plain] =
        [true, false].map(|on| solver(&grid, |it| (it.wall, it.lubrication) = (true, on)));
    let mut noticeable = 0;
    for (gap, tilt) in [(0.02, 0.0), (0.3, 8.0), (0.13, 22.0), (0.45, 70.0), (0.11, 88.0)] {
        let pose = spheroid_at_wall(4.0, gap, tilt);
        let truth = mobility(&grid, &[pose], |settings| {
            (settings.wall, settings.method, settings.tolerance) =
                (true, Method::Reference, Some(5e-3));
        });
        let [with, without] = [&lubricated, &plain].map(|it| it.mobility(&[(0, pose)]).unwrap());
        let [error, uncorrected] =
            [&with, &without].map(|it| unit_free_error(&matrix(&it.rows), &truth));
        assert!(
            error < 1.2 * uncorrected && without.contact_error.is_none(),
            "{gap}: {error} {uncorrected}"
        );
        if error > 0.03 {
            let ratio = with.contact_error.unwrap() / error;
            assert!((1.0 / 3.0..3.0).contains(&ratio), "{gap}, {tilt}: {error} {ratio}");
            noticeable += 1;
        }
    }
    assert!(noticeable >= 2);
}

/// The rim is what touches in most poses, and the face in the one that matters most.
#[test]
fn a_cylinder_is_fitted_on_its_rim_and_on_its_face() {
    let desk = Desk::new();
    desk.run("calibrate cylinder --length 1 --radius 1 --blobs 80 --out disc.json");
    desk.write("flat.clones", "1\n0 0 0.53 1 0 0 0\n");
    let solve = "solve --structure disc.json flat.clones --wall --matrix";
    let [found, truth] = ["", "--method reference --tolerance 1e-2"]
        .map(|flags| desk.json(&format!("{solve} {flags}")));
    let error = unit_free_error(&rows(&found["mobility"]), &rows(&truth["mobility"]));
    assert!(error < 0.15 && error < 3.0 * number(&found["contact_error"]), "{error} {found}");
}

#[test]
fn the_command_that_a_warning_names_gives_a_grid_that_needs_no_warning() {
    let desk = Desk::new();
    desk.run("calibrate sphere --radius 2 --blobs 12 --out coarse.json");
    desk.write("two.clones", "2\n0 0 0 1 0 0 0\n4.2 0 0 0.1 0.7 0.5 0.5\n");
    let (_, said) = desk.exits(0, "solve --structure coarse.json two.clones --matrix");
    assert!(said.contains("bodies 1 and 2, at a gap of 0.1 R"), "{said}");
    desk.run(&format!("{} --out fine.json", advised(&said)));
    let (out, said) = desk.exits(0, "solve --structure fine.json two.clones --matrix");
    assert!(said.is_empty() && out.contains("error where closest"), "{said}");

    let [by_default, plain] = ["", "--no-lubrication"].map(|flag| {
        desk.json(&format!("solve --structure coarse.json two.clones --matrix {flag}"))
    });
    desk.run("export coarse.json --out coarse.vertex");
    let bare = desk.json("solve --structure coarse.vertex two.clones --matrix");
    assert_eq!([&by_default, &plain].map(|found| &found["corrected_pairs"]), [1, 0]);
    assert!(unit_free_error(&rows(&plain["mobility"]), &rows(&bare["mobility"])) < 1e-12);
}

/// The true motions are the reference solver's, which takes some seconds for each.
#[test]
fn squirmers_are_within_eight_percent_of_their_speed_at_the_wall_and_in_pairs() {
    let [puller, pusher] =
        [3.0, -3.0].map(|b2| slip(&SPHERE, &SurfaceSlip::Squirmer([1.0, b2])).unwrap());
    let mut random = random(5);
    // Each case has the kind, the gap, the tilts, and the first swimmer's ux, uz and ωy.
    for (kind, gap, tilts, truth) in [
        (&puller, 0.03, &[180.0][..], [0.0, -0.433, 0.0]),
        (&puller, 0.03, &[135.0], [0.802, -0.181, -0.324]),
        (&puller, 0.03, &[90.0], [0.518, 0.137, -0.275]),
        (&puller, 0.1, &[180.0], [0.0, -0.735, 0.0]),
        (&puller, 0.03, &[45.0, 135.0], [0.345, 0.220, -0.017]),
        (&puller, 0.1, &[0.0, 180.0], [0.0, 0.878, 0.0]),
        (&pusher, 0.03, &[180.0], [0.0, 0.115, 0.0]),
        (&pusher, 0.03, &[135.0], [-0.069, -0.044, -0.065]),
        (&pusher, 0.03, &[90.0, 90.0], [0.664, 0.168, 0.166]),
    ] {
        let heights = if tilts.len() == 1 { [1.0 + gap, 0.0] } else { [0.0, 2.0 + gap] };
        let posed = |(&tilt, z)| {
            (0, Pose::new([0.0, 0.0, z], tilted(tilt, random.random_range(0.0..360.0))).unwrap())
        };
        let bodies = Vec::from_iter(tilts.iter().zip(heights).map(posed));
        let solver = solver(kind, |settings| settings.wall = tilts.len() == 1);
        let found = solver.solve(&bodies, &vec![[0.0; 6]; bodies.len()]).unwrap().velocities[0];
        for (found, truth) in [found[0], found[2], found[4]].into_iter().zip(truth) {
            assert!((found - truth).abs() < 0.08 * 2.0 / 3.0, "{gap}, {tilts:?}: {found} {truth}");
        }
    }
}

/// This is the dense solve of another program, from `BlobSum` and the blocks that are handed out.
#[test]
fn the_blocks_and_a_sum_with_shrinking_blobs_give_a_swimmers_motion_at_the_wall() {
    let swimmer = slip(&SPHERE, &SurfaceSlip::Squirmer([1.0, -2.0])).unwrap();
    let body = [(0, Pose::new([0.0, 0.0, 1.01], UPRIGHT).unwrap())];
    let solver = solver(&swimmer, |settings| settings.wall = true);
    let (film, count) = (&solver.lubricated_pairs(&body).unwrap()[0], swimmer.n_blobs);
    let blobs = Vec::from_iter(swimmer.blobs.iter().map(|&[x, y, z]| [x, y, z + 1.01]));
    assert!(blobs.iter().any(|blob| blob[2] < swimmer.blob_radius));
    let sum = BlobSum::new(&blobs, &[swimmer.blob_radius], true, Summation::Direct, 1e-8);
    let mut sum = sum.unwrap().with_lubricated_wall();
    let column = |k: usize| {
        let mut forces = vec![[0.0; 3]; count];
        forces[k / 3][k % 3] = 1.0;
        sum.velocities(&forces).unwrap().concat()
    };
    let inverse = DMatrix::from_iterator(3 * count, 3 * count, (0..3 * count).flat_map(column))
        .try_inverse()
        .unwrap();
    let modes = DMatrix::from_fn(3 * count, 6, |row, k| {
        let unit = Vector3::ith(k % 3, 1.0);
        (if k < 3 { unit } else { unit.cross(&Vector3::from(swimmer.blobs[row / 3])) })[row % 3]
    });
    let blob_slip =
        DMatrix::from_vec(3 * count, 1, swimmer.swimmer.as_ref().unwrap().blob_slip.concat());
    let resistance =
        modes.tr_mul(&inverse) * &modes + DMatrix::from_fn(6, 6, |i, j| film.resistance[i][j]);
    let loads = DMatrix::from_column_slice(6, 1, &film.slip_loads[..6])
        - modes.tr_mul(&inverse) * blob_slip;
    let found = solver.solve(&body, &[[0.0; 6]]).unwrap().velocities[0];
    assert!(
        (resistance.try_inverse().unwrap() * loads - DMatrix::from_column_slice(6, 1, &found))
            .amax()
            < 1e-9
    );
}

/// Each case has the ratio of the two spheres' sizes, and whether 42 blobs are too few for the larger.
fn assert_unequal_spheres_are_right_or_refused(cases: &[(f64, bool)]) {
    let desk = Desk::new();
    SPHERE.save(desk.path("small.json")).unwrap();
    desk.write("origin.clones", "1\n0 0 0 1 2 3 4\n");
    let solve =
        "solve --structure large.json origin.clones --structure small.json near.clones --matrix";
    for &(ratio, is_refused) in cases {
        SPHERE.scaled(ratio).unwrap().save(desk.path("large.json")).unwrap();
        desk.write("near.clones", format!("1\n0 0 {} 4 3 2 1\n", ratio + 1.3));
        if is_refused {
            let said = desk.fails(2, solve, "structure 1 are too coarse");
            desk.run(&format!("{solve} --no-lubrication"));
            desk.run(&format!("{} --out large.json", advised(&said)));
        }
        for gap in [0.01, 0.1, 0.3, 1.0] {
            desk.write("near.clones", format!("1\n0 0 {} 4 3 2 1\n", ratio + 1.0 + gap));
            let [found, truth] = ["", "--method reference --tolerance 1e-3"]
                .map(|flags| rows(&desk.json(&format!("{solve} {flags}"))["mobility"]));
            assert!(unit_free_error(&found, &truth) < 0.15, "{ratio}, {gap}");
        }
    }
}

#[test]
fn unequal_spheres_are_within_fifteen_percent_or_refused_with_a_grid_that_is() {
    assert_unequal_spheres_are_right_or_refused(&[(2.0, false), (4.0, true)]);
}

#[test]
#[ignore = "factorises 2562 blobs several times"]
fn spheres_in_the_ratio_of_ten_are_refused_with_a_grid_that_serves() {
    assert_unequal_spheres_are_right_or_refused(&[(10.0, true)]);
}

#[test]
fn overlapping_spheres_part_as_those_in_hard_contact_do() {
    let parting = |distance: f64| {
        let bodies = [0.0, distance].map(|x| (0, Pose::new([x, 0.0, 0.0], UPRIGHT).unwrap()));
        let loads = [-1.0, 1.0].map(|force| [force, 0.0, 0.0, 0.0, 0.0, 0.0]);
        solver(&SPHERE, |_| ()).solve(&bodies, &loads).unwrap().velocities[1][0]
    };
    for distance in [2.0, 1.98] {
        assert_close(parting(distance), parting(2.001), 0.03);
    }
    assert_close(parting(2.0001), parting(2.001) / 10.0, 0.03);
}

#[test]
fn flat_faces_near_contact_solve_directly_and_iteratively_to_one_answer() {
    let can =
        calibrate(&Shape::cylinder(2.0, 1.0).unwrap(), &rings([2, 3, 6], Layout::Aligned)).unwrap();
    let body = can.body().unwrap();
    for gap in [2e-4, 5e-6] {
        let bodies = [0.0, 1.0, 2.0]
            .map(|k| (0, Pose::new([0.1 * k, 0.0, (2.0 + gap) * k], UPRIGHT).unwrap()));
        let [direct, iterative] = [Method::Direct, Method::Iterative].map(|method| {
            let mut settings = Settings::default();
            (settings.method, settings.flow_gradient) =
                (method, [[1.0, 0.0, 1.0], [0.0; 3], [0.0, 0.0, -1.0]]);
            let solver = Solver::new(vec![body.clone()], settings).unwrap();
            solver.solve(&bodies, &[[0.0, 1.0, 0.0, 0.0, 0.0, 0.0]; 3]).unwrap().velocities.concat()
        });
        assert!(direct.iter().zip(&iterative).all(|(a, b)| (a - b).abs() < 1e-7), "{gap}");
        // The flow would close each gap at a speed of 2, and the stack only turns instead.
        assert!((direct[8] - direct[2] + 0.1 * direct[4]).abs() < 1e-5, "{direct:?}");
    }
}

#[test]
fn a_mixture_with_bare_blobs_has_films_between_its_shapes() {
    let kinds = vec![
        blobfit::Body::new(&SPHERE.blobs, SPHERE.blob_radius).unwrap(),
        SPHERE.body().unwrap(),
    ];
    let bodies = [(0, 0.0), (1, 2.3), (1, 4.6)]
        .map(|(kind, x)| (kind, Pose::new([x, 0.0, 0.0], UPRIGHT).unwrap()));
    let pairs = Solver::new(kinds, Settings::default()).unwrap().lubricated_pairs(&bodies).unwrap();
    assert_eq!(Vec::from_iter(pairs.iter().map(|pair| (pair.first, pair.second))), [(1, Some(2))]);
}

#[test]
fn damaged_lengths_are_refused() {
    let damaged = SPHERE.to_json().replacen("\"gaps\": [", "\"gaps\": [7, ", 1);
    assert!(Grid::from_json(&damaged).unwrap_err().to_string().contains("damaged"));
}

#[test]
fn the_reference_refuses_at_once_a_tolerance_that_a_narrow_gap_puts_out_of_reach() {
    let desk = Desk::new();
    SPHERE.save(desk.path("ball.json")).unwrap();
    desk.write("three.clones", "3\n0 0 0 1 0 0 0\n2.01 0 0 1 0 0 0\n1.005 1.7407 0 1 0 0 0\n");
    desk.write("down.force", "0 0 -1\n");
    desk.fails(
        1,
        "solve --structure ball.json three.clones --forces down.force --method reference",
        "out of",
    );
}

#[test]
fn pair_corrections_are_refused_at_once_where_the_wall_is_too_near_for_the_reference() {
    let desk = Desk::new();
    desk.run("calibrate rod --length 6 --radius 1 --grid 3,6,6 --out rod.json");
    desk.write("lying.clones", "1\n0 0 1.01 1 0 1 0\n");
    let solve = "solve --structure rod.json lying.clones --wall --matrix --pair-cutoff 1";
    desk.fails(1, solve, "at a gap of 0.01 R; leave out --pair-cutoff");
    desk.fails(1, &format!("{solve} --pair-tolerance 1e-2"), "reach at a gap of 0.01 R");
}

#[test]
fn validation_measures_films_at_the_wall_for_one_body_and_for_many() {
    let desk = Desk::new();
    SPHERE.save(desk.path("ball.json")).unwrap();
    let one = desk.json("validate wall --grid ball.json --quick --out one");
    let nearest = &one["film_errors"][0];
    assert!(number(&nearest["with"]) < 0.04 && number(&nearest["without"]) > 1.0, "{one}");
    assert_eq!(desk.column("one/wall_films.csv", "gap"), ["0.05", "0.1", "0.25", "0.5"]);

    desk.write("two.clones", "2\n0 0 1.15 1 0 0 0\n2.6 0 1.5 1 2 3 4\n");
    let few =
        desk.json("validate suspension --grid ball.json --clones two.clones --wall --out few");
    assert_close(number(&few["nearest_gaps"][0]), 0.15, 1e-9);
    let worst = |row: usize, key: &str| number(&few["errors"][row][key]);
    assert!(
        few["truth"] == "reference"
            && worst(0, "worst_velocity") > 3.0 * worst(1, "worst_velocity"),
        "{few}"
    );
    assert!(worst(5, "worst_velocity") < 0.05 && worst(5, "worst_spin") < 0.02, "{few}");

    desk.run(
        "validate suspension --grid ball.json --volume-fraction 0.2 --bodies 9 --wall --out many",
    );
    let poses = blobfit::load_poses(desk.path("many/packing.clones")).unwrap();
    assert!(
        poses.iter().all(|pose| pose.position()[2] > 1.0)
            && poses.iter().any(|pose| pose.position()[2] < 1.5)
    );
    desk.fails(2, "validate pair --grid ball.json --wall --out bad", "--wall goes with");
}
