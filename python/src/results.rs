//! The solver's results, as the dictionaries from which Python makes its classes of the same names.

use blobfit::{LubricatedPair, Overlap};
use pyo3::prelude::*;

use crate::arrays::Rows;

fn index_pairs(overlaps: &[Overlap]) -> Vec<(usize, usize)> {
    overlaps.iter().map(|overlap| overlap.bodies.into()).collect()
}

#[derive(IntoPyObject)]
pub struct Solution {
    velocities: Rows<6>,
    loads: Rows<6>,
    hinge_rates: Vec<f64>,
    hinge_torques: Vec<f64>,
    blob_forces: Rows<3>,
    tip_velocities: Rows<3>,
    /// Each stresslet is three consecutive rows.
    stresslets: Rows<3>,
    iterations: usize,
    residual: f64,
    corrected_pairs: usize,
    contact_error: Option<f64>,
    positive_definite: bool,
    estimated_error: Option<f64>,
    overlaps: Vec<(usize, usize)>,
}

impl From<blobfit::Solution> for Solution {
    fn from(solution: blobfit::Solution) -> Self {
        let tips = solution.tip_velocities.iter().map(|tip| tip.unwrap_or([f64::NAN; 3]));
        Self {
            velocities: Rows(solution.velocities),
            loads: Rows(solution.loads),
            hinge_rates: solution.hinge_rates,
            hinge_torques: solution.hinge_torques,
            blob_forces: Rows(solution.blob_forces),
            tip_velocities: Rows(tips.collect()),
            stresslets: Rows(solution.stresslets.concat()),
            iterations: solution.iterations,
            residual: solution.residual,
            corrected_pairs: solution.corrected_pairs,
            contact_error: solution.contact_error,
            positive_definite: solution.positive_definite,
            estimated_error: solution.estimated_error,
            overlaps: index_pairs(&solution.overlaps),
        }
    }
}

#[derive(IntoPyObject)]
pub struct Mobility {
    /// The entries row by row, six at a time.
    matrix: Rows<6>,
    corrected_pairs: usize,
    contact_error: Option<f64>,
    positive_definite: bool,
    estimated_error: Option<f64>,
    overlaps: Vec<(usize, usize)>,
}

impl From<blobfit::Mobility> for Mobility {
    fn from(mobility: blobfit::Mobility) -> Self {
        Self {
            matrix: Rows(mobility.rows.iter().flat_map(|row| row.as_chunks().0).copied().collect()),
            corrected_pairs: mobility.corrected_pairs,
            contact_error: mobility.contact_error,
            positive_definite: mobility.positive_definite,
            estimated_error: mobility.estimated_error,
            overlaps: index_pairs(&mobility.overlaps),
        }
    }
}

#[derive(IntoPyObject)]
pub struct LubricatedPairs {
    /// The wall is the body −1.
    pairs: Vec<[i64; 2]>,
    shifts: Rows<3>,
    gaps: Vec<f64>,
    points: Rows<3>,
    normals: Rows<3>,
    /// Each resistance is twelve consecutive rows.
    resistances: Rows<12>,
    slip_loads: Rows<12>,
}

impl From<Vec<LubricatedPair>> for LubricatedPairs {
    fn from(pairs: Vec<LubricatedPair>) -> Self {
        let indices =
            |pair: &LubricatedPair| [pair.first as i64, pair.second.map_or(-1, |body| body as i64)];
        Self {
            pairs: pairs.iter().map(indices).collect(),
            shifts: Rows(pairs.iter().map(|pair| pair.shift).collect()),
            gaps: pairs.iter().map(|pair| pair.gap).collect(),
            points: Rows(pairs.iter().map(|pair| pair.point).collect()),
            normals: Rows(pairs.iter().map(|pair| pair.normal).collect()),
            resistances: Rows(pairs.iter().flat_map(|pair| pair.resistance).collect()),
            slip_loads: Rows(pairs.iter().map(|pair| pair.slip_loads).collect()),
        }
    }
}
