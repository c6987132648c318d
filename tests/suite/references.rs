//! The one-body solver, against closed forms and independent computations.

use std::f64::consts::PI;

use blobfit::{Coefficients, Reference, Shape};

use crate::common::*;

fn error(found: &Reference, truth: Coefficients) -> f64 {
    found.mobility.errors_against(truth).largest()
}

#[test]
fn rods_agree_with_fundamental_solutions() {
    // Converged values from a separate method-of-fundamental-solutions code.
    for (rod, truth) in [
        (fat(), [0.080468892401, 0.071309183177, 0.153993117295, 0.083672289730]),
        (slender(), [0.701528197972, 0.504333587932, 251.837495505706, 14.434758354694]),
    ] {
        assert!(error(&Reference::solved(&rod, 1e-9).unwrap(), truth.into()) < 1e-10);
        let paper = Reference::bie(&rod).unwrap();
        assert!(error(&paper, truth.into()) < paper.estimated_error.unwrap());
    }
}

#[test]
fn the_solver_gives_spheres_and_spheroids() {
    let stokes = [6.0 * PI, 6.0 * PI, 8.0 * PI, 8.0 * PI].map(f64::recip);
    assert!(
        error(&Reference::solved(&Shape::sphere(1.0).unwrap(), 1e-9).unwrap(), stokes.into())
            < 1e-9
    );
    for length in [0.2, 0.7, 1.9, 2.0, 2.001, 3.0, 8.0, 20.0] {
        let spheroid = Shape::spheroid(length, 1.0).unwrap();
        let closed = Reference::of(&spheroid).unwrap();
        assert_eq!(closed.source, "closed form");
        assert!(
            error(&Reference::solved(&spheroid, 1e-9).unwrap(), closed.mobility) < 1e-9,
            "{length}"
        );
    }
}

#[test]
fn the_true_error_stays_within_the_estimate() {
    let cone = Shape::profile(&[[0.0, 0.0], [0.0, 1.0], [2.0, 0.0]]);
    for (shape, tightest) in [
        (Shape::rod(3.0, 1.0), 1e-12),
        (Shape::rod(200.0, 1.0), 1e-11),
        (Shape::capsule(5.0, 1.0), 1e-11),
        (Shape::cylinder(4.0, 1.0), 1e-8),
        (Shape::cylinder(0.1, 1.0), 1e-8),
        (cone, 1e-8),
    ] {
        let shape = shape.unwrap();
        let truth = Reference::solved(&shape, tightest).unwrap().mobility;
        for tolerance in [1e-2, 1e-4, 1e-6, 1e-8, 1e-10]
            .into_iter()
            .filter(|&tolerance| tolerance > 50.0 * tightest)
        {
            let found = Reference::solved(&shape, tolerance).unwrap();
            let estimate = found.estimated_error.unwrap();
            assert!(
                error(&found, truth) <= estimate + tightest && estimate <= tolerance,
                "{shape} {tolerance}"
            );
        }
    }
}

#[test]
fn a_capsule_without_a_cylinder_is_a_sphere() {
    let sphere = Reference::of(&Shape::sphere(1.0).unwrap()).unwrap();
    assert!(
        error(&Reference::of(&Shape::capsule(2.0, 1.0).unwrap()).unwrap(), sphere.mobility) < 1e-10
    );
}

#[test]
fn a_thinning_cylinder_tends_to_a_disc() {
    let disc = [16.0, 32.0 / 3.0, 32.0 / 3.0, 32.0 / 3.0].map(f64::recip).into();
    let [thick, thin] = [0.04, 0.02].map(|length| {
        error(&Reference::solved(&Shape::cylinder(length, 1.0).unwrap(), 1e-5).unwrap(), disc)
    });
    // The excess goes as the thickness times its logarithm.
    assert!(thin < 0.1 && (0.5..0.62).contains(&(thin / thick)), "{thick} {thin}");
}

#[test]
fn a_profile_of_400_points_matches_its_spheroid() {
    let truth = Reference::of(&Shape::spheroid(6.0, 1.0).unwrap()).unwrap().mobility;
    let by_angle = |x: f64| [3.0 * (PI * x).cos(), (PI * x).sin()];
    let by_height = |x: f64| [6.0 * x - 3.0, 2.0 * (x - x * x).sqrt()];
    for point in [by_angle, by_height] {
        let points: Vec<_> = (0..400).map(|k| point(f64::from(k) / 399.0)).collect();
        assert!(
            error(
                &Reference::to_tolerance(&Shape::profile(&points).unwrap(), 1e-7).unwrap(),
                truth
            ) < 1e-6
        );
    }
}

#[test]
fn a_profile_carries_its_centre_of_mobility_with_it() {
    let flipped: Vec<_> = pear(100, 0.0).iter().map(|&[z, radius]| [-z, radius]).collect();
    let [base, raised, flipped] = [pear(100, 0.0), pear(100, 7.0), flipped]
        .map(|points| Reference::of(&Shape::profile(&points).unwrap()).unwrap());
    let centre = base.centre_of_mobility.unwrap();
    assert!(centre > 1.7 && centre < 1.98, "the wide end draws it down from 2: {centre}");
    assert!((raised.centre_of_mobility.unwrap() - centre - 7.0).abs() < 1e-7);
    assert!((flipped.centre_of_mobility.unwrap() + centre).abs() < 1e-7);
    assert!(largest([&raised, &flipped].map(|moved| error(moved, base.mobility))) < 1e-7);
}

#[test]
fn a_sphere_diffuses_as_stokes_einstein_and_debye_say() {
    let (radius, viscosity, energy) = (1e-7, 1e-3, 1.380649e-23 * 300.0);
    let report =
        Desk::new().json("reference sphere --radius 1e-7 --viscosity 1e-3 --temperature 300");
    assert_close(
        number(&report["diffusion"]["t_perp"]),
        energy / (6.0 * PI * viscosity * radius),
        1e-12,
    );
    assert_close(
        number(&report["relaxation_times"]["l2"]),
        4.0 * PI * viscosity * radius.powi(3) / (3.0 * energy),
        1e-12,
    );
    assert_close(number(&report["resistance"]["t_par"]), 6.0 * PI * viscosity * radius, 1e-12);
    assert_close(number(&report["equivalent_radii"]["rotation"]), radius, 1e-12);
}
