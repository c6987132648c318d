//! Compares blob models' answers to one test problem with the true answer, and records the
//! differences as [`Measurement`]s.
//!
//! An answer is either the bodies' velocities under given loads, with six rows for each body, or
//! their whole mobility matrix `M`. R is the particle's radius.

use std::sync::Arc;

use super::{Abscissa, Measurement, Outcome, Quantity};
use crate::kernel::Vec3;
use crate::linalg::{Matrix, symmetric_part};
use crate::reference::pairs::PairReferences;
use crate::shape::Pose;

/// Some equal particles in unbounded fluid, with the reference solver's answer for them.
pub struct TestProblem {
    pub poses: Vec<Pose>,
    /// The least gap between the particles, in units of R.
    pub gap: f64,
    /// The gap below which a strategy with pair corrections corrects a pair, in units of R.
    pub pair_cutoff: f64,
    /// The forces and torques, or `None` if the problem asks for the whole mobility matrix.
    pub loads: Option<Matrix>,
    pub truth: Matrix,
    /// The true resistances of pairs, which all the corrected strategies share.
    pub pair_references: Arc<PairReferences>,
}

impl TestProblem {
    /// Restricts pair corrections to the neighbours in a chain, which are exactly `gap` apart.
    pub fn correcting_only_neighbours(self) -> Self {
        Self { pair_cutoff: 1.001 * self.gap, ..self }
    }
}

/// The answers of several strategies to one test problem.
pub struct Comparison<'a> {
    pub problem: &'a TestProblem,
    /// The name of the particle and its resolution.
    pub case: String,
    /// The particle's length, which locates its tip.
    pub length: f64,
    /// Each strategy's name, with its answer.
    pub answers: Vec<(String, Matrix)>,
}

impl Comparison<'_> {
    fn measurement(
        &self,
        strategy: &str,
        quantity: Quantity,
        x: Abscissa,
        samples: &[f64],
    ) -> Measurement {
        Measurement::new(&self.case, strategy, quantity, x, self.problem.gap, samples)
    }

    /// Computes the relative error in one `quantity` for every body, in every column of velocities.
    fn relative_errors(&self, quantity: Quantity, model: &Matrix, truth: &Matrix) -> Vec<f64> {
        let poses = &self.problem.poses;
        let extract = |velocities: &Matrix, body: usize, column: usize| {
            let velocity = Vec3::from(velocities.fixed_view::<3, 1>(6 * body, column));
            let spin = Vec3::from(velocities.fixed_view::<3, 1>(6 * body + 3, column));
            match quantity {
                Quantity::Rotation => spin,
                Quantity::Tip => velocity + spin.cross(&poses[body].axis()) * (self.length / 2.0),
                _ => velocity,
            }
        };
        let error = |index: usize| {
            let (body, column) = (index % poses.len(), index / poses.len());
            let exact = extract(truth, body, column);
            (extract(model, body, column) - exact).norm() / exact.norm()
        };
        (0..poses.len() * truth.ncols()).map(error).collect()
    }

    /// Applies each strategy's mobility matrix to sets of loads, and records one measurement for
    /// each set and quantity. A set comes with its ratio α of torque to force.
    pub fn record_errors_by_alpha(
        &self,
        out: &mut Outcome,
        quantities: &[Quantity],
        x: Abscissa,
        load_sets: &[(f64, Matrix)],
    ) {
        for (alpha, loads) in load_sets {
            let truth = &self.problem.truth * loads;
            for &quantity in quantities {
                for (strategy, mobility) in &self.answers {
                    let errors = self.relative_errors(quantity, &(mobility * loads), &truth);
                    let measurement = self.measurement(strategy, quantity, x, &errors);
                    out.measurements.push(Measurement { alpha: Some(*alpha), ..measurement });
                }
            }
        }
    }

    /// Records each body's error as a measurement of its own, for a problem with given loads.
    pub fn record_body_errors(&self, out: &mut Outcome, quantities: &[Quantity], x: Abscissa) {
        for &quantity in quantities {
            for (strategy, velocities) in &self.answers {
                for error in self.relative_errors(quantity, velocities, &self.problem.truth) {
                    out.measurements.push(self.measurement(strategy, quantity, x, &[error]));
                }
            }
        }
    }

    /// Records `‖M − M_true‖₂ / ‖M_true‖₂`, the paper's measure, which depends on the unit of length.
    pub fn record_matrix_errors(&self, out: &mut Outcome) {
        let norm = |matrix: &Matrix| matrix.symmetric_eigenvalues().amax();
        for (name, mobility) in &self.answers {
            let error = norm(&(mobility - &self.problem.truth)) / norm(&self.problem.truth);
            out.measurements.push(self.measurement(
                name,
                Quantity::Matrix,
                Abscissa::Gap,
                &[error],
            ));
        }
    }

    /// Records the `count` least eigenvalues of each strategy's mobility and of the true one. The
    /// function `x` gives the abscissa for an eigenvalue's rank, from 1.
    pub fn record_eigenvalues(&self, out: &mut Outcome, count: usize, x: fn(usize) -> Abscissa) {
        let models = self.answers.iter().map(|(name, mobility)| (name.as_str(), mobility));
        for (name, mobility) in models.chain([("reference", &self.problem.truth)]) {
            let mut values = symmetric_part(mobility).symmetric_eigenvalues();
            values.as_mut_slice().sort_by(f64::total_cmp);
            for (rank, &value) in (1..=count).zip(&values) {
                let measurement = self.measurement(name, Quantity::Eigenvalue, x(rank), &[value]);
                out.measurements.push(measurement);
            }
        }
    }
}
