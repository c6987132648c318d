//! The resistance of two equal spheres at any gap, interpolated from our own boundary elements.
//!
//! In `x = ln(gap / distance)` the lubrication logarithms are linear and the far field is
//! analytic, so one Chebyshev interpolant covers every gap from a thousandth of the radius up.
//! Below that, the leading lubrication terms of Jeffrey and Onishi (J. Fluid Mech. 139, 1984)
//! carry it on.

use std::f64::consts::PI;
use std::sync::LazyLock;

use nalgebra::{Matrix3, Vector3};

use crate::linalg::Matrix;

/// Below this the lubrication terms alone are good to 1e-5.
const LEAST_GAP: f64 = 1e-3;
/// The interpolant is then good to 1e-9, as its test shows.
const NODES: usize = 44;

/// For unit spheres on the z axis: moving along it together; against each other, times `eˣ`;
/// spinning (own, cross); and sideways `uu`, `uω` and `ωω` (own and cross for each).
type Scalars = [f64; 10];

/// The factors of `ln(1/gap)` near contact, in multiples of π.
const LOGARITHMS: Scalars = [0.0, 2.7, 0.0, 0.0, 1.0, -1.0, 1.0, 1.0, 1.6, 0.4];

static TABLE: LazyLock<Vec<Scalars>> = LazyLock::new(|| {
    let rows = include_str!("../../reference_coeffs/sphere_pair.csv").lines();
    let numbers = |row: &str| {
        row.split(',').skip(1).map(|cell| cell.parse().ok()).collect::<Option<Vec<f64>>>()
    };
    rows.filter_map(|row| numbers(row)?.try_into().ok()).collect()
});

fn variable(gap: f64) -> f64 {
    -(2.0 / gap).ln_1p()
}

/// A Chebyshev node's angle, and its `x`.
fn node(index: usize) -> (f64, f64) {
    let angle = PI * (index as f64 + 0.5) / NODES as f64;
    (angle, variable(LEAST_GAP) * (1.0 + angle.cos()) / 2.0)
}

fn interpolated(gap: f64) -> Scalars {
    let x = variable(gap);
    let (mut sums, mut total) = ([0.0; 10], 0.0);
    for (index, row) in TABLE.iter().enumerate() {
        let (angle, at) = node(index);
        let weight = angle.sin() * if index % 2 == 0 { 1.0 } else { -1.0 }
            / if x == at { 1e-100 } else { x - at };
        sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += weight * value);
        total += weight;
    }
    let mut scalars = sums.map(|sum| sum / total);
    scalars[1] /= x.exp();
    scalars
}

/// The terms that grow without bound at contact.
fn singular(gap: f64) -> Scalars {
    let mut terms = LOGARITHMS.map(|factor| -PI * factor * gap.ln());
    terms[1] += 3.0 * PI / gap;
    terms
}

fn scalars(gap: f64) -> Scalars {
    if gap >= LEAST_GAP {
        return interpolated(gap);
    }
    // What the singular terms leave goes as 1, gap and gap · ln(gap); three gaps fix those.
    let terms = |gap: f64| Vector3::new(1.0, gap, gap * gap.ln());
    let known = [1.0, 2.0, 4.0].map(|multiple| multiple * LEAST_GAP);
    let weights =
        Matrix3::from_columns(&known.map(terms)).lu().solve(&terms(gap)).unwrap_or(Vector3::x());
    let rests = known.map(|gap| (interpolated(gap), singular(gap)));
    std::array::from_fn(|k| {
        singular(gap)[k] + weights.dot(&Vector3::from(rests.map(|(all, part)| all[k] - part[k])))
    })
}

/// The 12×12 resistance of two spheres of radius 1, with the second above the first on the z axis.
pub fn resistance(gap: f64) -> Matrix {
    let [together, against, spin, spin_cross, uu, uu_cross, uw, uw_cross, ww, ww_cross] =
        scalars(gap);
    let mut matrix = Matrix::zeros(12, 12);
    // The second sphere is the first's mirror image, which reverses the coupling.
    for (own, other, side) in [(0, 6, 1.0), (6, 0, -1.0)] {
        let mut set = |row: usize, column: usize, values: [f64; 2]| {
            for (to, value) in [own, other].into_iter().zip(values) {
                matrix[(own + row, to + column)] = value;
                matrix[(to + column, own + row)] = value;
            }
        };
        set(2, 2, [(together + against) / 2.0, (together - against) / 2.0]);
        set(5, 5, [spin, spin_cross]);
        for (along, about, hand) in [(0, 4, side), (1, 3, -side)] {
            set(along, along, [uu, uu_cross]);
            set(about, about, [ww, ww_cross]);
            set(along, about, [hand * uw, hand * uw_cross]);
        }
    }
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Shape;
    use crate::reference::coaxial::{Effort, OnAxis, Resistances, resistances};

    fn solved(gap: f64, tolerance: f64) -> Scalars {
        let meridian = &Shape::sphere(1.0).unwrap().revolved().unwrap().meridian.clone();
        let bodies = [-1.0, 1.0].map(|side| OnAxis {
            meridian,
            height: side * (1.0 + gap / 2.0),
            pivot: 0.0,
        });
        let (Resistances { axial, swirl, sideways: s }, error) =
            resistances(&bodies, tolerance, Effort::Full).unwrap();
        assert!(error < 100.0 * tolerance, "{gap} {error}");
        let along = [axial[0] + axial[1], axial[0] - axial[1], swirl[0], swirl[1]];
        let across = [s[(0, 0)], s[(0, 2)], s[(0, 1)], s[(0, 3)], s[(1, 1)], s[(1, 3)]];
        [&along[..], &across].concat().try_into().unwrap()
    }

    fn worst_error(gap: f64, tolerance: f64) -> f64 {
        let errors = scalars(gap).into_iter().zip(solved(gap, tolerance));
        errors
            .map(|(found, truth)| (found - truth).abs() / truth.abs().max(6.0 * PI))
            .fold(0.0, f64::max)
    }

    #[test]
    fn interpolates_the_solver_between_its_nodes() {
        for gap in [0.0025, 0.025, 0.31, 2.7, 40.0, 1e5] {
            assert!(worst_error(gap, 1e-10) < 1e-9, "{gap}");
        }
    }

    #[test]
    fn follows_the_solver_into_the_lubrication_limit() {
        assert!(worst_error(1e-4, 1e-7) < 1e-5);
    }

    #[test]
    #[ignore = "rewrites reference_coeffs/sphere_pair.csv"]
    fn regenerate_the_table() {
        let mut text = String::from(
            "# The resistance of two unit spheres at viscosity 1, at Chebyshev nodes in ln(gap / distance),\n\
             # from blobfit's boundary elements. `against` is multiplied by gap / distance. To rewrite it:\n\
             # cargo test --release --lib regenerate_the_table -- --ignored\n\
             gap,together,against,spin,spin_cross,uu,uu_cross,uw,uw_cross,ww,ww_cross\n",
        );
        for (_, x) in (0..NODES).map(node) {
            let gap = 2.0 / (-x).exp_m1();
            let mut row = solved(gap, 1e-11);
            row[1] *= x.exp();
            text += &format!("{gap},{}\n", row.map(crate::number::exact).join(","));
        }
        std::fs::write(
            concat!(env!("CARGO_MANIFEST_DIR"), "/reference_coeffs/sphere_pair.csv"),
            text,
        )
        .unwrap();
    }
}
