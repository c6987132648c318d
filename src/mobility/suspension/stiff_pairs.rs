//! Solves `Jᵀ (R₀ + R₊) J u = Jᵀ F` for the preconditioner, where `R₀` holds the 6×6 resistance of each
//! isolated body, `R₊` is the sum of the positive semi-definite parts of the stiff corrections, and `J` has the
//! motions that the constraints allow.
//!
//! A film can resist a millionfold more than a body does. With those pairs solved exactly here, by
//! a sparse Cholesky factorisation, the outer iteration hardly slows as gaps close. It copes
//! with the softer pairs by itself, and leaving them out keeps the factor sparse.

use std::collections::BTreeMap;

use nalgebra::{DVector, Matrix6};
use rayon::prelude::*;

use super::close_pair::ClosePair;
use super::system::{Member, System, inverse, vector6};
use crate::error::{Result, unmet};
use crate::linalg::{Matrix, dynamic};
use crate::lubrication::Matrix12;
use crate::sparse::{Factor, Pattern};

/// A pair is stiff if the norm of its resistance is over this fraction of what its bodies have
/// alone. A larger fraction makes the factor sparser, and costs iterations;
/// `cargo bench -- lubrication` shows both.
const MIN_STIFFNESS: f64 = 0.3;
/// The most pairs, and the most entries of the factor, which then takes 500 MB. Past these, only
/// the stiffest pairs are kept.
const MAX_PAIRS: usize = 200_000;
const MAX_FILL: usize = 60_000_000;

pub struct StiffPairs {
    /// The inverses of the blocks of `R₀`, which serve the free bodies that are in no stiff pair.
    mobilities: Vec<Matrix6<f64>>,
    coupled: Coupled,
    factor: Option<(Pattern, Factor)>,
}

/// The sizes against which the entries of a `pair`'s resistance are free of units, from the `roots` of the diagonal of `R₀`.
fn scale(pair: &ClosePair, roots: &[[f64; 6]]) -> Matrix12 {
    let roots = pair.bodies.rows().map(|row| roots[row / 6][row % 6]);
    Matrix12::from_fn(|row, column| roots[row] * roots[column])
}

/// A `pair` with only the positive semi-definite part of its resistance.
fn positive_part(pair: &ClosePair, roots: &[[f64; 6]]) -> ClosePair {
    let scale = scale(pair, roots);
    let mut eigen = pair.resistance.component_div(&scale).symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = value.max(0.0));
    ClosePair::plain(pair.bodies, eigen.recompose().component_mul(&scale))
}

/// The unknowns of the factor: six for each free body in a stiff pair, and then those of every linkage.
struct Coupled {
    /// Those free bodies, in ascending order.
    free: Vec<usize>,
    /// The first unknown of each linkage, and then the number of all the unknowns.
    starts: Vec<usize>,
}

impl Coupled {
    fn new(system: &System, pairs: &[(f64, &ClosePair)]) -> Self {
        let members = pairs.iter().flat_map(|(_, pair)| pair.bodies.members());
        let mut free =
            Vec::from_iter(members.filter(|&body| system.kinematics.place(body).is_none()));
        free.sort_unstable();
        free.dedup();
        let mut starts = vec![6 * free.len()];
        for linkage in &system.kinematics.linkages {
            starts.push(starts[starts.len() - 1] + linkage.motions.basis.ncols());
        }
        Self { free, starts }
    }

    fn len(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// A body's first unknown, and its six rows of `J` unless they are the identity.
    fn of_body(&self, system: &System, body: usize) -> (usize, Option<Matrix>) {
        match system.kinematics.place(body) {
            Some((linkage, place)) => (
                self.starts[linkage],
                Some(system.kinematics.linkages[linkage].motions.basis.rows(6 * place, 6).into()),
            ),
            None => (6 * self.free.partition_point(|&other| other < body), None),
        }
    }

    /// The blocks on and under the diagonal of the matrix, by their first row and column.
    fn blocks(&self, system: &System, pairs: &[(f64, &ClosePair)]) -> BTreeMap<[usize; 2], Matrix> {
        let of_free = self.free.iter().map(|&body| dynamic(&system.resistances[body]));
        let of_linkages = system.weighted.iter().map(|weighted| weighted.resistance.clone());
        let own = (0..).step_by(6).zip(of_free).chain(self.starts.iter().copied().zip(of_linkages));
        let mut blocks: BTreeMap<_, _> = own
            .filter(|(_, block)| !block.is_empty())
            .map(|(start, block)| ([start; 2], block))
            .collect();
        for (_, pair) in pairs {
            let sides = Vec::from_iter(
                pair.bodies.members().map(|body| self.of_body(system, body)).enumerate(),
            );
            for ((i, (row, left)), (j, (column, right))) in
                sides.iter().flat_map(|a| sides.iter().map(move |b| (a, b)))
            {
                let block = dynamic(&pair.resistance.fixed_view::<6, 6>(6 * i, 6 * j).into());
                let block = left.iter().fold(block, |block, left| left.tr_mul(&block));
                let block = right.iter().fold(block, |block, right| block * right);
                if row >= column && !block.is_empty() {
                    blocks.entry([*row, *column]).and_modify(|sum| *sum += &block).or_insert(block);
                }
            }
        }
        blocks
    }
}

/// The entries of some `blocks` that are on or under the diagonal, each with its row and column.
fn entries(blocks: &BTreeMap<[usize; 2], Matrix>) -> impl Iterator<Item = ([usize; 2], f64)> {
    let all = blocks.iter().flat_map(|(&[row, column], block)| {
        block
            .iter()
            .enumerate()
            .map(move |(k, &value)| ([row + k % block.nrows(), column + k / block.nrows()], value))
    });
    all.filter(|([row, column], _)| row >= column)
}

impl StiffPairs {
    pub fn new(system: &System) -> Result<Self> {
        let mobility = |member: &Member| {
            member.in_lab(&system.kinds[member.kind].isolated.factorised.mobility)
        };
        let mobilities = Vec::from_iter(system.members.iter().map(mobility));
        let root = |body: usize| Ok(inverse(mobilities[body])?.diagonal().map(f64::sqrt).into());
        let scaled = if system.corrections.is_empty() { 0 } else { mobilities.len() };
        let roots: Vec<[f64; 6]> = (0..scaled).map(root).collect::<Result<_>>()?;
        let indefinite = system.corrections.par_iter().filter(|pair| !pair.is_semi_definite);
        let parts: Vec<_> = indefinite.map(|pair| positive_part(pair, &roots)).collect();
        let all = system.corrections.iter().filter(|pair| pair.is_semi_definite).chain(&parts);
        let all =
            all.map(|pair| (pair.resistance.component_div(&scale(pair, &roots)).norm(), pair));
        let mut pairs = Vec::from_iter(all.filter(|(stiffness, _)| *stiffness > MIN_STIFFNESS));
        pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
        pairs.truncate(MAX_PAIRS);
        loop {
            let coupled = Coupled::new(system, &pairs);
            if coupled.len() == 0 {
                return Ok(Self { mobilities, coupled, factor: None });
            }
            let blocks = coupled.blocks(system, &pairs);
            let too_stiff =
                || unmet!("the close pairs are too stiff to solve for; widen the narrowest gaps");
            let pattern = Pattern::new(coupled.len(), entries(&blocks).map(|entry| entry.0))
                .ok_or_else(too_stiff)?;
            if pattern.fill() <= MAX_FILL || pairs.is_empty() {
                let factor = pattern
                    .factorise(entries(&blocks).map(|entry| entry.1))
                    .ok_or_else(too_stiff)?;
                return Ok(Self { mobilities, coupled, factor: Some((pattern, factor)) });
            }
            pairs.truncate(pairs.len() * 3 / 4);
        }
    }

    /// The velocities under some `loads`, with six numbers for each body.
    pub fn velocities(&self, system: &System, loads: &[f64]) -> Vec<f64> {
        let alone = |(body, mobility): (usize, &Matrix6<f64>)| {
            <[f64; 6]>::from(mobility * vector6(loads, body))
        };
        let mut velocities = Vec::from_iter(self.mobilities.iter().enumerate().flat_map(alone));
        let (linkages, rows) = (&system.kinematics.linkages, || {
            self.coupled.free.iter().flat_map(|body| 6 * body..6 * body + 6)
        });
        let mut reduced = Vec::from_iter(rows().map(|row| loads[row]));
        linkages.iter().for_each(|linkage| {
            reduced.extend(&linkage.motions.basis.tr_mul(&linkage.select(loads)))
        });
        let reduced = Matrix::from_vec(self.coupled.len(), 1, reduced);
        let unknowns = self
            .factor
            .iter()
            .fold(reduced, |reduced, (pattern, factor)| pattern.solve(factor, reduced));
        rows().zip(&unknowns).for_each(|(row, &velocity)| velocities[row] = velocity);
        for (linkage, ends) in linkages.iter().zip(self.coupled.starts.windows(2)) {
            let own = DVector::from_column_slice(&unknowns.as_slice()[ends[0]..ends[1]]);
            linkage.store(&(&linkage.motions.basis * own), &mut velocities);
        }
        velocities
    }
}
