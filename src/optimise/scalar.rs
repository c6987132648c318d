//! Minimisation in one variable on an interval, by Brent's method (parabolic interpolation with
//! golden sections as a fallback) from the `argmin` crate.

use argmin::core::{CostFunction, Executor};
use argmin::solver::brent::BrentOpt;

/// The precision of the minimum's position, relative to the interval. At a smooth minimum the value
/// is then right to rounding, so more precision would gain nothing.
const PRECISION: f64 = 1e-8;
/// Golden sections alone reach [`PRECISION`] in 39 iterations, so this limit leaves a margin.
const MAX_ITERATIONS: u64 = 60;

/// Adapts a closure to argmin's interface.
struct Objective<F>(F);

impl<F: Fn(f64) -> f64> CostFunction for Objective<F> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, fraction: &f64) -> Result<f64, argmin::core::Error> {
        Ok(self.0(*fraction))
    }
}

/// The position of a local minimum of `function` on `[low, high]`, and the value there.
pub fn minimise_between(low: f64, high: f64, function: impl Fn(f64) -> f64) -> (f64, f64) {
    // The search runs over fractions of the interval, so that its precision is relative.
    let position = |fraction: f64| low + fraction * (high - low);
    let brent = BrentOpt::new(0.0, 1.0).set_tolerance(f64::EPSILON, PRECISION / 2.0);
    let search = Executor::new(Objective(|fraction| function(position(fraction))), brent);
    let state =
        search.configure(|state| state.max_iters(MAX_ITERATIONS)).run().map(|run| run.state);
    let inside = state.ok().and_then(|state| Some((position(state.best_param?), state.best_cost)));
    // Brent's method never lands on an end, where a corner often puts the minimum.
    let others = [(high, function(high))].into_iter().chain(inside);
    others.fold((low, function(low)), |a, b| if b.1 < a.1 { b } else { a })
}
