//! Minimises a function of a point in space by the quasi-Newton method of Broyden, Fletcher,
//! Goldfarb and Shanno. Its line search asks only for the weak Wolfe conditions, so it also
//! converges at a kink (Lewis and Overton, Math. Program. 141, 135, 2013). The line searches of
//! `argmin` fail there.

use nalgebra::{Matrix3, Vector3};

/// A kink of a width of 1e-6 takes some 60 steps, and a smooth minimum about 10.
const MAX_STEPS: usize = 100;
const MAX_TRIALS: usize = 30;

/// Descends from `start`, with a first step of `length` times the gradient. The `function` gives a
/// value and its gradient. The descent ends when `is_done` accepts the point, the value and the
/// gradient, or when no lower point is found.
pub fn descend(
    function: impl Fn(&Vector3<f64>) -> (f64, Vector3<f64>),
    start: Vector3<f64>,
    length: f64,
    is_done: impl Fn(&Vector3<f64>, f64, &Vector3<f64>) -> bool,
) -> Vector3<f64> {
    let (mut point, mut inverse_hessian) = (start, Matrix3::from_diagonal_element(length));
    let (mut value, mut gradient) = function(&point);
    for _ in 0..MAX_STEPS {
        let direction = -inverse_hessian * gradient;
        let slope = gradient.dot(&direction);
        if is_done(&point, value, &gradient) || slope >= -1e-15 * length {
            break;
        }
        let (mut low, mut high, mut size) = (0.0, f64::INFINITY, 1.0);
        let found = (0..MAX_TRIALS).find_map(|_| {
            let (next_value, next_gradient) = function(&(point + direction * size));
            if next_value > value + 1e-4 * size * slope {
                high = size;
            } else if next_gradient.dot(&direction) < 0.9 * slope {
                low = size;
            } else {
                return Some((direction * size, next_value, next_gradient));
            }
            size = if high.is_finite() { (low + high) / 2.0 } else { 4.0 * low };
            None
        });
        let Some((step, next_value, next_gradient)) = found else { return point + direction * low };
        let change = next_gradient - gradient;
        let projection = Matrix3::identity() - step * change.transpose() / step.dot(&change);
        inverse_hessian = projection * inverse_hessian * projection.transpose()
            + step * step.transpose() / step.dot(&change);
        (point, value, gradient) = (point + step, next_value, next_gradient);
    }
    point
}
