//! The true motion of a few bodies.
//!
//! GMRES finds the flows that their responses send each other. Each body is resolved as its
//! narrowest gap demands, and the error estimate is the change between two resolutions, plus each
//! body's error alone.

mod scene;

use nalgebra::Matrix3;

use super::PosedParticle;
use super::response::Fineness;
use crate::error::{Error, Result, invalid, require, unmet};
use crate::linalg::{Matrix, symmetric_part, unit_free_error};
use crate::monitor::{Task, proceed, warn};
use crate::number::{largest, rounded};
use scene::{Answer, Scene};

/// The work grows as their square.
const MOST_BODIES: usize = 12;
/// Rounding and regularisation leave about this much.
const FLOOR: f64 = 1e-11;
/// Coarse responses do no better, however far apart.
const COARSE_FLOOR: f64 = 1e-5;
/// The most source-target pairs times sets of loads: a few seconds for each iteration.
const MOST_WORK: f64 = 3e10;
const SAMPLE_WORK: f64 = 2e8;

#[derive(Clone, Copy, Debug)]
pub enum Accuracy {
    /// It is an error if the estimate is larger.
    Required(f64),
    /// Of the flow between the bodies, if that can be afforded. The estimate says what was reached.
    Wanted(f64),
    /// The same for one of many samples: coarse bodies take under a second or so.
    Sampled(f64),
}

impl Accuracy {
    pub fn warn_if_short(self, reached: f64) {
        if matches!(self, Self::Wanted(wanted) if reached > 2.0 * wanted) {
            warn(format!(
                "at so narrow a gap, the true motion of these shapes is good to only {reached:.0e}"
            ));
        }
    }
}

/// The velocities for each column of `loads`, relative to a pure straining flow's at each origin.
pub fn velocities(
    bodies: &[PosedParticle],
    loads: &Matrix,
    strain: &Matrix3<f64>,
    accuracy: Accuracy,
) -> Result<Answer> {
    refine(bodies, loads, strain, accuracy, &|scene, coarse, fine| {
        scene.relative_change(coarse, fine, strain)
    })
}

/// The mobility matrix. Its error is the worst over all loads.
pub fn mobility(bodies: &[PosedParticle], accuracy: Accuracy) -> Result<Answer> {
    let loads = Matrix::identity(6 * bodies.len(), 6 * bodies.len());
    let change =
        |_: &Scene, coarse: &Matrix, fine: &Matrix| unit_free_error(coarse, &symmetric_part(fine));
    let answer = refine(bodies, &loads, &Matrix3::zeros(), accuracy, &change)?;
    Ok(Answer { velocities: symmetric_part(&answer.velocities), ..answer })
}

fn refine(
    bodies: &[PosedParticle],
    loads: &Matrix,
    strain: &Matrix3<f64>,
    accuracy: Accuracy,
    change: &dyn Fn(&Scene, &Matrix, &Matrix) -> f64,
) -> Result<Answer> {
    let count = bodies.len();
    require!(
        count <= MOST_BODIES,
        "the reference solver takes {MOST_BODIES} bodies, not {count}; use ‹method› multiblob"
    );
    let (rates, narrowest) = decay_rates(bodies)?;
    let (Accuracy::Required(tolerance)
    | Accuracy::Wanted(tolerance)
    | Accuracy::Sampled(tolerance)) = accuracy;
    let (is_required, is_coarse) =
        (matches!(accuracy, Accuracy::Required(_)), bodies.iter().any(|body| body.0.is_coarse()));
    let at =
        |digits: f64| rates.iter().map(|&rate| Fineness::new(digits, rate)).collect::<Vec<_>>();
    let out_of_reach = |reached: Option<f64>| {
        let place =
            narrowest.map(|gap| format!(" at a gap of {} R", rounded(gap, 2))).unwrap_or_default();
        let advice = reached
            .map_or("widen the gap".into(), |error| format!("about {error:.0e} is within reach"));
        unmet!(
            "a tolerance of {tolerance:e} is out of the reference solver's reach{place}; {advice}"
        )
    };
    let most =
        if is_coarse && matches!(accuracy, Accuracy::Sampled(_)) { SAMPLE_WORK } else { MOST_WORK };
    // The first comparison is made even if it is dear.
    let affordable = |digits: f64| {
        is_affordable(
            bodies,
            &at(digits),
            loads.ncols(),
            if digits > 3.0 { most } else { MOST_WORK },
        )
    };
    // A coarse response's digits are only a measure of its size.
    let mut digits = if is_coarse { 3.0 } else { (-tolerance.log10() - 1.01).ceil().max(3.0) };
    while !is_required && digits > 2.0 && !affordable(next_digits(digits)) {
        digits -= 1.0;
    }
    if is_coarse && tolerance < COARSE_FLOOR && is_required {
        return Err(out_of_reach(Some(10.0 * COARSE_FLOOR)));
    }
    if tolerance < 2.0 * FLOOR || !affordable(next_digits(digits)) {
        let best =
            (2..=10).rev().find(|&digits| !is_coarse && affordable(next_digits(f64::from(digits))));
        return Err(out_of_reach(best.map(|digits| 10_f64.powi(-digits))));
    }

    let task = Task::open("the true motion");
    bodies.iter().filter(|_| is_required).try_for_each(|body| body.0.sharpen(tolerance / 2.0))?;
    let solve = |digits: f64| {
        task.rename(format!("the true motion, to {digits} digits"));
        let scene = Scene::new(bodies, &at(digits))?;
        let answer = scene.solve(loads, strain, tolerance / 20.0);
        proceed()?;
        Ok::<_, Error>((scene, answer))
    };
    let (mut coarse, mut reached) = (solve(digits)?.1, None);
    while digits < 15.0 && affordable(next_digits(digits)) {
        digits = next_digits(digits);
        let (scene, fine) = solve(digits)?;
        let alone =
            bodies.iter().zip(at(digits)).map(|(body, fineness)| body.0.error_alone(fineness));
        let alone = largest(alone.collect::<Result<Vec<f64>>>()?);
        let changed = change(&scene, &coarse.velocities, &fine.velocities);
        let estimated_error = changed + alone + fine.residual + FLOOR;
        let is_last = digits >= 15.0 || !affordable(next_digits(digits));
        let is_settled = is_coarse && changed + fine.residual <= tolerance
            || is_last && estimated_error.is_finite();
        if estimated_error <= tolerance || !is_required && is_settled {
            return Ok(Answer { estimated_error, ..fine });
        }
        (coarse, reached) = (fine, Some(reached.unwrap_or(1.0_f64).min(2.0 * estimated_error)));
    }
    Err(out_of_reach(reached))
}

/// Late digits come slowly, and a step must still at least halve the error.
fn next_digits(digits: f64) -> f64 {
    digits + if digits < 8.0 { 1.0 } else { 2.0 }
}

fn is_affordable(
    bodies: &[PosedParticle],
    finenesses: &[Fineness],
    sets: usize,
    most: f64,
) -> bool {
    let count =
        |(body, &fineness): (&PosedParticle, _)| Some(body.0.method().stokeslets(fineness)? as f64);
    bodies.iter().zip(finenesses).map(count).collect::<Option<Vec<f64>>>().is_some_and(|counts| {
        let pairs = counts.iter().sum::<f64>().powi(2)
            - counts.iter().map(|count| count * count).sum::<f64>();
        pairs * (sets + 3) as f64 <= most
    })
}

/// For each body, how fast its neighbours' flow decays with the azimuthal mode; and the narrowest
/// gap over the radius. Two spheres' images gather at a limit point, which gives that rate.
fn decay_rates(bodies: &[PosedParticle]) -> Result<(Vec<f64>, Option<f64>)> {
    let mut rates = vec![f64::INFINITY; bodies.len()];
    let mut narrowest: Option<f64> = None;
    for (second, (b, b_pose)) in bodies.iter().enumerate() {
        for (first, (a, a_pose)) in bodies[..second].iter().enumerate() {
            let gap = a.shape.rough_gap(a_pose, &b.shape, b_pose);
            let smaller = a.shape.radius().min(b.shape.radius());
            if gap <= 1e-9 * smaller {
                return Err(invalid!(
                    "bodies {} and {} touch or overlap; move them apart",
                    first + 1,
                    second + 1
                ));
            }
            narrowest = Some(narrowest.unwrap_or(f64::INFINITY).min(gap / smaller));
            for (index, own, other) in [(first, a, b), (second, b, a)] {
                let (radius, tip) =
                    (own.method().unit(), other.method().unit() * other.method().thinnest());
                let distance = radius + tip + gap;
                let rate = ((distance * distance + radius * radius - tip * tip)
                    / (2.0 * radius * distance))
                    .acosh();
                rates[index] = rates[index].min(rate);
            }
        }
    }
    Ok((rates, narrowest))
}
