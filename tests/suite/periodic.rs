//! Periodic boxes, against a plain Ewald sum, summed images, invariances and the lattices of the literature.

use std::f64::consts::{PI, TAU};

use blobfit::{BlobSum, Method, Pose, Settings, Shape, Solver, Summation, gap, simulate};
use nalgebra::{DVector, Matrix3, Vector3};
use rand::Rng;

use crate::common::*;
use crate::driven::at;
use crate::lubrication::{ROD, SPHERE, solver};
use crate::trajectories::{BALL, place, run, run_of};

type Rows = Vec<[f64; 3]>;

/// Blobs in a box of some `sides` that is raised by 0.3, with radii from `least` to 0.25, and their forces.
fn cloud(count: usize, sides: [f64; 3], least: f64) -> (Rows, Vec<f64>, Rows) {
    let mut random = random(count as u64);
    let blobs = (0..count).map(|_| sides.map(|side| 0.3 + side * random.random::<f64>())).collect();
    let radii = (0..count).map(|_| random.random_range(least..=0.25)).collect();
    (blobs, radii, (0..count).map(|_| [(); 3].map(|()| random.random_range(-0.7..1.3))).collect())
}

fn summed(
    (blobs, radii, forces): &(Rows, Vec<f64>, Rows),
    sides: &[f64],
    strain: f64,
    tolerance: f64,
) -> DVector<f64> {
    let sum = BlobSum::new(blobs, radii, sides.len() == 2, Summation::Auto, tolerance).unwrap();
    DVector::from_vec(sum.periodic(sides, strain).unwrap().velocities(forces).unwrap().concat())
}

fn error(found: &DVector<f64>, truth: &DVector<f64>) -> f64 {
    (found.rows(0, truth.len()) - truth).norm() / truth.norm()
}

fn erfc(x: f64) -> f64 {
    let terms = std::iter::successors(Some((x, 3.0)), |&(term, odd)| {
        Some((term * 2.0 * x * x / odd, odd + 2.0))
    });
    1.0 - 2.0 / PI.sqrt() * (-x * x).exp() * terms.take(200).map(|both| both.0).sum::<f64>()
}

/// Beenakker's sum (J. Chem. Phys. 85, 1581, 1986), for blobs that do not overlap. Its split is not the library's.
fn beenakker((blobs, radii, forces): &(Rows, Vec<f64>, Rows), sides: [f64; 3]) -> DVector<f64> {
    let (sides, volume) = (Vector3::from(sides), sides.iter().product::<f64>());
    let xi = 2.5 / volume.cbrt();
    let points = |reach: Vector3<f64>| {
        let [x, y, z] =
            [0, 1, 2].map(|axis| (-(reach[axis] as i32)..=reach[axis] as i32).map(f64::from));
        Vec::from_iter(
            z.flat_map(|k| y.clone().map(move |j| (j, k)))
                .flat_map(|(j, k)| x.clone().map(move |i| Vector3::new(i, j, k))),
        )
    };
    let (cells, waves) =
        (points(sides.map(|side| 6.5 / (xi * side) + 2.0)), points(sides * 13.0 * xi / TAU));
    let block = |i: usize, j: usize| {
        let (offset, a2) = (
            Vector3::from(blobs[i]) - Vector3::from(blobs[j]),
            (radii[i].powi(2) + radii[j].powi(2)) / 2.0,
        );
        let mut sum = Matrix3::identity()
            * f64::from(i == j)
            * (1.0 / radii[i] - 6.0 * xi / PI.sqrt() + 40.0 / 3.0 * xi.powi(3) * a2 / PI.sqrt());
        for d in cells
            .iter()
            .map(|cell| offset + cell.component_mul(&sides))
            .filter(|d| (1e-9..6.5 / xi).contains(&d.norm()))
        {
            let (r, x) = (d.norm(), (xi * d.norm()).powi(2));
            let (tail, gaussian, s) = (erfc(xi * r), xi * (-x).exp() / PI.sqrt(), a2 * xi * xi);
            let f = tail * (0.75 / r + 0.5 * a2 / r.powi(3))
                + gaussian
                    * (4.0 * s * x * x + 3.0 * x - 20.0 * s * x - 4.5 + 14.0 * s + a2 / (r * r));
            let g = tail * (0.75 / r - 1.5 * a2 / r.powi(3))
                + gaussian
                    * (-4.0 * s * x * x - 3.0 * x + 16.0 * s * x + 1.5
                        - 2.0 * s
                        - 3.0 * a2 / (r * r));
            sum += Matrix3::identity() * f + d * d.transpose() * (g / (r * r));
        }
        for k in
            waves.iter().map(|wave| wave.component_div(&sides) * TAU).filter(|k| k.norm() > 0.0)
        {
            let (k2, x) = (k.norm_squared(), k.norm_squared() / (4.0 * xi * xi));
            let weight = (1.0 - a2 * k2 / 3.0) * (1.0 + x + 2.0 * x * x) * (-x).exp() * 6.0 * PI
                / (k2 * volume);
            sum += (Matrix3::identity() - k * k.transpose() / k2) * (weight * k.dot(&offset).cos());
        }
        sum / (6.0 * PI)
    };
    let velocity = |i: usize| {
        <[f64; 3]>::from(
            (0..blobs.len()).map(|j| block(i, j) * Vector3::from(forces[j])).sum::<Vector3<f64>>(),
        )
    };
    DVector::from_iterator(3 * blobs.len(), (0..blobs.len()).flat_map(velocity))
}

#[test]
fn sums_agree_with_a_plain_ewald_sum_in_boxes_of_any_proportions() {
    for (sides, least) in [
        ([6.0; 3], 0.25),
        ([5.0, 7.0, 9.0], 0.05),
        ([90.0, 2.0, 3.0], 0.25),
        ([40.0, 30.0, 0.7], 0.1),
    ] {
        let blobs = cloud(6, sides, least);
        let truth = beenakker(&blobs, sides);
        for tolerance in [1e-3, 1e-6, 1e-9, 1e-11] {
            let error = error(&summed(&blobs, &sides, 0.0, tolerance), &truth);
            assert!(error < tolerance, "{sides:?}: {error:e} for {tolerance:e}");
        }
    }
}

#[test]
fn sums_above_a_wall_agree_with_summed_images() {
    for sides in [[4.0, 4.0, 1.5], [3.0, 7.0, 5.0]] {
        let all @ (blobs, radii, forces) = &cloud(2, sides, 0.1);
        let with_shells = |shells: i32| {
            let mut cells = Vec::from_iter(
                (-shells..=shells).flat_map(|i| (-shells..=shells).map(move |j| [i, j])),
            );
            cells.sort_by_key(|cell| *cell != [0, 0]);
            let copies = cells.iter().flat_map(|&[i, j]| {
                blobs.iter().map(move |[x, y, z]| {
                    [x + f64::from(i) * sides[0], y + f64::from(j) * sides[1], *z]
                })
            });
            let mut sum = BlobSum::new(
                &Vec::from_iter(copies),
                &radii.repeat(cells.len()),
                true,
                Summation::Direct,
                1e-8,
            )
            .unwrap();
            DVector::from_vec(sum.velocities(&forces.repeat(cells.len())).unwrap()[..2].concat())
        };
        // The error is a series in the odd powers of 1/(shells + ½).
        let shells = [14, 19, 25, 32, 42];
        let powers = nalgebra::Matrix5::from_fn(|power, k| {
            (10.0 / (f64::from(shells[k]) + 0.5)).powi((2 * power as i32 - 1).max(0))
        });
        let weights = powers.lu().solve(&nalgebra::Vector5::x()).unwrap();
        let truth = shells
            .into_iter()
            .zip(&weights)
            .map(|(shells, weight)| with_shells(shells) * *weight)
            .sum();
        for tolerance in [1e-3, 1e-6, 1e-8] {
            let error = error(&summed(all, &sides[..2], 0.0, tolerance), &truth);
            assert!(error < tolerance, "{sides:?}: {error:e} for {tolerance:e}");
        }
    }
}

#[test]
fn sums_do_not_change_with_a_period_or_a_doubled_cell() {
    for (count, sides, periods, strain, least) in [
        (1000, [9.0, 8.0, 7.0], 3, 0.0, 0.25),
        (700, [6.0; 3], 3, 0.5, 0.1),
        (800, [20.0, 9.0, 2.0], 2, 0.0, 0.1),
        (150, [2.0, 2.0, 30.0], 2, 0.0, 0.25),
    ] {
        let one @ (blobs, radii, forces) = &cloud(count, sides, least);
        let truth = summed(one, &sides[..periods], strain, 1e-11);
        // The copy above has slid by half a side, and the one above that by a whole one.
        let copies = blobs
            .iter()
            .map(|[x, y, z]| [x + strain * sides[1] - 30.0 * sides[0], y + sides[1], *z]);
        let two =
            (blobs.iter().copied().chain(copies).collect(), radii.repeat(2), forces.repeat(2));
        for tolerance in [1e-3, 1e-6, 1e-9] {
            let error = error(
                &summed(&two, &[sides[0], 2.0 * sides[1], sides[2]][..periods], 0.0, tolerance),
                &truth,
            );
            assert!(error < tolerance, "{sides:?}: {error:e} for {tolerance:e}");
        }
    }
}

fn in_cube(fraction: f64, change: impl Fn(&mut Settings)) -> (Solver, f64) {
    let side = (4.0 / 3.0 * PI / fraction).cbrt();
    let change = |settings: &mut Settings| {
        (settings.periodic, settings.stresslets) = (vec![side; 3], true);
        change(settings);
    };
    (solver(&SPHERE, change), side)
}

#[test]
fn a_lattice_of_spheres_has_hasimotos_and_zick_and_homsys_drags() {
    let mobility = |fraction: f64| {
        in_cube(fraction, |_| ())
            .0
            .solve(&[(0, at([7.0, -3.0, 0.2]))], &[[6.0 * PI, 0.0, 0.0, 0.0, 0.0, 0.0]])
            .unwrap()
            .velocities[0][0]
    };
    let x: f64 = 0.08;
    assert_close(
        mobility(4.0 / 3.0 * PI * x.powi(3)),
        1.0 - 2.837297 * x + 4.0 / 3.0 * PI * x.powi(3) - 27.36 * x.powi(6),
        1e-5,
    );
    for (fraction, drag) in [(0.027, 2.00774769), (0.125, 4.2915892), (0.216, 7.441954)] {
        assert_close(mobility(fraction).recip(), drag, 0.015);
    }
}

#[test]
fn a_lattice_of_spheres_has_its_viscosities_in_shear_and_in_extension() {
    let table = [
        (0.027, [1.06633255, 1.07449782]),
        (0.125, [1.30230503, 1.49450442]),
        (0.216, [1.5423671, 2.232975]),
        (0.343, [1.99744, 4.7089]),
        (0.45, [2.739, 13.1]),
    ];
    for (fraction, viscosities) in table {
        for (gradient, expected) in
            [[[0.0, 1.0, 0.0], [0.0; 3], [0.0; 3]], [[1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [0.0; 3]]]
                .into_iter()
                .zip(viscosities)
        {
            let (solver, side) = in_cube(fraction, |settings| settings.flow_gradient = gradient);
            // Near contact, the stresslet changes by up to 2% as the blobs turn.
            let turned = [[1.0, 0.0, 0.0, 0.0], [1.0, 0.3, 0.5, 0.1], [1.0, 0.9, 0.2, 0.4]]
                .map(|turn| (0, Pose::new([0.0; 3], turn).unwrap()));
            let stresslet = turned
                .iter()
                .map(|&body| {
                    Matrix3::from(solver.solve(&[body], &[[0.0; 6]]).unwrap().stresslets[0])
                })
                .sum::<Matrix3<f64>>()
                / 3.0;
            let strain = Matrix3::from(gradient).symmetric_part();
            assert_close(
                1.0 + stresslet.dot(&strain) / (2.0 * strain.norm_squared() * side.powi(3)),
                expected,
                0.015,
            );
        }
    }
}

#[test]
fn solves_with_films_do_not_depend_on_the_cell_or_the_method() {
    for (sides, strain) in [(vec![4.3, 4.3, 4.6], 0.5), (vec![4.4, 2.1], 0.0)] {
        let poses = |shift: [f64; 2]| {
            [([0.0, 0.0, 1.05], [1.0, 0.0, 1.0, 0.0]), ([0.7, 0.3, 3.1], [1.0, 0.02, 1.0, 0.0])]
                .map(|([x, y, z], turn)| {
                    (0, Pose::new([x + shift[0], y + shift[1], z], turn).unwrap())
                })
        };
        let solve = |sides: &[f64], strain: f64, method: Method, bodies: &[(usize, Pose)]| {
            let change = |settings: &mut Settings| {
                (
                    settings.wall,
                    settings.periodic,
                    settings.box_strain,
                    settings.method,
                    settings.stresslets,
                ) = (sides.len() == 2, sides.into(), strain, method, true);
                settings.set_shear(0.3);
            };
            solver(&ROD, change)
                .solve(
                    bodies,
                    &[[1.0, 2.0, -1.0, 0.0, 1.0, 0.5], [0.0; 6]].repeat(bodies.len() / 2),
                )
                .unwrap()
        };
        let one = solve(&sides, strain, Method::Direct, &poses([0.0; 2]));
        let mut doubled = sides.clone();
        doubled[1] *= 2.0;
        let two = solve(
            &doubled,
            0.0,
            Method::Iterative,
            &[poses([0.0; 2]), poses([strain * sides[1] + 5.0 * sides[0], sides[1]])].concat(),
        );
        assert!(one.corrected_pairs >= 3 && two.corrected_pairs == 2 * one.corrected_pairs);
        let flat = |solution: &blobfit::Solution| {
            let flow = solution
                .flow(&[[2.1, 1.0, 2.0], [sides[0], 0.1, 1.0], [-30.0, 50.0, 4.4]])
                .unwrap();
            DVector::from_vec(
                [
                    solution.velocities[..2].as_flattened(),
                    solution.stresslets[1].as_flattened(),
                    flow.as_flattened(),
                ]
                .concat(),
            )
        };
        // A film's mesh turns with the order of its bodies.
        assert!(error(&flat(&two), &flat(&one)) < 1e-4, "{} {}", flat(&one), flat(&two));
    }
}

#[test]
fn far_above_a_layer_the_fluid_moves_with_the_forces_moment() {
    let layer =
        solver(&SPHERE, |settings| (settings.wall, settings.periodic) = (true, vec![5.0, 6.0]));
    let solution =
        layer.solve(&[(0, at([0.0, 0.0, 2.5]))], &[[1.0, 0.0, 0.0, 0.0, 0.5, 0.0]]).unwrap();
    let moment: f64 = SPHERE
        .blobs
        .iter()
        .zip(&solution.blob_forces)
        .map(|(blob, force)| force[0] * (2.5 + blob[2]))
        .sum();
    for velocity in solution.flow(&[[1.0, 2.0, 40.0], [1.0, 2.0, 1e30]]).unwrap() {
        assert_close(velocity[0], moment / 30.0, 1e-6);
    }
}

#[test]
fn a_sheared_box_comes_back_to_itself_after_each_side_of_sliding() {
    let found = run(
        "time = 3; save_every = 0.25; shear = 1; periodic = [3, 3, 3]; tolerance = 1e-4",
        &SPHERE,
        "poses = [[0, 7, 0]]",
    );
    let viscosities = Vec::from_iter(found.stress.iter().map(|stress| 1.0 + stress[0][1]));
    assert!(
        (0..9).all(|frame| (viscosities[frame + 4] / viscosities[frame] - 1.0).abs() < 2e-3)
            && viscosities[2] > 1.02 * viscosities[0],
        "{viscosities:?}"
    );
    assert_close(found.poses(0, 12)[0].position()[0], 21.0, 1e-3);
}

#[test]
fn sheared_brownian_spheres_never_overlap_across_the_box() {
    let found = run(
        "time = 4; save_every = 0.5; dt = 0.1; kT = 1; shear = 0.4; periodic = [5, 5, 5]",
        &BALL,
        "packing = { count = 10 }",
    );
    let sphere = Shape::sphere(1.0).unwrap();
    for (time, poses) in found.times.iter().zip(found.all_poses.chunks(10)) {
        for offset in (0..10).flat_map(|a| (0..a).map(move |b| place(&poses[a]) - place(&poses[b])))
        {
            let slid = offset - Vector3::new(0.4 * time, 1.0, 0.0) * 5.0 * (offset.y / 5.0).round();
            assert!(
                gap(
                    (&sphere, &at([0.0; 3])),
                    (&sphere, &at(slid.map(|x| x - 5.0 * (x / 5.0).round()).into()))
                ) > 0.0
            );
        }
    }
}

#[test]
fn wrapped_joints_and_obstacles_that_slide_together_are_refused() {
    for (keys, rest, words) in [
        (
            "periodic = [8, 8, 8]",
            "poses = [[7, 0, 0], [1.1, 0, 0]]; [[hinges]]; parent = 0; child = 1; axis = [0, 0, 1]; point = [1.05, 0, 0]",
            "unwrap their poses",
        ),
        (
            "periodic = [7, 5, 7]; shear = 1; dt = 0.05",
            "poses = [[0, 0, 0], [3, 4, 0]]; fixed = true",
            "cannot be parted",
        ),
    ] {
        let error = simulate(&run_of(&format!("time = 1; save_every = 1; {keys}"), &BALL, rest))
            .unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn bad_boxes_are_refused() {
    let desk = Desk::new();
    ROD.save(desk.path("rod.json")).unwrap();
    desk.write("one.clones", "1\n0 0 3 1 0 0 0");
    for (flags, words) in [
        ("--periodic 9,9,3.5", "body 1 does not fit in the box"),
        ("--periodic 9,1e-3,9", "does not fit in the box"),
        ("--periodic 9,9", "--periodic takes three sides, or two with --wall"),
        ("--periodic 9,9,9 --wall", "--periodic takes three sides"),
        ("--periodic 9,-9,9", "each side of --periodic must be"),
        ("--periodic 9,9,9 --method reference", "leave out --method reference"),
        ("--box-strain 0.5", "--box-strain needs three sides"),
    ] {
        desk.fails(2, &format!("solve --structure rod.json one.clones --shear 1 {flags}"), words);
    }
    desk.write("run.toml", "time = 1\nsave_every = 1\nperiodic = [9, 9, 9]\nflow_gradient = [[1, 0, 0], [0, -1, 0], [0, 0, 0]]\n[[bodies]]\ngrid = 'rod.json'\nposes = 'one.clones'");
    desk.fails(
        2,
        "simulate run.toml --out out",
        "line 4: a periodic box cannot carry this `flow_gradient`",
    );
}
