//! The resistance of two equal spheres, and of one at the wall, interpolated from our own boundary elements.
//!
//! In `x = ln(gap / distance)` the lubrication logarithms are linear and the far field is
//! analytic, so one Chebyshev interpolant covers every gap from a thousandth of the radius up.
//! Below that, the leading lubrication terms of Jeffrey and Onishi (J. Fluid Mech. 139, 1984)
//! carry it on. Theirs for a second sphere of no curvature are the wall's.

use std::f64::consts::PI;
use std::sync::OnceLock;

use nalgebra::{DVector, Matrix3, Vector3, dmatrix};

use super::coaxial::Resistances;

/// Below this the lubrication terms alone are good to 1e-5.
const LEAST_GAP: f64 = 1e-3;
/// The interpolant is then good to 1e-9, as its test shows.
const NODES: usize = 44;
/// The place of the resistance to closing the gap. Tables hold it times `eˣ`.
const SQUEEZING: usize = 1;

struct Interpolant {
    table: &'static str,
    rows: OnceLock<Vec<DVector<f64>>>,
    /// From the centre to the other centre, or to the wall, at contact.
    contact: f64,
    /// Near contact, in multiples of π: the factor of `1/gap` in squeezing, and all those of `ln(1/gap)`.
    pole: f64,
    logarithms: &'static [f64],
}

/// Along the axis together, and against each other; spinning; and sideways `uu`, `uω` and `ωω`. The
/// last four are each sphere's own and then the cross term.
static PAIR: Interpolant = Interpolant {
    table: include_str!("../../reference_coeffs/sphere_pair.csv"),
    rows: OnceLock::new(),
    contact: 2.0,
    pole: 3.0,
    logarithms: &[0.0, 2.7, 0.0, 0.0, 1.0, -1.0, 1.0, 1.0, 1.6, 0.4],
};

/// Spinning; along the normal; and sideways `uu`, `uω` and `ωω`.
static WALL: Interpolant = Interpolant {
    table: include_str!("../../reference_coeffs/sphere_wall.csv"),
    rows: OnceLock::new(),
    contact: 1.0,
    pole: 6.0,
    logarithms: &[0.0, 1.2, 3.2, -0.8, 3.2],
};

impl Interpolant {
    fn variable(&self, gap: f64) -> f64 {
        -(self.contact / gap).ln_1p()
    }

    /// A Chebyshev node's angle, and its `x`.
    fn node(&self, index: usize) -> (f64, f64) {
        let angle = PI * (index as f64 + 0.5) / NODES as f64;
        (angle, self.variable(LEAST_GAP) * (1.0 + angle.cos()) / 2.0)
    }

    fn interpolated(&self, gap: f64) -> DVector<f64> {
        let numbers = |row: &str| {
            row.split(',').skip(1).map(|cell| cell.parse().ok()).collect::<Option<Vec<f64>>>()
        };
        let rows = self.rows.get_or_init(|| {
            self.table
                .lines()
                .filter(|row| !row.starts_with('#'))
                .filter_map(numbers)
                .map(DVector::from_vec)
                .collect()
        });
        let (x, mut sums, mut total) =
            (self.variable(gap), DVector::zeros(self.logarithms.len()), 0.0);
        for (index, row) in rows.iter().enumerate() {
            let (angle, at) = self.node(index);
            let weight = angle.sin() * if index % 2 == 0 { 1.0 } else { -1.0 }
                / if x == at { 1e-100 } else { x - at };
            sums.axpy(weight, row, 1.0);
            total += weight;
        }
        sums[SQUEEZING] /= x.exp();
        sums / total
    }

    /// The terms that grow without bound at contact.
    fn singular(&self, gap: f64) -> DVector<f64> {
        let mut terms = DVector::from_column_slice(self.logarithms) * (-PI * gap.ln());
        terms[SQUEEZING] += self.pole * PI / gap;
        terms
    }

    fn at(&self, gap: f64) -> DVector<f64> {
        if gap >= LEAST_GAP {
            return self.interpolated(gap);
        }
        // What the singular terms leave goes as 1, gap and gap · ln(gap); three gaps fix those.
        let terms = |gap: f64| Vector3::new(1.0, gap, gap * gap.ln());
        let known = [1.0, 2.0, 4.0].map(|multiple| multiple * LEAST_GAP);
        let weights = Matrix3::from_columns(&known.map(terms))
            .lu()
            .solve(&terms(gap))
            .unwrap_or(Vector3::x());
        let rests = known
            .iter()
            .zip(&weights)
            .map(|(&gap, &weight)| (self.interpolated(gap) - self.singular(gap)) * weight);
        self.singular(gap) + rests.sum::<DVector<f64>>()
    }
}

/// Two spheres of radius 1, with the second above the first on the z axis.
pub fn pair(gap: f64) -> Resistances {
    let found = PAIR.at(gap);
    let [together, against, spin, spin_cross, uu, uu_cross, uw, uw_cross, ww, ww_cross] =
        std::array::from_fn(|k| found[k]);
    Resistances {
        axial: dmatrix![together + against, together - against; together - against, together + against]
            / 2.0,
        swirl: dmatrix![spin, spin_cross; spin_cross, spin],
        // The second sphere is the first's mirror image, which reverses the coupling.
        sideways: dmatrix![
            uu, uw, uu_cross, uw_cross;
            uw, ww, -uw_cross, ww_cross;
            uu_cross, -uw_cross, uu, -uw;
            uw_cross, ww_cross, -uw, ww
        ],
    }
}

/// A sphere of radius 1.
pub fn at_wall(gap: f64) -> Resistances {
    let found = WALL.at(gap);
    let [spin, normal, uu, uw, ww] = std::array::from_fn(|k| found[k]);
    Resistances {
        axial: dmatrix![normal],
        swirl: dmatrix![spin],
        sideways: dmatrix![uu, uw; uw, ww],
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Shape;
    use crate::kernel::fluid::Fluid;
    use crate::reference::coaxial::{Effort, OnAxis, resistances};

    fn solved(has_wall: bool, gap: f64, tolerance: f64) -> Resistances {
        let meridian = &Shape::sphere(1.0).unwrap().revolved().unwrap().meridian.clone();
        let heights =
            if has_wall { vec![1.0 + gap] } else { vec![-1.0 - gap / 2.0, 1.0 + gap / 2.0] };
        let bodies: Vec<_> = heights
            .into_iter()
            .map(|height| OnAxis { meridian, stretch: [1.0; 2], height, pivot: 0.0 })
            .collect();
        let (found, error) =
            resistances(&bodies, Fluid::new(has_wall), tolerance, Effort::Full).unwrap();
        assert!(error < 100.0 * tolerance, "{gap} {error}");
        found
    }

    fn worst_error(gap: f64, tolerance: f64) -> f64 {
        let errors = [(false, pair(gap)), (true, at_wall(gap))].map(|(has_wall, found)| {
            let relative = |found: f64, truth: f64| (found - truth) / truth.abs().max(6.0 * PI);
            found.whole(1.0).zip_map(&solved(has_wall, gap, tolerance).whole(1.0), relative).amax()
        });
        crate::number::largest(errors)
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
    #[ignore = "rewrites the tables in reference_coeffs/"]
    fn regenerate_the_tables() {
        for (name, interpolant, subject, columns) in [
            ("wall", &WALL, "a unit sphere at a wall", "spin,against,uu,uw,ww"),
            (
                "pair",
                &PAIR,
                "two unit spheres",
                "together,against,spin,spin_cross,uu,uu_cross,uw,uw_cross,ww,ww_cross",
            ),
        ] {
            let mut text = format!(
                "# The resistance of {subject} at viscosity 1, at Chebyshev nodes in ln(gap / distance),\n\
                 # from blobfit's boundary elements. `against` is multiplied by gap / distance. To rewrite it:\n\
                 # cargo test --release --lib regenerate_the_table -- --ignored\n\
                 gap,{columns}\n"
            );
            for (_, x) in (0..NODES).map(|index| interpolant.node(index)) {
                let gap = interpolant.contact / (-x).exp_m1();
                let Resistances { axial, swirl, sideways: s } = solved(name == "wall", gap, 1e-11);
                let mut row = if name == "wall" {
                    vec![swirl[0], axial[0], s[(0, 0)], s[(0, 1)], s[(1, 1)]]
                } else {
                    vec![
                        axial[0] + axial[1],
                        axial[0] - axial[1],
                        swirl[0],
                        swirl[1],
                        s[(0, 0)],
                        s[(0, 2)],
                        s[(0, 1)],
                        s[(0, 3)],
                        s[(1, 1)],
                        s[(1, 3)],
                    ]
                };
                row[SQUEEZING] *= x.exp();
                text += &format!(
                    "{gap},{}\n",
                    Vec::from_iter(row.into_iter().map(crate::number::exact)).join(",")
                );
            }
            std::fs::write(
                format!("{}/reference_coeffs/sphere_{name}.csv", env!("CARGO_MANIFEST_DIR")),
                text,
            )
            .unwrap();
        }
    }
}
