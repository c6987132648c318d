//! Levenberg and Marquardt's method, which minimises a sum of squares `‖r(x)‖²`.
//!
//! Each step `δ` minimises the damped linear model `‖r + Jδ‖² + λ‖δ‖²`, where `J` is the Jacobian of
//! the residuals `r`. A large damping `λ` gives a short step down the gradient, and a small one gives
//! the Gauss-Newton step. The loop here chooses `λ`. Each problem computes its own step, since one
//! has `J`, another only `JᵀJ`, and a third has bounds on `δ`.
//!
//! The rule for `λ` is from H. B. Nielsen, "Damping parameter in Marquardt's method", report
//! IMM-REP-1999-05, Technical University of Denmark.

use super::problem::Point;
use crate::linalg::{Cholesky, Matrix};

/// The search gives up after this many rejected steps in a row. They have raised the damping by a
/// factor of 2⁹¹, so a further step would be lost in rounding.
const MAX_REJECTIONS: i32 = 13;

/// What came of one attempt at a step.
pub enum Step {
    /// The sum fell, and the problem has moved. The number is the gain ratio: the fall in the sum,
    /// over the fall that the linear model predicted.
    Accepted(f64),
    /// The sum did not fall, or is undefined at the new point, so the problem has not moved.
    Rejected,
    /// The problem has met its own criterion for stopping.
    Finished,
}

#[derive(Clone, Copy)]
pub struct Marquardt {
    /// The damping of the next step.
    pub damping: f64,
    pub min_damping: f64,
    /// A step that the model predicted well multiplies the damping by this. A small factor reaches
    /// Gauss-Newton steps sooner, and a larger one wastes fewer steps in a curved valley.
    pub min_factor: f64,
}

impl Marquardt {
    /// Calls `try_step` with the damping, up to `steps` times. The result is the damping that
    /// followed the last accepted step, with which a later search can go on.
    pub fn run(&mut self, steps: usize, mut try_step: impl FnMut(f64) -> Step) -> Option<f64> {
        let (mut rejections, mut after_last_accepted) = (0, None);
        for _ in 0..steps {
            match try_step(self.damping) {
                Step::Accepted(gain_ratio) => {
                    let factor = 1.0 - (2.0 * gain_ratio.clamp(0.0, 1.0) - 1.0).powi(3);
                    self.damping = self.min_damping.max(self.damping * factor.max(self.min_factor));
                    (rejections, after_last_accepted) = (0, Some(self.damping));
                }
                Step::Rejected if rejections < MAX_REJECTIONS => {
                    rejections += 1;
                    self.damping *= 2_f64.powi(rejections);
                }
                Step::Rejected | Step::Finished => break,
            }
        }
        after_last_accepted
    }
}

/// The factorised matrix `A + λI` of a step's equations.
pub struct Damped(Cholesky);

impl Damped {
    /// Reads the lower triangle of `A`. The result is `None` if the sum is not positive definite.
    pub fn new(matrix: &Matrix, damping: f64) -> Option<Self> {
        let mut damped = matrix.clone();
        damped.set_diagonal(&matrix.diagonal().add_scalar(damping));
        Cholesky::new(damped).map(Self)
    }

    pub fn solve(&self, right_side: &Point) -> Point {
        let column = Matrix::from_column_slice(right_side.len(), 1, right_side.as_slice());
        self.0.solve(column).column(0).into()
    }
}
