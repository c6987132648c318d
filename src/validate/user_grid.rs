//! Measures a user's grid on pairs of particles, and finds the gap below which pair corrections pay.
//!
//! The *pair error* at a gap is the relative error of the two particles' 12×12 mobility matrix, under
//! the worst load and at the worst of some poses. The *self error* is the same measure for one
//! isolated particle. A correction cannot lower the self error, so it pays only while the pair error
//! is over twice the self error, and over the accuracy that the user needs.

use super::runner::self_error;
use super::{Abscissa, Measurement, Outcome, Quantity};
use crate::calibrate::Grid;
use crate::calibrate::cases::TestCases;
use crate::error::Result;
use crate::reference::cases::Truth;

use crate::mobility::suspension::Body;
use crate::reference::Particle;
use crate::shape::Shape;

/// The gaps that are measured, in units of the particle's radius R.
pub const GAPS: [f64; 7] = [0.5, 1.0, 2.0, 4.0, 10.0, 20.0, 50.0];

/// A grid's errors on pairs, and the cut-off for corrections that follows from those errors.
pub struct PairErrors {
    /// The pair error at each of the [`GAPS`].
    pub errors: Vec<f64>,
    /// For a swimmer, the error in the motion of two at each gap, over the swimming speed.
    pub swimming_errors: Vec<f64>,
    pub self_error: f64,
    /// The pair error above which a correction pays.
    pub threshold: f64,
    /// The gap at which the pair error falls to the threshold, in the particle's units. It is zero
    /// if the error is under the threshold at every gap tried.
    pub cutoff: f64,
    /// The errors and the threshold, as measurements for a table and a figure.
    pub outcome: Outcome,
}

/// Measures a grid's pair errors at `poses` random poses for each gap, and at two fixed poses.
pub fn measure_pairs(
    grid: &Grid,
    shape: &Shape,
    poses: usize,
    seed: u64,
    accuracy: f64,
) -> Result<PairErrors> {
    let particle = Particle::with_reference(shape, grid.reference.as_ref());

    let reference = particle.reference()?;
    let self_error = self_error(&Body::of_model(&grid.model())?, &reference)?;
    let errors = TestCases::measuring(&particle, &GAPS, poses, seed)?.errors(&grid.model())?;
    let threshold = (2.0 * self_error.max(reference.estimated_error.unwrap_or(0.0))).max(accuracy);
    let cutoff = crossing_gap(&errors, threshold) * shape.radius();

    let case = grid.title();
    let point = |curve: &str, gap: f64, error: f64| {
        Measurement::new(&case, curve, Quantity::Pair, Abscissa::Gap, gap, &[error])
    };
    let measured = GAPS.iter().zip(&errors).map(|(&gap, &error)| point("worst pose", gap, error));
    let threshold_line = GAPS.map(|gap| point("corrections pay above this", gap, threshold));
    let mut swimming_errors = Vec::new();
    if let Some(lone) = grid.lone_swimmer(&particle)? {
        let truth = Truth { particle: &particle, swimmer: Some(&lone) };
        let cases = TestCases::swimming(truth, &GAPS, poses, seed, None)?;
        swimming_errors = cases.swimming_errors(&grid.body()?, lone.scales)?;
    }
    let swimming = GAPS.iter().zip(&swimming_errors).map(|(&gap, &error)| Measurement {
        quantity: Quantity::Swimming,
        ..point("worst pose", gap, error)
    });
    let measurements = measured.chain(threshold_line).chain(swimming).collect();
    let outcome = Outcome { measurements, findings: Vec::new() };
    Ok(PairErrors { errors, swimming_errors, self_error, threshold, cutoff, outcome })
}

/// Finds the gap, in units of R, beyond which the `errors` at [`GAPS`] stay under the `threshold`.
fn crossing_gap(errors: &[f64], threshold: f64) -> f64 {
    let Some(last) = errors.iter().rposition(|&error| error > threshold) else { return 0.0 };
    let excess = errors[last] / threshold;
    if last + 1 == GAPS.len() {
        // Beyond the gaps tried, the error falls as the cube of the distance.
        return GAPS[last] * excess.cbrt();
    }
    // Between two gaps, the error is interpolated as a power law.
    let fraction = excess.ln() / (errors[last] / errors[last + 1]).ln();
    GAPS[last] * (GAPS[last + 1] / GAPS[last]).powf(fraction)
}
