//! The true motion of a few bodies.
//!
//! GMRES finds the flows that their responses send each other. Each body is resolved as its
//! narrowest gap demands, and the error estimate is the change between two resolutions, plus each
//! body's error alone. Bodies on one axis go to the boundary elements instead.

mod gaps;
mod on_axis;
mod scene;

use nalgebra::Matrix3;

use super::PosedParticle;
use super::response::Resolution;
use crate::error::{Error, Result, unmet};
use crate::kernel::fluid::Fluid;
use crate::linalg::{Matrix, symmetric_part, worst_load_error};
use crate::monitor::{Task, check_cancelled, warn};
use crate::number::{largest, rounded};
use crate::warning::Warning;
use gaps::Gaps;
use scene::{Answer, Scene};

/// Rounding and regularisation leave about this much.
const FLOOR: f64 = 1e-11;

/// The error falls by at most this factor for each digit asked of a response. Two resolutions that agree
/// better than that allows do so by chance, as the error changes sign.
const FASTEST_GAIN: f64 = 30.0;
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
    fn tolerance(self) -> f64 {
        let (Self::Required(tolerance) | Self::Wanted(tolerance) | Self::Sampled(tolerance)) = self;
        tolerance
    }

    pub fn warn_if_short(self, reached: f64) {
        if matches!(self, Self::Wanted(wanted) if reached > 2.0 * wanted) {
            warn(Warning::NarrowGap { error: reached });
        }
    }
}

/// The velocities for each column of `loads`, relative to a pure straining flow's at each origin.
pub fn velocities(
    bodies: &[PosedParticle],
    fluid: Fluid,
    loads: &Matrix,
    strain: &Matrix3<f64>,
    accuracy: Accuracy,
) -> Result<Answer> {
    let gaps = Gaps::of(bodies, fluid)?;
    if let Some(answer) = (strain.amax() == 0.0)
        .then(|| on_axis::mobility(bodies, fluid, accuracy.tolerance()))
        .flatten()
    {
        return Ok(Answer { velocities: &answer.velocities * loads, ..answer });
    }
    refine(bodies, gaps, loads, strain, accuracy, &|scene, coarse, fine| {
        scene.relative_change(coarse, fine, strain)
    })
}

/// The mobility matrix. Its error is the worst over all loads.
pub fn mobility(bodies: &[PosedParticle], fluid: Fluid, accuracy: Accuracy) -> Result<Answer> {
    let gaps = Gaps::of(bodies, fluid)?;
    on_axis::mobility(bodies, fluid, accuracy.tolerance())
        .map_or_else(|| off_axis(bodies, gaps, accuracy), Ok)
}

fn off_axis(bodies: &[PosedParticle], gaps: Gaps, accuracy: Accuracy) -> Result<Answer> {
    let loads = Matrix::identity(6 * bodies.len(), 6 * bodies.len());
    let change =
        |_: &Scene, coarse: &Matrix, fine: &Matrix| worst_load_error(coarse, &symmetric_part(fine));
    let answer = refine(bodies, gaps, &loads, &Matrix3::zeros(), accuracy, &change)?;
    Ok(Answer { velocities: symmetric_part(&answer.velocities), ..answer })
}

fn refine(
    bodies: &[PosedParticle],
    Gaps { fluid, rates, narrowest }: Gaps,
    loads: &Matrix,
    strain: &Matrix3<f64>,
    accuracy: Accuracy,
    change: &dyn Fn(&Scene, &Matrix, &Matrix) -> f64,
) -> Result<Answer> {
    let tolerance = accuracy.tolerance();
    let (is_required, is_coarse) =
        (matches!(accuracy, Accuracy::Required(_)), bodies.iter().any(|body| body.0.is_coarse()));
    let at =
        |digits: f64| rates.iter().map(|&rate| Resolution::new(digits, rate)).collect::<Vec<_>>();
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
            fluid,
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
        let scene = Scene::new(bodies, fluid, &at(digits))?;
        let answer = scene.solve(loads, strain, tolerance / 20.0);
        check_cancelled()?;
        Ok::<_, Error>((scene, answer))
    };
    let (mut coarse, mut reached, mut changed) = (solve(digits)?.1, None, 0.0);
    while digits < 15.0 && affordable(next_digits(digits)) {
        let least_change = changed / FASTEST_GAIN.powf(next_digits(digits) - digits);
        digits = next_digits(digits);
        let (scene, fine) = solve(digits)?;
        let alone =
            bodies.iter().zip(at(digits)).map(|(body, resolution)| body.0.error_alone(resolution));
        let alone = largest(alone.collect::<Result<Vec<f64>>>()?);
        changed = largest([change(&scene, &coarse.velocities, &fine.velocities), least_change]);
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
    fluid: Fluid,
    resolutions: &[Resolution],
    sets: usize,
    most: f64,
) -> bool {
    let count = |(body, &resolution): (&PosedParticle, _)| {
        Some(body.0.method().stokeslets(resolution)? as f64)
    };
    bodies.iter().zip(resolutions).map(count).collect::<Option<Vec<f64>>>().is_some_and(|counts| {
        let pairs = counts.iter().sum::<f64>().powi(2) * if fluid.has_wall { 2.5 } else { 1.0 }
            - counts.iter().map(|count| count * count).sum::<f64>();
        pairs * (sets + 3) as f64 <= most
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Vec3;
    use crate::reference::Particle;
    use crate::shape::gaps::placing::Random;
    use crate::shape::{Pose, Shape};

    /// Each case has a resolution that gains nothing on the last, if the ridge of the fit stays the
    /// same or if the coarser error is small by chance.
    #[test]
    fn the_estimate_covers_the_error_near_the_wall_to_eight_digits() {
        for (shape, gap, tolerance) in [
            (Shape::rod(4.0, 1.0), 0.5, 1e-7),
            (Shape::sphere(1.0), 1.0, 1e-8),
            (Shape::spheroid(1.0, 1.0), 0.2, 3e-7),
            (Shape::spheroid(1.0, 1.0), 0.3, 1e-7),
        ] {
            let (particle, fluid) = (Particle::new(&shape.unwrap()), Fluid::new(true));
            let bodies = [(&particle, Pose::at(Vec3::z() * (particle.shape.length() / 2.0 + gap)))];
            let truth = on_axis::mobility(&bodies, fluid, 1e-9).unwrap().velocities;
            let gaps = Gaps::of(&bodies, fluid).unwrap();
            let found = off_axis(&bodies, gaps, Accuracy::Required(tolerance)).unwrap();
            assert!(worst_load_error(&found.velocities, &truth) < found.estimated_error, "{gap}");
        }
    }

    #[test]
    fn the_two_methods_agree_where_both_apply() {
        let [small, large, rod] = [Shape::sphere(0.7), Shape::sphere(1.5), Shape::rod(4.0, 1.2)]
            .map(|shape| Particle::new(&shape.unwrap()));
        let turned = |x, y, z| Pose::from_parts(Vec3::new(x, y, z), Random::new(1).rotation());
        for (bodies, has_wall) in [
            (vec![(&small, turned(1.0, 0.0, 0.0)), (&large, turned(2.0, 2.0, 1.5))], false),
            (vec![(&large, turned(3.0, -1.0, 1.9))], true),
            (
                vec![(&small, turned(1.0, 0.0, 7.0)), (&rod, Pose::at(Vec3::new(1.0, 0.0, 3.0)))],
                true,
            ),
        ] {
            let fluid = Fluid::new(has_wall);
            let truth = on_axis::mobility(&bodies, fluid, 1e-9).unwrap();
            let found =
                off_axis(&bodies, Gaps::of(&bodies, fluid).unwrap(), Accuracy::Required(1e-6))
                    .unwrap();
            assert!(
                worst_load_error(&found.velocities, &truth.velocities)
                    < found.estimated_error + truth.estimated_error
            );
        }
    }
}
