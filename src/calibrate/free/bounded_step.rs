//! A damped least-squares step within bounds, for few residuals and many variables.

use nalgebra::{DMatrix, DVector};

use crate::linalg::product;

/// Newton's method ends once it has found the active bounds, which seldom takes ten steps.
const NEWTON_STEPS: usize = 30;

/// The `z` within its `bounds` that minimises `‖r + Jz‖² + λ‖z‖²`, for the `damping` λ.
///
/// The solution is `−Jᵀy` clamped to the bounds, where `y` minimises the dual function. That is
/// convex and piecewise quadratic, and has only as many variables as there are residuals.
pub fn bounded_step(
    residuals: &DVector<f64>,
    jacobian: &DMatrix<f64>,
    bounds: &[[f64; 2]],
    damping: f64,
) -> Option<DVector<f64>> {
    let at = |multipliers: &DVector<f64>| {
        let unbounded = -jacobian.tr_mul(multipliers);
        let step = unbounded.map_with_location(|k, _, z| z.max(bounds[k][0]).min(bounds[k][1]));
        let dual = (damping * multipliers.norm_squared() - step.norm_squared()) / 2.0
            + unbounded.dot(&step)
            - residuals.dot(multipliers);
        (dual, step, unbounded)
    };
    let mut multipliers = DVector::zeros(residuals.len());
    let (mut dual, mut step, mut unbounded) = at(&multipliers);
    for _ in 0..NEWTON_STEPS {
        let gradient = &multipliers * damping - residuals - jacobian * &step;
        if gradient.norm() < 1e-6 * residuals.norm() {
            break;
        }
        let inactive = Vec::from_iter((0..step.len()).filter(|&k| step[k] == unbounded[k]));
        let columns = jacobian.select_columns(&inactive);
        let mut hessian = product(&columns, &columns.transpose());
        hessian.set_diagonal(&hessian.diagonal().add_scalar(damping));
        let direction = -hessian.cholesky()?.solve(&gradient);
        let Some((next, found)) = (0..40)
            .map(|halvings| &multipliers + &direction * 0.5_f64.powi(halvings))
            .map(|next| (at(&next), next))
            .find_map(|(found, next)| (found.0 < dual).then_some((next, found)))
        else {
            break;
        };
        (multipliers, (dual, step, unbounded)) = (next, found);
    }
    Some(step)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shape::gaps::placing::Random;

    #[test]
    fn the_step_meets_the_conditions_of_optimality() {
        let mut random = Random::new(1);
        let jacobian = DMatrix::from_fn(5, 40, |_, _| random.between(-1.0, 1.0));
        let residuals = DVector::from_fn(5, |_, _| random.between(-2.0, 2.0));
        let step = bounded_step(&residuals, &jacobian, &[[-0.02, 0.2]; 40], 0.01).unwrap();
        let gradient = jacobian.tr_mul(&(residuals + &jacobian * &step)) + &step * 0.01;
        let projected = (&step - gradient).map(|z| z.clamp(-0.02, 0.2));
        assert!((projected - &step).amax() < 1e-5 && step.min() == -0.02);
    }
}
