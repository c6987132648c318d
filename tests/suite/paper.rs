//! The optima of Broms, Sandberg and Tornberg (2023). The digits past the paper's come from an
//! independent dense recomputation against its BIE values.

use blobfit::Layout::{Aligned, Shifted};
use blobfit::{
    Grid, Layout, Match, Monitor, Options, Reference, Shape, Status, Sweep, calibrate, check,
};

use crate::common::*;

pub struct Rod {
    pub shape: fn() -> Shape,
    pub counts: [usize; 3],
    pub layout: Layout,
    geometry: [f64; 3],
    /// For rt, t, r and a fixed ratio of 0.5.
    errors: [f64; 4],
}

#[rustfmt::skip]
pub const RODS: [Rod; 8] = [
    Rod { shape: slender, counts: [4, 15, 4], layout: Shifted, geometry: [0.48530065, 0.02134770, 0.359020], errors: [1.7328e-3, 6.955e-3, 2.308e-3, 5.23e-3] },
    Rod { shape: slender, counts: [3, 20, 6], layout: Aligned, geometry: [0.49246713, 0.02280568, 0.333965], errors: [1.9168e-4, 8.089e-4, 2.507e-4, 5.33e-3] },
    Rod { shape: slender, counts: [4, 30, 6], layout: Shifted, geometry: [0.49494387, 0.02323345, 0.267174], errors: [2.6103e-5, 1.014e-4, 3.447e-5, 6.67e-3] },
    Rod { shape: slender, counts: [5, 32, 10], layout: Aligned, geometry: [0.49585445, 0.02352299, 0.341393], errors: [2.2261e-6, 8.189e-6, 2.478e-6, 2.78e-3] },
    Rod { shape: fat, counts: [4, 4, 6], layout: Shifted, geometry: [1.93250818, 0.47572415, 0.222355], errors: [3.6611e-4, 2.841e-3, 4.202e-4, 2.12e-2] },
    Rod { shape: fat, counts: [6, 4, 8], layout: Shifted, geometry: [1.95246972, 0.47934964, 0.220983], errors: [2.1736e-5, 1.823e-4, 2.465e-5, 1.73e-2] },
    Rod { shape: fat, counts: [10, 12, 10], layout: Shifted, geometry: [1.96617870, 0.48349724, 0.201207], errors: [3.1042e-5, 2.536e-4, 3.534e-5, 1.41e-2] },
    Rod { shape: fat, counts: [8, 12, 16], layout: Aligned, geometry: [1.96577187, 0.48329101, 0.304297], errors: [3.4646e-6, 2.767e-5, 3.932e-6, 5.81e-3] },
];

impl Rod {
    pub fn fit(&self, adjust: impl Fn(Options) -> Options) -> Grid {
        let shape = (self.shape)();
        let grid =
            calibrate(&shape, &adjust(paper_rings(&shape, self.counts, self.layout))).unwrap();
        assert_eq!(grid.calibration.outcome.status, Status::Converged);
        grid
    }
}

#[test]
fn the_rt_grids() {
    for rod in &RODS {
        let grid = rod.fit(|options| options);
        assert!(
            (grid.calibration.construction.parameters()[0].unwrap() - rod.geometry[0]).abs() < 1e-8
        );
        assert!(
            (grid.calibration.construction.parameters()[1].unwrap() - rod.geometry[1]).abs() < 1e-8
        );
        assert!(
            (grid.calibration.construction.parameters()[2].unwrap() - rod.geometry[2]).abs() < 1e-6
        );
        for (dense, reduced) in dense_errors(&grid)
            .0
            .to_array()
            .iter()
            .zip(grid.calibration.errors.coefficients.unwrap().to_array())
        {
            assert_close(dense.abs(), rod.errors[0], 1e-4);
            assert!((dense - reduced).abs() < 1e-11);
        }
        assert_close(grid.max_error, rod.errors[0], 1e-2);
    }
}

#[test]
fn the_t_grids_and_r_grids() {
    for rod in &RODS {
        let epsilon = if (rod.shape)() == fat() { 1e-7 } else { 1e-6 };
        for (matching, held, expected) in
            [(Match::T, 0..2, rod.errors[1]), (Match::R, 2..4, rod.errors[2])]
        {
            let grid = rod.fit(|options| options.matching(matching).epsilon(epsilon));
            assert_close(grid.calibration.errors.coefficients.unwrap().largest(), expected, 5e-4);
            assert!(
                dense_errors(&grid).0.to_array()[held].iter().all(|error| error.abs() <= epsilon)
            );
        }
    }
}

#[test]
fn the_grids_with_a_fixed_ratio() {
    for rod in &RODS {
        let grid = rod.fit(|options| options.blob_ratio(0.5));
        assert_eq!(grid.calibration.construction.parameters()[2], Some(0.5));
        assert_close(grid.calibration.errors.coefficients.unwrap().largest(), rod.errors[3], 4e-3);
    }
}

#[test]
fn the_best_of_distant_minima_is_found() {
    let grid = calibrate(&fat(), &paper_rings(&fat(), [9, 10, 4], Aligned)).unwrap();
    assert_close(grid.max_error, 5.47e-4, 2e-3);
    assert_close(grid.calibration.construction.parameters()[2].unwrap(), 0.64, 1e-2);
}

#[test]
fn an_optimum_on_a_bound_names_it() {
    let grid = calibrate(&slender(), &paper_rings(&slender(), [20, 101, 4], Shifted)).unwrap();
    assert!((grid.calibration.construction.parameters()[2].unwrap() - 0.2).abs() < 1e-10);
    assert_eq!(grid.calibration.outcome.active_bounds, ["a_h/s ≥ 0.2"]);
}

#[test]
fn both_sphere_tables() {
    let sphere = Shape::sphere(1.0).unwrap();
    for (blobs, optimised, comparative) in [
        (12, [0.9363829189, 0.2906727049], [0.792, 7.77e-2]),
        (42, [0.9592590081, 0.3105007173], [0.891, 5.58e-2]),
        (162, [0.9739658107, 0.3445797673], [0.950, 1.66e-2]),
        (642, [0.9840803369, 0.3874411869], [0.977, 3.77e-3]),
    ] {
        let grid = calibrate(&sphere, &Options::default().blobs(blobs)).unwrap();
        assert!(
            (grid.calibration.construction.parameters()[1].unwrap() - optimised[0]).abs() < 1e-10
        );
        assert!(
            (grid.calibration.construction.parameters()[2].unwrap() - optimised[1]).abs() < 1e-10
        );
        assert!(dense_errors(&grid).0.largest() < 1e-12);
        assert_close(
            grid.calibration.overlap_gap.unwrap(),
            2.0 * (optimised[0] + grid.blob_radius - 1.0),
            1e-7,
        );

        let grid =
            calibrate(&sphere, &Options::default().blobs(blobs).matching(Match::T).blob_ratio(0.5))
                .unwrap();
        assert!(
            (grid.calibration.construction.parameters()[1].unwrap() - comparative[0]).abs() < 1e-3
        );
        assert_close(grid.max_error, comparative[1], 5e-3);
        assert!(grid.calibration.errors.coefficients.unwrap().t_par.abs() < 1e-12);
    }
    let finest = calibrate(&sphere, &Options::default().blobs(3000)).unwrap();
    assert!(finest.n_blobs == 2562 && finest.max_error < 1e-12);
}

#[test]
fn metres_and_nanometres_give_one_grid() {
    for reference in ["", "--reference bie"] {
        let fit =
            |size| Desk::new().json(&format!("calibrate rod {size} --grid 6,4,8 {reference}"));
        let [small, large] = ["--length 2e-6 --radius 5e-7", "--length 2000 --radius 500"].map(fit);
        for (key, factor) in [
            ("geometric_length", 1e9),
            ("blob_radius", 1e9),
            ("blob_ratio", 1.0),
            ("max_error", 1.0),
        ] {
            assert_close(number(&small[key]) * factor, number(&large[key]), 1e-9);
        }
        assert_close(number(&large["geometric_length"]), 1952.47, 1e-6);
    }
}

#[test]
fn a_budget_beats_every_grid_in_a_sweep_that_has_no_larger_blobs() {
    let reference = Reference::bie(&fat()).unwrap();
    let options = Options::default().reference(reference.clone());
    let best = calibrate(&fat(), &options.clone().blobs(72)).unwrap();
    let [n_cap, n_cyl, n_phi] = [1..7, 1..9, 3..9].map(Vec::from_iter);
    let sweep = Sweep::rings(&n_cap, &n_cyl, &n_phi, &[Shifted, Aligned]).unwrap();
    let rows = sweep.run(&fat(), &[Match::Rt], &options).unwrap();
    let better =
        rows.iter().filter(|row| row.n_blobs <= 72 && row.max_error < Some(best.max_error));
    let gaps =
        better.map(|row| row.grid(&fat(), Some(&reference)).unwrap().calibration.overlap_gap);
    let gaps = Vec::from_iter(gaps);
    assert!(
        best.n_blobs <= 72
            && !gaps.is_empty()
            && gaps.iter().all(|&gap| gap > best.calibration.overlap_gap)
    );
}

#[test]
fn a_budget_passes_over_a_lumpy_grid_for_one_that_is_better_in_pairs() {
    let monitor = Monitor::new(None).unwrap();
    let sound = monitor.run(|| calibrate(&fat(), &Options::default().blobs(80))).unwrap();
    assert!(
        monitor.take_typed_warnings().is_empty()
            && sound.calibration.outcome.note.is_none()
            && sound.max_error < 2e-4
    );
    let lumpy = calibrate(&fat(), &rings([5, 1, 3], Aligned)).unwrap();
    assert!(lumpy.max_error < sound.max_error);
    let [sound, lumpy] = [sound, lumpy].map(|grid| {
        let options = Options::default().blob_radius(grid.blob_radius);
        check(&fat(), &grid.blobs, &options, false).unwrap().grid.calibration.errors.pairs
    });
    assert!((0..3).all(|gap| sound[gap].error < lumpy[gap].error), "{sound:?} {lumpy:?}");
}

#[test]
fn the_default_grid_is_even() {
    let default = calibrate(&fat(), &Options::default()).unwrap();
    let outcome = &default.calibration.outcome;
    assert_eq!((outcome.budget, &outcome.note), (Some(128), &None));
    assert!(default.rings().unwrap().0.n_phi() >= 6 && default.max_error < 1e-4);
}
