//! The definition of a constrained minimax problem, and the merit function that ranks its points.
//!
//! Of the residuals `eᵢ(x)`, the free ones are minimised and the bounded ones must satisfy
//! `|eⱼ| ≤ aim`. The merit is `maxᵢ |eᵢ| + penalty · max(0, maxⱼ |eⱼ| − aim)`. This penalty is exact:
//! once it exceeds the sum of the Lagrange multipliers, the constrained minimum also minimises the
//! merit. Linear constraints need no penalty, because every step satisfies them.

use nalgebra::DVector;

use super::problem::Point;

/// The rounding error in a residual of order one.
const ROUNDING: f64 = 2e-15;

/// The constraint `normal · x ≤ offset`, which holds at every point tried.
#[derive(Clone, Debug)]
pub struct LinearConstraint {
    pub name: &'static str,
    pub normal: DVector<f64>,
    pub offset: f64,
}

impl LinearConstraint {
    /// The margin by which `point` satisfies the constraint.
    pub fn slack(&self, point: &Point) -> f64 {
        self.offset - self.normal.dot(point)
    }
}

/// Residuals that are constrained, not minimised.
#[derive(Clone, Debug, Default)]
pub struct BoundedResiduals {
    pub rows: Vec<usize>,
    /// The magnitude that the solver aims at. It is below `tolerance`, to leave room for rounding.
    pub aim: f64,
    /// The magnitude above which a point counts as infeasible.
    pub tolerance: f64,
}

/// The constraints of a minimax problem. The solvers, `descend` and `scan`, take the residuals.
#[derive(Clone, Debug)]
pub struct Minimax {
    pub(super) constraints: Vec<LinearConstraint>,
    pub(super) bounded: BoundedResiduals,
    pub(super) penalty: f64,
}

impl Minimax {
    /// The penalty starts small, for speed, and `descend` raises it if the result is infeasible.
    pub fn new(constraints: Vec<LinearConstraint>, bounded: BoundedResiduals) -> Self {
        Self { constraints, bounded, penalty: 1e2 }
    }

    /// The magnitude allowed to a bounded residual, or `None` for a free one.
    pub(super) fn allowance(&self, row: usize) -> Option<f64> {
        self.bounded.rows.contains(&row).then_some(self.bounded.aim)
    }

    pub(super) fn merit(&self, values: &DVector<f64>) -> f64 {
        let (mut largest, mut excess) = (0.0_f64, 0.0_f64);
        for (row, value) in values.iter().enumerate() {
            match self.allowance(row) {
                Some(aim) => excess = excess.max(value.abs() - aim),
                None => largest = largest.max(value.abs()),
            }
        }
        largest + self.penalty * excess
    }

    /// The largest decrease from `merit` that cannot be told from rounding.
    pub(super) fn negligible(&self, merit: f64) -> f64 {
        1e-11 * merit + ROUNDING * if self.bounded.rows.is_empty() { 1.0 } else { self.penalty }
    }
}
