//! A user's grid: its pair error against the gap, and the gap below which corrections pay.

use super::lab::error_alone;
use super::{Measurement, Outcome, Quantity, View};
use crate::calibrate::Grid;
use crate::calibrate::pair::cases::TestCases;
use crate::error::Result;
use crate::mobility::suspension::{Settings, Solver};
use crate::reference::Particle;

use crate::shape::Shape;

/// In units of R.
const GAPS: [f64; 7] = [0.5, 1.0, 2.0, 4.0, 10.0, 20.0, 50.0];

pub struct PairStudy {
    /// The gap in the particle's units, and the worst error there.
    pub errors: Vec<[f64; 2]>,
    pub self_error: f64,
    /// The error that corrections are to bring pairs down to.
    pub level: f64,
    /// Where the pair error falls to that level; zero if it is there at every gap tried.
    pub cutoff: f64,
    pub outcome: Outcome,
}

/// A correction cannot lower the self error, so it pays while the pair error is over twice that,
/// and over the `accuracy` that the user needs.
pub fn study(
    grid: &Grid,
    shape: &Shape,
    poses: usize,
    seed: u64,
    accuracy: f64,
) -> Result<PairStudy> {
    let (particle, solver) = (
        Particle::with_reference(shape, grid.reference.as_ref()),
        Solver::new(vec![grid.body()?], Settings::default())?,
    );
    let reference = particle.reference()?;
    let self_error = error_alone(&solver, &reference)?;
    let errors = TestCases::measuring(&particle, &GAPS, poses, seed)?.errors(&grid.model())?;
    let level = (2.0 * self_error.max(reference.estimated_error.unwrap_or(0.0))).max(accuracy);
    let cutoff = match errors.iter().rposition(|&error| error > level) {
        None => 0.0,
        // Beyond the gaps tried, the error falls as the cube of the distance.
        Some(last) if last + 1 == GAPS.len() => GAPS[last] * (errors[last] / level).cbrt(),
        Some(k) => {
            GAPS[k]
                * (GAPS[k + 1] / GAPS[k])
                    .powf((errors[k] / level).ln() / (errors[k] / errors[k + 1]).ln())
        }
    };
    let measure = |strategy: &str, gap: f64, value: f64| Measurement {
        case: format!("{}-grid of {} blobs", grid.matching.name(), grid.n_blobs),
        strategy: strategy.into(),
        quantity: Quantity::Pair,
        view: View::Gap,
        gap,
        alpha: None,
        value,
        mean: value,
    };
    let measured = GAPS.iter().zip(&errors).map(|(&gap, &error)| measure("worst pose", gap, error));
    let measurements =
        measured.chain(GAPS.map(|gap| measure("corrections pay above this", gap, level))).collect();
    Ok(PairStudy {
        errors: GAPS.iter().zip(errors).map(|(gap, error)| [gap * shape.radius(), error]).collect(),
        self_error,
        level,
        cutoff: cutoff * shape.radius(),
        outcome: Outcome { measurements, findings: Vec::new() },
    })
}
