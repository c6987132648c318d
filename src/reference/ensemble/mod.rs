//! The true motion of a few bodies, in unbounded fluid or above the wall, with an error estimate.
//!
//! Each body is represented by its response to an incident flow, resolved as finely as its narrowest
//! gap demands (`gaps`). The flows that the bodies send each other solve a linear system (`scene`).
//! This file repeats that solve at ever finer resolutions. The error estimate is the change between
//! the last two, plus the worst error in a body's mobility alone, plus the linear solver's residual.
//! Bodies of revolution that share an axis go to boundary elements instead (`on_axis`).
//!
//! The tests below check that the estimate covers the error, and `cargo bench -- ensemble close`
//! shows the time. Run both after changing a constant.

mod forcing;
mod gaps;
mod on_axis;
mod scene;

use super::PosedParticle;
use super::response::{Discretiser, Resolution};
use crate::error::{Error, Result, unmet};
use crate::fluid::Boundary;
use crate::kernel::Vec3;
use crate::linalg::{Matrix, symmetric_part, worst_load_error};
use crate::monitor::{Task, check_cancelled, warn};
use crate::number::{largest, rounded};
use crate::warning::Warning;
pub use forcing::Forcing;
use gaps::Gaps;
pub use gaps::MAX_BODIES;
use scene::{Motion, Scene};

/// The relative error that rounding and regularisation leave, which is added to every estimate.
const ROUNDING_ERROR: f64 = 1e-11;
/// The error falls by at most this factor for each further digit of resolution. Two resolutions that
/// agree better do so by chance, as the error changes sign. A smaller factor is safer but slower.
const MAX_GAIN_PER_DIGIT: f64 = 30.0;
/// The limit on the work of one iteration, counted as source-target pairs times right-hand sides.
/// This much takes a few seconds; more would resolve narrower gaps.
const MAX_WORK: f64 = 3e10;
/// Under this decay rate, at gaps under about R/2, the iterations multiply and the error falls slowly.
/// The limit then falls as the square of the rate, so that no solve takes more than about a minute.
const NARROW_RATE: f64 = 0.7;
/// The limit at such gaps for one pair among many, which then takes up to half a minute. If its
/// estimated error is still above the second figure, lubrication would serve better.
const MAX_PAIR_WORK: f64 = 3e8;
const MAX_PAIR_ERROR: f64 = 0.1;
/// The limit for one solve across a film, and for one pair on panels. Two bodies on 1600 groups of
/// panels stay within it, and twice the groups would take a minute.
const MAX_FILM_WORK: f64 = 1e9;
/// At such gaps, the error falls by less than this factor for each further digit.
const NARROW_GAIN_PER_DIGIT: f64 = 10.0;

/// A relative tolerance, and what to do if it cannot be met.
#[derive(Clone, Copy, Debug)]
pub enum Accuracy {
    /// An estimated error above the tolerance is a failure.
    Required(f64),
    /// The flow between the bodies is resolved to the tolerance if that is affordable. The estimated
    /// error says what was reached.
    Wanted(f64),
    /// Like `Wanted`, for one of many sampled poses: [`Discretiser::max_sample_work`] limits the work.
    Sampled(f64),
    /// Like `Wanted`, for one of many close pairs: [`MAX_PAIR_WORK`] limits the work.
    OfPair(f64),
}

impl Accuracy {
    pub fn tolerance(self) -> f64 {
        let (Self::Required(tolerance)
        | Self::Wanted(tolerance)
        | Self::Sampled(tolerance)
        | Self::OfPair(tolerance)) = self;
        tolerance
    }

    /// Warns if the error `reached` is well above a tolerance that was wanted.
    pub fn warn_if_short(self, reached: f64) {
        if matches!(self, Self::Wanted(wanted) | Self::OfPair(wanted) if reached > 2.0 * wanted) {
            warn(Warning::NarrowGap { error: reached });
        }
    }
}

/// The bodies' velocities under a `forcing`, each relative to the background flow at the body's origin.
pub fn velocities(
    bodies: &[PosedParticle],
    boundary: Boundary,
    forcing: &Forcing,
    accuracy: Accuracy,
) -> Result<Motion> {
    let gaps = Gaps::of(bodies, boundary)?;
    let coaxial = forcing
        .needs_only_mobility()
        .then(|| on_axis::mobility(bodies, boundary, accuracy.tolerance()));
    if let Some(mobility) = coaxial.flatten() {
        return Ok(Motion { velocities: &mobility.velocities * &forcing.loads, ..mobility });
    }
    let refinement = Refinement { bodies, gaps, forcing, accuracy };
    refinement.run(&|scene, coarse, fine| scene.relative_change(coarse, fine, forcing))
}

/// The bodies' flow at some `points` in the fluid, which are measured from the origin that the boundary gives for
/// the first body. It is resolved as for a neighbour at a gap of R/2.
pub fn flow(
    bodies: &[PosedParticle],
    boundary: Boundary,
    forcing: &Forcing,
    tolerance: f64,
    points: &[Vec3],
) -> Result<Matrix> {
    let mut gaps = Gaps::of(bodies, boundary)?;
    gaps.rates.iter_mut().for_each(|rate| *rate = rate.min(NARROW_RATE));
    let refinement = Refinement { bodies, gaps, forcing, accuracy: Accuracy::Wanted(tolerance) };
    let resolutions = refinement.resolutions(next_digits(refinement.first_digits()?));
    Ok(Scene::new(bodies, boundary, &resolutions, false)?.flow(forcing, tolerance / 20.0, points))
}

/// The error that no resolution removes: that of the lone swimmers, and of the stresslets on panels.
pub fn forcing_error(bodies: &[PosedParticle], forcing: &Forcing) -> f64 {
    let strained = bodies.iter().filter(|_| forcing.wants_stresslets);
    let swimmers = forcing.swimmers.iter().map(|(_, lone)| lone.estimated_error);
    largest(swimmers) + largest(strained.filter_map(|body| body.0.method().strain_error_floor()))
}

/// The mobility matrix, as the velocities for unit loads. Its error is the worst over all loads.
pub fn mobility(
    bodies: &[PosedParticle],
    boundary: Boundary,
    accuracy: Accuracy,
) -> Result<Motion> {
    let gaps = Gaps::of(bodies, boundary)?;
    on_axis::mobility(bodies, boundary, accuracy.tolerance())
        .map_or_else(|| off_axis(bodies, gaps, accuracy), Ok)
}

/// The velocities from one solve, at a resolution of so many `digits`, or `None` if that is too dear. It
/// takes a third of the time of a refinement, but gives no error estimate. Each body's mobility alone is
/// corrected, so the error is about `10^−digits` at a gap of R/2, and falls as the cube of the distance.
pub fn unchecked_velocities(
    bodies: &[PosedParticle],
    boundary: Boundary,
    forcing: &Forcing,
    digits: f64,
) -> Result<Option<Matrix>> {
    let (gaps, tolerance) = (Gaps::of(bodies, boundary)?, 10_f64.powf(-digits));
    let refinement = Refinement { bodies, gaps, forcing, accuracy: Accuracy::Wanted(tolerance) };
    if !refinement.is_next_affordable(digits - 1.0) {
        return Ok(None);
    }
    solved_once(bodies, boundary, forcing, &refinement.resolutions(digits), tolerance / 10.0)
        .map(Some)
}

/// The mobility matrix of close bodies from one solve, to about a percent under the worst load. The result
/// is `None` if their gap is out of reach.
pub fn mobility_across_film(
    bodies: &[PosedParticle],
    boundary: Boundary,
) -> Result<Option<Matrix>> {
    let gaps = Gaps::of(bodies, boundary)?;
    if let Some(coaxial) = on_axis::mobility(bodies, boundary, 3e-3) {
        return Ok(Some(coaxial.velocities));
    }
    let resolution = |(body, &rate): (&PosedParticle, &f64)| {
        body.0.method().film_resolution(rate, boundary.normal().is_some())
    };
    let resolutions: Option<Vec<_>> = bodies.iter().zip(&gaps.rates).map(resolution).collect();
    let forcing = &Forcing::unit_loads(bodies.len());
    let refinement = Refinement { bodies, gaps, forcing, accuracy: Accuracy::Wanted(1e-2) };
    let affordable =
        resolutions.filter(|all| refinement.work(all).is_some_and(|work| work <= MAX_FILM_WORK));
    let velocities = affordable.map(|all| solved_once(bodies, boundary, forcing, &all, 2e-4));
    Ok(velocities.transpose()?.as_ref().map(symmetric_part))
}

/// The velocities at some `resolutions`, or an error if the flows do not converge to a `residual`.
fn solved_once(
    bodies: &[PosedParticle],
    boundary: Boundary,
    forcing: &Forcing,
    resolutions: &[Resolution],
    residual: f64,
) -> Result<Matrix> {
    let motion = Scene::new(bodies, boundary, resolutions, true)?.solve(forcing, residual);
    check_cancelled()?;
    if motion.residual <= residual {
        return Ok(motion.velocities);
    }
    Err(unmet!(
        "the true motion did not converge: its residual is {:.0e} after {} iterations; widen the gap",
        motion.residual,
        motion.iterations
    ))
}

/// The mobility matrix of bodies in any poses.
fn off_axis(bodies: &[PosedParticle], gaps: Gaps, accuracy: Accuracy) -> Result<Motion> {
    let refinement =
        Refinement { bodies, gaps, forcing: &Forcing::unit_loads(bodies.len()), accuracy };
    let motion = refinement.run(&|_, coarse, fine| {
        worst_load_error(&coarse.velocities, &symmetric_part(&fine.velocities))
    })?;
    Ok(Motion { velocities: symmetric_part(&motion.velocities), ..motion })
}

/// A mobility problem, to be solved at finer and finer resolutions. A resolution is named by the
/// number of digits that it aims at.
struct Refinement<'a> {
    bodies: &'a [PosedParticle<'a>],
    gaps: Gaps,
    forcing: &'a Forcing,
    accuracy: Accuracy,
}

impl Refinement<'_> {
    /// Refines until the tolerance is met or the next resolution is too expensive. `difference`
    /// measures the relative change from the coarser motion to the finer one.
    fn run(&self, difference: &dyn Fn(&Scene, &Motion, &Motion) -> f64) -> Result<Motion> {
        let tolerance = self.accuracy.tolerance();
        let mut digits = self.first_digits()?;
        let task = Task::open("the true motion");
        if self.is_required() {
            self.bodies.iter().try_for_each(|body| body.0.refine_reference(tolerance / 2.0))?;
        }
        let (_, mut coarse) = self.solve(digits, &task)?;
        let (mut change, mut attainable) = (0.0, None);
        while self.can_refine(digits) {
            let min_change = change / MAX_GAIN_PER_DIGIT.powf(next_digits(digits) - digits);
            digits = next_digits(digits);
            let (scene, fine) = self.solve(digits, &task)?;
            change = largest([difference(&scene, &coarse, &fine), min_change]);
            let estimated_error = change
                + self.error_alone(digits)?
                + forcing_error(self.bodies, self.forcing)
                + fine.residual
                + ROUNDING_ERROR;
            // The errors of a corrected mobility and of a lone swimmer do not fall with the resolution.
            let is_resolved = (self.limiting_method().needs_mobility_correction()
                || !self.forcing.swimmers.is_empty())
                && change + fine.residual <= tolerance;
            let is_last = !self.can_refine(digits) && estimated_error.is_finite();
            if is_last && self.is_of_pair() && estimated_error > MAX_PAIR_ERROR {
                return Err(self.unattainable(None));
            }
            if estimated_error <= tolerance || !self.is_required() && (is_resolved || is_last) {
                return Ok(Motion { estimated_error, ..fine });
            }
            if self.is_required() && self.narrowness() > 1.0 && !self.may_reach(digits, change) {
                return Err(
                    self.unattainable(Some(2.0 * estimated_error).filter(|&error| error < 0.1))
                );
            }
            attainable = Some(attainable.unwrap_or(1.0_f64).min(2.0 * estimated_error));
            coarse = fine;
        }
        Err(self.unattainable(attainable))
    }

    /// The factor by which the narrowest gap lowers the limit on the work.
    fn narrowness(&self) -> f64 {
        largest(self.gaps.rates.iter().map(|rate| (NARROW_RATE / rate).powi(2))).max(1.0)
    }

    /// Whether a `change` at so many `digits` can fall to the tolerance at an affordable resolution.
    fn may_reach(&self, digits: f64, change: f64) -> bool {
        let further = (change / self.accuracy.tolerance()).log(NARROW_GAIN_PER_DIGIT);
        self.is_next_affordable((digits + further).floor().max(digits + 1.0) - 1.0)
    }

    fn is_required(&self) -> bool {
        matches!(self.accuracy, Accuracy::Required(_))
    }

    fn is_of_pair(&self) -> bool {
        matches!(self.accuracy, Accuracy::OfPair(_))
    }

    /// The method that sets the policy for all the bodies: one with an error floor, if any has one.
    fn limiting_method(&self) -> &dyn Discretiser {
        let mut methods = self.bodies.iter().map(|body| body.0.method());
        methods.find(|method| method.error_floor().is_some()).unwrap_or(self.bodies[0].0.method())
    }

    /// The resolution to start from, or an error if the tolerance is clearly unattainable.
    fn first_digits(&self) -> Result<f64> {
        let (tolerance, method) = (self.accuracy.tolerance(), self.limiting_method());
        let floor = method.error_floor();
        if let Some(floor) = floor.filter(|&floor| self.is_required() && tolerance < floor) {
            return Err(self.unattainable(Some(10.0 * floor)));
        }
        let forcing_error = forcing_error(self.bodies, self.forcing);
        if self.is_required() && tolerance < forcing_error {
            return Err(self.unattainable(Some(3.0 * forcing_error)));
        }
        if floor.is_none() && self.is_film_out_of_reach() {
            return Err(self.unattainable(None));
        }
        let mut digits = method.first_digits(tolerance);
        while !self.is_required() && digits > 2.0 && !self.is_next_affordable(digits) {
            digits -= 1.0;
        }
        if tolerance < 2.0 * ROUNDING_ERROR || !self.is_next_affordable(digits) {
            // For a method with an error floor, the digits of a resolution do not predict its error.
            let best =
                (2..=10).rfind(|&k| floor.is_none() && self.is_next_affordable(f64::from(k)));
            return Err(self.unattainable(best.map(|digits| 10_f64.powi(-digits))));
        }
        Ok(digits)
    }

    fn resolutions(&self, digits: f64) -> Vec<Resolution> {
        self.gaps.rates.iter().map(|&rate| Resolution::new(digits, rate)).collect()
    }

    /// Whether even a percent takes too much work, where that much is needed. The coarser resolutions
    /// would take minutes to show the same.
    fn is_film_out_of_reach(&self) -> bool {
        let is_needed = matches!(self.accuracy, Accuracy::OfPair(_) | Accuracy::Required(..=1e-2));
        let digits = |&rate: &f64| {
            Resolution::for_film(rate, rate, self.gaps.boundary.normal().is_some()).digits.into()
        };
        is_needed
            && self.narrowness() > 1.0
            && !self.is_next_affordable(largest(self.gaps.rates.iter().map(digits)) - 1.0)
    }

    fn can_refine(&self, digits: f64) -> bool {
        digits < 15.0 && self.is_next_affordable(digits)
    }

    /// Whether the resolution that follows `digits` stays within the limits on size and work.
    fn is_next_affordable(&self, digits: f64) -> bool {
        let next = next_digits(digits);
        let Some(work) = self.work(&self.resolutions(next)) else { return false };
        // Even a sample needs one comparison, so the lowest resolutions escape the tighter limits.
        let method = self.limiting_method();
        let tighter = match self.accuracy {
            Accuracy::Sampled(_) if next > 3.0 => method.max_sample_work(),
            Accuracy::OfPair(_) if next > 3.0 && method.error_floor().is_some() => MAX_FILM_WORK,
            Accuracy::OfPair(_) if next > 4.0 && self.narrowness() > 1.0 => MAX_PAIR_WORK,
            _ => f64::INFINITY,
        };
        work <= tighter.min(MAX_WORK / self.narrowness())
    }

    /// The work of one iteration at some `resolutions`, or `None` if a body's response is too large.
    fn work(&self, resolutions: &[Resolution]) -> Option<f64> {
        let (mut stokeslets, mut self_pairs) = (0.0, 0.0);
        for ((particle, _), &resolution) in self.bodies.iter().zip(resolutions) {
            let count = particle.method().stokeslet_count(resolution)?;
            stokeslets += count as f64;
            self_pairs += (count * count) as f64;
        }
        // The wall's images count 1.5 times the direct sum, and a pair's geometry three columns.
        let wall_factor = self.gaps.boundary.normal().map_or(1.0, |_| 2.5);
        let pairs = stokeslets * stokeslets * wall_factor - self_pairs;
        Some(pairs * (self.forcing.loads.ncols() + 3) as f64)
    }

    fn solve(&self, digits: f64, task: &Task) -> Result<(Scene, Motion)> {
        task.rename(format!("the true motion, to {digits} digits"));
        let scene = Scene::new(self.bodies, self.gaps.boundary, &self.resolutions(digits), false)?;
        let motion = scene.solve(self.forcing, self.accuracy.tolerance() / 20.0);
        check_cancelled()?;
        Ok((scene, motion))
    }

    /// The largest error in any body's mobility alone.
    fn error_alone(&self, digits: f64) -> Result<f64> {
        let bodies = self.bodies.iter().zip(self.resolutions(digits));
        let errors = bodies.map(|(body, resolution)| body.0.error_alone(resolution));
        Ok(largest(errors.collect::<Result<Vec<f64>>>()?))
    }

    /// The error for a tolerance that cannot be met, which suggests an `attainable` one if known.
    fn unattainable(&self, attainable: Option<f64>) -> Error {
        let tolerance = self.accuracy.tolerance();
        let gap = self.gaps.narrowest.map(|gap| format!(" at a gap of {} R", rounded(gap, 2)));
        let advice = attainable.map(|error| format!("about {error:.0e} is within reach"));
        let (gap, advice) = (gap.unwrap_or_default(), advice.unwrap_or("widen the gap".into()));
        if self.is_of_pair() {
            return unmet!(
                "the true motion is out of the reference solver's reach{gap}; leave out ‹pair_cutoff›, \
                 since lubrication serves at any gap"
            );
        }
        unmet!("a tolerance of {tolerance:e} is out of the reference solver's reach{gap}; {advice}")
    }
}

/// The resolution after `digits`. Late digits converge slowly, and the estimate needs each step to
/// halve the error at least, so the steps lengthen.
fn next_digits(digits: f64) -> f64 {
    digits + if digits < 8.0 { 1.0 } else { 2.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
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
            let (particle, boundary) = (Particle::new(&shape.unwrap()), Boundary::WALL);
            let bodies = [(&particle, Pose::at(Vec3::z() * (particle.shape.length() / 2.0 + gap)))];
            let truth = on_axis::mobility(&bodies, boundary, 1e-9).unwrap().velocities;
            let gaps = Gaps::of(&bodies, boundary).unwrap();
            let found = off_axis(&bodies, gaps, Accuracy::Required(tolerance)).unwrap();
            assert!(worst_load_error(&found.velocities, &truth) < found.estimated_error, "{gap}");
        }
    }

    #[test]
    fn the_two_methods_agree_where_both_apply() {
        let [small, large, rod] = [Shape::sphere(0.7), Shape::sphere(1.5), Shape::rod(4.0, 1.2)]
            .map(|shape| Particle::new(&shape.unwrap()));
        let rotated = |x, y, z| Pose::from_parts(Vec3::new(x, y, z), Random::new(1).rotation());
        for (bodies, has_wall) in [
            (vec![(&small, rotated(1.0, 0.0, 0.0)), (&large, rotated(2.0, 2.0, 1.5))], false),
            (vec![(&large, rotated(3.0, -1.0, 1.9))], true),
            (
                vec![(&small, rotated(1.0, 0.0, 7.0)), (&rod, Pose::at(Vec3::new(1.0, 0.0, 3.0)))],
                true,
            ),
        ] {
            let boundary = Boundary::new(has_wall);
            let truth = on_axis::mobility(&bodies, boundary, 1e-9).unwrap();
            let found =
                off_axis(&bodies, Gaps::of(&bodies, boundary).unwrap(), Accuracy::Required(1e-6))
                    .unwrap();
            assert!(
                worst_load_error(&found.velocities, &truth.velocities)
                    < found.estimated_error + truth.estimated_error
            );
        }
    }
}
