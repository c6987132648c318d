//! Tests the films against the limits of lubrication theory, and the properties that they have by
//! construction.

use std::f64::consts::{PI, SQRT_2};

use nalgebra::{Matrix6, SVector, UnitQuaternion};
use rayon::prelude::*;

use super::film::Film;
use super::{CONTACT_GAP, Contact, Defect, FilmLengths, Matrix12, fan, midsurface};
use crate::kernel::Vec3;
use crate::kernel::rigid::motion_at;
use crate::linalg::{dynamic, worst_load_error};
use crate::shape::gaps::facing::Facing;
use crate::shape::gaps::placing::Random;
use crate::shape::{Pose, Shape};

fn lengths() -> FilmLengths {
    FilmLengths::new(Defect::new(0.3, 0.08, 0.005), Defect::new(0.3, 0.08, 0.3), 1.8)
}

fn correction(first: (&Shape, &Pose), second: Option<(&Shape, &Pose)>) -> Matrix12 {
    let contact = Contact::new(first, second, f64::MAX.sqrt());
    contact.map_or(Matrix12::zeros(), |contact| {
        contact.correction([&lengths(); 2], false).unwrap().resistance
    })
}

/// The correction for two unrotated bodies, with the second at an `offset`.
fn between(first: &Shape, second: &Shape, offset: Vec3) -> Matrix12 {
    correction((first, &Pose::at(Vec3::zeros())), Some((second, &Pose::at(offset))))
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found / expected - 1.0).abs() < tolerance,
        "{found:e} is not within {tolerance} of {expected:e}"
    );
}

/// The largest change of a `correction`, relative to it and to the resistance of a unit sphere.
fn relative_change(other: &Matrix12, correction: &Matrix12) -> f64 {
    let root = |k: usize| (correction[(k, k)] + 6.0 * PI).sqrt();
    (other - correction)
        .map_with_location(|row, column, change| change / (root(row) * root(column)))
        .amax()
}

/// Cox (Int. J. Multiphase Flow 1, 343, 1974) gives `12π / [h (κ₁ + κ₂) √(κ₁κ₂)]` for relative
/// curvatures κ.
#[test]
fn unequal_ellipsoids_tend_to_coxs_limit() {
    let [first, second] =
        [[3.0, 1.5, 1.0], [1.0, 2.0, 1.5]].map(|axes| Shape::ellipsoid(axes).unwrap());
    let [along_x, along_y] = [1.0 / 9.0 + 1.5, 1.0 / 2.25 + 1.5 / 4.0_f64];
    for gap in [1e-3, 1e-4, 1e-5] {
        let cox = 12.0 * PI / (gap * (along_x + along_y) * (along_x * along_y).sqrt());
        assert_close(between(&first, &second, Vec3::z() * (2.5 + gap))[(2, 2)], cox, 0.025);
    }
}

/// Reynolds's force is `3π a⁴ / 2h³` for discs of radius `a`, and `0.42173 a⁴ / h³` for squares of
/// side `a`.
#[test]
fn flat_faces_and_lines_tend_to_reynoldss_limits() {
    let (can, cube) = (Shape::cylinder(2.0, 1.0).unwrap(), Shape::cuboid([1.0; 3]).unwrap());
    for gap in [1e-3_f64, 2e-4] {
        assert_close(
            between(&can, &can, Vec3::z() * (2.0 + gap))[(2, 2)],
            1.5 * PI / gap.powi(3),
            0.025,
        );
        assert_close(
            between(&cube, &cube, Vec3::z() * (1.0 + gap))[(2, 2)],
            0.42173 / gap.powi(3),
            0.025,
        );
    }
    // Parallel cylinders resist by `3√2 π (R/2h)^(3/2)` for each unit of their length.
    let (capsule, gap) = (Shape::capsule(12.0, 1.0).unwrap(), 1e-3_f64);
    assert_close(
        between(&capsule, &capsule, Vec3::x() * (2.0 + gap))[(0, 0)],
        30.0 * SQRT_2 * PI * (0.5 / gap).powf(1.5),
        0.06,
    );
}

#[test]
fn a_cube_that_sinks_flat_feels_almost_no_torque_about_the_vertical() {
    let cube = Shape::cuboid([2.0; 3]).unwrap();
    for gap in [1e-2, 3e-3, 2e-4] {
        for axis in [Vec3::x(), Vec3::y(), Vec3::z()] {
            let turn = UnitQuaternion::from_scaled_axis(axis * PI / 2.0);
            let found = correction((&cube, &Pose::from_parts(Vec3::z() * (1.0 + gap), turn)), None);
            let coupling = found[(2, 5)] / (found[(2, 2)] * found[(5, 5)]).sqrt();
            assert!(coupling.abs() < 5e-3, "{coupling} at {gap}");
        }
    }
}

/// Goldman, Cox and Brenner (Chem. Eng. Sci. 22, 637, 1967) give the coefficients of `log(1/h)`.
#[test]
fn a_sphere_slides_and_rolls_on_the_wall_with_the_known_logarithms() {
    let sphere = Shape::sphere(1.0).unwrap();
    let [far, near] =
        [1e-3, 1e-4].map(|gap| correction((&sphere, &Pose::at(Vec3::z() * (1.0 + gap))), None));
    // The mesh has its error in the whole resistance, and a tenfold narrower gap adds a third to that.
    for (entry, coefficient) in [((0, 0), 3.2 * PI), ((4, 4), 3.2 * PI), ((0, 4), -0.8 * PI)] {
        let expected = far[entry] + coefficient * 10_f64.ln();
        assert!((near[entry] - expected).abs() < 0.025 * near[(0, 0)], "{entry:?}: {near}");
    }
}

/// An endless cylinder resists by `4π / √(2h)` for each unit of its length, both as it slides sideways and as it spins. A
/// second gap removes what the blobs would resist.
#[test]
fn a_long_cylinder_slides_and_spins_on_the_wall_as_an_endless_one() {
    let (capsule, lying) = (
        Shape::capsule(30.0, 1.0).unwrap(),
        UnitQuaternion::from_scaled_axis(Vec3::y() * PI / 2.0),
    );
    let gaps = [1e-3_f64, 1e-2];
    let [near, far] = gaps
        .map(|gap| correction((&capsule, &Pose::from_parts(Vec3::z() * (1.0 + gap), lying)), None));
    let [at_near, at_far] = gaps.map(|gap| 28.0 * 4.0 * PI / (2.0 * gap).sqrt());
    assert_close((near - far)[(1, 1)], at_near - at_far, 0.1);
    assert_close((near - far)[(3, 3)], at_near - at_far, 0.15);
}

/// The resistance of a `film` to its second body's motion, with that of a unit sphere added.
fn resistance((_, film): (f64, Film)) -> Matrix6<f64> {
    let defects =
        film.patches.iter().map(|patch| lengths().defect(2.0 * patch.gap, &Defect::repeat(1.0)));
    let (loads, at_centre) =
        (film.missed(defects.collect()).unwrap().loads(), motion_at(&film.centre));
    at_centre.tr_mul(&loads.fixed_columns::<6>(0)) * at_centre + Matrix6::identity() * 6.0 * PI
}

/// These are lines that are parallel, that cross and that are tilted, and then a cube on its edge.
#[test]
fn a_fan_agrees_with_the_surface_midway_between_the_bodies() {
    let (capsule, cube) = (Shape::capsule(12.0, 1.0).unwrap(), Shape::cuboid([2.0; 3]).unwrap());
    let on_edge = 1.0 + 0.3_f64.cos() + 0.3_f64.sin();
    for (shape, turn, distance) in [
        (&capsule, Vec3::zeros(), 2.01),
        (&capsule, Vec3::x() * 0.05, 2.005),
        (&capsule, Vec3::y() * 0.004, 2.025),
        (&cube, Vec3::z() * 0.3, on_edge + 0.02),
    ] {
        let pose = Pose::from_parts(Vec3::x() * distance, UnitQuaternion::from_scaled_axis(turn));
        let facing = Facing::new((shape, &Pose::at(Vec3::zeros())), Some((shape, &pose)));
        let [found, expected] = [fan::film(&facing, 1.0), midsurface::film(&facing, 1.0, 1.0)]
            .map(|film| resistance(film.unwrap()));
        (0..6).for_each(|k| assert_close(found[(k, k)], expected[(k, k)], 0.12));
    }
}

/// Each body lies along the wall, and is tilted until one end of a line or a face is up to five times as high as the other.
#[test]
#[ignore = "takes half a minute, and prints the table of docs/lubrication.md"]
fn fans_of_nearly_parallel_contacts_against_a_fine_lattice() {
    for (shape, sides, allowed) in [
        (Shape::capsule(4.0, 1.0), [4.0, 0.0], 0.08),
        (Shape::capsule(20.0, 1.0), [20.0, 0.0], 0.16),
        (Shape::cuboid([2.0; 3]), [2.0, 2.0], 0.21),
        (Shape::cuboid([2.0, 3.0, 8.0]), [8.0, 3.0], 0.8),
    ] {
        let shape = shape.unwrap();
        let error = |gap: f64, seed: u64| {
            let mut random = Random::new(seed);
            let [pitch, roll] =
                sides.map(|side| gap * 4_f64.powf(random.between(-1.0, 1.0)) / f64::max(side, 1.0));
            let roll = if seed.is_multiple_of(2) { roll } else { random.between(0.0, PI / 2.0) };
            let turn = UnitQuaternion::from_scaled_axis(Vec3::y() * (PI / 2.0 + pitch))
                * UnitQuaternion::from_scaled_axis(Vec3::z() * roll);
            let lowest = (turn * shape.solid().support(&(turn.inverse() * -Vec3::z())).unwrap()).z;
            let facing =
                Facing::new((&shape, &Pose::from_parts(Vec3::z() * (gap - lowest), turn)), None);
            let [found, expected] =
                [fan::film(&facing, 1.0), midsurface::refined_film(&facing, 1.0, 1.0, 2.0)].map(
                    |film| {
                        dynamic(&resistance(film.unwrap()).try_inverse().unwrap().symmetric_part())
                    },
                );
            worst_load_error(&found, &expected)
        };
        for gap in [0.002, 0.02, 0.25] {
            let mut errors: Vec<f64> =
                (0..12).into_par_iter().map(|seed| error(gap, seed)).collect();
            errors.sort_by(f64::total_cmp);
            println!(
                "{shape} at {gap} R: median {:.3}, largest {:.3}",
                (errors[5] + errors[6]) / 2.0,
                errors[11]
            );
            assert!(errors[11] < allowed);
        }
    }
}

/// The contours of a wide face are close together, and the rim must still be beyond its edge.
#[test]
fn wide_faces_tend_to_reynoldss_limit() {
    for (side, gap) in [(20.0_f64, 0.01_f64), (60.0, 0.05), (120.0, 0.05)] {
        let plate = Shape::cuboid([side, side, 1.0]).unwrap();
        let found = correction((&plate, &Pose::at(Vec3::z() * (0.5 + gap))), None);
        assert_close(found[(2, 2)], 0.42173 * side.powi(4) / gap.powi(3), 0.04);
    }
}

/// Both lattices run out of cuts. Reynolds's force on a face is 3 times its section's torsion constant over h³, and that
/// constant is 0.856 for this L.
#[test]
fn narrow_faces_and_lines_of_other_bodies_tend_to_reynoldss_limits() {
    let ([.., prism], gap) = (without_convex_parts(), 3e-4_f64);
    let on_wall = |shape: &Shape, height: f64| {
        correction((shape, &Pose::at(Vec3::z() * height)), None)[(2, 2)]
    };
    assert_close(on_wall(&prism, gap), 3.0 * 0.856 / gap.powi(3), 0.05);
    let (torus, gap) = (Shape::torus(3.0, 1.0).unwrap(), 1e-4_f64);
    assert_close(on_wall(&torus, 1.0 + gap), 6.0 * PI * 3.0 * SQRT_2 * PI / gap.powf(1.5), 0.07);
}

#[test]
fn several_contacts_add_up_and_a_ring_is_a_line() {
    let (sphere, gap) = (Shape::sphere(1.0).unwrap(), 1e-2);
    let dumbbell = Shape::beads(&[[-3.0, 0.0, 0.0, 1.0], [3.0, 0.0, 0.0, 1.0]]).unwrap();
    let [one, two] =
        [&sphere, &dumbbell].map(|shape| between(shape, shape, Vec3::z() * (2.0 + gap)));
    for row in [0, 1, 2] {
        assert_close(two[(row, row)], 2.0 * one[(row, row)], 0.07);
    }
    let torus = Shape::torus(3.0, 1.0).unwrap();
    let on_wall = correction((&torus, &Pose::at(Vec3::z() * (1.0 + gap))), None);
    assert_close(on_wall[(2, 2)], 6.0 * PI * 3.0 * SQRT_2 * PI / gap.powf(1.5), 0.05);
}

#[test]
fn a_correction_is_semi_definite_and_resists_only_relative_motion_in_any_frame_and_order() {
    let bent = Shape::tube(&[[-3.0, -2.5, 0.0], [0.0; 3], [3.0, -2.5, 0.0]], 1.0);
    let shapes = [
        Shape::rod(4.0, 1.0),
        Shape::cuboid([2.0, 3.0, 4.0]),
        Shape::cylinder(2.0, 1.5),
        Shape::ellipsoid([3.0, 2.0, 1.0]),
        bent,
        Shape::torus(2.0, 1.0),
    ];
    let mut random = Random::new(5);
    for shape in shapes.map(Result::unwrap) {
        for gap in [0.4, 0.02] {
            let [first, second] = shape.random_pair(gap, &mut random);
            let found = correction((&shape, &first), Some((&shape, &second)));
            assert!(
                found.trace() > 0.0 && found.symmetric_eigenvalues().min() > -1e-10 * found.trace(),
                "{shape}"
            );

            let (velocity, spin) = (random.direction(), random.direction());
            let rigid = [first, second].map(|pose| [velocity + spin.cross(&pose.origin()), spin]);
            let rigid =
                SVector::<f64, 12>::from_iterator(rigid.as_flattened().iter().flatten().copied());
            assert!((found * rigid).norm() < 1e-11 * found.trace(), "{shape}");

            let frame = Pose::from_parts(random.in_cube(50.0), random.rotation());
            let [moved_first, moved_second] = [first, second].map(|pose| Pose(frame.0 * pose.0));
            let mut back = Matrix12::zeros();
            for (row, column) in [(0, 6), (6, 0)] {
                back.fixed_view_mut::<6, 6>(row, column).copy_from(&frame.rotation_6x6());
            }
            let swapped = back.transpose()
                * correction((&shape, &moved_second), Some((&shape, &moved_first)))
                * back;
            assert!(
                relative_change(&swapped, &found) < 1e-4,
                "{shape} at {gap}: {}",
                relative_change(&swapped, &found)
            );
        }
    }
}

/// Where two lines or two faces pass through being parallel, the point of closest approach jumps
/// from end to end.
#[test]
fn a_correction_is_continuous_through_parallel_poses_and_at_the_end_of_its_range() {
    let origin = Pose::at(Vec3::zeros());
    let dumbbell = Shape::beads(&[[0.0, 0.0, -2.0, 1.0], [0.0, 0.0, 2.0, 1.0]]);
    for shape in [Shape::capsule(8.0, 1.0), Shape::cuboid([2.0, 3.0, 4.0]), dumbbell] {
        let shape = shape.unwrap();
        let tilted = |step: i32| {
            let rotation = UnitQuaternion::from_axis_angle(&Vec3::y_axis(), 2e-5 * f64::from(step));
            correction(
                (&shape, &origin),
                Some((&shape, &Pose::from_parts(Vec3::new(2.05, 0.0, 0.1), rotation))),
            )
        };
        for [before, now, after] in Vec::from_iter((-2..=2).map(tilted)).array_windows() {
            let change = relative_change(&((before + after) / 2.0), now);
            assert!(now.trace() > 0.0 && change < 2e-4, "{shape}: {change}");
        }
    }
    let sphere = Shape::sphere(1.0).unwrap();
    let [inside, outside] =
        [0.99, 1.001].map(|gap| between(&sphere, &sphere, Vec3::x() * (2.0 + gap)).amax());
    assert!(inside > 0.0 && inside < 1e-4 && outside < 1e-12);
}

/// The tube has many short pieces, and the mesh is a prism with the outline of an L.
fn without_convex_parts() -> [Shape; 4] {
    let arc = Vec::from_iter(
        (0..20).map(|k| (0.1 * f64::from(k)).sin_cos()).map(|(y, x)| [2.0 * x, 2.0 * y, 0.0]),
    );
    let outline = [[1.0, 1.0], [1.0, 2.0], [0.0, 2.0], [0.0, 0.0], [2.0, 0.0], [2.0, 1.0]];
    let corners =
        Vec::from_iter([0.0, 1.0].into_iter().flat_map(|z| outline.map(|[x, y]| [x, y, z])));
    let sides =
        (0..6).map(|k| (k, (k + 1) % 6)).flat_map(|(a, b)| [[a, b, b + 6], [a, b + 6, a + 6]]);
    let ends = (1..5).flat_map(|k| [[0, k + 1, k], [6, k + 6, k + 7]]);
    let prism = Shape::mesh(&corners, &Vec::from_iter(sides.chain(ends)));
    [Shape::torus(2.0, 1.0), Shape::helix(1.5, 3.0, 1.5, 0.5), Shape::tube(&arc, 0.7), prism]
        .map(Result::unwrap)
}

/// The steps close in on the largest second difference. That shrinks with them, where a jump would stay as it is.
#[test]
fn a_correction_is_continuous_for_bodies_without_convex_parts() {
    let mut random = Random::new(1);
    for shape in without_convex_parts() {
        assert!(!shape.solid().is_convex() && shape.solid().convex_parts().is_empty(), "{shape}");
        let ([first, second], shift, turn) = (
            shape.random_pair(0.2 * shape.radius(), &mut random),
            random.direction(),
            random.direction(),
        );
        let moved = |distance: f64| {
            let pose = Pose(second.0 * nalgebra::Isometry3::new(shift * distance, turn * distance));
            correction((&shape, &first), Some((&shape, &pose)))
        };
        let roughest = |(middle, _): (f64, f64), step: f64| {
            let found = Vec::from_iter(
                (-5..=5).map(|k| middle + step * f64::from(k)).map(|at| (at, moved(at))),
            );
            let changes = found.array_windows().map(|[before, now, after]| {
                (now.0, relative_change(&((before.1 + after.1) / 2.0), &now.1))
            });
            changes.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
        };
        let (_, change) = (0..7).map(|k| 2e-4 / 4_f64.powi(k)).fold((0.0, 0.0), roughest);
        assert!(moved(0.0).trace() > 0.0 && change < 1e-6, "{shape}: {change}");
    }
}

/// The poses pass from the first body's lattice to the second's, by way of both.
#[test]
fn a_film_is_the_same_in_either_bodys_lattice() {
    let (torus, origin) = (Shape::torus(2.0, 1.0).unwrap(), Pose::at(Vec3::zeros()));
    let contact = |spin: f64| {
        let pose =
            Pose::from_parts(Vec3::x() * 6.1, UnitQuaternion::from_scaled_axis(Vec3::z() * spin));
        let weight = midsurface::weight(&Facing::new((&torus, &origin), Some((&torus, &pose))));
        (weight, Contact::new((&torus, &origin), Some((&torus, &pose)), 1.0).unwrap())
    };
    let found = [0.0, PI, 3.6].map(contact);
    assert!(found[0].0 == 1.0 && (found[1].0 - 0.5).abs() < 1e-9 && found[2].0 == 0.0);
    // A slip about the axis, and unequal lengths, tell the two bodies apart.
    let slip = |points: &[Vec3]| points.iter().map(|point| Vec3::z().cross(point)).collect();
    let other = FilmLengths::new(Defect::new(0.1, 0.02, 0.005), lengths().decays(), 1.2);
    let told_apart = |contact: &mut Contact| {
        contact.set_slip([None, Some(&slip)], [&lengths(), &other]);
        let found = contact.correction([&lengths(), &other], true).unwrap();
        (found.slip_loads, found.first_moment.unwrap())
    };
    let expected = found[0].1.correction([&lengths(); 2], false).unwrap().resistance;
    let (slip_loads, moment) = told_apart(&mut contact(0.0).1);
    for (_, mut contact) in found {
        let resistance = contact.correction([&lengths(); 2], false).unwrap().resistance;
        let linearised =
            contact.relative_motion().tr_mul(&contact.linearised(&lengths(), drop).unwrap())
                * contact.relative_motion();
        assert!(
            relative_change(&resistance, &expected) < 0.02
                && relative_change(&linearised, &resistance) < 1e-10
        );
        assert!(
            (contact.normal - Vec3::x()).norm() < 1e-4
                && (contact.point - Vec3::x() * 3.05).norm() < 1e-4
        );
        let (its_loads, its_moment) = told_apart(&mut contact);
        assert!(
            (its_loads - slip_loads).norm() < 0.05 * slip_loads.norm(),
            "{its_loads} {slip_loads}"
        );
        assert!((*its_moment - *moment).norm() < 0.05 * moment.norm(), "{its_moment} {moment}");
    }
}

#[test]
fn bodies_that_overlap_are_taken_to_be_in_hard_contact() {
    let (sphere, origin) = (Shape::sphere(1.0).unwrap(), Pose::at(Vec3::zeros()));
    let dumbbell = Shape::beads(&[[0.0, 0.0, 0.0, 1.0], [-3.0, 0.0, 0.0, 1.0]]).unwrap();
    for (shape, overlap) in [(&sphere, 0.0), (&sphere, 0.02), (&dumbbell, 0.02)] {
        let contact = Contact::new(
            (shape, &origin),
            Some((&sphere, &Pose::at(Vec3::x() * (2.0 - overlap)))),
            1.0,
        )
        .unwrap();
        assert!(contact.is_touching() && (contact.gap + overlap).abs() < 1e-9);
        assert_close(
            contact.correction([&lengths(); 2], false).unwrap().resistance[(0, 0)],
            1.5 * PI / CONTACT_GAP,
            0.07,
        );
    }
}

/// Jeffrey and Onishi give `6π (1/4h + 9/40 log(1/h))` for two spheres, and `6π (1/h + 1/5 log(1/h))`
/// at the wall. The mesh's own error in `1/h` is removed by a third gap.
#[test]
fn spheres_that_approach_have_the_known_logarithms() {
    let sphere = Shape::sphere(1.0).unwrap();
    let pair = |gap: f64| between(&sphere, &sphere, Vec3::z() * (2.0 + gap))[(2, 2)];
    let at_wall =
        |gap: f64| correction((&sphere, &Pose::at(Vec3::z() * (1.0 + gap))), None)[(2, 2)];
    for (resistance, leading, logarithm) in
        [(&pair as &dyn Fn(f64) -> f64, 0.25, 0.225), (&at_wall, 1.0, 0.2)]
    {
        let exact = |gap: f64| 6.0 * PI * (leading / gap - logarithm * gap.ln());
        assert_close(resistance(0.01) - resistance(0.02), exact(0.01) - exact(0.02), 0.025);
    }
}

#[test]
fn the_derivatives_in_the_defects_match_finite_differences() {
    let rod = Shape::rod(4.0, 1.0).unwrap();
    let [first, second] = rod.random_pair(0.05, &mut Random::new(2));
    let contact = Contact::new((&rod, &first), Some((&rod, &second)), 1.0).unwrap();
    let mut sums = [nalgebra::Matrix6::zeros(); 3];
    let add =
        |cell: super::contact::Sensitivity| (0..3).for_each(|k| sums[k] += cell.derivatives[k]);
    let resistance = contact.linearised(&lengths(), add).unwrap();
    for (k, sum) in sums.iter().enumerate() {
        let sizes = lengths().sizes().component_mul(&Defect::ith(k, 1e-5).add_scalar(1.0));
        let changed = contact.linearised(&FilmLengths::new(sizes, lengths().decays(), 1.8), drop);
        assert!(((changed.unwrap() - resistance) / 1e-5 - sum).norm() < 1e-3 * sum.norm(), "{k}");
    }
}

/// A sphere whose surface slips as in a rigid spin is a sphere that spins. The two differ by what is
/// added for the blobs of real swimmers.
#[test]
fn a_slip_that_is_a_rigid_spin_has_the_loads_of_that_spin() {
    let (sphere, spin) = (Shape::sphere(1.0).unwrap(), Vec3::new(0.3, 1.0, -0.5));
    let slip = |points: &[Vec3]| points.iter().map(|point| spin.cross(point)).collect();
    let mut random = Random::new(3);
    let poses = [1.002, 3.004].map(|z| Pose::from_parts(Vec3::z() * z, random.rotation()));
    for (second, side) in
        [(None, 0), (Some((&sphere, &poses[1])), 0), (Some((&sphere, &poses[1])), 1)]
    {
        let mut contact = Contact::new((&sphere, &poses[0]), second, 1.0).unwrap();
        contact.set_slip(
            [0, 1].map(|k| (k == side).then_some(&slip as super::SlipAt)),
            [&lengths(); 2],
        );
        let found = contact.correction([&lengths(); 2], false).unwrap();
        let expected =
            found.resistance.fixed_columns::<3>(6 * side + 3) * (poses[side].0.rotation * spin);
        assert!((found.slip_loads - expected).norm() < 0.25 * expected.norm(), "{side}");
    }
}
