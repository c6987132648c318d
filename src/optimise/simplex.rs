//! Minimisation in a few variables without derivatives, by Nelder and Mead's simplex method from
//! the `argmin` crate.

use argmin::core::{CostFunction, Executor};
use argmin::solver::neldermead::NelderMead;
use nalgebra::Vector4;

/// Adapts a closure to argmin's interface.
struct Objective<F>(F);

impl<F: Fn(&Vector4<f64>) -> f64> CostFunction for Objective<F> {
    type Param = Vector4<f64>;
    type Output = f64;

    fn cost(&self, point: &Vector4<f64>) -> Result<f64, argmin::core::Error> {
        Ok(self.0(point))
    }
}

/// The best point that so many `iterations` find, from a simplex at the origin with sides of one `step`.
pub fn minimise_from_origin(
    step: f64,
    iterations: u64,
    function: impl Fn(&Vector4<f64>) -> f64,
) -> Vector4<f64> {
    let corners = [Vector4::zeros()].into_iter().chain((0..4).map(|axis| Vector4::ith(axis, step)));
    let search = Executor::new(Objective(function), NelderMead::new(corners.collect()));
    let found = search.configure(|state| state.max_iters(iterations)).run();
    found.ok().and_then(|run| run.state.best_param).unwrap_or_default()
}
