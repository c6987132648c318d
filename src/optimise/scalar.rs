//! Minimisation in one variable, by argmin's version of Brent's method.

use argmin::core::{CostFunction, Executor};
use argmin::solver::brent::BrentOpt;

/// At a smooth minimum the value is then right to rounding.
const PRECISION: f64 = 1e-8;
/// Golden sections alone reach that precision in 39.
const MOST_ITERATIONS: u64 = 60;

/// A function of the fraction of its interval, so that the precision is relative to that.
struct Scaled<F>(F);

impl<F: Fn(f64) -> f64> CostFunction for Scaled<F> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, fraction: &f64) -> Result<f64, argmin::core::Error> {
        Ok(self.0(*fraction))
    }
}

/// Where `function` is least on `[low, high]`, and its value there.
pub fn least_between(low: f64, high: f64, function: impl Fn(f64) -> f64) -> (f64, f64) {
    let place = |fraction: f64| low + fraction * (high - low);
    let brent = BrentOpt::new(0.0, 1.0).set_tolerance(f64::EPSILON, PRECISION / 2.0);
    let search = Executor::new(Scaled(|fraction| function(place(fraction))), brent);
    let state =
        search.configure(|state| state.max_iters(MOST_ITERATIONS)).run().map(|done| done.state);
    let inside = state.ok().and_then(|state| Some((place(state.best_param?), state.best_cost)));
    // Brent's method never lands on an end, where a corner often puts the minimum.
    let others = [(high, function(high))].into_iter().chain(inside);
    others.fold((low, function(low)), |a, b| if b.1 < a.1 { b } else { a })
}
