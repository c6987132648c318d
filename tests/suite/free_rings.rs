//! Exact grids, pair grids and users' own models, each confirmed by the dense mobility.

use blobfit::{
    Coefficients, Construction, Grid, Layout, Match, Method, Options, Pose, Reference, Settings,
    Shape, ShapeKind, Solver, body_mobility, calibrate, calibrate_model, gap,
};
use nalgebra::{DMatrix, Vector3};
use rand::Rng;
use rayon::prelude::*;

use crate::common::*;
use crate::paper::RODS;

fn is_inside(shape: &Shape, blob: [f64; 3]) -> bool {
    let unturned = |at| Pose::new(at, [1.0, 0.0, 0.0, 0.0]).unwrap();
    let speck = 1e-9 * shape.radius();
    gap((&Shape::sphere(speck).unwrap(), &unturned(blob)), (shape, &unturned([0.0; 3]))) <= 0.0
}

fn condition_number(grid: &Grid) -> f64 {
    let (a, size) = (grid.blob_radius, 3 * grid.n_blobs);
    let entry = |row: usize, column: usize| {
        let d = Vector3::from(grid.blobs[row / 3]) - Vector3::from(grid.blobs[column / 3]);
        let r = d.norm().max(1e-30) / a;
        let (f, g) = if r > 2.0 {
            (0.75 / r + 0.5 / r.powi(3), 0.75 / r - 1.5 / r.powi(3))
        } else {
            (1.0 - 9.0 * r / 32.0, 3.0 * r / 32.0)
        };
        f * f64::from(row % 3 == column % 3) + g * d[row % 3] * d[column % 3] / (r * a).powi(2)
    };
    let eigenvalues = DMatrix::from_fn(size, size, entry).symmetric_eigenvalues();
    eigenvalues.max() / eigenvalues.min()
}

#[track_caller]
fn assert_exact(grid: &Grid) {
    assert!(dense_error(grid) < 1e-12 && grid.max_error < 1e-12, "{}", dense_error(grid));
    assert!(grid.blobs.iter().all(|&blob| is_inside(grid.shape.as_ref().unwrap(), blob)));
}

#[test]
fn the_papers_rods_have_well_conditioned_exact_grids() {
    for rod in &RODS {
        let grid = rod.fit(|options| options.matching(Match::Exact));
        assert_exact(&grid);
        if grid.n_blobs < 250 {
            assert!(condition_number(&grid) < 3.0 * condition_number(&rod.fit(|options| options)));
        }
    }
}

#[test]
fn nine_in_ten_random_triplets_have_exact_grids() {
    let mut random = random(6);
    let cases: Vec<_> = (0..60)
        .map(|k| {
            let (rod, ranges) = if k % 2 == 0 {
                (slender(), [3..6, 10..41, 4..13])
            } else {
                (fat(), [4..11, 2..17, 4..19])
            };
            let layout = [Layout::Shifted, Layout::Aligned][k / 2 % 2];
            (
                paper_rings(&rod, ranges.map(|range| random.random_range(range)), layout)
                    .matching(Match::Exact),
                rod,
            )
        })
        .collect();
    let exact = cases
        .par_iter()
        .filter_map(|(options, rod)| calibrate(rod, options).ok())
        .inspect(assert_exact)
        .count();
    assert!(exact >= 54, "{exact}");
}

#[test]
fn every_shape_calibrates() {
    for shape in [
        Shape::rod(3.0, 1.0),
        Shape::rod(60.0, 1.0),
        Shape::capsule(5.0, 1.0),
        Shape::cylinder(3.0, 1.0),
        Shape::spheroid(8.0, 1.0),
        Shape::spheroid(0.5, 1.0),
        Shape::profile(&pear(60, 1.0)),
    ] {
        let shape = shape.unwrap();
        let exact = calibrate(&shape, &Options::default().matching(Match::Exact)).unwrap();
        assert_exact(&exact);
        let (triplet, layout) = exact.rings().unwrap();
        let rt = calibrate(
            &shape,
            &Options::default().grid(triplet, layout).reference(exact.reference.unwrap()),
        )
        .unwrap();
        assert!((dense_error(&rt) - rt.max_error).abs() < 1e-11 && rt.max_error < 2e-2, "{shape}");
        assert!(shape.kind() != ShapeKind::Profile || dense_errors(&rt).1.abs() < 1e-12);
    }
}

#[test]
fn the_error_of_any_rings_is_that_under_the_worst_load() {
    let (mut random, mut understated) = (random(3), 0);
    for shape in
        [Shape::cylinder(1.0, 1.0), Shape::capsule(3e-6, 1e-6), Shape::profile(&pear(40, 1.0))]
    {
        let shape = shape.unwrap();
        let reference = Reference::of(&shape).unwrap();
        for k in 0..24 {
            let counts = [2..7, 2..7, 4..8].map(|range| random.random_range(range));
            let options = rings(counts, [Layout::Shifted, Layout::Aligned][k / 18])
                .matching([Match::Rt, Match::T, Match::R][k % 3]);
            let Ok(grid) = calibrate(&shape, &options.reference(reference.clone())) else {
                continue;
            };
            assert!((dense_error(&grid) - grid.max_error).abs() < 1e-11, "{shape} {counts:?}");
            assert_eq!(Grid::from_json(&grid.to_json()).unwrap(), grid);
            understated += usize::from(
                grid.max_error > 1.1 * grid.calibration.errors.coefficients.unwrap().largest(),
            );
        }
    }
    assert!(understated >= 3, "{understated}");
}

#[test]
fn a_budget_is_not_won_by_a_false_coupling() {
    let disc = Shape::cylinder(1.0, 1.0).unwrap();
    let coupled = calibrate(&disc, &rings([6, 3, 5], Layout::Shifted)).unwrap();
    assert!(
        coupled.calibration.errors.coefficients.unwrap().largest() < 1e-6
            && dense_error(&coupled) > 1e-3
    );
    assert_close(coupled.calibration.errors.coupling.unwrap(), dense_errors(&coupled).1, 1e-5);
    let chosen = calibrate(&disc, &Options::default().blobs(80)).unwrap();
    assert!(dense_error(&chosen) < 1e-5);

    let mut stored = serde_json::json!(coupled);
    stored.as_object_mut().unwrap().remove("coupling_error");
    stored["max_error"] = coupled.calibration.errors.coefficients.unwrap().largest().into();
    assert_close(
        Grid::from_json(&stored.to_string()).unwrap().max_error,
        dense_error(&coupled),
        1e-8,
    );
}

#[test]
fn rings_match_a_matrix_about_its_own_centre() {
    let shape = Shape::profile(&pear(40, 1.0)).unwrap();
    let truth = Reference::of(&shape).unwrap();
    let options =
        Options::default().reference(Reference::from_matrix(&truth.to_matrix(), "matrix"));
    let mut grid = calibrate(&shape, &options.matching(Match::Exact)).unwrap();
    grid.reference = Some(truth);
    assert_exact(&grid);
}

#[test]
fn a_triplet_without_an_exact_grid_names_one_that_has() {
    let desk = Desk::new();
    let message =
        desk.fails(1, &format!("calibrate {FAT_ROD} --grid 1,1,16 --match exact"), " works");
    let suggested = message.rsplit("--grid ").next().unwrap().split(' ').next().unwrap();
    let summary = desk.run(&format!("calibrate {FAT_ROD} --grid {suggested} --match exact"));
    assert!(summary.contains("against the reference, so about"), "{summary}");
}

/// Two fat rods, randomly turned, a given distance apart.
fn random_pair(apart: f64, random: &mut impl Rng) -> [(usize, Pose); 2] {
    let mut quaternions =
        std::iter::repeat_with(|| [(); 4].map(|()| random.random_range(-1.0..1.0_f64)));
    let mut turn = || quaternions.find(|q| q.iter().map(|x| x * x).sum::<f64>() < 1.0).unwrap();
    let (first, second) = (Pose::new([0.0; 3], turn()).unwrap(), turn());
    let at = |x| Pose::new([x, 0.0, 0.0], second).unwrap();
    let x = (0..6).fold(2.0 + apart, |x, _| x + apart - gap((&fat(), &first), (&fat(), &at(x))));
    [(0, first), (0, at(x))]
}

#[test]
fn the_pair_grid_beats_the_rt_grid_on_fresh_poses() {
    let [rt, pair] = [Match::Rt, Match::Pair].map(|matching| {
        calibrate(&fat(), &rings([4, 4, 6], Layout::Shifted).matching(matching)).unwrap()
    });
    let stated = &pair.calibration.errors.pairs;
    assert_eq!((pair.matching(), pair.n_blobs, stated.len()), (Match::Pair, 72, 5));
    assert_exact(&pair);
    assert!(condition_number(&pair) < 1e4);
    assert!(stated.iter().all(|row| row.exact_error > Some(row.error)));

    let mut random = random(11);
    for (gap, gain, tolerance) in
        [(0.5, 1.0, 2e-3), (1.0, 1.0, 3e-4), (2.0, 4.0, 3e-5), (4.0, 7.0, 5e-6), (10.0, 20.0, 1e-6)]
    {
        let solver = |grid: &Grid, method| {
            let mut settings = Settings::default();
            (settings.method, settings.tolerance) = (method, Some(tolerance));
            Solver::new(vec![grid.body().unwrap()], settings).unwrap()
        };
        let solvers = [
            solver(&rt, Method::Reference),
            solver(&rt, Method::Direct),
            solver(&pair, Method::Direct),
        ];
        let mut worst = [0.0_f64; 2];
        for _ in 0..10 {
            let poses = random_pair(0.5 * gap, &mut random);
            let [truth, models @ ..] =
                solvers.each_ref().map(|solver| matrix(&solver.mobility(&poses).unwrap().rows));
            worst = [0, 1].map(|k| largest([worst[k], unit_free_error(&models[k], &truth)]));
        }
        println!("gap {gap} R: {:.1} times better", worst[0] / worst[1]);
        assert!(worst[0] >= gain * worst[1], "{gap} {worst:?}");
    }
}

#[test]
fn a_pair_fit_is_the_same_on_any_number_of_threads() {
    let fit = |threads| {
        Desk::new().json(&format!(
            "calibrate spheroid --length 3 --radius 1 --grid 1,3,4 --match pair --threads {threads}"
        ))
    };
    let (one, two) = (fit(1), fit(2));
    assert_eq!((&one["match"], &one["blobs"]), (&"pair".into(), &two["blobs"]));
}

fn helix() -> Vec<[f64; 3]> {
    (0..60).map(|k| 0.25 * f64::from(k)).map(|t| [t.cos() + 0.2, t.sin(), 0.2 * t]).collect()
}

#[test]
fn a_chiral_models_stretch_and_radius_are_recovered() {
    for (scale, radius) in [([1.1, 0.93, 1.25], 0.09), ([2e-6, 2.2e-6, 1.7e-6], 5e-7)] {
        let stretched: Vec<_> =
            helix().iter().map(|blob| [0, 1, 2].map(|k| blob[k] * scale[k])).collect();
        let grid = calibrate_model(&helix(), &body_mobility(&stretched, radius).unwrap()).unwrap();
        let Construction::Stretched { scale: found, .. } = grid.calibration.construction else {
            panic!("{grid:?}")
        };
        (0..3).for_each(|k| assert_close(found[k], scale[k], 1e-8));
        assert_close(grid.blob_radius, radius, 1e-8);
    }
}

#[test]
fn a_model_that_cannot_match_gets_a_local_minimum_of_its_worst_error() {
    let bent: Vec<_> =
        helix().iter().map(|&[x, y, z]| [x + 0.03 * z * z, y + 0.05 * x, z]).collect();
    let target = body_mobility(&bent, 0.1).unwrap();
    let grid = calibrate_model(&helix(), &target).unwrap();
    let error = |[x, y, z, a]: [f64; 4]| {
        let blobs: Vec<_> =
            grid.blobs.iter().map(|blob| [x * blob[0], y * blob[1], z * blob[2]]).collect();
        let [model, target] = [body_mobility(&blobs, a * grid.blob_radius).unwrap(), target]
            .map(|m| matrix(&m.map(Vec::from)));
        unit_free_error(&model, &target)
    };
    assert_close(error([1.0; 4]), grid.max_error, 1e-9);
    let mut random = random(2);
    for _ in 0..100 {
        assert!(
            error([(); 4].map(|()| random.random_range(0.99..1.01)))
                >= grid.max_error * (1.0 - 1e-4)
        );
    }
}

#[test]
fn a_misplaced_model_is_moved_and_turned_into_place() {
    let turn = nalgebra::Rotation3::from_scaled_axis(Vector3::new(1.0, -2.0, 0.5));
    let place = |blob: &[f64; 3]| {
        (turn * Vector3::from(*blob).component_mul(&Vector3::new(1.1, 1.0, 0.95))
            + Vector3::new(30.0, 0.0, -8.0))
        .into()
    };
    let placed: Vec<[f64; 3]> = helix().iter().map(place).collect();
    let target = body_mobility(&placed, 0.1).unwrap();
    let grid = calibrate_model(&helix(), &target).unwrap();
    let [found, target] = [body_mobility(&grid.blobs, grid.blob_radius).unwrap(), target]
        .map(|m| matrix(&m.map(Vec::from)));
    assert!(unit_free_error(&found, &target) < 1e-8, "{}", grid.max_error);
    let Construction::Stretched { moved: Some((transform, shift)), .. } =
        grid.calibration.construction
    else {
        panic!("{grid:?}")
    };
    let moved = nalgebra::Matrix3::from(transform).transpose() * Vector3::from(helix()[7])
        + Vector3::from(shift);
    assert!((moved - Vector3::from(grid.blobs[7])).amax() < 1e-10);
}

#[test]
fn a_model_of_another_body_is_an_error() {
    let mut impossible = [[0.0; 6]; 6];
    (0..6).for_each(|k| impossible[k][k] = [1.0, 50.0, 0.02, 1.0, 1.0, 1.0][k]);
    assert!(matches!(calibrate_model(&helix(), &impossible), Err(blobfit::Error::Unmet(_))));
}

#[test]
fn a_nan_is_never_a_small_error() {
    assert!(Coefficients::from([0.0, f64::NAN, 1e-3, 0.0]).largest().is_nan());
}
