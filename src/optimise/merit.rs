//! A minimax problem's constraints, and the exact penalty that stands for them.

use nalgebra::DVector;

use super::problem::Point;

/// What rounding leaves of a residual of order one.
const ROUNDING: f64 = 2e-15;

/// `normal · x ≤ offset`, which holds at every point tried.
#[derive(Clone, Debug)]
pub struct LinearConstraint {
    pub name: &'static str,
    pub normal: DVector<f64>,
    pub offset: f64,
}

impl LinearConstraint {
    pub fn room(&self, point: &Point) -> f64 {
        self.offset - self.normal.dot(point)
    }
}

/// Residuals that are constrained, not minimised.
#[derive(Clone, Debug, Default)]
pub struct BoundedResiduals {
    pub rows: Vec<usize>,
    /// The size that the solver aims at: below `tolerance`, so that rounding cannot break that.
    pub aim: f64,
    pub tolerance: f64,
}

#[derive(Clone, Debug)]
pub struct Minimax {
    pub(super) limits: Vec<LinearConstraint>,
    pub(super) held: BoundedResiduals,
    pub(super) penalty: f64,
}

impl Minimax {
    pub fn new(limits: Vec<LinearConstraint>, held: BoundedResiduals) -> Self {
        Self { limits, held, penalty: 1e2 }
    }

    /// The size allowed to a held residual; `None` for a free one.
    pub(super) fn allowance(&self, row: usize) -> Option<f64> {
        self.held.rows.contains(&row).then_some(self.held.aim)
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

    /// A fall in merit too small to tell from rounding.
    pub(super) fn negligible(&self, merit: f64) -> f64 {
        1e-11 * merit + ROUNDING * if self.held.rows.is_empty() { 1.0 } else { self.penalty }
    }
}
