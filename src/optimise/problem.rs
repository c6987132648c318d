//! The form in which the optimisers take a problem: residuals, with their Jacobian.

use argmin::core::{IterState, Operator, TerminationReason};
use nalgebra::{DMatrix, DVector};

/// The values of all of a problem's variables.
pub type Point = DVector<f64>;

/// What argmin keeps from one iteration to the next: the point and its cost.
pub type State = IterState<Point, (), (), (), (), f64>;

/// The residuals at one point, and their Jacobian, which has a row for each residual.
#[derive(Clone, Debug)]
pub struct Linearisation {
    pub values: DVector<f64>,
    pub jacobian: DMatrix<f64>,
}

/// A problem gives its residuals at a point, or `None` where they are undefined.
pub type Residuals<'a> = &'a (dyn Fn(&Point) -> Option<Linearisation> + Sync);

/// A problem in the form of an argmin operator, so that argmin counts its evaluations.
pub struct Counted<'a>(pub Residuals<'a>);

impl Operator for Counted<'_> {
    type Param = Point;
    type Output = Option<Linearisation>;

    fn apply(&self, point: &Point) -> Result<Self::Output, argmin::core::Error> {
        crate::monitor::check_cancelled()?;
        Ok(self.0(point).filter(Linearisation::is_finite))
    }
}

/// How many times argmin has evaluated the residuals.
pub fn evaluations(problem: &argmin::core::Problem<Counted>) -> usize {
    problem.counts.values().sum::<u64>() as usize
}

impl Linearisation {
    pub fn is_finite(&self) -> bool {
        self.values.iter().chain(&self.jacobian).all(|value| value.is_finite())
    }

    /// Appends some residuals, each given as its value and its nonzero derivatives by variable.
    pub fn followed_by(self, more: &[(f64, Vec<(usize, f64)>)]) -> Self {
        let first = self.values.len();
        let mut values = self.values.resize_vertically(first + more.len(), 0.0);
        let mut jacobian = self.jacobian.resize_vertically(first + more.len(), 0.0);
        for (row, (value, derivatives)) in (first..).zip(more) {
            values[row] = *value;
            derivatives.iter().for_each(|&(column, entry)| jacobian[(row, column)] += entry);
        }
        Self { values, jacobian }
    }
}

/// Tells argmin that the search is over.
pub fn stop(state: State) -> State {
    argmin::core::State::terminate_with(state, TerminationReason::SolverConverged)
}
