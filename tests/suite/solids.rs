//! Shapes in three dimensions: what is accepted, their gaps and their true mobility.

use std::f64::consts::{PI, TAU};

use blobfit::{Pose, Reference, Shape, gap};
use nalgebra::{DMatrix, Matrix3, Matrix6, Rotation3, Vector3};
use rand::Rng;

use crate::common::*;

type Mesh = (Vec<[f64; 3]>, Vec<[usize; 3]>);

pub fn cube_mesh(side: f64, shift: [f64; 3]) -> Mesh {
    let corner =
        |k: usize| [0, 1, 2].map(|axis| shift[axis] + side * ((k >> axis & 1) as f64 - 0.5));
    let quads =
        [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    (
        (0..8).map(corner).collect(),
        quads.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect(),
    )
}

/// Rings of `around` vertices at each `[z, radius]`. Those at the tips coincide.
pub fn lathe(profile: &[[f64; 2]], around: usize) -> Mesh {
    let vertex = |k: usize| {
        let ([z, radius], (sine, cosine)) =
            (profile[k / around], (TAU * (k % around) as f64 / around as f64).sin_cos());
        [radius * cosine, radius * sine, z]
    };
    let halves = |k: usize| {
        let next = k - k % around + (k + 1) % around;
        [[k, next, k + around], [next, next + around, k + around]]
    };
    (
        (0..profile.len() * around).map(vertex).collect(),
        (0..(profile.len() - 1) * around).flat_map(halves).collect(),
    )
}

fn joined((mut vertices, mut faces): Mesh, other: Mesh) -> Mesh {
    faces.extend(other.1.iter().map(|face| face.map(|corner| corner + vertices.len())));
    vertices.extend(other.0);
    (vertices, faces)
}

fn solid((vertices, faces): &Mesh) -> blobfit::Result<Shape> {
    Shape::mesh(vertices, faces)
}

fn icosahedron() -> Shape {
    let golden = (1.0 + 5_f64.sqrt()) / 4.0;
    let corner = |k: usize| {
        [0, 1, 2]
            .map(|axis| [0.0, [0.5, -0.5][k % 2], [golden, -golden][k / 2 % 2]][(axis + k / 4) % 3])
    };
    let corners: Vec<[f64; 3]> = (0..12).map(corner).collect();
    let adjoin =
        |a: usize, b: usize| (Vector3::from(corners[a]) - Vector3::from(corners[b])).norm() < 1.1;
    let triples =
        (0..1728).map(|k| [k / 144, k / 12 % 12, k % 12]).filter(|&[a, b, c]| a < b && b < c);
    Shape::mesh(
        &corners,
        &triples
            .filter(|&[a, b, c]| adjoin(a, b) && adjoin(b, c) && adjoin(a, c))
            .collect::<Vec<_>>(),
    )
    .unwrap()
}

pub fn mobility(reference: &Reference) -> DMatrix<f64> {
    matrix(&reference.to_matrix().map(Vec::from))
}

fn of_resistances(resistances: [f64; 6]) -> DMatrix<f64> {
    DMatrix::from_diagonal(&resistances.map(f64::recip).to_vec().into())
}

/// The estimate meets the tolerance, and the error is within it and the `doubt` in the truth.
#[track_caller]
fn assert_honest(shape: &Shape, tolerance: f64, truth: &DMatrix<f64>, doubt: f64) -> Reference {
    let found = Reference::solved(shape, tolerance).unwrap();
    let (estimate, error) =
        (found.estimated_error.unwrap(), unit_free_error(&mobility(&found), truth));
    assert!(
        estimate <= tolerance && error <= estimate + doubt,
        "{shape} at {tolerance:e}: {error:e}, estimated {estimate:e}"
    );
    found
}

/// Graded panels, extrapolated, and good to about 1e-5.
const CUBE: [f64; 6] = [12.7165, 12.7165, 12.7165, 8.0570, 8.0570, 8.0570];

#[test]
fn the_estimate_holds_over_tolerances() {
    let [along, across] = [[1.290282851, 1.803085355], [1.44932, 3.74008]]
        .map(|[force, torque]| [6.0 * PI * force, 8.0 * PI * torque]);
    let ellipsoid =
        [33.8216764693, 36.5967813586, 41.5598909282, 152.767630539, 253.44985838, 263.986322999];
    let cases = [
        (Shape::cuboid([1.0; 3]).unwrap(), CUBE, 1e-5),
        (icosahedron(), [15.4645, 15.4645, 15.4645, 13.9895, 13.9895, 13.9895], 1e-5),
        (Shape::ellipsoid([3.0, 2.0, 1.0]).unwrap(), ellipsoid, 0.0),
        (
            Shape::beads(&[[0.0, 0.0, 1.0, 1.0], [0.0, 0.0, -1.0, 1.0]]).unwrap(),
            [across[0], across[0], along[0], across[1], across[1], along[1]],
            1e-5,
        ),
    ];
    for (shape, resistances, doubt) in &cases {
        for tolerance in [1e-2, 1e-3] {
            assert_honest(shape, tolerance, &of_resistances(*resistances), *doubt);
        }
    }
    assert_honest(&cases[0].0, 1e-4, &of_resistances(CUBE), 1e-5);
    assert!(
        unit_free_error(
            &mobility(&Reference::of(&cases[2].0).unwrap()),
            &of_resistances(ellipsoid)
        ) < 1e-11
    );
}

#[test]
fn a_torus_has_the_published_drag() {
    // Mitchell, Bell, Mori, Ohm and Spirn, arXiv:2102.01791.
    let found = Reference::of(&Shape::torus(1.0, 0.1).unwrap()).unwrap();
    assert_close(1.0 / found.mobility.t_par, 6.0 * PI * 1.1 * 0.784307911878, 1e-10);
}

#[test]
fn a_cube_may_be_turned_moved_scaled_and_cut_differently() {
    let (turn, shift, side) =
        (Rotation3::from_euler_angles(0.3, 1.1, -0.7), Vector3::new(3e-6, -2e-6, 7e-6), 2e-6);
    let (mut vertices, faces) = cube_mesh(1.0, [0.0; 3]);
    // Each triangle in three, with a sliver, in both windings.
    let mut thirds = Vec::new();
    for [a, b, c] in faces {
        vertices.push(
            [0, 1, 2]
                .map(|k| 0.7 * vertices[a][k] + 0.299 * vertices[b][k] + 0.001 * vertices[c][k]),
        );
        thirds.extend([[a, b], [c, b], [c, a]].map(|[from, to]| [from, to, vertices.len() - 1]));
    }
    let placed: Vec<[f64; 3]> = vertices
        .iter()
        .map(|&vertex| (turn * Vector3::from(vertex) * side + shift).into())
        .collect();
    let alone =
        Matrix6::from_fn(|i, j| f64::from(i == j) / CUBE[i] / side.powi(if i < 3 { 1 } else { 3 }));
    let mut carry = Matrix6::identity();
    carry.fixed_view_mut::<3, 3>(0, 3).copy_from(&shift.cross_matrix());
    let truth = DMatrix::from_column_slice(6, 6, (carry * alone * carry.transpose()).as_slice());
    let found = assert_honest(&Shape::mesh(&placed, &thirds).unwrap(), 3e-4, &truth, 1e-5);
    assert!((Vector3::from(found.centre()) - shift).norm() < 3e-4 * side);
}

#[test]
fn mirrored_helices_have_opposite_couplings() {
    let [right, left] = [1.5, -1.5].map(|pitch| Shape::helix(1.0, pitch, 1.5, 0.3).unwrap());
    let right = mobility(&Reference::solved(&right, 3e-4).unwrap());
    let mirror = DMatrix::from_diagonal(&vec![1.0, 1.0, -1.0, -1.0, -1.0, 1.0].into());
    assert_honest(&left, 1e-3, &(&mirror * &right * &mirror), 3e-4);
    // A right-handed screw advances along its spin.
    assert!(right[(2, 5)] > 5e-3 * (right[(2, 2)] * right[(5, 5)]).sqrt());
}

#[test]
fn other_descriptions_agree_with_the_meridian_solver() {
    let capsule = Shape::capsule(4.0, 1.0).unwrap();
    let (exact, tube) = (
        Reference::of(&capsule).unwrap(),
        Shape::tube(&[[0.0, 0.0, -1.0], [0.0, 0.0, 0.2], [0.0, 0.0, 1.0]], 1.0).unwrap(),
    );
    let found = assert_honest(&tube, 2e-4, &mobility(&exact), 0.0);
    assert_close(
        found.intrinsic_viscosity(&tube).unwrap(),
        exact.intrinsic_viscosity(&capsule).unwrap(),
        1e-3,
    );
    assert_close(tube.volume(), PI * (2.0 + 4.0 / 3.0), 1e-6);

    let meshed = |steps: usize| {
        let cap = |k: usize, side: f64| {
            [
                side * (1.0 + (PI * k as f64 / 2.0 / steps as f64).cos()),
                (PI * k as f64 / 2.0 / steps as f64).sin(),
            ]
        };
        let profile: Vec<_> = (0..=steps)
            .map(|k| cap(k, -1.0))
            .chain((0..=steps).rev().map(|k| cap(k, 1.0)))
            .collect();
        unit_free_error(
            &mobility(
                &Reference::solved(&solid(&lathe(&profile, 4 * steps)).unwrap(), 2e-4).unwrap(),
            ),
            &mobility(&exact),
        )
    };
    let [coarse, fine] = [8, 16].map(meshed);
    assert!(fine < 4e-3 && (3.5..4.5).contains(&(coarse / fine)), "{coarse:e}, {fine:e}");
}

#[test]
fn the_report_has_every_property() {
    let desk = Desk::new();
    assert_close(
        number(&desk.json(&format!("reference {FAT_ROD}"))["intrinsic_viscosity"]),
        2.6550,
        2e-5,
    );
    desk.write("one.bod", "SPHERE 1 2 3 2\n");
    let report = desk.json("reference beads --beads one.bod --tolerance 1e-3");
    for (axis, expected) in [1.0, 2.0, 3.0].into_iter().enumerate() {
        assert_close(number(&report["centre"][axis]), expected, 1e-4);
    }
    assert_close(number(&report["intrinsic_viscosity"]), 2.5, 2e-3);
    assert_close(number(&report["volume"]), 32.0 * PI / 3.0, 1e-7);
    assert_close(rows(&report["mobility_matrix"])[(5, 5)], 1.0 / (64.0 * PI), 1e-3);

    let axes = rows(&desk.json("reference ellipsoid --semi-axes 1,3,2")["principal_axes"]);
    assert!(axes[(2, 1)].abs() == 1.0 && (axes.determinant() - 1.0).abs() < 1e-14);
}

#[test]
fn gaps_are_exact_whether_or_not_the_bodies_are_convex() {
    let origin = Pose::new([0.0; 3], [1.0, 0.0, 0.0, 0.0]).unwrap();
    let between =
        |a: &Shape, b: &Shape, at, turn| gap((a, &origin), (b, &Pose::new(at, turn).unwrap()));
    let (half, eighth) = (0.5_f64.sqrt(), (PI / 8.0).sin_cos());
    let (torus, cube) = (Shape::torus(2.0, 0.3).unwrap(), Shape::cuboid([1.0; 3]).unwrap());
    assert_close(between(&torus, &torus, [3.0, 0.0, 0.0], [half, half, 0.0, 0.0]), 0.4, 1e-8);
    assert_close(
        between(&cube, &cube, [2.0, 0.1, 0.2], [eighth.1, 0.0, 0.0, eighth.0]),
        1.5 - half,
        1e-12,
    );
    let (helix, ball) = (Shape::helix(2.0, 1.0, 2.0, 0.2).unwrap(), Shape::sphere(0.5).unwrap());
    assert_close(between(&helix, &ball, [0.0, 0.0, 0.1], [1.0, 0.0, 0.0, 0.0]), 1.3, 1e-8);
    assert!(
        between(&Shape::cuboid([9.0; 3]).unwrap(), &cube, [0.5; 3], [1.0, 0.0, 0.0, 0.0]) < 0.0
    );

    let mut random = random(5);
    for _ in 0..10 {
        let [own, other] = [0.0, 6.0].map(|x| {
            [(); 4].map(|()| {
                [x, 0.0, 0.0, 0.7].map(|mean: f64| {
                    mean + random.random_range(-0.5..0.5) * if mean == 0.7 { 0.5 } else { 3.0 }
                })
            })
        });
        let apart = |a: &[f64; 4], b: &[f64; 4]| {
            (Vector3::new(a[0], a[1], a[2]) - Vector3::new(b[0], b[1], b[2])).norm() - a[3] - b[3]
        };
        let least =
            own.iter().flat_map(|a| other.iter().map(|b| apart(a, b))).fold(f64::MAX, f64::min);
        assert_close(
            between(
                &Shape::beads(&own).unwrap(),
                &Shape::beads(&other).unwrap(),
                [0.0; 3],
                [1.0, 0.0, 0.0, 0.0],
            ),
            least,
            1e-8,
        );
    }
}

#[test]
fn a_mesh_must_be_a_solid() {
    let cube = cube_mesh(2.0, [0.0; 3]);
    let refusal = |mesh: Mesh| solid(&mesh).unwrap_err().to_string();
    assert!(refusal((cube.0.clone(), cube.1[1..].to_vec())).contains("hole: the edge from ("));
    assert!(
        refusal(joined(cube.clone(), cube_mesh(2.0, [1.0, 0.5, 0.3])))
            .contains("crosses itself at (")
    );
    assert!(
        refusal((
            cube.0.iter().map(|&[x, y, z]| [x + 0.3 * z, y + 0.1 * z, 0.0]).collect(),
            cube.1.clone()
        ))
        .contains("volume")
    );
    assert_close(
        solid(&joined(cube.clone(), cube_mesh(1.0, [3.0, 0.0, 0.0]))).unwrap().volume(),
        9.0,
        1e-14,
    );

    assert!(
        refusal(joined(cube.clone(), cube_mesh(2.0, [1.0; 3]))).contains("crosses itself at (")
    );
    assert!(refusal(cube_mesh(1.0, [5e5, 4e6, 0.0])).contains("from the origin"));
    let turned = (cube.0.iter().map(|&[x, y, z]| [2.0 - x, -y, z]).collect(), cube.1.clone());
    for touching in [
        turned,
        cube_mesh(2.0, [2.0, 0.0, 0.0]),
        cube_mesh(2.0, [-2.0, 1.0, 0.6]),
        cube_mesh(2.0, [2.0, 2.0, 0.0]),
    ] {
        assert_close(solid(&joined(cube.clone(), touching)).unwrap().volume(), 16.0, 1e-14);
    }

    let (vertices, faces) = joined(cube, cube_mesh(1.0, [0.1; 3]));
    let lines = vertices.iter().map(|[x, y, z]| format!("v {x} {y} {z}\n"));
    let desk = Desk::new();
    desk.write(
        "hollow.obj",
        lines
            .chain(faces.iter().map(|[a, b, c]| format!("f {} {} {}\n", a + 1, b + 1, c + 1)))
            .collect::<String>(),
    );
    let (report, warning) =
        desk.exits(0, "reference mesh --mesh hollow.obj --scale 0.5 --tolerance 1e-2 --json");
    assert!(warning.contains("cavity"));
    assert_close(
        number(&serde_json::from_str::<serde_json::Value>(&report).unwrap()["volume"]),
        1.0,
        1e-14,
    );
}

#[test]
fn r_is_the_radius_of_the_largest_sphere_inside() {
    assert_close(icosahedron().radius(), 3_f64.sqrt() * (3.0 + 5_f64.sqrt()) / 12.0, 1e-8);
    let stretch = Matrix3::from_diagonal(&Vector3::new(5.0, 0.4, 2.0));
    let (vertices, faces) = cube_mesh(1.0, [1.0; 3]);
    assert_close(
        solid(&(
            vertices.iter().map(|&vertex| (stretch * Vector3::from(vertex)).into()).collect(),
            faces,
        ))
        .unwrap()
        .radius(),
        0.2,
        1e-8,
    );
}

#[test]
fn a_tube_may_close_retrace_itself_or_have_many_points() {
    let volume = |points: &[[f64; 2]]| {
        Shape::tube(&points.iter().map(|&[x, y]| [x, y, 0.0]).collect::<Vec<_>>(), 0.5)
            .unwrap()
            .volume()
    };
    let (section, ball) = (PI / 4.0, PI / 6.0);
    assert_close(volume(&[[0., 0.], [3., 0.], [0., 0.]]), 3.0 * section + ball, 1e-6);
    // A right-angled bend adds a quarter of a ball, and shares a quarter of Steinmetz's solid.
    assert_close(
        volume(&[[0., 0.], [3., 0.], [3., 3.], [0., 3.], [0., 0.]]),
        12.0 * section + ball - 2.0 / 3.0,
        2e-4,
    );
    assert_close(
        volume(&[[0., 0.], [4., 0.], [2., 0.], [2., 3.]]),
        7.0 * section + 1.5 * ball - 1.0 / 3.0,
        2e-4,
    );

    let corner = |k: i32| {
        [
            (TAU * f64::from(k % 200) / 200.0).cos() * 2.0,
            (TAU * f64::from(k % 200) / 200.0).sin() * 2.0,
            0.0,
        ]
    };
    let torus = mobility(&Reference::of(&Shape::torus(2.0, 0.5).unwrap()).unwrap());
    // The chords lie inside the circle by 8e-5 of its radius, on average.
    assert_honest(
        &Shape::tube(&(0..=200).map(corner).collect::<Vec<_>>(), 0.5).unwrap(),
        2e-3,
        &torus,
        2.5e-4,
    );
}
