//! Levenberg and Marquardt's method for a problem that gives `JᵀJ` itself, because `J` is too large.

use super::problem::Point;
use crate::linalg::{Cholesky, Matrix};

/// A sum of squares.
pub trait Squares {
    /// What the sum leaves behind, for its derivatives.
    type Solved;

    fn sum(&self, point: &Point) -> Option<(f64, Self::Solved)>;

    /// `Jᵀr`, and the lower triangle of `JᵀJ`.
    fn normal_equations(&self, solved: Self::Solved) -> (Point, Matrix);
}

/// A search that can go on later, with other weights.
#[derive(Clone)]
pub struct Descent {
    pub point: Point,
    pub sum: f64,
    damping: Option<f64>,
}

impl Descent {
    pub fn new(point: Point) -> Self {
        Self { point, sum: f64::INFINITY, damping: None }
    }

    /// Up to `steps` trial steps. `None` if the sum is undefined where it stands.
    pub fn advanced(mut self, squares: &impl Squares, steps: usize) -> Option<Self> {
        let (sum, solved) = squares.sum(&self.point)?;
        let ((mut gradient, mut curvature), mut growth) = (squares.normal_equations(solved), 2.0);
        let mut damping = self.damping.unwrap_or(1e-2 * curvature.diagonal().mean());
        self.sum = sum;
        for _ in 0..steps {
            let mut damped = curvature.clone();
            damped.set_diagonal(&curvature.diagonal().add_scalar(damping));
            let downhill = Matrix::from_column_slice(gradient.len(), 1, (-&gradient).as_slice());
            let step: Option<Point> =
                Cholesky::new(damped).map(|factor| factor.solve(downhill).column(0).into());
            match step.and_then(|step| Some((squares.sum(&(&self.point + &step))?, step))) {
                Some(((sum, solved), step)) if sum < self.sum => {
                    // Nielsen's rule: the better the model did, the less the damping.
                    let kept = (self.sum - sum) / step.dot(&(&step * damping - &gradient));
                    damping *= (1.0 - (2.0 * kept.min(1.0) - 1.0).powi(3)).max(1.0 / 3.0);
                    (self.point, self.sum, growth) = (self.point + step, sum, 2.0);
                    self.damping = Some(damping);
                    (gradient, curvature) = squares.normal_equations(solved);
                }
                _ if growth > 1e4 => break,
                _ => (damping, growth) = (damping * growth, 2.0 * growth),
            }
        }
        Some(self)
    }
}
