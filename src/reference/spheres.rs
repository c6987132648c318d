//! The resistance of two equal spheres, and of one sphere above the wall, interpolated from tables
//! that the boundary elements of `coaxial` computed. The radius and the viscosity are 1.
//!
//! Let `distance` run from the centre to the other centre or to the wall. In `x = ln(gap / distance)`
//! the lubrication logarithms are linear and the far field is analytic, so one Chebyshev interpolant
//! covers every gap from a thousandth of the radius up. Smaller gaps are extrapolated with the
//! leading lubrication terms of Jeffrey and Onishi (J. Boundary Mech. 139, 1984), in which the wall is
//! a second sphere of infinite radius. After changing `MIN_GAP` or `NODES`, run
//! `cargo test --release --lib regenerate_the_tables -- --ignored`, and then the tests below.

use std::f64::consts::PI;
use std::sync::OnceLock;

use nalgebra::{DVector, Matrix3, Vector3, dmatrix};

use super::coaxial::Resistances;

/// The smallest tabulated gap. Below it the extrapolation is good to 1e-5.
const MIN_GAP: f64 = 1e-3;
/// The number of Chebyshev nodes, which makes the interpolant good to 1e-9.
const NODES: usize = 44;
/// The index of the resistance to closing the gap. The tables hold that resistance times `eˣ`,
/// which removes its pole at contact.
const SQUEEZING: usize = 1;

struct Interpolant {
    /// Comma-separated text with a row for each node: the gap, and then the coefficients.
    table: &'static str,
    rows: OnceLock<Vec<DVector<f64>>>,
    /// The distance from the centre to the other centre, or to the wall, at contact.
    contact: f64,
    /// The factor of `π / gap` in the squeezing resistance near contact.
    pole: f64,
    /// The factor of `π ln(1 / gap)` in each coefficient near contact.
    logarithms: &'static [f64],
}

/// The first two coefficients are for translation along the axis, together and against each other.
/// Then follow, each as a self term and a cross term: spin about the axis, and for motion across
/// the axis translation (`uu`), its coupling to rotation (`uw`) and rotation (`ww`).
static PAIR: Interpolant = Interpolant {
    table: include_str!("../../reference_coeffs/sphere_pair.csv"),
    rows: OnceLock::new(),
    contact: 2.0,
    pole: 3.0,
    logarithms: &[0.0, 2.7, 0.0, 0.0, 1.0, -1.0, 1.0, 1.0, 1.6, 0.4],
};

/// The coefficients are for spin about the wall's normal, translation along the normal, and then
/// `uu`, `uw` and `ww` as for the pair.
static WALL: Interpolant = Interpolant {
    table: include_str!("../../reference_coeffs/sphere_wall.csv"),
    rows: OnceLock::new(),
    contact: 1.0,
    pole: 6.0,
    logarithms: &[0.0, 1.2, 3.2, -0.8, 3.2],
};

impl Interpolant {
    /// The interpolation variable `x = ln(gap / distance)`.
    fn variable(&self, gap: f64) -> f64 {
        -(self.contact / gap).ln_1p()
    }

    /// A Chebyshev node's angle, and its `x`.
    fn node(&self, index: usize) -> (f64, f64) {
        let angle = PI * (index as f64 + 0.5) / NODES as f64;
        (angle, self.variable(MIN_GAP) * (1.0 + angle.cos()) / 2.0)
    }

    fn parse_table(&self) -> Vec<DVector<f64>> {
        let numbers = |row: &str| -> Option<Vec<f64>> {
            row.split(',').skip(1).map(|cell| cell.parse().ok()).collect()
        };
        let rows = self.table.lines().filter(|row| !row.starts_with('#'));
        rows.filter_map(numbers).map(DVector::from_vec).collect()
    }

    /// The coefficients at a gap within the table, by the barycentric formula.
    fn interpolated(&self, gap: f64) -> DVector<f64> {
        let x = self.variable(gap);
        let (mut sums, mut total) = (DVector::zeros(self.logarithms.len()), 0.0);
        for (index, row) in self.rows.get_or_init(|| self.parse_table()).iter().enumerate() {
            let (angle, node) = self.node(index);
            let sign = if index % 2 == 0 { 1.0 } else { -1.0 };
            let weight = angle.sin() * sign / if x == node { 1e-100 } else { x - node };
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

    /// The coefficients at any positive gap.
    fn at(&self, gap: f64) -> DVector<f64> {
        if gap >= MIN_GAP {
            return self.interpolated(gap);
        }
        // The regular part is a combination of 1, gap and gap · ln(gap), fitted at three gaps.
        let basis = |gap: f64| Vector3::new(1.0, gap, gap * gap.ln());
        let gaps = [1.0, 2.0, 4.0].map(|multiple| multiple * MIN_GAP);
        let system = Matrix3::from_columns(&gaps.map(basis));
        let weights = system.lu().solve(&basis(gap)).unwrap_or(Vector3::x());
        let regular = |k: usize| (self.interpolated(gaps[k]) - self.singular(gaps[k])) * weights[k];
        self.singular(gap) + (0..3).map(regular).sum::<DVector<f64>>()
    }
}

/// The resistance of two spheres, with the second above the first on the z axis.
pub fn pair(gap: f64) -> Resistances {
    let found = PAIR.at(gap);
    let [together, against, spin, spin_cross, uu, uu_cross, uw, uw_cross, ww, ww_cross] =
        std::array::from_fn(|k| found[k]);
    let (axial, axial_cross) = (together + against, together - against);
    Resistances {
        axial: dmatrix![axial, axial_cross; axial_cross, axial] / 2.0,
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

/// The resistance of one sphere above the wall.
pub fn at_wall(gap: f64) -> Resistances {
    let found = WALL.at(gap);
    let [spin, normal, uu, uw, ww] = std::array::from_fn(|k| found[k]);
    let sideways = dmatrix![uu, uw; uw, ww];
    Resistances { axial: dmatrix![normal], swirl: dmatrix![spin], sideways }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Shape;
    use crate::fluid::Boundary;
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
            resistances(&bodies, Boundary::new(has_wall), tolerance, Effort::Full).unwrap();
        assert!(error < 100.0 * tolerance, "{gap} {error}");
        found
    }

    fn worst_error(gap: f64, tolerance: f64) -> f64 {
        let errors = [(false, pair(gap)), (true, at_wall(gap))].map(|(has_wall, found)| {
            let relative = |found: f64, truth: f64| (found - truth) / truth.abs().max(6.0 * PI);
            found
                .to_matrix(1.0)
                .zip_map(&solved(has_wall, gap, tolerance).to_matrix(1.0), relative)
                .amax()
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
