//! Solves `(R₀ + R₊) U = F` for the preconditioner, where `R₀` holds the 6×6 resistance of each
//! isolated body and `R₊` is the sum of the positive semi-definite parts of the stiff corrections.
//!
//! A film can resist a millionfold more than a body does. With those pairs solved exactly here, by
//! a sparse Cholesky factorisation, the outer iteration hardly slows as gaps close. It copes
//! with the softer pairs by itself, and leaving them out keeps the factor sparse.

use nalgebra::Matrix6;
use rayon::prelude::*;

use super::close_pair::ClosePair;
use super::system::{inverse, vector6};
use crate::error::{Result, unmet};
use crate::linalg::Matrix;
use crate::lubrication::Matrix12;
use crate::sparse::{Factor, Pattern};

/// A pair is stiff if it resists some motion by more than this fraction of what its bodies do
/// alone. A larger fraction makes the factor sparser, and costs iterations;
/// `cargo bench -- lubrication` shows both.
const MIN_STIFFNESS: f64 = 0.3;
/// The most pairs, and the most entries of the factor, which then takes 500 MB. Past these, only
/// the stiffest pairs are kept.
const MAX_PAIRS: usize = 200_000;
const MAX_FILL: usize = 60_000_000;

pub struct StiffPairs {
    /// The inverses of the blocks of `R₀`, which serve the bodies that are in no stiff pair.
    mobilities: Vec<Matrix6<f64>>,
    /// The other bodies, in ascending order.
    coupled: Vec<usize>,
    factor: Option<(Pattern, Factor)>,
}

/// A pair's largest resistance relative to those of its bodies, and the positive semi-definite part
/// of its matrix.
fn positive_part(pair: &ClosePair, resistances: &[Matrix6<f64>]) -> (f64, ClosePair) {
    // Scaling by the diagonal of `R₀` frees the eigenvalues of units.
    let roots = pair.rows().map(|row| resistances[row / 6][(row % 6, row % 6)].sqrt());
    let scale = Matrix12::from_fn(|row, column| roots[row] * roots[column]);
    let mut eigen = pair.resistance.component_div(&scale).symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = value.max(0.0));
    let resistance = eigen.recompose().component_mul(&scale);
    (eigen.eigenvalues.max(), ClosePair { resistance, first_moment: None, ..*pair })
}

/// The entries on and under the diagonal of a square matrix of some `size`.
fn lower_triangle(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |row| (0..=row).map(move |column| (row, column)))
}

/// The entries of `R₀ + R₊` for some `coupled` bodies and their `pairs`, each with its row and column.
fn entries(
    resistances: &[Matrix6<f64>],
    coupled: &[usize],
    pairs: &[(f64, ClosePair)],
) -> impl Iterator<Item = ([usize; 2], f64)> {
    let of_bodies = coupled.iter().enumerate().flat_map(move |(place, &body)| {
        lower_triangle(6).map(move |(row, column)| {
            ([6 * place + row, 6 * place + column], resistances[body][(row, column)])
        })
    });
    of_bodies.chain(pairs.iter().flat_map(move |(_, pair)| {
        let places =
            pair.bodies.indices().map(|body| coupled.partition_point(|&other| other < body));
        let entry = move |(row, column)| {
            (
                [row, column].map(|k: usize| 6 * places[k / 6] + k % 6),
                pair.resistance[(row, column)],
            )
        };
        lower_triangle(6 * pair.bodies.members().count()).map(entry)
    }))
}

impl StiffPairs {
    /// Takes the blocks of `R₀` in the lab's axes, and all the `corrections`.
    pub fn new(resistances: &[Matrix6<f64>], corrections: &[ClosePair]) -> Result<Self> {
        let mobilities = resistances.iter().copied().map(inverse).collect::<Result<_>>()?;
        let parts = corrections.par_iter().map(|pair| positive_part(pair, resistances));
        let mut pairs: Vec<_> = parts.filter(|part| part.0 > MIN_STIFFNESS).collect();
        pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
        pairs.truncate(MAX_PAIRS);
        while !pairs.is_empty() {
            let mut coupled =
                Vec::from_iter(pairs.iter().flat_map(|(_, pair)| pair.bodies.members()));
            coupled.sort_unstable();
            coupled.dedup();
            let pattern = Pattern::new(
                6 * coupled.len(),
                entries(resistances, &coupled, &pairs).map(|entry| entry.0),
            );
            if let Some(pattern) = pattern.filter(|pattern| pattern.fill() <= MAX_FILL) {
                let factor =
                    pattern.factorise(entries(resistances, &coupled, &pairs).map(|entry| entry.1));
                let factor = factor.ok_or_else(|| {
                    unmet!("the close pairs are too stiff to solve for; widen the narrowest gaps")
                })?;
                return Ok(Self { mobilities, coupled, factor: Some((pattern, factor)) });
            }
            pairs.truncate(pairs.len() * 3 / 4);
        }
        Ok(Self { mobilities, coupled: Vec::new(), factor: None })
    }

    /// The velocities under some `loads`, with six numbers for each body.
    pub fn velocities(&self, loads: &[f64]) -> Vec<f64> {
        let alone = |(body, mobility): (usize, &Matrix6<f64>)| {
            <[f64; 6]>::from(mobility * vector6(loads, body))
        };
        let mut velocities = Vec::from_iter(self.mobilities.iter().enumerate().flat_map(alone));
        if let Some((pattern, factor)) = &self.factor {
            let rows = || self.coupled.iter().flat_map(|body| 6 * body..6 * body + 6);
            let coupled = pattern.solve(
                factor,
                Matrix::from_iterator(6 * self.coupled.len(), 1, rows().map(|row| loads[row])),
            );
            rows().zip(&coupled).for_each(|(row, &velocity)| velocities[row] = velocity);
        }
        velocities
    }
}
