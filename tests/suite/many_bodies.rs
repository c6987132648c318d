//! The many-body reference, and pair corrections.

use std::f64::consts::PI;

use blobfit::{
    Body, Layout, Match, Method, Mobility, Options, Pose, Settings, Shape, Solver, calibrate,
};
use nalgebra::DMatrix;

use crate::common::*;

/// The distance between unit spheres, and then xa, ya, yb, xc and yc for the same sphere and for the
/// other. From Adam Townsend's table (Pecnut/stokesian-dynamics), by Helen Wilson's method.
#[rustfmt::skip]
const TWO_SPHERES: [(f64, [[f64; 5]; 2]); 3] = [
    (2.1, [[0.835613376, 0.974064522, 0.0246345087, 0.985188610, 0.878824263], [0.700720594, 0.417673571, -0.115932540, 0.111930670, -0.0230913871]]),
    (2.5, [[0.923383272, 0.993896272, 0.00462088768, 0.997168218, 0.974187210], [0.562687387, 0.332483820, -0.0802231641, 0.0642126702, -0.0278382986]]),
    (4.5, [[0.991553922, 0.999863085, 5.05406937e-5, 0.999980240, 0.999484186], [0.322845514, 0.172154011, -0.0246917735, 0.0109739871, -0.00547245899]]),
];

fn sphere(radius: f64, blobs: usize) -> Body {
    calibrate(&Shape::sphere(radius).unwrap(), &Options::default().blobs(blobs))
        .unwrap()
        .body()
        .unwrap()
}

fn rod(matching: Match) -> Body {
    calibrate(&fat(), &rings([4, 4, 6], Layout::Shifted).matching(matching))
        .unwrap()
        .body()
        .unwrap()
}

fn at(position: [f64; 3]) -> Pose {
    Pose::new(position, [1.0, 0.0, 0.0, 0.0]).unwrap()
}

fn reference(kinds: &[Body], bodies: &[(usize, Pose)], tolerance: f64) -> Mobility {
    let mut settings = Settings::default();
    (settings.method, settings.tolerance) = (Method::Reference, Some(tolerance));
    Solver::new(kinds.into(), settings).unwrap().mobility(bodies).unwrap()
}

fn with_blobs(kinds: &[Body], bodies: &[(usize, Pose)], pair_cutoff: Option<f64>) -> Mobility {
    let mut settings = Settings::default();
    settings.pair_cutoff = pair_cutoff;
    Solver::new(kinds.into(), settings).unwrap().mobility(bodies).unwrap()
}

fn distance_from_table(m: &DMatrix<f64>, table: [[f64; 5]; 2]) -> f64 {
    let scalars = |body: usize| {
        let own = |row: usize, column: usize| PI * m[(row, 6 * body + column)];
        [6.0 * own(0, 0), 6.0 * own(1, 1), 4.0 * own(4, 2), 8.0 * own(3, 3), 8.0 * own(4, 4)]
    };
    let found = [0, 1].map(scalars);
    largest(found.as_flattened().iter().zip(table.as_flattened()).map(|(a, b)| (a - b).abs()))
}

#[test]
fn the_reference_meets_the_two_sphere_table() {
    for (distance, table) in TWO_SPHERES {
        let found = reference(
            &[sphere(1.0, 12)],
            &[(0, at([0.0; 3])), (0, at([distance, 0.0, 0.0]))],
            1e-6,
        );
        assert!(distance_from_table(&matrix(&found.rows), table) < 1e-7, "{distance}");
    }
}

#[test]
fn corrected_spheres_meet_it_too() {
    for (distance, table) in TWO_SPHERES {
        let bodies = [
            (0, at([0.0; 3])),
            (0, Pose::new([distance, 0.0, 0.0], [1.0, 2.0, 3.0, 4.0]).unwrap()),
        ];
        let found = with_blobs(&[sphere(1.0, 12)], &bodies, Some(3.0));
        assert!(distance_from_table(&matrix(&found.rows), table) < 1e-7, "{distance}");
    }
}

/// The exact series for two unit spheres that move along their line of centres: together (Stimson
/// and Jeffery, 1926) and against each other (Brenner, 1961). Each is a drag over Stokes's.
fn axial_drags(distance: f64) -> [f64; 2] {
    let alpha = (distance / 2.0).acosh();
    let term = |n: f64, sign: f64| {
        let (odd, half) = (2.0 * n + 1.0, (n + 0.5) * alpha);
        let excess = 2.0 * (1.0 - sign * (-2.0 * half).exp())
            + (odd * alpha.sinh()).powi(2)
            + odd * (2.0 * alpha).sinh();
        n * (n + 1.0) / ((odd - 2.0) * (odd + 2.0)) * excess
            / (2.0 * (2.0 * half).sinh() + sign * odd * (2.0 * alpha).sinh())
    };
    [1.0, -1.0].map(|sign| {
        4.0 / 3.0
            * alpha.sinh()
            * (1..(40.0 / alpha) as i32).map(|n| term(n.into(), sign)).sum::<f64>()
    })
}

/// Nearer than 0.1 R the table itself is no longer good to 1e-7.
#[test]
fn corrected_spheres_follow_the_exact_series_into_contact() {
    for (gap, allowed) in [(0.3, 1e-9), (0.025, 1e-9), (0.002, 1e-8), (1e-5, 1e-5)] {
        let m = matrix(
            &with_blobs(
                &[sphere(1.0, 12)],
                &[(0, at([0.0; 3])), (0, at([2.0 + gap, 0.0, 0.0]))],
                Some(1.0),
            )
            .rows,
        );
        for (sign, drag) in [1.0, -1.0].into_iter().zip(axial_drags(2.0 + gap)) {
            assert_close(6.0 * PI * (m[(0, 0)] + sign * m[(0, 6)]), 1.0 / drag, allowed);
        }
    }
}

#[test]
fn two_rods_converge_within_the_estimate() {
    let bodies =
        [(0, at([0.0; 3])), (0, Pose::new([1.25, 0.0, 0.3], [1.0, 0.4, 0.0, 0.0]).unwrap())];
    let truth = matrix(&reference(&[rod(Match::Rt)], &bodies, 1e-7).rows);
    for tolerance in [1e-2, 1e-4, 1e-6] {
        let found = reference(&[rod(Match::Rt)], &bodies, tolerance);
        let estimate = found.estimated_error.unwrap();
        assert!(
            unit_free_error(&matrix(&found.rows), &truth) <= estimate && estimate <= tolerance,
            "{tolerance}"
        );
    }
}

#[test]
fn fine_blob_models_of_mixed_kinds_approach_the_reference() {
    let shapes =
        [Shape::cylinder(1.5, 0.5), Shape::profile(&pear(40, 0.0)), Shape::spheroid(1.0, 1.0)]
            .map(Result::unwrap);
    let kinds = |blobs| {
        shapes.each_ref().map(|shape| {
            calibrate(shape, &Options::default().blobs(blobs).matching(Match::Exact))
                .unwrap()
                .body()
                .unwrap()
        })
    };
    let turned = |position, turn| Pose::new(position, turn).unwrap();
    let bodies = [
        (0, turned([3.0, 0.0, 1.0], [1.0, 0.5, 0.0, 0.0])),
        (1, at([0.0; 3])),
        (2, turned([0.0, 3.5, 3.0], [1.0, 0.0, 1.0, 0.3])),
    ];
    let truth = matrix(&reference(&kinds(100), &bodies, 1e-4).rows);
    let [coarse, fine] = [100, 600].map(|blobs| {
        unit_free_error(&matrix(&with_blobs(&kinds(blobs), &bodies, None).rows), &truth)
    });
    // A blob model converges as its spacing, which six times the blobs more than halve.
    assert!(fine < 5e-3 && fine < coarse / 2.0, "{coarse} {fine}");
}

#[test]
fn a_corrected_lone_pair_equals_the_reference() {
    let combined = Body::combined(rod(Match::T), rod(Match::R)).unwrap();
    let kinds = [rod(Match::Rt), combined, sphere(0.3, 12)];
    let turned = |kind, position, turn| (kind, Pose::new(position, turn).unwrap());
    for [first, second] in [[0, 0], [1, 1], [2, 0], [2, 2]] {
        let bodies = [
            turned(first, [5.0, 1.0, 0.0], [1.0, 0.2, 0.3, 0.4]),
            turned(second, [5.2, 2.9, 0.6], [0.3, 1.0, 0.0, 0.5]),
        ];
        let (corrected, truth) =
            (with_blobs(&kinds, &bodies, Some(2.0)), reference(&kinds, &bodies, 1e-7));
        assert_eq!(corrected.corrected_pairs, 1);
        assert!(unit_free_error(&matrix(&corrected.rows), &matrix(&truth.rows)) < 1e-6);
    }
}

#[test]
fn a_corrected_matrix_that_is_not_definite_says_so() {
    // Blobs far too large resist far too much, and each neighbour takes the excess away again.
    let grid = calibrate(&Shape::sphere(1.0).unwrap(), &Options::default().blobs(12)).unwrap();
    let swollen = Body::new(&grid.blobs, 4.0).unwrap().with_shape(grid.shape.as_ref().unwrap());
    let bodies: Vec<_> = (0..4).map(|k| (0, at([30.0 * f64::from(k), 0.0, 0.0]))).collect();
    assert!(!with_blobs(&[swollen], &bodies, Some(100.0)).positive_definite);
    assert!(with_blobs(&[sphere(1.0, 12)], &bodies, Some(100.0)).positive_definite);
}

#[test]
fn corrected_clusters_are_definite() {
    let combined = Body::combined(rod(Match::T), rod(Match::R)).unwrap();
    for (kind, spacing) in
        [(sphere(0.5, 12), 1.001), (sphere(0.5, 42), 1.05), (rod(Match::Rt), 1.3), (combined, 1.3)]
    {
        let square: Vec<_> = (0..9)
            .map(|k| (0, at([spacing * f64::from(k % 3), spacing * f64::from(k / 3), 0.0])))
            .collect();
        let found = with_blobs(&[kind], &square, Some(1.0));
        assert_eq!(found.corrected_pairs, 20);
        assert!(
            found.positive_definite && matrix(&found.rows).symmetric_part().cholesky().is_some()
        );
    }
}

#[test]
fn many_corrections_do_not_pile_up_a_combined_solves_cross_error() {
    let combined = [Body::combined(rod(Match::T), rod(Match::R)).unwrap()];
    let row: Vec<_> = (0..5).map(|k| (0, at([6.0 * f64::from(k), 0.0, 0.0]))).collect();
    let truth = matrix(&reference(&combined, &row, 1e-6).rows);
    let [plain, corrected] = [None, Some(100.0)]
        .map(|cutoff| unit_free_error(&matrix(&with_blobs(&combined, &row, cutoff).rows), &truth));
    assert!(corrected < plain / 3.0, "{plain} {corrected}");
}
